"""Expectations over a law that is known only on grids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # which loads `scipy.special` only if it is used

from symlevy.measures.confirm import Level, Reading, confirmed
from symlevy.measures.grids import MARGIN, Grid
from symlevy.measures.measure import Array

_MAX_RANGES = 12
_FAR_OCTAVES = 60  # over which a function is looked at beyond the last range
_RELATIVE, _ABSOLUTE = 1e-13, 1e-14  # rounding errors of a cloud: of each weight, and of its whole mass
_SPENT = 1e-13  # the mass that may be left beyond the last range


def _window(x: Array) -> Array:
    """A smooth step from 1 below 1/2 to 0 at the grid's margin."""
    return np.asarray(scipy.special.erfc((x - 0.85) / 0.066) / 2)


def continued(f: Callable[[Array], Array], points: Array) -> Array:
    """f, reflected through its value at 0. Grids spill mass below 0, and a corner there would cost digits."""
    values, below = np.array(f(np.abs(points))), points < 0
    if below.any():
        values[..., below] = 2 * np.asarray(f(np.zeros(1))) - values[..., below]
    return values


def _in_range(
    law: Callable[[Grid], Array], grid: Grid, is_first: bool, end: float, cuts: Sequence[float]
) -> tuple[Array, Array]:
    """The points and weights of one range. Smooth windows share the law between ranges that grow fourfold."""
    is_last = end <= grid.top
    # Beyond the first range the mass at 0 does not count, and a complement keeps more digits without it.
    points, weights = grid.cloud(is_first - law(grid), end if is_last else MARGIN * grid.top, cuts)
    above = 1 if is_last else _window(points / grid.top)
    return points, weights * (above - (0 if is_first else _window(4 * points / grid.top)))


def rule(law: Callable[[Grid], Array], grid: Grid, end: float, cuts: Sequence[float]) -> tuple[Array, Array]:
    """Points up to `end` and their weights, from `grid` and from ranges beyond it, for a bounded function."""
    parts, left = [], 1.0
    for index in range(_MAX_RANGES):
        parts.append(_in_range(law, grid, index == 0, end, cuts))
        left -= parts[-1][1].sum()
        if end <= grid.top or abs(left) < _SPENT:
            break
        grid = grid.over(4 * grid.top)
    points, weights = map(np.concatenate, zip(*parts, strict=True))
    return points, weights


@dataclass(frozen=True)
class GridMean:
    """The mean of f, which gives values and errors on arrays, bends at `cuts` and is 0 beyond `end`."""

    law: Callable[[Grid], Array]
    f: Callable[[Array], Reading]
    cuts: Sequence[float]
    end: float

    def _values(self, points: Array) -> Array:
        found = continued(lambda v: np.array(np.broadcast_arrays(*self.f(v))), points)
        return np.where(np.isfinite(found), found, 0)

    def _read(self, top: float, is_first: bool, kind: type[Grid], cells: int) -> Level:
        """One range's share in the mean, in the mass and in the second moment."""
        grid = kind(top, cells)
        points, weights = _in_range(self.law, grid, is_first, self.end, self.cuts)
        terms, errors = self._values(points)
        rows = np.array([terms, 1 + 0 * points, points**2])
        noise = _RELATIVE * (np.abs(rows) @ np.abs(weights)) + _ABSOLUTE * np.abs(rows).max(axis=1, initial=0)
        noise[0] += np.abs(errors) @ np.abs(weights)
        return Level(rows @ weights, noise, grid.ledger.work)

    def _rest(self, top: float, left: Array) -> float:
        """A bound on the mean beyond the range that ends at `top`, from the mass and second moment left."""
        far = top / 2 * 2.0 ** np.arange(0, _FAR_OCTAVES, 0.5)
        far = far[far <= self.end]
        sizes = np.abs(self._values(far)[0])
        return float(min(sizes.max() * left[0], (sizes / far**2).max() * left[1]))

    def __call__(self, top: float, square: float, grain: float, tolerance: float) -> tuple[Array, float]:
        """The mean and its error, from ranges that start at `top`. `square` is the law's second moment.

        Rounding errors grow with the range, so the ranges stop once what is left is no greater than those.
        """
        total, doubt, best = np.zeros(3), np.zeros(3), (np.zeros(()), np.inf)
        for index in range(_MAX_RANGES):
            # A smooth function does not see the law's ripple.
            bends = any((top / 8 if index else 0) < cut <= MARGIN * top for cut in (*self.cuts, self.end))
            floor = np.array([tolerance * abs(total[0]), np.inf, np.inf])
            value, error = confirmed(
                partial(self._read, top, index == 0), tolerance, bends * top / grain, floor
            )
            total, doubt = total + value, doubt + error
            left = np.abs(np.array([1, square]) - total[1:]) + doubt[1:]
            rest = 0.0 if self.end <= top else self._rest(top, left)
            best = min(best, (total[0], float(doubt[0] + rest)), key=lambda each: each[1])
            if rest <= max(tolerance * abs(total[0]), 4 * doubt[0]) or doubt[0] > best[1]:
                break
            top *= 4
        return best
