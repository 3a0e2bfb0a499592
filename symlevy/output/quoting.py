"""An author's formula in a document of ours.

Only commands that do nothing but set mathematics are passed on.
"""

import re

from symlevy.syntax.names import GREEK

_COMMANDS = """
    pi Pi ell partial nabla infty frac dfrac tfrac binom sqrt sum prod int iint lim limsup liminf min max
    sup inf
    exp log ln sin cos tan cot sinh cosh tanh arctan Pr det left right middle big Big bigg Bigg bigl bigr
    Bigl Bigr
    biggl biggr Biggl Biggr le leq leqslant ge geq geqslant ne neq equiv approx sim in notin to rightarrow
    downarrow
    uparrow cdot cdots ldots dots times ast star wedge vee cap cup mid vert lvert rvert lfloor rfloor lceil
    rceil
    langle rangle lbrace rbrace prime pm tilde widetilde hat widehat bar overline underline dot ddot check
    vec mathbb
    mathbf mathrm mathsf mathit mathcal mathfrak boldsymbol operatorname text textrm mbox rm bf limits
    nolimits
    displaystyle textstyle quad qquad forall subset setminus circ top dagger triangleq mathop choose over
    underbrace
"""
_HARMLESS = {*GREEK, *_COMMANDS.split()}
_STAND_INS = {
    "mathds": "mathbf",
    "mathbbm": "mathbf",
    "bm": "boldsymbol",
    "mathscr": "mathcal",
    "coloneqq": "triangleq",
    "nicefrac": "tfrac",
}
_PAIRED = re.compile(r"\\(?:begin|end)\{cases\}|\\(?:left|right)(?![A-Za-z])|\\.|[{}&]")


def quoted(formula: str) -> str | None:
    """The formula, if it is sure to be harmless and to compile with amsmath and amssymb."""
    text = re.sub(r"\\([A-Za-z]+)", lambda m: "\\" + _STAND_INS.get(m[1], m[1]), formula).replace(
        "{dcases}", "{cases}"
    )
    plain = re.sub(r"\\(begin|end)\{cases\}", "", text)
    if not set(re.findall(r"\\([A-Za-z]+)", plain)) <= _HARMLESS or re.search(
        r"\^\^|[^ -~]|[%#$`\"]|\\[^A-Za-z,;:! {}|\\]|\\$", text
    ):
        return None
    opened: list[str] = []
    for mark in _PAIRED.findall(text):
        if mark in ("{", r"\left", r"\begin{cases}"):
            opened.append(mark)
        elif mark in ("&", "\\\\", "}", r"\right", r"\end{cases}"):
            if opened[-1:] != [{"}": "{", r"\right": r"\left"}.get(mark, r"\begin{cases}")]:
                return None
            opened = opened if mark in ("&", "\\\\") else opened[:-1]
    return None if opened else text
