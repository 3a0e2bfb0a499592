"""A law known only by its transform and its moments."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from math import factorial
from typing import Any

import sympy as sp

from symlevy.core.pieces import Pieces
from symlevy.core.signs import to_float
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.base import Function, Law
from symlevy.laws.means import ball_from_floats, estimated_mean


def inverse_of(
    transform: sp.Expr, names: Sequence[sp.Symbol] = (), max_terms: int = 2**16
) -> Callable[..., Any]:
    """The function of x and of the symbols `names` that has this Laplace transform, with its error."""

    @cache
    def evaluator() -> Any:
        from symlevy.evaluate.floats import Floats
        from symlevy.evaluate.program import Task

        return Floats(Task(transform, ALPHA, tuple(names), complex_argument=True))

    # Where each term costs a quadrature or a ball, fewer are taken.
    terms = min(max_terms, 2**10 if transform.has(sp.Integral, sp.Sum, sp.hyper) else 2**16)
    floor = (
        1e-14 if transform.has(sp.hyper) else float("inf")
    )  # floats have no form for it far from the real axis

    def inverse(x: Any, *args: Any) -> tuple[Any, Any]:
        import numpy as np

        from symlevy.measures.inversion import invert

        def at(values: Sequence[Any]) -> Callable[[Any], tuple[Any, Any]]:
            return lambda s: evaluator().with_error(s, values, floor)

        if not any(map(np.ndim, args)):
            return invert(at(args), x, terms)
        return np.vectorize(lambda point, *values: invert(at(values), point, terms))(x, *args)

    return inverse


class Inverted(Law):
    """M_k comes from numerical inversion, and is labelled numeric."""

    def __init__(
        self,
        transform: sp.Expr,
        moments: Callable[[int], sp.Expr],
        low: sp.Expr = sp.S.Zero,
        convolved: Callable[[float], Any] | None = None,
    ) -> None:
        """`convolved` gives the law in floats up to a limit, without inversion and its loss of digits."""
        self.convolved = convolved and cache(convolved)
        self._transform, self._moments, self.low = transform, cache(moments), low
        self._arguments = (transform,)
        self._names = sorted(self.symbols, key=sp.default_sort_key)
        self._node = cache(self._new_node)

    def with_values(self, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        moments, low = self._moments, self.low.xreplace(values)
        return Inverted(self._transform.xreplace(values), lambda k: moments(k).xreplace(values), low)

    def __repr__(self) -> str:
        return "a law known by its transform"

    def lst(self) -> sp.Expr:
        return self._transform

    def moment(self, k: int) -> sp.Expr:
        return self._moments(k) if k else sp.S.One

    def _by_quadrature(self, k: int, j: int) -> Callable[[Any], tuple[Any, Any]]:
        """Where each value of the transform is itself costly, the law in floats is quicker."""
        import numpy as np

        def one(x: float) -> tuple[float, float]:
            assert self.convolved is not None
            measure = self.convolved(4.0 ** np.ceil(np.log2(max(x, to_float(self.moment(1)))) / 2))
            v, weights = measure.rule([x])
            value = (weights * v**k * (x - v) ** j)[v <= x].sum()
            return value, 1e-13 * value + measure.defect() * min(x ** (k + j), value * 1e3)

        return np.vectorize(one)

    def _new_node(self, k: int, j: int) -> sp.Expr:
        """E[V^k (x − V)^j; V ≤ x]. The greater j is, the smoother this is and the better it inverts."""
        transform = (-1) ** k * factorial(j) * self._transform.diff(ALPHA, k) / ALPHA ** (j + 1)
        slow = (
            self._transform.has(sp.Integral, sp.hyper, sp.expint)
            and self.convolved is not None
            and not self._names
        )
        floats = self._by_quadrature(k, j) if slow else inverse_of(transform, self._names)
        label, weight = (f"T_{j}", f"V (x - V)^{j}") if j else (f"M_{k}", f"V^{k}")
        route = "convolution" if slow else "inverting the transform of V"
        meaning = f"E[{weight}; V <= x], found by {route} in floats"

        def derivative(x: sp.Expr, *values: sp.Expr) -> sp.Expr:
            return j * type(self._node(k, j - 1))(x, *values)

        hooks: dict[str, Any] = {"floats": floats, "derivative": derivative if j else None}
        return computed(label, "numeric", meaning, ball_from_floats(floats), **hooks)(X, *self._names)

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._node(k, 0)))]

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        return [Pieces.of((self.low, self._node(1, j)))]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return estimated_mean(self, f, upper)

    @cached_property
    def _measure(self) -> Any:
        from symlevy.measures.measure import Measure

        if self.convolved is not None:
            return self.convolved(float("inf"))
        density = inverse_of(self._transform, max_terms=2**12)
        return Measure.of_density(density, to_float(self.low), float("inf"), self.marks(), levels=40)

    def measure(self) -> Any:
        return self._measure
