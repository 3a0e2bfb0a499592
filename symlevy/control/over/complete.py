"""A complete search over the multiples of a step."""

from functools import cache

import sympy as sp

from symlevy.control.over.family import Family
from symlevy.control.over.found import End, Enumerated
from symlevy.core.signs import Sign
from symlevy.errors import InputError

MAX_CANDIDATES = 200_000
_FARTHEST = 2**40  # index that a search goes to
_BITS = 40  # of the costs by which most values are ruled out


def good_index(family: Family, step: sp.Expr, first: int, last: int | None) -> int:
    """An index that is about the best under a constant rate, from which to start."""
    rough, indices, end = (
        cache(lambda k: family.rough_cost(k * step)),
        [first],
        _FARTHEST if last is None else last,
    )

    def has_turned() -> bool:
        return len(indices) > 2 and rough(indices[-1]) > rough(indices[-2]) > min(map(rough, indices[:-2]))

    while indices[-1] < end and not has_turned():
        indices.append(min(2 * indices[-1] + 1, end))
    best, stride = min(indices, key=rough), max(indices[-1] // 8, 1)
    while stride:
        near = [k for k in (best - stride, best + stride) if first <= k <= indices[-1]]
        better = min([best, *near], key=rough)
        best, stride = better, stride if better != best else stride // 2
    if rough(best) == float("inf"):
        raise family.nothing_allowed()
    return int(best)


def last_hope(family: Family, step: sp.Expr, start: int, last: int | None) -> int:
    """An index from which EV, which rises with the index, is too great to match the cost at `start`."""
    most, index = family.greatest_mean(family.cost(start * step, _BITS)), start
    while last is None or index < last:
        moments = family.moments(index * step)
        if moments is None or index > _FARTHEST:
            raise InputError(
                f"Values of {family.x} beyond {index * step} could not be ruled out. Give a range, as in "
                f"{family.x}=1:100."
            )
        if moments[0] > most:
            return index
        index += index // 4 + 1
    return last


def complete(family: Family, step: sp.Expr, indices: range, start: int, last: int | None) -> Enumerated:
    """Solve each multiple of the step, or rule it out by a bound. A tie goes to the least value."""
    if len(indices) > MAX_CANDIDATES:
        raise InputError(
            f"Over {MAX_CANDIDATES:,} values of {family.x} could win. Give a range, as in {family.x}=1:100."
        )
    ceiling, close = family.cost(start * step, _BITS).upper(), [start]
    for k in sorted(indices, key=lambda k: abs(k - start))[1:]:
        if not (family.cannot_match(k * step, ceiling) or family.cost(k * step, _BITS) > ceiling):
            ceiling = ceiling.min(family.cost(k * step, _BITS).upper())
            close.append(k)
    best, *others = sorted(k for k in close if not family.cost(k * step, _BITS) > ceiling)
    for k in others:
        if family.compare(k * step, best * step) is Sign.NEGATIVE:
            best = k
    orders = {k * step: family.compare(k * step, best * step) for k in sorted(close) if k != best}
    ends = {last: End.HIGH, indices[0]: End.LOW}
    return Enumerated(
        best * step,
        indices[0] * step,
        indices[-1] * step,
        ends.get(best),
        step,
        family.method,
        tuple(value for value, order in orders.items() if order is Sign.ZERO),
        tuple(value for value, order in orders.items() if order in (Sign.UNKNOWN, Sign.NEGATIVE)),
    )
