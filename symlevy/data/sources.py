"""The rows of a user's file: delimited text, JSON or a workbook, gzipped or not."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from symlevy.core.files import decode, read_bytes
from symlevy.data.cells import PLAIN, is_number
from symlevy.data.margins import NOTE_HEADING, without_margins
from symlevy.data.records import looks_like_json, open_json
from symlevy.data.sample import Options
from symlevy.data.span import Span, within
from symlevy.data.table import HEAD, Column, Row, Source, key
from symlevy.errors import InputError

MAX_BYTES = 512 * 2**20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DIGIT = re.compile(r"[0-9]")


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


def _is_prose(line: str) -> bool:
    """Whether it has more words than numbers, or no numbers."""
    numbers = re.findall(r"[0-9][-0-9.:/]*", line)
    return not numbers or len(re.findall(r"[^\W\d]{2,}", line)) > len(numbers)


def _above_notes(lines: list[str]) -> list[str]:
    """The lines up to a heading of notes under the table, since prose would outvote a short table."""
    for i in range(1, len(lines)):
        if NOTE_HEADING.match(lines[i]) and _DIGIT.search(lines[i - 1]):
            return lines[:i] if all(map(_is_prose, lines[i:])) else lines
    return lines


def _lines_in(text: str, span: Span) -> list[str]:
    """The first lines of a range, after the nearest line above that may be their header."""
    lines = (line.rstrip("\n") for line in io.StringIO(text))
    words = [line for line in islice(lines, span.first - 1) if line.strip() and not _DIGIT.search(line)]
    own = list(islice(lines, min(span.last - span.first + 1, 2 * HEAD)))
    return words[-1:] + own if own and _DIGIT.search(own[0]) else own


def _open_text(text: str, name: str, options: Options) -> Source:
    lines = tuple(text[:100_000].split("\n")[: 2 * HEAD])
    telling = [line for line in (_lines_in(text, options.rows) if options.rows else lines) if line.strip()]
    declared = re.fullmatch(r'"?sep=(.)"?', next(filter(str.strip, lines), "").strip(" "), re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(_above_notes(telling), name, options.column)
    return Source(name, _text_rows(text, delimiter, name), delimiter, lines)


def _open_file(path: Path, options: Options) -> Source:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_WORKBOOKS):
        from symlevy.data.workbooks.sheets import open_workbook

        return open_workbook(data, path.name, options.column, options.sheet)
    if options.sheet is not None:
        raise InputError(
            f"{path.name} is not a workbook, so it has no sheet {options.sheet!r}. Leave out sheet=."
        )
    text = decode(data, path, prose=False)
    return open_json(text, path.name) if looks_like_json(text) else _open_text(text, path.name, options)


def open_table(path: Path, wanted: list[Column], options: Options) -> Source:
    """The header and the data of the table that has the `wanted` columns, and any titles above them."""
    source = _open_file(path, options)
    if options.rows:
        source = within(source, options.rows, {key(name) for name in wanted if isinstance(name, str)})
    return without_margins(source)
