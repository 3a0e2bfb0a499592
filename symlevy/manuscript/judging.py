"""The verdict on one step. It is refuted only if nothing that the prose could say would make it true."""

import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice

from sympy.core.function import AppliedUndef

from symlevy.core.timelimit import giving_up_after
from symlevy.errors import InputError
from symlevy.manuscript.fingerprint import FAILURES, Fingerprint, replaced
from symlevy.manuscript.repairs import Edit, echoed, edited, edits, reversed_text
from symlevy.manuscript.steps import Step, tidy
from symlevy.syntax.grammar import RELATIONS
from symlevy.syntax.statements import clauses, parse
from symlevy.syntax.tokens import latex_tokens
from symlevy.syntax.tree import Node
from symlevy.verifier.decide import Effort, is_identity
from symlevy.verifier.judge import MAX_READINGS, from_lemmas, guarded, may_be_imaginary
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.meaning.context import Context, phrase
from symlevy.verifier.meaning.random import Meaning
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.meaning.survey import Survey, names_in
from symlevy.verifier.verdict import Verdict

_QUICK = Effort(patient=False, examples=False, diverging=False)
_COUNTERS = tuple("ijklmn")
_FAULTS = (*FAILURES, RecursionError, NotImplementedError)
INHERITED = "Its left side is at fault, and is reported with the step before."
_REWRITING = 1.5  # seconds of a stage, up to which a step of algebra gets more than others
_MAX_PROOFS = 6  # of repairs, for one step


def _contents(statement: Statement) -> Iterator[tuple[int, Content]]:
    """Under each reading. Of many doubtful parts, all take their first reading, and then all their second."""
    first = statement.content_once()
    yield 0, first
    count = len(first.readings)
    for choice in range(1, 2**count) if count <= MAX_READINGS else [2**count - 1]:
        with suppress(*FAILURES):
            yield choice, statement.content_once(choice)


def _print_of(statement: Statement, choice: int, content: Content) -> Fingerprint:
    meaning = statement.meaning(Meaning, choice)
    meaning.readings, meaning.stated = list(content.readings), tuple(content.conditions)
    return Fingerprint(content, meaning)


def _differs(statement: Statement, choice: int, content: Content) -> bool:
    step = statement.steps[0]
    if step.value != ("=",) or any(node.kind == "order" for node in step.walk()):
        return False
    mark = _print_of(statement, choice, content)
    return mark.sure and mark.agrees(step) is False


def _agrees(statement: Statement, content: Content) -> bool:
    return statement.steps[0].value == ("=",) and bool(
        _print_of(statement, 0, content).agrees(statement.steps[0])
    )


def _proof(statement: Statement) -> Verdict | None:
    with suppress(*_FAULTS):
        for choice, content in islice(_contents(statement), 4):
            if not _differs(statement, choice, content) and (verdict := guarded(content, _QUICK)):
                return verdict
    return None


def _used(step: Step, statement: Statement) -> list[str]:
    """Where the manuscript defines the names that a statement rests on."""
    names = statement.survey.bare | statement.survey.applied
    names |= {f"{name.partition('_')[0]}_" for name in names if "_" in name}
    own = [
        (key[0], entry)
        for key, entry in step.entries.items()
        if key[0] in names and statement.context.definitions.get(key) is entry.definition
    ]
    return [f"{name.rstrip('_')} as defined at {entry.place}" for name, entry in own]


def _is_rounding(step: Node, verdict: Verdict) -> bool:
    """Whether the sides differ by no more than decimals in the step may have been rounded."""
    decimals = [node.value for node in step.walk() if node.kind == "number" and "." in node.value]
    with suppress(ValueError, ZeroDivisionError):
        left, right = (
            float(a) / float(b or 1)
            for a, _, b in (str(x).partition("/") for x in (verdict.left, verdict.right))
        )
        slack = sum(10.0 ** -len(each.partition(".")[2]) / float(each) for each in decimals)
        return (
            step.value == ("=",)
            and bool(decimals)
            and abs(left - right) <= slack * max(abs(left), abs(right))
        )
    return False


def _excuse(step: Step, statement: Statement, verdict: Verdict) -> str | None:
    """Why sides that differ may still be no slip."""
    fractions = [
        name
        for name, value in (verdict.counterexample or {}).items()
        if name in _COUNTERS and not value.isdigit()
    ]
    whole = tuple(
        Node("relation", (r"\in",), (Node("name", name), Node("name", r"\mathbb{N}"))) for name in fractions
    )
    if (
        whole
        and guarded(replace(statement, conditions=(*statement.conditions, *whole)).content()).verdict
        != "refuted"
    ):
        return f"{', '.join(fractions)} may be whole"
    if may_be_imaginary(statement):
        return "i may be the imaginary unit"
    return (
        "its decimals may be rounded" if _is_rounding(step.node, verdict) else next(iter(step.doubts), None)
    )


