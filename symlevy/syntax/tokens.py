"""Split LaTeX or plain text into tokens, leaving out what only affects its look."""

import re
from typing import NamedTuple

from symlevy.syntax import build
from symlevy.syntax.names import GREEK, canonical


class Token(NamedTuple):
    """`kind` is digit, number, letter, word (a name in a font), text (prose), sign, command, or a break."""

    kind: str
    text: str
    position: int
    end: int
    font: str = ""


def _table(rows: str) -> dict[str, str]:
    """From rows of a spelling followed by its synonyms."""
    return {other: row.split()[0] for row in rows.strip().split("\n") for other in row.split()[1:]}


_SYNONYMS = _table(r"""
    <= \le \leq \leqslant \leqq ≤
    >= \ge \geq \geqslant \geqq ≥
    != \ne \neq ≠ \not=
    < \lt
    > \gt
    = ==
    := \coloneqq \coloneq \triangleq \doteq \defeq \equiv ≡
    =: \eqqcolon
    * \cdot \times \ast \star · × \cdotp \bullet
    - − –
    ' ′
    / \slash \div
    : \colon
    | \vert
    \| \Vert \lVert \rVert \parallel
    \frac \dfrac \tfrac \cfrac \nicefrac \sfrac
    \binom \dbinom \tbinom
    \tilde \widetilde
    \hat \widehat
    \bar \overline
    \{ \lbrace
    \} \rbrace
    [ \lbrack
    ] \rbrack
    \dots \ldots \cdots \dotsc \dotsb \dotsm \vdots \ddots \hdots … ...
    \to \rightarrow \longrightarrow → ->
    \downarrow \searrow ↓
    \uparrow \nearrow ↑
    \implies \Rightarrow \Longrightarrow ⇒ =>
    \iff \Leftrightarrow \Longleftrightarrow ⇔ <=>
    \approx \simeq \cong \approxeq \thickapprox ≈
    \wedge \land ∧
    \vee \lor ∨
    \neg \lnot
    \in ∈
    \forall ∀
    \infty ∞
    \partial ∂
    \int ∫ \intop
    \sum ∑
    \subset \subseteq \subsetneq
    \setminus \backslash
    \top \intercal
    \emptyset \varnothing
""")
_FONTS = {
    **dict.fromkeys(("mathbb", "Bbb", "mathbbm", "mathds", "bbold", "symbb"), "bb"),
    **dict.fromkeys(("mathbf", "bf", "boldsymbol", "bm", "pmb", "textbf", "symbf"), "bf"),
    **dict.fromkeys(("mathrm", "rm", "mathup"), "rm"),
    **dict.fromkeys(("mathsf", "sf", "textsf", "mathtt", "texttt", "tt"), "sf"),
    **dict.fromkeys(("mathcal", "cal", "mathscr", "mathfrak"), "cal"),
    **dict.fromkeys(("mathit", "it"), "it"),
    **dict.fromkeys(
        ("text", "textrm", "textit", "textup", "textnormal", "mbox", "hbox", "emph", "textsc"), "text"
    ),
    **dict.fromkeys(("intertext", "shortintertext"), "prose"),
    **dict.fromkeys(("operatorname", "operatorname*"), "op"),
}
_SWITCHES = ("rm", "bf", "sf", "cal", "it", "tt")  # as in {\rm d}
KEYWORDS = re.compile(
    r"and|or|if|for|for (all|any|every|each)|all|when(ever)?|where|with|otherwise|else|as|then|so", re.I
)
_LOOKS = re.compile(
    r"\s|[~$]|\\[,;:!>/ "
    r"\n()\[\]]|[_^]\s*\{\s*\}|\{\s*\}(?![_^])|\\(?:(?:display|text|script|scriptscript)style|nonumber|notag|(?:no)?limits"
    r"|qedhere|allowbreak|(?:neg)?(?:thin|med|thick)space|enspace|hfill|relax|protect|mathstrut|strut|small|normalsize"
    r"|footnotesize|scriptsize|nolinebreak|displaybreak(?:\[\d\])?|math(?:op|rel|bin|ord|open|close|clap|llap|rlap)|smash|ensuremath|boxed"
    r"|lefteqn|shoveleft|shoveright|substack|underbrace|overbrace|hline)(?![A-Za-z])"
)
_SURELY = re.compile(
    r"(?:(?:P|\\math(?:bb|sf|bf) "
    r"?\{?P\}?)\s*-?)?\\(?:text|mbox|textrm|mathrm)\s*\{[-\s(]*a\.\s*s\.?[\s).,]*\}"
)
_DROPPED = re.compile(
    r"\\(?:label|tag\*?|[hv]?phantom|vspace\*?|(?:text)?color|index|footnote|eqref|ref|cref|cite)\s*(?=\{)"
)
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")
_LAYOUTS = (
    "equation",
    "align",
    "aligned",
    "split",
    "gather",
    "gathered",
    "multline",
    "displaymath",
    "eqnarray",
)
_LAYOUTS += (
    "flalign",
    "alignat",
    "alignedat",
    "multlined",
    "array",
    "subequations",
    "dmath",
    "IEEEeqnarray",
    "subarray",
)  # type: ignore[assignment]
_BREAK = re.compile(
    r"(?P<row>\\\\\*?(?:\s*\[[-0-9. "
    r"]+[a-z]{2}\])?|\\cr\b)|(?P<wide>\\q?quad(?![A-Za-z])|\\hspace\*?\{[^{}]*\}|(?:\\[ ;]\s*){3,})"
)
_SIZE = re.compile(r"\\(left|right|middle|[bB]igg?[lrm]?)(?![A-Za-z])\s*")
_LATEX = re.compile(
    r"(?P<sign>\\not\s*=|<=|>=|==|:\s*=|=:|\.\.\.|\\[{}|%#]|[-+*/^_()\[\]{}|,.;:=<>&!'])|(?P<command>\\[A-Za-z]+\*?)"
    r"|(?P<digit>[0-9])|(?P<letter>[A-Za-z])"
)
_PLAIN = re.compile(
    rf"(?P<space>\s+)|(?P<sign>\*\*|<=>|<=|>=|==|!=|=>|->|:=|\.\.\.|[-+*/^()\[\]{{}},;:=<>&|'!])|(?P<number>{build.NUMBER})"
    r"|(?P<square>[²³])|(?P<word>[^\W\d_²³][^\W²³]*)"
)
_PLAIN_WORDS = {"in": r"\in", "implies": r"\implies", "iff": r"\iff", "not": r"\neg", "forall": r"\forall"}
_PLAIN_WORDS |= dict.fromkeys(("inf", "oo", "infinity", "Inf", "Infinity"), r"\infty") | {"pi": r"\pi"}
_BLACKBOARD = dict(zip("ℕℤℚℝ𝔼ℙ𝟙", "NZQREP1", strict=True))


