"""Check one claim with no model, files of claims, or the paper."""

import sys
from collections.abc import Iterable
from importlib import import_module, util
from os import PathLike
from pathlib import Path
from typing import Any

from symlevy.core.exclusive import in_turn
from symlevy.errors import InputError
from symlevy.manuscript.check import check_manuscript
from symlevy.manuscript.files import SUFFIXES
from symlevy.verifier.audit import Audit, Findings
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.reading import read_claim, read_claims
from symlevy.verifier.verdict import Verdict

_PACKAGE = "symlevy.derivations"


def paper_module(name: str) -> Any:
    """A module of `derivations`, which is inside the package in a wheel, and beside it in a checkout."""
    if _PACKAGE not in sys.modules and util.find_spec(_PACKAGE) is None:
        spec = util.spec_from_file_location(
            _PACKAGE, Path(__file__).parents[1] / "derivations" / "__init__.py"
        )
        assert spec is not None
        sys.modules[_PACKAGE] = util.module_from_spec(spec)
    return import_module(f"{_PACKAGE}.{name}")


def audit_of(paths: list[Path]) -> Audit:
    """The claims in the files, or with no file those of the paper."""
    if not paths:
        paper: Audit = paper_module("paper").audit()
        return paper
    files = [read_claims(path) for path in paths]
    audit = Audit("; ".join(title for title, _ in files))
    audit.claims += [claim for _, claims in files for claim in claims]
    return audit


@in_turn
def check(claim: str, where: Any = (), seconds: float = 10) -> Verdict:
    """Whether an equation or inequality holds for all values of its symbols, which are positive by
    default.
    """
    return read_claim(claim, where, Context()).check(seconds)


def is_manuscript(paths: list[Path], notes: object) -> bool:
    found = [path for path in paths if path.suffix.lower() in SUFFIXES]
    if found and len(paths) > 1:
        raise InputError(
            f"Give {found[0].name} alone. Its inputs are followed, and its notes go after --notes."
        )
    if notes and not found:
        raise InputError("Notes belong to a manuscript. Give its .tex file too.")
    return bool(found)


@in_turn
def verify(
    *paths: str | PathLike[str],
    seconds: float = 10,
    notes: str | PathLike[str] | None = None,
    allow: Iterable[str | PathLike[str]] = (),
) -> Findings:
    """Check a manuscript or files of claims, or with no file audit the paper.

    `allow` lists folders, besides the manuscript's own, from which its inputs may be read.
    """
    files = [Path(path) for path in paths]
    if is_manuscript(files, notes):
        folders = [allow] if isinstance(allow, str | PathLike) else allow
        return check_manuscript(files[0], Path(notes) if notes else None, seconds, map(Path, folders))
    return audit_of(files).run(seconds)
