"""Put derived expressions in the form that an author would print."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp

from symlevy.core.factoring import TooLarge, expanded, over_rationals
from symlevy.core.special import Computed, GammaP, LongSqrt

_MAX_TERMS = 250  # of an expansion that is worth trying
_MAX_ERLANG = 9  # the greatest shape whose distribution function is written out


def _factored(expr: sp.Expr) -> sp.Expr:
    found = over_rationals(expr, _MAX_TERMS)
    constant = sp.Mul(*(f**n for f, n in found if f.is_Rational))
    rest = [(f, n) for f, n in found if not f.is_Rational]
    for i, (f, n) in enumerate(rest):  # a minus sign in front is better spent on a difference
        if constant < 0 and n % 2 and f.is_Add and any(term.could_extract_minus_sign() for term in f.args):
            constant, rest[i] = -constant, (-f, n)
    return sp.core.mul._keep_coeff(constant, sp.Mul(*(f**n for f, n in rest)))


@lru_cache(maxsize=4096)
def neat(expr: sp.Expr) -> sp.Expr:
    """The shortest of a constant's plain, expanded and factored forms."""
    if expr.is_Atom or not expr.atoms(sp.Add) or expr.atoms(type(sp.oo), sp.Piecewise, sp.Integral, sp.Sum):
        return expr
    try:
        factored = _factored(expr)
        top, bottom = factored.as_numer_denom()
        forms = [factored, expr]
        if not bottom.has(sp.Add):
            forms.insert(1, sp.Add(*(term / bottom for term in sp.Add.make_args(expanded(top, _MAX_TERMS)))))
    except TooLarge:
        return expr
    return min(forms, key=_length)


def _length(expr: sp.Expr) -> int:
    """About the number of operations, and much quicker to find than SymPy's count."""
    if expr.is_Atom:
        return int(expr.is_Rational and expr.q != 1 and abs(expr.p) != 1)
    free = (expr.is_Pow and expr.exp == -1) or (expr.is_Mul and expr.args[0] == -1)
    stacked = expr.is_Pow and expr.exp.is_negative and any(p.exp.is_negative for p in expr.base.atoms(sp.Pow))
    return sum(map(_length, expr.args)) + max(len(expr.args) - 1, 1) - int(free) + 3 * bool(stacked)


@lru_cache(maxsize=1024)
def terms(expr: sp.Expr, x: sp.Symbol) -> dict[tuple[int, sp.Expr], sp.Expr]:
    """{(n, kernel): c} with expr = Σ c·x^n·kernel, each c free of x and each kernel no polynomial."""
    if x not in expr.free_symbols:
        return {(0, sp.S.One): expr}
    if expr == x:
        return {(1, sp.S.One): sp.S.One}
    found = defaultdict(list)
    if expr.is_Add:
        for arg in expr.args:
            for key, coefficient in terms(arg, x).items():
                found[key].append(coefficient)
    elif expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 1):
        if expr.is_Mul:
            first, second = expr.as_two_terms()
        else:
            first, second = expr.base ** (expr.exp // 2), expr.base ** (expr.exp - expr.exp // 2)
        right = terms(second, x).items()
        for (n, kernel), a in terms(first, x).items():
            for (m, other), b in right:
                constant, joint = (
                    (1, kernel * other)
                    if 1 in (kernel, other)
                    else (kernel * other).as_independent(x, as_Add=False)
                )
                found[n + m, joint].append(a * b * constant)
    elif expr.is_Pow and expr.base == x and expr.exp.is_Rational:
        return {(int(expr.exp // 1), x ** (expr.exp % 1)): sp.S.One}
    else:
        return {(0, expr): sp.S.One}
    return {key: sp.Add(*coefficients) for key, coefficients in found.items()}


def collect(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A polynomial in x, plus a polynomial times each of the other functions of x."""
    polynomials = defaultdict(list)
    for (n, kernel), coefficient in terms(expr, x).items():
        polynomials[kernel].append(neat(coefficient) * x**n)
    total = []
    for kernel, monomials in polynomials.items():
        polynomial = sp.Add(*monomials)
        flip = (
            kernel != 1 and polynomial.is_Add and all(each.could_extract_minus_sign() for each in monomials)
        )
        total.append(-(-polynomial * kernel) if flip else polynomial * kernel)
    return sp.Add(*total)


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """A sum's terms in SymPy's order for printing, for which it would evaluate any costly constant."""
    if any(not node.free_symbols for node in total.atoms(sp.Integral, sp.Sum, Computed)):
        return list(total.args)
    return list(total.as_ordered_terms())


def elementary(expr: sp.Expr) -> sp.Expr:
    """`expr` with Erlang distribution functions of low order written out, unless others must stay."""
    nodes = expr.atoms(GammaP)
    if all(node.args[0].is_Integer and node.args[0] <= _MAX_ERLANG for node in nodes):
        return expr.xreplace({node: node.elementary() for node in nodes})
    return expr


def ratio(top: sp.Expr, bottom: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """top/bottom, each collected in x, with rational coefficients made whole."""
    coefficients = [c for side in (top, bottom) for c in terms(side, x).values() if c != 0]
    scale = sp.S.One
    if all(c.is_Rational for c in coefficients):
        scale = sp.Rational(
            sp.ilcm(1, *(c.q for c in coefficients)), sp.igcd(0, *(c.p for c in coefficients))
        )
    return collect(scale * top, x) / collect(scale * bottom, x)


def surd(expr: sp.Expr) -> sp.Expr:
    """A rational function of one square root as a + b√D. Anything else is left as it is."""
    roots = {node for node in expr.atoms(sp.Pow) if not node.exp.is_Integer} | expr.atoms(LongSqrt)
    if len(roots) != 1 or expr.free_symbols or expr.has(Computed, sp.CRootOf):
        return expr
    (root,), t = roots, sp.Dummy()
    plain = expr.xreplace({root: t})
    if not (root**2).is_Rational or plain.atoms(sp.Function, sp.NumberSymbol) or plain.has(sp.oo):
        return expr
    modulus = sp.Poly(t**2 - root**2, t, domain="QQ")
    top, bottom = (sp.Poly(side, t, domain="QQ").rem(modulus) for side in plain.as_numer_denom())
    return (top * bottom.invert(modulus)).rem(modulus).as_expr().xreplace({t: root})
