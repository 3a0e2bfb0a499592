"""Reach a verdict, by proof and by search."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symlevy.core.balls import SIGNS, Point
from symlevy.core.calculus import negated
from symlevy.core.normal import is_zero
from symlevy.core.special import Erfc, GammaP, put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.syntax import build
from symlevy.syntax.text import text
from symlevy.verifier.calculus.facts import NoClosedForm, joined
from symlevy.verifier.calculus.unknowns import Mean, Unsure
from symlevy.verifier.definedness import Region, is_handy, region
from symlevy.verifier.evidence import refuted
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.proving.cells import Cell, cover
from symlevy.verifier.proving.means import pointwise, sampled
from symlevy.verifier.proving.minimise import lowest, roots
from symlevy.verifier.proving.proof import Attempt, prove
from symlevy.verifier.proving.search import Found, Search
from symlevy.verifier.proving.smt import solution
from symlevy.verifier.proving.unknowns import named
from symlevy.verifier.verdict import Verdict

_ENOUGH = 5  # points of agreement, for a claim with symbols to be called supported
_CUTS = 2


def _prepared(relations: list[sp.Rel], conditions: list[sp.Basic]) -> tuple[list[sp.Rel], list[sp.Basic]]:
    """Symbols with no stated sign are positive, and those that must be whole say so."""
    whole = sp.Tuple(*relations, *conditions)
    table = {x: symbol(x.name) for x in whole.free_symbols if x.is_real is None}
    integral = [
        c for c in conditions if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.rhs == sp.floor(c.lhs)
    ]
    table |= {
        c.lhs: sp.Symbol(c.lhs.name, **table.get(c.lhs, c.lhs).assumptions0 | {"integer": True})
        for c in integral
    }
    rules = [(sp.lowergamma, lambda a, x: sp.gamma(a) * GammaP(a, x)), (sp.erfc, Erfc)]

    def own(expr: sp.Basic) -> sp.Basic:
        nodes = {node: rule(*node.args) for kind, rule in rules for node in expr.atoms(kind)}
        return sampled(put(put(expr, nodes), table))

    return [own(r) for r in relations], [own(c) for c in conditions if c not in integral]


def _is_worth(gap: sp.Expr) -> bool:
    return gap.has(sp.Max, sp.Min, sp.Abs, sp.Piecewise) and sp.count_ops(gap) < 40


class _Trial:
    """The work on one content. Each method goes a step further, and says whether that settles it."""

    def __init__(self, content: Content, more: list[sp.Basic]) -> None:
        self.content = content
        self.written, conditions = _prepared(content.relations, [*content.conditions, *more])
        self.relations, self.conditions = [named(r) for r in self.written], [named(c) for c in conditions]
        self.general = sp.Tuple(*self.relations, *self.conditions).has(AppliedUndef) and sp.Tuple(
            *self.written, *conditions
        ).has(AppliedUndef)
        self.search, self.attempt = Search(self.written, conditions), Attempt()
        stated = len(conditions) - len(more)
        handy = [c for i, c in enumerate(self.conditions) if i < stated or is_handy(c)]
        self.cells = cover(self.relations, handy)
        self.found: Found | None = None

    def look(self, points: Iterator[Point] | list[Point]) -> bool:
        self.found = self.found or (None if self.general else self.search.first(points))
        return self.found is not None

    def glance(self) -> bool:
        found = self.look(p for cell in self.cells[:40] for p in self.search.points(cell, False))
        return found or (not self.search.allowed and self.look(self.search.plain_points()))

    def proves(self, depth: int) -> bool:
        self.attempt = Attempt()
        for relation in self.relations:
            prove(relation, self.cells, self.attempt, depth)
        return not self.attempt.open

    def by_z3(self, seconds: float) -> bool:
        """A proof, or else a look at z3's candidate."""
        point = solution([*self.conditions, joined(sp.Or, map(negated, self.relations))], seconds)
        if isinstance(point, dict) and point.keys() >= set(self.search.symbols):
            self.look([point])
        elif point is False:
            self.attempt = Attempt(cells=1, gaps=self.attempt.gaps)
        return point is False

    def by_means(self) -> bool:
        def holds(gap: sp.Expr, sign: str) -> bool:
            copies = [sampled(c, copy) for c in self.content.conditions for copy in ("", "'")]
            trial = _Trial(Content([build.relation(gap, sign, sp.S.Zero)], copies), [])
            return not trial.glance() and (trial.proves(0) or trial.by_z3(0.5) or trial.proves(1))

        gaps = [(r.lhs - r.rhs, r.rel_op) for r in self.content.relations if r.rel_op != "!="]
        # Linearity has already been used on an equation, unless its means have corners.
        gaps = [(gap, sign) for gap, sign in gaps if sign != "==" or len(gaps) > 1 or _is_worth(gap)]
        if len(gaps) < len(self.relations) or not any(gap.has(Mean) for gap, _ in gaps):
            return False
        if all(any(holds(each, sign) for each in (gap, *pointwise(gap))) for gap, sign in gaps):
            self.attempt = Attempt(cells=1)
        return not self.attempt.open

    def _places(self) -> list[Cell]:
        return [cell for cell, _ in self.attempt.open[:4]] or self.cells[:4]

    def widely(self) -> bool:
        search = self.search
        return self.look(
            p for cell, gap in self.attempt.open for p in search.points(cell, False, gap)
        ) or self.look(p for cell in self._places() for p in search.points(cell, True))

    def narrowly(self) -> bool:
        """At the least of each gap, and at the roots of what is compared."""
        symbols = self.search.symbols
        if self.general or self.search.estimated or not symbols:
            return False
        for relation in self.written:
            gap, allowed = relation.lhs - relation.rhs, SIGNS[relation.rel_op]
            margins = [side * gap for side in (1, -1) if -side not in allowed] or [gap**2]
            if self.look(
                p for margin in margins for cell in self._places()[:2] for p in lowest(margin, cell, symbols)
            ):
                return True
        for test in sp.ordered(sp.Tuple(*self.written, *self.search.conditions).atoms(sp.Rel)):
            for x in symbols[:3]:
                others = {y: sp.S.One for y in symbols if y != x}
                for root in roots(put(test.lhs - test.rhs, others), x):
                    self.search.zeros.append((x, root, others, test.lhs - test.rhs))
                    if self.look([{**others, x: root}]):
                        return True
        return False


