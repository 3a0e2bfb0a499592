"""Claims written as text, alone or in a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.core.files import read_toml
from symlevy.errors import InputError, shorten, unknown
from symlevy.quantities.catalogue import Quantities
from symlevy.spec.modelfile import check_format, read_settings
from symlevy.syntax import plain
from symlevy.verifier.claim import Claim
from symlevy.verifier.decide import Content
from symlevy.verifier.scope import ClaimScope, read_any

_KEYS = ("claim", "id", "equation", "about", "where", "correction", "model", "set")
_FILE_KEYS = ("title", "model", "set", "definitions", "claim")


def _read(text: str, where: list[str], scope: ClaimScope) -> Content:
    values, conditions = read_any(text, scope)
    relations = [part for value in values for part in (value.args if isinstance(value, sp.And) else [value])]
    if not all(isinstance(each, sp.Rel) for each in relations):
        raise InputError(
            f"{shorten(text)!r} is not an equation or an inequality. Write one, such as A(lambda) >= 0."
        )
    for each in where:
        stated, more = read_any(each, scope, listed=True)
        if not all(map(plain.is_condition, stated)):
            raise InputError(f"{shorten(each)!r} is not a condition. Write one, such as lambda < 1/2.")
        conditions += [*stated, *more]
    conditions = [part for each in conditions for part in (each.args if isinstance(each, sp.And) else [each])]
    ends = [
        end for total in sp.Tuple(*relations).atoms(sp.Sum) for limit in total.limits for end in limit[1:]
    ]
    counted = {
        x
        for end in ends
        if not end.is_integer
        for x in end.free_symbols
        if not (x.is_integer or end.has(sp.floor, sp.ceiling))
    }
    return relations, conditions + [sp.Eq(x, sp.floor(x), evaluate=False) for x in sp.ordered(counted)]


def read_claim(
    text: Any, where: Any, quantities: Quantities | None, definitions: Mapping[str, Any] | None = None
) -> Claim:
    conditions = [where] if isinstance(where, str) else where
    if not (
        isinstance(conditions, list | tuple) and all(isinstance(each, str) for each in (text, *conditions))
    ):
        raise InputError("A claim and its conditions are given as text, as in 'A(lambda) >= 0'.")
    if re.search(
        r"[\a\b\f\v]|\r(ho|ight)|\t(heta|au|ilde|imes|ext|frac)|\n(u|e|eq)\b", "".join([text, *conditions])
    ):
        raise InputError(
            "A backslash was taken for an escape. Put LaTeX in r'…' in Python, and in '…' in TOML."
        )
    echo = ClaimScope(quantities, definitions or {}, echo=True)
    shown, stated = _read(text, list(conditions), echo)

    def content() -> Content:  # run under the time limit, since it derives the quantities
        scope = ClaimScope(quantities, definitions or {}, echo=False)
        relations, given = _read(text, list(conditions), scope)
        symbols = sp.Tuple(*relations, *given).free_symbols
        general = [c for c in quantities.conditions if c.free_symbols <= symbols] if quantities else []
        return relations, list(dict.fromkeys([*scope.conditions, *general, *given]))

    claim = Claim(shown[0].lhs, shown[0].rel_op, shown[0].rhs, where=stated)
    claim._shown, claim._content, claim._warnings = shown, content, echo.remarks()
    if "\\" not in text and re.search(r"\bEV\s*(\^|\*\*)\s*2", text):
        claim._warnings.append("EV^2 is read as the square of EV. The second moment is EV2.")
    return claim


def _table(value: Any, what: str, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} is {shorten(value)}. Give a table.")
    for key in value.keys() - set(keys or value):
        raise unknown(f"key in {what}", key, keys or ())
    return value


def read_claims(path: Path) -> tuple[str, list[Claim]]:
    """The title and the claims of a file. All of it is read before any claim is checked."""
    table = read_toml(path)
    check_format(table, path)
    _table(table, path.name, _FILE_KEYS)
    definitions, entries = _table(table.get("definitions", {}), "definitions"), table.get("claim")
    if not isinstance(entries, list) or not entries:
        raise InputError(f"{path} has no claims. Start each with a line [[claim]], then claim = '…'.")
    models: dict[str, Quantities] = {}

    def one(entry: dict[str, Any]) -> Claim:
        source = entry.get("model", table.get("model"))
        inherited = {} if "model" in entry else _table(table.get("set", {}), "set")
        changes = inherited | _table(entry.get("set", {}), "set")
        if "claim" not in entry or (changes and source is None):
            raise InputError("It needs claim = '…', and a model if it has `set`.")
        if source is not None and (key := str((source, changes))) not in models:
            models[key] = Quantities(read_settings(str(source), path.parent).changed(changes))
        quantities = None if source is None else models[key]
        claim = read_claim(entry["claim"], entry.get("where", []), quantities, definitions)
        if "correction" in entry:
            claim.correction = read_claim(
                entry["correction"], entry.get("where", []), quantities, definitions
            )
        claim.equation, claim.about = (
            str(entry[key]) if key in entry else None for key in ("equation", "about")
        )
        return claim

    claims = []
    for number, entry in enumerate(entries, 1):
        try:
            claims.append(one(_table(entry, "the claim", _KEYS)))
        except InputError as error:
            raise InputError(f"{path.name}, claim {number}: {error}") from None
        claims[-1].id = str(entry.get("id", f"{path.stem}-{number}"))
    return str(table.get("title", f"Claims in {path.name}")), claims
