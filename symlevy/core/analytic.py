"""Rigorous integrals, by FLINT's adaptive Gauss–Legendre rule on complex balls."""

from collections.abc import Mapping

import sympy as sp
from flint import acb, arb, ctx

from symlevy.core.balls import Ball, Evaluation, constant_parts, inexact
from symlevy.core.special import Erfc, GammaP

ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, Erfc)
_CUT = (
    GammaP,
    sp.uppergamma,
    sp.expint,
    sp.betainc_regularized,
)  # analytic in their last argument, off a cut


def is_analytic(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x enters only through functions whose cuts `integral` watches."""
    nodes = expr.atoms(sp.Function, sp.Max, sp.Min, sp.Integral, sp.Sum)
    return all(
        isinstance(n, (*ENTIRE, sp.log)) or (isinstance(n, _CUT) and not any(a.has(x) for a in n.args[:-1]))
        for n in nodes
        if n.has(x)
    )


def on_box(expr: sp.Expr, x: sp.Symbol, box: acb) -> acb:
    """The values on a complex ball, or nan if the expression may not be analytic there."""
    return acb(inexact(_OffTheCuts({x: box})(expr)))


def is_regular(expr: sp.Expr, x: sp.Symbol, point: arb) -> bool:
    """Whether the expression is analytic about the point."""
    near = arb(0, (abs(point) * arb(2) ** -20 + arb(2) ** -60).upper())
    return bool(on_box(expr, x, acb(point + near, near)).is_finite())


def _is_erlang(node: sp.Basic) -> bool:
    return isinstance(node, GammaP) and bool(node.args[0].is_Integer)


class _OffTheCuts(Evaluation):
    """Gives nan where a root or a logarithm may meet its cut, as the error bound of the rule requires."""

    def _compute(self, expr: sp.Basic) -> Ball:
        if (isinstance(expr, (sp.log, *_CUT)) and not _is_erlang(expr)) or (
            expr.is_Pow and not expr.exp.is_Integer
        ):
            z = self(expr.args[0 if expr.is_Pow else -1])
            inside = (
                z.real > 0 and (z.real < 1 or not isinstance(expr, sp.betainc_regularized))
                if isinstance(z, acb)
                else True
            )
            if not inside and z.imag.contains(0):
                return acb(arb.nan())
        return super()._compute(expr)


def integral(
    body: sp.Expr, x: sp.Symbol, low: Ball, high: Ball, values: Mapping[sp.Basic, Ball], floor: Ball = 0
) -> Ball:
    """A ball about ∫ body dx, for a body that is real there. An error below `floor` is good enough."""
    outer = Evaluation(values)
    fixed = {part: outer(part) for part in constant_parts(body, x)}

    raised: list[BaseException] = []

    def at(z: acb, _: bool) -> acb:
        try:
            return acb(0) if raised else acb(inexact(_OffTheCuts({**fixed, x: z})(body)))
        except BaseException as error:  # FLINT cannot pass it on, so its work is wound up first
            raised.append(error)
            return acb(0)

    tolerance = inexact(floor) if floor else arb(2) ** (-2 * ctx.prec)
    total = acb.integral(at, inexact(low), inexact(high), abs_tol=tolerance, eval_limit=300 * ctx.prec)
    if raised:
        raise raised[0]
    return total.real
