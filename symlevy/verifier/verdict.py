"""The verdict on a claim."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from symlevy.core.tables import html


@dataclass(frozen=True)
class Verdict:
    """`verdict` is proved, refuted, supported or undecided, and `reason` says how it was reached.

    A refuted claim has a `counterexample`, the values `left` and `right` there, and the `difference` of its
    sides. A Verdict is true only if the claim is proved.
    """

    verdict: str
    reason: str
    claim: str = ""
    latex: str = ""
    where: Sequence[str] = ()
    warnings: Sequence[str] = ()
    counterexample: dict[str, str] | None = None
    left: str | None = None
    right: str | None = None
    difference: str | None = None
    id: str | None = None
    equation: str | None = None
    about: str | None = None
    correction: "Verdict | None" = field(default=None, repr=False)
    domain: Sequence[str] = ()  # all that the verdict assumes, with what was not stated marked
    error: str | None = None  # why a claim of a file could not be read
    file: str | None = None
    line: int | None = None
    label: str | None = None
    needs: Sequence[str] = ()  # the names in a manuscript's step that nothing settles
    suggestion: str | None = None  # a small repair of it, which is proved

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def _rows(self) -> list[list[str]]:
        rows = [
            ["claim", self.claim],
            ["where", ", ".join(self.where)],
            ["domain", "; ".join(self.domain)],
            ["verdict", f"{self.verdict}: {self.reason}"],
        ]
        if self.counterexample is not None:
            rows += [["at", ", ".join(f"{name} = {value}" for name, value in self.counterexample.items())]]
            rows += [
                ["left", self.left or ""],
                ["right", self.right or ""],
                ["left - right", self.difference or ""],
            ]
        rows += [["needs", ", ".join(self.needs)], ["repair", self.suggestion or ""]]
        if self.correction is not None:
            rows += [["correction", f"{self.correction.claim}  ({self.correction.verdict})"]]
        return [row for row in (*rows, *(["warning", warning] for warning in self.warnings)) if row[1]]

    def __repr__(self) -> str:
        return "\n".join(f"{key + ':':<14}{value}" for key, value in self._rows())

    def _repr_html_(self) -> str:
        return html([self.verdict, ""], self._rows())
