"""A law given by a user's own density."""

from functools import cached_property
from typing import Any

import sympy as sp

from symlevy.core.digits import decimal
from symlevy.core.pieces import Pieces
from symlevy.core.symbols import X
from symlevy.errors import InputError
from symlevy.laws.base import Law, Segment
from symlevy.laws.integrals import Integrals, check_not_negative, in_variable, trial_points
from symlevy.syntax.text import brief
from symlevy.syntax.values import Value, exact, require


class Density(Law):
    """The law with this density, a formula in x, on (low, high). `high` may be infinite."""

    example = "Density(2*x, 0, 1)"
    unimodal = False

    def __init__(self, formula: Value, low: Value = 0, high: Value = "inf") -> None:
        self.density = in_variable(formula, "x", X, "Density's formula")
        self.low, self.high = self._positive(low, "low", ">="), exact(high, "Density's high")
        self._arguments = self.density, self.low, self.high
        self._assume(require(self.high, ">", self.low, "Density's high", "low"))
        if not self.symbols:
            check_not_negative(self.density, self.low, self.high, "The density")
        self._integrals = Integrals(self.density, self.low, self.high, self.conditions)
        is_one, total = self._integrals.total_is_one()
        if not is_one and not total.free_symbols:
            shown = decimal(total).text if total.has(sp.Integral) else brief(total)
            raise InputError(f"The density integrates to {shown}, not 1. Correct it, or divide it by that.")
        if not is_one or not trial_points(self.symbols, self.conditions):
            self._assume([sp.Eq(total, 1, evaluate=False)])

    def densities(self) -> list[Segment]:
        return [(self.low, self.high, self.density)]

    def moment(self, k: int) -> sp.Expr:
        return self._integrals.whole(X**k) if k else sp.S.One

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        inside = (self.low, self._integrals.up_to_x(X**k))
        return [Pieces.of(inside) if self.high is sp.oo else Pieces.of(inside, (self.high, self.moment(k)))]

    @cached_property
    def _sampler(self) -> Any:
        return self.measure().sampler(0.0)

    def sample(self, rng: Any, size: int) -> Any:
        return self._sampler(rng, size)
