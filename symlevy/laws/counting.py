"""Laws on 1, 2, … with infinite support."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Evaluation, constant_parts, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Lazy, Pieces
from symlevy.core.signs import floor_of
from symlevy.core.special import as_exponent, method_of, weakest
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.laws.base import Function, Law, finite_or_not
from symlevy.laws.lattice.arrivals import horizon, poisson_mixture
from symlevy.laws.table import Table

J = sp.Dummy("j", integer=True, positive=True)


class Counting(Law):
    """A law given by its probabilities. Only the atoms below the optimum are ever summed."""

    low = sp.S.One
    span = sp.S.One
    whole_numbers = atomic = True
    float_atoms = 2**21  # the most that are listed in floats
    exact_atoms = 400  # past this many, a closed form in ⌊x⌋ is enclosed and not worked out

    @abstractmethod
    def probability(self, j: sp.Expr) -> sp.Expr:
        """P(N = j), for j ≥ low."""

    def sum_probability(self, n: sp.Integer, j: sp.Expr) -> sp.Expr | None:
        """P(N₁ + … + N_n = j), for j ≥ n."""
        return None

    def below(self, k: int, n: sp.Expr) -> sp.Expr:
        """E[N^k; N ≤ n] for a whole n ≥ low, in closed form where there is one."""
        return sp.Sum(J**k * self.probability(J), (J, self.low, n))

    @cached_property
    def _probabilities(self) -> list[sp.Expr]:
        return []

    def exactly_below(self, k: int, n: int) -> sp.Expr:
        """The same for a number n, worked out."""
        known, first = self._probabilities, int(self.low)
        known += [self.probability(sp.S(j)) for j in range(first + len(known), n + 1)]
        # Probabilities share their irrational factor, so that the sum is a rational number times it.
        return neat(sp.Add(*(j**k * p for j, p in zip(range(first, n + 1), known, strict=False))))

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if near is None or near >= self.exact_atoms:
            return [Pieces.of((self.low, self.below(k, sp.floor(X))))]
        return [Pieces.of((0, self.exactly_below(k, int(sp.floor(near)))))]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return [[self.low], Lazy(min(int(sp.floor(upper)), self.exact_atoms), lambda i: sp.S(i + 1))]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return sp.Sum(f(J) * self.probability(J), (J, self.low, sp.floor(upper)))

    def is_worked_out(self, near: sp.Expr) -> bool:
        return self.closed and bool(near < self.exact_atoms)

    @property
    def masses_method(self) -> str:
        return weakest(["certified", method_of(self.probability(J))])

    def masses(self, unit: sp.Expr, count: int) -> Series:
        factor = floor_of(1 / unit)
        return self._whole_masses(-(-count // factor)).spread(factor, count)

    def _whole_masses(self, count: int) -> Series:
        """P(N = j) for each j below `count`. The sum stops where what is left cannot be told from 0."""
        formula, outer = self.probability(J), Evaluation({})
        fixed = {part: outer(part) for part in constant_parts(formula, J)}
        terms, left = [], arb(1)
        for j in range(int(self.low), count):
            terms.append((j, inexact(Evaluation({**fixed, J: fmpq(j)})(formula))))
            left -= terms[-1][1]
            if left.contains(0):
                return Series.of(terms, count, left.abs_upper()).as_probabilities()
        return Series.of(terms, count).as_probabilities()

    def arrivals(self, rate: sp.Expr, count: int) -> Series:
        lengths = self._whole_masses(int(horizon(count) / to_float(rate)) + 2)
        nodes = ((arb(t), arb((p, -ctx.prec))) for t, p in enumerate(lengths.coefficients) if p)
        return poisson_mixture(nodes, real_ball(rate), count, lengths.error + arb(2) ** -ctx.prec)

    @property
    def encloses_arrivals(self) -> bool:
        return self.masses_method == "certified"

    @cached_property
    def _evaluator(self) -> Any:
        from symlevy.evaluate.floats import Floats
        from symlevy.evaluate.program import Task

        return Floats(Task(self.probability(J), J))

    def in_floats(self, points: Any) -> Any:
        """The probabilities of an array of whole numbers, none below `low`."""
        from symlevy.measures.measure import NEGLIGIBLE

        return self._evaluator.with_error(points, floor=NEGLIGIBLE)[0]

    def measure(self) -> Any:
        import numpy as np

        from symlevy.measures.measure import NEGLIGIBLE, Measure

        count = 32 + 2 * int(to_float(self.moment(1)))
        while count <= self.float_atoms:
            points = float(self.low) + np.arange(count)
            weights = self.in_floats(points)
            if weights[-1] < NEGLIGIBLE:
                return Measure(points[weights > NEGLIGIBLE], weights[weights > NEGLIGIBLE])
            count *= 2
        raise InputError(
            f"Over {self.float_atoms:,} values of a count matter here. Use a lighter tail, or `simulate`."
        )

    def rule(self, grid: Any, end: float, cuts: Sequence[float]) -> tuple[Any, Any]:
        import numpy as np

        if end > self.float_atoms:
            return super().rule(grid, end, cuts)
        points = np.arange(float(self.low), np.floor(end) + 1)
        return points, self.in_floats(points) if points.size else points

    def cloud(self, grid: Any, end: float, cuts: Sequence[float]) -> tuple[Any, Any]:
        return self.rule(grid, min(end, grid.reach), cuts)

    def _on(self, grid: Any) -> Any:
        from symlevy.measures.measure import Measure

        return self.compounded(grid.complement(Measure.atom(1.0)))

    def beyond_least(self) -> "tuple[sp.Expr, Counting]":
        """The chance that N exceeds its least value, and the law of that excess given that it does."""
        excess = Excess(self)
        return excess.share, excess

    def plus(self, other: Law) -> Law | None:
        return Convolved(self, other) if isinstance(other, Counting) else None

    def sum_of(self, n: sp.Expr, exact: bool = False) -> Law | None:
        return CountSum(self, n) if n.is_Integer and self.sum_probability(n, J) is not None else None


class Excess(Counting):
    """N less its least value, given that this is above 0."""

    def __init__(self, count: Counting) -> None:
        (self.count,) = self._arguments = (count,)
        self.share, self.closed = 1 - count.probability(count.low), count.closed

    def probability(self, j: sp.Expr) -> sp.Expr:
        return self.count.probability(j + self.count.low) / self.share

    def in_floats(self, points: Any) -> Any:
        return self.count.in_floats(points + float(self.count.low)) / to_float(self.share)

    def lst(self) -> sp.Expr:
        return 1 + (sp.exp(ALPHA * self.count.low) * self.count.lst() - 1) / self.share

    def moment(self, k: int) -> sp.Expr:
        def about_least(moments: list[sp.Expr]) -> sp.Expr:
            terms = (sp.binomial(k, j) * (-self.count.low) ** (k - j) * m for j, m in enumerate(moments))
            return neat(sp.Add(*terms) / self.share)

        return finite_or_not([self.count.moment(j) for j in range(k + 1)], about_least) if k else sp.S.One

    def sample(self, rng: Any, size: int) -> Any:
        return rng.choice(self.floats.points, size, p=self.floats.weights / self.floats.weights.sum())

    def compounded(self, complement: Any) -> Any:
        """By the masses, because dividing the count's own generating function by z would lose its digits."""
        import numpy as np

        masses = np.bincount(self.floats.points.astype(int), self.floats.weights)
        return complement * np.polyval(np.cumsum(masses[:0:-1]), 1 - complement)


