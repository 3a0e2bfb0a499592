"""Factor an expression as a rational function of its symbols, functions and roots."""

from collections.abc import Callable, Iterator
from math import comb, inf
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx

from symlevy.core.balls import to_fmpq, to_rational

_MAX_SURD = 60  # operations in a factor that is split further over a square root


class TooLarge(Exception):
    """An expansion has more terms than was allowed."""


def _generators(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for arg in expr.args:
            yield from _generators(arg)
    elif not expr.is_Rational:
        yield expr


def _as_polynomials(expr: sp.Expr, limit: float = inf) -> tuple[tuple[Any, Any], Callable[[Any], sp.Expr]]:
    """The numerator and the denominator in flint, and the way back."""
    generators = list(sp.ordered(set(_generators(expr))))[::-1]  # so that b − a is preferred to a − b
    ring = fmpq_mpoly_ctx.get(("g", len(generators) + 1), "deglex")
    one, variables = ring.constant(1), dict(zip(generators, ring.gens(), strict=False))

    def ratio(node: sp.Expr) -> tuple[Any, Any]:
        if node.is_Rational or node in variables:
            return ring.constant(to_fmpq(node)) if node.is_Rational else variables[node], one
        if node.is_Pow:
            top, bottom = ratio(node.base)[:: 1 if node.exp > 0 else -1]
            if comb(max(len(top), len(bottom)) + abs(int(node.exp)) - 1, abs(int(node.exp))) > 20 * limit:
                raise TooLarge
            return top ** abs(int(node.exp)), bottom ** abs(int(node.exp))
        top, bottom = ratio(node.args[0])
        for a, b in map(ratio, node.args[1:]):
            top, bottom = (top * b + a * bottom if node.is_Add else top * a), bottom * b
            common = top.gcd(bottom) if not bottom.is_constant() else one
            top, bottom = top / common, bottom / common
            if len(top) + len(bottom) > limit:
                raise TooLarge
        return top, bottom

    def written(polynomial: Any) -> sp.Expr:
        terms = (
            (to_rational(c), map(sp.Pow, generators, map(int, powers))) for powers, c in polynomial.terms()
        )
        return sp.Add(*(sp.Mul(c, *powers) for c, powers in terms))

    return ratio(expr), written


def vanishes(expr: sp.Expr) -> bool:
    (top, bottom), _ = _as_polynomials(expr)
    return bool(top.is_zero() and not bottom.is_zero())


def expanded(polynomial: sp.Expr, limit: float) -> sp.Expr:
    (top, bottom), written = _as_polynomials(polynomial, limit)
    return written(top) / written(bottom)


def over_rationals(expr: sp.Expr, limit: float = inf) -> list[tuple[sp.Expr, int]]:
    """Irreducible factors, with every function or root taken for a variable."""
    sides, written = _as_polynomials(expr, limit)
    found = []
    for side, direction in zip(sides, (1, -1), strict=True):
        if int(side.total_degree()) > limit / 4 and len(side) > 1:
            raise TooLarge
        constant, irreducible = side.factor()
        found += [
            (to_rational(constant), direction),
            *((written(f), direction * int(n)) for f, n in irreducible),
        ]
    return found


def _over_surd(factor: sp.Expr) -> list[tuple[sp.Expr, int]]:
    surds = [node for node in set(_generators(factor)) if not node.is_Symbol]
    if len(surds) != 1 or not (surds[0].is_Pow and surds[0].base.is_Integer and surds[0].exp == sp.S.Half):
        return [(factor, 1)]
    if not factor.is_Add or not factor.free_symbols or sp.count_ops(factor) > _MAX_SURD:
        return [(factor, 1)]
    constant, irreducible = sp.Poly(factor, *sp.ordered(factor.free_symbols), extension=surds).factor_list()
    return [(constant, 1), *((each.as_expr(), n) for each, n in irreducible)]


def factors(expr: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Factors with their powers, which are negative in the denominator."""
    return [(f, n * m) for factor, n in over_rationals(expr) for f, m in _over_surd(factor) if f != 1]
