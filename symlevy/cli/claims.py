"""The commands `check` and `verify`."""

import sys
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from symlevy.cli.common import emit, emit_json, model_of
from symlevy.cli.progress import Progress
from symlevy.errors import InputError
from symlevy.manuscript.check import check_manuscript
from symlevy.manuscript.draft import draft
from symlevy.output import errata, page, referee
from symlevy.verification import audit_of, is_manuscript
from symlevy.verifier.audit import Findings


def run_check(args: Namespace) -> int:
    verdict = model_of(args).check(args.claim, args.where, args.seconds)
    if args.json:
        emit_json(asdict(verdict))
    else:
        emit(repr(verdict))
    return {"proved": 0, "refuted": 1}.get(verdict.verdict, 3)


def _fields(findings: Findings) -> dict[str, Any]:
    fields = {"title": findings.title, "source": findings.source}
    counts = {} if findings.displays is None else {"displays": findings.displays, "unread": findings.unread}
    claims, remarks = ([asdict(each) for each in items] for items in (findings.verdicts, findings.remarks))
    return {**fields, **counts, "claims": claims, "remarks": remarks}


def _manuscript(args: Namespace) -> int:
    if args.draft_notes and args.draft_notes.exists():
        raise InputError(
            f"{args.draft_notes} exists, and may hold your notes. Give a new name, or remove it."
        )
    if args.output and args.output.resolve() in [
        path.resolve() for path in (*args.files, args.notes) if path
    ]:
        raise InputError(f"{args.output} is a file that is being checked. Write to another.")
    findings = check_manuscript(args.files[0], args.notes, args.seconds, args.allow, Progress("steps"))
    if args.draft_notes:
        emit(draft(findings), args.draft_notes)
    writers = {"markdown": referee.as_markdown, "latex": referee.as_latex, "html": page.as_html}
    if args.json:
        emit_json(_fields(findings), args.output)
    else:
        emit(
            writers[args.format](findings) if args.format in writers else referee.as_text(findings, args.all),
            args.output,
        )
    if args.output:
        print(referee.counts(findings), file=sys.stderr)
    return findings.status(args.strict)


def run_verify(args: Namespace) -> int:
    if is_manuscript(args.files, args.notes):
        return _manuscript(args)
    if args.draft_notes or args.format == "html":
        raise InputError("--draft-notes and --format html are for a manuscript. Give its .tex file.")
    audit = audit_of(args.files)
    findings = audit.run(args.seconds, Progress("claims"))
    if args.json:
        emit_json(_fields(findings), args.output)
    elif args.format == "latex":
        emit(errata.as_latex(audit, findings), args.output)
    elif args.format == "markdown":
        emit(errata.as_markdown(findings), args.output)
    else:
        emit(errata.as_text(findings, args.all), args.output)
    return findings.status(args.strict)
