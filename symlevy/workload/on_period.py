"""The on period on a grid. From v at the rate R, the time that W spends in dy has the transform

    (1 − e^{−sv})/s · u/(1 + u·(ρ − η(s)/s)),    u = 1/(R − ρ).

The last factor is smooth in u, so it is interpolated between a few rates however many the policy uses.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from symlevy.control.policy import Policy
from symlevy.core.enclosures import to_float
from symlevy.core.symbols import SEEN
from symlevy.evaluate.floats import Floats
from symlevy.evaluate.program import Task
from symlevy.measures.confirm import range_for
from symlevy.measures.grids import Grid
from symlevy.measures.laplace import lagrange
from symlevy.measures.means import continued
from symlevy.measures.measure import Array, Panels

_DIGITS = 27.0  # the natural logarithm of the accuracy of the interpolation
_MAX_RATES = 96
_DEAD = 1e-18


def _rates(u: Array, rho: float, drag: float) -> tuple[Array, Callable[[Array], list[Array]]]:
    """A few values of u, and their cardinal functions. `drag` is ρ − η(s)/s at the real s."""
    distinct = np.unique(u)

    def place(value: Array) -> Array:  # in this variable all poles lie π/2 or more from the real axis
        return np.log((value + 0.5 / rho) / np.abs(1 + value * drag))

    low, high = place(distinct[[0, -1]])
    count = int(min(_DIGITS / np.arcsinh(np.pi / max(high - low, 1e-9)) + 2, _MAX_RATES))
    if distinct.size <= count or not high - low > 1e-13:
        nearest = distinct[np.unique(np.linspace(0, distinct.size - 1, count).astype(int))]
        return nearest, lambda v: [
            np.searchsorted(nearest, v).clip(None, nearest.size - 1) == i for i in range(nearest.size)
        ]
    nodes = chebyshev.chebpts1(count)
    grown = np.exp((low + high) / 2 + (high - low) / 2 * nodes)

    def cardinal(value: Array) -> list[Array]:
        return lagrange(nodes, np.clip((2 * place(value) - low - high) / (high - low), -1, 1))

    return (grown - 0.5 / rho) / (1 - grown * drag), cardinal


class OnPeriod:
    def __init__(self, policy: Policy) -> None:
        self._system, self._rho = policy.system, to_float(policy.system.rho)
        self._cuts = [to_float(cut) for cut in policy.bends]
        end, last = policy.final
        self._end, self._last = to_float(end) if end is not sp.oo else np.inf, to_float(last)
        self._formula = Floats(Task(policy.u, SEEN, signed=frozenset([SEEN])))
        law = self._system.observed
        if law.direct and not law.atomic and self._end == np.inf:
            # A user's rate may change where no formula shows it, and more sharply than the density.
            fitted = Panels.fit(lambda v: (u := self._u(v), 1e-15 * u), law.floats.edges)
            self._cuts += list(fitted.edges)

    def _u(self, seen: Array) -> Array:
        """Grids spread a little mass outside the support, where the policy need make no sense."""
        law = self._system.observed
        with np.errstate(all="ignore"):
            u = continued(lambda v: self._formula.with_error(v, floor=np.inf)[0], seen)
            bad = ~((u >= 0) & (u < np.inf))
            if bad.any():
                low, high = to_float(law.low), np.inf if law.high is sp.oo else to_float(law.high)
                inside = np.clip(seen[bad], low + 1e-9 * to_float(law.moment(1)), high * (1 - 1e-9))
                u[bad] = np.clip(np.nan_to_num(self._formula.with_error(inside, floor=np.inf)[0]), 0, None)
        return np.asarray(np.minimum(u, 1e30))

    def _everywhere(self, grid: Grid) -> tuple[Array, Array]:
        """A rule for what is seen, wherever the rate varies."""
        law = self._system.observed
        top = float(range_for(min(self._end, 4 * to_float(law.moment(1))), law.unit, 2))
        return law.rule(grid.over(top), self._end, self._cuts)

    @cached_property
    def slowest(self) -> float:
        """The greatest u, as far as a coarse rule sees."""
        from symlevy.measures.grids import Lattice

        if self._end == 0:
            return self._last
        points, weights = self._everywhere(Lattice(1.0, 512))
        return float(
            self._u(np.append(points[weights > 0], to_float(self._system.observed.low))).max(
                initial=self._last
            )
        )

    def __call__(self, grid: Grid) -> tuple[Array, float]:
        """The transform, and the factor by which ρ − η/s magnifies rounding errors in it."""
        system = self._system
        drag = self._rho - system.input.speed(grid)

        def kernel(u: float, among: Array | slice = slice(None)) -> Array:
            return np.asarray(u / (1 + u * drag[among]) - last[among])

        last = self._last / (1 + self._last * drag)
        total = system.V.on(grid) * last
        if self._end > 0:
            total = total + (self._by_count if system.counted else self._by_workload)(
                grid, kernel, drag[0].real
            )
        return total * grid.integral, 1 + self._rho * self.slowest / abs(1 + self.slowest * drag[0])

    def _by_workload(self, grid: Grid, kernel: Callable[..., Array], drag: float) -> Array:
        """What the varying rate adds to the last one."""
        points, weights = self._system.V.cloud(grid, self._end, self._cuts)
        u = self._u(points)
        whole = self._end <= grid.top
        far_points, far_weights = (points, weights) if whole else self._everywhere(grid)
        far_u = u if whole else self._u(far_points)
        matter = np.append(u[np.abs(weights) > _DEAD * 1e-12], far_u[np.abs(far_weights) > _DEAD * 1e-12])
        if not matter.size:
            return 0 * grid.line
        rates, cardinal = _rates(matter, self._rho, drag)
        near = cardinal(u)
        parts = zip(rates, near, near if whole else cardinal(far_u), strict=True)
        return sum(
            (
                kernel(rate) * (far_weights @ far - grid.transform(points, weights * own))
                for rate, own, far in parts
            ),
            0 * grid.line,
        )

    def _by_count(self, grid: Grid, kernel: Callable[..., Array], drag: float) -> Array:
        counts, weights = self._everywhere(grid)
        total = 0 * grid.line
        if not counts.size:
            return total
        u, job = self._u(counts), 1 - self._system.jobs.on(grid)
        rates, cardinal = _rates(u, self._rho, drag)
        for rate, own in zip(rates, cardinal(u), strict=True):
            total += kernel(rate) * (weights @ own)
        alive, power, reached = np.arange(job.size), np.ones(job.size, complex), 0
        for count, weight, rate in zip(counts.astype(int), weights, u, strict=True):
            power, reached = power * (job if count == reached + 1 else job ** (count - reached)), count
            among = alive if alive.size < total.size else slice(None)
            total[among] -= weight * power * kernel(rate, among)
            grid.ledger.work += alive.size / 16
            if not (going := np.abs(power) > _DEAD).all():  # most frequencies die after a few jobs
                alive, power, job = alive[going], power[going], job[going]
        return total
