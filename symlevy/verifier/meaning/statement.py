"""One statement, with its conditions, in each of its meanings."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import sympy as sp

from symlevy.core.special import has_infinity, put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError, SymlevyError
from symlevy.syntax import build
from symlevy.syntax.grammar import ARROWS
from symlevy.syntax.operators import approach
from symlevy.syntax.text import brief
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.facts import NoClosedForm, connected
from symlevy.verifier.meaning.arithmetic import SIGNS
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.meaning.domain import described, shown, symbols_for
from symlevy.verifier.meaning.lemmas import NEEDED, Lemmas
from symlevy.verifier.meaning.model import ModelNames
from symlevy.verifier.meaning.names import MAY_BE_ZERO
from symlevy.verifier.meaning.random import Meaning, variables_in
from symlevy.verifier.meaning.survey import Survey
from symlevy.verifier.meaning.variants import EXAMPLES, Echo, Example
from symlevy.verifier.proving.means import sampled

M = TypeVar("M", bound=Meaning)


def _is_arrow(node: Node) -> bool:
    return node.kind == "relation" and node.value[0] in ARROWS and node.args[0].kind == "name"


@dataclass(frozen=True)
class Statement:
    """`steps` are single relations. `facts` hold too, and count only if they bear on them."""

    steps: tuple[Node, ...]
    conditions: tuple[Node, ...] = ()
    context: Context = Context()  # noqa: RUF009
    facts: tuple[Node, ...] = ()
    settled: frozenset[str] = frozenset()  # names that a manuscript quantifies, or that its notes call free
    doubt: str = ""  # what to ask, if it may be a condition on the statement before it

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def survey(self) -> Survey:
        return Survey([*self.steps, *self.conditions], self.context)

    @cached_property
    def _tests(self) -> list[Node]:
        return [node for node in self.conditions if not _is_arrow(node)]

    def meaning(
        self,
        kind: type[M],
        choice: int = 0,
        model: ModelNames | None = None,
        symbols: dict[str, sp.Symbol] | None = None,
    ) -> M:
        quantities = self.context.quantities
        return kind(
            self.survey,
            self.symbols if symbols is None else symbols,
            model or (ModelNames(quantities) if quantities else None),
            choice,
        )

    @cached_property
    def symbols(self) -> dict[str, sp.Symbol]:
        echo, context = self.meaning(Echo, symbols={}), self.context
        tests = [echo.truth(node) for node in (*self._tests, *self.facts)]
        signed = context.quantities.system.signed if context.quantities else ()
        parameters = {
            *context.parameters(),
            *(x.name for law in context.random.values() if law for x in law.symbols),
        }
        kept = {name for name in parameters if name not in MAY_BE_ZERO and symbol(name) not in signed}
        found = symbols_for(tests, self.survey.whole - self.survey.bound - parameters, kept)
        return found | {
            name: sp.Symbol(name, nonnegative=True)
            for name in MAY_BE_ZERO
            if name in found and name in parameters
        }

    def echo(self) -> tuple[list[sp.Rel], list[sp.Basic], Echo]:
        """The relations and the conditions as they were understood."""
        echo = self.meaning(Echo)
        relations = [
            build.relation(echo(step.args[0]), SIGNS.get(step.value[0], "=="), echo(step.args[1]))
            for step in self.steps
        ]
        return relations, [part for node in self._tests for part in sp.And.make_args(echo.truth(node))], echo

    def _limiting(self, meaning: Meaning, step: Node) -> sp.Rel | None:
        """A statement about a stated limit: f → a, f ~ g, or f = g + O(h)."""
        (sign,), (left, right) = step.value, step.args
        orders, arrows = (
            [n for n in step.walk() if n.kind == "order"],
            [n for n in self.conditions if _is_arrow(n)],
        )
        if len(arrows) != 1 or not (sign in (*ARROWS, r"\sim") or (len(orders) == 1 and sign == "=")):
            return None
        name, (place, side) = arrows[0].args[0].name, approach(arrows[0])
        point = meaning(place)
        side = side or ("+" if point == 0 and (self.symbols.get(name) or symbol(name)).is_nonnegative else "")
        if sign in ARROWS:
            return build.relation(
                meaning.tending(name, point, side, partial(meaning, left)), "==", meaning(right)
            )
        if sign == r"\sim":
            return build.relation(
                meaning.tending(name, point, side, lambda: meaning(Node("div", "", (left, right)))),
                "==",
                sp.S.One,
            )

        def ratio() -> sp.Expr:
            marker = sp.Dummy(real=True)
            with meaning.scope(local=meaning.local | {"O′": marker}):
                gap = sp.Add(
                    *(
                        s * meaning(_replaced(x, orders[0], Node("name", "O′")))
                        for s, x in ((1, left), (-1, right))
                    )
                )
            if gap.diff(marker).has(marker):
                raise InputError(
                    f"{orders[0].value}(…) is read only as a term of a sum. Write the statement so."
                )
            return sp.Abs(
                put(gap, {marker: sp.S.Zero}) / (gap.diff(marker) * meaning(orders[0].args[0])),
                evaluate=False,
            )

        size = meaning.tending(name, point, side, ratio)
        return (
            build.relation(size, "<", sp.oo)
            if orders[0].value == "O"
            else build.relation(size, "==", sp.S.Zero)
        )

    def _relation(self, meaning: Meaning, step: Node) -> sp.Rel:
        if (found := self._limiting(meaning, step)) is not None:
            return found
        if step.value[0] not in SIGNS:
            raise InputError(
                f"A statement with {step.value[0]} is not checked, unless it is about a limit that is stated."
            )
        return build.relation(meaning(step.args[0]), SIGNS[step.value[0]], meaning(step.args[1]))

    def _stated(self, meaning: Meaning) -> list[sp.Basic]:
        def parts(nodes: tuple[Node, ...] | list[Node]) -> list[sp.Basic]:
            whole = (part for node in nodes for part in sp.And.make_args(meaning.truth(node)))
            return [
                c
                for c in whole
                if c is not sp.true
                and not c.has(-sp.oo)
                and not (c.is_Relational and c.rhs == sp.floor(c.lhs, evaluate=False) and c.lhs.is_integer)
            ]

        own = parts(self._tests)
        noted = {
            name: dict(getattr(meaning, name))
            for name in ("free", "loose", "unknown", "opaque", "fixed", "warnings")
        }
        needs, facts = list(meaning.needs), parts(self.facts)
        vars(meaning).update(noted, needs=needs)
        meaning.stated = (*own, *facts)
        return own

    def _worked(self, meaning: Meaning) -> Content:
        own, model = self._stated(meaning), meaning.model
        relations = [self._relation(meaning, step) for step in self.steps]
        needs = [sp.Tuple(need.condition, *need.guards) for need in meaning.needs]
        symbols = sp.Tuple(*relations, *own, *needs).free_symbols | {
            meaning.symbol(name) for name in list(meaning.free)
        }
        stated = list(dict.fromkeys([*own, *connected(meaning.stated, symbols)]))
        symbols |= sp.Tuple(*stated).free_symbols
        assumed = [*meaning.declared]
        if model:
            general = [model.settle(c, meaning.symbols) for c in model.quantities.conditions]
            assumed += [*model.conditions, *(c for c in general if c.free_symbols <= symbols)]
        assumed = [c for c in dict.fromkeys(assumed) if c is not sp.true]
        counted = [c for c in dict.fromkeys(meaning.counted) if c not in stated]
        content = Content(
            relations,
            [*stated, *assumed, *counted],
            meaning.needs,
            opaque=list(meaning.opaque),
            readings=meaning.readings,
        )
        content.endless = any(
            node.kind == "infinity"
            for step in self.steps
            for side in step.args
            for node in [side.bare, *side.bare.args[:1] * (side.bare.kind == "neg")]
        ) or any(has_infinity(r.rhs) and r.rhs is sp.oo and r.rel_op == "<" for r in relations)
        free = [x for x in symbols | sp.Tuple(*assumed).free_symbols if not x.is_Dummy]
        ranges = described(free, stated, set(meaning.parameters))
        drawn = [
            f"{name} random and positive (default)"
            for name in meaning.unknown
            if name in self.survey.random and name not in self.symbols
        ]
        content.domain = [
            *map(shown, map(sampled, stated)),
            *ranges,
            *drawn,
            *(f"{shown(c)} (model)" for c in assumed),
            *(f"{shown(c)} (default)" for c in counted),
            *(f"{what} (assumed)" for what in meaning.assumed),
        ]
        self._add_samples(meaning, content)
        content.warnings = [*meaning.warnings.values()]
        if meaning.fixed:
            values = ", ".join(f"{name} = {brief(value)}" for name, value in sorted(meaning.fixed.items()))
            content.warnings.append(f"The model fixes {values}, and the verdict is for that alone.")
        return content

    def _add_samples(self, meaning: Meaning, content: Content) -> None:
        """A random variable outside any mean takes each value of its law."""
        for x in variables_in(sp.Tuple(*content.relations)):
            if (law := meaning.law_of(x)) is not None:
                ends = [
                    build.relation(x, ">=", law.low),
                    *([] if law.high is sp.oo else [build.relation(x, "<=", law.high)]),
                ]
                content.conditions += ends
                content.domain += [f"{shown(sampled(c))} (its law)" for c in ends]
                content.opaque += [] if law.continuous else [f"{x.name} outside a mean"]

    @cached_property
    def _kept(self) -> dict[int, Content | None]:
        return {}

    def content_once(self, choice: int = 0) -> Content:
        """What could not be worked out before, or not in the time that it had, is not tried again."""
        if choice not in self._kept:
            self._kept[choice] = None
            self._kept[choice] = self.content(choice)
        if (kept := self._kept[choice]) is None:
            raise InputError("Its meaning could not be worked out.")
        return kept

    def content(self, choice: int = 0) -> Content:
        meaning = self.meaning(Meaning, choice)
        content = self._worked(meaning)
        if meaning.unknown:
            content.instances = [
                partial(self._example, choice, family)
                for family in range(
                    len(EXAMPLES)
                    if any(
                        name.endswith(("_", ")")) or name not in (*self.survey.random, *self.context.random)
                        for name in meaning.unknown
                    )
                    else 1
                )
            ]
        if self.context.manuscript:
            given = {
                *self.settled,
                *self.context.random,
                *(name for name in meaning.parameters if self._is_given(name, content)),
            }
            names = [*meaning.free, *meaning.unknown]
            content.unsettled = [
                name.removesuffix("()").removesuffix("_")
                for name in names
                if name not in given and "⟨" not in name
            ]
            content.unsettled = list(dict.fromkeys([*content.unsettled, *meaning.loose]))
        return content

    def _is_given(self, name: str, content: Content) -> bool:
        """An omitted cost has a letter too, which is the author's own unless a quantity here depends on
        it.
        """
        assert self.context.quantities is not None
        return name in self.context.quantities.settings.stated_names or any(
            self.context.quantity(node.name)
            for step in self.steps
            for node in step.walk()
            if node.kind == "name"
        )

    def _example(self, choice: int, family: int) -> Content:
        meaning = self.meaning(Example, choice)
        meaning.family = family
        content = self._worked(meaning)
        both = partial(_both_samples, meaning)
        content.relations = [meaning.at_sample(each, 1) for each in content.relations]
        content.conditions = [each for condition in content.conditions for each in both(condition)]
        content.needs = [
            need._replace(
                condition=meaning.at_sample(need.condition, i),
                guards=tuple(meaning.at_sample(c, i) for c in need.guards),
            )
            for need in content.needs
            for i in (1, 2)
        ]
        content.examples = meaning.described
        return content

    def by_lemmas(self, choice: int = 0) -> tuple[Content, list[sp.Basic]] | None:
        """The content in unknowns, and what is known of them, if the lemmas cover all that it names."""
        context = self.context
        names = {
            context.quantity(node.name) or node.name
            for node in Node("and", "", (*self.steps, *self.conditions)).walk()
            if node.kind == "name"
        }
        if context.quantities is None or not (names & (NEEDED | {"R", "W"}) or context.definitions):
            return None
        lemmas = Lemmas(context.quantities)
        with suppress(NoClosedForm, SymlevyError):
            content = self._worked(self.meaning(Meaning, choice, lemmas))
            if not content.opaque and not any(
                node.kind in ("derivative", "limit", "integral")
                for step in self.steps
                for node in step.walk()
            ):
                return content, lemmas.facts()
        return None


def _both_samples(meaning: Example, condition: sp.Basic) -> Iterator[sp.Basic]:
    yield from dict.fromkeys(meaning.at_sample(condition, point) for point in (1, 2))


def _replaced(node: Node, old: Node, new: Node) -> Node:
    return new if node is old else replace(node, args=tuple(_replaced(arg, old, new) for arg in node.args))
