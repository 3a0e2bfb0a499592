"""The Laplace transform of a measure at many scattered complex points, as when one law is run in another."""

import numpy as np
from numpy.polynomial import chebyshev

from symlevy.measures.fourier import sums_at
from symlevy.measures.measure import Array, Measure

_DIRECT = 150_000  # pairs of a point and an argument that are summed one by one
_DEAD = 37.0  # e^−37 is below the rounding unit
_MAX_RADIUS = 0.88  # at which a series has 290 terms, and no weight underflows
_MAX_PANELS = 200_000


def lagrange(nodes: Array, t: Array) -> list[Array]:
    """The cardinal polynomials of Chebyshev points of the first kind, at t."""
    weights = (-1.0) ** np.arange(nodes.size) * np.sqrt(1 - nodes**2)
    terms = [w / np.where(t == node, 1e-300, t - node) for node, w in zip(nodes, weights, strict=True)]
    total = sum(terms)
    return [term / total for term in terms]


def _by_series(measure: Measure, z: Array) -> Array | None:
    """About a real c, the transform is Σ p_k·(1 − z/c)^k, with the mixed Poisson probabilities p_k."""
    centre = (z.real.min() + (np.abs(z) ** 2 / z.real).max()) / 2
    radius = np.abs(1 - z / centre).max()
    if not radius < _MAX_RADIUS:
        return None
    count = int(_DEAD / -np.log(max(radius, 1e-9))) + 2
    t, w = measure.rule(np.arange(0, np.sqrt(count) + 7, 0.5) ** 2 / centre)
    near = centre * t < (np.sqrt(count) + 7) ** 2
    mean, term, shares = centre * t[near], w[near] * np.exp(-centre * t[near]), []
    for k in range(count):
        shares.append(term.sum())
        term = term * mean / (k + 1)
    total, ratio = np.zeros(z.size, complex), 1 - z / centre
    for share in reversed(shares):
        total *= ratio
        total += share
    return np.asarray(w.sum() - total)


def _band(measure: Measure, z: Array, end: float) -> Array:
    """For arguments whose real parts are within a factor 2, or else not positive."""
    low, high = z.real.min(), z.real.max()
    if low > 0 and z.size > 64 and (series := _by_series(measure, z)) is not None:
        return series
    end = min(end, _DEAD / low if low > 0 else np.inf, max(*measure.edges[-1:], *measure.points[-1:], 0))
    panels = end * np.abs(z).max() / 12 if measure.densities else 0
    if panels > _MAX_PANELS:
        return z * np.nan
    t, w = measure.rule(np.linspace(0, end, int(panels) + 2))
    beyond, t, w = w[t > end].sum(), t[t <= end], w[t <= end]
    if t.size * z.size <= _DIRECT * (1 if low > 0 else 40) or t.size < 12 or z.size < 12:
        rows = np.array_split(z, 1 + t.size * z.size // _DIRECT)
        return beyond - np.concatenate([np.expm1(-np.outer(row, t)) @ w for row in rows])
    if low <= 0:
        return z * np.nan
    centre, half = (low + high) / 2, max((high - low) / 2, 1e-9 * low)
    # This many nodes interpolate e^{−at} over the band to the rounding unit, for every t.
    nodes = chebyshev.chebpts1(int(_DEAD / np.arccosh(centre / half)) + 1)
    sums = sums_at(t, [w * np.exp(-(centre + half * node) * t) for node in nodes], z.imag)
    return beyond + w.sum() - sum(map(np.multiply, lagrange(nodes, (z.real - centre) / half), sums))


def complement_at(measure: Measure, z: Array, end: float = np.inf) -> Array:
    """∫ (1 − e^{−zt}) measure(dt), with the mass beyond `end` taken as infinitely far."""
    result = np.full(z.shape, np.nan + 0j)
    with np.errstate(all="ignore"):
        bands = np.where(z.real > 0, np.floor(np.log2(z.real)), -4096)
        steep = np.floor(np.log2(np.maximum(np.abs(z.imag / z.real), 0.5)) / 2)
        bands += 1e4 * np.where(z.real > 0, steep, 0)
    for band in np.unique(bands[np.isfinite(z)]):
        own = (bands == band) & np.isfinite(z)
        result[own] = _band(measure, z[own], end)
    return result
