"""The optimum, and the policy that the model studies."""

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.signs import decide, possibly
from symlevy.core.special import method_of, resting_on
from symlevy.core.symbols import RATE, SEEN, variable
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.names import Names
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import positive_part

_COUNT = variable("n")


def _lambda_opt(model: Derived, quantity: Quantity) -> Formula:
    return model.made(quantity, resting_on(model.problem.method, model.paper(quantity).lam))


def _lambda_max(model: Derived, quantity: Quantity) -> Formula:
    bound = neat(model.paper(quantity).problem.theory.lambda_max)
    known = {sp.true: bound, sp.false: sp.S.Zero}
    value = known.get(decide(bound, ">", 0), sp.Max(0, bound, evaluate=False))
    return model.made(quantity, resting_on(method_of(bound), value))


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
    far = max([size, *(1.25 * to_float(bend) for bend in model.policy.bends)])
    return far if model.is_papers else min(max(far, 2 * size), 5 * size)


def _cost_form(names: Names) -> sp.Expr | None:
    model, t = names.model, names.theory
    if not model.system.off.switches:
        rest = t.h * t.m / (names.R - t.rho)
        return None if model.problem.curved else t.static + t.d * names.R + rest
    if model.problem.curved or (model.built.rate is None and not model.is_papers):
        return None
    if model.built.rate is not None:
        timed = t.K + t.static * names["T_on"] + t.idle * t.Etau
        return timed / (t.Etau + names["T_on"]) + t.d * t.rho + t.h * names["mean"]
    fastest, slower = t.K1 / t.K3, t.K2 + t.h * names["lambda_opt"]
    if model.problem.deciding:
        return sp.Piecewise(
            (slower, sp.Gt(t.K1, t.K2 * t.K3, evaluate=False)), (fastest, True), evaluate=False
        )
    return fastest if model.optimum.lam == 0 else slower


def _plain_rate(names: Names) -> sp.Expr | None:
    """The square-root rule of a store that is never off, between the limits."""
    t, least = names.theory, names.model.problem.r_min
    if possibly(names.model.theory.d, "<="):
        return None
    best = t.rho + sp.sqrt(t.h * t.m / t.d)
    best = (
        best
        if least is None
        else sp.Max(names.given("r_min", least, "the minimal rate"), best, evaluate=False)
    )
    return best if t.r is sp.oo else sp.Min(t.r, best, evaluate=False)


def _rate_form(names: Names) -> sp.Expr | None:
    model, t = names.model, names.theory
    if model.built.rate is None and not (
        model.system.off.switches or model.problem.curved or model.problem.costs.rates
    ):
        return _plain_rate(names)
    if model.built.rate is not None or not model.is_papers or len(model.policy.segments) == 1:
        return None
    return t.rho + 1 / t.u(
        names.excess(names["lambda_opt"], names.variable("n" if model.system.counted else "v"))
    )


QUANTITIES = [
    Quantity(
        "lambda_max",
        r"\lambda^{*}",
        _lambda_max,
        scope="system",
        spellings=("lambda_star",),
        about="a bound on the best multiplier",
        form=lambda n: positive_part(n.theory.lambda_max),
    ),
    Quantity(
        "lambda_opt",
        r"\lambda_{\mathrm{opt}}",
        _lambda_opt,
        scope="law",
        about="the best multiplier",
    ),
    Quantity(
        "cost", r"C_{\mathrm{opt}}", _cost, spellings=("C_opt",), about="the long-run cost", form=_cost_form
    ),
    Quantity("rate", "R", _rate, _past_the_last_bend, drawn="rate", about="the output rate", form=_rate_form),
    Quantity(
        "v_of_R",
        "v",
        _seen_at,
        lambda model: 1.001 * _rates_in_use(model)[1],
        has_zero=True,
        about="inside the limits of the rate, the observation at which a rate is best",
        applies=lambda model: (
            model.problem.curved and model.system.off.switches and not model.problem.costs.rates
        ),
        start=lambda model: _rates_in_use(model)[0],
    ),
]
