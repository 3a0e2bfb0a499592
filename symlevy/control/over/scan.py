"""A scan of a range of the parameter, where its values cannot all be gone through."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import isclose

import sympy as sp
from flint import arb

from symlevy.control.over.axis import FINE_BITS, OCTAVES, Axis
from symlevy.control.over.bracket import Refinement
from symlevy.control.over.family import Family
from symlevy.control.over.found import End, Found, Unattained
from symlevy.control.over.multiples import Multiples
from symlevy.core.enclosures import to_float

_PER_OCTAVE = 4  # points, wherever the cost is within a quarter of the best
_SETTLED = 1e-4  # the relative change of the cost from one point to the next, at which a walk stops
_STRIDE = 3  # steps of a walk that are taken at once, to look beyond where the cost has settled
_CREEP = 0.1  # of the slack: a cost that moves by less in a stride, but moves, is converging
_DIPS = 3  # that are refined, if costs are enclosed; only one is, if they are estimates
_ROUGH_BITS = 12  # of an estimated cost on the scan, which only has to show the dips
_APPROACH = 9  # values that approach an open end
_FAR, _LEAST_AHEAD = 2**9, 2  # times the first value of a scan; and the points taken from so far on
_LATE = 30  # further quarterings of the way to it, after which a dip would lie beyond the 18th digit


@dataclass(frozen=True)
class _Walk:
    """The points tried in one direction. `limit` is an open end towards which the cost may fall on."""

    points: list[sp.Expr]
    limit: sp.Expr | None = None


class Scan:
    """With `values`, only those are tried."""

    def __init__(self, family: Family, low: sp.Expr, high: sp.Expr, values: Multiples | None = None) -> None:
        self._axis = Axis(family, low, high, values)

    def _edge(self, inside: sp.Expr, outside: sp.Expr) -> _Walk:
        """The way to where the off rule stops allowing values, which lies between these two."""
        start = inside
        for _ in range(OCTAVES):
            middle = self._axis.point(to_float(inside + outside) / 2, 15)
            inside, outside = (middle, outside) if self._axis.allows(middle) else (inside, middle)
        edge = inside if self._axis.step else ((inside + outside) / 2).limit_denominator(10**5)
        if abs(edge - inside) > 2 * abs(outside - inside):  # it is no simple fraction
            return _Walk([inside])
        return _Walk([edge]) if self._axis.allows(edge) else _Walk([edge + (start - edge) / 64], edge)

    def _changes_beyond(self, x: float, factor: float, cost: float, slack: float) -> bool:
        """Whether a cost that seems to have settled changes again further on, as it does after a plateau."""
        axis, before = self._axis, cost
        for strides in range(_STRIDE, 2 * OCTAVES, _STRIDE):
            if not 2.0**-OCTAVES < (far := x * factor**strides) < 2.0**OCTAVES:
                break
            point = axis.point(far)
            if not axis.allows(point):
                is_outside = bool(point > axis.high or point < axis.low)
                return is_outside and self._changes_by_end(point, cost, slack)
            there = axis.family.rough_cost(point)
            if abs(there - cost) > slack:
                return True
            if 0 < abs(there - before) < _CREEP * slack:  # on a plateau it would not move at all
                break
            before = there
        return False

    def _changes_by_end(self, outside: sp.Expr, cost: float, slack: float) -> bool:
        end = self._axis.high if outside > self._axis.high else self._axis.low
        return self._axis.allows(end) and abs(self._axis.family.rough_cost(end) - cost) > slack

    def _walk(self, factor: float, end: sp.Expr) -> _Walk:
        """Multiples of the start, until EV is too extreme to win, the cost settles or the range ends."""
        family, points, x = self._axis.family, [self._axis.start], to_float(self._axis.start)
        least = before = family.rough_cost(self._axis.start)
        for _ in range(OCTAVES):
            x *= factor
            if not self._axis.low < x < self._axis.high:
                break
            if (point := self._axis.point(x)) == points[-1]:
                continue
            if (moments := family.moments(point)) is None:
                edge = self._edge(points[-1], point)
                # The rule may allow the end again, beyond values that it does not.
                if end is not sp.oo and self._axis.allows(end):
                    return _Walk([*points, *edge.points, end])
                return _Walk(points + edge.points, edge.limit)
            points.append(point)
            cost = family.rough_cost(point)
            if cost > least and family.is_extreme(moments[0], arb(least + 1e-6 * abs(least))):
                return _Walk(points)
            slack = max(_SETTLED * abs(cost), (cost - least) / 10)
            if (
                len(points) > 2
                and abs(cost - before) < slack
                and not self._changes_beyond(x, factor, cost, 4 * slack)
            ):
                break
            least, before = min(least, cost), cost
        if end is not sp.oo and self._axis.allows(end):
            return _Walk([*points, end])
        if end in (0, sp.oo):
            return _Walk(points, end)
        edge = self._edge(points[-1], end)
        return _Walk(points + edge.points, edge.limit)

    def _filled(self, coarse: list[sp.Expr]) -> list[sp.Expr]:
        """The points, with more between any two of which one is not far behind the best."""
        rough, points = self._axis.family.rough_cost, set(coarse)
        least = min(map(rough, coarse))
        for a, b in pairwise(coarse):
            if min(rough(a), rough(b)) < least + abs(least) / 4:
                shares = [i / _PER_OCTAVE for i in range(1, _PER_OCTAVE)]
                inner = [to_float(a) * to_float(b / a) ** t if a else to_float(b) * t for t in shares]
                points |= {x for x in (self._axis.point(each, 4) for each in inner) if a < x < b}
        return sorted(points)

    @cached_property
    def _walks(self) -> tuple[_Walk, _Walk]:
        return self._walk(1 / 4, self._axis.low), self._walk(2, self._axis.high)

    @cached_property
    def _estimated(self) -> bool:
        """Whether costs are numeric near the best value. Far from it a solve may be out of reach."""
        family = self._axis.family
        best = family.optimum(min((x for walk in self._walks for x in walk.points), key=family.rough_cost))
        return best is not None and best.method == "numeric"

    def _dips(self, points: list[sp.Expr]) -> list[sp.Expr]:
        """The points that cost no more than their neighbours, the cheapest first."""
        family, bits = self._axis.family, _ROUGH_BITS if self._estimated else FINE_BITS
        first = min(points, key=family.rough_cost)
        costs = {first: family.cost(first, bits)}
        for x in sorted(points, key=lambda x: abs(x - first))[1:]:
            if not family.cannot_match(x, min(cost.upper() for cost in costs.values())):
                costs[x] = family.cost(x, bits)
        heights = [float(costs[x]) if x in costs else float("inf") for x in points]
        dips = [
            i
            for i, x in enumerate(points)
            if x in costs and heights[i] == min(heights[max(i - 1, 0) : i + 2])
        ]
        return [points[i] for i in sorted(dips, key=heights.__getitem__)[: 1 if self._estimated else _DIPS]]

    def _approach(self, start: sp.Expr, limit: sp.Expr) -> list[sp.Expr]:
        """Allowed values that go towards the limit in equal ratios, as far as can be."""
        count = _APPROACH - 3 * self._estimated
        if limit is not sp.oo:
            return [limit + (start - limit) / 4**k for k in range(count)]
        # Far values are dear to solve, so a start that is far already gets more of its points from below.
        ahead = count if start < _FAR * self._axis.start else _LEAST_AHEAD
        doubled, rough = [start * sp.S(2) ** k for k in range(-count, 1)], self._axis.family.rough_cost
        while len(doubled) < count + ahead and not isclose(rough(doubled[-1]), rough(doubled[-2])):
            doubled.append(2 * doubled[-1])
        return [x for x in doubled if self._axis.allows(x)][-count:]

    def _late_dip(self, last: sp.Expr, limit: sp.Expr) -> sp.Expr | None:
        """A point still nearer to a finite limit, beyond which the cost is seen to rise again."""
        if self._estimated or limit is sp.oo:
            return None

        def rises_after(k: int) -> bool:
            far, near = (limit + (last - limit) / sp.S(4) ** i for i in (k, k + 1))
            bits = FINE_BITS + 4 * _LATE
            return bool(self._axis.family.cost(near, bits) > self._axis.family.cost(far, bits))

        if not rises_after(_LATE):
            return None
        return limit + (last - limit) / sp.S(4) ** bisect_left(range(_LATE), True, key=rises_after)

    def _unattained(self, start: sp.Expr, limit: sp.Expr, points: list[sp.Expr]) -> Unattained | sp.Expr:
        """The way to an open end if the cost falls all along it, or else the cheapest point on that way."""
        approach = self._approach(start, limit)
        costs = [self._axis.family.cost(x, FINE_BITS) for x in approach]
        if len(costs) < 3 or any(b > a for a, b in pairwise(costs[-4:])) or not costs[-1] < costs[0]:
            return min([start, *approach], key=self._axis.height)
        if (dip := self._late_dip(approach[-1], limit)) is not None:
            return dip
        end = End.LOW if limit < start else End.HIGH
        low, high = min(points[0], approach[-1]), max(points[-1], approach[-1])
        return Unattained(approach[-1], low, high, end, limit, tuple(approach))

    def _beside(self, x: sp.Expr, limit: sp.Expr) -> list[sp.Expr]:
        """The neighbours of x on the way to a finite limit."""
        near = [] if limit is sp.oo else [limit + (x - limit) * ratio for ratio in (4, sp.Rational(1, 4))]
        return [each for each in near if self._axis.allows(each)]

    def __call__(self, digits: int) -> Found:
        down, up = self._walks
        points = self._filled(sorted({*down.points, *up.points}))
        refinement = Refinement(self._axis, self._estimated)
        limits = {points[0]: down.limit, points[-1]: up.limit}
        bottoms: list[tuple[sp.Expr, Unattained | None]] = []
        for dip in self._dips(points):
            if (limit := limits.get(dip)) is not None:
                if isinstance(found := self._unattained(dip, limit, points), Unattained):
                    bottoms.append((found.value, found))
                    continue
                points = sorted({*points, *self._approach(dip, limit), found, *self._beside(found, limit)})
                dip = found
            place = points.index(dip)
            left, right = points[max(place - 1, 0)], points[min(place + 1, len(points) - 1)]
            bottoms.append((refinement.bottom(left, dip, right), None))
        best, unattained = min(bottoms, key=lambda each: self._axis.height(each[0]))
        return unattained or refinement.bracketed(best, points[0], points[-1], digits)
