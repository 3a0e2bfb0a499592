"""LaTeX around formulas: plain text, environments, macros, tables and whole documents."""

import re
import shutil
import subprocess
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from symlevy.errors import InputError, SymlevyError
from symlevy.quantities.formula import Formula
from symlevy.syntax.names import GREEK, canonical

_COMPILE_SECONDS = 300
_SPECIAL = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
    },
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "−": "$-$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$", "∞": r"$\infty$", "∈": r"$\in$", "∧": r"$\wedge$"},
    **{"′": "$'$", "″": "$''$", "√": r"$\surd$", "∫": r"$\int$"},
}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"
_DIGITS = str.maketrans({"1": "One", "2": "Two", "3": "Three"})
PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb,graphicx,longtable,booktabs,array}
\usepackage[a4paper,margin=28mm]{geometry}
\AtBeginEnvironment{longtable}{\renewcommand{\arraystretch}{1.35}}
\setlength{\emergencystretch}{4em}
\frenchspacing
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex}
"""
# A display that shrinks to the width of the page, for formulas whose line breaks are not ours to choose.
FITTED = r"""\newsavebox{\formula}
\newcommand{\fitted}[1]{\sbox{\formula}{$\displaystyle #1$}%
  \[\ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi\]}"""


def escape(text: str) -> str:
    """Any text as LaTeX that prints it. A character that pdflatex lacks is shown by its code point."""

    def one(c: str) -> str:
        if c in _SPECIAL or (c.isprintable() and ord(c) < 0x17F and c not in _NOT_IN_T1 and c != "µ"):
            return _SPECIAL.get(c, c)
        if script := _SCRIPTS.get(unicodedata.decomposition(c).partition(" ")[0]):
            return f"{script}{{{''.join(map(one, unicodedata.normalize('NFKC', c)))}}}"
        return rf"$\{canonical(c)}$" if canonical(c) in GREEK else f"{{[}}U+{ord(c):04X}{{]}}"

    words = re.sub(r'(^|\s)"(\w[^"]*)"(?=\s|$)', r"\1“\2”", unicodedata.normalize("NFC", text)).split()
    # A long run of characters may break anywhere.
    line = " ".join((r"\allowbreak{}" if len(word) > 24 else "").join(map(one, word)) for word in words)
    return line if "--" not in text else re.sub("-(?=-)", "-{}", line)


def macro(formula: Formula) -> str:
    name = "".join(word[0].upper() + word[1:] for word in formula.name.split("_")).translate(_DIGITS)
    return rf"\newcommand{{\symlevy{name}}}{{{formula.latex()}}}"


def long_table(columns: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table that runs over pages and repeats its header. The cells are LaTeX."""
    head = rf"\toprule {' & '.join(header)} \\ \midrule \endhead \bottomrule \endfoot"
    body = "".join(" & ".join(row) + " \\\\\n" for row in rows)
    return f"\\begin{{longtable}}{{{columns}}}\n{head}\n{body}\\end{{longtable}}"


def document(title: str, body: Sequence[str]) -> str:
    heading = rf"\begin{{center}}\Large {escape(title)}\end{{center}}"
    return "\n\n".join([PREAMBLE + r"\begin{document}", heading, *body, "\\end{document}\n"])


def find_pdflatex() -> str:
    program = shutil.which("pdflatex")
    if program is None:
        raise InputError(
            "A PDF needs pdflatex, which is not installed. Install TeX Live (on "
            "Debian or Ubuntu: apt install "
            "texlive-latex-recommended texlive-fonts-recommended lmodern), MacTeX or "
            "MiKTeX, or write a .tex file."
        )
    return program


def compile_pdf(source: Path) -> Path:
    """Compile in the file's own folder. The second pass settles the widths of long tables."""
    command = [find_pdflatex(), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", source.name]
    for _ in range(2):
        try:
            run = subprocess.run(command, cwd=source.parent, capture_output=True, timeout=_COMPILE_SECONDS)
        except subprocess.TimeoutExpired:
            raise SymlevyError(
                f"pdflatex took over {_COMPILE_SECONDS} s. Write a .tex file instead."
            ) from None
        if run.returncode:
            errors = [
                line for line in run.stdout.decode(errors="replace").splitlines() if line.startswith("!")
            ]
            raise SymlevyError(
                f"pdflatex failed: {(errors or ['no message'])[0]} The document needs amsmath, booktabs, "
                "geometry and lmodern. Install any that is missing, or write a .tex file."
            )
    return source.with_suffix(".pdf")
