"""Two ways to compute with measures on [0, ∞), which share no approximation.

On a `Line`, a measure is its true Laplace transform along a vertical line, and a filtered Fourier series
inverts it. On a `Lattice`, each size is shared among four nodes, which keeps three moments, and the FFT
compounds the result exactly. Either way a sum of variables is a product of arrays. Laws are held as
complements, 1 − E e^{−sV}, because those keep their digits at small s.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import fft

from symlevy.measures.fourier import spectrum
from symlevy.measures.measure import Array, Measure, gauss

PERIOD = 8  # of the Fourier series, in units of `top`
DAMPING = 5.0  # so that aliasing is e^−40 of the function, and rounding errors grow by e^5
MARGIN = 1.25  # mass beyond this multiple of `top` cannot reach back to it
_SPILL = 128  # cells over which the filter spreads a point, to 1e-14 of its mass
_KEPT_BYTES = 2**26  # about what the grids of one solution take
_DIRECT = 4  # so few atoms are summed without an FFT


@dataclass
class Ledger:
    """What a grid and those made from it have cost, and the relative error of the densities on them."""

    work: float = 0
    defect: float = 0


_kept: dict[Hashable, tuple[Array, Ledger]] = {}  # from the least to the most recently used


class Grid(ABC):
    """`cells` steps from 0 to `top`. A `tilt` weighs x by e^{tilt·x}, so that a far tail keeps its digits."""

    analytic: bool  # whether a closed transform may stand for a law

    def __init__(self, top: float, cells: int, tilt: float = 0.0, ledger: Ledger | None = None) -> None:
        self.top, self.cells, self.tilt = top, cells, tilt
        self.h, self.size, self.sigma = top / cells, PERIOD * cells, DAMPING / top - tilt
        self.reach = top * (PERIOD if tilt else MARGIN)
        self.ledger = ledger or Ledger(cells)
        self._known: dict[int, tuple[object, Array]] = {}

    def over(self, top: float) -> "Grid":
        """A grid of the same kind and size on another range, with no tilt."""
        return type(self)(top, self.cells, 0.0, self.ledger)

    def scaled(self, factor: float) -> "Grid":
        """The same grid in other units."""
        return (
            self
            if factor == 1
            else type(self)(self.top * factor, self.cells, self.tilt / factor, self.ledger)
        )

    def once(self, key: object, make: Callable[[], Array]) -> Array:
        if id(key) not in self._known:
            self._known[id(key)] = key, make()
            self.ledger.work += self.cells / 2
        return self._known[id(key)][1]

    def kept(self, key: Hashable, make: Callable[[], Array]) -> Array:
        """An array that equal grids share. Each is charged its work, so no result depends on earlier ones."""
        whole = key, type(self), self.top, self.cells, self.tilt
        if whole in _kept:
            array, spent = _kept.pop(whole)
            self.ledger.work += spent.work
            self.ledger.defect = max(self.ledger.defect, spent.defect)
        else:
            before, array = self.ledger.work, make()
            spent = Ledger(self.ledger.work - before, self.ledger.defect)
        _kept[whole] = array, spent
        while sum(each.nbytes for each, _ in _kept.values()) > _KEPT_BYTES:
            del _kept[next(iter(_kept))]
        return array

    @cached_property
    def line(self) -> Array:
        return self.sigma + 2j * np.pi / (PERIOD * self.top) * np.arange(self.size // 2 + 1)

    @property
    @abstractmethod
    def s(self) -> Array:
        """What stands for α in a closed formula."""

    @property
    @abstractmethod
    def integral(self) -> Array:
        """What stands for 1/α."""

    @abstractmethod
    def transform(self, points: Array, weights: Array) -> Array:
        """Σ weight·e^{−s·point}, over the points within reach."""

    @abstractmethod
    def _of_tail(self, points: Array, weights: Array) -> Array:
        """The complement of a measure, from a quadrature rule for its tail function."""

    @abstractmethod
    def _kernel(self, order: int) -> Array:
        """What stands for α^−order in the last step, with the 1/h of a Fourier series."""

    def _of_atoms(self, points: Array, weights: Array) -> Array:
        return weights.sum() - self.transform(points, weights)

    def complement(self, measure: Measure) -> Array:
        """∫ (1 − e^{−sy}) measure(dy)."""
        starts = [density.edges[0] for density in measure.densities]
        masses = [density.tail(density.edges[0]) for density in measure.densities]
        result = self._of_atoms(np.append(measure.points, starts), np.append(measure.weights, masses))
        for density in measure.densities:
            result = result + self._of_tail(*density.tail.by_cells(self.h, self.reach))
        self.ledger.defect = max(self.ledger.defect, float(measure.defect()))
        return result

    def _undamped(self, series: Array, first: int, last: int) -> Array:
        self.ledger.work += self.cells / 3
        index = np.arange(first, last)
        return fft.irfft(series, self.size)[index] * np.exp(self.sigma * self.h * index)

    def masses(self, transform: Array) -> Array:
        """The mass at each node up to `top`."""
        return self._undamped(transform * self._kernel(0), 0, self.cells + 1)

    def integrated(self, transform: Array, order: int) -> Array:
        """At each node up to a little past `top`: the measure of [0, x], integrated order − 1 times more."""
        return self._undamped(transform * self._kernel(order), 0, self.cells + 16)

    def cloud(self, transform: Array, end: float, cuts: Iterable[float] = ()) -> tuple[Array, Array]:
        """Signed weights at points up to `end`, for functions that are smooth between the cuts."""
        first, end = -_SPILL, min(end, self.reach - 2 * _SPILL * self.h * bool(self.tilt))
        weights = self._undamped(transform * self._kernel(0), first, int(end / self.h) + 4)
        nodes = np.arange(first, first + weights.size, dtype=float)
        places = np.array([cut / self.h for cut in (*cuts, end) if 0 < cut <= end])
        near = np.isin(nodes, np.floor(places)[:, None] + np.arange(-1, 3))
        points, masses = [nodes[~near]], [weights[~near]]
        for node, weight in zip(nodes[near], weights[near], strict=True):
            # Beside a cut, a node's mass is spread as cubic interpolation of the density would spread it.
            edges = np.unique(np.clip([*range(-2, 3), *(places - node)], -2, 2))
            t, w = (each.ravel() for each in gauss(edges))
            d = np.abs(t)
            points.append(node + t)
            masses.append(weight * w * (1 - d) * (2 - d) * np.where(d < 1, (1 + d) / 2, (3 - d) / 6))
        where, mass = np.concatenate(points) * self.h, np.concatenate(masses)
        return where[where <= end], mass[where <= end]


class Line(Grid):
    analytic = True

    @property
    def s(self) -> Array:
        return self.line

    @cached_property
    def integral(self) -> Array:
        return 1 / self.line

    def transform(self, points: Array, weights: Array) -> Array:
        points, weights = points[points <= self.reach], weights[points <= self.reach]
        if points.size <= _DIRECT:
            return sum(
                (w * np.exp(-p * self.line) for p, w in zip(points, weights, strict=True)), 0j * self.line
            )
        self.ledger.work += self.cells + points.size / 8
        damped = weights * np.exp(-self.sigma * points)
        return spectrum(points / (PERIOD * self.top), damped, self.size // 2)

    def _of_atoms(self, points: Array, weights: Array) -> Array:
        if points.size > _DIRECT:
            return super()._of_atoms(points, weights)
        pairs = zip(np.minimum(points, self.reach), weights, strict=True)
        return sum((-w * np.expm1(-p * self.line) for p, w in pairs if p), 0j * self.line)

    def _of_tail(self, points: Array, weights: Array) -> Array:
        return self.line * self.transform(points, weights)

    @cached_property
    def _filter(self) -> Array:
        """It falls to the rounding unit at the last frequency."""
        return np.exp(-36 * np.square(np.square(np.square(np.linspace(0, 1, self.line.size)))))

    def _kernel(self, order: int) -> Array:
        return self._filter * self.integral**order / self.h if order else self._filter


def _cubic(t: Array) -> list[Array]:
    """Lagrange's weights for the nodes −1, 0, 1 and 2."""
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return [inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)]


