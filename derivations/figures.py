"""The paper's figures. Figures 2 to 4 show G under the printed constants and the right ones, side by side."""

from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

import symlevy as sl

from .notation import K, d, h
from .section4_examples import (
    EXAMPLE_1,
    EXAMPLE_2,
    FIGURE_2,
    FIGURE_3,
    PRINTED_1,
    PRINTED_2,
    nu,
    theta,
    with_costs,
)

_COLOURS = ("tab:blue", "tab:red", "tab:green")  # as the paper's text names them


def printed_G(model: sl.Model, printed: dict[str, sp.Expr], costs: tuple[int, int, int], lam: Any) -> Any:
    values = {nu: 1, theta: 1, **dict(zip((K, h, d), costs, strict=True))}
    rho, mu, K1, K2, K3 = (float(value.subs(values)) for value in printed.values())
    A, B = (model.derive(name).numpy()(lam) / (2 * mu * rho) for name in "AB")
    return (K1 + K2 * A + costs[1] * B / 2) / (K3 + A)


def _comparison(
    title: str, model: sl.Model, printed: dict[str, sp.Expr], panels: dict[str, Any], end: float
) -> Figure:
    figure, lam = Figure((8, 8.5), layout="constrained"), np.linspace(0, end, 4001)
    grid = figure.subplots(3, 2, sharex=True, sharey="row")
    figure.suptitle(title)
    for axes, curves in zip(grid, panels.values(), strict=True):
        for costs, colour in zip(curves, _COLOURS, strict=True):
            both = printed_G(model, printed, costs, lam), with_costs(model, costs).derive("G").numpy()(lam)
            for ax, G in zip(axes, both, strict=True):
                ax.plot(lam, G, color=colour, label="$K={}$, $h={}$, $d={}$".format(*costs))
                if (best := G.argmin()) < lam.size - 1:
                    ax.plot(lam[best], G[best], "o", color=colour, markersize=4)
        axes[0].set_ylabel(r"$G(\lambda)$")
        axes[0].set_ylim(0, 1.45 * axes[0].get_ylim()[1])
        axes[1].legend(frameon=False, fontsize=8, loc="upper right")
    for column, heading in zip(grid.T, ("printed constants", "right constants"), strict=True):
        column[0].set_title(heading)
        column[-1].set_xlabel(r"$\lambda$")
    return figure


def draw() -> list[Figure]:
    path = Figure((6.5, 3), layout="constrained")
    model = sl.Model(input="CompoundPoisson(1, Uniform(1/4, 3/4))", off="NPolicy(2)", rate="rho + v^2/2")
    model.plot("path", path.subplots(), cycles=2, seed=22).set_title(
        "Figure 1: two cycles, each with its own output rate"
    )
    return [
        path,
        _comparison(
            "Figure 2: Example 1 (dots mark minima)", EXAMPLE_1.set(nu=1, theta=1), PRINTED_1, FIGURE_2, 40
        ),
        _comparison("Figure 3: Example 2 (dots mark minima)", EXAMPLE_2, PRINTED_2, FIGURE_3, 40),
        _comparison(r"Figure 4: Example 2 near $\lambda = 1/2$", EXAMPLE_2, PRINTED_2, FIGURE_3, 1.3),
    ]
