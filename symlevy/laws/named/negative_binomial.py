"""The negative binomial law, given that it is positive."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.special import as_root
from symlevy.core.symbols import ALPHA
from symlevy.laws.counting import Counting, from_factorial_moments
from symlevy.syntax.values import Value, require

if TYPE_CHECKING:
    from numpy.random import Generator

    from symlevy.measures.measure import Array


class PositiveNegativeBinomial(Counting):
    """P(N = j) = n(n + 1)…(n + j − 1)/j! · pⁿ(1 − p)^j/(1 − pⁿ) on 1, 2, …, with n > 0 and 0 < p < 1."""

    def __init__(self, n: Value, p: Value) -> None:
        self.n, self.p = self._arguments = self._positive(n, "n"), self._positive(p, "p")
        self._assume(require(self.p, "<", 1, "The negative binomial law's p"))
        self.q, self.positive_share = 1 - self.p, 1 - self.p ** as_root(self.n)

    def probability(self, j: sp.Expr) -> sp.Expr:
        ways = sp.RisingFactorial(self.n, j) / sp.factorial(j)
        return ways * self.q**j * (1 - self.positive_share) / self.positive_share

    def in_floats(self, points: "Array") -> "Array":
        import numpy as np
        from scipy.stats import nbinom

        return np.asarray(
            nbinom.pmf(points, to_float(self.n), to_float(self.p)) / to_float(self.positive_share)
        )

    def lst(self) -> sp.Expr:
        return (
            ((1 - self.q * sp.exp(-ALPHA)) ** -as_root(self.n) - 1)
            * (1 - self.positive_share)
            / self.positive_share
        )

    def compounded(self, complement: "Array") -> "Array":
        import numpy as np

        from symlevy.measures.elementary import log1p

        exponent = -to_float(self.n) * log1p(to_float(self.q / self.p) * complement)
        return np.asarray(-np.expm1(exponent) / to_float(self.positive_share))

    def moment(self, k: int) -> sp.Expr:
        if k == 0:
            return sp.S.One
        odds = self.q / self.p
        return (
            from_factorial_moments(k, lambda i: sp.RisingFactorial(self.n, i) * odds**i) / self.positive_share
        )

    def sample(self, rng: "Generator", size: int) -> "Array":
        import numpy as np

        # N counts a Poisson number of batches with the logarithmic law. The first is placed as in
        # PositivePoisson, and the batches after it add up to a negative binomial count again.
        n, p = to_float(self.n), to_float(self.p)
        rate = -n * np.log(p)
        left = 1 + np.log1p(rng.random(size) * np.expm1(-rate)) / rate
        later = rng.poisson(rng.gamma(n * np.maximum(left, 0), (1 - p) / p))
        return np.asarray(rng.logseries(1 - p, size) + later, float)
