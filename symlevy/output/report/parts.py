"""What the sections of a report are made of: formulas in names, numbers, tables and figures."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import sympy as sp

from symlevy.core.digits import decimal_or_bound
from symlevy.core.special import method_of
from symlevy.errors import AccuracyWarning
from symlevy.output import plots
from symlevy.output.layout import width
from symlevy.output.typeset import DIGITS, Typesetter, rounded
from symlevy.quantities.catalogue import Quantities
from symlevy.syntax.latex import latex, number
from symlevy.syntax.named import Name

ROWS = 8  # of a table that could be long
_WIDTH = 39.0  # of the report's line, in em


def value(x: sp.Expr, room: float = 5, digits: int = DIGITS) -> str:
    """A number in LaTeX: exact if that is short."""
    if x.free_symbols:
        return latex(rounded(x), inline=True)
    if x.is_infinite or (x.is_Rational and width(latex(x, inline=True)) <= room):
        return latex(x, inline=True)
    shown = decimal_or_bound(x, digits)
    return number(shown.text) if shown.reached else r"\approx 0"


def cell(x: sp.Expr, room: float = 5, digits: int = DIGITS) -> str:
    return f"${value(x, room, digits)}$"


def equals(x: sp.Expr, digits: int = DIGITS) -> str:
    """`= 3/2`, or `\\approx 1.414`."""
    shown = value(x, digits=digits)
    return ("= " if method_of(x) == "exact" and shown == latex(x, inline=True) else r"\approx ") + shown


def table(header: Sequence[str], rows: Sequence[Sequence[str]], columns: str | None = None) -> str:
    body = "".join(" & ".join(row) + " \\\\\n" for row in rows)
    opening = rf"\begin{{center}}\begin{{tabular}}{{{columns or 'l' * len(header)}}}"
    head = rf"\toprule {' & '.join(header)} \\ \midrule"
    return "\n".join([opening, head, body + r"\bottomrule\end{tabular}\end{center}"])


class Parts:
    def __init__(self, model: Quantities, folder: Path, stem: str) -> None:
        self.model, self._folder, self._stem = model, folder, stem
        self.sheet = model.sheet(way=1)
        self.names, self._set = self.sheet.names, Typesetter(_WIDTH, decimals=True, spoken=True)

    def formulas(self, *keys: str) -> str:
        """These quantities, after any that they rest on and that the reader has not met."""
        return self._set([line for key in keys for line in self.sheet.add(key)])

    def introduce(self, name: Name) -> str:
        return self._set(self.sheet.define(name))

    def figure(self, name: str, caption: str, cycles: int | None = None) -> Iterator[str]:
        if not self.model.symbols:
            with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                ax = plots.plot(self.model, name, plots.new_axes((5.6, 2.8)), cycles=cycles)
            plots.save(ax.figure, self._folder / f"{self._stem}-{name}.pdf")
            picture = rf"\includegraphics[width=0.7\linewidth]{{{self._stem}-{name}}}"
            yield rf"\begin{{center}}{picture}\\* \small {caption}\end{{center}}"
