"""The mean time above a level during an on period, in floats.

From v at rate R it is u·((v − x)⁺ + ∫ P(M_R > y) dy over ((x − v)⁺, x)), with u = 1/(R − ρ). The shift by v
stays outside any transform, so kinks cost no digits.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre

from symlevy.control.policy import Policy
from symlevy.control.problem import System
from symlevy.core.quadrature import kinks
from symlevy.core.signs import to_float
from symlevy.core.symbols import ALPHA, SEEN
from symlevy.errors import PrecisionError
from symlevy.evaluate.floats import Floats
from symlevy.evaluate.program import Task
from symlevy.laws.combined.inverted import inverse_of
from symlevy.laws.combined.sums import sums_of
from symlevy.measures.measure import ORDER, TO_COEFFICIENTS, Measure, Panels, gauss, gauss_between, locate
from symlevy.workload.renewal import Renewal

_RATES = 24  # Chebyshev nodes on each panel of rates
_MAX_KINKS = 400
_MAX_CUTS = 3000
_RATE_NODES = chebyshev.chebpts1(_RATES)
_FROM_RATE_NODES = np.linalg.inv(chebyshev.chebvander(_RATE_NODES, _RATES - 1))


def jump_measure(system: System) -> Measure | Panels:
    """ν, or for an input known only by its exponent the tail of ν."""
    scale = to_float(system.mu)
    measure = system.input.jumps(1e-13 * scale)
    if measure is not None:
        return measure
    tail = inverse_of(system.eta / ALPHA - system.input.drift, max_terms=2**12)
    return Measure.of_density(tail, 0.0, np.inf, scale * 4.0 ** np.arange(-20, 2), levels=40).densities[0]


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


def _too_many_kinks(atoms: Any) -> bool:
    """Whether the sums of two jumps are too many to follow one by one."""
    if not 0 < atoms.size <= _MAX_KINKS:
        return bool(atoms.size)
    sums = np.unique(np.add.outer(atoms, atoms))
    return bool((np.diff(sums) > 1e-12 * sums[1:]).sum() > _MAX_KINKS)


def _kernel(jumps: Measure | Panels, fine: bool) -> tuple[Panels, Any, float, float]:
    """The tail of ν, its corners, the tolerance that it can support, and the error that it brings along."""
    if isinstance(jumps, Panels):
        return jumps, np.zeros(0), 1e-13, float(jumps.defects.sum())
    defect = sum(each.inherited * each.edges[-1] for each in jumps.densities)
    if _too_many_kinks(jumps.points):
        tail = jumps.projected_tail(40 if fine else 26)
        return tail, tail.edges[1:], 1e-8, defect

    def with_noise(t: Any) -> tuple[Any, Any]:
        value = jumps.tail(t)
        return value, sum((d.tail.noise(t) for d in jumps.densities), 2e-15 * value)

    corners = np.unique([*jumps.kinks, *jumps.points])
    return Panels.fit(with_noise, np.unique([0, *jumps.edges[::-5], *corners])), corners, 1e-13, defect


class OnPeriod:
    """One discretisation. Two of them, a `fine` one and a coarser one, are compared to estimate the error."""

    def __init__(
        self, policy: Policy, jumps: Measure | Panels, parts: list[tuple[Measure, Floats]], fine: bool
    ) -> None:
        tail, corners, tolerance, self.defect = _kernel(jumps, fine)
        # What the jumps that are kept leave of ρ acts as a drift.
        self._mass = float(tail.tail(np.zeros(1))[0])
        self._fine = fine
        self._parts = [
            (m if m.points.size < 20_000 else m.coarsened(8000 if fine else 4000), u) for m, u in parts
        ]
        bends = [] if policy.system.counted else [to_float(kink) for kink in kinks(policy.u, SEEN)]
        self._cuts = np.unique([*bends, *(c for m, u in self._parts for c in self._policy_cuts(m, u, bends))])
        idle = [self._idle(u(measure.rule(self._cuts)[0])) for measure, u in self._parts]
        self._idles = np.unique(np.concatenate(idle))
        self._bands: Any = None
        varying = any(m.densities and u.task.body.free_symbols for m, u in self._parts)
        if varying or self._idles.size > 2 * _RATES:
            self._choose_bands()
        kernel = Panels(tail.edges, tail.coefficients / self._mass, tail.defects)
        self._renewal = Renewal(
            kernel, corners, 1 - self._idles, *((tolerance, 1.5) if fine else (3 * tolerance, 1.8))
        )

    def _idle(self, u: Any) -> Any:
        """1 − load."""
        return 1 / (1 + u * self._mass)

    def _policy_cuts(self, measure: Measure, u: Floats, bends: list[float]) -> Any:
        """Panels in v on which the load is smooth and nearly constant, also where R comes close to ρ."""
        if not (measure.densities and u.task.body.free_symbols):
            return []
        edges = np.unique(np.clip([*measure.edges, *bends], *measure.edges[[0, -1]]))
        narrowest = edges[len(edges) // 2] * 1e-17
        while True:
            z, width = self._idle(u(gauss(edges)[0])), np.diff(edges)
            rough = np.abs((z @ TO_COEFFICIENTS.T)[:, -2:]).max(1) > 1e-11 * z.max(1)
            split = rough | (z.max(1) > (1.3 if self._fine else 1.5) * z.min(1))
            split &= width > np.maximum(narrowest, 1e-14 * edges[1:])
            if not split.any():
                return edges
            if edges.size > _MAX_CUTS:
                raise PrecisionError("The rate changes too often for the tail to be found. Use `simulate`.")
            edges = np.sort(np.append(edges, (edges[:-1] + width / 2)[split]))

    def _choose_bands(self) -> None:
        """Interpolate in the load, on bands over which a tail of 10⁻¹⁴ changes by a bounded factor."""
        low, high = 0.9 * self._idles[0], min(1.1 * self._idles[-1], 1)
        floor = min(max(low, 1e-8 if self._fine else 1e-7), high / 1.1)
        count = int(np.log(high / floor) / (0.4 if self._fine else 0.5)) + 1
        self._bands = np.unique([0 if low < floor else floor, *np.geomspace(floor, high, count + 1)])
        self._idles = (self._bands[:-1, None] + np.diff(self._bands)[:, None] * (_RATE_NODES + 1) / 2).ravel()

    def _integrals(self, table: tuple[Any, Any], y: Any, x: Any, row: Any, z: Any) -> tuple[Any, Any]:
        """∫ T to the table's end, from y and from x[row], at idle fraction z. A row of y is in a panel."""
        edges, coefficients = table
        panel, (own, spot) = locate(edges, y[:, y.shape[1] // 2])[0], locate(edges, x)
        place = np.clip(2 * (y - edges[panel, None]) / np.diff(edges)[panel, None] - 1, -1, 1)
        at_x = np.einsum("ik,ikj->ij", legendre.legvander(spot, ORDER), coefficients[own])
        if self._bands is None:
            column = np.searchsorted((self._idles[1:] + self._idles[:-1]) / 2, z[:, 0])
            at_y = legendre.legval(place, coefficients[panel, :, column].T[..., None], tensor=False)
            return at_y, at_x[row, column, None]
        band, position = locate(self._bands, (z + 0 * y).ravel())
        keys = np.repeat(panel, y.shape[1]) * len(self._bands) + band
        order = np.argsort(keys, kind="stable")
        basis, weights = (
            legendre.legvander(place.ravel()[order], ORDER),
            chebyshev.chebvander(position[order], _RATES - 1),
        )
        blocks = coefficients.reshape(len(edges) - 1, ORDER + 1, -1, _RATES)
        at_x, levels = (
            at_x.reshape(x.size, -1, _RATES) @ _FROM_RATE_NODES.T,
            np.repeat(row, y.shape[1])[order],
        )
        result = np.empty((2, y.size))
        for start, end in pairwise([0, *np.flatnonzero(np.diff(keys[order])) + 1, y.size]):
            which, among = divmod(keys[order[start]], len(self._bands))
            series = (
                basis[start:end] @ (blocks[which, :, among] @ _FROM_RATE_NODES.T),
                at_x[levels[start:end], among],
            )
            result[:, order[start:end]] = [np.einsum("ik,ik->i", each, weights[start:end]) for each in series]
        return result[0].reshape(y.shape), result[1].reshape(y.shape)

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
            row, v, weights = gauss_between(cuts)
            index = locate(own, v[:, ORDER // 2])[0]
            yield (
                row,
                v,
                weights * density.on_rows(v),
                (density.defects / np.diff(own))[index] * weights.sum(1),
            )

    def above(self, x: Any) -> tuple[Any, Any]:
        """The mean time above each x, and the part of its error that a second discretisation would share."""
        table, total, error = self._renewal.integrals(x.max()), np.zeros(x.size), np.zeros(x.size)
        for measure, u_of in self._parts:
            for row, v, weights, defects in self._nodes(measure, x, table[0]):
                level, steady = x[row, None], self._bands is None or not u_of.task.body.free_symbols
                u = u_of(v[:, :1] if steady else v)
                z = self._idle(u)
                start, end = self._integrals(table, np.maximum(level - v, 0), x, row, z)
                times = u * (np.maximum(v - level, 0) + start - end)
                total += np.bincount(row, (weights * times).sum(1), x.size)
                doubt = np.abs(weights * u) * (1e-15 * np.abs(start) + self.defect * u * v)
                if self._bands is not None:  # a load outside the bands would be a guess
                    doubt = np.where(
                        (z < self._bands[0]) | (z > self._bands[-1]), np.abs(weights * times), doubt
                    )
                error += np.bincount(row, doubt.sum(1) + defects * np.abs(times).max(1), x.size)
        return total, error
