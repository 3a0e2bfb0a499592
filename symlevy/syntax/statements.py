"""Cut a display, or a claim, into its statements and their conditions."""

import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile

from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.cursor import depths
from symlevy.syntax.grammar import ARROWS, BINARY, RELATIONS
from symlevy.syntax.names import GREEK
from symlevy.syntax.operators import Parser
from symlevy.syntax.tokens import KEYWORDS, Token, latex_tokens, plain_tokens
from symlevy.syntax.tree import Node

_LATEX = re.compile(r"[\\$]|[\^_]\{|\^\+(?![\w(])|&\s*=|=\s*&|_[0-9][A-Za-z]|\bd\s*/\s*d[A-Za-z]\b")
_QUALIFIER = re.compile(
    r"(.*\b)?(for( all| any| every| each)?|if|when(ever)?|as|provided( that)?|on|given)", re.I
)
_DEFINING = re.compile(r"(.*\b)?(where|with|here)", re.I)
_WORDS = {*GREEK, *build.FUNCTIONS, "pi", "in", "oo", "Eq", "Ne", "Var", "Cov", "Pr", "Sum"}
_LINKS = (r"\implies", r"\iff")


@dataclass
class Clause:
    """`role` is "claim", "condition", or "where" for what may define a name.

    `link` joins it to the last claim.
    """

    tokens: list[Token]
    role: str = "claim"
    link: str = ""
    row: int = 0
    quantified: bool = False  # whether "for all" leads it
    separator: str = ""  # "row", or "gap" for a comma or a wide space
    tree: Node | None = None
    error: str | None = None
    words: list[str] = field(default_factory=list)  # prose before it that was not understood


def _breaks_off(before: list[Token], after: list[Token]) -> bool:
    """Whether a new row or column starts a statement, and does not go on with the last."""
    if not before or not after or before[-1].text in (*RELATIONS, *BINARY, *_LINKS):
        return False
    if after[0].text in (*RELATIONS, *_LINKS) or (after[0].text in BINARY and after[0].text not in "+-"):
        return False
    related = [
        any(token.text in RELATIONS and not depth for token, depth in depths(side))
        for side in (before, after)
    ]
    if after[0].text not in "+-":
        return related[1] or not related[0] or (after[0].kind != "command" and len(after) == 1)
    # A row that starts with a sign is an equation of its own if its relation stands at the column's mark.
    marked = any(
        (a.text == "&" and b.text in RELATIONS) or (a.text in RELATIONS and b.text == "&")
        for a, b in itertools.pairwise(after)
    )
    return all(related) and marked


def _runs(tokens: list[Token]) -> Iterator[tuple[list[Token], list[Token]]]:
    """(the separators, and the tokens up to the next) outside brackets. A row's first & only aligns."""
    marks, run, column, cases = list[Token](), list[Token](), 0, 0
    listed = list(depths(tokens))
    for index, (token, depth) in enumerate(listed):
        cases += token.text.startswith(r"\begin{") - token.text.startswith(r"\end{")
        layout = token.kind in ("row", "wide") or (token.text == "&" and token.kind == "sign")
        column = 0 if token.kind == "row" and not cases else column + (token.text == "&" and not cases)
        neighbours = [each.text for each, _ in listed[max(index - 1, 0) : index + 2]]
        if depth:
            run += [token] if cases or not layout else []
        elif (
            token.text == "&"
            and token.kind == "sign"
            and (column % 2 or any(text in RELATIONS for text in neighbours))
        ):
            run += [token] if run else []
        elif (
            layout
            or token.kind == "text"
            or token.text in (",", ";", r"\forall", *_LINKS)
            or _full_stop(listed, index)
        ):
            if run:
                yield marks, run
                marks, run = [], []
            marks.append(token)
        else:
            run.append(token)
    if run:
        yield marks, run


def _full_stop(listed: list[tuple[Token, int]], index: int) -> bool:
    following = listed[index + 1][0] if index + 1 < len(listed) else None
    return listed[index][0].text in (".", ":") and not (
        following and following.kind == "digit" and listed[index][0].text == "."
    )


def _lists(clause: Clause, run: list[Token]) -> bool:
    """Whether a comma here is inside i = 1, 2, … or x, y > 0."""
    related = [any(token.text in RELATIONS for token in side) for side in (clause.tokens, run)]
    return (related == [True, False]) or (
        not related[0]
        and len(clause.tokens) <= 6
        and (clause.role != "claim" or clause.separator == "gap" or related[1])
    )


