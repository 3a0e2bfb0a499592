"""Plots of quantities, sample paths and sweeps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symlevy.core.enclosures import to_float, unresolved
from symlevy.core.files import replacing
from symlevy.core.pieces import rank
from symlevy.errors import InputError, shorten, unknown
from symlevy.evaluate.floats import numbers
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.quantities.formula import Formula
from symlevy.simulation.estimates import sample_path, simulate
from symlevy.syntax.latex import latex

SIZE = (5.6, 3.5)
FORMATS = (".png", ".pdf", ".svg")
_POINTS = 200
_MAX_MARKS = 40


def new_axes(size: tuple[float, float] = SIZE) -> Axes:
    """Axes that pyplot does not know of, for a file."""
    return Figure(size, layout="constrained").subplots()


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell the format of {shorten(path)}. End its name in {', '.join(FORMATS)}.")


def save(figure: Any, path: Path) -> None:
    check_format(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=200)


def _breakpoints(quantities: Quantities, end: float) -> list[float]:
    upper = sp.Rational(end)
    counts = [(points, rank(points, upper)) for points in quantities.paper().curves.breakpoints(upper)]
    if sum(count for _, count in counts) > _MAX_MARKS:
        return []
    return sorted({to_float(points[i]) for points, count in counts for i in range(count)} - {0.0})


def _values(formula: Formula, x: Any, logarithmic: bool = False) -> Any:
    """Values whose error does not show in the plot. On a logarithmic axis the curve ends where it would."""
    if formula.method != "numeric":
        return formula.numpy()(x)
    value, error = formula.estimate(np.atleast_1d(np.asarray(x, float)))
    good = error <= (0.02 * value if logarithmic else 1e-3 * np.abs(value).max())
    if not (good.all() or (logarithmic and good[: good.size // 2].all())):
        raise unresolved(float(value[~good][0]), float(error[~good][0]))
    return np.where(good, value, np.nan)


def _curve(quantities: Quantities, ax: Axes, formula: Formula, x: Any) -> None:
    marks = [mark for mark in _breakpoints(quantities, x[-1]) if mark > x[0]]
    root = quantities.paper().root if formula.quantity.has_zero or formula.quantity.derivative else None
    lam = to_float(root.value) if root else -1
    best = [lam] if x[0] <= lam <= x[-1] else []
    x = np.unique(
        [*x, *marks, *best, *np.nextafter(marks, 0), *(x[0] + (x[1] - x[0]) * np.linspace(0, 12, 100))]
    )
    y = _values(formula, x)
    ax.plot(x, y)
    if marks:
        ax.plot(marks, y[np.searchsorted(x, marks)], "|", color="0.3", markersize=9, label="breakpoints")
    if best:
        ax.plot(lam, y[x == lam], "o", color="C3", label=rf"$\lambda_{{\mathrm{{opt}}}} = {lam:.5g}$")


def _rate(quantities: Quantities, ax: Axes, formula: Formula, x: Any, chosen: bool) -> None:
    if not quantities.system.off.switches:
        raise InputError("The rate is constant here, and nothing is seen. Use `solve`, or plot the tail.")
    law, t = quantities.system.observed, quantities.theory
    atoms, low = law.atoms(), to_float(law.low)
    if atoms is not None and len(atoms) <= _POINTS and not chosen:
        x, style = np.array([to_float(value) for value, _ in atoms]), "o"
    elif law.whole_numbers:
        x, style = np.unique(np.maximum(np.ceil(x), low)), "."
    else:
        end = to_float(law.high) if law.high is not sp.oo else max(x[-1], 1.5 * low)
        x, style = x if chosen else np.linspace(low, end, 4 * _POINTS), "-"
    y = formula.numpy()(x)
    ax.plot(x, y, style, label="rate (infinite where not drawn)" if np.isinf(y).any() else "rate")
    top = np.inf if t.r.free_symbols or t.r is sp.oo else to_float(t.r)
    if y.max() > 0.8 * top:
        ax.axhline(top, color="0.5", linestyle="--", linewidth=0.8, label="maximal rate $r$", zorder=1)
    if np.isinf(y).any() and np.isfinite(y).any():
        ax.set_ylim(0, min(1.1 * y[np.isfinite(y)].max(), 10 * y.min()))
    if y.max() > 1.2 * y.min():
        ax.axhline(to_float(t.rho), color="0.5", linestyle=":", linewidth=0.8, label=r"input rate $\rho$")


def _simulated_tail(quantities: Quantities, ax: Axes, x: Any, cycles: int, seed: int) -> None:
    result = simulate(quantities, cycles, seed, alphas=[], levels=list(np.linspace(x[0], x[-1], 13)))
    rows = [(e.at, e.estimate, e.high - e.estimate) for e in result.estimates if e.name == "tail" and e.high]
    if rows:
        at, value, half = np.array(rows).T
        ax.errorbar(
            at, value, half, fmt="o", markersize=3, color="C1", label=f"{cycles:,} simulated cycles, 95%"
        )


def plot(
    quantities: Quantities,
    name: str,
    ax: Axes | None,
    *,
    span: Any = None,
    cycles: int | None = None,
    seed: int = 0,
) -> Axes:
    if name == "path":
        points = sample_path(quantities, 3 if cycles is None else cycles, seed)
        ax = _axes(ax)
        ax.plot(*points, linewidth=1)
        ax.set(xlabel="time", ylabel="workload", ylim=(0, None))
        return ax
    functions = [key for key, each in QUANTITIES.items() if each.is_function]
    if name not in QUANTITIES:
        raise unknown("plot", name, [*functions, "path"])
    quantity = QUANTITIES[name]
    if quantity.reach is None:
        raise InputError(f"{name} is a constant. Plot one of {', '.join(functions)}, or path; or sweep it.")
    formula = quantities.formula(name)
    quantities.need_numbers(set(formula.unknowns) | quantities.system.symbols)
    ends = numbers((quantity.start(quantities), quantity.reach(quantities)) if span is None else span, "span")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < np.inf:
        raise InputError(f"span is {shorten(span)}. Give two numbers, from and to, with 0 <= from < to.")
    x, ax = np.linspace(ends[0], ends[1], _POINTS if quantity.below is sp.oo else 60), _axes(ax)
    whole, tail = quantity.drawn == "whole", quantity.drawn == "tail"
    if quantity.drawn == "curve":
        _curve(quantities, ax, formula, x)
    elif quantity.drawn == "rate":
        _rate(quantities, ax, formula, x, span is not None)
    else:
        x = np.unique(np.ceil(x)) if whole else x
        y = _values(formula, x, tail)
        ax.plot(x, y, "o" if whole else "-", label="derived" if tail else None)
        ax.set_yscale("log" if (tail or whole) and np.nanmax(y) > 0 else "linear")
    if tail and cycles != 0 and quantities.system.off.runs:
        _simulated_tail(quantities, ax, x, 20_000 if cycles is None else cycles, seed)
    ax.set(xlabel=f"${latex(formula.variable)}$", ylabel=quantity.label or f"${formula.head}$")
    if ax.get_legend_handles_labels()[1] not in ([], ["rate"], ["derived"]):
        ax.legend(edgecolor="0.85")
    return ax


def plot_sweep(grids: Mapping[str, Any], results: Mapping[str, Any], name: str, ax: Axes | None) -> Axes:
    if name not in results:
        raise unknown("result of a sweep", name, results)
    values = np.squeeze(results[name])
    axes = {
        key: np.squeeze(np.broadcast_to(grid, results[name].shape))
        for key, grid in grids.items()
        if grid.size > 1
    }
    if len(axes) not in (1, 2) or values.ndim > len(axes):
        raise InputError(f"A sweep over {len(axes)} names cannot be drawn. Sweep one or two.")
    ax, label, keys = (
        _axes(ax),
        r"$\lambda_{\mathrm{opt}}$" if name == "lambda_opt" else "least cost",
        list(axes),
    )
    if values.ndim == 1:
        ax.plot(axes[keys[0]], values)
        ax.set_ylabel(label)
    else:
        ax.figure.colorbar(
            ax.pcolormesh(*axes.values(), values, shading="nearest", rasterized=True), ax=ax, label=label
        )
        ax.set_ylabel(keys[1], parse_math=False)
    ax.set_xlabel(keys[0], parse_math=False)
    return ax
