"""A file of notes: what a manuscript's prose says, and its formulas do not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from symlevy.core.files import read_toml
from symlevy.errors import InputError, shorten
from symlevy.manuscript.displays import Math
from symlevy.spec.modelfile import check_format
from symlevy.syntax.tree import Node
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.reading import (
    Models,
    check_text,
    read_conditions,
    read_formula,
    table_of,
    with_definitions,
    with_names,
    with_random,
)

_TABLES = ("set", "definitions", "random", "names")
_KEYS = ("model", "where", "free", *_TABLES)


@dataclass(frozen=True)
class Setting:
    """What the notes say of one equation."""

    context: Context = Context(aliases={}, variables={}, manuscript=True)  # noqa: RUF009
    facts: tuple[Node, ...] = ()
    free: frozenset[str] = frozenset()
    skip: str | None = None

    @property
    def speaks(self) -> bool:
        """Whether the notes settle any name, and so answer for the hypotheses of the prose."""
        return bool(self.free or self.context.quantities or self.context.random)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list) else [value]


def _free(written: Any) -> Iterator[str]:
    check_text(written)
    node = read_formula(written, Context())
    node = node.args[0] if node.kind == "call" else node
    if node.kind != "name":
        raise InputError(f"free has {shorten(written)!r}. Give one name in each pair of quotes.")
    yield from (node.name, f"{node.value}_")[: 1 + bool(node.args)]


def _setting(table: dict[str, Any], models: Models) -> Setting:
    context = Context(models(table.get("model"), table["set"]), manuscript=True)
    context = with_definitions(
        with_random(with_names(context, table["names"]), table["random"]), table["definitions"]
    )
    free = frozenset(name for each in table["free"] for name in _free(each))
    skip = str(table["skip"]) if table.get("skip") else None
    return Setting(context, tuple(read_conditions(table["where"], context)), free, skip)


def _merged(outer: dict[str, Any], inner: dict[str, Any]) -> dict[str, Any]:
    """A part adds to the notes above it. With a model of its own, it starts `set` afresh."""
    outer = {key: value for key, value in outer.items() if key != "set" or "model" not in inner}
    tables = {key: outer.get(key, {}) | table_of(inner.get(key, {}), key) for key in _TABLES}
    lists = {key: [*outer.get(key, []), *_listed(inner.get(key, []))] for key in ("where", "free")}
    return outer | inner | tables | lists


def _extents(maths: list[Math]) -> dict[str, tuple[int, int]]:
    """For each number and label, its row and the unnumbered rows that go with it."""
    found: dict[str, tuple[int, int]] = {}
    for math in maths:
        start, marked = math.start, [row for row in math.rows if row.number or row.label]
        for row in marked:
            end, stem = (
                math.end if row is marked[-1] else row.end,
                re.sub(r"(?<=[0-9])[a-z]$", "", row.number or ""),
            )
            for key in filter(None, {row.number, row.label, math.group, stem}):
                found[key] = (found[key][0] if key in found and key in (math.group, stem) else start, end)
            start = end
    return found


def _spans(equations: Any, extents: dict[str, tuple[int, int]]) -> Iterator[tuple[int, int]]:
    for whole in map(str, _listed(equations)):
        for item in [whole] if whole in extents else (each.strip().strip("()") for each in whole.split(",")):
            cuts = [
                (item[: dash.start()], item[dash.end() :]) for dash in re.finditer(r"\)?\s*[-–]+\s*\(?", item)
            ]
            ends = next((pair for pair in [(item, item), *cuts] if set(pair) <= extents.keys()), None)
            if ends is None or extents[ends[0]][0] > extents[ends[1]][0]:
                raise InputError(
                    f"The manuscript has no equations {shorten(item)!r}. Give numbers as LaTeX prints "
                    "them, or "
                    'labels, as in "3-5, eq:main".'
                )
            yield extents[ends[0]][0], extents[ends[1]][1]


@dataclass
class Notes:
    common: Setting = field(default_factory=Setting)
    parts: list[tuple[list[tuple[int, int]], Setting]] = field(default_factory=list)

    def at(self, position: int) -> Setting:
        """The last part that covers a place counts."""
        covering = (each for spans, each in reversed(self.parts) if any(a <= position < b for a, b in spans))
        return next(covering, self.common)


def read_notes(path: Path, maths: list[Math]) -> Notes:
    table, models, place = read_toml(path), Models(path.parent), path.name
    check_format(table, path)
    try:
        entries = _listed(table_of(table, "the notes", (*_KEYS, "part", "title")).pop("part", []))
        common, extents = _merged({}, table), _extents(maths)
        notes = Notes(_setting(common, models))
        for number, entry in enumerate(entries, 1):
            place = f"{path.name}, part {number}"
            if "equations" not in table_of(entry, "the part", (*_KEYS, "equations", "skip")):
                raise InputError('It needs equations = "…", with numbers or labels.')
            notes.parts.append(
                (list(_spans(entry["equations"], extents)), _setting(_merged(common, entry), models))
            )
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return notes
