"""The paper's G_i: G between two breakpoints of a discrete law, and its exact minimum there."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import count, groupby, pairwise
from typing import TYPE_CHECKING

import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.linear.root import coefficients, quadratic_root
from symlevy.control.problem import Problem
from symlevy.core.signs import surely
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import neat, surd
from symlevy.errors import InputError

if TYPE_CHECKING:
    from symlevy.control.linear.solver import Linear


@dataclass(frozen=True)
class Interval:
    """G_i(λ) = (Sλ² + Tλ + U)/(Q + Wλ) for low ≤ λ ≤ high. `lam` and `cost` are None if there are symbols."""

    low: sp.Expr
    high: sp.Expr
    S: sp.Expr
    T: sp.Expr
    U: sp.Expr
    Q: sp.Expr
    W: sp.Expr
    lam: sp.Expr | None = None
    cost: sp.Expr | None = None


def minimised(
    low: sp.Expr, high: sp.Expr, S: sp.Expr, T: sp.Expr, U: sp.Expr, Q: sp.Expr, W: sp.Expr
) -> Interval:
    """The ratio with its leftmost minimiser. The numerator of its slope rises wherever Q + Wλ > 0."""
    if any(each.free_symbols for each in (low, high, S, T, U, Q, W)):
        return Interval(low, high, S, T, U, Q, W)
    a, b, c = S * W, 2 * S * Q, T * Q - U * W
    if surely(a * low**2 + b * low + c, ">="):
        lam = low
    elif high is not sp.oo and surely(a * high**2 + b * high + c, "<="):
        lam = high
    else:
        lam = surd(quadratic_root(sp.S.Zero if surely(a, "==") else a, b, c))
        if surely(lam, ">", low) and surely(lam, "<", high):
            return Interval(low, high, S, T, U, Q, W, lam, surd((2 * S * lam + T) / W))
        # The slope at an end cannot be told from 0, so the root is clipped there.
        lam = sp.Max(low, lam, evaluate=False)
        lam = lam if high is sp.oo else sp.Min(high, lam, evaluate=False)
    return Interval(low, high, S, T, U, Q, W, lam, neat((S * lam**2 + T * lam + U) / (Q + W * lam)))


def _pieces(
    problem: Problem, curves: Curves, start: sp.Expr
) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
    """(low, high, A, B) for each interval in turn. There is no end to them if the support is infinite."""
    system, observed = problem.system, problem.system.observed
    atoms = curves.seen.atoms()
    if atoms is not None and (curves.seen.symbols or (problem.cap or sp.S.Zero).free_symbols):
        A, B = curves.curve("A").chains, curves.curve("B").chains
        if len(A) > 1:
            raise InputError("The order of the breakpoints depends on the symbols. Give them values.")
        a, b = A[0].from_zero(), B[0].from_zero()
        yield from zip(a.breaks, [*a.breaks[1:], sp.oo], a.pieces, b.pieces, strict=True)
        return
    if atoms is None and not observed.whole_numbers:
        raise InputError("The table of intervals needs a discrete law for what is observed. Use `derive G`.")
    if (system.unit + (problem.cap or 0)).free_symbols:
        raise InputError("The breakpoints depend on the symbols. Give them values.")

    def points(shift: sp.Expr) -> Iterator[sp.Expr]:
        values = (
            (system.unit * (observed.low + j) for j in count()) if atoms is None else (v for v, _ in atoms)
        )
        return (value / 2 + shift for value in values)

    shifted = [] if problem.cap is None else [points(problem.cap)]
    ends = (point for point, _ in groupby(merge([sp.S.Zero], points(sp.S.Zero), *shifted, [sp.oo])))
    for low, high in pairwise(curves.onward(start, 10**6 * start) if start else ends):
        near = low + 1 if high is sp.oo else (low + high) / 2
        yield low, high, curves.local("A", near), curves.local("B", near)


def intervals(solver: "Linear", start: sp.Expr = sp.S.Zero) -> Iterator[Interval]:
    problem, curves = solver.problem, solver.curves
    for low, high, A, B in _pieces(problem, curves, start):
        sides = [coefficients(side + LAMBDA**2) for side in problem.theory.G_sides(A, B)]
        if sides[0] is None or sides[1] is None:
            return  # so far out, the sums over atoms are no longer worked out
        (U, T, S), (Q, W, _) = (map(neat, side) for side in (sides[0], sides[1]))
        yield minimised(low, high, neat(S - 1), T, U, Q, W)
