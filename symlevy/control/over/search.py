"""Which search a parameter gets."""

import sympy as sp

from symlevy.control.over.complete import complete, good_index, last_hope
from symlevy.control.over.family import Family
from symlevy.control.over.found import Found
from symlevy.control.over.scan import Scan
from symlevy.errors import InputError
from symlevy.off.base import Spacing

_MAX_LEVELS = 4800  # of a lattice, that are gone through one by one
_MAX_STEPS = 75  # in a typical job, for which the best level is likely to be among those
_MAX_WHOLE = 200  # values that are all solved, where EV need not rise with them


def _over_multiples(family: Family, spacing: Spacing, low: sp.Expr, high: sp.Expr, digits: int) -> Found:
    step = spacing.step
    first = int(sp.floor(low / step) if spacing.fills else max(1, sp.ceiling(low / step)))
    last = None if high is sp.oo else int(sp.floor(high / step))
    if last is not None and last < first:
        raise InputError(f"The range of {family.x} holds no whole number from 1. Widen it.")
    scan = Scan(family, first * step, sp.oo if last is None else last * step, step)
    if last is not None and last - first < _MAX_WHOLE:
        return complete(family, step, range(first, last + 1), good_index(family, step, first, last), last)
    if not spacing.rises or (spacing.fills and family.general.system.mu > _MAX_STEPS * step):
        return scan(digits)
    start = good_index(family, step, first, last)
    indices = range(first, last_hope(family, step, start, last) + 1)
    if spacing.fills and len(indices) > _MAX_LEVELS:
        return scan(digits)
    return complete(family, step, indices, start, last)


def search(family: Family, low: sp.Expr, high: sp.Expr, digits: int) -> Found:
    """A complete search where only the multiples of a step matter and they are few enough, or else a scan."""
    if family.spacing is None:
        return Scan(family, low, high)(digits)
    return _over_multiples(family, family.spacing, low, high, digits)
