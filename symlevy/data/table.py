"""A table as rows of text, whatever file it came from."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field

from symlevy.data.cells import unmistakable

HEAD = 200  # rows looked at to find the layout
Column = str | int | None
Row = tuple[int, list[str]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Source:
    """`delimiter` is empty where cells cannot run together. `lines` is the text, if it is text.

    In a `keyed` source the first row is sure to be the header. `notes` and `doubts` are as in a Sample, and
    are complete only once all rows have been read.
    """

    name: str
    rows: Iterator[Row]
    delimiter: str = ""
    lines: tuple[str, ...] = ()
    keyed: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def key(name: str) -> str:
    """What is compared of a column's name."""
    return " ".join(name.replace("_", " ").casefold().split())


def cell_text(value: object) -> str:
    """A typed cell as text. Durations keep their colons, so that they are not taken for numbers."""
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(value // datetime.timedelta(microseconds=1), 60 * 10**6)
        return f"{minutes // 60}:{minutes % 60:02}:{rest // 10**6:02}.{rest % 10**6:06}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else unmistakable(repr(value))
    return "" if value is None else str(value)
