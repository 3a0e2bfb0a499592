"""Cut a manuscript's displays into single steps, each with the definitions and conditions that hold for
it.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from symlevy.errors import InputError, shorten
from symlevy.manuscript import prose
from symlevy.manuscript.displays import Math, without_tags
from symlevy.manuscript.files import Place
from symlevy.manuscript.glossary import Entry, Equation, Glossary, Key, equation_of, is_drawn
from symlevy.manuscript.notes import Notes, Setting
from symlevy.manuscript.source import Source
from symlevy.syntax.grammar import ARROWS
from symlevy.syntax.statements import Clause, clauses, is_range, parse
from symlevy.syntax.tokens import latex_tokens
from symlevy.syntax.tree import Node, steps
from symlevy.verifier.audit import Remark
from symlevy.verifier.meaning.arithmetic import SIGNS
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.meaning.survey import Survey, letter_of, names_in
from symlevy.verifier.reading import parts

_LAYOUT = re.compile(
    r"\\(?:label|tag\*?)\s*\{[^{}]*\}|\\(?:nonumber|notag|qedhere)\b|\\(?:begin|end)\{(?:split|aligned|gathered)\}"
)
_TRAILING = re.compile(r"\b(if|when|for|as|on|unless|provided|mod)\b")
_CONSTRAINED = re.compile(r"s\.\s*t\b|subject to|such that", re.I)


def tidy(text: str) -> str:
    """A formula on one line, without what lays it out."""
    pieces = re.split(
        r"(\\begin\{(?:[a-z]*cases|array|.?matrix)\}.*\\end\{[a-z]*\})", _LAYOUT.sub(" ", text), flags=re.S
    )
    pieces[::2] = [
        re.sub(r"\\\\(\[[^\]]*\])?|(\\&)|&|\\q?quad\b", lambda m: m[2] or " ", piece) for piece in pieces[::2]
    ]
    return " ".join("".join(pieces).split())


@dataclass(frozen=True)
class Where:
    place: Place
    number: str | None
    label: str | None

    def remark(self, kind: str, about: str, latex: str = "") -> Remark:
        return Remark(kind, self.number, about, *self.place, self.label, latex)


@dataclass
class Step:
    """`text` is that of the display, in which the nodes have their positions."""

    node: Node
    text: str
    where: Where
    setting: Setting
    entries: dict[Key, Entry]
    conditions: tuple[Node, ...] = ()
    quantified: frozenset[str] = frozenset()
    doubts: list[str] = field(default_factory=list)  # what keeps it from being refuted, whatever its names
    scope: int = 0
    earlier: Node | None = None  # the side before its left one, in a chain of equations
    usage: tuple[frozenset[str], frozenset[str]] = (frozenset(), frozenset())

    @property
    def open_names(self) -> list[str]:
        """A rough list of what it needs, for when its meaning was not worked out."""
        statement = self.statement(using="firm")
        names = names_in(self.node) - statement.settled - statement.survey.bound - {"e", "pi"}
        names -= {node.label for node in self.node.walk() if node.kind == "name" and len(node.label) > 1}
        return sorted(
            name
            for name in names
            if not any(map(statement.context.is_taken, (name, f"{name.partition('_')[0]}_")))
        )

    @property
    def written(self) -> str:
        return tidy(self.text[self.node.start : self.node.end])

    def _is_firm(self, entry: Entry) -> bool:
        """A letter that is given several meanings keeps one only to the end of its section or example."""
        return entry.definition.firm and (entry.scope == self.scope or entry.lasting or self.setting.speaks)

    @cached_property
    def _drawn(self) -> set[str]:
        """Under E or P these are random, whatever number the same letter once stood for."""
        return {name for name in Survey([self.node], Context()).random if letter_of(name)[:1].isupper()}

    @cached_property
    def _statements(self) -> dict[frozenset[Key], Statement]:
        return {}

    def statement(self, node: Node | None = None, using: str = "all") -> Statement:
        """`using` "all" of the manuscript's definitions, the "firm" ones, or "none".

        Where these come to the same, so does the statement, with all that has been worked out of it.
        """
        made = self._statement(node, using)
        names = made.survey.bare | made.survey.applied
        names |= {f"{name.partition('_')[0]}_" for name in names}
        used = frozenset(key for key in made.context.definitions if key[0] in names)
        return made if node else self._statements.setdefault(used, made)

    def _statement(self, node: Node | None, using: str) -> Statement:
        settled, context = self.setting.free | self.quantified, self.setting.context
        own = {
            key: entry.definition
            for key, entry in self.entries.items()
            if using != "none" and (self._is_firm(entry) or (using == "all" and not entry.is_passing))
            if key[0] not in self._drawn or entry.random
            if (key[1] or key[0] not in settled) and not context.is_taken(key[0])
        }
        context = replace(
            context,
            definitions={**own, **context.definitions},
            functions=self.usage[0],
            constants=self.usage[1],
        )
        return Statement((node or self.node,), self.conditions, context, self.setting.facts, settled)


class Reading:
    """The steps and remarks of a manuscript."""

    def __init__(self, source: Source, maths: list[Math], notes: Notes) -> None:
        self._source, self._maths, self._notes, self._glossary = source, maths, notes, Glossary()
        self._clauses = cache(self._parsed)
        self.steps: list[Step] = []
        self.remarks = [
            Where(place, None, None).remark("missing", why) for place, why in source.files.missing
        ]
        self.displays, self.unread = sum(bool(math.rows) for math in maths), 0
        trees = [tree for index in range(len(maths)) for tree in self._trees(index)]
        survey = Survey(trees, Context())
        self._usage = frozenset(survey.applied), frozenset(survey.bare)
        self._given = Counter(
            key for key, _ in {(e.key, e.definition) for i in range(len(maths)) for e in self._equations(i)}
        )
        self._random = survey.random
        self._seen: set[str] = set()  # in displays
        for index, math in enumerate(maths):
            if math.rows:
                self._display(index)
            else:
                self._inline(index)

    def _text(self, index: int) -> str:
        return without_tags(self._source.text[self._maths[index].start : self._maths[index].end])

    def _parsed(self, index: int) -> list[Clause]:
        text, math = self._text(index), self._maths[index]
        if not text.strip():
            return [] if math.closed else [Clause([], error="This display is never closed.")]
        try:
            found = clauses(latex_tokens(text))
        except InputError as error:
            return [Clause([], error=str(error))]
        for clause in found:
            context = self._notes.at(math.start + (clause.tokens[0].position if clause.tokens else 0)).context
            try:
                clause.tree = parse(clause, text, False, context.is_taken, False)
            except InputError as error:
                clause.error = str(error)
        return found

    def _trees(self, index: int) -> list[Node]:
        return [part for clause in self._clauses(index) if clause.tree for part in parts(clause.tree)]

    def _equations(self, index: int) -> list[Equation]:
        context = self._notes.at(self._maths[index].start).context
        chains = (tree for tree in self._trees(index) if tree.kind == "relation")
        return [found for chain in chains if (found := equation_of(chain, context, self._glossary.entries))]

    def _inline(self, index: int) -> None:
        math, led = self._maths[index], prose.introduces(self._maths, index)
        for each in self._equations(index):
            numeric = not any(names_in(body) for body in each.definition.bodies)
            entry = self._entry(each, math.start, math.scope)
            if each.marked or ((led or not numeric) and (entry.random or each.key[0] not in self._random)):
                firm = each.marked or (self._given[each.key] == 1 and (led or not numeric))
                self._glossary.enter(
                    each, firm, replace(entry, lasting=entry.lasting and (each.marked or not numeric))
                )

    def _entry(self, equation: Equation, position: int, scope: int) -> Entry:
        random = any(is_drawn(body) for body in equation.definition.bodies)
        return Entry(
            equation.definition, self._source.place(position), scope, self._given[equation.key] == 1, random
        )

    def _where(self, math: Math, position: int, end: int) -> Where:
        """Of the row at a position, or else of the next numbered one that starts before `end`."""
        position += math.start
        rows = [row for row in math.rows if position < row.end and row.start < math.start + end] or math.rows[
            -1:
        ]
        row = next((row for row in rows if row.number), rows[0])
        return Where(
            self._source.place(position), row.number, row.label or next((r.label for r in rows[:1]), None)
        )

    def _display(self, index: int) -> None:
        math, text, found = self._maths[index], self._text(index), self._clauses(index)
        sentence = prose.around(self._maths, index, self._source.text, self._trees)
        failed = [clause for clause in found if clause.error]
        self.unread += bool(failed)
        for clause in failed:
            start, end = (
                (clause.tokens[0].position, clause.tokens[-1].end) if clause.tokens else (0, len(text))
            )
            about = " ".join(str(clause.error).splitlines()[:1])
            self.remarks.append(self._where(math, start, end).remark("unread", about, tidy(text[start:end])))
        claims, limits, constrained = list[Clause](), list[Clause](), False
        for clause in (each for each in found if each.tree):
            assert clause.tree is not None
            constrained |= bool(_CONSTRAINED.search(" ".join(clause.words)))
            trailing = (
                claims and clause.separator != "row" and clause.link != "implies" and is_range(clause.tree)
            )
            limiting = (
                clause.role == "condition" or trailing or (clause.role == "where" and is_range(clause.tree))
            )
            (limits if limiting or constrained else claims).append(clause)
        before, first = self._glossary.entries, len(self.steps)
        fresh: set[Key] = set()
        for place, clause in enumerate(claims):
            rows = {each.row for each in claims}
            own = [
                each
                for each in limits
                if _row_of(each, rows) == clause.row
                or {_row_of(x, rows) for x in limits} <= {max(rows), None}
                or _row_of(each, rows) is None
            ]
            trees = [part for each in own if each.tree for part in parts(each.tree)]
            ranged = [
                *sentence.quantified,
                *(part for each in own if each.quantified and each.tree for part in parts(each.tree)),
            ]
            follows = claims[place + 1].link if place + 1 < len(claims) else ""
            given = claims[place - 1].tree if place and clause.link in ("implies", "iff") else None
            vague = (
                any(each.words for each in found)
                or bool(failed)
                or follows in ("implies", "iff")
                or sentence.denial
            )
            vague |= sentence.hypothesis and not self._notes.at(math.start).speaks
            vague |= bool(
                found[-1].tokens
                and _TRAILING.search(text, max(each.tokens[-1].end for each in found if each.tokens))
            )
            vague |= any(not tree.is_logical and tree not in ranged for tree in trees)
            stated = [
                x for x in (*sentence.conditions, *trees, *(parts(given) if given else ())) if x.is_logical
            ]
            noted = {name for fact in self._notes.at(math.start).facts for name in names_in(fact)}
            model = Step(
                Node("true"),
                text,
                self._where(math, 0, 0),
                self._notes.common,
                {},
                tuple(x for x in stated if not (_names_a_set(x) and x.args[0].name in noted)),
                frozenset(name for tree in ranged for name in _ranging(tree)),
                ["the words around it may limit it"] if vague else [],
                scope=math.scope,
                usage=self._usage,
            )
            assert clause.tree is not None
            for tree in parts(clause.tree):
                explains = clause.role == "where" or sentence.defining
                fresh |= self._chain(math, tree, model, explains, defines=given is None)
        later = {key: self._glossary.entries[key] for key in fresh if key not in before}
        for other in sentence.explained_by:
            later |= {
                e.key: self._entry(e, self._maths[other].start, math.scope) for e in self._equations(other)
            }
        for step in self.steps[first:]:
            step.entries = step.entries | {
                k: e for k, e in later.items() if k not in fresh or k not in step.entries
            }
        self._seen.update(name for tree in self._trees(index) for name in names_in(tree))

    def _chain(self, math: Math, tree: Node, model: Step, explains: bool, defines: bool) -> set[Key]:
        """Add a chain's steps, and give the names that it defines."""
        setting, entries = self._notes.at(math.start + tree.start), self._glossary.entries
        if tree.kind != "relation":
            return set()
        equation = equation_of(tree, setting.context, entries) if defines and not setting.skip else None
        if equation and equation.key[0] in setting.free | model.quantified and not equation.key[1]:
            equation = None
        old = entries.get(equation.key) if equation else None
        links = list(steps(tree))
        own = links[-1 if equation.turned else 0] if equation else None
        for i, link in enumerate(links):
            where = self._where(math, link.marks[0], tree.end)
            step = replace(
                model,
                node=link,
                where=where,
                setting=self._notes.at(math.start + link.marks[0]),
                entries=entries,
                doubts=list(model.doubts),
            )
            follows = i and link.value == links[i - 1].value == ("=",) and (old or links[i - 1] is not own)
            step.earlier = links[i - 1].args[0] if follows else None
            if (
                link is own
                and equation
                and old
                and (explains or not old.definition.firm or (old.scope != math.scope and not setting.free))
            ):
                step.doubts.append(f"it may give {equation.key[0].rstrip('_')} a new meaning")
            if link is own and equation and (equation.marked or not old):
                self.remarks.append(where.remark("definition", shorten(step.written, 300), step.written))
            elif reason := _unchecked(step):
                kind = "definition" if link.value[0] in (":=", "=:") and not step.setting.skip else "assumed"
                self.remarks.append(
                    where.remark(kind, f"{shorten(step.written, 300)} ({reason})", step.written)
                )
            else:
                self.steps.append(step)
        if equation is None:
            return set()
        firm = equation.marked or (
            not model.doubts and (explains or bool(old) or equation.key[0] not in self._seen)
        )
        entry, anew = (
            self._entry(equation, math.start + tree.start, math.scope),
            old and explains and not equation.marked,
        )
        self._glossary.enter(equation.restricted(model.conditions), firm and not anew, entry)
        return set() if old and not equation.marked else {equation.key}


