"""The law of V, the workload at which the output starts, under each off rule.

A rule is a function of the input and of the number of modes, which gives a `Start`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .laws import as_law, common_step
from .windows import LatticeWindow, SmoothWindow


@dataclass(frozen=True)
class Start:
    mean: float
    second: float
    transform: Callable  # at any numbers
    on_window: Callable | None = None  # at the alphas of a window, where there is a quicker way
    step: Fraction = Fraction(0)  # of a lattice that V needs beside that of the input
    discrete: bool = True  # whether V is on a lattice when the input is
    least_width: float = 0.0  # of a window on which `on_window` is accurate

    def on(self, window):
        return self.on_window(window) if self.on_window else self.transform(window.alphas)


def npolicy(n):
    n = as_law(n)

    def start(flow, modes):
        size = flow.rho / flow.arrivals
        square = 2 * (flow.m + flow.drift * size) / flow.arrivals

        def transform(alpha):
            # The tiny term keeps the logarithm finite where the transform of a job has rounded to 0.
            return n.transform(-np.log(flow.job(alpha) + 1e-300 + 0j))

        return Start(n.mean * size, n.mean * square + (n.second - n.mean) * size**2, transform)

    return start


def vacations(law):
    """V is the work of one vacation, given that there is some."""
    length = as_law(law)

    def start(flow, modes):
        empty = 0.0 if flow.leaving == np.inf else float(np.real(length.transform(flow.arrivals)))
        mean, second = flow.moments_during(length)
        return Start(
            mean / (1 - empty),
            second / (1 - empty),
            lambda alpha: (length.transform(flow.eta(alpha)) - empty) / (1 - empty),
        )

    return start


def threshold(level):
    """Dynkin's formula gives each mean of V as an integral over the time spent at or under the level."""

    def start(flow, modes):
        points, times = _time_under(level, flow, modes)

        def transform(alpha):
            return 1 - flow.eta(alpha) * (np.exp(-np.multiply.outer(alpha, points)) @ times)

        def on_window(window):
            return 1 - flow.eta(window.alphas) * window.transformer(points)(times)

        second = 2 * flow.rho * (points @ times) + 2 * flow.m * times.sum()
        # On twice the width, the blur of the times is finer than that of V.
        return Start(flow.rho * times.sum(), second, transform, on_window, least_width=2 * float(level))

    return start


def _time_under(level, flow, modes):
    """The mean time that the input spends at each point of [0, level]. Its transform over all is 1/eta.

    The atoms are kept apart, as a blur would halve one that lies at the level.
    """

    def atoms(alpha):
        return 1 / (flow.arrivals - flow.atoms(alpha).astype(complex)) if flow.leaving < np.inf else 0 * alpha

    lattice = LatticeWindow(level, flow.step or Fraction(1))
    at_atoms = lattice.measure(atoms(lattice.alphas))
    if flow.discrete or level == 0:
        return at_atoms
    window = SmoothWindow(level, modes)
    return np.hstack([at_atoms, window.measure(1 / flow.eta(window.alphas) - atoms(window.alphas))])


def workload(law):
    law = as_law(law)
    return lambda flow, modes: Start(law.mean, law.second, law.transform, None, law.step, law.discrete)


def after_setup(start, flow, time):
    """The work that comes in the setup time is independent of the work before it."""
    mean, second = flow.moments_during(time)
    return Start(
        start.mean + mean,
        start.second + 2 * start.mean * mean + second,
        lambda alpha: start.transform(alpha) * time.transform(flow.eta(alpha)),
        lambda window: start.on(window) * time.transform(flow.eta(window.alphas)),
        start.step,
        start.discrete,
        start.least_width,
    )


def window_for(start, flow, width, modes):
    width = max(width, start.least_width)
    if flow.discrete and start.discrete:
        return LatticeWindow(width, common_step(flow.step, start.step))
    return SmoothWindow(width, modes)


RULES = {
    "AlwaysOn": lambda: None,  # It has no V.
    "FirstArrival": lambda: npolicy(Fraction(1)),
    "NPolicy": npolicy,
    "Threshold": threshold,
    "Vacations": vacations,
    "Workload": workload,
}
