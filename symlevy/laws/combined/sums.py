"""The law of a sum of jobs, in the most exact form that is known."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from itertools import count as integers
from math import comb, inf
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, inexact
from symlevy.core.pieces import Pieces
from symlevy.core.quadrature import with_error
from symlevy.core.signs import to_float
from symlevy.core.special import as_exponent, computed
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.errors import PrecisionError
from symlevy.laws.base import Function, Law, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.delayed import MAX_TERMS, Delayed
from symlevy.laws.combined.inverted import Inverted
from symlevy.laws.combined.mixture import Mixture, mix
from symlevy.laws.counting import Counting
from symlevy.laws.means import convolved, estimated_mean
from symlevy.laws.named.gamma import Exponential, Gamma, exponential_rate
from symlevy.laws.named.geometric import Geometric

N = sp.Dummy("n", integer=True, positive=True)
_EXACT_JOBS = 40  # a sum over more counts than this is enclosed, and not worked out
_MAX_JOBS = 20_000
_MAX_CONVOLVED = 400


def _too_many(n: int) -> PrecisionError:
    return PrecisionError(
        f"Sums of {n:,} such jobs are beyond the limit. Try observe = 'count', or `simulate`."
    )


def add(first: Law, second: Law) -> Law:
    """The sum of two independent variables."""
    if isinstance(first, Gamma) and isinstance(second, Gamma) and first.rate == second.rate:
        return Gamma(first.shape + second.shape, first.rate)
    for one, other in ((first, second), (second, first)):
        if len(atoms := one.atoms() or []) in range(1, MAX_TERMS) and not isinstance(other, Inverted):
            return mix((p, affine(other, shift=value)) for value, p in atoms)
    if _is_delayed(first) and _is_delayed(second):
        return Delayed([first, second], sp.S.One)

    def moment(k: int) -> sp.Expr:
        both = [law.moment(j) for j in range(k + 1) for law in (first, second)]
        return finite_or_not(
            both, lambda m: sum(comb(k, j) * m[2 * j] * m[2 * (k - j) + 1] for j in range(k + 1))
        )

    return Inverted(
        first.lst() * second.lst(), moment, first.low + second.low, lambda _: convolved([first, second])
    )


def _is_delayed(law: Law) -> bool:
    terms = law.delayed_terms()
    return terms is not None and all(j for _, _, j in terms)


class Sums:
    """The laws of the sums of 1, 2, … jobs, each made once."""

    def __init__(self, jobs: Law) -> None:
        self.jobs = jobs
        self._delayed = [Delayed([jobs], sp.S.One)] if _is_delayed(jobs) else []
        self.closed, self.measure = cache(self._closed), cache(self._measure)
        self._measures: list[Any] = []

    def _closed(self, n: sp.Expr) -> Law | None:
        law = self.jobs if n == 1 else self.jobs.sum_of(n)
        if law is not None or not (self._delayed and n.is_Integer):
            return law
        while len(self._delayed) < n and len(self._delayed[-1].terms) <= MAX_TERMS:
            self._delayed.append(self._delayed[-1].plus_one())
        return self._delayed[n - 1] if len(self._delayed) >= n else None

    def of(self, n: sp.Expr) -> Law:
        jobs = self.jobs
        return self.closed(n) or Inverted(
            jobs.lst() ** as_exponent(n),
            lambda k: jobs.sum_moment(n, k),
            n * jobs.low,
            lambda _: self.measure(int(n)),
        )

    def _measure(self, n: int) -> Any:
        """The sum of n jobs in floats."""
        from symlevy.measures.convolution import convolve

        law = self.jobs.sum_of(sp.S(n))
        if law is not None:
            return law.measure()
        if n > _MAX_CONVOLVED:
            raise _too_many(n)
        self._measures = self._measures or [self.jobs.measure()]
        while len(self._measures) < n:
            self._measures.append(convolve(self._measures[-1], self._measures[0]))
        return self._measures[n - 1]

    def mixed(self, counts: Any, weights: Any) -> Any:
        """Σ weight × (the sum of `count` jobs), in floats. Weights below 10⁻²⁶ are dropped."""
        from symlevy.measures.measure import Measure

        return Measure.total(
            (w, self.measure(int(n))) for n, w in zip(counts, weights, strict=True) if w > 1e-26
        )

    def random(self, count: Law, limit: float = inf) -> Any:
        """The sum of `count` jobs in floats, right up to `limit`. A finite limit needs only short sums."""
        import numpy as np

        from symlevy.measures.convolution import convolve
        from symlevy.measures.measure import Measure

        if limit == inf or not isinstance(count, Counting):
            counts = count.measure()
            return self.mixed(counts.points, counts.weights)
        laws, first = [self.measure(1)], int(count.low)
        while laws[-1].below(limit) > 1e-17 or len(laws) < first:
            if len(laws) > _MAX_CONVOLVED:
                raise _too_many(len(laws))
            laws.append(convolve(laws[-1], laws[0], limit))
        weights = count.in_floats(np.arange(first, len(laws) + 1.0))
        return Measure.total(zip(weights, laws[first - 1 :], strict=True))


@lru_cache(maxsize=4)
def sums_of(jobs: Law) -> Sums:
    """Shared by V, the off period and the on period."""
    return Sums(jobs)


def _compound_lst(count: Law, jobs: Law) -> sp.Expr:
    z = sp.Dummy(positive=True)
    return count.lst().subs(ALPHA, -sp.log(z)).subs(z, jobs.lst())


def _compound_moment(count: Law, jobs: Law, k: int) -> sp.Expr:
    def over_count(given: list[sp.Expr]) -> sp.Expr:
        coefficients = sp.Poly(given[0], N).all_coeffs()[::-1]
        return sp.Add(*(c * m for c, m in zip(coefficients, given[1:], strict=False)))

    return finite_or_not([jobs.sum_moment(N, k), *map(count.moment, range(k + 1))], over_count)


class RandomSum(Law):
    """The sum of an unbounded number of jobs: a series over that number, with a bound on its tail."""

    def __init__(self, count: Counting, jobs: Law) -> None:
        self.count, self.jobs = self._arguments = count, jobs
        self.low, self.whole_numbers = count.low * jobs.low, jobs.whole_numbers
        self._sums, self._names = sums_of(jobs), sorted(self.symbols, key=sp.default_sort_key)
        self._probability, self._node = cache(count.probability), cache(self._new_node)

    def lst(self) -> sp.Expr:
        return _compound_lst(self.count, self.jobs)

    def moment(self, k: int) -> sp.Expr:
        return _compound_moment(self.count, self.jobs, k)

    def _sum(self, n: int) -> Law:
        law = self._sums.closed(sp.S(n)) if n <= _MAX_JOBS else None
        if law is None:
            raise _too_many(n)
        return law

    def _counts(self, x: sp.Expr) -> range | None:
        """The numbers of jobs that can sum to at most x, if they are few."""
        few = self.jobs.low != 0 and x < _EXACT_JOBS * self.jobs.low
        return range(1, int(sp.floor(x / self.jobs.low)) + 1) if few else None

    def _new_node(self, k: int) -> sp.Expr:
        def ball(x: Ball, *args: Ball) -> Ball:
            values = dict(zip(self._names, args, strict=True))
            constant, total, left = Evaluation(values), arb(0), arb(1)
            for n in integers(1):
                law, p = self._sum(n), constant(self._probability(sp.S(n)))
                term = inexact(law.partial_ball(k, x, values))
                total, left = total + p * term, left - p
                if not (p * term).abs_upper() > total.abs_lower() * arb(2) ** -ctx.prec or left.contains(0):
                    # Longer sums are at most x with a smaller chance than this one.
                    rest = inexact(left * x**k * law.partial_ball(0, x, values)).abs_upper()
                    if not rest > total.abs_upper() * arb(2) ** (8 - ctx.prec) or left.contains(0):
                        return fmpq(0) if total == 0 and rest == 0 else with_error(total, rest)

        def explicit(x: sp.Expr, *args: sp.Expr) -> sp.Expr:
            assert general is not None
            term = self.count.probability(N) * general.partial_moment(k)[0].expr(X)
            return sp.Sum(term.xreplace({X: x, **dict(zip(self._names, args, strict=True))}), (N, 1, sp.oo))

        general = self.jobs.sum_of(N)
        method = "numeric" if self.count.probability(N).has(sp.Integral) else "certified"
        meaning = f"E[V^{k}; V <= x], summed over the number of jobs"
        return computed(f"M_{k}", method, meaning, ball, explicit=explicit if general else None)(
            X, *self._names
        )

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        counts = None if near is None else self._counts(near)
        if counts is None:
            return [Pieces.of((self.low, self._node(k)))]
        pieces = ((n, chain.piece_at(near)) for n in counts for chain in self._sum(n).partial_moment(k, near))
        return [Pieces.of((0, neat(sp.Add(*(self._probability(sp.S(n)) * piece for n, piece in pieces)))))]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        if self.jobs.low == 0:
            return []
        counts = self._counts(upper) or range(1, _EXACT_JOBS if upper >= self.jobs.low else 0)
        return [
            [_EXACT_JOBS * self.jobs.low],
            *(points for n in counts for points in self._sum(n).knots(upper)),
        ]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return estimated_mean(self, f, upper)

    @cached_property
    def _measure(self) -> Any:
        return self._sums.random(self.count)

    def measure(self) -> Any:
        return self._measure


def compound(count: Law, jobs: Law) -> Law:
    """The sum of `count` independent jobs."""
    sums, atoms, rate = sums_of(jobs), count.atoms(), exponential_rate(jobs)
    if atoms is not None:
        laws = [sums.closed(n) for n, _ in atoms]
        if len(laws) == 1 or all(laws):
            return mix((p, sums.of(n)) for n, p in atoms)
    elif len(jobs.atoms() or []) == 1:
        return affine(count, jobs.low)
    elif isinstance(count, Geometric) and rate is not None:
        return Exponential(neat(count.p * rate))
    elif isinstance(count, Geometric) and isinstance(jobs, Geometric):
        return Geometric(count.p * jobs.p)
    elif isinstance(count, Mixture):
        parts = [(w, compound(law, jobs)) for w, law in count.parts]
        if not any(isinstance(law, Inverted) for _, law in parts):
            return mix(parts)
    elif isinstance(count, Counting) and _series_is_practical(count, sums):
        return RandomSum(count, jobs)
    transform, low = _compound_lst(count, jobs), count.low * jobs.low
    return Inverted(transform, lambda k: _compound_moment(count, jobs, k), low, partial(sums.random, count))


def _series_is_practical(count: Counting, sums: Sums) -> bool:
    if sums.jobs.atoms() is not None or sums.jobs.whole_numbers:  # inversion is poor at atoms
        return sums.closed(sp.S(8)) is not None
    mean, terms = count.moment(1), sums.jobs.delayed_terms()
    if count.probability(N).has(sp.Integral) or (mean.is_number and to_float(mean) > 200):
        return False
    return sums.jobs.sum_of(N) is not None or (_is_delayed(sums.jobs) and len(terms or {}) <= 2)
