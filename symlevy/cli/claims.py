"""The commands `check` and `verify`."""

from argparse import Namespace
from dataclasses import asdict

from symlevy.cli.common import emit, emit_json, model_of
from symlevy.cli.progress import Progress
from symlevy.output import errata
from symlevy.verification import audit_of


def run_check(args: Namespace) -> int:
    verdict = model_of(args).check(args.claim, args.where, args.seconds)
    if args.json:
        emit_json(asdict(verdict))
    else:
        emit(repr(verdict))
    return {"proved": 0, "refuted": 1}.get(verdict.verdict, 3)


def run_verify(args: Namespace) -> int:
    audit = audit_of(args.files)
    findings = audit.run(args.seconds, Progress("claims"))
    if args.json:
        claims, remarks = (
            [asdict(each) for each in items] for items in (findings.verdicts, findings.remarks)
        )
        emit_json(
            {"title": findings.title, "source": findings.source, "claims": claims, "remarks": remarks},
            args.output,
        )
    elif args.format == "latex":
        emit(errata.as_latex(audit, findings), args.output)
    else:
        emit((errata.as_text if args.format == "text" else errata.as_markdown)(findings), args.output)
    return findings.status(args.strict)
