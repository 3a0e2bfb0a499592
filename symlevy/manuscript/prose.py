"""What the sentence around a display says of it. Words are only ever a reason for caution, or for a range."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from symlevy.manuscript.displays import Math
from symlevy.syntax.statements import is_range
from symlevy.syntax.tree import Node

_STOP = re.compile(
    r"(?<!\be\.g)(?<!\bi\.e)(?<![A-Z])[.?!](?=\s+[A-Z\\]|\s*$)|\n\s*\n|\\(?:item|(?:sub)*section)\b"
)
_EVERY = re.compile(r"\bfor\s+(all|any|every|each)(\s+(real|positive|fixed|integers?|numbers?))*\s*$", re.I)
_RANGE = re.compile(
    r"\b(for|if|when(ever)?|where|with|as|on|provided( that)?|(suppose|assume|assuming)( that)?)[\s,]*$", re.I
)
_AND = re.compile(r"[\s,]*(and|with)?\s*")
_HYPOTHESIS = re.compile(
    r"\b(if|when(ever)?|unless|suppos\w+|assum\w+|provided|conditions?|requir\w+|for "
    r"some|exists?|sufficiently|enough)\b",
    re.I,
)
_DENIAL = re.compile(
    r"\b(solv\w+|solutions? (of|to)|roots? of|such that\s*$|contradict\w+|absurd|false|not "
    r"(true|hold)|wrong\w*|incorrect\w*"
    r"|whether|would|approx\w+|roughly|neglect\w*|modulo|up to)\b",
    re.I,
)
_HENCE = re.compile(r"\s*(Therefore|Thus|Hence|Then|So|It follows|Consequently)\b")
_DEFINING = re.compile(
    r"\b(let(ting)?|set(ting)?|put(ting)?|defin\w+|denot\w+|writ\w+|tak(e|ing)|where|with|here|consider|choos\w+)\b",
    re.I,
)
_WHERE = re.compile(r"[\s,;]*(where|with|here|in which)\b", re.I)


@dataclass
class Sentence:
    conditions: list[Node] = field(default_factory=list)
    quantified: list[Node] = field(default_factory=list)
    hypothesis: bool = False  # whether its words may limit the display in a way that was not read
    denial: bool = False  # whether they may pose it, or deny it, and not assert it
    defining: bool = False  # whether they may introduce a name
    explained_by: list[int] = field(default_factory=list)  # the formulas of a "where" that follows


def _tail(prose: str) -> tuple[str, bool]:
    """The words since the start of the sentence, and whether that is in this prose."""
    parts = _STOP.split(prose[-2000:])
    if len(parts) > 1 and _HENCE.match(parts[-1]):  # what held in the last sentence still does
        parts[-2:] = [" ".join(parts[-2:])]
    return parts[-1], len(parts) > 1


def introduces(maths: list[Math], index: int) -> bool:
    """Whether a word such as "let" or "where" leads to this formula, perhaps through a list."""
    while index and not maths[index - 1].rows and _AND.fullmatch(maths[index].before):
        index -= 1
    return bool(_DEFINING.search(_tail(maths[index].before)[0]))


def around(maths: list[Math], index: int, text: str, trees: Callable[[int], list[Node]]) -> Sentence:
    first = last = index
    while first and not _tail(maths[first].before)[1] and not maths[first - 1].rows:
        first -= 1
    ended = bool(
        re.search(
            r"\.(\s|\\[,;]|\\(nonumber|notag|qedhere)|\\label\{[^{}]*\})*$",
            text[maths[index].start : maths[index].end],
        )
    )
    while not ended and last + 1 < len(maths) and not _STOP.search(maths[last + 1].before.rstrip()):
        last += 1
        ended = bool(maths[last].rows)
    found, role, words = Sentence(), "", list[str]()
    for i in range(first, last + 1):
        prose = _tail(maths[i].before)[0]
        if i != index and not maths[i].rows:
            lead = _EVERY.search(prose) or _RANGE.search(prose)
            role = (
                ("every" if lead.re is _EVERY else "range") if lead else role if _AND.fullmatch(prose) else ""
            )
            parts = trees(i)
            if role and parts and all(is_range(x) or (role == "every" and not x.is_logical) for x in parts):
                found.conditions += [x for x in parts if x.is_logical]
                found.quantified += parts if role == "every" else []
                prose = prose[: lead.start()] if lead else prose
            elif role == "every" or (lead and lead[1].lower() in ("for", "as", "on")):
                found.hypothesis = True
        else:
            role = ""
        words.append(prose)
    if last + 1 < len(maths) and not ended:
        words.append(_STOP.split(maths[last + 1].before[:400])[0])
    said = re.sub(r"\\[A-Za-z]+(\{[^{}]*\})?", " ", " ".join(words))
    found.hypothesis |= bool(_HYPOTHESIS.search(said))
    found.denial = bool(_DENIAL.search(said))
    found.defining = bool(_DEFINING.search(" ".join(words[: index - first + 1])))
    if last > index and _WHERE.match(maths[index + 1].before):
        found.explained_by = list(range(index + 1, last + 1))
    return found
