"""How much of real manuscripts is read, and how many planted slips are flagged.

    python benchmarks/manuscripts.py MAIN.tex ...

Each manuscript is checked with no notes. In a copy of its folder, one slip is then planted in each display
that has a proved step alone on its line: a sign or a digit after the first = is changed, at random. A slip
is flagged if a step on that line is refuted or gets a repair. One that leaves its step true, as in a term
that is 0, does not count.
"""

import argparse
import random
import re
import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path

from symlevy.core.files import decode
from symlevy.manuscript.check import judged, read_manuscript

_SPOT = re.compile(
    r"\\(?:label|text|tag|[a-z]*ref)\{[^{}]*\}|_\{[^{}]*\}|_.|\\[A-Za-z]+|(?P<spot>(?<=[^=({^\s])\s*[-+]|[1-8])"
)


def planted(line: str, rng: random.Random) -> str | None:
    line = line.partition("%")[0]
    end = re.search(r"\\\\|\\q?quad|$", line[line.find("=") :])
    spots = (
        [m for m in _SPOT.finditer(line, line.find("="), line.find("=") + end.start()) if m["spot"]]
        if "=" in line and end
        else []
    )
    if not spots:
        return None
    spot = rng.choice(spots)
    old = spot[0].strip()
    return line[: spot.start()] + ({"+": "-", "-": "+"}.get(old) or str(int(old) + 1)) + line[spot.end() :]


def measure(path: Path, seed: int) -> None:
    start, reading = time.monotonic(), read_manuscript(path)
    verdicts, rng = judged(reading.steps, 10), random.Random(seed)
    seconds, lines = time.monotonic() - start, Counter((v.file, v.line) for v in verdicts)
    with tempfile.TemporaryDirectory() as folder:
        copy, places, displays = Path(shutil.copytree(path.parent, Path(folder) / "copy")), set(), set()
        for step, verdict in zip(reading.steps, verdicts, strict=True):
            if verdict and lines[verdict.file, verdict.line] == 1 and step.text not in displays:
                file = copy / Path(verdict.file).relative_to(path.parent)
                rows = decode(file.read_bytes(), file, False).split("\n")
                if row := planted(rows[verdict.line - 1], rng):
                    rows[verdict.line - 1] = row
                    file.write_text("\n".join(rows), "utf-8")
                    places.add((file.as_posix(), verdict.line))
                    displays.add(step.text)
        slips = [
            v
            for v in judged(
                [s for s in read_manuscript(copy / path.name).steps if s.where.place in places],
                10,
                among=len(verdicts),
            )
            if not v
        ]
    missed = [v for v in slips if v.verdict != "refuted" and not v.suggestion]
    print(
        f"{path.name}: {reading.displays} displays, {reading.unread} unread, {len(verdicts)} steps, "
        f"{sum(map(bool, verdicts))} proved, {seconds:.0f} s; {len(slips) - len(missed)} of "
        f"{len(slips)} slips flagged"
    )
    for v in verdicts:
        if v.verdict == "refuted" or v.suggestion:
            print(f"  {v.verdict} at {Path(v.file).name}:{v.line}: {v.claim}  →  {v.suggestion}")
    for v in missed:
        print(f"  missed at {Path(v.file).name}:{v.line}: {v.claim}  ({v.reason})", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the slips")
    args = parser.parse_args()
    for file in args.files:
        measure(file, args.seed)
