"""Which cells are left out as missing, and the account that is given of them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from symlevy.data.cells import PLAIN, Ratio, clean, is_error, is_missing
from symlevy.errors import InputError, shorten
from symlevy.syntax.build import decimal_ratio
from symlevy.syntax.values import ratio_of


@dataclass(frozen=True)
class Missing:
    """With `skip`, empty and NA cells are left out, and so are the codes.

    A code in `words` matches in any letter case, and one in `numbers` however the number is written.
    """

    skip: bool = False
    words: frozenset[str] = frozenset()
    numbers: frozenset[Fraction] = frozenset()

    @staticmethod
    def given(value: object, what: str) -> "Missing":
        """From a user's 'skip', 'refuse', number, or list of codes. `what` names the option in messages."""
        if isinstance(value, Iterable) and not isinstance(value, str):
            return Missing._of_codes(value, what)
        if ratio_of(value) is not None:
            return Missing._of_codes([value], what)
        if value is not None and str(value) not in ("skip", "refuse"):
            shown = shorten(value)
            raise InputError(f"{what} is {shown!r}. Give 'skip', or a list of codes such as [{shown!r}].")
        return Missing(str(value) == "skip")

    @staticmethod
    def _of_codes(codes: Iterable[object], what: str) -> "Missing":
        words, numbers = set(), set()
        for code in codes:
            if (ratio := ratio_of(code)) is not None:
                numbers.add(Fraction(*ratio))
            elif isinstance(code, str) and PLAIN.fullmatch(clean(code)):
                numbers.add(Fraction(*decimal_ratio(clean(code))))
            elif isinstance(code, str):
                words.add(clean(code).casefold())
            elif code is not None and code == code:  # None and nan are left out in any case
                raise InputError(
                    f"{what} has the code {shorten(code)}. Give numbers or quoted text, as in ['T', -99]."
                )
        return Missing(bool(words or numbers), frozenset(words), frozenset(numbers))

    def names(self, cell: str) -> bool:
        """Whether the cell is one of the user's codes in words."""
        return bool(self.words) and clean(cell).casefold() in self.words

    def has_text(self, cell: str) -> bool:
        return is_missing(cell) or self.names(cell)

    def has_number(self, ratio: Ratio | None) -> bool:
        return ratio is not None and Fraction(*ratio) in self.numbers


def account(left_out: Iterable[str]) -> list[str]:
    """A note on the cells that were left out, if there are any. It names each code and each error."""
    counts = Counter(map(clean, left_out))
    total = counts.total()
    named = [f"{cell!r} in {n:,}" for cell, n in counts.items() if is_error(cell) or not is_missing(cell)]
    detail = f" ({', '.join(named)})" if named else ""
    return [f"{total:,} missing value{'s' * (total > 1)} left out{detail}"] if total else []
