"""Formulas as LaTeX, set as an author would set them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from symlevy.core.special import for_printing, put
from symlevy.core.tidy import ordered_terms
from symlevy.syntax.named import Call, Mean, Name, is_in_names, sides_of, terms_in_order
from symlevy.syntax.names import latex_name

RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
_EULER = sp.Dummy(positive=True)
_MAX_DEPTH = 2


def _raised(body: str, exp: str | None) -> str:
    return body if exp is None else f"{body}^{{{exp}}}"


class Printer(LatexPrinter):
    """Orders sums by falling powers of `variable`."""

    def __init__(self, variable: sp.Symbol | None = None) -> None:
        super().__init__({"mul_symbol": None})
        self._variable = variable
        self._depth = 0  # of the fractions around what is being printed

    @contextmanager
    def _within(self, depth: int) -> Iterator[None]:
        outer, self._depth = self._depth, depth
        try:
            yield
        finally:
            self._depth = outer

    def inline(self, expr: sp.Basic) -> str:
        """With a slash for each fraction."""
        with self._within(_MAX_DEPTH):
            return str(self._print(expr))

    def product(self, factors: Sequence[sp.Expr], bracketed: bool = False) -> str:
        """A sum among them stands in brackets unless it is alone."""
        shown = [
            self.parenthesize(factor, PRECEDENCE["Mul"], strict=True)
            if bracketed or len(factors) > 1
            else self._print(factor)
            for factor in factors
        ]
        for i, factor in enumerate(factors):
            if i < len(factors) - 1 and isinstance(factor, sp.Integral | sp.Sum | sp.Piecewise):
                shown[i] = rf"\left({self._print(factor)}\right)"
        gaps = (
            r" \cdot " if each[0].isdigit() else r" \, " if each.startswith(r"\mathrm{E}") else " "
            for each in shown[1:]
        )
        return "".join(gap + each for gap, each in zip(("", *gaps), shown, strict=False)) or "1"

    def _quotient(self, expr: sp.Expr) -> str:
        """Fractions nest no more than two deep.

        Further in, and for a plain v/2 inside one, a slash stands.
        """
        minus, top, bottom = sides_of(expr)
        slight = len(top) < 3 and len(bottom) == 1 and bottom[0].is_Integer and all(x.is_Symbol for x in top)
        if not bottom:
            body = self.product(top, bracketed=True)
        elif self._depth >= _MAX_DEPTH or (slight and top and (self._depth or expr.has(Name))):
            below = self.product(bottom, bracketed=len(bottom) == 1)
            body = f"{self.product(top, bracketed=True)}/" + (
                rf"\left({below}\right)" if len(bottom) > 1 else below
            )
        elif (
            not top
            and len(bottom) == 1
            and bottom[0].is_Add
            and bottom[0].has(Name)
            and r"\frac" in self._print(bottom[0])
        ):
            body = rf"\left({self._print(bottom[0])}\right)^{{-1}}"
        elif top and isinstance(top[-1], Mean | sp.Integral | sp.Sum):
            with self._within(self._depth + 1):
                front = rf"\frac{{{self.product(top[:-1])}}}{{{self.product(bottom)}}}"
            body = rf"{front} \, {self._print(top[-1])}"
        else:
            with self._within(self._depth + 1):
                body = rf"\frac{{{self.product(top)}}}{{{self.product(bottom)}}}"
        return f"- {body}" if minus else body

    def _print_Mul(self, expr: sp.Expr) -> str:
        as_typed = expr.args[0] is sp.S.One or any(arg.is_Number for arg in expr.args[1:])
        return str(super()._print_Mul(expr)) if as_typed else self._quotient(expr)

    def _print_Pow(self, expr: sp.Pow) -> str:
        if expr.exp.is_Rational and expr.exp < 0:
            return self._quotient(expr)
        if isinstance(expr.base, Name | Call | Mean):
            base = self._print(expr.base)
            return _raised(
                rf"\left({base}\right)"
                if isinstance(expr.base, Name) and ("^" in base or "{E}" in base)
                else base,
                self.inline(expr.exp),
            )
        return str(super()._print_Pow(expr))

    def _helper_print_standard_power(self, expr: sp.Pow, template: str) -> str:
        base = self.parenthesize(expr.base, PRECEDENCE["Pow"])
        return template % (
            rf"\left({base}\right)" if expr.base.is_Symbol and "^" in base else base,
            self.inline(expr.exp),
        )

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        body = f"e^{{{self.inline(expr.args[0])}}}"
        return body if exp is None else _raised(rf"\left({body}\right)", exp)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return "e^{1}" if expr is _EULER else latex_name(expr.name)

    def _print_Float(self, expr: sp.Float) -> str:
        return number(
            str(Decimal(str(expr)).normalize())
            if not 1e-5 < abs(expr) < 1e10
            else f"{Decimal(str(expr)).normalize():f}"
        )

    _print_Dummy = _print_Symbol

    def doprint(self, expr: sp.Basic) -> str:
        if any(
            each.name == "e" for each in expr.free_symbols
        ):  # only a power of e then stays the exponential
            expr = put(expr, {sp.E: _EULER})
        return str(super().doprint(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        top = str(fmpz(abs(expr.p)))
        form = r"\frac{%s}{%s}" if self._depth < _MAX_DEPTH else "%s/%s"
        body = top if expr.q == 1 else form % (top, fmpz(expr.q))
        return body if expr.p >= 0 else f"- {body}" if expr.q > 1 else f"-{body}"

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        def key(term: sp.Expr) -> tuple[Any, ...]:
            varying = term.as_independent(self._variable, as_Add=False)[1]
            base, exponent = varying.as_base_exp()
            if varying == 1 or (base == self._variable and exponent.is_Integer):
                return 0, 0 if varying == 1 else -exponent
            return 1, 0

        if is_in_names(expr):
            return terms_in_order(expr)
        ordered = ordered_terms(expr)
        if self._variable is not None and expr.has(self._variable):
            ordered.sort(key=key)
        positive = [term for term in ordered if not term.could_extract_minus_sign()]
        if positive and (len(ordered) <= 3 or not expr.has(self._variable)):  # 1 − x, not −x + 1
            ordered.remove(positive[0])
            ordered.insert(0, positive[0])
        return ordered

    def call(self, head: str, args: Any, exp: str | None = None) -> str:
        return _raised(rf"{head}\left({', '.join(map(self._print, args))}\right)", exp)

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if isinstance(expr, sp.core.function.AppliedUndef):
            name = expr.name.rstrip("'")
            return self.call(latex_name(name) + expr.name[len(name) :], expr.args, exp)
        body = str(super()._print_Function(expr))
        return body if exp is None else _raised(rf"\left({body}\right)", exp)

    def _print_log(self, expr: sp.log, exp: str | None = None) -> str:
        body = self.call(r"\log", expr.args)
        return body if exp is None else _raised(rf"\left({body}\right)", exp)

    def _print_Max(self, expr: sp.Max, exp: str | None = None) -> str:
        others = [arg for arg in expr.args if arg != 0]
        if len(others) == 1:
            body = rf"\left({self._print(others[0])}\right)^{{+}}"
            return body if exp is None else _raised(rf"\left({body}\right)", exp)
        return self.call(r"\max", expr.args, exp)

    def _print_Min(self, expr: sp.Min, exp: str | None = None) -> str:
        return self.call(r"\min", expr.args, exp)

    def _print_gamma(self, expr: sp.gamma, exp: str | None = None) -> str:
        return self.call(r"\Gamma", expr.args, exp)

    _print_uppergamma = _print_gamma

    def _print_lowergamma(self, expr: sp.lowergamma, exp: str | None = None) -> str:
        return self.call(r"\gamma", expr.args, exp)

    def _operator(self, expr: sp.Function, exp: str | None = None) -> str:
        name = {"beta": "B"}.get(type(expr).__name__, type(expr).__name__)
        return self.call(rf"\operatorname{{{name}}}", expr.args, exp)

    _print_beta = _print_erfc = _print_erf = _operator

    def _print_expint(self, expr: sp.expint, exp: str | None = None) -> str:
        return self.call(rf"\operatorname{{E}}_{{{self._print(expr.args[0])}}}", expr.args[1:], exp)

    def _print_betainc_regularized(self, expr: sp.Function, exp: str | None = None) -> str:
        return self.call(rf"\operatorname{{I}}_{{{self._print(expr.args[3])}}}", expr.args[:2], exp)

    def _print_hyper(self, expr: sp.hyper, exp: str | None = None) -> str:
        return self.call(r"\operatorname{M}", [*expr.ap, *expr.bq, expr.argument], exp)

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        polynomial = Printer(expr.poly.gen).doprint(expr.expr)
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({polynomial}\right)"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {RELATIONS[expr.rel_op]} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return self._joined(expr, "and")

    def _print_Or(self, expr: sp.Or) -> str:
        return self._joined(expr, "or")

    def _joined(self, expr: sp.Basic, word: str) -> str:
        parts = [self._print(a) if a.is_Relational else rf"\left({self._print(a)}\right)" for a in expr.args]
        return rf" \text{{ {word} }} ".join(parts)

    def rows(self, expr: sp.Piecewise) -> list[tuple[sp.Expr, str]]:
        """Each piece with its range. Thresholds x < a, x < b, … on one variable become intervals."""
        *bounded, (last, closing) = expr.args
        conditions = [condition for _, condition in bounded]
        variables = {condition.lhs if isinstance(condition, sp.Lt) else None for condition in conditions}
        if (
            closing is not sp.true
            or len(variables) != 1
            or variables != {self._variable}
            or None in variables
        ):
            return [(p, r"\text{otherwise}" if c is sp.true else self._print(c)) for p, c in expr.args]
        x = self._print(self._variable)
        ends = ["0", *(self._print(condition.rhs) for condition in conditions)]
        rows = [(piece, rf"{ends[i]} \le {x} < {ends[i + 1]}") for i, (piece, _) in enumerate(bounded)]
        return [*rows, (last, rf"{x} \ge {ends[-1]}")]

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        lines = [rf"\displaystyle {self._print(piece)}, & {where}" for piece, where in self.rows(expr)]
        return r"\begin{cases} " + r" \\[2ex] ".join(lines) + r" \end{cases}"

    def _print_Integral(self, expr: sp.Integral) -> str:
        return str(super()._print_Integral(expr)).replace(r"\int\limits", r"\int")

    def _print_Sum(self, expr: sp.Sum) -> str:
        heads = "".join(
            rf"\sum_{{{self._print(j)}={self._print(low)}}}^{{{self._print(high)}}} "
            for j, low, high in reversed(expr.limits)
        )
        body = self._print(expr.function)
        return heads + (rf"\left({body}\right)" if expr.function.is_Add or body.startswith("-") else body)


def latex(expr: sp.Basic, variable: sp.Symbol | None = None, inline: bool = False) -> str:
    """`inline` is for running text, where a fraction takes a slash."""
    printer = Printer(variable)
    with printer._within(_MAX_DEPTH if inline else 0):
        return printer.doprint(for_printing(expr))


def number(digits: str) -> str:
    """A decimal, with any exponent as a power of 10."""
    return r"\infty" if digits == "inf" else re.sub(r"[eE]\+?(-?[0-9]+)", r" \\cdot 10^{\1}", digits)
