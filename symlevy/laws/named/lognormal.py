"""The lognormal law."""

from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.special import Erfc
from symlevy.core.symbols import X
from symlevy.laws.base import Law, Segment
from symlevy.syntax.values import Value, finite


class LogNormal(Law):
    """log V is normal with mean mu, which may be negative, and standard deviation sigma."""

    example = "LogNormal(-1/4, 1/2)"

    def __init__(self, mu: Value, sigma: Value) -> None:
        self.mu, self.sigma = self._arguments = finite(mu, "LogNormal's mu"), self._positive(sigma, "sigma")
        self.signed = frozenset([self.mu] if self.mu.is_Symbol else [])

    def densities(self) -> list[Segment]:
        bell = sp.exp(-((sp.log(X) - self.mu) ** 2) / (2 * self.sigma**2))
        return [(self.low, self.high, bell / (X * self.sigma * sp.sqrt(2 * sp.pi)))]

    def moment(self, k: int) -> sp.Expr:
        return sp.exp(k * self.mu + k**2 * self.sigma**2 / 2)

    def inverse_moment(self, k: int) -> sp.Expr:
        return self.moment(-k)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        z = (self.mu + k * self.sigma**2 - sp.log(X)) / (self.sigma * sp.sqrt(2))
        return [Pieces.of((0, self.moment(k) * Erfc(z) / 2))]

    def sample(self, rng: Any, size: int) -> Any:
        return rng.lognormal(to_float(self.mu), to_float(self.sigma), size)
