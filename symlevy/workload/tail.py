"""P(W > x) in floats: the mean time above x in a cycle, over the cycle's mean length."""

from functools import cache, cached_property, lru_cache

import numpy as np
import sympy as sp
from flint import ctx

from symlevy.core.balls import Evaluation, inexact, real_ball
from symlevy.core.enclosures import enclose, to_float
from symlevy.core.special import Computed
from symlevy.measures.atoms import Listed, on_lattice
from symlevy.measures.confirm import COARSE, Inverse, Reading, range_for
from symlevy.measures.grids import DAMPING, MARGIN, Axis, Grid
from symlevy.measures.measure import NEGLIGIBLE, TIE, Array
from symlevy.workload.on_period import OnPeriod
from symlevy.workload.steady import Steady

_EXACT_ENOUGH = 1e-14  # a relative error of the cycle that rounding hides anyway
_CUT = 1e4 * NEGLIGIBLE  # what the far ends that are cut from the laws can add
_FAR = 1e-2  # a tail below this may lose digits to rounding, and is tried again with a tilt
_ROUNDED = 1e-11  # an absolute error that may be due to rounding
_ROUGH = 3e-8  # a relative error that suggests a kink at the level itself
_FEW = 8  # levels that are worth a grid each
_CURVE = 1e-8  # the relative error that is enough for more levels than that
_STEEPEST = 30  # x times the hazard rate of W, where its tail is above about 1e-13


def _cycle_in_floats(steady: Steady) -> tuple[float, float, float]:
    """The mean cycle of the policy as floats hold it, its relative error, and that of the policy itself.

    The tail is a difference from the cycle, in which an error of the optimum moves both terms alike.
    """
    cycle = inexact(enclose(steady.cycle, bits=60))
    whole = float(cycle.rad() / cycle.mid())
    roots = [node for node in steady.policy.u.atoms(Computed) if node.label in ("lambda_opt", "C_opt")]
    if whole < _EXACT_ENOUGH or not roots:
        return float(cycle), whole, 0.0
    with ctx.workprec(128):
        settled = inexact(Evaluation({node: real_ball(node).mid() for node in roots})(steady.cycle))
    return float(settled), float(settled.rad() / settled.mid()), whole


