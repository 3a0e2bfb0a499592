"""The whole derivation of a model as a LaTeX document."""

import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sympy as sp

from symlevy import __version__
from symlevy.control.linear.curves import Curves
from symlevy.control.linear.intervals import intervals
from symlevy.control.linear.smoothness import breakpoints
from symlevy.control.rows import rows as all_rows
from symlevy.core.files import replacing
from symlevy.core.signs import decimal
from symlevy.core.special import method_of
from symlevy.core.symbols import LAMBDA, fresh
from symlevy.errors import AccuracyWarning, InputError, SymlevyError, shorten
from symlevy.output import plots, tex
from symlevy.output.layout import Layout, width
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.quantities.formula import Formula
from symlevy.syntax.latex import latex

_DIGITS = 10
_MAX_ROWS = 500
_MAX_OPERATIONS = 400
_MAX_ATOMS = 60  # for which A, B and G are written piece by piece
_METHODS = {
    "exact": "exact: a closed form or an algebraic number",
    "certified": "certified: the digits shown come from a rigorous enclosure",
    "numeric": "numeric: an estimate, shown to the digits that its error estimate supports",
}


def _cell(value: sp.Expr, room: float = 7, digits: int = _DIGITS) -> str:
    """A number for a table: exact if that is short."""
    if value.is_infinite or (method_of(value) == "exact" and width(latex(value)) <= room):
        return f"${latex(value)}$"
    return f"${tex.number(decimal(value, digits).text)}$"


