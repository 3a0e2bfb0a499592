"""A claim, checked under a time limit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.exclusive import exclusive
from symlevy.core.symbols import symbol
from symlevy.core.timelimit import OutOfTime, started
from symlevy.errors import InputError, shorten
from symlevy.syntax import build, plain
from symlevy.syntax.latex import latex
from symlevy.syntax.text import text
from symlevy.syntax.values import exact
from symlevy.verifier.judge import guarded
from symlevy.verifier.meaning.content import Content, Need
from symlevy.verifier.meaning.domain import described, shown
from symlevy.verifier.verdict import Verdict

MAX_SECONDS = 86_400


def _side(value: Any) -> sp.Expr:
    return (
        value
        if isinstance(value, sp.Expr) and not value.has(sp.Float)
        else exact(value, "a side of the claim")
    )


def _judged(relation: sp.Rel, conditions: list[sp.Basic]) -> Verdict:
    """For sides that SymPy has already simplified, so that only what is left can be undefined."""
    whole = sp.Tuple(relation, *conditions)
    signed = {x: symbol(x.name) for x in whole.free_symbols if x.is_real is None}
    domain = [
        *map(shown, conditions),
        *described(map(signed.get, whole.free_symbols, whole.free_symbols), conditions, set()),
    ]
    needs = [
        Need(
            build.relation(
                node.args[0].xreplace(signed),
                ">" if not node.is_Pow else "!=" if node.exp.is_integer else ">=",
                sp.S.Zero,
            )
        )
        for node in sp.ordered(relation.atoms(sp.Pow, sp.log))
        if not (node.is_Pow and node.exp.is_integer and not node.exp.is_negative)
        and node.free_symbols <= whole.free_symbols
        and not node.args[0].xreplace(signed).is_positive
        and not relation.has(sp.Piecewise)
    ]
    conditions = [
        condition.xreplace(signed) if condition.free_symbols & signed.keys() else condition
        for condition in conditions
    ]
    return guarded(Content([relation], conditions, needs, domain))


def check_seconds(seconds: Any) -> None:
    if not (isinstance(seconds, int | float) and 0 < seconds <= MAX_SECONDS):
        raise InputError(
            f"The time limit is {shorten(seconds)}. Give seconds, above 0 and up to {MAX_SECONDS:,}."
        )


@exclusive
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
        self.shown = [build.relation(self.left if subject is None else subject, relation, self.right)]
        self.job: Callable[[], Verdict] = partial(
            _judged, build.relation(self.left, relation, self.right), conditions
        )
        self.remarks: list[str] = []

    def check(self, seconds: float = 10) -> Verdict:
        """The verdict, which is undecided once `seconds` have passed."""
        with self.started(seconds) as verdict:
            return verdict()

    @contextmanager
    def started(self, seconds: float) -> Iterator[Callable[[], Verdict]]:
        check_seconds(seconds)
        with started(seconds, self.job) as result:
            yield lambda: self._verdict(result, seconds)

    def _verdict(self, result: Callable[[], Verdict], seconds: float) -> Verdict:
        try:
            verdict = result()
        except OutOfTime as stop:
            verdict = Verdict("undecided", str(stop))
        correction = self.correction.check(seconds) if self.correction else None
        return self.labelled(replace(verdict, correction=correction))

    def labelled(self, verdict: Verdict) -> Verdict:
        return replace(
            verdict,
            claim=" and ".join(map(text, self.shown)),
            latex=r" \text{ and } ".join(map(latex, self.shown)),
            where=[text(condition) for condition in self.where if condition is not sp.true],
            warnings=list(dict.fromkeys([*verdict.warnings, *self.remarks])),
            id=self.id,
            equation=self.equation,
            about=self.about,
        )


class Unreadable(Claim):
    """An entry of a file that could not be read. The others are checked all the same."""

    def __init__(self, written: str, error: InputError) -> None:
        super().__init__(0, "==", 0)
        self._written, self.job = written, partial(_fail, error)

    def labelled(self, verdict: Verdict) -> Verdict:
        return replace(super().labelled(verdict), claim=self._written, latex="")


def _fail(error: InputError) -> Verdict:
    raise error
