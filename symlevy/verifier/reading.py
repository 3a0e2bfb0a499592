"""Claims written as text, alone or in a file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from symlevy.core.files import read_toml
from symlevy.errors import InputError, shorten, unknown
from symlevy.laws.base import Law
from symlevy.quantities.catalogue import Quantities
from symlevy.spec.modelfile import check_format, read_settings, settings_in
from symlevy.spec.settings import Settings
from symlevy.syntax.names import canonical
from symlevy.syntax.statements import is_range, read
from symlevy.syntax.tree import Node, steps
from symlevy.verifier.claim import Claim, Unreadable
from symlevy.verifier.judge import judge_all
from symlevy.verifier.meaning.context import ALIASES, Context, Definition, phrase
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.meaning.survey import names_in

_KEYS = ("claim", "id", "equation", "about", "where", "correction", "model", "set")
_ROLES = ("V", "N", "R", "W", "tau", "S")  # the model's random variables. S is the size of a job
_FILE_KEYS = ("title", "model", "set", "definitions", "random", "claim")


def check_text(*texts: Any) -> None:
    if not all(isinstance(each, str) for each in texts):
        raise InputError("A claim and its conditions are given as text, as in 'A(lambda) >= 0'.")
    if re.search(r"[\a\b\f\v]|\r(ho|ight)|\t(heta|au|ilde|imes|ext|frac)|\n(u|e|eq)\b", " ".join(texts)):
        raise InputError(
            "A backslash was taken for an escape. Put LaTeX in r'…' in Python, and in '…' in TOML."
        )


def parts(tree: Node) -> Iterator[Node]:
    """Of a conjunction."""
    if tree.bare.kind == "and":
        for arg in tree.bare.args:
            yield from parts(arg)
    else:
        yield tree.bare


def read_conditions(where: Any, context: Context, claim: str = "") -> list[Node]:
    texts = [where] if isinstance(where, str) else where
    check_text(*texts if isinstance(texts, list | tuple) else [None])
    found = []
    for each in texts:
        trees = [clause.tree for clause in read(each, context.is_taken, claim) if clause.tree]
        if not all(
            tree.is_logical
            or (tree.kind == "call" and tree.args[0].name in ("Eq", "Ne"))
            or tree.name == "True"
            for tree in trees
        ):
            raise InputError(f"{shorten(each)!r} is not a condition. Write one, such as lambda < 1/2.")
        found += [part for tree in trees for part in parts(tree)]
    return found


def _consequences(
    tree: Node, given: tuple[Node, ...], written: str
) -> Iterator[tuple[Node, tuple[Node, ...]]]:
    """Each single relation that a formula asserts, with its own conditions."""
    for part in parts(tree):
        if part.kind in ("implies", "iff"):
            first, second = part.args
            yield from _consequences(second, (*given, *parts(first)), written)
            yield from _consequences(first, (*given, *parts(second)), written) if part.kind == "iff" else ()
        elif part.kind == "or":
            *others, last = part.args
            yield from _consequences(
                last, (*given, *(Node("not", "", (other,)) for other in others)), written
            )
        elif part.kind == "relation":
            yield from ((step, given) for step in steps(part))
        else:
            raise InputError(
                f"{shorten(written)!r} is not an equation or an inequality. Write one, such as "
                "A(lambda) >= 0."
            )


def _as_conditions(tree: Node, text: str) -> list[Node]:
    """A plain name, as after "for all", says nothing."""
    for part in parts(tree):
        if not (part.is_logical or part.kind == "name"):
            raise InputError(
                f"{shorten(text[part.start : part.end])!r} is not a condition. Write one, such as x < 1."
            )
    return [part for part in parts(tree) if part.is_logical]


def _is_condition(written: str) -> str:
    remedy = r"Put \forall or \text{for} before it, or give it separately."
    return f"Is {shorten(written)!r} a condition? {remedy}"


def statements(text: str, where: Any, context: Context) -> list[Statement]:
    """A condition belongs to its own row.

    On a row of its own, or on the last, it belongs to all that have none.
    """
    claims: list[tuple[int, Node]] = []
    conditions: dict[int, list[Node]] = {}
    doubts: dict[Node, str] = {}
    stated, conditional = read_conditions(where, context, text), False
    clauses = read(text, context.is_taken, where if isinstance(where, str) else " ".join(where))
    if clauses[1:] and all(clause.role != "claim" for clause in clauses):  # "for all x > 0, …"
        clauses[-1].role, clauses[-1].link = "claim", ""
    for clause in clauses:
        tree = clause.tree
        assert tree is not None
        trailing = bool(claims) and clause.separator == "gap" and (clause.link != "and" or conditional)
        defining = tree.kind == "relation" and tree.value == (":=",) and clause is not clauses[-1]
        if defining and tree.args[0].kind != "name":
            raise InputError("A claim cannot define a function. Put it under [definitions] in a claims file.")
        if clause.link in ("implies", "iff") and claims:
            before = [each for number, each in claims if number == claims[-1][0]]
            claims[-len(before) :] = [(clause.row, _linked(before, clause.link, tree))]
        elif conditional := clause.role != "claim" or defining or (trailing and is_range(tree)):
            conditions.setdefault(clause.row, []).extend(_as_conditions(tree, text))
        else:
            if trailing and tree.kind == "relation" and names_in(tree) & names_in(claims[-1][1]):
                doubts[tree] = _is_condition(text[tree.start : tree.end])
                if tree.args[0].kind == "name" and tree.args[0].name in names_in(claims[-1][1]):
                    raise InputError(doubts[tree])
            claims.append((clause.row, tree))
    if not claims:
        raise InputError(f"{shorten(text)!r} has only conditions. Write a claim, such as A(lambda) >= 0.")
    shared = [
        node
        for row, nodes in conditions.items()
        if row not in dict(claims) or list(conditions) == [claims[-1][0]]
        for node in nodes
    ]
    grouped: dict[tuple[tuple[Node, ...], str], list[Node]] = {}
    for row, tree in claims:
        for step, given in _consequences(
            tree, tuple(dict.fromkeys((*stated, *shared, *conditions.get(row, [])))), text
        ):
            grouped.setdefault((given, doubts.get(tree, "")), []).append(step)
    return [Statement(tuple(found), given, context, doubt=doubt) for (given, doubt), found in grouped.items()]


def _linked(before: list[Node], link: str, tree: Node) -> Node:
    """A ⇒ B ⇒ C says that A gives B, and that B gives C."""
    last = before[-1]
    while last.kind == "and" and last.args[-1].kind in ("implies", "iff"):
        last = last.args[-1]
    if last.kind in ("implies", "iff"):
        return Node("and", "", (*before, Node(link, "", (last.args[1], tree))))
    return Node(link, "", (Node("and", "", tuple(before)), tree))


def read_claim(text: Any, where: Any, context: Context) -> Claim:
    check_text(text)
    found = statements(text, where, context)
    echoes = [statement.echo() for statement in found]
    shown = list(dict.fromkeys(relation for relations, _, _ in echoes for relation in relations))
    claim = Claim(shown[0].lhs, shown[0].rel_op, shown[0].rhs, where=echoes[0][1])
    claim.shown, claim.job = shown, partial(judge_all, found)
    if "\\" not in text and re.search(r"\bEV\s*(\^|\*\*)\s*2", text):
        claim.remarks.append("EV^2 is read as the square of EV. The second moment is EV2.")
    return claim


def table_of(value: Any, what: str, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} is {shorten(value)}. Give a table.")
    for key in value.keys() - set(keys or value):
        raise unknown(f"key in {what}", key, keys or ())
    return value


def head_of(node: Node, body: Node | None = None) -> tuple[str, tuple[str, ...], int] | None:
    """(name, parameters, how many of them are subscripts), if a left side is a name or a function of
    plain names.
    """
    name, args = (node.args[0], node.args[1].args) if node.kind == "call" else (node, ())
    if name.kind != "name" or not all(arg.kind == "name" for arg in args) or len(set(args)) < len(args):
        return None
    indices = [
        index.name
        for index in name.args
        if index.kind == "name" and len(index.name) == 1 and index.name.islower()
    ]
    mentioned = body is not None and set(indices) & names_in(body)
    if indices and len(indices) == len(name.args) and mentioned:
        return f"{name.value}_", (*indices, *(arg.name for arg in args)), len(indices)
    return (
        None
        if any(index.kind == "add" for index in name.args)
        else (name.name, tuple(arg.name for arg in args), 0)
    )


def read_formula(text: str, context: Context) -> Node:
    first, *others = read(text, context.is_taken)
    if others or first.tree is None or first.tree.is_logical:
        raise InputError(f"{shorten(text)!r} is not a single formula.")
    return first.tree


def with_definitions(context: Context, definitions: Mapping[str, Any]) -> Context:
    """A definition that cannot be read is an error only for the claims that use it."""
    found = dict(context.definitions)
    heads = {}
    for head, body in definitions.items():
        try:
            node = read_formula(head if "\\" in head else canonical(head), Context())
            if head_of(node) is None or isinstance(body, list | dict | bool):
                raise InputError
        except InputError:
            raise InputError(
                f"Cannot define {shorten(head)!r}. Write m = 'mu*rho', or \"f(x)\" = 'x^2'."
            ) from None
        heads[head] = node
    named = {key for node in heads.values() for key in [head_of(node)] if key}
    taken = replace(
        context,
        definitions={**found, **{(name, len(args)): Definition(name, args, ()) for name, args, _ in named}},
    )
    for head, node in heads.items():
        try:
            check_text(str(definitions[head]))
            body = read_formula(str(definitions[head]), taken)
        except InputError as error:
            body = Node("error", str(error))
        spelt = head_of(node, body)
        assert spelt is not None
        name, parameters, indices = spelt
        found[name, len(parameters)] = Definition(name, parameters, (body,), indices)
    return replace(context, definitions=found)


def with_random(context: Context, laws: Mapping[str, Any]) -> Context:
    settings = context.quantities.settings if context.quantities else Settings({}, {})
    found: dict[str, Law | None] = dict(context.random)
    for name, law in laws.items():
        node = read_formula(name, Context())
        if node.kind != "name" or not isinstance(law, str):
            raise InputError(
                f'Cannot declare {shorten(name)!r} as random. Write S = "Exponential(mu)", or S = "any".'
            )
        found[node.name] = None if law.strip().casefold() == "any" else settings.law(law, name)
    return replace(context, random=found)


def with_names(context: Context, names: dict[str, Any]) -> Context:
    """With the author's own names for the model's quantities and random variables, and no others."""
    aliases, phrases, variables = {}, {}, {"V": "V", "N": "N"} if context.quantities else {}
    for written, meant in names.items():
        check_text(written, meant)
        if meant not in (*ALIASES, *_ROLES):
            raise unknown(f"quantity for {written} in [names]", meant, [*ALIASES, *_ROLES])
        if context.quantities is None:
            raise InputError(
                f'[names] has {shorten(written)}, so the notes need a model. Add model = "FILE".'
            )
        node = read_formula(written, Context())
        node = node.args[0] if node.kind == "call" else node
        if node.kind != "name":
            phrases[phrase(node)] = ALIASES.get(meant, meant)
        elif meant in _ROLES:
            variables[node.name], aliases[node.name] = meant, ""
        else:
            aliases[node.name] = ALIASES[meant]
    return replace(context, aliases=aliases, phrases=phrases, variables=variables)


class Models:
    """The models of one file, each built once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._built = folder, dict[str, Quantities]()

    def _settings(self, source: Any) -> Settings:
        """A file or an example by its name, or a table of a model's keys with a `folder` for its data."""
        if not isinstance(source, dict):
            return read_settings(str(source), self._folder)
        keys = {key: value for key, value in source.items() if key != "folder"}
        return settings_in(keys, self._folder / str(source.get("folder", ".")))

    def __call__(self, source: Any, changes: Mapping[str, Any]) -> Quantities | None:
        if source is None:
            if changes:
                raise InputError("`set` needs a model.")
            return None
        if (key := str((source, changes))) not in self._built:
            self._built[key] = Quantities(self._settings(source).changed(changes))
        return self._built[key]


