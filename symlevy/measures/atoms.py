"""The atoms of sums of jobs. No grid can tell on which side of a level they lie, so they are listed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from math import floor, log2

import numpy as np
from numpy import fft
from numpy.polynomial import chebyshev

from symlevy.measures.elementary import fast_length
from symlevy.measures.grids import Grid, Lattice
from symlevy.measures.measure import TIE, Array, Measure

_MAX_CELLS = 2**21
_MAX_PAIRS = 5_000_000  # over all the sums
_CONVOLVED_PAIRS = 250_000  # fewer, since the atoms of a convolution are lighter than those of its parts
_MAX_SUMS = 256
_LIGHT = 1e-12  # atoms with this share of the whole are left to the grids
_ROUNDED = 1e-15  # a mass from an FFT with this share of the greatest is only its rounding
_MANY = 20_000
_NODES = chebyshev.chebpts1(12)  # which follow the shortest wave of a grid over one cell
_SHARES = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))


@dataclass(frozen=True)
class Listed:
    """Some atoms, and what stands for them on a grid, so that they can be taken out there with no trace."""

    atoms: Measure = field(default_factory=Measure)
    on: Callable[[Grid], Array] = lambda grid: 0 * grid.line


def _condensed(points: Array, weights: Array, width: float) -> tuple[Array, Array]:
    """Signed weights at a few nodes of each panel, with the moments there of these sorted atoms."""
    part, panel = np.modf(points / width)
    starts = np.flatnonzero(np.diff(panel, prepend=-1))
    t, moments = 2 * part - 1, []
    term, following = weights, weights * t
    for _ in _NODES:  # Chebyshev's recurrence
        moments.append(np.add.reduceat(term, starts))
        term, following = following, 2 * t * following - term
    return (width * (panel[starts, None] + (_NODES + 1) / 2)).ravel(), (np.array(moments).T @ _SHARES).ravel()


def listed(atoms: Measure) -> Listed:
    """Where many atoms share a cell, a grid sees only their first moments, and so is given fewer."""

    @cache
    def condensed(power: int) -> tuple[Array, Array]:
        if 2 * _NODES.size * (1 + atoms.points[-1] / 2.0**power) > atoms.points.size:
            return atoms.points, atoms.weights
        points, weights = condensed(power - 1)
        return _condensed(points, weights, 2.0**power)

    def on(grid: Grid) -> Array:
        if atoms.points.size < _MANY:
            return grid.transform(atoms.points, atoms.weights)
        return grid.transform(*condensed(floor(log2(min(grid.h, atoms.points[-1])))))

    return Listed(atoms, lambda grid: grid.once(atoms, partial(on, grid)))


def _joined(points: Array, weights: Array, is_in_runs: bool = False) -> tuple[Array, Array]:
    """Sums that differ only by the order of their terms agree to 44 bits. Sorted runs are quick to merge."""
    order = np.argsort(points, kind="stable" if is_in_runs else "quicksort")
    points, weights = points[order], weights[order]
    starts = np.flatnonzero(np.diff(points, prepend=-1) > points * 2.0**-44)
    return points[starts], np.add.reduceat(weights, starts) if starts.size else weights


def weighted(parts: Sequence[tuple[float, Listed]]) -> Listed:
    """The sum of weight × atoms."""
    points = np.concatenate([part.atoms.points for _, part in parts])
    weights = np.concatenate([weight * part.atoms.weights for weight, part in parts])

    def on(grid: Grid) -> Array:
        return sum((weight * part.on(grid) for weight, part in parts), 0 * grid.line)

    return Listed(Measure(*_joined(points, weights, is_in_runs=True)), on)


def _heaviest(part: Listed, most: int) -> Listed:
    sizes = np.abs(part.atoms.weights)
    if sizes.size <= most:
        return part
    kept = sizes > np.partition(sizes, -most - 1)[-most - 1]
    return listed(Measure(part.atoms.points[kept], part.atoms.weights[kept]))


def convolved(first: Listed, second: Listed, step: float, end: float) -> Listed:
    """The heavier atoms, up to `end`, of the convolution. `step` is that of their lattice, or 0."""
    if not (first.atoms.points.size and second.atoms.points.size):
        return Listed()
    if on_lattice(step, end):
        cells = int(end / step * TIE) + 1
        dense = [
            np.bincount(np.round(x.atoms.points / step).astype(int), x.atoms.weights) for x in (first, second)
        ]
        size = 2 * max(cells, *map(len, dense))
        masses = fft.irfft(fft.rfft(dense[0], size) * fft.rfft(dense[1], size), size)[:cells]
        kept = np.flatnonzero(np.abs(masses) > _ROUNDED * np.abs(masses).max())
        atoms = Measure(kept * step, masses[kept])
    else:
        second = _heaviest(
            second, max(_CONVOLVED_PAIRS // first.atoms.points.size, int(_CONVOLVED_PAIRS**0.5))
        )
        first = _heaviest(first, _CONVOLVED_PAIRS // max(second.atoms.points.size, 1))
        points = np.add.outer(first.atoms.points, second.atoms.points).ravel()
        weights = np.outer(first.atoms.weights, second.atoms.weights).ravel()
        atoms = Measure(*_joined(points[points <= end], weights[points <= end]))
    return Listed(atoms, lambda grid: first.on(grid) * second.on(grid))


def on_lattice(step: float, end: float) -> bool:
    """Whether all multiples of the step up to `end` are listed."""
    return step > 0 and end / step < _MAX_CELLS


def sums(jobs: Measure, step: float, end: float, weight: Callable[[Array], Array]) -> Listed:
    """The heavier atoms up to `end` of Σ c_k·(the law of k jobs), where `weight(1 − z)` is Σ c_k z^k."""
    single = jobs.up_to(end)
    points, weights = single.points, single.weights
    if points.size and on_lattice(step, end):
        cells = fast_length(int(end / step) + 16)
        exact = Lattice(cells, cells)
        masses = exact.masses(weight(1 - exact.transform(np.round(points / step), weights)))
        kept = np.flatnonzero(masses[: int(end / step * TIE) + 1] > _ROUNDED * masses.max())
        atoms = Measure(kept * step, masses[kept])
        return Listed(atoms, lambda grid: weight(1 - grid.transform(points, weights)))
    unit = Lattice(_MAX_SUMS, _MAX_SUMS)
    shares = unit.masses(weight(-np.expm1(-unit.line)))
    most = int(_MAX_PAIRS**0.5)  # equal atoms go together, since some of them are no use without the rest
    chosen = weights > (1.5 * np.partition(weights, -most)[-most] if weights.size > most else 0)
    heavy = last = points[chosen], weights[chosen]
    found, budget = [(np.zeros(1), shares[:1]), (points, shares[1] * weights)], _MAX_PAIRS
    for share in shares[2:]:
        budget -= (pairs := last[0].size * heavy[0].size)
        if not pairs or budget < 0 or share * last[1].max() * heavy[1].max() < _LIGHT * shares[0]:
            break
        places, masses = np.add.outer(last[0], heavy[0]).ravel(), np.outer(last[1], heavy[1]).ravel()
        last = _joined(places[places <= end], masses[places <= end])
        found.append((last[0], share * last[1]))

    def on(grid: Grid) -> Array:
        total = shares[0] + shares[1] * grid.transform(points, weights)
        if len(found) == 2:
            return np.asarray(total)
        z = grid.transform(*heavy)
        return np.asarray(total + z * z * np.polyval(shares[2 : len(found)][::-1], z))

    places, masses = map(np.concatenate, zip(*found, strict=True))
    return Listed(Measure(*_joined(places, masses, is_in_runs=True)), on)
