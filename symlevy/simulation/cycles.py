"""Regenerative cycles, many at a time. The path is linear between jumps, so its integrals are exact."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symlevy.core.signs import to_float
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.off.rules import NPolicy, OffRule, Threshold, Vacations

# (cycles, levels at the start, durations, slopes): one row of each array for each step of those cycles
Recorder = Callable[[Any, Any, Any, Any], None]
BATCH = 2**15
ROUNDING = 1 + 1e-12  # a sum of decimal jobs that equals a level but for rounding is not above it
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
        measure = source.jumps(1e-13 * scale)
        if measure is None:
            raise InputError(f"{source!r} cannot be simulated. Give its Lévy density with LevyMeasure.")
        cuts = scale * 2.0 ** -np.arange(40)
        x, weights = measure.rule(cuts)
        for cut in cuts:
            lost, rate = (weights * x * x)[x < cut].sum() / square, weights[x > cut].sum()
            if lost < _LOST_SHARE or rate * scale / mean > _MAX_JUMPS:
                break
        return Stream(rate, measure.sampler(cut), mean - (weights * x)[x > cut].sum(), cut, lost)


class Cycles:
    def __init__(self, stream: Stream, off: OffRule, rate: Callable[[Any, Any], Any], seed: int) -> None:
        """`rate` gives R from the workloads and the numbers of jobs at the ends of off periods."""
        if not isinstance(off, NPolicy | Vacations | Threshold):
            raise InputError(f"{off!r} states no rule to run. Simulate NPolicy, Vacations or Threshold.")
        self._stream, self._off, self._rate = stream, off, rate
        self._rng = np.random.default_rng(seed)

    def _advance(self, record: Recorder, which: Any, level: Any, slope: Any, **ends: Any) -> tuple[Any, Any]:
        """Run until the store is empty (slope < 0), or to a `time`, a number of `jobs`, or `above` a level.

        Returns the last levels and the numbers of arrivals. Few long cycles take many steps at once.
        """
        final, counts = np.zeros(which.size), np.zeros(which.size)
        active, taken = np.arange(which.size), 0
        while active.size:
            steps = max(1, min(BATCH // active.size, taken // 2))
            shape = (steps, active.size)
            gaps = self._rng.exponential(1 / self._stream.rate, shape)
            jumps = self._stream.draw(self._rng, steps * active.size).reshape(shape)
            after = slope * gaps + jumps
            after = level + (after if steps == 1 else np.cumsum(after, axis=0))
            start = level[None] if steps == 1 else np.vstack([level, after[:-1]])
            room = start / -slope if not ends else np.inf
            if "time" in ends:
                room = ends["time"] - (np.cumsum(gaps, axis=0) - gaps)
            cut = gaps >= room
            done = cut | (taken + np.arange(1, steps + 1)[:, None] >= ends["jobs"]) if "jobs" in ends else cut
            done = done | (after > ends["above"]) if "above" in ends else done
            durations, finished = np.minimum(gaps, room), done.any(axis=0)
            last = done.argmax(axis=0) if steps > 1 else np.zeros(active.size, int)
            if steps > 1:
                late = (np.arange(steps)[:, None] > last) & finished
                durations[late] = start[late] = 0
            record(which[active], start, durations, slope)
            if ends:
                at = last[finished], np.flatnonzero(finished)
                final[active[finished]] = np.where(
                    cut[at], start[at] + slope[finished] * durations[at], after[at]
                )
                counts[active[finished]] = taken + at[0] + ~cut[at]
            going = np.flatnonzero(~finished)
            if "time" in ends:
                ends["time"] = (ends["time"] - gaps.sum(axis=0))[going]
            if "jobs" in ends:
                ends["jobs"] = ends["jobs"][going]
            active, level, slope, taken = active[going], after[-1, going], slope[going], taken + steps
        return final, counts

    def _off_period(self, record: Recorder, size: int) -> tuple[Any, Any]:
        off, which = self._off, np.arange(size)

        def run(among: Any, **ends: Any) -> tuple[Any, Any]:
            return self._advance(
                record, among, np.zeros(among.size), np.full(among.size, self._stream.drift), **ends
            )

        if isinstance(off, NPolicy):
            return run(which, jobs=off.n.sample(self._rng, size))
        if isinstance(off, Threshold):
            return run(which, above=to_float(off.level) * ROUNDING)
        assert isinstance(off, Vacations)
        level, counts = np.zeros(size), np.zeros(size)
        while which.size:
            level[which], counts[which] = run(which, time=off.length.sample(self._rng, which.size))
            which = which[level[which] == 0]
        return level, counts

    def run(self, size: int, record_off: Recorder, record_on: Recorder) -> tuple[Any, Any]:
        """`size` new cycles. Returns V and R for each."""
        level, counts = self._off_period(record_off, size)
        rates = self._rate(level, counts)
        served = np.flatnonzero(rates < np.inf)
        self._advance(record_on, served, level[served], self._stream.drift - rates[served])
        return level, rates
