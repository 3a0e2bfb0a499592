"""Expectations by quadrature in floats, for laws whose density has no short formula."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import sympy as sp
from flint import acb, arb

from symlevy.core.balls import Ball, inexact
from symlevy.core.quadrature import kinks, with_error
from symlevy.core.special import computed
from symlevy.laws.base import Function, Law, T, over_atoms


def to_number(value: Ball) -> complex | float:
    return complex(value) if isinstance(value, acb) else float(inexact(value))


def ball_from_floats(floats: Callable[..., tuple[Any, Any]]) -> Callable[..., Ball]:
    """An estimate in floats as a ball, whose radius is its error."""
    remembered = cache(floats)

    def ball(*args: Ball) -> Ball:
        value, error = remembered(*map(to_number, args))
        centre = acb(complex(value)) if value.dtype.kind == "c" else arb(float(value))
        return with_error(centre, arb(float(error + 1e-15 * abs(value))))

    return ball


def mean_on_floats(law: Law, body: sp.Expr, names: Sequence[sp.Symbol]) -> Callable[..., tuple[Any, Any]]:
    """E body(T = V), with its error, as a function of arrays for the other symbols."""

    @cache
    def prepared() -> tuple[Any, Any]:
        from symlevy.evaluate.program import Program, Task

        variable, others = (names[0], names[1:]) if names else (sp.Dummy(), [])
        task = Task(body, variable, (T, *others), complex_argument=variable.name == "alpha")
        return Program(task, thorough=False).compile(), dict[tuple[Any, ...], Any]()

    def floats(*args: Any) -> tuple[Any, Any]:
        import numpy as np

        evaluate, measures = prepared()
        arrays = np.broadcast_arrays(*args)
        value, error = np.zeros(arrays[0].shape, np.result_type(float, *arrays)), np.zeros(arrays[0].shape)
        for index in np.ndindex(value.shape):
            numbers = [array[index] for array in arrays]
            point = {name: sp.Rational(float(x.real)) for name, x in zip(names, numbers, strict=False)}
            key = tuple(point[name] for name in names if name in law.symbols)
            if key not in measures:
                measures[key] = (
                    law.with_values({name: point[name] for name in law.symbols}) if key else law
                ).measure()
            measure = measures[key]
            cuts = [float(kink.xreplace(point)) for kink in kinks(body, T)]
            if measure.densities:  # the integrand may vary on any scale near 0
                cuts += list(measure.edges[-1] * 2.0 ** -np.arange(120))
            sums = []
            for extra in (measure.edges[:0], (measure.edges[1:] + measure.edges[:-1]) / 2)[
                : 1 + bool(measure.densities)
            ]:
                points, weights = measure.rule([*cuts, *extra])
                terms, errors, _ = evaluate(numbers[0] + 0 * points, [points, *numbers[1:]])
                sums.append(terms @ weights)
            size = np.abs(terms) @ np.abs(weights)
            value[index] = sums[-1]
            error[index] = (
                abs(sums[0] - sums[-1]) + errors @ np.abs(weights) + size * (1e-15 + measure.defect())
            )
        return value, error

    return floats


def convolved(laws: Sequence[Law]) -> Any:
    """The sum of independent variables, in floats."""
    from symlevy.measures.convolution import convolve

    measures = {id(law): law.measure() for law in {id(law): law for law in laws}.values()}
    return reduce(convolve, (measures[id(law)] for law in laws))


def estimated_mean(law: Law, f: Function, upper: sp.Expr) -> sp.Expr:
    body = over_atoms([(T, sp.S.One)], f, upper)
    names = sorted((body.free_symbols | law.symbols) - {T}, key=lambda name: (not name.is_Dummy, name.name))
    floats = mean_on_floats(law, body, names)
    meaning = "an expectation over the law of V, found by quadrature"
    return computed("mean_V", "numeric", meaning, ball_from_floats(floats), shown=len(names), floats=floats)(
        *names or [0]
    )
