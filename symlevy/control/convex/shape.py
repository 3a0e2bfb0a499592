"""Cut a running cost into smooth pieces, and prove that it is convex on the allowed rates."""

from itertools import combinations, pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from symlevy.control.problem import Problem
from symlevy.core.balls import Evaluation, evaluation_at, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.pieces import in_order
from symlevy.core.signs import holds, surely
from symlevy.core.special import put
from symlevy.core.symbols import RATE
from symlevy.errors import InputError, SymlevyError
from symlevy.syntax.text import brief

_CORNERS = (sp.Max, sp.Min, sp.Abs, sp.Piecewise)
_MAX_BOXES = 4000
_MAX_DEGREE = 60


class Piece(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    cost: sp.Expr


class _Refusal(InputError):
    """An error that already names the running cost."""


def _refusal(
    problem: str, remedy: str = "Give a convex one, or list the rates with their costs in `rates`"
) -> InputError:
    return _Refusal(f"running_cost {problem}. {remedy}.")


def _roots(expr: sp.Expr) -> list[sp.Expr] | None:
    """The real zeros and poles of a rational function, or of a line."""
    if not expr.is_rational_function(RATE):
        return None
    sides = [sp.Poly(side, RATE) for side in sp.together(expr).as_numer_denom()]
    if not all(
        side.degree() <= 1 or (side.domain in (sp.ZZ, sp.QQ) and side.degree() <= _MAX_DEGREE)
        for side in sides
    ):
        return None
    return [
        x
        for side in sides
        if side.degree() > 0
        for x in ([-side.nth(0) / side.nth(1)] if side.degree() == 1 else side.real_roots())
    ]


def _stretches(points: list[sp.Expr], low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(from, to, a point between) for the range, cut at the points."""
    inside = in_order({x for x in points if holds(x, ">", low) and holds(x, "<", high)}) or []
    return [(a, b, a + 1 if b is sp.oo else (a + b) / 2) for a, b in pairwise([low, *inside, high])]


def _smooth(cost: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[Piece]:
    corners = [node for node in sp.ordered(cost.atoms(*_CORNERS)) if node.has(RATE)]
    node = next((each for each in corners if not any(arg.has(*corners) for arg in each.args)), None)
    if node is None:
        return [Piece(low, high, cost)]
    options = [node.args[0], -node.args[0]] if isinstance(node, sp.Abs) else list(node.args)
    tests = (
        [x.lhs - x.rhs for x in node.atoms(sp.Rel)]
        if node.is_Piecewise
        else [a - b for a, b in combinations(options, 2)]
    )
    found = [_roots(test) for test in tests]
    if None in found:
        raise _refusal(
            f"has corners that symlevy cannot locate, in {brief(node)}",
            "Write it as a Piecewise with numbers for ends",
        )
    pieces = []
    for a, b, middle in _stretches([x for roots in found for x in roots or ()], low, high):
        if node.is_Piecewise:
            chosen = next(
                (piece for piece, test in node.args if evaluation_at({RATE: middle}).truth(test)), None
            )
        else:
            values = {to_float(x.xreplace({RATE: middle})): x for x in options}
            chosen = values[(min if isinstance(node, sp.Min) else max)(values)]
        if chosen is None:
            raise _refusal(f"has no value at R = {brief(middle)}", "End its Piecewise with (value, True)")
        pieces += _smooth(put(cost, {node: chosen}), a, b)
    return pieces


def _not_convex(at: object) -> InputError:
    return _refusal(f"is not convex at R = {at}")


def _by_boxes(cost: sp.Expr, bend: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether balls that cover the range show that the cost is finite, and that it does not bend down."""
    with ctx.workprec(96):
        inside = real_ball(low), real_ball(high)
        boxes = [(inside[0].lower(), inside[1].upper())]
        for _ in range(_MAX_BOXES):
            if not boxes:
                return True
            a, b = boxes.pop(0)
            whole, middle = Evaluation({RATE: a.union(b)}), ((a + b) / 2).mid()
            if not inside[0] < middle < inside[1]:  # only a pole at an end draws the boxes so close to it
                return False
            if (
                not isinstance(there := inexact(Evaluation({RATE: middle})(cost)), arb)
                or not there.is_finite()
            ):
                raise _refusal(
                    f"has no real value at R = {float(middle):.6g}", "Give one that has, or raise min_rate"
                )
            if Evaluation({RATE: middle})(bend) < 0:
                raise _not_convex(f"{float(middle):.6g}")
            if not (
                isinstance(value := inexact(whole(bend)), arb)
                and value >= 0
                and inexact(whole(cost)).is_finite()
            ):
                boxes += [(a, middle), (middle, b)]
    return False


def _check(piece: Piece) -> None:
    low, high, cost = piece
    bend, beyond = cost.diff(RATE, 2), sp.Dummy(positive=True)
    if (
        (roots := _roots(bend)) is not None
        and (poles := _roots(sp.denom(sp.together(cost)))) is not None
        and cost.is_rational_function(RATE)
    ):
        for _, _, middle in _stretches(roots, low, high):
            if holds(bend.xreplace({RATE: middle}), "<"):
                raise _not_convex(brief(middle))
        if inside := _stretches(poles, low, high)[1:]:
            raise _refusal(f"is infinite at R = {brief(inside[0][0])}", "Set max_rate below that")
        return

    def plainly_for(rates: sp.Expr) -> bool:
        """Whether the cost is finite and convex at these rates, for every positive value of `beyond`."""
        moved = cost.xreplace({RATE: rates})
        finite = all(
            x.args[0].is_positive
            for x in moved.atoms(sp.Pow, sp.log)
            if not (x.is_Pow and x.exp.is_Integer and x.exp > 0)
        )
        return finite and bool(moved.is_real) and surely(sp.factor_terms(bend.xreplace({RATE: rates})), ">=")

    def plainly_from(start: sp.Expr) -> bool:
        return plainly_for(start + beyond)

    if high is not sp.oo and plainly_for(high - beyond):  # this allows a pole at the maximal rate
        return
    starts = (low, *(sp.ceiling(low) + 4**k for k in range(8)))
    start = next(
        (x for x in starts if surely(x, "<", high) and plainly_from(x)),
        high if high is not sp.oo else starts[-1],
    )
    if (start != low and not _by_boxes(cost, bend, low, start)) or (
        high is sp.oo and not plainly_from(start)
    ):
        raise _refusal(
            "could not be proved convex on the allowed rates",
            "Narrow them with min_rate and max_rate, or use `rates`",
        )


def _check_ends(problem: Problem, pieces: list[Piece]) -> None:
    """A Piecewise can give a single rate a cost of its own, which none of the pieces then has."""
    for low, high, formula in pieces:
        for rate in (end for end in (low, high) if end not in (sp.oo, problem.system.rho)):
            limit, own = formula.xreplace({RATE: rate}), _at_rate(problem.cost_at(RATE), rate)
            if own != limit and (
                own.has(sp.nan, sp.zoo) or limit.has(sp.nan, sp.zoo) or holds(own, "!=", limit)
            ):
                raise _refusal(f"jumps at R = {brief(rate)}, so it is not convex and continuous there")


def _at_rate(cost: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The cost at one rate, with each condition decided exactly."""
    truths = {
        test: sp.true
        if holds(test.lhs.xreplace({RATE: rate}), test.rel_op, test.rhs.xreplace({RATE: rate}))
        else sp.false
        for test in cost.atoms(sp.Rel)
    }
    return cost.xreplace(truths).xreplace({RATE: rate})


def convex_pieces(problem: Problem) -> list[Piece]:
    """Of c(R), from the slowest rate to the fastest."""
    cost, low, high = problem.cost_at(RATE), problem.r_min or problem.system.rho, problem.theory.r
    if low == high:
        return [
            Piece(
                low,
                high,
                _at_rate(cost, low) if cost.has(sp.Piecewise) else _smooth(cost, low, low + 1)[0].cost,
            )
        ]
    if cost.has(sp.floor, sp.ceiling, sp.Sum):
        raise _refusal("has steps, so it is not convex")
    pieces = _smooth(cost, low, high)
    for left, right in pairwise(pieces):
        gap, at = right.cost - left.cost, {RATE: left.high}
        if holds(gap.xreplace(at), "!=") or holds(gap.diff(RATE).xreplace(at), "<"):
            raise _not_convex(brief(left.high))
    if cost.has(sp.Piecewise):
        _check_ends(problem, pieces)
    for piece in pieces:
        try:
            _check(piece)
        except _Refusal:
            raise
        except SymlevyError as error:
            raise _refusal(f"cannot be evaluated: {str(error).rstrip('.')}") from None
    return pieces
