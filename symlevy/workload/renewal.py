"""P(M > y) for the stationary workload M of a store that always runs at one rate, for many rates at once.

With k the density of the input's equilibrium jump, T = load·(∫_y^∞ k + k∗T). Every term is positive, so
collocation on panels keeps relative accuracy far into the tail, and a kink is just the end of a panel.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from symlevy.measures.measure import ORDER, Panels, gauss, gauss_between, integrals_to_the_right, locate

# Both ends are nodes. The left one ties a panel to the past even when it is much wider than the jumps.
_NODES = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
_AT_NODES = legendre.legvander(_NODES, ORDER - 1)
FLOOR = 1e-30  # below this, a tail is not resolved
_MAX_KINKS = 150
_BUDGET = 250  # panels, after each lot of which the tolerance is loosened


def _sums_of(kinks: Any) -> Any:
    """The places at which T may be less than smooth: sums of the jumps' own kinks."""
    found = kinks
    for _ in range(ORDER - 4):
        more = np.unique([*found, *np.add.outer(found, kinks).ravel()])
        more = more[np.diff(more, prepend=-1) > 1e-12 * more]
        if more.size > _MAX_KINKS:
            break
        found = more
    return found


class Renewal:
    """Marches to the right as far as it is asked. `kernel` has integral 1."""

    def __init__(self, kernel: Panels, kinks: Any, loads: Any, tolerance: float, growth: float) -> None:
        self._kernel, self._loads, self._tolerance, self._growth = kernel, loads, tolerance, growth
        self._kinks = np.append(_sums_of(kinks), np.inf)
        points, weights = gauss(kernel.edges)
        self._scale = float((points * weights * kernel.on_rows(points)).sum())
        self._width, self._spent = self._scale * growth / 4, False
        self.edges, self._coefficients = np.zeros(1), np.zeros((0, ORDER, len(loads)))

    def _panel(self, end: float) -> Any:
        """The Legendre coefficients, for each load, on the next panel."""
        kernel, edges = self._kernel, np.append(self.edges, end)
        y = edges[-2] + (end - edges[-2]) * (_NODES[:, None] + 1) / 2
        cuts = np.sort(
            np.clip(np.hstack([kernel.edges + 0 * y, y - edges]), 0, np.minimum(y, kernel.edges[-1]))
        )
        row, t, weights = gauss_between(cuts)
        index = locate(edges, y[row, 0] - t[:, ORDER // 2])[0]
        z = 2 * ((y[row] - edges[index, None]) - t) / np.diff(edges)[index, None] - 1
        parts = np.einsum(
            "ij,ijk->ik", weights * kernel.on_rows(t), legendre.legvander(z.clip(-1, 1), ORDER - 1)
        )
        moments = np.zeros((ORDER, len(edges) - 1, ORDER))
        np.add.at(moments, (row, index), parts)
        known = np.where(y < kernel.edges[-1], kernel.tail(y), 0) + np.tensordot(
            moments[:, :-1], self._coefficients
        )
        systems = _AT_NODES - self._loads[:, None, None] * moments[:, -1]
        return np.linalg.solve(systems, (self._loads * known).T[..., None])[..., 0].T

    def extend(self, x: float) -> None:
        while (self.edges[-1] < x or self.edges.size == 1) and not self._spent:
            start = self.edges[-1]
            kink = self._kinks[np.searchsorted(self._kinks, start * (1 + 1e-12), side="right")]
            end = kink if kink < start + 1.2 * self._width else start + self._width
            coefficients = self._panel(end)
            values, width = np.abs(_AT_NODES @ coefficients), end - start
            allowed = self._tolerance * 30.0 ** (self.edges.size // _BUDGET) * values.max(0) + FLOOR / 100
            # Only integrals of T are used, so a narrow panel at a singularity may be rough.
            excess = (np.abs(coefficients[-2:]).max(0) * min(1, 8 * width / self._scale) / allowed).max()
            if excess > 1 and width > 1e-10 * (start + self._scale):
                self._width = width / 2
                continue
            self.edges = np.append(self.edges, end)
            self._coefficients = np.concatenate([self._coefficients, coefficients[None]])
            self._width = max(self._width, width * (self._growth if excess < 0.05 else 1))
            self._spent = values.max() < FLOOR

    def integrals(self, x: float) -> tuple[Any, Any]:
        """Edges, and the coefficients of y ↦ ∫ T from y to the first edge past x."""
        self.extend(x)
        count = max(1, min(int(np.searchsorted(self.edges, x)), len(self.edges) - 1))
        edges = self.edges[: count + 1]
        return edges, integrals_to_the_right(edges, self._coefficients[:count])
