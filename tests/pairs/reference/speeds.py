"""The best speed for one on period, as u = 1/(R - rho), the time that clears a unit of work.

An on period from v lasts v u, and holds the work v^2 u/2 + m v u^2. If time is credited at a trial cost g, it
costs v (price(u) - y u), where y = g - h v/2 and price(u) = u c(R) + h m u^2. So y decides the best u.

Each class gives `running(u)`, which is u c(R); `best(y)`; `kinks`, the y at which `best` is not smooth; and
`onsets`, those kinks at which the rate starts to rise after it has been constant.
"""

from itertools import combinations

import numpy as np


class Linear:
    """The running cost is d R."""

    def __init__(self, rho, hm, d, least, most):
        self.rho, self.hm, self.d, self.limits = rho, hm, d, (least, most)
        self.kinks = [d * rho + 2 * hm * u for u in self.limits]
        self.onsets = self.kinks[1:]

    def running(self, u):
        return self.d * (1 + self.rho * u)

    def best(self, y):
        return np.clip((y - self.d * self.rho) / (2 * self.hm), *self.limits)


class Convex:
    """The running cost is a convex function. The best u is where the slope of the price is y."""

    # The table of slopes spans these u unless the limits are tighter. No drawn model comes near either.
    LEAST, MOST = 1e-5, 1e4
    # Neighbours in the table differ by 0.1% at most, so each correction gains about three digits.
    TABLE, CORRECTIONS = 20_000, 4
    # A cost may have its pole at the maximal rate, so the table starts this share inside.
    INSIDE = 1e-15

    def __init__(self, rho, hm, cost, least, most):
        self.rho, self.hm, self.cost = rho, hm, cost
        self.table = np.geomspace(
            max(least * (1 + self.INSIDE), self.LEAST), min(most, self.MOST), self.TABLE
        )
        self.slopes = self._slope(self.table)
        self.kinks = [self.slopes[0], self.slopes[-1]]
        self.onsets = self.kinks[1:]

    def running(self, u):
        return u * self.cost(self.rho + 1 / u)

    def _slope(self, u):
        tiny = 1e-100  # A step along the imaginary axis gives the derivative with no cancellation.
        return self.running(u + 1j * tiny).imag / tiny + 2 * self.hm * u

    def best(self, y):
        y = np.clip(y, *self.kinks)
        cell = np.clip(np.searchsorted(self.slopes, y), 1, self.TABLE - 1)
        gain = np.diff(self.table)[cell - 1] / np.diff(self.slopes)[cell - 1]
        u = np.interp(y, self.slopes, self.table)
        for _ in range(self.CORRECTIONS):
            u = u + gain * (y - self._slope(u))
        return u


class Menu:
    """Each rate of a list has its own running cost."""

    def __init__(self, rho, hm, rates, costs):
        usable = sorted(
            (1 / (rate - rho), cost) for rate, cost in zip(rates, costs, strict=True) if rate > rho
        )
        self.choices, self.costs = np.array(usable).T
        self.prices = self.choices * self.costs + hm * self.choices**2
        lines = zip(self.choices, self.prices, strict=True)
        ties = [(p - q) / (u - w) for (u, p), (w, q) in combinations(lines, 2)]
        nudge = 1e-9  # A tie is a kink only if the choice differs on its two sides.
        self.kinks = [y for y in ties if self.best(y - nudge) != self.best(y + nudge)]
        self.onsets = self.kinks

    def running(self, u):
        return u * np.interp(u, self.choices, self.costs)

    def best(self, y):
        return self.choices[np.argmin(self.prices - np.multiply.outer(y, self.choices), axis=-1)]
