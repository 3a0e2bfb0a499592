"""What a user states about a model, from Python, a model file or the command line."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.control.problem import MAX_RATES, Costs, Problem
from symlevy.control.system import System
from symlevy.core.special import has_infinity
from symlevy.core.symbols import RATE, SEEN, symbol
from symlevy.errors import InputError, shorten, unknown
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.foreign import as_law, is_law
from symlevy.laws.named.discrete import finite_law
from symlevy.off.base import OffRule
from symlevy.off.setup import WithSetup
from symlevy.spec.vocabulary import CONSTRUCTORS
from symlevy.syntax import build, plain
from symlevy.syntax.component import Component, bind, originals_in
from symlevy.syntax.names import canonical
from symlevy.syntax.reader import Scope
from symlevy.syntax.text import text
from symlevy.syntax.values import exact, finite, require

COSTS = {"setup_cost": "K", "holding_cost": "h", "capacity_cost": "d", "max_rate": "r"}
_FURTHER = ("running_cost", "rates", "idle_cost", "setup_time")
KEYS = ("input", "off", "observe", *COSTS, "min_rate", "rate", "title", *_FURTHER)


class _ModelScope(Scope):
    """Parameters stand for their values, and constructors make components."""

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self.derived: dict[str, sp.Expr] = {}
        self.used: set[str] = set()
        self._values: dict[str, sp.Expr] = {}
        self._open: list[str] = []
        self._key = ""

    def _is_free(self, name: str) -> bool:
        """Whether a name has no value, or is set to itself."""
        given = self._settings.parameters.get(name, name)
        return isinstance(given, str | sp.Symbol) and canonical(str(given).strip()) == name

    def value(self, name: str) -> sp.Expr:
        if name in self.derived:
            return self.derived[name]
        self.used.add(name)
        if self._is_free(name):
            return symbol(name)
        if name in self._open or len(self._open) > 10:
            raise InputError(
                f"The parameter {name} is defined through itself, or over 10 others. Give it a value."
            )
        if name not in self._values:
            self._open.append(name)
            self._values[name] = exact(self._settings.parameters[name], f"the parameter {name}", self)
            self._open.pop()
        return self._values[name]

    def call(self, name: str, args: list[Any], keywords: dict[str, Any], primes: int = 0) -> Any:
        if name not in CONSTRUCTORS or primes:
            capital = name[:1].isupper() and len(name) > 3
            error = unknown("name", name, [*CONSTRUCTORS, *([] if capital else build.FUNCTIONS)])
            raise InputError(f"{error} For a product, write {name}*(…)." if len(name) < 4 else str(error))
        kind = CONSTRUCTORS[name]
        bound = bind(kind, args, keywords)
        if kind.reads is None or not isinstance(path := bound[kind.reads], str):
            return kind(**bound)
        here = self._key in self._settings.retyped and os.path.exists(path)
        bound[kind.reads] = (Path() if here else self._settings.folder) / path
        if str(bound) not in self._settings.data:
            self._settings.data[str(bound)] = kind(**bound)
        return self._settings.data[str(bound)]

    def listed(self, value: Any, key: str) -> list[sp.Expr] | None:
        """The numbers of a list, which may also be given as text. None if it is no list."""
        if isinstance(value, str) and value.lstrip().startswith("["):
            try:
                value = plain.read(value, self)
            except InputError as error:
                raise InputError(f"In {key}: {error}") from None
        if isinstance(value, str | sp.Expr | Mapping) or not hasattr(value, "__len__"):
            return None
        if not 0 < len(value) <= MAX_RATES:
            raise InputError(f"{key} has {len(value):,} entries. Give from 1 to {MAX_RATES}.")
        return [finite(item, f"an entry of {key}", self) for item in value]

    def component(self, value: Any, key: str, kind: type, example: str) -> Any:
        self._key = key
        try:
            made = plain.read(value, self) if isinstance(value, str) else value
        except InputError as error:
            raise InputError(f"In {key}: {error}") from None
        if not isinstance(made, kind):
            raise InputError(f"{key} is {shorten(value)}. Give one such as {example}.")
        if isinstance(made, Component) and not isinstance(value, str):
            values = {each: self.value(each.name) for each in made.symbols}
            return made.with_values({name: given for name, given in values.items() if given != name})
        return made


@dataclass(frozen=True)
class Built:
    """The problem, the policy to study (None for the optimal one), and what the model's names stand for."""

    problem: Problem
    rate: sp.Expr | None
    names: dict[str, sp.Expr]
    clashes: list[str]  # keys that are omitted although their symbols mean something else in this model


