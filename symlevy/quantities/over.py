"""Which parameter of the off rule a user asks to have chosen, and in what range."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symlevy.control.over.family import Family
from symlevy.control.over.result import Searched
from symlevy.control.over.search import search
from symlevy.control.problem import Problem
from symlevy.core.digits import bits_for
from symlevy.core.signs import holds
from symlevy.core.symbols import lacking, symbol
from symlevy.errors import InputError, shorten
from symlevy.off.setup import WithSetup
from symlevy.spec.settings import Settings
from symlevy.syntax.names import canonical
from symlevy.syntax.values import exact

_NO_RANGE = (0, "inf")


def _asked(over: Any) -> tuple[str, sp.Expr | None, sp.Expr]:
    """The name and the ends of its range. The low end is None if no range is given."""
    if isinstance(over, list) and len(over) == 1:
        return _asked(over[0])
    if isinstance(over, Mapping | list) and len(over) > 1:
        raise InputError(
            f"over names {len(over)} parameters ({shorten(', '.join(map(str, over)))}), and only one can be "
            "chosen at a time. Give each of the others a value."
        )
    if isinstance(over, Mapping) and len(over) == 1:
        ((name, ends),) = over.items()
    elif isinstance(over, tuple) and over:
        name, ends = over[0], over[1:] or _NO_RANGE
    else:
        name, equals, rest = str(over).partition("=")
        ends = rest.split(":") if equals else _NO_RANGE
    if not (str(name).strip().isidentifier() and isinstance(ends, list | tuple) and len(ends) == 2):
        raise InputError(f"over is {shorten(over)!r}. Write NAME or NAME=LOW:HIGH, as in D=1:20.")
    low, high = (exact(end, "an end of the range of over") for end in ends)
    if low.free_symbols or high.free_symbols or low is sp.oo or high is -sp.oo or holds(high, "<=", low):
        raise InputError(
            f"The range of {name} is {shorten(low)} to {shorten(high)}. Give numbers with LOW < HIGH."
        )
    return canonical(str(name).strip()), None if ends is _NO_RANGE else low, high


def searched(settings: Settings, over: Any, digits: int) -> Searched:
    bits_for(digits)
    name, low, high = _asked(over)
    x = symbol(name)

    def problem_at(value: sp.Expr, **keys: Any) -> Problem:
        changed = replace(
            settings, values={**settings.values, **keys}, parameters={**settings.parameters, name: value}
        )
        return changed.build().problem

    general = problem_at(x)
    off = general.system.off
    if x not in (off.rule if isinstance(off, WithSetup) else off).symbols:
        raise InputError(
            f'The off rule {off!r} has no parameter {name}. Write one into it: "NPolicy({name})" or '
            f'"Threshold({name})".'
        )
    setup = off.time.symbols if isinstance(off, WithSetup) else set()
    if x in general.system.input.symbols | general.costs.symbols | setup:
        raise InputError(
            f"{name} stands in the input, the costs or the setup time too. Give the off rule its own name."
        )
    if missing := general.symbols - {x}:
        raise lacking(missing)
    family = Family(general, x, problem_at)
    found, others = search(family, low, high, digits), {}
    least = sp.S.Zero if low in (None, -sp.oo) else low
    earliest = (
        problem_at(x, off="FirstArrival()") if general.system.input.whole_jobs else family.problem(least)
    )
    if earliest is not None:
        others["earliest"] = earliest
    if not (stated := settings.build().problem).symbols:
        others["stated"] = stated
    return Searched(family, found, others)