class CountSum(Counting):
    """The sum of n independent counts."""

    composite = True

    def __init__(self, term: Counting, n: sp.Integer) -> None:
        self.term, self.low = self._arguments = term, n

    def probability(self, j: sp.Expr) -> sp.Expr:
        return self.term.sum_probability(self.low, j)

    def lst(self) -> sp.Expr:
        return self.term.lst() ** as_exponent(self.low)

    def compounded(self, complement: Any) -> Any:
        return Table([(int(self.low), 1)], 1).compounded(self.term.compounded(complement))

    def moment(self, k: int) -> sp.Expr:
        return self.term.sum_moment(self.low, k)

    def _whole_masses(self, count: int) -> Series:
        return self.term.masses(sp.S.One, count) ** int(self.low)

    def products(self, count: int) -> float:
        return 2 * int(self.low).bit_length()


class Convolved(Counting):
    """The sum of two independent counts."""

    composite = True
    exact_atoms = 16

    def __init__(self, first: Counting, second: Counting) -> None:
        self.first, self.second = self._arguments = first, second
        self.low, self.closed = first.low + second.low, first.closed and second.closed

    def probability(self, j: sp.Expr) -> sp.Expr:
        first, second, i = self.first, self.second, sp.Dummy("i", integer=True, positive=True)
        if j.is_Integer:
            return sp.Add(
                *(
                    first.probability(sp.S(n)) * second.probability(j - n)
                    for n in range(first.low, j - second.low + 1)
                )
            )
        return sp.Sum(first.probability(i) * second.probability(j - i), (i, first.low, j - second.low))

    def in_floats(self, points: Any) -> Any:
        import numpy as np

        steps = np.arange(points.max() - float(self.low) + 1)
        one, other = (law.in_floats(float(law.low) + steps) for law in self._arguments)
        return np.convolve(np.trim_zeros(one, "b"), other)[(points - float(self.low)).astype(int)]

    def lst(self) -> sp.Expr:
        return self.first.lst() * self.second.lst()

    @property
    def masses_method(self) -> str:
        return weakest(law.masses_method for law in self._arguments)

    def _whole_masses(self, count: int) -> Series:
        return self.first.masses(sp.S.One, count) * self.second.masses(sp.S.One, count)

    def products(self, count: int) -> float:
        return self.first.products(count) + self.second.products(count)

    def compounded(self, complement: Any) -> Any:
        from symlevy.measures.grids import times

        return times(self.first.compounded(complement), self.second.compounded(complement))

    def moment(self, k: int) -> sp.Expr:
        both = [law.moment(j) for j in range(k + 1) for law in self._arguments]
        return finite_or_not(
            both, lambda m: sum(sp.binomial(k, j) * m[2 * j] * m[2 * (k - j) + 1] for j in range(k + 1))
        )


def from_factorial_moments(k: int, factorial_moment: Any) -> sp.Expr:
    """E N^k from i ↦ E N(N − 1)…(N − i + 1)."""
    stirling = sp.functions.combinatorial.numbers.stirling
    return sp.Add(*(stirling(k, i) * factorial_moment(i) for i in range(min(k, 1), k + 1)))
