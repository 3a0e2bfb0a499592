"""Split LaTeX into tokens, leaving out what only affects its look."""

import re

from symlevy.syntax import build
from symlevy.syntax.names import GREEK, canonical
from symlevy.syntax.reader import Token

_ENVIRONMENTS = r"(?:equation|align|aligned|split|gather|gathered|multline|displaymath|eqnarray)\*?"
_TOKEN = re.compile(
    r"(?P<row>\\\\(?:\[[-0-9.]+[a-z]{2}\])?)|(?P<wide>\\q?quad(?![A-Za-z]))"
    r"|(?P<space>\s|[~$]|\\[,;:! "
    r"\n()\[\]]|\\(?:displaystyle|textstyle|nonumber|notag|limits)(?![A-Za-z])|\{\}(?=\s*[-+])"
    rf"|\\(?:label|tag)\{{[^{{}}]*\}}|\\(?:begin|end)\{{{_ENVIRONMENTS}\}})"
    r"|(?P<size>\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z]))|(?P<cases>\\(?:begin|end)\{d?cases\})"
    r"|(?P<word>\\(?:text|textrm|mbox|mathrm|mathit|mathbb|mathsf|mathbf|operatorname)"
    r"\s*\{(?:[A-Za-z0-9 ,]|\\_)*\}|\\math(?:bb|rm|sf|bf) +[A-Za-z])"
    r"|(?P<command>\\[A-Za-z]+|\\[{}])|(?P<digit>[0-9])|(?P<letter>[A-Za-z])|(?P<sign><=|>=|==|[-+*/^_()\[\]{}|,.;=<>&!'−≤≥≠·×′])"
)
_SYNONYMS = {
    **dict.fromkeys((r"\le", r"\leq", r"\leqslant", "≤"), "<="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant", "≥"), ">="),
    **dict.fromkeys((r"\ne", r"\neq", "≠"), "!="),
    **dict.fromkeys((r"\cdot", r"\times", r"\ast", r"\star", "·", "×"), "*"),
    **dict.fromkeys((r"\dfrac", r"\tfrac", r"\cfrac"), r"\frac"),
    **{
        r"\lt": "<",
        r"\gt": ">",
        r"\equiv": "=",
        "==": "=",
        "−": "-",
        "′": "'",
        r"\vert": "|",
        r"\widetilde": r"\tilde",
    },
    **{
        r"\lbrace": r"\{",
        r"\rbrace": r"\}",
        r"\begin{dcases}": r"\begin{cases}",
        r"\end{dcases}": r"\end{cases}",
    },
}
_JOINERS = {"+", "-", "*", "=", "<", ">", "<=", ">=", "!=", r"\wedge", r"\vee"}


def tokens(text: str) -> list[Token]:
    """A wide space between two operands is kept as a token: it must not pass for a product."""
    build.check_length(text)
    found: list[Token] = []
    sized: list[int] = []  # where each open \left stands
    position, size, cases = 0, "", 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None and canonical(text[position]) not in (*GREEK, "pi"):
            raise build.refusal(
                text, position, f"The character {text[position]!r} has no meaning in a formula."
            )
        kind, word = (
            (str(match.lastgroup), match[0]) if match else ("command", "\\" + canonical(text[position]))
        )
        word = _SYNONYMS.get(word, word)
        cases += {r"\begin{cases}": 1, r"\end{cases}": -1}.get(word, 0)
        if kind == "size":
            size = word
            if word == r"\right" and not sized:
                raise build.refusal(text, position, r"This \right has no \left.")
            sized = [*sized, position] if word == r"\left" else sized[:-1] if word == r"\right" else sized
        elif kind != "space" and (word != "&" or cases):
            if size and word == ".":
                raise build.refusal(
                    text, position, "An invisible bracket hides the structure. Close each bracket."
                )
            word = {r"\left": r"\lvert", r"\right": r"\rvert"}.get(size, word) if word == "|" else word
            found.append(Token(kind, "\\\\" if kind == "row" else word, position))
            size = ""
        position = match.end() if match else position + 1
    if sized:
        raise build.refusal(text, sized[-1], r"This \left has no \right.")
    while found and (found[-1].text in ".,;" or found[-1].kind in ("row", "wide")):
        found.pop()
    return _without_breaks(found)


def _without_breaks(found: list[Token]) -> list[Token]:
    kept: list[Token] = []
    following = [""] * len(found)
    for i in reversed(range(len(found) - 1)):
        following[i] = following[i + 1] if found[i + 1].kind in ("row", "wide") else found[i + 1].text
    cases = 0
    for token, after in zip(found, following, strict=True):
        cases += {r"\begin{cases}": 1, r"\end{cases}": -1}.get(token.text, 0)
        joined = not kept or kept[-1].text in _JOINERS or after in _JOINERS
        if token.kind == "wide" and (
            joined
            or kept[-1].text in (",", "&", "\\\\")
            or kept[-1].kind in ("word", "wide")
            or after in (",", "&")
        ):
            continue
        if not (token.kind == "row" and joined and not cases):
            kept.append(token)
    return kept
