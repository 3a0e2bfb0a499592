"""A manuscript's files as tokens that know their line, without comments and verbatim text."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from symlevy.core.files import decode, read_bytes
from symlevy.errors import InputError, shorten

MAX_BYTES = 8 * 2**20  # of all the files together
MAX_FILES = 2000
SUFFIXES = (".tex", ".ltx", ".latex", ".rnw", ".rtex")
_VERBATIM = (
    r"[Vv]erbatim\*?|[BL]Verbatim|lstlisting|minted|comment|alltt|filecontents\*?|py(?:code|block|console|verbatim)"
    r"|S(?:input|output|code)|Code(?:Input|Output)?"
)
_PIECE = re.compile(
    r"(?P<skip>%[^\n]*\n?[ \t]*|^<<[^\n]*>>=.*?^@"
    rf"|\\begin\s*\{{(?P<name>{_VERBATIM})\}}.*?(?:\\end\s*\{{(?P=name)\}}|\Z)"
    r"|\\(?:url|href|path|lstinline|mintinline\{\w+\})\{[^{}]*\}"
    r"|\\(?:verb\*?|lstinline)(?P<mark>[^A-Za-z\s{\[])[^\n]*?(?P=mark))"
    r"|\\[A-Za-z@]+|\\.|#+[1-9]|\s+|[A-Za-z0-9]+|.",
    re.S | re.M,
)
_DECLARED = re.compile(rb"\\usepackage\[(\w+)\]\{inputenc\}")
_CODE_PAGES = {"latin1": "cp1252", "ansinew": "cp1252", "applemac": "mac_roman", "utf8": "cp1252"}


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Piece(NamedTuple):
    """`depth` counts the macros that it came through.

    It is −1 for a command that keeps LaTeX's own meaning.
    """

    text: str
    place: Place
    depth: int = 0


class Files:
    """Reads within the manuscript's folder, and the `allowed` ones.

    `missing` lists what was left out, and why.
    """

    def __init__(self, main: Path, allowed: Iterable[Path] = ()) -> None:
        self.main, self.missing = main, list[tuple[Place, str]]()
        self._folders = [main.parent.resolve(), *(folder.resolve() for folder in allowed)]
        self._bytes, self._count, self._code_page = 0, 0, "cp1252"
        self.read: set[Path] = set()

    def find(self, name: str, suffix: str, place: Place, base: str = "", quiet: bool = False) -> Path | None:
        stem = self.main.parent / base / name.strip().strip('"')
        with suppress(OSError, ValueError, RuntimeError):
            options = [Path(f"{stem}{suffix}"), *([] if quiet else [stem])]
            inside = [p for p in options if any(p.resolve().is_relative_to(f) for f in self._folders)]
            if found := next((path for path in inside if path.is_file()), None):
                return found
            if len(inside) < len(options):
                reason = "is outside the manuscript's folder, and was not read. Allow its folder with --allow"
                self.missing.append((place, f"{shorten(name)} {reason}."))
                return None
        if not quiet:
            self.missing.append((place, f"{shorten(name)} was not found, so later numbers may be off."))
        return None

    def pieces(self, path: Path) -> Iterator[Piece]:
        data = read_bytes(path, MAX_BYTES)
        self._bytes, self._count = self._bytes + len(data), self._count + 1
        if self._bytes > MAX_BYTES or self._count > MAX_FILES:
            raise InputError(
                f"With {path.name} the manuscript passes the limit of {MAX_BYTES // 2**20} MB or "
                f"{MAX_FILES:,} inputs. Check it a chapter at a time."
            )
        if declared := _DECLARED.search(data):
            with suppress(LookupError):
                name = declared[1].decode()
                self._code_page = codecs.lookup(_CODE_PAGES.get(name, name)).name
        self.read.add(path.resolve())
        return _split(decode(data, path, False, self._code_page), path.as_posix())


def _split(text: str, file: str) -> Iterator[Piece]:
    place = Place(file, 1)
    for match in _PIECE.finditer(text):
        if match["skip"] is None:
            yield Piece(match[0], place)
        if lines := match[0].count("\n"):
            place = Place(file, place.line + lines)
