"""The first sum of jobs that exceeds a level, and the sums that come before it."""

from math import gcd

import sympy as sp
from flint import fmpq_poly

from symlevy.core.balls import to_rational
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.counting import Counting
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.gamma import exponential_rate
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.table import Table

_MAX_BITS = 2**30  # of the exact renewal sequence
_MAX_SPAN = 2_000_000
_MAX_SYMBOLIC_STEPS = 30


def _too_fine(steps: int) -> InputError:
    return InputError(
        f"The threshold and the jobs span {steps:,} steps of the jobs' lattice, too many to sum exactly. "
        "Round the sizes more coarsely, or lower the level."
    )


def renewals(jobs: Table, level: sp.Expr) -> tuple[int, fmpq_poly, fmpq_poly]:
    """The lattice's step, the jobs' generating function, and Σ P(a sum is j steps)·z^j up to the level."""
    step = gcd(*jobs.values)
    n, span = int(sp.floor(level * jobs.unit / step)), jobs.values[-1] // step
    if (
        n + span > _MAX_SPAN
        or (n + span) * (n * step // jobs.values[0]) * jobs.total.bit_length() > _MAX_BITS
    ):
        raise _too_fine(n + span)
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
    if n > _MAX_SYMBOLIC_STEPS:
        raise _too_fine(n)
    visits = [sp.S.One]
    for y in range(1, n + 1):
        visits.append(sp.expand(sp.Add(*(p * visits[y - j] for j, p in probability.items() if j <= y))))
    return visits


class Overshoot(Counting):
    """The first sum of unbounded whole jobs that exceeds n."""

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

    def moment(self, k: int) -> sp.Expr:
        def from_jobs(moments: list[sp.Expr]) -> sp.Expr:  # each visit adds E(y + job)^k − y^k
            pairs = ((u * y ** (k - j), j) for y, u in enumerate(self.visits) for j in range(1, k + 1))
            return neat(sp.Add(*(c * sp.binomial(k, j) * moments[j] for c, j in pairs)))

        return finite_or_not([self.jobs.moment(j) for j in range(k + 1)], from_jobs) if k else sp.S.One


def first_passage(jobs: Law, level: sp.Expr) -> Law | None:
    """The law of the first sum of jobs above `level`, or None if it is not known."""
    atoms = jobs.atoms()
    if level == 0 or exponential_rate(jobs) is not None:
        return affine(jobs, shift=level)
    if isinstance(jobs, Geometric):
        return affine(jobs, shift=sp.floor(level))
    if atoms is not None and len(atoms) == 1:
        return finite_law([((sp.floor(level / jobs.low) + 1) * jobs.low, sp.S.One)])
    if level.free_symbols:
        return None
    if isinstance(jobs, Table):
        step, generating, series = renewals(jobs, level)
        weights = (generating * series).numer().coeffs()
        first = int(sp.floor(level * jobs.unit / step)) + 1
        return Table(((j * step, int(w)) for j, w in enumerate(weights[first:], first)), jobs.unit)
    if atoms is not None and all(value.is_Rational for value, _ in atoms):
        return finite_law((y + v, u * p) for y, u in visits(jobs, level) for v, p in atoms if y + v > level)
    return Overshoot(jobs, sp.floor(level)) if isinstance(jobs, Counting) else None


def visits(jobs: Law, level: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """(y, P(a sum of jobs equals y)) for y up to the level, for jobs on a lattice."""
    atoms = jobs.atoms() or []
    if len(atoms) == 1 or isinstance(jobs, Geometric):
        chance = jobs.p if isinstance(jobs, Geometric) else sp.S.One
        return [(j * jobs.low, chance if j else sp.S.One) for j in range(int(sp.floor(level / jobs.low)) + 1)]
    if isinstance(jobs, Table):
        step, _, series = renewals(jobs, level)
        return [(sp.Rational(j * step, jobs.unit), to_rational(c)) for j, c in enumerate(series.coeffs())]
    if isinstance(jobs, Counting):
        return [(sp.S(y), u) for y, u in enumerate(Overshoot(jobs, sp.floor(level)).visits)]
    step = sp.gcd([value for value, _ in atoms])
    series = visits_below({int(value / step): p for value, p in atoms}, int(sp.floor(level / step)))
    return [(y * step, u) for y, u in enumerate(series)]
