"""The inverse Gaussian law."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.special import Erfc
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import Law, Segment
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.measure import Array


class InverseGaussian(Law):
    """Density √(shape/(2πx³)) exp(−shape (x − mean)²/(2 mean² x)) on x > 0."""

    example = "InverseGaussian(1, 2)"
    scattered = False

    def __init__(self, mean: Value, shape: Value) -> None:
        self.mean, self.shape = self._arguments = self._positive(mean, "mean"), self._positive(shape, "shape")
        m, s = self._arguments
        self._density = sp.sqrt(s / (2 * sp.pi * X**3)) * sp.exp(-s * (X - m) ** 2 / (2 * m**2 * X))

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, self._density)]

    def lst(self) -> sp.Expr:
        m, s = self._arguments
        return sp.exp(s / m * (1 - sp.sqrt(1 + 2 * m**2 * ALPHA / s)))

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        import numpy as np

        m, s = map(to_float, self._arguments)
        return -np.expm1(-2 * m * z / (1 + np.sqrt(1 + 2 * m * m * z / s)))

    def _climb(self, k: int, zeroth: sp.Expr, first: sp.Expr, density: sp.Expr) -> sp.Expr:
        """The recurrence in k that comes from integrating (x^k·density)′."""
        m, s = self._arguments
        moments = [zeroth, first]
        for j in range(2, k + 1):
            moments.append(m**2 * (moments[-2] + ((2 * j - 3) * moments[-1] - 2 * X**j * density) / s))
        return moments[k]

    def moment(self, k: int) -> sp.Expr:
        return sp.expand(self._climb(k, sp.S.One, self.mean, sp.S.Zero))

    def inverse_moment(self, k: int) -> sp.Expr:
        return self.moment(k + 1) / self.mean ** (2 * k + 1)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        m, s = self._arguments
        root = sp.sqrt(s / (2 * X)) / m
        direct, mirrored = Erfc(root * (m - X)) / 2, sp.exp(2 * s / m) * Erfc(root * (m + X)) / 2
        return [Pieces.of((0, self._climb(k, direct + mirrored, m * (direct - mirrored), self._density)))]

    def sample(self, rng: Any, size: int) -> Any:
        return rng.wald(to_float(self.mean), to_float(self.shape), size)

    def sum_of(self, n: sp.Expr, exact: bool = False) -> Law:
        return InverseGaussian(n * self.mean, n**2 * self.shape)
