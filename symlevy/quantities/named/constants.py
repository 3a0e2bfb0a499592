"""The input's exponent, and the constants that follow from the first moments."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symlevy.core.symbols import ALPHA
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.names import Names, is_long
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Mean


def _of_off_period(name: str, latex: str, about: str, way: Callable[[Names], list[sp.Expr]]) -> Quantity:
    def derive(model: Derived, quantity: Quantity) -> Formula:
        _ = model.system.V  # refuses a rule that has no off period
        return _constant(model, quantity)

    return Quantity(
        name,
        latex,
        derive,
        about=about,
        way=way,
        default=True,
        scope="system",
        applies=lambda model: model.system.off.switches,
    )


def _of_paper(i: str, about: str) -> Quantity:
    def derive(model: Derived, quantity: Quantity) -> Formula:
        model.paper(quantity)
        return _constant(model, quantity)

    facts: dict[str, Any] = {"default": True, "scope": "system", "spellings": (f"K_{i}",), "about": about}
    facts["way"] = lambda names: [getattr(names.general, f"K{i}")]
    return Quantity(f"K{i}", f"K_{{{i}}}", derive, applies=lambda model: model.is_papers, **facts)


def _constant(model: Derived, quantity: Quantity) -> Formula:
    return model.made(quantity, getattr(model.theory, quantity.name))


def _over_jobs(names: Names) -> list[sp.Expr]:
    """η as a mean over the size of a job."""
    source, alpha = names.system.input, names.alpha
    if (stream := source.arrivals()) is None:
        return []
    rate, law = stream
    size = names.random("S", "the size of a job", lambda: law)
    means = [Mean(sp.exp(-alpha * size)), *names.over(law, lambda s: sp.exp(-alpha * s), letter="s")]
    return [source.drift * alpha + sp.Mul(rate, 1 - mean, evaluate=rate == 1) for mean in means]


def _long_eta(names: Names) -> sp.Expr | None:
    stream = names.system.input.arrivals()
    return _over_jobs(names)[0] if stream and is_long(stream[1]) else None


def _moment_way(k: int, names: Names) -> list[sp.Expr]:
    return names.over(names.system.V, lambda v: v**k)


ETA = Quantity(
    "eta",
    r"\eta",
    lambda model, quantity: model.made(quantity, model.system.eta, ALPHA, at_zero=sp.S.Zero),
    reach=lambda model: 8 / model.size,
    default=True,
    scope="input",
    about="the Laplace exponent of the input",
    form=_long_eta,
    way=_over_jobs,
    at_zero=lambda model, k: (-1) ** (k + 1) * model.system.input.cumulant(k),
)
CONSTANTS = [
    Quantity(
        "rho",
        r"\rho",
        _constant,
        default=True,
        scope="input",
        about="the input rate",
        way=lambda n: [n.derivative("eta", 1)],
    ),
    Quantity(
        "mu",
        r"\mu",
        _constant,
        default=True,
        scope="input",
        about="the mean of the jumps' stationary excess",
        way=lambda n: [-n.derivative("eta", 2) / (2 * n["rho"])],
    ),
    _of_off_period("EV", r"\mathrm{E}V", "the mean workload at switch-on", partial(_moment_way, 1)),
    _of_off_period(
        "EV2", r"\mathrm{E}V^{2}", "the second moment of the workload at switch-on", partial(_moment_way, 2)
    ),
    _of_off_period("Etau", r"\mathrm{E}\tau", "the mean off period", lambda n: [n["EV"] / n["rho"]]),
    _of_off_period(
        "EZ",
        r"\mathrm{E}\tilde{Z}",
        "the mean workload while off",
        lambda n: [n["EV2"] / (2 * n["EV"]) - n["mu"]],
    ),
    _of_paper("1", "the mean cost of a cycle at the maximal rate"),
    _of_paper("2", "the cost of each unit of time by which a cycle is lengthened"),
    _of_paper("3", "the mean length of a cycle at the maximal rate"),
]
QUANTITIES = [ETA, *CONSTANTS]
