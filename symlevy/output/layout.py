"""Set a formula within the width of a page, by breaking it into lines."""

import re
from collections.abc import Iterator, Sequence

import sympy as sp

from symlevy.core.special import LongSqrt, written
from symlevy.syntax.latex import RELATIONS, Printer, latex
from symlevy.syntax.named import sides_of

WIDTH = 29.0  # in em: a 10-point article's line, less the equation's number
_MAX_CASES = 12  # more rows than this are set so that they can run over pages
_AGAIN = "\0"  # marks a row that repeats the left side
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(("+", "-", r"\times"), 1.25),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx"), 1.35),
    **dict.fromkeys((r"\left", r"\right", r"\Bigl", r"\Bigr", r"\,"), 0.25),
    **dict.fromkeys(
        (
            "&",
            r"\mathbf",
            r"\bar",
            r"\displaystyle",
            r"\mathrm",
            r"\mathit",
            r"\operatorname",
            r"\tilde",
            r"\limits",
        ),
        0,
    ),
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


class _Breaker:
    """Cuts a formula into pieces that fit a line. A line may end between any two."""

    def __init__(self, variable: sp.Symbol | None, room: float) -> None:
        self.printer, self._room = Printer(variable), room

    def whole(self, expr: sp.Basic) -> str:
        return str(self.printer.doprint(expr))

    def pieces(self, expr: sp.Basic, spent: float = 0) -> list[str]:
        """`spent` is the width of what must share a line with its first or last piece."""
        whole = self.whole(expr)
        if width(whole) <= self._room - spent and not expr.has(sp.Piecewise):
            return [whole]
        if expr.is_Add:
            return self._sum(expr, spent)
        if expr.is_Integer:
            size = 2 * int(self._room / 2)
            blocks = [whole[start : start + size] for start in range(0, len(whole), size)]
            return [block + r"\ldots" for block in blocks[:-1]] + blocks[-1:]
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.is_Rational and expr.exp < 0):
            return self._product(expr, spent)
        if isinstance(expr, sp.Piecewise):
            return self._by_indicators(expr, spent)
        if expr.is_Relational:
            right = self._around(RELATIONS[expr.rel_op] + " ", expr.rhs, "", spent)
            return [*self.pieces(expr.lhs, spent), *right]
        if isinstance(expr, sp.And | sp.Or):
            return self._listed(expr.args, rf"\text{{ {type(expr).__name__.lower()} }}", spent)
        if isinstance(expr, sp.exp):
            return self._around(r"\exp\Bigl(", expr.args[0], r"\Bigr)", spent)
        if expr.is_Pow or isinstance(expr, LongSqrt):
            power = self.printer.inline(expr.exp) if expr.is_Pow else "1/2"
            return self._around(r"\Bigl(", expr.args[0], rf"\Bigr)^{{{power}}}", spent)
        return self._framed(expr, spent) if expr.args else [whole]

    def _around(self, opening: str, expr: sp.Basic, closing: str, spent: float) -> list[str]:
        pieces = self.pieces(expr, min(spent + max(width(opening), width(closing)), self._room / 2))
        pieces[0] = opening + pieces[0]
        pieces[-1] += closing
        return pieces

    def _listed(self, items: Sequence[sp.Basic], between: str, spent: float) -> list[str]:
        ends = [*[between] * (len(items) - 1), ""]
        return [
            piece for x, end in zip(items, ends, strict=True) for piece in self._around("", x, end, spent)
        ]

    def _sum(self, expr: sp.Expr, spent: float) -> list[str]:
        pieces: list[str] = []
        for term in self.printer._as_ordered_terms(expr):
            minus = term.could_extract_minus_sign() and not (-term).is_Add
            pieces += self._around(
                "- " if minus else "+ " * bool(pieces), -term if minus else term, "", spent
            )
        return pieces

    def _product(self, expr: sp.Expr, spent: float) -> list[str]:
        """Narrow factors stay one fraction, in front. A wide divisor becomes a power."""
        minus, top, bottom = sides_of(expr)
        narrow: list[list[sp.Expr]] = [[], []]
        wide = []
        for side, factors in enumerate((top, bottom)):
            for factor in factors:
                fits = width(self.printer.product([*narrow[side], factor], True)) <= self._room / 2.5
                if fits and not factor.has(sp.Piecewise):
                    narrow[side].append(factor)
                else:
                    wide.append((factor, side))
        front = sp.Mul(*narrow[0], *(1 / factor for factor in narrow[1]))
        pieces = [self.printer.product([front], bracketed=front.is_Add)] if front != 1 else []
        for factor, side in wide:
            base, power = factor.as_base_exp() if side and factor.is_Pow else (factor, sp.S.One)
            bare = not (side or base.is_Add or isinstance(base, sp.Piecewise | sp.Integral | sp.Sum))
            closing = "" if bare else r"\Bigr)" + (f"^{{{self.printer.inline(-power)}}}" if side else "")
            found = self._around(r"\times " * bool(pieces) + r"\Bigl(" * (not bare), base, closing, spent)
            pieces += found
        return ["- " * minus + pieces[0], *pieces[1:]]

    def _by_indicators(self, expr: sp.Piecewise, spent: float) -> list[str]:
        """Cases inside a formula, as a sum."""
        pieces, earlier = list[str](), list[sp.Basic]()
        for value, condition in expr.args:
            own = [*earlier, *[condition] * (condition is not sp.true)]
            if value != 0:
                marks = ("", "") if not value.is_Add else (r"\Bigl(", r"\Bigr)")
                pieces += self._around("+ " * bool(pieces) + marks[0], value, marks[1], spent)
                for test in own:
                    pieces += self._around(r"\times \mathbf{1}\{", test, r"\}", spent)
            if condition is not sp.true:
                alike = [
                    c
                    for c in earlier
                    if not (isinstance(condition, sp.Lt) and getattr(c, "lhs", 0) == condition.lhs)
                ]
                earlier = [*alike, _negated(condition)]
        return (
            [r"\Bigl(" + pieces[0], *pieces[1:-1], pieces[-1] + r"\Bigr)"]
            if len(pieces) > 1
            else pieces or ["0"]
        )

    def _framed(self, expr: sp.Basic, spent: float) -> list[str]:
        """A function, an integral or a sum: its printed frame around its wide arguments."""
        inner = [expr.function] if isinstance(expr, sp.Integral | sp.Sum) else []
        inner = (
            [expr.fun.expr]
            if isinstance(expr, sp.RootSum)
            else [expr.expr]
            if isinstance(expr, sp.CRootOf)
            else inner
        )
        parts = [*expr.ap, *expr.bq, expr.argument] if isinstance(expr, sp.hyper) else expr.args
        whole = self.whole(expr)
        for part in sorted(inner or parts, key=lambda part: -len(self.whole(part))):
            shown = self.whole(part)
            if shown in whole and width(shown) > 3:
                opening, closing = (
                    re.sub(r"\\left(?=[(\[])", r"\\Bigl", re.sub(r"\\right(?=[)\]])", r"\\Bigr", x))
                    for x in whole.split(shown, 1)
                )
                if opening.count("{") == opening.count("}"):
                    return self._around(opening, part, closing, spent)
        return [whole]