class _Report:
    def __init__(self, quantities: Quantities, folder: Path, stem: str) -> None:
        self._q, self._folder, self._stem = quantities, folder, stem
        self._layout = Layout(quantities.symbols)
        atoms = quantities.system.observed.atoms()
        self._short = atoms is None or len(atoms) <= _MAX_ATOMS

    def _equations(self, *names: str) -> str:
        return "\n".join(tex.equation(self._q.formula(name), self._layout, remarks=False) for name in names)

    def _if_brief(self, name: str) -> list[str]:
        """A function that follows from A and B is written out only if that helps the reader."""
        brief = self._short and self._q.problem.cap is None
        return [name] if brief and sp.count_ops(self._q.formula(name).expr) < _MAX_OPERATIONS else []

    def _figure(self, name: str, caption: str) -> Iterator[str]:
        if not self._q.symbols:
            with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                ax = plots.plot(
                    self._q, name, plots.new_axes(), cycles=None if name != "tail" else self._cycles()
                )
            plots.save(ax.figure, self._folder / f"{self._stem}-{name}.pdf")
            picture = rf"\includegraphics[width=0.72\linewidth]{{{self._stem}-{name}}}"
            yield rf"\begin{{center}}{picture}\\* \small {caption}\end{{center}}"

    def _cycles(self) -> int:
        """Enough to witness the tail, at a few million mean jumps of work."""
        t = self._q.theory
        jumps = float(decimal(self._q.steady.cycle * t.rho / t.mu, 3).text)
        return 20_000 if jumps < 100 else 2_000 if jumps < 5_000 else 0

    def input(self) -> Iterator[str]:
        t = self._q.theory
        alpha = fresh("alpha", self._q.symbols)
        yield r"The input is a subordinator with $\mathrm{E}e^{-\alpha J_t} = e^{-t\eta(\alpha)}$, where"
        yield self._equations("eta")
        yield r"Its series $\eta(\alpha) = \rho\alpha - \rho\mu\alpha^2 + o(\alpha^2)$ begins"
        yield self._layout.display(r"\eta(\alpha) - o(\alpha^2)", t.rho * alpha - t.m * alpha**2, alpha)
        yield "so that\n" + self._equations("rho", "mu")

    def constants(self) -> Iterator[str]:
        yield (
            r"The output is switched on at time $\tau$, at workload $V$. Wald's identity gives "
            r"$\mathrm{E}\tau = \mathrm{E}V/\rho$, and the mean workload while off is "
            r"$\mathrm{E}\tilde{Z} = \mathrm{E}V^2/(2\mathrm{E}V) - \mu$."
        )
        yield self._equations("EV", "EV2", "Etau", "EZ")
        yield (
            r"A cycle at the maximal rate $r$ has mean cost $K_1$ and mean length $K_3$. "
            r"$K_2$ is the cost of each unit of time by which it is lengthened, before "
            r"holding costs that depend on $V$."
        )
        yield self._equations("K1", "K2", "K3")

    def objective(self) -> Iterator[str]:
        seen = r", with $V$ replaced by its mean given the count" if self._q.system.counted else ""
        yield (
            r"Let $A(\lambda) = \mathrm{E}V(\lambda - V/2)^+$ and $B(\lambda) = "
            r"\mathrm{E}V(\lambda^2 - V^2/4)^+$"
            rf"{seen}. The policy with multiplier $\lambda$ has the long-run cost"
            "\n"
            r"\[ G(\lambda) = \frac{K_1 + K_2 A(\lambda)/(2\mu\rho) + h "
            r"B(\lambda)/(4\mu\rho)}{K_3 + A(\lambda)/(2\mu\rho)}. \]"
        )
        if not self._short:
            yield "There are too many pieces to write out here."
        elif self._q.problem.cap is None:
            yield self._equations("A", "B", *self._if_brief("G"))
        else:
            yield r"Without the minimal rate, $A$ and $B$ would be"
            free = Curves(self._q.system.seen, None)
            for name in "AB":
                formula = Formula(
                    replace(QUANTITIES[name], name=f"{name}_0", latex=f"{name}_{{0}}"),
                    free.curve(name).expr,
                    LAMBDA,
                    symbols=self._q.symbols,
                )
                yield tex.equation(formula, self._layout, remarks=False)
            yield (
                r"With it, $A(\lambda) = A_0(\lambda) - A_0(\lambda - c)$ and "
                r"$B(\lambda) = B_0(\lambda) - B_0(\lambda - c) - 2cA_0(\lambda - c)$, where both are $0$ at "
                "negative arguments, and"
            )
            yield self._layout.display("c", self._q.problem.cap)
        yield from self._figure("G", r"The cost $G(\lambda)$ and its minimum.")

    def smoothness(self) -> Iterator[str]:
        for name in "ABG":
            found = breakpoints(self._q.paper(), name, 13)
            if not found:
                yield r"$A$, $B$ and $G$ have no breakpoint for $\lambda > 0$."
                return
            known = [point for point in found[:12] if point.jump is not None]
            more = " The first 12 breakpoints are shown." * (len(found) > 12)
            yield rf"At each breakpoint ${name}$ is $C^k$, and ${name}^{{(k+1)}}$ jumps as follows.{more}"
            if any((point.at + point.jump).free_symbols for point in known):
                for point in known:
                    yield rf"At $\lambda = {latex(point.at)}$, $k = {point.order}$:"
                    yield self._layout.display(r"\text{jump}", point.jump)
            else:
                rows = [[_cell(point.at), f"${point.order}$", _cell(point.jump, 18)] for point in known]
                yield tex.long_table("lll", [r"$\lambda$", "$k$", "jump"], rows)

    def intervals(self) -> Iterator[str]:
        rows = list(islice(intervals(self._q.paper()), _MAX_ROWS if self._q.system.seen.atoms() else 40))
        yield r"On interval $i$, $G(\lambda) = (S_i\lambda^2 + T_i\lambda + U_i)/(Q_i + W_i\lambda)$."
        if self._q.problem.symbols:
            for i, row in enumerate(rows[:12], 1):
                yield rf"For ${latex(row.low)} \le \lambda < {latex(row.high)}$:"
                yield "\n".join(self._layout.display(f"{key}_{{{i}}}", getattr(row, key)) for key in "STUQW")
            return
        yield "Entries that are not fractions are rounded." + f" The first {len(rows)} are shown." * (
            rows[-1].high is not sp.oo
        )
        cells = [[_cell(x, 3.4, 4 if j < 7 else 6) for j, x in enumerate(vars(row).values())] for row in rows]
        header = ["from", "to", *(f"${key}_i$" for key in "STUQW"), r"best $\lambda$", r"$\min G_i$"]
        yield r"{\footnotesize\setlength{\tabcolsep}{3pt}" + tex.long_table("l" * 9, header, cells) + "}"

    def optimum(self) -> Iterator[str]:
        yield (
            r"$G'$ has the sign of the convex increasing function "
            r"$H(\lambda) = K_2K_3 - K_1 + hK_3\lambda + h(2\lambda A(\lambda) - B(\lambda))/(4\mu\rho)$. "
            r"So $G$ is least at the root $\lambda_{\mathrm{opt}}$ of $H$, or at $0$ if $H(0) \ge 0$."
        )
        yield self._equations(*self._if_brief("H"), "lambda_max", "lambda_opt")
        if self._q.problem.symbols:
            yield r"The least cost is $K_2 + h\lambda_{\mathrm{opt}}$ if $H(0) < 0$, and otherwise $K_1/K_3$."
            return
        best = self._q.solve(_DIGITS).optimum
        yield f"The result is {_METHODS[best.method]}."
        rows: list[list[Any]] = [[r"$\lambda_{\mathrm{opt}}$", best.lam], ["least cost", best.cost]]
        rows += [[rf"\quad {name}", value] for name, value in best.split.items()]
        constant, maximum = best.alternatives.values()
        rows += [["best constant rate", constant["rate"]], [r"\quad its cost", constant["cost"]]]
        rows += [["cost at the maximal rate", maximum["cost"]]]
        yield tex.long_table("ll", ["quantity", "value"], [[name, _cell(value, 3)] for name, value in rows])

    def policy(self) -> Iterator[str]:
        optimal = self._q.built.rate is None
        yield (
            ("The optimal rate is" if optimal else "The model studies the rate")
            + "\n"
            + self._equations("rate")
        )
        if not optimal:
            yield "Its long-run cost is\n" + self._equations("cost").replace(r"C_{\mathrm{opt}}", "C")
        elif not self._q.problem.symbols and (
            rows := list(islice(all_rows(self._q.optimum.policy, _DIGITS), _MAX_ROWS + 1))
        ):
            yield f"The first {_MAX_ROWS} atoms are shown." * (len(rows) > _MAX_ROWS)
            cells = [
                [tex.escape(shorten(row.at, 40)), f"${tex.number(row.value)}$"] for row in rows[:_MAX_ROWS]
            ]
            yield tex.long_table("ll", ["$n$" if self._q.system.counted else "$v$", "rate"], cells)
        yield from self._figure("rate", "The output rate against what is seen.")

    def workload(self) -> Iterator[str]:
        yield (
            r"The steady-state workload $\tilde{W}$ is a mixture of the workloads $\tilde{Z}$ while off and "
            r"$\tilde{Y}$ while on, in proportion to $\mathrm{E}\tau$ and $\mathrm{E}[V/(R "
            r"- \rho)]$. Its transform is"
        )
        yield self._equations("lst_off", "lst") if self._short else "too long to write out here."
        if self._q.policy.symbols:
            yield "Its series gives\n" + self._equations("mean")
            return
        rows = [[name, _cell(self._q.formula(name).body, 6)] for name in ("mean", "variance")]
        rows.append([r"$\mathrm{P}(\tilde{W} = 0)$", _cell(self._q.steady.empty, 6)])
        for p in ("0.9", "0.99", "0.999"):
            digits = self._q.formula("quantile").digits(sp.Rational(p), 6)
            rows.append([f"{p} quantile" + " (numeric)" * bool(digits.error), f"${tex.number(digits.text)}$"])
        yield tex.long_table("ll", ["quantity", "value"], rows)
        yield from self._figure("tail", "The chance that the workload exceeds $x$.")

    def sections(self) -> Iterator[str]:
        system = self._q.system
        discrete = system.observed.atoms() is not None or system.observed.whole_numbers
        parts: dict[str, Callable[[], Iterator[str]]] = {
            "The input": self.input,
            "The constants": self.constants,
            "The cost as a function of one multiplier": self.objective,
            "Smoothness": self.smoothness,
            **({"The intervals": self.intervals} if discrete else {}),
            "The optimum": self.optimum,
            "The policy": self.policy,
            "The workload": self.workload,
        }
        for title, part in parts.items():
            yield rf"\section{{{title}}}"
            try:
                yield "\n".join(list(part()))
            except SymlevyError as error:
                yield f"This part is not available. {tex.escape(str(error))}"


