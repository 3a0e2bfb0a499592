"""The names that a manuscript has defined so far."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from symlevy.manuscript.files import Place
from symlevy.syntax.tree import Node
from symlevy.verifier.meaning.context import Context, Definition
from symlevy.verifier.meaning.survey import RANDOM_KINDS, letter_of, names_in
from symlevy.verifier.reading import head_of

Key = tuple[str, int]
_RESERVED = ("e", "pi", r"\mathrm{e}", r"\mathrm{i}", r"\partial")
_EQUAL = ("=", ":=", "=:")


@dataclass(frozen=True)
class Entry:
    definition: Definition
    place: Place
    scope: int
    lasting: bool  # whether the manuscript gives the name no other meaning
    random: bool  # whether it may be a random variable

    @property
    def is_passing(self) -> bool:
        """Whether a later step is unlikely to rest on it: a value of a running letter, or a long-run
        average.
        """
        own = self.definition
        running = not own.parameters and own.name in tuple("ijklmnstxy")
        return running or any(node.kind == "limit" for node in own.bodies[0].walk())


def is_drawn(node: Node) -> bool:
    """Whether a formula has a capital letter that no E or P takes in."""
    if node.kind in RANDOM_KINDS:
        return False
    return (node.kind == "name" and letter_of(node.value)[:1].isupper()) or any(map(is_drawn, node.args))


@dataclass(frozen=True)
class Equation:
    """A chain that could define `key`, by its first step or, if it is `turned`, by its last."""

    key: Key
    definition: Definition
    marked: bool  # by := or ≡
    turned: bool

    def restricted(self, conditions: Iterable[Node]) -> "Equation":
        """A function that is given on a range has no value outside it."""
        own = self.definition
        tests = [
            test
            for test in conditions
            if test.kind == "relation" and set(test.value) <= {"<", "<=", ">", ">=", "!="}
            if names_in(test) & set(own.parameters)
        ]
        bodies = tuple(Node("cases", "", (body, Node("and", "", tuple(tests)))) for body in own.bodies)
        return replace(self, definition=replace(own, bodies=bodies)) if tests else self


def equation_of(chain: Node, context: Context, known: Iterable[Key]) -> Equation | None:
    """`context` has the names of the notes, which nothing in the manuscript redefines."""
    options = []
    for turned in (False, True):
        signs, sides = (chain.value[::-1], chain.args[::-1]) if turned else (chain.value, chain.args)
        count = next((i for i, sign in enumerate(signs) if sign not in _EQUAL), len(signs))
        head = head_of(sides[0], sides[1]) if count and (signs[0] != "=" or not turned) else None
        if head is None or head[0] in _RESERVED or context.is_taken(head[0]):
            continue
        name, parameters, indices = head

        def mentions(body: Node, name: str = name) -> bool:
            return any(
                n.kind == "name" and name in (n.name, f"{n.value}_" * bool(n.args)) for n in body.walk()
            )

        # As λ_α in f(α), a subscript may hide how the body depends on an argument.
        labels = {node.label for node in sides[1].walk() if node.kind == "name"} - set("ijklmnt")
        if labels & set(parameters[indices:]):
            continue
        if not mentions(sides[1]) and (turned or signs[0] != "=:"):
            bodies = [body for body in dict.fromkeys((sides[1], sides[count])) if not mentions(body)]
            definition = Definition(name, parameters, tuple(bodies), indices)
            options.append(Equation((name, len(parameters)), definition, signs[0] != "=", turned))
    return min(options, key=lambda each: (not each.marked, each.key in known), default=None)


class Glossary:
    def __init__(self) -> None:
        self.entries: dict[Key, Entry] = {}

    def enter(self, equation: Equation, firm: bool, entry: Entry) -> None:
        """A name that is given again with a plain = may mean either thing from then on."""
        new, old = replace(equation.definition, firm=firm), self.entries.get(equation.key)
        if old and not equation.marked:
            before = old.definition
            alike = (before.parameters, before.indices) == (new.parameters, new.indices)
            bodies = tuple(dict.fromkeys((before.bodies[0], new.bodies[-1]))) if alike else new.bodies
            new = replace(
                new, bodies=bodies, firm=firm and alike and before.firm and old.scope == entry.scope
            )
            entry = replace(entry, place=old.place) if alike else entry
        self.entries = self.entries | {
            equation.key: replace(entry, definition=new)
        }  # steps keep the earlier table
