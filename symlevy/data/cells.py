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
# As ISO 8601 writes it, and so an .ods file. Months and years have no fixed length.
_ISO_DURATION = re.compile(
    r"P(?=T?[0-9])(?:([0-9]{1,9})D)?(?:T(?:([0-9]{1,9})H)?(?:([0-9]{1,9})M)?(?:([0-9]{1,9}(?:\.[0-9]{1,18})?)S)?)?"
)
NO_VALUE = "#UNCALCULATED!"  # stands for a formula whose value the workbook does not store
_ERROR = re.compile(r"#(N/A|NAME\?|GETTING_DATA|[A-Z][A-Z/0_]+!)|Err:[0-9]{3}")


def clean(cell: str) -> str:
    return cell.strip().strip("\u200b\ufeff").replace("−", "-")


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and any(character.isdigit() for character in cell)


def _duration(cell: str) -> re.Match[str] | None:
    """Its groups are the days, hours, minutes and seconds. A bare P1D is more likely a label."""
    return _DURATION.fullmatch(cell) or ("T" in cell and _ISO_DURATION.fullmatch(cell)) or None


def is_duration(cell: str) -> bool:
    return bool(_duration(cell))


def is_error(cell: str) -> bool:
    """Whether it is a spreadsheet's error, such as #DIV/0!, or a formula with no value."""
    return bool(_ERROR.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether it is a size, or stands where a spreadsheet failed to give one."""
    return is_number(cell) or is_duration(cell) or is_error(cell)


def unmistakable(number: str) -> str:
    """A number that the file stores as one, written so that its point cannot pass for a thousands mark."""
    return number + "0" if _EITHER.fullmatch(number) else number


def what_is_wrong(cell: str) -> str:
    """Why a cell that is no number cannot be read, and the remedy."""
    named = f"leave out such rows with missing=[{shorten(cell, 30)!r}]"
    if cell == NO_VALUE:
        return f"stands for a formula with no stored value. Save the workbook from a spreadsheet, or {named}"
    if is_error(cell):
        return f"is a spreadsheet's error, and not a number. Correct it, or {named}"
    if is_duration(cell):
        return f"is a duration. {NEEDS_UNIT}"
    if is_missing(cell):
        problem = "is not a number" if cell else "is an empty cell"
        return f"{problem}. Correct it, or leave out such rows with missing='skip'"
    return f"is not a number. Correct it (0 is a job with no work), {named}, or choose the rows with rows="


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

    def signed(self, raw: str) -> Ratio | None:
        """The number in a cell, which may be negative. None if it is no number."""
        text = clean(raw)
        if self._grouped.fullmatch(text):
            text = self._groups.sub("", text)
        if self._groups.search(text) or not PLAIN.fullmatch(text := text.replace(",", ".")):
            return None
        try:
            return decimal_ratio(text)
        except InputError:
            return 1, 10**400

    def __call__(self, raw: str) -> Ratio:
        whole, _, part = raw.partition(self._mark)
        if (digits := whole + part).isdecimal() and len(digits) < 100:
            return int(digits), 10 ** len(part)
        cell, ratio = clean(raw), self.signed(raw)
        if ratio is None:
            if not (self._unit and (duration := _duration(cell))):
                raise self._refuse(cell, what_is_wrong(cell))
            parts = zip(duration.groups("0"), ("d", "h", "min", "s"), strict=True)
            return (sum(Fraction(x) * SECONDS[u] for x, u in parts) / SECONDS[self._unit]).as_integer_ratio()
        if ratio[0] < 0:
            code = shorten(self._groups.sub("", cell).replace(",", "."), 30)
            raise self._refuse(cell, f"is negative. Correct it, or if it is a code give missing=[{code}]")
        if max(ratio) >= 10**400:
            raise self._refuse(cell, "has more than 400 digits. Round it")
        return ratio
