"""A complete search over the multiples of a step, and a scan of a continuous range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import log

import sympy as sp
from flint import arb, ctx

from symlevy.control.over.family import Family
from symlevy.core.balls import to_rational
from symlevy.core.signs import bits_for, sign, to_float
from symlevy.errors import InputError, PrecisionError

MAX_CANDIDATES = 200_000
_OCTAVES = 40  # that a scan goes each way from 1, at most
_PER_OCTAVE = 4


@dataclass(frozen=True)
class Found:
    """The best value, within `error`, of those from `low` to `high`.

    `end` says at which end of the range it lies.
    """

    value: sp.Expr
    low: sp.Expr
    high: sp.Expr
    end: str = ""
    error: float | None = None  # None if the search was complete
    attained: bool = True


def _nothing(family: Family) -> InputError:
    return InputError(f"No value of {family.x} in the range is allowed. {family.refusal or ''}".strip())


def reach(family: Family, at: Callable[[int], sp.Expr], first: int, last: int | None) -> tuple[int, int]:
    """A good index, and one from which EV, which rises with the index, is too great to beat it."""
    rough, indices = cache(lambda k: family.rough_cost(at(k))), [first]
    while (last is None or indices[-1] < last) and not (
        len(indices) > 2 and rough(indices[-1]) > rough(indices[-2]) > min(map(rough, indices[:-2]))
    ):
        indices.append(min(2 * indices[-1] + 1, last or 2**62))
        if indices[-1] > 2**40:
            break
    best, step = min(indices, key=rough), max(indices[-1] // 8, 1)
    while step:
        near = [
            k for k in (best - step, best + step) if first <= k <= (indices[-1] if last is None else last)
        ]
        better = min([best, *near], key=rough)
        best, step = better, step if better != best else step // 2
    if rough(best) == float("inf"):
        raise _nothing(family)
    most, high = family.greatest_mean(family.cost(at(best), 30)), best
    while (last is None or high < last) and not ((moments := family.moments(at(high))) and moments[0] > most):
        high += high // 4 + 1
        if moments is None or high > 2**40:
            raise InputError(
                f"Values of {family.x} beyond {at(high)} could not be ruled out. Give a range, as in "
                f"{family.x}=1:100."
            )
    return best, high if last is None else min(high, last)


def complete(family: Family, step: sp.Expr, first: int, last: int | None, best: int, high: int) -> Found:
    """Every multiple of the step is solved, or ruled out by a bound.

    Of equal costs, the least value is taken.
    """
    if high - first > MAX_CANDIDATES:
        raise InputError(
            f"Over {MAX_CANDIDATES:,} values of {family.x} could win. Give a range, as in {family.x}=1:100."
        )
    cost, start = family.cost(best * step, 40), best
    for k in sorted(range(first, high + 1), key=lambda k: abs(k - start))[1:]:
        if family.cannot_beat(k * step, cost) or (other := family.cost(k * step, 40)) > cost:
            continue
        one, two = family.optimum(k * step), family.optimum(best * step)
        assert one is not None and two is not None
        try:
            order = sign(one.cost - two.cost)
        except PrecisionError:
            order = 0
        best, cost = (k, other) if (order, k) < (0, best) else (best, cost)
    return Found(
        best * step, first * step, high * step, "low" if best == first else "high" if best == last else ""
    )


def _short(x: float, digits: int = 3) -> sp.Rational:
    return sp.Rational(f"{x:.{digits}g}")


def _points(family: Family, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    """Powers of 2 from the middle outwards, until EV is too great to win, has settled, or the range ends."""
    a, b = to_float(low), float("inf") if high is sp.oo else to_float(high)
    powers = [2.0**k for k in sorted(range(-_OCTAVES, _OCTAVES), key=abs) if a < 2.0**k < b] or [(a + b) / 2]
    start = next((x for x in powers if family.moments(_short(x, 6))), None)
    if start is None:
        raise _nothing(family)
    found, least = [_short(start, 6)], family.rough_cost(_short(start, 6))
    for factor, end in ((2.0, high), (0.25, low)):
        x, before = start, None
        for _ in range(_OCTAVES):
            x, moments = x * factor, None
            if a < x < b and (moments := family.moments(_short(x))):
                found.append(_short(x))
                cost = family.rough_cost(found[-1])
                flat, least, before = (
                    before is not None and abs(cost - before) < max(1e-4 * abs(cost), (cost - least) / 10),
                    min(least, cost),
                    cost,
                )
                if cost > least and family.is_extreme(moments[0], arb(least * (1 + 1e-6))):
                    break
                if not flat:
                    continue
            limit = (
                [] if end is sp.oo or (a < x < b and not moments) or family.problem(end) is None else [end]
            )
            found += limit or ([] if moments else [_edge(family, found[-1], _short(x) if a < x < b else end)])
            break
    return sorted(set(found))


def _edge(family: Family, inside: sp.Expr, outside: sp.Expr) -> sp.Expr:
    """An allowed value close to where the off rule stops allowing them."""
    for _ in range(12):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if family.moments(middle) else (inside, middle)
    return inside


def _polished(
    family: Family, x: sp.Expr, low: sp.Expr, high: sp.Expr, digits: int, error: float
) -> tuple[sp.Expr, float]:
    """Newton's method on differences of certified costs, for as long as its steps shrink as they should."""
    for _ in range(12):
        places = min(int(-2 * log(error / to_float(x), 10)) + 2, digits + 3, 140)
        bits, gap = bits_for(3 * places // 2 + 3), x / 10 ** (places // 2 + 1)
        with ctx.workprec(bits + 32):
            left, middle, right = (family.cost(x + side * gap, bits) for side in (-1, 0, 1))
            bend = left + right - 2 * middle
            if not bend > 0 or not low < x - gap < x + gap < high:
                break
            step = gap * to_rational(((left - right) / (2 * bend)).mid())
        if abs(to_float(step)) > 4 * error:
            break
        x, size = (x + step).limit_denominator(int(10 ** (places + 3) / min(x, 1))), to_float(x)
        # The next step would be about the square of this one, times a modest third derivative.
        error = min(error, 100 * to_float(step) ** 2 / size + 10.0**-places * size)
        if error < 2 * 10.0 ** -min(digits + 3, 140) * size:
            break
    return x, error


def scan(family: Family, low: sp.Expr, high: sp.Expr, digits: int) -> Found:
    from scipy.optimize import minimize_scalar

    coarse = _points(family, low, high)
    rough, among = {x: family.rough_cost(x) for x in coarse}, set(coarse)
    first = min(coarse, key=rough.__getitem__)
    for a, b in pairwise(coarse):  # more points wherever an end is not far behind
        if min(rough[a], rough[b]) < rough[first] + abs(rough[first]) / 4:
            inner = (
                to_float(a) * to_float(b / a) ** (i / _PER_OCTAVE) if a else to_float(b) * i / _PER_OCTAVE
                for i in range(1, _PER_OCTAVE)
            )
            among |= {x for x in (_short(each, 3 if b > 2 * a else 4) for each in inner) if a < x < b}
    points, solved = sorted(among), family.optimum(first)
    estimated = solved is not None and solved.method == "numeric"
    costs = {first: family.cost(first, 12 if estimated else 50)}
    for x in sorted(points, key=lambda x: abs(x - first))[1:]:
        if not family.cannot_beat(x, min(costs.values(), key=arb.mid).upper()):
            costs[x] = family.cost(x, 12 if estimated else 50)
    order, results = sorted(costs, key=lambda x: costs[x].mid()), []
    sides = {x: (points[max(i - 1, 0)], points[min(i + 1, len(points) - 1)]) for i, x in enumerate(points)}
    dips = [x for x in order if all(not costs.get(y, costs[x]).mid() < costs[x].mid() for y in sides[x])]
    for x in dips[: 1 if estimated else 3]:
        (a, b), places = sides[x], 5 if estimated else 10

        def height(t: float, places: int = places) -> float:
            return float(family.cost(_short(t, places), 50))

        inner = minimize_scalar(
            height,
            bounds=(to_float(a), to_float(b)),
            method="bounded",
            options={"xatol": to_float(b) * (1e-3 if estimated else 1e-6)},
        )
        at_end = x in (points[0], points[-1]) and not inner.fun < float(family.cost(x, 50))
        results.append(
            (float(family.cost(x, 50)), x, x) if at_end else (inner.fun, _short(inner.x, places), x)
        )
    _, value, near = min(results)
    if value == near and near in (points[0], points[-1]):
        end = "low" if near == points[0] else "high"
        return Found(value, points[0], points[-1], end, 0.0, value in (low, high))
    value, error = _polished(
        family,
        value,
        *sides[near],
        4 if estimated else digits,
        to_float(sides[near][1]) * (4e-3 if estimated else 4e-6),
    )
    return Found(value, points[0], points[-1], "", error)
