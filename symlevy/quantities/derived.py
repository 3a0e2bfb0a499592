"""A model's working parts, each made on demand, from which the named quantities are derived."""

from collections.abc import Iterable
from functools import cached_property
from math import inf
from typing import Any

import sympy as sp

from symlevy.control.linear.solver import Linear
from symlevy.control.optimum import Optimum
from symlevy.control.policy import Policy
from symlevy.control.solvers import solver_for
from symlevy.control.stability import check_rate
from symlevy.core.enclosures import to_float
from symlevy.core.special import resting_on
from symlevy.core.symbols import SEEN, lacking
from symlevy.errors import InputError
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity
from symlevy.spec.settings import COSTS, Settings
from symlevy.workload.distribution import Distribution
from symlevy.workload.plain import Plain
from symlevy.workload.steady import Steady


class Derived:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.built = settings, settings.build()
        self.problem, self.system = self.built.problem, self.built.problem.system
        self.theory, rate = self.problem.theory, self.built.rate
        self.conditions = [*self.problem.conditions, *([] if rate is None else check_rate(self.system, rate))]
        self.symbols = self.problem.symbols | ((rate or sp.S.Zero).free_symbols - {SEEN})

    def insist(self, name: str, method: str) -> None:
        if self.settings.exact and method == "numeric":
            raise InputError(
                f"{name} has no closed form for this model, within the limits of size. Leave out --exact "
                "for a numerical estimate, or round the data with round=."
            )

    def need_numbers(self, symbols: set[sp.Symbol]) -> None:
        if symbols:
            raise lacking(symbols)

    @cached_property
    def optimum(self) -> Optimum:
        return solver_for(self.problem)

    @property
    def is_papers(self) -> bool:
        return isinstance(self.optimum, Linear)

    def paper(self, quantity: Quantity | str = "This") -> Linear:
        """The paper's solver, for what belongs to the paper's problem alone."""
        if not isinstance(self.optimum, Linear):
            why = (
                "never switches off"
                if not self.system.off.switches
                else "has a menu of rates"
                if self.problem.costs.rates
                else "has a running cost that is not affine"
            )
            raise InputError(
                f"{getattr(quantity, 'name', quantity)} belongs to the paper's problem alone, and "
                f"this model {why}. Ask for cost or rate, or use `solve`."
            )
        return self.optimum

    @cached_property
    def policy(self) -> Policy:
        return self.optimum.policy if self.built.rate is None else Policy(self.system, self.built.rate)

    @cached_property
    def steady(self) -> Steady:
        return (Steady if self.system.off.switches else Plain)(self.problem, self.policy)

    @cached_property
    def distribution(self) -> Distribution:
        return Distribution(self.steady)

    @property
    def size(self) -> float:
        """A typical workload at switch-on."""
        return 1.0 if self.system.size.free_symbols else to_float(self.system.size)

    @property
    def workload_size(self) -> float:
        mean = to_float(self.steady.moment(1))
        return mean if 0 < mean < inf else 4 * self.size

    def made(
        self,
        quantity: Quantity,
        body: sp.Expr,
        variable: sp.Symbol | None = None,
        extra: Iterable[sp.Basic] = (),
        **options: Any,
    ) -> Formula:
        """A formula, with the conditions that concern it."""
        if quantity.scope == "policy" and self.built.rate is None:
            body = resting_on(self.problem.method, body)
        formula = Formula(
            quantity, body, variable, symbols=self.symbols, signed=self.system.signed, **options
        )
        for key in self.built.clashes:
            if any(each.name == key for each in formula.unknowns):
                raise InputError(
                    f"{COSTS[key]} is a symbol of the input, so it cannot stand for {key}. Give {key}."
                )
        self.insist(quantity.name, formula.method)
        own = {*formula.unknowns, SEEN} | (set() if quantity.scope == "input" else self.system.symbols)
        uses_law = quantity.scope == "law" or (quantity.scope == "policy" and self.built.rate is None)
        generic = [*(self.system.generic if uses_law else []), *(c for c in extra if isinstance(c, sp.Ne))]
        relevant = [c for c in (*self.conditions, *extra, *generic) if c.free_symbols <= own]
        seen = sp.Symbol("n" if self.system.counted else "v", positive=True)
        formula.holds = [condition.xreplace({SEEN: seen}) for condition in dict.fromkeys(relevant)]
        formula.generic = [c for c in generic if c.free_symbols <= set(formula.unknowns)]
        formula.originals = self.settings.originals
        return formula
