"""The transforms of the steady-state workload."""

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.core.symbols import ALPHA
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.names import Names
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Mean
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


def _off_form(n: Names) -> sp.Expr:
    return (1 - Mean(sp.exp(-n.alpha * n.V))) / (n["eta"](n.alpha) * n["Etau"])


def _on_form(n: Names) -> sp.Expr:
    """The paper's (6). With no off period it is Pollaczek and Khinchine's formula."""
    exponent = n.alpha * n.R - n["eta"](n.alpha)
    if not n.system.off.switches:
        return n.alpha * (n.R - n["rho"]) / exponent
    return sp.Mul(1 / n["T_on"], Mean((1 - sp.exp(-n.alpha * n.V)) / exponent))


def _whole_form(n: Names) -> sp.Expr:
    """The paper's (3)."""
    if not n.system.off.switches:
        return _on_form(n)
    off = n["lst_off"](n.alpha)
    if n.model.steady.on_time == 0:
        return off
    return (n["Etau"] * off + n["T_on"] * n["lst_on"](n.alpha)) / (n["Etau"] + n["T_on"])


QUANTITIES = [
    Quantity(
        "lst_off",
        r"\tilde{Z}",
        _while_off,
        lambda model: 8 / model.size,
        scope="system",
        about="the transform of the workload while off",
        form=_off_form,
    ),
    Quantity(
        "lst_on",
        r"\tilde{Y}",
        _under_the_policy,
        _reach,
        about="the transform of the workload while on",
        form=_on_form,
    ),
    Quantity(
        "lst",
        r"\tilde{W}",
        _under_the_policy,
        _reach,
        about="the transform of the steady-state workload",
        form=_whole_form,
        at_zero=lambda model, k: (-1) ** k * model.steady.moment(k),
    ),
]
