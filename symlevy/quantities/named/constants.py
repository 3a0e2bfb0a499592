"""The input's exponent, and the constants that follow from the first moments."""

import sympy as sp

from symlevy.core.symbols import ALPHA
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity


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
    Quantity("EV", r"\mathrm{E}V", _constant, default=True, scope="system"),
    Quantity("EV2", r"\mathrm{E}V^{2}", _constant, default=True, scope="system"),
    Quantity("Etau", r"\mathrm{E}\tau", _constant, default=True, scope="system"),
    Quantity("EZ", r"\mathrm{E}\tilde{Z}", _constant, default=True, scope="system"),
    *(
        Quantity(f"K{i}", f"K_{{{i}}}", _constant, default=True, scope="system", spellings=(f"K_{i}",))
        for i in "123"
    ),
]
QUANTITIES = [ETA, *CONSTANTS]
