"""λ_opt, the root of the convex increasing function H: exact if H is a polynomial there, else enclosed."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, frexp, sqrt
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq_poly

from symlevy.control.linear.curves import Curves
from symlevy.control.theory import Theory
from symlevy.core import special
from symlevy.core.balls import Ball, Evaluation, inexact, real_roots, to_fmpq
from symlevy.core.enclosures import enclose
from symlevy.core.pieces import rank
from symlevy.core.quadrature import with_error
from symlevy.core.signs import Sign, holds, sign
from symlevy.core.special import computed, method_of, weakest
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import neat, surd, terms

MEANING = "the root of H, or 0 if H has none above 0"
_MAX_STEPS = 20_000
_FIRST_BITS = 44  # of the first steps, which then cost little and leave one or two at full precision
_SLIVER = sp.Rational(1, 2**200)  # it lies below every breakpoint but 0


@dataclass(frozen=True)
class Root:
    """λ_opt, and a simpler point at which the same pieces of A, B and Q hold."""

    value: sp.Expr
    near: sp.Expr


def newton(
    H: Callable[[Ball], Ball], slope: Callable[[Ball], Ball], least: Ball, low: Ball, start: Ball
) -> Ball:
    """A ball about the root of H, which lies above `low`, from a `start` to the right of it.

    H′ increases from `least`, so the root is within |H(x)|/H′(y) of x for any y below both. That makes the
    radius rigorous however the iteration went.
    """
    # A piece's formula may be singular at its very ends, so they are never used.
    x, low = (inexact(start).lower() * (1 - arb(2) ** (16 - ctx.prec))).mid(), inexact(low)
    for _ in range(_MAX_STEPS):
        value = inexact(H(x))
        step = value.mid() / inexact(slope(x)).mid()
        if value.contains(0) or not step > x * arb(2) ** (4 - ctx.prec) or not x - step > low:
            break
        x = (x - step).mid()
    else:
        value = inexact(H(x))
    radius = abs(value) / inexact(least)
    if x - radius > low and (closer := abs(value) / inexact(slope((x - radius).lower()))).is_finite():
        radius = closer
    return with_error(x, radius) if x > low else arb.nan()


def quadratic_root(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> sp.Expr:
    """The root of aλ² + bλ + c at which it rises."""
    if a == 0:
        return neat(-c / b)
    centre = neat(-b / (2 * a))
    return centre + special.sqrt(neat(centre**2 - c / a))


def coefficients(expr: sp.Expr) -> list[sp.Expr] | None:
    """From the constant up, at least three, if `expr` is a polynomial in λ."""
    found = {key: c for key, c in terms(expr, LAMBDA).items() if c != 0}
    if any(kernel != 1 or n < 0 for n, kernel in found):
        return None
    return [found.get((n, sp.S.One), sp.S.Zero) for n in range(max(2, *(n for n, _ in found)) + 1)]


def algebraic_root(rationals: list[sp.Expr], low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The one root in (low, high), which is simple, in radicals if its minimal polynomial is quadratic."""
    for factor, _ in fmpq_poly([to_fmpq(c) for c in rationals]).numer().factor()[1]:
        whole = tuple(map(int, factor.coeffs()))
        polynomial = sp.Poly(whole[::-1], sp.Symbol("x"))
        above = [holds(polynomial.as_expr().xreplace({polynomial.gen: end}), ">") for end in (low, high)]
        if above[0] == above[1]:
            continue
        if len(whole) <= 3:
            c, b, a = map(sp.S, (*whole, 0)[:3])
            return quadratic_root(a, b, c) if a == 0 or above[1] == bool(a > 0) else -quadratic_root(a, -b, c)
        bits = 64
        while True:
            with ctx.workprec(bits):
                edge, roots = inexact(enclose(low, bits=bits)), real_roots(whole, bits)
            if not any(root.overlaps(edge) for root in roots):
                return sp.CRootOf(polynomial, sum(root < edge for root in roots))
            bits *= 2
    raise AssertionError("H changes sign, so one of its factors does")


def _enclosed(H: sp.Expr, slope: sp.Expr, least: sp.Expr, low: sp.Expr, high: sp.Expr, label: str) -> sp.Expr:
    known: dict[int, Ball] = {}
    method = weakest(["certified", *map(method_of, (H, low, high))])

    def value_at(x: Ball) -> Ball:
        return Evaluation({LAMBDA: x})(H)

    def slope_at(x: Ball) -> Ball:
        """An estimate of the slope may be rough, since it only scales the steps and the error."""
        with ctx.workprec(min(ctx.prec, _FIRST_BITS) if method == "numeric" else ctx.prec):
            return Evaluation({LAMBDA: x})(slope)

    def ball(_: Any) -> Ball:
        if not known and ctx.prec > _FIRST_BITS:  # the first steps need few digits
            with ctx.workprec(_FIRST_BITS):
                ball(0)
        if ctx.prec not in known:
            constants = Evaluation({})
            start = inexact(constants(high))
            start = min([start, *(root.upper() for root in known.values() if root.is_finite())], key=arb.mid)
            known[ctx.prec] = newton(value_at, slope_at, constants(least), constants(low), start)
        return known[ctx.prec]

    return computed(label, method, MEANING, ball, shown=0)(0)


def rough(value: sp.Expr) -> float:
    """A constant to about three digits, from whatever is quickest."""
    return float(inexact(enclose(value, bits=10)))


