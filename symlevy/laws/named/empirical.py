"""The law of a user's data."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.core.digits import decimal as digits_of
from symlevy.data.arrays import read_arrays
from symlevy.data.cells import SECONDS
from symlevy.data.columns import read_columns
from symlevy.data.missing import Missing
from symlevy.data.sample import Options, Sample
from symlevy.data.span import Span
from symlevy.data.table import Column
from symlevy.errors import DataWarning, InputError, shorten, unknown
from symlevy.laws.table import Table
from symlevy.laws.wrapper import Wrapper
from symlevy.syntax.values import Value


def _column(value: Any, what: str) -> Column:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, sp.Symbol):
        return str(value.name)
    if isinstance(value, int | sp.Integer) and value >= 1:
        return int(value)
    raise InputError(f"Empirical's {what} is {shorten(value)}. Give a name, or a number from 1.")


def _choice(value: Any, what: str, choices: list[str]) -> str | None:
    if value is not None and str(value) not in choices:
        raise unknown(f"value of Empirical's {what}", value, choices)
    return None if value is None else str(value)


class Empirical(Wrapper):
    """Each observation with equal probability, or in proportion to its weight. Zeros bring no work.

    `data` is an array, a DataFrame, or the path of a table. `column`, `weights` and `sheet` are names or
    numbers from 1. `missing='skip'` leaves out empty and NA cells, and a list such as `['T', -999.99]` leaves
    out these codes too. `rows='3:12'` reads only those rows, `round` is a step to round sizes to, and `unit`
    is the one in which durations are counted. `decimal` and `header` settle what a file leaves open.
    """

    example = "Empirical([3, 1, 3, 3])"
    reads = "data"

    def __init__(
        self,
        data: Any,
        column: Column = None,
        weights: Any = None,
        decimal: str | None = None,
        missing: Value | Sequence[Value] | None = None,
        round: Value | None = None,
        sheet: Column = None,
        unit: str | None = None,
        header: bool | None = None,
        rows: str | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"Empirical's decimal is {shorten(decimal)!r}. Give '.' or ','.")
        options = Options(
            _column(column, "column"),
            _column(sheet, "sheet"),
            decimal,
            Missing.given(missing, "Empirical's missing"),
            header if header is None else _choice(header, "header", ["True", "False"]) == "True",
            _choice(unit, "unit", list(SECONDS)),
            Span.given(rows, "Empirical's rows"),
        )
        step = None if round is None else self._positive(round, "round")
        if step is not None and not step.is_Rational:
            raise InputError(f"Empirical's round is {shorten(step)}. Give a step such as 0.01.")
        if isinstance(data, str | os.PathLike):
            sample = read_columns(Path(data), _column(weights, "weights"), options)
            self._source = repr(Path(data).name) + (f", column={options.column!r}" if column else "")
        else:
            sample = read_arrays(data, weights, options)
            self._source = f"{sample.count:,} values"
        if not any(p for p, _ in sample.weights):
            raise InputError("Empirical has no values with a positive weight. Give at least one.")
        if step is not None:
            a, b = int(step.p), int(step.q)
            sample.values = [((2 * p * b + q * a) // (2 * q * a) * a, b) for p, q in sample.values]
            sample.notes.append(f"rounded to steps of {digits_of(step).text}")
        super().__init__(Table.of(sample.values, sample.weights))
        self.notes = [self._summary(sample), *(f"In {sample.origin}: {doubt}." for doubt in sample.doubts)]
        for doubt in self.notes[1:]:
            warnings.warn(doubt, DataWarning, stacklevel=2)

    def _summary(self, sample: Sample) -> str:
        mean, low, high = (
            digits_of(x, n).text for x, n in ((self.moment(1), 6), (self.low, 15), (self.high, 15))
        )
        counted = f"{sample.count:,} value{'s' * (sample.count > 1)} with mean {mean}, from {low} to {high}"
        return f"Read {sample.origin}: {'; '.join([counted, *sample.notes])}."

    def __repr__(self) -> str:
        return f"Empirical({self._source})"
