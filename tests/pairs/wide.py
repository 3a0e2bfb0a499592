"""The wide run: whole covering arrays on a fresh seed. `make pairs` starts it."""

import argparse
import multiprocessing
import os
import secrets
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from itertools import chain, islice
from multiprocessing.connection import wait

from .commands import findings_of
from .covering import pairs_in, rounds
from .judge import Finding, Kind
from .trial import Trial

LEAST_ROWS = 500


def _work(row, seed, pipe):
    """Send each command line as it starts, and then the list of findings."""
    os.setpgrp()  # The time guard then also ends the helpers that symlevy has started for this row.
    warnings.simplefilter("error", RuntimeWarning)  # As under pytest, so that a row fails alike in both.
    try:
        findings = findings_of(Trial.drawn(row, seed, announce=pipe.send))
    except Exception:  # symlevy's own faults come back as an exit status, so this one is ours.
        findings = [Finding(Kind.REFERENCE, traceback.format_exc().replace("\n", "\n# "))]
    pipe.send(findings)


class Running:
    """A row in a process of its own, so that it can be stopped and leaves nothing behind for the next."""

    def __init__(self, number, row, seed, seconds):
        context = multiprocessing.get_context("fork")
        self.number, self.trial, self.seconds = number, Trial.drawn(row, seed), seconds
        self.pipe, sender = context.Pipe(duplex=False)
        self.process = context.Process(target=_work, args=(row, seed, sender))
        self.process.start()
        sender.close()
        self.deadline = time.monotonic() + seconds

    def findings(self):
        """None while the row is still at work."""
        while self.pipe.poll():
            try:
                message = self.pipe.recv()
            except EOFError:
                return [Finding(Kind.CRASH, "the process died")]
            if isinstance(message, list):
                return message
            self.trial.command_lines.append(message)
        if time.monotonic() > self.deadline:
            return [Finding(Kind.TIME, f"no verdict in {self.seconds:g} seconds")]
        return None

    def stop(self):
        try:
            os.killpg(self.process.pid, signal.SIGKILL)
        except (ProcessLookupError, PermissionError):  # It has ended, or has not yet made its group.
            self.process.kill()
        self.process.join()
        self.pipe.close()


def results(numbered_rows, seed, jobs, seconds):
    """Yield the number, the trial and the findings of each row as it ends."""
    waiting, running = iter(numbered_rows), []
    try:
        while True:
            for number, row in islice(waiting, jobs - len(running)):
                running.append(Running(number, row, f"{seed}/{number}", seconds))
            if not running:
                return
            wait([each.pipe for each in running], timeout=1)
            for each in list(running):
                if (findings := each.findings()) is not None:
                    running.remove(each)
                    each.stop()
                    yield each.number, each.trial, findings
    finally:
        for each in running:
            each.stop()


def _options(argv):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="by default a fresh one")
    parser.add_argument("--rows", type=int, help=f"by default {LEAST_ROWS}, or as many as cover all pairs")
    parser.add_argument("--row", type=int, help="repeat only this row of the seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many rows run at a time")
    parser.add_argument("--seconds", type=float, default=120, help="the time guard of each row")
    return parser.parse_args(argv)


def main(argv=None):
    """The status is 1 if a row failed. One that could not be judged is only shown and counted."""
    options = _options(argv)
    print(f"Seed {options.seed}", flush=True)
    array = next(rounds(options.seed))
    rows = enumerate(chain.from_iterable(rounds(options.seed)))
    if options.row is None:
        rows = list(islice(rows, options.rows or max(LEAST_ROWS, len(array))))
    else:
        rows = list(islice(rows, options.row, options.row + 1))

    outcomes, kinds = Counter(right=0, failed=0, unjudged=0), Counter()
    for number, trial, findings in results(rows, options.seed, options.jobs, options.seconds):
        found = {finding.kind for finding in findings}
        kinds.update(found)
        outcomes[_outcome(found)] += 1
        if findings:
            print(f"\n# --seed {options.seed} --row {number}\n{trial.describe(findings)}", flush=True)

    covered = len(pairs_in(row for _, row in rows))
    print(f"\nSeed {options.seed}: {len(rows)} rows, with {covered} of {len(pairs_in(array))} pairs.")
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    for kind, count in kinds.most_common():
        print(f"{count:5}  {kind.value}")
    return int(outcomes["failed"] > 0)


def _outcome(kinds):
    if not kinds:
        return "right"
    return "unjudged" if kinds == {Kind.COARSE} else "failed"


if __name__ == "__main__":
    sys.exit(main())
