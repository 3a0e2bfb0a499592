"""One thread at a time works in symlevy, because FLINT and mpmath each keep one precision for the process."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

from flint import ctx

P = ParamSpec("P")
T = TypeVar("T")
_DEFAULT_BITS = 53


class _Turn:
    def __init__(self) -> None:
        self.lock, self.owner = threading.Lock(), 0

    def after_fork(self) -> None:
        """A child has only the thread that forked, so no other can give the lock back."""
        if self.owner != threading.get_ident():
            self.lock, self.owner = threading.Lock(), 0


_turn = _Turn()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_turn.after_fork)


@contextmanager
def turn() -> Iterator[None]:
    """The caller's own precision has no effect inside, and is the same afterwards."""
    if _turn.owner == threading.get_ident():
        yield
        return
    with _turn.lock, ctx.workprec(_DEFAULT_BITS):
        _turn.owner = threading.get_ident()
        try:
            yield
        finally:
            _turn.owner = 0


def in_turn(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> T:
        with turn():
            return function(*args, **keywords)

    return call


def exclusive(kind: type[T]) -> type[T]:
    """Put every way into a public class in turn."""
    for name, member in list(vars(kind).items()):
        wrapped: Any = member
        if isinstance(member, FunctionType) and (not name.startswith("_") or name.endswith("_")):
            wrapped = in_turn(member)
        elif isinstance(member, property) and member.fget:
            wrapped = property(in_turn(member.fget), doc=member.__doc__)
        elif isinstance(member, cached_property):
            wrapped = _CachedInTurn(member.func)
            wrapped.__set_name__(kind, name)
        if wrapped is not member:
            setattr(kind, name, wrapped)
    return kind


class _CachedInTurn(cached_property[Any]):
    """The turn comes before the descriptor's own lock, or two threads could each wait for the other."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        with turn():
            return super().__get__(instance, owner)
