"""A claim, checked under a time limit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.timelimit import OutOfTime, started
from symlevy.errors import InputError, shorten
from symlevy.syntax import build, plain
from symlevy.syntax.latex import latex
from symlevy.syntax.text import text
from symlevy.syntax.values import exact
from symlevy.verifier.decide import Content, decide
from symlevy.verifier.verdict import Verdict

MAX_SECONDS = 86_400


def _side(value: Any) -> sp.Expr:
    return (
        value
        if isinstance(value, sp.Expr) and not value.has(sp.Float)
        else exact(value, "a side of the claim")
    )


class Claim:
    """`left` `relation` `right` for all values of the symbols that satisfy `where`.

    The sides are SymPy expressions or numbers. Symbols are positive unless they are declared otherwise.
    `subject`, if given, is shown in place of `left`. `correction` is the claim that should stand instead.
    """

    def __init__(
        self,
        left: Any,
        relation: str,
        right: Any,
        *,
        where: Iterable[Any] = (),
        id: str | None = None,
        equation: str | int | None = None,
        about: str | None = None,
        subject: sp.Expr | None = None,
        correction: "Claim | None" = None,
    ) -> None:
        if relation not in SIGNS:
            raise InputError(f"The relation is {shorten(relation)!r}. Choose from {', '.join(SIGNS)}.")
        given = [where] if isinstance(where, str | sp.Basic) else where
        conditions = [
            plain.read(c) if isinstance(c, str) else sp.S(c) if isinstance(c, bool) else c for c in given
        ]
        for condition in conditions:
            if not plain.is_condition(condition):
                raise InputError(f"{shorten(condition)} is not a condition. Write one such as x > 1.")
        self.left, self.relation, self.right, self.where = _side(left), relation, _side(right), conditions
        self.id, self.about, self.correction = id, about, correction
        self.equation = None if equation is None else str(equation)
        self._shown = [build.relation(self.left if subject is None else subject, relation, self.right)]
        self._content: Callable[[], Content] = lambda: (
            [build.relation(self.left, relation, self.right)],
            conditions,
        )
        self._warnings: list[str] = []

    def check(self, seconds: float = 10) -> Verdict:
        """The verdict, which is undecided once `seconds` have passed."""
        with self._started(seconds) as verdict:
            return verdict()

    @contextmanager
    def _started(self, seconds: float) -> Iterator[Callable[[], Verdict]]:
        if not (isinstance(seconds, int | float) and 0 < seconds <= MAX_SECONDS):
            raise InputError(
                f"The time limit is {shorten(seconds)}. Give seconds, above 0 and up to {MAX_SECONDS:,}."
            )
        with started(seconds, lambda: decide(self._content)) as result:
            yield lambda: self._verdict(result, seconds)

    def _verdict(self, result: Callable[[], Verdict], seconds: float) -> Verdict:
        try:
            verdict = result()
        except OutOfTime:
            verdict = Verdict("undecided", f"stopped at the time limit of {seconds:g} s")
        return replace(
            verdict,
            claim=" and ".join(map(text, self._shown)),
            latex=r" \text{ and } ".join(map(latex, self._shown)),
            where=[text(condition) for condition in self.where if condition is not sp.true],
            warnings=self._warnings,
            id=self.id,
            equation=self.equation,
            about=self.about,
            correction=None if self.correction is None else self.correction.check(seconds),
        )
