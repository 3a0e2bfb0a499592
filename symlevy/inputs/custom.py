"""Inputs given by a user's own Lévy density or Laplace exponent."""

from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb, ctx

from symlevy.core.balls import evaluation_at, inexact
from symlevy.core.enclosures import to_float
from symlevy.core.series import NotAnalytic, taylor
from symlevy.core.signs import surely
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.core.timelimit import attempt
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.combined.numeric import Numeric
from symlevy.laws.integrals import Integrals, check_not_negative, diverges, in_variable, trial_points
from symlevy.laws.named.density import Density
from symlevy.laws.named.gamma import Exponential
from symlevy.syntax.text import brief
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

_TINY, _HUGE = sp.S(2) ** -2000, sp.S(2) ** 2000
_CHECKED_ORDER = 4  # of the derivatives of an exponent whose signs are checked


def _ball(expr: sp.Expr, alpha: sp.Expr, point: Any = None) -> Any:
    with ctx.workprec(12_000 if alpha in (_TINY, _HUGE) else 400):
        return inexact(evaluation_at({**(point or {}), ALPHA: alpha})(expr))


class LevyMeasure(Input):
    """ν(dx) = density·dx on x > 0, for a formula in x."""

    example = "LevyMeasure(exp(-2*x)/x)"

    def __init__(self, density: Value) -> None:
        (self.density,) = self._arguments = (in_variable(density, "x", X, "LevyMeasure's density"),)
        self._integrals = Integrals(self.density, sp.S.Zero, sp.oo, [])
        if not self.symbols:
            check_not_negative(self.density, sp.S.Zero, sp.oo, "The Lévy density")
            if diverges(X / (1 + X) * self.density, X, sp.S.Zero, sp.oo):
                raise InputError(
                    f"∫ min(x, 1) ν(dx) is infinite for the density {brief(self.density)}, so it is not that "
                    "of a subordinator. It must grow more slowly than 1/x² at 0, and fall faster than 1/x."
                )

    def jump_moment(self, k: int) -> sp.Expr:
        return self._integrals.whole(X**k)

    def exponent(self) -> sp.Expr:
        for k in (1, 2):  # the moments matter more, so they have SymPy's patience first
            self.jump_moment(k)
        return self._integrals.exponent

    @cached_property
    def _arrivals(self) -> tuple[sp.Expr, Law] | None:
        points = trial_points(self.symbols, [])
        if any(diverges(self.density.xreplace(point), X, sp.S.Zero, sp.oo) for point in points):
            return None
        rate = self._integrals.whole(sp.S.One)
        return rate, Density(self.density / rate)

    def arrivals(self) -> tuple[sp.Expr, Law] | None:
        return self._arrivals

    def jumps(self, floor: float) -> Any:
        from symlevy.measures.densities import measure_above

        return measure_above(self.density, floor)

    @cached_property
    def _large_jumps(self) -> tuple[Any, float]:
        """ν above a tiny floor, and the flow of the jumps below it."""
        floor = 1e-13 * to_float(self.jump_moment(2) / self.jump_moment(1))
        return self.jumps(floor), to_float(sp.Integral(X * self.density, (X, 0, sp.Rational(floor))))

    def _jumps_on(self, grid: "Grid") -> "Array":
        if self._arrivals is not None:
            return to_float(self._arrivals[0]) * self._arrivals[1].on(grid)
        eta = self.exponent()
        if not eta.has(sp.Integral) and all(
            isinstance(f, sp.log | sp.exp) or not f.has(ALPHA) for f in eta.atoms(sp.Function)
        ):
            return super()._jumps_on(grid)
        measure, flow = self._large_jumps
        return grid.complement(measure) + flow * grid.s


class _Jobs(Numeric):
    """The jobs of an input that is known only by its exponent."""

    def __init__(self, source: Input, rate: sp.Expr) -> None:
        self.source, self.rate = self._arguments = source, rate

    def lst(self) -> sp.Expr:
        return 1 - (self.source.exponent() - self.source.drift * ALPHA) / self.rate

    def moment(self, k: int) -> sp.Expr:
        return self.source.jump_moment(k) / self.rate if k else sp.S.One

    def _on(self, grid: "Grid") -> "Array":
        return self.source.jumps_on(grid) / to_float(self.rate)


