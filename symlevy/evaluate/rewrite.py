"""Forms of an expression that are equal to it, and keep their digits where it loses them."""

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.special import Computed, Erfc, GammaP, unwrapped
from symlevy.core.tidy import collect, neat, terms

OFFSET = sp.Dummy("t", positive=True)  # the distance from the point of expansion
_MAX_OPERATIONS = 3000


class GammaQ(sp.Function):
    """1 − P(a, x), evaluated directly."""


class Remainder(sp.Function):
    """Remainder(p, z, *upper, *lower): the hypergeometric series, with p upper parameters."""

    @classmethod
    def eval(cls, p: sp.Integer, z: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None


def complement(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """`expr` in upper tails, whose constant parts cancel exactly at large arguments."""
    table = {node: 1 - GammaQ(*node.args) for node in expr.atoms(GammaP)}
    for node in expr.atoms(sp.erfc):
        if (
            node.has(x)
            and node.args[0].xreplace(dict.fromkeys(node.free_symbols, 1) | {x: 10**200}).is_negative
        ):
            table[node] = 2 - Erfc(-node.args[0])
    return collect(expr.xreplace(table), x) if table else None


def _split(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr, order: int) -> sp.Expr:
    """pFq as its first `order` terms and an exact remainder."""
    total, term = sp.S.Zero, sp.S.One
    for n in range(order):
        total += term
        term *= z * sp.Mul(*(a + n for a in upper)) / sp.Mul(*(b + n for b in lower)) / (n + 1)
    shifted = [*(a + order for a in upper), 1], [*(b + order for b in lower), order + 1]
    return total + term * Remainder(len(shifted[0]), z, *shifted[0], *shifted[1])


class _Expansion:
    """Writes f as t^v·g, with the terms that cancel at t = 0 cancelled exactly."""

    def __init__(self, order: int) -> None:
        self._order = order
        self._known: dict[sp.Expr, tuple[int, sp.Expr]] = {}

    def whole(self, expr: sp.Expr) -> sp.Expr:
        v, rest = self._factored(expr)
        return OFFSET**v * rest

    def _factored(self, expr: sp.Expr) -> tuple[int, sp.Expr]:
        if expr not in self._known:
            self._known[expr] = self._work(expr)
        return self._known[expr]

    def _work(self, expr: sp.Expr) -> tuple[int, sp.Expr]:
        if expr == OFFSET or not expr.has(OFFSET):
            return (1, sp.S.One) if expr == OFFSET else (0, expr)
        if expr.is_Mul or expr.is_Add:
            parts = [self._factored(arg) for arg in expr.args]
            if expr.is_Mul:
                return sum(v for v, _ in parts), sp.Mul(*(rest for _, rest in parts))
            low = min(v for v, _ in parts)
            v, rest = self._cancelled(sp.Add(*(OFFSET ** (v - low) * rest for v, rest in parts)))
            return low + v, rest
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= 12:
            v, rest = self._factored(expr.base)
            return v * int(expr.exp), rest**expr.exp
        if (
            isinstance(expr, sp.expint)
            and _at_zero(expr.args[1]) == 0
            and not (expr.args[0] - 3).is_nonpositive
        ):
            p, z = expr.args
            lowest = sp.expint(p - 2, z, evaluate=False)
            decay = self.whole(sp.exp(-z))
            return 0, (decay - z * (decay - z * lowest) / (p - 2)) / (p - 1)
        return 0, self._analytic(expr)

    def _analytic(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.hyper) and _at_zero(expr.argument) == 0:
            return _split(list(expr.ap), list(expr.bq), self.whole(expr.argument), self._order)
        if not (isinstance(expr, sp.exp | sp.log) or (expr.is_Pow and not expr.exp.has(OFFSET))):
            return expr
        inner = self.whole(expr.args[0])
        start = _at_zero(inner)
        if start is None or (start == 0 and not isinstance(expr, sp.exp)):
            return expr
        v, rest = self._cancelled(inner - start)
        step = OFFSET**v * rest
        if isinstance(expr, sp.exp):
            return sp.exp(start) * _split([], [], step, self._order)
        if isinstance(expr, sp.log):
            return sp.log(start) + step / start * _split(
                [sp.S.One] * 2, [sp.S(2)], -step / start, self._order - 1
            )
        return start ** unwrapped(expr.exp) * _split([-unwrapped(expr.exp)], [], -step / start, self._order)

    def _cancelled(self, total: sp.Expr) -> tuple[int, sp.Expr]:
        divided = any(node.exp.is_negative and node.base.has(OFFSET) for node in total.atoms(sp.Pow))
        bottom = sp.S.One
        if divided:
            start = _at_zero(total)
            if start is None or not is_zero(start):
                return 0, total
            total, bottom = total.as_numer_denom()
        kept = {key: c for key, c in terms(total, OFFSET).items() if not is_zero(c)}
        low = min((n for n, _ in kept), default=0)
        return low, sp.Add(
            *(neat(c) * OFFSET ** (n - low) * kernel for (n, kernel), c in kept.items())
        ) / bottom


def _at_zero(expr: sp.Expr) -> sp.Expr | None:
    zeros = {node: 1 / (node.args[0] - 1) for node in expr.atoms(sp.expint)}
    value = expr.xreplace(zeros).xreplace({OFFSET: sp.S.Zero})
    return None if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else value


def expanded_about(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, order: int) -> sp.Expr | None:
    """`expr` in OFFSET = x − point. Order 1 gives expm1 and log1p, and higher orders their successors."""
    opaque = any(node.has(x) for node in expr.atoms(sp.Integral, sp.Sum, sp.floor, sp.Piecewise, Computed))
    if opaque or not expr.has(x) or sp.count_ops(expr) > _MAX_OPERATIONS:
        return None
    moved = expr.xreplace({x: point + OFFSET})
    result = _Expansion(order).whole(moved)
    return None if result.has(sp.nan, sp.zoo) or result == moved else result
