"""What laws, inputs and off rules have in common: arguments, symbols and conditions."""

import inspect
from abc import ABCMeta
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Self

import sympy as sp

from symlevy.core.exclusive import turn
from symlevy.core.symbols import symbol
from symlevy.errors import InputError
from symlevy.syntax.names import canonical
from symlevy.syntax.text import text
from symlevy.syntax.values import Value, finite, require


def _walk(value: Any, longest: int | None = None) -> Iterator[Any]:
    if isinstance(value, list | tuple | dict):
        for item in islice(value.items() if isinstance(value, dict) else value, longest):
            yield from _walk(item, longest)
    else:
        yield value


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_show(key)}: {_show(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_show, value)) + "]"
    return text(value) if isinstance(value, sp.Basic) else repr(value)


def originals_in(value: Any) -> dict[str, sp.Symbol]:
    """The SymPy symbols that a user passed in, by name."""
    found: dict[str, sp.Symbol] = {}
    for item in _walk(value, longest=1000):
        if isinstance(item, Component):
            found |= item.originals
        elif isinstance(item, sp.Basic):
            parameters = getattr(getattr(getattr(item, "pspace", None), "distribution", None), "args", [item])
            symbols = {x for each in parameters for x in each.atoms(sp.Symbol) if not x.is_Dummy}
            found |= {canonical(x.name): x for x in symbols if x != symbol(x.name)}
    return found


class _Checked(ABCMeta):
    """Turns a call with the wrong arguments into a message that lists the right ones."""

    def __call__(cls, *args: Any, **keywords: Any) -> Any:
        try:
            with turn():
                made = super().__call__(*args, **keywords)
        except TypeError:
            bind(cls, args, keywords)
            raise
        if cls.example:  # type: ignore[attr-defined]
            made.originals = originals_in([args, keywords])
        return made

    @property
    def __signature__(cls) -> inspect.Signature:
        whole = inspect.signature(cls.__init__)  # type: ignore[misc]
        return whole.replace(parameters=list(whole.parameters.values())[1:])


def bind(kind: type, args: Sequence[Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a constructor by name."""
    signature = inspect.signature(kind)
    try:
        return dict(signature.bind(*args, **keywords).arguments)
    except TypeError as error:
        strange = [name for name in keywords if name not in signature.parameters]
        problem = f"it has no argument {strange[0]!r}" if strange else error
        raise InputError(f"{kind.__name__}({', '.join(signature.parameters)}): {problem}.") from None


class Component(metaclass=_Checked):
    """A part of a model. It is rebuilt from `_arguments`, and checked again, when symbols get values."""

    _arguments: tuple[Any, ...] = ()
    _conditions: tuple[sp.Basic, ...] = ()
    example = ""  # a constructor of the vocabulary has one, on which the conformance tests run
    originals: Mapping[str, sp.Symbol] = {}
    signed: frozenset[sp.Symbol] = frozenset()  # symbols for which its formulas hold at negative values too
    notes: Sequence[str] = ()  # what a user should know of how it was understood
    reads: str | None = None  # the argument that may be the path of a file

    def _positive(self, value: Value, name: str, relation: str = ">") -> sp.Expr:
        what = f"{type(self).__name__}'s {name}"
        result = finite(value, what)
        self._assume(require(result, relation, 0, what))
        return result

    def _assume(self, conditions: list[sp.Basic]) -> None:
        self._conditions = (*self._conditions, *conditions)

    @property
    def components(self) -> list["Component"]:
        """This component, and all those inside it."""
        inner = [item for item in _walk(self._arguments) if isinstance(item, Component)]
        return [self, *(each for item in inner for each in item.components)]

    @property
    def conditions(self) -> list[sp.Basic]:
        """What the symbols must satisfy, besides being positive."""
        return list(dict.fromkeys(condition for each in self.components for condition in each._conditions))

    @property
    def symbols(self) -> set[sp.Symbol]:
        values = [
            item for each in self.components for item in _walk(each._arguments) if isinstance(item, sp.Basic)
        ]
        return {name for value in values for name in value.free_symbols if not name.is_Dummy}

    def with_values(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        def put(item: Any) -> Any:
            if isinstance(item, dict):
                return [(put(key), put(value)) for key, value in item.items()]
            if isinstance(item, list):
                return list(map(put, item))
            if isinstance(item, Component):
                return item.with_values(values)
            return item.xreplace(values) if isinstance(item, sp.Basic) else item

        return type(self)(*map(put, self._arguments)) if self.symbols & values.keys() else self

    @property
    def key(self) -> tuple[Any, ...]:
        """What makes two components the same."""
        return type(self), *_walk(self._arguments)

    @cached_property
    def _hash(self) -> int:
        return hash(self.key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Component) and hash(self) == hash(other) and self.key == other.key
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments, {"originals": dict(self.originals)}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(_show, self._arguments))})"
