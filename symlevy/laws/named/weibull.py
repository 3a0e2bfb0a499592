"""The Weibull law."""

from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.signs import decide
from symlevy.core.special import GammaP, as_root
from symlevy.core.symbols import X
from symlevy.laws.base import Law, Segment, infinite_unless
from symlevy.laws.named.gamma import Exponential
from symlevy.syntax.values import Value, require


class Weibull(Law):
    """P(V > x) = exp(−(x/scale)^shape) on x > 0."""

    example = "Weibull(3/2, 2)"

    def __init__(self, shape: Value, scale: Value) -> None:
        self.shape, self.scale = self._arguments = (
            self._positive(shape, "shape"),
            self._positive(scale, "scale"),
        )
        if self.shape.is_number:
            require(self.shape, ">=", sp.Rational(1, 100), "Weibull's shape")
            require(self.shape, "<=", 1000, "Weibull's shape")
        self._hazard = (X / self.scale) ** as_root(self.shape)

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, self.shape * self._hazard * sp.exp(-self._hazard) / X)]

    def moment(self, k: int) -> sp.Expr:
        return self.scale**k * sp.gamma(1 + k / self.shape)

    def inverse_moment(self, k: int) -> sp.Expr:
        return infinite_unless(decide(self.shape, ">", k), self.moment(-k))

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((0, self.moment(k) * GammaP(1 + k / self.shape, self._hazard)))]

    def sample(self, rng: Any, size: int) -> Any:
        return to_float(self.scale) * rng.weibull(to_float(self.shape), size)

    def without_zero(self) -> tuple[sp.Expr, Law]:
        return sp.S.One, Exponential(1 / self.scale) if self.shape == 1 else self
