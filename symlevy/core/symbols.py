"""The variables of derived formulas.

They are dummies, so that a user's parameter called lambda or x is never confused with them.
"""

from collections.abc import Iterable

import sympy as sp

ALPHA = sp.Dummy("alpha", positive=True)  # the argument of a transform
LAMBDA = sp.Dummy("lambda", positive=True)  # the multiplier of the paper's Theorem 2
X = sp.Dummy("x", positive=True)  # a level of workload
SEEN = sp.Dummy("v", positive=True)  # what the operator sees: the workload, or the count


def symbol(name: str) -> sp.Symbol:
    """A user's symbol. All are positive."""
    return sp.Symbol(name, positive=True)


def fresh(name: str, taken: Iterable[sp.Symbol], **assumptions: bool) -> sp.Symbol:
    """The symbol `name`, with a subscript added if that name is taken."""
    names = {other.name for other in taken}
    candidate, index = name, 0
    while candidate in names:
        candidate, index = f"{name}_{index}", index + 1
    return sp.Symbol(candidate, **(assumptions or {"positive": True}))


def names(symbols: Iterable[sp.Symbol]) -> str:
    """The names in alphabetical order, for a message."""
    return ", ".join(sorted(each.name for each in symbols))
