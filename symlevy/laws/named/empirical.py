"""The law of a user's data."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.data.datafile import Column, Ratio, read_columns
from symlevy.errors import InputError, shorten
from symlevy.laws.table import Table
from symlevy.laws.wrapper import Wrapper
from symlevy.syntax.values import exact, ratio_of


def _column(value: Any, what: str) -> Column:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, sp.Symbol):
        return str(value.name)
    if isinstance(value, int | sp.Integer) and value >= 1:
        return int(value)
    raise InputError(f"Empirical's {what} is {shorten(value)}. Give a column's name, or its number from 1.")


def _items(data: Any, what: str) -> list[Any]:
    if getattr(data, "ndim", 1) != 1 or isinstance(data, str | dict) or not hasattr(data, "__iter__"):
        raise InputError(f"Empirical's {what} must be a flat list of numbers, but got {shorten(data)}.")
    # tolist() would widen a float32, and so lose the decimal that it stands for.
    return list(data.tolist() if str(getattr(data, "dtype", "")) in ("float64", "int64") else data)


def _ratio(item: Any, items: list[Any], what: str) -> Ratio:
    ratio = ratio_of(exact(item, f"Empirical's {what}") if isinstance(item, str) else item)
    if ratio is None or ratio[0] < 0:
        position = next(i for i, other in enumerate(items, 1) if other is item)
        problem = "is negative" if ratio else "is not a finite rational number"
        raise InputError(
            f"Empirical's {what}, item {position}: {shorten(item)} {problem}. Correct or remove it."
        )
    return ratio


class Empirical(Wrapper):
    """Each observation with equal probability, or in proportion to its weight.

    `data` is an array, or the path of a CSV, TSV or plain list. For a file, `column` and `weights` are names
    or numbers from 1, and `decimal` settles the decimal mark where the file does not. Zeros bring no work.
    """

    def __init__(
        self, data: Any, column: Column = None, weights: Any = None, decimal: str | None = None
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"Empirical's decimal is {shorten(decimal)!r}. Give '.' or ','.")
        if isinstance(data, str | os.PathLike):
            path = Path(data)
            values, shares = read_columns(
                path, _column(column, "column"), _column(weights, "weights"), decimal
            )
            self._source = repr(path.name) + (f", column={_column(column, 'column')!r}" if column else "")
        else:
            items = _items(data, "data")
            if weights is None and all(isinstance(item, int | float) for item in items):
                counts = Counter(items)
                values, shares = (
                    [_ratio(item, items, "data") for item in counts],
                    [(n, 1) for n in counts.values()],
                )
            else:
                given = [1] * len(items) if weights is None else _items(weights, "weights")
                if len(given) != len(items):
                    raise InputError(
                        f"Empirical has {len(items)} values and {len(given)} weights. Give one for each."
                    )
                values, shares = (
                    [_ratio(v, items, "data") for v in items],
                    [_ratio(w, given, "weights") for w in given],
                )
            self._source = f"{len(items):,} values"
        if not any(p for p, _ in shares):
            raise InputError("Empirical has no values with a positive weight. Give at least one.")
        super().__init__(Table.of(values, shares))

    def __repr__(self) -> str:
        return f"Empirical({self._source})"
