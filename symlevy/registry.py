"""The public names. Each is registered by one line of `__init__.pyi`, which type checkers read too."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

_STUB = Path(__file__).with_name("__init__.pyi").read_text("utf-8")
HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+) as \2$", _STUB, re.MULTILINE)}


def find(name: str) -> Any:
    return getattr(import_module(HOMES[name]), name)
