"""P(W > x) for jobs on a lattice, with no grid: between two steps it is a polynomial, up to rounding.

Count levels in steps. Let J(z) and V(z) be the generating functions of a job and of V, and let a be the mean
number of arrivals while the output serves one step. For 0 ≤ f < 1, the mean time that a cycle spends at or
below n + f is the coefficient of zⁿ in

    E[(1 − z^V)·exp(f·a·(1 − J))/(1 − z·exp(a·(1 − J)))] / (ν·(1 − J)).

This holds for every off rule. It is Dynkin's formula for the off period, added to the scale function of the
on period. Where the policy uses many rates, the factor with a in it is interpolated between a few.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from math import ceil, log2

import numpy as np
import sympy as sp
from flint import arb, arb_poly, ctx, fmpq

from symlevy.core.balls import Evaluation, constant_parts, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Powers, Series
from symlevy.core.quadrature import with_error
from symlevy.core.signs import floor_of
from symlevy.core.symbols import SEEN
from symlevy.laws.base import common_span
from symlevy.laws.lattice.listing import MAX_STEPS, listing_of
from symlevy.measures.confirm import Reading
from symlevy.measures.measure import TIE, Array
from symlevy.workload.rates import Rates
from symlevy.workload.steady import Steady

_PROMPT_WORK = 3_500_000  # coefficients times products, which take about three seconds
_PRODUCTS_PER_RATE = 10
_PRODUCTS_PER_TABLE = 50
_WORK_PER_WEIGHT = 2  # one atom's share in one rate, in the same units
_LEAST_STEPS = 32
_AIMS = (20, 52, 104, 208, 416)  # bits after the point, each tried if the one before leaves too few digits
_SLACK_BITS = 12  # by which a table's error may miss its aim through its own rounding
_ROUNDING = 2.0**-51  # of a polynomial in floats, relative to the sum of its terms' sizes


@dataclass(frozen=True)
class _Atom:
    """A value of what is observed, in its own steps, with its probability and the policy's u there."""

    index: int
    mass: arb
    u: arb


@dataclass(frozen=True)
class _Table:
    """The time at or below n + f is the sum of terms[k][n]·f^k, in units of 2^−bits/ν."""

    terms: list[list[int]]
    bits: int
    whole: int  # the mean cycle, in the same units
    error: float  # of a probability

    def tail(self, place: Array) -> Reading:
        steps, where = np.unique(np.floor(place * TIE), return_inverse=True)
        rows = np.array([self._row(int(n)) for n in steps])[where]
        terms = rows * np.maximum(place - steps[where], 0)[:, None] ** np.arange(len(self.terms))
        # The level itself is rounded to a float, which moves the value by its slope.
        slope = np.abs(rows[:, 1:]) @ np.arange(1, len(self.terms))
        return terms.sum(axis=1).clip(0), self.error + _ROUNDING * (np.abs(terms).sum(axis=1) + slope * place)

    def enclosed(self, n: int, f: arb) -> arb:
        """The tail at n + f."""
        below = arb_poly([term[n] if n < len(term) else 0 for term in self.terms])(f)
        return with_error(1 - below / self.whole, arb(self.error))

    def _row(self, n: int) -> list[float]:
        first, *others = (term[n] if n < len(term) else 0 for term in self.terms)
        return [(self.whole - first) / self.whole, *(-each / self.whole for each in others)]


