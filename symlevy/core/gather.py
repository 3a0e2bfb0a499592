"""The last touches to a closed form: one coefficient for each exponential, and signs that read well."""

import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from symlevy.core.balls import evaluation_at
from symlevy.core.special import Computed, put
from symlevy.core.tidy import collect
from symlevy.errors import SymlevyError

_MAX_NODES = 6000  # a larger formula is left as it is
_TRIES = 300


def _is_exponential(factor: sp.Expr, x: sp.Symbol | None) -> bool:
    return isinstance(factor, sp.exp) or (
        factor.is_Pow and not factor.exp.is_Number and x in factor.free_symbols
    )


def _by_exponential(expr: sp.Expr, x: sp.Symbol | None) -> list[tuple[sp.Expr, sp.Expr]]:
    """(exponential, coefficient) for each term, once products over such sums are multiplied out."""
    if expr.is_Add:
        pairs = [pair for term in expr.args for pair in _by_exponential(term, x)]
        return pairs if any(kernel != 1 for kernel, _ in pairs) else [(sp.S.One, expr)]
    if expr.is_Mul:
        pairs = [(sp.S.One, sp.S.One)]
        for factor in (_by_exponential(arg, x) for arg in expr.args):
            if len(pairs) > 1 and len(factor) > 1:
                return [(sp.S.One, expr)]
            pairs = [(a * b, c * d) for a, c in pairs for b, d in factor]
        return pairs
    if not _is_exponential(expr, x):
        return [(sp.S.One, expr)]
    whole, rest = expr.exp.as_coeff_Add() if expr.is_Pow else (0, None)
    return [(expr.base**rest, expr.base**whole) if whole else (expr, sp.S.One)]


def _gathered_sum(total: sp.Expr, variable: sp.Symbol | None) -> sp.Expr:
    if not any(_is_exponential(node, variable) for node in sp.preorder_traversal(total)):
        return total
    groups = defaultdict(list)
    for kernel, coefficient in _by_exponential(total, variable):
        groups[kernel].append(coefficient)
    holders = [{kernel for kernel, _ in _by_exponential(term, variable)} for term in total.args]
    if all(sum(kernel in each for each in holders) < 2 for kernel in groups if kernel != 1):
        return total
    roots = [node for node in sp.ordered(total.atoms(Computed)) if not node.shown]
    x, stand_in = (
        variable if variable in total.free_symbols else next(iter(roots), None),
        sp.Dummy(positive=True),
    )
    terms = []
    for kernel, coefficients in groups.items():
        coefficient = sp.Add(*coefficients)
        if x is not None and not coefficient.has(sp.Piecewise, sp.Integral, sp.Sum):
            coefficient = put(collect(put(coefficient, {x: stand_in}), stand_in), {stand_in: x})
        terms.append(coefficient * kernel)
    return sp.Add(*terms)


@lru_cache(maxsize=64)
def _sample(
    symbols: frozenset[sp.Symbol], conditions: tuple[sp.Basic, ...]
) -> Mapping[sp.Symbol, sp.Expr] | None:
    """A point at which the conditions hold."""
    rng, names = random.Random(0), sorted(symbols, key=sp.default_sort_key)
    for _ in range(_TRIES):
        point = {x: sp.Rational(rng.randint(1, 996), 997) * rng.choice((1, 1, 10)) for x in names}
        with suppress(ArithmeticError, ValueError, TypeError):
            if all(evaluation_at(point).truth(c) for c in conditions):
                return point
    return None


def _is_negative(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    with suppress(ArithmeticError, ValueError, TypeError, SymlevyError):
        return bool(evaluation_at(dict(point))(expr) < 0)
    return False


def _oriented(product: sp.Expr, point: Mapping[sp.Symbol, sp.Expr], variable: sp.Symbol | None) -> sp.Expr:
    """Each factor that is negative at the point is turned. One that varies is, only to spend a minus sign."""
    factors, turns, spare = list(sp.Mul.make_args(product)), 0, None
    for i, factor in enumerate(factors):
        base, power = factor.as_base_exp()
        plain = base.is_Add and power.is_Integer and not base.has(Computed, sp.Integral, sp.Sum, sp.Piecewise)
        if plain and base.free_symbols <= point.keys() and _is_negative(base, point):
            if power < 0 or variable not in base.free_symbols:
                factors[i], turns = (-base) ** power, turns + power
            elif power % 2:
                spare = i
    if spare is not None and turns % 2 and not product.could_extract_minus_sign():
        base, power = factors[spare].as_base_exp()
        factors[spare], turns = (-base) ** power, turns + 1
    if factors == list(sp.Mul.make_args(product)):
        return product
    coefficient, rest = sp.sift(factors, lambda factor: bool(factor.is_Number), binary=True)
    return sp.core.mul._keep_coeff(sp.Mul(*coefficient) * (-1) ** int(turns % 2), sp.Mul(*rest))


def polished(expr: sp.Expr, variable: sp.Symbol | None, conditions: list[sp.Basic]) -> sp.Expr:
    """An equal expression. The conditions only choose which signs look positive."""
    if any(count > _MAX_NODES for count, _ in enumerate(sp.preorder_traversal(expr))):
        return expr
    symbols = sp.Tuple(expr, *conditions).free_symbols
    point = (
        _sample(frozenset(symbols), tuple(c for c in conditions if not c.has(Computed)))
        if symbols - {variable}
        else {}
    )

    def visit(node: sp.Basic, kind: type, change: Callable[[sp.Expr], sp.Expr]) -> sp.Basic:
        if not node.args or isinstance(
            node, Computed | sp.CRootOf | sp.RootSum | sp.Rel | sp.Integral | sp.Sum
        ):
            return node
        if changed := {arg: new for arg in node.args if (new := visit(arg, kind, change)) is not arg}:
            node = put(node, changed)
        return change(node) if isinstance(node, kind) else node

    expr = visit(expr, sp.Add, lambda total: _gathered_sum(total, variable))
    return visit(expr, sp.Mul, lambda product: _oriented(product, point, variable)) if point else expr
