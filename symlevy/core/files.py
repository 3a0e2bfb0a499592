"""Reading users' text files, and writing results without ever leaving half of one."""

import codecs
import gzip
import io
import os
import shutil
import tomllib
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import uuid4

from symlevy.errors import DataWarning, InputError

MAX_TOML_BYTES = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    if head.count(0) * 4 > len(head):  # UTF-16 with no mark: ASCII leaves every other byte 0
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The contents of a file, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= max_bytes:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path and the file.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 2**20} MB for such a file.")
    return data


def decode(data: bytes, path: Path, prose: bool = True, declared: str = "cp1252") -> str:
    """The text of a file, whatever its byte-order mark and line ends.

    Legacy code pages agree on ASCII, which is all that keys and numbers need. They cannot be told apart, so
    in a file with `prose` a guess at any other letter comes with a warning.
    """
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode(declared, errors="replace")
        if prose:
            message = (
                f"{path.name} is not UTF-8, so its letters are read as Western European. Save it as UTF-8."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a text file. Save it as plain text (from a spreadsheet, as CSV).")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, with its decimals kept exact."""
    text = decode(read_bytes(path, MAX_TOML_BYTES), path).replace("\xa0", " ")  # as pasted from a web page
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        hint = 'Each line is key = value, with a formula in straight quotes, as in max_rate = "rho + 1".'
        if "\\" in text:
            hint += " Put text that has backslashes in 'single quotes'."
        if not text.isascii():
            hint += " Save the file as UTF-8."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only if the block succeeds."""
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f".{uuid4().hex}{target.suffix}")
    try:
        scratch.touch()
        if target.exists():
            shutil.copymode(target, scratch)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
