"""The parts of a zipped workbook."""

import io
import posixpath
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import BadZipFile, ZipFile

from symlevy.data.workbooks.unread import Unchecked

_MAX_PART = 2**30  # bytes once unpacked, which is about 20 million cells


def local(name: str) -> str:
    """A tag or an attribute without its namespace, which differs between editions of a format."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.attrib.items()}


def events(part: bytes) -> Iterator[tuple[str, Element]]:
    """("start", element) and ("end", element), in the order of the text."""
    try:
        yield from ElementTree.iterparse(io.BytesIO(part), ("start", "end"))
    except ElementTree.ParseError as error:
        raise Unchecked from error


def elements(part: bytes, tag: str) -> list[dict[str, str]]:
    """The attributes of each element with this tag."""
    return [attributes(each) for event, each in events(part) if event == "end" and local(each.tag) == tag]


class Package:
    """Names of parts are compared as Excel does, in any letter case and with either slash."""

    def __init__(self, data: bytes) -> None:
        try:
            self._archive = ZipFile(io.BytesIO(data))
        except BadZipFile as error:
            raise Unchecked from error
        self._parts = {part.filename.replace("\\", "/").casefold(): part for part in self._archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._parts

    def read(self, name: str) -> bytes:
        if name not in self or self._parts[name.casefold()].file_size > _MAX_PART:
            raise Unchecked
        try:
            return self._archive.read(self._parts[name.casefold()])
        except (BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise Unchecked from error

    def linked(self, name: str, field: str, ending: str) -> str:
        """The part to which the part `name` has a link with this last word in `field`. "" is the package."""
        folder, file = posixpath.split(name)
        for link in elements(self.read(posixpath.join(folder, "_rels", f"{file}.rels")), "Relationship"):
            if link.get(field, "").rpartition("/")[2] == ending:
                return posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
        raise Unchecked
