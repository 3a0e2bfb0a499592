"""The triangular law."""

from collections import defaultdict
from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces
from symlevy.core.signs import possibly
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.laws.base import DelayedTerms, Law, Segment, polynomial_moments
from symlevy.syntax.values import Value, require


class Triangular(Law):
    """A density that rises linearly from low to mode and falls linearly to high."""

    example = "Triangular(1/2, 1, 3)"

    def __init__(self, low: Value, mode: Value, high: Value) -> None:
        self.low, self.mode = self._positive(low, "low", ">="), self._positive(mode, "mode", ">=")
        self.high = self._positive(high, "high")
        self._arguments = self.low, self.mode, self.high
        require(self.high, ">", self.low, "Triangular's high", "low")
        # A side may have no width, but the formulas for symbols divide by it.
        for upper, lower, names in ((self.mode, self.low, "mode low"), (self.high, self.mode, "high mode")):
            if require(upper, ">=", lower, f"Triangular's {names.split()[0]}", names.split()[1]):
                self._assume([upper > lower])

    def densities(self) -> list[Segment]:
        a, c, b = self._arguments
        sides = [(a, c, X - a), (c, b, b - X)]
        return [(p, q, 2 * rise / ((b - a) * (q - p))) for p, q, rise in sides if possibly(q, "!=", p)]

    def lst(self) -> sp.Expr:
        return sp.Add(*(c * sp.exp(-b * ALPHA) / ALPHA**j for (b, _, j), c in self.delayed_terms().items()))

    def moment(self, k: int) -> sp.Expr:
        return self.partial_moment(k)[0].pieces[-1]

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [polynomial_moments(self.densities(), k)]

    def sample(self, rng: Any, size: int) -> Any:
        return rng.triangular(*map(to_float, self._arguments), size)

    def delayed_terms(self) -> DelayedTerms:
        terms: DelayedTerms = defaultdict(int)
        for low, high, density in self.densities():
            for end, direction in ((low, 1), (high, -1)):
                terms[end, sp.S.Zero, 1] += direction * density.xreplace({X: end})
                terms[end, sp.S.Zero, 2] += direction * density.diff(X)
        return {key: neat(c) for key, c in terms.items() if neat(c) != 0}
