"""Where a table's header and data are. What is ragged or ambiguous is refused, or else reported."""

import re
from collections import Counter
from dataclasses import dataclass, field

from symlevy.data.cells import clean, is_duration, is_error, is_missing, is_number
from symlevy.data.missing import Missing
from symlevy.data.sample import Options
from symlevy.data.table import Column, Row, Source, key
from symlevy.errors import InputError, unknown

# A number in other digits, or a decimal with words about it: "１５", "about 1.5". "Site 2" may be a name.
_SPOILT = re.compile(r"[\d\W]+|\D*\d+[.,]\d+\D*(?<![)\]])")
_ONE_NAME = re.compile(r"[^\W\d][^\s=]*")  # a title has spaces, and Excel's "sep=," is no name


@dataclass
class Layout:
    """The data start at row `start`, and have `width` cells, of which those in `numeric` are numbers."""

    start: int
    width: int
    numeric: tuple[int, ...]
    indices: list[int] = field(default_factory=list)
    label: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def _pattern(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"[0-9]+", "9", cell))


def _is_data(
    row: list[str], below: list[str], above: list[str], usual: tuple[int, ...], codes: Missing
) -> bool:
    """Whether a row just over the data is data too, with something else in place of a number."""
    own = [(j, row[j]) for j in usual if j < len(row)]
    if any(is_number(x) or (x and is_missing(x)) or re.match(r"[<>~]?[0-9]\S*$|-?inf$", x) for _, x in own):
        return True
    if any(is_error(x) or (x and codes.names(x)) for _, x in own):
        return True
    # The row above has names where this one has gaps or spoilt numbers, so that row is the header.
    if own and len(above) == len(row) and all(above[j] and (not x or _SPOILT.fullmatch(x)) for j, x in own):
        return True
    others = [(a, b) for j, (a, b) in enumerate(zip(row, below, strict=False)) if j not in usual]
    dated = any("9" in _pattern(b) for _, b in others) and all(_pattern(a) == _pattern(b) for a, b in others)
    repeated = len(above) == len(row) and any(x and x == above[j] for j, x in own)
    return len(row) == len(below) and (dated or repeated)


def _numbers_as_names(rows: list[list[str]], usual: tuple[int, ...]) -> tuple[bool, bool]:
    """Whether a first row of numbers surely names the columns, and whether it may."""
    cells = [rows[0][j] for j in usual if j < len(rows[0]) and rows[0][j]]
    below = [row[j] for row in rows[1:] for j in usual if j < len(row) and is_number(row[j])]
    if not (cells and below and all(cell.isdecimal() and len(cell) < 5 for cell in cells)):
        return False, False
    first = int(cells[0])
    counted = [int(cell) for cell in cells] == list(range(first, first + len(cells)))
    years = all(1900 <= int(x) <= 2100 for x in cells) and not any(
        re.fullmatch(r"(19|20)\d\d", x) for x in below
    )
    positions = first == 0 and counted
    sure = (years and counted and len(cells) > 1) or (positions and len(rows[0]) > 1 and rows[0][0] == "")
    return sure, years or (positions and (len(cells) > 2 or not any(map(str.isdecimal, below))))


def _aligned(
    source: Source, line: int, header: list[str], data: list[Row], width: int, notes: list[str]
) -> list[str]:
    """The header with one name for each column."""
    while len(header) > width and not header[-1]:
        header = header[:-1]
    if len(header) == width or (len(header) > width and source.delimiter != " "):
        return header
    raw = source.lines[line - 1].strip() if line <= len(source.lines) else ""
    if len(spread := re.split(r"\s{2,}|\t", raw)) == width and source.delimiter == " ":
        return spread
    if len(header) == width - 1 and all(len(cells) == width for _, cells in data):
        names = [cells[0] for _, cells in data]
        quoted = all(source.lines[n - 1].startswith('"') for n, _ in data if n <= len(source.lines))
        counted = names in ([str(i + start) for i in range(len(names))] for start in (0, 1))
        if len(set(names)) == len(names) and (quoted or (counted and source.delimiter != ",")):
            notes.append("column 1 has no name, and is taken as row names, as R writes them")
            return ["", *header]
    odd = next(number for number, cells in data if len(cells) == width)
    raise InputError(
        f"{source.name}, row {odd} has {width} cells, but the header in row {line} has {len(header)}. "
        f"Look for a stray {source.delimiter!r}, or a decimal comma, or give every column one name."
    )


def _filled(cells: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell), default=0)


def _shapes(rows: list[list[str]], durations: bool) -> list[tuple[int, ...]]:
    """Where each row has sizes. An error stands for one, or a column of errors would be passed over."""
    return [
        tuple(j for j, x in enumerate(cells) if is_number(x) or is_error(x) or (durations and is_duration(x)))
        for cells in rows
    ]


