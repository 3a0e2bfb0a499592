"""The findings on a manuscript, for the terminal, and as a referee's list in Markdown or LaTeX."""

import re
from collections import Counter

from symlevy.manuscript.judging import INHERITED
from symlevy.output import tex
from symlevy.output.errata import evidence, markdown
from symlevy.output.quoting import quoted
from symlevy.syntax.names import in_unicode
from symlevy.verifier.audit import Findings, Remark
from symlevy.verifier.verdict import Verdict

METHOD = (
    "Each step of each display is judged alone. Proved means proved on the whole domain that is "
    "listed. A step is "
    "refuted only if every name in it is settled, and its counterexample is confirmed in exact or "
    "ball arithmetic. "
    "A likely slip is an open step that a small change turns into a proved one. An open step is not "
    "known to be wrong."
)


def kind(verdict: Verdict) -> str:
    """One of "refuted", "likely slip", "inherited", "open" and "proved"."""
    if verdict:
        return "proved"
    if INHERITED in verdict.warnings:
        return "inherited"
    return "refuted" if verdict.verdict == "refuted" else "likely slip" if verdict.suggestion else "open"


def of_kind(findings: Findings, *kinds: str) -> list[Verdict]:
    return [verdict for each in kinds for verdict in findings.verdicts if kind(verdict) == each]


def place(item: Verdict | Remark) -> str:
    return f"{item.file}:{item.line}"


def name(item: Verdict | Remark) -> str:
    return " ".join(
        [*([f"({item.equation})"] if item.equation else []), *([f"[{item.label}]"] if item.label else [])]
    )


def why_open(verdict: Verdict) -> str:
    if kind(verdict) == "inherited":
        return INHERITED
    needs = f" It needs {', '.join(map(in_unicode, verdict.needs))}." if verdict.needs else ""
    return f"{verdict.reason[:1].upper()}{verdict.reason[1:].rstrip('.')}.{needs}"


def finding(verdict: Verdict) -> str:
    return evidence(verdict) if kind(verdict) == "refuted" else why_open(verdict)


def unread(findings: Findings) -> list[Remark]:
    return [each for each in findings.remarks if each.kind in ("missing", "unread")]


def counts(findings: Findings) -> str:
    steps, listed = Counter(map(kind, findings.verdicts)), Counter(each.kind for each in findings.remarks)
    parts = {
        "refuted": steps["refuted"],
        "likely slips" if steps["likely slip"] != 1 else "likely slip": steps["likely slip"],
        "proved": steps["proved"],
        "open": steps["open"] + steps["inherited"],
        "defined": listed["definition"],
        "not checked": listed["assumed"],
    }
    shown = ", ".join(
        f"{n} {word}" for word, n in parts.items() if n or word in ("refuted", "proved", "open", "defined")
    )
    return f"Displays: {findings.displays}, of which {findings.unread} unread. Steps: {shown}."


def as_text(findings: Findings, every: bool = False) -> str:
    """Slips come first. Open steps take a line each, and proved ones are shown only with `every`."""
    lines = []

    def head(item: Verdict | Remark, word: str, rest: str) -> str:
        return " ".join(filter(None, [f"{place(item)}: {word}:", name(item), rest]))

    for verdict in of_kind(findings, "refuted", "likely slip"):
        lines += [head(verdict, kind(verdict), verdict.claim), f"    {finding(verdict)}"]
        lines += [f"    This is proved: {verdict.suggestion}"] if verdict.suggestion else []
    lines += [head(each, "open", why_open(each)) for each in of_kind(findings, "inherited", "open")]
    lines += [
        head(each, each.kind, each.about) for each in findings.remarks if every or each in unread(findings)
    ]
    for verdict in of_kind(findings, "proved") if every else ():
        lines += [
            head(verdict, "proved", verdict.claim),
            *(f"    {x}" for x in ["; ".join(verdict.domain), *verdict.warnings] if x),
        ]
    return "\n".join([*lines, counts(findings)])


def _heading(item: Verdict | Remark) -> str:
    return f"Equation ({item.equation}), {place(item)}" if item.equation else place(item)


def as_markdown(findings: Findings) -> str:
    def formula(text: str) -> str:
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
        return f"{fence}{'math' if quoted(text) else 'latex'}\n{quoted(text) or text}\n{fence}"

    blocks = [f"# {markdown(findings.title)}", markdown(f"{findings.source} {counts(findings)}"), METHOD]
    for title, word in (("Errors", "refuted"), ("Likely slips", "likely slip")):
        blocks += [f"## {title}"] if of_kind(findings, word) else []
        for verdict in of_kind(findings, word):
            blocks += [
                f"### {markdown(_heading(verdict))}",
                formula(verdict.latex),
                markdown(finding(verdict)),
            ]
            blocks += ["This is proved:", formula(verdict.suggestion)] if verdict.suggestion else []
    for title, rows in _lists(findings):
        blocks += [f"## {title}", "\n".join(f"- {markdown(f'{a}: {b}')}" for a, b in rows)]
    return "\n\n".join(blocks)


def _lists(findings: Findings) -> list[tuple[str, list[tuple[str, str]]]]:
    lists = {
        "Open steps": [(_heading(each), why_open(each)) for each in of_kind(findings, "inherited", "open")],
        "Not read": [(_heading(each), each.about) for each in unread(findings)],
    }
    return [(title, rows) for title, rows in lists.items() if rows]


def as_latex(findings: Findings) -> str:
    def formula(text: str) -> str:
        safe = quoted(text)
        return (
            rf"\fitted{{{safe}}}"
            if safe
            else rf"\begin{{quote}}\raggedright\ttfamily {tex.escape(text)}\end{{quote}}"
        )

    blocks = [tex.FITTED, tex.escape(f"{findings.source} {counts(findings)}"), tex.escape(METHOD)]
    for title, word in (("Errors", "refuted"), ("Likely slips", "likely slip")):
        blocks += [rf"\section*{{{title}}}"] if of_kind(findings, word) else []
        for verdict in of_kind(findings, word):
            blocks += [
                rf"\subsubsection*{{{tex.escape(_heading(verdict))}}}",
                formula(verdict.latex),
                tex.escape(finding(verdict)),
            ]
            blocks += ["This is proved:", formula(verdict.suggestion)] if verdict.suggestion else []
    for title, rows in _lists(findings):
        items = "\n".join(rf"\item {tex.escape(f'{a}: {b}')}" for a, b in rows)
        blocks += [rf"\section*{{{title}}}", f"\\begin{{itemize}}\\itemsep0pt\n{items}\n\\end{{itemize}}"]
    return tex.document(findings.title, blocks)
