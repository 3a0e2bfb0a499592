"""A cursor over tokens that makes nodes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.tokens import Token
from symlevy.syntax.tree import Node

OPENERS = {
    "(",
    "[",
    r"\{",
    "{",
    r"\lfloor",
    r"\lceil",
    r"\lvert",
    r"\langle",
    r"\begin{cases}",
    r"\begin{matrix}",
}
CLOSERS = {
    ")",
    "]",
    r"\}",
    "}",
    r"\rfloor",
    r"\rceil",
    r"\rvert",
    r"\rangle",
    r"\end{cases}",
    r"\end{matrix}",
}


def depths(tokens: Sequence[Token]) -> Iterator[tuple[Token, int]]:
    """Each token with the number of brackets around it."""
    depth = 0
    for token in tokens:
        sign = token.kind != "text"
        depth = max(depth - (sign and token.text in CLOSERS), 0)
        yield token, depth
        depth += sign and token.text in OPENERS


class Cursor:
    """`is_taken` tells the names that have a meaning of their own, so that E or d is no operator there.

    Unless it is `strict`, text that is likely a slip is read as LaTeX prints it.
    """

    def __init__(
        self, text: str, tokens: Sequence[Token], plain: bool, is_taken: Callable[[str], bool], strict: bool
    ) -> None:
        self.text, self.plain, self.is_taken, self.strict = text, plain, is_taken, strict
        end = tokens[-1].end if tokens else len(text)
        self.tokens, self.index, self._depth = [*tokens, Token("end", "", end, end)], 0, 0

    @property
    def next(self) -> Token:
        return self.ahead(0)

    @property
    def last(self) -> Token:
        return self.tokens[min(max(self.index - 1, 0), len(self.tokens) - 1)]

    def ahead(self, steps: int) -> Token:
        return self.tokens[min(self.index + steps, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.next
        self.index += token.kind != "end"
        return token

    def at(self, *texts: str) -> bool:
        return self.next.text in texts and self.next.kind in ("sign", "command", "row", "wide")

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.at(*texts) else None

    def word(self, *words: str) -> bool:
        found = self.next.kind == "text" and self.next.text.lower() in words
        self.index += found
        return found

    def sequence(self, *texts: str) -> bool:
        found = self.next.text == texts[0] and all(self.ahead(i).text == x for i, x in enumerate(texts))
        self.index += found * len(texts)
        return found

    def superscript(self, *texts: str) -> bool:
        """Take ^t or ^{t}, for one of these single tokens."""
        return self.next.text == "^" and any(
            self.sequence("^", text) or self.sequence("^", "{", text, "}") for text in texts
        )

    def touches(self, kind: str) -> bool:
        """Whether the next token is of this kind, with no space before it."""
        return self.next.kind == kind and self.next.position == self.last.end

    def inside(self, skip: int = 0) -> list[tuple[Token, int]]:
        """The tokens within the bracket that comes next, each with its depth from 1."""
        found: list[tuple[Token, int]] = []
        for token, depth in depths(self.tokens[self.index + skip : self.index + skip + 2000]):
            if depth == 0 and found:
                break
            found.append((token, depth))
        return found[1:]

    def expect(self, text: str) -> None:
        if not self.accept(text):
            found = "the end" if self.next.kind == "end" else repr(self.next.text[:20])
            raise self.refuse(f"Expected {text!r} but found {found}.")

    def refuse(self, problem: str, token: Token | None = None) -> InputError:
        return build.refusal(self.text, (token or self.next).position, problem)

    def doubt(self, problem: str, token: Token | None = None) -> None:
        if self.strict:
            raise self.refuse(problem, token)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        try:
            if self._depth > build.MAX_DEPTH:
                raise self.refuse(
                    f"The formula is nested more than {build.MAX_DEPTH} deep. Name some of its parts."
                )
            yield
        finally:
            self._depth -= 1

    def node(self, first: Token | Node, kind: str, value: Any = "", *args: Node, label: str = "") -> Node:
        """From `first` to the last token that was taken."""
        start = first.start if isinstance(first, Node) else first.position
        return Node(kind, value, args, label, start, max(self.last.end, start))

    def spelling(self, first: int) -> str:
        """The tokens from this one to the last that was taken, in one spelling."""
        words = (
            f"{token.text} " if token.kind == "command" else token.text
            for token in self.tokens[first : self.index]
        )
        return "".join(words).strip()
