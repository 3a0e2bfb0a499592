"""How smooth A, B and G are at their breakpoints.

Everything follows from the first derivative of A that jumps, since B′ = 2λA′ and G′ = A′H/(2m(K₃ + ξ)²).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import groupby, islice

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.signs import sign
from symlevy.core.special import Computed
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import collect, neat
from symlevy.errors import InputError, unknown
from symlevy.laws.integrals import attempt
from symlevy.problem.curves import Curves
from symlevy.problem.problem import Problem
from symlevy.syntax.text import brief

NAMES = ("A", "B", "G")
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
        "The breakpoints are not known for this model, because V's law has no closed pieces. Give the symbols "
        "values, write a piecewise density as a Mixture, or use observe = 'count'."
    )


def _sides(curves: Curves, limit: int) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(breakpoint, A′ on its left, A′ on its right)."""
    seen = curves.seen
    if not (seen.low + (seen.high if seen.high is not sp.oo else 0) + (curves.cap or 0)).free_symbols:
        sequences = curves.breakpoints((limit + 2) * (seen.low if seen.low != 0 else 1))
        if not any(point.free_symbols for points in sequences for point in islice(points, limit)):
            points = [point for point, _ in islice(groupby(merge(*sequences)), limit + 2)]
            middles = [(a + b) / 2 for a, b in zip(points, [*points[1:], points[-1] + 1], strict=True)]
            pieces = [curves.local("dA", middle) for middle in middles[: limit + 1]]
            if any(node.has(LAMBDA) for piece in pieces for node in piece.atoms(*_OPAQUE)):
                raise _unknown_pieces()
            yield from zip(points[1:], pieces, pieces[1:], strict=False)
            return
    sides: dict[sp.Expr, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero, sp.S.Zero])
    for chain in curves.chains("dA", True):
        if any(node.has(LAMBDA) for piece in chain.pieces for node in piece.atoms(*_OPAQUE)):
            raise _unknown_pieces()
        for point, *pair in zip(chain.breaks, (0, *chain.pieces), chain.pieces, strict=False):
            sides[point] = [old + new for old, new in zip(sides[point], pair, strict=True)]
    yield from ((point, left, right) for point, (left, right) in sides.items() if point != 0)


def _one_sided(expr: sp.Expr, point: sp.Expr, side: str) -> tuple[sp.Expr, bool]:
    """The limit from one side, and whether plain substitution gave it."""
    value = expr.xreplace({LAMBDA: point})
    if any(power.base == 0 for power in value.atoms(sp.Pow)):
        raise InputError(
            f"The smoothness at {brief(point)} depends on a symbol in an exponent. Give it a value."
        )
    if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return value, True
    t = sp.Dummy(positive=True)
    shifted = expr.xreplace({LAMBDA: point + (t if side == "+" else -t)})
    limit = attempt(lambda: sp.limit(shifted, t, 0))
    return sp.nan if limit is None or limit.has(sp.Limit) else limit, False


def _first_jump(point: sp.Expr, left: sp.Expr, right: sp.Expr) -> tuple[int, sp.Expr | None] | None:
    """The order of the first derivative of A that jumps, and the jump."""
    if collect(right - left, LAMBDA) == 0:
        return None
    limits = 0
    for order in range(1, _MAX_ORDER):
        (before, plain), (after, also) = _one_sided(left, point, "-"), _one_sided(right, point, "+")
        jump, limits = after - before, limits + (not (plain and also))
        if jump.has(sp.nan, sp.zoo) or limits > _MAX_LIMITS:
            break
        if jump.has(sp.oo, -sp.oo) or not is_zero(jump):
            return order, neat(jump)
        left, right = (collect(side.diff(LAMBDA), LAMBDA) for side in (left, right))
    return order, None


def breakpoints(problem: Problem, curves: Curves, name: str, limit: int) -> list[Breakpoint]:
    """The first `limit` breakpoints. With symbols, the orders hold for values that make no jump vanish."""
    if name not in NAMES:
        raise unknown("function for smooth", name, NAMES)
    theory, found = problem.theory, []
    for point, left, right in _sides(curves, limit):
        first = _first_jump(point, left, right)
        if first is None:
            continue
        order, jump = first
        factor = 2 * point if name == "B" else sp.S.One
        if name == "G":
            symbolic = (
                (point + curves.seen.low + (curves.cap or 0)).free_symbols
                or curves.seen.atoms() is None
                and curves.seen.symbols
            )
            A, Q = (
                curves.curve(n).expr.xreplace({LAMBDA: point}) if symbolic else curves.at(n, point)
                for n in "AQ"
            )
            H = neat(theory.H(point, Q))
            if (
                is_zero(H) if H.free_symbols else sign(H) == 0
            ):  # the optimum is here, and G is smoother by one
                H, order = order * theory.dH(A), order + (jump is not None and not jump.is_infinite)
            factor = neat(H / (2 * theory.m * neat(theory.K3 + theory.xi(A)) ** 2))
            if order == first[0] and H == order * theory.dH(A):
                jump = None
        if jump is not None and jump.is_infinite and not factor.free_symbols:
            factor = sp.S(sign(factor))
        found.append(Breakpoint(point, order - 1, None if jump is None else neat(jump * factor)))
    return found[:limit]
