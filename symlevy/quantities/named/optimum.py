"""The optimum, and the policy that the model studies."""

import sympy as sp

from symlevy.core.signs import decide, to_float
from symlevy.core.symbols import RATE, SEEN, variable
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity

_COUNT = variable("n")


def _lambda_max(model: Derived, quantity: Quantity) -> Formula:
    bound = neat(model.paper(quantity).problem.theory.lambda_max)
    known = {sp.true: bound, sp.false: sp.S.Zero}
    return model.made(quantity, known.get(decide(bound, ">", 0), sp.Max(0, bound, evaluate=False)))


def _cost(model: Derived, quantity: Quantity) -> Formula:
    if model.built.rate is None:
        return model.made(quantity, model.optimum.cost)
    return model.made(quantity, model.steady.cost, None, model.steady.conditions)


def _rate(model: Derived, quantity: Quantity) -> Formula:
    seen = _COUNT if model.system.counted else SEEN
    return model.made(quantity, model.policy.rate.xreplace({SEEN: seen}), seen)


def _seen_at(model: Derived, quantity: Quantity) -> Formula:
    if model.problem.costs.rates or not model.system.off.switches:
        raise InputError("v_of_R is for a range of rates that depend on what is seen. Ask for rate.")
    value, above = model.optimum.seen_at(), sp.Gt(RATE, model.system.rho, evaluate=False)
    made = model.made(quantity, sp.Piecewise((value, above), evaluate=False), RATE, display=lambda _: value)
    made.holds.append(made.in_public(above))
    return made


def _rates_in_use(model: Derived) -> tuple[float, float]:
    law = model.system.observed
    return to_float(model.optimum.policy.at(law.low)), min(
        to_float(model.optimum.policy.at(sp.ceiling(3 * model.size))),
        10 * to_float(model.optimum.policy.at(law.low)),
    )


def _past_the_last_bend(model: Derived) -> float:
    size = model.size / to_float(model.system.unit)
    return max([size, *(1.25 * to_float(bend) for bend in model.policy.bends)])


QUANTITIES = [
    Quantity("lambda_max", r"\lambda^{*}", _lambda_max, scope="system", spellings=("lambda_star",)),
    Quantity(
        "lambda_opt",
        r"\lambda_{\mathrm{opt}}",
        lambda model, quantity: model.made(quantity, model.paper(quantity).lam),
        scope="law",
    ),
    Quantity("cost", r"C_{\mathrm{opt}}", _cost, spellings=("C_opt",)),
    Quantity("rate", "R", _rate, _past_the_last_bend, drawn="rate"),
    Quantity(
        "v_of_R",
        "v",
        _seen_at,
        lambda model: 1.001 * _rates_in_use(model)[1],
        has_zero=True,
        applies=lambda model: (
            model.problem.curved and model.system.off.switches and not model.problem.costs.rates
        ),
        start=lambda model: _rates_in_use(model)[0],
    ),
]
