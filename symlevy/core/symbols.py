"""The variables of derived formulas.

They are dummies, so that a user's parameter called lambda or x is never confused with them.
"""

from collections.abc import Iterable
from zlib import crc32

import sympy as sp

from symlevy.errors import InputError


def variable(name: str, **assumptions: bool) -> sp.Dummy:
    """A dummy that is the same in every process, so that formulas can be sent between them."""
    assumptions = assumptions or {"positive": True}
    return sp.Dummy(name, dummy_index=crc32(f"{name}{assumptions}".encode()), **assumptions)


ALPHA = variable("alpha")  # the argument of a transform
LAMBDA = variable("lambda")  # the multiplier of the paper's Theorem 2
X = variable("x")  # a level of workload
SEEN = variable("v")  # what the operator sees: the workload, or the count
RATE = variable("R")  # the output rate, in a running cost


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


def lacking(symbols: Iterable[sp.Symbol]) -> InputError:
    missing = sorted(symbols, key=sp.default_sort_key)
    return InputError(
        f"No value is given for {names(missing)}. Give each a number, in the model or as in "
        f"--set {missing[0].name}=1."
    )
