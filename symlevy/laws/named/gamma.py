"""The gamma family: Gamma, Erlang and Exponential."""

from itertools import accumulate
from math import prod
from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.balls import Ball, Evaluation, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Pieces
from symlevy.core.signs import decide
from symlevy.core.special import GammaP, as_exponent, as_root, computed, put
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import DelayedTerms, Law, Segment, infinite_unless
from symlevy.syntax.text import text
from symlevy.syntax.values import Value, require, require_whole

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

MAX_SHAPE = 100_000
_SHARE = GammaP(ALPHA, X)
_SMALL = 30  # up to this shape, powers and factorials are worked out


class Gamma(Law):
    """Density rate^shape x^(shape − 1) e^(−rate·x) / Γ(shape) on x > 0."""

    example = "Gamma(3/2, 2)"
    scattered = False
    _most = MAX_SHAPE

    def __init__(self, shape: Value, rate: Value) -> None:
        self.shape, self.rate = self.gamma = self._arguments = (
            self._positive(shape, "shape"),
            self._positive(rate, "rate"),
        )
        if self.shape.is_number:
            require(self.shape, "<=", self._most, f"{type(self).__name__}'s shape")

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        import numpy as np

        from symlevy.measures.elementary import log1p

        ratio = z / to_float(self.rate)
        return np.where(ratio.real > -1, -np.expm1(-to_float(self.shape) * log1p(ratio)), np.nan)

    def densities(self) -> list[Segment]:
        a, rate = self.shape, self.rate
        if a.is_number and a > _SMALL:
            log = (
                a * sp.log(rate)
                + (a - 1) * sp.log(X)
                - rate * X
                - sp.log(sp.gamma(a, evaluate=False), evaluate=False)
            )
            return [(self.low, self.high, sp.exp(log, evaluate=False))]
        return [
            (self.low, self.high, rate ** as_root(a) * X ** as_root(a - 1) * sp.exp(-rate * X) / sp.gamma(a))
        ]

    def lst(self) -> sp.Expr:
        if self.shape.is_Integer and self.shape <= _SMALL:
            return (self.rate / (self.rate + ALPHA)) ** self.shape
        return (1 + ALPHA / self.rate) ** -as_exponent(self.shape)

    def moment(self, k: int) -> sp.Expr:
        return sp.Mul(*(self.shape + j for j in range(k))) / self.rate**k

    def inverse_moment(self, k: int) -> sp.Expr:
        value = self.rate**k / sp.Mul(*(self.shape - j - 1 for j in range(k)))
        return infinite_unless(decide(self.shape, ">", k), value)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((0, self.moment(k) * GammaP(self.shape + k, self.rate * X)))]

    def partial_ball(self, k: int, x: Ball, values: dict[sp.Symbol, Ball]) -> Ball:
        shape, rate = map(Evaluation(values), (self.shape, self.rate))
        share = Evaluation({X: rate * x, ALPHA: shape + k})(_SHARE)
        return prod((shape + j for j in range(k)), start=share) / rate**k

    encloses_arrivals = True

    def arrivals(self, rate: sp.Expr, count: int) -> Series:
        """The negative binomial law."""
        shape, more = real_ball(self.shape), real_ball(rate / (rate + self.rate))
        first = real_ball(self.rate / (rate + self.rate)) ** shape
        masses = accumulate(range(1, count), lambda mass, k: mass * more * (shape + k - 1) / k, initial=first)
        return Series.of(enumerate(masses), count).as_probabilities()

    def sample(self, rng: Any, size: int) -> Any:
        return rng.gamma(to_float(self.shape), to_float(1 / self.rate), size)

    def sum_of(self, n: sp.Expr, exact: bool = False) -> Law:
        return GammaSum(n * self.shape, self.rate)

    @property
    def key(self) -> tuple[Any, ...]:
        return Gamma, self.shape, self.rate

    def plus(self, other: Law) -> Law | None:
        return (
            GammaSum(self.shape + other.gamma[0], self.rate)
            if other.gamma and other.gamma[1] == self.rate
            else None
        )

    def in_erlang_terms(self, expr: sp.Expr) -> sp.Expr:
        def ball(x: Ball, n: Ball, theta: Ball) -> Ball:
            return Evaluation({ALPHA: n, X: theta * x})(_SHARE)

        meaning = (
            f"the Erlang distribution function with rate {text(self.rate)}; its second argument is the shape"
        )
        psi, rate = computed("psi", "exact", meaning, ball, shown=2), self.rate
        whole = [node for node in expr.atoms(GammaP) if node.args[0].is_Integer]
        return put(expr, {node: psi(sp.expand(node.args[1] / rate), node.args[0], rate) for node in whole})

    def stretched(self, scale: sp.Expr, shift: sp.Expr) -> Law | None:
        return GammaSum(self.shape, self.rate / scale) if shift == 0 else None

    def delayed_terms(self) -> DelayedTerms | None:
        whole = self.shape.is_Integer and self.shape <= _SMALL
        return {(sp.S.Zero, self.rate, int(self.shape)): self.rate**self.shape} if whole else None


class GammaSum(Gamma):
    """A gamma law that is derived, so that the limit on what a user writes does not apply to it."""

    _most = sp.oo


class Erlang(Gamma):
    """The sum of k exponential variables, each with this rate."""

    example = "Erlang(3, 2)"

    def __init__(self, k: Value, rate: Value) -> None:
        super().__init__(k, rate)
        self._assume(require_whole(self.shape, "Erlang's k"))


class Exponential(Gamma):
    """Density rate·e^(−rate·x) on x > 0, so the mean is 1/rate."""

    example = "Exponential(2)"

    def __init__(self, rate: Value) -> None:
        super().__init__(1, rate)
        self._arguments = (self.rate,)


def exponential_rate(law: Law) -> sp.Expr | None:
    """The rate, if the law is exponential under whatever name."""
    return law.gamma[1] if law.gamma and law.gamma[0] == 1 else None
