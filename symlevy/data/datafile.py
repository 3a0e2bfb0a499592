"""Read a column of numbers from a CSV, TSV or plain list, as spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, filterfalse, islice
from operator import itemgetter
from pathlib import Path

from symlevy.core.files import read_text
from symlevy.errors import InputError, shorten, unknown
from symlevy.syntax.build import NUMBER, decimal_ratio

MAX_BYTES = 512 * 2**20
Column = str | int | None
Ratio = tuple[int, int]
_HEAD = 200  # rows looked at to find the layout
_PLAIN = re.compile(rf"[+-]?{NUMBER}")
_NUMERIC = re.compile(r"[+\-−]?[0-9.,][0-9.,'’ \xa0\u202f]*(?:[eE][+-]?[0-9]+)?")
_POINTED = re.compile(r"[0-9]+\.[0-9]+")
_MISSING = {"na", "n/a", "nan", "null", "none", "#n/a", "inf", "-inf", "-", "?"}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is a thousand, or one and a bit


def _clean(cell: str) -> str:
    return cell.strip().strip("\u200b\ufeff").replace("−", "-")


def _is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and any(character.isdigit() for character in cell)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty or comments, with their line numbers."""
    stream = io.StringIO(text)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    for count, row in enumerate(map(str.split, stream) if delimiter == " " else reader, 1):
        if row and (row[0][:1].isalnum() or _has_content(row)):
            yield reader.line_num or count, row


def _has_content(row: list[str]) -> bool:
    comment = row[0].startswith("# ") or (set(row[0]) == {"#"} and not row[1:])
    return bool("".join(row).strip()) and not comment


def _delimiter(text: str, path: Path, column: Column) -> str:
    head = [line for line in text[:100_000].split("\n")[:_HEAD] if line.strip()]
    if head and (declared := re.fullmatch(r'"?sep=(.)"?', head[0].strip(" "), re.IGNORECASE)):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "q", line) for line in head]
    data = [line for line in bare if re.search(r"[0-9q]", line)] or bare
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in data) > len(data):
            return delimiter
    # One column with decimal commas looks like two columns of whole numbers. A header tells which it is.
    numeric = [line.strip() for line in bare if _is_number(line.strip())]
    headers = [line for line in bare if not _is_number(line.strip())]
    if 2 * len(numeric) >= len(data) and any("," in line for line in numeric):
        single = all(re.fullmatch(r"[^,]*(,[0-9]+([eE][+-]?[0-9]+)?)?", line) for line in numeric)
        if single and not any(re.search(r"[.][0-9]{1,2}\b|[.][0-9]{4}", line) for line in numeric):
            if (headers and "," not in headers[-1]) or not (headers or all("," in line for line in numeric)):
                return ";"
            if not headers and column is None:
                raise InputError(
                    f"{path.name}, first row: {numeric[0]!r} could be two columns or "
                    f"one number with a decimal "
                    "comma. Add a header row, or give column=1."
                )
    if 2 * sum("," in line for line in data) > len(data):
        return ","
    spaced = [line.split() for line in data]
    columns = [cells for cells in spaced if len(cells) > 1 and _PLAIN.fullmatch(cells[-1])]
    grouped = all(
        re.fullmatch(r"[0-9]{3}([.][0-9]*)?", cells[-1]) and cells[0].isdigit() for cells in columns
    )
    return " " if 2 * len(columns) > len(data) and not (grouped and column is None) else ","


