"""Polynomial relations under polynomial conditions, decided by z3.

Any other function becomes a variable with a few facts that are true of it. So "no solution" is a proof, and a
solution is only a candidate, to be confirmed in our own arithmetic.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from itertools import chain, combinations
from math import lcm
from typing import Any

import sympy as sp

from symlevy.core.balls import Point, inexact, to_rational
from symlevy.core.enclosures import enclose
from symlevy.core.special import LongSqrt, method_of, put, unwrapped
from symlevy.errors import SymlevyError
from symlevy.syntax.build import relation
from symlevy.verifier.proving.signs import evident

_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_MAX_POWER = 40
_MAX_OPERATIONS = 2500


class _Unfit(Exception):
    pass


class _Problem:
    def __init__(self) -> None:
        import z3

        self.z3, self.context = z3, z3.Context()
        self.facts: list[Any] = []
        self.known: dict[sp.Basic, Any] = {}
        self.whole = False

    def _new(self, whole: bool = False) -> Any:
        self.whole |= whole
        name = f"x{len(self.known)}_{len(self.facts)}"
        return self.z3.ToReal(self.z3.Int(name, self.context)) if whole else self.z3.Real(name, self.context)

    def __call__(self, expr: sp.Basic) -> Any:
        if expr not in self.known:
            self.known[expr] = self._term(expr)
        return self.known[expr]

    def _term(self, expr: sp.Basic) -> Any:
        z3 = self.z3
        if expr in (sp.true, sp.false):
            return z3.BoolVal(bool(expr), self.context)
        if expr.is_Relational:
            return _COMPARE[expr.rel_op](self(expr.lhs), self(expr.rhs))
        if connective := {sp.And: z3.And, sp.Or: z3.Or, sp.Not: z3.Not, sp.ITE: z3.If}.get(type(expr)):
            return connective(*map(self, expr.args))
        if expr.is_Rational:
            if (expr.p * expr.q).bit_length() > 10_000:
                raise _Unfit
            return z3.RealVal(f"{expr.p}/{expr.q}", self.context)
        if expr.is_infinite:
            raise _Unfit
        if expr is sp.nan:  # no value at all, so nothing may be assumed of it
            return self._new()
        if expr.is_Add or expr.is_Mul:
            return reduce(operator.add if expr.is_Add else operator.mul, map(self, expr.args))
        if isinstance(expr, sp.Piecewise):
            rest = self._new()
            for piece, condition in reversed(expr.args):
                rest = self(piece) if condition is sp.true else z3.If(self(condition), self(piece), rest)
            return rest
        if isinstance(expr, sp.Max | sp.Min | sp.Abs):
            args = (
                [self(expr.args[0]), -self(expr.args[0])]
                if isinstance(expr, sp.Abs)
                else map(self, expr.args)
            )
            return reduce(lambda a, b: z3.If(a <= b if isinstance(expr, sp.Min) else a >= b, a, b), args)
        if isinstance(expr, sp.floor | sp.ceiling):
            u, n = self(expr.args[0]), self._new(True)
            self.facts += [n <= u, u < n + 1] if isinstance(expr, sp.floor) else [n - 1 < u, u <= n]
            return n
        base, exponent = (expr.args[0], sp.S.Half) if isinstance(expr, LongSqrt) else expr.as_base_exp()
        if (
            exponent != 1
            and (exponent := unwrapped(exponent)).is_Rational
            and abs(exponent.p * exponent.q) <= _MAX_POWER
        ):
            return self._power(self(base), exponent)
        return self._open(expr)

    def _power(self, u: Any, exponent: sp.Rational) -> Any:
        """Where it is not defined, it is free."""
        if exponent.q > 1:
            u, whole = self._new(), u
            self.facts.append(
                self.z3.Implies(
                    whole >= 0, self.z3.And(u >= 0, reduce(operator.mul, [u] * exponent.q) == whole)
                )
            )
        if exponent.p < 0:
            u, whole = self._new(), u
            self.facts.append(self.z3.Or(whole == 0, u * whole == 1))
        return reduce(operator.mul, [u] * abs(exponent.p))

    def _open(self, expr: sp.Expr) -> Any:
        x = self._new(bool(expr.is_Symbol and expr.is_integer))
        self.known[expr] = x
        signs = evident(expr)
        self.facts += [test for sign, test in ((-1, x >= 0), (0, x != 0), (1, x <= 0)) if sign not in signs]
        if isinstance(expr, sp.exp):
            u = self(expr.args[0])
            self.facts += [self.z3.Or(x > 1 + u, self.z3.And(u == 0, x == 1)), x * (1 - u) <= 1]
        elif isinstance(expr, sp.log):
            u = self(expr.args[0])
            self.facts.append(self.z3.Implies(u > 0, self.z3.And(x <= u - 1, u * x >= u - 1)))
        elif isinstance(expr, sp.sin | sp.cos):
            other = self((sp.cos if isinstance(expr, sp.sin) else sp.sin)(expr.args[0], evaluate=False))
            self.facts.append(x * x + other * other == 1)
        elif isinstance(expr, sp.factorial) and expr.args[0].is_integer and expr.args[0].is_nonnegative:
            self.facts += [x >= 1, x >= self(expr.args[0])]
        elif isinstance(expr, sp.erf | sp.tanh):
            self.facts += [x < 1, x > -1]
        if expr.is_number and method_of(expr) != "numeric" and not expr.atoms(sp.core.function.AppliedUndef):
            ball = inexact(enclose(expr, bits=40))
            self.facts += [self(to_rational(ball.lower())) <= x, x <= self(to_rational(ball.upper()))]
        return x

    def relate(self) -> None:
        """Equal arguments give equal values, and exp and log rise."""
        calls = [
            expr for expr in self.known if isinstance(expr, sp.exp | sp.log | sp.core.function.AppliedUndef)
        ]
        for a, b in combinations(calls[:12], 2):
            if a.func == b.func and len(a.args) == len(b.args):
                pairs = [(self(p), self(q)) for p, q in zip(a.args, b.args, strict=True)]
                self.facts.append(
                    self.z3.Implies(self.z3.And(*(p == q for p, q in pairs)), self(a) == self(b))
                )
                if isinstance(a, sp.exp | sp.log):
                    ((p, q),) = pairs
                    defined = self.z3.And(p > 0, q > 0) if isinstance(a, sp.log) else self(sp.true)
                    self.facts.append(self.z3.Implies(defined, (p < q) == (self(a) < self(b))))

    def value(self, model: Any, x: sp.Symbol) -> sp.Expr:
        found = model.eval(self(x), model_completion=True)
        if self.z3.is_algebraic_value(found):
            polynomial = sp.Poly([c.as_long() for c in reversed(found.poly())], sp.Symbol("x"))
            return polynomial.real_roots()[found.index() - 1]
        return sp.Rational(found.numerator_as_long(), found.denominator_as_long())


def _by_periods(whole: sp.Tuple) -> sp.Tuple:
    """With whole periods taken out of floors and ceilings. z3's search ends only over a bounded rest."""
    rounded = sp.Tuple(*whole.atoms(sp.floor, sp.ceiling))
    period = lcm(*(number.q for number in rounded.atoms(sp.Rational)))
    parts = {
        x: (period * sp.Dummy(integer=True), sp.Dummy(nonnegative=True))
        for x in sp.ordered(rounded.free_symbols & whole.free_symbols)
        if not x.is_integer
    }

    def reduced(node: sp.Expr) -> sp.Expr:
        inner = sp.Tuple(*node.args).xreplace(table)[0].xreplace({x: a + b for x, (a, b) in parts.items()})
        counts, rest = sp.sift(sp.Add.make_args(sp.expand_mul(inner)), lambda t: bool(t.is_integer), True)
        return sp.Add(*counts) + (node.func(sp.Add(*rest), evaluate=False) if rest else 0)

    table: dict[sp.Basic, sp.Expr] = {}
    for node in sorted(sp.ordered(rounded), key=sp.count_ops):
        if (
            parts
            and node.free_symbols <= whole.free_symbols
            and not node.args[0].atoms(sp.Function) - set(rounded)
        ):
            table[node] = reduced(node)
    if not table:
        return whole
    ranges = [(relation(x, "==", a + b), relation(b, "<", sp.S(period))) for x, (a, b) in parts.items()]
    return sp.Tuple(*put(whole, table), *chain(*ranges))


def solution(conditions: Iterable[sp.Basic], seconds: float = 1.0) -> Point | bool | None:
    """False if nothing satisfies the conditions, a candidate if something may, and None if z3 cannot tell."""
    whole = sp.Tuple(*conditions)
    if sp.count_ops(whole) > _MAX_OPERATIONS:
        return None
    problem = _Problem()
    try:
        goals = list(map(problem, _by_periods(whole)))
        for x in whole.free_symbols:
            problem(x)
        problem.relate()
    except (_Unfit, SymlevyError):
        return None
    z3 = problem.z3
    solver = z3.Solver(ctx=problem.context) if problem.whole else z3.SolverFor("QF_NRA", ctx=problem.context)
    solver.set(timeout=int(1000 * seconds))
    solver.add(*goals, *problem.facts)
    outcome = solver.check()
    if outcome != z3.sat:
        return False if outcome == z3.unsat else None
    return {x: problem.value(solver.model(), x) for x in whole.free_symbols}
