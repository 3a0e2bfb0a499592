"""The mean time above a level during an on period, in floats.

From v at rate R it is u·((v − x)⁺ + ∫ P(M_R > y) dy over ((x − v)⁺, x)), with u = 1/(R − ρ). The shift by v
stays outside any transform, so kinks cost no digits.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre

from symlevy.core.quadrature import kinks
from symlevy.core.signs import to_float
from symlevy.core.symbols import ALPHA, SEEN
from symlevy.evaluate.floats import Floats
from symlevy.evaluate.measure import ORDER, Measure, Panels, gauss, locate
from symlevy.evaluate.program import Task
from symlevy.laws.inverted import inverse_of
from symlevy.laws.sums import sums_of
from symlevy.problem.problem import System
from symlevy.workload.policy import Policy
from symlevy.workload.renewal import Renewal

_RATES = 24  # Chebyshev nodes on each panel of rates
_MAX_ATOMS = 400  # of the jumps; more are gathered into groups, which costs digits
_RATE_NODES = chebyshev.chebpts1(_RATES)
_FROM_RATE_NODES = np.linalg.inv(chebyshev.chebvander(_RATE_NODES, _RATES - 1))


def jump_measure(system: System) -> Measure:
    """ν, or for an input known only by its exponent a stand-in whose density is the tail of ν."""
    scale = to_float(system.mu)
    measure = system.input.jumps(1e-13 * scale)
    if measure is not None:
        return measure
    tail = inverse_of(system.eta / ALPHA - system.input.drift, max_terms=2**12)
    return Measure.of_density(tail, 0.0, np.inf, scale * 4.0 ** np.arange(-20, 2), levels=40)


def starts(policy: Policy) -> list[tuple[Measure, Floats]]:
    """V's law in parts, each with u as a function of v."""
    system, u = policy.system, Floats(Task(policy.u, SEEN))
    if policy.constant or not system.counted:
        return [(system.V.measure(), u)]
    counts, sums = system.observed.measure(), sums_of(system.jobs)
    values = u(counts.points)
    return [
        (sums.mixed(counts.points[same], counts.weights[same]), Floats(Task(sp.Rational(value))))
        for value in np.unique(values)
        if counts.weights[same := values == value].max() > 1e-26
    ]


