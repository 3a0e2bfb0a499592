"""Laws with no closed partial moments. Those are estimated on grids, and are labelled numeric."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from math import comb, factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.pieces import Pieces
from symlevy.core.special import computed
from symlevy.core.symbols import X
from symlevy.laws.base import Function, Law
from symlevy.laws.means import ball_from_floats, estimated_mean, tolerance, with_numbers

if TYPE_CHECKING:
    from symlevy.measures.confirm import Inverse
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

HIGHEST = 3  # power of V that the integrated distribution functions give without much cancellation


@lru_cache(maxsize=8)
def _inverse(law: Law) -> "Inverse":
    from symlevy.measures.confirm import Inverse

    return Inverse(lambda grid: (1 - law.kept_on(grid), 1.0), range(1, HIGHEST + 2), law.grain, law.unit)


def estimated_below(law: Law, k: int, j: int, x: "Array") -> tuple["Array", "Array"]:
    """E[V^k (x − V)^j; V ≤ x], with V^k written in powers of x − V."""
    import numpy as np

    value, error, aim = np.zeros(x.shape), np.zeros(x.shape), tolerance()
    own = (x > 0) & np.isfinite(x)
    for i in range(k + 1):
        at, power = x[own], i + j
        if power == 0 and law.step and law.atomic:  # the distribution function is flat between the atoms
            at = (np.floor(at / law.step * (1 + 2e-14)) + 0.5) * law.step
        terms = _inverse(law)(at, power + 1, aim, 0 if aim < 1e-8 else aim * 1e-3 * at**power)
        factor = comb(k, i) * factorial(power) * x[own] ** (k - i)
        value[own] += (-1) ** i * factor * terms[0]
        error[own] += factor * terms[1]
    return np.where(np.isfinite(x), np.maximum(value, 0), np.nan), error


class Numeric(Law):
    """A subclass gives the transform, the moments, and the law on a grid."""

    direct = closed = False

    @abstractmethod
    def _on(self, grid: "Grid") -> "Array": ...

    @cached_property
    def _nodes(self) -> dict[tuple[int, int], sp.Expr]:
        return {}

    def _node(self, k: int, j: int) -> sp.Expr:
        if (k, j) not in self._nodes:
            self._nodes[k, j] = self._new_node(k, j)
        return self._nodes[k, j]

    def _new_node(self, k: int, j: int) -> sp.Expr:
        if k > HIGHEST:
            return self.expect(lambda v: v**k, X)
        names = sorted(self.symbols, key=sp.default_sort_key)
        floats = with_numbers(self, names, lambda law, x: estimated_below(law, k, j, x))
        label, weight = (f"T_{j}", f"V (x - V)^{j}") if j else (f"M_{k}", f"V^{k}")
        meaning = f"E[{weight}; V <= x], found by inversion and confirmed on a lattice"

        def derivative(x: sp.Expr, *values: sp.Expr) -> sp.Expr:
            return j * type(self._node(k, j - 1))(x, *values)

        hooks: dict[str, Callable[..., Any] | None] = {
            "floats": floats,
            "derivative": derivative if j else None,
        }
        return computed(label, "numeric", meaning, ball_from_floats(floats), shown=1, **hooks)(X, *names)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._node(k, 0)))]

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._node(1, j)))]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return estimated_mean(self, f, upper)
