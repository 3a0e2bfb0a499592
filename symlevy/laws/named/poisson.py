"""Poisson counts given that they are positive: with a fixed mean, or a random one."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from math import lgamma
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb, ctx

from symlevy.core.balls import Ball, Evaluation, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Pieces
from symlevy.core.quadrature import with_error
from symlevy.core.special import GammaP, as_root, computed, method_of, weakest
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
_QUADRATURE_PRODUCTS = 100  # products of series that cost as much as the quadrature of as many probabilities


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


def _enclosed_chance(rate: sp.Expr, length: Law) -> Callable[[Ball], Ball]:
    @cache
    def at(precision: int) -> arb:
        with ctx.workprec(precision):
            none = length.arrivals(rate, 1)
            return with_error(1 - arb((none.scaled[0], -precision)), none.error)

    # Whole words of precision, so that nearby requests share one quadrature.
    return lambda _: at(max(-(-ctx.prec // 64) * 64, 128))


def _estimated_chance(rate: sp.Expr, length: Law, integral: sp.Expr) -> Callable[[Ball], Ball]:
    in_floats = ball_from_floats(mean_on_floats(length, 1 - sp.exp(-rate * T), []))
    return lambda zero: in_floats(zero) if ctx.prec <= 128 else Evaluation({})(integral)


@lru_cache(maxsize=16)
def chance_of_arrival(rate: sp.Expr, length: Law) -> sp.Expr:
    """The chance of some arrival at `rate` in a time with this law.

    With no closed form it is a node that SymPy leaves alone, and that prints as its integral.
    """
    chance = length.lst_complement().subs(ALPHA, rate)
    if not chance.has(sp.Integral) or chance.free_symbols:
        return chance
    if length.encloses_arrivals:
        method, ball = weakest(["certified", method_of(rate)]), _enclosed_chance(rate, length)
    else:
        method, ball = "numeric", _estimated_chance(rate, length, chance)
    meaning = "the chance that a job arrives during a vacation or a setup"
    return computed("p", method, meaning, ball, shown=0, explicit=lambda _: chance)(0)


class MixedPoisson(Counting):
    """The number of arrivals at `rate` in a time with law `length`, given that there is one."""

    def __init__(self, rate: sp.Expr, length: Law) -> None:
        self.rate, self.length = self._arguments = rate, length
        self._positive_share = chance_of_arrival(rate, length)
        self.closed = length.gamma is not None or 0 < len(length.atoms() or []) <= _MAX_LENGTHS
        self._table, self._node = cache(self._tabulate), cache(self._new_node)

    @cached_property
    def masses_method(self) -> str:
        own = "certified" if self.length.encloses_arrivals else "numeric"
        return weakest([own, method_of(self.rate), method_of(self._positive_share)])

    def _whole_masses(self, count: int) -> Series:
        if self.length.encloses_arrivals:
            some = self.length.arrivals(self.rate, count).shifted(-1).shifted(1)
            return Series.combination([(1 / real_ball(self._positive_share), some)], count).as_probabilities()
        masses, gaps = (each[:count] for each in self._table(1 << max(count, 64).bit_length()))
        error = arb(float(4 * abs(gaps.cumsum()).max() + 1e-13))  # as for the partial moments in floats
        return Series.of(enumerate(map(arb, masses.tolist())), count, error).as_probabilities()

    def products(self, count: int) -> float:
        return 1 if self.length.gamma else _QUADRATURE_PRODUCTS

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
            weight = sp.RisingFactorial(a, j) * (1 - p) ** j * p ** as_root(a)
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

        from symlevy.measures.grids import Lattice

        rate = to_float(self.rate)  # the Poisson probabilities vary over √j
        t, weights = self.length.floats.rule(np.arange(0, np.sqrt(count) + 12, 0.5) ** 2 / rate)
        order = np.argsort(t)
        mean, weights, result = rate * t[order], weights[order] / self._share, np.zeros(count + 1)
        for j in range(1, count + 1):
            near = slice(*np.searchsorted(mean, [j - 14 * j**0.5, j + 14 * j**0.5 + 100]))
            result[j] = (np.exp(j * np.log(mean[near]) - mean[near] - lgamma(j + 1)) * weights[near]).sum()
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
