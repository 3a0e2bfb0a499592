"""The uniform law."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.symbols import ALPHA
from symlevy.laws.base import DelayedTerms, Law, Segment, polynomial_moments
from symlevy.syntax.values import Value, require

if TYPE_CHECKING:
    from symlevy.measures.measure import Array


class Uniform(Law):
    """Density 1/(high − low) on (low, high), with 0 ≤ low < high."""

    example = "Uniform(1/2, 2)"
    scattered = False

    def __init__(self, low: Value, high: Value) -> None:
        self.low, self.high = self._arguments = self._positive(low, "low", ">="), self._positive(high, "high")
        self._assume(require(self.high, ">", self.low, "Uniform's high", "low"))
        self._height = 1 / (self.high - self.low)

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, self._height)]

    def lst(self) -> sp.Expr:
        return (sp.exp(-self.low * ALPHA) - sp.exp(-self.high * ALPHA)) * self._height / ALPHA

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        import numpy as np

        from symlevy.measures.grids import times

        y, series = z * to_float(self.high - self.low), 0 * z
        with np.errstate(all="ignore"):
            for n in range(15, 1, -1):  # 1 − (1 − e^−y)/y cancels for small y
                series = y / n * (1 - series)
            return times(
                -np.expm1(-z * to_float(self.low)), np.where(abs(y) < 0.5, series, 1 + np.expm1(-y) / y)
            )

    def moment(self, k: int) -> sp.Expr:
        return sp.Add(*(self.low**j * self.high ** (k - j) for j in range(k + 1))) / (k + 1)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [polynomial_moments(self.densities(), k)]

    def sample(self, rng: Any, size: int) -> Any:
        return rng.uniform(to_float(self.low), to_float(self.high), size)

    def stretched(self, scale: sp.Expr, shift: sp.Expr) -> Law:
        return Uniform(scale * self.low + shift, scale * self.high + shift)

    def delayed_terms(self) -> DelayedTerms:
        return {(self.low, sp.S.Zero, 1): self._height, (self.high, sp.S.Zero, 1): -self._height}
