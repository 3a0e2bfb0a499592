"""Every named quantity of a model, and its optimum, derived on demand."""

import pickle
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import sympy as sp

from symlevy.control.answer import Answer
from symlevy.control.solution import Solution
from symlevy.core.digits import bits_for
from symlevy.core.sending import dumps_with_main
from symlevy.errors import unknown
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.named import constants, curves, distribution, moments, optimum, transforms
from symlevy.quantities.names import Names
from symlevy.quantities.sheet import Sheet
from symlevy.spec.settings import Settings

_MODULES = (constants, curves, optimum, transforms, moments, distribution)
QUANTITIES = {quantity.name: quantity for module in _MODULES for quantity in module.QUANTITIES}


@dataclass(frozen=True)
class Recipe:
    """How a formula is made. It pickles where the formula's own expression could not."""

    settings: Settings
    name: str
    at: sp.Expr | None = None
    erlang: bool = False

    def __call__(self) -> Formula:
        return restored(self.settings).formula(self.name, self.at, self.erlang)

    def given(self, values: Mapping[str, sp.Expr]) -> "Recipe":
        at = self.at and self.at.xreplace({x: values.get(x.name, x) for x in self.at.free_symbols})
        known = {name: value for name, value in values.items() if self.settings.knows(name)}
        return replace(self, settings=self.settings.changed(known), at=at)

    def placed(self, at: sp.Expr) -> "Recipe":
        return replace(self, at=at)


class Quantities(Derived):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._formulas = cache(self._formula)

    def formula(self, name: str, at: sp.Expr | None = None, erlang: bool = False) -> Formula:
        return self._formulas(name, at, erlang)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (self.settings,)

    def _formula(self, name: str, at: sp.Expr | None, erlang: bool) -> Formula:
        if name not in QUANTITIES:
            raise unknown("quantity", name, QUANTITIES)
        quantity = QUANTITIES[name]
        if at is not None:
            made = quantity.at(self, quantity, at) if quantity.at else self.formula(name).constant_at(at)
        else:
            made = copy(self.formula(name)).in_erlang_terms() if erlang else quantity.derive(self, quantity)
        made.recipe = Recipe(self.settings, name, at, erlang)
        made.lines = lambda: self.sheet(erlang).add(name, at)
        return made

    def sheet(self, erlang: bool = False, way: int = 0, expand: bool = False) -> Sheet:
        """An empty sheet, on which this model's quantities are set in one another's names."""
        return Sheet(Names(self, QUANTITIES), partial(self.formula, erlang=erlang), way, expand)

    @property
    def usual(self) -> list[str]:
        """The names that `derive` prints unasked."""
        names = [name for name, each in QUANTITIES.items() if each.default and each.applies(self)]
        own = ["cost", "rate", *(["v_of_R"] if QUANTITIES["v_of_R"].applies(self) else [])]
        known = self.built.rate is not None or not self.symbols or self.system.off.switches
        return names if self.is_papers or not known else [*names, *own]

    def solve(self, digits: int, over: Any = None) -> Solution:
        if over is None:
            self.need_numbers(self.problem.symbols)
        found = self.answer(digits, over)
        self.insist("The optimum", found.method)
        return Solution(found, digits, partial(_answer, self.settings, over, digits))

    def answer(self, digits: int, over: Any) -> Answer:
        bits_for(digits)
        if over is None:
            return self._own_answer
        from symlevy.quantities.over import searched

        return searched(self.settings, over, digits)

    @cached_property
    def _own_answer(self) -> Answer:
        return Answer(self.optimum)


def _answer(settings: Settings, over: Any, digits: int) -> Answer:
    return restored(settings).answer(digits, over)


@lru_cache(maxsize=4)
def _restored(data: bytes) -> Quantities:
    return Quantities(pickle.loads(data))


def restored(settings: Settings) -> Quantities:
    """A worker that is sent one model many times builds it once."""
    return _restored(dumps_with_main(settings))
