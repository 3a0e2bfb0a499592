"""A model's quantities in a claim, with their arguments reaching the model."""

from collections.abc import Mapping
from functools import cache

import sympy as sp

from symlevy.core.calculus import right_derivative
from symlevy.core.special import GammaP, put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.syntax.build import cases, relation
from symlevy.verifier.proving.signs import evident


class ModelNames:
    """`conditions` gathers what the formulas that are used assume."""

    def __init__(self, quantities: Quantities) -> None:
        self.quantities = quantities
        self.conditions: list[sp.Basic] = []
        self._freed = cache(self._with_symbols)

    def _with_symbols(self, names: frozenset[str]) -> Quantities:
        """The model with these of its names left open, though it gives them values."""
        return (
            Quantities(self.quantities.settings.changed({name: symbol(name) for name in names}))
            if names
            else self.quantities
        )

    def open_in(self, values: Mapping[str, sp.Expr]) -> Quantities:
        own = self.quantities.built.names
        return self._freed(
            frozenset(
                name
                for name in values
                if name in own and own[name] != symbol(name) and not own[name].free_symbols
            )
        )

    def settle(self, expr: sp.Basic, values: Mapping[str, sp.Expr]) -> sp.Basic:
        return put(expr, {symbol(name): value for name, value in values.items() if value != symbol(name)})

    def is_function(self, name: str) -> bool:
        return (
            self.quantities.system.seen.gamma is not None if name == "psi" else QUANTITIES[name].is_function
        )

    def variable(self, name: str) -> str:
        return str(self.quantities.formula(name).variable)

    def value(self, name: str, args: list[sp.Expr], primes: int, values: Mapping[str, sp.Expr]) -> sp.Expr:
        """`values` are those of the model's parameters here. A prime is a right derivative."""
        model = self.open_in(values)
        if name == "psi":  # the Erlang distribution function of the paper's (33)
            assert model.system.seen.gamma is not None
            return GammaP(args[1], self.settle(model.system.seen.gamma[1], values) * args[0])
        quantity = QUANTITIES[name]
        if primes and quantity.derivative:
            return self.value(quantity.derivative, args, primes - 1, values)
        if args == [0] and not primes and name in ("cdf", "tail"):  # closed even where the rest of it is not
            self.conditions += [self.settle(condition, values) for condition in model.steady.conditions]
            return self.settle(model.steady.empty if name == "cdf" else 1 - model.steady.empty, values)
        formula = model.formula(name, args[0] if quantity.at else None)
        self.conditions += [self.settle(condition, values) for condition in formula.holds]
        if formula.inner is None:
            return self.settle(formula.body, values)
        x = args[0]
        if not x.free_symbols:
            formula.check_argument(x)

        def at(point: sp.Expr) -> sp.Expr:
            if point == 0 and primes and quantity.at_zero:  # where the formula may be 0/0
                return self.settle(quantity.at_zero(model, primes), values)
            body = right_derivative(formula.near(None if primes else point), formula.inner, primes, name)
            found = put(self.settle(body, values), {formula.inner: point})
            if point == 0 and found.has(sp.nan, sp.zoo) and not found.has(sp.Piecewise):
                raise InputError(f"This derivative of {name} has no closed form here.")
            return found

        if x == 0 or 0 not in evident(x):
            return at(x)
        return cases([(at(sp.S.Zero), relation(x, "==", sp.S.Zero)), (at(x), sp.true)])

    def random_mean(
        self, variable: str, power: int, rate: sp.Expr, values: Mapping[str, sp.Expr]
    ) -> sp.Expr | None:
        """E[X^power·exp(−rate·X)] for the off period τ or one of the workloads W, Z and Y, if it is a
        quantity.
        """
        if rate != 0:
            transform = {"W": "lst", "Z": "lst_off", "Y": "lst_on"}.get(variable)
            return transform and (-1) ** power * self.value(transform, [rate], power, values)
        if variable == "W" and power > 0:
            return (
                self.value("mean", [], 0, values)
                if power == 1
                else self.value("moment", [sp.S(power)], 0, values)
            )
        constant = {"Z": "EZ", "tau": "Etau"}.get(variable) if power == 1 else None
        return sp.S.One if power == 0 else constant and self.value(constant, [], 0, values)
