"""Pickle formulas as they stand. SymPy's own way builds them again, and so judges x > 0 on the way."""

import io
import pickle
from typing import Any

import sympy as sp

from symlevy.core.special import UNJUDGED


def _rebuilt(kind: type, args: tuple[sp.Basic, ...]) -> Any:
    return kind(*args, evaluate=False)


def _as_it_stands(value: object) -> Any:
    if isinstance(value, UNJUDGED):
        return _rebuilt, (type(value), value.args)
    return NotImplemented


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        return _as_it_stands(value)


def dumps(value: object) -> bytes:
    """For a fork or its parent, which have the same classes."""
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


def _is_sympys_class(value: object) -> bool:
    """Such a class goes by name or not at all, because a copy of it would not equal the original."""
    return isinstance(value, type) and issubclass(value, sp.Basic) and value.__module__ != "__main__"


def dumps_with_main(value: object) -> bytes:
    """For another interpreter, which also needs the code of what a script or a notebook has defined."""
    import cloudpickle  # type: ignore[import-untyped]

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: object) -> Any:
            if _is_sympys_class(item) or isinstance(item, UNJUDGED):
                return _as_it_stands(item)
            return super().reducer_override(item)

    Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()
