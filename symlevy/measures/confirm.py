"""A value from the line and from the lattice, each refined and extrapolated. Its error covers their gap."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import exp, factorial, log2
from typing import NamedTuple

import numpy as np

from symlevy.measures.grids import DAMPING, PERIOD, Grid, Lattice, Line
from symlevy.measures.measure import Array

FINE, COARSE = 1e-11, 1e-3  # relative errors at which refinement stops
GLANCE = 1e-2  # the same for a search, whose result is checked later. It starts on coarser grids
_ENOUGH = 2e-7, 1e-6  # relative errors that are worth the greater budgets
# Work is counted in cells times transforms, and not by a clock, so that every machine gives the same digits.
# A grid of the first budget takes about half a second, and the others are for results short of six digits.
_BUDGETS = np.array([300_000, 1_200_000, 2_600_000])
_LEAST, _MOST = 12, 18  # log₂ of the cells of a finest grid
_LEVELS = 5  # that one estimate looks at
_SAFETY = 4  # the tests hold this against true errors
# The powers of h that are removed: none for a spectral or an erratic error, (2, 2) for h²·log h, and (1, 2)
# exactly at a kink.
_ORDERS = ((), (2,), (2, 2), (2, 3), (2, 4), (1, 2))
_ROUNDING, _RELATIVE = 1.5e-15, 2e-13  # of the terms that cancel, and of the result: the most seen, doubled
_ALIAS = exp(-PERIOD * DAMPING)  # the weight of the function one period further on
_STENCIL = np.arange(-3, 5)

Reading = tuple[Array, Array]  # values and their absolute errors


class Level(NamedTuple):
    """What one grid gives: values, the error that no refinement removes, other doubts, and its work."""

    value: Array
    noise: Array
    work: float
    doubt: Array | float = 0


def _extrapolated(values: Sequence[Array]) -> tuple[Array, Array]:
    """The extrapolation that has changed least over the last levels, and that change."""
    options = []
    for orders in _ORDERS:
        column = np.array(values)
        for order in orders:
            column = column[1:] + (column[1:] - column[:-1]) / (2**order - 1)
        steps = np.abs(np.diff(column, axis=0))
        options.append((column[-1], np.maximum(steps[-1], steps[-2] / (8 if orders else 4))))
    value, change = map(np.array, zip(*options, strict=True))
    best = np.argmin(np.nan_to_num(change, nan=np.inf), axis=0)[None]
    return np.take_along_axis(value, best, 0)[0], np.take_along_axis(change, best, 0)[0]


def confirmed(
    read: Callable[[type[Grid], int], Level], tolerance: float, grains: float = 0, floor: Array | float = 0
) -> Reading:
    """Values and their errors, from cells that are fine enough for a ripple with `grains` periods.

    Each value is the first that is good enough, so it does not depend on the others that are asked with it.
    An error below `floor` is always enough.
    """
    read, value, error = cache(read), np.zeros(()), np.full((), np.inf)
    done = np.zeros((), bool)
    for level in range(_LEAST - 2 * (tolerance >= GLANCE), _MOST + 1):
        sizes = [2**each for each in range(level - _LEVELS + 1, level + 1)]
        with np.errstate(all="ignore"):
            (line, one), (lattice, other) = (
                _extrapolated([read(kind, size).value for size in sizes]) for kind in (Line, Lattice)
            )
            last = [read(kind, sizes[-1]) for kind in (Line, Lattice)]
            noise = np.maximum(last[0].noise, last[1].noise)
            gap = _SAFETY * np.max([np.abs(line - lattice), one, other / _SAFETY], axis=0) + last[1].doubt
            gap, size = np.nan_to_num(gap, nan=np.inf), np.abs(line)
            value, error = np.where(done, value, line), np.where(done, error, gap + noise)
            seen = 8 * grains <= sizes[-1]
            good = seen & (gap <= np.maximum(tolerance * size, np.maximum(floor, 4 * noise)))
            budget = _BUDGETS[np.maximum(sum(~(gap <= each * size) for each in _ENOUGH), not seen)]
            done = done | good | (2 * last[0].work > budget)
        if done.all():
            break
    return value, error


def range_for(x: Array | float, unit: float, ratio: int = 4) -> Array:
    """The end of the grid for each x. It depends on x alone, so results do not depend on earlier calls."""
    return np.asarray(unit * float(ratio) ** np.ceil(np.log2(x / unit) / log2(ratio) - 1e-12))


def _interpolated(table: Array, place: Array) -> Array:
    start = np.clip(np.floor(place).astype(int), 3, None)
    t = (place - start)[:, None, None] - _STENCIL
    gaps = _STENCIL[:, None] - _STENCIL
    weights = np.where(gaps == 0, 1, t / np.where(gaps == 0, 1, gaps)).prod(axis=2)
    return np.asarray((weights * table[start[:, None] + _STENCIL]).sum(axis=1))


class _Table(NamedTuple):
    values: dict[int, Array]
    sigma: float
    noise: float
    relative: float
    work: float


class Inverse:
    """x ↦ the measure of [0, x] and its repeated integrals, for the measure that `transform` puts on a grid.

    Sums of jobs may ripple with the period `grain`. Both routes would step over that, so the cells are made
    finer. Where they cannot be, the error covers the ripple.
    """

    def __init__(
        self,
        transform: Callable[[Grid], tuple[Array, float]],
        orders: Sequence[int],
        grain: float,
        unit: float,
    ) -> None:
        """`transform` also gives the size of the terms that cancelled in it. Nodes fall on `unit`."""
        self._transform, self._orders, self._grain, self._unit = transform, orders, grain, unit
        self._tables = cache(self._tabulate)

    def _tabulate(self, kind: type[Grid], top: float, cells: int, tilt: float) -> _Table:
        grid = kind(top, cells, tilt)
        transform, size = self._transform(grid)
        tables = {order: grid.integrated(transform, order) for order in self._orders}
        return _Table(
            tables, grid.sigma, _ROUNDING * size, _RELATIVE + 20 * grid.ledger.defect, grid.ledger.work
        )

    def on(
        self,
        top: float,
        x: Array,
        order: int,
        tolerance: float,
        floor: Array | float = 0,
        tilt: float = 0.0,
        offset: Array | float = 0,
    ) -> Reading:
        """From grids that end at `top`, with `offset` added."""
        return confirmed(
            partial(self._read, top, x, order, offset, tilt), tolerance, top / self._grain, floor
        )

    def _read(
        self,
        top: float,
        x: Array,
        order: int,
        offset: Array | float,
        tilt: float,
        kind: type[Grid],
        cells: int,
    ) -> Level:
        table, place = self._tables(kind, top, cells, tilt), x / top * cells
        value = _interpolated(table.values[order], place) + offset
        noise = table.noise * np.exp(table.sigma * x) * (top / DAMPING) ** (order - 1)
        noise += (order > 1) * _ALIAS * (x + PERIOD * top) ** (order - 1) / factorial(order - 1)

        def mass_within(reach: int) -> Array:
            return _interpolated(table.values[1], place + reach) - _interpolated(
                table.values[1], place - reach
            )

        doubt: Array | float = 0
        if kind is Lattice and order == 1:  # at an atom both routes settle on the middle of the jump
            near, far = mass_within(4), mass_within(8)
            jump = np.where(np.abs(far) < 1.5 * np.abs(near), np.abs(2 * near - far), 0)
            doubt = jump * (jump > 8 * noise)
        if kind is Lattice and 2 * top > cells * self._grain:  # the ripple is at most the mass in a period
            in_period = np.abs(mass_within(8)) * self._grain * cells / (16 * top)
            doubt = doubt + in_period * (self._grain / 6) ** (order - 1)
        return Level(value, noise + table.relative * np.abs(value), table.work, doubt)

    def __call__(self, x: Array, order: int, tolerance: float, floor: Array | float = 0) -> Reading:
        """At positive finite points."""
        value, error, tops = np.empty(x.size), np.empty(x.size), range_for(x, self._unit)
        for top in np.unique(tops):
            own = tops == top
            value[own], error[own] = self.on(float(top), x[own], order, tolerance, (floor + 0 * x)[own])
        return value, error
