"""Regenerative cycles, many at a time. The path is linear between jumps, so its integrals are exact."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symlevy.core.enclosures import to_float
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.measures.measure import Array
from symlevy.off.base import OffRule, Steps, Stop

# (cycles, levels at the start, durations, slopes): one row of each array for each step of those cycles
Recorder = Callable[[Any, Any, Any, Any], None]
BATCH = 2**15
_LOST_SHARE = 1e-4  # of ∫x²ν(dx), in the jumps that are replaced by their mean
_MAX_JUMPS = 300  # kept, per mean jump of work


@dataclass(frozen=True)
class Stream:
    """Compound Poisson input with drift. Jumps below `cut` are drift now, and μ lacks a share `lost`."""

    rate: float
    draw: Callable[[np.random.Generator, int], Any]
    drift: float
    cut: float = 0
    lost: float = 0

    @staticmethod
    def of(source: Input) -> "Stream":
        arrivals = source.arrivals()
        if arrivals is not None:
            return Stream(to_float(arrivals[0]), arrivals[1].sample, to_float(source.drift))
        mean, square = to_float(source.cumulant(1)), to_float(source.cumulant(2))
        scale = square / mean
        measure = source.jumps(1e-13 * scale) if scale < np.inf else None
        if measure is None:
            raise InputError(f"{source!r} cannot be simulated. Give its Lévy density with LevyMeasure.")
        cuts = scale * 2.0 ** -np.arange(40)
        x, weights = measure.rule(cuts)
        for cut in cuts:
            lost, rate = (weights * x * x)[x < cut].sum() / square, weights[x > cut].sum()
            if lost < _LOST_SHARE or rate * scale / mean > _MAX_JUMPS:
                break
        return Stream(rate, measure.sampler(cut), mean - (weights * x)[x > cut].sum(), cut, lost)


@dataclass
class _Paths:
    """Paths of the input less a rate, with their steps recorded."""

    stream: Stream
    rng: np.random.Generator
    record: Recorder

    def __call__(
        self, cycles: Array, level: Array, stop: Stop, rate: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """The last levels and the numbers of arrivals. Few long paths take many steps at once."""
        final, counts, time = np.zeros((3, cycles.size))
        active, slope, taken = np.arange(cycles.size), self.stream.drift - rate + final, 0
        while active.size:
            steps = max(1, min(BATCH // active.size, taken // 2))
            gaps = self.rng.exponential(1 / self.stream.rate, (steps, active.size))
            after = slope * gaps + self.stream.draw(self.rng, gaps.size).reshape(gaps.shape)
            after = level + (after if steps == 1 else np.cumsum(after, axis=0))
            start = level[None] if steps == 1 else np.vstack([level, after[:-1]])
            clock = time[None] if steps == 1 else time + np.cumsum(gaps, axis=0) - gaps
            room, ends = stop(
                Steps(active, slope, clock, start, after, taken + np.arange(1, steps + 1)[:, None])
            )
            cut = gaps >= room
            done, durations = cut | ends, np.minimum(gaps, room)
            finished, last = (
                done.any(axis=0),
                done.argmax(axis=0) if steps > 1 else np.zeros(active.size, int),
            )
            if steps > 1:
                late = (np.arange(steps)[:, None] > last) & finished
                durations[late] = start[late] = 0
            self.record(cycles[active], start, durations, slope)
            if np.ndim(rate) == 0:  # an on period ends empty, and its arrivals are not needed
                at = last[finished], np.flatnonzero(finished)
                final[active[finished]] = np.where(
                    cut[at], start[at] + slope[finished] * durations[at], after[at]
                )
                counts[active[finished]] = taken + at[0] + ~cut[at]
            going = np.flatnonzero(~finished)
            time, level = (clock[-1] + gaps[-1])[going], after[-1, going]
            active, slope, taken = active[going], slope[going], taken + steps
        return final, counts

    def while_empty(self, cycles: Array) -> tuple[Array, Array]:
        return self(cycles, 0.0 * cycles, lambda steps: (np.inf, steps.arrival >= 1), self.stream.drift)


def _when_empty(steps: Steps) -> tuple[Array, bool]:
    return steps.start / -steps.slope, False


class Cycles:
    def __init__(
        self, stream: Stream, off: OffRule, rate: Callable[[Array, Array], Array], seed: int
    ) -> None:
        """`rate` gives R from the workloads and the numbers of jobs at the ends of off periods."""
        self._stream, self._off, self._rate = stream, off, rate
        self._rng = np.random.default_rng(seed)

    def run(self, size: int, record_off: Recorder, record_on: Recorder) -> tuple[Array, Array]:
        """`size` new cycles. Returns V and R for each."""
        level, counts = self._off.run(_Paths(self._stream, self._rng, record_off), np.arange(size))
        rates = self._rate(level, counts)
        served = np.flatnonzero(rates < np.inf)
        _Paths(self._stream, self._rng, record_on)(served, level[served], _when_empty, rates[served])
        return level, rates
