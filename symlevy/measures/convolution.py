"""The sum of two independent variables in floats. All terms are positive, so tails keep their digits."""

from typing import Any

import numpy as np

from symlevy.errors import PrecisionError
from symlevy.measures.measure import ORDER, Measure, Panels, gauss_between

_MAX_PAIRS = 20_000_000
_MAX_KINKS = 200


def _half(first: Panels, second: Panels, y: Any) -> Any:
    """∫ first(t)·second(y − t) dt over t < y/2, which keeps a singularity of `first` at 0 resolved.

    The second row is the rounding error.
    """
    y = y[:, None]
    low, high = (
        np.maximum(first.edges[0], y - second.edges[-1]),
        np.minimum(first.edges[-1], y - second.edges[0]),
    )
    high = np.maximum(low, np.minimum(high, y / 2))
    cuts = np.sort(np.clip(np.hstack([first.edges + 0 * y, y - second.edges]), low, high))
    row, t, weights = gauss_between(cuts)
    a, b, middle = first.on_rows(t), second.on_rows(y[row] - t), t[:, ORDER // 2, None]
    noise = np.abs(a) * second.noise(y[row] - middle) + np.abs(b) * first.noise(middle)
    return np.array([np.bincount(row, (weights * each).sum(1), len(y)) for each in (a * b, noise)])


def convolve(first: Measure, second: Measure, limit: float = np.inf) -> Measure:
    """The sum, which need be right only up to `limit`."""
    if max(first.points.size, 5000 * len(first.densities)) * max(second.points.size, 1) > _MAX_PAIRS:
        raise PrecisionError(
            "Sums of these jobs have too many different values. Round the sizes more coarsely."
        )
    points = np.add.outer(first.points, second.points).ravel()
    # Rounding to 44 bits joins sums that differ only by the order of their terms.
    mantissa, exponent = np.frexp(points)
    _, index, group = np.unique(np.ldexp(np.round(mantissa * 2.0**44), exponent), True, True)
    atoms = points[index], np.bincount(group, np.outer(first.weights, second.weights).ravel(), index.size)
    atoms = atoms[0][atoms[0] <= limit], atoms[1][atoms[0] <= limit]
    spans = [np.concatenate([m.points, m.edges]) for m in (first, second)]
    if not (first.densities or second.densities) or spans[0].min() + spans[1].min() >= limit:
        return Measure(*atoms)

    def density(y: Any) -> tuple[Any, Any]:
        flat, value = y.ravel(), np.zeros((2, y.size))
        for a, b in ((first, second), (second, first)):
            for point, weight in zip(a.points, a.weights, strict=True) if b.densities else ():
                value += weight * np.array(
                    [b.density(flat - point), sum(d.noise(flat - point) for d in b.densities)]
                )
            value += sum(_half(p, q, flat) for p in a.densities for q in b.densities)
        return value[0].reshape(y.shape), value[1].reshape(y.shape)

    low, high = spans[0].min() + spans[1].min(), min(spans[0].max() + spans[1].max(), limit)
    corners = [
        np.array([span.min(), *m.kinks, *m.points]) for m, span in zip((first, second), spans, strict=True)
    ]
    kinks = np.unique(np.add.outer(*corners))
    kinks = kinks[(kinks > 0) & (np.diff(kinks, prepend=-1) > 1e-13 * kinks)][:_MAX_KINKS]
    inner = np.quantile(
        np.add.outer(*(span[:: 1 + span.size // 100] for span in spans)), np.linspace(0, 1, 9)[1:-1]
    )
    marks = np.unique(np.minimum([low, *kinks, *(inner if kinks.size < 8 else []), high], high))
    fitted = Panels.fit(density, marks[np.diff(marks, append=np.inf) > 1e-13 * marks])
    fitted.defects[-1] += sum(d.inherited for d in (*first.densities, *second.densities))
    return Measure(*atoms, (fitted,), tuple(kinks))
