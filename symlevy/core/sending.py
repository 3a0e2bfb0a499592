"""Pickle formulas as they stand. SymPy's own way builds them again, and so judges x > 0 on the way."""

import io
import pickle
from typing import Any

import sympy as sp

from symlevy.core.special import UNJUDGED


def _rebuilt(kind: type, args: tuple[sp.Basic, ...]) -> Any:
    return kind(*args, evaluate=False)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return (_rebuilt, (type(value), value.args)) if isinstance(value, UNJUDGED) else NotImplemented


def dumps(value: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()
