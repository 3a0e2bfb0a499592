"""Measures on [0, ∞) in floats, resolved to relative accuracy far into their tails."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre

Array = np.ndarray[Any, np.dtype[Any]]
ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
_FEW = legendre.leggauss(4)  # enough for a cell that is a 64th of its panel
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))
NEGLIGIBLE = 1e-40  # the mass that may be cut from a tail
TIE = 1 + 2e-14  # an atom that is a level but for rounding is not above it
_MAX_PANELS = 1500


def gauss(edges: Any) -> tuple[Any, Any]:
    """Gauss–Legendre nodes and weights, one row for each panel between consecutive edges."""
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (NODES + 1), half * WEIGHTS


def locate(edges: Any, t: Any) -> tuple[Any, Any]:
    """The panel of each point, and its place there in [−1, 1]."""
    index = np.clip(np.searchsorted(edges, t, side="right") - 1, 0, len(edges) - 2)
    return index, np.clip(2 * (t - edges[index]) / (edges[index + 1] - edges[index]) - 1, -1, 1)


def integrals_to_the_right(edges: Any, coefficients: Any) -> Any:
    """Legendre coefficients, panel by panel, of t ↦ ∫ from t to the last edge."""
    half = np.diff(edges).reshape(-1, *[1] * (coefficients.ndim - 1)) / 2
    result = -legendre.legint(coefficients, lbnd=1, axis=1) * half
    masses = 2 * coefficients[:, 0] * half[:, 0]
    result[:-1, 0] += np.cumsum(masses[::-1], axis=0)[-2::-1]
    return result


@dataclass(frozen=True)
class Panels:
    """A piecewise polynomial, and an estimate of the mass that it gets wrong on each panel."""

    edges: Any
    coefficients: Any
    defects: Any

    def __call__(self, t: Any) -> Any:
        index, z = locate(self.edges, t)
        return legendre.legval(z, np.moveaxis(self.coefficients[index], -1, 0), tensor=False)

    def noise(self, t: Any) -> Any:
        """The rounding error of a value, which goes with the greatest value on its panel."""
        inside = (t >= self.edges[0]) & (t <= self.edges[-1])
        return 2e-15 * np.abs(self.coefficients).sum(1)[locate(self.edges, t)[0]] * inside

    def by_cells(self, step: float, end: float, bends: Iterable[float] = ()) -> tuple[Array, Array]:
        """A rule for the integral up to `end`, with no panel across a bend or a multiple of `step`."""
        end = min(end, self.edges[-1])
        edges = np.unique(np.concatenate([self.edges, [end, *bends]]))
        edges = edges[(edges >= self.edges[0]) & (edges <= end)]
        if edges.size < 2:
            return np.zeros(0), np.zeros(0)
        cuts = np.union1d(edges, step * np.arange(np.floor(edges[0] / step) + 1, np.ceil(end / step)))
        part = np.searchsorted(edges, cuts[:-1], side="right") - 1
        wide = np.diff(edges) > 64 * step
        t, w = gauss(np.column_stack([cuts[:-1], cuts[1:]])[~wide[part]])
        points, weights = [t.ravel()], [(w[:, 0] * self._on_rows(t[:, 0])).ravel()]
        for i in np.flatnonzero(wide):
            own = cuts[slice(*np.searchsorted(part, [i, i + 1]) + np.array([0, 1]))]
            half, panel = np.diff(own)[:, None] / 2, locate(self.edges, own[:1])[0][0]
            points.append((own[:-1, None] + half * (_FEW[0] + 1)).ravel())
            low, high = self.edges[panel : panel + 2]
            values = legendre.legval(2 * (points[-1] - low) / (high - low) - 1, self.coefficients[panel])
            weights.append((half * _FEW[1]).ravel() * values)
        return np.concatenate(points), np.concatenate(weights)

    def _on_rows(self, t: Array) -> Array:
        """The values at rows of points that each lie in one panel."""
        index = locate(self.edges, t[:, ORDER // 2])[0]
        low, high = self.edges[index, None], self.edges[index + 1, None]
        z = np.clip(2 * (t - low) / (high - low) - 1, -1, 1)
        return np.asarray(legendre.legval(z, self.coefficients[index].T[..., None], tensor=False))

    @cached_property
    def tail(self) -> "Panels":
        return Panels(self.edges, integrals_to_the_right(self.edges, self.coefficients), self.defects)

    @property
    def inherited(self) -> float:
        """The error beyond rounding, as of a density found by inversion, that a refit must carry along."""
        masses = np.abs(self.coefficients[:, 0]) * np.diff(self.edges)
        return float(self.defects[self.defects > 1e-10 * np.cumsum(masses[::-1])[::-1]].sum())

    @staticmethod
    def fit(f: Callable[[Any], tuple[Any, Any]], edges: Any) -> "Panels":
        """Halve panels until f, which gives values and errors, is resolved relative to the mass beyond."""
        known: dict[tuple[float, float], Any] = {}
        narrowest = (edges[1] - edges[0]) * 2.0**-100
        while True:
            keys = list(pairwise(edges))
            new = [i for i, key in enumerate(keys) if key not in known]
            known |= {keys[i]: row for i, *row in zip(new, *f(gauss(edges)[0][new]), strict=True)}
            values, noise = np.nan_to_num(np.array([known[key] for key in keys]), posinf=0).swapaxes(0, 1)
            coefficients, width = values @ TO_COEFFICIENTS.T, np.diff(edges)
            mass = np.abs(coefficients[:, 0]) * width
            beyond = np.cumsum(mass[::-1])[::-1] - mass
            rough, noise = np.abs(coefficients[:, -2:]).max(1), noise.max(1)
            # Relative to its own least value too, so that a steep tail is resolved.
            allowed = 2e-14 * (beyond + 30 * np.abs(values).min(1) * width) + NEGLIGIBLE
            polynomial = (rough <= 1e-14 * np.abs(values).max(1)) & (edges[1:] == edges[-1])
            split = ((rough - 4 * noise) * width > allowed) & ~polynomial
            split &= width > np.maximum(narrowest, edges[1:] * 2.0**-42)
            if not split.any() or len(edges) > _MAX_PANELS:
                return Panels(edges, coefficients, (rough + noise) * width)
            edges = np.sort(np.concatenate([edges, (edges[:-1] + width / 2)[split]]))


@dataclass(frozen=True)
class Measure:
    """Atoms at `points` with `weights`, and a sum of densities. `kinks` are where those are not smooth."""

    points: Any = field(default_factory=lambda: np.zeros(0))
    weights: Any = field(default_factory=lambda: np.zeros(0))
    densities: tuple[Panels, ...] = ()
    kinks: tuple[float, ...] = ()

    @staticmethod
    def atom(point: float, weight: float = 1.0) -> "Measure":
        return Measure(np.array([point]), np.array([weight]))

    @staticmethod
    def of_density(
        f: Callable[[Any], tuple[Any, Any]],
        low: float,
        high: float,
        marks: Iterable[float],
    ) -> "Measure":
        """`marks` are places about which the mass lies. The tail is followed for 200 doublings."""
        edges = sorted({low, *(mark for mark in marks if low < mark < high)})
        end = high
        if high == np.inf:
            far = (edges[-1] or 1.0) * 2.0 ** np.arange(1, 200)
            value, error = f(far)
            alive = np.flatnonzero((value * far > NEGLIGIBLE) & (value > 4 * error))
            *middle, end = far[: alive[-1] + 2 if alive.size else 1]
            edges += middle
        kinks = tuple(point for point in (low, high) if 0 < point < np.inf)
        return Measure(densities=(Panels.fit(f, np.array([*edges, end])),), kinks=kinks)

    @staticmethod
    def total(parts: Iterable[tuple[float, "Measure"]]) -> "Measure":
        """The sum of weight × measure. Densities are refitted as one if there are many."""
        parts = list(parts)
        points, inverse = np.unique(np.concatenate([[], *(m.points for _, m in parts)]), return_inverse=True)
        weights = np.bincount(inverse, np.concatenate([[], *(w * m.weights for w, m in parts)]), points.size)
        densities = tuple(
            Panels(d.edges, w * d.coefficients, abs(w) * d.defects) for w, m in parts for d in m.densities
        )
        kinks = tuple(sorted({kink for _, m in parts for kink in m.kinks}))
        whole = Measure(points, weights, densities, kinks)
        if len(densities) < 3:
            return whole
        ends = np.concatenate([d.edges[[0, len(d.edges) // 2, -1]] for d in densities])
        marks = np.unique([*kinks, *np.quantile(ends, np.linspace(0, 1, 24), method="nearest")])
        fitted = Panels.fit(lambda t: (whole.density(t), sum(d.noise(t) for d in densities)), marks)
        fitted.defects[-1] += sum(d.inherited for d in densities)
        return Measure(points, weights, (fitted,), kinks)

    def up_to(self, end: float) -> "Measure":
        """The atoms that are not above `end`."""
        kept = self.points <= end * TIE
        return Measure(self.points[kept], self.weights[kept])

    def moved(self, scale: float, shift: float) -> "Measure":
        densities = tuple(
            Panels(d.edges * scale + shift, d.coefficients / scale, d.defects) for d in self.densities
        )
        kinks = {*(kink * scale + shift for kink in self.kinks), *([shift] if shift and densities else [])}
        return Measure(self.points * scale + shift, self.weights, densities, tuple(sorted(kinks)))

    @cached_property
    def edges(self) -> Any:
        return np.unique(np.concatenate([[], *(density.edges for density in self.densities)]))

    @cached_property
    def _atoms_beyond(self) -> Any:
        return np.append(np.cumsum(self.weights[::-1].astype(np.longdouble))[::-1].astype(float), 0)

    def density(self, t: Any) -> Any:
        return sum((np.where((t >= d.edges[0]) & (t < d.edges[-1]), d(t), 0) for d in self.densities), 0 * t)

    def tail(self, t: Any) -> Any:
        """The mass above t."""
        atoms = self._atoms_beyond[np.searchsorted(self.points, t, side="right")]
        return atoms + sum(np.where(t < d.edges[-1], d.tail(t), 0) for d in self.densities)

    def defect(self, t: Any = 0.0) -> Any:
        """An estimate of the error in the mass above t."""
        return sum(
            np.cumsum(d.defects[::-1])[::-1][locate(d.edges, t)[0]] * (t < d.edges[-1])
            for d in self.densities
        )

    def rule(self, cuts: Any = ()) -> tuple[Any, Any]:
        """Points and weights that integrate functions which are smooth between the cuts."""
        if not self.densities:
            return self.points, self.weights
        edges = np.unique(np.clip(np.concatenate([self.edges, cuts]), self.edges[0], self.edges[-1]))
        points, weights = (each.ravel() for each in gauss(edges))
        return np.append(self.points, points), np.append(self.weights, weights * self.density(points))

    def by_cells(self, step: float, end: float, cuts: Iterable[float]) -> tuple[Array, Array]:
        """A rule up to `end` that also follows a wave as short as two steps."""
        atoms = self.points[self.points <= end], self.weights[self.points <= end]
        points, weights = zip(
            atoms, *(each.by_cells(step, end, cuts) for each in self.densities), strict=True
        )
        return np.concatenate(points), np.concatenate(weights)

    def sampler(self, level: float) -> Callable[[np.random.Generator, int], Any]:
        """Draws from the part above `level`. The densities use a table of the inverse of their tail."""
        from scipy.interpolate import PchipInterpolator

        edges = np.unique(np.maximum(self.edges, level))
        grid = np.append(
            edges[:-1, None] + np.diff(edges)[:, None] * (1 - np.cos(np.pi * np.arange(256) / 256)) / 2,
            edges[-1],
        )
        tails = np.minimum.accumulate(Measure(densities=self.densities).tail(grid))
        hazard = -np.log(np.maximum(tails / tails[0], 1e-25))
        # Across a gap in the support the hazard stands still, and both ends of the gap are kept.
        rising = np.diff(hazard) > 1e-13
        kept = np.append(rising, False) | np.append(False, rising)
        inverse = PchipInterpolator(
            hazard[kept] + 1e-15 * (1 + hazard[kept]) * np.arange(kept.sum()), grid[kept]
        )
        points, weights = self.points[self.points > level], self.weights[self.points > level]

        def draw(rng: np.random.Generator, size: int) -> Any:
            sample = inverse(np.clip(rng.standard_exponential(size), inverse.x[0], inverse.x[-1]))
            if points.size:
                chosen = rng.random(size) * (tails[0] + weights.sum()) < weights.sum()
                sample[chosen] = rng.choice(points, chosen.sum(), p=weights / weights.sum())
            return sample

        return draw