def _examples(content: Content) -> Iterator[Content]:
    """With formulas in place of unknown functions and laws."""
    for instance in content.instances:
        with suppress(SymlevyError, NoClosedForm):
            yield instance()
    unknown = sp.Tuple(*content.relations).atoms(AppliedUndef)
    if unknown and not content.instances and not content.opaque:
        table = {node: sp.S(2) ** -sp.Add(*node.args) for node in unknown}
        names = {text(node): text(value) for node, value in table.items()}
        yield Content(
            [put(r, table) for r in content.relations],
            [put(c, table) for c in content.conditions],
            examples=lambda point: {x.name: text(value) for x, value in point.items()} | names,
        )


def _refuted_by_example(content: Content, thorough: bool) -> Verdict | None:
    for example in _examples(content) if not content.opaque else ():
        with suppress(InputError):
            where = region(example)
            trial = _Trial(example, [*where.defined, *where.convergent])
            if not where.checked or example.opaque or sp.Tuple(*trial.written).has(Unsure):
                continue
            if trial.glance() or (thorough and (trial.widely() or (not trial.by_z3(0.3) and trial.found))):
                return refuted(trial.found, example)
    return None


def is_identity(content: Content) -> bool:
    """The quickest proof: equations whose sides are the same formula."""
    sides = [(named(sampled(r.lhs)), named(sampled(r.rhs))) for r in content.relations if r.rel_op == "=="]
    plain = not sp.Tuple(*content.relations).has(sp.Piecewise, sp.nan, sp.zoo, Unsure) and len(sides) == len(
        content.relations
    )
    return plain and all(
        left == right or (not (left - right).has(sp.oo, -sp.oo, sp.nan) and is_zero(left - right))
        for left, right in sides
    )


def _settle(trial: _Trial, effort: "Effort") -> Verdict | None:
    """A refutation, or None with the attempt at a proof left in the trial."""
    content, patient = trial.content, effort.patient
    if trial.glance():
        return refuted(trial.found, content)
    if trial.proves(0):
        if not (trial.search.agreed or trial.general):
            trial.widely() or trial.narrowly()
        return trial.found and refuted(trial.found, content)
    if trial.general and effort.examples and (verdict := _refuted_by_example(content, False)) is not None:
        return verdict
    if not (
        trial.by_z3(0.4)
        or trial.found
        or trial.by_means()
        or not patient
        or trial.widely()
        or trial.narrowly()
    ):
        if trial.general and (verdict := _refuted_by_example(content, True)) is not None:
            return verdict
        if trial.search.doubt is None and not trial.proves(_CUTS):
            trial.by_z3(2)
    if not trial.attempt.open and not (trial.search.allowed or trial.general):
        trial.widely()
    return trial.found and refuted(trial.found, content)


def _is_possible(trial: _Trial) -> bool:
    """Whether some values are known to satisfy the conditions. With unknown functions, whether they may."""
    if trial.general or trial.content.opaque:
        return not trial.conditions or solution(trial.conditions, 0.5) is not False
    return trial.search.allowed


