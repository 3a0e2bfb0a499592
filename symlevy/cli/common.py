"""What the commands share: reading arguments, and writing results."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.cli.progress import stop_clock
from symlevy.control.rows import exact_text
from symlevy.core.digits import Digits, decimal, decimal_or_bound
from symlevy.core.files import write_text
from symlevy.core.tables import printable
from symlevy.errors import InputError, shorten
from symlevy.model import Model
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
    return replace(
        read_settings(args.model).changed(assignments(args.set, "--set NAME=VALUE")), exact=args.exact
    )


def say_read(settings: Settings) -> None:
    """What was read from data files, for a command whose result does not say so."""
    for law in settings.data.values():
        print(printable(law.notes[0]), file=sys.stderr)


def model_of(args: Namespace, quiet: bool = False) -> Model:
    settings = settings_of(args)
    model = Model.of(settings)
    if not quiet:
        say_read(settings)
    return model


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


def minor_number(expr: sp.Expr, digits: int) -> dict[str, Any]:
    """A figure beside the result. If it cannot be told from 0 it has no value, and `error` bounds it."""
    shown = decimal_or_bound(expr, digits)
    return {"exact": exact_text(expr), **value_fields(shown)} | ({} if shown.reached else {"value": None})


def emit(text: str, path: Path | None = None) -> None:
    stop_clock()
    if path is None:
        print(printable(text).rstrip("\n"))
    else:
        write_text(path, text.rstrip("\n") + "\n")


def emit_json(value: Any, path: Path | None = None) -> None:
    emit(json.dumps(value, indent=2, allow_nan=False), path)
