"""The beta law."""

from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.signs import decide
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import DelayedTerms, Law, Segment, infinite_unless, polynomial_moments
from symlevy.syntax.values import Value, require

_MAX_DEGREE = 24  # up to which whole parameters give a polynomial that is written out


class Beta(Law):
    """Density x^(a − 1) (1 − x)^(b − 1) / B(a, b) on (0, 1)."""

    example = "Beta(5/2, 3/2)"
    high = sp.S.One

    def __init__(self, a: Value, b: Value) -> None:
        self.a, self.b = self._arguments = self._positive(a, "a"), self._positive(b, "b")
        if (self.a + self.b).is_number:
            require(self.a + self.b, "<=", 10_000, "Beta's a + b")
        self._polynomial = bool(self.a.is_Integer and self.b.is_Integer and self.a + self.b <= _MAX_DEGREE)

    def densities(self) -> list[Segment]:
        a, b = self._arguments
        return [
            (
                self.low,
                self.high,
                X ** (a - 1) * (1 - X) ** (b - 1) * sp.gamma(a + b) / sp.gamma(a) / sp.gamma(b),
            )
        ]

    def lst(self) -> sp.Expr:
        return sp.hyper([self.a], [self.a + self.b], -ALPHA)

    def moment(self, k: int) -> sp.Expr:
        return sp.Mul(*((self.a + j) / (self.a + self.b + j) for j in range(k)))

    def inverse_moment(self, k: int) -> sp.Expr:
        value = sp.Mul(*((self.a + self.b - j) / (self.a - j) for j in range(1, k + 1)))
        return infinite_unless(decide(self.a, ">", k), value)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if self._polynomial:
            return [polynomial_moments(self.densities(), k)]
        whole = self.moment(k)
        return [Pieces.of((0, whole * sp.betainc_regularized(self.a + k, self.b, 0, X)), (1, whole))]

    def sample(self, rng: Any, size: int) -> Any:
        return rng.beta(to_float(self.a), to_float(self.b), size)

    def delayed_terms(self) -> DelayedTerms | None:
        if not self._polynomial:
            return None
        density, orders = self.densities()[0][2], range(self.a + self.b - 1)
        jumps = {
            (sp.S(x), sp.S.Zero, j + 1): (-1) ** x * density.diff(X, j).subs(X, x)
            for x in (0, 1)
            for j in orders
        }
        return {key: jump for key, jump in jumps.items() if jump != 0}