def _is_aside(run: list[Token]) -> bool:
    """Whether it is one relation in round brackets, as a condition is after a formula."""
    inner = list(depths(run))[1:-1]
    enclosed = run[0].text == "(" and run[-1].text == ")" and all(depth for _, depth in inner)
    return (
        enclosed
        and any(token.text in RELATIONS and depth == 1 for token, depth in inner)
        and not any(token.kind == "text" for token in run)
    )


def clauses(tokens: list[Token], plain: bool = False) -> list[Clause]:
    found, row = list[Clause](), 0
    for marks, run in _runs(tokens):
        texts, words = [mark.text for mark in marks], [mark.text for mark in marks if mark.kind == "text"]
        rows = "\\\\" in texts
        row += texts.count("\\\\")
        last = found[-1] if found else None
        if (
            last
            and not rows
            and not words
            and _is_aside(run)
            and last.tokens[-1].text not in (*RELATIONS, *BINARY)
        ):
            found.append(Clause(run[1:-1], "condition", row=row, separator="gap"))
            continue
        only_layout = all(mark.kind in ("row", "wide") or mark.text == "&" for mark in marks)
        # Words at the end of the row before only give a reason.
        leading = [
            mark for mark in takewhile(lambda mark: mark.kind != "row", marks[::-1]) if mark.kind == "text"
        ]
        if leading and run[0].text in RELATIONS and (rows or not last):  # words that stand for a quantity
            run = [leading[0]._replace(kind="word", font="text"), *run]
        continues = (run[0].text in RELATIONS and not leading) or (
            only_layout
            and last is not None
            and not _breaks_off([t for t in last.tokens if t.text != "&"], run)
        )
        if last and continues and not set(texts) & {r"\forall", *_LINKS}:
            target = (
                last if not rows else next((each for each in reversed(found) if each.role == "claim"), last)
            )
            target.tokens += run
            continue
        if last and texts == [","] and _lists(last, run):
            last.tokens += [marks[0], *run]
            continue
        if last and [word.lower() for word in words] == ["or"]:
            last.tokens += [mark for mark in marks if mark.kind == "text"] + run
            continue
        phrase = " ".join(words)
        role = (
            "condition"
            if r"\forall" in texts or _QUALIFIER.fullmatch(phrase)
            else "where"
            if _DEFINING.fullmatch(phrase)
            else ""
        )
        inherited = (
            last.role
            if last and not rows and phrase.lower() in ("", "and") and not set(texts) & set(_LINKS)
            else "claim"
        )
        link = next((text[1:] for text in texts if text in _LINKS), "and" if phrase.lower() == "and" else "")
        clause = Clause(
            list(run),
            role or inherited,
            link,
            row,
            separator="row" if rows or not last else "column" if "&" in texts else "gap",
        )
        clause.quantified = (
            r"\forall" in texts
            or bool(re.search(r"for (all|any|every|each)$", phrase, re.I))
            or (not role and inherited == "condition" and bool(last and last.quantified))
        )
        clause.words = [] if role or phrase.lower() in ("and", "so", "then") else words
        found.append(clause)
    for clause in found:
        clause.tokens = (
            [token for token in clause.tokens if token.text != "&" or token.kind != "sign"]
            if not any(t.text.startswith(r"\begin{") for t in clause.tokens)
            else [t for t, depth in depths(clause.tokens) if depth or t.text != "&"]
        )
    return found


def parse(clause: Clause, text: str, plain: bool, is_taken: Callable[[str], bool], strict: bool) -> Node:
    """The clause's tree. Lists become conditions: x, y > 0 is two, and i = 1, 2, … is a membership."""
    parser = Parser(text, clause.tokens, plain, is_taken, strict)
    try:
        items = [parser.formula()]
        while parser.accept(","):
            items.append(parser.formula())
    except RecursionError:
        raise build.refusal(text, 0, "The formula is nested too deep. Name some of its parts.") from None
    if parser.next.kind != "end":
        raise parser.refuse(f"{parser.next.text[:20]!r} was not expected here.")
    first, last = items[0], items[-1]
    if (
        len(items) > 1
        and first.kind == "relation"
        and first.value[-1] == "="
        and not any(x.is_logical for x in items[1:])
    ):
        values = Node("group", r"\{\}", (first.args[-1], *items[1:]), "", first.args[-1].start, last.end)
        return Node(
            "relation",
            (*first.value[:-1], r"\in"),
            (*first.args[:-1], values),
            "",
            first.start,
            last.end,
            first.marks,
        )
    shared = [i for i, item in enumerate(items) if item.kind == "relation"]
    if len(items) > 1 and len(shared) == 1:
        chain, at = items[shared[0]], shared[0]
        if chain.value == ("=",) and any(x.kind == "number" for x in items):
            parser.doubt(
                "This comma could be a decimal mark or a thousands mark. Write the number without it."
            )
        parts = [
            Node("relation", chain.value, (x, *chain.args[1:]), "", x.start, last.end, chain.marks)
            for x in items[:at]
        ]
        parts += [
            Node("relation", chain.value, (*chain.args[:-1], x), "", first.start, x.end, chain.marks)
            for x in items[at + 1 :]
        ]
        items = [chain, *parts]
    return items[0] if len(items) == 1 else Node("and", "", tuple(items), "", first.start, last.end)


