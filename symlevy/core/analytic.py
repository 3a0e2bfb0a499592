"""Rigorous integrals, by FLINT's adaptive Gauss–Legendre rule on complex balls."""

from collections.abc import Callable, Mapping

import sympy as sp
from flint import acb, arb, ctx

from symlevy.core.balls import Ball, Evaluation, function_of, inexact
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


def is_regular(expr: sp.Expr, x: sp.Symbol, point: arb) -> bool:
    """Whether the expression is analytic about the point."""
    near = arb(0, (abs(point) * arb(2) ** -20 + arb(2) ** -60).upper())
    return bool(Analytic(expr, x)(acb(point + near, near)).is_finite())


def _is_erlang(node: sp.Basic) -> bool:
    return isinstance(node, GammaP) and bool(node.args[0].is_Integer)


def _branching_argument(node: sp.Basic) -> int | None:
    """The place of the argument in which the node has a branch cut, if it has one."""
    if node.is_Pow:
        return None if node.exp.is_Integer else 0
    return -1 if isinstance(node, (sp.log, *_CUT)) and not _is_erlang(node) else None


def _off_the_cut(node: sp.Basic, function: Callable[..., Ball], place: int) -> Callable[..., Ball]:
    """The function, but nan where its argument may meet the cut, as the error bound of a rule requires."""
    below_one = isinstance(node, sp.betainc_regularized)

    def guarded(*args: Ball) -> Ball:
        z = args[place]
        if isinstance(z, acb) and not (z.real > 0 and (z.real < 1 or not below_one)) and z.imag.contains(0):
            return acb(arb.nan())
        return function(*args)

    return guarded


class Analytic:
    """An expression for which `is_analytic` holds, as a function of a complex ball.

    It is laid out once as a list of steps, at the working precision, because a rule calls it thousands of
    times.
    """

    def __init__(self, expr: sp.Expr, x: sp.Symbol, values: Mapping[sp.Basic, Ball] | None = None) -> None:
        self._x, self._constants = x, Evaluation(values or {})
        self._places: dict[sp.Basic, int] = {x: 0}
        self._registers: list[Ball] = [None]
        self._steps: list[tuple[int, Callable[..., Ball], list[int]]] = []
        self._result = self._place(expr)

    def _place(self, node: sp.Basic) -> int:
        if node not in self._places:
            varies = self._x in node.free_symbols
            arguments = [self._place(arg) for arg in node.args] if varies else []
            self._places[node] = len(self._registers)
            self._registers.append(None if varies else self._constants(node))
            if varies:
                function, cut = function_of(node), _branching_argument(node)
                step = function if cut is None else _off_the_cut(node, function, cut)
                self._steps.append((self._places[node], step, arguments))
        return self._places[node]

    def __call__(self, z: acb) -> acb:
        registers = self._registers
        registers[0] = z
        for place, function, arguments in self._steps:
            registers[place] = function(*[registers[each] for each in arguments])
        return acb(inexact(registers[self._result]))


def integral(
    body: sp.Expr, x: sp.Symbol, low: Ball, high: Ball, values: Mapping[sp.Basic, Ball], floor: Ball = 0
) -> Ball:
    """A ball about ∫ body dx, for a body that is real there. An error below `floor` is good enough."""
    function, raised = Analytic(body, x, values), list[BaseException]()

    def at(z: acb, _: bool) -> acb:
        try:
            return acb(0) if raised else function(z)
        except BaseException as error:  # FLINT cannot pass it on, so its work is wound up first
            raised.append(error)
            return acb(0)

    tolerance = inexact(floor) if floor else arb(2) ** (-2 * ctx.prec)
    total = acb.integral(at, inexact(low), inexact(high), abs_tol=tolerance, eval_limit=300 * ctx.prec)
    if raised:
        raise raised[0]
    return total.real
