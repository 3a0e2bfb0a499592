"""The verdict on a statement, under every reading of it that is in doubt."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from symlevy.core.timelimit import raised_by_sympy
from symlevy.errors import InputError
from symlevy.syntax.tree import USUAL, Node
from symlevy.verifier.calculus.facts import NoClosedForm
from symlevy.verifier.decide import Effort, by_lemmas, decide
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.meaning.survey import names_in
from symlevy.verifier.verdict import Verdict

MAX_READINGS = 3  # doubtful parts of one statement, whose readings are all tried
_SPECIAL = ("zeta", "Phi", "psi", "B", "W", "Ei", "Li", "E_1", "I_0", "I_1", "J_0", "J_1", "K_0")


def _unless_sympy_fails(job: Callable[[], Verdict], domain: list[str]) -> Verdict:
    """SymPy fails in many ways, and none of them may pass for a verdict."""
    try:
        return job()
    except Exception as error:
        if isinstance(error, InputError) or not (
            raised_by_sympy(error) or isinstance(error, RecursionError | NoClosedForm | ArithmeticError)
        ):
            raise
        return Verdict("undecided", f"the symbolic work failed ({type(error).__name__})", domain=domain)


def guarded(content: Content, effort: Effort = Effort()) -> Verdict:  # noqa: B008
    return _unless_sympy_fails(partial(decide, content, effort), content.domain)


def from_lemmas(statement: Statement) -> Verdict | None:
    found = statement.by_lemmas()
    return None if found is None or found[0].readings else by_lemmas(*found)


def _is_exponential(node: Node) -> bool:
    named = node.kind in ("pow", "call") and node.args[0].name in ("e", r"\mathrm{e}", "exp")
    return (named or node.value == "exp") and "i" in names_in(node.args[-1])


def _looks_imaginary(node: Node) -> bool:
    """Whether it is like e^{iπ} or |e^{it}|, whose size depends on what i is."""
    if node.value == "Abs" or (node.kind == "call" and node.args[0].name in ("abs", "Abs")):
        return any(_is_exponential(each) for each in node.walk() if each.args)
    return _is_exponential(node) and any("pi" in (each.name, each.kind) for each in node.args[-1].walk())


def may_be_imaginary(statement: Statement, refuted: bool = True) -> bool:
    """Whether the verdict may change if a free i is the imaginary unit.

    An equation with i in an exponent of e, or under a power, may fail only for a real i.
    """
    survey = statement.survey
    stated = any("i" in names_in(node) for node in (*statement.conditions, *statement.facts))
    free = not (stated or "i" in survey.bound | survey.whole or statement.context.is_taken("i"))

    def matters(node: Node, equation: bool) -> bool:
        raised = _is_exponential(node) or (node.kind == "pow" and "i" in names_in(node.args[0]))
        return _looks_imaginary(node) or (refuted and equation and raised)

    return free and any(
        matters(node, step.value == ("=",)) for step in statement.steps for node in step.walk() if node.args
    )


def two_readings(content: Content) -> InputError:
    first, second = content.readings[0]
    return InputError(
        f"The claim has two readings with different verdicts: {first}, or {second}. Add brackets or a "
        "sign, or define the name."
    )


def judge(statement: Statement) -> Verdict:
    if (verdict := from_lemmas(statement)) is not None:
        return verdict
    content = statement.content()
    verdict = guarded(content)
    if len(content.readings) > MAX_READINGS:
        raise two_readings(content)
    usual = sum(2**i for i, (first, _) in enumerate(content.readings) if first.startswith(USUAL) and verdict)
    for choice in (each for each in range(1, 2 ** len(content.readings)) if not each & usual):
        try:
            if guarded(statement.content(choice)).verdict != verdict.verdict:
                raise two_readings(content)
        except InputError:
            raise two_readings(content) from None
    both = [
        f"It is read so that, {first}."
        if usual >> i & 1
        else f"The verdict is the same whether {first} or {second}."
        for i, (first, second) in enumerate(content.readings)
    ]
    refuted = verdict.verdict == "refuted"
    if verdict.verdict != "undecided" and may_be_imaginary(statement, refuted):
        reason = (
            f"it {'fails' if refuted else 'seems to hold'} if i is a positive number, but i may be the "
            "imaginary unit, which symlevy does not read"
        )
        return Verdict("undecided", reason, domain=verdict.domain)
    special = [
        name for name in _SPECIAL if name in statement.survey.applied and not statement.context.is_taken(name)
    ]
    if refuted and special:
        reason = f"it fails for an arbitrary {special[0]}, but that may be a special function. Define it"
        return Verdict("undecided", reason, domain=verdict.domain)
    return replace(verdict, warnings=[*verdict.warnings, *both])


def judge_all(statements: list[Statement]) -> Verdict:
    """The two directions of an equivalence, or the rows of a display, must all hold."""
    verdicts = [_unless_sympy_fails(partial(judge, statement), []) for statement in statements]
    for index, statement in enumerate(statements):
        if statement.doubt and not verdicts[index] and not all(verdicts[:index]):
            raise InputError(statement.doubt)
    return min(verdicts, key=lambda each: ("refuted", "undecided", "supported", "proved").index(each.verdict))