def _has_rival(titles: list[str], above: list[str], usual: tuple[int, ...]) -> bool:
    """Whether the row above the header may be the true one, as in a column of `size`, `T`, `1`, `2`."""
    places = [j for j in usual if j < min(len(titles), len(above))]
    as_wide = bool(places) and _filled(above) == _filled(titles)
    return as_wide and all(_ONE_NAME.fullmatch(above[j]) for j in places)


def _top_of_data(rows: list[list[str]], first: int, usual: tuple[int, ...], options: Options) -> int:
    """Go up from the first row of the usual shape, over the rows that are data too."""
    while first:
        above = rows[first - 2] if first > 1 else []
        if options.header is not False and not _is_data(
            rows[first - 1], rows[first], above, usual, options.missing
        ):
            break
        first -= 1
    return first


def find(source: Source, head: list[Row], wanted: list[Column], options: Options) -> Layout:
    """From the first rows. `options.header` says whether the first row of numbers names the columns."""
    lines, rows = [line for line, _ in head], [[clean(cell) for cell in cells] for _, cells in head]
    names, header = {key(name) for name in wanted if isinstance(name, str)}, options.header
    named = (
        [0] if source.keyed else [i for i, row in enumerate(rows) if names and names <= set(map(key, row))]
    )
    shapes = _shapes(rows, options.unit is not None)
    if not any(shapes):
        shapes = _shapes(rows, durations=True)  # so that they are refused for want of a unit
    if not any(shapes):
        raise InputError(f"{source.name} has no numbers. Give a file with a column of job sizes.")
    usual = Counter(filter(None, reversed(shapes))).most_common(1)[0][0]
    first, notes, doubts = _top_of_data(rows, shapes.index(usual), usual, options), list[str](), list[str]()
    if named:
        first = named[-1 if named[-1] < first else 0] + 1
    elif header is not False and (not first or _filled(rows[first - 1]) <= usual[-1]):
        sure, maybe = _numbers_as_names(rows[first:], usual)
        if header or sure:
            notes += [] if header else [f"row {lines[first]} is taken as the header; header=False keeps it"]
            first += 1
        elif maybe:
            doubts.append(
                f"row {lines[first]} is read as data, but may be a header. Give header=True or header=False"
            )
    data = list(zip(lines[first:], rows[first:], strict=True))
    if not data:
        raise InputError(f"{source.name} has no rows under its header. Give a file with job sizes.")
    width = Counter(map(_filled if source.delimiter != " " else len, rows[first:])).most_common(1)[0][0]
    titles = rows[first - 1] if first else []
    is_title = not named and (_filled(titles) < 2 <= width - 1 or (source.delimiter == " " and not names))
    if is_title and _filled(titles) != width and not (_filled(titles) == width - 1 and width > 2):
        titles = []
    elif titles:
        titles = _aligned(source, lines[first - 1], titles, data, width, notes)
    adjoins = first > 1 and lines[first - 2] + 1 == lines[first - 1]
    if adjoins and not (named or header) and _has_rival(titles, rows[first - 2], usual):
        doubts.append(f"row {lines[first - 1]} is taken as the header, but may be data. Give column= by name")
    if above := first - bool(titles):
        notes.append(f"{above} line{'s' * (above > 1)} above the {'header' if titles else 'data'} left out")
    width = len(titles) or max(width, Counter(map(len, rows[first:])).most_common(1)[0][0])
    layout = Layout(lines[first], width, usual, notes=notes, doubts=doubts)
    _choose(layout, source.name, titles, wanted)
    return layout


def _choose(layout: Layout, name: str, titles: list[str], wanted: list[Column]) -> None:
    def label(j: int) -> str:
        return repr(titles[j]) if j < len(titles) and titles[j] else str(j + 1)

    indices: list[int | None] = []
    for column in wanted:
        matches = [
            j for j, title in enumerate(titles) if isinstance(column, str) and key(title) == key(column)
        ]
        if len(matches) > 1:
            raise InputError(
                f"{name} has {len(matches)} columns called {column!r}. Give the column's number."
            )
        if isinstance(column, str) and not matches:
            known = list(filter(None, titles)) or [str(j + 1) for j in layout.numeric]
            raise InputError(f"In {name}: {unknown('column', column, known)}")
        if isinstance(column, int) and column > layout.width:
            raise InputError(
                f"{name} has {layout.width} columns, so no column {column}. Give a smaller number."
            )
        indices.append(matches[0] if matches else column - 1 if isinstance(column, int) else None)
    free = [j for j in layout.numeric if j not in indices]
    if indices[0] is None and len(free) != 1:
        labels = ", ".join(label(j).strip("'") for j in layout.numeric)
        raise InputError(f"{name} has several columns of numbers: {labels}. Choose one with column=.")
    layout.indices = [free[0] if index is None else index for index in indices]
    layout.label = f"column {label(layout.indices[0])}" + "".join(
        f", weights {label(j)}" for j in layout.indices[1:]
    )
