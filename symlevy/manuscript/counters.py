"""The numbers that LaTeX gives to equations."""

import re
from collections import defaultdict

_WITH_CHAPTERS = re.compile(r"book|report|memoir|scrreprt|thesis|svmono|suftesi")
_NUMERALS = (("x", 10), ("ix", 9), ("v", 5), ("iv", 4), ("i", 1))
_PART = re.compile(
    r"\\the([a-z]+)\s*|\\@?(arabic|[aA]lph|[rR]oman)\s*(?:\{(\w+)\}|\\c@(\w+))|\\[A-Za-z@]+\s*|[{}$]"
)
_ARGUMENT = r"\s*\{((?:[^{}]|\{[^{}]*\})*)\}"
COMMANDS = (
    r"\\(?:documentclass(?:\s*\[[^\]]*\])?|(?:ref)?stepcounter)\s*\{[^{}]*\}"
    r"|\\(?:(?:set|addto)counter|numberwithin|counterwith(?:in|out)\*?|@addtoreset|theformat)"
    r"(?:\s*\{(?:[^{}]|\{[^{}]*\})*\}){2}|\\newtheorem\s*\{\w+\}\s*\[(?:equation|subsection)\]"
    r"|\\(?:chapter|(?:sub){0,2}section|appendix|(?:front|main|back)matter)(?![A-Za-z])\s*\*?"
)


def _numeral(style: str, n: int) -> str:
    if style == "arabic":
        return str(n)
    text, n = "", min(n, 400)
    if style.lower() == "alph":
        text = chr(96 + n) if 0 < n <= 26 else ""
    else:
        for letters, value in _NUMERALS:
            text, n = text + letters * (n // value), n % value
    return text.upper() if style[0].isupper() else text


class Counters:
    def __init__(self) -> None:
        self._values: dict[str, int] = defaultdict(int)
        self._parents = {"section": "chapter", "subsection": "section", "subsubsection": "subsection"}
        self._formats = {"subsection": r"\thesection.\arabic{subsection}"}
        self._top, self._main = "section", True
        self._sharing: dict[str, str] = {}  # theorems that count with something else
        self._outer: tuple[str, int, str | None] | None = None  # within subequations

    def shown(self, name: str, depth: int = 0) -> str:
        def part(match: re.Match[str]) -> str:
            if match[1]:
                return self.shown(match[1], depth + 1) if depth < 5 else ""
            return _numeral(match[2], self._values[match[3] or match[4]]) if match[2] else ""

        return _PART.sub(part, self._formats.get(name, rf"\arabic{{{name}}}"))[:40]

    def step(self, name: str) -> str:
        self._values[name] += 1
        reset = {name}
        for _ in range(4):
            reset |= {child for child, parent in self._parents.items() if parent in reset}
        self._values.update(dict.fromkeys(reset - {name}, 0))
        if name == "equation" and self._top == "chapter" and not self._values["chapter"]:
            return (
                self.shown(name).removeprefix("0.")
                if self._parents.get(name) == "chapter"
                else self.shown(name)
            )
        return self.shown(name)

    def _within(self, name: str, parent: str) -> None:
        self._parents[name], self._formats[name] = parent, rf"\the{parent}.\arabic{{{name}}}"

    def environment(self, name: str, begins: bool) -> str | None:
        """The number of a group of subequations, as it begins."""
        if name in self._sharing and begins:
            self.step(self._sharing[name])
        elif name == "appendices" and begins:
            self.command(r"\appendix")
        elif name == "subequations" and begins:
            self._outer = self.step("equation"), self._values["equation"], self._formats.get("equation")
            self._values["equation"], self._formats["equation"] = 0, rf"{self._outer[0]}\alph{{equation}}"
            return self._outer[0]
        elif name == "subequations" and self._outer:
            self._values["equation"] = self._outer[1]
            self._formats["equation"], self._outer = self._outer[2] or r"\arabic{equation}", None
        return None

    def command(self, text: str) -> None:
        name = re.split(r"[\s\[{]", text[1:])[0]
        first, second, *_ = *(each.strip() for each in re.findall(_ARGUMENT, text)), "", ""
        if name == "documentclass" and _WITH_CHAPTERS.search(first) and self._top != "chapter":
            self._top = "chapter"
            self._within("section", "chapter")
            if first == "amsbook":
                self._formats["section"] = r"\arabic{section}"
            else:
                self._within("equation", "chapter")
        elif name in ("numberwithin", "counterwithin"):
            self._within(first, second)
        elif name in ("counterwithin*", "@addtoreset"):
            self._parents[first] = second
        elif name.startswith("counterwithout"):
            self._parents.pop(first, None)
            self._formats.pop(first, None)
        elif name == "theformat":
            self._formats[first] = second
        elif name.endswith("stepcounter"):
            self.step(first)
        elif name.endswith("counter") and (value := self._number(second)) is not None:
            self._values[first] = value + (self._values[first] if name == "addtocounter" else 0)
        elif name == "newtheorem":
            self._sharing[first] = text[text.index("[") + 1 : -1]
        elif name == "appendix":
            self._values.update(chapter=0, section=0)
            self._formats[self._top] = rf"\Alph{{{self._top}}}"
        elif name.endswith("matter"):
            self._main = name == "mainmatter"
        elif (name.endswith("section") or (name == "chapter" and self._main)) and "*" not in text:
            self.step(name)

    def _number(self, text: str) -> int | None:
        if other := re.fullmatch(r"\\value\{(\w+)\}", text):
            return self._values[other[1]]
        return int(text) if re.fullmatch(r"-?[0-9]{1,9}", text) else None
