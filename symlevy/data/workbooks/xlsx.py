"""The unread cells of an .xlsx or .xlsm sheet."""

import re
from xml.etree.ElementTree import Element

from symlevy.data.cells import NO_VALUE, is_error
from symlevy.data.workbooks.package import Package, elements, events, local
from symlevy.data.workbooks.unread import OTHER_ERROR, Unchecked, Unread

# An error, a formula, or UTF-16. A sheet with none of them need not be parsed a second time.
_SIGNS = (b'"e"', b"'e'", b"<f", b":f", b"\0")
_PLACE = re.compile(r"([A-Z]*)([0-9]+)", re.IGNORECASE)


def _place(reference: str) -> tuple[int, int]:
    """The row and the column from 0 of a reference such as AB12. A bare row has the column −1."""
    if not (match := _PLACE.fullmatch(reference)):
        raise Unchecked
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _unread(cell: Element, never_calculated: bool) -> str | None:
    children = {local(child.tag): child.text or "" for child in cell}
    kind, value = cell.get("t"), children.get("v")
    if kind == "e":
        return value if value and is_error(value) else OTHER_ERROR
    if "f" not in children or "is" in children:
        return None
    # A program that cannot calculate, such as XlsxWriter, stores 0 or empty text and asks Excel to do so.
    if never_calculated and value in ("0", ""):
        return NO_VALUE
    if value:
        return None
    return "" if kind == "str" and value is not None else NO_VALUE


def _search(sheet: bytes, never_calculated: bool) -> Unread:
    found: Unread = {}
    row = column = -1  # a row or a cell with no reference follows the one before it
    for event, element in events(sheet):
        step, reference = (event, local(element.tag)), element.get("r")
        if step == ("start", "row"):
            row, column = _place(reference) if reference else (row + 1, -1)
        elif step == ("end", "c"):
            row, column = _place(reference) if reference else (row, column + 1)
            if (text := _unread(element, never_calculated)) is not None:
                found[row, column] = text
        elif step == ("end", "row"):
            element.clear()
    return found


def unread_cells(package: Package, book: str, title: str) -> Unread:
    """`book` is the name of the part that lists the sheets."""
    contents = package.read(book)
    links = {sheet.get("name"): sheet.get("id", "") for sheet in elements(contents, "sheet")}
    if title not in links:
        raise Unchecked
    sheet = package.read(package.linked(book, "Id", links[title]))
    if not any(sign in sheet for sign in _SIGNS):
        return {}
    asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in elements(contents, "calcPr"))
    return _search(sheet, never_calculated=asks)
