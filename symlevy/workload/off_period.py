"""The mean time above a level during an off period, in floats."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symlevy.core.pieces import total
from symlevy.core.signs import to_float
from symlevy.core.special import Computed
from symlevy.core.symbols import ALPHA, X, fresh
from symlevy.evaluate.program import Program, Task
from symlevy.laws.base import Law
from symlevy.laws.combined.inverted import inverse_of
from symlevy.laws.combined.passage import visits
from symlevy.laws.combined.sums import sums_of
from symlevy.laws.named.gamma import Exponential, exponential_rate
from symlevy.measures.convolution import convolve
from symlevy.measures.measure import Measure, gauss
from symlevy.off.rules import NPolicy, Threshold, Vacations
from symlevy.workload.steady import Steady

Above = Callable[[float], tuple[float, float]]  # a level, to the time and its error


def _of_measure(measure: Measure) -> Above:
    # An atom that is the level but for rounding is not above it.
    return lambda x: (float(measure.tail(np.float64(x * (1 + 2e-14)))), float(measure.defect(np.float64(x))))


def _between_arrivals(steady: Steady, count: Law, rate: sp.Expr, jobs: Law) -> Above:
    """The store holds k jobs for a mean time P(N > k)/rate."""
    source, off, counts = steady.system.input, steady.system.off, count.measure()
    sizes = np.arange(1, int(counts.points[-1]))
    step = off.step(source) if isinstance(off, NPolicy) else jobs
    held = Measure.total(
        [(1.0, Measure(np.zeros(1), np.ones(1))), (1.0, sums_of(step).mixed(sizes, counts.tail(sizes)))]
    )
    if source.drift != 0:
        held = convolve(held, Exponential(rate / source.drift).measure())
    return _of_measure(Measure.total([(1 / to_float(rate), held)]))


def _below_threshold(level: sp.Expr, rate: sp.Expr, jobs: Law) -> Above:
    theta = exponential_rate(jobs)
    if theta is not None or level == 0:
        height, end = to_float((theta or 0) / rate), to_float(level)
        return lambda x: (height * max(end - x, 0), 2e-16 * height * end * (x < end * 1.01))
    return _of_measure(
        Measure(*np.array([[to_float(y), to_float(u / rate)] for y, u in visits(jobs, level)]).T)
    )


def _during_vacation(steady: Steady, length: Law) -> Above | None:
    """∫ P(L > t)·P(J(t) > x) dt, where J(t) has a closed form."""
    source, t = steady.system.input, fresh("t", [])
    law = source.over(t) if source.arrivals() is None else None
    if law is None or (below := total(law.partial_moment(0), X)).has(Computed):
        return None
    drift, lengths = to_float(source.drift), length.measure()
    piece = law.partial_moment(0)[0].pieces[-1] if drift else below
    excess = (1 - piece).xreplace({X: X + source.drift * t}).replace(lambda e: e.is_Add, sp.expand_mul)
    evaluate = Program(Task(excess, X, (t,)), thorough=True).compile()
    ends, size = np.unique([0, *lengths.points, *lengths.edges]), to_float(steady.theory.EV)

    def above(x: float) -> tuple[float, float]:
        filled = min(x / drift, ends[-1]) if drift else ends[-1]  # by then the drift alone has passed x
        graded = filled * np.concatenate(
            [2.0 ** -np.arange(12 + max(0, np.log2(size / x))), 1 - 2.0 ** -np.arange(1, 40 if drift else 6)]
        )
        results = []
        for count in (12, 19):
            times, weights = (
                each.ravel() for each in gauss(np.unique([*ends, *graded, *np.linspace(0, filled, count)]))
            )
            value, error, _ = evaluate(np.maximum(x - drift * times, 1e-300), [times])
            weights = weights * lengths.tail(times)
            results.append(
                (np.where(times < filled, value, 1) @ weights, np.where(times < filled, error, 0) @ weights)
            )
        return results[1][0], results[1][1] + 4 * abs(results[1][0] - results[0][0])

    return above


def off_period(steady: Steady) -> Above:
    source, off = steady.system.input, steady.system.off
    stream, count = source.arrivals(), off.count(source)
    if steady.lst_off == 1:
        return lambda x: (0.0, 0.0)
    if stream and count:
        return _between_arrivals(steady, count, *stream)
    if stream and isinstance(off, Threshold):
        return _below_threshold(off.level, *stream)
    if isinstance(off, Vacations) and (direct := _during_vacation(steady, off.length)):
        return direct
    inverse = inverse_of(steady.theory.Etau * (1 - steady.lst_off) / ALPHA)

    def inverted(x: float) -> tuple[Any, Any]:
        value, error = inverse(np.float64(x))
        return float(value), float(error)

    return inverted
