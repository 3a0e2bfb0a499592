"""Which search a parameter gets."""

import sympy as sp

from symlevy.control.over.complete import complete, good_index, last_hope
from symlevy.control.over.family import Family
from symlevy.control.over.found import Found
from symlevy.control.over.multiples import Multiples
from symlevy.control.over.scan import Scan
from symlevy.errors import InputError

_MAX_LEVELS = 4800  # of a lattice, that are gone through one by one
_MAX_STEPS = 75  # in a typical job, for which the best level is likely to be among those
_MAX_WHOLE = 200  # values that are all solved, where EV need not rise with them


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


def search(family: Family, low: sp.Expr, high: sp.Expr, digits: int) -> Found:
    """A complete search where only the multiples of a step matter and they are few enough, or else a scan."""
    if family.spacing is None:
        return Scan(family, low, high)(digits)
    values = Multiples(family.spacing, low, high)
    if family.spacing.whole and family.problem(values[values.first]) is None:  # as for 0 phases
        values = Multiples(family.spacing._replace(least=values.first + 1), low, high)
    return _over_multiples(family, values, digits)
