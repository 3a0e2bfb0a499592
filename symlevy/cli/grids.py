"""The command `sweep`."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, TextIO

import numpy as np

from symlevy.cli.common import assignments, emit_json, points, say_read, settings_of
from symlevy.cli.progress import Progress
from symlevy.core.enclosures import to_float
from symlevy.core.files import replacing
from symlevy.errors import InputError, shorten
from symlevy.sweep import Sweep, Sweeper

MAX_POINTS = 10**10
MAX_PLOTTED = 10**6
_FORM = "NAME=START:STOP:COUNT, as in setup_cost=1:200:50"
_CHUNK = 2**16


def _axis(name: str, text: str) -> tuple[int, Callable[[Any], Any]]:
    """The number of points, and the value at each index."""
    ends = points(text.replace(":", ","), name) if text.count(":") == 2 and "," not in text else []
    if not (ends and ends[2].is_Integer and 1 <= ends[2] <= MAX_POINTS):
        raise InputError(f"The grid of {name} is {shorten(text)!r}. Write {_FORM}, with a whole count.")
    start, stop, steps = to_float(ends[0]), to_float(ends[1]), max(int(ends[2]) - 1, 1)
    if all(end.is_Rational for end in ends):
        unit = ends[0].q * ends[1].q
        low, high = (int(end * unit) for end in ends[:2])
        if max(abs(low), abs(high), unit) * steps < 2**53:  # one rounding, so that 0.3 is 0.3
            return int(ends[2]), lambda i: (low * (steps - i) + high * i) / (unit * steps)
    return int(ends[2]), lambda i: (start * (steps - i) + stop * i) / steps


def _rows(sweep: Sweep) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in (*sweep.grids.values(), sweep.lam, sweep.cost)), strict=True)


def _write_csv(file: TextIO, sweep: Sweep, first: bool) -> None:
    file.write(",".join([*sweep.grids, "lambda", "cost", "valid\n"]) * first)
    place = "%r," * len(sweep.grids)
    good, bad = place + "%.13g,%.13g,true\n", place + ",,false\n"
    lines = (bad % row[:-2] if math.isnan(row[-1]) else good % row for row in _rows(sweep))
    file.writelines(line.replace(",nan,", ",,") for line in lines)


def _write_json(file: TextIO, sweep: Sweep, first: bool) -> None:
    for index, (*at, lam, cost) in enumerate(_rows(sweep)):
        valid = not math.isnan(cost)
        result = {"lambda": None if math.isnan(lam) else lam, "cost": cost if valid else None, "valid": valid}
        file.write('{"rows": [\n' if first and not index else ",\n")
        file.write(json.dumps({"at": dict(zip(sweep.grids, at, strict=True)), **result}))


def run_sweep(args: Namespace) -> None:
    axes = {name: _axis(name, text) for name, text in assignments(args.grids, _FORM).items()}
    shape = tuple(count for count, _ in axes.values())
    total, limit = math.prod(shape), MAX_PLOTTED if args.plot else MAX_POINTS
    if len(axes) < len(args.grids):
        raise InputError("A name is swept twice. Give each one grid.")
    if total > limit:
        raise InputError(f"The grid has {total:,} points, and the limit is {limit:,}. Use smaller counts.")
    settings = settings_of(args)
    sweeper, progress = Sweeper(settings, list(axes)), Progress("points")
    sweeper.prepare()
    say_read(settings)
    if args.plot:
        from symlevy.output import plots

        plots.check_format(args.plot)
        grids = np.meshgrid(
            *(at(np.arange(count)) for count, at in axes.values()), indexing="ij", sparse=True
        )
        plots.save(sweeper(grids).plot("cost", plots.new_axes()).figure, args.plot)
        if not (args.output or args.json):
            return
    done = invalid = 0
    with ExitStack() as stack:
        file: TextIO = sys.stdout
        if args.output:
            file = stack.enter_context(
                stack.enter_context(replacing(args.output)).open("w", encoding="utf-8")
            )
        while done < total:  # small chunks come first, so that a slow model shows progress
            indices = np.unravel_index(np.arange(done, min(total, done + min(_CHUNK, max(64, done)))), shape)
            sweep = sweeper([at(index) for (_, at), index in zip(axes.values(), indices, strict=True)])
            (_write_json if args.json and not args.output else _write_csv)(file, sweep, done == 0)
            done, invalid = done + sweep.lam.size, invalid + sweep.invalid
            progress(done, total)
    if args.json and args.output:
        emit_json({"points": total, "invalid": invalid, "files": [str(args.output)]})
    elif args.json:
        print(f'\n], "points": {total}, "invalid": {invalid}}}')
    elif invalid or args.output:
        reason = (
            f" For one of them: {sweeper.refusal}"
            if sweeper.refusal
            else " (such as max_rate <= rho)" * bool(invalid)
        )
        print(f"{total:,} points, {invalid:,} invalid{'.' * bool(sweeper.refusal)}{reason}", file=sys.stderr)