class Exponent(Input):
    """The subordinator with this Laplace exponent, a formula in alpha."""

    example = "Exponent(log(1 + alpha/2))"

    def __init__(self, formula: Value) -> None:
        (self._eta,) = self._arguments = (in_variable(formula, "alpha", ALPHA, "Exponent's formula"),)
        if not self._eta.has(ALPHA):
            raise InputError(f"Exponent's formula {brief(self._eta)} has no alpha. Write it in alpha.")
        if not self.symbols:
            self._check()
        self._derivative_at_zero = cache(self._derivative)

    def _check(self) -> None:
        """Necessary conditions for a Bernstein function, at sample points: not a proof."""
        start = _ball(self._eta, _TINY)
        if not abs(start) < 1e-6:
            raise InputError(f"The exponent {brief(self._eta)} is not 0 at alpha = 0. Correct it.")
        derivative = self._eta
        for order in range(1, _CHECKED_ORDER + 1):
            derivative = derivative.diff(ALPHA)
            for alpha in (sp.Rational(7, 3) ** power for power in range(-24, 25)):
                value = _ball(derivative, alpha)
                if not isinstance(value, arb) or value * (-1) ** order > 0:
                    raise InputError(
                        f"{brief(self._eta)} is not the exponent of a subordinator: its derivative of order "
                        f"{order} has the wrong sign at alpha = {float(alpha):.3g}. Signs must go +, −, +, …"
                    )

    def _limit(self, expr: sp.Expr, end: sp.Expr) -> sp.Expr:
        """SymPy's limit, confirmed by the value very close to the end."""
        limit, near = attempt(partial(sp.limit, expr, ALPHA, end)), _HUGE if end is sp.oo else _TINY
        points = trial_points(self.symbols, [])
        if all(
            abs(_ball(expr, near, point)) > 1000 * (1 + abs(_ball(expr, sp.S.One, point))) for point in points
        ):
            middle = _HUGE ** sp.Rational(1 if end is sp.oo else -1, 2)
            if all(abs(_ball(expr, near, p)) > 1.5 * abs(_ball(expr, middle, p)) for p in points):
                return sp.oo
        if limit is sp.oo and all(
            _ball(expr, near, p) > _ball(expr, sp.sqrt(near), p) * 1.01 for p in points
        ):
            return sp.oo
        if limit is None or limit.has(sp.Limit, sp.oo, sp.nan, sp.zoo, sp.AccumBounds):
            limit = None
        if limit is None or not all(abs(_ball(expr - limit, near, point)) < 1e-15 for point in points):
            raise InputError(
                f"The behaviour of the exponent at alpha = {end} was not found. Use LevyMeasure."
            )
        return limit

    def _derivative(self, k: int) -> sp.Expr:
        try:
            return neat((-1) ** (k + 1) * sp.factorial(k) * taylor(self._eta, ALPHA, k)[k])
        except NotAnalytic:
            return self._limit((-1) ** (k + 1) * self._eta.diff(ALPHA, k), sp.S.Zero)

    @cached_property
    def drift(self) -> sp.Expr:
        return self._limit(self._eta / ALPHA, sp.oo)

    def exponent(self) -> sp.Expr:
        return self._eta

    def jump_moment(self, k: int) -> sp.Expr:
        return self._derivative_at_zero(k) - (self.drift if k == 1 else 0)

    @cached_property
    def _arrivals(self) -> tuple[sp.Expr, Law] | None:
        jumping = self._eta - self.drift * ALPHA
        rate = self._limit(jumping, sp.oo)
        if rate is sp.oo:
            return None
        lst, mean = 1 - jumping / rate, self.jump_moment(1) / rate
        if lst.is_rational_function(ALPHA) and surely(sp.cancel(lst - 1 / (1 + mean * ALPHA)), "=="):
            return rate, Exponential(neat(1 / mean))
        return rate, _Jobs(self, rate)

    def arrivals(self) -> tuple[sp.Expr, Law] | None:
        return self._arrivals
