"""The Pareto law."""

from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.signs import decide
from symlevy.core.special import as_root
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import Law, Segment, infinite_unless
from symlevy.syntax.values import Value


class Pareto(Law):
    """P(V > x) = (scale/x)^shape on x ≥ scale. E V^k is finite only for k < shape."""

    example = "Pareto(1/2, 9/2)"

    def __init__(self, scale: Value, shape: Value) -> None:
        self.low, self.shape = self._arguments = (
            self._positive(scale, "scale"),
            self._positive(shape, "shape"),
        )

    def densities(self) -> list[Segment]:
        return [
            (
                self.low,
                self.high,
                self.shape * self.low ** as_root(self.shape) * X ** as_root(-self.shape - 1),
            )
        ]

    def lst(self) -> sp.Expr:
        return self.shape * sp.expint(self.shape + 1, self.low * ALPHA, evaluate=False)

    def moment(self, k: int) -> sp.Expr:
        return infinite_unless(decide(self.shape, ">", k), self.shape * self.low**k / (self.shape - k))

    def inverse_moment(self, k: int) -> sp.Expr:
        return self.moment(-k)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        a, scale = self.shape, self.low
        at_pole = a * scale**k * sp.log(X / scale)
        pole = decide(a, "==", k)
        piece = (
            at_pole
            if pole is sp.true
            else a * (scale**k - scale ** as_root(a) * X ** as_root(k - a)) / (a - k)
        )
        # Every model needs E V² < ∞, so a symbolic shape can meet only the poles above 2.
        if pole not in (sp.true, sp.false) and k > 2:
            piece = sp.Piecewise((at_pole, pole), (piece, True), evaluate=False)
        return [Pieces.of((scale, piece))]

    def sample(self, rng: Any, size: int) -> Any:
        return to_float(self.low) * (1 + rng.pareto(to_float(self.shape), size))
