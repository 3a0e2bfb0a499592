"""The signs that an expression can take, for all values of its symbols at which it is defined.

Every method gives a superset of the true set, so a small answer is a proof. Only `evident` uses symbols
that may be 0 or negative: cells write those in positive ones.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, reduce
from math import lcm

import sympy as sp

from symlevy.core.factoring import factors
from symlevy.core.normal import is_zero, normal_form
from symlevy.core.signs import sign
from symlevy.core.special import Computed, GammaP, LongSqrt, method_of
from symlevy.errors import SymlevyError

Signs = frozenset[int]
ANY, PLUS, ZERO, MINUS = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0}), frozenset({-1})
_DEPTH = 7  # of derivatives


def times(*factors: Signs) -> Signs:
    return reduce(lambda a, b: frozenset(i * j for i in a for j in b), factors, PLUS)


def plus(terms: Iterable[Signs]) -> Signs:
    return reduce(
        lambda a, b: frozenset(k for i in a for j in b for k in (ANY if i * j < 0 else [i or j])), terms, ZERO
    )


def one_sided(signs: Signs) -> bool:
    return not {-1, 1} <= signs


def _power(base: Signs, exponent: sp.Expr) -> Signs:
    if exponent.is_integer:
        signs = (
            base
            if exponent.is_odd
            else frozenset(map(abs, base)) | (frozenset() if exponent.is_even else base)
        )
    else:  # defined only for a base that is not negative, unless the exponent happens to be whole
        signs = base - MINUS if exponent.is_Rational else ANY if -1 in base else base
    if 0 in base and not exponent.is_positive:
        signs = signs - ZERO if exponent.is_negative else signs | PLUS
    return signs or ANY


@lru_cache(maxsize=4096)
def evident(expr: sp.Expr) -> Signs:
    """From the form of the expression alone."""
    if expr in (sp.oo, -sp.oo):
        return PLUS if expr is sp.oo else MINUS
    if not expr.free_symbols and not expr.atoms(sp.core.function.AppliedUndef):
        try:
            direction = None if method_of(expr) == "numeric" else sign(expr).value
            return ANY if direction is None else frozenset({direction})
        except SymlevyError:
            return ANY
    if expr.is_Add:
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in expr.args:
            constant, rest = term.as_independent(
                *expr.free_symbols, *expr.atoms(sp.core.function.AppliedUndef), as_Add=False
            )
            groups[rest] = groups.get(rest, 0) + constant
        return plus(times(evident(constant), evident(rest)) for rest, constant in groups.items())
    if expr.is_Mul:
        return times(*map(evident, expr.args))
    if expr.is_Pow:
        return _power(evident(expr.base), expr.exp)
    if isinstance(expr, sp.exp | sp.erfc | sp.cosh):
        return PLUS
    if isinstance(expr, sp.Abs):
        return frozenset(map(abs, evident(expr.args[0])))
    if isinstance(expr, sp.Max | sp.Min):
        pick = max if isinstance(expr, sp.Max) else min
        return reduce(lambda a, b: frozenset(pick(i, j) for i in a for j in b), map(evident, expr.args))
    if isinstance(expr, sp.Piecewise):
        return frozenset().union(*(evident(piece) for piece, _ in expr.args))
    if isinstance(expr, sp.factorial) and expr.args[0].is_nonnegative:
        return PLUS
    if isinstance(expr, sp.log):
        return algebraic(expr.args[0] - 1)
    if isinstance(expr, sp.erf | sp.sinh | sp.tanh | sp.atan):
        return algebraic(expr.args[0])
    if isinstance(expr, GammaP | sp.gamma | sp.expint):
        return PLUS if all(algebraic(arg) == PLUS for arg in expr.args) else ANY
    if isinstance(expr, sp.Sum):
        return (
            evident(expr.function) | ZERO
            if expr.limits[0][1].is_positive and one_sided(evident(expr.function))
            else ANY
        )
    if isinstance(expr, sp.Symbol | sp.core.function.AppliedUndef):
        return PLUS if expr.is_positive else PLUS | ZERO if expr.is_nonnegative else ANY
    return PLUS | ZERO if isinstance(expr, Computed) and expr.label == "lambda_opt" else ANY


def _by_factors(expr: sp.Expr, of_factor: Callable[[sp.Expr], Signs]) -> Signs:
    total = PLUS
    for factor, n in sorted(factors(expr), key=lambda pair: sp.count_ops(pair[0])):
        signs = evident(factor)
        if len(signs) > 1 and factor.is_Add and n % 2:
            signs &= of_factor(factor)
        total = times(total, _power(signs, sp.S(n)))
    return total


def polynomial_in(expr: sp.Expr, x: sp.Expr, degree: int) -> list[sp.Expr] | None:
    """The coefficients from the highest down, if `expr` is a polynomial of just that degree in x."""
    t = sp.Dummy()
    plain = expr.xreplace({x: t})
    if not plain.is_polynomial(t):
        return None
    nodes = {node: sp.Dummy() for node in plain.atoms(sp.Function, sp.Sum, sp.CRootOf, sp.Integral)}
    polynomial = sp.Poly(plain.xreplace(nodes), t)
    thaw = {dummy: node for node, dummy in nodes.items()}
    return [c.xreplace(thaw) for c in polynomial.all_coeffs()] if polynomial.degree() == degree else None


def rational_polynomial(expr: sp.Expr) -> sp.Poly | None:
    """`expr` as a polynomial in its one symbol, if its coefficients are rational."""
    if len(expr.free_symbols) != 1 or not expr.is_polynomial():
        return None
    polynomial = sp.Poly(expr, *expr.free_symbols)
    return polynomial if polynomial.domain in (sp.ZZ, sp.QQ) else None


def _irreducible(expr: sp.Expr) -> Signs:
    symbols = list(sp.ordered(expr.free_symbols))
    expanded = sp.expand(expr)
    if len(signs := evident(expanded)) == 1:
        return signs
    if (polynomial := rational_polynomial(expr)) is not None:  # real root isolation
        return signs if polynomial.count_roots(0, None) else evident(polynomial.LC())
    for x in symbols:
        orders = [power.exp.q for power in expr.atoms(sp.Pow) if power.base == x and power.exp.is_Rational]
        if 1 < lcm(*orders) <= 12:
            return algebraic(expr.xreplace({x: sp.Dummy(positive=True) ** lcm(*orders)}))
    for root in sp.ordered(expanded.atoms(sp.Pow, LongSqrt)):
        is_root = isinstance(root, LongSqrt) or root.exp == sp.S.Half
        if is_root and root.free_symbols and (pair := polynomial_in(expanded, root, 1)):
            b, a = pair  # a + b√D has the sign of whichever term is the greater
            of_b, of_a = (
                times(algebraic(b), PLUS if algebraic(root**2) == PLUS else PLUS | ZERO),
                algebraic(a),
            )
            gap = algebraic(sp.expand(a**2 - b**2 * root**2))
            outcomes = {1: of_a - ZERO, -1: of_b - ZERO, 0: ZERO | ((of_a & of_b) - ZERO)}
            return plus([of_a, of_b]) & frozenset().union(*(outcomes[each] for each in gap))
    for wave in sp.ordered(expanded.atoms(sp.sin, sp.cos)):
        if wave.free_symbols and (pair := polynomial_in(expanded, wave, 1)):
            b, a = pair  # it lies between a − b and a + b
            if one_sided(ends := algebraic(a - b) | algebraic(a + b)):
                return signs & ends
    for x in symbols:
        if quadratic := polynomial_in(expr, x, 2):
            a, b, c = quadratic
            if (lead := algebraic(a)) in (PLUS, MINUS) and 1 not in (
                discriminant := algebraic(b**2 - 4 * a * c)
            ):
                return signs & (lead | (discriminant & ZERO))
    return signs


@lru_cache(maxsize=4096)
def algebraic(expr: sp.Expr) -> Signs:
    """By factors, signs of coefficients, root isolation, discriminants and squaring."""
    signs = evident(expr)
    known = len(signs) == 1 or not expr.free_symbols or not all(x.is_positive for x in expr.free_symbols)
    return signs if known else signs & _by_factors(expr, _irreducible)


def is_smooth(expr: sp.Expr) -> bool:
    """Whether the expression is differentiable for all positive values of its symbols."""
    for node in expr.atoms(sp.Pow, sp.Function, sp.Sum, sp.Integral):
        if not node.free_symbols or isinstance(node, sp.exp | sp.erf | sp.erfc | sp.sin | sp.cos | sp.atan):
            continue
        if node.is_Pow:
            if not (node.exp.is_Integer and node.exp > 0) and algebraic(node.base) not in (
                [PLUS, MINUS] if node.exp.is_Integer else [PLUS]
            ):
                return False
        elif not (
            isinstance(node, sp.log | sp.gamma | GammaP) and all(algebraic(arg) == PLUS for arg in node.args)
        ):
            return False
    return True


def _at_zero(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The limit as x falls to 0, where every part of the expression is continuous there."""
    if any(node.has(x) and node.exp.has(x) and node.base.has(x) for node in expr.atoms(sp.Pow)):
        return None
    parts = [node.xreplace({x: sp.S.Zero}) for node in (expr, *expr.atoms(sp.Pow, sp.log, sp.gamma))]
    finite = not any(part.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for part in parts)
    return parts[0] if finite and not any(power.base == 0 for power in parts[0].atoms(sp.Pow)) else None


