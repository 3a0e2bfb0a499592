"""A normal form over exponentials, logarithms, roots and the special functions of the laws.

Every rewriting here is an identity, so a normal form of 0 proves that the expression is 0 wherever it is
defined. The converse does not hold.
"""

import sympy as sp

from symlevy.core.factoring import vanishes
from symlevy.core.special import GammaP, unwrapped

_MAX_SHIFT = 400


def _lowered_gamma(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    """P(a, x) in terms of the P whose shape has its rational part in (0, 1]."""
    constant, rest = a.as_coeff_Add()
    steps = int(sp.floor(constant) if rest.is_positive else sp.ceiling(constant) - 1)
    if not 0 <= steps <= _MAX_SHIFT or not (a - steps).is_positive:
        return GammaP(a, x)
    base = a - steps
    known = {sp.S.One: 1 - sp.exp(-x), sp.S.Half: sp.erf(sp.sqrt(x))}
    drop = sp.Add(*(x ** (base + j) / sp.gamma(base + j + 1) for j in range(steps)))
    return known.get(base, GammaP(base, x)) - sp.exp(-x) * drop


def _lowered_beta(a: sp.Expr, b: sp.Expr, low: sp.Expr, x: sp.Expr) -> sp.Expr:
    """I_x(a, b) in terms of the one whose a has its rational part in (0, 1]."""
    constant = a.as_coeff_Add()[0]
    if low != 0 or not (constant <= _MAX_SHIFT and constant > 0 and (a - 1).is_positive):
        return x**a if b == 1 and low == 0 else sp.betainc_regularized(a, b, low, x)
    step = x ** (a - 1) * (1 - x) ** b * sp.gamma(a + b - 1) / (sp.gamma(a) * sp.gamma(b))
    return _lowered_beta(a - 1, b, low, x) - step


def _canonical(node: sp.Expr) -> sp.Expr:
    """One node, with its arguments in a form that does not depend on how they were written."""
    if node.is_Pow and not node.exp.is_Integer:
        base = sp.factor(node.base)
        return sp.expand_power_base(base ** sp.expand(node.exp))
    if isinstance(node, sp.log):
        argument = sp.factor(node.args[0])
        return sp.expand_log(sp.log(argument), factor=True)
    if isinstance(node, sp.exp | sp.erf | GammaP | sp.gamma | sp.betainc_regularized | sp.expint):
        return node.func(
            *(sp.expand(sp.cancel(arg) if arg.is_rational_function() else arg) for arg in node.args)
        )
    return node


def normal_form(expr: sp.Expr) -> sp.Expr:
    """`expr` over as few distinct functions as the recurrences allow."""
    expr = expr.replace(
        sp.uppergamma, lambda a, x: sp.gamma(a) * (1 - GammaP(a, x)) if a.is_positive else None
    )
    expr = expr.replace(sp.lowergamma, lambda a, x: sp.gamma(a) * GammaP(a, x) if a.is_positive else None)
    expr = unwrapped(expr).replace(sp.erfc, lambda z: 1 - sp.erf(z))
    expr = expr.replace(sp.beta, lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b))
    expr = expr.replace(
        sp.binomial,
        lambda n, k: (
            sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1))
            if (k + 1).is_positive and (n - k + 1).is_positive and (n + 1).is_positive
            else None
        ),
    )
    expr = expr.replace(sp.tan, lambda u: sp.sin(u) / sp.cos(u))
    expr = expr.replace(sp.factorial, lambda n: sp.gamma(n + 1))
    expr = expr.replace(
        lambda node: isinstance(node, sp.sinh | sp.cosh | sp.tanh), lambda n: n.rewrite(sp.exp)
    )
    expr = sp.bottom_up(expr, _canonical)
    expr = expr.replace(GammaP, _lowered_gamma).replace(sp.betainc_regularized, _lowered_beta)
    expr = expr.replace(sp.gamma, lambda a: sp.expand_func(sp.gamma(a)))
    expr = expr.replace(sp.gamma, _halved)
    return sp.bottom_up(expr, _canonical)


def _halved(a: sp.Expr) -> sp.Expr:
    """Legendre's duplication formula."""
    c = a.as_coeff_Mul()[0]
    if not (a.free_symbols and a.is_positive and c.is_even):
        return sp.gamma(a)
    return 2 ** (a - 1) * _halved(a / 2) * sp.gamma(a / 2 + sp.S.Half) / sp.sqrt(sp.pi)


def numerator(expr: sp.Expr) -> sp.Expr:
    """The expanded numerator of the normal form."""
    top = sp.expand(sp.numer(sp.together(normal_form(expr))))
    # Expanding turns exp(-x) and x**(a - 1) into new denominators, which must be cleared in turn.
    return top if top == 0 else sp.expand(sp.numer(sp.together(top)))


def _powers_as_exponentials(expr: sp.Expr) -> sp.Expr:
    def is_general(node: sp.Expr) -> bool:
        return bool(node.is_Pow and not node.exp.is_Rational and node.base.is_positive)

    def split(node: sp.Expr) -> sp.Expr:
        whole, rest = sp.expand(node.exp).as_coeff_Add()
        return node.base**whole * sp.exp(sp.expand(rest * _canonical(sp.log(node.base, evaluate=False))))

    return expr.replace(is_general, split)


def is_zero(expr: sp.Expr) -> bool:
    """True if `expr` is proved to be 0 wherever it is defined. False means only that no proof was found."""
    if expr.is_Rational:
        return bool(expr == 0)
    if not expr.atoms(sp.Function, sp.CRootOf) and all(power.exp.is_Integer for power in expr.atoms(sp.Pow)):
        return vanishes(expr)
    top = numerator(expr)
    if top == 0 or numerator(_powers_as_exponentials(top)) == 0:
        return True
    waves = [node for node in top.atoms(sp.sin, sp.cos) if node.free_symbols]
    if waves and numerator(top.xreplace({node: node.rewrite(sp.exp) for node in waves})) == 0:
        return True
    if top.is_number and top.is_algebraic and not top.atoms(sp.Function):
        return bool(sp.minimal_polynomial(top).is_Symbol)
    return False
