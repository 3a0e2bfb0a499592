"""Closed forms, exact optimal rates and verified derivations for Lévy-driven storage systems.

The names here are the public API. They are imported on first use, so that the command line starts quickly.
"""

from typing import Any

from symlevy import registry

__version__ = "0.2.0"
__all__ = sorted(registry.HOMES)


def __getattr__(name: str) -> Any:
    if name not in registry.HOMES:
        raise AttributeError(f"symlevy has no name {name!r}. See dir(symlevy).")
    return registry.find(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
