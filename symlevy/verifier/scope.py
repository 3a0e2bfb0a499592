"""What the names in a claim stand for."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symlevy.core.special import GammaP, put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError, shorten
from symlevy.laws.named.gamma import Gamma
from symlevy.quantities.catalogue import QUANTITIES as NAMES
from symlevy.quantities.catalogue import Quantities
from symlevy.syntax import plain
from symlevy.syntax.names import canonical
from symlevy.syntax.reader import Scope
from symlevy.syntax.tex_reader import read_latex
from symlevy.syntax.text import brief

_SPELLINGS = {"K_1": "K1", "K_2": "K2", "K_3": "K3", "C_opt": "cost", "lambda_star": "lambda_max"}
FUNCTIONS = [name for name, each in NAMES.items() if each.is_function]
_VARIABLES = {"lambda", "alpha", "x", "v", "n", "p"}
_LATEX = re.compile(r"[\\$]|[\^_]\{|\^\+(?![\w(])|&\s*=|=\s*&|_[0-9][A-Za-z]")
_MAX_PRIMES = 6


def read_any(text: str, scope: Scope, listed: bool = False) -> tuple[list[Any], list[sp.Basic]]:
    """Plain text or LaTeX, whichever it is. Text with only one-letter names may leave out its *."""
    if _LATEX.search(text):
        return read_latex(text, scope, listed)
    try:
        return (plain.read_list(text, scope) if listed else [plain.read(text, scope)]), []
    except InputError as error:
        if re.search(r"[A-Za-z]{3}|EV|\*|\^\(", text):
            raise
        try:
            return read_latex(text, scope, listed)
        except InputError:
            raise error from None


class ClaimScope(Scope):
    """Definitions come first, then the model's own symbols, then its quantities.

    If `echo`, each name stays a name, so that the claim can be shown as it was understood.
    """

    def __init__(self, quantities: Quantities | None, definitions: Mapping[str, Any], echo: bool) -> None:
        self._quantities, self._echo = quantities, echo
        self._own = dict(quantities.built.names) if quantities else {}
        if quantities and quantities.problem.r_min is not None:
            self._own.setdefault("r_min", quantities.problem.r_min)
        self._definitions: dict[str, tuple[list[str], str]] = {}
        for head, body in definitions.items():
            name, _, rest = canonical(head).replace("\\", "").replace(" ", "").partition("(")
            arguments = rest.removesuffix(")").split(",") if rest else []
            if not all(each.isidentifier() for each in (name, *arguments)) or isinstance(
                body, list | dict | bool
            ):
                raise InputError(f"Cannot define {shorten(head)!r}. Write m = 'mu*rho', or \"f(x)\" = 'x^2'.")
            self._definitions[name] = arguments, str(body)
        self._bound: dict[str, sp.Expr] = {}
        self._open: list[str] = []
        self.conditions: list[sp.Basic] = []
        self.warnings: dict[str, str] = {}
        self.fixed: dict[str, sp.Expr] = {}

    def has(self, name: str) -> bool:
        return name in self._own or name in self._definitions or name in self._bound

    def _quantity(self, name: str) -> str | None:
        name = _SPELLINGS.get(name, name)
        return name if self._quantities and name in NAMES else None

    def is_function(self, name: str) -> bool:
        if self.has(name):
            return name not in self._bound and bool(self._definitions.get(name, [[]])[0])
        if name == "psi":  # the Erlang distribution function of the paper's (33)
            return self._quantities is not None and isinstance(self._quantities.system.seen, Gamma)
        return self._quantity("rate" if name == "R" else name) in FUNCTIONS

    def _defined(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        parameters, body = self._definitions[name]
        if len(args) != len(parameters):
            raise InputError(f"{name} takes {len(parameters)} arguments, and has {len(args)}.")
        if name in self._open or len(self._open) > 10:
            raise InputError(f"{name} is defined through itself, or through more than 10 others.")
        outer, self._bound, self._open = (
            self._bound,
            dict(zip(parameters, args, strict=True)),
            [*self._open, name],
        )
        try:
            values, conditions = read_any(body, self)
        except InputError as error:
            raise InputError(f"In the definition of {name}: {error}\nIt is used here:") from None
        finally:
            self._bound, self._open = outer, self._open[:-1]
        if conditions or len(values) != 1 or not isinstance(values[0], sp.Expr):
            raise InputError(f"The definition of {name} is not a single formula.")
        return values[0]

    def value(self, name: str) -> sp.Expr:
        quantity = self._quantity(name)
        if name in self._bound:
            return self._bound[name]
        if name in self._definitions:
            return sp.Symbol(name, real=True) if self._echo else self._defined(name, [])
        if name in self._own:
            if quantity:
                self.warnings[name] = (
                    f"{name} is read as the model's own symbol, not as the derived quantity."
                )
            if self._own[name] != symbol(name):
                self.fixed[name] = self._own[name]
            return sp.Symbol(name, real=True) if self._echo else self._own[name]
        if quantity and self._quantities:
            if quantity in FUNCTIONS:
                variable = self._quantities.formula(quantity).variable
                return self.call(name, [variable], {})
            return sp.Symbol(name, real=True) if self._echo else self._body(quantity, None)
        if name == "e":
            return sp.E
        if self._quantities and name not in _VARIABLES:
            hint = f" It is not {name.swapcase()}." if name.swapcase() in self._own else ""
            self.warnings[name] = (
                f"The model has no symbol {name}, so it stands for any positive number.{hint}"
            )
        return symbol(name)

    def _body(self, name: str, x: sp.Expr | None, primes: int = 0) -> sp.Expr:
        quantities = self._quantities
        assert quantities is not None
        if name == "G" and primes:
            name, primes = "dG", primes - 1
        if x == 0 and primes and name in ("eta", "lst"):  # where the formula may be 0/0
            if name == "eta":
                return (-1) ** (primes + 1) * quantities.system.input.cumulant(primes)
            return (-1) ** primes * quantities.steady.moment(primes)
        formula = quantities.formula(name, x) if name == "moment" else quantities.formula(name)
        self.conditions += formula.holds
        if x is None or name == "moment":
            return formula.body
        if not x.free_symbols:
            formula.check_argument(x)
        elif not x.is_nonnegative:
            self.conditions.append(sp.Ge(x, 0, evaluate=False))
        body = formula.near(None if primes else x)
        steps = {node: sp.Dummy() for node in body.atoms(sp.floor)}  # constant to the right of every point
        body = put(body, steps).diff(formula.inner, primes) if primes else body
        if body.has(sp.Derivative, sp.Subs) or (
            primes and x == 0 and body.xreplace({formula.inner: x}).has(sp.nan, sp.zoo)
        ):
            raise InputError(f"This derivative of {name} has no closed form here.")
        return put(put(body, {dummy: node for node, dummy in steps.items()}), {formula.inner: x})

    def call(self, name: str, args: list[Any], keywords: dict[str, Any], primes: int = 0) -> Any:
        if not self.is_function(name):
            return super().call(name, args, keywords, primes)
        count = len(self._definitions[name][0]) if name in self._definitions else 1 + (name == "psi")
        if keywords or len(args) != count or not all(isinstance(arg, sp.Expr) for arg in args):
            raise InputError(f"{name} takes {count} numeric argument{'s' * (count > 1)}.")
        if primes > (_MAX_PRIMES if count == 1 else 0):
            raise InputError(f"Primes need a function of one argument, and the limit is {_MAX_PRIMES}.")
        if self._echo:
            return sp.Function(name + "'" * primes, real=True)(*args)
        if name not in self._definitions:
            seen = self._quantities.system.seen if self._quantities else None
            if name == "psi" and isinstance(seen, Gamma):
                return GammaP(args[1], seen.rate * args[0])
            return self._body("rate" if name == "R" else name, args[0], primes)
        t = sp.Dummy("t", positive=True)
        return (
            put(self._defined(name, [t]).diff(t, primes), {t: args[0]})
            if primes
            else self._defined(name, args)
        )

    def remarks(self) -> list[str]:
        values = ", ".join(f"{name} = {brief(value)}" for name, value in sorted(self.fixed.items()))
        return [
            *self.warnings.values(),
            *[f"The model fixes {values}, and the verdict is for that alone."] * bool(values),
        ]
