"""The rows of a user's file: delimited text, a JSON list or a workbook, gzipped or not."""

import csv
import datetime
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symlevy.core.files import decode, read_bytes
from symlevy.data.cells import PLAIN, is_number
from symlevy.errors import InputError, shorten, unknown

MAX_BYTES = 512 * 2**20
HEAD = 200  # rows looked at to find the layout
Column = str | int | None
Row = tuple[int, list[str]]  # its number in the file, and its cells
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Source:
    """`delimiter` is empty where cells cannot run together. `lines` is the text, if it is text."""

    name: str
    rows: Iterator[Row]
    delimiter: str = ""
    lines: tuple[str, ...] = ()


def _has_content(row: list[str]) -> bool:
    comment = row[0].startswith("# ") or row[0] == "#" or (set(row[0]) == {"#"} and not row[1:])
    return bool("".join(row).strip()) and not comment


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows that are not empty or comments."""
    lines = (" ".join(line.split()) for line in io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if row and (
                row[0][:1].isalnum()
                or (row[0] == "#" and delimiter != " ")
                or _has_content(row)
                or row == [""]
            ):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}. Look for an unclosed quote.") from None


def _delimiter(head: list[str], name: str, column: Column) -> str:
    if head and (declared := re.fullmatch(r'"?sep=(.)"?', head[0].strip(" "), re.IGNORECASE)):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "q", line) for line in head if not line.startswith("# ")]
    data = [line for line in bare if re.search(r"[0-9q]", line)] or bare
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in data) > len(data):
            return delimiter
    # One column with decimal commas looks like two columns of whole numbers. A header tells which it is.
    numeric = [line.strip() for line in bare if is_number(line.strip())]
    headers = [line for line in bare if not is_number(line.strip())]
    if 2 * len(numeric) >= len(data) and any("," in line for line in numeric):
        single = all(re.fullmatch(r"[^,]*(,[0-9]+([eE][+-]?[0-9]+)?)?", line) for line in numeric)
        if single and not any(re.search(r"[.][0-9]{1,2}\b|[.][0-9]{4}", line) for line in numeric):
            if (headers and "," not in headers[-1]) or not (headers or all("," in line for line in numeric)):
                return ";"
            if not headers and column is None:
                raise InputError(
                    f"{name}, first row: {numeric[0]!r} could be two columns or one number with a decimal "
                    "comma. Add a header row, or give column=1."
                )
    if 2 * sum("," in line for line in data) > len(data):
        return ","
    columns = [cells for line in data if len(cells := line.split()) > 1 and any(map(PLAIN.fullmatch, cells))]
    grouped = all(
        re.fullmatch(r"[0-9]{3}([.][0-9]*)?", cells[-1]) and cells[0].isdigit() for cells in columns
    )
    # "5 min" in one column is a size with a unit, and must not lose it.
    units = column is None and all(
        len(cells) == 2 and re.fullmatch(r"[^\W\d]{1,7}|%", cells[1]) for cells in columns
    )
    return " " if 2 * len(columns) > len(data) and not (grouped and column is None) and not units else ","


def cell_text(value: Any) -> str:
    """A typed cell as text. Durations keep their colons, so that they are not taken for numbers."""
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(value // datetime.timedelta(microseconds=1), 60 * 10**6)
        return f"{minutes // 60}:{minutes % 60:02}:{rest // 10**6:02}.{rest % 10**6:06}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return "" if value is None else str(value)


def _workbook(data: bytes, name: str, sheet: Column) -> Source:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        if sheet is None:
            filled = [title for title in titles if book.get_sheet_by_name(title).height]
            if len(filled) > 1:
                raise InputError(
                    f"{name} has the sheets {shorten(', '.join(filled), 200)}. Choose with sheet=."
                )
            sheet = (filled or titles)[0]
        title = titles[sheet - 1] if isinstance(sheet, int) and sheet <= len(titles) else str(sheet)
        if title not in titles:
            raise InputError(f"In {name}: {unknown('sheet', title, titles)}")
        found = book.get_sheet_by_name(title)
        if found.end and (found.end[0] + 1) * (found.end[1] + 1) > 50_000_000:
            raise InputError(f"{name}, sheet {title!r}, spans over 50 million cells. Save one column as CSV.")
        table = found.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{name} is not a workbook that can be read: {error}. Save it as CSV.") from None
    rows = ((number, list(map(cell_text, row))) for number, row in enumerate(table, 1))
    return Source(f"{name}, sheet {title!r}", (row for row in rows if "".join(row[1]).strip()))


def _json(text: str, name: str) -> Source:
    try:
        items = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        items = None
    if isinstance(items, list) and all(isinstance(item, str | None) for item in items):
        return Source(name, iter([(0, ["value"]), *((n, [cell_text(x)]) for n, x in enumerate(items, 1))]))
    if isinstance(items, list) and all(isinstance(item, dict) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        rows = ((n, [cell_text(item.get(key)) for key in keys]) for n, item in enumerate(items, 1))
        return Source(name, iter([(0, keys), *rows]))
    raise InputError(f"{name} looks like JSON, but is not one list of numbers or of records. Save it as CSV.")


def open_table(path: Path, column: Column, sheet: Column) -> Source:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_WORKBOOKS):
        return _workbook(data, path.name, sheet)
    if sheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}. Leave out sheet=.")
    text = decode(data, path, prose=False)
    if re.match(r'\s*(\{\s*"|\[\s*([{\[\]"]|null|[-0-9][-+0-9.eE]*\s*[,\]]))', text):
        return _json(text, path.name)
    lines = tuple(text[:100_000].split("\n")[: 2 * HEAD])
    delimiter = _delimiter([line for line in lines if line.strip()], path.name, column)
    return Source(path.name, _text_rows(text, delimiter, path.name), delimiter, lines)
