"""What is known of the symbols, and work that goes by cases where that is not enough."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.calculus import negated
from symlevy.core.normal import is_zero
from symlevy.core.special import put
from symlevy.syntax.build import cases, relation
from symlevy.verifier.proving.cells import cover, pieces
from symlevy.verifier.proving.signs import ANY, Signs, evident, polynomial_in

_MAX_FORKS = 6


class NoClosedForm(Exception):
    """No result was found that could be checked."""


class _Fork(Exception):
    def __init__(self, expr: sp.Expr, sign: str) -> None:
        self.expr, self.sign = expr, sign


def joined(kind: type, parts: Iterable[sp.Basic]) -> sp.Basic:
    """`sp.And` or `sp.Or` of any number of parts."""
    neutral = sp.true if kind is sp.And else sp.false
    kept = [part for part in dict.fromkeys(parts) if part is not neutral]
    if (~neutral) in kept:
        return ~neutral
    return kind(*kept, evaluate=False) if kept[1:] else kept[0] if kept else neutral


def connected(conditions: Iterable[sp.Basic], symbols: set[sp.Basic]) -> list[sp.Basic]:
    """The conditions that bear on these symbols, directly or through each other."""
    conditions, reached = list(conditions), set(symbols)
    while more := set().union(*(c.free_symbols for c in conditions if c.free_symbols & reached)) - reached:
        reached |= more
    return [c for c in conditions if c.free_symbols & reached]


@lru_cache(maxsize=4096)
def _signs(expr: sp.Expr, conditions: tuple[sp.Basic, ...]) -> Signs:
    found: set[int] = set()
    for whole in cover([relation(expr, ">", sp.S.Zero)], list(conditions)):
        for cell, (piece,) in pieces(whole, sp.Tuple(whole(expr))):
            if not piece.has(sp.nan, sp.zoo):
                quick = cell.signs(piece)
                found |= quick if len(quick) == 1 else cell.signs(piece, hard=True)
            if found == ANY:
                return ANY
    return frozenset(found)


@dataclass(frozen=True)
class Facts:
    conditions: tuple[sp.Basic, ...] = ()
    fixed: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # values that a case has given to symbols

    def given(self, *more: sp.Basic) -> "Facts":
        return Facts((*self.conditions, *more), self.fixed)

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        for symbol, value in self.fixed:
            expr = put(expr, {symbol: value})
        return expr

    def signs(self, expr: sp.Expr) -> Signs:
        """A superset of the signs that `expr` takes."""
        if expr.is_infinite:
            return frozenset({1 if expr.is_extended_positive else -1})
        own = evident(expr)
        if len(own) > 1:
            own &= _signs(expr, tuple(connected(self.conditions, expr.free_symbols)))
        for known in self.conditions if len(own) > 1 else ():
            if known.is_Relational and known.lhs - known.rhs == expr:
                own &= frozenset(SIGNS[known.rel_op])
        return own

    def test(self, expr: sp.Expr, sign: str) -> bool:
        """Whether `expr` is >, < or == 0. Where that depends on the symbols, `by_cases` tries each way."""
        c, rest = expr.as_coeff_Mul()
        expr = c * (rest.args[0] - 1) if isinstance(rest, sp.log) else expr
        signs = self.signs(expr)
        if signs <= SIGNS[sign] and not (sign == "==" and expr.free_symbols and not is_zero(expr)):
            return True
        if signs & SIGNS[sign]:
            raise _Fork(expr, sign)
        return False

    def sign(self, expr: sp.Expr) -> int:
        return 1 if self.test(expr, ">") else 0 if self.test(expr, "==") else -1

    def _at_root(self, expr: sp.Expr) -> "Facts":
        top = sp.numer(sp.together(expr))
        for x in sp.ordered(top.free_symbols):
            pair = polynomial_in(top, x, 1)
            if pair and not any(c.has(x) for c in pair) and 0 not in self.signs(pair[0]):
                value = -pair[1] / pair[0]
                return Facts(tuple(put(c, {x: value}) for c in self.conditions), (*self.fixed, (x, value)))
        raise NoClosedForm


def by_cases(
    job: Callable[[Facts], sp.Expr],
    facts: Facts,
    otherwise: Callable[[Facts], sp.Expr],
    forks: int = _MAX_FORKS,
) -> sp.Expr:
    """The job's result, with a piece for each answer to the questions that it asks.

    It must apply `facts` first.
    """
    try:
        return job(facts)
    except NoClosedForm:
        return otherwise(facts)
    except _Fork as fork:
        expr, sign = fork.expr, fork.sign
    if not forks or not expr.free_symbols:
        return otherwise(facts)
    condition = relation(expr, sign, sp.S.Zero)
    try:
        yes = by_cases(
            job, facts._at_root(expr) if sign == "==" else facts.given(condition), otherwise, forks - 1
        )
    except NoClosedForm:
        yes = otherwise(facts)
    if facts.signs(expr) <= SIGNS[sign]:
        return yes
    no = by_cases(job, facts.given(negated(condition)), otherwise, forks - 1)
    return yes if yes == no else cases([(yes, condition), (no, sp.true)])


def give_up(_: Facts) -> sp.Expr:
    raise NoClosedForm


def finite_where(value: sp.Expr) -> sp.Basic:
    """The condition under which a result by cases is a finite number."""
    if not value.has(sp.oo, -sp.oo, sp.nan, sp.zoo) or isinstance(value, sp.Integral | sp.Sum):
        return sp.true
    if not isinstance(value, sp.Piecewise):
        return joined(sp.And, map(finite_where, value.args)) if value.args else sp.false
    options, before = [], list[sp.Basic]()
    for piece, condition in value.args:
        options.append(joined(sp.And, [*before, condition, finite_where(piece)]))
        before.append(negated(condition))
    return joined(sp.Or, options)
