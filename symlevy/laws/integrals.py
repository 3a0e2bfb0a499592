"""Integrals of users' own formulas: SymPy's answer if it comes in time and is confirmed, else quadrature."""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any

import sympy as sp
from flint import arb, ctx

from symlevy.core.balls import Point, accuracy, evaluation_at, inexact
from symlevy.core.enclosures import enclose
from symlevy.core.normal import is_zero
from symlevy.core.special import Erfc, GammaP, method_of
from symlevy.core.symbols import ALPHA, X
from symlevy.core.timelimit import attempt
from symlevy.errors import InputError, SymlevyError
from symlevy.laws.base import T
from symlevy.syntax.text import brief
from symlevy.syntax.values import Value, finite

_TRIALS = (sp.Rational(37, 7), sp.Rational(10, 3), sp.Rational(2, 7), sp.Rational(5, 11), sp.Rational(43, 5))


def in_variable(formula: Value, name: str, variable: sp.Symbol, what: str) -> sp.Expr:
    """A user's formula, with the symbol called `name` replaced by `variable`."""
    expr = finite(formula, what)
    return expr.xreplace({each: variable for each in expr.free_symbols if each.name == name})


def trial_points(symbols: set[sp.Symbol], conditions: list[sp.Basic]) -> list[Point]:
    """A few values of the symbols at which closed forms are checked."""
    names = sorted(symbols, key=sp.default_sort_key)
    points: list[Point] = [
        {name: _TRIALS[(start + step * i) % 5] + sp.Rational(i, 13) for i, name in enumerate(names)}
        for start in range(5)
        for step in (1, -1)
    ]
    return [point for point in points if all(evaluation_at(point).truth(c) for c in conditions)][
        : 4 if names else 1
    ]


def places(low: sp.Expr, high: sp.Expr, count: int) -> Iterator[sp.Expr]:
    """Points across an interval, evenly and ever closer to its ends."""
    even = [sp.Rational(2 * i + 1, 2 * count) for i in range(count)]
    ends = [sp.Rational(1, 10**power) for power in range(2, count // 10)]
    for share in (*even, *ends, *(1 - end for end in ends)):
        yield low + (share / (1 - share) if high is sp.oo else share * (high - low))


def check_not_negative(density: sp.Expr, low: sp.Expr, high: sp.Expr, what: str) -> None:
    """A check at about 250 points, which proves nothing between them."""
    for x in places(low, high, 200):
        with ctx.workprec(200):
            value = inexact(evaluation_at({X: x})(density))
        if not isinstance(value, arb) or value < 0 or (not value.is_finite() and 1e-3 < x - low < 1e2):
            raise InputError(
                f"{what} is negative or undefined at x = {brief(x)}. Correct it, or its interval."
            )


def diverges(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether distance × integrand fails to fall towards an end, between distances of 2^±500 and 2^±1000."""
    for end, inward in ((low, 1), (high, -1)):
        sizes = []
        for power in (500, 1000):
            distance = sp.S(2) ** (power if end is sp.oo else -power)
            with ctx.workprec(2200):
                point = {variable: distance if end is sp.oo else end + inward * distance}
                sizes.append(abs(inexact(evaluation_at(point)(integrand * distance))))
        if sizes[0] > 0 and 5 * sizes[1] > 2 * sizes[0]:
            return True
    return False


def agree(closed: sp.Expr, reference: sp.Expr, point: Point) -> bool:
    try:
        a, b = inexact(enclose(closed, point, 70)), inexact(enclose(reference, point, 60))
    except SymlevyError:
        return False
    with ctx.workprec(128):
        return (
            isinstance(a, arb) and accuracy(b) > 40 and bool(abs(a - b.mid()) <= 8 * b.rad() + abs(b) * 1e-15)
        )


def _is_one(total: sp.Expr, point: Point) -> bool:
    """To 60 digits, as for a bell that is cut off far in its tail."""
    with ctx.workprec(256):
        value = inexact(enclose(total, point, 200 if method_of(total) != "numeric" else 60))
        return bool(abs(value - 1).abs_lower() < 1e-60)


def _usable(expr: sp.Expr) -> sp.Expr:
    expr = expr.replace(sp.exp_polar, sp.exp).replace(sp.erfc, Erfc)
    return expr.replace(sp.lowergamma, lambda a, x: sp.gamma(a) * GammaP(a, x))


def _integrated(integral: sp.Integral, easier: sp.Integral) -> sp.Expr | None:
    closed = sp.simplify(easier.doit())
    wrong = integral.has_free(X) and not is_zero(_usable(closed).diff(X) - integral.function.subs(T, X))
    return None if wrong else closed


class Integrals:
    """Integrals of a weight times a user's density over (low, high)."""

    def __init__(self, density: sp.Expr, low: sp.Expr, high: sp.Expr, conditions: list[sp.Basic]) -> None:
        self.density, self.low, self.high, self._conditions = density, low, high, conditions
        self._hopeful = True  # after one failure SymPy is not asked again, which bounds the wait
        self.whole, self.up_to_x = cache(self._whole), cache(self._up_to_x)

    def _closed(
        self, integral: sp.Integral, checks: list[dict[sp.Symbol, sp.Expr]], easier: Any = None
    ) -> sp.Expr:
        closed = attempt(partial(_integrated, integral, easier or integral)) if self._hopeful else None
        if closed is not None and not closed.has(sp.Integral, sp.oo, sp.nan, sp.zoo, sp.I):
            closed = _usable(closed)
            points = trial_points(integral.free_symbols - checks[0].keys(), self._conditions)
            trials = [
                {**p, **{name: at.xreplace(p) for name, at in c.items()}} for p in points for c in checks
            ]
            if trials and all(agree(closed, integral, point) for point in trials):
                return closed
        self._hopeful = self._hopeful and closed is not None and not closed.has(sp.Integral)
        return integral

    def _whole(self, weight: sp.Expr) -> sp.Expr:
        integrand = (weight * self.density).xreplace({X: T})
        integral = sp.Integral(integrand, (T, self.low, self.high))
        if not integral.free_symbols and diverges(integrand, T, self.low, self.high):
            return sp.oo
        return self._closed(integral, [{}])

    def _up_to_x(self, weight: sp.Expr) -> sp.Expr:
        integral = sp.Integral((weight * self.density).xreplace({X: T}), (T, self.low, X))
        return self._closed(integral, [{X: x} for x in places(self.low, self.high, 3)])

    @cached_property
    def exponent(self) -> sp.Expr:
        """∫ (1 − e^{−αx}) density. Its derivative in α is the easier integral, and is tried first."""
        integral = sp.Integral(
            (1 - sp.exp(-ALPHA * T)) * self.density.xreplace({X: T}), (T, self.low, self.high)
        )
        slope = self.whole(X * sp.exp(-ALPHA * X))
        if slope.has(sp.Integral):
            return integral
        return self._closed(integral, [{}], sp.Integral(slope.xreplace({ALPHA: T}), (T, 0, ALPHA)))

    def total_is_one(self) -> tuple[bool, sp.Expr]:
        total = self.whole(sp.S.One)
        points = trial_points(total.free_symbols, self._conditions)
        return total is not sp.oo and all(_is_one(total, point) for point in points), total