def _odd(text: str, position: int) -> Token:
    """A character that is typed in place of a command."""
    c = text[position]
    if c in _BLACKBOARD:
        return Token("word", _BLACKBOARD[c], position, position + 1, "bb")
    if c in _SYNONYMS or canonical(c) in (*GREEK, "pi"):
        word = _SYNONYMS.get(c, "\\" + canonical(c))
        return Token("command" if word[1:].isalpha() else "sign", word, position, position + 1)
    raise build.refusal(text, position, f"The character {c!r} has no meaning in a formula.")


def plain_tokens(text: str) -> list[Token]:
    build.check_length(text)
    found, position = [], 0
    while position < len(text):
        match = None if text[position] in _BLACKBOARD else _PLAIN.match(text, position)
        if match is None:
            found.append(_odd(text, position))
        elif match.lastgroup == "square":
            found += [Token("sign", "^", *match.span()), Token("number", canonical(match[0]), *match.span())]
        elif match.lastgroup == "word":
            word = canonical(match[0])
            kind = (
                "command"
                if word in _PLAIN_WORDS
                else "text"
                if KEYWORDS.fullmatch(word) and word.islower()
                else "word"
            )
            found.append(Token(kind, _PLAIN_WORDS.get(word, word), *match.span(), "plain"))
        elif match.lastgroup != "space":
            word = {"**": "^", "&": "and"}.get(match[0], _SYNONYMS.get(match[0], match[0]))
            found.append(Token("text" if word == "and" else str(match.lastgroup), word, *match.span()))
        position = match.end() if match else position + 1
    return found


def group_end(text: str, start: int) -> int:
    """Just past the brace that closes the one at `start`."""
    depth = 0
    for match in re.compile(r"\\.|[{}]", re.S).finditer(text, start):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if depth == 0:
            return match.end()
    raise build.refusal(text, start, "This brace is not closed.")


