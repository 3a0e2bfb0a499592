"""Pieces of source to read from, and to put back."""

from collections.abc import Iterable, Sequence

from symlevy.manuscript.files import Piece


def joined(pieces: Iterable[Piece]) -> str:
    return "".join(piece.text for piece in pieces).strip()


class Stream:
    def __init__(self) -> None:
        self._stack: list[Piece] = []

    def __bool__(self) -> bool:
        return bool(self._stack)

    def push(self, pieces: Sequence[Piece]) -> None:
        self._stack += reversed(pieces)

    def take(self) -> Piece:
        return self._stack.pop()

    def peek(self) -> str:
        """What comes next, after any space."""
        while self._stack and self._stack[-1].text.isspace():
            self._stack.pop()
        return self._stack[-1].text if self._stack else ""

    def accept(self, text: str) -> bool:
        ahead = next((piece.text for piece in reversed(self._stack) if not piece.text.isspace()), "")
        return ahead == text and bool(self.peek() and self.take())

    def until(self, *ends: str) -> list[Piece]:
        """Up to one of these outside braces, which is taken too."""
        found, depth = [], 0
        while self._stack and ((piece := self.take()).text not in ends or depth > 0):
            depth += (piece.text == "{") - (piece.text == "}")
            found.append(piece)
        return found

    def argument(self) -> list[Piece]:
        """A group without its braces, a command, or one character."""
        if not (text := self.peek()) or text == "}":
            return []
        piece = self.take()
        if text.isalnum() and len(text) > 1:
            self._stack.append(piece._replace(text=text[1:]))
            return [piece._replace(text=text[0])]
        return self.until("}") if text == "{" else [piece]

    def optional(self) -> list[Piece] | None:
        return self.until("]") if self.accept("[") else None
