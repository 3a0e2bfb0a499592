"""A continuous law that is known only by SciPy's values of its density."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symlevy.core.pieces import Pieces
from symlevy.errors import InputError
from symlevy.laws.foreign.functions import Functions, quietly, rounding
from symlevy.laws.foreign.numeric import End, InFloats, estimate
from symlevy.laws.foreign.tails import Tail, power_sum
from symlevy.measures.confirm import Reading
from symlevy.measures.measure import NEGLIGIBLE, Array, Measure, Panels, gauss, locate
from symlevy.syntax.values import exact

if TYPE_CHECKING:
    from numpy.random import Generator

# Panels start at these quantiles, so that none steps over a narrow peak.
_SHARES = np.array([1e-6, 1e-3, 0.02, *np.arange(1, 10) / 10, 0.98, 1 - 1e-3, 1 - 1e-6])
_DOUBLINGS = 200  # for which the tail is followed, as for our own laws
_GRADES = 32  # of panels that shrink fourfold towards 0, down to 5e-20 of the median
_SLIVER = 2.0**-26  # of the distance to the median. Closer to a pole that is not at 0, floats lose its place


class ScipyDensity(InFloats):
    """The density is fitted with polynomials. The last sliver before a pole becomes an atom."""

    def __init__(self, functions: Functions) -> None:
        super().__init__(functions)
        self.low, self.high = (exact(end, f"an end of {self!r}") for end in (functions.low, functions.high))
        marks = np.unique(quietly(functions.quantile, _SHARES))
        self._marks = marks[(marks > functions.low) & (marks < functions.high)]
        if self._marks.size < 3:
            raise InputError(
                f"SciPy gives no quantiles of {self!r}. Correct the law, or give it with Density."
            )
        self._median = float(np.median(self._marks))

    @property
    def continuous(self) -> bool:
        return True

    @cached_property
    def tail(self) -> Tail:
        if self.high is not sp.oo:
            return Tail(self.functions.high)
        spread = self._marks[self._marks > self._median][0] - self._median
        return Tail.of(self.functions.at, self._median, spread, _DOUBLINGS)

    def _sliver(
        self, end: float, mass_to: Callable[[Array], Array]
    ) -> tuple[float, list[tuple[float, float]]]:
        """Where the panels stop short of this end, and the atom for the rest if there is a pole."""
        step = self._median * 4.0**-_GRADES if end == 0 else (self._median - end) * _SLIVER
        near, far = self.functions.at(end + step * np.array([1, 2]))
        if not near > 1.001 * far:
            return (step if end == 0 else end), []
        mass = float(quietly(mass_to, end + step))
        power = near * abs(step) / mass if mass > 0 else 1  # the mass grows as this power of the distance
        return end + step, [(end + step * power / (power + 1), mass)]

    def _values(self, points: Array) -> Reading:
        values, ends = self.functions.at(points), (self.functions.low, self.functions.high)
        # Next to an end, the distance from it has lost digits in the rounding of the point.
        lost = sum(2e-16 * points / np.maximum(np.abs(points - end), 1e-16 * points) for end in ends if end)
        return values, rounding(values) + values * lost

    @cached_property
    def _doublings(self) -> Array:
        """Points from the last quantile to the end of the tail, ever further apart."""
        far = self._median + (self._marks[-1] - self._median) * 2.0 ** np.arange(2 * _DOUBLINGS)
        return np.append(far[far < self.tail.end], self.tail.end)

    def _first_edges(self, start: float, stop: float) -> Array:
        """Between the quantiles of a wide law lie many doublings, and each gets its own panel."""
        low, grades = self.functions.low, 4.0 ** -np.arange(_GRADES)
        towards_low = (self._median - low) * grades if low == 0 else grades[:0]
        left = self._median - (self._median - self._marks[0]) * 2.0 ** np.arange(1, _GRADES)
        doubling = self._median * 2.0 ** np.arange(1, _DOUBLINGS)
        edges = np.concatenate(
            [self._marks, towards_low, left, doubling[doubling < self._marks[-1]], self._doublings]
        )
        return np.unique([start, *edges[(edges > start) & (edges < stop)], stop])

    def _stop(self) -> tuple[float, list[tuple[float, float]]]:
        if self.high is not sp.oo:
            return self._sliver(self.functions.high, self.functions.above)
        far = self._doublings
        alive = np.flatnonzero(self.functions.at(far) * far > NEGLIGIBLE)
        return float(far[min(alive[-1] + 1 if alive.size else 0, far.size - 1)]), []

    @cached_property
    def _fitted(self) -> tuple[Measure, float]:
        """The measure, and the gap between its mass and 1."""
        (start, first), (stop, last) = self._sliver(self.functions.low, self.functions.below), self._stop()
        panels = Panels.fit(self._values, self._first_edges(start, stop))
        points, weights = np.array(first + last).reshape(-1, 2).T
        kinks = tuple(end for end in (self.functions.low, self.functions.high) if 0 < end < np.inf)
        measure = Measure(points, weights, (panels,), kinks)
        return measure, self.functions.gap(float(measure.rule()[1].sum()))

    def measure(self) -> Measure:
        return self._fitted[0]

    def _relative_error(self) -> float:
        return 2 * self._fitted[1] + 1e-14

    @cached_property
    def _ends(self) -> list[End]:
        start = self.floats.edges[0]
        height, next_height = self.functions.at(np.array([start, start / 2]))
        if self.low != 0 or height == 0:
            return super()._ends
        decay = next_height / height / 2
        mass = height * start / max(-np.log2(max(decay, 1e-300)), 1e-3)
        return [End(start, 0.5, mass, decay), *super()._ends]

    def _moment_in_floats(self, k: int) -> tuple[float, float]:
        # The measure ends where its mass is negligible, but a heavy tail adds to a moment far beyond that.
        stop = self.floats.edges[-1]
        value, error = (float(each[0]) for each in self._below_in_floats(k, np.array([self.tail.end])))
        if self.high is sp.oo:
            edges = np.append(stop, self._doublings[self._doublings > stop])
            rough, fine = (
                self._by_gauss(k, each)
                for each in (edges, np.union1d(edges, edges[:-1] + np.diff(edges) / 2))
            )
            value, error = value + fine, error + abs(fine - rough) + 1e-12 * fine
        rest, doubt = self.tail.beyond(k, value, repr(self))
        return value + rest, error + doubt

    def inverse_moment(self, k: int) -> sp.Expr | None:
        """∞ if the tail of 1/V shows that. A finite one is left to `expect`."""
        if self.low != 0:
            return None
        centre = 1 / self._median
        tail = Tail.of(lambda y: self.functions.at(1 / y) / y**2, centre, centre, _DOUBLINGS)
        return sp.oo if tail.diverges(k) else None

    def _by_gauss(self, k: int, edges: Array) -> float:
        points, weights = gauss(edges)
        return power_sum(k, points, weights * self.functions.at(points)) if points.size else 0.0

    def _below_in_floats(self, k: int, x: Array) -> Reading:
        (panels,) = self.floats.densities
        edges = panels.edges
        inside, index = np.clip(x, edges[0], edges[-1]), locate(edges, x)[0]
        with np.errstate(over="ignore", invalid="ignore"):
            points, weights = gauss(edges)
            whole = np.append(0, np.cumsum((weights * self._at_nodes * points**k).sum(1)))
            points, weights = (each[:, 0] for each in gauss(np.column_stack([edges[index], inside])))
            value = whole[index] + (weights * panels(points) * points**k).sum(1)
            error = (
                np.append(0, np.cumsum(panels.defects * edges[1:] ** k))[index]
                + panels.defects[index] * inside**k
            )
            error += 2e-16 * inside ** (k + 1) * np.abs(panels(inside))  # from the rounding of x itself
        for point, mass in zip(self.floats.points, self.floats.weights, strict=True):
            ends = (self.functions.low, edges[0]) if point < edges[0] else (edges[-1], self.functions.high)
            value += mass * point**k * (x >= point)
            # Inside a sliver all its mass is in doubt. Beyond it, only where in the sliver the mass lies.
            spread = ends[1] ** k - ends[0] ** k
            error += mass * np.where(x < ends[1], ends[1] ** k * (x > ends[0]), _SLIVER**0.5 * spread)
        error += np.where(x < edges[0], x**k * edges[0] * self.functions.at(edges[0]), 0)
        return value, error + np.abs(value) * self._relative_error()

    @cached_property
    def _at_nodes(self) -> Array:
        return self.functions.at(gauss(self.floats.edges)[0])

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        inside = (self.low, self._below(k))
        return [Pieces.of(inside) if self.high is sp.oo else Pieces.of(inside, (self.high, self.moment(k)))]

    @cached_property
    def _density(self) -> Callable[..., sp.Expr]:
        def floats(x: Array) -> Reading:
            value, error = self._values(np.asarray(x, float))
            return value, error + value * self._relative_error()

        return estimate("f_Y", f"the density of {self!r}, as SciPy gives it", floats)

    def _slope(self, k: int, x: sp.Expr) -> sp.Expr:
        return x**k * self._density(x)

    @cached_property
    def _sampler(self) -> Callable[["Generator", int], Array]:
        return self.floats.sampler(0.0)

    def sample(self, rng: "Generator", size: int) -> Array:
        """From the fitted density, since for many laws SciPy solves an equation for each draw."""
        return self._sampler(rng, size)
