"""Taylor coefficients of elementary expressions, by arithmetic on truncated series.

SymPy's `series` takes seconds on these transforms, and returns wrong limits on some.
"""

from collections.abc import Sequence

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.special import unwrapped

Series = list[sp.Expr]


class NotAnalytic(Exception):
    """The expression has no Taylor series at 0 that this module can find."""


def product(a: Sequence[sp.Expr], b: Sequence[sp.Expr]) -> Series:
    return [sp.Add(*(a[j] * b[n - j] for j in range(n + 1))) for n in range(min(len(a), len(b)))]


def power(a: Sequence[sp.Expr], exponent: sp.Expr) -> Series:
    """a^exponent, for a[0] ≠ 0, from a·y′ = exponent·a′·y."""
    y = [sp.S.One]
    for n in range(1, len(a)):
        y.append(
            sp.expand_mul(sum((exponent * j - n + j) * a[j] / a[0] * y[n - j] for j in range(1, n + 1)) / n)
        )
    return [a[0] ** exponent * term for term in y]


def exponential(a: Sequence[sp.Expr]) -> Series:
    y = [sp.exp(a[0])]
    for n in range(1, len(a)):
        y.append(sp.expand_mul(sum(j * a[j] * y[n - j] for j in range(1, n + 1)) / n))
    return y


def logarithm(a: Sequence[sp.Expr]) -> Series:
    slope = product([n * a[n] for n in range(1, len(a))], power(a, sp.S.NegativeOne))
    return [sp.log(a[0]), *(term / n for n, term in enumerate(slope, 1))]


def _laurent(expr: sp.Expr, x: sp.Symbol, length: int) -> tuple[int, Series]:
    """(v, c) with expr = x^v (c[0] + c[1] x + …). Cancellation makes c shorter than `length`."""
    if not expr.has(x) or expr == x:
        return int(expr == x), [sp.S.One if expr == x else expr] + [sp.S.Zero] * (length - 1)
    if expr.is_Add:
        parts = [_laurent(arg, x, length) for arg in expr.args]
        low, high = min(v for v, _ in parts), min(v + len(c) for v, c in parts)
        terms = [sp.Add(*(c[n - v] for v, c in parts if n >= v)) for n in range(low, high)]
        while terms and is_zero(terms[0]):
            low, terms = low + 1, terms[1:]
        return low, terms
    if expr.is_Mul:
        v, c = _laurent(expr.args[0], x, length)
        for arg in expr.args[1:]:
            w, d = _laurent(arg, x, length)
            v, c = v + w, product(c, d)
        return v, c
    if expr.is_Pow and not expr.exp.has(x):
        v, c = _laurent(expr.base, x, length)
        if c and (v == 0 or expr.exp.is_Integer):
            return int(v * expr.exp), power(c, unwrapped(expr.exp))
    elif expr.is_Pow:
        return _laurent(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), x, length)
    elif isinstance(expr, sp.exp | sp.log):
        v, c = _laurent(expr.args[0], x, length)
        if isinstance(expr, sp.exp) and v >= 0:
            return 0, exponential([sp.S.Zero] * v + c)
        if v == 0 and c:
            c = logarithm(c)
            return (1, c[1:]) if c[0] == 0 else (0, c)
    raise NotAnalytic


def taylor(expr: sp.Expr, x: sp.Symbol, order: int) -> Series:
    """The coefficients of x^0 to x^order. A removable singularity at 0 is removed."""
    for spare in (1, 3, 8):
        v, c = _laurent(expr, x, order + 1 + spare)
        if v >= 0 and v + len(c) > order:
            return ([sp.S.Zero] * v + c)[: order + 1]
    raise NotAnalytic


def cumulants(moments: Sequence[sp.Expr]) -> Series:
    """κ₀ = 0, κ₁, … from the moments of order 0, 1, …"""
    series = logarithm([moment / sp.factorial(k) for k, moment in enumerate(moments)])
    return [term * sp.factorial(k) for k, term in enumerate(series)]


def moment_from_cumulants(kappa: Sequence[sp.Expr]) -> sp.Expr:
    """The moment of the highest order that κ₀ = 0, κ₁, … determine."""
    series = exponential([term / sp.factorial(k) for k, term in enumerate(kappa)])
    return series[-1] * sp.factorial(len(kappa) - 1)
