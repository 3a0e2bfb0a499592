"""Rows that belong to a table but are no data: an RDB file's formats, and notes at the foot."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from symlevy.data.cells import clean, is_value
from symlevy.data.table import HEAD, Row, Source
from symlevy.errors import InputError, shorten

# "Source: …", or "Notes" alone in its row.
NOTE_HEADING = re.compile(
    r"\W*(data )?((foot)?notes?|sources?|remarks?|comments?|legend"
    r"|quellen?|anmerkung(en)?|hinweise?|fuente|notas?)"
    r"(\s*:|\W*$)",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"([*†‡©]+\s*|(\(\w\)|\[\w\]|\w\))\s+)[^\W\d]")  # "* estimated", or "(1) estimated"
_SENTENCE = re.compile(r"[^\W\d]\S*(\s+\S+){2}")  # three words, as a label or a code seldom has
_FORMAT = re.compile(r"[0-9]*[sdn]", re.IGNORECASE)  # a width, and whether it is text, a date or a number
_FOOT = 50  # rows at the end among which notes are looked for


def _places_of_values(cells: list[str]) -> set[int]:
    return {j for j, cell in enumerate(cells) if is_value(clean(cell))}


def _is_formats(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return all(map(_FORMAT.fullmatch, filled)) and sum(cell[0].isdigit() for cell in filled) > 1


def _without_formats(source: Source, head: list[Row]) -> list[Row]:
    """Drop the row such as `5s 10d 8n` that follows the header of an RDB file."""
    for i, ((_, header), (line, cells), (_, below)) in enumerate(
        zip(head, head[1:], head[2:], strict=False), 1
    ):
        if _places_of_values(header):
            break
        if len(header) == len(cells) > 1 and _is_formats(cells) and not _is_formats(below):
            source.notes.append(f"row {line} gives the formats of an RDB file, and is left out")
            return head[:i] + head[i + 1 :]
    return head


def _text(cells: list[str]) -> str:
    return " ".join(filter(None, map(clean, cells)))


def _opens_notes(row: Row, above: Row) -> bool:
    """A heading or a footnote's mark opens the notes, and so does a sentence after an empty row."""
    text, apart = _text(row[1]), row[0] > above[0] + 1
    return bool(NOTE_HEADING.match(text) or _FOOTNOTE.match(text) or (apart and _SENTENCE.match(text)))


def _may_be_data(cells: list[str], width: int, places: set[int]) -> bool:
    """Whether it has a value where the data have theirs, or is a whole row with one word there, such as T."""
    if places & _places_of_values(cells):
        return True
    is_whole = len(cells) == width and not NOTE_HEADING.match(_text(cells))
    return is_whole and any(len(cells[j].split()) == 1 for j in places)


def _without_notes(source: Source, rows: list[Row]) -> list[Row]:
    """Drop the notes from the last rows of a table."""
    filled = [row for row in rows[-_FOOT:] if _text(row[1])]
    places: set[int] = set()  # of the values in the last row so far that has any
    for i in range(1, len(filled)):
        above, (line, cells) = filled[i - 1], filled[i]
        places = _places_of_values(above[1]) or places
        if not places or NOTE_HEADING.match(_text(above[1])) or not _opens_notes(filled[i], above):
            continue
        unsure = [row for row in filled[i:] if _may_be_data(row[1], len(above[1]), places)]
        if not unsure:
            count, start = len(filled) - i, shorten(_text(cells), 30)
            source.notes.append(
                f"{count} line{'s' * (count > 1)} of notes left out, from row {line}: {start!r}"
            )
            return [row for row in rows if row[0] <= above[0]]
        if all(NOTE_HEADING.match(_text(row[1])) for row in unsure):  # as in "Source: the county, 2020"
            raise InputError(
                f"{source.name}, row {unsure[0][0]} looks like a note, but has a number where the data have "
                f"one. Give rows=':{above[0]}' to stop above the notes; if it is a job, change its label."
            )
    return rows


def _batches(source: Source) -> Iterator[list[Row]]:
    """The rows in lists, so that holding back the last few costs nothing for each row."""
    held = _without_formats(source, list(islice(source.rows, HEAD)))
    while len(batch := list(islice(source.rows, _FOOT))) == _FOOT:
        yield held
        held = batch
    yield _without_notes(source, held + batch)


def without_margins(source: Source) -> Source:
    return source if source.keyed else replace(source, rows=chain.from_iterable(_batches(source)))
