"""A law that is another law under a user's name and arguments."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symlevy.core.pieces import Pieces
from symlevy.laws.base import Function, Law


class Wrapper(Law):
    """Models work on `without_zero()`, which unwraps it. The methods here are for a user's own use."""

    def __init__(self, inner: Law) -> None:
        self.inner = inner
        self.low, self.high, self.whole_numbers = inner.low, inner.high, inner.whole_numbers

    @property
    def key(self) -> tuple[Any, ...]:
        return type(self), *(super().key[1:] or [self.inner])

    def __reduce__(self) -> tuple[Any, ...]:
        """A law of data has no arguments, and keeps what it read."""
        state = {name: value for name, value in vars(self).items() if name not in ("_hash", "floats")}
        return super().__reduce__() if self._arguments else (object.__new__, (type(self),), state)

    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]] | None:
        return self.inner.atoms()

    def lst(self) -> sp.Expr:
        return self.inner.lst()

    def moment(self, k: int) -> sp.Expr:
        return self.inner.moment(k)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return self.inner.partial_moment(k, near)

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return self.inner.expect(f, upper)

    def sample(self, rng: Any, size: int) -> Any:
        return self.inner.sample(rng, size)

    def without_zero(self) -> tuple[sp.Expr, Law]:
        return self.inner.without_zero()
