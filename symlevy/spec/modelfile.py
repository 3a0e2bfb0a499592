"""Model files, and the examples that are shipped."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from symlevy.core.files import read_toml
from symlevy.errors import InputError, shorten, unknown
from symlevy.spec.settings import Settings

FORMAT = 1
EXAMPLES = Path(str(files("symlevy"))) / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def check_format(table: dict[str, Any], path: Path) -> None:
    version = table.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(
            f"{path} has format {shorten(version)}, and this release reads {FORMAT}. Upgrade symlevy."
        )


def read_settings(source: str | Path, folder: Path = Path()) -> Settings:
    """A model file, or a shipped example if there is no such file."""
    path = folder / source
    if str(source) in example_names() and not path.is_file():
        path = EXAMPLES / f"{source}.toml"
    elif str(source).isidentifier() and len(str(source)) < 100 and not path.exists():
        raise InputError(f"There is no file {str(source)!r}. {unknown('example', source, example_names())}")
    table = read_toml(path)
    check_format(table, path)
    return settings_in(table, folder if path.parent == EXAMPLES else path.parent)


def settings_in(table: dict[str, Any], folder: Path) -> Settings:
    """The model that a table states, with its data files in `folder`."""
    keys = {key: value for key, value in table.items() if key != "parameters"}
    return Settings.of(keys, table.get("parameters", {}), folder.absolute())
