"""The geometric law."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat
from symlevy.laws.base import Law
from symlevy.laws.counting import Counting, from_factorial_moments
from symlevy.laws.named.gamma import Exponential, exponential_rate
from symlevy.laws.table import Table
from symlevy.syntax.values import Value, require

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

_EXACT_BITS = 200_000  # of the powers of 1 − p that are worked out


class Geometric(Counting):
    """P(N = j) = p (1 − p)^(j − 1) on 1, 2, …, with 0 < p ≤ 1."""

    example = "Geometric(3/10)"

    def __init__(self, p: Value) -> None:
        (self.p,) = self._arguments = (self._positive(p, "p"),)
        self._assume(require(self.p, "<=", 1, "Geometric's p"))
        self.chance, self.q = self.p, neat(1 - self.p)
        if self.p.is_Rational:
            self.exact_atoms = _EXACT_BITS // self.p.q.bit_length()

    def probability(self, j: sp.Expr) -> sp.Expr:
        return self.p * self.q ** (j - 1)

    def sum_probability(self, n: sp.Integer, j: sp.Expr) -> sp.Expr:
        return sp.binomial(j - 1, n - 1) * self.p**n * self.q ** (j - n)

    def lst(self) -> sp.Expr:
        return self.p * sp.exp(-ALPHA) / (1 - self.q * sp.exp(-ALPHA))

    def compounded(self, complement: "Array") -> "Array":
        return complement / (to_float(self.p) + to_float(self.q) * complement)

    def as_count_of(self, jobs: Law) -> Law | None:
        if (rate := exponential_rate(jobs)) is not None:
            return Exponential(neat(self.p * rate))
        return None if jobs.chance is None else Geometric(self.p * jobs.chance)

    def beyond_least(self) -> tuple[sp.Expr, Counting]:
        return self.q, self

    def moment(self, k: int) -> sp.Expr:
        return (
            neat(from_factorial_moments(k, lambda i: sp.factorial(i) * self.q ** (i - 1) / self.p**i))
            if k
            else sp.S.One
        )

    def below(self, k: int, n: sp.Expr) -> sp.Expr:
        # Given N > n, the excess is geometric again.
        beyond = sp.Add(*(sp.binomial(k, i) * n ** (k - i) * self.moment(i) for i in range(k + 1)))
        return self.moment(k) - self.q**n * beyond

    def exactly_below(self, k: int, n: int) -> sp.Expr:
        return self.below(k, sp.S(n))

    def sample(self, rng: Any, size: int) -> Any:
        return rng.geometric(to_float(self.p), size).astype(float)

    def without_zero(self) -> tuple[sp.Expr, Law]:
        return sp.S.One, Table([(1, 1)], 1) if self.q == 0 else self
