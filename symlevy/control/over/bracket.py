"""From a dip in the cost to the best value, and to two others around it that cost more."""

from math import log10
from typing import NamedTuple

import sympy as sp
from flint import ctx

from symlevy.control.over.axis import FINE_BITS, Axis, short
from symlevy.control.over.found import Bracketed, End
from symlevy.core.balls import to_rational
from symlevy.core.digits import bits_for
from symlevy.core.enclosures import to_float

_FLAT = 0.02  # the relative distance of a bound, beyond which the best value is not pinned down
_MAX_MOVES = 12  # to a neighbour that turns out cheaper
_MAX_PLACES = 140  # of the best value


class _Side(NamedTuple):
    """Where the cost is first seen to differ from the best, and the last point `near` before that."""

    point: sp.Expr
    rises: bool
    falls: bool
    near: sp.Expr | None


class Refinement:
    def __init__(self, axis: Axis) -> None:
        self._axis = axis

    def bottom(self, left: sp.Expr, dip: sp.Expr, right: sp.Expr) -> sp.Expr:
        """The cheapest point between the neighbours of a dip, as far as floats tell."""
        from scipy.optimize import minimize_scalar

        places = 6 if self._axis.estimated else 10
        found = minimize_scalar(
            lambda x: min(self._axis.height(self._axis.point(x, places)), 1e300),
            bounds=(to_float(left), to_float(right)),
            method="bounded",
            options={"xatol": to_float(right) * 10.0 ** (2 - places)},
        )
        best = min(dip, self._axis.point(found.x, places), key=self._axis.height)
        while self._axis.step is not None:
            near = [x for x in (best - self._axis.step, best + self._axis.step) if left <= x <= right]
            if (better := min([best, *near], key=self._axis.height)) == best:
                break
            best = better
        return best

    def _polished(self, x: sp.Expr, digits: int) -> tuple[sp.Expr, float]:
        """Newton's method on differences of enclosed costs, and the relative error that it expects."""
        wanted, error = 10.0 ** -min(digits + 3, _MAX_PLACES), 1e-6
        while error > 2 * wanted:
            places = min(int(-2 * log10(error)) + 2, int(-log10(wanted)) + 1)
            bits, gap = bits_for(3 * places // 2 + 3), x / 10 ** (places // 2 + 1)
            with ctx.workprec(bits + 32):
                left, middle, right = (self._axis.family.cost(x + side * gap, bits) for side in (-1, 0, 1))
                bend = left + right - 2 * middle
                if not (bend > 0 and bend.is_finite()):
                    break
                move = gap * to_rational(((left - right) / (2 * bend)).mid())
            # The next move would be about the square of this one, times a modest third derivative.
            following = 100 * to_float(move / x) ** 2 + 10.0**-places
            if following > error / 2 or not self._axis.allows(x + move):
                break
            x, error = (x + move).limit_denominator(int(10 ** (places + 3) / min(x, 1))), following
        return x, error

    def _side(self, x: sp.Expr, gap: sp.Expr, end: sp.Expr) -> _Side:
        """Go from x towards the end, fourfold from `gap`, until the cost is surely greater or surely less."""
        near = None
        while True:
            point = x + gap if abs(gap) < abs(end - x) else end
            # The cost is flat at its least, so it takes twice the digits of the gap to see it rise.
            places = max(int(-2 * log10(abs(to_float((point - x) / (x or end))))), 9) + 3
            bits = FINE_BITS if self._axis.estimated else bits_for(places)
            other, own = (self._axis.family.cost(each, bits) for each in (point, x))
            if other > own or other < own or point == end:
                return _Side(point, bool(other > own), bool(other < own), near if other > own else point)
            near, gap = point, 4 * gap

    def bracketed(self, best: sp.Expr, low: sp.Expr, high: sp.Expr, digits: int) -> Bracketed:
        """The best value, between two that are seen to cost more."""
        error = 1e-5
        if not self._axis.estimated and self._axis.step is None:
            best, error = self._polished(best, digits) if low < best < high else (best, 10.0 ** -(digits + 2))
        gap = self._axis.step or short(2 * error * to_float(best or high), 1)
        for _ in range(_MAX_MOVES):
            sides = [self._side(best, way * gap, end) for way, end in ((-1, low), (1, high)) if end != best]
            level = [side.near for side in sides if side.rises and side.near is not None]
            if lower := [side.point for side in sides if side.falls]:
                best, gap = lower[0], 2 * abs(lower[0] - best) if self._axis.step is None else gap
            elif (
                len(sides) == 2
                and len(level) == 1
                and abs(level[0] - best) > 8 * gap
                and self._axis.step is None
            ):
                best = (best + level[0]) / 2  # from the brink of a plateau towards its middle
            else:
                break
        end = {high: End.HIGH, low: End.LOW}.get(best)
        # Where the cost rises at once from an end or from a whole step, that is the best value itself.
        exact = end is not None or self._axis.step is not None
        doubtful = [side for side in sides if not (exact and side.near is None)]
        wide = any(not side.rises or abs(side.point - best) > _FLAT * best for side in doubtful)
        bounds = tuple(side.point for side in doubtful)
        neighbours = tuple(side.point if side.near is None else side.near for side in doubtful)
        same = tuple(side.near for side in doubtful if side.near is not None)
        return Bracketed(best, low, high, end, bounds, neighbours, same if wide else ())
