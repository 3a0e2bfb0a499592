"""Rigorous integrals, by FLINT's adaptive Gauss–Legendre rule on complex balls."""

from collections.abc import Mapping

import sympy as sp
from flint import acb, arb, ctx

from symlevy.core.balls import Ball, Evaluation, constant_parts, inexact
from symlevy.core.special import Erfc, GammaP

ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, Erfc)


def is_analytic(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x enters only through functions whose cuts `integral` watches."""
    nodes = expr.atoms(sp.Function, sp.Max, sp.Min, sp.Integral, sp.Sum)
    return all(
        isinstance(n, (*ENTIRE, sp.log)) or (isinstance(n, GammaP) and not n.args[0].has(x))
        for n in nodes
        if n.has(x)
    )


class _OffTheCuts(Evaluation):
    """Gives nan where a root or a logarithm may meet its cut, as the error bound of the rule requires."""

    def _compute(self, expr: sp.Basic) -> Ball:
        if isinstance(expr, sp.log | GammaP) or (expr.is_Pow and not expr.exp.is_Integer):
            z = self(expr.args[isinstance(expr, GammaP)])
            if isinstance(z, acb) and z.imag.contains(0) and not z.real > 0:
                return acb(arb.nan())
        return super()._compute(expr)


def integral(
    body: sp.Expr, x: sp.Symbol, low: Ball, high: Ball, values: Mapping[sp.Basic, Ball], floor: Ball = 0
) -> Ball:
    """A ball about ∫ body dx, for a body that is real there. An error below `floor` is good enough."""
    outer = Evaluation(values)
    fixed = {part: outer(part) for part in constant_parts(body, x)}

    def at(z: acb, _: bool) -> acb:
        return acb(inexact(_OffTheCuts({**fixed, x: z})(body)))

    tolerance = inexact(floor) if floor else arb(2) ** (-2 * ctx.prec)
    return acb.integral(at, inexact(low), inexact(high), abs_tol=tolerance, eval_limit=300 * ctx.prec).real
