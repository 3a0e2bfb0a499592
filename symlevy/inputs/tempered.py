"""Inputs with Lévy density c·x^(−1−index)·e^(−rate·x), which have infinitely many small jumps."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.special import as_root
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import neat
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.named.gamma import GammaSum
from symlevy.laws.named.inverse_gaussian import InverseGaussian
from symlevy.syntax.values import Value, require

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array


class _Tempered(Input):
    c: sp.Expr
    index: sp.Expr
    rate: sp.Expr

    @property
    def density(self) -> sp.Expr:
        return self.c * X ** (-1 - self.index) * sp.exp(-self.rate * X)

    def exponent(self) -> sp.Expr:
        c, index, rate = self.c, self.index, self.rate
        if index == 0:
            return c * sp.log(1 + ALPHA / rate)
        return c * sp.gamma(1 - index) / index * ((rate + ALPHA) ** as_root(index) - rate ** as_root(index))

    def jump_moment(self, k: int) -> sp.Expr:
        rising = sp.rf(1 - self.index, k - 1)
        return neat(
            self.c * sp.gamma(1 - self.index) * rising * self.rate ** as_root(self.index) / self.rate**k
        )

    def _jumps_on(self, grid: "Grid") -> "Array":
        import numpy as np

        from symlevy.measures.elementary import log1p

        index, rate = to_float(self.index), to_float(self.rate)
        log = np.where(grid.s.real > -rate, log1p(grid.s / rate), np.nan)
        return to_float(self.jump_moment(1)) * rate * (np.expm1(index * log) / index if index else log)

    def over(self, t: sp.Expr, exact: bool = False) -> Law | None:
        if self.index == sp.S.Half:
            return InverseGaussian(self.jump_moment(1) * t, 2 * sp.pi * self.c**2 * t**2)
        return GammaSum(self.c * t, self.rate) if self.index == 0 else None

    def jumps(self, floor: float) -> Any:
        from symlevy.measures.densities import measure_above

        return measure_above(self.density, floor)


class TemperedStable(_Tempered):
    """ν(dx) = c·x^(−1−index)·e^(−rate·x) dx, with 0 ≤ index < 1."""

    example = "TemperedStable(1/4, 1/3, 1)"

    def __init__(self, c: Value, index: Value, rate: Value) -> None:
        self._arguments = (
            self._positive(c, "c"),
            self._positive(index, "index", ">="),
            self._positive(rate, "rate"),
        )
        self.c, self.index, self.rate = self._arguments
        self._assume(require(self.index, "<", 1, "TemperedStable's index"))


class GammaProcess(_Tempered):
    """η(α) = shape·log(1 + α/rate)."""

    example = "GammaProcess(2, 3)"
    index = sp.S.Zero

    def __init__(self, shape: Value, rate: Value) -> None:
        self.c, self.rate = self._arguments = self._positive(shape, "shape"), self._positive(rate, "rate")


class InverseGaussianProcess(_Tempered):
    """η(α) = delta·(√(gamma² + 2α) − gamma)."""

    example = "InverseGaussianProcess(1, 2)"
    index = sp.S.Half

    def __init__(self, delta: Value, gamma: Value) -> None:
        self._arguments = self._positive(delta, "delta"), self._positive(gamma, "gamma")
        self.c, self.rate = self._arguments[0] / sp.sqrt(2 * sp.pi), self._arguments[1] ** 2 / 2

    def exponent(self) -> sp.Expr:
        delta, gamma = self._arguments
        return delta * (sp.sqrt(gamma**2 + 2 * ALPHA) - gamma)
