"""What a law must know, and what follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from math import lcm
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp
from flint import arb

from symlevy.core.analytic import is_analytic
from symlevy.core.balls import Ball, Evaluation, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Pieces, combine, total
from symlevy.core.series import cumulants, moment_from_cumulants
from symlevy.core.signs import floor_of, possibly
from symlevy.core.special import has_infinity, method_of, weakest
from symlevy.core.symbols import ALPHA, X, variable
from symlevy.core.tidy import neat, terms
from symlevy.errors import InputError
from symlevy.laws.lattice.arrivals import over_density, poisson_mixture
from symlevy.syntax.component import Component
from symlevy.syntax.values import Value, finite

if TYPE_CHECKING:
    from numpy.random import Generator

    from symlevy.laws.table import Table
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array, Measure

Function = Callable[[sp.Expr], sp.Expr]
Segment = tuple[sp.Expr, sp.Expr, sp.Expr]  # from, to, and the density there as a formula in X
# {(b, θ, j): c} stands for the transform Σ c·e^{−bα}/(θ + α)^j.
DelayedTerms = dict[tuple[sp.Expr, sp.Expr, int], sp.Expr]
# A squared coefficient of variation above which 128 jobs damp their ripple, exp(−2π²·n·cv²), to rounding.
_NARROW = 0.02
_MAX_LENGTHS = 5000  # of a random time, over which the arrivals are summed in about a second
T = variable("t")  # the variable of integration


class Law(Component, ABC):
    """A law with support in [low, high].

    A continuous law gives `densities`, `moment`, `partial_moment` and `sample`, and `lst` if it has one in
    closed form. Everything else has a general route here.
    """

    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    whole_numbers = False  # whether all values are integers
    gamma: tuple[sp.Expr, sp.Expr] | None = None  # the shape and rate, if it is a gamma law by any name
    chance: sp.Expr | None = None  # p, if it is geometric
    unimodal = True  # whether its density, if it has one, is sure to have no narrow peaks of its own
    closed = True  # whether its probabilities or density are formulas with no integral
    composite = False  # whether each of those is a sum over other laws' values, and so slow to write
    direct = True  # whether `measure` gives the law in floats. Otherwise it is known only on grids
    scattered = True  # whether its transform at complex points takes a quadrature

    adds_up = scales = True
    _op_priority = 100.0  # so that SymPy and NumPy leave their products with a law to it
    __array_ufunc__ = None
    # The package supplies these two on import, since they are made of laws that are made of this class.
    moved: ClassVar[Callable[["Law", Value, Value], "Law"]]
    accepted: ClassVar[Callable[[Any, str], "Law"]]

    def __add__(self, shift: Value) -> "Law":
        if isinstance(shift, Component):
            raise InputError(f"Cannot add {shift!r} to a law. Add a number, or mix laws with Mixture.")
        return Law.moved(self, 1, shift)

    def __sub__(self, shift: Value) -> "Law":
        return self + -finite(shift, "The shift of a law")

    def __mul__(self, scale: Value) -> "Law":
        return Law.moved(self, scale, 0)

    def __truediv__(self, divisor: Value) -> "Law":
        return self * (1 / finite(divisor, "The divisor of a law"))

    __radd__, __rmul__ = __add__, __mul__

    def densities(self) -> list[Segment]:
        return []

    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]] | None:
        """(value, probability) pairs, if the law is discrete and finite."""
        return None

    def lst(self) -> sp.Expr:
        """E e^{−αV}."""
        return self.expect(lambda v: sp.exp(-ALPHA * v))

    def lst_complement(self) -> sp.Expr:
        """1 − E e^{−αV}, taken inside the integral where the transform is one."""
        lst = self.lst()
        return self.expect(lambda v: 1 - sp.exp(-ALPHA * v)) if isinstance(lst, sp.Integral) else 1 - lst

    @abstractmethod
    def moment(self, k: int) -> sp.Expr:
        """E V^k for k ≥ 0. It may be ∞, or a Piecewise that is ∞ for some parameters."""

    def inverse_moment(self, k: int) -> sp.Expr | None:
        """E V^{−k}, if it has a closed form."""
        parts = []
        for low, high, density in self.densities():
            for (n, kernel), c in terms(density, X).items():
                power = n - k + 1
                if kernel != 1 or high is sp.oo:
                    return None
                if low == 0 and power <= 0 and c != 0:
                    return sp.oo
                if c != 0:
                    parts.append(c * ((high**power - low**power) / power if power else sp.log(high / low)))
        return neat(sp.Add(*parts)) if parts else None

    @abstractmethod
    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        """M_k(x) = E[V^k; V ≤ x], as a sum of chains in X whose breakpoints do not depend on k.

        Given `near`, the result need be right only from the last knot at or below it to the next knot.
        """

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        """E[V (x − V)^j; V ≤ x], from which A, B and Q are made."""

        def binomial(*moments: sp.Expr) -> sp.Expr:
            return sp.Add(*((-1) ** i * sp.binomial(j, i) * X ** (j - i) * m for i, m in enumerate(moments)))

        return combine(binomial, *(self.partial_moment(k + 1, near) for k in range(j + 1)))

    @cached_property
    def _partial_moments(self) -> dict[int, sp.Expr]:
        return {}

    def partial_ball(self, k: int, x: Ball, values: dict[sp.Symbol, Ball]) -> Ball:
        """M_k(x) at the working precision."""
        if k not in self._partial_moments:
            self._partial_moments[k] = total(self.partial_moment(k), X)
        return Evaluation({**values, X: x})(self._partial_moments[k])

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        """Sorted sequences that hold every point up to `upper` at which M_k changes formula."""
        return [chain.breaks for chain in self.partial_moment(1)]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        """E[f(V); V ≤ upper], as explicit sums and integrals."""
        return sp.Add(
            *(
                sp.Integral(f(T) * density.xreplace({X: T}), (T, low, sp.Min(high, upper)))
                for low, high, density in self.densities()
            )
        )

    def measure(self) -> "Measure":
        """The law in floats."""
        from symlevy.measures.densities import density_measure
        from symlevy.measures.measure import Measure

        parts = [(1.0, density_measure(*segment, self.marks())) for segment in self.densities()]
        return Measure.total(parts)

    @cached_property
    def floats(self) -> "Measure":
        return self.measure()

    def listed(self, end: float) -> "Measure":
        """A measure with the law's atoms up to `end`, as far as they are known."""
        from symlevy.measures.measure import Measure

        return self.floats if self.direct else Measure()

    @property
    def span(self) -> sp.Expr | None:
        """A number of which all values are multiples, if the law lies on a lattice."""
        atoms = self.atoms()
        return None if atoms is None else common_span([value for value, _ in atoms])

    def masses(self, unit: sp.Expr, count: int) -> Series:
        """P(V = j·unit) for each j below `count`, at the working precision. `unit` must divide `span`."""
        atoms = self.atoms()
        assert atoms is not None
        return Series.of(((floor_of(value / unit), real_ball(p)) for value, p in atoms), count)

    @property
    def masses_method(self) -> str:
        """Whether the error that `masses` states is "certified", or only "numeric"."""
        return weakest(["certified", *(method_of(p) for _, p in self.atoms() or [])])

    def products(self, count: int) -> float:
        """About how many products of series it takes to list this many masses."""
        return 1

    def is_worked_out(self, near: sp.Expr) -> bool:
        """Whether the partial moments near this number have a closed form that is quick to make."""
        return self.closed

    def arrivals(self, rate: sp.Expr, count: int) -> Series:
        """P(k arrivals at `rate` in a time with this law) for k below `count`, if `encloses_arrivals`."""
        if (atoms := self.atoms()) is not None:
            return poisson_mixture(((real_ball(t), real_ball(p)) for t, p in atoms), real_ball(rate), count)

        def cdf(t: arb) -> arb:
            return inexact(self.partial_ball(0, t, {})) if t > 0 else arb(0)

        return over_density(self.densities(), cdf, real_ball(rate), count)

    @property
    def encloses_arrivals(self) -> bool:
        """Whether `arrivals` serves: for a list of atoms, or an analytic density with a closed integral."""
        if (atoms := self.atoms()) is not None:
            return len(atoms) <= _MAX_LENGTHS
        smooth = bool(self.densities()) and all(is_analytic(density, X) for _, _, density in self.densities())
        return smooth and method_of(total(self.partial_moment(0), X)) != "numeric"

    @property
    def step(self) -> float:
        """A number of which all atoms are multiples, or 0."""
        return 0.0 if self.span is None else to_float(self.span)

    @property
    def atomic(self) -> bool:
        """Whether all the mass is in atoms."""
        return self.direct and not self.floats.densities

    @property
    def grain(self) -> float:
        """The period with which long sums of the variable can ripple, or ∞ if they cannot."""
        mean, square = self.moment(1), self.moment(2)
        if mean == 0:
            return float("inf")
        broad = has_infinity(square) or to_float(square / mean**2) > 1 + _NARROW
        return float("inf") if broad and self.unimodal and self.densities() else to_float(mean)

    @property
    def unit(self) -> float:
        """A level that grids should have among their nodes."""
        return 1.0

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        """1 − E e^{−zV} at complex points. Values beyond `end` may be taken as infinite."""
        from symlevy.measures.laplace import complement_at

        return complement_at(self.floats, z, end)

    def compounded(self, complement: "Array") -> "Array":
        """The complement of a sum of V jobs, from that of one job."""
        import numpy as np

        from symlevy.measures.elementary import log1p

        return self.complement_at(-log1p(np.where(complement == 1, 1e-300j - 1, -complement)))

    def on(self, grid: "Grid") -> "Array":
        """The complement 1 − E e^{−sV} on a grid."""
        return grid.once(self, lambda: self._on(grid))

    def kept_on(self, grid: "Grid") -> "Array":
        """The same, kept for a while, because a solver takes many means over the same grids."""
        return grid.kept(self, lambda: self.on(grid))

    def _on(self, grid: "Grid") -> "Array":
        return (
            self.complement_at(grid.s)
            if grid.analytic and not self.scattered
            else grid.complement(self.floats)
        )

    def atoms_in_floats(self, end: float) -> "Measure | None":
        """All the law up to `end`, if it is not `direct` but its atoms there can be listed exactly."""
        return None

    def cloud(self, grid: "Grid", end: float, cuts: Sequence[float]) -> tuple["Array", "Array"]:
        """Points up to `end` and their weights, as fine as the grid and as far as it reaches."""
        if (atoms := self.atoms_in_floats(min(end, grid.reach))) is not None:
            return atoms.points, atoms.weights
        if self.direct:
            return self.floats.by_cells(grid.h, min(end, grid.reach), cuts)
        return grid.cloud(1 - self.on(grid), end, cuts)

    def rule(self, grid: "Grid", end: float, cuts: Sequence[float]) -> tuple["Array", "Array"]:
        """The same, however far `end` is, for smooth functions. See `measures.means.rule`."""
        from symlevy.measures.means import rule

        if (atoms := self.atoms_in_floats(end)) is not None:
            return atoms.points, atoms.weights
        if not self.direct:
            return rule(self.kept_on, grid, end, cuts)
        graded = [edge * 2.0**-k for edge in self.floats.edges[-1:] for k in range(120)]
        points, weights = self.floats.rule([*cuts, *graded, min(end, 1e300)])
        return points[points <= end], weights[points <= end]

    def marks(self) -> list[float]:
        """Places about which the mass lies."""
        mean, square = self.moment(1), self.moment(2)
        if has_infinity(square):
            return []
        centre, spread = to_float(mean), to_float(square - mean**2) ** 0.5
        return (
            [centre + steps * spread for steps in (-9, -3, 0, 3, 9)]
            if self.high is sp.oo or spread < centre / 8
            else []
        )

    def sample(self, rng: "Generator", size: int) -> Any:
        raise InputError(f"{self!r} cannot be sampled. Give the law, or the input, in another form.")

    def sum_of(self, n: sp.Expr, exact: bool = False) -> "Law | None":
        """The law of the sum of n independent copies, if the family has it. `exact` allows a long wait."""
        return None

    @property
    def table(self) -> "Table | None":
        """The law as a table of integers, if it is one."""
        return None

    @property
    def continuous(self) -> bool:
        """Whether it is sure to have no atom."""
        return all(law.densities() for law, _, _ in self.pure_parts())

    @property
    def mixed(self) -> Sequence[tuple[sp.Expr, "Law"]]:
        """(weight, law) for each part, if it is a mixture."""
        return [(sp.S.One, self)]

    def pure_parts(self) -> Iterator[tuple["Law", sp.Expr, sp.Expr]]:
        """(law, scale, shift) for each part of a mixture, with none of the laws mixed or moved itself."""
        yield self, sp.S.One, sp.S.Zero

    def plus(self, other: "Law") -> "Law | None":
        """The law of the sum with an independent variable, if the family has it."""
        return None

    def as_count_of(self, jobs: "Law") -> "Law | None":
        """The law of the sum of V independent jobs, if the family has it."""
        return None

    def in_erlang_terms(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the paper's ψ(x, n) for each of this law's Erlang distribution functions."""
        return expr

    def stretched(self, scale: sp.Expr, shift: sp.Expr) -> "Law | None":
        """The law of scale·V + shift, if the family has it."""
        return None

    def delayed_terms(self) -> DelayedTerms | None:
        """The transform as delayed partial fractions, for a piecewise exponential polynomial."""
        return None

    def whole_if(self) -> list[sp.Expr] | None:
        """Expressions in parameters that make all values whole by being whole. None if there are none."""
        return [] if self.whole_numbers else None

    def without_zero(self) -> "tuple[sp.Expr, Law]":
        """P(V > 0), and the simplest form of the law given V > 0."""
        return sp.S.One, self

    def sum_moment(self, n: sp.Expr, k: int) -> sp.Expr:
        """E(V₁ + … + V_n)^k, a polynomial in n."""
        moments = [self.moment(j) for j in range(k + 1)]
        return finite_or_not(
            moments, lambda ms: moment_from_cumulants([n * kappa for kappa in cumulants(ms)])
        )


def common_span(spans: Sequence[sp.Expr | None]) -> sp.Expr | None:
    """The greatest number of which all these are multiples, if there is one. Zeros do not count."""
    known = [span for span in spans if span is not None and not span.free_symbols]
    first, *others = [span for span in known if span != 0] or [sp.S.Zero]
    ratios = [neat(span / first) for span in others]
    if len(known) < len(spans) or not all(ratio.is_Rational for ratio in ratios):
        return None
    return first / lcm(*(int(ratio.q) for ratio in ratios))


def common_step(steps: Sequence[float]) -> float:
    """The greatest number of which all the steps are multiples, or 0 if one is 0 or they share none."""
    if not all(steps):
        return 0.0
    ratios = [Fraction(step / steps[0]).limit_denominator(10**6) for step in steps]
    if any(abs(ratio * steps[0] - step) > 1e-15 * step for ratio, step in zip(ratios, steps, strict=True)):
        return 0.0
    return steps[0] / lcm(*(ratio.denominator for ratio in ratios))


def split_infinite(value: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
    """A moment's formula where it is finite, and the condition for that."""
    if isinstance(value, sp.Piecewise) and value.args[-1][0] is sp.oo and len(value.args) == 2:
        return value.args[0].expr, value.args[0].cond
    return value, sp.false if has_infinity(value) else sp.true


def infinite_unless(condition: sp.Basic, value: sp.Expr) -> sp.Expr:
    if condition in (sp.true, sp.false):
        return value if condition else sp.oo
    return sp.Piecewise((value, condition), (sp.oo, True), evaluate=False)


def finite_or_not(moments: Sequence[sp.Expr], function: Callable[[list[sp.Expr]], sp.Expr]) -> sp.Expr:
    """`function` of the moments, or ∞ where any of them is."""
    values, conditions = zip(*map(split_infinite, moments), strict=True)
    condition = sp.And(*conditions)
    if condition is sp.false:
        return sp.oo
    value, also = split_infinite(function(list(values)))
    return infinite_unless(sp.And(condition, also), value)


def polynomial_moments(segments: list[Segment], k: int) -> Pieces:
    """M_k for adjoining segments on which the density is a polynomial."""
    return _polynomial_moments(tuple(segments), k)


@lru_cache(maxsize=256)
def _polynomial_moments(segments: tuple[Segment, ...], k: int) -> Pieces:
    steps, below = [], sp.S.Zero
    for low, high, density in segments:
        if possibly(high, "!=", low):
            primitive = sp.Add(
                *(c * X ** (n + k + 1) / (n + k + 1) for (n, _), c in terms(density, X).items())
            )
            piece = below + primitive - primitive.xreplace({X: low})
            steps.append((low, piece))
            below = neat(piece.xreplace({X: high}))
    return Pieces.of(*steps, (segments[-1][1], below))


def over_atoms(atoms: Sequence[tuple[sp.Expr, sp.Expr]], f: Function, upper: sp.Expr) -> sp.Expr:
    if upper is sp.oo:
        return sp.Add(*(p * f(value) for value, p in atoms))
    return sp.Add(*(sp.Piecewise((p * f(value), value <= upper), (0, True)) for value, p in atoms))
