"""The optimum in floats, for arrays of parameters, by Newton's method on H."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.problem import Problem
from symlevy.core.enclosures import enclose
from symlevy.core.pieces import Curve
from symlevy.core.special import method_of
from symlevy.core.symbols import LAMBDA
from symlevy.evaluate.floats import Floats
from symlevy.evaluate.program import Task
from symlevy.evaluate.runtime import pick

_BLOCK = 2**15
_MAX_STEPS = 400


def evaluator(body: sp.Expr, curve: Curve | None, signed: frozenset[sp.Symbol]) -> Floats:
    """For a constant, or for the curve that the dummy `body` stands for."""
    symbols = curve.symbols if curve else body.free_symbols
    names = tuple(sorted((each for each in symbols if not each.is_Dummy), key=lambda each: each.name))
    if curve is None:
        return Floats(Task(body, LAMBDA, names, signed=signed))
    task, estimate = (
        Task(body, LAMBDA, names, {body: curve}, signed=signed),
        method_of(curve.near(sp.S.Zero)) == "numeric",
    )
    return Floats(task, lambda point: enclose(curve.near(point[LAMBDA]), point, 56), estimate)


class Grid:
    """Compiled once for a problem, whose symbols are given in the order of `names`."""

    def __init__(self, problem: Problem, names: Sequence[sp.Symbol]) -> None:
        t, self._names, signed = problem.theory, tuple(names), problem.system.signed
        constants = {
            "bound": t.lambda_max,  # H/(hK₃) = λ − bound + weight·Q
            "weight": 1 / (4 * t.m * t.K3),
            "mass": t.EV,
            "centre": (t.EV2 / t.EV - t.hidden) / 2,
            "cap": problem.cap or sp.S.Zero,
            "h": t.h,
            "K2": t.K2.xreplace(dict.fromkeys(problem.symbols - set(names), sp.S.Zero)),
            "full": (t.K1 / t.K3).xreplace(dict.fromkeys(problem.symbols - set(names), sp.S.Zero)),
        }
        self._constants = {key: evaluator(value, None, signed) for key, value in constants.items()}
        self._capped = problem.cap is not None
        curves = Curves(problem.system.seen, None)
        self._A, self._Q = (evaluator(sp.Dummy(), curves.curve(name), signed) for name in "AQ")
        # Whether H itself is a numerical estimate.
        self.estimate = "numeric" in map(method_of, (curves.curve("Q").near(sp.S.Zero), t.lambda_max))

    def _values(self, formula: Floats, x: Any, args: Sequence[Any], floor: Any = 0) -> tuple[Any, Any]:
        return formula.with_error(
            x, [args[self._names.index(name)] for name in formula.task.parameters], floor
        )

    def _curve(self, formula: Floats, x: Any, cap: Any, args: Sequence[Any], floor: Any) -> tuple[Any, Any]:
        value, error = self._values(formula, x, args, floor)
        if self._capped:
            less, more = self._values(formula, np.maximum(x - cap, 0), args, floor)
            return value - less, error + more + 4e-16 * value
        return value, error

    def _block(self, args: Sequence[Any], size: int) -> tuple[Any, Any, Any]:
        c = {key: self._values(formula, np.zeros(()), args)[0] for key, formula in self._constants.items()}
        lam, error = np.maximum(c["bound"], 0) + np.zeros(size), np.zeros(size)
        if not self._capped:
            # By Jensen, Q ≥ mass·((λ − centre)⁺)². The root for that bound is a close start on the right.
            over = np.maximum(lam - c["centre"], 0)
            lam = np.minimum(
                lam, c["centre"] + 2 * over / (1 + np.sqrt(1 + 4 * c["weight"] * c["mass"] * over))
            )
        active = np.flatnonzero(lam > 0)
        for _ in range(_MAX_STEPS):
            if not active.size:
                break
            x, own = lam[active], pick(args, active)
            bound, weight, cap = pick([c["bound"], c["weight"], c["cap"]], active)
            Q, doubt = self._curve(self._Q, x, cap, own, 1e-13 * np.min(x / weight))
            slope = 1 + 2 * weight * self._curve(self._A, x, cap, own, 1e-9 * np.min(1 / weight))[0]
            step = (x - bound + weight * Q) / slope
            lam[active], error[active] = x - step, (weight * doubt + 4e-16 * bound) / slope
            # The next step would be about the square of this one, times a modest curvature.
            active = active[np.abs(step) > np.maximum(2e-9 * x, 2 * error[active])]
        error[active] = np.inf
        return lam, np.where(lam > 0, c["K2"] + c["h"] * lam, c["full"]), error

    def __call__(self, args: Sequence[Any]) -> tuple[Any, Any, Any]:
        """λ_opt, the least cost, and an estimate of the absolute error of λ_opt."""
        shape = np.broadcast_shapes(*map(np.shape, args))
        flat = [np.broadcast_to(arg, shape).ravel() if np.ndim(arg) else np.float64(arg) for arg in args]
        size = int(np.prod(shape))
        result = np.empty((3, size))
        with np.errstate(all="ignore"):
            for start in range(0, size, _BLOCK):
                block = slice(start, start + _BLOCK)
                result[:, block] = self._block(pick(flat, block), min(_BLOCK, size - start))
        lam, cost, error = result.reshape(3, *shape)
        return lam, cost, error


class Relative(Grid):
    """With the error as a share of λ_opt."""

    def __call__(self, args: Sequence[Any]) -> tuple[Any, Any, Any]:
        lam, cost, error = super().__call__(args)
        with np.errstate(all="ignore"):
            return lam, cost, np.where(error == 0, 0, error / lam)