def write_report(quantities: Quantities, path: Path) -> None:
    """A .tex file gets its figures beside it, as NAME-G.pdf and so on."""
    stated, kind = quantities.settings.stated, path.suffix.lower()
    if kind not in (".tex", ".pdf"):
        raise InputError(f"Cannot tell the format of {shorten(path)}. End its name in .tex or .pdf.")
    if kind == ".pdf":
        tex.find_pdflatex()
    stem = re.sub(r"[^A-Za-z0-9-]", "-", path.stem)
    rows = [
        [tex.escape(key), rf"\texttt{{{tex.escape(shorten(value, 600))}}}"]
        for key, value in stated.items()
        if key != "title"
    ]
    opening = [
        r"\section{The model}",
        "This document follows Jacobovic and Kella (arXiv:1906.10621). Every formula in it was derived by "
        f"symlevy {__version__} from these primitives.",
        tex.long_table(
            r"p{0.2\linewidth}>{\raggedright\arraybackslash}p{0.7\linewidth}", ["key", "value"], rows
        ),
        *map(tex.escape, quantities.system.notes),
    ]
    if quantities.symbols:
        more = f", and {tex.conditions(quantities.formula('K1').conditions)}" * bool(
            quantities.formula("K1").conditions
        )
        opening.append(f"All symbols are positive{more}.")
    with TemporaryDirectory() as name, ExitStack() as outputs:
        folder, scratch = Path(name), outputs.enter_context(replacing(path))
        body = [*opening, *_Report(quantities, folder, stem).sections()]
        source = folder / "report.tex"
        source.write_text(
            tex.document(stated.get("title", "The optimal output rate"), body), encoding="utf-8"
        )
        for figure in folder.glob("*.pdf") if kind == ".tex" else ():
            shutil.copyfile(figure, outputs.enter_context(replacing(path.with_name(figure.name))))
        shutil.copyfile(source if kind == ".tex" else tex.compile_pdf(source), scratch)
