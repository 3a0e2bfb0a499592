"""Candidates for a counterexample where few points fail: the least of a gap, and the roots of comparisons."""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from math import asinh, exp, inf

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import Ball, Evaluation, Point, inexact, to_rational
from symlevy.core.special import computed, method_of
from symlevy.errors import SymlevyError
from symlevy.verifier.proving.cells import Cell

_EVALUATIONS = 250  # of the gap, for each start and each symbol
_STEPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Sum, sp.Integral)


def _in_floats(expr: sp.Expr, symbols: list[sp.Symbol]) -> Callable[[list[float]], float]:
    def value(numbers: list[float]) -> float:
        with suppress(SymlevyError, ArithmeticError, TypeError, ValueError), ctx.workprec(96):
            ball = inexact(
                Evaluation({x: fmpq(*n.as_integer_ratio()) for x, n in zip(symbols, numbers, strict=True)})(
                    expr
                )
            )
            if isinstance(ball, arb) and ball.is_finite() and ball.rel_accuracy_bits() > 0:
                return float(ball)
            return 0.0 if isinstance(ball, arb) and abs(ball) < 1e-20 else inf
        return inf

    return value


def lowest(gap: sp.Expr, cell: Cell, symbols: list[sp.Symbol]) -> Iterator[Point]:
    """Points of the cell at which the gap, given in the claim's symbols, has a local minimum."""
    from scipy.optimize import minimize

    images = [cell(x) for x in symbols]
    inner = list(sp.ordered(sp.Tuple(*images).free_symbols))
    if not 0 < len(inner) <= 6:
        return
    value, rng = _in_floats(cell(gap), inner), random.Random(1)

    def numbers(logs: list[float]) -> list[float]:
        sizes = [exp(max(min(log, 200), -200)) for log in logs]
        return [
            float(max(round(size), 1)) if x.is_integer else size for x, size in zip(inner, sizes, strict=True)
        ]

    def height(logs: list[float]) -> float:
        return min(asinh(value(numbers(logs))), 1e6)

    starts = [[rng.gauss(0, spread) for _ in inner] for spread in (0.5, 1, 2, 4) for _ in range(10)]
    for start in sorted(starts, key=height)[:1] + starts[:1] + starts[10:11]:
        options = {"maxfev": _EVALUATIONS * len(inner), "xatol": 1e-9, "fatol": 1e-14}
        best = numbers(list(minimize(height, start, method="Nelder-Mead", options=options).x))
        for guess in (
            _simple(3),
            _simple(9),
            lambda x: sp.nsimplify(x, [sp.E, sp.pi], tolerance=1e-6, rational=False),
        ):
            with suppress(ArithmeticError, TypeError, ValueError):
                values = dict(zip(inner, map(guess, best), strict=True))
                point = {x: image.xreplace(values) for x, image in zip(symbols, images, strict=True)}
                if not any(each.has(sp.Float) for each in point.values()):
                    yield point


def _simple(digits: int) -> Callable[[float], sp.Expr]:
    return lambda x: sp.Rational(f"{x:.{digits}g}")


def roots(gap: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Numbers at which a continuous function of x alone is 0, each enclosed by a change of its sign."""
    if gap.free_symbols != {x} or gap.has(*_STEPS) or method_of(gap) != "exact" or x.is_integer:
        return
    value, sizes = _in_floats(gap, [x]), [2.0 ** (k / 4) for k in range(-40, 41)]
    grid = sizes if x.is_nonnegative else [*(-size for size in reversed(sizes)), *sizes]
    for (a, left), (b, right) in pairwise((point, value([point])) for point in grid):
        if -inf < left * right < 0 and (root := _root(gap, x, a, b, left > 0)) is not None:
            yield root


def _root(gap: sp.Expr, x: sp.Symbol, a: float, b: float, falls: bool) -> sp.Expr | None:
    def ball(_: Ball) -> Ball:
        low, high = arb(a), arb(b)
        for _step in range(ctx.prec):
            middle = ((low + high) / 2).mid()
            value = inexact(Evaluation({x: middle})(gap))
            if not (value > 0 or value < 0):
                break
            low, high = (middle, high) if (value > 0) == falls else (low, middle)
        return low.union(high)

    with ctx.workprec(96):
        place = ball(0)
        if not inexact(Evaluation({x: place})(gap)).is_finite():  # a pole changes sign too
            return None
        name = f"{float(to_rational(place)):.12g}…"
    return computed(name, "certified", "a root", ball, shown=0)(0)