def read_claims(path: Path) -> tuple[str, list[Claim]]:
    """The title and the claims of a file."""
    table = read_toml(path)
    check_format(table, path)
    table_of(table, path.name, _FILE_KEYS)
    definitions, laws = (table_of(table.get(key, {}), key) for key in ("definitions", "random"))
    entries, models, common = table.get("claim"), Models(path.parent), table_of(table.get("set", {}), "set")
    if not isinstance(entries, list) or not entries:
        raise InputError(f"{path} has no claims. Start each with a line [[claim]], then claim = '…'.")

    def one(entry: dict[str, Any]) -> Claim:
        if "claim" not in entry:
            raise InputError("It needs claim = '…'.")
        changes = ({} if "model" in entry else common) | table_of(entry.get("set", {}), "set")
        context = with_definitions(
            with_random(Context(models(entry.get("model", table.get("model")), changes)), laws), definitions
        )
        claim = read_claim(entry["claim"], entry.get("where", []), context)
        if "correction" in entry:
            claim.correction = read_claim(entry["correction"], entry.get("where", []), context)
        return claim

    claims = []
    for number, entry in enumerate(entries, 1):
        fields = entry if isinstance(entry, dict) else {}
        try:
            claim = one(table_of(entry, "the claim", _KEYS))
        except InputError as error:
            claim = Unreadable(
                str(fields.get("claim", "")), InputError(f"{path.name}, claim {number}: {error}")
            )
        claim.equation, claim.about = (
            str(fields[key]) if key in fields else None for key in ("equation", "about")
        )
        claim.id = str(fields.get("id", f"{path.stem}-{number}"))
        claims.append(claim)
    return str(table.get("title", f"Claims in {path.name}")), claims
