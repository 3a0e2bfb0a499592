"""The optimal policy of a model with numbers, its cost, and what it saves."""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.linear.intervals import minimised
from symlevy.control.linear.root import Root
from symlevy.control.problem import Problem
from symlevy.core.pieces import rank
from symlevy.core.signs import bits_for, decimal, decimal_or_bound, sign
from symlevy.core.special import method_of, written
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import neat, surd
from symlevy.errors import InputError
from symlevy.laws.table import Table
from symlevy.syntax.latex import latex
from symlevy.syntax.text import brief, text
from symlevy.syntax.values import Value, finite

_TIDY_ROWS = 200  # in a longer table, rates are not brought to the form a + b√D


class Row(NamedTuple):
    """One line of the policy table, as text."""

    at: str
    exact: str | None
    value: str


def exact_text(expr: sp.Expr) -> str | None:
    return text(expr) if method_of(expr) == "exact" else None


def least_cost(problem: Problem, lam: sp.Expr) -> sp.Expr:
    theory = problem.theory
    return neat(theory.K1 / theory.K3) if lam == 0 else surd(theory.K2 + theory.h * lam)


class Solution:
    """`lam`, `cost` and `rate(v)` are exact SymPy numbers if `method` is "exact", and otherwise floats.

    G is flat below half the least value of V, so its minimiser need not be unique. `lam` is the root of H.
    """

    def __init__(self, problem: Problem, curves: Curves, root: Root, digits: int) -> None:
        bits_for(digits)
        self._problem, self._curves, self._root, self.digits = problem, curves, root, digits
        self._lam, self._cost = root.value, least_cost(problem, root.value)
        methods = {method_of(each) for each in (self._lam, self._cost, problem.theory.H0)}
        self.method = next(each for each in ("numeric", "certified", "exact") if each in methods)

    def _public(self, expr: sp.Expr, chief: bool = True) -> sp.Expr:
        if method_of(expr) == "exact":
            return written(expr)
        digits = decimal(expr, self.digits) if chief else decimal_or_bound(expr, self.digits)
        if not digits.reached:
            return sp.nan
        # Python reads no long string as an integer, so the digits go by way of a ratio.
        return sp.Float(sp.Rational(*Decimal(digits.text).as_integer_ratio()), max(digits.reached, 1))

    @cached_property
    def lam(self) -> sp.Expr:
        return self._public(self._lam)

    @cached_property
    def cost(self) -> sp.Expr:
        """The least long-run cost per unit of time."""
        return self._public(self._cost)

    @property
    def error(self) -> float | None:
        """An estimate of the absolute error of `lam`, if `method` is "numeric"."""
        error = decimal(self._lam, self.digits).error
        return float(error or 0) if self.method == "numeric" else None

    def rate(self, v: Value) -> sp.Expr:
        """The optimal rate when the workload v is seen, or v jobs if the count is."""
        return self._public(self._rate(finite(v, "The point at which the rate is asked")))

    def _rate(self, v: sp.Expr) -> sp.Expr:
        problem, theory = self._problem, self._problem.theory
        if v.free_symbols or sign(v) < 0 or (problem.system.counted and not v.is_Integer):
            kind = "whole number of jobs" if problem.system.counted else "workload of at least 0"
            raise InputError(f"The rate was asked at {brief(v)}. Give a {kind}.")
        excess = self._lam - problem.system.unit * v / 2
        if sign(excess) <= 0:
            return theory.r
        if problem.cap is not None and sign(excess - problem.cap) >= 0:
            return problem.r_min
        return surd(theory.rho + 1 / theory.u(excess))

    def _row(self, v: sp.Expr) -> Row:
        rate = self._rate(v)
        return Row(text(v), exact_text(rate), decimal(rate, self.digits).text)

    def _rows(self) -> Iterator[Row]:
        """The rate at every atom of a finite discrete law."""
        law = self._problem.system.observed
        if isinstance(law, Table) and len(law) > _TIDY_ROWS and self.method != "numeric":
            return self._many_rows(law)
        return (self._row(value) for value, _ in law.atoms() or [])

    def _many_rows(self, law: Table) -> Iterator[Row]:
        """R = ρ + 1/(a − bv) in decimals with 30 spare digits. A row in any doubt is done in balls."""
        problem, theory = self._problem, self._problem.theory
        a, b = surd(theory.u(self._lam)), problem.system.unit / (4 * theory.m)
        knots, scale = law.knots(sp.oo)[0], 2 / problem.system.unit
        first = 0 if problem.cap is None else rank(knots, scale * (self._lam - problem.cap))
        last = rank(knots, scale * self._lam)
        wide, narrow = Context(self.digits + 30), Context(self.digits)
        rho, top, slope = (
            Decimal(decimal(each, wide.prec).text) for each in (theory.rho, a, b / law.denominator)
        )
        form = exact_text(a) and f"{text(theory.rho)} + 1/({text(a)} - ({text(b)})*"
        slowest, fastest = self._row(law.value(0)), self._row(law.value(-1))
        for index, (value, _) in enumerate(law.exact_atoms()):
            if not first <= index < last:
                yield (slowest if index < first else fastest)._replace(at=str(value))
                continue
            with localcontext(wide):
                u = top - slope * law.values[index]
                rate = rho + 1 / u if u * 10**10 > top else Decimal("NaN")
                margin = rate.scaleb(-self.digits - 15)
                low, high = narrow.plus(rate - margin), narrow.plus(rate + margin)
            if low == high:
                yield Row(str(value), form and f"{form}{value})", str(high).lower())
            else:
                yield self._row(law.value(index))

    @cached_property
    def _split(self) -> dict[str, sp.Expr]:
        theory = self._problem.theory
        A = self._curves.local("A", self._root.near).xreplace({LAMBDA: self._lam}) if self._lam != 0 else 0
        setup = surd(theory.K / (theory.K3 + theory.xi(A)))
        capacity = theory.d * theory.rho  # all work is served once, whatever the rate
        idle = theory.slowness == 0 and sign(theory.xi(A) + theory.EZ) == 0
        return {
            "setup": setup,
            "holding": sp.S.Zero if idle else surd(self._cost - setup - capacity),
            "capacity": capacity,
        }

    @property
    def split(self) -> dict[str, sp.Expr]:
        """The cost's parts: setup, holding and capacity."""
        return {name: self._public(value, False) for name, value in self._split.items()}

    @cached_property
    def _alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        problem, t, u = self._problem, self._problem.theory, LAMBDA
        cycle = t.cycle_cost(t.EV * u, t.EV2 * u, t.EV * u**2)
        U, T, S = (neat(cycle.diff(u, n).xreplace({u: sp.S.Zero}) / sp.factorial(n)) for n in range(3))
        slowest = sp.oo if problem.r_min is None else 1 / (problem.r_min - t.rho)
        best = minimised(t.slowness, slowest, S, T, U, t.Etau, t.EV)
        assert best.lam is not None
        constant = sp.oo if best.lam == 0 else surd(t.rho + 1 / best.lam)
        law = problem.system.observed
        ends = self._rate(law.low), t.r if law.high is sp.oo else self._rate(law.high)
        options = {"constant": (constant, best.cost, ends[0] == ends[1] or problem.cap == 0)}
        options["maximum"] = t.r, neat(t.K1 / t.K3), ends[0] == t.r or problem.cap == 0
        return {
            name: {"rate": rate, "cost": cost, "saving": sp.S.Zero if same else cost - self._cost}
            for name, (rate, cost, same) in options.items()
        }

    @property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """The rate, cost and saving against the best "constant" rate, and against always the "maximum"."""
        return {
            name: {key: self._public(x, False) for key, x in row.items()}
            for name, row in self._alternatives.items()
        }

    def __repr__(self) -> str:
        lam, cost = (decimal(each, self.digits).text for each in (self._lam, self._cost))
        return f"Solution(lam={lam}, cost={cost}, method={self.method!r})"

    def _repr_latex_(self) -> str:
        def shown(expr: sp.Expr) -> str:
            digits = decimal(expr, self.digits).text
            short = method_of(expr) == "exact" and len(text(expr)) < 120
            return latex(expr) if expr.is_Integer else rf"{latex(expr) * short} \approx \text{{{digits}}}"

        rows = [
            rf"\lambda_{{\mathrm{{opt}}}} &: {shown(self._lam)}",
            rf"\text{{cost}} &: {shown(self._cost)}",
        ]
        body = r" \\ ".join([*rows, rf"\text{{method}} &: \text{{{self.method}}}"])
        return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
