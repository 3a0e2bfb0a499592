"""A normal form for finite sums: written out, closed by induction, or split into sums of single terms."""

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.verifier.signs import algebraic

_WRITTEN = 300
_INDEX = [sp.Dummy(f"j{depth}", integer=True) for depth in range(8)]


def _closed(term: sp.Expr, j: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """F(high) − F(low − 1), for an F that SymPy proposes and that is then proved to have these steps."""
    ratio, polynomial = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if not base.has(j) and not exponent.diff(j).has(j) and algebraic(base) == {1}:
            ratio *= base ** exponent.diff(j)
        elif factor.is_polynomial(j):
            polynomial *= factor
        else:
            proposal = (
                sp.concrete.gosper.gosper_term(term, j)
                if term.is_rational_function(j) and low.is_positive
                else None
            )
            regular = proposal is not None and algebraic(
                sp.denom(sp.together(proposal * term * term)).xreplace({j: sp.Dummy(positive=True)})
            ) in ({1}, {-1})
            F = (proposal * term).xreplace({j: j + 1}) if regular else None
            break
    else:
        if ratio != 1 and 0 in algebraic(ratio - 1):
            return None
        unknowns = sp.symbols(f"c:{sp.degree(polynomial, j) + 2}", cls=sp.Dummy)
        guess = sum(c * j**n for n, c in enumerate(unknowns))
        steps = sp.Poly(guess - guess.xreplace({j: j - 1}) / ratio - polynomial, j).coeffs()
        F = (
            guess.xreplace(sp.solve(steps, unknowns, dict=True)[0]).xreplace(dict.fromkeys(unknowns, 0))
            * term
            / polynomial
        )
    if F is None or not is_zero(F - F.xreplace({j: j - 1}) - term):
        return None
    total = F.xreplace({j: high}) - F.xreplace({j: low - 1})
    return None if total.has(sp.nan, sp.zoo) else total


def _normal(total: sp.Sum) -> sp.Expr:
    *inner, (index, low, high) = total.limits
    body = _normal(sp.Sum(total.function, *inner)) if inner else total.function
    if not (low.is_integer and high.is_integer):
        return total
    if (high - low).is_Integer and high - low < _WRITTEN:
        return sp.Add(*(body.xreplace({index: low + i}) for i in range(high - low + 1)))
    j = next(each for each in _INDEX if not body.has(each))
    forward, parts = -1 not in algebraic(high - low + 1), []
    for term in sp.Add.make_args(sp.expand(body.xreplace({index: j}))):
        constant, varying = sp.factor(term).as_independent(j, as_Add=False)
        closed = _closed(varying, j, low, high) if forward and constant != 0 and varying != 0 else None
        parts.append(constant * (sp.Sum(varying, (j, low, high)) if closed is None else closed))
    return sp.Add(*parts)


def normal_sums(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: isinstance(node, sp.Sum), _normal)
