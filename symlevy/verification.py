"""Check one claim with no model, files of claims, or the paper."""

import sys
from importlib import import_module, util
from os import PathLike
from pathlib import Path
from typing import Any

from symlevy.verifier.audit import Audit, Findings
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


def check(claim: str, where: Any = (), seconds: float = 10) -> Verdict:
    """Whether an equation or inequality holds for all positive values of its symbols."""
    return read_claim(claim, where, None).check(seconds)


def verify(*paths: str | PathLike[str], seconds: float = 10) -> Findings:
    """Check files of claims, or with no file audit the paper."""
    return audit_of([Path(path) for path in paths]).run(seconds)