@dataclass(frozen=True)
class Settings:
    values: Mapping[str, Any]
    parameters: Mapping[str, Any]
    folder: Path = Path()
    data: dict[str, Any] = field(default_factory=dict, compare=False)  # data files that have been read
    retyped: frozenset[str] = frozenset()  # keys set from outside the file, whose paths start at the caller
    exact: bool = False  # whether a closed form for V is taken however long it is to work out

    def __post_init__(self) -> None:
        """A SciPy law is made our own at once, because it can change, and may not survive being pickled."""
        time = self.values.get("setup_time")
        if is_law(time) and not isinstance(time, Law | sp.Basic):
            object.__setattr__(self, "values", {**self.values, "setup_time": as_law(time, "setup_time")})

    @staticmethod
    def of(values: Mapping[str, Any], parameters: Any, folder: Path = Path()) -> "Settings":
        if not isinstance(parameters, Mapping):
            raise InputError(f"parameters is {shorten(parameters)}. Give a table of names and values.")
        for key in values:
            if key not in KEYS:
                error = unknown("key", key, [*KEYS, "parameters"])
                alias = [name for name, letter in COSTS.items() if letter == key]
                raise InputError(f"Unknown key {key!r}. Did you mean {alias[0]!r}?") if alias else error
        named = {canonical(str(name)): value for name, value in parameters.items()}
        for name in named:
            if name in KEYS:
                raise InputError(f"{name} stands among the parameters. Move it above the [parameters] line.")
            if not name.isidentifier() or name in plain.RESERVED:
                raise InputError(f"{shorten(name)!r} cannot name a parameter. Use letters, digits and _.")
        return Settings({key: value for key, value in values.items() if value is not None}, named, folder)

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """With other values for keys or parameters. K, h, d and r stand for their keys."""
        changes = {canonical(name): value for name, value in changes.items()}
        result = replace(self, values={**self.values, **{k: v for k, v in changes.items() if k in KEYS}})
        others = {name: value for name, value in changes.items() if name not in KEYS}
        used = result.mentioned() if others else set()
        values, parameters = dict(result.values), dict(self.parameters)
        for name, value in others.items():
            keys = [key for key, letter in COSTS.items() if letter == name]
            if name in used:
                parameters[name] = value
            elif keys:
                values[keys[0]] = value
            elif name in ("rho", "mu"):
                raise InputError(f"{name} is derived from the input, and cannot be set. Change the input.")
            else:
                raise unknown("key or parameter", name, [*KEYS, *sorted(used)])
        values = {
            key: value
            for key, value in values.items()
            if not (value is None or (isinstance(value, str) and not value))
        }
        return replace(self, values=values, parameters=parameters, retyped=self.retyped | changes.keys())

    @property
    def originals(self) -> dict[str, sp.Symbol]:
        """The SymPy symbols that the user passed in, by name."""
        return originals_in([list(self.values.values()), list(self.parameters.values())])

    @property
    def stated_names(self) -> set[str]:
        """The parameters, and the letters of the costs that are given."""
        omitted = {letter for key, letter in COSTS.items() if key not in self.values}
        structure = replace(
            self, values={**self.values, **dict.fromkeys(COSTS.keys() - self.values.keys(), 1)}
        )
        return structure.mentioned() | (set(COSTS.values()) - omitted)

    def law(self, written: str, key: str) -> Law:
        """A law in this model's vocabulary and parameters."""
        law: Law = _ModelScope(self).component(written, key, Law, "Exponential(2)")
        return law

    def knows(self, name: str) -> bool:
        return name in self.mentioned() or name in COSTS.values()

    @property
    def stated(self) -> dict[str, str]:
        values = {**self.values, **self.parameters}

        def shown(value: Any) -> str:
            if isinstance(value, list | tuple):
                return f"[{', '.join(map(shown, value))}]"
            return text(value) if isinstance(value, sp.Basic) else str(value)

        return {key: shown(value) for key, value in values.items()}

    @property
    def _letters(self) -> dict[str, Any]:
        """The costs and the maximal rate.

        An omitted one is its letter, unless other keys make it needless.
        """
        values, off = self.values, self.values.get("off")
        never_off = "AlwaysOn" in off if isinstance(off, str) else not getattr(off, "switches", True)
        needless = {
            "setup_cost": never_off,
            "capacity_cost": "running_cost" in values,
            "max_rate": "rates" in values,
        }
        return {key: values.get(key, 0 if needless.get(key) else letter) for key, letter in COSTS.items()}

    def mentioned(self) -> set[str]:
        """The names that the model uses as symbols, found without building it."""

        def names_in(value: Any) -> set[str]:
            if isinstance(value, str):
                return plain.symbol_names(value)
            if isinstance(value, list | tuple):
                return set().union(*map(names_in, value))
            found = value.symbols if isinstance(value, Component) else getattr(value, "free_symbols", ())
            return {each.name for each in found}

        structure = set().union(*(names_in(self.values.get(key)) for key in ("input", "off", "setup_time")))
        rest = [*self._letters.values(), *map(self.values.get, ("min_rate", "rate", "rates", "idle_cost"))]
        others = names_in([*rest, *self.parameters.values()]) | (
            names_in(self.values.get("running_cost")) - {"R"}
        )
        return structure | (others - {"rho", "mu", "optimal"}) | set(self.parameters)

    def build(self) -> Built:
        values, scope = self.values, _ModelScope(self)
        if "input" not in values:
            raise InputError(
                'The model has no input. Give one, as in input = "CompoundPoisson(1, Exponential(2))".'
            )
        observe = values.get("observe", "workload")
        if observe not in ("workload", "count"):
            raise unknown("value of observe", observe, ["workload", "count"])
        source = scope.component(values["input"], "input", Input, "CompoundPoisson(1, Exponential(2))")
        off = scope.component(
            values.get("off", "FirstArrival()"), "off", OffRule, "FirstArrival() or NPolicy(3)"
        )
        off = self._with_setup(off, scope)
        system, taken = System(source, off, observe == "count", self.exact), set(scope.used)
        for name in {"rho", "mu"} - taken:
            if name in self.parameters:
                raise InputError(f"{name} is derived from the input, and cannot be a parameter. Remove it.")
            scope.derived[name] = getattr(system, name)
        stated = self._letters
        clashes = [
            key
            for key, letter in COSTS.items()
            if key not in values and stated[key] == letter and letter in taken
        ]
        given = {key: sp.Symbol(key) if key in clashes else stated[key] for key in COSTS}
        K, h, d, r = ((exact if key == "max_rate" else finite)(given[key], key, scope) for key in COSTS)
        if has_infinity(r) and r is not sp.oo:
            raise InputError(f"max_rate is {shorten(given['max_rate'])}. Give a number above rho, or inf.")
        costs = self._costs(Costs(K if off.switches else sp.S.Zero, h, d, r), scope)
        problem, rate = Problem(system, costs), values.get("rate", "optimal")
        letters = dict(zip(COSTS.values(), (K, h, d, costs.r), strict=True))
        names = letters | {name: scope.value(name) for name in sorted(scope.used | set(self.parameters))}
        if isinstance(rate, str) and rate.strip().casefold() == "optimal":
            return Built(problem, None, names, clashes)
        return Built(problem, self._policy(rate, scope, names, system.counted), names, clashes)

    def _with_setup(self, off: OffRule, scope: _ModelScope) -> OffRule:
        time = self.values.get("setup_time", 0)
        time = scope.component(time, "setup_time", object, "") if isinstance(time, str | Component) else time
        if not is_law(time):
            if isinstance(time, Component):
                raise InputError(
                    f"setup_time is {shorten(time)}. Give a number, or a law such as Exponential(2)."
                )
            require(length := finite(time, "setup_time", scope), ">=", 0, "setup_time")
            time = finite_law([(length, sp.S.One)])
        law = as_law(time, "setup_time")
        return off if law.without_zero()[0] == 0 else WithSetup(off, law)

    def _costs(self, costs: Costs, scope: _ModelScope) -> Costs:
        values = self.values
        r_min, idle = (
            finite(values[key], key, scope) if key in values else None for key in ("min_rate", "idle_cost")
        )
        rates = running = None
        if "rates" in values:
            for key in {"max_rate", "min_rate"} & values.keys():
                raise InputError(
                    f"rates takes the place of {key}. Remove one of them; on the command line, with "
                    f"--set {key}=."
                )
            if (rates := scope.listed(values["rates"], "rates")) is None:
                raise InputError(
                    f'rates is {shorten(values["rates"])}. Give a list, as in rates = ["3/2", 2, 3].'
                )
            costs = replace(costs, r=sp.Max(*rates))
        if (
            "running_cost" in values
            and (running := scope.listed(values["running_cost"], "running_cost")) is None
        ):
            scope.derived["R"] = RATE
            running = finite(values["running_cost"], "running_cost", scope)
            del scope.derived["R"]
        elif running is not None and len(running) != len(rates or ()):
            raise InputError(
                f"running_cost lists {len(running)} costs, and rates lists {len(rates or ())} rates. "
                "Give one cost for each rate, or a formula in R."
            )
        return replace(costs, r_min=r_min, running=running, rates=rates, idle=idle)

    def _policy(self, rate: Any, scope: _ModelScope, names: dict[str, sp.Expr], counted: bool) -> sp.Expr:
        seen, unseen = ("n", "v") if counted else ("v", "n")
        before = set(scope.used)
        scope.derived |= {**names, seen: SEEN, seen.upper(): names.get(seen.upper(), SEEN)}
        policy = exact(rate, "rate", scope)
        if {unseen, unseen.upper()} & (scope.used - before):
            raise InputError(f"The rate depends on {unseen}, which is not observed. Write it in {seen}.")
        names |= {name: scope.value(name) for name in scope.used - before}
        return policy
