"""Limits, from the leading term of an expression as t falls to 0. Each rule here is a theorem.

Where leading terms cancel, the rest tends to 0, and its leading term is the integral of its derivative's.
"""

from typing import NamedTuple

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.special import GammaP, put, unwrapped
from symlevy.verifier.calculus.facts import Facts, NoClosedForm

_MAX_DEPTH = 10
_MAX_WORK = 900  # operations in all that is differentiated for one limit
_EVERYWHERE = (sp.sin, sp.cos, sp.atan, sp.erf, sp.erfc, sp.sinh, sp.cosh, sp.tanh)
_CORNERS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.floor, sp.ceiling)
_ZERO, _ONE = sp.S.Zero, sp.S.One


class Term(NamedTuple):
    """c·exp(growth)·t^p·(−log t)^k, where `growth` is 0 or outgrows every logarithm."""

    c: sp.Expr
    growth: sp.Expr = _ZERO
    p: sp.Expr = _ZERO
    k: sp.Expr = _ZERO

    def times(self, other: "Term") -> "Term":
        return Term(
            self.c * other.c, sp.expand(self.growth + other.growth), self.p + other.p, self.k + other.k
        )

    def power(self, n: sp.Expr) -> "Term":
        return Term(self.c**n, sp.expand(self.growth * n), self.p * n, self.k * n)

    def scale(self, t: sp.Symbol) -> sp.Expr:
        return sp.exp(self.growth) * t**self.p * (-sp.log(t)) ** self.k


