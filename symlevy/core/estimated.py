"""Expressions as users get them: `evalf` invents no digits, and `lambdify` says what it cannot run."""

from typing import Any

import mpmath
import sympy as sp

from symlevy.core.balls import accuracy, inexact
from symlevy.core.enclosures import enclose, unresolved
from symlevy.core.exclusive import turn
from symlevy.core.special import Computed, NotForLambdify, method_of, put, written


class Estimated(NotForLambdify, sp.Function):
    """Its argument. SymPy would pad each estimate in it with zeros, so `evalf` goes through balls."""

    nargs = 1
    is_real = stands_for_argument = True

    @classmethod
    def eval(cls, expr: sp.Expr) -> sp.Expr | None:
        estimate = any(node.method == "numeric" for node in expr.atoms(Computed))
        return None if estimate or (not expr.free_symbols and method_of(expr) == "numeric") else expr

    @classmethod
    def _should_evalf(cls, arg: sp.Expr) -> int:
        return -1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Estimated(self.args[0].diff(symbol))

    def _right_bits(self, prec: int) -> tuple[Any, int]:
        with turn():
            value = inexact(enclose(self.args[0], bits=prec))
        if accuracy(value) < 4:
            raise unresolved(float(value.mid()), float(value.rad()))
        return mpmath.libmp.from_man_exp(*map(int, value.mid().man_exp())), min(prec, accuracy(value) - 1)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value, bits = self._right_bits(prec)
        return sp.Float(value, precision=max(bits, 4))

    def evalf(self, n: int = 15, subs: Any = None, *args: Any, **options: Any) -> sp.Expr:
        """The value, to as many of `n` digits as are right."""
        known = self.subs(
            {name: sp.Rational(x) if isinstance(x, float) else x for name, x in (subs or {}).items()}
        )
        if not isinstance(known, Estimated):
            return known.evalf(n)
        value = known._eval_evalf(mpmath.libmp.dps_to_prec(n))
        return known if value is None else value

    n = evalf

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left({printer._print(self.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")


def _evalf(node: Estimated, prec: int, options: dict[str, Any]) -> tuple[Any, None, int, None]:
    """Inside a larger expression, SymPy carries the number of right bits along."""
    known = node.subs(options.get("subs", {}))
    if known.free_symbols or not isinstance(known, Estimated):
        raise NotImplementedError
    value, bits = known._right_bits(prec)
    return value or None, None, bits, None


class ComplexRootOf(NotForLambdify, sp.CRootOf):
    """SymPy's own in all but its message for `lambdify`. The same name gives the same hash."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.CRootOf) and (self.poly, self.index) == (other.poly, other.index)

    __hash__ = sp.CRootOf.__hash__


def for_users(expr: sp.Expr) -> sp.Expr:
    expr = written(expr)
    expr = put(expr, {root: ComplexRootOf._new(root.poly, root.index) for root in expr.atoms(sp.CRootOf)})
    if not sp.core.evalf.evalf_table:
        sp.core.evalf._create_evalf_table()
    sp.core.evalf.evalf_table[Estimated] = _evalf
    return Estimated(expr)
