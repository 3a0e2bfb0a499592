"""Relations and arithmetic, for plain text and LaTeX alike.

`operands` reads what stands between the signs.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from symlevy.syntax.cursor import Cursor
from symlevy.syntax.tokens import Token
from symlevy.syntax.tree import Node

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
ARROWS = (r"\to", r"\downarrow", r"\uparrow")
RELATIONS = (
    *COMPARISONS,
    ":=",
    "=:",
    r"\in",
    r"\notin",
    *ARROWS,
    r"\sim",
    r"\approx",
    r"\propto",
    r"\subset",
    r"\supset",
)
RELATIONS += (
    r"\supseteq",
    r"\ll",
    r"\gg",
    r"\mapsto",
    r"\leftarrow",
    r"\lesssim",
    r"\gtrsim",
    r"\asymp",
    r"\perp",
    r"\prec",
    r"\preceq",
)  # type: ignore[assignment]
LATTICE = {r"\wedge": "Min", r"\vee": "Max"}
SET_SIGNS = {r"\cap": "and", r"\cup": "or"}
OTHER_SIGNS = (r"\setminus", r"\circ", r"\otimes", r"\oplus", r"\odot", r"\bmod", r"\mod", r"\pm", r"\mp")
BINARY = ("+", "-", "*", "/", *LATTICE, *SET_SIGNS, *OTHER_SIGNS)


class Grammar(Cursor, ABC):
    integrals = 0  # how many are open, and wait for their differential

    @abstractmethod
    def atom(self) -> Node: ...

    @abstractmethod
    def starts_factor(self) -> bool: ...

    @abstractmethod
    def argument(self, last: bool = True) -> Node:
        """What ^ or \\frac takes."""

    @abstractmethod
    def suffixed(self, base: Node) -> Node | None:
        """`base` with one more thing that binds to it from the right, if one follows."""

    def _joined(self, kind: str, part: Callable[[], Node], joins: Callable[[], object]) -> Node:
        parts = [part()]
        while joins():
            parts.append(part())
        return parts[0] if len(parts) == 1 else self.node(parts[0], kind, "", *parts)

    def formula(self) -> Node:
        first = self._joined("or", self._conjunction, lambda: self.word("or") or self._plain_or())
        if token := self.accept(r"\implies", r"\iff"):
            with self.nested():
                return self.node(first, token.text[1:], "", first, self.formula())
        return first

    def _plain_or(self) -> bool:
        return (
            self.plain
            and self.last.text == ")"
            and self.ahead(1).text == "("
            and not self.in_chance
            and bool(self.accept("|"))
        )

    in_chance = False  # whether a bar here means "given"

    def _conjunction(self) -> Node:
        return self._joined("and", self._chain, lambda: self.word("and"))

    def _chain(self) -> Node:
        if token := self.accept(r"\neg"):
            with self.nested():
                return self.node(token, "not", "", self._chain())
        sides, signs = [self.expression()], list[Token]()
        while token := self.accept(*RELATIONS):
            signs.append(token)
            sides.append(self.expression())
        if not signs:
            return sides[0]
        marks = tuple(sign.position for sign in signs)
        return Node(
            "relation",
            tuple(sign.text for sign in signs),
            tuple(sides),
            "",
            sides[0].start,
            sides[-1].end,
            marks,
        )

    def expression(self) -> Node:
        with self.nested():
            first = self.sum()
            while token := self.accept(*SET_SIGNS):
                first = self.node(first, SET_SIGNS[token.text], "", first, self.sum())
            return first

    def sum(self, until: Callable[[Node], bool] | None = None) -> Node:
        first, terms = self.next, list[Node]()
        while not (terms and until and until(terms[-1])) and (
            (token := self.accept("+", "-", r"\pm", r"\mp")) or not terms
        ):
            term = self._lattice(bool(terms) or bool(token and token.text == "-"), until)
            if token and token.text != "+":
                term = (
                    self.node(token, "neg", "", term)
                    if token.text == "-"
                    else self.node(token, "opaque", token.text, term)
                )
            terms.append(term)
        return terms[0] if len(terms) == 1 else self.node(first, "add", "", *terms)

    def _lattice(self, in_sum: bool, until: Callable[[Node], bool] | None) -> Node:
        parts, sign = [self.product()], self.next
        while self.at(*LATTICE) and self.next.text == sign.text and not (until and until(parts[-1])):
            self.take()
            parts.append(self.product())
        if len(parts) == 1:
            return parts[0]
        if all(part.is_logical for part in parts):
            return self.node(parts[0], "and" if sign.text == r"\wedge" else "or", "", *parts)
        if in_sum or self.at("+", "-", *LATTICE):
            self.doubt(f"It is unclear how far {sign.text} reaches. Add brackets.", sign)
        return self.node(parts[0], "function", LATTICE[sign.text], *parts)

    def _signed(self) -> Node:
        with self.nested():
            if token := self.accept("-", "+"):
                value = self._signed()
                return self.node(token, "neg", "", value) if token.text == "-" else value
            return self.power()

    def juxtaposed(self, goes_on: Callable[[], bool] = lambda: True) -> list[Node]:
        """Factors with no sign between them."""
        factors = [self._signed()]
        while not self.plain and self.starts_factor() and goes_on() and not self._ends_integral(factors):
            before, token = self.last, self.next
            if (
                token.kind == "digit"
                and (before.kind == "digit" or (before.kind == "letter" and self.touches("digit")))
                and self.ahead(1).text != "_"
            ):
                self.doubt(r"Write a subscript as K_1, and a product with a number as K \cdot 1.")
            factors.append(self.power())
            numbers = factors[-2].kind == "number" and all(
                arg.bare.kind == "number" for arg in factors[-1].args
            )
            if token.text == r"\frac" and factors[-1].kind == "div" and numbers:
                self.doubt(r"This could be a mixed number. Write a sum, or a product with \cdot.", token)
        return factors

    def _ends_integral(self, factors: list[Node]) -> bool:
        """A differential ends its integral, unless it comes first, as in ∫ dx f(x)."""
        return factors[-1].kind == "differential" and len(factors) > 1

    def times(self, factors: list[Node]) -> Node:
        return (
            factors[0]
            if len(factors) == 1
            else Node("mul", "", tuple(factors), "", factors[0].start, factors[-1].end)
        )

    def product(self) -> Node:
        factors = self.juxtaposed()
        value = self.times(factors)
        while not self._ends_integral(factors) and (token := self.accept("*", "/", *OTHER_SIGNS[:-2])):
            factors = self.juxtaposed()
            if token.text == "/":
                value = self._quotient(value, factors)
            else:
                kind, sign = ("mul", "*") if token.text == "*" else ("opaque", token.text)
                value = self.node(value, kind, sign, value, self.times(factors))
        if self.plain and (self.next.kind in ("word", "number") or self.at("(")):
            raise self.refuse("An operator is missing here. Write a product with *, as in 2*x.")
        return value

    def _quotient(self, top: Node, below: list[Node]) -> Node:
        if (slope := self._slashed_derivative(top, below)) is not None:
            return slope
        tight = self.node(
            top, "div", "", top, below[0], label="" if self.plain or len(below) > 1 else "slash"
        )
        if len(below) == 1:
            return tight
        if below[-1].kind == "differential":
            return self.times([self._quotient(top, below[:-1]), below[-1]])
        readings = self.node(top, "div", "", top, self.times(below)), self.times([tight, *below[1:]])
        return self.node(
            top,
            "either",
            "all that follows the slash divides|only the first factor after the slash divides",
            *readings,
        )

    def _slashed_derivative(self, top: Node, below: list[Node]) -> Node | None:
        """dK/dr, which would otherwise lose its d to cancellation."""
        if self.plain:
            pair = [
                re.fullmatch(r"d(\w+)", node.name) if node.kind == "name" else None
                for node in (top, below[0])
            ]
            if not (pair[0] and pair[1]) or self.is_taken(below[0].name):
                return None
            body, variable = (
                Node("name", each[1], start=top.start, end=below[0].end) for each in (pair[0], pair[1])
            )
            return self.node(top, "derivative", "", body, variable, Node("number", "1"))
        above = top.args if top.kind == "mul" and not top.value else ()
        signs = {node.name for node in (*above[:1], below[0]) if node.kind == "name"}
        if (
            not above
            or len(below) != 2
            or below[1].kind != "name"
            or signs not in ({"d"}, {r"\partial"})
            or above[0] != below[0]
        ):
            return None
        return self.node(top, "derivative", "", self.times(list(above[1:])), below[1], Node("number", "1"))

    def power(self) -> Node:
        with self.nested():
            value = self.atom()
            while (longer := self.suffixed(value)) is not None:
                value = longer
            return value

    def raised(self, base: Node) -> Node:
        """After ^."""
        exponent = self._signed() if self.plain else self.argument()
        if not self.plain and self.at("^"):
            raise self.refuse("It is unclear what this ^ applies to. Add brackets.")
        return self.node(base, "pow", "", base, exponent, label="plain" if self.plain else "")
