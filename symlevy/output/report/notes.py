"""The notes with which `symlevy verify` holds a report against its model."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from symlevy.errors import SymlevyError
from symlevy.quantities.names import Names
from symlevy.spec.modelfile import FORMAT, settings_in
from symlevy.spec.settings import Settings
from symlevy.syntax.names import latex_name
from symlevy.verifier.sheets import definitions, glossary


def _quoted(text: str) -> str:
    return f"'{text}'" if text.isprintable() and "'" not in text else json.dumps(text, ensure_ascii=False)


def _table(title: str, entries: Mapping[str, str]) -> list[str]:
    rows = [
        f"{key if key.isascii() and key.isidentifier() else _quoted(key)} = {_quoted(value)}"
        for key, value in entries.items()
    ]
    return ["", f"[{title}]", *rows] if rows else []


def _model(settings: Settings, folder: Path) -> list[str]:
    """The model's own table. Data that came from memory cannot be written in one."""
    stated = {key: value for key, value in settings.stated.items() if key != "title"}
    parameters = {key: stated.pop(key) for key in settings.parameters}
    for home in (settings.folder, Path()):
        try:
            again = replace(settings_in({**stated, "parameters": parameters}, home), data=dict(settings.data))
            again.build()
        except SymlevyError:
            continue
        place = {"folder": Path(os.path.relpath(home, folder)).as_posix()} if again.data else {}
        return [
            *_table("model", stated | place),
            *_table("model.parameters", parameters),
        ]
    return []


def notes(names: Names, report: Path) -> str:
    free = [latex_name(names.variable(name).name) for name in ("lambda", "alpha", "v", "n", "x", "R")]
    model = _model(names.model.settings, report.parent)
    lines = [
        "# What the names in the report stand for. Pass this file to `symlevy verify` with --notes.",
        f"format = {FORMAT}",
    ]
    if not model:
        return "\n".join(
            [*lines, "# The model's data is in no file. Add [model] and [names] to check the formulas.\n"]
        )
    table = glossary(names)
    lines.append(f"free = [{', '.join(_quoted(name) for name in free if name not in table)}]")
    return "\n".join(
        [*lines, *model, *_table("names", table), *_table("definitions", definitions(names)), ""]
    )
