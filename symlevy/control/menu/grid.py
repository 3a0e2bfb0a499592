"""The least cost of a menu in floats, for arrays of parameters, by Dinkelbach's method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.linear.grid import evaluator
from symlevy.control.problem import Problem
from symlevy.core.special import method_of
from symlevy.evaluate.floats import Floats

_MAX_STEPS = 100


def _turns(u: Any, height: Any) -> list[Any]:
    """For rows in rising u: the y beyond which the least line is one of the rows after each row."""
    gaps = u[None] - u[:, None]
    meets = np.where(
        gaps > 0,
        (height[None] - height[:, None]) / gaps,
        np.where(height[None] < height[:, None], -np.inf, np.inf),
    )
    return [meets[: k + 1, k + 1 :].max(axis=0).min(axis=0) for k in range(len(u) - 1)]


class Grid:
    def __init__(self, problem: Problem, names: Sequence[sp.Symbol]) -> None:
        t, signed, rates = problem.theory, problem.system.signed, problem.usable
        self._names, curves = tuple(names), Curves(problem.system.seen, None)
        base = t.K + t.Etau * (t.idle + t.h * t.EZ)
        constants = (t.rho, t.h, t.m, t.hidden, t.EV, t.EV2, base, *rates, *map(problem.cost_at, rates))
        self._constants = [evaluator(value, None, signed) for value in constants]
        self._A, self._dA = (evaluator(sp.Dummy(), curves.curve(name), signed) for name in ("A", "dA"))
        self.estimate = "numeric" in map(method_of, (curves.curve("A").near(sp.S.Zero), base))

    def _values(self, formula: Floats, x: Any, args: Sequence[Any], floor: Any = 0) -> tuple[Any, Any]:
        return formula.with_error(
            x, [args[self._names.index(name)] for name in formula.task.parameters], floor
        )

    @np.errstate(all="ignore")
    def __call__(self, args: Sequence[Any]) -> tuple[Any, Any, Any]:
        values = [self._values(formula, np.zeros(()), args)[0] for formula in self._constants]
        rho, h, m, hidden, EV, EV2, base, *menu = np.broadcast_arrays(*values, np.zeros(1))[:-1]
        rates, costs = np.split(np.array(menu), 2)
        # A rate that is too slow is replaced by a copy of the fastest.
        order = np.argsort(-rates, axis=0)
        order = np.where(np.take_along_axis(rates, order, 0) > rho * (1 + 1e-15), order, order[:1])
        order = np.take_along_axis(order, np.argsort(-np.take_along_axis(rates, order, 0), axis=0), 0)
        rates, costs = (np.take_along_axis(each, order, 0) for each in (rates, costs))
        u = 1 / (rates - rho)
        height = u * costs + h * m * u**2
        top, cycle = base + EV * height + h * EV2 * u / 2, EV / rho + EV * u
        cost, gains = (top / cycle).min(axis=0), np.diff(u, axis=0)
        if not len(gains):
            return np.nan * cost, cost, 0 * cost
        turns, floor = np.array(_turns(u, height)), np.min(np.abs(cost) * cycle[0] / (h * u[-1]))
        for _ in range(_MAX_STEPS):
            lam = np.where(gains > 0, np.maximum((cost - turns) / h - hidden / 2, 0), 0)
            A, doubt = self._values(self._A, lam, args, 1e-14 * floor)
            slope = cycle[0] + (
                gains * self._values(self._dA, lam, args, 1e-9 * np.min(cycle[0] / u[-1]))[0]
            ).sum(axis=0)
            step = (cost * cycle[0] - top[0] + h * (gains * A).sum(axis=0)) / slope
            error = (h * (gains * doubt).sum(axis=0) + 1e-15 * np.abs(top[0])) / slope
            cost = cost - step
            if not np.any(np.abs(step) > np.maximum(1e-13 * np.abs(cost), 2 * error)):
                break
        return np.nan * cost, cost, (error + np.abs(step)) / np.abs(cost)
