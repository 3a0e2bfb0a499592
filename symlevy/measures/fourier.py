"""Fourier sums over scattered points, by spreading them on a grid with B-splines.

The error falls like the twelfth power of the frequency, so low frequencies are right to rounding however many
there are. Inversion needs that, and general non-uniform FFTs do not promise it.
"""

from collections.abc import Sequence
from math import comb, factorial

import numpy as np
from numpy import fft

from symlevy.measures.elementary import fast_length
from symlevy.measures.measure import Array

_ORDER = 12
_HALF = _ORDER // 2
_OVERSAMPLING = 12  # of the frequencies that are interpolated, which leaves an error of 11^−12
# Row i holds the coefficients of B(i − t) in powers of t ∈ [0, 1), for the node i − 5 cells away.
_SPLINE = np.array(
    [
        [
            sum((-1) ** (j + p) * comb(_ORDER, j) * (i + 1 - j) ** (_ORDER - 1 - p) for j in range(i + 1))
            * comb(_ORDER - 1, p)
            / factorial(_ORDER - 1)
            for p in range(_ORDER)
        ]
        for i in range(_ORDER)
    ]
)


def spectrum(turns: Array, weights: Array, count: int) -> Array:
    """Σ weight·e^{−2πik·turn} for k = 0, …, count. Real weights lie at −1/2 ≤ turn ≤ 1."""
    size = fast_length(4 * count)
    if not turns.size:
        return np.zeros(count + 1, complex)
    place = turns * size
    cell = np.floor(place)
    first, part = int(cell.min()), place - cell
    index, term = cell.astype(int) - first, weights.astype(float)
    moments = np.empty((_ORDER, int(index.max()) + 1))
    for row in moments:
        row[:] = np.bincount(index, term)
        term *= part
    total = np.zeros(moments.shape[1] + _ORDER)
    for i, coefficients in enumerate(_SPLINE):
        total[i : i + moments.shape[1]] += np.einsum("i,ij->j", coefficients, moments)
    wrapped = np.bincount((np.arange(total.size) + first + 1 - _HALF) % size, total, size)
    return np.asarray(fft.rfft(wrapped)[: count + 1] / np.sinc(np.arange(count + 1) / size) ** _ORDER)


def sums_at(t: Array, weights: Sequence[Array], omega: Array) -> list[Array]:
    """Σ weight·e^{−iωt} at scattered real ω, for each set of real weights at the points t ≥ 0."""
    period = _OVERSAMPLING * t.max()
    part, cell = np.modf(np.abs(omega) * period / (2 * np.pi))
    index = cell.astype(int)
    shares = np.einsum("ij,kj->ik", _SPLINE, np.vander(part, _ORDER, increasing=True))
    flattened, results = np.sinc(t / period) ** -_ORDER, []
    for each in weights:
        values = spectrum(t / period, each * flattened, 2 * (int(index.max()) + _ORDER))
        values = np.append(values[_HALF - 1 : 0 : -1].conj(), values)
        total = sum(share * values[index + i] for i, share in enumerate(shares))
        results.append(np.where(omega < 0, np.conj(total), total))
    return results