def _conclusion(trial: _Trial, where: Region) -> Verdict:
    search, attempt, content = trial.search, trial.attempt, trial.content
    if not _is_possible(trial):
        return Verdict("undecided", "no values that satisfy the conditions were found")
    if search.doubt is not None:
        at = ", ".join(f"{x.name} = {text(value)}" for x, value in search.doubt.items())
        return Verdict(
            "undecided", f"probably false: numerical estimates of the sides differ{f' at {at}' if at else ''}"
        )
    compared = search.agreed or search.weak or trial.general or content.opaque
    if attempt.gaps and not compared and not attempt.open and attempt.cells == attempt.gaps:
        raise InputError("The claim is defined nowhere on its domain: a side has no value there.")
    if not compared:
        return Verdict("undecided", "no point was found at which both sides are defined and can be compared")
    if sp.Tuple(*trial.written).has(Unsure):
        return Verdict("undecided", "it is not known whether a sum, an integral or a limit in it converges")
    if not attempt.open:
        scope = "for all allowed values" if search.symbols else "in exact or ball arithmetic"
        if where.undefined or attempt.gaps:
            places = " or ".join(where.undefined[:3])
            scope = "wherever both sides are defined" + f", which is not {places}" * bool(places)
        return Verdict("proved", scope + (f", in {attempt.cells} cases" if attempt.cells > 1 else ""))
    if trial.general or search.agreed < (_ENOUGH if search.symbols else 1):
        unread = (
            f"; symlevy gives no meaning to {shorten(', '.join(content.opaque))}" if content.opaque else ""
        )
        return Verdict("undecided", f"no proof and no counterexample was found{unread}")
    precision = "numerical estimates" if search.estimated else "300-digit balls"
    return Verdict(
        "supported", f"no proof was found, and no counterexample at {search.agreed} points, in {precision}"
    )


@dataclass(frozen=True)
class Effort:
    patient: bool = True  # whether the slow proofs and the wide search are tried
    examples: bool = True  # whether unknown functions and laws are given examples, to refute with
    diverging: bool = True  # whether a side that is infinite is a counterexample


def decide(content: Content, effort: Effort = Effort()) -> Verdict:
    where = region(content)
    diverges = bool(where.divergent) and not content.endless
    trial = _Trial(content, [*where.defined, *(where.convergent if diverges else [])])
    if not trial.cells and not diverges:
        conditions = shorten(", ".join(map(text, content.conditions)), 300)
        raise InputError(f"No values satisfy the conditions {conditions}. Correct them.")
    verdict = Verdict("undecided", "")
    if trial.cells:
        found = _settle(trial, effort)
        verdict = _conclusion(trial, where) if found is None else found
    if verdict.verdict == "refuted" and (content.opaque or not where.checked):
        verdict = Verdict(
            "undecided", "the sides differ if every part is taken at its word, which is not sure here"
        )
    if diverges and verdict.verdict != "refuted":
        places = " and ".join(where.divergent[:3])
        whole = _Trial(content, where.defined)
        if effort.diverging and where.checked and not content.opaque and whole.glance():
            verdict = replace(refuted(whole.found, content), reason=f"a side diverges {places}")
        elif not trial.cells and all(sp.Tuple(*r.args).has(sp.nan) for r in content.relations):
            raise InputError(
                "The claim is defined nowhere on its domain: a limit, a sum or an integral has no value."
            )
        else:
            rest = ", and it is proved elsewhere" if verdict else ""
            verdict = Verdict("undecided", f"a side diverges or has no value {places}{rest}")
    if where.void and verdict.verdict in ("proved", "supported"):
        rest = f"it is {verdict.verdict} elsewhere"
        verdict = Verdict(
            "undecided", f"a side has no value {where.void[0]}, within the stated range, and {rest}"
        )
    gaps = [f"not {place} (undefined)" for place in where.undefined]
    return replace(verdict, domain=[*content.domain, *gaps], warnings=content.warnings)


def by_lemmas(content: Content, facts: list[sp.Basic]) -> Verdict | None:
    """A proof from what holds in every model. Every part must be defined, and the conditions possible."""
    known = [named(sampled(c)) for c in (*content.conditions, *facts)]
    for need in content.needs:
        if solution([*known, *need.guards, negated(need.condition)], 0.2) is not False:
            return None
    goal = joined(sp.Or, (negated(named(r)) for r in content.relations))
    if solution([*known, goal], 0.7) is False and solution(known, 0.3) is not False:
        return Verdict(
            "proved",
            "for all allowed values, from what holds in every model",
            domain=content.domain,
            warnings=content.warnings,
        )
    return None