def _verdict(step: Step) -> Verdict:
    statement, plain = step.statement(using="firm"), step.statement(using="none")
    used = _used(step, statement)
    with suppress(*FAILURES):
        content = plain.content_once() if used else None
        if (
            content
            and (is_identity(content) or _agrees(plain, content))
            and (verdict := guarded(content, _QUICK))
        ):
            return verdict
    if statement.context.quantities and (lemma := from_lemmas(statement)) is not None:
        return lemma
    verdicts, needs, count = [], dict[str, None](), 0
    for choice, content in _contents(statement):
        needs.update(dict.fromkeys(content.unsettled))
        count = max(count, len(content.readings))
        if needs and _differs(statement, choice, content):
            verdicts.append(Verdict("refuted", "", domain=content.domain))
            continue
        verdict = guarded(content, _QUICK if needs or content.opaque else Effort())
        if verdict and content.endless and any(r.atoms(AppliedUndef) for r in content.relations):
            verdict = replace(verdict, verdict="undecided", reason="it is not known to be finite")
        if verdict:
            read = [
                f"It is read so that {pair[choice >> i & 1]}."
                for i, pair in enumerate(content.readings)
                if "given" not in pair[0]
            ]
            return replace(verdict, domain=[*verdict.domain, *used], warnings=[*verdict.warnings, *read])
        verdicts.append(verdict)
    first = replace(verdicts[0], domain=[*verdicts[0].domain, *used])
    if needs:
        reason = (
            "it does not follow from the definitions alone" if first.verdict == "refuted" else first.reason
        )
        return Verdict("undecided", reason, domain=first.domain, needs=list(needs))
    if first.verdict != "refuted":
        return first
    sure = (
        count <= MAX_READINGS
        and len(verdicts) == 2**count
        and all(each.verdict == "refuted" for each in verdicts)
    )
    excuse = _excuse(step, statement, first) if sure else "it has another reading"
    return (
        first
        if excuse is None
        else Verdict("undecided", f"the sides differ, but {excuse}", domain=first.domain)
    )


def _read(text: str, step: Step) -> Node:
    tokens = latex_tokens(text)
    # Words at the end of a row, such as "by the hint", stand before the next sign.
    while at := next(
        (i for i, t in enumerate(tokens[:-1]) if t.kind == "text" and tokens[i + 1].text in RELATIONS), 0
    ):
        del tokens[at - (tokens[at - 1].text == ",") : at + 1]
    (clause,) = clauses(tokens)
    node = parse(clause, text, False, step.setting.context.is_taken, False)
    if node.kind != "relation" or len(node.args) != 2:
        raise InputError("Not one step.")
    return node


def _leaves(node: Node) -> int:
    return sum(each.kind in ("name", "number") for each in node.walk())


def _is_trivial(old: Node, new: Node, edit: Edit) -> bool:
    """Any equation is mended by making its sides the same, and most short ones by some change."""
    return (phrase(new.args[0]) == phrase(new.args[1]) and not (edit.is_slight and _leaves(old) > 5)) or (
        _leaves(old) < 6
        and not (edit.is_slight or (edit.old.kind == "number" and _leaves(old) > 2) or _has_binder(old))
    )


def _has_binder(node: Node) -> bool:
    return any(each.kind in ("sum", "integral", "limit", "derivative") for each in node.walk())


def _is_close(content: Content) -> bool:
    """Whether the sides speak of nearly the same things, as they must if one change is to mend them."""
    left, right = (
        {x.name for x in side.free_symbols | side.atoms(AppliedUndef)} for side in content.relations[0].args
    )
    return (
        len(left ^ right) <= 3
        and len({x.name for x in content.relations[0].atoms(AppliedUndef)} & (left ^ right)) <= 1
    )


def _is_rewriting(node: Node) -> bool:
    """Whether the two sides are long and have the same letters, as in a step of algebra."""
    left, right = (names_in(side) - Survey([side], Context()).bound - {"e"} for side in node.args)
    return left == right and min(map(_leaves, node.args)) > 2