class OnPeriod:
    """One discretisation. Two of them, a `fine` one and a coarser one, are compared to estimate the error."""

    def __init__(
        self, policy: Policy, jumps: Measure, parts: list[tuple[Measure, Floats]], fine: bool
    ) -> None:
        if policy.system.input.jumps(1.0) is None:
            tail, corners = jumps.densities[0], np.zeros(0)
            self.defect = float(tail.defects.sum())
        else:
            self.defect = sum(density.inherited * density.edges[-1] for density in jumps.densities)
            jumps = jumps if jumps.points.size <= _MAX_ATOMS else jumps.coarsened(240 if fine else 120)
            edges = np.unique([0, *jumps.edges[::-5], *jumps.kinks, *jumps.points])
            tail = Panels.fit(
                lambda t: (
                    value := jumps.tail(t),
                    sum((d.tail.noise(t) for d in jumps.densities), 2e-15 * value),
                ),
                edges,
            )
            corners = np.unique([*jumps.kinks, *jumps.points])
        # What the jumps that are kept leave of ρ acts as a drift.
        self._mass = float(tail.tail(np.zeros(1))[0])
        self._corners, self._fine = corners, fine
        self._parts = [
            (m if m.points.size < 20_000 else m.coarsened(8000 if fine else 4000), u) for m, u in parts
        ]
        self._cuts = [] if policy.system.counted else [to_float(kink) for kink in kinks(policy.u, SEEN)]
        idle = [self._idle(u(measure.rule(self._cuts)[0])) for measure, u in self._parts]
        self._idles = np.unique(np.concatenate(idle))
        self._bands: Any = None
        if self._idles.size > 2 * _RATES or any(
            np.ptp(z) and m.densities for z, (m, _) in zip(idle, self._parts, strict=True)
        ):
            self._choose_bands(idle)
        kernel = Panels(tail.edges, tail.coefficients / self._mass, tail.defects)
        self._renewal = Renewal(kernel, corners, 1 - self._idles, *((1e-13, 1.5) if fine else (3e-13, 1.8)))

    def _idle(self, u: Any) -> Any:
        """1 − load."""
        return 1 / (1 + u * self._mass)

    def _choose_bands(self, idle: list[Any]) -> None:
        """Interpolate in the load, on bands over which a tail of 10⁻¹⁴ changes by a bounded factor."""
        low, high = max(0.97 * self._idles[0], 0), min(1.03 * self._idles[-1], 1)
        floor = min(max(low, 1e-6), high / 1.1)
        count = int(np.log(high / floor) / (0.4 if self._fine else 0.5)) + 1
        self._bands = np.unique([0 if low < 1e-6 else floor, *np.geomspace(floor, high, count + 1)])
        self._idles = (self._bands[:-1, None] + np.diff(self._bands)[:, None] * (_RATE_NODES + 1) / 2).ravel()
        for (measure, _), z in zip(self._parts, idle, strict=True):
            crossings = np.flatnonzero(np.diff(np.floor(np.log(np.maximum(z, 1e-6)) * 8)))
            self._cuts += (
                list(measure.rule(self._cuts)[0][crossings]) if measure.densities and len(idle) == 1 else []
            )

    def _integral(self, table: tuple[Any, Any], y: Any, z: Any) -> Any:
        """∫ T from y to the end of the table, at idle fraction z. Each row of y lies in one panel."""
        edges, coefficients = table
        panel = locate(edges, y[:, y.shape[1] // 2])[0]
        place = np.clip(2 * (y - edges[panel, None]) / np.diff(edges)[panel, None] - 1, -1, 1)
        if self._bands is None:
            column = np.searchsorted((self._idles[1:] + self._idles[:-1]) / 2, z[:, 0])
            return legendre.legval(place, coefficients[panel, :, column].T[..., None], tensor=False)
        band, position = locate(self._bands, z.ravel())
        basis = legendre.legvander(place.ravel(), ORDER)
        weights = chebyshev.chebvander(position, _RATES - 1)
        blocks = coefficients.reshape(len(edges) - 1, ORDER + 1, -1, _RATES) @ _FROM_RATE_NODES.T
        result, keys = np.empty(y.size), np.repeat(panel, y.shape[1]) * len(self._bands) + band
        order = np.argsort(keys, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            which, among = divmod(keys[rows[0]], len(self._bands))
            result[rows] = np.einsum("ik,ik->i", basis[rows] @ blocks[which, :, among], weights[rows])
        return result.reshape(y.shape)

    def _nodes(self, measure: Measure, x: Any, edges: Any) -> Iterator[tuple[Any, Any, Any, Any]]:
        """Rows of values v, with the index of each row's x, the weights, and the rows' defects."""
        count = measure.points.size
        if count:
            points, weights = (np.tile(each, x.size)[:, None] for each in (measure.points, measure.weights))
            yield np.repeat(np.arange(x.size), count), points, weights, np.zeros(len(points))
        for density in measure.densities:
            own = density.edges
            fixed = np.concatenate([own, self._cuts, (own[1:] + own[:-1]) / 2 if self._fine else []])
            cuts = np.sort(np.clip(np.hstack([fixed + 0 * x[:, None], x[:, None] - edges]), own[0], own[-1]))
            row, column = np.nonzero(np.diff(cuts) > 0)
            ends = np.stack([cuts[row, column], cuts[row, column + 1]], axis=1)
            v, weights = (each[:, 0] for each in gauss(ends))
            index = locate(own, v[:, ORDER // 2])[0]
            yield (
                row,
                v,
                weights * density.on_rows(v),
                (density.defects / np.diff(own))[index] * np.diff(ends)[:, 0],
            )

    def above(self, x: Any) -> tuple[Any, Any]:
        """The mean time above each x, and the part of its error that a second discretisation would share."""
        table, total, error = self._renewal.integrals(x.max()), np.zeros(x.size), np.zeros(x.size)
        for measure, u_of in self._parts:
            for row, v, weights, defects in self._nodes(measure, x, table[0]):
                level, steady = x[row, None], self._bands is None or not u_of.task.body.free_symbols
                u = u_of(v[:, :1] if steady else v)
                z = self._idle(u)
                start = self._integral(table, np.maximum(level - v, 0), z + 0 * v)
                times = u * (np.maximum(v - level, 0) + start - self._integral(table, level + 0 * z, z))
                total += np.bincount(row, (weights * times).sum(1), x.size)
                doubt = np.abs(weights * u) * (1e-15 * np.abs(start) + self.defect * u * v)
                error += np.bincount(row, doubt.sum(1) + defects * np.abs(times).max(1), x.size)
        return total, error
