"""Expectations over a law that is known only on grids."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy  # which loads `scipy.special` only if it is used

from symlevy.measures.grids import MARGIN, Grid
from symlevy.measures.measure import Array

_MAX_RANGES = 12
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


def rule(
    law: Callable[[Grid], Array], grid: Grid, end: float, cuts: Sequence[float]
) -> tuple[Array, Array, int]:
    """Points up to `end` and their weights, from `grid` and from ranges that grow fourfold beyond it.

    The third result is how many points, at the end, come from a last range that did not reach `end`.
    """
    parts, left = [], 1.0
    for index in range(_MAX_RANGES):
        last = end <= grid.top
        points, weights = grid.cloud(1 - law(grid), end if last else MARGIN * grid.top, cuts)
        share = (1 if last else _window(points / grid.top)) - (_window(4 * points / grid.top) if index else 0)
        parts.append((points, weights * share))
        left -= parts[-1][1].sum()
        if last or abs(left) < _SPENT:
            break
        grid = grid.over(4 * grid.top)
    else:
        last = False
    points, weights = map(np.concatenate, zip(*parts, strict=True))
    return points, weights, 0 if last or not index else parts[-1][0].size
