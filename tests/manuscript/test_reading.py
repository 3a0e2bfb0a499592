"""From files to numbered, located displays."""

import re
import shutil
import subprocess

import pytest

import symlevy as sl
from symlevy.manuscript.check import read_manuscript
from symlevy.manuscript.displays import mathematics
from symlevy.manuscript.source import Source

BODY = r"""
\def\be{\begin{equation}} \def\ee{\end{equation}}
\newenvironment{rows}{\align}{\endalign}
\newtheorem{fact}[equation]{Fact}
\begin{document}
\section{One} \be a=b \label{e1} \ee
\begin{align} a&=b \label{e2} \\[2pt] &=c \nonumber \\
&= \begin{cases} 1 & x<1 \\ 2 & x>1 \end{cases} \label{e3} \end{align}
% \be a=b \ee
\begin{verbatim} \be a=b \ee \end{verbatim}
\iffalse \be a=b \ee \fi
\begin{fact} So. \end{fact}
\begin{subequations} \begin{gather} a=b \label{e4} \\ c=d \label{e5} \end{gather} \end{subequations}
\[ a=b \] $$ a=b $$ \begin{equation*} a=b \tag{A} \label{e6} \end{equation*}
\section*{Plain} \begin{multline} a=b \\ +c \label{e7} \end{multline}
\section{Two} \begin{eqnarray} a&=&b \label{e8} \\ &=&c \label{e9} \\ \end{eqnarray}
\addtocounter{equation}{3} \be \begin{split} a&=b \\ &=c \end{split} \label{e10} \ee
\appendix \section{Last} \begin{alignat}{2} a&=b &\quad c&=d \label{e11} \end{alignat}
\renewcommand{\theequation}{S\roman{equation}} \be a=b \label{e12} \ee
\end{document}
"""


def written(folder, text, name="main.tex", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def steps(path, **options):
    return [(step.where.place.line, step.written) for step in read_manuscript(path, **options).steps]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "head",
    [
        r"\documentclass{article}\usepackage{amsmath}",
        r"\documentclass{article}\usepackage{amsmath}\numberwithin{equation}{section}",
        r"\documentclass{report}\usepackage{amsmath}",
    ],
)
def test_numbers_are_those_of_pdflatex(tmp_path, head):
    body = BODY.replace(r"\section{One}", r"\chapter{C}\section{One}").replace(
        r"\section{Last}", r"\chapter{L}"
    )
    path = written(tmp_path, head + (body if "report" in head else BODY))
    subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", path.name], cwd=tmp_path, capture_output=True, check=True
    )
    printed = dict(re.findall(r"\\newlabel\{(\w+)\}\{\{+([^{}]*)\}", path.with_suffix(".aux").read_text()))
    rows = [row for math in mathematics(Source(path).text) for row in math.rows]
    assert len(printed) == 12
    assert {row.label: row.number for row in rows if row.label} == printed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_macros_inputs_and_lines(tmp_path, encoding):
    written(
        tmp_path,
        r"\newcommand{\sq}[2][2]{#2^{#1}} \DeclareMathOperator{\var}{Var} \let\f\frac \def\p(#1,#2){#1+#2}",
        "mine.sty",
    )
    written(
        tmp_path,
        "Lévy\r\n\r\n{\\renewcommand{\\sq}[1]{0}}\\[\\sq[3]{x}\r\n = \\f{x^4}{x}\\]",
        "part.tex",
        encoding,
    )
    path = written(
        tmp_path,
        "\\usepackage{mine}\\begin{document}\\input{part}\n$$\\sq x+\\p(1,2) = \\var(X)$$\\end{document}",
    )
    assert steps(path) == [(4, r"x^{3} = \frac{x^4}{x}"), (2, r"x^{2}+1+2 = \operatorname{Var}(X)")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{x\a} $\a$", "through itself"),
        (r"\input{main}", "input of itself"),
        (
            "".join(
                rf"\def\m{a}{{\m{b}\m{b}\m{b}\m{b}}}"
                for a, b in zip("abcdefghijklmn", "bcdefghijklmno", strict=True)
            )
            + r"\ma",
            "too large",
        ),
    ],
)
def test_endless_sources_are_refused(tmp_path, text, message):
    with pytest.raises(sl.InputError, match=message):
        sl.verify(written(tmp_path, text))


def test_files_outside_the_folder_need_leave(tmp_path):
    (tmp_path / "paper").mkdir()
    other = written(tmp_path, r"\[x + x = 2x\]", "other.tex")
    (tmp_path / "paper" / "link.tex").symlink_to(other)
    path = written(
        tmp_path / "paper", r"\input{../other} \input{link} \input{none} \[1 + \what = 2\] \[1 + 1 = 2\]"
    )
    reading = read_manuscript(path)
    assert [each.kind for each in reading.remarks] == ["missing"] * 3 + ["unread"]
    assert (reading.displays, reading.unread, len(reading.steps)) == (2, 1, 1)
    assert len(steps(path, allow=[tmp_path])) == 3
