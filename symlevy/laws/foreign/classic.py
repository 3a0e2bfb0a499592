"""SciPy's classic laws: frozen ones, and those with no parameters, such as an rv_histogram."""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from scipy import stats

from symlevy.errors import InputError, shorten
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import mix
from symlevy.laws.foreign.continuous import ScipyDensity
from symlevy.laws.foreign.discrete import count_in_floats
from symlevy.laws.foreign.families import ROUNDING, closed_form, in_proportion, moved
from symlevy.laws.foreign.functions import Functions, check_not_negative, check_support
from symlevy.laws.named.uniform import Uniform
from symlevy.syntax.values import exact, finite

Frozen: TypeAlias = Any  # SciPy ships no types, and keeps this class private
Family: TypeAlias = Any  # an rv_continuous or an rv_discrete
_MAX_MISS = 1e-12  # by which given probabilities may fail to add up to 1, from their rounding to floats


def _catalogue_name(family: Family) -> str | None:
    """Its name in scipy.stats. A user's own subclass may bear any name, and is not taken at its word."""
    name = str(family.name)
    return name if type(family) is type(getattr(stats, name, None)) else None


def _name(family: Family) -> str:
    own = _catalogue_name(family)
    return f"scipy.stats.{own}" if own else type(family).__name__.replace("rv_sample", "rv_discrete")


def _described(frozen: Frozen) -> str:
    given = [*map(shorten, frozen.args), *(f"{key}={shorten(value)}" for key, value in frozen.kwds.items())]
    return f"{_name(frozen.dist)}({', '.join(given)})"


def _parameters(frozen: Frozen) -> dict[str, object]:
    """The shapes, loc and scale, in this order."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: given[name] for name in names}


def _table(family: Family, loc: sp.Expr, name: str) -> Law:
    """An rv_discrete(values=…), whose numbers are the user's own and so are exact."""
    weights = [exact(p, f"a probability of {name}") for p in family.pk]
    if abs((total := sp.Add(*weights)) - 1) > _MAX_MISS:
        raise InputError(f"The probabilities of {name} add up to {float(total)}, not 1. Divide them by that.")
    return in_proportion([finite(x, f"a value of {name}") + loc for x in family.xk], weights)


def _histogram(family: Family, loc: sp.Expr, scale: sp.Expr, name: str) -> Law | None:
    """From the user's own counts and edges, which SciPy keeps only under private names."""
    if not (hasattr(family, "_histogram") and hasattr(family, "_density")):
        return None
    heights, edges = ([finite(x, f"a number of {name}") for x in each] for each in family._histogram)
    bins = list(pairwise(loc + scale * edge for edge in edges))
    are_counts = family._density is not None and not family._density
    weights = heights if are_counts else [h * (b - a) for h, (a, b) in zip(heights, bins, strict=True)]
    total = sp.Add(*weights)
    if min(weights) < 0 or total == 0:
        raise InputError(f"{name} has a negative count, or no positive one. Correct its counts.")
    return mix((weight / total, Uniform(*ends)) for weight, ends in zip(weights, bins, strict=True) if weight)


def _closed(frozen: Frozen, name: str) -> Law | None:
    family, given = frozen.dist, _parameters(frozen)
    if any(np.asarray(value).ndim for value in given.values()):  # as poisson_binom's list of probabilities
        return None
    *shapes, loc, scale = (exact(np.asarray(value)[()], f"{key} of {name}") for key, value in given.items())
    if type(family).__name__ == "rv_sample":
        return _table(family, loc, name)
    if type(family) is stats.rv_histogram:
        return _histogram(family, loc, scale, name)
    return closed_form(_catalogue_name(family) or "", shapes, loc, scale)


def _count(frozen: Frozen, name: str) -> Law:
    """SciPy lets loc move a count off the whole numbers."""
    *shapes, loc, _ = _parameters(frozen).values()
    shift = exact(loc, f"loc of {name}")
    if not shift.is_Integer:
        frozen = frozen.dist(*shapes, loc=int(sp.floor(shift)))
    low, high = map(float, frozen.support())
    law = count_in_floats(
        Functions(_described(frozen), low, high, frozen.pmf, frozen.cdf, frozen.sf, frozen.ppf)
    )
    return moved(law, shift - sp.floor(shift), sp.S.One)


def _support(frozen: Frozen, name: str) -> tuple[float, float]:
    try:
        with np.errstate(all="ignore"):
            low, high = frozen.support()
    except TypeError:
        raise InputError(f"{name} has a parameter that is not a float or an integer. Give numbers.") from None
    check_support(name, low, high)
    loc = float(np.asarray(_parameters(frozen)["loc"]))
    low = 0.0 if abs(low) <= ROUNDING * abs(loc) else float(low)
    check_not_negative(name, low)
    return low, float(high)


def from_classic(law: Frozen | Family) -> Law:
    if not hasattr(law, "dist") and law.shapes:
        raise InputError(f"{_name(law)} lacks its parameters. Give them, as in {_name(law)}({law.shapes}).")
    frozen = law if hasattr(law, "dist") else law()
    name = _described(frozen)
    low, high = _support(frozen, name)
    if (closed := _closed(frozen, name)) is not None:
        return closed
    if isinstance(frozen.dist, stats.rv_discrete):
        return _count(frozen, name)
    return ScipyDensity(Functions(name, low, high, frozen.pdf, frozen.cdf, frozen.sf, frozen.ppf))
