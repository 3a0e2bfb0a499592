"""How a claim uses each name: as a function, a sequence, a random variable or a whole number."""

import re
from collections import defaultdict
from collections.abc import Iterable

from symlevy.syntax.tree import Node
from symlevy.verifier.meaning.context import Context

RANDOM_KINDS = ("mean", "chance", "variance", "covariance")
BINDERS = ("sum", "product", "integral", "limit")
_CONSTANTS = tuple("CDKLM")  # by custom, if the claim also has them outside any mean
_RANDOM_GREEK = ("tau", "xi", "zeta", "eta", "chi", "epsilon", "varepsilon")


def letter_of(name: str) -> str:
    """Without accent, font and star."""
    return re.sub(r"\\(?:tilde|bar|hat|check|underline|math[a-z]+)|[\\{}]|\^.*", "", name)


def is_plain(group: Node) -> bool:
    """Whether brackets hold something that would need none in a product."""
    inner = group.bare
    return inner.kind not in ("add", "neg", "div", "either") and not (
        inner.kind == "mul" and any(x.kind in ("div", "group") for x in inner.args)
    )


def names_in(node: Node) -> set[str]:
    return {each.name for each in node.walk() if each.kind == "name"}


def _outside_means(node: Node) -> set[str]:
    if node.kind == "name" or node.kind in RANDOM_KINDS:
        return {node.name} if node.kind == "name" else set()
    return {name for arg in node.args for name in _outside_means(arg)}


class Survey:
    def __init__(self, trees: Iterable[Node], context: Context) -> None:
        self.context = context
        self.bare: set[str] = set()  # names that stand with no bracket after them
        self.applied: set[str] = set()  # names that stand before plain arguments, or several
        self.bound: set[str] = set()
        self.whole: set[str] = set()
        self.random: set[str] = set()
        self.sequences: set[str] = set()
        self._indices: dict[str, list[Node]] = defaultdict(list)
        self._means: list[Node] = []
        waiting, seen = list(trees), set()
        self.trees, own = list(waiting), set(map(id, waiting))
        while waiting:
            tree = waiting.pop()
            self._visit(tree, own=id(tree) in own)
            used = {
                each
                for node in tree.walk()
                if node.kind == "name"
                for each in (node.name, node.value, f"{node.value}_")
            }
            for key, definition in context.definitions.items():
                if key[0] in used and key not in seen:
                    seen.add(key)
                    self.bound.update(definition.parameters[: definition.indices])
                    waiting += definition.bodies
        for base, indices in self._indices.items():
            if any(self._varies(index) for index in indices):
                self.sequences.add(base)
        self._outside = {name for tree in self.trees for name in _outside_means(tree)}
        for mean in self._means:
            self._find_random(mean)

    def _varies(self, index: Node) -> bool:
        if index.kind == "name":
            return index.name in self.bound or (
                index.name in self.bare and not index.name.isupper() and index.name in "ijklmnt"
            )
        return (
            index.kind in ("add", "neg", "call")
            or (any(name in self.bound for name in names_in(index)) and index.kind != "mul")
            or (index.kind == "mul" and index.args[0].kind == "number")
        )

    def _visit(self, node: Node, own: bool, raised: bool = False) -> None:
        args = node.args
        if node.kind == "name":
            self.bare.add(node.name)
            self._indices[node.value] += node.args
            self.bare.update(name for index in node.args if index.kind == "add" for name in names_in(index))
            return
        if node.kind == "call" and args[0].kind in ("name", "prime"):
            head = args[0] if args[0].kind == "name" else args[0].args[0]
            if (
                len(args[1].args) > 1
                or args[0].kind == "prime"
                or (is_plain(args[1]) and not (raised and args[1].bare.kind not in ("name", "number")))
            ):
                self.applied.add(head.name)
            self._indices[head.value] += head.args
            args = args[1:]
        elif node.kind in BINDERS:
            self.bound.add(args[0].name)
        elif node.kind in RANDOM_KINDS:
            self._means.append(node)
        if own and (node.kind == "function" and node.value in ("factorial", "binomial")):
            self._count(
                *(args[1:] if node.value == "binomial" and args[0].bare.kind in ("neg", "div") else args)
            )
        elif (
            own
            and node.kind == "pow"
            and args[0].bare.kind == "neg"
            and args[0].bare.args[0].kind == "number"
        ):
            self._count(args[1])
        elif node.kind in ("sum", "product"):
            self._count(*args[1:3])
        for arg in args:
            self._visit(
                arg,
                own,
                node.kind in ("pow", "plus", "function")
                and arg is args[0]
                and node.value in ("", "factorial"),
            )

    def _count(self, *nodes: Node) -> None:
        """Names that are whole if these sums of names and numbers are."""
        for node in (each.bare for each in nodes):
            if node.kind == "name":
                self.whole.add(node.name)
            elif node.kind in ("add", "neg"):
                self._count(*node.args)

    def _find_random(self, mean: Node) -> None:
        """By custom, capital letters. A mean with none is of its one Greek letter, or of its first name."""
        context, heads = self.context, {id(node.args[0]) for node in mean.walk() if node.kind == "call"}
        names = [
            node
            for node in mean.walk()
            if node.kind == "name" and node.name not in (*self.bound, "e", "pi", r"\mathrm{e}", "Gamma")
        ]
        indices = {id(each) for node in names for index in node.args for each in index.walk()}
        names = [node for node in names if id(node) not in indices]
        if not names:
            return
        declared = [
            n
            for n in names
            if n.name in context.random or (context.quantities and n.name in context.variables)
        ]
        free = [
            n
            for n in names
            if n not in declared
            and not context.is_taken(n.name)
            and (f"{n.value}_", len(n.args)) not in context.definitions
        ]
        capitals = [n for n in free if len(letter_of(n.value)) == 1 and letter_of(n.value).isupper()]
        constants = [n for n in capitals if n.value in _CONSTANTS and n.name in self._outside]
        capitals = [n for n in capitals if n not in constants] or capitals
        values = [n for n in capitals if id(n) not in heads or n.name not in self.applied]
        processes = [n for n in capitals if n not in values and not (values or declared)]
        found = [*values, *(processes or [n for n in capitals if n not in values and n.value not in "FGH"])]
        if not (
            found
            or declared
            or (
                len(free) < len(names)
                and any(context.is_taken(n.name) and n.name not in context.parameters() for n in names)
            )
        ):
            found = [n for n in free if letter_of(n.value) in _RANDOM_GREEK][:1] or (
                free[-1:] if len({n.name for n in free}) == 1 or context.manuscript else free
            )
        self.random.update(node.name for node in found)
        self.random.update(f"{node.value}_" for node in found if node.value in self.sequences)