def _forms(expr: sp.Expr) -> Iterator[tuple[Signs, sp.Expr]]:
    """`expr` divided so that a derivative is simpler, each with the sign of the divisor."""
    for node in sp.ordered(expr.atoms(sp.log, sp.erf, sp.atan, GammaP)):
        if (
            node.free_symbols
            and (pair := polynomial_in(expr, node, 1))
            and (scale := algebraic(pair[0])) in (PLUS, MINUS)
        ):
            yield scale, node + pair[1] / pair[0]
    for node in sp.ordered(expr.atoms(sp.exp)):
        if (
            node.free_symbols
            and (pair := polynomial_in(expr, node, 1))
            and (scale := algebraic(pair[0])) in (PLUS, MINUS)
        ):
            other = algebraic(pair[1])
            if other == times(scale, MINUS):  # compare the logarithms of the two terms
                yield scale, node.args[0] - sp.log(-pair[1] / pair[0])
    yield PLUS, expr


def _monotone(expr: sp.Expr, depth: int) -> Signs:
    """From the sign of a derivative and the value at the boundary."""
    signs = _irreducible(expr)
    if len(signs) == 1 or depth == 0 or expr.is_rational_function():
        return signs
    for scale, form in _forms(expr):
        for x in sp.ordered(form.free_symbols) if is_smooth(form) else ():
            start = _at_zero(form, x)
            if start is not None and one_sided(first := analytic(start, depth - 1)):
                slope = form.diff(x)
                if not slope.has(sp.Derivative, sp.Subs):
                    signs &= times(scale, plus([first, analytic(slope, depth - 1)]))
            if one_sided(signs):
                return signs
    return signs


@lru_cache(maxsize=4096)
def analytic(expr: sp.Expr, depth: int = _DEPTH) -> Signs:
    """By every method."""
    signs = evident(expr)
    if len(signs) == 1:
        return signs
    if is_zero(expr):
        return ZERO
    if not expr.free_symbols or not all(x.is_positive for x in expr.free_symbols):
        return signs
    return signs & _by_factors(normal_form(expr), lambda factor: _monotone(factor, depth))
