"""The unread cells of an .xlsb sheet. A formula in this format always has a stored value."""

from collections.abc import Iterator

from symlevy.data.workbooks.package import Package
from symlevy.data.workbooks.unread import Unchecked, Unread, error_code

# Kinds of record: BrtRowHdr, BrtCellError, BrtFmlaString, BrtFmlaError and BrtBundleSh.
_ROW, _ERROR, _TEXT_FORMULA, _ERROR_FORMULA, _SHEET = 0, 3, 8, 11, 156
_VALUE = 8  # bytes before a cell's value, which hold its column and its style
_LINK = 8  # bytes before a sheet's link, which hold its visibility and its number


def _short_number(part: bytes, start: int) -> tuple[int, int]:
    """A number with seven bits in each of up to four bytes, and where it ends."""
    number = 0
    for i, byte in enumerate(part[start : start + 4]):
        number |= (byte & 0x7F) << 7 * i
        if byte < 0x80:
            return number, start + i + 1
    raise Unchecked


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each record."""
    at = 0
    while at < len(part):
        kind, at = _short_number(part, at)
        size, at = _short_number(part, at)
        yield kind, part[at : at + size]
        at += size


def _whole(body: bytes, start: int = 0, size: int = 4) -> int:
    if len(body) < start + size:
        raise Unchecked
    return int.from_bytes(body[start : start + size], "little")


def _text(body: bytes, start: int) -> tuple[str, int]:
    """Text that follows its length, and where it ends."""
    end = start + 4 + 2 * _whole(body, start)
    return body[start + 4 : end].decode("utf-16-le", errors="replace"), end


def _link(contents: bytes, title: str) -> str:
    for kind, body in _records(contents):
        if kind == _SHEET:
            link, end = _text(body, _LINK)
            if _text(body, end)[0] == title:
                return link
    raise Unchecked


def unread_cells(package: Package, book: str, title: str) -> Unread:
    """`book` is the name of the part that lists the sheets."""
    found: Unread = {}
    row = 0
    for kind, body in _records(package.read(package.linked(book, "Id", _link(package.read(book), title)))):
        if kind == _ROW:
            row = _whole(body)
        elif kind in (_ERROR, _ERROR_FORMULA):
            found[row, _whole(body)] = error_code(_whole(body, _VALUE, size=1))
        elif kind == _TEXT_FORMULA and not _text(body, _VALUE)[0]:
            found[row, _whole(body)] = ""
    return found
