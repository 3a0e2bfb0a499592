"""The value of a step at one arbitrary point. It proves nothing, and only spares work that cannot succeed."""

import math
import random
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from symlevy.core.balls import evaluation_at, inexact
from symlevy.core.special import put
from symlevy.errors import SymlevyError
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.facts import NoClosedForm
from symlevy.verifier.calculus.unknowns import OMEGA, Given, Mean, Unsure
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.meaning.random import Meaning
from symlevy.verifier.proving.unknowns import named

FAILURES = (SymlevyError, NoClosedForm, ArithmeticError, TypeError, ValueError, AttributeError, KeyError)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "log": math.log,
    "ln": math.log,
    "root": lambda x, n: math.pow(x, 1 / n),
}


def _share(name: str, seed: int = 0) -> sp.Rational:
    return sp.Rational(random.Random(zlib.crc32(name.encode()) + seed).randrange(101, 997), 1009)


@lru_cache(maxsize=256)
def _concrete(expr: sp.Basic) -> sp.Basic:
    """With an arbitrary formula for each unknown function, and two sample points for each law."""

    def formula(name: str, args: Any) -> sp.Expr:
        return _share(name) + 1 / (1 + (1 + sum(_share(name, i) * arg for i, arg in enumerate(args, 1))) ** 2)

    if expr.has(Unsure):
        raise NoClosedForm
    expr = put(expr, {node: named(node) for node in expr.atoms(sp.Integral) if node.atoms(AppliedUndef)})
    expr = expr.replace(  # to cut a series of unknown terms short keeps all that linearity proves
        lambda node: isinstance(node, sp.Sum) and node.has(sp.oo) and bool(node.atoms(AppliedUndef)),
        lambda node: sp.Sum(node.function, *((j, a, 5 if b is sp.oo else b) for j, a, b in node.limits)),
    )
    expr = expr.replace(Given, lambda *args: sum(args) / 3)
    expr = expr.replace(Mean, lambda x: (put(x, {OMEGA: sp.S.One}) + 2 * put(x, {OMEGA: sp.S(2)})) / 3)
    expr = expr.replace(
        lambda node: isinstance(node, AppliedUndef), lambda node: formula(node.name, node.args)
    )
    slopes = {node: node.doit() for node in expr.atoms(sp.Derivative, sp.Subs)}
    return put(put(expr, slopes), {OMEGA: sp.S(3)})


class Fingerprint:
    """`sure` says whether the point meets the step's conditions."""

    def __init__(self, content: Content, meaning: Meaning) -> None:
        self._meaning, self._known = meaning, dict[Node, float]()
        tests = [*content.conditions, *(need.condition for need in content.needs if not need.guards)]
        self._seed, self.sure = 0, False
        with suppress(*FAILURES):
            concrete = [_concrete(test) for test in tests]
            for self._seed in range(40):
                with ctx.workprec(64):
                    if self.sure or all(evaluation_at(self._point(test)).truth(test) for test in concrete):
                        self.sure = True
                        break

    def _point(self, expr: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        def value(x: sp.Symbol) -> sp.Expr:
            share = _share(x.name, self._seed)
            return sp.ceiling(3 * share) + 2 if x.is_integer else share * (3 if self._seed % 2 else 1)

        return {x: value(x) for x in expr.free_symbols}

    def number(self, expr: sp.Expr) -> float:
        expr = _concrete(expr)
        with ctx.workprec(96):
            ball = inexact(evaluation_at(self._point(expr))(expr))
            if not (
                isinstance(ball, arb) and ball.is_finite() and ball.rad() < 1e-10 * (1 + abs(ball.mid()))
            ):
                raise ValueError
            return float(ball)

    def value(self, node: Node) -> float:
        """Plain arithmetic is done in floats, so that a changed tree costs little."""
        if node not in self._known:
            self._known[node] = math.nan
            self._known[node] = self._value(node.bare)
        return self._known[node]

    def _value(self, node: Node) -> float:
        if factors := self._meaning.factors(node):
            return math.prod(map(self.value, factors))
        plain = node.kind in ("add", "neg", "mul", "div", "pow") or (
            node.kind == "function" and node.value in _FUNCTIONS
        )
        marked = node.kind == "pow" and any(
            x.kind == "group" and x.value == "()" for x in node.args[1].args[:1]
        )
        if node.kind == "number":
            return float(node.value)
        if not plain or marked or any(arg.kind == "dots" for arg in node.args):
            return self.number(self._meaning(node))
        values = list(map(self.value, node.args))
        if node.kind in ("div", "pow"):
            return values[0] / values[1] if node.kind == "div" else math.pow(*values)
        if node.kind == "function":
            return _FUNCTIONS[node.value](*values)
        return math.prod(values) if node.kind == "mul" else -values[0] if node.kind == "neg" else sum(values)

    def agrees(self, step: Node) -> bool | None:
        """Whether the two sides are close here, or None if they have no values."""
        with suppress(*FAILURES):
            left, right = map(self.value, step.args)
            return (
                None if math.isnan(left - right) else math.isclose(left, right, rel_tol=1e-8, abs_tol=1e-12)
            )
        return None


def replaced(node: Node, old: Node, new: Node) -> Node:
    if node is old or not (node.start <= old.start and old.end <= node.end):
        return new if node is old else node
    return replace(node, args=tuple(replaced(arg, old, new) for arg in node.args))
