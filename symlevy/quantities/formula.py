"""A derived quantity: one expression that feeds LaTeX, the evaluators and the verifier."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import sympy as sp

from symlevy.core.balls import Ball, Point, evaluation_at
from symlevy.core.calculus import right_derivative
from symlevy.core.digits import Digits, decimal
from symlevy.core.enclosures import enclose
from symlevy.core.estimated import for_users
from symlevy.core.exclusive import exclusive
from symlevy.core.gather import polished
from symlevy.core.pieces import Curve
from symlevy.core.signs import holds
from symlevy.core.special import Computed, method_of, put
from symlevy.core.symbols import ALPHA, LAMBDA, fresh, lacking
from symlevy.errors import InputError, shorten, unknown
from symlevy.quantities.evaluators import MpmathFunction, NumpyFunction, keyword_name
from symlevy.quantities.line import Line
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.latex import latex
from symlevy.syntax.names import canonical, latex_name
from symlevy.syntax.text import brief, text
from symlevy.syntax.values import Value, exact, finite

if TYPE_CHECKING:
    from symlevy.evaluate.floats import Floats
    from symlevy.evaluate.program import Task


class Recipe(Protocol):
    """Makes the formula again: in another process, with values for some symbols, or at one argument."""

    def __call__(self) -> "Formula": ...

    def given(self, values: Mapping[str, sp.Expr]) -> "Recipe": ...

    def placed(self, at: sp.Expr) -> "Recipe": ...


@dataclass(frozen=True)
class _Derivative:
    """Values that are given later are put in after differentiating."""

    of: Recipe
    name: str
    order: int
    values: tuple[tuple[str, sp.Expr], ...] = ()
    at: sp.Expr | None = None

    def __call__(self) -> "Formula":
        made = self.of().diff(self.name, self.order).with_values(dict(self.values))
        made = made if self.at is None else made.constant_at(self.at)
        made.recipe, made.limits = self, False
        return made

    def given(self, values: Mapping[str, sp.Expr]) -> Recipe:
        return replace(self, values=(*self.values, *values.items()))

    def placed(self, at: sp.Expr) -> Recipe:
        return replace(self, at=at)


def _follow(recipe: Recipe) -> "Formula":
    return recipe()


@exclusive
class Formula:
    """A quantity with its `name`, its `variable` (or None), and the `conditions` under which it holds.

    Get one from `Model.derive`. All symbols are positive. Inside, the argument is the dummy `inner` and the
    parameters are `unknowns`, and `body` may hold the placeholders of `parts`.
    """

    def __init__(
        self,
        quantity: Quantity,
        body: sp.Expr,
        variable: sp.Symbol | None = None,
        *,
        symbols: Iterable[sp.Symbol] = (),
        signed: frozenset[sp.Symbol] = frozenset(),
        parts: Mapping[sp.Symbol, Curve] | None = None,
        display: Callable[[bool], sp.Expr] | None = None,
        at_zero: sp.Expr | None = None,
        at_number: Callable[[sp.Expr], sp.Expr] | None = None,
    ) -> None:
        """`at_number` gives a body that is right at one exact argument, where that is better than `body`."""
        self.quantity, self.name, self.body, self.inner = quantity, quantity.name, body, variable
        self.signed, self.parts, self._at_zero = signed, dict(parts or {}), at_zero
        self._display, self._erlang, self._at_number = display, False, at_number
        self.holds: list[sp.Basic] = []
        self.generic: list[sp.Basic] = []  # the conditions at whose failure the formula has a limit
        self.originals: Mapping[str, sp.Symbol] = {}  # the user's own symbols, by name
        self.recipe: Recipe | None = None
        self.lines: Callable[[], list[Line]] | None = None  # it in names, after those that it rests on
        self.limits = True  # whether the recipe gives those limits
        self.symbols = {*symbols, *self.unknowns}
        self.variable = variable and fresh(variable.name, self.symbols)

    def __reduce__(self) -> tuple[Any, ...]:
        return _follow, (self.recipe,)

    def __copy__(self) -> "Formula":
        return self._like(
            self.body,
            self.inner,
            parts=self.parts,
            display=self._display,
            at_zero=self._at_zero,
            at_number=self._at_number,
        )

    def _like(
        self, body: sp.Expr, variable: sp.Symbol | None, quantity: Quantity | None = None, **options: Any
    ) -> "Formula":
        other = Formula(
            quantity or self.quantity, body, variable, symbols=self.symbols, signed=self.signed, **options
        )
        other.holds, other.generic, other.originals = self.holds, self.generic, self.originals
        return other

    def in_erlang_terms(self) -> "Formula":
        self._erlang = True
        return self

    @cached_property
    def sample(self) -> sp.Expr:
        """Something short with all the symbols and functions of the formula."""
        return self.body.xreplace({key: curve.near(sp.S.Zero) for key, curve in self.parts.items()})

    @cached_property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        free = self.body.free_symbols.union(*(curve.symbols for curve in self.parts.values()))
        return tuple(sorted((each for each in free if not each.is_Dummy), key=lambda each: each.name))

    def _theirs(self, expr: sp.Basic) -> sp.Basic:
        """With the symbols that the user passed in."""
        return put(expr, {x: self.originals[x.name] for x in self.symbols if x.name in self.originals})

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free symbols other than the variable."""
        return tuple(map(self._theirs, self.unknowns))

    @property
    def conditions(self) -> list[sp.Basic]:
        return list(map(self._theirs, self.holds))

    @property
    def method(self) -> str:
        """ "exact", "certified" or "numeric": how far the values can be trusted."""
        return method_of(self.sample)

    def in_public(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the public variable, and with a name of its own for each bound one."""
        table = {self.inner: self.variable}
        for bound in sp.ordered(expr.atoms(sp.Dummy) - {self.inner}):
            taken = [*self.symbols, *filter(None, table.values())]
            table[bound] = fresh(
                bound.name, taken, positive=True, **({"integer": True} if bound.is_integer else {})
            )
        return put(expr, table)

    @cached_property
    def shown(self) -> sp.Expr:
        """The whole expression, with symlevy's own function nodes still in it."""
        whole = self.in_public(self._display(self._erlang) if self._display else self.near(None))
        return polished(whole, self.variable, self.holds)

    @cached_property
    def expr(self) -> sp.Expr:
        """The SymPy expression."""
        return for_users(self._theirs(self.shown))

    @property
    def notes(self) -> list[str]:
        """What each function without a closed form stands for."""
        nodes = sp.ordered(self.shown.atoms(Computed))
        return list(dict.fromkeys(f"{n.label} is {n.meaning} ({n.method})" for n in nodes if not n.explicit))

    def latex(self) -> str:
        """The right side, on one line and without dollars."""
        return latex(self.shown, self.variable)

    @property
    def head(self) -> str:
        """The left side in LaTeX."""
        return f"{self.quantity.latex}({latex(self.variable)})" if self.variable else self.quantity.latex

    def _repr_latex_(self) -> str:
        rows = [line.row() for line in self.lines()] if self.lines else [f"{self.head} = {self.latex()}"]
        body = (
            rows[0]
            if len(rows) == 1
            else r"\begin{aligned} & " + r" \\[1ex] & ".join(rows) + r" \end{aligned}"
        )
        return rf"$\displaystyle {body}$"

    def __repr__(self) -> str:
        return f"{self.name}{f'({self.variable})' if self.variable else ''} = {text(self.shown)}"

    def near(self, x: sp.Expr | None) -> sp.Expr:
        """The expression that is right at x, or everywhere, still in the inner variable."""
        if x is None or x.free_symbols:
            return self.body.xreplace({key: curve.expr for key, curve in self.parts.items()})
        if x == 0 and self._at_zero is not None:
            return self._at_zero
        if self._at_number is not None and x != 0:
            return self._at_number(x)
        return self.body.xreplace({k: sp.S.Zero if x == 0 else c.near(x) for k, c in self.parts.items()})

    def check_argument(self, x: sp.Expr) -> None:
        real = x.as_real_imag()[0] if x.has(sp.I) else x
        if x.has(sp.I) and self.inner != ALPHA:
            raise InputError(f"{self.name} takes real arguments, but got {shorten(x)}.")
        if not real.free_symbols and holds(real, "<"):
            raise InputError(f"The argument of {self.name} is {brief(real)}. Give one that is at least 0.")
        if self.quantity.below is not sp.oo and not x.free_symbols and holds(x, ">=", self.quantity.below):
            raise InputError(f"The argument of {self.name} is {brief(x)}. Give a probability below 1.")

    def enclosure(self, point: Point, bits: int) -> Ball:
        """Where the formula divides by 0, the model with these numbers gives its limit."""
        x, given = point.get(self.inner), {name.name: point[name] for name in self.unknowns}
        try:
            if not (self.limits and any(evaluation_at(point).truth(c) is False for c in self.generic)):
                return enclose(self.near(x), point, bits)
        except InputError:
            if not (self.limits and self.recipe and given):
                raise
        assert self.recipe is not None
        limit = self.recipe.given(given)()
        return enclose(limit.near(x), {} if x is None else {limit.inner: x}, bits)

    def digits(self, x: sp.Expr | None, digits: int) -> Digits:
        """The value as a decimal string, for a formula with no free parameter."""
        if self.unknowns:
            raise lacking(self.unknowns)
        if x is not None:
            self.check_argument(x)
        return decimal(self.near(x), digits, {} if x is None else {self.inner: x})

    @cached_property
    def task(self) -> "Task":
        from symlevy.evaluate.program import Task

        return Task(
            self.body, self.inner or LAMBDA, self.unknowns, self.parts, self._at_zero, False, self.signed
        )

    @cached_property
    def floats(self) -> dict[bool, "Floats"]:
        """An evaluator for real arguments and one for complex. Each compiles on first use."""
        from symlevy.evaluate.floats import Floats

        tasks = {kind: replace(self.task, complex_argument=kind) for kind in (False, True)}
        estimate = self.method == "numeric"
        return {
            kind: Floats(task, lambda point: self.enclosure(point, 56), estimate)
            for kind, task in tasks.items()
        }

    def estimate(self, x: Any, parameters: Sequence[Any] = ()) -> tuple[Any, Any]:
        """Values and absolute errors on an array."""
        import numpy as np

        # An estimate that was made in floats gains nothing from a second try in balls.
        final = self.method == "numeric" and not self.sample.has(sp.Integral, sp.Sum)
        return self.floats[np.iscomplexobj(x)].with_error(x, parameters, np.inf if final else 0)

    def numpy(self) -> NumpyFunction:
        """A vectorised function of the variable. Parameters are keyword arguments, and all broadcast."""
        return NumpyFunction(self)

    def mpmath(self, digits: int | None = None) -> MpmathFunction:
        """A function of scalars whose result has `digits` right digits (by default, mpmath's current number).

        A numerical estimate that falls short warns, and says how many digits it reached.
        """
        return MpmathFunction(self, digits)

    def constant_at(self, value: Value) -> "Formula":
        """The constant that the formula is at one argument."""
        if self.inner is None:
            raise InputError(f"{self.name} is a constant, and takes no argument.")
        x = finite(value, f"The argument of {self.name}")
        self.check_argument(x)
        return self._like(self.near(x).xreplace({self.inner: x}), None)

    def _symbol(self, name: str | sp.Symbol) -> sp.Symbol:
        """The inner symbol of that name."""
        known = {each.name: each for each in self.symbols} | (
            {self.variable.name: self.inner} if self.variable else {}
        )
        if (key := canonical(keyword_name(str(name)))) not in known:
            raise unknown("symbol", name, known or ["none: this formula has no symbols"])
        return known[key]

    def diff(self, name: str | sp.Symbol | None = None, order: int = 1) -> "Formula":
        """The right derivative in a parameter or, by default, in the variable."""
        if not isinstance(order, int) or not 1 <= order <= 12:
            raise InputError(
                f"The order of the derivative is {shorten(order)}. Give a whole number up to 12."
            )
        if name is None and self.variable is None:
            raise InputError(f"{self.name} has no variable. Name the parameter, as in diff('theta').")
        x = self._symbol(name := str(self.variable if name is None else name))
        power = f"^{{{order}}}" if order > 1 else ""
        symbol = rf"\partial_{{{latex_name(x.name)}}}{power} {self.quantity.latex}"
        quantity = Quantity(
            f"d{order if order > 1 else ''}_{self.name}_d_{x.name}",
            symbol,
            self.quantity.derive,
            has_zero=True,
        )
        made = self._like(right_derivative(self.near(None), x, order, self.name), self.inner, quantity)
        made.recipe, made.limits = self.recipe and _Derivative(self.recipe, name, order), False
        return made

    def with_values(self, values: Mapping[str, sp.Expr]) -> "Formula":
        """The same expression with values put in, which takes no limit."""
        table = {self._symbol(name): value for name, value in values.items()}
        made = self._like(put(self.near(None), table), self.inner)
        made.holds = [put(condition, table) for condition in self.holds]
        for condition in made.holds:
            if not condition.free_symbols and evaluation_at().truth(condition) is False:
                raise InputError(
                    f"{self.name} does not hold where {text(condition)} fails. Give other values."
                )
        made.holds, made.generic = [c for c in made.holds if c.free_symbols], []
        return made

    def subs(self, values: Mapping[Any, Value] | None = None, /, **more: Value) -> "Formula":
        """The formula with values, or other formulas, for some parameters or for the variable."""
        given = {self._symbol(key): x for key, x in {**(values or {}), **more}.items()}
        assert self.recipe is not None
        recipe, at = self.recipe, given.pop(self.inner, None)
        recipe = recipe if at is None else recipe.placed(finite(at, f"The argument of {self.name}"))
        made = recipe.given({name.name: exact(x, name.name) for name, x in given.items()})()
        passed = {
            canonical(x.name): x for each in (at, *given.values()) for x in getattr(each, "free_symbols", ())
        }
        if passed:
            made, kept = made.__copy__(), made.recipe
            made.recipe, made.originals = kept, {**made.originals, **passed}
        return made
