"""A scan of a range of the parameter, where its values cannot all be gone through."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import log10
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from symlevy.control.over.family import Family
from symlevy.control.over.found import Bracketed, End, Found, Unattained
from symlevy.control.over.multiples import Multiples
from symlevy.core.balls import to_rational
from symlevy.core.digits import bits_for
from symlevy.core.enclosures import to_float

_OCTAVES = 40  # that a scan goes each way from 1, at most
_PER_OCTAVE = 4  # points, wherever the cost is within a quarter of the best
_SETTLED = 1e-4  # the relative change of the cost from one point to the next, at which a walk stops
_STRIDE = 3  # steps of a walk that are taken at once, to look beyond where the cost has settled
_FLAT = 0.02  # the relative distance of a bound, beyond which the best value is not pinned down
_MAX_MOVES = 12  # to a neighbour that turns out cheaper
_DIPS = 3  # that are refined, if costs are enclosed; only one is, if they are estimates
_MAX_PLACES = 140  # of the best value
_APPROACH = 9  # values that approach an open end
_ROUGH_BITS, _FINE_BITS = 12, 50  # of an estimated cost on the scan, and of any other cost


def _short(x: float, digits: int = 3) -> sp.Rational:
    """A short decimal near x, with which exact arithmetic stays quick."""
    return sp.Rational(f"{x:.{digits}g}")


@dataclass(frozen=True)
class _Walk:
    """The points tried in one direction. `limit` is an open end towards which the cost may fall on."""

    points: list[sp.Expr]
    limit: sp.Expr | None = None


class _Side(NamedTuple):
    """Where the cost is first seen to differ from the best, and the last point `near` before that."""

    point: sp.Expr
    rises: bool
    falls: bool
    near: sp.Expr | None


class Scan:
    """With `values`, only those are tried."""

    def __init__(self, family: Family, low: sp.Expr, high: sp.Expr, values: Multiples | None = None) -> None:
        self._family, self._low, self._high, self._values = family, low, high, values
        self._step = None if values is None else abs(values.spacing.step)

    def _point(self, x: float, digits: int = 3) -> sp.Expr:
        return _short(x, digits) if self._values is None else self._values.nearest(x)

    def _allows(self, x: sp.Expr) -> bool:
        return bool(self._low <= x <= self._high) and self._family.moments(x) is not None

    @cached_property
    def _start(self) -> sp.Expr:
        """An allowed value: the power of 2 that is nearest to 1, or else some point between those."""
        low, high = to_float(self._low), to_float(self._high)
        powers = [2.0**k for k in sorted(range(-_OCTAVES, _OCTAVES), key=abs)]
        between = [low + (high - low) * i / 8 for i in range(9)] if high < float("inf") else []
        tried = [x for x in (*powers, *between, *(1.4 * x for x in powers)) if low <= x <= high]
        for x in tried:
            if self._allows(point := self._point(x, 6)):
                return point
        raise self._family.nothing_allowed()

    def _edge(self, inside: sp.Expr, outside: sp.Expr) -> _Walk:
        """The way to where the off rule stops allowing values, which lies between these two."""
        start = inside
        for _ in range(_OCTAVES):
            middle = self._point(to_float(inside + outside) / 2, 15)
            inside, outside = (middle, outside) if self._allows(middle) else (inside, middle)
        edge = inside if self._step else ((inside + outside) / 2).limit_denominator(10**5)
        if abs(edge - inside) > 2 * abs(outside - inside):  # it is no simple fraction
            return _Walk([inside])
        return _Walk([edge]) if self._allows(edge) else _Walk([edge + (start - edge) / 64], edge)

    def _changes_beyond(self, x: float, factor: float, cost: float, slack: float) -> bool:
        """Whether a cost that seems to have settled changes again further on, as it does after a plateau."""
        for strides in range(_STRIDE, 2 * _OCTAVES, _STRIDE):
            if not 2.0**-_OCTAVES < (far := x * factor**strides) < 2.0**_OCTAVES:
                break
            point = self._point(far)
            if not self._allows(point):
                return bool(point > self._high or point < self._low) and self._changes_by_end(
                    point, cost, slack
                )
            if abs(self._family.rough_cost(point) - cost) > slack:
                return True
        return False

    def _changes_by_end(self, outside: sp.Expr, cost: float, slack: float) -> bool:
        end = self._high if outside > self._high else self._low
        return self._allows(end) and abs(self._family.rough_cost(end) - cost) > slack

    def _walk(self, factor: float, end: sp.Expr) -> _Walk:
        """Multiples of the start, until EV is too extreme to win, the cost settles or the range ends."""
        family, points, x = self._family, [self._start], to_float(self._start)
        least = before = family.rough_cost(self._start)
        for _ in range(_OCTAVES):
            x *= factor
            if not self._low < x < self._high:
                break
            if (point := self._point(x)) == points[-1]:
                continue
            if (moments := family.moments(point)) is None:
                edge = self._edge(points[-1], point)
                # The rule may allow the end again, beyond values that it does not.
                if end is not sp.oo and self._allows(end):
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
        if end is not sp.oo and self._allows(end):
            return _Walk([*points, end])
        if end in (0, sp.oo):
            return _Walk(points, end)
        edge = self._edge(points[-1], end)
        return _Walk(points + edge.points, edge.limit)

    def _filled(self, coarse: list[sp.Expr]) -> list[sp.Expr]:
        """The points, with more between any two of which one is not far behind the best."""
        rough, points = self._family.rough_cost, set(coarse)
        least = min(map(rough, coarse))
        for a, b in pairwise(coarse):
            if min(rough(a), rough(b)) < least + abs(least) / 4:
                shares = [i / _PER_OCTAVE for i in range(1, _PER_OCTAVE)]
                inner = [to_float(a) * to_float(b / a) ** t if a else to_float(b) * t for t in shares]
                points |= {x for x in (self._point(each, 4) for each in inner) if a < x < b}
        return sorted(points)

    @cached_property
    def _estimated(self) -> bool:
        best = self._family.optimum(self._start)
        return best is not None and best.method == "numeric"

    def _dips(self, points: list[sp.Expr]) -> list[sp.Expr]:
        """The points that cost no more than their neighbours, the cheapest first."""
        family, bits = self._family, _ROUGH_BITS if self._estimated else _FINE_BITS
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

    def _height(self, x: sp.Expr) -> float:
        return float(self._family.cost(x, _FINE_BITS))

    def _bottom(self, left: sp.Expr, dip: sp.Expr, right: sp.Expr) -> sp.Expr:
        """The cheapest point between the neighbours of a dip, as far as floats tell."""
        from scipy.optimize import minimize_scalar

        places = 6 if self._estimated else 10
        found = minimize_scalar(
            lambda x: min(self._height(self._point(x, places)), 1e300),
            bounds=(to_float(left), to_float(right)),
            method="bounded",
            options={"xatol": to_float(right) * 10.0 ** (2 - places)},
        )
        best = min(dip, self._point(found.x, places), key=self._height)
        while self._step is not None:
            near = [x for x in (best - self._step, best + self._step) if left <= x <= right]
            if (better := min([best, *near], key=self._height)) == best:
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
                left, middle, right = (self._family.cost(x + side * gap, bits) for side in (-1, 0, 1))
                bend = left + right - 2 * middle
                if not (bend > 0 and bend.is_finite()):
                    break
                move = gap * to_rational(((left - right) / (2 * bend)).mid())
            # The next move would be about the square of this one, times a modest third derivative.
            following = 100 * to_float(move / x) ** 2 + 10.0**-places
            if following > error / 2 or not self._allows(x + move):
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
            bits = _FINE_BITS if self._estimated else bits_for(places)
            other, own = (self._family.cost(each, bits) for each in (point, x))
            if other > own or other < own or point == end:
                return _Side(point, bool(other > own), bool(other < own), near if other > own else point)
            near, gap = point, 4 * gap

    def _bracketed(self, best: sp.Expr, low: sp.Expr, high: sp.Expr, digits: int) -> Bracketed:
        """The best value, between two that are seen to cost more."""
        error = 1e-5
        if not self._estimated and self._step is None:
            best, error = self._polished(best, digits) if low < best < high else (best, 10.0 ** -(digits + 2))
        gap = self._step or _short(2 * error * to_float(best or high), 1)
        for _ in range(_MAX_MOVES):
            sides = [self._side(best, way * gap, end) for way, end in ((-1, low), (1, high)) if end != best]
            level = [side.near for side in sides if side.rises and side.near is not None]
            if lower := [side.point for side in sides if side.falls]:
                best, gap = lower[0], 2 * abs(lower[0] - best) if self._step is None else gap
            elif (
                len(sides) == 2 and len(level) == 1 and abs(level[0] - best) > 8 * gap and self._step is None
            ):
                best = (best + level[0]) / 2  # from the brink of a plateau towards its middle
            else:
                break
        end = {high: End.HIGH, low: End.LOW}.get(best)
        # Where the cost rises at once from an end or from a whole step, that is the best value itself.
        exact = end is not None or self._step is not None
        doubtful = [side for side in sides if not (exact and side.near is None)]
        wide = any(not side.rises or abs(side.point - best) > _FLAT * best for side in doubtful)
        bounds = tuple(side.point for side in doubtful)
        neighbours = tuple(side.point if side.near is None else side.near for side in doubtful)
        same = tuple(side.near for side in doubtful if side.near is not None)
        return Bracketed(best, low, high, end, bounds, neighbours, same if wide else ())

    def _approach(self, start: sp.Expr, limit: sp.Expr) -> list[sp.Expr]:
        """Allowed values that go towards the limit in equal ratios, as far as can be."""
        count = _APPROACH - 3 * self._estimated
        if limit is not sp.oo:
            return [limit + (start - limit) / 4**k for k in range(count)]
        doubled = [start * sp.S(2) ** k for k in range(-count, count)]
        return [x for x in doubled if self._allows(x)][-count:]

    def _unattained(self, start: sp.Expr, limit: sp.Expr, points: list[sp.Expr]) -> Unattained | sp.Expr:
        """The way to an open end if the cost falls all along it, or else the cheapest point on that way."""
        approach = self._approach(start, limit)
        costs = [self._family.cost(x, _FINE_BITS) for x in approach]
        if len(costs) < 3 or any(b > a for a, b in pairwise(costs[-4:])) or not costs[-1] < costs[0]:
            return min([start, *approach], key=self._height)
        end = End.LOW if limit < start else End.HIGH
        low, high = min(points[0], approach[-1]), max(points[-1], approach[-1])
        return Unattained(approach[-1], low, high, end, limit, tuple(approach))

    def __call__(self, digits: int) -> Found:
        down, up = self._walk(1 / 4, self._low), self._walk(2, self._high)
        points = self._filled(sorted({*down.points, *up.points}))
        limits = {points[0]: down.limit, points[-1]: up.limit}
        bottoms: list[tuple[sp.Expr, Unattained | None]] = []
        for dip in self._dips(points):
            if (limit := limits.get(dip)) is not None:
                if isinstance(found := self._unattained(dip, limit, points), Unattained):
                    bottoms.append((found.value, found))
                    continue
                points = sorted({*points, *self._approach(dip, limit)})
                dip = found
            place = points.index(dip)
            bottoms.append(
                (self._bottom(points[max(place - 1, 0)], dip, points[min(place + 1, len(points) - 1)]), None)
            )
        best, unattained = min(bottoms, key=lambda each: self._height(each[0]))
        return unattained or self._bracketed(best, points[0], points[-1], digits)
