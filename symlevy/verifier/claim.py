"""A claim, and the verdict on it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symlevy.core.balls import SIGNS, Point
from symlevy.core.normal import normal_form
from symlevy.core.signs import decimal
from symlevy.core.special import Erfc, GammaP, put
from symlevy.core.symbols import symbol
from symlevy.core.tidy import neat
from symlevy.core.timelimit import OutOfTime, started
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.syntax import build, plain
from symlevy.syntax.latex import latex
from symlevy.syntax.text import text
from symlevy.syntax.values import exact
from symlevy.tables import html
from symlevy.verifier.cells import cover
from symlevy.verifier.proof import Attempt, prove
from symlevy.verifier.search import Search

Content = tuple[list[sp.Rel], list[sp.Basic]]  # the relations, and the conditions
MAX_SECONDS = 86_400
_ENOUGH = 5  # points of agreement, for a claim with symbols to be called supported
_CUTS = 2


@dataclass(frozen=True)
class Verdict:
    """`verdict` is proved, refuted, supported or undecided, and `reason` says how it was reached.

    A refuted claim has a `counterexample`, the values `left` and `right` there, and the `difference` of its
    sides. A Verdict is true only if the claim is proved.
    """

    verdict: str
    reason: str
    claim: str = ""
    latex: str = ""
    where: Sequence[str] = ()
    warnings: Sequence[str] = ()
    counterexample: dict[str, str] | None = None
    left: str | None = None
    right: str | None = None
    difference: str | None = None
    id: str | None = None
    equation: str | None = None
    about: str | None = None
    correction: "Verdict | None" = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def _rows(self) -> list[list[str]]:
        rows = [
            ["claim", self.claim],
            ["where", ", ".join(self.where)],
            ["verdict", f"{self.verdict}: {self.reason}"],
        ]
        if self.counterexample is not None:
            rows += [["at", ", ".join(f"{name} = {value}" for name, value in self.counterexample.items())]]
            rows += [
                ["left", self.left or ""],
                ["right", self.right or ""],
                ["left - right", self.difference or ""],
            ]
        if self.correction is not None:
            rows += [["correction", f"{self.correction.claim}  ({self.correction.verdict})"]]
        return [row for row in (*rows, *(["warning", warning] for warning in self.warnings)) if row[1]]

    def __repr__(self) -> str:
        return "\n".join(f"{key + ':':<14}{value}" for key, value in self._rows())

    def _repr_html_(self) -> str:
        return html([self.verdict, ""], self._rows())


def _value(side: sp.Expr, point: Point, digits: int) -> str:
    with suppress(SymlevyError, TypeError, ValueError):
        if all(value.is_Rational and value.p * value.q < 10**4 for value in point.values()):
            value = side.xreplace(point).doit()
            if value.is_Rational and len(text(value)) < 30:
                return text(value)
    return decimal(side, digits, point).text


def _difference(relation: sp.Rel, point: Point) -> str:
    """Of the pieces that hold at the point, in the claim's own symbols."""

    def chosen(node: sp.Expr) -> sp.Expr:
        here = Search([], [])
        if not node.free_symbols <= point.keys():
            return node
        if isinstance(node, sp.Piecewise):
            return next((piece for piece, condition in node.args if here._truth(condition, point)), node)
        order = ">=" if isinstance(node, sp.Max) else "<="
        return next(
            (a for a in node.args if all(here._truth(build.relation(a, order, b), point) for b in node.args)),
            node,
        )

    gap = (relation.lhs - relation.rhs).replace(
        lambda node: isinstance(node, sp.Piecewise | sp.Max | sp.Min), chosen
    )
    if gap.has(sp.Sum, sp.oo) or sp.count_ops(gap) > 400:
        return shorten(text(gap), 400)
    return shorten(text(min(neat(gap), neat(normal_form(gap)), key=sp.count_ops)), 400)


