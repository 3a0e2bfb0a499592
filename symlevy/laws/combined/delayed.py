"""Sums of uniform, Erlang and discrete variables, whose densities are piecewise exponential polynomials."""

from collections import defaultdict
from functools import cached_property, reduce
from itertools import pairwise
from math import comb, factorial
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb_poly, fmpq, fmpq_poly

from symlevy.core.balls import Ball, inexact, to_fmpq
from symlevy.core.pieces import Pieces, Spline, in_order, merge
from symlevy.core.signs import Sign, sign, surely
from symlevy.core.special import GammaP, as_exponent
from symlevy.core.symbols import X
from symlevy.core.tidy import neat
from symlevy.laws.base import DelayedTerms, Law, Segment
from symlevy.laws.means import estimated_mean
from symlevy.laws.table import Table

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

MAX_TERMS = 600


def convolve(first: DelayedTerms, second: DelayedTerms) -> DelayedTerms:
    """The product of two transforms, in partial fractions again."""
    total: DelayedTerms = defaultdict(int)
    for (b, theta, i), c in first.items():
        for (d, phi, j), e in second.items():
            if i == 0 or j == 0 or surely(theta, "==", phi):
                total[b + d, theta if i else phi, i + j] += c * e
                continue
            for rate, order, other, gap in ((theta, i, j, phi - theta), (phi, j, i, theta - phi)):
                for n in range(order):
                    total[b + d, rate, order - n] += (
                        c * e * (-1) ** n * comb(other + n - 1, n) / gap ** (other + n)
                    )
    return {key: tidy for key, c in total.items() if (tidy := neat(c)) != 0}


def _polynomial_step(b: Any, j: int, k: int, y: Any) -> Any:
    """∫ (b + t)^k t^(j−1)/(j − 1)! over (0, y), in SymPy's numbers or in flint's."""
    return sum(comb(k, i) * b ** (k - i) * y ** (j + i) / ((j + i) * factorial(j - 1)) for i in range(k + 1))


class Delayed(Law):
    """The law with these delayed terms, none of them an atom. It is the sum of `count` of each summand."""

    direct = False

    def __init__(self, summands: list[Law], count: sp.Integer, terms: DelayedTerms | None = None) -> None:
        self.summands, self.count = self._arguments = summands, count
        self.low, self.high = (
            count * sp.Add(*(getattr(law, end) for law in summands)) for end in ("low", "high")
        )
        if terms is None:
            terms = {(sp.S.Zero, sp.S.Zero, 0): sp.S.One}
            for law in summands * int(count):
                terms = convolve(terms, law.delayed_terms() or {})
        self.terms = terms
        rates = list(sp.ordered({theta for _, theta, _ in terms}))
        pairs = [(a, b) for i, a in enumerate(rates) for b in rates[:i] if sign(a - b) is Sign.UNKNOWN]
        self._assume([sp.Ne(a, b) for a, b in pairs])
        self._splines: dict[int, Spline] = {}

    def plus_one(self) -> "Delayed":
        """The sum with one more of its single summand."""
        return Delayed(
            self.summands, self.count + 1, convolve(self.terms, self.summands[0].delayed_terms() or {})
        )

    def densities(self) -> list[Segment]:
        def term(b: sp.Expr, theta: sp.Expr, j: int) -> sp.Expr:
            return (X - b) ** (j - 1) * sp.exp(-theta * (X - b)) / factorial(j - 1)

        chains = merge([Pieces.of((b, c * term(b, theta, j))) for (b, theta, j), c in self.terms.items()])
        return [
            (low, high, piece)
            for chain in chains
            for (low, high), piece in zip(pairwise([*chain.breaks, self.high]), chain.pieces, strict=True)
            if low != high
        ]

    def lst(self) -> sp.Expr:
        return sp.Mul(*(law.lst() for law in self.summands)) ** as_exponent(self.count)

    def moment(self, k: int) -> sp.Expr:
        first, *others = self.summands
        if not others:
            return first.sum_moment(self.count, k)
        return sp.Add(*(comb(k, j) * first.moment(j) * others[0].moment(k - j) for j in range(k + 1)))

    @cached_property
    def rational(self) -> bool:
        return all(b.is_Rational and theta == 0 and c.is_Rational for (b, theta, _), c in self.terms.items())

    def _spline(self, k: int) -> Spline:
        if k not in self._splines:
            steps = sorted((to_fmpq(b), j, to_fmpq(c)) for (b, _, j), c in self.terms.items())
            changes = ((b, c * _polynomial_step(b, j, k, fmpq_poly([-b, 1]))) for b, j, c in steps)
            self._splines[k] = Spline.from_changes(changes)
        return self._splines[k]

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if self.rational:
            spline = self._spline(k)
            return [spline.to_pieces(X) if near is None else Pieces.of((0, spline.piece_at(near, X)))]

        def step(b: sp.Expr, theta: sp.Expr, j: int) -> sp.Expr:
            if theta == 0:
                return _polynomial_step(b, j, k, X - b)
            weights = (comb(k, i) * b ** (k - i) * sp.rf(j, i) / theta ** (j + i) for i in range(k + 1))
            return sp.Add(*(w * GammaP(j + i, theta * (X - b)) for i, w in enumerate(weights)))

        return merge([Pieces.of((b, c * step(b, theta, j))) for (b, theta, j), c in self.terms.items()])

    def partial_ball(self, k: int, x: Ball, values: dict[sp.Symbol, Ball]) -> Ball:
        if self.rational:
            spline = self._spline(k)
            index = sum(point <= x for point in spline.breaks)
            if index == len(spline.breaks) or x < spline.breaks[index]:
                polynomial = spline.polynomials[index - 1]
                return inexact(polynomial(x)) if isinstance(x, fmpq) else arb_poly(polynomial)(x)
        return super().partial_ball(k, x, values)

    @property
    def grain(self) -> float:
        return min(law.grain for law in self.summands)

    def _on(self, grid: "Grid") -> "Array":
        from symlevy.measures.grids import times

        return Table([(int(self.count), 1)], 1).compounded(
            reduce(times, (law.on(grid) for law in self.summands))
        )

    def knots(self, upper: sp.Expr) -> list[Any]:
        return [in_order({b for b, _, _ in self.terms})]

    def expect(self, f: Any, upper: sp.Expr = sp.oo) -> sp.Expr:
        short = len(self.terms) <= 40 and (self.high is sp.oo or in_order({b for b, _, _ in self.terms}))
        return super().expect(f, upper) if short else estimated_mean(self, f, upper)
