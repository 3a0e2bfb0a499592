"""A density, given as a formula in X, as a measure in floats."""

from typing import Any

import numpy as np
import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.quadrature import kinks
from symlevy.core.symbols import X
from symlevy.evaluate.floats import Floats
from symlevy.evaluate.program import Task
from symlevy.measures.measure import NEGLIGIBLE, Measure


def _corners(density: sp.Expr, low: Any, high: Any) -> list[float]:
    return [to_float(kink) for kink in kinks(density, X) if low < kink < high]


def _is_singular(density: sp.Expr, end: sp.Expr) -> bool:
    """Whether the density has a power or a logarithm of the distance from this end."""
    nodes = [
        node
        for node in density.atoms(sp.Pow, sp.log)
        if not (node.is_Pow and node.exp.is_Integer and node.exp > 0)
    ]
    return any(node.args[0].xreplace({X: end}) == 0 for node in nodes)


def measure_above(density: sp.Expr, floor: float) -> Measure:
    """A Lévy density, from `floor` up."""
    evaluator, corners = Floats(Task(density)), _corners(density, 0, sp.oo)
    marks = [*corners, *(floor * 2.0**power for power in range(1, 48))]
    whole = Measure.of_density(lambda t: evaluator.with_error(t, floor=NEGLIGIBLE), floor, np.inf, marks)
    return Measure(densities=whole.densities, kinks=tuple(corners))


def density_measure(low: sp.Expr, high: sp.Expr, density: sp.Expr, marks: list[float]) -> Measure:
    """Floats cannot follow a density into a pole, so the last sliver before one becomes an atom."""
    evaluator, ends = Floats(Task(density)), [to_float(low), to_float(high)]
    corners, poles, atoms = _corners(density, low, high), [], []
    scale = (
        min((mark for mark in (*marks, ends[1]) if ends[0] < mark < np.inf), default=ends[0] + 1) - ends[0]
    )
    for side, end in enumerate((low, high)):
        if end == 0:
            nearer, near = evaluator.with_error(scale * np.array([1e-60, 1e-30]), floor=np.inf)[0]
            width = 1e-19 * scale if nearer > 1.001 * near > 0 else 0
        else:
            width = scale / 2**26 if end is not sp.oo and density.subs(X, end).has(sp.zoo, sp.oo) else 0
        if width:
            poles.append(ends[side])
            ends[side] += -width if side else width
            sliver = sorted([end, sp.Rational(ends[side])])
            mass, moment = (to_float(sp.Integral(X**k * density, (X, *sliver))) for k in (0, 1))
            atoms.append((moment / mass, mass))

    edges = [to_float(end) for end in (low, high) if end is not sp.oo and _is_singular(density, end)]

    def values(t: Any) -> tuple[Any, Any]:
        value, error = evaluator.with_error(t, floor=NEGLIGIBLE if high is sp.oo else 1e-17 / ends[1])
        # Next to an end, the distance from it has lost digits in the rounding of t.
        return value, error + sum(2e-16 * value * t / np.maximum(np.abs(t - end), 1e-16 * t) for end in edges)

    graded = scale * 4.0 ** -np.arange(32 * (0 in poles))
    smooth = Measure.of_density(values, ends[0], ends[1], [*marks, *corners, *graded])
    points, weights = np.array(atoms).reshape(-1, 2).T
    return Measure(points, weights, smooth.densities, (*smooth.kinks, *corners))
