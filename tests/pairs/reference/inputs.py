"""Each input of the manual, as its Laplace exponent eta = rho alpha - m alpha^2 + ..."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from . import contour
from .laws import as_law, common_step

# Cauchy's formula gives the series of an exponent from this many points on a circle of this radius. Every
# exponent that is drawn is analytic within a radius of 1/2, so the error is 2^-64.
CIRCLE_POINTS, CIRCLE_RADIUS = 64, 1 / 4


@dataclass(frozen=True)
class Input:
    eta: Callable
    rho: float
    m: float
    arrivals: float = math.inf  # the rate of jumps
    drift: float = 0.0
    atoms: Callable = np.zeros_like  # the transform of the atoms of the Levy measure
    step: Fraction = Fraction(0)  # each of those atoms is a multiple of it
    discrete: bool = False  # whether the input stays on the multiples of the step

    def __add__(self, other):
        return Input(
            lambda alpha: self.eta(alpha) + other.eta(alpha),
            self.rho + other.rho,
            self.m + other.m,
            self.arrivals + other.arrivals,
            self.drift + other.drift,
            lambda alpha: self.atoms(alpha) + other.atoms(alpha),
            common_step(self.step, other.step),
            self.discrete and other.discrete,
        )

    @property
    def leaving(self):
        """The rate at which the input leaves its level, which is infinite if it does so at once."""
        return math.inf if self.drift else self.arrivals

    def job(self, alpha):
        """The transform of the work from one arrival to the next: a job, and the drift before it."""
        return 1 - self.eta(alpha) / (self.arrivals + self.drift * alpha)

    def moments_during(self, time):
        """The first two moments of the work that comes in an independent time with this law."""
        return self.rho * time.mean, self.rho**2 * time.second + 2 * self.m * time.mean


def compound_poisson(rate, jobs):
    """Jobs of size 0 do not count as arrivals."""
    rate, jobs = float(rate), as_law(jobs)
    return Input(
        lambda alpha: rate * (1 - jobs.transform(alpha)),
        rate * jobs.mean,
        rate * jobs.second / 2,
        arrivals=rate * (1 - jobs.zero),
        atoms=lambda alpha: rate * (jobs.atoms(alpha) - jobs.zero),
        step=jobs.step,
        discrete=jobs.discrete,
    )


def drift(c):
    return Input(lambda alpha: float(c) * alpha, float(c), 0.0, arrivals=0.0, drift=float(c))


def exponent(eta):
    """The formula must be that of infinitely many jumps with no drift."""
    circle = CIRCLE_RADIUS * np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS)
    return Input(eta, np.mean(eta(circle) / circle).real, -np.mean(eta(circle) / circle**2).real)


def gamma_process(shape, rate):
    shape, rate = float(shape), float(rate)
    return Input(lambda alpha: shape * np.log(1 + alpha / rate), shape / rate, shape / (2 * rate**2))


def inverse_gaussian_process(delta, gamma):
    delta, gamma = float(delta), float(gamma)
    return Input(
        lambda alpha: 2 * delta * alpha / (np.sqrt(gamma**2 + 2 * alpha) + gamma),
        delta / gamma,
        delta / (2 * gamma**3),
    )


def tempered_stable(c, index, rate):
    if index == 0:
        return gamma_process(c, rate)
    c, index, rate = float(c), float(index), float(rate)
    rho = c * math.gamma(1 - index) * rate ** (index - 1)
    return Input(
        lambda alpha: rho * rate / index * ((1 + alpha / rate) ** index - 1),
        rho,
        rho * (1 - index) / (2 * rate),
    )


def levy_measure(density):
    """The density must be analytic, and have infinite mass."""
    first, second = (contour.moment(density, 0.0, np.inf, order) for order in (1, 2))
    return Input(contour.exponent(density), first, second / 2)


INPUTS = {
    "CompoundPoisson": compound_poisson,
    "Drift": drift,
    "Exponent": exponent,
    "GammaProcess": gamma_process,
    "InverseGaussianProcess": inverse_gaussian_process,
    "LevyMeasure": levy_measure,
    "TemperedStable": tempered_stable,
}
