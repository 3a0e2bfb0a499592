"""What the laws that are known only in floats have in common. All that they give is labelled numeric."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X
from symlevy.errors import PrecisionError
from symlevy.laws.base import Function, Law, T, over_atoms
from symlevy.laws.foreign.functions import Functions
from symlevy.laws.foreign.tails import Tail
from symlevy.laws.means import Estimate, ball_from_floats, mean_on_floats
from symlevy.laws.table import Table
from symlevy.measures.confirm import Reading
from symlevy.measures.measure import Array

_PLACE = sp.Dummy("place", positive=True)


class End(NamedTuple):
    """The `mass` past the last `point` of a measure. It shrinks by `decay` as the point moves by `factor`."""

    point: float
    factor: float
    mass: float
    decay: float

    def error(self, here: Array, further: Array) -> Array:
        """What a mean misses of a function with these values at the point and a step further out."""
        here, further = np.abs(here), np.abs(further)
        with np.errstate(all="ignore"):
            ratio = self.decay * np.where(here > 0, further / here, 1)
            # Towards 0, an atom stands for the mass, so only the function's change is missed.
            size = np.abs(further - here) if self.factor < 1 else np.maximum(here, further)
            return np.where(ratio < 1 - 1e-6, 4 * self.mass * size / (1 - ratio), np.inf)


def estimate(
    label: str, meaning: str, floats: Estimate, shown: int = 1, partial: Callable[..., sp.Expr] | None = None
) -> Callable[..., sp.Expr]:
    """A function whose values and errors come from `floats`."""
    node: Callable[..., sp.Expr] = computed(
        label, "numeric", meaning, ball_from_floats(floats), shown=shown, floats=floats, partial=partial
    )
    return node


def _once_for_repeats(floats: Estimate) -> Estimate:
    """Inside another mean, a mean is asked for at one argument, repeated for each point of the outer one."""

    def once(*args: Array) -> Reading:
        arrays = np.broadcast_arrays(*args)
        if arrays[0].size < 2 or any((each != each.flat[0]).any() for each in arrays):
            return floats(*args)
        value, error = floats(*(each.flat[0] for each in arrays))
        return np.full(arrays[0].shape, value), np.full(arrays[0].shape, error)

    return once


class InFloats(Law):
    """A subclass gives the law as a measure, its tail, and its moments up to a point."""

    closed = unimodal = False

    def __init__(self, functions: Functions) -> None:
        (self.functions,) = self._arguments = (functions,)
        # Each node is made once, so that SymPy sees two uses of it as equal.
        self._moment, self._mean = cache(self._new_moment), cache(self._new_mean)
        self._below = cache(self._new_below)

    def __repr__(self) -> str:
        return self.functions.name

    @property
    @abstractmethod
    def tail(self) -> Tail: ...

    @abstractmethod
    def _moment_in_floats(self, k: int) -> tuple[float, float]:
        """E V^k and its error, for a k at which the tail does not diverge."""

    @abstractmethod
    def _below_in_floats(self, k: int, x: Array) -> Reading:
        """E[V^k; V ≤ x] and its error."""

    @abstractmethod
    def _relative_error(self) -> float:
        """Of the measure's mass, beyond what the measure itself knows."""

    def _slope(self, k: int, x: sp.Expr) -> sp.Expr:
        """The derivative of M_k."""
        return sp.S.Zero

    def moment(self, k: int) -> sp.Expr:
        if k == 0:
            return sp.S.One
        return sp.oo if self.tail.diverges(k) else self._moment(k)

    def _new_moment(self, k: int) -> sp.Expr:
        value, error = self._moment_in_floats(k)
        if not np.isfinite(value + error):
            raise PrecisionError(f"The moment of order {k} of {self!r} is too large for floats. Rescale it.")

        def floats(zero: Array) -> Reading:
            return np.full(np.shape(zero), value), np.full(np.shape(zero), error)

        return estimate(f"m_{k}", f"the moment of order {k} of {self!r}, found in floats", floats, shown=0)(0)

    def _new_below(self, k: int) -> sp.Expr:
        def floats(x: Array) -> Reading:
            value, error = self._below_in_floats(k, np.asarray(x, float).ravel())
            return value.reshape(np.shape(x)), error.reshape(np.shape(x))

        meaning = f"E[Y^{k}; Y <= x] for Y with the law {self!r}, found in floats"
        return estimate(f"M_{k}", meaning, floats, partial=lambda _, x: self._slope(k, x))(X)

    @cached_property
    def _ends(self) -> list[End]:
        """Where the measure stops short of the support. A mean may be large or infinite because of them."""
        last = max([*self.floats.edges[-1:], *self.floats.points[-1:]])
        height, next_height = self.functions.at(np.array([last, 2 * last]))
        if next_height == 0 or height == 0:
            return []
        decay = 2 * next_height / height
        return [End(last, 2, height * last / max(-np.log2(decay), 1e-3), decay)]

    def lst(self) -> sp.Expr:
        return self._mean(sp.exp(-ALPHA * T), sp.oo, bounded=True)

    def lst_complement(self) -> sp.Expr:
        return self._mean(1 - sp.exp(-ALPHA * T), sp.oo, bounded=True)

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return self._mean(f(T), upper, bounded=False)

    def _new_mean(self, term: sp.Expr, upper: sp.Expr, bounded: bool) -> sp.Expr:
        """E[term; T ≤ upper], as a function of its other symbols. Only a term not `bounded` can diverge."""
        body = over_atoms([(T, sp.S.One)], lambda _: term, upper)
        names = sorted(body.free_symbols - {T}, key=lambda name: (not name.is_Dummy, name.name))
        inside = mean_on_floats(self, body, names, upper)
        # A mean over a single atom is a value of the function.
        at = mean_on_floats(Table([(1, 1)], 1), body.xreplace({T: _PLACE}), [*names, _PLACE])

        def at_each(*args: Array) -> Reading:
            value, error = inside(*args)
            error = error + np.abs(value) * self._relative_error()
            for end in [] if bounded else self._ends:
                here, further = (at(*args[: len(names)], x)[0] for x in (end.point, end.point * end.factor))
                error = error + end.error(here, further)
            return value, error

        floats = _once_for_repeats(at_each)

        def partial(index: int, *args: sp.Expr) -> sp.Expr:
            slope = self._mean(term.diff(names[index]), upper, bounded=False)
            return slope.xreplace(dict(zip(names, args, strict=True)))

        meaning = f"an expectation over the law {self!r}, found in floats"
        is_smooth = bool(names) and not body.has(sp.Piecewise, sp.floor, sp.ceiling)
        return estimate("mean_Y", meaning, floats, len(names), partial if is_smooth else None)(*names or [0])