def _row_of(limit: Clause, rows: set[int]) -> int | None:
    """A condition on a row of its own goes with the statement above it."""
    return max((row for row in rows if row <= limit.row), default=None)


def _names_a_set(test: Node) -> bool:
    """As λ ∈ I does. The notes may say what that means."""
    return test.value == (r"\in",) and test.args[1].kind == "name" and "mathbb" not in test.args[1].name


def _ranging(tree: Node) -> list[str]:
    """The names that "for all" applies to: x in x > a, and in a < x < b."""
    if tree.kind != "relation":
        return [tree.name] if tree.kind == "name" else []
    sides = tree.args[1:-1] or [side for side in tree.args if side.kind != "number"][:1]
    return [name for side in sides for name in sorted(names_in(side))[:1] if len(names_in(side)) == 1]


def _unchecked(step: Step) -> str | None:
    """Why a step is listed, and not judged."""
    (sign,) = step.node.value
    if step.setting.skip:
        return f"skipped: {step.setting.skip}"
    if (
        sign in (":=", "=:")
        and not step.setting.context.is_taken(step.node.args[0].name)
        and not any(
            step.setting.context.is_taken(side.args[0].name) for side in step.node.args if side.kind == "call"
        )
    ):
        return "not used"
    limit = sign in (*ARROWS, r"\sim") and any(
        x.kind == "relation" and x.value[0] in ARROWS for x in step.conditions
    )
    if sign not in SIGNS and not limit:
        return f"{sign} is not checked"
    return (
        "a range"
        if is_range(step.node)
        and not any(map(step.statement(step.node).context.is_taken, names_in(step.node)))
        and all(len(names_in(s)) < 2 and s.kind in ("name", "number", "infinity") for s in step.node.args)
        else None
    )
