"""Set a formula within the width of a page, by breaking sums and naming parts."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

import sympy as sp

from symlevy.core.special import LongSqrt, written
from symlevy.syntax.latex import Printer

WIDTH = 29.0  # in em: a 10-point article's line, less the equation's number
_MAX_CASES = 12  # more rows than this are set so that they can run over pages
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(("+", "-"), 1.25),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx"), 1.35),
    **dict.fromkeys((r"\left", r"\right", r"\,"), 0.25),
    **dict.fromkeys((r"\displaystyle", r"\mathrm", r"\mathit", r"\operatorname", r"\tilde", r"\limits"), 0),
    **dict.fromkeys((r"\log", r"\min", r"\max", r"\sum", r"\sin", r"\cos", r"\int"), 1.8),
    **{r"\sqrt": 1.0, r"\infty": 1.0, r"\quad": 1.0, r"\text": 0.7, "m": 0.9, r"\begin": WIDTH},
}


def width(latex: str) -> float:
    """An estimate, on the generous side, of the width in em."""

    def item(token: str, tokens: Iterator[str]) -> float:
        if token == "{":
            return sum(item(inner, tokens) for inner in iter(lambda: next(tokens, "}"), "}"))
        if token in (r"\frac", r"\binom"):
            return 0.3 + (token == r"\binom") + max(item(next(tokens), tokens), item(next(tokens), tokens))
        if token in "^_":
            return 0.75 * item(next(tokens), tokens)
        return _WIDTHS.get(token, 0.5 if token.isdigit() else 0.85 if token.isupper() else 0.58)

    return item("{", iter(_TOKEN.findall(latex)))


class Layout:
    """The names of parts run on through a document, so use one Layout for all of its formulas."""

    def __init__(self, taken: Iterable[sp.Symbol] = ()) -> None:
        self._taken = set(taken)
        letter = next(
            c for c in ("F", "Phi", "Psi", "part") if not any(s.name.startswith(c + "_") for s in self._taken)
        )
        self._labels = (f"{letter}_{i}" for i in count(1))
        self.explained: set[str] = set()  # the functions whose meaning has been given
        self._printer = Printer()
        self._named: dict[sp.Expr, sp.Expr] = {}
        self._waiting: list[tuple[sp.Expr, sp.Expr]] = []

    def _latex(self, expr: sp.Basic) -> str:
        return str(self._printer.doprint(expr))

    def _name(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._named:
            label, arguments = next(self._labels), sorted(expr.free_symbols - self._taken, key=str)
            self._named[expr] = sp.Function(label)(*arguments) if arguments else sp.Symbol(label)
            self._taken |= set() if arguments else {self._named[expr]}
            self._waiting.append((self._named[expr], expr))
        return self._named[expr]

    def _fit(self, expr: sp.Basic, room: float, whole: bool = False) -> sp.Basic:
        """`expr` with parts named until it fits. If `whole`, it is being defined and keeps its head."""
        while width(self._latex(expr)) > room:
            parts = list(expr.args)
            if isinstance(expr, sp.CRootOf):
                return sp.Function(f"root_{expr.index + 1}")(self._name(expr.expr))
            if isinstance(expr, sp.RootSum):
                return sp.RootSum._new(expr.poly, sp.Lambda(expr.fun.variables, self._name(expr.fun.expr)))
            if isinstance(expr, sp.Integral | sp.Sum):
                parts = [expr.function, *expr.limits[0][1:]]
            elif isinstance(expr, sp.hyper):
                parts = [*expr.ap, *expr.bq, expr.argument]
            elif expr.is_Mul:
                parts = [each.base if each.is_Pow and each.exp.is_Number else each for each in parts]
            parts = [
                part for part in parts if part not in self._named.values() and width(self._latex(part)) > 3.5
            ]
            if isinstance(expr, sp.Expr) and not whole and (expr.is_Add or expr.is_Piecewise or not parts):
                return self._name(expr)
            if not parts:
                if not (expr.is_Mul and len(expr.args) > 3):
                    return expr
                half = len(expr.args) // 2
                return self._name(sp.Mul(*expr.args[:half])) * self._name(sp.Mul(*expr.args[half:]))
            widest = max(parts, key=lambda part: width(self._latex(part)))
            small = (
                self._name(widest)
                if isinstance(widest, sp.Expr) and not widest.is_Mul
                else self._fit(widest, 0)
            )
            if small == widest:
                small = self._name(widest) if isinstance(widest, sp.Expr) else widest
            if small == widest:
                return expr
            expr = _replaced(expr, widest, small)
        return expr

    def _cases(self, head: str, expr: sp.Piecewise, room: float) -> list[str]:
        narrow = [(piece, self._fit(condition, room / 2.6)) for piece, condition in expr.args]
        rows = self._printer.rows(sp.Piecewise(*narrow, evaluate=False))
        left = room - 3.5 - max(width(where) for _, where in rows)
        shown = [(self._latex(self._fit(piece, left)), where) for piece, where in rows]
        if len(shown) > _MAX_CASES:
            return [rf"{head} &= {piece}, && {where}" for piece, where in shown]
        body = " \\\\[2ex]\n    ".join(rf"\displaystyle {piece}, & {where}" for piece, where in shown)
        return [f"{head} &= \\begin{{cases}}\n    {body}\n  \\end{{cases}}"]

    def _lines(self, head: str, expr: sp.Expr) -> list[str]:
        room, whole = WIDTH - width(head) - 1.5, self._latex(expr)
        if isinstance(expr, sp.Piecewise):
            return self._cases(head, expr, room)
        if width(whole) <= room:
            return [f"{head} &= {whole}"]
        if expr.is_Integer:
            size = 2 * int(room - 3)
            blocks = [whole[start : start + size] for start in range(0, len(whole), size)]
            return [
                rf"{head if i == 0 else ''} &{'=' if i == 0 else chr(92) + 'quad'} {block}"
                + r"\ldots" * (i < len(blocks) - 1)
                for i, block in enumerate(blocks)
            ]
        if expr.is_Rational:
            return [f"{head} &= {self._latex(self._name(sp.S(expr.p)) / self._name(sp.S(expr.q)))}"]
        if not expr.is_Add:
            return [f"{head} &= {self._latex(self._fit(expr, room, whole=True))}"]
        lines = [""]
        for term in self._printer._as_ordered_terms(expr):
            minus = term.could_extract_minus_sign() and not (-term).is_Add
            shown = ("- " if minus else "+ " if lines != [""] else "") + self._latex(
                self._fit(-term if minus else term, room - 2.5)
            )
            if lines[-1] and width(lines[-1] + shown) > room - 1:
                lines.append("")
            lines[-1] += " " + shown
        return [f"{head} &={lines[0]}", *(rf"&\quad {{}}{line}" for line in lines[1:])]

    def display(
        self, head: str, expr: sp.Expr, variable: sp.Symbol | None = None, label: str | None = None
    ) -> str:
        """`head = expr` as an environment, numbered if it has a label, and then any parts that it names."""
        self._printer = Printer(variable)
        blocks = [_environment(self._lines(head, written(expr)), label)]
        while self._waiting:
            name, part = self._waiting.pop(0)
            blocks += ["where"] * (len(blocks) == 1) + [
                _environment(self._lines(self._latex(name), part), None)
            ]
        return "\n".join(blocks)


def _replaced(expr: sp.Basic, old: sp.Basic, new: sp.Basic) -> sp.Basic:
    if isinstance(expr, LongSqrt):
        return sp.sqrt(new)
    if expr.is_Relational or isinstance(expr, sp.And | sp.Or | sp.lowergamma | sp.erfc | sp.Max | sp.Min):
        return expr.func(*(new if arg == old else arg for arg in expr.args), evaluate=False)
    return expr.xreplace({old: new})


def _environment(lines: list[str], label: str | None) -> str:
    star, tag = ("", rf" \label{{eq:{label}}}") if label else ("*", "")
    if len(lines) == 1:
        return (
            f"\\begin{{equation{star}}}{tag}\n  {lines[0].replace(' &=', ' =', 1)}\n\\end{{equation{star}}}"
        )
    body = (" \\notag \\\\\n  " if label else " \\\\\n  ").join(lines)
    aligned = f"\\begin{{align{star}}}\n  {body}{tag}\n\\end{{align{star}}}"
    return f"\\begingroup\\allowdisplaybreaks\n{aligned}\n\\endgroup" if len(lines) > 6 else aligned
