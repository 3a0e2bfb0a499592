"""Estimates and confidence intervals from simulated cycles, set beside the derived values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import stdtrit

from symlevy.control.problem import Problem
from symlevy.core.enclosures import to_float
from symlevy.core.symbols import RATE, SEEN
from symlevy.core.tables import html, table
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.evaluate.floats import Floats, numbers
from symlevy.evaluate.program import Task
from symlevy.off.threshold import ROUNDING
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.simulation.cycles import BATCH, Cycles, Stream

MAX_JUMPS = 10**11
MAX_PATH = 10**6  # jumps
MAX_POINTS = 200
_WITNESSED = 1e-7  # the relative error of a derived tail, far below what a simulation can see
_FEW = 30  # cycles that reach a level, below which no interval is given


@dataclass(frozen=True)
class Estimate:
    """`name` is cost, mean, lst or tail, and `at` the argument of the last two.

    The interval is asymptotic. Its ends are None where too few cycles bear on it.
    """

    name: str
    at: float | None
    estimate: float
    low: float | None
    high: float | None
    derived: float | None


@dataclass(frozen=True)
class Simulation:
    estimates: list[Estimate]
    cycles: int
    seed: int
    confidence: float
    notes: list[str]

    def _rows(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                each.name + ("" if each.at is None else f"({each.at:g})"),
                f"{each.estimate:.6g}",
                "too few cycles" if each.low is None else f"{each.low:.6g} to {each.high:.6g}",
                "" if each.derived is None else f"{each.derived:.6g}",
            ]
            for each in self.estimates
        ]
        return ["quantity", "estimate", f"{100 * self.confidence:g}% interval", "derived"], rows

    def __repr__(self) -> str:
        return "\n".join([f"{self.cycles:,} cycles, seed {self.seed}", "", table(*self._rows()), *self.notes])

    def _repr_html_(self) -> str:
        return html(*self._rows(), notes=self.notes)


def _whole(value: Any, name: str, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer)
        or not least <= value < 2**63
        or value % 1
    ):
        raise InputError(f"{name} is {shorten(value)}. Give a whole number of at least {least}.")
    return int(value)


def _cycles(quantities: Quantities, count: int, seed: Any, limit: int) -> tuple[Stream, Cycles]:
    quantities.need_numbers(quantities.policy.symbols)
    system = quantities.system
    stream, rate = Stream.of(system.input), Floats(Task(quantities.policy.u, SEEN))
    rho = to_float(system.rho)

    def rates(level: Any, jobs: Any) -> Any:
        with np.errstate(divide="ignore"):
            return rho + 1 / rate.with_error(jobs if system.counted else level, floor=1e-12 / rho)[0]

    cycles = Cycles(stream, system.off, rates, _whole(seed, "seed", 0))
    jumps = count * quantities.steady.jumps(stream.rate, stream.drift)
    if jumps > limit:
        raise InputError(
            f"{count:,} cycles hold about {jumps:.0e} jumps, and the limit is {limit:.0e}. Ask for fewer."
        )
    return stream, cycles


def _recorder(totals: Any, alphas: Any, levels: Any) -> Callable[..., None]:
    """Adds to each cycle's time, ∫W, ∫e^{−αW} for each α and time above each level."""

    def record(which: Any, start: Any, time: Any, slope: Any) -> None:
        if not slope.any():
            rows = [time, time * start, *(time * np.exp(-a * start) for a in alphas)]
            rows += [time * (start > x * ROUNDING) for x in levels]
        else:
            speed = np.abs(slope)
            rise = time * speed
            low = np.maximum(np.minimum(start, start + slope * time), 0)
            rows = [time, time * (low + rise / 2)]
            rows += [np.exp(-a * low) * np.expm1(-a * rise) / (-a * speed) for a in alphas]
            rows += [np.clip(low + rise - x, 0, rise) / speed for x in levels]
        for total, row in zip(totals, rows, strict=True):
            total[which] += row[0] if len(row) == 1 else row.sum(axis=0)

    return record


def _costs(problem: Problem) -> Callable[..., Any] | None:
    """The cost of each cycle, from V, R, its off and on times and ∫W, by the user's own terms."""
    costs = problem.costs
    prices = [
        costs.K,
        costs.h,
        costs.d,
        costs.idle or sp.S.Zero,
        *map(problem.running_at, costs.rates or [RATE]),
    ]
    if sp.Tuple(*prices).free_symbols - {RATE}:
        return None
    K, h, d, idle = map(to_float, prices[:4])
    formula = None if isinstance(costs.running, list) else Floats(Task(problem.running_at(RATE), RATE))

    def total(V: Any, R: Any, off: Any, on: Any, held: Any) -> Any:
        served = np.isfinite(R)
        if formula is None:
            nearest = np.abs(R[:, None] - [to_float(rate) for rate in costs.rates or ()]).argmin(axis=1)
            running = np.array([to_float(price) for price in prices[4:]])[nearest]
        else:
            running = formula.with_error(np.where(served, R, 1e100), floor=np.inf)[0]
        if not problem.system.off.switches:
            return h * held + (running + d * R) * (off + on)
        # Clearing at once costs what it does in the limit of great rates.
        return (
            K
            + h * held
            + idle * off
            + np.where(served, (running + d * np.where(served, R, 0)) * on, (running / 1e100 + d) * V)
        )

    return total


