"""One line of a sheet of formulas: a name, and what it is."""

from dataclasses import dataclass, field

import sympy as sp

from symlevy.syntax.latex import latex, number
from symlevy.syntax.text import text

Words = tuple[str | sp.Basic, ...]  # prose, with formulas among it


@dataclass
class Line:
    """left = sides[0] = sides[1] … ≈ decimal. With neither, the words alone say what `left` is."""

    key: str
    left: sp.Expr
    sides: list[sp.Expr] = field(default_factory=list)
    decimal: str | None = None
    words: Words = ()
    variable: sp.Symbol | None = None
    holds: list[sp.Basic] = field(default_factory=list)
    displayed: bool = True  # or else it is a given, which runs in the text
    implicit: bool = False  # whether the words are what defines it
    estimate: bool = False  # whether the decimal is a numerical estimate, which the words do not say
    unproved: int = 0  # steps that were left out

    def row(self) -> str:
        """In LaTeX, unbroken."""
        parts = [latex(side, self.variable) for side in (self.left, *self.sides)]
        said = "".join(rf"\text{{{word}}}" if isinstance(word, str) else latex(word) for word in self.words)
        tail = (r"\text{ is }" if not (self.sides or self.decimal) else r"\quad ") + said
        about = rf" \approx {number(self.decimal)}" if self.decimal else ""
        return " = ".join(parts) + about + (tail if self.implicit or not self.displayed else "")

    @property
    def said(self) -> str:
        return "".join(
            word if isinstance(word, str) else text(word).replace(" == ", " = ") for word in self.words
        )
