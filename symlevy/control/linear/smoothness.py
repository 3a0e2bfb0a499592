"""How smooth A, B and G are at their breakpoints.

Everything follows from the first derivative of A that jumps, since B′ = 2λA′ and G′ = A′H/(2m(K₃ + ξ)²).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import TYPE_CHECKING

import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.theory import Theory
from symlevy.core.normal import is_zero
from symlevy.core.signs import Sign, holds, sign
from symlevy.core.special import Computed, has_infinity
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import collect, neat
from symlevy.core.timelimit import attempt
from symlevy.errors import InputError, unknown
from symlevy.syntax.text import brief

if TYPE_CHECKING:
    from symlevy.control.linear.solver import Linear

NAMES = ("A", "B", "G")
_DISTANCE = sp.Dummy("t", positive=True)
_MAX_ORDER = 120
_MAX_LIMITS = 4  # orders that are tried where each needs a limit from SymPy
_OPAQUE = (Computed, sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.floor)


@dataclass(frozen=True)
class Breakpoint:
    """At `at` the function is C^order, and its next derivative jumps by `jump`, right minus left.

    An infinite jump is a derivative that is unbounded on one side. If `jump` is None, no jump was found, and
    `order` is only a lower bound.
    """

    at: sp.Expr
    order: int
    jump: sp.Expr | None


def _unknown_pieces() -> InputError:
    return InputError(
        "The breakpoints are not known for this model, because V's law has no closed "
        "pieces. Give the symbols "
        "values, write a piecewise density as a Mixture, or use observe = 'count'."
    )


def _known(piece: sp.Expr) -> sp.Expr:
    """The piece, unless breakpoints may hide inside it. A series of analytic terms hides none."""
    if any(node.has(LAMBDA) and not getattr(node, "explicit", None) for node in piece.atoms(*_OPAQUE)):
        raise _unknown_pieces()
    return piece


def _sides(curves: Curves, start: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(possible breakpoint, A′ on its left, A′ on its right)."""
    seen = curves.seen
    if not (seen.low + (seen.high if seen.high is not sp.oo else 0) + (curves.cap or 0)).free_symbols:
        sequences = curves.breakpoints(upper := 10**6 * (seen.low if seen.low != 0 else 1))
        if not any(point.free_symbols for points in sequences for point in islice(points, 100)):
            left = None
            for low, high in pairwise(curves.onward(start, upper)):
                right = _known(
                    curves.local("dA", low + sp.Rational(1, 10**9) if high is sp.oo else (low + high) / 2)
                )
                yield from [] if left is None else [(low, left, right)]
                left = right
            return
    sides: dict[sp.Expr, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero, sp.S.Zero])
    for chain in curves.chains("dA", True):
        for point, *pair in zip(chain.breaks, (0, *chain.pieces), map(_known, chain.pieces), strict=False):
            sides[point] = [old + new for old, new in zip(sides[point], pair, strict=True)]
    yield from ((point, left, right) for point, (left, right) in sides.items() if point != 0)


def _derivatives(piece: sp.Expr, point: sp.Expr, side: int) -> Iterator[tuple[sp.Expr, bool]]:
    """The one-sided limits of a piece and its derivatives, each with whether it took a limit from SymPy."""
    expr = sp.S(piece).xreplace({LAMBDA: point + side * _DISTANCE})
    while True:
        value = expr.xreplace({_DISTANCE: sp.S.Zero})
        if any(power.base == 0 for power in value.atoms(sp.Pow)):
            raise InputError(
                f"The smoothness at {brief(point)} depends on a symbol in an exponent. Give it a value."
            )
        if value.has(sp.Derivative, sp.Subs):
            raise _unknown_pieces()
        if value.has(sp.nan, sp.zoo) or has_infinity(value):
            limit = attempt(partial(sp.limit, expr, _DISTANCE, 0))
            yield sp.nan if limit is None or limit.has(sp.Limit) else limit, True
        else:
            yield value, False
        # The root of a square brings in an absolute value, whose sign is fixed this close to the point.
        expr = (side * expr.diff(_DISTANCE)).replace(
            sp.Abs, lambda e: e * sp.sign(e.xreplace({_DISTANCE: 0}))
        )
        expr = collect(expr, _DISTANCE)


def _first_jump(point: sp.Expr, left: sp.Expr, right: sp.Expr) -> tuple[int, sp.Expr | None] | None:
    """The order of the first derivative of A that jumps, and the jump."""
    if collect(right - left, LAMBDA) == 0:
        return None
    limits, sides = 0, (_derivatives(left, point, -1), _derivatives(right, point, 1))
    for order, (before, slow), (after, also) in zip(range(1, _MAX_ORDER), *sides, strict=False):
        jump, limits = after - before, limits + (slow or also)
        if jump.has(sp.nan, sp.zoo) or limits > _MAX_LIMITS:
            break
        if jump.has(Computed) and not jump.free_symbols and sign(jump) is Sign.UNKNOWN:
            raise _unknown_pieces()  # an enclosed mass may be 0, and then there is no breakpoint
        if has_infinity(jump) or not is_zero(jump):
            return order, neat(jump)
    return order, None


def _of_G(theory: Theory, curves: Curves, point: sp.Expr, order: int, jump: sp.Expr | None) -> Breakpoint:
    numbers = not (point + curves.seen.low + (curves.cap or 0)).free_symbols
    local = numbers and (not curves.seen.symbols or curves.seen.whole_numbers)

    def value(name: str) -> sp.Expr:
        own = [
            chain.pieces[chain.breaks.index(point)] if point in chain.breaks else chain.expr(LAMBDA)
            for chain in curves.chains(name)
        ]
        return neat(sp.Add(*own).xreplace({LAMBDA: point}))

    A, Q = (curves.at(name, point) if local else value(name) for name in "AQ")
    H = neat(theory.H(point, Q))
    if is_zero(H) if H.free_symbols else holds(H, "=="):  # the optimum is here, and G is smoother by one
        if jump is None or jump.is_infinite:
            return Breakpoint(point, order, None)
        H, order = order * theory.dH(A), order + 1
    factor = neat(H / (2 * theory.m * neat(theory.K3 + theory.xi(A)) ** 2))
    if jump is not None and jump.is_infinite and not factor.free_symbols:
        factor = sp.S.One if holds(factor, ">") else sp.S.NegativeOne
    return Breakpoint(point, order - 1, None if jump is None else neat(jump * factor))


def breakpoints(solver: "Linear", name: str, limit: int, start: sp.Expr = sp.S.Zero) -> list[Breakpoint]:
    """The first `limit` breakpoints after `start`.

    With symbols, the orders hold for values that make no jump vanish.
    """
    if name not in NAMES:
        raise unknown("function for smooth", name, NAMES)
    problem, curves = solver.problem, solver.curves
    jumps = (
        (point, *first) for point, *sides in _sides(curves, start) if (first := _first_jump(point, *sides))
    )
    return [
        _of_G(problem.theory, curves, point, order, jump)
        if name == "G"
        else Breakpoint(point, order - 1, jump if jump is None or name == "A" else neat(2 * point * jump))
        for point, order, jump in islice(jumps, limit)
    ]
