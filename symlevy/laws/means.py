"""Expectations in floats, for laws whose density has no short formula."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb, arb, ctx

from symlevy.core.balls import Ball, inexact
from symlevy.core.enclosures import to_float
from symlevy.core.quadrature import kinks, with_error
from symlevy.core.special import computed
from symlevy.laws.base import Function, Law, T, over_atoms

if TYPE_CHECKING:
    from symlevy.measures.confirm import Reading
    from symlevy.measures.measure import Array

Estimate = Callable[..., tuple[Any, Any]]  # arrays of arguments, to values and absolute errors
ROUGH_BITS = 48  # up to this working precision, only a sign or a rough size is wanted
_LISTED_ROUNDING = 1e-14  # of a sum over listed atoms, relative to its terms


def tolerance() -> float:
    """The relative error to aim for. Evaluators in floats leave the working precision at its default, 53."""
    from symlevy.measures.confirm import COARSE, FINE

    return COARSE if ctx.prec <= ROUGH_BITS else FINE


def to_number(value: Ball) -> complex | float:
    return complex(value) if isinstance(value, acb) else float(inexact(value))


def ball_from_floats(floats: Estimate) -> Callable[..., Ball]:
    """An estimate in floats as a ball, whose radius is its error."""
    remembered = lru_cache(4096)(lambda _, *args: floats(*args))

    def ball(*args: Ball) -> Ball:
        value, error = remembered(tolerance(), *map(to_number, args))
        centre = acb(complex(value)) if value.dtype.kind == "c" else arb(float(value))
        return with_error(centre, arb(float(error + 1e-15 * abs(value))))

    return ball


@lru_cache(maxsize=16)
def law_at(law: Law, names: tuple[sp.Symbol, ...], numbers: tuple[float, ...]) -> Law:
    return law.with_values({name: sp.Rational(x) for name, x in zip(names, numbers, strict=True)})


def with_numbers(
    law: Law, names: Sequence[sp.Symbol], function: Callable[[Law, "Array"], "Reading"]
) -> Estimate:
    """`function` of x, for arrays of values of the law's symbols."""

    def floats(*args: Any) -> "Reading":
        import numpy as np

        x, *others = np.broadcast_arrays(*(np.asarray(each, float) for each in args))
        rows, group = np.unique(
            np.stack([0 * np.isnan(x), *others], -1).reshape(x.size, -1), axis=0, return_inverse=True
        )
        value, error = np.empty(x.size), np.empty(x.size)
        for index, row in enumerate(rows):
            own = group.ravel() == index
            value[own], error[own] = function(
                law_at(law, tuple(names), tuple(row[1:].tolist())), x.ravel()[own]
            )
        return value.reshape(x.shape), error.reshape(x.shape)

    return floats


def _direct_mean(law: Law, f: Callable[["Array"], "Reading"], cuts: list[float]) -> tuple[Any, float]:
    import numpy as np

    measure, sums = law.floats, []
    if measure.densities:  # the integrand may vary on any scale near 0
        cuts = [*cuts, *(measure.edges[-1] * 2.0 ** -np.arange(120))]
    for extra in (measure.edges[:0], (measure.edges[1:] + measure.edges[:-1]) / 2)[
        : 1 + bool(measure.densities)
    ]:
        points, weights = measure.rule([*cuts, *extra])
        terms, errors = f(points)
        sums.append(terms @ weights)
    size = np.abs(terms) @ np.abs(weights)
    return sums[-1], abs(sums[0] - sums[-1]) + errors @ np.abs(weights) + size * (1e-15 + measure.defect())


def _grid_mean(
    law: Law, f: Callable[["Array"], "Reading"], cuts: list[float], end: float
) -> tuple[Any, float]:
    from symlevy.measures.confirm import range_for
    from symlevy.measures.means import GridMean

    if (atoms := law.atoms_in_floats(end)) is not None:
        (terms, errors), sizes = f(atoms.points), abs(atoms.weights)
        return terms @ atoms.weights, float((errors + _LISTED_ROUNDING * abs(terms)) @ sizes)
    top = float(range_for(min(end, 4 * to_float(law.moment(1))), law.unit, 2))
    return GridMean(law.kept_on, f, cuts, end)(top, to_float(law.moment(2)), law.grain, tolerance())


def float_mean(
    law: Law, f: Callable[["Array"], "Reading"], cuts: list[float], end: float
) -> tuple[Any, float]:
    """The mean of a function on arrays that bends at `cuts` and is 0 beyond `end`, and its error."""
    if law.direct:
        return _direct_mean(law, f, cuts)
    return _grid_mean(law, f, cuts, end) if end > 0 else (0.0, 0.0)


def mean_on_floats(law: Law, body: sp.Expr, names: Sequence[sp.Symbol], upper: sp.Expr = sp.oo) -> Estimate:
    """E body(T = V), which is 0 beyond `upper`, as a function of arrays for the other symbols."""

    @cache
    def evaluator() -> Any:
        from symlevy.evaluate.program import Program, Task

        variable, others = (names[0], names[1:]) if names else (sp.Dummy(), [])
        task = Task(body, variable, (T, *others), complex_argument=variable.name == "alpha")
        return Program(task, thorough=False).compile()

    def one(*numbers: Any) -> tuple[Any, float]:
        point = {name: sp.Rational(float(x.real)) for name, x in zip(names, numbers, strict=False)}
        own = tuple(name for name in names if name in law.symbols)
        known = law_at(law, own, tuple(float(point[name]) for name in own))
        cuts = [to_float(kink.xreplace(point)) for kink in kinks(body, T)]

        def f(points: "Array") -> "Reading":
            terms, errors, _ = evaluator()(numbers[0] + 0 * points, [points, *numbers[1:]])
            return terms, errors

        return float_mean(known, f, cuts, float("inf") if upper is sp.oo else to_float(upper.xreplace(point)))

    def floats(*args: Any) -> "Reading":
        import numpy as np

        arrays = np.broadcast_arrays(*args)
        value, error = np.zeros(arrays[0].shape, np.result_type(float, *arrays)), np.zeros(arrays[0].shape)
        for index in np.ndindex(value.shape):
            value[index], error[index] = one(*(array[index] for array in arrays))
        return value, error

    return floats


def estimated_mean(law: Law, f: Function, upper: sp.Expr) -> sp.Expr:
    body = over_atoms([(T, sp.S.One)], f, upper)
    names = sorted((body.free_symbols | law.symbols) - {T}, key=lambda name: (not name.is_Dummy, name.name))
    floats = mean_on_floats(law, body, names, upper)
    meaning = "an expectation over the law of V, found by quadrature"
    return computed("mean_V", "numeric", meaning, ball_from_floats(floats), shown=len(names), floats=floats)(
        *names or [0]
    )
