"""P(W > x) and its quantiles: in closed form for a rational transform, and otherwise as an estimate."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, inexact
from symlevy.core.quadrature import with_error
from symlevy.core.signs import to_float
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X
from symlevy.errors import PrecisionError
from symlevy.laws.combined.inverted import Inverted, inverse_of
from symlevy.laws.rational import inverse
from symlevy.quantities.formula import lacking
from symlevy.syntax.values import float_ratio
from symlevy.workload.steady import Steady

P = sp.Dummy("p", positive=True)
_LEVELS = 25  # at a time
_STEP = 1e-13  # relative, across a possible atom


class Distribution:
    def __init__(self, steady: Steady) -> None:
        self._steady = steady
        self._estimate = cache(lambda x: tuple(map(float, self._floats(x))))

    @cached_property
    def closed(self) -> tuple[sp.Expr, list[sp.Basic]] | None:
        steady = self._steady
        finite = steady.policy.constant or steady.system.observed.atoms() is not None
        return (
            inverse((1 - steady.lst) / ALPHA)
            if finite and steady.system.eta.is_rational_function(ALPHA)
            else None
        )

    @cached_property
    def _route(self) -> Callable[[Any], tuple[Any, Any]]:
        """The tail and its error, at a few positive levels."""
        import numpy as np

        from symlevy.workload.off_period import off_period
        from symlevy.workload.on_period import OnPeriod, jump_measure, starts
        from symlevy.workload.renewal import FLOOR

        steady, policy = self._steady, self._steady.policy
        law = steady.system.V
        if policy.constant and isinstance(law, Inverted) and law.convolved is None:
            return inverse_of((1 - steady.lst) / ALPHA)
        off, cycle = off_period(steady), to_float(steady.cycle)
        jumps, parts = jump_measure(steady.system), starts(policy)
        runs = [OnPeriod(policy, jumps, parts, fine) for fine in (True, False)]

        def estimate(x: Any) -> tuple[Any, Any]:
            (on, shared), (other, _) = (run.above(x) for run in runs)
            waiting, doubt = np.array([off(float(level)) for level in x]).T
            value = np.maximum(waiting + on, 0) / cycle
            return value, (doubt + shared + 4 * abs(on - other)) / cycle + 3e-13 * value + 1e4 * FLOOR

        return estimate

    @cached_property
    def _scale(self) -> float:
        return to_float(self._steady.theory.mu)

    def _floats(self, x: Any) -> tuple[Any, Any]:
        import numpy as np

        flat = np.ravel(x)
        value, error = np.where(flat == np.inf, 0, np.nan), np.zeros(flat.size)
        value[flat == 0], error[flat == 0] = to_float(1 - self._steady.empty), 2e-16
        inside = np.flatnonzero((flat > 0) & (flat < np.inf))
        for start in range(0, inside.size, _LEVELS):
            some = inside[start : start + _LEVELS]
            value[some], error[some] = self._route(flat[some])
        # Laws are not resolved this close to 0, where all that is known is that the tail falls.
        close = (flat > 0) & (flat < 1e-15 * self._scale)
        if close.any():
            error[close] += to_float(1 - self._steady.empty) - self._estimate(1e-15 * self._scale)[0]
        return value.reshape(np.shape(x)), error.reshape(np.shape(x))

    def _tail_ball(self, x: Ball) -> Ball:
        point = float(inexact(x))
        value, error = self._estimate(point)
        ball = with_error(arb(value), arb(error))
        if not (isinstance(x, fmpq) and fmpq(*float_ratio(point)) == x):
            # Floats cannot tell on which side of an atom such a number lies.
            ball = ball.union(arb(self._estimate(point * (1 - _STEP))[0]))
        return ball

    @cached_property
    def tail(self) -> sp.Expr:
        if self.closed is not None:
            return self.closed[0]
        if self._steady.policy.symbols:
            raise lacking(self._steady.policy.symbols)

        meaning = "P(W > x), from the renewal equation of the on period and the time spent off"
        return computed("tail", "numeric", meaning, self._tail_ball, floats=self._floats)(X)

    def _bracket(self, excess: Callable[[Ball], Ball], start: Ball) -> Ball:
        """The least x with excess(x) ≤ 0, between two points at which the sign is certain."""
        from scipy.optimize import brentq

        low, high = 0.0, float(inexact(start))
        while not excess(arb(high)).mid() <= 0:
            low, high = high, 2 * high
            if high > 1e200:
                raise PrecisionError(
                    "The quantile is beyond the reach of the estimate. Ask for a smaller one."
                )
        x = arb(
            brentq(lambda t: float(excess(arb(t)).mid()), low, high, xtol=1e-300, rtol=1e-14, maxiter=900)
        )
        width = x * 1e-13
        if self.closed is not None:  # the secant method adds the digits that floats lack
            other = (x + width).mid()
            for _ in range(2 * ctx.prec.bit_length()):
                if not abs(excess(x)) > 0 or not abs(excess(x) - excess(other)) > 0:
                    break
                x, other = (x - excess(x) * (x - other) / (excess(x) - excess(other))).mid(), x
            width = x * arb(2) ** (8 - ctx.prec)
        while not ((x < width or excess((x - width).mid()) > 0) and excess((x + width).mid()) <= 0):
            width *= 4
            if width > 64 * x:
                raise PrecisionError("The tail is too small there for the estimate to resolve. Ask for less.")
        return with_error(x, width)

    @cached_property
    def quantile(self) -> sp.Expr:
        tail, steady = self.tail, self._steady
        names = sorted(steady.policy.symbols, key=lambda name: name.name)

        def ball(p: Ball, *args: Ball) -> Ball:
            values = dict(zip(names, args, strict=True))
            constants = Evaluation(values)
            if p <= constants(steady.empty):
                return fmpq(0)
            if not p > constants(steady.empty):
                return arb(0, 1)

            def excess(x: Ball) -> Ball:
                if not x > 0:
                    return inexact(p - constants(steady.empty))
                if self.closed is not None:
                    return inexact(Evaluation({**values, X: x})(tail) - (1 - p))
                value, error = self._estimate(float(x))
                return with_error(arb(value), arb(error)) - (1 - p)

            return self._bracket(excess, constants(steady.theory.EV))

        meaning = "the least x with P(W <= x) >= p"
        return computed("quantile", "certified" if self.closed else "numeric", meaning, ball)(P, *names)
