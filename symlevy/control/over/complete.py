"""A complete search over the multiples of a step."""

from symlevy.control.over.family import Family
from symlevy.control.over.found import End, Exhausted
from symlevy.control.over.multiples import Multiples
from symlevy.core.signs import Sign
from symlevy.errors import InputError

MAX_CANDIDATES = 200_000
_FARTHEST = 2**40  # index that a search goes to
_BITS = 40  # of the costs by which most values are ruled out


def good_index(family: Family, values: Multiples) -> int:
    """An index that is about the best under a constant rate, from which to start."""
    indices, end = [values.first], _FARTHEST if values.last is None else values.last

    def rough(index: int) -> float:
        return family.rough_cost(values[index])

    def has_turned() -> bool:
        return len(indices) > 2 and rough(indices[-1]) > rough(indices[-2]) > min(map(rough, indices[:-2]))

    while indices[-1] < end and not has_turned():
        indices.append(min(2 * indices[-1] + 1, end))
    best, stride = min(indices, key=rough), max(indices[-1] // 8, 1)
    while stride:
        near = [k for k in (best - stride, best + stride) if indices[0] <= k <= indices[-1]]
        better = min([best, *near], key=rough)
        best, stride = better, stride if better != best else stride // 2
    if rough(best) == float("inf"):
        raise family.nothing_allowed()
    return best


def last_hope(family: Family, values: Multiples, start: int) -> int:
    """An index from which EV, which rises with the index, is too great to match the cost at `start`."""
    most, index, last = family.greatest_mean(family.cost(values[start], _BITS)), start, values.last
    while last is None or index < last:
        moments = family.moments(values[index])
        if moments is None or index > _FARTHEST:
            raise InputError(
                f"Values of {family.x} beyond {values[index]} could not be ruled out. Give a range, as in "
                f"{family.x}=1:100."
            )
        if moments[0] > most:
            return index
        index += index // 4 + 1
    return last


def complete(family: Family, values: Multiples, far: int, start: int) -> Exhausted:
    """Solve each value up to the index `far`, or rule it out by a bound. A tie goes to the least value."""
    if far - values.first > MAX_CANDIDATES:
        raise InputError(
            f"Over {MAX_CANDIDATES:,} values of {family.x} could win. Give a range, as in {family.x}=1:100."
        )
    ceiling, close = family.cost(values[start], _BITS).upper(), [values[start]]
    for index in sorted(range(values.first, far + 1), key=lambda k: abs(k - start))[1:]:
        value = values[index]
        if not (family.cannot_match(value, ceiling) or family.cost(value, _BITS) > ceiling):
            ceiling = ceiling.min(family.cost(value, _BITS).upper())
            close.append(value)
    best, *others = sorted(value for value in close if not family.cost(value, _BITS) > ceiling)
    for value in others:
        if family.compare(value, best) is Sign.NEGATIVE:
            best = value
    orders = {value: family.compare(value, best) for value in sorted(close) if value != best}
    low, high = sorted([values[values.first], values[far]])
    return Exhausted(
        best,
        low,
        high,
        {values.ends[1]: End.HIGH, values.ends[0]: End.LOW}.get(best),
        family.method,
        tuple(value for value, order in orders.items() if order is Sign.ZERO),
        tuple(value for value, order in orders.items() if order in (Sign.UNKNOWN, Sign.NEGATIVE)),
    )
