"""What the plain and the LaTeX readers share: a cursor over tokens, and the meaning of names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import sympy as sp

from symlevy.core.symbols import symbol
from symlevy.errors import InputError, unknown
from symlevy.syntax import build


class Token(NamedTuple):
    kind: str
    text: str
    position: int


class Scope:
    """What names mean. Here every name is a positive symbol; subclasses know a model's names."""

    def value(self, name: str) -> sp.Expr:
        return symbol(name)

    def has(self, name: str) -> bool:
        """Whether the name is taken, so that it has no meaning of its own such as Euler's e."""
        return False

    def is_function(self, name: str) -> bool:
        return False

    def call(self, name: str, args: list[Any], keywords: dict[str, Any], primes: int = 0) -> Any:
        error = unknown("function", name, build.FUNCTIONS)
        raise InputError(f"{error} For a product, write {name}*(…).")


class _Placed(InputError):
    """An error that already points at its place."""


class Reader:
    """A cursor over the tokens of a text."""

    def __init__(self, text: str, tokens: list[Token], scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.tokens = [*tokens, Token("end", "", len(text))]
        self.index = self._depth = 0
        self.indices: dict[str, sp.Symbol] = {}  # of the sums that are open

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def ahead(self, steps: int) -> Token:
        return self.tokens[min(self.index + steps, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.next
        self.index += token.kind != "end"
        return token

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.next.text in texts and self.next.kind != "string" else None

    def expect(self, text: str) -> None:
        if not self.accept(text):
            found = "the end" if self.next.kind == "end" else repr(self.next.text[:20])
            raise self.refuse(f"Expected {text!r} but found {found}.")

    def refuse(self, problem: str, token: Token | None = None) -> InputError:
        return _Placed(str(build.refusal(self.text, (token or self.next).position, problem)))

    def at(self, token: Token, function: Callable[..., Any], *args: Any) -> Any:
        """`function(*args)`, with any refusal pointed at `token`."""
        try:
            return function(*args)
        except _Placed:
            raise
        except InputError as error:
            raise self.refuse(str(error), token) from None

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > build.MAX_DEPTH:
            raise self.refuse(
                f"The formula is nested more than {build.MAX_DEPTH} deep. Name some of its parts."
            )
        yield
        self._depth -= 1

    def name_value(self, name: str, token: Token) -> sp.Expr:
        return self.indices[name] if name in self.indices else self.at(token, self.scope.value, name)

    def chain(self, side: Callable[[], Any], operators: dict[str, str]) -> list[Any]:
        """The relations of a < b ≤ c, or the one value if no relation follows it."""
        left, relations = side(), []
        while token := self.accept(*operators):
            right = side()
            if not (isinstance(left, sp.Expr) and isinstance(right, sp.Expr)):
                raise self.refuse("Only numbers and formulas can be compared.", token)
            relations.append(build.relation(left, operators[token.text], right))
            left = right
        return relations or [left]


def all_of(relations: list[sp.Basic]) -> sp.Basic:
    return relations[0] if len(relations) == 1 else sp.And(*relations, evaluate=False)
