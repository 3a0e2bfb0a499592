"""Which parameter of the off rule a user asks to have chosen, and in what range."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symlevy.control.optimum import Optimum
from symlevy.control.over.family import Family
from symlevy.control.over.result import search
from symlevy.control.problem import Problem
from symlevy.core.signs import bits_for, sign
from symlevy.core.symbols import lacking, symbol
from symlevy.errors import InputError, shorten
from symlevy.spec.settings import Settings
from symlevy.syntax.names import canonical
from symlevy.syntax.values import exact


def _asked(over: Any) -> tuple[str, sp.Expr, sp.Expr]:
    if isinstance(over, Mapping) and len(over) == 1:
        ((name, ends),) = over.items()
    elif isinstance(over, tuple) and over:
        name, ends = over[0], over[1:] or (0, "inf")
    else:
        name, equals, rest = str(over).partition("=")
        ends = rest.split(":") if equals else (0, "inf")
    if not (str(name).strip().isidentifier() and isinstance(ends, list | tuple) and len(ends) == 2):
        raise InputError(f"over is {shorten(over)!r}. Write NAME or NAME=LOW:HIGH, as in D=1:20.")
    low, high = (exact(end, "an end of the range of over") for end in ends)
    if low.free_symbols or high.free_symbols or low is sp.oo or sign(low) < 0 or sign(high - low) <= 0:
        raise InputError(
            f"The range of {name} is {shorten(low)} to {shorten(high)}. Give numbers with 0 <= LOW < HIGH."
        )
    return canonical(str(name).strip()), low, high


def searched(settings: Settings, over: Any, digits: int) -> Optimum:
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
    if x not in getattr(off, "rule", off).symbols:
        raise InputError(
            f'The off rule {off!r} has no parameter {name}. Write one into it: "NPolicy({name})" or '
            f'"Threshold({name})".'
        )
    if x in problem_at(x, off="Threshold(1)").symbols:
        raise InputError(
            f"{name} stands in the input, the costs or the setup time too. Give the off rule its own name."
        )
    if missing := general.symbols - {x}:
        raise lacking(missing)
    others = {"always_on": lambda: problem_at(x, off="AlwaysOn()", observe="workload", setup_time=0)}
    if general.system.input.arrivals() and general.system.input.drift == 0:
        others["earliest"] = lambda: problem_at(x, off="FirstArrival()")
    if not (stated := settings.build().problem).symbols:
        others["stated"] = lambda: stated
    return search(Family(general, x, problem_at), low, high, digits, others)
