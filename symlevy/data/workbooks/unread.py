"""What the search for unread cells gives, in every format."""

# By row and column from 0: an error's code, `cells.NO_VALUE`, or "" for a formula whose value is empty text.
Unread = dict[tuple[int, int], str]
# The byte that stands for each error in the binary formats.
_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
OTHER_ERROR = "#ERROR!"


class Unchecked(Exception):
    """The sheet is not laid out as its format says, so the search cannot be trusted."""


def error_code(byte: int) -> str:
    return _CODES.get(byte, OTHER_ERROR)
