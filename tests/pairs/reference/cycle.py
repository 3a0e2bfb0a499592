"""The means over one cycle, at one resolution, and the policy that makes their ratio least.

What is seen, V or the count, is known point by point inside a window. Beyond it the rate is taken to stay as
it is at the window's end, so that only the moments of V matter there. That is exact once the rate has stopped
changing. Otherwise the window grows with the resolution, and the error shows in the gap.
"""

import math
from fractions import Fraction

import numpy as np

from .inputs import compound_poisson
from .rules import window_for

# The coarsest smooth window has this many modes, and each resolution doubles them.
MODES = 2**12
# A window need not reach beyond this many times the size of V's fluctuations, at the coarsest resolution.
SPREADS = 12
# That reach grows by a factor with each resolution. Off a lattice it is under 2, so that the blur gets finer.
LATTICE_GROWTH, SMOOTH_GROWTH = 2.0, 1.4
# Dinkelbach's iteration is Newton's method, so after a step of this relative size only rounding is left.
SETTLED, MOST_STEPS = 1e-11, 100


def dinkelbach(cost_of_best_reply, trial):
    """The least ratio. The argument gives the ratio of the policy that is best against a trial value."""
    for _ in range(MOST_STEPS):
        previous, trial = trial, cost_of_best_reply(trial)
        if abs(trial - previous) <= SETTLED * trial:
            return trial
    raise ArithmeticError("Dinkelbach's iteration did not settle.")


class Cycle:
    """A cycle under the optimal policy, or under `given`, a function from what is seen to u."""

    def __init__(self, system, resolution, given=None):
        self.system, self.flow, self.resolution = system, system.flow, resolution
        self.modes = MODES * 2**resolution
        self.start = system.start(self.flow, self.modes)
        self._choose_what_is_seen()
        if given:
            self._follow(given)
        else:
            self._optimise()
        self.length, self.area, self.cost = self._totals(*self._on_period())
        self.mean = self.area / self.length

    def _choose_what_is_seen(self):
        """If x is seen, V has the mean `unit` x, and the mean square `unit` x (`unit` x + `noise`)."""
        flow = self.flow
        self.seen_flow, self.seen, self.unit, self.noise = flow, self.start, 1.0, 0.0
        if self.system.sees_count:
            self.seen_flow = compound_poisson(flow.arrivals, Fraction(1))
            self.seen = self.system.start(self.seen_flow, self.modes)
            self.unit = flow.rho / flow.arrivals
            self.noise = 2 * flow.m / flow.rho - self.unit
        deviation = math.sqrt(max(0, self.seen.second - self.seen.mean**2))
        spread = deviation + self.seen_flow.m / self.seen_flow.rho
        self.bulk = self.seen.mean + SPREADS * spread
        self.growth = (LATTICE_GROWTH if self.seen_flow.discrete else SMOOTH_GROWTH) ** self.resolution

    def _open_window(self, kinks, onsets=()):
        """Find the law of what is seen, up to a little past the last kink, after which the rate is constant.

        A window that stops short of that must pass every onset, or its error would not change as it grew.
        """
        reach = (max([self.bulk, *onsets]) + 1) * self.growth
        width = min(reach, max([0, *kinks]) + 1)
        self.window = window_for(self.seen, self.seen_flow, width, self.modes)
        self.transform = self.seen.on(self.window)

    def _adopt(self, speed, cuts):
        self.speed = speed
        self.points, self.masses = self.window.measure(self.transform, cuts)
        self.u, self.far_u = speed(self.points), float(speed(np.float64(self.window.width)))

    def _follow(self, given):
        """A given policy must be smooth up to some point, and constant from there on."""
        low, high = np.float64(0), np.float64(self.bulk * self.growth)
        final = given(high)
        for _ in range(60):  # This many halvings exhaust a float.
            middle = (low + high) / 2
            low, high = (low, middle) if given(middle) == final else (middle, high)
        self._open_window([high])
        self._adopt(given, [high])

    def _optimise(self):
        speeds, h = self.system.speeds, self.system.h

        def seen_at(trial, ys):
            return [(2 * (trial - y) / h - self.noise) / self.unit for y in ys]

        def cost_of_best_constant(trial):
            u = speeds.best(np.float64(trial - h * self.start.second / (2 * self.start.mean)))
            return self._totals(*self._means(u, self.start.mean, self.start.second))[-1]

        def cost_of_best_policy(trial):
            cuts = seen_at(trial, speeds.kinks)
            self._adopt(lambda x: speeds.best(trial - h * (self.unit * x + self.noise) / 2), cuts)
            return self._totals(*self._on_period())[-1]

        # The best constant rate bounds the cost from above, and so bounds the kinks of all later trials.
        bound = dinkelbach(cost_of_best_constant, 1.0)
        self._open_window(seen_at(bound, speeds.kinks), seen_at(bound, speeds.onsets))
        cost_of_best_policy(dinkelbach(cost_of_best_policy, bound))

    def _means(self, u, first, second):
        """The time, the work held and the running cost of an on period, from the moments of its start."""
        return np.array(
            [first * u, second * u / 2 + self.flow.m * first * u * u, first * self.system.speeds.running(u)]
        )

    def _on_period(self):
        first = self.unit * self.points
        second = first * (first + self.noise)
        change = self._means(self.u, first, second) - self._means(self.far_u, first, second)
        return self._means(self.far_u, self.start.mean, self.start.second) + change @ self.masses

    def _totals(self, on_time, on_area, running):
        """The length of the cycle, the work that it holds, and its cost per unit of time.

        The off period follows from the martingales of J and of J^2, stopped at its end.
        """
        system, flow = self.system, self.flow
        off_time = self.start.mean / flow.rho
        off_area = (self.start.second / 2 - flow.m * off_time) / flow.rho
        length, area = off_time + on_time, off_area + on_area
        return length, area, (system.K + system.idle * off_time + system.h * area + running) / length

    def rate(self, seen):
        u = float(self.speed(np.float64(seen)))
        return self.flow.rho + 1 / u if u else math.inf


class AlwaysOn:
    """The plain queue, whose mean workload at the speed u is m u."""

    def __init__(self, system, resolution, given=None):
        self.system, self.flow, self.modes = system, system.flow, MODES * 2**resolution
        self.u = float(given(np.float64(0))) if given else self._best_speed()
        self.mean, self.cost = self.flow.m * self.u, self._cost(self.u)

    def _cost(self, u):
        return float(self.system.speeds.running(u) / u + self.system.h * self.flow.m * u)

    def _best_speed(self):
        """The cost is price(u)/u, which is again a ratio. The first trial is high, so that u is not 0."""
        best, high = self.system.speeds.best, np.float64(1000)
        return float(best(np.float64(dinkelbach(lambda trial: self._cost(best(np.float64(trial))), high))))

    def rate(self, seen):
        return self.flow.rho + 1 / self.u
