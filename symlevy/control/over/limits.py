"""The limit of a figure along values of the parameter that approach an open end in equal ratios."""

from collections.abc import Sequence
from itertools import pairwise

from flint import arb

from symlevy.core.quadrature import with_error

_SAFETY = 4  # times the last change of an extrapolation
_GEOMETRIC = 0.8  # the greatest ratio of successive changes that counts as geometric convergence
_CRAWL = 100  # times its last change, that a sequence like 1/log x is taken to have left to go


def _aitken(values: Sequence[arb]) -> list[arb]:
    """The sequence with its slowest geometric term taken out."""
    return [
        c - (c - b) ** 2 / (c - 2 * b + a) for a, b, c in zip(values, values[1:], values[2:], strict=False)
    ]


def _estimate(values: Sequence[arb]) -> arb:
    """The last value, with an error that covers what is left of the way."""
    before, last = (abs(b - a) for a, b in pairwise(values[-3:]))
    if not last > _GEOMETRIC * before:
        return with_error(values[-1], _SAFETY * last.max(before / 16))
    return with_error(values[-1], _CRAWL * last) if last < before else arb(0, arb.pos_inf())


def limit_of(values: Sequence[arb]) -> arb:
    """An estimate from at least three values. It is infinitely wide if they do not settle."""
    best = _estimate(values)
    while len(values) > 4 and not abs(values[-1] - values[-2]) > _GEOMETRIC * abs(values[-2] - values[-3]):
        values = _aitken(values)
        if not all(value.is_finite() for value in values[-3:]):
            break
        if (better := _estimate(values)).rad() < best.rad() and better.overlaps(best):
            best = better
    return best
