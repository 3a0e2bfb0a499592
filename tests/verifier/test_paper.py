import random
import shutil

import numpy as np
import pytest
import sympy as sp
from support import ROOT, assert_compiles

import symlevy as sl
from symlevy.core.special import put
from symlevy.output.errata import as_latex, as_markdown
from symlevy.verification import audit_of, paper_module

ERRORS = {
    *(
        "martingale",
        "linear-limit",
        "mu-positive",
        "f-bound",
        "attained",
        "g",
        "U-i",
        "figure-2-d",
        "figure-3-d",
    ),
    *(
        "example-1-mu",
        "example-1-K1",
        "example-2-rho",
        "example-2-mu",
        "example-2-K1",
        "example-2-K2",
        "figure-4-smooth",
    ),
}


@pytest.fixture(scope="module")
def audit():
    return audit_of([])


def test_the_audit_finds_and_corrects_every_error_and_its_documents_are_current(audit, tmp_path):
    findings = audit.run(60)
    assert {each.equation for each in findings.verdicts} == {None, *map(str, range(1, 46))}
    assert {each.id for each in findings.verdicts if not each} == ERRORS
    assert all(each.correction for each in findings.refuted)
    assert (findings.status(), findings.status(strict=True)) == (0, 1)
    assert (ROOT / "docs" / "errata.md").read_text("utf-8") == as_markdown(findings) + "\n"
    (tmp_path / "errata.tex").write_text(source := as_latex(audit, findings), "utf-8")
    assert "U+" not in source
    if shutil.which("pdflatex"):
        assert_compiles(tmp_path / "errata.tex")


def test_every_correction_can_fail(audit):
    for claim in [claim.correction for claim in audit.claims if claim.correction]:
        shift = {"==": 1, ">": 10**6, "<": -(10**6), "<=": -(10**6)}[claim.relation]
        assert (
            sl.Claim(claim.left, claim.relation, claim.right + shift, where=claim.where).check(20).verdict
            == "refuted"
        )


def mutants(expr, rng):
    """One term's sign changed, one coefficient, and one exponent."""
    terms = [term for total in sp.ordered(expr.atoms(sp.Add)) for term in total.args] or [expr]
    powers = [*sp.ordered(power for power in expr.atoms(sp.Pow) if power.free_symbols)] or list(
        sp.ordered(expr.free_symbols)
    )
    term, other = rng.choice(terms), rng.choice(terms)
    changes = [{term: -term}, {other: other * sp.Rational(101, 100)}]
    changes += [{power: power * power.as_base_exp()[0]} for power in rng.sample(powers, min(1, len(powers)))]
    return [
        mutant
        for change in changes
        if (mutant := put(expr, change)) != expr and not mutant.has(sp.zoo, sp.nan)
    ]


def differs(claim, kept, mutant, rng):
    """Whether plain substitution, with none of the verifier's methods, shows the mutant to be false."""
    whole = sp.Tuple(kept, mutant, *claim.where)
    for _ in range(60):
        point = {
            x: sp.Rational(rng.randint(1, 30), 1 if x.is_integer else 7)
            for x in sp.ordered(whole.free_symbols)
        }
        if all(condition.subs(point) for condition in claim.where):
            gap = (kept - mutant).subs(point).doit()
            gap = gap.subs(dict.fromkeys(gap.atoms(sp.core.function.AppliedUndef), sp.S.Half))
            if gap.is_finite and abs(gap.evalf(40)) > 1e-30:
                return True
    return False


@pytest.mark.parametrize("share", range(4))
def test_no_false_mutant_is_proved_or_supported(audit, share):
    right = [claim.correction or claim for claim in audit.claims]
    refuted = 0
    for claim in [claim for claim in right if claim.relation == "=="][share::4]:
        rng, sides = random.Random(str(claim.right)), (claim.left, claim.right)
        for kept, changed in (sides, sides[::-1]):
            found = (mutants(changed, rng) or [changed + 1])[:: 1 if kept is claim.left else 3]
            verdicts = [sl.Claim(kept, "==", each, where=claim.where).check(4).verdict for each in found]
            refuted += verdicts.count("refuted")
            for mutant, verdict in zip(found, verdicts, strict=True):
                assert verdict in ("refuted", "undecided") or not differs(claim, kept, mutant, rng), claim.id
    assert refuted > 60


@pytest.mark.parametrize(
    ("number", "costs", "printed", "right"),
    [(1, (200, 30, 1), 2.4949, 2.1204), (2, (200, 1, 50), 19.0513, 11.0464)],
)
def test_the_figures_have_the_known_minima(number, costs, printed, right):
    examples, lam = paper_module("section4_examples"), np.linspace(0, 30, 300_001)
    model = examples.EXAMPLE_1.set(nu=1, theta=1) if number == 1 else examples.EXAMPLE_2
    curve = paper_module("figures").printed_G(model, getattr(examples, f"PRINTED_{number}"), costs, lam)
    assert lam[curve.argmin()] == pytest.approx(printed, abs=2e-4)
    assert float(examples.with_costs(model, costs).solve().lam) == pytest.approx(right, abs=1e-4)
