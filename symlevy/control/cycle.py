"""The cost of a policy, worked out from its cycle, against which every solver's answer is held.

A policy costs g exactly when the mean of (cost of a cycle − g × its length) is 0. That mean is taken here
from the policy's own rates, and from none of the equations by which a solver found them.
"""

from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, arb_poly, ctx

from symlevy.control.optimum import Optimum
from symlevy.control.policy import Policy, Segment
from symlevy.control.problem import Problem
from symlevy.core.balls import inexact, real_ball, to_rational
from symlevy.core.enclosures import enclose, to_float
from symlevy.core.quadrature import with_error
from symlevy.core.special import has_infinity
from symlevy.core.symbols import RATE, SEEN, X
from symlevy.laws.base import Law
from symlevy.laws.means import float_mean

if TYPE_CHECKING:
    from symlevy.measures.confirm import Reading
    from symlevy.measures.measure import Array

_BITS = 56  # to which the policy's constants are taken
_ROUGH_BITS = 48  # the working precision at which an estimate is taken from its first grids
_AGREEMENT = 1e-10  # relative, beyond the errors that the two costs state themselves


class Inconsistent(RuntimeError):
    """A solver's cost is not that of its policy. This is a fault in symlevy, and never the user's."""


def _value(expr: sp.Expr) -> arb:
    value = enclose(expr, bits=_BITS)
    with ctx.workprec(2 * _BITS):
        return inexact(value)


def _served(problem: Problem, rate: sp.Expr) -> arb:
    """c(R)/(R − ρ), the running and capacity cost of each unit of work that is waiting at switch-on."""
    if rate is sp.oo:
        return _value(
            sp.limit(problem.cost_at(RATE) / RATE, RATE, sp.oo) if problem.curved else problem.theory.d
        )
    return _value(problem.cost_at(rate) / (rate - problem.system.rho))


def _excess_polynomial(problem: Problem, segment: Segment, g: arb) -> arb_poly:
    """The on period's cost less g times its length, for each unit of work, in powers of what is seen."""
    t, unit = problem.theory, _value(problem.system.unit)
    if segment.line is None:
        u = arb_poly([0 if segment.rate is sp.oo else _value(1 / (segment.rate - t.rho))])
        served = arb_poly([_served(problem, segment.rate)])
    else:  # only an affine running cost has such a segment
        u = arb_poly([_value(segment.line[0]), -_value(segment.line[1])])
        served = u * _value(t.static + t.d * t.rho) + _value(t.d)
    waiting = arb_poly([_value(t.hidden) / 2, unit / 2])  # half of E[V²]/E[V], given what is seen
    return served + u * (waiting + u * _value(t.m)) * _value(t.h) - u * g


def _mean_below(law: Law, polynomial: arb_poly, end: sp.Rational, precision: int) -> arb:
    """E[v·polynomial(v); v ≤ end], in powers of end − v."""
    total = arb(0)
    for j, coefficient in enumerate(polynomial(arb_poly([real_ball(end), -1])).coeffs()):
        truncated = sp.Add(*(chain.piece_at(end) for chain in law.truncated(j, end))).xreplace({X: end})
        with ctx.workprec(precision):
            value = real_ball(truncated)
        total += coefficient * value
    return total


def _by_segments(problem: Problem, policy: Policy, g: arb, precision: int) -> arb:
    """Where u is a line on each segment: the last one's mean, and a correction below each end."""
    system, t = problem.system, problem.theory
    polynomials = [_excess_polynomial(problem, segment, g) for segment in policy.segments]
    moments = (t.EV / system.unit, (t.EV2 - t.hidden * t.EV) / system.unit**2)
    total = sum(c * _value(moment) for c, moment in zip(polynomials[-1].coeffs(), moments, strict=False))
    for segment, own, after in zip(policy.segments, polynomials, polynomials[1:], strict=False):
        if (end := _value(segment.end)).mid() > 0:
            total += _mean_below(system.observed, own - after, to_rational(end), precision)
    return total * _value(system.unit)


def _in_floats(problem: Problem, policy: Policy, g: arb) -> arb:
    """For any other policy, by quadrature of its rates."""
    import numpy as np

    from symlevy.evaluate.program import Program, Task

    system, t, last = problem.system, problem.theory, policy.segments[-1]
    formulas = ((policy.rate, SEEN), (problem.cost_at(RATE), RATE))
    rate, running = (Program(Task(*each), thorough=False).compile() for each in formulas)
    final = _excess_polynomial(problem, last, g) if last.constant else arb_poly([0])
    end = to_float(policy.final[0]) if last.constant else np.inf
    rho, h, m, unit, hidden = map(to_float, (t.rho, t.h, t.m, system.unit, t.hidden))

    def beyond_final(v: "Array") -> "Reading":
        with np.errstate(all="ignore"):
            R = rate(v, [])[0]
            u = 1 / (R - rho)
            own = u * (running(R, [])[0] + h * ((unit * v + hidden) / 2 + m * u) - float(g))
            terms = np.where((v < end) & np.isfinite(R), v * (own - float(final[0]) - float(final[1]) * v), 0)
        return terms, 1e-12 * np.abs(terms)

    with ctx.workprec(_ROUGH_BITS):
        value, error = float_mean(system.observed, beyond_final, [to_float(x) for x in policy.bends], end)
    whole = final[0] * _value(t.EV) + final[1] * _value((t.EV2 - t.hidden * t.EV) / system.unit)
    return whole + unit * with_error(arb(float(value)), arb(4 * float(error)))


def gap_to_cycle(problem: Problem, policy: Policy, cost: sp.Expr, method: str) -> arb:
    """A ball about the policy's cost less `cost`, times a positive factor that is about 1."""
    t, g = problem.theory, _value(cost)
    if not problem.system.off.switches:
        if policy.rate is sp.oo:
            return _value(t.static) - g
        return _value(problem.cost_at(policy.rate) + t.h * t.m * policy.u) - g
    off = _value(t.K) + _value(t.Etau) * (_value(t.idle) + _value(t.h * t.EZ) - g)
    if all(segment.constant or segment.line for segment in policy.segments):
        on = _by_segments(problem, policy, g, _ROUGH_BITS if method == "numeric" else ctx.prec)
    else:
        on = _in_floats(problem, policy, g)
    # The cycle is no shorter than at the fastest rate, so this does not understate the gap.
    return (off + on) / _value(t.Etau + t.EV * t.slowness)


def confirm(best: Optimum) -> None:
    """Raise `Inconsistent` unless the policy costs what the solver says."""
    if has_infinity(best.cost):
        return
    with ctx.workprec(2 * _BITS):
        gap, t = gap_to_cycle(best.problem, best.policy, best.cost, best.method), best.problem.theory
        size = abs(_value(best.cost)) + _value(t.h * t.mu)
        if abs(gap) > _AGREEMENT * size:
            raise Inconsistent(
                f"The solver's cost {_value(best.cost).str(12, radius=False)} is not that of its policy, "
                f"which differs by about {gap.str(3, radius=False)}"
            )
