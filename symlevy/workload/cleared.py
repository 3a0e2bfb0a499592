"""The workload of a store that is cleared at once, which for finitely many job sizes has a rational law.

It is the level during the off period. By Dynkin's formula, the mean time at each level has the
generating function (1 − V(z))/(ν·(1 − J(z))), which is a polynomial.
"""

from bisect import bisect_left
from itertools import accumulate

import sympy as sp
from flint import arb, fmpq, fmpq_poly

from symlevy.core.balls import Ball, inexact
from symlevy.laws.table import Table
from symlevy.workload.steady import Steady

_MAX_STEPS = 400  # of which a formula with a piece for each is still quick to evaluate


def _generating(law: Table, step: sp.Rational) -> fmpq_poly:
    width = step * law.denominator
    weights = [0] * int(law.high / step + 1)
    for value, weight in zip(law.values, law.weights, strict=True):
        weights[value * int(width.q) // int(width.p)] = weight
    return fmpq_poly(weights, law.total)


def cleared_law(steady: Steady) -> Table | None:
    """The law of the workload, if the model is of this kind."""
    system, stream = steady.system, steady.system.input.whole_jobs
    if stream is None or not (system.off.switches and system.off.runs) or steady.on_time != 0:
        return None
    jobs, V = stream[1].table, system.V.table
    if jobs is None or V is None or V.high / jobs.span > _MAX_STEPS:
        return None
    times = (1 - _generating(V, jobs.span)) // (1 - _generating(jobs, jobs.span))
    top, bottom = int(jobs.span.p), int(jobs.span.q)
    return Table(((j * top, int(time)) for j, time in enumerate(times.numer().coeffs())), bottom)


def quantile_of(law: Table, p: Ball) -> Ball:
    """The least value with at least the probability p at or below it."""
    below = list(accumulate(law.weights))
    first = bisect_left(below, True, key=lambda weight: not fmpq(weight, law.total) < p)
    last = bisect_left(below, True, key=lambda weight: bool(fmpq(weight, law.total) >= p))
    low, high = (law.exact_value(min(index, len(law) - 1)) for index in (first, last))
    return low if first == last else arb(inexact(low)).union(inexact(high))
