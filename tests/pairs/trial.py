"""One row, drawn from a seed: its model file, and a way to run symlevy on it as a user does."""

import contextlib
import io
import json
import random
import shlex
import tempfile
from functools import cached_property
from pathlib import Path

from symlevy.cli.main import main

from .judge import Finding, Kind
from .models import as_toml, draw, reference_for

BAD_INPUT = 2
HEAVY_LAWS = ("Pareto", "LogNormal")
# `check` exits with 1 or 3 for a claim that it does not prove.
ANSWERED = (0, 1, 3)


class NoAnswer(Exception):
    """Its argument is the finding."""


def run_symlevy(arguments):
    """The exit status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(arguments)
    return status, out.getvalue(), err.getvalue()


class Trial:
    """A model's keys, and the row that says what to ask of them.

    `announce` is told each command line before it is run, so that one that never ends can be named.
    """

    def __init__(self, row, keys, rng, run=run_symlevy, announce=lambda line: None):
        self.row, self.keys, self.rng, self._run, self._announce = row, keys, rng, run, announce
        self.command_lines = []

    @classmethod
    def drawn(cls, row, seed, **options):
        rng = random.Random(seed)
        return cls(row, draw(row, rng), rng, **options)

    @cached_property
    def reference(self):
        """It follows the model's `rate`."""
        return reference_for(self.keys)

    @property
    def is_listed_exception(self):
        """Whether the rate never stops rising while V has a heavy tail, which the manual says is numeric."""
        times = f"{self.keys.get('off')} {self.keys.get('setup_time')}"
        endless = self.row.get("costs", "") in ("convex, no max_rate", "rate formula") or "1/(" in str(
            self.keys.get("running_cost")
        )
        return endless and any(law in times for law in HEAVY_LAWS)

    def optimum(self, **changes):
        """The reference for the optimal policy, which `solve` and `sweep` give whatever the `rate`."""
        return reference_for(self.keys | {"rate": "optimal"} | changes)

    def ask(self, command, *arguments):
        """The command's JSON."""
        options = [*map(str, arguments), "--json"]
        self.command_lines.append(shlex.join(["symlevy", command, "model.toml", *options]))
        self._announce(self.command_lines[-1])
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.toml")
            path.write_text(as_toml(self.keys), "utf-8")
            status, out, err = self._run([command, str(path), *options])
        if status not in ANSWERED:
            kind = Kind.REFUSAL if status == BAD_INPUT else Kind.CRASH
            raise NoAnswer(Finding(kind, " ".join(err.split())))
        return json.loads(out)

    def describe(self, findings):
        """The findings, and a script for the shell that repeats them."""
        script = [f"cat > model.toml <<'END'\n{as_toml(self.keys)}END", *self.command_lines]
        return "\n".join([f"# {name_of(self.row)}", *(f"# {finding}" for finding in findings), *script])


def name_of(row):
    return "; ".join(f"{factor}={value}" for factor, value in row.items())
