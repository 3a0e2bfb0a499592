"""A measure on [0, width] as points and weights, from its Laplace transform, and back.

Both kinds of window take the transform at the points `alphas` of a vertical line. Those are the Fourier
coefficients of the measure once it is damped and wrapped round a period of several widths.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import fft, sparse


class LatticeWindow:
    """For a measure on the multiples of a step. The masses are right up to rounding."""

    # What wraps round is damped by exp(-36), which is 2e-16. Undamping magnifies rounding by exp(36/16).
    DAMPING, WIDTHS = 36, 16

    def __init__(self, width, step):
        self.width, self.step = width, step
        self.size = 2 * fft.next_fast_len(self.WIDTHS // 2 * (self.cell(width) + 1), real=True)
        period = self.size * float(step)
        self.damping = self.DAMPING / period
        self.alphas = self.damping + 2j * np.pi * np.arange(self.size // 2 + 1) / period

    def cell(self, x):
        """The number of whole steps in x, which is exact if x is a fraction."""
        return math.floor(x / self.step)

    def measure(self, transform, cuts=()):
        """The atoms and their masses. Sums over atoms need no cuts."""
        points = float(self.step) * np.arange(self.cell(self.width) + 1)
        return points, fft.irfft(transform, self.size)[: len(points)] * np.exp(self.damping * points)

    def transformer(self, points):
        """The function from weights at these points to their transform at the alphas."""
        cells, damped = np.rint(points / float(self.step)).astype(int), np.exp(-self.damping * points)
        return lambda weights: fft.rfft(np.bincount(cells, weights * damped, self.size))


class SmoothWindow:
    """For any measure. It is blurred by a narrow kernel whose first seven moments vanish.

    The blur does not change the integral of a function that is smooth wherever the measure is not, so atoms,
    poles and jumps need no care. If the two are rough at the same place, the error falls only as a power of
    the number of modes, and the gap between resolutions shows it.
    """

    # What wraps round is damped by exp(-30), which is 1e-13. Undamping magnifies rounding to about as much.
    DAMPING, WIDTHS = 30, 4
    # The kernel's transform is exp(-36 (k/modes)^8). It is under 1e-14 beyond 32 of the shortest waves.
    FILTER_DEPTH, FILTER_ORDER, KERNEL_WAVES = 36, 8, 32
    # With 8 samples to the shortest wave, 12 of them interpolate the waves that pass the filter to 9 digits.
    SAMPLES, STENCIL = 8, 12
    # Gauss's rule of 16 points integrates the product of two blurred functions over 2 of the shortest waves.
    GAUSS, PANEL_WAVES = np.polynomial.legendre.leggauss(16), 2

    def __init__(self, width, modes):
        self.width, self.period = float(width), self.WIDTHS * float(width)
        self.wave, self.size = self.period / modes, self.SAMPLES * modes
        self.damping = self.DAMPING / self.period
        self.alphas = self.damping + 2j * np.pi * np.arange(modes) / self.period
        self.filter = np.exp(-self.FILTER_DEPTH * (np.arange(modes) / modes) ** self.FILTER_ORDER)

    def measure(self, transform, cuts=()):
        """A quadrature rule for functions that are smooth between the cuts. It starts a little below 0."""
        start = -self.KERNEL_WAVES * self.wave
        ends = [start, *sorted(cut for cut in cuts if start < cut < self.width), self.width]
        points, lengths = np.hstack([self._panels(low, high) for low, high in pairwise(ends)])
        samples = fft.irfft(transform * self.filter, self.size) * self.size / self.period
        return points, lengths * (self._interpolation(points) @ samples) * np.exp(self.damping * points)

    def transformer(self, points):
        """The function from weights at these points to their transform at the alphas."""
        spread, damped = self._interpolation(points).T, np.exp(-self.damping * points)
        return lambda weights: fft.rfft(spread @ (weights * damped))[: len(self.alphas)]

    def value(self, transform, x):
        """The value at x of the function with this Laplace transform."""
        terms = (transform * self.filter * np.exp(self.alphas * x)).real
        return (2 * terms.sum() - terms[0]) / self.period

    def _panels(self, low, high):
        count = max(1, math.ceil((high - low) / (self.PANEL_WAVES * self.wave)))
        half, (offsets, weights) = (high - low) / (2 * count), self.GAUSS
        centres = low + half * (2 * np.arange(count) + 1)
        return np.add.outer(centres, half * offsets).ravel(), np.tile(half * weights, count)

    def _interpolation(self, points):
        """The matrix of Lagrange's interpolation from the periodic samples to the points."""
        position, stencil = points * self.size / self.period, np.arange(self.STENCIL)
        first = np.floor(position).astype(int) - (self.STENCIL // 2 - 1)
        distances = (position - first)[:, None] - stencil
        distances[distances == 0] = 1e-100  # The barycentric formula then picks out that sample.
        weights = np.array([(-1) ** k * math.comb(self.STENCIL - 1, k) for k in stencil]) / distances
        weights /= weights.sum(axis=1, keepdims=True)
        columns, rows = (first[:, None] + stencil) % self.size, self.STENCIL * np.arange(len(points) + 1)
        return sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(points), self.size))
