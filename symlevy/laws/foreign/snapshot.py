"""A copy of one of SciPy's new-style laws, which stays the same law when it is copied or pickled again.

A law's parameters can be set anew, so a model must not share it. But Python's own copying calls
`Normal.__new__` with no arguments, which makes a standard normal law, whatever the mean and the deviation
were.
"""

from copy import copy
from typing import Any, TypeAlias

from symlevy.measures.measure import Array

Variable: TypeAlias = Any  # SciPy ships no types, and keeps the base class private


def _is_variable(value: object) -> bool:
    return any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__) and hasattr(
        value, "iccdf"
    )


def _stored(value: object) -> object:
    if _is_variable(value):
        return Snapshot(value)
    return [_stored(item) for item in value] if isinstance(value, list) else copy(value)


def _restored(value: object) -> object:
    if isinstance(value, Snapshot):
        return value.variable()
    return [_restored(item) for item in value] if isinstance(value, list) else copy(value)


class Snapshot:
    """The class and the attributes of a law, and of each law that it is made from."""

    def __init__(self, variable: Variable) -> None:
        self._kind, self._state = type(variable), {key: _stored(x) for key, x in vars(variable).items()}

    def variable(self) -> Variable:
        made = object.__new__(self._kind)
        vars(made).update({key: _restored(value) for key, value in self._state.items()})
        return made


class Method:
    """One method of the law in a snapshot."""

    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self._snapshot, self._name = snapshot, name
        self._bound = getattr(snapshot.variable(), name)

    def __call__(self, points: Array) -> Array:
        values: Array = self._bound(points)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return Method, (self._snapshot, self._name)
