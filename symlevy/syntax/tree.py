"""The tree of a statement, as it was written.

Plain text and LaTeX give the same one, and nothing is simplified.

number, name, infinity, dots          leaves. A name's `args` are its subscripts, and `label` their text
add, neg, mul, div, pow               `mul` has the value "*" if a sign was written, and else ""
group                                 brackets, which are its value, around items
call                                  (head, group). It may turn out to be a product
function                              one that is known by name: exp, floor, Max, …
plus, prime, right                    x⁺; f′, with their number as the value; D⁺f
sum, product, integral                (variable, from, to, body)
limit                                 (variable, point, body), and the side as the value
derivative                            (body, variable, order, variable, order, …)
at                                    (body, variable, to[, from])
mean, chance, variance, covariance    of items, the last of which may be `given`
indicator, cases, order               1{…}; (value, condition, …); O and o
relation, and, or, not, implies, iff  a relation is a chain, with its signs as the value
either                                two readings of one piece of text
opaque                                something that is read, and that symlevy has no meaning for
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

USUAL = "as usual, "  # starts a reading that is in doubt only if the claim is not proved under it


@dataclass(frozen=True)
class Node:
    kind: str
    value: Any = ""
    args: tuple["Node", ...] = ()
    label: str = ""
    start: int = field(default=0, compare=False)
    end: int = field(default=0, compare=False)
    marks: tuple[int, ...] = field(default=(), compare=False)  # where the signs of a chain stand

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.value, self.args, self.label))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.kind, self.value, self.args, self.label, self.start, self.end, self.marks)

    @property
    def name(self) -> str:
        """Of a name, with its subscript."""
        return f"{self.value}_{self.label}" if self.label else str(self.value)

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def bare(self) -> "Node":
        """Without brackets that only group."""
        single = self.kind == "group" and len(self.args) == 1 and self.value in ("()", "[]", "{}", r"\{\}")
        return self.args[0].bare if single else self

    @property
    def is_logical(self) -> bool:
        return self.bare.kind in ("relation", "and", "or", "not", "implies", "iff", "true")


def steps(chain: Node) -> Iterator[Node]:
    """The single relations of a < b ≤ c."""
    for i, sign in enumerate(chain.value):
        left, right = chain.args[i : i + 2]
        yield Node("relation", (sign,), (left, right), "", left.start, right.end, chain.marks[i : i + 1])
