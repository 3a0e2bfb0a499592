"""Cover the region where conditions hold with cells, on each of which every formula has a single piece.

A cell writes the claim's symbols in new symbols that are free to take any positive value. A condition that
cannot be solved that way stays as a fact. Cells may overlap or be empty, but together they miss nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.factoring import factors
from symlevy.core.special import has_infinity, put
from symlevy.verifier.proving.signs import (
    ANY,
    MINUS,
    PLUS,
    Signs,
    algebraic,
    analytic,
    polynomial_in,
    rational_polynomial,
    times,
)

_PEELED = 12  # whole numbers up to this are tried one by one


def _new(integer: bool = False) -> sp.Symbol:
    return sp.Dummy(positive=True, integer=True) if integer else sp.Dummy(positive=True)


@dataclass(frozen=True)
class Cell:
    steps: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    facts: tuple[tuple[sp.Expr, int], ...] = ()

    def __call__(self, expr: sp.Basic, since: "Cell | None" = None) -> sp.Basic:
        """`expr` in this cell's symbols."""
        for old, new in self.steps[len(since.steps) if since else 0 :]:
            expr = put(expr, {old: new})
        return expr

    def given(self, x: sp.Expr, value: sp.Expr) -> "Cell":
        return Cell((*self.steps, (x, value)), tuple((put(fact, {x: value}), s) for fact, s in self.facts))

    def signs(self, expr: sp.Expr, hard: bool = False) -> Signs:
        signs = analytic(expr) if hard else algebraic(expr)
        for fact, direction in self.facts if len(signs) > 1 else ():
            signs &= times(algebraic(expr / fact), frozenset({direction})) if direction else ANY
            for scale in (1, -1):  # expr is ± the fact, and a rest of known sign
                rest, own = algebraic(expr - scale * fact), scale * direction
                if not any(own * each < 0 for each in rest):
                    signs &= frozenset(own or each for each in rest)
        return signs


def whole_line(symbols: set[sp.Symbol]) -> list[Cell]:
    """Cells for symbols that may be 0 or negative."""
    cells = [Cell()]
    for x in sp.ordered(each for each in symbols if not each.is_positive):
        values = [_new(bool(x.is_integer)), sp.S.Zero] + (
            [] if x.is_nonnegative else [-_new(bool(x.is_integer))]
        )
        cells = [cell.given(x, value) for cell in cells for value in values]
    return cells


def _about(cell: Cell, x: sp.Symbol, root: sp.Expr) -> list[tuple[Cell, int]]:
    """x below, at and above a positive root."""
    whole = bool(x.is_integer and root.is_integer)
    below = (
        cell.given(root, x + _new(True)) if whole and root.is_Symbol else cell.given(x, root / (1 + _new()))
    )
    return [(below, -1), (cell.given(x, root), 0), (cell.given(x, root + _new(whole)), 1)]


def _whole_numbers(cell: Cell, expr: sp.Expr) -> list[Cell]:
    """Finer cells that use the wholeness of symbols."""
    whole = list(sp.ordered(x for x in expr.free_symbols if x.is_integer))
    for x in whole:
        if len(algebraic(expr.xreplace({x: x + _PEELED}))) == 1:
            return [cell.given(x, sp.S.One), cell.given(x, 1 + _new(True))]
    for x, y in combinations(whole, 2):
        if len(algebraic(expr.xreplace({x: x + y + _PEELED}))) == 1:
            return [part for part, _ in _about(cell, x, y)]
    return []


def _split_factor(cell: Cell, expr: sp.Expr) -> Iterator[tuple[Cell, int]]:
    finer, linear = _whole_numbers(cell, expr), []
    for x in sp.ordered(expr.free_symbols) if not finer else ():
        pair = polynomial_in(expr, x, 1)
        if pair and (slope := algebraic(pair[0])) in (PLUS, MINUS) and not any(c.has(x) for c in pair):
            root = -pair[1] / pair[0]
            cost = (
                algebraic(root) != PLUS,
                bool(x.is_integer),
                not root.is_rational_function(),
                sp.count_ops(root),
            )
            linear.append((cost, x, root, min(slope)))
    if linear:
        _, x, root, direction = min(linear, key=lambda option: option[0])
        for part, side in split(cell, root):
            if side <= 0:
                yield part, direction
            else:
                yield from ((c, direction * s) for c, s in _about(part, x, part(root, cell)))
        return
    polynomial = rational_polynomial(expr)
    if not finer and polynomial is not None:
        roots = [root for root in polynomial.real_roots() if root > 0]  # with their multiplicities
        t, sides = (
            _new(),
            [min(algebraic(polynomial.LC())) * (-1) ** (len(roots) - i) for i in range(len(roots) + 1)],
        )
        between = [(low * t + high) / (1 + t) for low, high in pairwise([0, *roots])] + [roots[-1] + t]
        yield from ((cell.given(polynomial.gen, x), side) for x, side in zip(between, sides, strict=True))
        yield from ((cell.given(polynomial.gen, root), 0) for root in roots)
        return
    for part in finer:
        yield from split(part, part(expr, cell))
    if not finer:
        possible = sorted(cell.signs(expr, hard=True))
        yield from ((Cell(cell.steps, (*cell.facts, (expr, side))), side) for side in possible)


