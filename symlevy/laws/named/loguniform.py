"""The log-uniform law, which SciPy calls loguniform and reciprocal."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.symbols import X
from symlevy.laws.base import Law, Segment
from symlevy.syntax.values import Value, require

if TYPE_CHECKING:
    from numpy.random import Generator

    from symlevy.measures.measure import Array


class LogUniform(Law):
    """The density 1/(x·log(high/low)) on (low, high), with 0 < low < high."""

    def __init__(self, low: Value, high: Value) -> None:
        self.low, self.high = self._arguments = self._positive(low, "low"), self._positive(high, "high")
        self._assume(require(self.high, ">", self.low, "LogUniform's high", "low"))
        self._width = sp.log(self.high / self.low)

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, 1 / (X * self._width))]

    def _below(self, k: int, x: sp.Expr) -> sp.Expr:
        return ((x**k - self.low**k) / k if k else sp.log(x / self.low)) / self._width

    def moment(self, k: int) -> sp.Expr:
        return self._below(k, self.high)

    def inverse_moment(self, k: int) -> sp.Expr:
        return self.moment(-k)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._below(k, X)), (self.high, self.moment(k)))]

    def sample(self, rng: "Generator", size: int) -> "Array":
        return to_float(self.low) * to_float(self.high / self.low) ** rng.random(size)

    def stretched(self, scale: sp.Expr, shift: sp.Expr) -> Law | None:
        return LogUniform(scale * self.low, scale * self.high) if shift == 0 else None
