"""A statement with its meaning worked out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp


class Need(NamedTuple):
    """What must hold, wherever the `guards` do, for a part to be defined or, if `converges`, to converge."""

    condition: sp.Basic
    guards: tuple[sp.Basic, ...] = ()
    converges: bool = False


@dataclass
class Content:
    relations: list[sp.Rel]
    conditions: list[sp.Basic]
    needs: list[Need] = field(default_factory=list)
    domain: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The same with examples for what is unknown, each with the text of its examples at a point.
    instances: Sequence[Callable[[], "Content"]] = ()
    examples: Callable[[dict[sp.Symbol, sp.Expr]], dict[str, str]] | None = None
    opaque: list[str] = field(default_factory=list)  # parts for which there are no examples
    unsettled: list[str] = field(default_factory=list)  # names that a manuscript's prose may explain
    readings: list[tuple[str, str]] = field(default_factory=list)  # the two of each doubtful part
    endless: bool = False  # whether the claim itself speaks of ∞
