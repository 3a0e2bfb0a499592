"""Small changes to a step: a sign, a number, an exponent, a factor or a symbol."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from symlevy.manuscript.fingerprint import replaced
from symlevy.syntax.names import latex_name
from symlevy.syntax.tree import Node
from symlevy.verifier.meaning.context import phrase

_COSTLY = (
    "sum",
    "product",
    "integral",
    "limit",
    "derivative",
    "at",
    "mean",
    "chance",
    "variance",
    "covariance",
)
_REVERSED = {"<": ">", "<=": r"\ge", ">": "<", ">=": r"\le"}
_MAX_NAMES = 12


class Edit(NamedTuple):
    """`text` takes the place of `old`, and then reads as `new`. Lower ranks are tried first."""

    rank: int
    old: Node
    new: Node
    text: str

    @property
    def is_slight(self) -> bool:
        """Whether it changes one sign, or one number by 1."""
        numbers = (
            self.old.kind == self.new.kind == "number"
            and abs(Decimal(self.old.value) - Decimal(self.new.value)) == 1
        )
        return (
            numbers
            or self.new in self.old.args[: self.old.kind == "neg"]
            or (self.new.kind == "neg" and self.new.start > 0)
        )


def _number(value: object) -> Node:
    return Node("number", str(value))


class _Editor:
    def __init__(self, text: str, names: list[Node]) -> None:
        self._text, self._names = text, names[:_MAX_NAMES]

    def _source(self, node: Node) -> str:
        return self._text[node.start : node.end]

    def _spelt(self, name: Node) -> str:
        return latex_name(name.name)

    def _placed(self, old: Node, text: str) -> str:
        """In braces where LaTeX would take only its first character."""
        before = self._text[: old.start].rstrip()
        bare = before.endswith(("^", "_", "frac", "sqrt")) or (
            before[-6:-1].endswith("frac") and before[-1] != "{"
        )
        return f"{{{text}}}" if bare and len(text) > 1 else f" {text} " if not text[-1].isdigit() else text

    def of_number(self, node: Node, in_limit: bool) -> Iterator[Edit]:
        n = Decimal(node.value)
        near = (
            n + 1,
            n - 1,
            2 * n,
            n / 2,
            n + 2,
            n - 2,
            n * 10,
            n / 10,
            n * 3,
            n / 3,
            *map(Decimal, range(13)),
        )
        for i, value in enumerate(dict.fromkeys(near)):
            if (
                value != n
                and (value > 0 or (value == 0 and in_limit))
                and (value % 1 == 0 or (n % 1 and value * 1000 % 1 == 0))
            ):
                shown = f"{value.normalize():f}"
                yield Edit(1 if i < 4 else 4, node, _number(shown), self._placed(node, shown))

    def of_name(self, node: Node) -> Iterator[Edit]:
        for other in self._names:
            if other.name != node.name and node.name != "e":
                yield Edit(3, node, other, self._placed(node, self._spelt(other)))

    def of_term(self, node: Node, first: bool) -> Iterator[Edit]:
        """A term of a sum, or all that a side, a bracket or an exponent holds."""
        source, inner = self._source(node), node.args[0] if node.kind == "neg" else node
        if node.kind == "neg":
            yield Edit(0, node, inner, self._placed(node, ("" if first else "+ ") + self._source(inner)))
        elif first:
            yield Edit(2, node, Node("neg", "", (node,)), self._placed(node, f"-{source}"))
        elif (sign := self._text.rfind("+", 0, node.start)) >= 0:
            yield Edit(0, node, Node("neg", "", (node,), start=sign), f"- {source}")
        source = self._source(inner)
        for factor in (*map(_number, (2, 3, 4)), *self._names):
            spelt = self._spelt(factor) if factor.kind == "name" else factor.value
            joint = (
                r" \cdot "
                if source[:1].isdigit() or source[:1] == "(" or source.startswith(r"\left")
                else " "
            )
            yield Edit(
                5, inner, Node("mul", "*", (factor, inner)), self._placed(inner, f"{spelt}{joint}{source}")
            )
            if inner.kind != "div" and phrase(inner) != phrase(factor):
                yield Edit(
                    6,
                    inner,
                    Node("div", "", (inner, factor)),
                    self._placed(inner, rf"\frac{{{source}}}{{{spelt}}}"),
                )

    def of_factors(self, node: Node) -> Iterator[Edit]:
        for factor in node.args if not node.value else ():
            others = tuple(each for each in node.args if each is not factor)
            text = self._text[node.start : factor.start] + " " + self._text[factor.end : node.end]
            if factor.end > factor.start and not any(each.kind in _COSTLY for each in factor.walk()):
                yield Edit(4, node, replace(node, args=others), text)

    def edits(self, node: Node, whole: bool, raised: bool = False) -> Iterator[Edit]:
        """`whole` if the node is no part of a sum, a product or a power."""
        if node.kind == "pow" and node.args[1].bare.kind == "name" and node.args[1].bare.name.isupper():
            return  # likely a label, as in p^M
        if node.end > node.start:
            if node.kind == "add":
                yield from (edit for i, term in enumerate(node.args) for edit in self.of_term(term, i == 0))
            elif whole and node.kind != "group" and not node.is_logical:
                yield from self.of_term(node, True)
            yield from self.of_number(node, whole and raised) if node.kind == "number" else ()
            yield from self.of_name(node) if node.kind == "name" else ()
            yield from self.of_factors(node) if node.kind == "mul" else ()
            if node.kind == "pow":
                yield Edit(2, node, node.args[0], f" {self._source(node.args[0])} ")
            elif node.kind in ("name", "call") or (node.kind == "group" and node.value != "{}"):
                for n in (2, 3) if not raised else ():
                    power = Node("pow", "", (node, _number(n)))
                    yield Edit(2 * n - 2, node, power, self._placed(node, f"{self._source(node)}^{n}"))
        for i, arg in enumerate(node.args if node.kind not in ("name", "opaque") else ()):
            if node.kind in ("sum", "product", "integral", "limit") and i == 0:
                continue
            alone = node.kind in ("group", "relation", "function", *_COSTLY) or (
                node.kind == "pow" and i == 1
            )
            for edit in self.edits(
                arg,
                alone,
                (node.kind in ("pow", "call") and i == 0) or (node.kind in ("sum", "integral") and i == 1),
            ):
                yield edit._replace(rank=edit.rank + 10 * (node.kind in _COSTLY))


def edits(step: Node, text: str, names: list[Node]) -> list[Edit]:
    """Of an equation, the likeliest first, and the right side before the left."""
    editor = _Editor(text, names)
    found = [
        edit._replace(rank=2 * edit.rank + 5 * side)
        for side, node in enumerate(step.args[::-1])
        for edit in editor.edits(node, True)
    ]
    return sorted(found, key=lambda edit: edit.rank)


def echoed(step: Node, found: list[Edit]) -> list[Edit]:
    """The edits after which a part of one side stands in the other too, the longest part first."""
    parts = [{phrase(node) for node in side.walk()} for side in step.args]

    def gain(edit: Edit) -> int:
        i = int(edit.old.start >= step.args[1].start)
        around = [x for x in step.args[i].walk() if x.start <= edit.old.start and edit.old.end <= x.end]
        if any(phrase(x) in parts[1 - i] for x in around if x is not edit.old and len([*x.walk()]) > 4):
            return 0
        changed = (phrase(replaced(x, edit.old, edit.new)) for x in around)
        return max((len([*x.walk()]) for x in changed if x in parts[1 - i]), default=0)

    gains = [(gain(edit), edit) for edit in found if edit.is_slight]
    return [edit for size, edit in sorted(gains, key=lambda pair: -pair[0]) if size > 2]


def edited(step: Node, text: str, edit: Edit) -> str:
    start = edit.new.start if edit.new.kind == "neg" and edit.new.start else edit.old.start
    return text[step.start : start] + edit.text + text[edit.old.end : step.end]


def reversed_text(step: Node, text: str) -> str | None:
    """An inequality the other way round."""
    left, right = (text[side.start : side.end] for side in step.args)
    return f"{left} {_REVERSED[step.value[0]]} {right}" if step.value[0] in _REVERSED else None
