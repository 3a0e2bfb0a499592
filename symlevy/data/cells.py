"""What the cells of a column stand for."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, filterfalse

from symlevy.errors import InputError, shorten
from symlevy.syntax.build import NUMBER, decimal_ratio

Ratio = tuple[int, int]
PLAIN = re.compile(rf"[+-]?{NUMBER}")
SECONDS = {"ns": Fraction(1, 10**9), "us": Fraction(1, 10**6), "ms": Fraction(1, 1000)} | {
    name: Fraction(count) for name, count in (("s", 1), ("min", 60), ("h", 3600), ("d", 86400))
}
NEEDS_UNIT = f"Give unit=, one of {', '.join(map(repr, SECONDS))}"
_NUMERIC = re.compile(r"[+\-−]?[0-9.,][0-9.,'’ \xa0\u202f]*(?:[eE][+-]?[0-9]+)?")
_POINTED = re.compile(r"[0-9]+\.[0-9]+")
_MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "#n/a", "<na>", "-", "?", ".", r"\n"}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is a thousand, or one and a bit
_DURATION = re.compile(r"(?:([0-9]{1,9}) days?,? )?([0-9]{1,9}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]{1,12})?)")


def clean(cell: str) -> str:
    return cell.strip().strip("\u200b\ufeff").replace("−", "-")


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and any(character.isdigit() for character in cell)


def is_duration(cell: str) -> bool:
    return bool(_DURATION.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return clean(cell).casefold() in _MISSING


class Numbers:
    """Reads the cells of one column, once its decimal mark is known from all of them."""

    def __init__(
        self,
        cells: Sequence[str],
        lines: list[int],
        name: str,
        delimiter: str,
        mark: str | None,
        unit: str | None,
    ) -> None:
        self._cells, self._lines, self._name, self._unit = cells, lines, name, unit
        if mark is None:
            sure: dict[str, str] = {}
            doubtful = None
            # One plain cell shows the mark as well as a million do.
            plain = next(
                (cell for cell in cells if _POINTED.fullmatch(cell) and not _EITHER.fullmatch(cell)), ""
            )
            others = filterfalse(_POINTED.fullmatch, cells) if plain else cells
            for cell in map(clean, dict.fromkeys(chain([plain], filterfalse(str.isdecimal, others)))):
                marks = [character for character in ".," if character in cell]
                if len(marks) == 1 and _EITHER.fullmatch(cell):
                    doubtful = cell if "," in cell or (delimiter == ";" and doubtful is None) else doubtful
                elif marks and is_number(cell):
                    last = max(marks, key=cell.rfind)
                    sure.setdefault(last if cell.count(last) == 1 else ".,"[last == "."], cell)
            if len(sure) == 2:
                raise self._refuse(
                    sure[","], f"has a decimal comma, but {sure['.']!r} has a point. Use one of them"
                )
            if doubtful and not sure:
                raise self._refuse(
                    doubtful, "could have a decimal mark or a thousands mark. Give decimal=',' or decimal='.'"
                )
            mark = next(iter(sure), ".")
        other = ".,"[mark == "."]
        self._mark, self._groups = mark, re.compile(rf"[{other}'’ \xa0\u202f]")
        self._grouped = re.compile(
            rf"[+-]?[1-9][0-9]{{0,2}}({self._groups.pattern}[0-9]{{3}})+([{mark}][0-9]*)?"
        )

    def _refuse(self, cell: str, problem: str) -> InputError:
        line = next(line for raw, line in zip(self._cells, self._lines, strict=True) if clean(raw) == cell)
        return InputError(f"{self._name}, row {line}: {shorten(cell, 30)!r} {problem}.")

    def __call__(self, raw: str) -> Ratio:
        whole, _, part = raw.partition(self._mark)
        if (digits := whole + part).isdecimal() and len(digits) < 100:
            return int(digits), 10 ** len(part)
        cell = text = clean(raw)
        if self._grouped.fullmatch(cell):
            text = self._groups.sub("", cell)
        if self._groups.search(text) or not PLAIN.fullmatch(text := text.replace(",", ".")):
            if (duration := _DURATION.fullmatch(cell)) and self._unit:
                parts = zip(duration.groups("0"), ("d", "h", "min", "s"), strict=True)
                return (
                    sum(Fraction(x) * SECONDS[u] for x, u in parts) / SECONDS[self._unit]
                ).as_integer_ratio()
            problem = "is not a number" if cell else "is an empty cell"
            if duration:
                raise self._refuse(cell, f"is a duration. {NEEDS_UNIT}")
            if is_missing(cell):
                raise self._refuse(cell, f"{problem}. Correct it, or leave out such rows with missing='skip'")
            raise self._refuse(cell, f"{problem}. Correct it (0 is a job with no work), or delete the row")
        try:
            ratio = decimal_ratio(text)
        except InputError:
            ratio = (1, 10**400)
        if ratio[0] < 0:
            raise self._refuse(cell, "is negative. Correct it, or delete the row")
        if max(ratio) >= 10**400:
            raise self._refuse(cell, "has more than 400 digits. Round it")
        return ratio