def split(cell: Cell, expr: sp.Expr) -> Iterator[tuple[Cell, int]]:
    """Cells on which `expr`, given in the symbols of `cell`, has one sign, wherever it is defined."""
    if expr.has(sp.nan, sp.zoo):
        return
    if has_infinity(expr):
        known = 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else None
        yield from ((cell, side) for side in ([known] if known else sorted(ANY)))
        return
    signs = cell.signs(expr)
    if len(signs) <= 1:
        yield from ((cell, side) for side in signs)
        return

    def product(part: Cell, rest: list[tuple[sp.Expr, int]], so_far: int) -> Iterator[tuple[Cell, int]]:
        if not rest or so_far == 0:
            yield part, so_far
            return
        (factor, n), *others = rest
        fresh = part.steps == cell.steps and len(part.signs(factor)) > 1
        for finer, side in _split_factor(part, factor) if fresh else split(part, part(factor, cell)):
            if side or n > 0:
                yield from product(finer, others, so_far * side ** abs(n))

    yield from product(cell, sorted(factors(expr), key=lambda pair: pair[1]), 1)


def _innermost(expr: sp.Basic) -> sp.Basic | None:
    """The node to resolve next. The pieces of a Piecewise are not entered, as they may not apply."""
    if isinstance(expr, sp.Piecewise):
        return _innermost(expr.args[0].cond) or expr
    for arg in expr.args if not isinstance(expr, sp.Integral) else ():
        found = _innermost(arg)
        if found is not None and found.free_symbols <= expr.free_symbols:
            return found
    if isinstance(expr, sp.floor | sp.ceiling):
        return expr if _floored(expr) else None
    return expr if isinstance(expr, sp.Max | sp.Min | sp.Abs) else None


def _floored(node: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """(x, a) if the node rounds a·x, with a positive and x not whole."""
    for x in sp.ordered(each for each in node.free_symbols if not each.is_integer):
        a = node.args[0] / x
        if not a.has(x) and algebraic(a) == PLUS:
            return x, a
    return None


def _branches(cell: Cell, node: sp.Expr) -> Iterator[tuple[Cell, sp.Expr]]:
    """Finer cells, each with what the node is there, in the symbols of `cell` or in newer ones."""
    if isinstance(node, sp.Piecewise):
        (piece, condition), *others = node.args
        rest = sp.Piecewise(*others, evaluate=False) if others else sp.nan
        yield from ((part, piece if holds else rest) for part, holds in _truths(cell, condition))
    elif isinstance(node, sp.Abs):
        yield from ((part, side * node.args[0]) for part, side in split(cell, node.args[0]))
    elif isinstance(node, sp.Max | sp.Min):
        a, b, *others = node.args
        for part, side in split(cell, a - b):
            kept = a if (side > 0) == isinstance(node, sp.Max) else b
            yield part, node.func(kept, *others, evaluate=False) if others else kept
    else:
        x, a = _floored(node) or (sp.nan, sp.nan)
        k, share, up = _new(True), 1 / (1 + _new()), int(isinstance(node, sp.ceiling))
        for whole, fraction in ((0, share), (k, 0), (k, share)):
            yield cell.given(node, sp.S(whole + up * (fraction != 0))).given(x, (whole + fraction) / a), node


def pieces(cell: Cell, exprs: sp.Tuple) -> Iterator[tuple[Cell, sp.Tuple]]:
    """Finer cells, with the expressions freed of cases, maxima, absolute values and simple floors."""
    # Floors go first, while their arguments are still simple.
    floors = [
        node
        for node in sp.ordered(exprs.atoms(sp.floor, sp.ceiling))
        if node.free_symbols <= exprs.free_symbols
    ]
    node = next((each for each in floors if _innermost(each) == each), None) or _innermost(exprs)
    if node is None:
        yield cell, exprs
        return
    for part, value in _branches(cell, node):
        yield from pieces(part, part(put(exprs, {node: value}), cell))


def _truths(cell: Cell, condition: sp.Basic) -> Iterator[tuple[Cell, bool]]:
    if condition in (sp.true, sp.false):
        yield cell, bool(condition)
    elif isinstance(condition, sp.ITE):  # as SymPy writes a comparison of cases
        for part, holds in _truths(cell, condition.args[0]):
            yield from _truths(part, part(condition.args[1 if holds else 2], cell))
    elif isinstance(condition, sp.Not):
        yield from ((part, not holds) for part, holds in _truths(cell, condition.args[0]))
    elif isinstance(condition, sp.And | sp.Or):
        first, *others = condition.args
        rest = condition.func(*others, evaluate=False) if others[1:] else others[0]
        for part, holds in _truths(cell, first):
            yield from (
                [(part, holds)] if holds == isinstance(condition, sp.Or) else _truths(part, part(rest, cell))
            )
    else:
        for part, (left, right) in pieces(cell, sp.Tuple(*condition.args)):
            for finer, side in [(part, 0)] if left == right else split(part, left - right):
                yield finer, side in SIGNS[condition.rel_op]


def cover(relations: list[sp.Rel], conditions: list[sp.Basic]) -> list[Cell]:
    """Cells that hold every point at which the conditions do. Equations are used first."""
    whole = sp.Tuple(*relations, *conditions)
    floors = sp.Tuple(
        *sp.ordered(n for n in whole.atoms(sp.floor, sp.ceiling) if n.free_symbols <= whole.free_symbols)
    )
    cells = [part for cell in whole_line(whole.free_symbols) for part, _ in pieces(cell, cell(floors))]
    for condition in sorted(conditions, key=lambda each: not isinstance(each, sp.Eq)):
        cells = [part for cell in cells for part, holds in _truths(cell, cell(condition)) if holds]
    return cells
