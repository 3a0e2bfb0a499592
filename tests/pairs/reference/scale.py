"""The scale function W of a store with jobs on a lattice, whose transform is 1/(alpha R - eta).

It solves R W'(y) = nu (W(y) - E W(y - job)), with W(0) = 1/R and W = 0 below 0. So it is a power series on
each cell of the lattice, which follows from those of the cells before it.
"""

import numpy as np

# Under one job arrives while a step is served, so the terms fall faster than 2^n/n!, which ends at 3e-17.
TERMS = 24
# Smaller masses are the rounding errors of sizes that no job has.
NEGLIGIBLE = 1e-17


class ScaleFunctions:
    """W on a lattice window, for each of several values of 1/R."""

    def __init__(self, flow, window, slowness):
        self.step = float(window.step)
        _, masses = window.measure(flow.job(window.alphas))
        sizes = np.flatnonzero(abs(masses[1:]) > NEGLIGIBLE) + 1
        arrivals_in_step = flow.arrivals * self.step * slowness
        self.series = np.zeros((len(masses), TERMS, len(slowness)))
        value = slowness
        for cell, series in enumerate(self.series):
            fitting = sizes[sizes <= cell]
            delayed = np.tensordot(masses[fitting], self.series[cell - fitting], axes=1)
            series[0] = value
            for n in range(TERMS - 1):
                series[n + 1] = arrivals_in_step * (series[n] - delayed[n]) / (n + 1)
            value = series[::-1].sum(axis=0)

    def value(self, cell, share):
        """W at the point that lies this share of the way through the cell."""
        return share ** np.arange(TERMS) @ self.series[cell]

    def integrals(self, cell, share):
        """The integrals of W from 0 to that point, and to each whole number of steps before it."""
        powers, series = np.arange(1, TERMS + 1), self.series[: cell + 1]
        whole, part = (1 / powers) @ series, (share**powers / powers) @ series
        return self.step * (np.cumsum(whole, axis=0) - whole + part)[::-1]
