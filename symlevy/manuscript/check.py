"""Check a whole manuscript."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from symlevy.core.timelimit import OutOfTime, each_within
from symlevy.manuscript.displays import mathematics
from symlevy.manuscript.judging import judge_step, mended
from symlevy.manuscript.notes import Notes, read_notes
from symlevy.manuscript.source import Source
from symlevy.manuscript.steps import Reading, Step
from symlevy.verifier.audit import Findings
from symlevy.verifier.claim import check_seconds
from symlevy.verifier.verdict import Verdict

# Imported once, and not in each worker.
_LAZY = (
    "z3",
    "sympy.tensor.tensor",
    "sympy.sets.setexpr",
    "sympy.physics.units",
    "sympy.combinatorics",
    "sympy.assumptions.wrapper",
)
_SHORT = 80  # steps
_STAGE = 0.035  # of the time limit, for each stage of the work on an open step


def _located(verdict: Verdict, step: Step, number: int) -> Verdict:
    where = step.where
    return replace(
        verdict,
        claim=step.written,
        latex=step.written,
        id=f"step-{number}",
        equation=where.number,
        file=where.place.file,
        line=where.place.line,
        label=where.label,
    )


def read_manuscript(path: Path, notes: Path | None = None, allow: Iterable[Path] = ()) -> Reading:
    source = Source(path, allow)
    maths = mathematics(source.text)
    return Reading(source, maths, read_notes(notes, maths) if notes else Notes())


def judged(
    steps: list[Step], seconds: float, progress: Callable[[int, int], None] | None = None, among: int = 0
) -> list[Verdict]:
    """`among` is the number of steps in the manuscript, if these are only some.

    A short one gets more time.
    """
    stage = seconds * _STAGE * min(max(_SHORT / (among or len(steps) or 1), 1), 4)
    for name in _LAZY:
        import_module(name)
    jobs = [(seconds, partial(judge_step, step, stage)) for step in steps]
    verdicts: list[Verdict] = []
    for step, result in zip(steps, each_within(jobs), strict=True):
        if isinstance(result, OutOfTime):
            result = Verdict("undecided", str(result), needs=step.open_names)
        verdicts.append(_located(result, step, len(verdicts) + 1))
        if progress:
            progress(len(verdicts), len(steps))
    settled = [
        i for i, each in enumerate(verdicts) if not each and not each.needs and "stopped" not in each.reason
    ]
    repairs = [(seconds, partial(mended, steps[i], verdicts[i], seconds * 8 * _STAGE)) for i in settled]
    for i, repaired in zip(settled, each_within(repairs), strict=True):
        verdicts[i] = verdicts[i] if isinstance(repaired, OutOfTime) else repaired
    return verdicts


def check_manuscript(
    path: Path,
    notes: Path | None = None,
    seconds: float = 10,
    allow: Iterable[Path] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Findings:
    check_seconds(seconds)
    reading, source = (
        read_manuscript(path, notes, allow),
        f"With the notes {notes.name}." if notes else "With no notes.",
    )
    verdicts = judged(reading.steps, seconds, progress)
    return Findings(
        f"Check of {path.name}", source, verdicts, reading.remarks, reading.displays, reading.unread
    )