class LatticeTail:
    """It gives nan at a level that would take too long, which is then left to the grids."""

    def __init__(self, steady: Steady, step: sp.Expr) -> None:
        self._steady, self._system, self._step = steady, steady.system, step
        assert self._system.input.whole_jobs is not None
        self._rate, self._jobs = self._system.input.whole_jobs
        # A store that is always on has the cycles of one that starts at the first job.
        self._V = self._system.V if self._system.off.switches else self._jobs
        self._table, self._varying = lru_cache(8)(self._tabulate), cache(self._varying_atoms)

    def _cycle(self) -> arb:
        steady = self._steady
        return real_ball(steady.cycle if self._system.off.switches else 1 / (self._rate * steady.empty))

    def _reach(self, aim: int) -> int | None:
        """The index of the last atom at which the rate may differ from the final one, or None if too far."""
        law, end = self._system.observed, self._steady.policy.final[0]
        listing = listing_of(law)
        wanted = MAX_STEPS if end is sp.oo else int(to_float(end / listing.step)) + 1
        last, whole = min(wanted, listing.usual), real_ball(law.moment(1))
        while last * law.products(last) < _PROMPT_WORK / 2:
            if last == wanted or not whole - listing.below(1, last) > whole * arb(2) ** -aim:
                return last
            last = min(wanted, 2 * last)
        return None

    def _varying_atoms(self, aim: int, precision: int) -> tuple[list[_Atom], arb, arb] | None:
        """The atoms at which u may vary, the u that stands for all others, and the doubt in the cycle."""
        policy, system = self._steady.policy, self._system
        if policy.constant:
            return [], real_ball(policy.u), arb(0)
        if (last := self._reach(aim)) is None:
            return None
        listing, outer = listing_of(system.observed), Evaluation({})
        fixed, step = {part: outer(part) for part in constant_parts(policy.u, SEEN)}, outer(listing.step)
        atoms = [
            _Atom(j, mass, inexact(Evaluation({**fixed, SEEN: step * fmpq(j)})(policy.u)))
            for j, mass in listing.atoms(last)
            if mass > listing.error(last)  # a lighter one may be no value of the law at all
        ]
        final = atoms[-1].u if policy.final[0] is sp.oo else real_ball(policy.final[1])
        # Atoms that are not listed are run at the final rate. That changes the mean cycle by what is measured
        # here, and the time below any level by no more than the whole cycles of those atoms.
        work = real_ball(system.unit) * inexact(step)
        changed = work * sum((atom.index * atom.mass * (atom.u - final) for atom in atoms), arb(0))
        missed = abs(real_ball(self._steady.on_time) - final * real_ball(system.EV) - changed)
        unlisted = listing.error(last) * (last + 1) * last * work
        if policy.final[0] is sp.oo or to_float(policy.final[0] / listing.step) > last:
            unlisted += abs(real_ball(system.EV) - real_ball(system.unit) * listing.below(1, last))
        slowest = max([final, *(atom.u for atom in atoms)], key=arb.mid)
        return atoms, final, missed + unlisted * (slowest + 1 / real_ball(system.rho))

    def _starts(self, atoms: list[_Atom], rates: Rates, jobs: Series) -> Iterator[Series]:
        """For each rate, the mean of 1 − z^V over the atoms, weighted by their shares in that rate."""
        length, counted = jobs.length, self._system.counted
        factor = 1 if counted or not atoms else floor_of(listing_of(self._V).step / self._step)
        weights: list[dict[int, arb]] = [defaultdict(arb) for _ in rates.nodes]
        for atom in atoms:
            for node, share in rates.shares(atom.u):
                weights[node][min(atom.index * factor, length)] -= atom.mass * share
        powers = Powers(jobs)
        for own in weights:
            terms = Series.of([(0, -sum(own.values(), arb(0))), *own.items()], length)
            yield powers.put_into(terms) if counted else terms

    def _work(self, length: int, atoms: int, rates: int) -> float:
        composing = self._V.products(length) * (1 + rates * self._system.counted)
        products = _PRODUCTS_PER_TABLE + _PRODUCTS_PER_RATE * rates + composing
        return (length * products + _WORK_PER_WEIGHT * atoms * (rates + 8)) * max(ctx.prec / 128, 1)

    def _tabulate(self, length: int, aim: int) -> _Table | None:
        # The two inverses each have a size of about the length, and their errors go with its square.
        with ctx.workprec(32 * ceil((aim + 4 * log2(length) + 24) / 32)):
            if self._work(length, 0, 1) > _PROMPT_WORK or (found := self._varying(aim, ctx.prec)) is None:
                return None
            (atoms, final, doubt), rate, cycle = found, real_ball(self._rate), self._cycle()
            visits = 2 * length * to_float(self._step / self._jobs.moment(1)) + 2 * length**0.5
            tolerance = rate * cycle * arb(2) ** -aim / visits
            rates = Rates([atom.u for atom in atoms], final, real_ball(self._system.rho), tolerance)
            if self._work(length, len(atoms), len(rates.nodes)) > _PROMPT_WORK:
                return None
            terms, error = self._terms(length, atoms, rates)
            error += (doubt + 2 * cycle.rad()) * rate
            whole = int((rate * cycle * arb(2) ** ctx.prec).mid().floor().unique_fmpz())
            return _Table(terms, ctx.prec, whole, float((error / (rate * cycle)).upper()))

    def _terms(self, length: int, atoms: list[_Atom], rates: Rates) -> tuple[list[list[int]], arb]:
        """The coefficients of each power of f, and a bound on the error of their sum."""
        one, jobs, rho = (
            Series.one(length),
            self._jobs.masses(self._step, length),
            real_ball(self._system.rho),
        )
        arrivals = [real_ball(self._rate * self._step) * u / (1 + rho * u) for u in rates.nodes]
        order, cut = _exponential_order(max(arrivals, key=arb.mid))
        gaps, starts = Powers(one - jobs), list(self._starts(atoms, rates, jobs))
        others = one - self._V.masses(self._step, length)
        for start in starts:
            others -= start
        starts[0] += others  # the first node is the final rate
        weights = [_exponential_terms(a, order) for a in arrivals]
        held = []
        for start, own in zip(starts, weights, strict=True):
            growth = Series.combination(((weight, gaps[k]) for k, weight in enumerate(own)), length)
            growth = Series(growth.scaled, length, growth.size + cut, growth.error + cut)
            held.append(start * (one - growth.shifted(1)).inverse())
        visits = gaps[1].inverse()
        terms = [
            Series.combination(((own[k], each) for own, each in zip(weights, held, strict=True)), length)
            * (gaps[k - 1] if k else visits)
            for k in range(order)
        ]
        error = sum(term.error for term in terms) + cut * sum(each.size for each in held)
        return [term.coefficients for term in terms], error + 2 * visits.size * rates.error

    def at(self, x: sp.Expr, tolerance: float) -> arb | None:
        """The tail at an exact level, which floats could not place on the right side of an atom.

        Both it and its complement are refined to the tolerance. It is None if that would take too long.
        """
        n, best = floor_of(x / self._step), None
        length = int(_length_for(np.float64(min(n, _PROMPT_WORK))))
        for aim in _AIMS[tolerance < 2.0 ** -_AIMS[0] :]:
            if length >= _PROMPT_WORK or (table := self._table(length, aim)) is None:
                break
            with ctx.workprec(table.bits):
                best = table.enclosed(n, real_ball(x / self._step - n))
                if table.error < tolerance * best.min(1 - best) or table.error > 2.0 ** (_SLACK_BITS - aim):
                    break
        return best

    def __call__(self, x: Array, tolerance: float, floor: float) -> Reading:
        """Values and errors at positive finite levels. An error below `floor` is enough."""
        place = x / to_float(self._step)
        value, error = np.full(x.size, np.nan), np.full(x.size, np.inf)
        lengths = _length_for(place)
        reached = 0.0
        for aim in _AIMS[tolerance < 2.0 ** -_AIMS[0] :]:
            # An error that the last aim did not set comes from an estimate, and more bits cannot mend it.
            wanted = ~(error <= np.maximum(tolerance * value, floor)) & ((error < reached) | np.isnan(value))
            reached = 2.0 ** (_SLACK_BITS - aim)
            for length in np.unique(lengths[wanted & (lengths < _PROMPT_WORK)]):
                if (table := self._table(int(length), aim)) is not None:
                    own = wanted & (lengths == length)
                    value[own], error[own] = table.tail(place[own])
        return value, error


def _length_for(place: Array | np.float64) -> Array:
    """The length of the table for each level, in steps. Lengths grow by √2, so that few tables are made."""
    return np.asarray(np.maximum(np.ceil(2 ** (np.ceil(2 * np.log2(place + 2)) / 2)), _LEAST_STEPS))


def _exponential_terms(a: arb, order: int) -> list[arb]:
    """a^k/k! for each k below the order."""
    return list(accumulate(range(1, order), lambda term, k: term * a / k, initial=arb(1)))


def _exponential_order(a: arb) -> tuple[int, arb]:
    """How many terms of exp(a·(1 − J)) count, and a bound on the size of the rest. Here a is below 1."""
    order, term = 2, 2 * a.abs_upper() ** 2
    while order < 4 or term > arb(2) ** -ctx.prec:
        order += 1
        term *= 2 * a.abs_upper() / order
    return order, (2 * term).upper()


def lattice_tail(steady: Steady) -> LatticeTail | None:
    """The route for a model whose jobs and whose V lie on one lattice."""
    system, stream = steady.system, steady.system.input.whole_jobs
    if stream is None:
        return None
    step = common_span([stream[1].span, *([system.V.span] if system.off.switches else [])])
    return None if step is None else LatticeTail(steady, step)
