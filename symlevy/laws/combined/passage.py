"""The first sum of jobs that exceeds a level, and the sums that come before it."""

from math import gcd
from typing import Any

import sympy as sp
from flint import fmpq_poly

from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.signs import surely
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.counting import Counting
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.gamma import exponential_rate
from symlevy.laws.table import Table

_MAX_BITS = 2**30  # of the exact renewal sequence
_PROMPT_BITS = 2**27  # which take about two seconds
_MAX_SPAN = 2_000_000
_MAX_SYMBOLIC_STEPS = 30


def renewals(jobs: Table, level: sp.Expr, exact: bool) -> tuple[int, fmpq_poly, fmpq_poly] | None:
    """The lattice's step, the jobs' generating function, and Σ P(a sum is j steps)·z^j up to the level."""
    step = gcd(*jobs.values)
    n, span = int(sp.floor(level * jobs.denominator / step)), jobs.values[-1] // step
    bits = (n + span) * (1 + n * step // jobs.values[0]) * jobs.total.bit_length()
    if n + span > _MAX_SPAN // (1 if exact else 8) or bits > (_MAX_BITS if exact else _PROMPT_BITS):
        return None
    dense = [0] * (span + 1)
    for value, weight in zip(jobs.values, jobs.weights, strict=True):
        dense[value // step] = weight
    generating, visits, known = fmpq_poly(dense, jobs.total), fmpq_poly([1]), 1
    while known <= n:  # Newton's iteration for 1/(1 − generating)
        known = min(2 * known, n + 1)
        visits = (visits * (2 - (visits * (1 - generating).truncate(known)).truncate(known))).truncate(known)
    return step, generating, visits


def visits_below(probability: dict[int, sp.Expr], n: int) -> list[sp.Expr]:
    """P(a sum of jobs equals y) for y = 0, …, n."""
    visits = [sp.S.One]
    for y in range(1, n + 1):
        visits.append(sp.expand(sp.Add(*(p * visits[y - j] for j, p in probability.items() if j <= y))))
    return visits


def visits(jobs: Series, last: int) -> Series:
    """P(some sum of jobs is j steps), for each j up to `last`."""
    return (Series.one(last + 1) - jobs.cut(last + 1)).inverse()


def masses_above(jobs: Series, visited: Series) -> Series:
    """The masses of the first sum of jobs that lies beyond all the steps of `visited`."""
    landed = visited.cut(jobs.length) * jobs
    return landed.shifted(-visited.length).shifted(visited.length).as_probabilities()


class Overshoot(Counting):
    """The first sum of unbounded whole jobs that exceeds n."""

    composite = True

    def __init__(self, jobs: Counting, n: sp.Integer) -> None:
        self.jobs, self.n = self._arguments = jobs, n
        self.low = n + 1
        self._first = {j: jobs.probability(sp.S(j)) for j in range(1, min(int(n), _MAX_SYMBOLIC_STEPS) + 1)}
        self.visits = visits_below(self._first, int(n))

    def probability(self, j: sp.Expr) -> sp.Expr:
        return sp.Add(*(u * self.jobs.probability(j - y) for y, u in enumerate(self.visits)))

    def lst(self) -> sp.Expr:
        return 1 - self.jobs.lst_complement() * sp.Add(
            *(u * sp.exp(-y * ALPHA) for y, u in enumerate(self.visits))
        )

    def compounded(self, complement: Any) -> Any:
        visited = sum(to_float(u) * (1 - complement) ** y for y, u in enumerate(self.visits))
        return self.jobs.compounded(complement) * visited

    def _whole_masses(self, count: int) -> Series:
        jobs = self.jobs.masses(sp.S.One, max(count, int(self.low)))
        return masses_above(jobs.cut(count), visits(jobs, int(self.n)))

    def moment(self, k: int) -> sp.Expr:
        def from_jobs(moments: list[sp.Expr]) -> sp.Expr:  # each visit adds E(y + job)^k − y^k
            pairs = ((u * y ** (k - j), j) for y, u in enumerate(self.visits) for j in range(1, k + 1))
            return neat(sp.Add(*(c * sp.binomial(k, j) * moments[j] for c, j in pairs)))

        return finite_or_not([self.jobs.moment(j) for j in range(k + 1)], from_jobs) if k else sp.S.One


def first_passage(jobs: Law, level: sp.Expr, exact: bool) -> Law | None:
    """The law of the first sum of jobs above `level`, or None if it is not known."""
    atoms = jobs.atoms()
    if level == 0 or surely(level, "<", jobs.low):  # the first job passes it
        return jobs
    if exponential_rate(jobs) is not None:
        return affine(jobs, shift=level)
    if jobs.chance is not None:
        return affine(jobs, shift=sp.floor(level))
    if atoms is not None and len(atoms) == 1:
        return finite_law([((sp.floor(level / jobs.low) + 1) * jobs.low, sp.S.One)])
    if level.free_symbols:
        return None
    if isinstance(jobs, Table):
        if (found := renewals(jobs, level, exact)) is None:
            return None
        step, generating, series = found
        weights = (generating * series).numer().coeffs()
        first = int(sp.floor(level * jobs.denominator / step)) + 1
        return Table(((j * step, int(w)) for j, w in enumerate(weights[first:], first)), jobs.denominator)
    if atoms is not None and all(value.is_Rational for value, _ in atoms):
        unit = sp.gcd([value for value, _ in atoms])
        if level > _MAX_SYMBOLIC_STEPS * unit:
            return None
        visits = visits_below({int(value / unit): p for value, p in atoms}, int(sp.floor(level / unit)))
        pairs = ((y * unit + v, u * p) for y, u in enumerate(visits) for v, p in atoms)
        return finite_law(pair for pair in pairs if pair[0] > level)
    if isinstance(jobs, Counting) and level < _MAX_SYMBOLIC_STEPS + 1:
        return Overshoot(jobs, sp.floor(level))
    return None
