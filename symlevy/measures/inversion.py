"""Invert a Laplace transform in floats, by a filtered Fourier series along a vertical line.

This is Abate and Whitt's method. It needs the transform only where Re s > 0, so delays e^{−bs} do it no
harm. At a kink it converges only algebraically, and the error estimate says so.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_DAMPING = 39.0  # the aliasing error is about e^−39 times the function at 7x
_PERIODS = 3  # more of them means less amplification of rounding errors: here e^6.5


def invert(transform: Callable[[Any], tuple[Any, Any]], x: Any, max_terms: int = 2**16) -> tuple[Any, Any]:
    """f(x) and an estimate of its absolute error, for x > 0. `transform` gives values and errors."""
    points = np.asarray(x, float).ravel()
    value, error = np.zeros(points.size), np.zeros(points.size)
    for start in range(0, points.size, 32):
        active = start + np.flatnonzero(points[start : start + 32] > 0)
        terms, noise, count = np.zeros((0, active.size)), np.zeros(active.size), 256
        while active.size:
            k = np.arange(len(terms), count)[:, None]
            period = _PERIODS * points[active]
            values, errors = transform((_DAMPING / 2 + 1j * np.pi * k) / period)
            scale = np.exp(_DAMPING / (2 * _PERIODS)) / period * np.where(k == 0, 0.5, 1)
            terms = np.vstack(
                [terms, scale * (values * np.exp(1j * np.pi * (k % (2 * _PERIODS)) / _PERIODS)).real]
            )
            # Rounding errors of the terms are independent, so they add in squares.
            noise = np.hypot(noise, np.sqrt(((scale * (errors / 4 + 2e-16 * np.abs(values))) ** 2).sum(0)))
            fine, *coarse = (
                np.exp(-36 * (np.arange(n) / n) ** 12) @ terms[:n]
                for n in (count, count * 3 // 4, count // 2)
            )
            change = np.max(np.abs(fine - coarse), axis=0)
            value[active], error[active] = fine, 2 * change + noise
            going = (change > 4 * noise + 1e-13 * np.abs(fine)) & (count < max_terms)
            active, terms, noise, count = active[going], terms[:, going], noise[going], 2 * count
    return value.reshape(np.shape(x)), error.reshape(np.shape(x))
