"""Evaluate a formula on arrays: quick forms first, then stable ones, and balls for whatever is left."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, ctx

from symlevy.core.balls import Ball, Point, inexact
from symlevy.core.enclosures import enclose
from symlevy.core.special import method_of
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.evaluate import runtime
from symlevy.evaluate.program import Program, Task

_ESTIMATE = 1e-10  # the relative error asked of a numerical estimate
_PROBES = 2048
_FEW = 4  # so few points take less time in balls than the stable forms take to derive


def exact_point(value: Any) -> sp.Expr:
    """The exact value of a float or a complex float."""
    return sp.Rational(float(value.real)) + sp.I * sp.Rational(float(value.imag))


def numbers(value: Any, what: str, may_be_complex: bool = False) -> Any:
    """A user's scalar or array as floats."""
    try:
        array = runtime.as_array(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is {shorten(value)}. Give a number or an array of numbers.") from None
    if np.iscomplexobj(array) and not may_be_complex:
        raise InputError(f"{what} is complex. Give real numbers.")
    return array


class Floats:
    """A vectorised evaluator. `exactly` encloses the value at one point."""

    def __init__(
        self, task: Task, exactly: Callable[[Point], Ball] | None = None, estimate: bool | None = None
    ):
        self.task = task
        self._exactly = exactly or (lambda point: enclose(task.body, point, 56))
        self._estimate = method_of(task.body) == "numeric" if estimate is None else estimate
        self._thorough: Any = None

    @cached_property
    def _quick(self) -> Any:
        return Program(self.task, thorough=False).compile()

    def with_error(self, x: Any, args: Sequence[Any] = (), floor: float = 0) -> tuple[Any, Any]:
        """Values and absolute errors. An error below `floor` is accepted however small the value."""
        value, error, doubts = self._quick(x, args)
        if not doubts.size:
            return value, error
        flat, bound = value.reshape(-1), error.reshape(-1)
        x, *args = (np.broadcast_to(each, value.shape).flat[doubts] for each in (x, *args))
        known = np.logical_and.reduce([np.isfinite(each) for each in (x, *args)])

        def still_doubtful() -> Any:
            with np.errstate(invalid="ignore"):
                limit = np.maximum(floor, _ESTIMATE * self._estimate * np.abs(flat[doubts]))
            return ~(bound[doubts] <= limit) & known

        left = np.flatnonzero(still_doubtful())
        if left.size > _FEW or (left.size and self._thorough):
            self._thorough = self._thorough or Program(self.task, thorough=True).compile()
            flat[doubts[left]], bound[doubts[left]], again = self._thorough(x[left], runtime.pick(args, left))
            left = left[again][still_doubtful()[left[again]]]
        for i in left:
            names = (self.task.variable, *self.task.parameters)
            point = {name: exact_point(each[i]) for name, each in zip(names, (x, *args), strict=True)}
            flat[doubts[i]], bound[doubts[i]] = self._one(point, np.iscomplexobj(value))
        return value, error

    def _one(self, point: Point, is_complex: bool) -> tuple[Any, float]:
        try:
            ball = self._exactly(point)
        except SymlevyError:
            return np.nan, np.inf
        with ctx.workprec(64):
            ball = inexact(ball)
        number = complex(ball) if is_complex else np.nan if isinstance(ball, acb) else float(ball)
        return number, float(ball.rad())

    @cached_property
    def _bare(self) -> Any:
        program = Program(self.task, thorough=False, bounds=False)
        return program.load()[0] if program.smooth and not self.task.complex_argument else None

    def _well_conditioned(self, x: Any, args: Sequence[Any]) -> bool:
        """Whether a smooth formula keeps one sign and a small error bound on a fine grid over x."""
        low, high = x.min(), x.max()
        if self._bare is None or not 0 <= low < high < np.inf or (low == 0 and self.task.at_zero is not None):
            return False
        grid = np.append(np.linspace(low, high, _PROBES), np.geomspace(max(low, 1e-300), high, _PROBES))
        value, error, _ = self._quick(grid, args)
        return bool(np.all(error < 1e-13 * value * np.sign(value[0])))

    def __call__(self, x: Any, *args: Any) -> Any:
        """The values alone. On a long array, the error bound is skipped if a grid shows it to be small."""
        x = runtime.as_array(x)
        if x.size < 32 * _PROBES or any(map(np.ndim, args)) or not self._well_conditioned(x, args):
            return self.with_error(x, args)[0]
        flat, value = x.ravel(), np.empty(x.size)
        with np.errstate(all="ignore"):
            for start in range(0, x.size, runtime.BLOCK):
                value[start : start + runtime.BLOCK] = self._bare(flat[start : start + runtime.BLOCK], *args)[
                    0
                ]
        return value.reshape(x.shape)


def holds(condition: sp.Basic, values: dict[sp.Symbol, Any]) -> Any:
    """Where a relation between the symbols holds, for arrays of their values."""
    if isinstance(condition, sp.And | sp.Or):
        join = np.logical_and if isinstance(condition, sp.And) else np.logical_or
        return join.reduce(np.broadcast_arrays(*(holds(arg, values) for arg in condition.args)))
    if not condition.is_Relational:
        return np.bool_(bool(condition))
    names = tuple(values)
    sides = [Floats(Task(side, parameters=names, signed=frozenset(names))) for side in condition.args]
    (a, a_error), (b, b_error) = (side.with_error(np.zeros(()), list(values.values())) for side in sides)
    # Sides that agree to rounding are equal: 3 × 0.1 is what its author meant by 0.3.
    with np.errstate(invalid="ignore"):
        gap = np.where(np.abs(a - b) <= a_error + b_error + 4 * runtime.UNIT * np.abs(b), 0, a - b)
    compare = {"<": np.less, "<=": np.less_equal, "==": np.equal, "!=": np.not_equal, ">=": np.greater_equal}
    return compare.get(condition.rel_op, np.greater)(gap, 0)
