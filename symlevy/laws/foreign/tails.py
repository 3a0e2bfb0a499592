"""Which moments of a law are finite, judged from its density as far out as floats can follow it."""

from dataclasses import dataclass

import numpy as np

from symlevy.errors import PrecisionError
from symlevy.laws.foreign.functions import Function
from symlevy.measures.measure import Array

_TINY = 1e-280  # a density below this is about to lose digits to underflow
_FADED = 1e-260  # a density that stops below this has underflowed, as a light tail does
_UNSEEN = 1e-16  # a mass that is lost in the rounding of 1
_LEAST_MARGIN = 0.1  # of the index over an order. Less may still fall to 0, as for a power with a logarithm
_STEADY = 1e-6  # the change in the exponent over two doublings, up to which the tail is taken for a power
_NOISE = 1e-11  # of an exponent that is found from two rounded values
_SPENT = 1e-4  # the share of a moment, beyond the last point, that may go into its error
_HALVINGS = 12  # to place the point at which the density gives out, within a 4,000th of a doubling


def _reach(density: Function, centre: float, spread: float, doublings: int) -> float:
    """The greatest distance from `centre`, of those tried, at which the density has all its digits."""
    distances = spread * 2.0 ** np.arange(doublings + 1)
    alive = np.flatnonzero(density(centre + distances) > _TINY)
    reach = float(distances[alive[-1]]) if alive.size else 0.0
    if reach < distances[-1]:
        step = reach or spread
        for _ in range(_HALVINGS):
            step /= 2
            reach += step if density(np.array([centre + reach + step]))[0] > _TINY else 0
    return reach or spread


@dataclass(frozen=True)
class Tail:
    """At `end` the density is `height`, and falls like x^−(index + 1). `drift` is how much `index` varies.

    A tail is `broken` if SciPy's values stop abruptly. Its formula may have overflowed, or the law may end.
    """

    end: float
    height: float = 0.0
    index: float = np.inf
    drift: float = 0.0
    broken: bool = False

    @staticmethod
    def of(density: Function, centre: float, spread: float, doublings: int) -> "Tail":
        """Follow the density from `centre`, in distances that double from `spread`."""
        reach = _reach(density, centre, spread, doublings)
        last = density(np.array([centre + reach]))[0]
        broken = bool(reach < spread * 2.0**doublings and last > _FADED)
        # The last values before an overflow are often wrong, so they are dropped if they do not matter.
        if broken and density(np.array([centre + reach / 4]))[0] * reach < _UNSEEN:
            reach /= 4
        points = centre + reach / np.array([8, 4, 2, 1])
        heights = np.maximum(density(points), _TINY)
        indices = -np.diff(np.log(heights)) / np.diff(np.log(points)) - 1
        return Tail(float(points[-1]), float(heights[-1]), float(indices[-1]), float(np.ptp(indices)), broken)

    @property
    def is_power(self) -> bool:
        """A power that breaks off while it still has visible mass is more likely a law that ends there."""
        return self.drift < _STEADY and not (self.broken and self.height * self.end > _UNSEEN)

    def diverges(self, k: int) -> bool:
        """Whether E V^k is infinite. An index that cannot be told from k counts as k."""
        return self.is_power and self.index - k <= _NOISE + self.drift

    def beyond(self, k: int, within: float, name: str) -> tuple[float, float]:
        """E[V^k; V > end] and its error, if it is finite. `within` is the rest of the moment."""
        if self.height == 0:
            return 0.0, 0.0
        margin = self.index - k
        size = float(np.exp(min(np.log(self.height) + (k + 1) * np.log(self.end), 700)))
        if self.is_power:
            doubt = 1 if self.broken else _STEADY + 4 * (_NOISE + self.drift) / margin
            return size / margin, doubt * size / margin
        if margin > _LEAST_MARGIN and size / margin < _SPENT * within:
            return 0.0, 4 * size / margin
        raise PrecisionError(
            f"SciPy's values do not tell whether the moment of order {k} of {name} is finite. Give its "
            "formula with Density, or its upper end if it has one."
        )


def power_sum(k: int, points: Array, weights: Array) -> float:
    """Σ weight·point^k, where point^k alone may overflow."""
    with np.errstate(all="ignore"):
        root = points ** (k / 2)
        return float(np.sum(np.where(weights > 0, weights * root * root, 0)))
