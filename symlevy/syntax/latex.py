"""Formulas as LaTeX, set as an author would set them."""

from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter

from symlevy.core.special import put, written
from symlevy.core.tidy import ordered_terms
from symlevy.syntax.names import latex_name

RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
_EULER = sp.Dummy(positive=True)


def _raised(body: str, exp: str | None) -> str:
    return body if exp is None else f"{body}^{{{exp}}}"


class Printer(LatexPrinter):
    """Orders sums by falling powers of `variable`."""

    def __init__(self, variable: sp.Symbol | None = None) -> None:
        super().__init__({"mul_symbol": None})
        self._variable = variable

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return "e^{1}" if expr is _EULER else latex_name(expr.name)

    _print_Dummy = _print_Symbol

    def doprint(self, expr: sp.Basic) -> str:
        if any(
            each.name == "e" for each in expr.free_symbols
        ):  # only a power of e then stays the exponential
            expr = put(expr, {sp.E: _EULER})
        return str(super().doprint(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        top = str(fmpz(abs(expr.p)))
        body = top if expr.q == 1 else rf"\frac{{{top}}}{{{fmpz(expr.q)}}}"
        return body if expr.p >= 0 else f"- {body}" if expr.q > 1 else f"-{body}"

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        def key(term: sp.Expr) -> tuple[Any, ...]:
            varying = term.as_independent(self._variable, as_Add=False)[1]
            base, exponent = varying.as_base_exp()
            if varying == 1 or (base == self._variable and exponent.is_Integer):
                return 0, 0 if varying == 1 else -exponent
            return 1, 0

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

    def _print_Sum(self, expr: sp.Sum) -> str:
        heads = "".join(
            rf"\sum_{{{self._print(j)}={self._print(low)}}}^{{{self._print(high)}}} "
            for j, low, high in reversed(expr.limits)
        )
        body = self._print(expr.function)
        return heads + (rf"\left({body}\right)" if expr.function.is_Add or body.startswith("-") else body)


def latex(expr: sp.Basic, variable: sp.Symbol | None = None) -> str:
    return str(Printer(variable).doprint(written(expr)))
