"""A formula as a function that users call. Both kinds pickle."""

import keyword
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp
from flint import acb, ctx

from symlevy.core.balls import Ball, accuracy, evaluation_at, inexact
from symlevy.core.digits import bits_for
from symlevy.core.enclosures import unresolved
from symlevy.core.exclusive import turn
from symlevy.core.symbols import ALPHA, names
from symlevy.errors import AccuracyWarning, InputError, unknown
from symlevy.syntax.names import canonical
from symlevy.syntax.text import brief, text
from symlevy.syntax.values import finite

if TYPE_CHECKING:
    from symlevy.quantities.formula import Formula


_UNDERFLOW = 1e-25  # beside values this much greater in the same array, an estimate is 0, with a warning


def keyword_name(key: str) -> str:
    """Python's own words may have a trailing underscore: lambda_."""
    return key[:-1] if key.endswith("_") and keyword.iskeyword(key[:-1]) else key


@dataclass(frozen=True)
class _Function:
    formula: "Formula"

    @property
    def __name__(self) -> str:
        return self.formula.name

    def _argument(self, args: tuple[Any, ...]) -> Any:
        variable = self.formula.variable
        if len(args) != (variable is not None):
            wanted = f"one argument, {variable}" if variable else "no positional argument"
            raise InputError(f"{self.formula.name} takes {wanted}. Pass parameters by keyword.")
        return args[0] if args else 0

    def _values(self, given: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        known, values = {each.name: each for each in self.formula.symbols}, {}
        for key, value in given.items():
            if (name := canonical(keyword_name(key))) not in known:
                raise unknown("parameter", key, known or ["none: this formula has no symbols"])
            values[known[name]] = value
        if missing := set(self.formula.unknowns) - values.keys():
            raise InputError(
                f"{self.formula.name} needs values for {names(missing)}. Pass them as keyword arguments."
            )
        return values

    def _conditions(self, symbols: Iterable[sp.Symbol]) -> list[sp.Basic]:
        formula, given = self.formula, set(symbols)
        signs = [sp.Ge(each, 0, evaluate=False) for each in sp.ordered(given - formula.signed)]
        removable = formula.generic if formula.limits else []
        return [*signs, *(c for c in formula.holds if c.free_symbols <= given and c not in removable)]

    def _broken(self, condition: sp.Basic) -> InputError:
        return InputError(
            f"{self.formula.name} holds only where {text(condition)}. Give values that satisfy this."
        )


class NumpyFunction(_Function):
    def __call__(self, *args: Any, **given: Any) -> Any:
        import numpy as np

        from symlevy.evaluate.floats import holds, numbers

        formula, what = self.formula, f"The argument of {self.formula.name}"
        x = numbers(self._argument(args), what, formula.inner == ALPHA)
        values = {name: numbers(value, name.name) for name, value in self._values(given).items()}
        try:
            np.broadcast_shapes(x.shape, *(value.shape for value in values.values()))
        except ValueError:
            raise InputError(f"The arguments of {formula.name} have shapes that do not broadcast.") from None
        with turn():
            for end in (
                x.real.min(initial=0),
                x.real.max(initial=0) if formula.quantity.below is not sp.oo else 0,
            ):
                if end:
                    formula.check_argument(finite(float(end), what))
            for condition in self._conditions(values):
                if not np.all(holds(condition, {name: values[name] for name in condition.free_symbols})):
                    raise self._broken(condition)
            own = [values[name] for name in formula.unknowns]
            if formula.method != "numeric":
                return formula.floats[np.iscomplexobj(x)](x, *own)[()]
            value, error = formula.estimate(x, own)
        lost = ~(error < np.abs(value) / 2) & (error != 0) & np.isfinite(x)
        if np.any(vanished := lost & (error < _UNDERFLOW * np.abs(value[~lost]).max(initial=0))):
            value, lost = np.where(vanished, 0, value), lost & ~vanished
        if np.any(lost):
            raise unresolved(float(np.abs(value[lost][0])), float(error[lost][0]))
        if np.any(error > 1e-6 * np.abs(value)):
            message = (
                f"{formula.name} is a numerical estimate, here with an error of up to {error.max():.0e}."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return value[()]


def _to_mpmath(value: Ball, bits: int) -> Any:
    with ctx.workprec(bits):
        value = inexact(value)
    if isinstance(value, acb):
        return mpmath.mp.make_mpc(tuple(_to_mpmath(part, bits)._mpf_ for part in (value.real, value.imag)))
    if not value.is_finite():
        return mpmath.inf
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, value.mid().man_exp()), bits, "n"))


def _exact_argument(value: Any, what: str) -> sp.Expr:
    if isinstance(value, complex | mpmath.mpc):
        return _exact_argument(value.real, what) + sp.I * _exact_argument(value.imag, what)
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return sp.Rational(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    number = finite(value, what)
    if number.free_symbols:
        raise InputError(f"{what} is {brief(number)}. Give a number.")
    return number


@dataclass(frozen=True)
class MpmathFunction(_Function):
    digits: int | None

    def __call__(self, *args: Any, **given: Any) -> Any:
        formula = self.formula
        with turn():
            wanted = mpmath.mp.dps if self.digits is None else self.digits
            bits, x = (
                bits_for(wanted),
                _exact_argument(self._argument(args), f"The argument of {formula.name}"),
            )
            formula.check_argument(x)
            point = {name: _exact_argument(value, name.name) for name, value in self._values(given).items()}
            with ctx.workprec(bits + 64):
                for condition in self._conditions(point):
                    if evaluation_at(point).truth(condition) is False:
                        raise self._broken(condition)
            value = formula.enclosure(point | ({formula.inner: x} if formula.inner else {}), bits)
            if accuracy(value) < 2:
                raise unresolved(float(abs(value).mid()), float(value.rad()))
            if accuracy(value) < bits - 12:
                reached = accuracy(value) * 3 // 10
                message = f"{formula.name} is a numerical estimate with {reached} right digits, not {wanted}."
                warnings.warn(message, AccuracyWarning, stacklevel=2)
            return _to_mpmath(value, bits)
