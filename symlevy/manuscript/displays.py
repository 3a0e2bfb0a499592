"""The mathematics of a manuscript: displays with their rows, and inline formulas, each with the prose
before it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from symlevy.manuscript.counters import COMMANDS, Counters

_BY_ROW = ("align", "eqnarray", "gather", "flalign", "alignat", "xalignat", "IEEEeqnarray")
_WHOLE = ("equation", "multline", "displaymath", "dmath")
_NEXT = re.compile(
    rf"(?P<counter>{COMMANDS})|\\(?P<side>begin|end)\{{(?P<name>[^{{}}]*)\}}|(?P<open>\$\$?|\\[\[(])|\\[^A-Za-z]"
)
_CLOSERS = {"$$": r"\$\$", "$": r"\$", r"\[": r"\\\]", r"\(": r"\\\)"}
_IN_ROW = re.compile(r"\\begin\{|\\end\{|\\\\|\\[A-Za-z]+|\\.|[{}]")
_LABEL = re.compile(r"\\label\s*(?:\[\w+\])?\{([^{}]*)\}")
_TAG = re.compile(r"\\tag\*?\s*(?:\{((?:[^{}]|\{[^{}]*\})*)\}|(\w))|\\l?eqno\s*\{?\(?([^()]*)\)?\}?")
_APART = re.compile(r"ex(a|e)|prob|question|solution|remark|section|chapter", re.I)


@dataclass(frozen=True)
class Row:
    start: int
    end: int
    number: str | None = None
    label: str | None = None


@dataclass
class Math:
    """A display has `rows`.

    `scope` counts the sections and examples before it, in which letters may change.
    """

    start: int
    end: int
    before: str
    scope: int
    rows: list[Row] = field(default_factory=list)
    closed: bool = True
    group: str | None = None  # the label of its subequations


def _closing(text: str, start: int, closer: str) -> re.Match[str] | None:
    """Outside braces, and before a blank line unless an environment is closed."""
    depth, stop = 0, r"\\end\{document\}" if "end" in closer else r"\n[ \t]*\n(?=\s*[A-Z][a-z]+ )|\\section"
    for match in re.compile(rf"(?P<close>{closer})|(?P<stop>{stop})|\\.|[{{}}]", re.S).finditer(text, start):
        if match["stop"] or match.start() - start > 200_000:
            return None
        if match["close"] and (depth <= 0 or "$" not in closer):
            return match
        depth += (match[0] == "{") - (match[0] == "}")
    return None


def _row_ends(text: str, start: int, end: int) -> Iterator[int]:
    depth = 0
    for match in _IN_ROW.finditer(text, start, end):
        depth += {r"\begin{": 2, r"\end{": 0, "{": 1, "}": -1}.get(match[0], 0)
        if match[0] == "\\\\" and depth == 0:
            yield match.end()


class _Scan:
    def __init__(self, text: str) -> None:
        self.text, self.counters, self.found = text, Counters(), list[Math]()
        self.scope = 0
        self.group: str | None = None
        referred = re.findall(r"\\(?:eq|noeq|refeq)(?:ref)?\{([^{}]*)\}", text)
        self.only = (
            set(",".join(referred).split(",")) if re.search(r"showonlyrefs(?!\s*=\s*f)", text) else None
        )

    def rows(self, name: str, start: int, end: int) -> list[Row]:
        ends = [*(_row_ends(self.text, start, end) if name.rstrip("*") in _BY_ROW else ()), end]
        found = []
        for first, last in zip([start, *ends], ends, strict=False):
            body = self.text[first:last]
            label, tag = _LABEL.search(body), _TAG.search(body)
            counted = name in (*_BY_ROW, "equation", "multline", "dmath") and not re.search(
                r"\\no(number|tag)\b", body
            )
            counted &= self.only is None or bool(label and label[1] in self.only)
            if r"\stepcounter{equation}" in body or r"\addtocounter{equation}{1}" in body:
                self.counters.step("equation")
            if tag:
                shown = (tag[1] or tag[2] or tag[3] or "").replace(
                    r"\theequation", self.counters.shown("equation")
                )
                number: str | None = re.sub(r"[${}]", "", shown).strip()
            else:
                number = self.counters.step("equation") if counted else None
            found.append(Row(first, last, number, label and label[1]))
        return found

    def run(self) -> list[Math]:
        text, position = self.text, 0
        prose = begins = max(text.find(r"\begin{document}"), 0)
        while (match := _NEXT.search(text, position)) and match[0] != r"\end{document}":
            position, name = match.end(), match["name"] or ""
            shown = match["side"] == "begin" and name.rstrip("*") in (*_BY_ROW, *_WHOLE, "math")
            if match.start() >= begins and (shown or match["open"]):
                closer = _CLOSERS.get(match[0], rf"\\end\{{{re.escape(name)}\}}")
                close, inline = _closing(text, position, closer), match[0] in ("$", r"\(") or name == "math"
                if (
                    columns := re.compile(r"\s*\{[^{}]*\}").match(text, position)
                    if "nat" in name or "IEEE" in name
                    else None
                ):
                    position = columns.end()
                end = close.start() if close else position
                rows = [] if inline else self.rows(name, position, end)
                if close or not inline:
                    before = text[prose : match.start()]
                    self.found.append(Math(position, end, before, self.scope, rows, bool(close), self.group))
                position = prose = close.end() if close else position
            elif match["counter"]:
                self.counters.command(match[0])
            elif name:
                label = re.compile(rf"\s*{_LABEL.pattern}").match(text, position)
                if self.counters.environment(name, match["side"] == "begin") or name == "subequations":
                    self.group = label[1] if label and match["side"] == "begin" else None
            self.scope += bool(_APART.search(name or match["counter"] or ""))
        self.found.append(Math(len(text), len(text), text[prose:], self.scope))
        return self.found


def mathematics(text: str) -> list[Math]:
    """In the order of the text. The last is empty, and holds the prose at the end."""
    return _Scan(text).run()


def without_tags(body: str) -> str:
    """Of the same length, so that positions hold."""
    return _TAG.sub(lambda match: " " * len(match[0]), body)
