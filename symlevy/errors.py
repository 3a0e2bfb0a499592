"""The errors that symlevy raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymlevyError(Exception):
    """Base of every deliberate error. The message names the cause and the remedy."""


class InputError(SymlevyError, ValueError):
    """A model, formula, file or argument is invalid, unsupported or beyond a stated limit."""


class PrecisionError(SymlevyError, ArithmeticError):
    """A sign or a value could not be settled within the greatest working precision."""


class AccuracyWarning(UserWarning):
    """A numerical estimate reached fewer digits than were asked for."""


class DataWarning(UserWarning):
    """A table was read in one of two possible ways."""


def shorten(value: object, width: int = 60) -> str:
    """Text of a value, cut to fit in a message."""
    text = str(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(shorten(name).casefold(), folded, n=1, cutoff=0.76 if len(choices) > 20 else 0.6)
    hint = (
        f"Did you mean {folded[near[0]]!r}?" if near else f"Choose from: {shorten(', '.join(choices), 400)}."
    )
    return InputError(f"Unknown {kind} {shorten(name)!r}. {hint}")
