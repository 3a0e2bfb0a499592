"""Right derivatives of expressions with pieces."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.signs import sign, surely
from symlevy.core.special import has_infinity, put
from symlevy.errors import InputError

_OPPOSITE = {">": sp.Le, "<": sp.Ge, "==": sp.Ne, ">=": sp.Lt, "<=": sp.Gt, "!=": sp.Eq}
_CORNERS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Max, sp.Min, sp.Abs)


def _relation(left: sp.Expr, sign: str, right: sp.Expr) -> sp.Basic:
    return sp.Rel(left, right, sign, evaluate=False)


def _just_after(condition: sp.Basic, x: sp.Symbol, flat: list[sp.Basic]) -> sp.Basic:
    """The condition just to the right of x. `flat` gets the places at which one derivative cannot tell."""
    if not condition.has(x):
        return condition
    if not condition.is_Relational:
        return condition.func(*(_just_after(arg, x, flat) for arg in condition.args), evaluate=False)
    left, right, relation = condition.lhs, condition.rhs, condition.rel_op
    slope = _by_pieces(left - right, x)
    direction = sign(slope).value
    if direction is None:
        flat.append(sp.And(_relation(left, "==", right), _relation(slope, "==", 0), evaluate=False))
    if direction == 0 or relation in ("==", "!="):
        return condition if direction == 0 else sp.S(relation == "!=")
    strict = _relation(left, relation[0], right)
    if direction is not None:
        return (
            _relation(left, relation[0] + "=", right) if (direction > 0) == (relation[0] == ">") else strict
        )
    return sp.Or(
        strict,
        sp.And(_relation(left, "==", right), _relation(slope, relation[0], 0), evaluate=False),
        evaluate=False,
    )


def negated(condition: sp.Basic) -> sp.Basic:
    """Without letting SymPy judge it."""
    if condition.is_Relational:
        return sp.Basic.__new__(_OPPOSITE[condition.rel_op], *condition.args)
    if isinstance(condition, sp.And | sp.Or):
        other = sp.Or if isinstance(condition, sp.And) else sp.And
        return other(*map(negated, condition.args), evaluate=False)
    return ~condition


def _exclusive(cases: Iterable[Any]) -> Iterator[tuple[sp.Expr, list[sp.Basic]]]:
    """Each piece, with all that holds where it applies. Cases within a piece are opened."""
    before: list[sp.Basic] = []
    for piece, condition in cases:
        own = [*before, condition] if condition is not sp.true else list(before)
        inner = _exclusive(piece.args) if isinstance(piece, sp.Piecewise) else [(piece, [])]
        yield from ((value, own + more) for value, more in inner if sp.false not in own)
        before += [] if condition is sp.false else [negated(condition)]


def _of_cases(expr: sp.Piecewise, x: sp.Symbol, jumps: bool) -> sp.Expr:
    flat: list[sp.Basic] = []
    after = [(piece, _just_after(condition, x, flat)) for piece, condition in expr.args]
    if jumps and any(new != old for (_, new), (_, old) in zip(after, expr.args, strict=True)):
        # Where the value is not its own limit from the right, there is no derivative.
        for (value, now), (limit, then) in product(_exclusive(expr.args), _exclusive(after)):
            if value != limit and not sp.Tuple(value, limit).has(sp.Piecewise, sp.nan):
                flat.append(sp.And(*now, *then, _relation(value, "!=", limit), evaluate=False))
    slopes = [
        (sp.nan if has_infinity(piece) else _by_pieces(piece, x, jumps), c)
        for piece, c in after
        if c is not sp.false
    ]
    return sp.Piecewise(*((sp.nan, c) for c in flat if jumps), *slopes, evaluate=False)


def _by_pieces(expr: sp.Expr, x: sp.Symbol, jumps: bool = False) -> sp.Expr:
    if x not in expr.free_symbols:
        return sp.nan if has_infinity(expr) or expr is sp.nan else sp.S.Zero
    if isinstance(expr, sp.Piecewise):
        return _of_cases(expr, x, jumps)
    if isinstance(expr, sp.floor | sp.ceiling):
        inner = expr.args[0]
        steady = not jumps or surely(_by_pieces(inner, x), ">" if isinstance(expr, sp.floor) else "<")
        return (
            sp.S.Zero
            if steady
            else sp.Piecewise((sp.nan, _relation(inner, "==", expr)), (0, True), evaluate=False)
        )
    if isinstance(expr, sp.Max | sp.Min | sp.Abs):
        # At a corner, the side that is about to win has the derivative.
        a, *rest = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
        b = expr.func(*rest, evaluate=False) if rest[1:] else rest[0]
        pick, wins = (sp.Min, "<") if isinstance(expr, sp.Min) else (sp.Max, ">")
        da, db = _by_pieces(a, x, jumps), _by_pieces(b, x, jumps)
        corner = da if is_zero(da - db) else pick(da, db, evaluate=not (da.free_symbols or db.free_symbols))
        return sp.Piecewise(
            (da, _relation(a, wins, b)), (db, _relation(b, wins, a)), (corner, True), evaluate=False
        )
    outer = [node for node in expr.atoms(*_CORNERS) if node.has(x) and node.free_symbols <= expr.free_symbols]
    names = {node: sp.Dummy(real=True) for node in outer}
    smooth = put(expr, names)
    total = smooth.diff(x)
    for node, dummy in names.items():
        if smooth.has(dummy) and (inner := _by_pieces(node, x, jumps)) != 0:
            total += smooth.diff(dummy) * inner
    return put(total, {dummy: node for node, dummy in names.items()})


def right_derivative(
    expr: sp.Expr, x: sp.Symbol, order: int, what: str | None, jumps: bool = False
) -> sp.Expr:
    """With `jumps`, it is nan where `expr` jumps just after x. Without `what`, it may be left unevaluated."""
    for _ in range(order):
        expr = _by_pieces(expr, x, jumps)
    if what is not None and expr.has(sp.Derivative, sp.Subs):
        raise InputError(f"This derivative of {what} has no closed form. Take differences of .mpmath().")
    return expr
