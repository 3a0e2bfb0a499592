"""The lines of a sheet as plain text, and as LaTeX with each name said before it is used."""

import re
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal

import sympy as sp

from symlevy.core.digits import decimal
from symlevy.core.special import Computed, put, written
from symlevy.output.layout import WIDTH, display, width
from symlevy.output.tex import escape
from symlevy.quantities.line import Line, Words
from symlevy.syntax.latex import latex, number
from symlevy.syntax.named import Call
from symlevy.syntax.text import text

DIGITS = 10
_MATHEMATICS = re.compile(r"(P\([A-Z] [<>]=? [a-z]\)(?: [<>]= [a-z])?|(?<![^ (])[gkpvxNRVW](?![^ ,.')]))")
_LONG_NUMBER = 10**9  # a numerator or denominator from which a fraction is better read as a decimal


def _cases(expr: sp.Piecewise) -> Iterable[str]:
    for index, (piece, condition) in enumerate(expr.args):
        where = "otherwise" if condition is sp.true else f"{'else if' if index else 'if'} {text(condition)}"
        yield f"    {where}:  {text(piece)}"


def _unproved(line: Line) -> str:
    return f"Steps that were not proved, and are left out: {line.unproved}"


def as_text(line: Line, stacked: bool = False) -> str:
    head = text(line.left)
    rows = [head if line.sides else f"{head} is {line.said}"]
    for index, side in enumerate(line.sides):
        if index and (stacked or len(rows) > 1 or len(rows[0]) > 60):
            rows.append(" " * len(head))
        rows[-1] += " =" if isinstance(side, sp.Piecewise) else f" = {text(side)}"
        rows += _cases(side) if isinstance(side, sp.Piecewise) else []
    rows[-1] += f"  (about {line.decimal}{', numeric' * line.estimate})" * bool(line.decimal)
    rows[-1] += f"  ({line.said})" * bool(line.sides and (line.implicit or not line.displayed))
    rows += [f"    for {text(condition)}" for condition in line.holds]
    return "\n".join(rows + [f"    ({_unproved(line)})"] * bool(line.unproved))


def rounded(expr: sp.Basic, digits: int = DIGITS) -> sp.Basic:
    """With a decimal for each long number, and for each constant that holds one."""

    def is_long(node: sp.Basic) -> bool:
        return any(max(abs(x.p), x.q) >= _LONG_NUMBER for x in node.atoms(sp.Rational)) or node.has(
            sp.CRootOf
        )

    table, nodes = {}, sp.preorder_traversal(expr)
    for node in nodes:
        if isinstance(node, Computed) or not is_long(node):
            nodes.skip()
        elif isinstance(node, sp.Expr) and not node.free_symbols:
            table[node] = sp.Float(decimal(node, digits).text, digits)
            nodes.skip()
    return put(expr, table)


def prose(words: Words) -> str:
    def one(word: str | sp.Basic) -> str:
        if isinstance(word, sp.Eq) and word.rhs == sp.floor(word.lhs):
            return f"${latex(word.lhs, inline=True)}$ is a whole number"
        if not isinstance(word, str):
            return f"${latex(rounded(word), inline=True)}$"
        if _MATHEMATICS.fullmatch(word):
            return "$" + word.replace("<=", r"\le").replace(">=", r"\ge").replace("P(", r"\mathrm{P}(") + "$"
        return " " * word.startswith(" ") + escape(word) + " " * (word.endswith(" ") and bool(word.strip()))

    return "".join(
        one(part)
        for word in words
        for part in (_MATHEMATICS.split(word) if isinstance(word, str) else [word])
    )


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


class Typesetter:
    """It remembers the conditions that have been stated, so use one for a whole document.

    `decimals` rounds long numbers wherever they stand. `spoken` says in words what each line is.
    """

    def __init__(
        self, room: float = WIDTH, decimals: bool = False, stacked: bool = False, spoken: bool = False
    ) -> None:
        self._room, self._decimals, self._stacked, self._spoken = room, decimals, stacked, spoken
        self._stated: set[sp.Basic] = set()

    def _chain(self, line: Line) -> list[tuple[str, sp.Basic | str]]:
        chain: list[tuple[str, sp.Basic | str]] = []
        for side in map(written, line.sides):
            constant = not side.free_symbols and line.decimal
            short = rounded(side) if self._decimals else side
            if constant and (short != side or (self._decimals and width(latex(side)) > self._room - 5)):
                continue
            chain.append(("=" if short == side else r"\approx", short))
        if line.decimal:
            chain.append((r"\approx", number(f"{Context(DIGITS).create_decimal(Decimal(line.decimal)):g}")))
        return chain

    def _given(self, line: Line) -> str:
        name = line.left.args[0] if isinstance(line.left, Call) and not line.sides else line.left
        chain = "".join(
            f" {sign} {side if isinstance(side, str) else latex(side, inline=True)}"
            for sign, side in self._chain(line)
        )
        return f"${latex(name)}{chain}$ be {prose(line.words)}"

    def __call__(self, lines: Sequence[Line]) -> str:
        blocks, givens = list[str](), list[str]()
        for line in lines:
            chain = self._chain(line)
            if not (line.displayed and chain):
                givens.append(
                    self._given(line)
                    if not line.displayed
                    else f"${latex(line.left)}$ be {prose(line.words)}"
                )
            elif line.implicit and not line.sides:
                givens.append(f"${latex(line.left)}$ be {prose(line.words)}")
            if line.displayed and chain:
                blocks += [f"Let {listed(givens)}."] * bool(givens)
                if self._spoken and not line.implicit:
                    said = prose(line.words)
                    blocks.append(f"{said[:1].upper()}{said[1:]} is")
                label, givens = line.key.replace("_", "-"), []
                blocks.append(
                    display(
                        line.left,
                        chain,
                        line.variable,
                        label,
                        self._room,
                        self._stacked and len(line.sides) > 1,
                        "." * self._spoken,
                    )
                )
                blocks += [f"This is {prose(line.words)}."] * bool(line.implicit and line.sides)
                if (
                    self._spoken
                    and sp.lowergamma not in self._stated
                    and sp.Tuple(*map(written, line.sides)).has(sp.lowergamma)
                ):
                    self._stated.add(sp.lowergamma)
                    blocks.append(r"Here $\gamma$ is the lower incomplete gamma function.")
                blocks += [f"({_unproved(line)}.)"] * bool(line.unproved)
            if fresh := [each for each in line.holds if each not in self._stated]:
                self._stated.update(fresh)
                blocks += [f"Let {listed(givens)}."] * bool(givens)
                blocks.append(f"Here and below, {listed([prose((each,)) for each in fresh])}.")
                givens = []
        return "\n".join(blocks + [f"Let {listed(givens)}."] * bool(givens))