def _key(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def _layout(
    head: list[tuple[int, list[str]]], wanted: list[Column], path: Path
) -> tuple[int, list[int], int]:
    """The line on which the data start, the index of each wanted column, and the number of columns."""
    rows = [(line, [_clean(cell) for cell in cells]) for line, cells in head]
    names = [_key(name) for name in wanted if isinstance(name, str)]
    named = [i for i, (_, cells) in enumerate(rows) if names and set(names) <= set(map(_key, cells))]
    numeric = [i for i, (_, cells) in enumerate(rows) if any(map(_is_number, cells))]
    if not numeric:
        raise InputError(f"{path.name} has no numbers. Give a file with a column of job sizes.")
    shapes = [tuple(j for j, cell in enumerate(rows[i][1]) if _is_number(cell)) for i in numeric]
    usual = Counter(reversed(shapes)).most_common(1)[0][0]
    first = numeric[shapes.index(usual)]
    # Rows just above that hold a number, or a mark for a missing one, are data and must not pass as a title.
    while first and any(
        j < len(above := rows[first - 1][1])
        and (_is_number(above[j]) or above[j].casefold() in _MISSING or re.match(r"[<>]?[0-9]\S*$", above[j]))
        for j in usual
    ):
        first -= 1
    if named:
        first = named[-1 if named[-1] < first else 0] + 1
    header = rows[first - 1][1] if first else []
    labels = [header[j] if j < len(header) and header[j] else str(j + 1) for j in usual]
    indices: list[int | None] = []
    for name in wanted:
        matches = [j for j, cell in enumerate(header) if isinstance(name, str) and _key(cell) == _key(name)]
        if isinstance(name, str) and len(matches) != 1:
            if matches:
                raise InputError(
                    f"{path.name} has {len(matches)} columns called {name!r}. Give the column's number."
                )
            raise InputError(
                f"In {path.name}: {unknown('column', name, [cell for cell in header if cell] or labels)}"
            )
        indices.append(matches[0] if matches else name - 1 if isinstance(name, int) else None)
    free = [j for j in usual if j not in indices]
    if indices[0] is None and len(free) != 1:
        raise InputError(
            f"{path.name} has several columns of numbers: {', '.join(labels)}. Choose one with column=."
        )
    start = rows[first][0] if first < len(rows) else rows[-1][0] + 1
    width = (
        len(header)
        if len(header) > usual[-1]
        else max(len(cells) for _, cells in rows[first : first + 1] or rows)
    )
    return start, [free[0] if index is None else index for index in indices], width


class _Numbers:
    """Reads the cells of one column, once its decimal mark is known from all of them."""

    def __init__(
        self, cells: Sequence[str], lines: list[int], path: Path, delimiter: str, mark: str | None
    ) -> None:
        self._cells, self._lines, self._path = cells, lines, path
        if mark is None:
            sure: dict[str, str] = {}
            doubtful = None
            # One plain cell shows the mark as well as a million do.
            plain = next(
                (cell for cell in cells if _POINTED.fullmatch(cell) and not _EITHER.fullmatch(cell)), ""
            )
            others = filterfalse(_POINTED.fullmatch, cells) if plain else cells
            for cell in map(_clean, dict.fromkeys(chain([plain], filterfalse(str.isdecimal, others)))):
                marks = [character for character in ".," if character in cell]
                if len(marks) == 1 and _EITHER.fullmatch(cell):
                    doubtful = cell if "," in cell or (delimiter == ";" and doubtful is None) else doubtful
                elif marks and _is_number(cell):
                    last = max(marks, key=cell.rfind)
                    sure.setdefault(last if cell.count(last) == 1 else ".,"[last == "."], cell)
            if len(sure) == 2:
                raise self._refuse(
                    sure[","], f"has a decimal comma, but {sure['.']!r} has a point. Use one of them"
                )
            if doubtful and not sure:
                raise self._refuse(
                    doubtful, "could have a decimal mark or a thousands mark. Give decimal=',' or decimal='.'"
                )
            mark = next(iter(sure), ".")
        other = ".,"[mark == "."]
        self._mark, self._groups = mark, re.compile(rf"[{other}'’ \xa0\u202f]")
        self._grouped = re.compile(
            rf"[+-]?[1-9][0-9]{{0,2}}({self._groups.pattern}[0-9]{{3}})+([{mark}][0-9]*)?"
        )

    def _refuse(self, cell: str, problem: str) -> InputError:
        line = next(line for raw, line in zip(self._cells, self._lines, strict=True) if _clean(raw) == cell)
        return InputError(f"{self._path.name}, row {line}: {shorten(cell, 30)!r} {problem}.")

    def __call__(self, raw: str) -> Ratio:
        whole, _, part = raw.partition(self._mark)
        if (digits := whole + part).isdecimal() and len(digits) < 100:
            return int(digits), 10 ** len(part)
        cell = text = _clean(raw)
        if self._grouped.fullmatch(cell):
            text = self._groups.sub("", cell)
        if self._groups.search(text) or not _PLAIN.fullmatch(text := text.replace(",", ".")):
            problem = "is not a number" if cell else "is an empty cell"
            raise self._refuse(cell, f"{problem}. Correct it (0 is a job with no work), or delete the row")
        try:
            ratio = decimal_ratio(text)
        except InputError:
            ratio = (1, 10**400)
        if ratio[0] < 0:
            raise self._refuse(cell, "is negative. Correct it, or delete the row")
        if max(ratio) >= 10**400:
            raise self._refuse(cell, "has more than 400 digits. Round it")
        return ratio


def _check_row(cells: list[str], width: int, place: str, delimiter: str) -> None:
    if "".join(cells[width:]).strip():
        raise InputError(f"{place} has {len(cells)} cells, not {width}. Look for a stray {delimiter!r}.")
    if _key(cells[0]).rstrip(":") in ("total", "sum", "totals", "subtotal"):
        raise InputError(f"{place} is a total, not a job. Delete the row.")


def read_columns(
    path: Path, column: Column, weights: Column, mark: str | None
) -> tuple[list[Ratio], list[Ratio]]:
    """The values and their weights, as exact ratios. Equal rows come once, with their weights multiplied."""
    text = read_text(path, MAX_BYTES)
    delimiter = _delimiter(text, path, column)
    try:
        start, indices, width = _layout(
            list(islice(_rows(text, delimiter), _HEAD)), [column, weights][: 2 - (weights is None)], path
        )
        numbers, kept, pick, last = [], [], itemgetter(*indices), max(indices)
        for line, cells in _rows(text, delimiter):
            if line >= start:
                if not last < len(cells) <= width or cells[0][:1] in "TtSs":
                    _check_row(cells, width, f"{path.name}, row {line}", delimiter)
                    cells += [""] * last
                numbers.append(line)
                kept.append(pick(cells))
    except csv.Error as error:
        raise InputError(f"{path.name} is not a table: {error}. Look for an unclosed quote.") from None
    if not kept:
        raise InputError(f"{path.name} has no rows under its header. Give a file with job sizes.")
    counts = Counter(kept)
    if weights is None:
        return list(map(_Numbers(kept, numbers, path, delimiter, mark), counts)), [
            (n, 1) for n in counts.values()
        ]
    value_of, weight_of = (
        _Numbers(cells, numbers, path, delimiter, mark) for cells in zip(*kept, strict=True)
    )
    shares = [(p * n, q) for (_, cell), n in counts.items() for p, q in [weight_of(cell)]]
    return [value_of(cell) for cell, _ in counts], shares
