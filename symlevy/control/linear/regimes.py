"""λ_opt for a model with symbols."""

from functools import cache
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symlevy.control.linear.curves import Curves
from symlevy.control.linear.root import MEANING, coefficients, newton, quadratic_root
from symlevy.control.problem import Problem
from symlevy.control.theory import Theory
from symlevy.core.balls import Ball, Evaluation, inexact
from symlevy.core.calculus import right_derivative
from symlevy.core.signs import decide, surely
from symlevy.core.special import computed, method_of, put
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import neat
from symlevy.syntax.build import cases

MAX_REGIMES = 200


def _root_at_most(theory: Theory, H: sp.Expr, point: sp.Expr) -> sp.Basic:
    """H(point) ≥ 0, as a bound on the setup cost."""
    return decide(theory.K, "<=", neat(H.xreplace({LAMBDA: point}) + theory.K))


def regimes(problem: Problem, curves: Curves) -> sp.Expr | None:
    """For a finite discrete V, the closed form on each interval. The first condition that holds applies."""
    theory, atoms = problem.theory, curves.seen.atoms()
    if atoms is None or len(atoms) > MAX_REGIMES or len(chains := curves.curve("Q").chains) > 1:
        return None
    chain = chains[0].from_zero()
    branches = [(sp.S.Zero, _root_at_most(theory, theory.H(LAMBDA, 0), sp.S.Zero))]
    for piece, end in zip(chain.pieces, [*chain.breaks[1:], None], strict=True):
        H = theory.H(LAMBDA, piece)
        c, b, a = (neat(each / theory.h) for each in coefficients(H) or [])
        root = quadratic_root(sp.S.Zero if surely(a, "==") else a, b, c)
        branches.append((root, sp.true if end is None else _root_at_most(theory, H, end)))
    return cases(branches)


def implicit(problem: Problem, curves: Curves) -> sp.Expr:
    """λ_opt as a function of the symbols, defined as the root of H."""
    theory, names = problem.theory, sorted(problem.deciding, key=lambda each: each.name)
    H, slope = theory.H(LAMBDA, curves.curve("Q").expr), theory.dH(curves.curve("A").expr)

    def ball(*args: Ball) -> Ball:
        values = dict(zip(names, args, strict=True))
        bound = Evaluation(values)(theory.lambda_max)
        if not bound > 0:
            return fmpq(0) if bound <= 0 else arb(0, bound.abs_upper())

        def at(expr: sp.Expr, x: Ball) -> Ball:
            return Evaluation({**values, LAMBDA: x})(expr)

        start = inexact(Evaluation(values)(theory.EV)).mid()
        while start < bound and not at(H, start) > 0:
            start *= 2
        return newton(
            lambda x: at(H, x),
            lambda x: at(slope, x),
            at(theory.dH(0), start),
            0 * start,
            start.min(inexact(bound).upper()),
        )

    @cache
    def grid() -> Any:
        from symlevy.control.linear.grid import Grid

        return Grid(problem, names)

    def floats(*args: Any) -> tuple[Any, Any]:
        lam, _, error = grid()(args)
        return lam, error

    method = "numeric" if method_of(H) == "numeric" else "certified"

    def partial(index: int, *args: sp.Expr) -> sp.Expr:
        """By the implicit function theorem, where the root is above 0."""
        ratio = -right_derivative(H, names[index], 1, "H") / slope
        whole = sp.Piecewise((ratio, sp.Lt(theory.H0, 0, evaluate=False)), (0, True), evaluate=False)
        return put(whole, {LAMBDA: node(*args), **dict(zip(names, args, strict=True))})

    node = computed("lambda_opt", method, MEANING, ball, shown=0, floats=floats, partial=partial)
    return node(*names)