def _refuted(relation: sp.Rel, point: Point, functions: dict[str, str]) -> Verdict:
    left = right = ""
    for digits in (12, 30, 90, 400):
        with suppress(SymlevyError):
            left, right = (_value(side, point, digits) for side in relation.args)
        if left != right or 0 not in SIGNS[relation.rel_op]:
            break
    where = {x.name: text(value) for x, value in point.items()} | functions
    reason = "confirmed in exact or ball arithmetic"
    return Verdict(
        "refuted",
        reason,
        counterexample=where,
        left=left,
        right=right,
        difference=_difference(relation, point),
    )


def _prepared(content: Content) -> Content:
    """Symbols with no stated sign are positive, and those that must be whole say so."""
    whole = sp.Tuple(*content[0], *content[1])
    table = {x: symbol(x.name) for x in whole.free_symbols if x.is_real is None}
    integral = [
        c for c in content[1] if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.rhs == sp.floor(c.lhs)
    ]
    table |= {c.lhs: sp.Symbol(c.lhs.name, positive=True, integer=True) for c in integral}
    rules = [(sp.lowergamma, lambda a, x: sp.gamma(a) * GammaP(a, x)), (sp.erfc, Erfc)]

    def own(expr: sp.Basic) -> sp.Basic:
        nodes = {node: rule(*node.args) for kind, rule in rules for node in expr.atoms(kind)}
        return put(put(expr, nodes), table)

    return [own(r) for r in content[0]], [own(c) for c in content[1] if c not in integral]


def _decide(content: Content) -> Verdict:
    """Quick proofs first, then a search for a counterexample, and only then the slow proofs."""
    relations, conditions = _prepared(content)
    # A function that is left open gets one example in the search, and stays general in the proof.
    unknown = sp.Tuple(*relations).atoms(sp.core.function.AppliedUndef)
    examples = {node: sp.S(2) ** -sp.Add(*node.args) for node in unknown}
    search = Search([put(relation, examples) for relation in relations], conditions)
    functions = {text(node): text(value) for node, value in examples.items()}
    cells = cover(relations, conditions)
    if not cells:
        raise InputError(
            f"No values satisfy the conditions "
            f"{shorten(', '.join(map(text, conditions)), 300)}. Correct them."
        )
    attempt, found = Attempt(), search.first(p for cell in cells[:40] for p in search.points(cell, False))
    for relation in relations if not found else ():
        prove(relation, cells, attempt, 0)
    if not found and (attempt.open or not search.agreed):
        found = search.first(p for cell, gap in attempt.open for p in search.points(cell, False, gap))
        places = [cell for cell, _ in attempt.open[:4]] or cells[:4]
        found = found or search.first(p for cell in places for p in search.points(cell, True))
    if found:
        return _refuted(*found, functions)
    if attempt.open and search.doubt is None:
        attempt = Attempt()
        for relation in relations:
            prove(relation, cells, attempt, _CUTS)
    if not search.allowed:
        return Verdict("undecided", "no values that satisfy the conditions were found")
    if search.doubt is not None:
        at = ", ".join(f"{x.name} = {text(value)}" for x, value in search.doubt.items())
        return Verdict(
            "undecided", f"probably false: numerical estimates of the sides differ{f' at {at}' * bool(at)}"
        )
    if not (search.agreed or search.weak):
        return Verdict("undecided", "no point was found at which both sides are defined and can be compared")
    if not attempt.open:
        scope = (
            "wherever both sides are defined"
            if attempt.gaps
            else "for all allowed values"
            if search.symbols
            else "exactly"
        )
        return Verdict("proved", scope + (f", in {attempt.cells} cases" if attempt.cells > 1 else ""))
    if functions or search.agreed < (_ENOUGH if search.symbols else 1):
        return Verdict("undecided", "no proof and no counterexample was found")
    precision = "numerical estimates" if search.estimated else "300-digit balls"
    return Verdict(
        "supported", f"no proof was found, and no counterexample at {search.agreed} points, in {precision}"
    )


def _guarded(content: Callable[[], Content]) -> Verdict:
    made = content()
    try:
        return _decide(made)
    except InputError:
        raise
    except Exception as error:  # SymPy fails in many ways, and none of them may pass for a verdict
        return Verdict("undecided", f"the symbolic work failed ({type(error).__name__})")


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
        with started(seconds, lambda: _guarded(self._content)) as result:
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
