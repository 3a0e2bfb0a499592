"""Integrals of an analytic density, by the trapezoidal rule after a change of variable.

The Laplace transform oscillates on the real axis. On a path that is bent below the axis it decays instead, so
one set of nodes serves every argument with a positive imaginary part, and their conjugates serve the others.
"""

from functools import lru_cache

import numpy as np

# A Weibull density of shape 2 stops decaying at the angle pi/4, and this is half way there.
ANGLE = np.pi / 8
# The rule's error is about exp(-2 pi ANGLE / STEP), which is 1e-15.
STEP = 1 / 14
# The nodes come within exp(-100) of each end, which the second moment of a Pareto law of shape 5/2 needs.
REACH = 30
# Up to about this logarithm of the distance from an end, the nodes are evenly spaced in that logarithm.
EVEN = 10
# A few hundred weights of this size stay under the rounding error of the others.
NEGLIGIBLE = 1e-19
# This many arguments at a time keep the table of exponentials in the processor's cache.
BLOCK = 256


def nodes(density, low, high, angle=0.0):
    """Points and weights for the density on (low, high), on a path that leaves each end at this angle."""
    t = np.arange(-REACH, REACH, STEP)
    odds, speed = np.exp(EVEN * np.sinh(t / EVEN)), STEP * np.cosh(t / EVEN)
    if high == np.inf:
        distance = odds * np.exp(-1j * angle)
        points, lengths = low + distance, distance * speed
    else:
        done, left, bend = odds / (1 + odds), 1 / (1 + odds), 1j * np.tan(angle)
        points = low + (high - low) * done * (1 - bend * left)
        lengths = (high - low) * (1 - bend * (left - done)) * done * left * speed
    with np.errstate(all="ignore"):  # Far out, a power may overflow beside an exponential that is 0.
        return points, np.nan_to_num(density(points) * lengths, posinf=0, neginf=0)


def moment(density, low, high, order):
    points, weights = nodes(density, low, high)
    return float((weights @ points**order).real)


def summed(points, weights, term):
    """The function that takes alpha to the sum of weight * term(-alpha * point)."""

    @lru_cache(maxsize=2)  # The alphas of one window are asked for several times in a row.
    def at(packed):
        flat = np.frombuffer(packed, complex)
        upper = flat.real + 1j * abs(flat.imag)
        blocks = np.split(upper, range(BLOCK, len(upper), BLOCK))
        values = np.concatenate([(term(-np.outer(block, points)) * weights).sum(axis=1) for block in blocks])
        return np.where(flat.imag < 0, values.conj(), values)

    return lambda alpha: at(np.asarray(alpha, complex).tobytes()).reshape(np.shape(alpha)).copy()


def transform(density, low, high):
    """The Laplace transform of the density on (low, high)."""
    points, weights = nodes(density, low, high, ANGLE)
    kept = abs(weights) > NEGLIGIBLE
    return summed(points[kept], weights[kept], np.exp)


def exponent(density):
    """The integral of 1 - exp(-alpha x) against a density that may have infinite mass near 0."""
    points, weights = nodes(density, 0.0, np.inf, ANGLE)
    kept = abs(weights * points) > NEGLIGIBLE
    return summed(points[kept], -weights[kept], np.expm1)
