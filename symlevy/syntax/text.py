"""Formulas as plain text that SymPy and symlevy both read back."""

from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symlevy.core.digits import decimal
from symlevy.core.special import for_printing
from symlevy.core.tidy import ordered_terms
from symlevy.errors import shorten
from symlevy.syntax.named import is_in_names, sides_of, terms_in_order

_LITERAL = 4000  # Python reads no integer literal of more than 4,300 digits


def integer(value: Any) -> str:
    digits = str(fmpz(value))
    if len(digits) <= _LITERAL:
        return digits
    minus, digits = "-" * (digits[0] == "-"), digits.lstrip("-")
    blocks = [
        f"{digits[max(0, end - _LITERAL) : end].lstrip('0') or 0}*10**{len(digits) - end}"
        for end in range(len(digits), 0, -_LITERAL)
    ]
    return f"{minus}({' + '.join(reversed(blocks))})"


class _Printer(StrPrinter):
    def __init__(self, top: Any) -> None:
        super().__init__()
        self.top = top  # an equation is a == b on its own, and Eq(a, b) inside a formula

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        if is_in_names(expr):
            return terms_in_order(expr)
        terms = ordered_terms(expr)
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        led = [first, *(term for term in terms if term is not first)]
        return led if expr.free_symbols else terms  # r − ρ, not −ρ + r

    def _print_Mul(self, expr: sp.Expr) -> str:
        if not is_in_names(expr):
            return str(super()._print_Mul(expr))
        minus, *sides = sides_of(expr)
        top, bottom = (
            "*".join(self.parenthesize(x, PRECEDENCE["Mul"], True) for x in side) for side in sides
        )
        return "-" * minus + (top or "1") + (f"/({bottom})" if len(sides[1]) > 1 else bottom and f"/{bottom}")

    def _print_Integer(self, expr: sp.Integer) -> str:
        return integer(expr.p)

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"{integer(expr.p)}/{integer(expr.q)}"

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Relational(self, expr: sp.Rel) -> str:
        return (
            f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"
            if expr is self.top
            else str(super()._print_Relational(expr))
        )

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E is a user's symbol

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "oo"


def text(expr: Any) -> str:
    shown = for_printing(expr) if isinstance(expr, sp.Basic) else expr
    return str(_Printer(shown).doprint(shown))


def brief(expr: Any) -> str:
    """A value for a message: exact if that is short, and otherwise its first digits."""
    shown = "inf" if expr is sp.oo else text(expr)
    if len(shown) > 40 and not expr.free_symbols:
        return f"about {decimal(expr, 20).text}"
    return shorten(shown, 80)


def as_given(value: sp.Expr, decimals: bool = False) -> str:
    """A number as its author is likely to have typed it: 17.3, but 1/2 unless it is among `decimals`."""
    if value.is_Rational and value.q > 1 and (decimals or value.q % 5 == 0) and 10**40 % value.q == 0:
        return decimal(value, len(str(abs(value.p))) + 41).text
    return text(value)
