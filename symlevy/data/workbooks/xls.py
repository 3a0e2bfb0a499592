"""The unread cells of an .xls sheet."""

import io

import xlrd  # type: ignore[import-untyped]

from symlevy.data.cells import NO_VALUE
from symlevy.data.workbooks.unread import Unchecked, Unread, error_code


def unread_cells(data: bytes, title: str) -> Unread:
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
        sheet = book.sheet_by_name(title)
    except Exception as error:  # on a damaged file xlrd raises whatever its unpacking happens to meet
        raise Unchecked from error
    found: Unread = {}
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            if kind == xlrd.XL_CELL_ERROR:
                found[row, column] = error_code(value)
            elif kind == xlrd.XL_CELL_TEXT and not value:
                # This format cannot say that a formula has no value, so programs store empty text for it.
                found[row, column] = NO_VALUE
    return found
