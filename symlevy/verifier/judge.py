"""The verdict on a statement, under every reading of it that is in doubt."""

from dataclasses import replace

from symlevy.core.timelimit import raised_by_sympy
from symlevy.errors import InputError
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.facts import NoClosedForm
from symlevy.verifier.decide import Effort, by_lemmas, decide
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.meaning.survey import names_in
from symlevy.verifier.verdict import Verdict

MAX_READINGS = 3  # doubtful parts of one statement, whose readings are all tried


def guarded(content: Content, effort: Effort = Effort()) -> Verdict:  # noqa: B008
    """SymPy fails in many ways, and none of them may pass for a verdict."""
    try:
        return decide(content, effort)
    except Exception as error:
        if isinstance(error, InputError) or not (
            raised_by_sympy(error) or isinstance(error, RecursionError | NoClosedForm | ArithmeticError)
        ):
            raise
        return Verdict(
            "undecided", f"the symbolic work failed ({type(error).__name__})", domain=content.domain
        )


def from_lemmas(statement: Statement) -> Verdict | None:
    found = statement.by_lemmas()
    return None if found is None or found[0].readings else by_lemmas(*found)


def may_be_imaginary(statement: Statement) -> bool:
    """Whether a free i stands in an exponent of e, or under a power, in an equation."""

    def raised(node: Node) -> bool:
        exponential = node.value == "exp" or (
            node.kind in ("pow", "call") and node.args[0].name in ("e", r"\mathrm{e}", "exp")
        )
        return (exponential and "i" in names_in(node.args[-1])) or (
            node.kind == "pow" and "i" in names_in(node.args[0])
        )

    survey = statement.survey
    stated = any("i" in names_in(node) for node in (*statement.conditions, *statement.facts))
    free = not (stated or "i" in survey.bound | survey.whole or statement.context.is_taken("i"))
    return free and any(
        raised(node) for step in statement.steps if step.value == ("=",) for node in step.walk() if node.args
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
    for choice in range(1, 2 ** len(content.readings)):
        try:
            if guarded(statement.content(choice)).verdict != verdict.verdict:
                raise two_readings(content)
        except InputError:
            raise two_readings(content) from None
    both = [f"The verdict is the same whether {first} or {second}." for first, second in content.readings]
    if verdict.verdict == "refuted" and may_be_imaginary(statement):
        reason = (
            "it fails if i is a positive number, but i may be the imaginary unit, which symlevy does not read"
        )
        return Verdict("undecided", reason, domain=verdict.domain)
    return replace(verdict, warnings=[*verdict.warnings, *both])


def judge_all(statements: list[Statement]) -> Verdict:
    """The two directions of an equivalence, or the rows of a display, must all hold."""
    verdicts = [judge(statement) for statement in statements]
    return min(verdicts, key=lambda each: ("refuted", "undecided", "supported", "proved").index(each.verdict))
