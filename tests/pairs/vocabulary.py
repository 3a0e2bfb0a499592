"""What symlevy exports, and how a constructor that the reference has not been taught still joins the array.

A new law with no atoms, or a new process with infinitely many jumps, is known by its transform and two
moments. The reference borrows those from the plainest model that holds it. So the constructor itself is left
to test_conformance.py, and the array tests it in every combination.
"""

import inspect
from functools import cache

import symlevy as sl
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.off.base import OffRule
from symlevy.spec.vocabulary import CONSTRUCTORS

from .reference import inputs, laws, system

# A transform is read this far from 0 to see what is left of it: atoms, a drift, or a finite rate of jumps.
FAR = 1e4


def _examples(base):
    return {name: kind.example for name, kind in CONSTRUCTORS.items() if issubclass(kind, base)}


LAWS, INPUTS, RULES = _examples(Law), _examples(Input), _examples(OffRule)
KEYS = tuple(inspect.signature(sl.Model).parameters)


class Untaught(LookupError):
    """The message says what to add to the reference."""


def _borrowed(input_text):
    model = sl.Model(input_text, "AlwaysOn()")
    rho, mu = (float(model.derive(name).numpy()()) for name in ("rho", "mu"))
    return model.derive("eta").numpy(), rho, rho * mu


def borrowed_law(name, example):
    eta, rho, m = _borrowed(f"CompoundPoisson(1, {example})")
    # By Wiener's theorem, the mean square of the transform along a line is the sum of the squared atoms.
    far_out = [abs(1 - eta(0.01 + 1j * FAR * (1 + k / 7))) ** 2 for k in range(8)]
    if sum(far_out) / len(far_out) > 1 / FAR:
        raise Untaught(
            f"{name} has atoms. Add it to LAWS in tests/pairs/reference/laws.py, like `geometric`."
        )
    return laws.Law(lambda alpha: 1 - eta(alpha), rho, 2 * m)


def borrowed_input(name, example):
    eta, rho, m = _borrowed(example)
    # From FAR to its square, eta hardly grows with finitely many jumps, and grows FAR-fold with a drift.
    if not 1.5 < eta(FAR**2) / eta(FAR) < FAR / 2:
        raise Untaught(
            f"{name} has a drift or finitely many jumps. Add it to INPUTS in "
            "tests/pairs/reference/inputs.py, and to INPUTS_WITH_JOBS in tests/pairs/factors.py."
        )
    return inputs.Input(eta, rho, m)


@cache
def stand_in(name):
    """A constructor for the reference, which is right for the arguments of the name's example."""
    if name in RULES:
        raise Untaught(
            f"Add {name} to RULES in tests/pairs/reference/rules.py: give V's transform and moments. "
            "If the manual refuses it with something, add that to RULES in tests/pairs/allowed.py."
        )
    part = borrowed_law(name, LAWS[name]) if name in LAWS else borrowed_input(name, INPUTS[name])
    return lambda *arguments, **keywords: part


def stand_ins(keys):
    """Those that a model needs."""
    untaught = (LAWS | INPUTS | RULES).keys() - system.CONSTRUCTORS.keys()
    return {name: stand_in(name) for name in untaught if f"{name}(" in str(keys)}
