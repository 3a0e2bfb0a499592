"""The law of a sum of jobs, in the most exact form that is known."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from math import comb, log2
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, inexact, to_fmpq, to_rational
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Powers, Series
from symlevy.core.pieces import Pieces
from symlevy.core.quadrature import with_error
from symlevy.core.special import as_exponent, computed, weakest
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.errors import PrecisionError
from symlevy.laws.base import Law, common_span, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.delayed import MAX_TERMS, Delayed
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.numeric import Numeric
from symlevy.laws.counting import Counting

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

N = sp.Dummy("n", integer=True, positive=True)
_EXACT_JOBS = 40  # a sum over more counts than this is enclosed, and not worked out
_MAX_JOBS = 20_000
# A series over more jobs than these, on average, takes over about two seconds.
_PROMPT_JOBS, _PROMPT_PIECES = 60, 8
# Terms of a sum of piecewise exponential polynomials: all rational, with one rate, and with several.
_PROMPT_RATIONAL, _PROMPT_TERMS, _PROMPT_MIXED = 240, 120, 54


def _too_many(n: int) -> PrecisionError:
    return PrecisionError(
        f"Sums of {n:,} such jobs are beyond the limit. Try observe = 'count', or `simulate`."
    )


class Sum(Numeric):
    """The sum of two independent variables."""

    def __init__(self, first: Law, second: Law) -> None:
        self.first, self.second = self._arguments = first, second
        self.low = first.low + second.low

    @property
    def grain(self) -> float:
        return min(self.first.grain, self.second.grain)

    @property
    def unit(self) -> float:
        return self.first.unit

    @property
    def atomic(self) -> bool:
        return self.first.atomic and self.second.atomic

    @property
    def span(self) -> sp.Expr | None:
        return common_span([self.first.span, self.second.span])

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return self.first.masses(unit, count) * self.second.masses(unit, count)

    @property
    def masses_method(self) -> str:
        return weakest(law.masses_method for law in self._arguments)

    def products(self, count: int) -> float:
        return self.first.products(count) + self.second.products(count)

    def lst(self) -> sp.Expr:
        return self.first.lst() * self.second.lst()

    def moment(self, k: int) -> sp.Expr:
        both = [law.moment(j) for j in range(k + 1) for law in self._arguments]
        return finite_or_not(
            both, lambda m: sum(comb(k, j) * m[2 * j] * m[2 * (k - j) + 1] for j in range(k + 1))
        )

    def _on(self, grid: "Grid") -> "Array":
        from symlevy.measures.grids import times

        return times(self.first.on(grid), self.second.on(grid))


def add(first: Law, second: Law) -> Law:
    """The sum of two independent variables."""
    if (closed := first.plus(second)) is not None:
        return closed
    for one, other in ((first, second), (second, first)):
        if len(atoms := one.atoms() or []) in range(1, _PROMPT_TERMS) and not isinstance(other, Numeric):
            return mix((p, affine(other, shift=value)) for value, p in atoms)
    if _is_delayed(first) and _is_delayed(second):
        return Delayed([first, second], sp.S.One)
    return Sum(first, second)


def _is_delayed(law: Law) -> bool:
    terms = law.delayed_terms()
    return terms is not None and all(j for _, _, j in terms)


class Sums:
    """The closed laws of the sums of 1, 2, … jobs, each made once. `exact` allows a long wait."""

    def __init__(self, jobs: Law, exact: bool) -> None:
        self.jobs, self.exact = jobs, exact
        self._delayed = [Delayed([jobs], sp.S.One)] if _is_delayed(jobs) else []
        self.closed = cache(self._closed)

    def _closed(self, n: sp.Expr) -> Law | None:
        law = self.jobs if n == 1 else self.jobs.sum_of(n, self.exact)
        if law is not None or not (self._delayed and n.is_Integer):
            return law
        rates = {theta for _, theta, _ in self._delayed[0].terms}
        prompt = (
            _PROMPT_RATIONAL
            if self._delayed[0].rational
            else _PROMPT_MIXED
            if len(rates) > 1
            else _PROMPT_TERMS
        )
        most = MAX_TERMS if self.exact or self.jobs.symbols else prompt
        while (missing := n - len(self._delayed)) > 0:
            sizes = [len(each.terms) for each in self._delayed[-2:]]
            if sizes[-1] + (missing - 1) * (sizes[-1] - sizes[0]) > most:  # the growth never slows
                break
            self._delayed.append(self._delayed[-1].plus_one())
        return self._delayed[n - 1] if len(self._delayed) >= n else None


def compounded(numbers: Callable[[int], Series], jobs: Series) -> Series:
    """The masses of a sum of jobs. `numbers(k)` gives the first k probabilities of their number."""
    powers = Powers(jobs)
    most, left = powers.lasting()
    total = powers.put_into(numbers(most))
    return replace(total, error=(total.error + left).upper()).as_probabilities()


def compounding_products(number: Law, jobs: Law, count: int) -> float:
    """About how many products of series `compounded` takes, for `count` masses."""
    assert jobs.span is not None
    fit = 2 * count * to_float(jobs.span / jobs.moment(1)) + 30  # the jobs that can fit in so many steps
    terms = min(fit, len(number.atoms() or []) or fit)
    # Ten sums of series cost about as much as one product.
    own = 2 * terms**0.5 + terms / 10 + 2 * log2(fit)
    return float(own + jobs.products(count) + number.products(int(fit)) * fit / count)


class Compound(Numeric):
    """The sum of `count` independent jobs."""

    def __init__(self, count: Law, jobs: Law) -> None:
        self.count, self.jobs = self._arguments = count, jobs
        self.low, self.whole_numbers = count.low * jobs.low, jobs.whole_numbers

    @property
    def grain(self) -> float:
        return self.jobs.grain

    @property
    def step(self) -> float:
        return self.jobs.step

    @property
    def atomic(self) -> bool:
        return self.jobs.atomic

    @property
    def span(self) -> sp.Expr | None:
        return self.jobs.span

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return compounded(partial(self.count.masses, sp.S.One), self.jobs.masses(unit, count))

    @property
    def masses_method(self) -> str:
        return weakest(law.masses_method for law in self._arguments)

    def products(self, count: int) -> float:
        return compounding_products(self.count, self.jobs, count)

    def lst(self) -> sp.Expr:
        if len(self.count.atoms() or []) == 1:
            return self.jobs.lst() ** as_exponent(self.count.low)
        z = sp.Dummy(positive=True)
        return self.count.lst().subs(ALPHA, -sp.log(z)).subs(z, self.jobs.lst())

    def moment(self, k: int) -> sp.Expr:
        def over_count(given: list[sp.Expr]) -> sp.Expr:
            coefficients = sp.Poly(given[0], N).all_coeffs()[::-1]
            return sp.Add(*(c * m for c, m in zip(coefficients, given[1:], strict=False)))

        return finite_or_not([self.jobs.sum_moment(N, k), *map(self.count.moment, range(k + 1))], over_count)

    def _on(self, grid: "Grid") -> "Array":
        grid.ledger.work += grid.cells * (0.5 if self.count.closed else 3)
        return self.count.compounded(self.jobs.on(grid))


class RandomSum(Compound):
    """The sum of an unbounded number of jobs: a series over that number, with a bound on its tail."""

    count: Counting

    def __init__(self, count: Counting, jobs: Law) -> None:
        super().__init__(count, jobs)
        self._sums, self._names = Sums(jobs, True), sorted(self.symbols, key=sp.default_sort_key)
        self._probability = cache(count.probability)
        self._known_chances: Callable[[int], list[Ball]] = cache(lambda precision: [])

    @property
    def continuous(self) -> bool:
        return self.jobs.continuous

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        return Law.truncated(self, j, near)

    def _sum(self, n: int) -> Law:
        law = self._sums.closed(sp.S(n)) if n <= _MAX_JOBS else None
        if law is None:
            raise _too_many(n)
        return law

    def is_worked_out(self, near: sp.Expr) -> bool:
        return self._counts(near) is not None

    def _counts(self, x: sp.Expr) -> range | None:
        """The numbers of jobs that can sum to at most x, if they are few."""
        few = self.jobs.low != 0 and x < _EXACT_JOBS * self.jobs.low
        return range(1, int(sp.floor(x / self.jobs.low)) + 1) if few else None

    def _chance(self, n: int, constants: Evaluation) -> Ball:
        if self._names:
            return constants(self._probability(sp.S(n)))
        known = self._known_chances(ctx.prec)
        while len(known) < n:
            known.append(inexact(Evaluation({N: fmpq(len(known) + 1)})(self._probability(N))))
        return known[n - 1]

    def _below(self, k: int, x: Ball, values: dict[sp.Symbol, Ball]) -> Ball:
        """M_k(x), summed over the number of jobs until the rest no longer counts."""
        constants, total, left, small = Evaluation(values), arb(0), arb(1), arb(2) ** -ctx.prec
        for n in range(1, _MAX_JOBS + 1):
            law, p = self._sum(n), self._chance(n, constants)
            term = p * inexact(law.partial_ball(k, x, values))
            total, left = total + term, left - p
            if not term.abs_upper() > total.abs_lower() * small or left.contains(0):
                # Longer sums are at most x with a smaller chance than this one.
                rest = inexact(left * x**k * law.partial_ball(0, x, values)).abs_upper()
                if not rest > total.abs_upper() * 256 * small or left.contains(0):
                    return fmpq(0) if total == 0 and rest == 0 else with_error(total, rest)
        raise _too_many(_MAX_JOBS)

    def _new_node(self, k: int, j: int) -> sp.Expr:
        @lru_cache(maxsize=16)
        def remembered(precision: int, x: fmpq) -> Ball:
            return self._below(k, x, {})

        def ball(x: Ball, *args: Ball) -> Ball:
            if args or not (isinstance(x, fmpq) or (isinstance(x, arb) and x.is_exact() and x.is_finite())):
                return self._below(k, x, dict(zip(self._names, args, strict=True)))
            # H and its slope, and then the parts of the cost, ask at the same points.
            return remembered(ctx.prec, to_fmpq(to_rational(x)))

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
            return [Pieces.of((self.low, self._node(k, 0)))]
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


def compound(count: Law, jobs: Law, exact: bool = False) -> Law:
    """The sum of `count` independent jobs, in the most exact form that is prompt, or with `exact` known."""
    sums, atoms = Sums(jobs, exact), count.atoms()
    if atoms is not None:
        few = exact or len(atoms) <= _PROMPT_JOBS or len(jobs.atoms() or []) == 1
        if few and all(sums.closed(n) for n, _ in reversed(atoms)):
            return mix((p, law) for n, p in atoms if (law := sums.closed(n)))
    elif len(jobs.atoms() or []) == 1:
        return affine(count, jobs.low)
    elif (closed := count.as_count_of(jobs)) is not None:
        return closed
    elif len(count.mixed) > 1:
        parts = [(w, compound(law, jobs, exact)) for w, law in count.mixed]
        if not any(is_numeric(law) for _, law in parts):
            return mix(parts)
    elif isinstance(count, Counting) and _series_is_practical(count, sums):
        return RandomSum(count, jobs)
    return Compound(count, jobs)


def is_numeric(law: Law) -> bool:
    return isinstance(law, Numeric) and not isinstance(law, RandomSum)


def _series_is_practical(count: Counting, sums: Sums) -> bool:
    jobs, mean = sums.jobs, count.moment(1)
    if not count.closed:
        return False
    patient = sums.exact or not mean.is_number or jobs.symbols
    many = 0 if patient else to_float(count.moment(2) / mean)
    if jobs.atoms() is not None:
        eight = sums.closed(sp.S(8))
        return eight is not None and many * len(eight.atoms() or []) <= _PROMPT_JOBS * 40
    if jobs.whole_numbers:
        return sums.closed(sp.S(8)) is not None and many <= _PROMPT_PIECES / 2
    if jobs.sum_of(N) is not None:
        return many <= _PROMPT_JOBS / 2
    terms = jobs.delayed_terms() or {}
    if not (_is_delayed(jobs) and len(terms) <= 2):
        return False
    if any(theta != 0 for _, theta, _ in terms):  # their partial fractions grow with the square of the count
        return bool(patient) or (many <= 2 and all(j == 1 for _, _, j in terms))
    return many <= _PROMPT_PIECES
