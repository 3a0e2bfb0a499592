"""The optimum of a model with numbers, as users get it."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy as sp

from symlevy.control.answer import Answer
from symlevy.control.optimum import Optimum
from symlevy.control.policy import Policy
from symlevy.core.digits import decimal, decimal_or_bound
from symlevy.core.estimated import for_users
from symlevy.core.exclusive import exclusive
from symlevy.core.special import method_of
from symlevy.syntax.latex import latex
from symlevy.syntax.names import latex_name
from symlevy.syntax.text import text
from symlevy.syntax.values import Value, finite


@exclusive
class Solution:
    """`lam`, `cost` and `rate(v)` are exact SymPy numbers if `method` is "exact", and otherwise floats.

    G is flat below half the least value of V, so its minimiser need not be unique. `lam` is the root of H.
    """

    def __init__(self, answer: Answer, digits: int, recipe: Callable[[], Answer]) -> None:
        """`recipe` pickles, and solves the model again in another process if more is asked there."""
        self.digits, self._recipe, self.method = digits, recipe, answer.method
        vars(self)["answer"] = answer

    @cached_property
    def answer(self) -> Answer:
        return self._recipe()

    @property
    def optimum(self) -> Optimum:
        return self.answer.optimum

    @property
    def policy(self) -> Policy:
        return self.answer.policy

    def __getstate__(self) -> dict[str, Any]:
        floats = {"lam": self.lam, "cost": self.cost} if self.method != "exact" else {}
        return {"digits": self.digits, "_recipe": self._recipe, "method": self.method, **floats}

    def _public(self, expr: sp.Expr, chief: bool = True) -> sp.Expr:
        """A figure beside the result is nan if it cannot be told from 0."""
        if method_of(expr) == "exact":
            return for_users(expr)
        digits = (decimal if chief else decimal_or_bound)(expr, self.digits)
        if not digits.reached:
            return sp.nan
        # Python reads no long string as an integer, so the digits go by way of a ratio.
        return sp.Float(sp.Rational(*Decimal(digits.text).as_integer_ratio()), digits.reached)

    @cached_property
    def lam(self) -> sp.Expr | None:
        return None if self.answer.lam is None else self._public(self.answer.lam, chief=False)

    @cached_property
    def cost(self) -> sp.Expr:
        """The least long-run cost per unit of time."""
        return self._public(self.answer.cost, chief=self.attained)

    @property
    def error(self) -> float | None:
        """If `method` is "numeric", an estimate of the absolute error of `cost` and of `lam`."""
        chief = [value for value in (self.answer.cost, self.answer.lam) if value is not None]
        errors = (float(decimal_or_bound(value, self.digits).error or 0) for value in chief)
        return max(errors) if self.method == "numeric" else None

    @property
    def over(self) -> dict[str, sp.Expr]:
        """The best value of the off rule's parameter, if `solve` was asked for it."""
        return {name: self._public(value, False) for name, value in self.answer.over.items()}

    @property
    def ties(self) -> list[sp.Expr]:
        """The other values of that parameter whose cost is the same, or cannot be told from it."""
        return self.answer.ties

    @property
    def attained(self) -> bool:
        """False if the cost is only a limit, at an open end of that parameter's range."""
        return self.answer.attained

    @property
    def notes(self) -> list[str]:
        """Rates that are never worth using, and what a search over the off rule proves."""
        return self.answer.notes

    def rate(self, v: Value) -> sp.Expr:
        """The optimal rate when the workload v is seen, or v jobs if the count is."""
        return self._public(self.answer.rate(finite(v, "The point at which the rate is asked")))

    @property
    def split(self) -> dict[str, sp.Expr]:
        """The cost's parts: setup, holding and capacity, and running and idle if the model has them."""
        return {name: self._public(value, False) for name, value in self.answer.split.items()}

    @property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """The rate, cost and saving against the best "constant" rate, and against always the "maximum"."""
        rows = self.answer.alternatives.items()
        return {name: {key: self._public(x, False) for key, x in row.items()} for name, row in rows}

    def _chief(self) -> dict[str, sp.Expr]:
        values = {"lam": self.answer.lam, "cost": self.answer.cost, **self.answer.over}
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        values = "".join(
            f"{name}={decimal_or_bound(x, self.digits).text}, " for name, x in self._chief().items()
        )
        return f"Solution({values}method={self.method!r})"

    def _repr_latex_(self) -> str:
        def shown(expr: sp.Expr) -> str:
            closed = latex(expr) if method_of(expr) == "exact" and len(text(expr)) < 120 else ""
            return (
                closed
                if expr.is_Integer
                else rf"{closed} \approx \text{{{decimal_or_bound(expr, self.digits).text}}}"
            )

        heads = {"lam": r"\lambda_{\mathrm{opt}}"}
        rows = [
            heads.get(name, rf"\text{{{name}}}" if name == "cost" else latex_name(name)) + f" &: {shown(x)}"
            for name, x in self._chief().items()
        ]
        body = r" \\ ".join([*rows, rf"\text{{method}} &: \text{{{self.method}}}"])
        return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
