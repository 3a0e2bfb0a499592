"""Each law of the manual, as its Laplace transform, its first two moments and its atoms."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from . import contour


def common_step(*steps):
    """The largest number of which all the fractions are multiples. It is 0 if they all are."""
    denominator = math.lcm(*(Fraction(step).denominator for step in steps))
    return Fraction(math.gcd(*(int(step * denominator) for step in steps)), denominator)


@dataclass(frozen=True)
class Law:
    transform: Callable
    mean: float
    second: float
    atoms: Callable = np.zeros_like  # the part of the transform that comes from atoms
    step: Fraction = Fraction(0)  # every atom is a multiple of it
    zero: float = 0.0  # the mass at 0
    discrete: bool = False

    def __radd__(self, shift):
        c = float(shift)
        has_atoms = self.step or self.zero
        return Law(
            lambda alpha: np.exp(-c * alpha) * self.transform(alpha),
            self.mean + c,
            self.second + 2 * c * self.mean + c * c,
            lambda alpha: np.exp(-c * alpha) * self.atoms(alpha),
            common_step(self.step, shift) if has_atoms else self.step,
            self.zero if shift == 0 else 0.0,
            self.discrete,
        )

    def __rmul__(self, scale):
        c = float(scale)
        return Law(
            lambda alpha: self.transform(c * alpha),
            c * self.mean,
            c * c * self.second,
            lambda alpha: self.atoms(c * alpha),
            scale * self.step,
            self.zero,
            self.discrete,
        )


def as_law(value):
    """A plain number stands for the law that always takes it."""
    return value if isinstance(value, Law) else deterministic(value)


def _on_lattice(transform, mean, second, step=Fraction(1), zero=0.0):
    return Law(transform, float(mean), float(second), transform, step, float(zero), discrete=True)


def discrete(masses):
    return _on_lattice(
        lambda alpha: sum(float(p) * np.exp(-float(x) * alpha) for x, p in masses.items()),
        sum(p * x for x, p in masses.items()),
        sum(p * x * x for x, p in masses.items()),
        common_step(*masses),
        masses.get(0, 0),
    )


def deterministic(value):
    return discrete({value: 1})


def empirical(data):
    return discrete({x: Fraction(count, len(data)) for x, count in Counter(data).items()})


def geometric(p):
    def transform(alpha):
        z = np.exp(-alpha)
        return float(p) * z / (1 - float(1 - p) * z)

    return _on_lattice(transform, 1 / p, (2 - p) / p**2)


def positive_poisson(rate):
    rate = float(rate)
    positive = -math.expm1(-rate)
    return _on_lattice(
        lambda alpha: np.expm1(rate * np.exp(-alpha)) / math.expm1(rate),
        rate / positive,
        rate * (1 + rate) / positive,
    )


def mixture(weights, laws):
    parts = [(float(weight), as_law(law)) for weight, law in zip(weights, laws, strict=True)]
    return Law(
        lambda alpha: sum(weight * law.transform(alpha) for weight, law in parts),
        sum(weight * law.mean for weight, law in parts),
        sum(weight * law.second for weight, law in parts),
        lambda alpha: sum(weight * law.atoms(alpha) for weight, law in parts),
        common_step(*(law.step for _, law in parts)),
        sum(weight * law.zero for weight, law in parts),
        all(law.discrete for _, law in parts),
    )


def gamma(shape, rate):
    k, rate = float(shape), float(rate)
    return Law(lambda alpha: (1 + alpha / rate) ** -k, k / rate, k * (k + 1) / rate**2)


def uniform(low, high):
    a, b = float(low), float(high)
    return Law(
        lambda alpha: -np.exp(-a * alpha) * np.expm1((a - b) * alpha) / ((b - a) * alpha),
        (a + b) / 2,
        (a * a + a * b + b * b) / 3,
    )


def inverse_gaussian(mean, shape):
    mean, shape = float(mean), float(shape)
    return Law(
        lambda alpha: np.exp(-2 * mean * alpha / (1 + np.sqrt(1 + 2 * mean**2 * alpha / shape))),
        mean,
        mean**2 + mean**3 / shape,
    )


def density(function, low=0, high=np.inf):
    """The law whose density is proportional to the function, which must be analytic between the ends."""
    piece = (function, float(low), float(high))
    mass, first, second = (contour.moment(*piece, order) for order in range(3))
    transform = contour.transform(*piece)
    return Law(lambda alpha: transform(alpha) / mass, first / mass, second / mass)


def triangular(low, mode, high):
    def falling_transform(z):
        return 2 * (np.expm1(-z) + z) / z**2

    # The densities 2(1 - x) and 2x on (0, 1) add up to twice the uniform one.
    unit_falling = Law(falling_transform, 1 / 3, 1 / 6)
    unit_rising = Law(lambda z: 2 * uniform(0, 1).transform(z) - falling_transform(z), 2 / 3, 1 / 2)
    rising, falling = low + (mode - low) * unit_rising, mode + (high - mode) * unit_falling
    return mixture([(mode - low) / (high - low), (high - mode) / (high - low)], [rising, falling])


def beta(a, b):
    return density(lambda x: x ** float(a - 1) * (1 - x) ** float(b - 1), 0, 1)


def pareto(scale, shape):
    return density(lambda x: x ** -float(shape + 1), scale)


def lognormal(mu, sigma):
    return density(lambda x: np.exp(-((np.log(x) - float(mu)) ** 2) / float(2 * sigma**2)) / x)


def weibull(shape, scale):
    return scale * density(lambda x: x ** float(shape - 1) * np.exp(-(x ** float(shape))))


LAWS = {
    "Beta": beta,
    "Density": density,
    "Deterministic": deterministic,
    "Discrete": discrete,
    "Empirical": empirical,
    "Erlang": lambda k, rate: gamma(k, rate),
    "Exponential": lambda rate: gamma(1, rate),
    "Gamma": gamma,
    "Geometric": geometric,
    "InverseGaussian": inverse_gaussian,
    "LogNormal": lognormal,
    "Mixture": mixture,
    "Pareto": pareto,
    "PositivePoisson": positive_poisson,
    "Triangular": triangular,
    "Uniform": uniform,
    "Weibull": weibull,
}
