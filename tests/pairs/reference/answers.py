"""The reference's answers. Each is refined until its resolutions agree, and has an error."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq

from . import workload
from .cycle import AlwaysOn, Cycle
from .system import System

# The finest resolution has 65,536 modes, and takes a second or two.
RESOLUTIONS = 5
# Rounding does not show in the gap between resolutions. These relative errors allow for it, on a lattice
# and off one. test_reference.py holds them against values that are known to more digits.
LATTICE_ROUNDING, SMOOTH_ROUNDING = 2e-13, 2e-11
# Refinement stops once the gaps add no more than this many times the rounding.
ENOUGH = 4
# If the error falls by a fifth or more with each resolution, what is left is under 4 times the last gap.
# The gap before it counts a little too, in case the last is small by chance.
LAST_GAP, EARLIER_GAP = 4, 1 / 16
# A sequence that ends with few digits may fall more slowly than that, as where fixed jobs meet a level
# beside a gamma process. Against quadrature its error was then twice the estimate.
FEW_DIGITS, SLOW = 6, 10


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float

    @property
    def digits(self):
        """How many significant digits the error leaves."""
        if self.error == 0:
            return math.inf
        return math.log10(abs(self.value) / self.error) if self.value else 0.0


def _last_of(values):
    older, old, new = values[-3:]
    return Estimate(float(new), float(LAST_GAP * abs(new - old) + EARLIER_GAP * abs(old - older)))


def _limit_of(values):
    """The best of the sequence and of its extrapolations by Richardson's rule.

    Those serve where the level of a threshold or a tail meets a jump of a density, so that the error is a
    series in the width of the blur.
    """
    values, estimates = np.array(values), []
    while len(values) >= 3:
        estimates.append(_last_of(values))
        values = values[1:] + np.diff(values) / (2 ** len(estimates) - 1)
    return min(estimates, key=lambda estimate: estimate.error)


class Reference:
    """The answers for the keys of a model file. They follow its `rate`, if it has one."""

    def __init__(self, keys, constructors=()):
        self.system = system = System(keys, constructors)
        kind = Cycle if system.rule else AlwaysOn
        self._cycle = cache(lambda resolution: kind(system, resolution, system.given_speed))
        self._cdf = cache(lambda resolution, width: workload.cdf(self._cycle(resolution), width))

    @cached_property
    def on_lattice(self):
        """Whether the jobs and V lie on a lattice, and there is no drift."""
        return self.system.flow.discrete and (not self.system.rule or self._cycle(0).start.discrete)

    def _refined(self, value_at, scale=0.0):
        """Rounding is relative to the value, or to the scale if that is larger."""
        values = [value_at(0), value_at(1)]
        for resolution in range(2, RESOLUTIONS):
            values.append(value_at(resolution))
            if values[-2] == values[-1] == math.inf:
                return Estimate(math.inf, 0.0)
            best = _limit_of(values)
            rounding = max(abs(best.value), scale) * (
                LATTICE_ROUNDING if self.on_lattice else SMOOTH_ROUNDING
            )
            if best.error <= ENOUGH * rounding:
                break
        error = best.error * (SLOW if best.digits < FEW_DIGITS else 1)
        return Estimate(best.value, float(error + rounding))

    def _of_cycle(self, function):
        return self._refined(lambda resolution: function(self._cycle(resolution)))

    def rho(self):
        return self._of_cycle(lambda cycle: cycle.flow.rho)

    def mu(self):
        return self._of_cycle(lambda cycle: cycle.flow.m / cycle.flow.rho)

    def EV(self):
        return self._of_cycle(lambda cycle: cycle.start.mean)

    def EV2(self):
        return self._of_cycle(lambda cycle: cycle.start.second)

    def cost(self):
        return self._of_cycle(lambda cycle: cycle.cost)

    def mean(self):
        return self._of_cycle(lambda cycle: cycle.mean)

    def rate(self, seen):
        """Near its maximum the rate is sensitive to the cost, by about (R - rho)^2 cost/(2 h m)."""
        rate, system = self._of_cycle(lambda cycle: cycle.rate(float(seen))), self.system
        if rate.value == math.inf:
            return rate
        sensitivity = (rate.value - system.flow.rho) ** 2 / (2 * system.h * system.flow.m)
        return Estimate(rate.value, rate.error + sensitivity * self.cost().error)

    def lst(self, alpha):
        return self._of_cycle(lambda cycle: workload.lst(cycle, float(alpha)))

    def cdf(self, x):
        """Give x as a fraction or as text, so that it can lie exactly at an atom."""
        x = Fraction(x)
        scale = 1.0 if x else 0.0  # The mass at 0 is found with no cancellation, and may be exactly 0.
        return self._refined(lambda resolution: self._cdf(resolution, math.floor(x) + 1)(x), scale)

    def tail(self, x):
        below = self.cdf(x)
        return Estimate(1 - below.value, below.error + math.ulp(1.0))

    def quantile(self, probability):
        p, width = float(Fraction(probability)), 4
        # The margin keeps the quantile inside the window at the finer resolutions too.
        while self._cdf(0, width)(width) < p + (1 - p) / 10:
            width *= 2
        if self.cdf(0).value >= p:
            return Estimate(0.0, 0.0)

        def root(resolution):
            cdf = self._cdf(resolution, width)
            return brentq(lambda x: cdf(x) - p, 0, width, xtol=1e-15, maxiter=200)

        # An error in the probability is divided by the density, which is about (1 - p)/mean or more.
        return self._refined(root, scale=self._cycle(0).mean / (1 - p))