def _join_operator(tokens: list[Token]) -> None:
    """The last few become one, if they spell an operator whose first letter has its own font."""
    for count in (2, 3):
        first, *rest = last = tokens[-count:]
        word = "".join(token.text for token in last)
        if rest and first.kind == "word" and word in ("Var", "Cov", "Pr") and (word != "Pr" or rest[0].font):
            tokens[-count:] = [Token("word", word, first.position, last[-1].end, "op")]


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.found = text, list[Token]()
        self._sized: list[int] = []  # the place among the tokens of each open \left
        self._open: list[str] = []  # what each open environment is taken for

    def _add(self, kind: str, word: str, start: int, end: int, font: str = "") -> int:
        self.found.append(Token(kind, word, start, end, font))
        return end

    def scan(self, position: int, end: int) -> None:
        while position < end:
            position = self._one(position)

    def _one(self, at: int) -> int:
        text = self.text
        if match := _BREAK.match(text, at):
            return self._add(str(match.lastgroup), "\\\\" if match["row"] else r"\quad", *match.span())
        if match := _SURELY.match(text, at) or _LOOKS.match(text, at):
            if match[0] not in (r"\underbrace", r"\overbrace") or not (
                brace := re.compile(r"\s*\{").match(text, match.end())
            ):
                return match.end()
            close = group_end(text, brace.end() - 1)
            self.scan(brace.end() - 1, close)
            note = re.compile(r"\s*[_^]\s*(\{|\\[A-Za-z]+|.)").match(text, close)
            return close if not note else group_end(text, note.end() - 1) if note[1] == "{" else note.end()
        if match := _DROPPED.match(text, at):
            return group_end(text, match.end())
        if match := _ENVIRONMENT.match(text, at):
            return self._environment(match)
        if match := _SIZE.match(text, at):
            return self._delimiter(match)
        if (switch := re.compile(r"\{\s*\\([a-z]+)\b").match(text, at)) and switch[1] in _SWITCHES:
            return self._in_font(_FONTS[switch[1]], at, switch.end(), group_end(text, at) - 1, 1)
        match = _LATEX.match(text, at)
        if match is None:
            self.found.append(_odd(text, at))
            return at + 1
        word = match[0] if match[0][1:] in _FONTS else re.sub(r"\s|(?<=[A-Za-z])\*", "", match[0])
        if word[1:] in _SWITCHES and match.lastgroup == "command":
            return match.end()
        if word[1:] in _FONTS and (
            argument := re.compile(r"\s*(\{|\\[A-Za-z]+|\S)").match(text, match.end())
        ):
            if argument[1] != "{":
                return self._in_font(_FONTS[word[1:]], at, *argument.span(1), 0)
            return self._in_font(
                _FONTS[word[1:]], at, argument.end(), group_end(text, argument.start(1)) - 1, 1
            )
        if word in (r"\stackrel", r"\overset", r"\underset", r"\xrightarrow"):
            return self._stacked(word, match)
        end, word = (
            match.end() - (match[0][1:-1].isalpha() and match[0][-1] == "*"),
            _SYNONYMS.get(word, word),
        )
        return self._add(
            "sign" if not word[1:].isalpha() and match.lastgroup == "command" else str(match.lastgroup),
            word,
            at,
            end,
            "equiv" if match[0] == r"\equiv" else "",
        )

    def _stacked(self, word: str, match: re.Match[str]) -> int:
        """A sign with a remark on it. Only "def" and "d" change what = means."""
        text, start = self.text, self.text.find("{", match.end())
        middle = group_end(text, start if start >= 0 else match.start())
        if word == r"\xrightarrow":
            return self._add("command", r"\to", match.start(), middle)
        below = re.compile(r"\s*\{\s*(\\[A-Za-z]+|[=<>])\s*\}|\s*([=<>])").match(text, middle)
        if not below:
            return middle
        remark, sign = (
            re.sub(r"\\(math|text)[a-z]*|\\rm|[\s{}\\.]", "", text[start:middle]),
            below[1] or below[2],
        )
        if word == r"\underset" and sign[1:].isalpha() and sign not in _SYNONYMS:  # limits under an operator
            self._add("command", sign, *match.span())
            self._add("sign", "_", start, start)
            self.scan(start, middle)
            return below.end()
        if sign == "=":
            sign = {"def": ":=", "Delta": ":=", "triangle": ":="}.get(
                remark, r"\sim" if remark in ("d", "D", "calD", "law") else "="
            )
        return self._add("sign", _SYNONYMS.get(sign, sign), match.start(), below.end())

    def _in_font(self, font: str, at: int, start: int, stop: int, closing: int) -> int:
        inside = self.text[start:stop]
        word = re.sub(r"\\[,;!]|\\(?:math)?(?:rm|it|bf)\b|[{}]", "", inside).replace(r"\_", "_")
        prose = font == "prose" or (
            font == "text" and not re.fullmatch(r"\s*[A-Za-z]\s*|[A-Za-z0-9_]+", word)
        )
        if font in ("text", "rm", "prose") and (prose or KEYWORDS.fullmatch(word.replace("\\", "").strip())):
            for index, part in enumerate(re.finditer(r"\$[^$]*\$|[^$]+", inside)):
                if part[0][0] == "$":
                    self.scan(start + part.start(), start + part.end())
                elif words := re.sub(r"\\[ ,;]|[~{}]", " ", part[0]).strip(" \n\t,.;:"):
                    self._add(
                        "text",
                        " ".join(words.split()),
                        start + part.start() if index else at,
                        start + part.end(),
                        font,
                    )
                elif part[0].strip() in (",", ";"):
                    self._add("sign", ",", start + part.start(), start + part.end())
        elif re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*|1", word := word.replace(" ", "").strip()):
            self._add("word", word, at, stop + closing, font)
        else:
            self._add("sign", "{", at, start)
            self.scan(start, stop)
            self._add("sign", "}", stop, stop + closing)
        return stop + closing

    def _environment(self, match: re.Match[str]) -> int:
        side, name, end = match[1], match[2], match.end()
        if side == "end":
            role = self._open.pop() if self._open else ""
            return self._add("sign", rf"\end{{{role}}}", *match.span()) if role else end
        role = "cases" if name.endswith("cases") else "" if name in _LAYOUTS else "matrix"
        if name in ("array", "subarray", "alignat", "alignedat", "IEEEeqnarray") and "{" in self.text[end:]:
            end = group_end(self.text, self.text.index("{", end))
        elif placed := re.compile(r"\[[tbc]\]").match(self.text, end):
            end = placed.end()
        if (
            not role
            and self._sized
            and self._sized[-1] == len(self.found) - 1
            and name in ("array", "aligned")
        ):
            brace = self.found[-1].text == r"\{"
            role = "cases" if brace else "matrix" if name == "array" else ""
            del self.found[len(self.found) - brace :]
        self._open.append(role)
        return self._add("sign", rf"\begin{{{role}}}", match.start(), end) if role else end

    def _delimiter(self, match: re.Match[str]) -> int:
        size, at = match[1], match.end()
        if size == "right" and not self._sized:
            raise build.refusal(self.text, match.start(), r"This \right has no \left.")
        invisible, before = self.text[at : at + 1] == ".", len(self.found)
        opened = self._sized.pop() if size == "right" else None
        if size == "left":
            self._sized.append(-1 - before if invisible else before)
        end = at + 1 if invisible or at >= len(self.text) else self._one(at)
        if len(self.found) > before and not invisible:
            self.found[-1] = last = self.found[-1]._replace(position=match.start())
            if last.text == "|" and opened is not None and opened < 0:  # \left. … \right|
                self.found.insert(-1 - opened, Token("sign", "{", match.start(), match.start()))
                self.found.insert(-1, Token("sign", "}", match.start(), match.start()))
            elif last.text == "|":
                side = {"left": r"\lvert", "right": r"\rvert", "middle": r"\mid"}
                self.found[-1] = last._replace(
                    text=side.get(size) or {"l": r"\lvert", "r": r"\rvert"}.get(size[-1], "|")
                )
            elif last.text in "<>":
                self.found[-1] = last._replace(text=r"\langle" if last.text == "<" else r"\rangle")
        return end

    def finish(self) -> list[Token]:
        if self._sized:
            last = self.found[min(max(self._sized[-1], 0), len(self.found) - 1)].position if self.found else 0
            raise build.refusal(self.text, last, r"This \left has no \right.")
        kept: list[Token] = []
        for token in self.found:  # braces about one word in a font, as in {\mathbb E}, only make it one token
            if token.text == "}" and len(kept) > 1 and kept[-1].kind == "word" and kept[-2].text == "{":
                kept[-2:] = [kept[-1]._replace(position=kept[-2].position, end=token.end)]
            else:
                kept.append(token)
            _join_operator(kept)
        return kept


def latex_tokens(text: str) -> list[Token]:
    """Rows, columns and wide spaces are kept: they part one statement from the next."""
    build.check_length(text)
    scanner = _Scanner(text)
    try:
        scanner.scan(0, len(text))
    except RecursionError:
        raise build.refusal(text, 0, "The formula is nested too deep. Name some of its parts.") from None
    return scanner.finish()
