"""The means of a convex problem over an unbounded law on a lattice.

The atoms up to some level X are summed. Beyond X the best u lies between u(X) and that of the fastest rate,
and φ is concave in x, so the closed moments of the law bound the rest. The bounds meet if X is at the fastest
rate.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, ctx

from symlevy.control.convex.choice import Choice
from symlevy.control.convex.means import Atoms, Means, whole_power
from symlevy.core.balls import real_ball
from symlevy.core.quadrature import with_error
from symlevy.core.signs import floor_of
from symlevy.laws.base import Law
from symlevy.laws.lattice.enumerated import is_prompt
from symlevy.laws.lattice.listing import MAX_STEPS, listing_of

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

_PROMPT_ATOMS = 12_000  # over which the means take about a second
_SPARE_BITS = 24  # of the working precision, that the part beyond X may take up
_USUAL_BITS = 94  # the working precision of 15 digits


class LatticeMeans(Means):
    def __init__(self, choice: Choice, h: sp.Expr, law: Law) -> None:
        super().__init__(choice, h)
        self.law, self._listing, self.method = law, listing_of(law), law.masses_method
        self._first = floor_of(law.low / self._listing.step)
        self._listed = lru_cache(2)(self._sums_up_to)

    def _sums_up_to(self, last: int) -> Atoms:
        def atoms() -> Iterator[tuple[arb, arb]]:
            step = real_ball(self._listing.step)
            yield step * self._first, arb(0)  # so that there is always one
            yield from ((step * j, step * j * p) for j, p in self._listing.atoms(last) if j)

        return Atoms(self.choice, self.h, atoms)

    def _y(self, g: arb, index: int) -> arb:
        return g - real_ball(self.h * self._listing.step) * index / 2

    def _beyond(self, k: int, last: int) -> arb:
        """E[x^k; x > X]."""
        return real_ball(self.law.moment(k)) - self._listing.below(k, last)

    def _fastest(self) -> arb:
        return real_ball(self.choice.branches[0].low)

    def _is_far_enough(self, g: arb, last: int) -> bool:
        if self.choice.at_limit(self._y(g, last)):
            return True
        return not self._beyond(2, last) > real_ball(self.law.moment(2)) * arb(2) ** (_SPARE_BITS - ctx.prec)

    def _levels(self) -> Iterator[int]:
        """Indices for X, each a quarter further than the one before."""
        last = self._first
        while last < MAX_STEPS:
            yield last
            last += last // 4 + 8

    def _last(self, g: arb) -> int:
        return next((last for last in self._levels() if self._is_far_enough(g, last)), MAX_STEPS)

    def is_prompt(self, ceiling: sp.Expr) -> bool:
        """Whether few enough atoms matter, for any cost up to the ceiling."""
        with ctx.workprec(_USUAL_BITS):
            for last in self._levels():
                if last - self._first > _PROMPT_ATOMS or not is_prompt(self.law, last // 2 + 1):
                    break
                if self._is_far_enough(real_ball(ceiling), last):
                    return True
        return False

    def rule(self, g: float | None) -> tuple["Array", "Array"]:
        import numpy as np

        last = max(self._listing.usual, self._first) if g is None else self._last(arb(g))
        x, weights = self._listed(last).rule(g)
        first, second = (float(self._beyond(k, last)) for k in (1, 2))
        # One more point stands for all that lies beyond, with the same first two moments.
        rest = first > 1e-15 * weights.sum()
        return (np.append(x, second / first), np.append(weights, first)) if rest else (x, weights)

    def least(self, g: arb) -> tuple[arb, arb]:
        last = self._last(g)
        (total, length), end = self._listed(last).least(g), real_ball(self._listing.step) * last
        (u, least), (slowest, lowest) = (self.choice(self._y(g, j)) for j in (last, self._first))
        first, second, later = self._beyond(1, last), self._beyond(2, last), u.union(self._fastest())
        total += first * least + later * real_ball(self.h) * (second - end * first) / 2
        slack = self._listing.error(last) * end
        return with_error(total, slack * (abs(least) + abs(lowest))), with_error(
            length + first * later, slack * slowest
        )

    def mean(self, k: int, b: int, g: arb) -> arb:
        last = self._last(g)
        u, slowest = (self.choice(self._y(g, j))[0] for j in (last, self._first))
        rest = self._beyond(k, last) * whole_power(u.union(self._fastest()), b)
        greatest = (real_ball(self._listing.step) * last) ** k * whole_power(slowest, b)
        return with_error(self._listed(last).mean(k, b, g) + rest, self._listing.error(last) * greatest)
