"""Poisson counts given that they are positive: with a fixed mean, or a random one."""

from typing import Any

import sympy as sp

from symlevy.core.signs import to_float
from symlevy.core.special import GammaP
from symlevy.core.symbols import ALPHA
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.counting import Counting, from_factorial_moments
from symlevy.laws.named.gamma import Gamma, exponential_rate
from symlevy.laws.named.geometric import Geometric
from symlevy.syntax.values import Value


class PositivePoisson(Counting):
    """P(N = j) = rate^j / (j! (e^rate − 1)) on 1, 2, …"""

    exact_atoms = 2000

    def __init__(self, rate: Value) -> None:
        (self.rate,) = self._arguments = (self._positive(rate, "rate"),)
        self._positive_share = 1 - sp.exp(-self.rate)

    def probability(self, j: sp.Expr) -> sp.Expr:
        return self.rate**j / sp.factorial(j) * sp.exp(-self.rate) / self._positive_share

    def sum_probability(self, n: sp.Integer, j: sp.Expr) -> sp.Expr:
        onto = sp.Add(*((-1) ** (n - i) * sp.binomial(n, i) * i**j for i in range(1, n + 1)))
        return onto * self.rate**j / sp.factorial(j) * (sp.exp(-self.rate) / self._positive_share) ** n

    def lst(self) -> sp.Expr:
        return (sp.exp(self.rate * sp.exp(-ALPHA)) - 1) / (sp.exp(self.rate) - 1)

    def moment(self, k: int) -> sp.Expr:
        return from_factorial_moments(k, lambda i: self.rate**i) / self._positive_share if k else sp.S.One

    def below(self, k: int, n: sp.Expr) -> sp.Expr:
        above = GammaP(n + 1, self.rate) / self._positive_share
        if k == 0:
            return 1 - above

        def beyond(i: int) -> sp.Expr:  # E[N(N − 1)…(N − i + 1); N > n], which is rate^i P(N > n − i)
            edge = sp.Add(
                *(self.rate ** (i - back) * sp.Mul(*(n - t for t in range(back))) for back in range(i))
            )
            return self.rate**i * above + edge * self.probability(n)

        return self.moment(k) - from_factorial_moments(k, beyond)

    def sample(self, rng: Any, size: int) -> Any:
        import numpy as np

        # The first point of a Poisson process that has one in (0, 1), and then all the later ones.
        rate = to_float(self.rate)
        first = -np.log1p(rng.random(size) * np.expm1(-rate))
        return 1.0 + rng.poisson(np.maximum(rate - first, 0))


class MixedPoisson(Counting):
    """The number of arrivals at `rate` in a time with law `length`, given that there is one."""

    float_atoms = 4096

    def __init__(self, rate: sp.Expr, length: Law) -> None:
        self.rate, self.length = self._arguments = rate, length
        self._positive_share = length.lst_complement().subs(ALPHA, rate)

    def probability(self, j: sp.Expr) -> sp.Expr:
        rate, length = self.rate, self.length
        if isinstance(length, Gamma):
            p, a = length.rate / (length.rate + rate), length.shape
            weight = sp.RisingFactorial(a, j) * (1 - p) ** j * p**a
        else:
            weight = length.expect(lambda t: (rate * t) ** j * sp.exp(-rate * t))
        return weight / sp.factorial(j) / self._positive_share

    def in_floats(self, points: Any) -> Any:
        import numpy as np
        from scipy.stats import poisson

        if isinstance(self.length, Gamma):
            return super().in_floats(points)
        rate = to_float(self.rate)  # the Poisson probabilities vary over √j
        t, weights = self.length.measure().rule(np.arange(0, np.sqrt(points.max()) + 12, 0.5) ** 2 / rate)
        return np.array([poisson.pmf(j, rate * t) @ weights for j in points]) / to_float(self._positive_share)

    def lst(self) -> sp.Expr:
        missed = self.length.lst_complement().subs(ALPHA, self.rate * (1 - sp.exp(-ALPHA)))
        return 1 - missed / self._positive_share

    def moment(self, k: int) -> sp.Expr:
        def raw(lengths: list[sp.Expr]) -> sp.Expr:
            return from_factorial_moments(k, lambda i: self.rate**i * lengths[i]) / self._positive_share

        return finite_or_not([self.length.moment(i) for i in range(k + 1)], raw) if k else sp.S.One


def arrivals_during(rate: sp.Expr, length: Law) -> Counting:
    """The number of Poisson arrivals in the first of a run of such periods that has any."""
    atoms, ending = length.atoms(), exponential_rate(length)
    if atoms is not None and len(atoms) == 1:
        return PositivePoisson(rate * length.low)
    return MixedPoisson(rate, length) if ending is None else Geometric(ending / (ending + rate))
