"""The moments of the steady-state workload."""

import sympy as sp
from flint import fmpq

from symlevy.core.balls import Ball, Evaluation, to_rational
from symlevy.core.special import computed, method_of
from symlevy.core.symbols import variable
from symlevy.errors import InputError
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.names import Names
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Mean
from symlevy.syntax.text import brief
from symlevy.workload.steady import MAX_ORDER

_ORDER = variable("k")


def _of_order(model: Derived, quantity: Quantity, order: sp.Expr) -> Formula:
    if not (order.is_Integer and 0 <= order <= MAX_ORDER):
        raise InputError(f"The order of the moment is {brief(order)}. Give a whole number up to {MAX_ORDER}.")
    return model.made(quantity, model.steady.moment(int(order)), None, model.steady.conditions)


def _any_order(model: Derived, quantity: Quantity) -> Formula:
    names = sorted(model.policy.symbols, key=lambda each: each.name)

    def ball(order: Ball, *args: Ball) -> Ball:
        body = _of_order(model, quantity, to_rational(order) if isinstance(order, fmpq) else sp.nan).body
        return Evaluation(dict(zip(names, args, strict=True)))(body)

    node = computed(
        "moment", method_of(model.steady.moment(1)), "E W^k; give the order with --at for its formula", ball
    )
    return model.made(quantity, node(_ORDER, *names), _ORDER, model.steady.conditions)


def _mean_form(n: Names) -> sp.Expr:
    t, u = n.theory, 1 / (n.R - n["rho"])
    if not n.system.off.switches:
        return t.m * u
    if n.model.steady.on_time == 0:
        return t.EZ
    return (t.Etau * t.EZ + Mean(n.V**2 * u / 2 + t.m * n.V * u**2)) / (t.Etau + n["T_on"])


def _on_time(model: Derived, quantity: Quantity) -> Formula:
    _ = model.system.V  # refuses a rule that has no off period
    return model.made(quantity, model.steady.on_time, None, model.steady.conditions)


QUANTITIES = [
    Quantity(
        "T_on",
        r"T_{\mathrm{on}}",
        _on_time,
        about="the mean length of an on period",
        form=lambda n: Mean(n.seen(n.observed) / (n.R - n["rho"])),
        applies=lambda model: model.system.off.switches,
    ),
    Quantity(
        "mean",
        r"\mathrm{E}\tilde{W}",
        lambda model, quantity: _of_order(model, quantity, sp.S.One),
        about="the mean workload",
        form=_mean_form,
    ),
    Quantity(
        "variance",
        r"\operatorname{Var}\tilde{W}",
        lambda model, quantity: model.made(quantity, model.steady.variance, None, model.steady.conditions),
        about="the variance of the workload",
        form=lambda n: n.derivative("lst", 2) - n["mean"] ** 2,
    ),
    Quantity(
        "moment",
        r"\operatorname{moment}",
        _any_order,
        lambda model: 6,
        label=r"$\mathrm{E}W^k$",
        drawn="whole",
        about="a moment of the workload",
        at=_of_order,
    ),
]
