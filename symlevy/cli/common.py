"""What the commands share: reading arguments, and writing results."""

import json
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.control.solution import exact_text
from symlevy.core.files import write_text
from symlevy.core.signs import Digits, decimal
from symlevy.core.tables import printable
from symlevy.errors import InputError, shorten
from symlevy.model import Model, _from_settings
from symlevy.spec.modelfile import read_settings
from symlevy.spec.settings import Settings
from symlevy.syntax import plain
from symlevy.syntax.text import brief
from symlevy.syntax.values import finite


def assignments(items: list[str], form: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in items]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{shorten(name)!r} has no value. Write {form}.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def settings_of(args: Namespace) -> Settings:
    return read_settings(args.model).changed(assignments(args.set, "--set NAME=VALUE"))


def model_of(args: Namespace) -> Model:
    return _from_settings(settings_of(args))


def points(text: str, option: str) -> list[sp.Expr]:
    try:
        values = [finite(value, option) for value in plain.read_list(text)]
    except InputError as error:
        raise InputError(f"In {option}: {error}") from None
    for value in values:
        if value.free_symbols:
            raise InputError(f"{option} has {brief(value)}. Give numbers, separated by commas.")
    return values


def value_fields(digits: Digits) -> dict[str, Any]:
    """An estimate also says how many digits it reached, and its error."""
    return {"value": digits.text} | (
        {"digits": digits.reached, "error": digits.error} if digits.error else {}
    )


def number(expr: sp.Expr, digits: int) -> dict[str, Any]:
    return {"exact": exact_text(expr), **value_fields(decimal(expr, digits))}


def emit(text: str, path: Path | None = None) -> None:
    if path is None:
        print(printable(text).rstrip("\n"))
    else:
        write_text(path, text.rstrip("\n") + "\n")


def emit_json(value: Any, path: Path | None = None) -> None:
    emit(json.dumps(value, indent=2, allow_nan=False), path)


class Progress:
    """A count on standard error, once a run has lasted a second. It is sparing if that is not a terminal."""

    def __init__(self, unit: str) -> None:
        self._unit, self._live, self._shown = unit, sys.stderr.isatty(), False
        self._due = time.monotonic() + 1

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due or (self._shown and done == total):
            end = "\r" if self._live and done < total else "\n"
            print(f"{done:,} of {total:,} {self._unit}", end=end, file=sys.stderr, flush=True)
            self._due, self._shown = time.monotonic() + (0.1 if self._live else 5), True
