"""Which search a parameter gets."""

from dataclasses import replace

import sympy as sp

from symlevy.control.over.complete import complete, good_index, last_hope
from symlevy.control.over.family import Family
from symlevy.control.over.found import Bracketed, Found
from symlevy.control.over.multiples import Multiples
from symlevy.control.over.scan import Scan
from symlevy.core.signs import Sign, holds
from symlevy.errors import InputError

_MAX_LEVELS = 4800  # of a lattice, that are gone through one by one
_MAX_STEPS = 75  # in a typical job, for which the best level is likely to be among those
_MAX_WHOLE = 200  # values that are all solved, where EV need not rise with them
_JUST_NEGATIVE = sp.Rational(-1, 2**20)  # a rule that refuses this is taken to allow no negative value


def _over_multiples(family: Family, values: Multiples, digits: int) -> Found:
    spacing, first, last = values.spacing, values.first, values.last
    if last is not None and last < first:
        raise InputError(f"The range of {family.x} holds no value that the off rule allows. Widen it.")
    if last is not None and last - first < _MAX_WHOLE:
        return complete(family, values, last, good_index(family, values))
    system = family.general.system
    stream = system.input.whole_jobs if spacing.fills else None
    is_fine = stream is not None and system.mu > _MAX_STEPS * sp.S(stream[1].span)
    if spacing.rises and not is_fine:
        start = good_index(family, values)
        far = last_hope(family, values, start)
        if not spacing.fills or far - first < _MAX_LEVELS:
            return complete(family, values, far, start)
    return Scan(family, *values.ends, values)(digits)


def _with_both_signs(family: Family, above: Found, low: sp.Expr, digits: int) -> Found:
    """The better of what was found from 0 upwards and of a scan from 0 down to `low`."""
    below = Scan(family.negated(), sp.S.Zero, -low)(digits).negated()
    best = below if family.compare(below.value, above.value) is Sign.NEGATIVE else above
    inside = best.value == 0 and isinstance(best, Bracketed)
    return replace(best, low=below.low, high=above.high, end=None if inside else best.end)


def _over_reals(family: Family, low: sp.Expr | None, high: sp.Expr, digits: int) -> Found:
    """A scan goes in ratios, so each sign has its own. With no `low`, 0 is passed if it is best."""
    if low is not None and holds(high, "<="):
        return Scan(family.negated(), -high, -low)(digits).negated()
    if low is not None and holds(low, ">="):
        return Scan(family, low, high)(digits)
    above = Scan(family, sp.S.Zero, high)(digits)
    if (low is None and above.value != 0) or family.problem(_JUST_NEGATIVE) is None:
        return above
    return _with_both_signs(family, above, -sp.oo if low is None else low, digits)


def search(family: Family, low: sp.Expr | None, high: sp.Expr, digits: int) -> Found:
    """A complete search where only the multiples of a step matter and they are few enough, or else a scan."""
    if family.spacing is None:
        return _over_reals(family, low, high, digits)
    if low is not None and holds(low, "<"):
        raise InputError(
            f"Only steps of {family.x} matter here, and they are searched from 0 up. Give 0 <= LOW < HIGH, "
            f"and shift {family.x} in the off rule if need be."
        )
    low = sp.S.Zero if low is None else low
    values = Multiples(family.spacing, low, high)
    if family.spacing.whole and family.problem(values[values.first]) is None:  # as for 0 phases
        values = Multiples(family.spacing._replace(least=values.first + 1), low, high)
    return _over_multiples(family, values, digits)