def _candidates(step: Step, using: str) -> Iterator[str]:
    statement, node = step.statement(using=using), step.node
    if (
        using != "all"
        and (turned := reversed_text(node, step.text)) is not None
        and len(names_in(node))
        and _leaves(node) > 4
    ):
        yield turned
    if node.value != ("=",) or any(each.kind in ("dots", "order") for each in node.walk()):
        return
    if using == "none" and min(map(_leaves, node.args)) > 2:  # the other side often shows what was meant
        for edit in echoed(node, edits(node, step.text, []))[:2]:
            if not _is_trivial(node, replaced(node, edit.old, edit.new), edit):
                yield edited(node, step.text, edit)
    readings = [pair for pair in islice(_contents(statement), 4) if _is_close(pair[1])]
    marks = [mark for pair in readings if (mark := _print_of(statement, *pair)).agrees(node) is False]
    survey = statement.survey
    plain = {each.name: each for each in node.walk() if each.kind == "name" and each.name in survey.bare}
    if step.setting.speaks:
        bodies = (
            body
            for (name, _), each in statement.context.definitions.items()
            if name in plain
            for body in each.bodies
        )
        plain = {each.name: each for body in bodies for each in body.walk() if each.kind == "name"} | plain
    # Another symbol is just what a new meaning of a name would have.
    names = (
        []
        if any("new meaning" in x for x in step.doubts)
        else [x for name, x in plain.items() if name not in {*survey.random, "e"}]
    )
    for edit in edits(node, step.text, names) if marks else ():
        changed = replaced(node, edit.old, edit.new)
        # A definition that may not hold here bears only a slight change, and only of a long step.
        if (using == "all" and not (edit.is_slight and _leaves(node) > 3)) or _is_trivial(
            node, changed, edit
        ):
            continue
        if any(
            mark.agrees(changed) and (mark.value(changed.args[1]) or "0" in [x.value for x in node.args])
            for mark in marks
        ):
            yield edited(node, step.text, edit)
    endless = any(each.kind == "sum" and each.args[2].bare.kind == "infinity" for each in node.walk())
    # One point cannot tell events apart, nor a few terms two series.
    if using == "none" and _is_rewriting(node) and (endless or not marks):
        slight = (edit for edit in edits(node, step.text, []) if edit.is_slight)
        for edit in slight:
            changed = replaced(node, edit.old, edit.new)
            if not _is_trivial(node, changed, edit) and _proof(step.statement(changed, using)):
                yield edited(node, step.text, edit)


def _repair(step: Step, using: str) -> str | None:
    with suppress(*_FAULTS):
        for text in map(tidy, islice(_candidates(step, using), _MAX_PROOFS)):
            with suppress(*_FAULTS):
                if _proof(step.statement(_read(text, step), using)):
                    text = re.sub(r"(?<!\\)\s+(?=[})\]^_])|(?<=[{(\[^_])\s+", "", text)
                    return re.sub(r"(?<=\S[-+]) ", "", text)
    return None


def _levels(step: Step) -> list[str]:
    """Which definitions to use, from none to all, where that makes a difference."""
    used = {tuple(_used(step, step.statement(using=using))): using for using in ("all", "firm", "none")}
    return list(used.values())[::-1]


def mended(step: Step, verdict: Verdict, seconds: float) -> Verdict:
    """With a repair that is proved, and a warning if the step only inherits a slip in its left side."""
    excuse, levels, repair = verdict.reason.partition("the sides differ, but ")[2], _levels(step), None
    if excuse and (excuse not in step.doubts or not names_in(step.node.args[1])):
        return verdict
    for using in levels:
        with giving_up_after(seconds):
            repair = repair or _repair(step, using)
    if step.earlier is not None and (repair or not verdict.needs):
        bridge = replace(step.node, args=(step.earlier, step.node.args[1]))
        with giving_up_after(seconds):
            if any(_proof(step.statement(bridge, using)) for using in levels):
                verdict = replace(verdict, warnings=[*verdict.warnings, INHERITED])
    return replace(verdict, suggestion=repair)


def judge_step(step: Step, seconds: float) -> Verdict:
    """`seconds` are those of each stage of a step with open names, which can only be proved or mended."""
    seconds = max(seconds, min(4 * seconds, _REWRITING)) if _is_rewriting(step.node) else seconds
    verdict = Verdict(
        "undecided", "no proof was found in the time that an open step gets", needs=step.open_names
    )
    try:
        with giving_up_after(2 * seconds) if verdict.needs and not step.setting.speaks else nullcontext():
            verdict = _verdict(step)
    except _FAULTS as error:
        reason = str(error).splitlines()[0] if isinstance(error, InputError) else "the symbolic work failed"
        verdict = replace(verdict, reason=f"not checked: {reason}")
    if verdict.needs and _levels(step)[-1] == "all":
        with giving_up_after(seconds):
            if proof := _proof(whole := step.statement()):
                return replace(proof, domain=[*proof.domain, *_used(step, whole)])
    verdict = replace(verdict, reason=verdict.reason.replace("Mean(", "E(").replace("(omega)", ""))
    if verdict.needs and len(verdict.reason) > 160:
        verdict = replace(verdict, reason=re.sub(r" where .*", " on part of the domain", verdict.reason))
    return mended(step, verdict, seconds) if verdict.needs else verdict
