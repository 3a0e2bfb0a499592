"""Prove a relation on every cell of its conditions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.normal import is_zero
from symlevy.verifier.cells import Cell, pieces, split
from symlevy.verifier.signs import algebraic
from symlevy.verifier.sums import normal_sums

_MAX_OPEN = 12


@dataclass
class Attempt:
    """The cells on which no proof was found, each with the difference of the sides there."""

    open: list[tuple[Cell, sp.Expr]] = field(default_factory=list)
    cells: int = 0
    gaps: bool = False  # whether a side may be undefined at some allowed point


def _may_be_undefined(cell: Cell, expr: sp.Expr) -> bool:
    for node in expr.atoms(sp.Pow, sp.log):
        base, exponent = (node.args[0], -sp.S.Half) if isinstance(node, sp.log) else node.args
        allowed = {1} | ({0} if exponent.is_positive else set()) | ({-1} if exponent.is_integer else set())
        if base.free_symbols <= expr.free_symbols and len(allowed) < 3 and not cell.signs(base) <= allowed:
            return True
    return False


def _holds(cell: Cell, gap: sp.Expr, allowed: set[int], depth: int) -> bool:
    if gap.has(sp.nan, sp.zoo):
        return False
    if allowed == {0}:
        return is_zero(gap) or cell.signs(gap, hard=True) <= allowed
    if cell.signs(gap) <= allowed or cell.signs(gap, hard=True) <= allowed:
        return True
    # Equality often holds where two symbols meet, or at 1. Cutting there moves it to the boundary.
    symbols = list(sp.ordered(gap.free_symbols))
    cuts = [*(x - y for x, y in combinations(symbols, 2)), *(x - 1 for x in symbols)]
    for cut in cuts if depth and len(symbols) <= 3 else ():
        if all(_holds(part, part(gap, cell), allowed, depth - 1) for part, _ in split(cell, cut)):
            return True
    return False


def _single_pieces(cell: Cell, sides: sp.Tuple) -> Iterator[tuple[Cell, sp.Tuple]]:
    for part, (left, right) in pieces(cell, sides):  # a sum that is written out may show new pieces
        yield from pieces(part, sp.Tuple(normal_sums(left), normal_sums(right)))


def prove(relation: sp.Rel, cells: list[Cell], attempt: Attempt, depth: int) -> None:
    """Add to `attempt`. With `depth` 0 only the quick methods are tried."""
    allowed = SIGNS[relation.rel_op]
    for whole in cells:
        for cell, (left, right) in _single_pieces(whole, sp.Tuple(whole(relation.lhs), whole(relation.rhs))):
            attempt.cells += 1
            if left.has(sp.nan, sp.zoo) or right.has(sp.nan, sp.zoo):
                attempt.gaps = True
                continue
            attempt.gaps = attempt.gaps or _may_be_undefined(cell, left) or _may_be_undefined(cell, right)
            gap = sp.S.Zero if left == right else left - right
            if gap.is_infinite:
                settled = algebraic(gap) <= allowed
            elif depth:
                settled = _holds(cell, gap, allowed, depth)
            else:
                settled = is_zero(gap) if allowed == {0} else cell.signs(gap) <= allowed
            if not settled:
                attempt.open.append((cell, gap))
                if depth or len(attempt.open) >= _MAX_OPEN:
                    return
