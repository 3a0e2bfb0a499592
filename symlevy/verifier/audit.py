"""Many claims about one document, with its definitions and assumptions listed beside them."""

import os
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import Any

from symlevy.core.exclusive import exclusive
from symlevy.core.tables import html, table
from symlevy.errors import InputError
from symlevy.verifier.claim import Claim, check_seconds
from symlevy.verifier.verdict import Verdict

_MAX_WORKERS = 2


@dataclass(frozen=True)
class Remark:
    """Something that is listed and not checked. `kind` is "definition", "assumed", "unread" or "missing"."""

    kind: str
    equation: str | None
    about: str
    file: str | None = None
    line: int | None = None
    label: str | None = None
    latex: str = ""


def _order(equation: str | None) -> tuple[int, int, str]:
    return (1, 0, equation or "") if not (equation or "").isdecimal() else (0, int(equation or 0), "")


@dataclass(frozen=True)
class Findings:
    """The verdicts of an audit."""

    title: str
    source: str
    verdicts: list[Verdict]
    remarks: list[Remark]
    displays: int | None = None  # of a manuscript, and how many of them were not wholly read
    unread: int = 0

    @property
    def refuted(self) -> list[Verdict]:
        return [each for each in self.verdicts if each.verdict == "refuted"]

    def status(self, strict: bool = False) -> int:
        """The exit status of `verify`. Unless `strict`, a proved correction settles a refuted claim."""
        if any(each.error for each in self.verdicts):
            return 2
        if any(strict or not each.correction for each in self.refuted):
            return 1
        unread = any(each.kind in ("unread", "missing") for each in self.remarks)
        return 3 if unread or any(each.verdict in ("supported", "undecided") for each in self.verdicts) else 0

    @property
    def summary(self) -> str:
        counts = Counter(each.verdict for each in self.verdicts)
        parts = [
            f"{counts[kind]} {kind}"
            for kind in ("proved", "refuted", "supported", "undecided")
            if counts[kind]
        ]
        mended = sum(bool(each.correction) for each in self.refuted)
        return f"{len(self.verdicts)} claims: {', '.join(parts)}." + f" Corrections proved: {mended}." * bool(
            mended
        )

    def rows(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            (
                v.equation,
                f"{v.verdict}, corrected" if v.correction and not v else v.verdict,
                v.about or v.claim,
            )
            for v in self.verdicts
        ]
        rows = [(each.equation, each.kind, each.about) for each in self.remarks] + rows
        rows.sort(key=lambda row: _order(row[0]))
        return ["equation", "verdict", "statement"], [
            [f"({n})" if n else "-", kind, about] for n, kind, about in rows
        ]

    def __repr__(self) -> str:
        return "\n".join(
            [self.title, *[self.source] * bool(self.source), "", table(*self.rows()), "", self.summary]
        )

    def _repr_html_(self) -> str:
        return html(*self.rows(), notes=[self.summary])


@exclusive
class Audit:
    """Collects claims. `source` names the version of the document that is checked."""

    def __init__(self, title: str, source: str = "") -> None:
        self.title, self.source = title, source
        self.claims: list[Claim] = []
        self._remarks: list[Remark] = []

    def claim(self, id: str, about: str, left: Any, relation: str, right: Any, **options: Any) -> None:
        """Add a `Claim`. By custom `left` is derived, and `right` is as printed."""
        self.claims.append(Claim(left, relation, right, id=id, about=about, **options))

    def definition(self, about: str, equation: str | int | None = None) -> None:
        self._remarks.append(Remark("definition", None if equation is None else str(equation), about))

    def assumed(self, about: str, equation: str | int | None = None) -> None:
        self._remarks.append(Remark("assumed", None if equation is None else str(equation), about))

    def run(self, seconds: float = 10, progress: Callable[[int, int], None] | None = None) -> Findings:
        """Check every claim, a few at a time. `seconds` is the limit for each."""
        check_seconds(seconds)
        verdicts: list[Verdict] = []
        running: deque[tuple[ExitStack, Callable[[], Verdict]]] = deque()
        waiting, workers = iter(self.claims), min(os.cpu_count() or 1, _MAX_WORKERS)
        with ExitStack() as everything:
            for claim in self.claims:
                for other in islice(waiting, workers - len(running)):
                    own = everything.enter_context(ExitStack())
                    running.append((own, own.enter_context(other.started(seconds))))
                own, verdict = running.popleft()
                try:
                    with own:
                        verdicts.append(verdict())
                except InputError as error:
                    reason = f"not checked: {str(error).splitlines()[0]}"
                    verdicts.append(claim.labelled(Verdict("undecided", reason, error=str(error))))
                if progress:
                    progress(len(verdicts), len(self.claims))
        return Findings(self.title, self.source, verdicts, list(self._remarks))
