"""A law that is stretched and shifted."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from symlevy.core.balls import real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Lazy, Pieces, combine
from symlevy.core.signs import floor_of
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.laws.base import DelayedTerms, Function, Law, Segment, common_span, common_step, finite_or_not
from symlevy.laws.combined.mixture import mix
from symlevy.laws.counting import Counting
from symlevy.laws.lattice.arrivals import poisson_mixture
from symlevy.laws.named.discrete import finite_law

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array


class Affine(Law):
    """scale·Y + shift, where Y has the law `inner`."""

    def __init__(self, inner: Law, scale: sp.Expr, shift: sp.Expr) -> None:
        self.inner, self.scale, self.shift = self._arguments = inner, scale, shift
        self.low, self.high = (
            self._outer(inner.low),
            sp.oo if inner.high is sp.oo else self._outer(inner.high),
        )
        self.whole_numbers = bool(inner.whole_numbers and scale.is_integer and shift.is_integer)
        self.direct, self.scattered = inner.direct, inner.scattered

    def _outer(self, y: sp.Expr) -> sp.Expr:
        return self.scale * y + self.shift

    def _inner(self, x: sp.Expr) -> sp.Expr:
        return x if x is sp.oo else (x - self.shift) / self.scale

    def _binomial(self, moments: Sequence[sp.Expr]) -> sp.Expr:
        k = len(moments) - 1
        return sp.Add(
            *(sp.binomial(k, j) * self.scale**j * self.shift ** (k - j) * m for j, m in enumerate(moments))
        )

    def densities(self) -> list[Segment]:
        return [
            (
                self._outer(low),
                high if high is sp.oo else self._outer(high),
                f.xreplace({X: self._inner(X)}) / self.scale,
            )
            for low, high, f in self.inner.densities()
        ]

    def lst(self) -> sp.Expr:
        return sp.exp(-self.shift * ALPHA) * self.inner.lst().subs(ALPHA, self.scale * ALPHA)

    def moment(self, k: int) -> sp.Expr:
        return finite_or_not([self.inner.moment(j) for j in range(k + 1)], self._binomial)

    def inverse_moment(self, k: int) -> sp.Expr | None:
        if self.shift == 0:
            inner = self.inner.inverse_moment(k)
            return None if inner is None else finite_or_not([inner], lambda m: m[0] / self.scale**k)
        return super().inverse_moment(k) if len([*self.pure_parts()]) == 1 else None

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        point = None if near is None else sp.Max(0, self._inner(near))
        if self.shift == 0:
            chains = [chain.map((self.scale**k).__mul__) for chain in self.inner.partial_moment(k, point)]
        else:
            moments = (self.inner.partial_moment(j, point) for j in range(k + 1))
            chains = combine(lambda *pieces: self._binomial(pieces), *moments)
        return [chain.moved(X, X, self.scale, self.shift) for chain in chains]

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        if self.shift != 0 or self.direct:
            return super().truncated(j, near)
        chains = self.inner.truncated(j, None if near is None else self._inner(near))
        return [chain.map((self.scale ** (j + 1)).__mul__).moved(X, X, self.scale) for chain in chains]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        def moved(points: Sequence[sp.Expr]) -> Lazy:
            return Lazy(len(points), lambda i: self._outer(points[i]))

        return [[self.shift], *map(moved, self.inner.knots(sp.Max(0, self._inner(upper))))]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return self.inner.expect(lambda y: f(self._outer(y)), self._inner(upper))

    def measure(self) -> Any:
        return self.inner.floats.moved(to_float(self.scale), to_float(self.shift))

    @property
    def span(self) -> sp.Expr | None:
        return None if self.inner.span is None else common_span([self.scale * self.inner.span, self.shift])

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return self.inner.masses(neat(unit / self.scale), count).shifted(floor_of(self.shift / unit))

    @property
    def masses_method(self) -> str:
        return self.inner.masses_method

    def products(self, count: int) -> float:
        return self.inner.products(count)

    def is_worked_out(self, near: sp.Expr) -> bool:
        return self.inner.is_worked_out(sp.Max(0, self._inner(near)))

    def arrivals(self, rate: sp.Expr, count: int) -> Series:
        in_shift = poisson_mixture([(real_ball(self.shift), arb(1))], real_ball(rate), count)
        return self.inner.arrivals(rate * self.scale, count) * in_shift

    @property
    def encloses_arrivals(self) -> bool:
        return self.inner.encloses_arrivals

    @property
    def step(self) -> float:
        return common_step(
            [self.inner.step * to_float(self.scale), *([to_float(self.shift)] if self.shift else [])]
        )

    @property
    def grain(self) -> float:
        own = super().grain if self.shift != 0 and self.direct else float("inf")
        return min(own, self.inner.grain * to_float(self.scale))

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        import numpy as np

        from symlevy.measures.grids import times

        scale = to_float(self.scale)
        return times(self.inner.complement_at(scale * z, end / scale), -np.expm1(-to_float(self.shift) * z))

    def _on(self, grid: "Grid") -> "Array":
        from symlevy.measures.grids import times
        from symlevy.measures.measure import Measure

        complement = self.inner.on(grid.scaled(1 / to_float(self.scale)))
        return times(complement, grid.complement(Measure.atom(to_float(self.shift))))

    def sample(self, rng: Any, size: int) -> Any:
        return to_float(self.scale) * self.inner.sample(rng, size) + to_float(self.shift)

    def pure_parts(self) -> Iterator[tuple[Law, sp.Expr, sp.Expr]]:
        return (
            (law, self.scale * scale, self._outer(shift)) for law, scale, shift in self.inner.pure_parts()
        )

    def sum_of(self, n: sp.Expr, exact: bool = False) -> Law | None:
        total = self.inner.sum_of(n, exact)
        return None if total is None or not n.is_Integer else affine(total, self.scale, n * self.shift)

    def whole_if(self) -> list[sp.Expr] | None:
        inside, unsettled = self.inner.whole_if(), [x for x in (self.scale, self.shift) if not x.is_integer]
        return None if inside is None or not all(x.free_symbols for x in unsettled) else inside + unsettled

    def without_zero(self) -> tuple[sp.Expr, Law]:
        """A shift downwards can bring an atom to 0, as in Geometric(p) − 1."""
        inner = self.inner
        if self.low != 0 or self.shift == 0 or inner.continuous:
            return sp.S.One, self
        if isinstance(inner, Affine):
            return affine(inner.inner, self.scale * inner.scale, self._outer(inner.shift)).without_zero()
        if isinstance(inner, Counting):
            share, rest = inner.beyond_least()
            return share, affine(rest, self.scale)
        return mix((w, affine(law, self.scale, self.shift)) for w, law in inner.mixed).without_zero()

    def delayed_terms(self) -> DelayedTerms | None:
        terms = self.inner.delayed_terms()
        return terms and {
            (self._outer(b), theta / self.scale, j): c / self.scale**j for (b, theta, j), c in terms.items()
        }


def affine(law: Law, scale: sp.Expr = sp.S.One, shift: sp.Expr = sp.S.Zero) -> Law:
    if scale == 1 and shift == 0:
        return law
    atoms = law.atoms()
    if atoms is not None and (table := law.stretched(scale, shift)) is not None:
        return table
    return (
        Affine(law, scale, shift) if atoms is None else finite_law((scale * v + shift, p) for v, p in atoms)
    )
