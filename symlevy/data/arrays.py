"""Read sizes from a list, an array, a Series or a DataFrame."""

import datetime
from collections import Counter
from fractions import Fraction
from typing import Any

from symlevy.data.cells import NEEDS_UNIT, PLAIN, SECONDS, Ratio, clean, is_error, is_missing, what_is_wrong
from symlevy.data.missing import Missing, account
from symlevy.data.sample import Options, Sample
from symlevy.data.table import Column
from symlevy.errors import InputError, shorten, unknown
from symlevy.syntax.build import decimal_ratio
from symlevy.syntax.values import exact, ratio_of


def _pick(frame: Any, column: Column) -> Any:
    """A column of a DataFrame or of a table of numbers, by its name or its number from 1."""
    names = [str(name) for name in getattr(frame, "columns", range(1, frame.shape[1] + 1))]
    if column is None and len(names) != 1:
        raise InputError(
            f"Empirical's data has the columns {shorten(', '.join(names))}. Choose with column=."
        )
    if isinstance(column, str) and names.count(column) != 1:
        repeated = InputError(f"Empirical's data has several columns called {column!r}. Give a number.")
        raise repeated if column in names else unknown("column", column, names)
    index = names.index(column) if isinstance(column, str) else (column or 1) - 1
    if index >= len(names):
        raise InputError(
            f"Empirical's data has {len(names)} columns, so no column {column}. Give a smaller one."
        )
    return getattr(frame, "iloc", frame)[:, index], f", column {names[index]!r}" if hasattr(
        frame, "columns"
    ) else ""


def _items(data: Any, what: str) -> list[Any]:
    if getattr(data, "ndim", 1) != 1 or isinstance(data, str | dict) or not hasattr(data, "__iter__"):
        raise InputError(f"Empirical's {what} must be a flat list of numbers, but got {shorten(data)}.")
    kind = str(getattr(data, "dtype", ""))
    # tolist() and a Series would widen a float32, and so lose the decimal that it stands for.
    return list(
        data.tolist()
        if kind in ("float64", "int64")
        else data.to_numpy()
        if kind == "float32" and hasattr(data, "iloc")
        else data
    )


def _seconds(item: Any) -> Fraction | None:
    if type(item).__name__ in ("timedelta64", "Timedelta"):
        import numpy as np

        span = item.to_timedelta64() if hasattr(item, "to_timedelta64") else item
        name, count = np.datetime_data(span.dtype)
        scale = {**SECONDS, "m": SECONDS["min"], "D": SECONDS["d"], "W": 7 * SECONDS["d"]}.get(name)
        if scale is None:
            raise InputError(f"The duration {item!r} has no fixed length in seconds. Give numbers.")
        return int(span.astype("int64")) * count * scale
    return (
        item // datetime.timedelta(microseconds=1) * SECONDS["us"]
        if isinstance(item, datetime.timedelta)
        else None
    )


def _ratio(item: Any, items: list[Any], what: str, unit: str | None) -> Ratio:
    seconds = None if type(item) in (int, float) else _seconds(item)
    dated = isinstance(item, datetime.date | datetime.time) or type(item).__name__ == "datetime64"
    if _is_missing(item):
        problem = "is missing, and not a finite rational number. Correct it, or give missing='skip'"
    elif isinstance(item, str) and is_error(item):
        problem = what_is_wrong(item)
    elif dated:
        problem = "is a date, not a size. Give differences of dates, with unit="
    elif seconds is not None and unit is None:
        problem = f"is a duration. {NEEDS_UNIT}"
    else:
        number = exact(item, f"Empirical's {what}") if isinstance(item, str) else item
        ratio = ratio_of(number if seconds is None else seconds / SECONDS[unit or "s"])
        if ratio is not None and ratio[0] >= 0:
            return ratio
        problem = f"{'is negative' if ratio else 'is not a finite rational number'}. Correct or remove it"
    position = next(i for i, other in enumerate(items, 1) if other is item)
    raise InputError(f"Empirical's {what}, item {position}: {shorten(item)} {problem}.")


def _is_missing(item: Any) -> bool:
    if type(item) in (int, float):
        return bool(item != item)
    return item is None or type(item).__name__ == "MaskedConstant" or is_missing(str(item))


def _is_left_out(item: object, missing: Missing) -> bool:
    if _is_missing(item) or (isinstance(item, str) and missing.names(item)):
        return True
    if not missing.numbers:
        return False
    if isinstance(item, str):
        return bool(PLAIN.fullmatch(clean(item))) and missing.has_number(decimal_ratio(clean(item)))
    return _seconds(item) is None and missing.has_number(ratio_of(item))


def _without_missing(
    pairs: list[tuple[Any, Any]], missing: Missing, weighted: bool
) -> tuple[list[tuple[Any, Any]], list[str]]:
    """The pairs of a value and a weight that remain, and the text of what was left out."""
    kept, left_out = [], []
    for pair in pairs:
        gaps = [item for item in pair[: 1 + weighted] if _is_left_out(item, missing)]
        if not gaps:
            kept.append(pair)
        else:
            left_out.append("" if _is_missing(gaps[0]) and not isinstance(gaps[0], str) else str(gaps[0]))
    return kept, left_out


def read_arrays(data: Any, weights: Any, options: Options) -> Sample:
    label = ""
    if len(getattr(data, "shape", ())) == 2:
        weights = _pick(data, weights)[0] if isinstance(weights, str | int) else weights
        data, label = _pick(data, options.column)
    items = _items(data, "data")
    given = (
        [1] * len(items)
        if weights is None
        else _items(_pick(weights, None)[0] if getattr(weights, "ndim", 1) == 2 else weights, "weights")
    )
    if len(given) != len(items):
        raise InputError(f"Empirical has {len(items)} values and {len(given)} weights. Give one for each.")
    pairs = list(zip(items, given, strict=True))
    if span := options.rows:
        if span.first > len(pairs):
            raise InputError(
                f"Empirical's data has {len(pairs)} values, so no rows {span}. Give smaller ones."
            )
        pairs, label = (
            pairs[span.first - 1 : span.last],
            f"{label}, rows {span.first} to {min(span.last, len(pairs))}",
        )
    left_out: list[str] = []
    if options.missing.skip:
        pairs, left_out = _without_missing(pairs, options.missing, weights is not None)
    plain = weights is None and all(type(item) in (int, float) for item in items)
    counted = Counter(pairs).items() if plain else [(pair, 1) for pair in pairs]
    values = [_ratio(value, items, "data", options.unit) for (value, _), _ in counted]
    shares = [
        (p * n, q)
        for (_, w), n in counted
        for p, q in [(1, 1) if weights is None else _ratio(w, given, "weights", None)]
    ]
    return Sample(f"the data given{label}", values, shares, len(pairs), account(left_out))
