"""All that a statement is read against. It pickles, so that a claim can be checked in another process."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from symlevy.laws.base import Law
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.syntax.tree import Node

# The model's random variables, and the quantities, under the names that a claim has for them.
VARIABLES = {"V": "V", "N": "N", "tau": "tau", "R": "R", "W": "W"}
_TILDES = {"Z": "lst_off", "Y": "lst_on", "W": "lst"}
VARIABLES |= {rf"\tilde{{{letter}}}{mark}": letter for letter in _TILDES for mark in ("", r"^\tau")}
ALIASES = {spelling: name for name, each in QUANTITIES.items() for spelling in (name, *each.spellings)}
ALIASES |= {rf"\tilde{{{letter}}}{mark}": name for letter, name in _TILDES.items() for mark in ("", r"^\tau")}
ALIASES |= {"lambda^*": "lambda_max", "psi": "psi"}


@dataclass(frozen=True)
class Definition:
    """A sequence has `indices` among its parameters, first.

    Later `bodies` are other forms that it was given.
    """

    name: str
    parameters: tuple[str, ...]
    bodies: tuple[Node, ...]
    indices: int = 0
    firm: bool = True  # whether it is sure to hold wherever it is used


@dataclass(frozen=True)
class Context:
    """In a `manuscript` the model's names are only those that are listed, and prose may say more than we
    know.
    """

    quantities: Quantities | None = None
    definitions: Mapping[tuple[str, int], Definition] = field(default_factory=dict)
    random: Mapping[str, Law | None] = field(default_factory=dict)  # None for an unknown law
    aliases: Mapping[str, str] = field(default_factory=lambda: ALIASES)
    phrases: Mapping[Node, str] = field(default_factory=dict)  # such as E[W], for a quantity
    variables: Mapping[str, str] = field(default_factory=lambda: VARIABLES)
    manuscript: bool = False
    functions: frozenset[str] = frozenset()  # names that the rest of a document applies to plain arguments
    constants: frozenset[str] = frozenset()  # and those that it uses with no argument

    def parameters(self) -> Mapping[str, object]:
        """The model's own names, with their values."""
        if self.quantities is None:
            return {}
        names, least = dict(self.quantities.built.names), self.quantities.problem.r_min
        if self.manuscript:
            stated = self.quantities.settings.stated_names
            return {name: value for name, value in names.items() if name in stated or self.aliases}
        return names if least is None else {"r_min": least, **names}

    def quantity(self, name: str) -> str | None:
        return self.aliases.get(name) or None if self.quantities else None

    def is_taken(self, name: str) -> bool:
        defined = any(key == name for key, _ in self.definitions)
        return (
            defined
            or name in self.random
            or name in self.parameters()
            or bool(self.quantities and name in self.aliases)
        )


def phrase(node: Node) -> Node:
    """A tree without the brackets and spellings that do not change what it means."""
    node = node.bare
    return Node(
        node.kind,
        "" if node.value == "bare" else node.value,
        tuple(map(phrase, node.args)),
        "" if node.kind in ("div", "pow") else node.label,
    )