def _points(given: Any, default: list[float], name: str, positive: bool) -> Any:
    points = numbers(default if given is None else given, name).ravel()
    if points.size > MAX_POINTS or not np.all(
        np.isfinite(points) & ((points > 0) if positive else (points >= 0))
    ):
        raise InputError(f"{name} is {shorten(given)}. Give up to {MAX_POINTS} finite positive numbers.")
    return points


def _derived(quantities: Quantities, name: str, at: float | None) -> float | None:
    try:
        if QUANTITIES[name].drawn == "tail" and not quantities.distribution.closed:
            value, error = quantities.distribution.floats(at, _WITNESSED, False)
            return float(value) if error < 1e-4 * value or error == 0 else None
        return float(quantities.formula(name).digits(None if at is None else sp.Rational(repr(at)), 10).text)
    except SymlevyError:
        return None


def simulate(
    quantities: Quantities,
    cycles: int,
    seed: int,
    *,
    alphas: Sequence[float] | None = None,
    levels: Sequence[float] | None = None,
    confidence: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    cycles, t = _whole(cycles, "cycles", 2), quantities.theory
    if not (isinstance(confidence, float) and 0 < confidence < 1):
        raise InputError(f"confidence is {shorten(confidence)}. Give a number between 0 and 1, such as 0.95.")
    stream, runner = _cycles(quantities, cycles, seed, MAX_JUMPS)
    mean = _derived(quantities, "mean", None)
    scale = (
        mean
        if mean and mean < np.inf
        else to_float(t.EV if quantities.system.off.switches else quantities.system.size)
    )
    alpha = _points(alphas, [float(f"{each / scale:.1g}") for each in (0.5, 2)], "alphas", True)
    level = _points(levels, [0, *(float(f"{each * scale:.1g}") for each in (1, 3))], "levels", False)
    labels = [("mean", None), *(("lst", float(a)) for a in alpha), *(("tail", float(x)) for x in level)]
    costs = _costs(quantities.problem)
    labels += [("cost", None)] if costs else []
    # The sums of y, y² and y·time, and the number of y that are not 0. Row 0 is the cycle's time.
    sums = np.zeros((4, len(labels) + 1))
    batch = int(np.clip(100 * BATCH / quantities.steady.jumps(stream.rate, stream.drift), 64, BATCH))
    for done in range(0, cycles, batch):
        size = min(batch, cycles - done)
        off, on = np.zeros((2, 2 + alpha.size + level.size, size))
        V, R = runner.run(size, _recorder(off, alpha, level), _recorder(on, alpha, level))
        y = off + on
        if costs:
            y = np.vstack([y, costs(V, R, off[0], on[0], y[1])])
        sums += [
            y.sum(1),
            np.einsum("ij,ij->i", y, y),
            np.einsum("ij,j->i", y, y[0]),
            np.count_nonzero(y, axis=1),
        ]
        if progress:
            progress(done + size, cycles)
    ratio = sums[0] / sums[0, 0]
    spread = np.maximum(sums[1] - 2 * ratio * sums[2] + ratio**2 * sums[1, 0], 0) * cycles / (cycles - 1)
    half = stdtrit(cycles - 1, (1 + confidence) / 2) * np.sqrt(spread) / sums[0, 0]
    estimates = []
    for i, (name, at) in enumerate(labels, 1):
        low, high = (
            (float(ratio[i] - half[i]), float(ratio[i] + half[i])) if sums[3, i] >= _FEW else (None, None)
        )
        estimates.append(Estimate(name, at, float(ratio[i]), low, high, _derived(quantities, name, at)))
    estimates.sort(key=lambda each: each.name != "cost")
    return Simulation(estimates, cycles, int(seed), confidence, _notes(quantities, stream))


def _notes(quantities: Quantities, stream: Stream) -> list[str]:
    notes = list(quantities.system.notes)
    if stream.cut:
        notes.append(
            f"Jumps below {stream.cut:.2g} are replaced by their mean. That keeps rho and lowers mu by "
            f"{100 * stream.lost:.2g}%, so the mean workload is biased low by about that share at most."
        )
    system = quantities.system
    if system.input.cumulant(4) is sp.oo or (system.off.switches and system.V.moment(4) is sp.oo):
        notes.append(
            "The cost of a cycle has infinite variance, so the intervals for cost and mean do not hold."
        )
    return notes


def sample_path(quantities: Quantities, cycles: int, seed: int) -> tuple[Any, Any]:
    cycles = _whole(cycles, "cycles", 1)
    runner, pieces = _cycles(quantities, cycles, seed, MAX_PATH)[1], []

    def record(which: Any, start: Any, time: Any, slope: Any) -> None:
        pieces.append(
            np.stack(np.broadcast_arrays(which, start, time, start + slope * time), axis=-1).reshape(-1, 4)
        )

    V, R = runner.run(cycles, record, record)
    rows = np.concatenate(pieces)
    cleared = np.flatnonzero(np.inf == R)
    rows = np.vstack(
        [rows[rows[:, 2] > 0], np.stack(np.broadcast_arrays(cleared, V[cleared], 0, 0), axis=-1)]
    )
    _, start, time, end = rows[np.argsort(rows[:, 0], kind="stable")].T
    clock = np.cumsum([0, *time])
    return np.column_stack([clock[:-1], clock[1:]]).ravel(), np.maximum(
        np.column_stack([start, end]).ravel(), 0
    )
