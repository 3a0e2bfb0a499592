"""A law on a lattice with no closed probabilities, whose partial moments are sums of enclosed masses."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, constant_parts, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Lazy, Pieces
from symlevy.core.quadrature import with_error
from symlevy.core.signs import floor_of
from symlevy.core.special import Computed, computed, method_of, weakest
from symlevy.core.symbols import X
from symlevy.laws.base import Function, Law, T, over_atoms
from symlevy.laws.lattice.listing import MAX_STEPS, Listing, listing_of
from symlevy.laws.means import estimated_mean, mean_on_floats

if TYPE_CHECKING:
    from symlevy.measures.confirm import Reading
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array, Measure

# Coefficients times products that list a law in about a second. A solution lists it up to three times over.
_PROMPT_WORK = 400_000
_PROMPT_REACH = 16  # times the usual steps, up to which a mean in floats is a sum over the masses
_UNLISTED = 1e-17  # the share of the second moment that such a sum may leave out
_LISTED_BITS = 94  # the 57 bits of that share, and room for the rounding of a long sum


class Enumerated(Law):
    """The law `inner`, which gives the transform, the moments and the masses."""

    direct = closed = continuous = False
    atomic = True

    def __init__(self, inner: Law) -> None:
        (self.inner,) = self._arguments = (inner,)
        self.low, self.high = inner.low, inner.high
        self.whole_numbers = bool(self.span.is_Integer)
        self._node = cache(self._new_node)
        # A formula that is too slow to solve with is still the one to print.
        self._has_formula = all(part.closed for part, _, _ in inner.pure_parts())

    def lst(self) -> sp.Expr:
        return self.inner.lst()

    def lst_complement(self) -> sp.Expr:
        return self.inner.lst_complement()

    def moment(self, k: int) -> sp.Expr:
        return self.inner.moment(k)

    @cached_property
    def span(self) -> sp.Expr:
        return self.inner.span

    @cached_property
    def listing(self) -> Listing:
        return listing_of(self)

    @cached_property
    def masses_method(self) -> str:
        return self.inner.masses_method

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return self.inner.masses(unit, count)

    def products(self, count: int) -> float:
        return self.inner.products(count)

    def _new_node(self, k: int) -> type[Computed]:
        """M_k as a function of a multiple of the step."""

        def ball(x: Ball) -> Ball:
            place = inexact(x) / real_ball(self.span)
            ends = [int((end + 0.5).floor().unique_fmpz()) for end in (place.lower(), place.upper())]
            return self.listing.below(k, ends[0]).union(self.listing.below(k, ends[1]))

        def floats(x: "Array") -> "Reading":
            import numpy as np

            finite = np.isfinite(x)
            indices, where = np.unique(np.rint(np.where(finite, x, 0) / self.step), return_inverse=True)
            balls = [self.listing.below(k, int(index)) for index in indices[::-1]][::-1]
            value, error = np.array([[float(each), float(each.rad())] for each in balls]).T
            return np.where(finite, value[where], np.nan), (error + 2e-16 * np.abs(value))[where]

        meaning = f"E[V^{k}; V <= x], a sum over the values of V"
        node: type[Computed] = computed(f"M_{k}", self.masses_method, meaning, ball, floats=floats)
        return node

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if self._has_formula if near is None else self.inner.is_worked_out(near):
            return self.inner.partial_moment(k, near)
        if near is None:
            return [Pieces.of((self.low, self._node(k)(self.span * sp.floor(X / self.span))))]
        return [Pieces.of((self.low, self._node(k)(self.span * floor_of(near / self.span))))]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        first = floor_of(self.low / self.span)
        count = int(to_float(upper / self.span)) - first + 2
        return [Lazy(min(max(count, 1), MAX_STEPS), lambda i: (first + i) * self.span)]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        if self._has_formula:
            return self.inner.expect(f, upper)
        if upper is sp.oo:
            return estimated_mean(self, f, upper)
        return self._mean(over_atoms([(T, sp.S.One)], f, upper), upper)

    def _mean(self, body: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """The mean of a formula in T that is 0 beyond `upper`."""
        names = sorted(body.free_symbols - {T}, key=lambda name: (not name.is_Dummy, name.name))

        def ball(*args: Ball) -> Ball:
            outer = Evaluation(dict(zip(names, args, strict=False)))
            point, step = {part: outer(part) for part in constant_parts(body, T)}, outer(self.span)
            last = int(inexact(outer(upper) / step).upper().floor().unique_fmpz())
            first, masses = floor_of(self.low / self.span), dict(self.listing.atoms(max(last, 0)))
            total, greatest = arb(0), arb(0)
            for index in range(first, last + 1):
                value = inexact(Evaluation({**point, T: step * fmpq(index)})(body))
                total, greatest = total + masses.get(index, 0) * value, greatest.max(value.abs_upper())
            return with_error(total, greatest * self.listing.error(max(last, 0)))

        def derivative(*args: sp.Expr) -> sp.Expr:
            return self._mean(body.diff(names[0]), upper).xreplace(dict(zip(names, args, strict=True)))

        node = computed(
            "mean_V",
            weakest([self.masses_method, method_of(body)]),
            "an expectation over the law of V, as a sum over its values",
            ball,
            shown=len(names),
            floats=mean_on_floats(self, body, names, upper),
            derivative=derivative,
        )
        return node(*names or [0])

    @property
    def grain(self) -> float:
        return self.inner.grain

    @property
    def unit(self) -> float:
        return self.inner.unit

    def _on(self, grid: "Grid") -> "Array":
        return self.inner.on(grid)

    def atoms_in_floats(self, end: float) -> "Measure | None":
        import numpy as np

        from symlevy.measures.measure import TIE, Measure

        wanted, listing = end * TIE / self.step, self.listing
        last = int(min(wanted, _PROMPT_REACH * listing.usual))
        if self.masses_method == "numeric" or not is_prompt(self, last // 4 + 1):
            return None
        with ctx.workprec(_LISTED_BITS):
            square = real_ball(self.moment(2))
            if last + 1 < wanted and square - listing.below(2, last) > square * _UNLISTED:
                return None
            atoms = np.array([(index, float(mass)) for index, mass in listing.atoms(last)]).reshape(-1, 2)
        return Measure(atoms[:, 0] * self.step, atoms[:, 1])


def is_prompt(law: Law, steps: int) -> bool:
    """Whether the law's first `steps` masses are listed in about a second."""
    return steps * law.products(steps) <= _PROMPT_WORK


def enumerated(law: Law, exact: bool) -> Law:
    """The law by its masses, if it lies on a lattice and has nothing better. `exact` allows a long wait."""
    plain = all(part.closed and not part.composite for part, _, _ in law.pure_parts())
    if plain or law.symbols or law.span is None:
        return law
    if law.direct and law.masses_method == "numeric":  # it sums its own masses in floats
        return law
    steps = Listing(law).usual
    return Enumerated(law) if is_prompt(law, steps) or (exact and steps < MAX_STEPS) else law