def _cubic_slopes(t: Array) -> list[Array]:
    """The same for the slope, as weights of the three differences between those nodes."""
    last = (3 * t * t - 1) / 6
    first = last - t + 0.5
    return [first, 1 - first - last, last]


class Lattice(Grid):
    analytic = False

    @cached_property
    def _step(self) -> Array:
        """1 − z, for the delay z of one cell."""
        return -np.expm1(-self.h * self.line)

    @cached_property
    def s(self) -> Array:
        """The backward difference of second order, which keeps the right half-plane in itself."""
        return self._step * (1 + self._step / 2) / self.h

    @cached_property
    def integral(self) -> Array:
        """The trapezoidal rule."""
        return self.h * (1 / self._step - 0.5)

    def _series(self, masses: Array) -> Array:
        """Σ mass·z^j, from j = −1."""
        masses = masses[: self.size]
        damped = np.zeros(self.size)
        damped[: masses.size] = masses * np.exp(-self.sigma * self.h * np.arange(-1, masses.size - 1))
        return np.asarray(fft.rfft(np.roll(damped, -1)))

    def _shared(self, points: Array, weights: Array, shares: Callable[[Array], list[Array]]) -> Array:
        """The masses from node −1 on. The `shares` of a point start at the node before its cell."""
        place = points / self.h
        cell = np.maximum(np.floor(place), 0)  # the little that lies below 0 is extrapolated
        index, masses = cell.astype(int), np.zeros(int(cell.max(initial=0)) + 4)
        for i, share in enumerate(shares(place - cell)):
            masses[i : i + masses.size - 3] += np.bincount(index, weights * share, masses.size - 3)
        return masses

    def transform(self, points: Array, weights: Array) -> Array:
        return self._series(self._shared(points[points <= self.reach], weights[points <= self.reach], _cubic))

    def _of_atoms(self, points: Array, weights: Array) -> Array:
        masses = self._shared(np.minimum(points, self.reach), weights, _cubic)
        above = np.cumsum(masses[:0:-1].astype(np.longdouble))[::-1].astype(float)
        above[0] = -masses[0]
        return self._step * self._series(above)

    def _of_tail(self, points: Array, weights: Array) -> Array:
        return self._step / self.h * self._series(self._shared(points, weights, _cubic_slopes))

    def _kernel(self, order: int) -> Array:
        if order < 2:
            return (self.integral / self.h) ** order
        return self.h * (1 - self._step) / self._step**2 * self.integral ** (order - 2)


class Axis(Line):
    """A few points of the negative real axis, where a transform tells how fast a tail falls."""

    analytic = False  # a closed formula goes on past its poles, where the transform is infinite

    def __init__(self, top: float, rates: Array) -> None:
        super().__init__(top, 256, float(rates.max()))
        self.line, self.reach = -rates + 0j, np.inf

    def over(self, top: float) -> Grid:
        return Lattice(top, 1024)

    def scaled(self, factor: float) -> Grid:
        return Axis(self.top * factor, -self.line.real / factor)

    def transform(self, points: Array, weights: Array) -> Array:
        return np.array([weights @ np.exp(-s * points) for s in self.line.real]) + 0j

    def complement(self, measure: Measure) -> Array:
        points, weights = measure.rule()
        return np.array([-weights @ np.expm1(-s * points) for s in self.line.real]) + 0j


def times(first: Array, second: Array) -> Array:
    """The complement of a sum, from those of its two terms."""
    return first + second - first * second