def is_range(tree: Node) -> bool:
    """Whether a relation only says where plain names lie, as x > 0, 0 < ρ < 1, n ∈ ℕ and α → 0 do."""
    if tree.kind in ("and", "or"):
        return all(map(is_range, tree.args))
    if tree.kind != "relation" or set(tree.value) & {"=", ":=", "=:", r"\approx", r"\sim"}:
        return False
    if set(tree.value) & {r"\in", *ARROWS}:
        return tree.args[0].kind == "name"
    plain = [
        side.kind == "name" or (side.value == "Abs" and side.args[0].kind == "name") for side in tree.args
    ]
    return any(plain) and not any(
        node.kind in ("call", "mean", "chance", "sum", "integral") for node in tree.walk()
    )


def _glued(text: str, beside: str, is_taken: Callable[[str], bool]) -> list[Token]:
    """Words of plain text, such as ab, whose letters all stand elsewhere. EX^2 is one too."""
    words = set(re.findall(r"(?<![\\\w])\d*([A-Za-z]{1,3})(?!\w)", f"{text} {beside}"))
    own = {w for w in words if not (w[1:] and (w in _WORDS or is_taken(w) or KEYWORDS.fullmatch(w)))}
    return [
        token
        for token in plain_tokens(text)
        if token.kind == "word"
        and token.text in own
        and token.text[1:]
        and len(set(token.text)) == len(token.text)
        and (
            re.match(r"E[A-Z]\^", text[token.position :])
            or all(is_taken(c) or any(c in w for w in own - {token.text}) for c in token.text)
        )
    ]


def _with_products(node: Node, glued: set[str]) -> Node:
    if node.kind == "name" and node.name in glued:
        letters = tuple(replace(node, value=c) for c in node.name)
        said = f"{node.name} is one name|{node.name} is {'*'.join(node.name)}"
        return replace(
            node, kind="either", value=said, args=(node, replace(node, kind="mul", value="*", args=letters))
        )
    head = node.args[: node.kind in ("call", "prime", "name")]
    return replace(node, args=(*head, *(_with_products(arg, glued) for arg in node.args[len(head) :])))


def read(text: str, is_taken: Callable[[str], bool] = lambda name: False, beside: str = "") -> list[Clause]:
    """A claim or a condition, in plain text or LaTeX. Text with only one-letter names may leave out its *.

    `beside` is the rest of the claim, whose names help to tell a word from a product.
    """

    def attempt(plain: bool) -> list[Clause]:
        found = clauses(plain_tokens(text) if plain else latex_tokens(text), plain)
        for clause in found:
            if clause.words:
                raise build.refusal(
                    text, clause.tokens[0].position, f"The words {clause.words[0]!r} have no meaning here."
                )
            clause.tree = parse(clause, text, plain, is_taken, True)
        if not found:
            raise InputError("The formula is empty. Write a number or a formula.")
        return found

    if _LATEX.search(text):
        return attempt(False)
    letters = re.sub("Var|Cov", "", text)
    wordy = re.search(r"[A-Za-z]{3}|EV[2*]|\*|\^\(", letters)
    try:
        found = attempt(True)
    except InputError as error:
        if wordy:
            raise
        try:
            return attempt(False)
        except InputError:
            raise error from None
    glued = {token.text for token in _glued(text, beside, is_taken)}
    if glued and not wordy and glued >= set(re.findall("[A-Za-z]{2}", letters)):
        with suppress(InputError):
            return attempt(False)
    for clause in found if glued else ():
        clause.tree = clause.tree and _with_products(clause.tree, glued)
    return found
