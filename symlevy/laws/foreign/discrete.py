"""A law on whole numbers that is known only by SciPy's values of its probabilities."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from flint import arb

from symlevy.core.fixed import Series
from symlevy.core.pieces import Pieces
from symlevy.errors import InputError
from symlevy.laws.base import Law
from symlevy.laws.counting import Counting
from symlevy.laws.foreign.functions import Functions, rounding
from symlevy.laws.foreign.numeric import InFloats, estimate
from symlevy.laws.foreign.tails import Tail, power_sum
from symlevy.laws.foreign.zeros import WithZero
from symlevy.laws.named.discrete import Discrete
from symlevy.measures.confirm import Reading
from symlevy.measures.grids import Grid
from symlevy.measures.measure import NEGLIGIBLE, TIE, Array, Measure, gauss

if TYPE_CHECKING:
    from numpy.random import Generator

_DOUBLINGS = 46  # for which the tail is followed. Soon after, floats cannot tell neighbours apart
_NEIGHBOURS = np.arange(30)  # over which a tail is looked at, since a law may skip values
_FIRST, _ENOUGH = 2**8, 2**16  # values that are listed one by one: at least, and if the tail is heavy
_UNLISTED = 1e-9  # the most probability that may lie beyond them
_PANELS = 8  # to each doubling of the tail that is not listed


class ScipyCount(InFloats, Counting):
    """The law given that it is positive. Far in a heavy tail, a quadrature stands for the sum over values."""

    def __init__(self, functions: Functions) -> None:
        super().__init__(functions)
        self.low = sp.Integer(max(int(functions.low), 1))
        self.high = sp.oo if functions.high == np.inf else sp.Integer(int(functions.high))
        self._zero = float(functions.at(0)) if functions.low == 0 else 0.0

    @cached_property
    def tail(self) -> Tail:
        if self.high is not sp.oo:
            return Tail(self.functions.high + 0.5)

        def height(points: Array) -> Array:
            return np.asarray(self.functions.at(np.floor(points)[:, None] + _NEIGHBOURS).mean(1))

        # A narrow law far from 0 would fall between two doublings from there, so they start at the mode.
        mode = float(self.low) + int(self._listed.argmax()) if self._is_narrow(height) else float(self.low)
        return Tail.of(height, mode, 1.0, _DOUBLINGS)

    def _is_narrow(self, height: Callable[[Array], Array]) -> bool:
        return not height(np.array([float(self.low) + 2.0**_DOUBLINGS]))[0] > 0

    @cached_property
    def _listed(self) -> Array:
        """SciPy's probabilities from `low` up, until the rest is negligible or is a smooth tail."""
        low, listed = float(self.low), np.zeros(0)
        while (size := max(2 * listed.size, _FIRST)) <= self.float_atoms:
            size = int(min(size, self.functions.high - low + 1))
            listed = np.append(listed, self.functions.at(low + np.arange(listed.size, size)))
            left, is_spent = 1 - self._zero - listed.sum(), listed[-_NEIGHBOURS.size :].max() < NEGLIGIBLE
            if low + size > self.functions.high or (left < _UNLISTED and (is_spent or size >= _ENOUGH)):
                return listed
        if is_spent and listed.any():  # nothing more will come, so what is left is an error
            return listed
        raise InputError(
            f"Over {self.float_atoms:,} values of {self!r} matter. Use a lighter tail, or a continuous law."
        )

    def _unlisted(self, panels: int) -> tuple[Array, Array]:
        """Whole points and weights that stand for the values from the last one listed to the tail's end."""
        start = float(self.low) + self._listed.size - 0.5
        if self.tail.end <= start:
            return np.zeros(0), np.zeros(0)
        edges = np.geomspace(start, self.tail.end, 2 + int(panels * np.log2(self.tail.end / start)))
        nodes, weights = (each.ravel() for each in gauss(edges))
        below = np.floor(nodes)  # each node is shared between the whole numbers on either side
        points = np.clip(np.append(below, below + 1), start + 0.5, self.functions.high)
        return points, np.append(
            weights * (below + 1 - nodes), weights * (nodes - below)
        ) * self.functions.at(points)

    @cached_property
    def _values(self) -> tuple[Array, Array]:
        """All points, and SciPy's probabilities or weights for them."""
        points, weights = self._unlisted(_PANELS)
        return np.append(float(self.low) + np.arange(self._listed.size), points), np.append(
            self._listed, weights
        )

    @cached_property
    def positive_share(self) -> float:
        """P(N > 0). It is summed, because 1 − P(N = 0) would cancel for a law that is mostly 0."""
        return float(self._values[1].sum())

    def _relative_error(self) -> float:
        return 2 * self._gap + 1e-14

    @cached_property
    def _gap(self) -> float:
        return self.functions.gap(self._zero + self.positive_share)

    def _errors(self, points: Array, chances: Array) -> Array:
        """SciPy often subtracts logarithms of factorials, whose rounding grows like j·log j."""
        size = np.minimum(points, _ENOUGH) + 1
        return np.asarray(
            rounding(chances) + chances * (self._relative_error() + 4e-16 * size * np.log(size))
        )

    def measure(self) -> Measure:
        points, weights = self._values
        kept = weights > NEGLIGIBLE
        return Measure.total([(1 / self.positive_share, Measure(points[kept], weights[kept]))])

    def _on(self, grid: Grid) -> Array:
        """From the atoms themselves, since there is no closed generating function to go through."""
        return grid.complement(self.floats)

    def in_floats(self, points: Array) -> Array:
        return np.where(points >= float(self.low), self.functions.at(points), 0) / self.positive_share

    @cached_property
    def _chance(self) -> Callable[..., sp.Expr]:
        def floats(j: Array) -> Reading:
            points = np.asarray(j, float)
            chances = self.in_floats(points)
            return chances, self._errors(np.abs(points), chances)

        return estimate("p_Y", f"the probability of a value of {self!r}, given that it is positive", floats)

    def probability(self, j: sp.Expr) -> sp.Expr:
        return self._chance(j)

    def _whole_masses(self, count: int) -> Series:
        points = np.arange(float(self.low), min(count, self.functions.high + 1))
        chances = self.in_floats(points)
        terms = zip(map(int, points), map(arb, chances.tolist()), strict=True)
        return Series.of(terms, count, arb(float(self._errors(points, chances).sum()))).as_probabilities()

    def _moment_in_floats(self, k: int) -> tuple[float, float]:
        points, weights = self._values
        value, error = power_sum(k, points, weights), power_sum(k, points, self._errors(points, weights))
        fine, rough = (power_sum(k, *self._unlisted(panels)) for panels in (_PANELS, _PANELS // 2))
        # An integral differs from the sum over whole numbers by a term in the square of the step.
        error += 4 * abs(fine - rough) + fine * ((k + 30) / self._listed.size) ** 2
        rest, doubt = self.tail.beyond(k, value, repr(self))
        return (value + rest) / self.positive_share, (error + doubt) / self.positive_share

    def _below_in_floats(self, k: int, x: Array) -> Reading:
        low, size = float(self.low), self._listed.size
        count = np.clip(np.floor(np.nan_to_num(x) * TIE) - low + 1, 0, size).astype(int)
        points = low + np.arange(count.max(initial=0))
        chances = self._listed[: points.size] / self.positive_share
        value, error = (
            np.append(0, np.cumsum(points**k * each))[count]
            for each in (chances, self._errors(points, chances))
        )
        far, weights = (each[size:] for each in self._values)
        for i in np.flatnonzero(count == size):  # past the list, all that may lie up to x is in doubt
            rest = power_sum(k, far, weights * (far <= 2 * x[i])) / self.positive_share
            value[i], error[i] = value[i] + rest / 2, error[i] + rest
        return value, error

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._below(k)))]

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return [[self.low]]

    def sample(self, rng: "Generator", size: int) -> Array:
        return np.asarray(self.floats.points[self._cumulative.searchsorted(rng.random(size), side="right")])

    @cached_property
    def _cumulative(self) -> Array:
        return np.asarray(self.floats.weights.cumsum()[:-1])

    def share_node(self) -> sp.Expr:
        """P(N > 0), as an estimate."""
        error = self.positive_share * (self._relative_error() + 1e-13)

        def floats(zero: Array) -> Reading:
            return np.full(np.shape(zero), self.positive_share), np.full(np.shape(zero), error)

        return estimate("p_pos", f"the probability that {self!r} is not 0", floats, shown=0)(0)


class ScipyCountWithZero(WithZero):
    def __init__(self, functions: Functions) -> None:
        positive = ScipyCount(functions)
        super().__init__(positive.share_node(), positive)
        self._arguments = (functions,)

    def __repr__(self) -> str:
        return repr(self._given_positive)


def count_in_floats(functions: Functions) -> Law:
    zero = float(functions.at(0))
    if zero == 1:
        return Discrete({0: 1})
    return ScipyCountWithZero(functions) if functions.low == 0 and zero > 0 else ScipyCount(functions)
