"""The optimum over grids of costs, rate limits and parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symlevy.control.optimum import Floating
from symlevy.control.problem import Problem
from symlevy.control.solvers import solver_for
from symlevy.core.digits import decimal
from symlevy.core.enclosures import to_float
from symlevy.core.special import method_of
from symlevy.core.symbols import lacking
from symlevy.errors import InputError, PrecisionError, SymlevyError
from symlevy.evaluate.floats import holds, numbers
from symlevy.evaluate.runtime import pick
from symlevy.quantities.catalogue import Quantities
from symlevy.spec.settings import COSTS, KEYS, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERANCE = 5e-13
_DIGITS = 15  # as many as a float holds
_LEAST_DIGITS = 6  # that the manual promises of every point of a sweep


def _in_floats(value: sp.Expr | None) -> float:
    """A float cannot say how many of its digits are right, so an estimate with few is refused."""
    if value is None:
        return np.nan
    if (reached := decimal(value, _DIGITS).reached) < _LEAST_DIGITS:
        raise PrecisionError(
            f"The optimum has only {reached} right digits here. Use `solve`, which shows them."
        )
    return to_float(value)


@dataclass(frozen=True)
class Sweep:
    """`lam` and `cost` at each point of `grids`, in floats. Both are nan where the model is not `valid`.

    Outside the paper's problem, `lam` is nan everywhere.
    """

    grids: dict[str, Any]
    lam: Any
    cost: Any

    @property
    def valid(self) -> Any:
        return ~np.isnan(self.cost)

    @property
    def invalid(self) -> int:
        """The number of points at which the model is not valid."""
        return int(np.isnan(self.cost).sum())

    def plot(self, name: str = "cost", ax: "Axes | None" = None) -> "Axes":
        """Draw "cost" or "lambda_opt": a curve for one grid, and a map for two."""
        from symlevy.output.plots import plot_sweep

        return plot_sweep(self.grids, {"cost": self.cost, "lambda_opt": self.lam}, name, ax)


class Sweeper:
    """Compiles the model once, with the swept names as symbols.

    Where that is not the same model (a parameter that is 0, infinite or degenerate, or that decides the form
    of V's law), the points are grouped by such values, and each group is swept with them fixed.
    """

    def __init__(self, settings: Settings, names: Sequence[str]) -> None:
        limits = {*COSTS, "min_rate", "idle_cost", "setup_time"}
        for name in set(names) & set(KEYS) - limits:
            raise InputError(f"{name} cannot be swept. Sweep costs, rate limits or parameters.")
        self._settings, self._names = settings, list(names)
        self._symbols = [sp.Symbol(f"swept_{name}", positive=True) for name in names]
        self._general = settings.changed(dict(zip(names, self._symbols, strict=True)))
        self._structural = [
            i for i, name in enumerate(names) if name in (*self._general.parameters, "setup_time")
        ]
        self._fixed = lru_cache(64)(self._with_fixed)
        self.refusal: SymlevyError | None = None  # the reason for some invalid point

    @cached_property
    def _problem(self) -> Problem | None:
        try:
            problem = self._general.build().problem
        except InputError:
            if self._structural:
                return None
            raise
        if missing := problem.symbols - set(self._symbols):
            raise lacking(missing)
        shaped = (
            problem.system.symbols
            and problem.system.off.switches
            and any(method_of(c.pieces[-1]) != "exact" for c in problem.system.seen.truncated(0))
        )
        return None if shaped else problem

    def prepare(self) -> None:
        """Read the model and its data now, and refuse them if they cannot be swept."""
        _ = self._problem

    @cached_property
    def _grid(self) -> Floating | None:
        assert self._problem is not None
        return solver_for(self._problem).grid(self._symbols)

    def _with_fixed(self, *fixed: tuple[int, float]) -> "Sweeper":
        rest = [name for i, name in enumerate(self._names) if i not in dict(fixed)]
        return Sweeper(self._settings.changed({self._names[i]: value for i, value in fixed}), rest)

    def _grouped(self, columns: list[int], args: list[Any], where: Any, result: Any) -> None:
        keys = np.column_stack([np.broadcast_to(args[i], result.shape[1:])[where] for i in columns])
        values, group, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        members = np.split(where[np.argsort(group.ravel(), kind="stable")], np.cumsum(counts)[:-1])
        for row, points in zip(values, members, strict=True):
            rest = [arg for i, arg in enumerate(pick(args, points)) if i not in columns]
            try:
                result[:, points] = self._fixed(*zip(columns, map(float, row), strict=True))._solve(
                    rest, points.size
                )
            except SymlevyError as error:
                self.refusal = error

    def _solve(self, args: list[Any], size: int) -> Any:
        result, everything = np.full((2, size), np.nan), list(range(len(args)))
        if not args:
            best = Quantities(self._settings).solve(_DIGITS).answer
            return np.array([[_in_floats(each)] for each in (best.lam, best.cost)])
        problem, left = self._problem, np.ones(size, bool)
        if problem is None:
            self._grouped(self._structural, args, np.arange(size), result)
            return result
        t = problem.theory
        for i, (name, arg) in enumerate(zip(self._symbols, args, strict=True)):
            left &= ~np.isnan(arg)
            if i not in self._structural:
                left &= (
                    (arg >= 0)
                    if name in (t.K, problem.costs.d, t.idle) or self._names[i] == "setup_cost"
                    else (arg > 0)
                )
            odd = left & (
                np.isinf(arg) | ((arg <= 0) & (i in self._structural) & (name not in problem.system.signed))
            )
            if odd.any():
                self._grouped([i], args, np.flatnonzero(odd), result)
                left &= ~odd
        for condition in problem.conditions:
            where = np.flatnonzero(left)
            values = {
                name: arg
                for name, arg in zip(self._symbols, pick(args, where), strict=True)
                if condition.has(name)
            }
            broken = where[~np.broadcast_to(holds(condition, values), where.shape)] if where.size else where
            if broken.size and condition in problem.system.conditions:
                self._grouped(self._structural, args, broken, result)
            left[broken] = False
        where = np.flatnonzero(left)
        if where.size and self._grid is None:
            self._grouped(everything, args, where, result)
        elif where.size and self._grid is not None:
            lam, cost, error = (np.broadcast_to(each, where.shape) for each in self._grid(pick(args, where)))
            result[:, where] = lam, cost
            doubtful = where[~(error <= (1e-9 if self._grid.estimate else _TOLERANCE))]
            if doubtful.size:
                self._grouped(everything, args, doubtful, result)
        return result

    def __call__(self, grids: Sequence[Any]) -> Sweep:
        if not grids:
            raise InputError("Nothing is swept. Give a grid, as in setup_cost=[1, 10, 100].")
        arrays = [numbers(grid, name) for name, grid in zip(self._names, grids, strict=True)]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            raise InputError(
                "The grids' shapes do not broadcast. For all pairs, give one as a column."
            ) from None
        flat = [np.broadcast_to(array, shape).ravel() if array.ndim else array for array in arrays]
        lam, cost = self._solve(flat, int(np.prod(shape))).reshape(2, *shape)
        return Sweep(dict(zip(self._names, arrays, strict=True)), lam, cost)
