"""A derived quantity: one expression that feeds LaTeX, the evaluators and the verifier."""

import keyword
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp
from flint import acb, ctx

from symlevy.core.balls import Ball, Point, accuracy, evaluation_at, inexact
from symlevy.core.estimated import estimated
from symlevy.core.pieces import Curve
from symlevy.core.signs import Digits, bits_for, decimal, enclose, sign, unresolved
from symlevy.core.special import Computed, method_of, put, written
from symlevy.core.symbols import ALPHA, LAMBDA, fresh, names
from symlevy.errors import AccuracyWarning, InputError, shorten, unknown
from symlevy.syntax.latex import latex
from symlevy.syntax.names import QUANTITY_LATEX, canonical, latex_name
from symlevy.syntax.text import brief, text
from symlevy.syntax.values import Value, finite

if TYPE_CHECKING:
    from symlevy.evaluate.program import Task


def lacking(symbols: Iterable[sp.Symbol]) -> InputError:
    missing = sorted(symbols, key=sp.default_sort_key)
    return InputError(
        f"No value is given for {names(missing)}. Give each a number, in the model or as in "
        f"--set {missing[0].name}=1."
    )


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


class Formula:
    """A quantity with its `name`, its `variable` (or None), and the `conditions` under which it holds.

    Get one from `Model.derive`. All symbols are positive.
    """

    def __init__(
        self,
        name: str,
        body: sp.Expr,
        variable: sp.Symbol | None = None,
        *,
        conditions: Iterable[sp.Basic] = (),
        symbols: Iterable[sp.Symbol] = (),
        signed: frozenset[sp.Symbol] = frozenset(),
        parts: Mapping[sp.Symbol, Curve] | None = None,
        display: Callable[[], sp.Expr] | None = None,
        at_zero: sp.Expr | None = None,
    ) -> None:
        self.name, self.conditions = name, list(conditions)
        self._body, self._inner, self._signed, self._at_zero = body, variable, signed, at_zero
        self._parts, self._display = dict(parts or {}), display
        self.generic: list[sp.Basic] = []  # the conditions at whose failure the formula has a limit
        self.rebuilt: Callable[[Mapping[str, sp.Expr]], Formula] | None = None  # from a model with numbers
        self._symbols = {*symbols, *self.parameters}
        self.variable = variable and fresh(variable.name, self._symbols)

    @cached_property
    def _whole(self) -> sp.Expr:
        """Something short with all the symbols and functions of the formula."""
        return self._body.xreplace({key: curve.near(sp.S.Zero) for key, curve in self._parts.items()})

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free symbols other than the variable."""
        free = self._body.free_symbols.union(*(curve.symbols for curve in self._parts.values()))
        return tuple(sorted((each for each in free if not each.is_Dummy), key=lambda each: each.name))

    @property
    def method(self) -> str:
        """ "exact", "certified" or "numeric": how far the values can be trusted."""
        return method_of(self._whole)

    @cached_property
    def _shown(self) -> sp.Expr:
        """The expression in the public variable, with symlevy's own function nodes still in it."""
        parts = {key: curve.expr for key, curve in self._parts.items()} if not self._display else {}
        expr = self._display() if self._display else self._body.xreplace(parts)
        table = {self._inner: self.variable}
        for bound in sp.ordered(expr.atoms(sp.Dummy) - {self._inner}):
            taken = [*self._symbols, *filter(None, table.values())]
            table[bound] = fresh(
                bound.name, taken, positive=True, **({"integer": True} if bound.is_integer else {})
            )
        return put(expr, table)

    @cached_property
    def expr(self) -> sp.Expr:
        """The SymPy expression."""
        return estimated(written(self._shown))

    @property
    def notes(self) -> list[str]:
        """What each function without a closed form stands for."""
        nodes = sp.ordered(self._shown.atoms(Computed))
        return list(dict.fromkeys(f"{n.label} is {n.meaning} ({n.method})" for n in nodes if not n.explicit))

    def latex(self) -> str:
        """The right side, on one line and without dollars."""
        return latex(self._shown, self.variable)

    @property
    def _latex_name(self) -> str:
        long_name = (
            rf"\operatorname{{{self.name}}}" if self.name in ("cdf", "tail", "quantile", "moment") else None
        )
        head = QUANTITY_LATEX.get(self.name) or long_name or latex_name(self.name)
        return f"{head}({latex(self.variable)})" if self.variable else head

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex_name} = {self.latex()}$"

    def __repr__(self) -> str:
        return f"{self.name}{f'({self.variable})' if self.variable else ''} = {text(self._shown)}"

    def _near(self, x: sp.Expr | None) -> sp.Expr:
        """The expression that is right at x, still in the inner variable."""
        if x is None or x.free_symbols:
            return self._body.xreplace({key: curve.expr for key, curve in self._parts.items()})
        if x == 0 and self._at_zero is not None:
            return self._at_zero
        return self._body.xreplace({k: sp.S.Zero if x == 0 else c.near(x) for k, c in self._parts.items()})

    def _check_argument(self, x: sp.Expr) -> None:
        real = x.as_real_imag()[0] if x.has(sp.I) else x
        if x.has(sp.I) and self._inner is not ALPHA:
            raise InputError(f"{self.name} takes real arguments, but got {shorten(x)}.")
        if not real.free_symbols and sign(real) < 0:
            raise InputError(f"The argument of {self.name} is {brief(real)}. Give one that is at least 0.")
        if self.name == "quantile" and not x.free_symbols and sign(x - 1) >= 0:
            raise InputError(f"The argument of quantile is {brief(x)}. Give a probability below 1.")

    def _values(self, given: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        """Keyword arguments by symbol. Python's own words may have a trailing underscore: lambda_."""
        known, values = {each.name: each for each in self._symbols}, {}
        for key, value in given.items():
            name = canonical(key[:-1] if keyword.iskeyword(key[:-1]) and key.endswith("_") else key)
            if name not in known:
                raise unknown("parameter", key, known or ["none: this formula has no symbols"])
            values[known[name]] = value
        if missing := set(self.parameters) - values.keys():
            raise InputError(
                f"{self.name} needs values for {names(missing)}. Pass them as keyword arguments."
            )
        return values

    def _argument(self, args: tuple[Any, ...]) -> Any:
        if len(args) != (self.variable is not None):
            wanted = f"one argument, {self.variable}" if self.variable else "no positional argument"
            raise InputError(f"{self.name} takes {wanted}. Pass parameters by keyword.")
        return args[0] if args else 0

    def _broken(self, condition: sp.Basic) -> InputError:
        return InputError(f"{self.name} holds only where {text(condition)}. Give values that satisfy this.")

    def _conditions_on(self, symbols: Iterable[sp.Symbol]) -> list[sp.Basic]:
        given = set(symbols)
        signs = [sp.Ge(each, 0, evaluate=False) for each in sp.ordered(given - self._signed)]
        return [*signs, *(c for c in self.conditions if c.free_symbols <= given and c not in self.generic)]

    def _enclose(self, point: Point, bits: int) -> Ball:
        """Where the formula divides by 0, the model with these numbers gives its limit."""
        x, given = point.get(self._inner), {name: point[name] for name in self.parameters}
        try:
            if not any(evaluation_at(point).truth(c) is False for c in self.generic):
                return enclose(self._near(x), point, bits)
        except InputError:
            if self.rebuilt is None or not given:
                raise
        assert self.rebuilt is not None
        limit = self.rebuilt({name.name: value for name, value in given.items()})
        return enclose(limit._near(x), {} if x is None else {limit._inner: x}, bits)

    def _digits(self, x: sp.Expr | None, digits: int) -> Digits:
        """The value as a decimal string, for a formula with no free parameter."""
        if self.parameters:
            raise lacking(self.parameters)
        if x is not None:
            self._check_argument(x)
        return decimal(self._near(x), digits, {} if x is None else {self._inner: x})

    @cached_property
    def _task(self) -> "Task":
        from symlevy.evaluate.program import Task

        variable = self._inner or LAMBDA
        return Task(self._body, variable, self.parameters, self._parts, self._at_zero, False, self._signed)

    @cached_property
    def _floats(self) -> dict[bool, Any]:
        """An evaluator for real arguments and one for complex. Each compiles on first use."""
        from dataclasses import replace

        from symlevy.evaluate.floats import Floats

        tasks = {kind: replace(self._task, complex_argument=kind) for kind in (False, True)}
        estimate = self.method == "numeric"
        return {
            kind: Floats(task, lambda point: self._enclose(point, 56), estimate)
            for kind, task in tasks.items()
        }

    def _estimate(self, x: Any, parameters: Sequence[Any] = ()) -> tuple[Any, Any]:
        """Values and absolute errors on an array."""
        import numpy as np

        # An estimate that was made in floats gains nothing from a second try in balls.
        final = self.method == "numeric" and not self._whole.has(sp.Integral, sp.Sum)
        value, error = self._floats[np.iscomplexobj(x)].with_error(x, parameters, np.inf if final else 0)
        return value, error

    def numpy(self) -> Callable[..., Any]:
        """A vectorised function of the variable. Parameters are keyword arguments, and all broadcast."""
        import numpy as np

        from symlevy.evaluate.floats import holds, numbers

        def evaluate(*args: Any, **given: Any) -> Any:
            x = numbers(self._argument(args), f"The argument of {self.name}", self._inner is ALPHA)
            values = {name: numbers(value, name.name) for name, value in self._values(given).items()}
            try:
                np.broadcast_shapes(x.shape, *(value.shape for value in values.values()))
            except ValueError:
                raise InputError(f"The arguments of {self.name} have shapes that do not broadcast.") from None
            for end in (x.real.min(initial=0), x.real.max(initial=0) if self.name == "quantile" else 0):
                if end:
                    self._check_argument(finite(float(end), f"The argument of {self.name}"))
            for condition in self._conditions_on(values):
                if not np.all(holds(condition, {name: values[name] for name in condition.free_symbols})):
                    raise self._broken(condition)
            evaluator, own = self._floats[np.iscomplexobj(x)], [values[name] for name in self.parameters]
            if self.method != "numeric":
                return evaluator(x, *own)[()]
            value, error = self._estimate(x, own)
            if np.any(lost := ~(error < np.abs(value) / 2) & (error != 0) & np.isfinite(x)):
                raise unresolved(float(np.abs(value[lost][0])), float(error[lost][0]))
            if np.any(error > 1e-6 * np.abs(value) + 1e-25):
                message = (
                    f"{self.name} is a numerical estimate, here with an error of up to {error.max():.0e}."
                )
                warnings.warn(message, AccuracyWarning, stacklevel=2)
            return value[()]

        return evaluate

    def mpmath(self, digits: int | None = None) -> Callable[..., Any]:
        """A function of scalars whose result has `digits` right digits (by default, mpmath's current number).

        A numerical estimate that falls short warns, and says how many digits it reached.
        """

        def evaluate(*args: Any, **given: Any) -> Any:
            wanted = mpmath.mp.dps if digits is None else digits
            bits = bits_for(wanted)
            x = _exact_argument(self._argument(args), f"The argument of {self.name}")
            self._check_argument(x)
            point = {name: _exact_argument(value, name.name) for name, value in self._values(given).items()}
            with ctx.workprec(bits + 64):
                for condition in self._conditions_on(point):
                    if evaluation_at(point).truth(condition) is False:
                        raise self._broken(condition)
            value = self._enclose(point | ({self._inner: x} if self._inner else {}), bits)
            if accuracy(value) < 2:
                raise unresolved(float(abs(value).mid()), float(value.rad()))
            if accuracy(value) < bits - 12:
                reached = accuracy(value) * 3 // 10
                message = f"{self.name} is a numerical estimate with {reached} right digits, not {wanted}."
                warnings.warn(message, AccuracyWarning, stacklevel=2)
            return _to_mpmath(value, bits)

        return evaluate

    def _at(self, value: Value) -> "Formula":
        """The constant that the formula is at one argument."""
        if self._inner is None:
            raise InputError(f"{self.name} is a constant, and takes no argument.")
        x = finite(value, f"The argument of {self.name}")
        self._check_argument(x)
        body = self._near(x).xreplace({self._inner: x})
        constant = Formula(
            self.name, body, conditions=self.conditions, symbols=self._symbols, signed=self._signed
        )
        constant.generic, rebuilt = self.generic, self.rebuilt
        constant.rebuilt = rebuilt and (
            lambda values: rebuilt(values)._at(x.subs({s: values[s.name] for s in x.free_symbols}))
        )
        return constant
