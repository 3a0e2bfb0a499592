"""The findings of an audit as text, Markdown or a LaTeX document."""

import re

from symlevy.output import tex
from symlevy.output.layout import display
from symlevy.syntax.latex import RELATIONS
from symlevy.syntax.names import in_unicode
from symlevy.verifier.audit import Audit, Findings
from symlevy.verifier.claim import Claim
from symlevy.verifier.verdict import Verdict

_METHOD = (
    "Each statement was checked by symlevy. Proved means proved for every allowed value of every symbol. "
    "Each counterexample is confirmed in exact or ball arithmetic. Definitions and assumed steps are listed, "
    "and are not checked."
)


def _heading(verdict: Verdict) -> str:
    return (
        f"Equation ({verdict.equation}): {verdict.about or verdict.id}"
        if verdict.equation
        else str(verdict.about or verdict.id)
    )


def evidence(verdict: Verdict) -> str:
    at = ", ".join(f"{in_unicode(name)} = {value}" for name, value in (verdict.counterexample or {}).items())
    opening = f"At {at}, the" if at else "The"
    return f"{opening} left side is {verdict.left} and the right side is {verdict.right}."


def _right_form(correction: Verdict) -> str:
    where = f", where {', '.join(correction.where)}" * bool(correction.where)
    return f"{correction.about or 'It should read'} ({correction.verdict}{where}):"


def as_text(findings: Findings, every: bool = False) -> str:
    blocks = [repr(findings)]
    for verdict in findings.verdicts:
        if every or not verdict or verdict.warnings:
            blocks.append(f"{_heading(verdict)}\n" + re.sub(r"(?m)^", "  ", repr(verdict)))
    return "\n\n".join(blocks)


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$#&~])", r"\\\1", " ".join(text.split()))


def as_markdown(findings: Findings) -> str:
    blocks = [f"# {markdown(findings.title)}", markdown(findings.source), f"{_METHOD} {findings.summary}"]
    blocks += ["## Corrections"] * bool(findings.refuted)
    for verdict in findings.refuted:
        blocks += [
            f"### {markdown(_heading(verdict))}",
            "As it stands:",
            f"```math\n{verdict.latex}\n```",
            markdown(evidence(verdict)),
        ]
        if verdict.correction is not None:
            blocks += [
                markdown(_right_form(verdict.correction)),
                f"```math\n{verdict.correction.latex}\n```",
            ]
    header, rows = findings.rows()
    lines = ["| " + " | ".join(map(markdown, row)) + " |" for row in (header, ["---"] * 3, *rows)]
    return "\n\n".join(filter(None, [*blocks, "## Coverage", "\n".join(lines)]))


def _displayed(claim: Claim) -> str:
    return "\n".join(display(each.lhs, [(RELATIONS[each.rel_op], each.rhs)]) for each in claim.shown)


def as_latex(audit: Audit, findings: Findings) -> str:
    blocks = [tex.escape(findings.source), tex.escape(f"{_METHOD} {findings.summary}")]
    blocks += [r"\section*{Corrections}"] * bool(findings.refuted)
    for claim, verdict in zip(audit.claims, findings.verdicts, strict=True):
        if verdict.verdict == "refuted":
            blocks += [
                rf"\subsubsection*{{{tex.escape(_heading(verdict))}}}",
                f"As it stands:\n{_displayed(claim)}\n{tex.escape(evidence(verdict))}",
            ]
            if claim.correction and verdict.correction is not None:
                blocks.append(
                    f"{tex.escape(_right_form(verdict.correction))}\n{_displayed(claim.correction)}"
                )
    header, rows = findings.rows()
    columns = r"p{0.11\linewidth}p{0.19\linewidth}>{\raggedright\arraybackslash}p{0.6\linewidth}"
    blocks += [
        r"\section*{Coverage}",
        tex.long_table(columns, header, [[tex.escape(cell) for cell in row] for row in rows]),
    ]
    return tex.document(findings.title, blocks)
