"""The transforms of the steady-state workload."""

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.core.symbols import ALPHA
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity
from symlevy.workload.steady import Steady


def _while_off(model: Derived, quantity: Quantity) -> Formula:
    """It does not depend on the policy, so none is derived."""
    _ = model.system.V  # refuses a rule that has no off period
    return model.made(
        quantity, Steady(model.problem, Policy(model.system, sp.oo)).lst_off, ALPHA, at_zero=sp.S.One
    )


def _under_the_policy(model: Derived, quantity: Quantity) -> Formula:
    steady = model.steady
    return model.made(quantity, getattr(steady, quantity.name), ALPHA, steady.conditions, at_zero=sp.S.One)


def _reach(model: Derived) -> float:
    return 6 / model.workload_size


QUANTITIES = [
    Quantity("lst_off", r"\tilde{Z}", _while_off, lambda model: 8 / model.size, scope="system"),
    Quantity("lst_on", r"\tilde{Y}", _under_the_policy, _reach),
    Quantity(
        "lst",
        r"\tilde{W}",
        _under_the_policy,
        _reach,
        at_zero=lambda model, k: (-1) ** k * model.steady.moment(k),
    ),
]
