"""A range of rows, as in rows='3:12'."""

import re
import sys
from dataclasses import dataclass, replace
from itertools import chain, islice, takewhile

from symlevy.data.cells import clean, is_value
from symlevy.data.table import HEAD, Row, Source, key
from symlevy.errors import InputError, shorten

_RANGE = re.compile(r"\s*([0-9]{0,12})\s*:\s*([0-9]{0,12})\s*")


@dataclass(frozen=True)
class Span:
    """The rows from `first` to `last`, both included, numbered from 1 as an editor or a spreadsheet does."""

    first: int = 1
    last: int = sys.maxsize

    @staticmethod
    def given(value: object, what: str) -> "Span | None":
        """From a user's text. `what` names the option in messages."""
        if value is None:
            return None
        if isinstance(value, str) and (ends := _RANGE.fullmatch(value)):
            span = Span(int(ends[1] or 1), int(ends[2] or sys.maxsize))
            if 1 <= span.first <= span.last:
                return span
        raise InputError(
            f"{what} is {shorten(value)!r}. Give the first and the last row, counted from 1, as in '3:12'."
        )

    def __str__(self) -> str:
        return f"{self.first}:{'' if self.last == sys.maxsize else self.last}"


def _has_values(cells: list[str]) -> bool:
    return any(is_value(clean(cell)) for cell in cells)


def _has_names(cells: list[str], names: set[str]) -> bool:
    return bool(names) and names <= {key(clean(cell)) for cell in cells}


def _starts_with_header(head: list[Row], names: set[str]) -> bool:
    """Whether the names stand in the range itself, before any of its values."""
    for _, cells in head:
        if _has_names(cells, names) or _has_values(cells):
            return _has_names(cells, names)
    return False


def within(source: Source, span: Span, names: set[str]) -> Source:
    """The rows in the range. The header that has `names` is kept too, if it stands above the range."""
    header: list[Row] = []
    head: list[Row] = []
    above: Row = (0, [])
    for row in source.rows:
        if row[0] >= span.first:
            head = [row, *islice(source.rows, HEAD)]
            break
        if _has_names(row[1], names) or (source.keyed and not header):
            header = [row]
        above = row
    if not head or head[0][0] > span.last:
        raise InputError(f"{source.name} has nothing in the rows {span}. Give rows= within the table.")
    if not source.keyed and _starts_with_header(head, names):
        header = []
    if (
        not (header or names or _has_values(head[0][1]))
        and above[0] + 1 == head[0][0]
        and _has_values(above[1])
    ):
        source.doubts.append(
            f"row {head[0][0]} has no number, though the row above has. If it is no header, name the column"
        )
    rows = takewhile(lambda row: row[0] <= span.last, chain(header, head, source.rows))
    return replace(source, rows=rows)
