"""Choose a workbook's sheet, and give its rows with the errors that stand in them."""

import io
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from symlevy.data.cells import clean, is_error, is_value
from symlevy.data.table import HEAD, Column, Row, Source, cell_text, key
from symlevy.data.workbooks import ods, xlsb, xlsx
from symlevy.data.workbooks.package import Package
from symlevy.data.workbooks.unread import Unchecked, Unread
from symlevy.errors import InputError, shorten, unknown

_MAX_CELLS = 50_000_000
_UNCHECKED = (
    "the sheet could not be searched for errors and for formulas with no value, which then pass for empty "
    "cells. Look for them, or save the sheet as CSV"
)


def _unread_cells(data: bytes, title: str) -> Unread:
    if not data.startswith(b"PK"):
        from symlevy.data.workbooks import xls

        return xls.unread_cells(data, title)
    package = Package(data)
    if ods.CONTENT in package:
        return ods.unread_cells(package, title)
    book = package.linked("", "Type", "officeDocument")
    return (xlsb if book.endswith(".bin") else xlsx).unread_cells(package, book, title)


class _Sheet:
    def __init__(self, book: CalamineWorkbook, data: bytes, file: str, title: str, hidden: bool) -> None:
        self._book, self._data, self.title, self.hidden = book, data, title, hidden
        self._name = f"{file}, sheet {title!r}"

    @cached_property
    def _values(self) -> list[list[object]]:
        try:
            sheet = self._book.get_sheet_by_name(self.title)
        except CalamineError as error:
            raise InputError(
                f"{self._name} cannot be read: {error}. Save it as CSV, or choose another with sheet=."
            ) from None
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MAX_CELLS:
            raise InputError(f"{self._name}, spans over 50 million cells. Save one column as CSV.")
        return sheet.to_python(skip_empty_area=False)  # type: ignore[return-value]

    @cached_property
    def _unread(self) -> dict[int, dict[int, str]] | None:
        """By row, and then by column. None if the sheet could not be searched."""
        try:
            cells = _unread_cells(self._data, self.title)
        except Unchecked:
            return None
        rows: dict[int, dict[int, str]] = {}
        for (row, column), text in cells.items():
            rows.setdefault(row, {})[column] = text
        return rows

    def _rows(self, notes: list[str]) -> Iterator[Row]:
        """The rows that are not empty. Unread cells may lie beyond the last of the values."""
        values, unread, blank = self._values, self._unread or {}, 0
        width = max([*map(len, values[:1]), *(max(cells) + 1 for cells in unread.values())], default=0)
        for index in [*range(len(values)), *sorted(row for row in unread if row >= len(values))]:
            cells = list(map(cell_text, values[index])) if index < len(values) else []
            cells += [""] * (width - len(cells))
            for column, text in unread.get(index, {}).items():
                cells[column] = text
            if "".join(cells).strip():
                yield index + 1, cells
            else:
                blank += index in unread
        if blank:
            notes.append(f"{blank:,} row{'s' * (blank > 1)} left out in which formulas give only empty text")

    @cached_property
    def head(self) -> list[list[str]]:
        return [list(map(clean, cells)) for _, cells in islice(self._rows([]), HEAD)]

    def has(self, column: Column) -> bool:
        """Whether the column is here with data in it, and not only named, as on a sheet of explanations."""
        if not isinstance(column, str):
            return any(is_value(cell) for cells in self.head for cell in cells)
        places: set[int] = set()
        for cells in self.head:
            if any(is_error(cells[j]) or any(map(str.isdigit, cells[j])) for j in places):
                return True
            places |= {j for j, cell in enumerate(cells) if key(cell) == key(column)}
        return False

    def source(self, notes: list[str]) -> Source:
        rows = self._rows(notes)
        return Source(self._name, rows, notes=notes, doubts=[_UNCHECKED] if self._unread is None else [])


def _titles(sheets: list[_Sheet]) -> str:
    return shorten(", ".join(sheet.title for sheet in sheets), 200)


def _named(sheets: list[_Sheet], name: str, wanted: str | int) -> _Sheet:
    if isinstance(wanted, int) and wanted <= len(sheets):
        return sheets[wanted - 1]
    matches = [sheet for sheet in sheets if sheet.title == str(wanted)]
    matches = matches or [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if len(matches) != 1:
        raise InputError(f"In {name}: {unknown('sheet', str(wanted), (sheet.title for sheet in sheets))}")
    return matches[0]


def _with_column(sheets: list[_Sheet], name: str, column: Column, notes: list[str]) -> _Sheet:
    """The one sheet that has the column. A hidden sheet counts only if no other has it."""
    visible = [sheet for sheet in sheets if not sheet.hidden]
    hidden = [sheet for sheet in sheets if sheet.hidden]
    found = [sheet for sheet in visible if sheet.has(column)] or [s for s in hidden if s.has(column)]
    if len(found) > 1:
        what = f"the column {column!r}" if isinstance(column, str) else "numbers"
        raise InputError(f"{name} has {what} in the sheets {_titles(found)}. Choose with sheet=.")
    # If none has it, a lone sheet with numbers or with anything at all can say what is wrong.
    found = found or [s for s in visible if s.has(None)] or [s for s in visible if s.head] or sheets[:1]
    if not found:
        raise InputError(f"{name} has no sheet of cells. Give a file with a column of job sizes.")
    if len(found) > 1:
        what = f"a column {column!r} of numbers" if isinstance(column, str) else "numbers"
        raise InputError(
            f"{name} has {what} in none of the sheets {_titles(found)}. Check column= and sheet=."
        )
    if found[0].hidden:
        notes.append("the sheet is hidden")
    elif hidden:
        notes.append(f"hidden and not read: {_titles(hidden)}")
    return found[0]


def open_workbook(data: bytes, name: str, column: Column, sheet: Column) -> Source:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise InputError(f"{name} is not a workbook that can be read: {error}. Save it as CSV.") from None
    listed = book.sheets_metadata
    sheets = [
        _Sheet(book, data, name, each.name, each.visible != SheetVisibleEnum.Visible) for each in listed
    ]
    if sheet is not None:
        return _named(sheets, name, sheet).source([])
    of_cells = [own for own, each in zip(sheets, listed, strict=True) if each.typ == SheetTypeEnum.WorkSheet]
    notes: list[str] = []
    return _with_column(of_cells, name, column, notes).source(notes)
