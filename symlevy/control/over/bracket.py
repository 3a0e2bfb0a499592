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
from symlevy.errors import PrecisionError

_FLAT = 0.02  # the relative distance of a bound, beyond which the best value is not pinned down
_MAX_MOVES = 70  # to a cheaper neighbour; each doubles the gap, which then grows from 10⁻¹⁸ past 1
_MAX_CENTRINGS = 12  # moves from the brink of a plateau towards its middle, each by half the way
_ROUNDS = 4  # of polishing, each of which starts a few times nearer than the last
_MAX_PLACES = 140  # of the best value
_FROM_FLOATS = 1e-6  # the usual relative error of a best value that was found in floats
_FOR_FLAT_COSTS = (0, 40)  # further digits of the costs, where they hardly depend on the parameter


class _Side(NamedTuple):
    """Where the cost is first seen to differ from the best, and the last point `near` before that."""

    point: sp.Expr
    rises: bool
    falls: bool
    near: sp.Expr | None


class Refinement:
    def __init__(self, axis: Axis, estimated: bool) -> None:
        """`estimated` says that the costs are numeric, so that more bits would not sharpen them."""
        self._axis, self._estimated = axis, estimated

    def bottom(self, left: sp.Expr, dip: sp.Expr, right: sp.Expr) -> sp.Expr:
        """The cheapest point between the neighbours of a dip, as far as floats tell."""
        from scipy.optimize import minimize_scalar

        places = 6 if self._estimated else 10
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

    def _newton_move(self, x: sp.Expr, places: int) -> sp.Expr | None:
        """The way to the bottom of a parabola through three costs about x. None if it has no bottom."""
        gap = x / 10 ** (places // 2 + 1)
        for extra in _FOR_FLAT_COSTS:
            bits = bits_for(3 * places // 2 + 3 + extra)
            with ctx.workprec(bits + 32):
                left, middle, right = (self._axis.family.cost(x + side * gap, bits) for side in (-1, 0, 1))
                bend = left + right - 2 * middle
                if bend < 0 or not bend.is_finite():
                    break
                if bend > 0 and (move := (left - right) / (2 * bend)).rad() < 10.0 ** -(places // 2 - 2):
                    return gap * to_rational(move.mid())
        return None

    def _polished(self, x: sp.Expr, digits: int) -> tuple[sp.Expr, float]:
        """Newton's method on differences of enclosed costs, and the relative error that it expects."""
        wanted, error = 10.0 ** -min(digits + 3, _MAX_PLACES), 1.0
        while error > 2 * wanted:
            places = min(int(-2 * log10(min(error, _FROM_FLOATS))) + 2, int(-log10(wanted)) + 1)
            if (move := self._newton_move(x, places)) is None:
                break
            # The next move would be about the square of this one, times a modest third derivative.
            following = 100 * to_float(move / x) ** 2 + 10.0**-places
            if following > error / 2 or not self._axis.allows(x + move):
                break
            x, error = (x + move).limit_denominator(int(10 ** (places + 3) / min(x, 1))), following
        return x, min(error, _FROM_FLOATS)

    def _side(self, x: sp.Expr, gap: sp.Expr, end: sp.Expr) -> _Side:
        """Go from x towards the end, fourfold from `gap`, until the cost is surely greater or surely less."""
        near = None
        while True:
            point = x + gap if abs(gap) < abs(end - x) else end
            # The cost is flat at its least, so it takes twice the digits of the gap to see it rise.
            places = max(int(-2 * log10(abs(to_float((point - x) / (x or end))))), 9) + 3
            for bits in [FINE_BITS] if self._estimated else [bits_for(places + k) for k in _FOR_FLAT_COSTS]:
                other, own = (self._axis.family.cost(each, bits) for each in (point, x))
                if not other.overlaps(own):
                    break
            if other > own or other < own or point == end:
                return _Side(point, bool(other > own), bool(other < own), near if other > own else point)
            near, gap = point, 4 * gap

    def _descend(
        self, best: sp.Expr, gap: sp.Expr, low: sp.Expr, high: sp.Expr
    ) -> tuple[sp.Expr, list[_Side]]:
        """Move to a cheaper neighbour while there is one. Gives the last point, and its sides."""
        smooth, centrings = self._axis.step is None, 0
        for _ in range(_MAX_MOVES):
            sides = [self._side(best, way * gap, end) for way, end in ((-1, low), (1, high)) if end != best]
            level = [side.near for side in sides if side.rises and side.near is not None]
            on_brink = len(sides) == 2 and len(level) == 1 and abs(level[0] - best) > 8 * gap
            if lower := [side.point for side in sides if side.falls]:
                best, gap = lower[0], 2 * abs(lower[0] - best) if smooth else gap
            elif smooth and on_brink and centrings < _MAX_CENTRINGS:
                best, centrings = (best + level[0]) / 2, centrings + 1
            else:
                return best, sides
        raise PrecisionError(
            f"The cost still falls at {self._axis.family.x} = {to_float(best):.6g}, where the search ends. "
            "Give a narrower range about it."
        )

    def _settled(
        self, best: sp.Expr, low: sp.Expr, high: sp.Expr, digits: int
    ) -> tuple[sp.Expr, list[_Side]]:
        """Polish the best value and descend from it, in turn, until it stays."""
        if self._estimated or self._axis.step is not None:
            return self._descend(best, self._axis.step or short(2e-5 * to_float(best or high), 1), low, high)
        for _ in range(_ROUNDS):
            start, error = (
                self._polished(best, digits) if low < best < high else (best, 10.0 ** -(digits + 2))
            )
            best, sides = self._descend(start, short(2 * error * to_float(start or high), 1), low, high)
            if abs(best - start) <= _FLAT * start:
                break
        return best, sides

    def bracketed(self, best: sp.Expr, low: sp.Expr, high: sp.Expr, digits: int) -> Bracketed:
        """The best value, between two that are seen to cost more."""
        best, sides = self._settled(best, low, high, digits)
        end = {high: End.HIGH, low: End.LOW}.get(best)
        # Where the cost rises at once from an end or from a whole step, that is the best value itself.
        exact = end is not None or self._axis.step is not None
        doubtful = [side for side in sides if not (exact and side.near is None)]
        wide = any(not side.rises or abs(side.point - best) > _FLAT * best for side in doubtful)
        bounds = tuple(side.point for side in doubtful)
        neighbours = tuple(side.point if side.near is None else side.near for side in doubtful)
        same = tuple(side.near for side in doubtful if side.near is not None)
        return Bracketed(best, low, high, end, bounds, neighbours, same if wide else ())