class Near:
    """Expressions in `t`, just to the right of 0."""

    def __init__(self, t: sp.Symbol, facts: Facts) -> None:
        self.t, self.facts, self._depth, self._work = t, facts, 0, 0

    def trend(self, term: Term) -> int:
        """1 if the term's size tends to ∞, −1 if to 0, and 0 if it is constant."""
        if term.growth != 0 and (direction := self.sign(term.growth)):
            return direction
        return -self.facts.sign(sp.expand(term.p)) or self.facts.sign(sp.expand(term.k))

    def sign(self, expr: sp.Expr) -> int:
        term = self.lead(expr)
        return 0 if term is None else self.facts.sign(term.c)

    def holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if not condition.is_Relational:
            return bool(condition)
        return self.sign(self.smooth(condition.lhs - condition.rhs)) in SIGNS[condition.rel_op]

    def smooth(self, expr: sp.Expr) -> sp.Expr:
        """With each corner replaced by the piece that holds."""
        if not expr.has(self.t) or not expr.has(*_CORNERS) or isinstance(expr, sp.Integral | sp.Sum):
            return expr
        if isinstance(expr, sp.Piecewise):
            return self.smooth(
                next((piece for piece, condition in expr.args if self.holds(condition)), sp.nan)
            )
        first, *rest = args = [self.smooth(arg) for arg in expr.args]
        if isinstance(expr, sp.Abs):
            return self.sign(first) * first
        if isinstance(expr, sp.floor | sp.ceiling):
            if not (end := self.limit(first)).is_Rational:
                raise NoClosedForm
            return expr.func(end + sp.Rational(self.sign(first - end), 2 * end.q))
        for other in rest if isinstance(expr, sp.Max | sp.Min) else ():
            first = other if (self.sign(other - first) > 0) == isinstance(expr, sp.Max) else first
        return first if isinstance(expr, sp.Max | sp.Min) else expr.func(*args)

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """Of an expression with no corners. It may be ±∞."""
        if not expr.has(self.t):
            return expr
        if expr.has(sp.nan, sp.zoo):
            return sp.nan
        if expr.is_Add or expr.is_Mul:
            parts = [self._limit_or_none(arg) for arg in expr.args]
            if all(part is not None and not part.is_infinite for part in parts):
                return expr.func(*parts)
            waves = [
                arg
                for arg in expr.args
                if isinstance(arg.as_base_exp()[0], sp.sin | sp.cos) and arg.as_base_exp()[1].is_positive
            ]
            if expr.is_Mul and waves and None in parts and self.limit(expr / sp.Mul(*waves)) == 0:
                return _ZERO
        term = self.lead(expr)
        trend = -1 if term is None else self.trend(term)
        return _ZERO if term is None or trend < 0 else sp.oo * self.facts.sign(term.c) if trend else term.c

    def _limit_or_none(self, expr: sp.Expr) -> sp.Expr | None:
        try:
            return self.limit(expr)
        except NoClosedForm:
            return None

    def lead(self, expr: sp.Expr) -> Term | None:
        """None if the expression is 0 there."""
        if not expr.has(self.t):
            if expr.has(sp.nan, sp.zoo) or expr.is_infinite:
                raise NoClosedForm
            return None if self.facts.test(expr, "==") else Term(expr)
        if expr == self.t:
            return Term(_ONE, p=_ONE)
        if expr.is_Add:
            if expr.is_rational_function(self.t):  # cancelling is quicker than l'Hôpital's rule
                top, bottom = (sp.collect(sp.expand(x), self.t) for x in sp.fraction(sp.together(expr)))
                if bottom.has(self.t) and not (top / bottom).is_Add:
                    return self.lead(top / bottom) if top != 0 else None
            return self._of_sum(expr)
        if expr.is_Mul:
            total = Term(_ONE)
            for factor in map(self.lead, expr.args):
                if factor is None:
                    return None
                total = total.times(factor)
            return total
        if isinstance(expr, sp.exp):
            return self._of_exp(expr.args[0])
        if expr.is_Pow:
            return self._of_power(expr.base, unwrapped(expr.exp))
        return self._of_log(expr) if isinstance(expr, sp.log) else self._of_function(expr)

    def _of_sum(self, expr: sp.Expr) -> Term | None:
        best: Term | None = None
        for term in filter(None, map(self.lead, expr.args)):
            order = 1 if best is None else self.trend(term.times(best._replace(c=_ONE).power(-_ONE)))
            if order >= 0:
                best = term if order or best is None else best._replace(c=best.c + term.c)
        if best is None or not self.facts.test(sp.together(best.c), "=="):
            return best
        if best.growth == 0:  # over one denominator, derivatives get simpler and do not go round
            top, bottom = sp.fraction(sp.together(expr))
            if bottom.has(self.t) and not sp.denom(sp.together(top := sp.expand_mul(top))).has(self.t):
                above, below = self.lead(top), self.lead(bottom)
                return above and below and above.times(below.power(-_ONE))
            if self.trend(best) < 0:
                return self._vanishing(expr)
        rest = self._vanishing(
            sp.Add(*(sp.powsimp(arg / best.scale(self.t), combine="exp") for arg in expr.args))
        )
        return rest and rest.times(best._replace(c=_ONE))

    def _vanishing(self, expr: sp.Expr) -> Term | None:
        """For an expression that tends to 0, by l'Hôpital's rule."""
        self._work += sp.count_ops(expr) + 40
        if self._depth >= _MAX_DEPTH or self._work > _MAX_WORK:
            raise NoClosedForm
        self._depth += 1
        try:
            slope = self.lead(sp.factor_terms(expr.diff(self.t)))
        finally:
            self._depth -= 1
        if slope is None:
            return None
        if slope.growth != 0 and (rate := self.lead(slope.growth.diff(self.t))):
            return slope.times(rate.power(-_ONE))
        if self.facts.test(sp.expand(slope.p + 1), "=="):
            return Term(-slope.c / (slope.k + 1), k=slope.k + 1)
        return Term(slope.c / (slope.p + 1), p=slope.p + 1, k=slope.k)

    def _of_exp(self, exponent: sp.Expr) -> Term:
        total = Term(_ONE)
        for _ in range(6):
            finite = self._limit_or_none(exponent)
            if finite is not None and not finite.is_infinite:
                return total._replace(c=sp.exp(finite))
            term = self.lead(exponent)
            assert term is not None
            part = term.c * term.scale(self.t)
            if term[1:] == (0, 0, 1):
                total = total.times(Term(_ONE, p=-term.c))
            elif self.trend(term.times(Term(_ONE, k=-_ONE))) > 0:
                total = total.times(Term(_ONE, part))
            else:
                break
            exponent = sp.expand_log(sp.expand_mul(exponent - part))
        raise NoClosedForm

    def _of_power(self, base: sp.Expr, exponent: sp.Expr) -> Term | None:
        term = self.lead(base)
        if term is None and self.sign(exponent) > 0:
            return None
        if term is None or not (exponent.is_integer or self.facts.test(term.c, ">")):
            raise NoClosedForm
        if not exponent.has(self.t):
            return term.power(exponent)
        if not self.facts.test(term.c, ">"):
            raise NoClosedForm
        return self._of_exp(exponent * sp.log(base))

    def _of_log(self, expr: sp.log) -> Term | None:
        term = self.lead(expr.args[0])
        if term is None or not self.facts.test(term.c, ">"):
            raise NoClosedForm
        if self.trend(term) == 0:
            return self._vanishing(expr) if self.facts.test(term.c - 1, "==") else Term(sp.log(term.c))
        if term.growth != 0 and (growth := self.lead(term.growth)):
            return growth
        if self.facts.test(sp.expand(term.p), "=="):
            raise NoClosedForm
        return Term(-term.p, k=_ONE)

    def _of_function(self, expr: sp.Expr) -> Term | None:
        if isinstance(expr, sp.factorial | sp.binomial | sp.RisingFactorial | sp.beta):
            return self.lead(expr.rewrite(sp.gamma, piecewise=False))
        if isinstance(expr, sp.tan):
            return self.lead(sp.sin(expr.args[0]) / sp.cos(expr.args[0]))
        special = isinstance(expr, GammaP | sp.gamma | sp.uppergamma | sp.expint)
        if not (special or isinstance(expr, _EVERYWHERE)) or any(arg.has(self.t) for arg in expr.args[:-1]):
            raise NoClosedForm
        u = expr.args[-1]
        end = self.limit(u)
        if end.is_infinite:
            return self._at_infinity(expr, u, end is sp.oo)
        if special and self.facts.sign(end) <= 0:
            if end == 0 and isinstance(expr, sp.gamma):
                return self.lead(1 / u)
            if end == 0 and isinstance(expr, GammaP) and self.sign(u) > 0:
                return self.lead(u ** expr.args[0] / sp.gamma(expr.args[0] + 1))
            raise NoClosedForm
        value = expr.func(*expr.args[:-1], end)
        return self._vanishing(expr) if self.facts.test(value, "==") else Term(value)

    def _at_infinity(self, expr: sp.Expr, u: sp.Expr, right: bool) -> Term | None:
        side = _ONE if right else -_ONE
        if isinstance(expr, sp.erfc):
            return self.lead(sp.exp(-(u**2)) / (u * sp.sqrt(sp.pi))) if right else Term(2 * _ONE)
        if isinstance(expr, sp.erf | sp.tanh | sp.atan):
            return Term(side * (sp.pi / 2 if isinstance(expr, sp.atan) else 1))
        if isinstance(expr, sp.sinh | sp.cosh):
            return self.lead(expr.rewrite(sp.exp))
        if not right or isinstance(expr, sp.sin | sp.cos):
            raise NoClosedForm
        if isinstance(expr, sp.gamma):  # Stirling's formula
            return self._of_exp((u - sp.S.Half) * sp.log(u) - u).times(Term(sp.sqrt(2 * sp.pi)))
        if isinstance(expr, GammaP):
            return Term(_ONE)
        return self.lead(sp.exp(-u) * u ** (expr.args[0] - 1 if isinstance(expr, sp.uppergamma) else -1))


def approaching(
    x: sp.Symbol, point: sp.Expr, side: int, facts: Facts
) -> tuple[Near, dict[sp.Basic, sp.Expr]]:
    """The neighbourhood on one side of a point, and x there."""
    t = sp.Dummy("t", positive=True)
    return Near(t, facts), {x: (1 if point is sp.oo else -1) / t if point.is_infinite else point + side * t}


def limit(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, facts: Facts) -> sp.Expr:
    near, table = approaching(x, point, side, facts)
    # With the powers of t taken out of logarithms and roots, those cancel before any derivative is needed.
    moved = put(expr, table)
    roots = [n for n in moved.atoms(sp.Pow) if n.base.has(near.t) and n.base.is_Add and n.exp.is_Rational]
    moved = near.smooth(put(moved, {n: sp.together(n.base) ** n.exp for n in roots if not n.exp.is_Integer}))
    logs = {n: sp.expand_log(sp.log(sp.factor(n.args[0]))) for n in moved.atoms(sp.log) if n.has(near.t)}
    return near.limit(put(moved, logs))
