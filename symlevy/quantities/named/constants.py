"""The input's exponent, and the constants that follow from the first moments."""

from typing import Any

import sympy as sp

from symlevy.core.symbols import ALPHA
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity


def _of_off_period(name: str, latex: str) -> Quantity:
    def derive(model: Derived, quantity: Quantity) -> Formula:
        _ = model.system.V  # refuses a rule that has no off period
        return _constant(model, quantity)

    return Quantity(
        name, latex, derive, default=True, scope="system", applies=lambda model: model.system.off.switches
    )


def _of_paper(i: str) -> Quantity:
    def derive(model: Derived, quantity: Quantity) -> Formula:
        model.paper(quantity)
        return _constant(model, quantity)

    facts: dict[str, Any] = {"default": True, "scope": "system", "spellings": (f"K_{i}",)}
    return Quantity(f"K{i}", f"K_{{{i}}}", derive, applies=lambda model: model.is_papers, **facts)


def _constant(model: Derived, quantity: Quantity) -> Formula:
    return model.made(quantity, getattr(model.theory, quantity.name))


ETA = Quantity(
    "eta",
    r"\eta",
    lambda model, quantity: model.made(quantity, model.system.eta, ALPHA, at_zero=sp.S.Zero),
    reach=lambda model: 8 / model.size,
    default=True,
    scope="input",
    at_zero=lambda model, k: (-1) ** (k + 1) * model.system.input.cumulant(k),
)
CONSTANTS = [
    Quantity("rho", r"\rho", _constant, default=True, scope="input"),
    Quantity("mu", r"\mu", _constant, default=True, scope="input"),
    _of_off_period("EV", r"\mathrm{E}V"),
    _of_off_period("EV2", r"\mathrm{E}V^{2}"),
    _of_off_period("Etau", r"\mathrm{E}\tau"),
    _of_off_period("EZ", r"\mathrm{E}\tilde{Z}"),
    *map(_of_paper, "123"),
]
QUANTITIES = [ETA, *CONSTANTS]
