"""A model's formulas as an author sets them: each in the names of those before it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import sympy as sp

from symlevy.core.digits import decimal
from symlevy.core.special import Computed, has_infinity, put
from symlevy.errors import PrecisionError
from symlevy.quantities.formula import Formula
from symlevy.quantities.line import Line
from symlevy.quantities.names import Names
from symlevy.syntax.named import Name
from symlevy.syntax.text import text

_SHORT = 70  # characters of a closed form that is worth adding to a form in names
_LONG = 2500  # and of one that gives way to its definition
_MENTION = re.compile(r"\b(H|v_of_R)\b")
_PARTIAL = {f"M_{k}" for k in range(4)}
_LABELS = {"C_opt": "cost", "lambda_opt": "lambda_opt"}


def _strongest(conditions: list[sp.Basic]) -> list[sp.Basic]:
    """Without a > 1 beside a > 2."""
    gaps = {
        c: (c.gts - c.lts).as_coeff_Add() for c in conditions if isinstance(c, sp.Lt | sp.Gt | sp.Le | sp.Ge)
    }
    return [
        c
        for c in conditions
        if c not in gaps
        or not any(rest == gaps[c][1] and shift < gaps[c][0] for shift, rest in gaps.values())
    ]


def _fits(expr: sp.Basic, characters: int) -> bool:
    """Printing is slow, so a formula with more leaves than that is not printed to find out."""
    leaves = (node for node in sp.preorder_traversal(expr) if node.is_Symbol or node.is_Number)
    return (expr.has(Computed) or not any(True for _ in islice(leaves, characters, None))) and len(
        text(expr)
    ) <= characters


def _is_opaque(node: Computed) -> bool:
    """Whether a formula in this function says less than its definition: an estimate, or a partial moment."""
    return (
        not node.explicit
        and node.label not in _LABELS
        and (node.method == "numeric" or node.label in _PARTIAL)
    )


class Sheet:
    """Each name is defined once, before its use.

    `way` is how many steps to show before a closed form: 1 for its definition. `expand` writes out every
    formula that has a closed form.
    """

    def __init__(
        self, names: Names, formula: Callable[..., Formula], way: int = 0, expand: bool = False
    ) -> None:
        self.names, self._formula, self._way = names, formula, way
        self._expand = expand
        self._done: set[sp.Basic] = set()

    def add(self, key: str, at: sp.Expr | None = None) -> list[Line]:
        """The lines that this quantity adds. Its own is the last."""
        if at is None:
            return self.define(self.names[key])
        line = self.written_out(key, at)
        return [*self.before(line), line]

    def define(self, name: Name) -> list[Line]:
        if name in self._done:
            return []
        self._done.add(name)
        try:
            line = self._line(self.names.keys[name]) if name in self.names.keys else self._auxiliary(name)
            return [*self.before(line), line]
        except BaseException:
            self._done.remove(name)
            raise

    def _auxiliary(self, name: Name) -> Line:
        line = self.names.auxiliary[name]()
        own = sp.Tuple(*line.sides).free_symbols
        return replace(
            line, holds=_strongest([c for c in self.names.model.conditions if c.free_symbols <= own])
        )

    def before(self, line: Line) -> list[Line]:
        """The definitions that a line needs, with the givens first and the rest in the order of the
        theory.
        """
        line.sides = [self._in_names(side) for side in line.sides]
        parts = sp.Tuple(*line.sides, *(word for word in line.words if not isinstance(word, str)))
        order = list(self.names.quantities)

        def rank(name: Name) -> tuple[int, str]:
            return order.index(self.names.keys[name]) if name in self.names.keys else len(order), name.text

        used = sorted((self.names.primed.get(name, name) for name in parts.atoms(Name)), key=rank)
        return [each for name in used for each in self.define(name)]

    def _in_names(self, expr: sp.Expr) -> sp.Expr:
        """Each function with no closed form gives way to a name, which says what it is."""
        table = {}
        for node in sp.ordered(expr.atoms(Computed)):
            if node.label in _LABELS and self.names.model.built.rate is None:
                table[node] = self.names[_LABELS[node.label]]
            elif not node.explicit:
                name = self.names.defined(node.label, lambda name, node=node: self._explained(name, node))  # type: ignore[misc]
                table[node] = name(*map(self._in_names, node.args[: node.shown])) if node.shown else name
        return put(expr, table)

    def _explained(self, name: Name, node: Computed) -> Line:
        words = self._meaning(node)
        return Line(node.label, name, words=words, displayed=False, implicit=True)

    def _meaning(self, node: Computed) -> tuple[str | Name, ...]:
        """Its words, with the names of the quantities that they mention."""
        parts = _MENTION.split(f"{node.meaning} ({node.method})")
        return tuple(self.names[part] if i % 2 else part for i, part in enumerate(parts))

    def written_out(self, key: str, at: sp.Expr | None = None) -> Line:
        """The quantity's closed form."""
        formula, name = self._formula(key, at), self.names[key]
        line = self._empty(formula, name if at is None else name(at))
        shown = formula.shown
        if isinstance(shown, Computed) and not shown.explicit:
            line.words, line.implicit = self._meaning(shown), True
        else:
            line.sides = [shown]
        return line

    def _empty(self, formula: Formula, name: sp.Expr) -> Line:
        x, body, about = formula.variable, formula.body, None
        if x is not None and not self.names.system.off.switches and formula.name == "rate":
            x = None
        if x is None and not (
            body.free_symbols or has_infinity(body) or (body.is_Rational and len(text(body)) < 12)
        ):
            with suppress(PrecisionError):
                about = decimal(body).text
        words = (formula.quantity.about,)
        return Line(formula.name, name(x) if x else name, [], about, words, x, _strongest(formula.holds))

    def _line(self, key: str) -> Line:
        quantity, formula = self.names.quantities[key], self._formula(key)
        form = None if self._expand else quantity.form(self.names)
        if form is not None:
            line = self._empty(formula, self.names[key])
            plain = not formula.parts and not formula.body.has(Computed, sp.Piecewise, sp.Integral, sp.Sum)
            short = plain and _fits(formula.body, _SHORT - 25 * bool(formula.unknowns))
            line.sides, line.estimate = (
                [form, formula.shown] if short else [form],
                formula.method == "numeric",
            )
            return line
        line = self.written_out(key)
        if self._expand:
            return line
        opaque = any(map(_is_opaque, formula.shown.atoms(Computed)))
        long = not _fits(formula.shown, _LONG)
        way = quantity.way(self.names) if self._way or line.implicit or opaque or long else []
        if opaque and line.decimal:
            return replace(line, sides=way[:1], words=(quantity.about,), implicit=False, estimate=True)
        if way and (line.implicit or opaque or long):
            line.sides = way[:1]
        else:
            line.sides = list(dict.fromkeys([*way[: self._way], *line.sides]))
        return line
