"""The normal law on an interval of [0, ∞)."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.signs import surely
from symlevy.core.special import Erfc
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import Law, Segment
from symlevy.syntax.values import Value, exact, finite, require

if TYPE_CHECKING:
    from numpy.random import Generator

    from symlevy.measures.measure import Array


class TruncatedNormal(Law):
    """A density in proportion to exp(−(x − mu)²/(2 sigma²)) on (low, high). `high` may be infinite."""

    def __init__(self, mu: Value, sigma: Value, low: Value, high: Value) -> None:
        self.mu, self.sigma = finite(mu, "TruncatedNormal's mu"), self._positive(sigma, "sigma")
        self.low, self.high = self._positive(low, "low", ">="), exact(high, "TruncatedNormal's high")
        self._arguments = self.mu, self.sigma, self.low, self.high
        self._assume(require(self.high, ">", self.low, "TruncatedNormal's high", "low"))
        self._mass = self._normal_mass(self.mu, self.high)

    def _normal_mass(self, centre: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The mass from `low` to x of a normal law about `centre`."""
        start = (self.low - centre) / (self.sigma * sp.sqrt(2))
        if x is sp.oo:
            return Erfc(start) / 2
        end = (x - centre) / (self.sigma * sp.sqrt(2))
        # Left of the centre, the two right tails would both be near 1, and would cancel.
        return (Erfc(-end) - Erfc(-start) if surely(start, "<") else Erfc(start) - Erfc(end)) / 2

    def _density(self, x: sp.Expr) -> sp.Expr:
        bell = sp.exp(-((x - self.mu) ** 2) / (2 * self.sigma**2))
        return bell / (self.sigma * sp.sqrt(2 * sp.pi) * self._mass)

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, self._density(X))]

    def lst(self) -> sp.Expr:
        tilted = self._normal_mass(self.mu - self.sigma**2 * ALPHA, self.high)
        return sp.exp(-self.mu * ALPHA + (self.sigma * ALPHA) ** 2 / 2) * tilted / self._mass

    def _below(self, k: int, x: sp.Expr) -> sp.Expr:
        """By parts, M_{j+1} = mu·M_j + sigma²·(j·M_{j−1} + low^j·f(low) − x^j·f(x)), for the density f."""
        terms = [self._normal_mass(self.mu, x) / self._mass, self._density(self.low)]
        terms += [] if x is sp.oo else [self._density(x)]
        # Each M_j is held as its coefficients of M_0, f(low) and f(x), so that the result stays short.
        before, current = sp.zeros(3, 1), sp.Matrix([1, 0, 0])
        for j in range(k):
            ends = sp.Matrix([0, self.low**j, 0 if x is sp.oo else -(x**j)])
            before, current = current, (self.mu * current + self.sigma**2 * (j * before + ends)).expand()
        return sp.Add(*map(sp.Mul, current, terms))

    def moment(self, k: int) -> sp.Expr:
        return self._below(k, self.high)

    def inverse_moment(self, k: int) -> sp.Expr | None:
        return sp.oo if self.low == 0 else None

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        inside = (self.low, self._below(k, X))
        return [Pieces.of(inside) if self.high is sp.oo else Pieces.of(inside, (self.high, self.moment(k)))]

    def sample(self, rng: "Generator", size: int) -> "Array":
        import numpy as np
        from scipy.stats import truncnorm

        mu, sigma, low = map(to_float, (self.mu, self.sigma, self.low))
        high = np.inf if self.high is sp.oo else to_float(self.high)
        ends = (low - mu) / sigma, (high - mu) / sigma
        return np.asarray(truncnorm.rvs(*ends, mu, sigma, size=size, random_state=rng))
