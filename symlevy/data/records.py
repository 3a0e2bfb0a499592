"""The rows of a JSON list, or of JSON Lines."""

import json
import re

from symlevy.data.cells import unmistakable
from symlevy.data.table import Row, Source, cell_text
from symlevy.errors import InputError

_START = re.compile(r'\s*(\{\s*["}]|\[\s*([{\[\]"]|null|NaN|[-0-9][-+0-9.eE]*\s*[,\]]))')
Item = tuple[int, object]  # its line, or its place in the list, and its value


class _RepeatedKey(Exception):
    """A record has two values under one key, of which `json` would keep the last."""


def _record(pairs: list[tuple[str, object]]) -> dict[str, object]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise _RepeatedKey(max(keys, key=keys.count))
    return record


# Numbers stay text, so that no digit is lost.
_decode = json.JSONDecoder(
    parse_float=unmistakable, parse_int=str, parse_constant=str, object_pairs_hook=_record
).decode


def looks_like_json(text: str) -> bool:
    return bool(_START.match(text))


def _lines(text: str, name: str) -> list[Item]:
    items: list[Item] = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                items.append((number, _decode(line)))
        except (ValueError, RecursionError):
            raise InputError(
                f"{name}, row {number} is not a whole JSON value, and the file is not one list either. "
                "Correct it, or save the table as CSV."
            ) from None
    return items


def _items(text: str, name: str) -> list[Item]:
    try:
        whole = _decode(text)
    except (ValueError, RecursionError):
        return _lines(text, name)
    if isinstance(whole, list):
        return list(enumerate(whole, 1))
    if isinstance(whole, dict) and not any(isinstance(value, list | dict) for value in whole.values()):
        return [(1, whole)]  # JSON Lines with one line
    raise _no_table(name)


def _no_table(name: str) -> InputError:
    return InputError(f"{name} looks like JSON, but is no list of numbers or of records. Save it as CSV.")


def _rows(items: list[Item], name: str) -> list[Row]:
    """The header, as row 0, and a row for each item."""
    if all(isinstance(item, str | None) for _, item in items):
        return [(0, ["value"]), *((number, [cell_text(item)]) for number, item in items)]
    records = [(number, item) for number, item in items if isinstance(item, dict)]
    if not records:
        raise _no_table(name)
    if len(records) < len(items):
        odd = next(number for number, item in items if not isinstance(item, dict))
        raise InputError(f"{name}, row {odd} is not a record, as the others are. Correct or remove it.")
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    return [
        (0, keys),
        *((number, [cell_text(record.get(key)) for key in keys]) for number, record in records),
    ]


def open_json(text: str, name: str) -> Source:
    try:
        items = _items(text, name)
    except _RepeatedKey as repeated:
        raise InputError(f"{name} has the key {str(repeated)!r} twice in one record. Rename one.") from None
    return Source(name, iter(_rows(items, name)), keyed=True)
