"""The unread cells of an .ods sheet."""

from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element

from symlevy.data.cells import NO_VALUE, is_error
from symlevy.data.workbooks.package import Package, attributes, events, local
from symlevy.data.workbooks.unread import OTHER_ERROR, Unchecked, Unread

CONTENT = "content.xml"
_VALUES = ("value", "date-value", "time-value", "boolean-value", "string-value")
_MAX_UNREAD = 2**21  # two whole columns. A few bytes can repeat a cell over the whole sheet


def _unread(cell: Element) -> str | None:
    facts = attributes(cell)
    lines = ["".join(child.itertext()) for child in cell if local(child.tag) == "p"]
    shown = "".join(lines)
    kinds = [value for name, value in cell.attrib.items() if local(name) == "value-type"]
    # Only LibreOffice marks an error as one. OpenOffice stores the value 0, and shows the error's code.
    if "error" in kinds or ("formula" in facts and is_error(shown)):
        return shown if is_error(shown) else OTHER_ERROR
    if "formula" not in facts or any(facts.get(name) for name in _VALUES) or (shown and "string" in kinds):
        return None
    return "" if (lines or "string-value" in facts) and not shown else NO_VALUE


def _repeats(element: Element, direction: str) -> int:
    count = attributes(element).get(f"number-{direction}-repeated", "1")
    if not count.isdecimal():
        raise Unchecked
    return int(count)


def _rows(content: bytes, title: str) -> Iterator[Element]:
    inside = False
    for event, element in events(content):
        step = event, local(element.tag)
        if step == ("start", "table"):
            inside = attributes(element).get("name") == title
        elif step == ("end", "table") and inside:
            return
        elif step == ("end", "table-row"):
            if inside:
                yield element
            element.clear()
    raise Unchecked


def unread_cells(package: Package, title: str) -> Unread:
    found: Unread = {}
    top = 0
    for row in _rows(package.read(CONTENT), title):
        left, height = 0, _repeats(row, "rows")
        for cell in row:
            width = _repeats(cell, "columns")
            if (text := _unread(cell)) is not None:
                if len(found) + height * width > _MAX_UNREAD:
                    raise Unchecked
                found |= dict.fromkeys(product(range(top, top + height), range(left, left + width)), text)
            left += width
        top += height
    return found
