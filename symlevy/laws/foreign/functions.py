"""What is used of a SciPy law that has no closed form here. Its own moments are never used."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symlevy.errors import InputError
from symlevy.measures.measure import Array

Function = Callable[[Array], Array]
# A total probability that misses 1 by more than this is no rounding error of SciPy's, or of our quadrature.
_MAX_GAP = 1e-7


def quietly(function: Function, points: Array | float) -> Array:
    """The values, with nan where there is none. Far in a tail, SciPy's formulas overflow and warn."""
    points = np.asarray(points, float)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return np.array(function(points), float)
    except ArithmeticError:
        if points.ndim == 0:
            return np.array(np.nan)
        return np.array([quietly(function, point) for point in points])


def rounding(values: Array) -> Array:
    """The error assumed of SciPy's values. Most are an exponential, whose error grows with its argument."""
    return np.asarray(values * (1e-14 + 1e-15 * np.abs(np.log(np.maximum(values, 1e-300)))))


@dataclass(frozen=True, eq=False)
class Functions:
    """A law on [low, high]. For a discrete law, `density` gives the probabilities."""

    name: str
    low: float
    high: float
    density: Function
    below: Function  # P(V ≤ x)
    above: Function  # P(V > x)
    quantile: Function

    def __repr__(self) -> str:
        return self.name

    def at(self, points: Array | float) -> Array:
        """The density, with 0 where SciPy gives no number. The total probability shows if that matters."""
        values = quietly(self.density, points)
        if (values < -_MAX_GAP).any():
            raise InputError(f"{self.name} has a negative density or probability. Correct its formula.")
        return np.where(np.isfinite(values) & (values > 0), values, 0)

    def gap(self, total: float) -> float:
        """How far the total probability is from 1, which shows the error of SciPy's values."""
        if not abs(total - 1) <= _MAX_GAP:
            raise InputError(
                f"By SciPy's values, {self.name} has the total probability {total:.9g}, not 1. Correct the "
                "law, or give its formula with Density or Discrete."
            )
        return abs(total - 1)


def check_support(name: str, low: Array, high: Array) -> None:
    """SciPy takes any parameters, and gives the support nan where they are invalid."""
    if np.ndim(low) or np.ndim(high):
        raise InputError(f"{name} is an array of laws. Give one number for each parameter.")
    if not low <= high:
        raise InputError(f"{name} has parameters that SciPy does not allow. See its documentation for them.")


def check_not_negative(name: str, low: float) -> None:
    if low < 0:
        raise InputError(
            f"{name} takes negative values, from {low:g}, but sizes and times cannot. Shift it, or truncate "
            "it at 0, as truncnorm does."
        )
