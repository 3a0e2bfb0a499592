"""The values of the parameter that a scan may try."""

from functools import cached_property

import sympy as sp

from symlevy.control.over.family import Family
from symlevy.control.over.multiples import Multiples
from symlevy.core.enclosures import to_float

OCTAVES = 40  # that a scan goes each way from 1, at most
FINE_BITS = 50  # of a cost that is compared as a float, which holds 53


def short(x: float, digits: int = 3) -> sp.Rational:
    """A short decimal near x, with which exact arithmetic stays quick."""
    return sp.Rational(f"{x:.{digits}g}")


class Axis:
    """The range from `low` to `high`. With `values`, only those are tried."""

    def __init__(self, family: Family, low: sp.Expr, high: sp.Expr, values: Multiples | None = None) -> None:
        self.family, self.low, self.high, self._values = family, low, high, values
        self.step = None if values is None else abs(values.spacing.step)

    def point(self, x: float, digits: int = 3) -> sp.Expr:
        return short(x, digits) if self._values is None else self._values.nearest(x)

    def allows(self, x: sp.Expr) -> bool:
        return bool(self.low <= x <= self.high) and self.family.moments(x) is not None

    @cached_property
    def start(self) -> sp.Expr:
        """An allowed value: the power of 2 that is nearest to 1, or else some point between those."""
        low, high = to_float(self.low), to_float(self.high)
        powers = [2.0**k for k in sorted(range(-OCTAVES, OCTAVES), key=abs)]
        between = [low + (high - low) * i / 8 for i in range(9)] if high < float("inf") else []
        tried = [x for x in (*powers, *between, *(1.4 * x for x in powers)) if low <= x <= high]
        for x in tried:
            if self.allows(point := self.point(x, 6)):
                return point
        raise self.family.nothing_allowed()

    def height(self, x: sp.Expr) -> float:
        return float(self.family.cost(x, FINE_BITS))
