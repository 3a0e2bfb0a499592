"""The distribution of the steady-state workload."""

from functools import partial

import sympy as sp

from symlevy.core.symbols import X
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Chance
from symlevy.workload.distribution import P


def _chance(above: bool, model: Derived, quantity: Quantity) -> Formula:
    law = model.distribution
    empty = None if law.closed else model.steady.empty

    def side(tail: sp.Expr) -> sp.Expr:
        return tail if above else 1 - tail

    at_zero = None if empty is None else side(1 - empty)
    return model.made(
        quantity, side(law.tail), X, law.conditions, at_zero=at_zero, at_number=lambda x: side(law.tail_at(x))
    )


def _quantile(model: Derived, quantity: Quantity) -> Formula:
    return model.made(quantity, model.distribution.quantile, P, model.distribution.conditions)


def _reach(model: Derived) -> float:
    return 6 * model.workload_size


QUANTITIES = [
    Quantity(
        "cdf",
        r"\operatorname{cdf}",
        partial(_chance, False),
        _reach,
        label=r"$P(W \leq x)$",
        about="the distribution function of the workload",
        way=lambda n: [Chance(sp.Le(n.W, n.x, evaluate=False))],
    ),
    Quantity(
        "tail",
        r"\operatorname{tail}",
        partial(_chance, True),
        _reach,
        label="$P(W > x)$",
        drawn="tail",
        about="the tail of the workload",
        way=lambda n: [Chance(sp.Gt(n.W, n.x, evaluate=False))],
    ),
    Quantity(
        "quantile",
        r"\operatorname{quantile}",
        _quantile,
        lambda model: 0.999,
        label="quantile of $W$",
        below=sp.S.One,
        about="a quantile of the workload",
    ),
]
