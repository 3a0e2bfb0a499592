"""Derivatives of expressions with pieces."""

import sympy as sp

from symlevy.core.special import put
from symlevy.errors import InputError


def _by_pieces(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative, without letting SymPy judge any condition."""
    if not expr.has(x):
        return sp.S.Zero
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(
            *((_by_pieces(piece, x), condition) for piece, condition in expr.args), evaluate=False
        )
    if isinstance(expr, sp.floor | sp.ceiling):
        return sp.S.Zero
    if isinstance(expr, sp.Max | sp.Min | sp.Abs):
        # At a corner, the side that is about to win has the derivative to the right.
        a, *rest = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
        b, pick = (
            expr.func(*rest, evaluate=False) if rest[1:] else rest[0],
            sp.Min if isinstance(expr, sp.Min) else sp.Max,
        )
        da, db, wins = _by_pieces(a, x), _by_pieces(b, x), sp.Lt if pick is sp.Min else sp.Gt
        branches = (
            (da, wins(a, b, evaluate=False)),
            (db, wins(b, a, evaluate=False)),
            (pick(da, db, evaluate=False), True),
        )
        return sp.Piecewise(*branches, evaluate=False)
    corners = expr.atoms(sp.Piecewise, sp.floor, sp.ceiling, sp.Max, sp.Min, sp.Abs)
    outer = [node for node in corners if node.has(x) and node.free_symbols <= expr.free_symbols]
    names = {node: sp.Dummy(real=True) for node in outer}
    smooth, back = put(expr, names), {dummy: node for node, dummy in names.items()}
    total = smooth.diff(x)
    for node, dummy in names.items():
        if smooth.has(dummy) and (inner := _by_pieces(node, x)) != 0:
            total += smooth.diff(dummy) * inner
    return put(total, back)


def right_derivative(expr: sp.Expr, x: sp.Symbol, order: int, what: str) -> sp.Expr:
    """For an expression whose pieces each hold from their left end on."""
    for _ in range(order):
        expr = _by_pieces(expr, x)
    if expr.has(sp.Derivative, sp.Subs):
        raise InputError(f"This derivative of {what} has no closed form. Take differences of .mpmath().")
    return expr
