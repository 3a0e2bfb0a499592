"""Poisson counts given that they are positive: with a fixed mean, or a random one."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import ctx

from symlevy.core.balls import Ball, Evaluation
from symlevy.core.pieces import Pieces
from symlevy.core.signs import to_float
from symlevy.core.special import GammaP, computed
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import Function, Law, T, finite_or_not
from symlevy.laws.counting import Counting, from_factorial_moments
from symlevy.laws.means import ball_from_floats, estimated_mean, mean_on_floats
from symlevy.laws.named.gamma import exponential_rate
from symlevy.laws.named.geometric import Geometric
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.measure import Array


_MAX_LENGTHS = 50  # over which a probability is written as a sum


class PositivePoisson(Counting):
    """P(N = j) = rate^j / (j! (e^rate − 1)) on 1, 2, …"""

    example = "PositivePoisson(5/2)"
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

    def compounded(self, complement: "Array") -> "Array":
        import numpy as np

        return -np.expm1(-to_float(self.rate) * complement) / to_float(self._positive_share)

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

    def __init__(self, rate: sp.Expr, length: Law) -> None:
        self.rate, self.length = self._arguments = rate, length
        self._positive_share = length.lst_complement().subs(ALPHA, rate)
        self.closed = length.gamma is not None or 0 < len(length.atoms() or []) <= _MAX_LENGTHS
        if self._positive_share.has(sp.Integral) and not self.symbols:
            self._positive_share = self._quick_share(self._positive_share)
        self._table, self._node = cache(self._tabulate), cache(self._new_node)

    def _quick_share(self, integral: sp.Expr) -> sp.Expr:
        """The integral as a node that SymPy leaves alone, and that floats give where they are enough."""
        rough = mean_on_floats(self.length, 1 - sp.exp(-self.rate * T), [])
        in_floats = ball_from_floats(rough)

        def ball(zero: Ball) -> Ball:
            return in_floats(zero) if ctx.prec <= 128 else Evaluation({})(integral)

        meaning = "the chance that a job arrives during a vacation"
        return computed("p", "numeric", meaning, ball, shown=0, explicit=lambda _: integral)(0)

    @cached_property
    def _share(self) -> float:
        import numpy as np

        return float(self.length.complement_at(np.array([to_float(self.rate) + 0j]))[0].real)

    def compounded(self, complement: "Array") -> "Array":
        return self.length.complement_at(to_float(self.rate) * complement) / self._share

    def probability(self, j: sp.Expr) -> sp.Expr:
        rate, length = self.rate, self.length
        if length.gamma:
            p, a = length.gamma[1] / (length.gamma[1] + rate), length.gamma[0]
            weight = sp.RisingFactorial(a, j) * (1 - p) ** j * p**a
        else:
            weight = length.expect(lambda t: (rate * t) ** j * sp.exp(-rate * t))
        return weight / sp.factorial(j) / self._positive_share

    def in_floats(self, points: Any) -> Any:
        if self.length.gamma:
            return super().in_floats(points)
        return self._table(1 << max(int(points.max()), 64).bit_length())[0][points.astype(int)]

    def _tabulate(self, count: int) -> tuple[Any, Any]:
        """P(N = j) for j up to `count` by quadrature, and its gap from the FFT of the generating function."""
        import numpy as np
        from scipy.special import gammaln, xlogy

        from symlevy.measures.grids import Lattice

        rate = to_float(self.rate)  # the Poisson probabilities vary over √j
        t, weights = self.length.floats.rule(np.arange(0, np.sqrt(count) + 12, 0.5) ** 2 / rate)
        order = np.argsort(t)
        mean, weights, result = rate * t[order], weights[order] / self._share, np.zeros(count + 1)
        for j in range(1, count + 1):
            near = slice(*np.searchsorted(mean, [j - 14 * j**0.5, j + 14 * j**0.5 + 100]))
            result[j] = (np.exp(xlogy(j, mean[near]) - mean[near] - gammaln(j + 1)) * weights[near]).sum()
        grid = Lattice(count, count)
        return result, result - grid.masses(1 - self.on(grid))

    def _new_node(self, k: int) -> sp.Expr:
        def floats(x: Any) -> tuple[Any, Any]:
            import numpy as np

            last = np.floor(np.clip(x, 0, self.float_atoms) * (1 + 2e-14)).astype(int)
            p, gap = self._table(1 << max(int(last.max()), 64).bit_length())
            value, doubt = (np.cumsum(np.arange(p.size, dtype=float) ** k * each)[last] for each in (p, gap))
            return value, np.where(x > self.float_atoms, np.inf, 4 * np.abs(doubt) + 1e-13 * value)

        meaning = f"E[N^{k}; N <= x], found by quadrature and confirmed on a lattice"
        return computed(f"M_{k}", "numeric", meaning, ball_from_floats(floats), floats=floats)(X)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if self.closed or self.symbols:
            return super().partial_moment(k, near)
        return [Pieces.of((self.low, self._node(k)))]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return super().knots(upper) if self.closed else [[self.low]]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return super().expect(f, upper) if self.closed or self.symbols else estimated_mean(self, f, upper)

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