class Tail:
    def __init__(self, steady: Steady) -> None:
        self._steady, system = steady, steady.system
        self._system = system
        self._unit = self._node()
        self._cycle, self._doubt, self._policy_doubt = _cycle_in_floats(steady)
        self._inverse = Inverse(self._transform, [1], system.input.grain, self._unit)
        self._listed, self._tilt = lru_cache(4)(self._off_atoms), cache(self._chernoff)

    def _node(self) -> float:
        return self._system.V.unit

    @cached_property
    def _on(self) -> OnPeriod:
        return OnPeriod(self._steady.policy)

    def _start(self, axis: Axis) -> tuple[Array, float]:
        """E e^{θV} − 1 at real θ, and the greatest u."""
        return -self._system.V.on(axis), self._on.slowest

    def _never(self, x: Array) -> Array:
        return np.asarray(
            (self._steady.on_time == 0) & (self._steady.empty_while_off | (x >= self._system.off.ceiling))
        )

    def _off_atoms(self, top: float) -> Listed:
        return self._system.off.atoms(self._system.input, MARGIN * top)

    def _transform(self, grid: Grid) -> tuple[Array, float]:
        """The measure whose mass up to x is the time above x, with the listed atoms up to x added."""
        system, (on, growth) = self._system, self._on(grid)
        if self._steady.empty_while_off:
            off = to_float(self._steady.theory.Etau) + 0 * on
        else:
            off = system.off.occupation(system.input, system.V, grid)
        listed = 0 if grid.tilt else self._listed(grid.top).on(grid)
        return self._cycle - off - on + listed, self._cycle + float(
            np.abs(off).max() + growth * np.abs(on).max()
        )

    def _chernoff(self, top: float) -> float:
        """The tilt at which Chernoff's bound on the tail near `top` is least, or 0."""
        system, rates = self._system, np.arange(DAMPING + 1, 100) / top
        axis = Axis(top, rates)
        with np.errstate(all="ignore"):
            (start, slowest), rho = self._start(axis), to_float(system.rho)
            spare = 1 + slowest * (rho - system.input.speed(axis))
            bound = np.log(np.abs(start / spare / (rates * top) ** 2)) - 0.75 * rates * top
            valid = (np.abs(start.imag) + np.abs(spare.imag) < 1e-6 * np.abs(start)) & np.isfinite(bound)
            valid &= (
                (spare.real > 0)
                & (np.diff(start.real, prepend=0) > 0)
                & (np.diff(spare.real, prepend=2) <= 0)
            )
        count = int(np.argmin(np.append(valid, False)))
        return float(rates[np.argmin(bound[:count])]) if count else 0.0

    def _tilted_range(self, top: float, is_wanted: bool) -> float:
        """A tail that falls too slowly for a tilt over one range may allow one over twice that."""
        return 2 * top if is_wanted and not self._tilt(float(top)) else top

    def _within(self, top: float, x: Array, tolerance: float, floor: float, tilt: float) -> Reading:
        below = 0 * x
        if not tilt:
            atoms = self._listed(top).atoms
            below = atoms.tail(np.float64(-1)) - atoms.tail(x * TIE)
        value, error = self._inverse.on(
            top, x, 1, tolerance, max(floor, 0 if tilt else self._doubt) * self._cycle, tilt, -below
        )
        value, error = np.maximum(value, 0) / self._cycle, (error + 3e-14 * below) / self._cycle
        # With a tilt the cycle's length only scales the result. Otherwise the result is a difference from it.
        error += _CUT + self._doubt * (value if tilt else 1) + self._unseen(x, value, top, bool(tilt))
        # An error in the rates changes the exponent at which the tail falls, in proportion.
        return value, error + 2 * self._policy_doubt * value * (1 - np.log(value + _CUT))

    def _unseen(self, x: Array, value: Array, top: float, tilted: bool) -> Array:
        """The weight of an atom at x that neither the grids nor the list can show."""
        system, source = self._system, self._system.input
        stream = source.whole_jobs
        step = stream[1].step if stream else 0.0
        last = np.inf if system.V.high is sp.oo else to_float(system.V.high)
        density = np.minimum(1 / (to_float(system.rho) * self._cycle), _STEEPEST * value / x)
        if self._steady.empty_while_off or not step or (not tilted and on_lattice(step, MARGIN * top)):
            return 0 * x
        width = step * (np.abs(x / step - np.round(x / step)) < 1e-3)
        return np.asarray(width * density * (x <= min(last, system.off.ceiling)))

    def __call__(self, x: Array, tolerance: float, given: bool = False, floor: float = 0) -> Reading:
        """At positive finite levels.

        Those `given` by a user may be kinks. An error below `floor` is enough.
        """
        value, error, unit = np.zeros(x.size), np.full(x.size, np.inf), self._unit
        tolerance = tolerance if x.size <= _FEW else max(tolerance, _CURVE)

        def improve(among: Array, tops: Array, tilted: bool) -> None:
            for top in map(float, np.unique(tops[among])):
                own = np.flatnonzero(among & (tops == top))
                if (tilt := self._tilt(top) if tilted else 0.0) or not tilted:
                    new, doubt = self._within(top, x[own], tolerance, floor, tilt)
                    better = (doubt < error[own]) & (np.abs(new - value[own]) <= doubt + error[own])
                    value[own[better]], error[own[better]] = new[better], doubt[better]

        improve(x > 0, range_for(x, unit), False)
        rounded = (error > 2 * np.maximum(tolerance * value, floor)) & (error < _ROUNDED + 8 * self._doubt)
        if (far := (value < _FAR) & rounded).any():
            improve(far, np.vectorize(self._tilted_range, [float])(range_for(x, unit, 2), far), True)
        if given and x.size <= _FEW and tolerance < COARSE:
            rough = (error > _ROUGH * value) & (value > 1e-6) & (x / range_for(x, unit) * 256 % 1 != 0)
            improve(rough, x, False)
        never = self._never(x)
        return np.where(never, 0, value), np.where(never, 0, error)


class PlainTail(Tail):
    """For a store that is always on. Its workload has no atom but at 0."""

    def _node(self) -> float:
        return 1.0

    def _start(self, axis: Axis) -> tuple[Array, float]:
        return -self._system.input.jumps_on(axis), to_float(self._steady.policy.u)

    def _never(self, x: Array) -> Array:
        return np.zeros(x.shape, bool)

    def _off_atoms(self, top: float) -> Listed:
        return Listed()

    def _transform(self, grid: Grid) -> tuple[Array, float]:
        u, rho = to_float(self._steady.policy.u), to_float(self._system.rho)
        drag = u * (rho - self._system.input.speed(grid))
        return drag / (1 + drag), 1 + rho * u / abs(1 + drag[0]) ** 2

    def _unseen(self, x: Array, value: Array, top: float, tilted: bool) -> Array:
        return 0 * x
