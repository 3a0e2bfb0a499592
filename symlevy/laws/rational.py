"""Invert a rational transform exactly, by residues."""

from math import factorial

import sympy as sp
from flint import acb, acb_poly, fmpq, fmpq_poly, fmpz_poly

from symlevy.core.balls import Ball, inexact, to_fmpq, to_rational
from symlevy.core.signs import decide
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.syntax.build import cases

_MAX_DEGREE = 40
_S = sp.Dummy("s")


def _residue(top: sp.Expr, rest: sp.Expr, factor: sp.Poly, power: int) -> list[sp.Poly]:
    """Polynomials c_j with Σ c_j(s)·x^j·e^{sx} the residue of top·e^{αx}/(rest·factor^power) at a root s."""
    modulus = sp.Poly(factor.as_expr().xreplace({ALPHA: _S}), _S, domain=factor.domain.get_field())
    if factor.degree() == 1 and power > 1 and not (top * rest).free_symbols - {ALPHA}:
        # Near a repeated pole the coefficients are those of a quotient of power series.
        pole, cut = -factor.nth(0) / factor.nth(1), sp.Poly(ALPHA**power, ALPHA, field=True)
        above, below = (sp.Poly(side, ALPHA, field=True).shift(pole).rem(cut) for side in (top, rest))
        series = (above * below.invert(cut)).rem(cut)
        scale = factor.nth(1) ** power
        return [sp.Poly(series.nth(power - 1 - j) / sp.factorial(j) / scale, _S) for j in range(power)]
    quotient = sp.cancel((factor.as_expr() - modulus.as_expr()) / (ALPHA - _S))
    regular, found = top / (rest * quotient**power), list[sp.Poly]()
    for j in reversed(range(power)):
        scaled = regular.xreplace({ALPHA: _S}) / sp.factorial(j) / sp.factorial(power - 1 - j)
        above, below = (
            sp.Poly(side, _S, field=True).rem(modulus) for side in sp.together(scaled).as_numer_denom()
        )
        found.insert(0, (above * below.invert(modulus)).rem(modulus))
        regular = regular.diff(ALPHA)
    return found


def _over_roots(factor: sp.Poly, residue: sp.Poly) -> sp.Expr | None:
    """Σ residue(s)·e^{sx} over the roots of an irreducible factor."""
    if factor.degree() == 1:
        return neat(residue.as_expr()) * sp.exp(neat(-factor.nth(0) / factor.nth(1)) * X)
    if factor.degree() == 2:
        a, b, c = factor.all_coeffs()
        centre, square = neat(-b / (2 * a)), neat((b**2 - 4 * a * c) / (4 * a**2))
        even, odd = neat(residue.nth(0) + residue.nth(1) * centre), neat(residue.nth(1))
        gap, turn = sp.sqrt(square), sp.sqrt(-square)
        real = sp.Add(*((even + side * odd * gap) * sp.exp((centre + side * gap) * X) for side in (1, -1)))
        waves = 2 * sp.exp(centre * X) * (even * sp.cos(turn * X) - odd * turn * sp.sin(turn * X))
        return cases([(real, decide(square, ">", 0)), (waves, sp.true)])
    if factor.domain != sp.ZZ:
        return None
    whole = fmpz_poly([int(c) for c in reversed(factor.all_coeffs())])

    def node(weight: sp.Poly) -> sp.Expr:
        def ball(x: Ball) -> Ball:
            polynomial = acb_poly([acb(inexact(to_fmpq(c))) for c in reversed(weight.all_coeffs())])
            return sum(polynomial(s) * (s * inexact(x)).exp() for s, _ in whole.complex_roots()).real

        def explicit(x: sp.Expr) -> sp.Expr:
            s = sp.Symbol("s")
            return sp.RootSum(
                factor.as_expr().subs(ALPHA, s), sp.Lambda(s, weight.as_expr().subs(_S, s) * sp.exp(s * x))
            )

        def derivative(x: sp.Expr) -> sp.Expr:
            return node(weight * sp.Poly(_S, _S)).xreplace({X: x})

        meaning = "a sum of exponentials over the roots of a polynomial"
        return computed("roots", "exact", meaning, ball, explicit=explicit, derivative=derivative)(X)

    return node(residue)


def _over_rational_poles(top: sp.Expr, bottom: sp.Expr) -> sp.Expr | None:
    """The same in FLINT's polynomials, where all the poles and coefficients are rational."""
    sides = [sp.Poly(side, ALPHA) for side in (top, bottom)]
    if not all(side.domain in (sp.ZZ, sp.QQ) for side in sides):
        return None
    above, below = (fmpq_poly([to_fmpq(c) for c in side.all_coeffs()[::-1]]) for side in sides)
    poles, terms = below.roots(), []
    if sum(power for _, power in poles) != below.degree():
        return None
    for pole, power in poles:
        a, b = (side(fmpq_poly([pole, 1])) for side in (above, below))
        series: list[fmpq] = []
        for n in range(power):
            series.append(
                (a[n] - sum((c * b[power + n - i] for i, c in enumerate(series)), fmpq(0))) / b[power]
            )
        growth = sp.exp(to_rational(pole) * X)
        terms += [to_rational(c / factorial(j)) * X**j * growth for j, c in enumerate(series[::-1])]
    return sp.Add(*terms)


def inverse(transform: sp.Expr, degree: int = _MAX_DEGREE) -> tuple[sp.Expr, list[sp.Basic]] | None:
    """The function of X with this transform, and the conditions under which its poles stay apart."""
    if transform.atoms(sp.Function, sp.Integral, sp.Sum, sp.CRootOf) or not all(
        power.exp.is_Integer and abs(power.exp) <= degree for power in transform.atoms(sp.Pow)
    ):
        return None
    top, bottom = sp.cancel(transform).as_numer_denom()
    if sp.degree(bottom, ALPHA) > degree:
        return None
    if (quick := _over_rational_poles(top, bottom)) is not None:
        return quick, []
    parts, divisors = [], set()
    for factor, power in sp.Poly(bottom, ALPHA).factor_list()[1]:
        if factor.degree() > 2 and factor.domain != sp.ZZ:
            return None
        rest = sp.cancel(bottom / factor.as_expr() ** power)
        for j, residue in enumerate(_residue(top, rest, factor, power) if factor.degree() else []):
            parts.append(X**j * _over_roots(factor, residue))
            divisors |= {f for c in residue.coeffs() for f, _ in sp.factor_list(sp.denom(c))[1]}
    apart = [decide(divisor, "!=", 0) for divisor in sp.ordered(divisors)]
    return sp.Add(*parts), [condition for condition in apart if condition is not sp.true]
