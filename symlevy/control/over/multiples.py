"""The values of a parameter that matter within a range, numbered so that EV rises with the number."""

from dataclasses import dataclass

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.off.base import Spacing


@dataclass(frozen=True)
class Multiples:
    spacing: Spacing
    low: sp.Expr
    high: sp.Expr

    def _place(self, value: sp.Expr) -> sp.Expr:
        return (value - self.spacing.origin) / self.spacing.step

    @property
    def first(self) -> int:
        place = self._place(self.low if self.spacing.step > 0 else self.high)
        if place is -sp.oo:
            return self.spacing.least
        return max(int(sp.floor(place) if self.spacing.fills else sp.ceiling(place)), self.spacing.least)

    @property
    def last(self) -> int | None:
        """None if there is no last one."""
        place = self._place(self.high if self.spacing.step > 0 else self.low)
        return None if place is sp.oo else int(sp.floor(place))

    def __getitem__(self, index: int) -> sp.Expr:
        """The value with this number, or the one within the range that gives the same rule."""
        return min(max(self.spacing.origin + index * self.spacing.step, self.low), self.high)

    def nearest(self, x: float) -> sp.Expr:
        index = max(round((x - to_float(self.spacing.origin)) / to_float(self.spacing.step)), self.first)
        return self[index if self.last is None else min(index, self.last)]

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value."""
        one, other = self[self.first], sp.oo if self.last is None else self[self.last]
        return (one, other) if self.spacing.step > 0 else (other, one)
