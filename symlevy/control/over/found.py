"""What a search over a parameter of the off rule has found."""

from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any, Self

import sympy as sp


class End(Enum):
    LOW = "low"
    HIGH = "high"


@dataclass(frozen=True)
class Found:
    """The best `value` of those from `low` to `high`, and the `end` of the range at which it lies, if any."""

    value: sp.Expr
    low: sp.Expr
    high: sp.Expr
    end: End | None = None

    def negated(self) -> Self:
        """The same finding for the parameter with the other sign."""
        changes: dict[str, Any] = {}
        for field in fields(self):
            if isinstance(own := getattr(self, field.name), sp.Expr):
                changes[field.name] = -own
            elif isinstance(own, tuple):
                changes[field.name] = tuple(-each for each in own)
        other_end = {End.LOW: End.HIGH, End.HIGH: End.LOW, None: None}[self.end]
        return replace(self, **changes | {"low": -self.high, "high": -self.low, "end": other_end})


@dataclass(frozen=True)
class Exhausted(Found):
    """Every value that matters was solved or ruled out, by comparisons that had this `method`.

    The costs of the `ties` are proved equal to the best, and those of the `rivals` cannot be told from it.
    """

    method: str = "exact"
    ties: tuple[sp.Expr, ...] = ()
    rivals: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class Bracketed(Found):
    """The true best value lies between `value` and its `bounds`, at which the cost is seen to be greater.

    The `neighbours` are at least a quarter of the way there. If the bounds are far apart or were never found,
    `flat` has the farthest values whose cost could not be told from the best.
    """

    bounds: tuple[sp.Expr, ...] = ()
    neighbours: tuple[sp.Expr, ...] = ()
    flat: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class Unattained(Found):
    """The cost falls towards `limit`, which the rule does not allow. `approach` goes there, up to `value`."""

    limit: sp.Expr = sp.S.Zero
    approach: tuple[sp.Expr, ...] = ()
