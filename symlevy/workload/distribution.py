"""P(W > x) and its quantiles: in closed form for a rational transform, and otherwise as an estimate."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, inexact
from symlevy.core.enclosures import to_float
from symlevy.core.quadrature import with_error
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X, lacking
from symlevy.errors import PrecisionError
from symlevy.laws.means import tolerance
from symlevy.laws.rational import inverse
from symlevy.laws.table import Table
from symlevy.syntax.values import float_ratio
from symlevy.workload.cleared import cleared_law, quantile_of
from symlevy.workload.steady import Steady

if TYPE_CHECKING:
    from symlevy.measures.confirm import Reading
    from symlevy.measures.measure import Array
    from symlevy.workload.lattice import LatticeTail
    from symlevy.workload.tail import Tail

P = sp.Dummy("p", positive=True)
_QUANTILE = 3e-10  # the relative error of a tail that gives its quantile about ten digits
_WIDENING = 1.25  # of the error of an estimated quantile, until the tail surely passes the probability
_MEANING = "P(W > x), from the mean time that a cycle spends above x"
_STEP = 1e-13  # relative, across a possible atom


class Distribution:
    def __init__(self, steady: Steady) -> None:
        self._steady = steady
        self._estimate = lru_cache(4096)(lambda *args: tuple(map(float, self.floats(*args))))

    @cached_property
    def closed(self) -> tuple[sp.Expr, list[sp.Basic]] | None:
        steady = self._steady
        finite = steady.policy.constant or steady.system.observed.atoms() is not None
        return (
            inverse((1 - steady.lst) / ALPHA)
            if finite and steady.system.eta.is_rational_function(ALPHA)
            else None
        )

    @property
    def conditions(self) -> list[sp.Basic]:
        return [*self._steady.conditions, *(self.closed[1] if self.closed else [])]

    @cached_property
    def _tail(self) -> "Tail":
        from symlevy.workload.tail import PlainTail, Tail

        return (Tail if self._steady.system.off.switches else PlainTail)(self._steady)

    @cached_property
    def _lattice(self) -> "LatticeTail | None":
        from symlevy.workload.lattice import lattice_tail

        return lattice_tail(self._steady)

    def _inside(self, x: "Array", aim: float, given: bool, floor: float) -> "Reading":
        """The tail at positive levels: on the jobs' own lattice if that serves, and otherwise from grids."""
        import numpy as np

        if self._lattice is None:
            return self._tail(x, aim, given, floor)
        value, error = self._lattice(x, aim, floor)
        left = ~(error <= np.maximum(aim * value, floor))
        if left.any():
            other, doubt = self._tail(x[left], aim, given, floor)
            better = doubt < error[left]
            value[left], error[left] = (
                np.where(better, other, value[left]),
                np.where(better, doubt, error[left]),
            )
        return value, error

    def floats(
        self, x: Any, aim: float | None = None, given: bool = True, floor: float = 0
    ) -> tuple[Any, Any]:
        import numpy as np

        flat = np.ravel(x).astype(float)
        value, error = np.where(flat == np.inf, 0, np.nan), np.zeros(flat.size)
        value[flat == 0], error[flat == 0] = to_float(1 - self._steady.empty), 2e-16
        inside = (flat > 0) & (flat < np.inf)
        # Laws are not resolved this close to 0, where all that is known is that the tail falls.
        least = 1e-15 * to_float(
            self._steady.system.mu if self._steady.system.off.switches else self._steady.system.size
        )
        if inside.any():
            value[inside], error[inside] = self._inside(
                flat[inside].clip(least, 1e200), aim or tolerance(), given, floor
            )
        error += np.where(inside & (flat < least), np.abs(to_float(1 - self._steady.empty) - value), 0)
        return value.reshape(np.shape(x)), error.reshape(np.shape(x))

    def _tail_ball(self, x: Ball) -> Ball:
        point = float(inexact(x))
        value, error = self._estimate(point, tolerance(), True)
        ball = with_error(arb(value), arb(error))
        if not (isinstance(x, fmpq) and fmpq(*float_ratio(point)) == x):
            # Floats cannot tell on which side of an atom such a number lies.
            ball = ball.union(arb(self._estimate(point * (1 - _STEP), tolerance(), False)[0]))
        return ball

    def tail_at(self, x: sp.Expr) -> sp.Expr:
        """The tail at one exact level. On a lattice, that decides on which side of an atom it lies."""
        if self.closed is not None or self._cleared is not None or self._lattice is None or x is sp.oo:
            return self.tail

        def ball(level: Ball) -> Ball:
            assert self._lattice is not None
            found = self._lattice.at(x, tolerance())
            if found is not None and found.rad() < tolerance() * abs(found):
                return found
            other = self._tail_ball(level)
            return other if found is None or other.rad() < found.rad() else found

        return computed("tail", "numeric", _MEANING, ball)(X)

    @cached_property
    def _cleared(self) -> Table | None:
        return None if self._steady.policy.symbols else cleared_law(self._steady)

    @cached_property
    def tail(self) -> sp.Expr:
        if self.closed is not None:
            return self.closed[0]
        if self._cleared is not None:
            return 1 - self._cleared.partial_moment(0)[0].expr(X)
        if self._steady.policy.symbols:
            raise lacking(self._steady.policy.symbols)
        return computed("tail", "numeric", _MEANING, self._tail_ball, floats=self.floats)(X)

    def _bracket(self, excess: Callable[..., Ball], start: Ball) -> Ball:
        """The least x with excess(x) ≤ 0, between two points at which the sign is certain."""
        from scipy.optimize import brentq

        def middle(t: float, searching: bool = False) -> float:
            return float(excess(arb(t), searching).mid())

        low, high = 0.0, float(inexact(start))
        while not middle(high, True) <= 0:  # coarse grids find the place
            low, high = high, 2 * high
            if high > 1e200:
                raise PrecisionError("The quantile is beyond the reach of the estimate. Ask for less.")
        near = brentq(middle, low, high, (True,), xtol=1e-300, rtol=1e-6, maxiter=900)
        spread = 1 + 1e-3
        while not (middle(near / spread) >= 0 >= middle(near * spread)):
            spread **= 4
            if spread > 1e100:
                raise PrecisionError("The tail is too small there for the estimate to resolve. Ask for less.")
        x = arb(brentq(middle, near / spread, near * spread, xtol=1e-300, rtol=1e-14, maxiter=900))
        width = x * 1e-13
        if self.closed is not None:  # the secant method adds the digits that floats lack
            other = (x + width).mid()
            for _ in range(2 * ctx.prec.bit_length()):
                if not abs(excess(x)) > 0 or not abs(excess(x) - excess(other)) > 0:
                    break
                x, other = (x - excess(x) * (x - other) / (excess(x) - excess(other))).mid(), x
            width = x * arb(2) ** (8 - ctx.prec)
        while not ((x < width or excess((x - width).mid()) > 0) and excess((x + width).mid()) <= 0):
            width *= 2 if self.closed is not None else _WIDENING
            if width > 64 * x:
                raise PrecisionError("The tail is too small there for the estimate to resolve. Ask for less.")
        return with_error(x, width)

    @cached_property
    def quantile(self) -> sp.Expr:
        meaning = "the least x with P(W <= x) >= p"
        if self._cleared is not None:
            return computed("quantile", "exact", meaning, partial(quantile_of, self._cleared))(P)
        tail, steady = self.tail, self._steady
        names = sorted(steady.policy.symbols, key=lambda name: name.name)

        def ball(p: Ball, *args: Ball) -> Ball:
            values = dict(zip(names, args, strict=True))
            constants = Evaluation(values)
            if p <= constants(steady.empty):
                return fmpq(0)
            if not p > constants(steady.empty):
                return arb(0, 1)

            def excess(x: Ball, searching: bool = False) -> Ball:
                if not x > 0:
                    return inexact(p - constants(steady.empty))
                if self.closed is not None:
                    return inexact(Evaluation({**values, X: x})(tail) - (1 - p))
                from symlevy.measures.confirm import GLANCE

                aim = GLANCE if searching else max(tolerance(), _QUANTILE)
                value, error = self._estimate(float(x), aim, False, aim * float(1 - p))
                return with_error(arb(value), arb(error)) - (1 - p)

            if self.closed is not None or not steady.system.off.switches:
                size = steady.theory.EV if steady.system.off.switches else steady.system.size
                return self._bracket(excess, constants(size))
            # Each range that the search passes costs a set of grids, so it starts near a heavy-traffic guess.
            size, delay = to_float(steady.theory.EV), to_float(steady.theory.m * steady.on_time)
            return self._bracket(excess, arb(size) - inexact(1 - p).log() * delay / size / 2)

        return computed("quantile", "certified" if self.closed else "numeric", meaning, ball)(P, *names)