def _short_above(x: float) -> sp.Rational:
    """A number with five binary digits, a few hundredths above x."""
    mantissa, exponent = frexp(x) if 0 < x < float("inf") else (0.5, 1)
    return (ceil(mantissa * 32) + 1) * sp.S(2) ** (exponent - 5)


@dataclass(frozen=True)
class Equation:
    """H(λ) = H0 + h·(least·λ + a convex part that starts flat at 0)."""

    H0: sp.Expr
    h: sp.Expr
    least: sp.Expr
    guess: Callable[[], float]  # a little above the root, if there is one
    bend: Callable[[sp.Expr], sp.Expr]  # that part, by the formula that holds at a point
    slope: Callable[[sp.Expr], sp.Expr]  # and its derivative
    breakpoints: Callable[[sp.Expr], list[Sequence[sp.Expr]]]
    label: str = "lambda_opt"

    def H(self, near: sp.Expr) -> sp.Expr:
        return self.H0 + self.h * self.least * LAMBDA + self.h * self.bend(near)

    def at(self, point: sp.Expr) -> sp.Expr:
        """H at a number."""
        return self.H0 if point == 0 else self.H(point).xreplace({LAMBDA: point})


def _jensen_bound(theory: Theory) -> float:
    """By Jensen, Q ≥ EV·((λ − centre)⁺)². The root for that bound is a little above λ_opt."""
    bound, centre = rough(theory.lambda_max), rough((theory.EV2 / theory.EV - theory.hidden) / 2)
    over, weight = max(bound - centre, 0), rough(theory.EV / (4 * theory.m * theory.K3))
    return min(bound, centre + 2 * over / (1 + sqrt(1 + 4 * weight * over)))


def find(theory: Theory, curves: Curves) -> Root:
    """λ_opt for numbers."""
    guess = partial(_jensen_bound, theory)
    bend, slope = (
        (lambda near: curves.local("Q", near) / (4 * theory.m)),
        (lambda near: theory.xi(curves.local("A", near))),
    )
    return solved(Equation(theory.H0, theory.h, theory.K3, guess, bend, slope, curves.breakpoints))


class _Unsettled(Exception):
    """H cannot be told from 0 at a point."""

    def __init__(self, point: sp.Expr) -> None:
        self.point = point


def _is_past(equation: Equation, point: sp.Expr) -> bool:
    """Whether the point is at or beyond the root."""
    if (past := sign(equation.at(point)).meets(">=")) is None:
        raise _Unsettled(point)
    return past


def _bracket(equation: Equation) -> tuple[sp.Expr, sp.Expr]:
    """Points with H(low) < 0 ≤ H(high), and no breakpoint between them."""
    is_past = partial(_is_past, equation)
    # The search stays near the root, because an infinite support costs as many atoms as lie under a point.
    high = _short_above(equation.guess())
    while not is_past(high):
        high *= 2
    low = high * 3 / 4
    while is_past(low):
        low, high = low / 2, low
    for points in equation.breakpoints(high):
        first, last = rank(points, low), rank(points, high)
        index = bisect_left(points, True, first, last, key=is_past)
        low, high = points[index - 1] if index > first else low, points[index] if index < last else high
    return low, high


def _beside(equation: Equation, point: sp.Expr) -> Root:
    """The root, where H cannot be told from 0 at the point. It is within |H|/H′ of it."""
    distance = equation.at(point) / (equation.h * equation.least)

    def ball(_: Ball) -> Ball:
        constants = Evaluation({})
        return with_error(inexact(constants(point)), inexact(constants(distance)))

    method = weakest(["certified", method_of(distance), method_of(point)])
    near = point if point != 0 else _SLIVER
    return Root(computed(equation.label, method, MEANING, ball, shown=0)(0), near)


def _closed(H: sp.Expr, h: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The root of an exact polynomial H, if its own signs at the ends prove that it lies between them."""
    exact = coefficients(H) if method_of(H) == "exact" else None
    if exact is None:
        return None
    at_low, at_high = (sign(H.xreplace({LAMBDA: end})) for end in (low, high))
    if at_high is Sign.ZERO:
        return high
    if (at_low, at_high) != (Sign.NEGATIVE, Sign.POSITIVE):
        return None
    if len(exact) == 3:
        # Dividing by h keeps the coefficients rational where only K/h is.
        c, b, a = (neat(each / h) for each in exact)
        return surd(quadratic_root(sp.S.Zero if holds(a, "==") else a, b, c))
    return algebraic_root(exact, low, high) if all(c.is_Rational for c in exact) else None


def solved(equation: Equation) -> Root:
    """The root, or 0 if there is none above 0.

    The signs that find its piece may be estimates, so the result never rests on them. A closed form is proved
    by the piece's own formula, and an enclosure by the value of H within it.
    """
    try:
        if _is_past(equation, sp.S.Zero):
            return Root(sp.S.Zero, sp.S.Zero)
        low, high = _bracket(equation)
    except _Unsettled as unsettled:
        return _beside(equation, unsettled.point)
    h, middle = equation.h, (low + high) / 2
    H = equation.H(middle)
    if method_of(H) == "exact" and sign(equation.at(high)) is Sign.ZERO:
        return Root(high, middle)
    if (closed := _closed(H, h, low, high)) is not None:
        return Root(closed, middle)
    slope = h * (equation.least + equation.slope(middle))
    return Root(_enclosed(H, slope, h * equation.least, low, high, equation.label), middle)
