"""Read a column of sizes, and perhaps one of weights, from a user's file."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, islice
from math import fsum
from operator import itemgetter
from pathlib import Path

from symlevy.data import layout as layouts
from symlevy.data.cells import Numbers, clean, is_error, is_number
from symlevy.data.layout import Layout
from symlevy.data.missing import Missing, account
from symlevy.data.sample import Options, Sample
from symlevy.data.sources import open_table
from symlevy.data.table import HEAD, Column, Row, Source
from symlevy.errors import InputError

_TOTAL = re.compile(
    r"\W*(grand|sub|column|overall)?[ _-]?(totals?|totale|totaal|sum|summe|suma|somme"
    r"|gesamt\w*|итого|всего|合计|合計)"
    r"( g[eé]n[eé]ral)?\W*",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"average|avg|mean|median|mittel|durchschnitt|moyenne|media|promedio|all|overall", re.IGNORECASE
)
_HUGE = 10**300
_LAST = 4  # rows at the end that may sum up the others
_RECENT = 50  # rows at the end that are kept whole, so that the last few remain once codes are left out


def _check_width(source: Source, layout: Layout, line: int, cells: list[str]) -> None:
    """A row may lack only cells of text at its end. In a spaced table, text at the end may have spaces."""
    width, last = layout.width, max(*layout.numeric, *layout.indices)
    if source.delimiter == " ":
        fits = last < width - 1 < len(cells) and all(is_number(cells[j]) for j in layout.numeric)
        fits = fits and not is_number(cells[last + 1])
    else:
        fits = len(cells) > last and not "".join(cells[width:]).strip()
    if not fits:
        gap = "a gap, which needs NA in it" if source.delimiter == " " else f"a missing {source.delimiter!r}"
        cause = gap if len(cells) < width else f"a stray {source.delimiter!r}"
        raise InputError(
            f"{source.name}, row {line} has {len(cells)} cells, not {width}. Look for {cause}, or choose the "
            "rows with rows=."
        )


def _total(name: str, line: int, what: str = "a total") -> InputError:
    return InputError(
        f"{name}, row {line} is {what}, not a job. Delete the row, or stop above it with rows=':{line - 1}'; "
        "if it is a job, move it up."
    )


def _check_ending(
    sample: Sample, name: str, layout: Layout, ending: list[Row], sizes: list[float], whole: float
) -> None:
    """Refuse a last row that is the sum or the mean of those above, and has a label unlike theirs or none.

    `sizes` are those of the ending, and `whole` is the sum of all.
    """
    for back in range(min(len(ending), sample.count - 2), 0, -1):
        line, cells = ending[-back]
        labels = [clean(cell) for j, cell in enumerate(cells) if j != layout.indices[0]]
        words = [label for label in labels if label and not is_number(label)]
        total, value, count = whole - fsum(sizes[-back:]), sizes[-back], sample.count - back
        before = ending[-back - 1][1] if back < len(ending) else []
        blank = bool(labels) and not cells[0].strip() and bool(before) and bool(before[0].strip())
        mean = abs(value - total / count) <= 0.5 * 10.0 ** -len(
            re.sub(r"^[^.,]*.?", "", cells[layout.indices[0]])
        )
        if any(map(_SUMMARY.match, words)) and not any(map(_SUMMARY.match, before)) and mean:
            raise _total(name, line, "an average")
        if total and abs(value - total) <= 1e-9 * total:
            if blank or (count > 2 and any(len(word) > 2 and word.isalpha() for word in words)):
                raise _total(name, line)
            if count > 2:
                sample.doubts.append(
                    f"row {line} is the sum of the rows above it. If it is a total, delete it"
                )
        elif blank and mean and back == 1:
            sample.doubts.append(f"row {line} has no label, and is the mean of the others. If so, delete it")


@dataclass
class _Picked:
    """The wanted columns, with the number of each row, the last rows whole, and the cells left out."""

    columns: list[Sequence[str]]
    lines: list[int]
    recent: list[Row]
    left_out: list[str]

    def leave_out_numbers(self, readers: list[Numbers], missing: Missing) -> None:
        """Numeric codes go last, since it takes the whole column to know how a number is written."""
        for j, reader in enumerate(readers):
            codes = {cell for cell in set(self.columns[j]) if missing.has_number(reader.signed(cell))}
            kept = [cell not in codes for cell in self.columns[j]]
            self.left_out += filter(codes.__contains__, self.columns[j])
            self.columns = [list(compress(cells, kept)) for cells in self.columns]
            self.lines = list(compress(self.lines, kept))


def _pick(source: Source, rows: Iterable[Row], layout: Layout, missing: Missing) -> _Picked:
    """One pass over the rows. It may have a million turns, so it calls nothing for an ordinary row."""
    lines, kept, left_out, recent = [], [], [], deque[Row](maxlen=_RECENT)
    pick, single = itemgetter(*layout.indices), len(layout.indices) == 1
    start, width, skip, is_missing = layout.start, layout.width, missing.skip, missing.has_text
    labels = [j for j in range(min(width, 3)) if j not in layout.numeric or j == 0]
    for row in rows:
        line, cells = row
        if line < start or (width > 1 and cells == [""]):
            continue
        for j in labels:
            if j < len(cells) and not cells[j][-1:].isdigit() and _TOTAL.fullmatch(cells[j]):
                raise _total(source.name, line)
        if len(cells) != width:
            _check_width(source, layout, line, cells)
        own = pick(cells)
        if skip and (is_missing(own) if single else any(map(is_missing, own))):
            left_out.append(own if single else _most_telling(own, missing))
            continue
        lines.append(line)
        kept.append(own)
        recent.append(row)
    columns = [kept] if single else [list(map(itemgetter(j), kept)) for j in range(len(layout.indices))]
    return _Picked(list(columns), lines, list(recent), left_out)


def _most_telling(cells: Sequence[str], missing: Missing) -> str:
    """The cell by which a row that is left out is counted: an error if it has one, so that none is hidden."""
    return max(cells, key=lambda cell: (is_error(clean(cell)), missing.has_text(cell)))


def _check_for_total(
    sample: Sample, name: str, layout: Layout, picked: _Picked, value_of: Numbers, counts: Iterable[int]
) -> None:
    """`counts` says how many rows gave each value."""
    values, last = sample.values, picked.lines[-_LAST - 1 :]
    if all(p < 1e300 * q for p, q in values[:: 1 + len(values) // 1000]):
        whole = fsum(min(p, _HUGE * q) / q * n for (p, q), n in zip(values, counts, strict=True))
        ending = [row for row in picked.recent if row[0] in last]
        sizes = [
            min(p, _HUGE * q) / q for p, q in (value_of(cells[layout.indices[0]]) for _, cells in ending)
        ]
        _check_ending(sample, name, layout, ending, sizes, whole)


def read_columns(path: Path, weights: Column, options: Options) -> Sample:
    """Equal rows come once, with their weights multiplied."""
    wanted = [options.column, *([] if weights is None else [weights])]
    source = open_table(path, wanted, options)
    head = list(islice(source.rows, HEAD))
    layout = layouts.find(source, head, wanted, options)
    picked = _pick(source, chain(head, source.rows), layout, options.missing)
    value_of, *weight_of = readers = [
        Numbers(cells, picked.lines, source.name, source.delimiter, options.decimal, options.unit)
        for cells in picked.columns
    ]
    if options.missing.numbers:
        picked.leave_out_numbers(readers, options.missing)
    if not picked.lines:
        raise InputError(f"{source.name} has only missing values in {layout.label}. Choose another column.")
    if weights is None:
        counts = Counter(picked.columns[0])
        values, repeats = list(map(value_of, counts)), list(counts.values())
        shares = [(n, 1) for n in repeats]
    else:
        pairs = Counter(zip(*picked.columns, strict=True))
        values, repeats = [value_of(cell) for cell, _ in pairs], list(pairs.values())
        shares = [(p * n, q) for (_, cell), n in pairs.items() for p, q in [weight_of[0](cell)]]
    extent = f", rows {picked.lines[0]} to {picked.lines[-1]}" if options.rows else ""
    notes, doubts = (
        [*account(picked.left_out), *layout.notes, *source.notes],
        [*layout.doubts, *source.doubts],
    )
    sample = Sample(
        f"{source.name}, {layout.label}{extent}", values, shares, len(picked.lines), notes, doubts
    )
    _check_for_total(sample, source.name, layout, picked, value_of, repeats)
    return sample