def _negated(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        return (sp.Or if isinstance(condition, sp.And) else sp.And)(
            *map(_negated, condition.args), evaluate=False
        )
    return condition.negated


def _filled(pieces: list[str], room: float) -> list[str]:
    lines = [""]
    for piece in pieces:
        joined = piece.removeprefix(r"\times ") if not piece.removeprefix(r"\times ")[0].isdigit() else piece
        if lines[-1] and width(f"{lines[-1]} {joined}") > room:
            lines.append(piece)
        else:
            lines[-1] = f"{lines[-1]} {joined}".lstrip()
    return lines


def _rows(sign: str, expr: sp.Basic, variable: sp.Symbol | None, room: float) -> list[str]:
    """What follows the left side, with & before each sign."""
    breaker = _Breaker(variable, room - 1)
    if not isinstance(expr, sp.Piecewise):
        first, *rest = _filled(breaker.pieces(expr), room - 1)
        return [f"&{sign} {first}", *(rf"&\quad {{}}{line}" for line in rest)]
    cases = breaker.printer.rows(expr)
    spare = room - 3.5 - max(width(where) for _, where in cases)
    if len(cases) <= _MAX_CASES and spare > room / 2.5:
        narrow = _Breaker(variable, spare - 2.5)
        broken = [
            [whole] if width(whole := breaker.whole(x)) <= spare else _filled(narrow.pieces(x), spare - 1.5)
            for x, _ in cases
        ]
        if sum(map(len, broken)) <= _MAX_CASES:
            values = (" \\\\[2ex]\n    \\displaystyle \\quad {}".join(lines) for lines in broken)
            body = f" \\\\[{2 if len(broken) == sum(map(len, broken)) else 3}ex]\n    ".join(
                rf"\displaystyle {x}, & {where}" for x, (_, where) in zip(values, cases, strict=True)
            )
            return [f"&{sign} \\begin{{cases}}\n    {body}\n  \\end{{cases}}"]
    rows: list[str] = []
    for (piece, where), (_, test) in zip(cases, expr.args, strict=True):
        lead = (
            ""
            if "otherwise" in where
            else r"\text{if } "
            if not rows or where != breaker.whole(test)
            else r"\text{else if } "
        )
        tests = [where] if width(where) < room - 7 else breaker.pieces(test, 6)
        pieces = breaker.pieces(piece)
        first, *rest = _filled(
            [*pieces[:-1], pieces[-1] + ",", rf"\quad {lead}{tests[0]}", *tests[1:]], room - 1
        )
        rows += [f"{_AGAIN}&{sign} {first}", *(rf"&\quad {{}}{line}" for line in rest)]
    return rows


def display(
    left: sp.Basic,
    chain: Sequence[tuple[str, sp.Basic | str]],
    variable: sp.Symbol | None = None,
    label: str | None = None,
    room: float = WIDTH,
    stacked: bool = False,
    stop: str = "",
) -> str:
    """`left`, and then each sign and side, as an environment. It is numbered if it has a label.

    A side that is a string is LaTeX already. `stacked` gives each side a row, though all would fit on one.
    `stop` ends the sentence.
    """
    head = latex(left, variable)
    above = (
        _filled(_Breaker(variable, room - 2).pieces(written(left)), room - 2)
        if width(head) > room / 3
        else []
    )
    head, rows = "" if above else head, list[str]()
    for sign, side in chain:
        spare = room - width(head) - 1.5
        own = [f"&{sign} {side}"] if isinstance(side, str) else _rows(sign, written(side), variable, spare)
        if len(rows) == len(own) == 1 and not stacked and width(rows[0] + own[0]) <= spare:
            rows[0] += " " + own[0][1:]
        else:
            rows += own
    rows = [
        f"{head} {row.removeprefix(_AGAIN)}" if i == 0 or row.startswith(_AGAIN) else row
        for i, row in enumerate(rows)
    ]
    before, cases, after = rows[-1].rpartition("\n  \\end{cases}")
    rows[-1] = before + stop + cases if cases and not after else rows[-1] + stop
    return _environment([*(f"& {line}" for line in above), *rows], label)


def _environment(lines: list[str], label: str | None) -> str:
    star, tag = ("", rf" \label{{eq:{label}}}") if label else ("*", "")
    if len(lines) == 1:
        return f"\\begin{{equation{star}}}{tag}\n  {lines[0].replace(' &', ' ', 1)}\n\\end{{equation{star}}}"
    body = (" \\notag \\\\\n  " if label else " \\\\\n  ").join(lines)
    aligned = f"\\begin{{align{star}}}\n  {body}{tag}\n\\end{{align{star}}}"
    return f"\\begingroup\\allowdisplaybreaks\n{aligned}\n\\endgroup" if len(lines) > 6 else aligned
