"""Read a column of sizes, and perhaps one of weights, from a user's file."""

import re
from collections import Counter, deque
from itertools import chain, islice
from math import fsum
from operator import itemgetter
from pathlib import Path

from symlevy.data import layout as layouts
from symlevy.data.cells import Numbers, clean, is_missing, is_number
from symlevy.data.layout import Layout
from symlevy.data.sample import Options, Sample
from symlevy.data.sources import HEAD, Column, Row, Source, open_table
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
        raise InputError(f"{source.name}, row {line} has {len(cells)} cells, not {width}. Look for {cause}.")


def _total(name: str, line: int, what: str = "a total") -> InputError:
    return InputError(f"{name}, row {line} is {what}, not a job. Delete the row; if it is a job, move it up.")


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


def read_columns(path: Path, weights: Column, options: Options) -> Sample:
    """Equal rows come once, with their weights multiplied."""
    source = open_table(path, options.column, options.sheet)
    head, wanted = list(islice(source.rows, HEAD)), [options.column, *([] if weights is None else [weights])]
    layout = layouts.find(source, head, wanted, options.header, options.unit is not None)
    lines, kept, missing, ending = [], [], 0, deque[Row](maxlen=_LAST + 1)
    pick, width = itemgetter(*layout.indices), layout.width
    labels = [j for j in range(min(width, 3)) if j not in layout.numeric or j == 0]
    for line, cells in chain(head, source.rows):
        if line < layout.start or (width > 1 and cells == [""]):
            continue
        for j in labels:
            if j < len(cells) and not cells[j][-1:].isdigit() and _TOTAL.fullmatch(cells[j]):
                raise _total(source.name, line)
        if len(cells) != width:
            _check_width(source, layout, line, cells)
        own = pick(cells)
        if options.skip and any(map(is_missing, [own] if weights is None else own)):
            missing += 1
            continue
        lines.append(line)
        kept.append(own)
        ending.append((line, cells))
    if not kept:
        raise InputError(f"{source.name} has only missing values in {layout.label}. Choose another column.")
    counts = Counter(kept)
    columns = [kept] if weights is None else zip(*kept, strict=True)
    value_of, *weight_of = (
        Numbers(cells, lines, source.name, source.delimiter, options.decimal, options.unit)
        for cells in columns
    )
    if weights is None:
        values, shares = list(map(value_of, counts)), [(n, 1) for n in counts.values()]
    else:
        values = [value_of(cell) for cell, _ in counts]
        shares = [(p * n, q) for (_, cell), n in counts.items() for p, q in [weight_of[0](cell)]]
    origin = f"{source.name}, {layout.label}"
    sample = Sample(origin, values, shares, len(kept), missing, layout.notes, layout.doubts)
    if all(p < 1e300 * q for p, q in values[:: 1 + len(values) // 1000]):
        whole = fsum(min(p, _HUGE * q) / q * n for (p, q), n in zip(values, counts.values(), strict=True))
        last = (value_of(cell if weights is None else cell[0]) for cell in kept[-len(ending) :])
        sizes = [min(p, _HUGE * q) / q for p, q in last]
        _check_ending(sample, source.name, layout, list(ending), sizes, whole)
    return sample
