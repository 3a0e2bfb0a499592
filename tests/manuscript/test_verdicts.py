"""Slips are found where they are, and what the prose might justify is left open."""

import shutil
import tomllib
from pathlib import Path

import pytest

import symlevy as sl
from symlevy.output import page, referee, tex
from symlevy.verifier.audit import Findings
from symlevy.verifier.verdict import Verdict

SAMPLE = Path(__file__).parent / "sample"


@pytest.fixture(scope="module")
def noted():
    return sl.verify(SAMPLE / "queue.tex", notes=SAMPLE / "queue.toml", seconds=40)


def checked(folder, text, notes=None):
    (folder / "a.tex").write_text(text)
    (folder / "a.toml").write_text(notes or "")
    return sl.verify(folder / "a.tex", notes=notes and folder / "a.toml", seconds=40).verdicts


def test_the_sample_with_notes(noted):
    open_ = [(each.equation, each.line, each.label, each.verdict) for each in noted.verdicts if not each]
    assert open_ == [
        ("5", 21, "pk-slip", "refuted"),
        ("7", 29, "clearing", "undecided"),
        ("8", 33, "bound", "refuted"),
    ]
    assert (noted.displays, noted.unread, noted.status()) == (6, 0, 1)
    assert noted.refuted[0].suggestion == r"\frac{\rho}{\mu(1-\rho)} = \frac{\rho}{\mu-\lambda}"


def test_the_sample_without_notes(as_json, tmp_path):
    notes = tmp_path / "notes.toml"
    claims = as_json("verify", SAMPLE / "queue.tex", "--draft-notes", notes, "--seconds", 20, status=3)[
        "claims"
    ]
    assert "refuted" not in [each["verdict"] for each in claims]
    assert [each["equation"] for each in claims if each["suggestion"]] == ["5", "8"]
    assert set(claims[-2]["needs"]) == {"q", "Y", "T", "S"}
    assert tomllib.loads(notes.read_text())["free"] == []
    assert "# 'S' = \"any\"" in notes.read_text()
    assert notes.read_text().index(r"'\mu'") < notes.read_text().index("'q'")


@pytest.mark.parametrize(
    "text",
    [
        r"The root of \[x^2 = 2x + 1\] is positive.",
        r"Let \[c = 2.\] \section{Another case} Here \[c = 3.\]",
        r"For all $n$, \[\sin(n\pi) = 0.\]",
        r"So \[\frac{1}{3} = 0.333.\]",
        r"Then for all $t$ \[e^{it}e^{it} = \cos 2t + i\sin 2t.\]",
        r"We would get \[1 + 1 = 3,\] a contradiction.",
        r"For every $x$ with $0 < x < 1$ \[x^2 < x.\]",
        r"\[f(x) := x^2\] \[f(x) = 2x \quad \text{if and only if} \quad x = 2\]",
        r"\[\psi(u) := P(T < \infty)\] For all $u > 0$, \[\psi(u) \le e^{-u}.\]",
    ],
)
def test_no_false_alarm(tmp_path, text):
    assert not [each for each in checked(tmp_path, text) if each.verdict == "refuted" or each.suggestion]


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        (r"Define $f(x) = x^2 + 1$. Then \[f(2) = #.\]", "5", "6"),
        (r"\[(x+1)^2 = x^2 + #x + 1 \quad \forall x > 0\]", "2", "3"),
        (r"We have \[2a + 1 = #,\] where $a = 3$.", "7", "8"),
        (r"\[\int_0^1 x^2\,dx = \frac{1}{#}\]", "3", "2"),
    ],
)
def test_settled_steps_are_refuted(tmp_path, text, right, wrong):
    assert [checked(tmp_path, text.replace("#", each))[0].verdict for each in (right, wrong)] == [
        "proved",
        "refuted",
    ]


@pytest.mark.parametrize(
    "slip",
    [
        r"\frac{a}{1-q} - \frac{a}{1+q} = \frac{2aq}{1+q^2}",
        r"\frac{a}{1-q} - \frac{a}{1+q} = \frac{3aq}{1-q^2}",
        r"\frac{a}{1-q} - \frac{a}{1+q} = \frac{2aq}{1-q^3}",
        r"\frac{a}{1-q} - \frac{a}{1+q} = \frac{2q}{1-q^2}",
        r"\frac{a}{1-q} - \frac{a}{1+q} = \frac{2aq}{1-a^2}",
        r"\int_0^\infty x e^{-\mu x}\,dx = \frac{1}{\mu}",
        r"E[(X+a)^2] = E[X^2] + aE[X] + a^2",
    ],
)
def test_a_repair_is_offered_and_holds(tmp_path, slip):
    (verdict,) = checked(tmp_path, rf"\[{slip}\]")
    assert verdict.verdict == "undecided"
    assert sl.check(verdict.suggestion)


def test_a_slip_in_a_chain_is_reported_once(tmp_path):
    text = "\\begin{align}(a+b)^2-b^2 &= a^2+2ab\\\\\n&= a(a+3b) \\nonumber\\\\\n"
    text += "&= 2ab+a^2\\label{z}\\end{align}"
    found = [
        (v.line, v.equation, v.label, referee.kind(v)) for v in checked(tmp_path, text, "free = ['a', 'b']")
    ]
    assert found == [(1, "1", None, "proved"), (2, "2", "z", "refuted"), (3, "2", "z", "inherited")]


def test_parts_apply_to_their_equations(tmp_path):
    text = "".join(rf"\begin{{equation}} 2x = x+{n} \label{{eq-{n}}}\end{{equation}}" for n in (1, 2, 3))
    notes = "[[part]]\nequations = 'eq-2-3'\nfree = ['x']\n[[part]]\nequations = 3\nskip = 'posed'"
    assert [(v.verdict, list(v.needs)) for v in checked(tmp_path, text, notes)] == [
        ("undecided", ["x"]),
        ("refuted", []),
    ]
    with pytest.raises(sl.InputError, match="no equations '9'"):
        checked(tmp_path, text, "[[part]]\nequations = 9")


def test_the_terminal_has_the_slips_first(noted):
    lines = referee.as_text(noted).splitlines()
    assert lines[0].startswith(f"{(SAMPLE / 'queue.tex').as_posix()}:21: refuted: (5)")
    assert lines[-1] == "Displays: 6, of which 0 unread. Steps: 2 refuted, 6 proved, 1 open, 2 defined."


HOSTILE = r"x = \text{<script>alert(1)</script> \input{secret}}"
ODD = Findings(
    "<b>", "", [Verdict("refuted", "", HOSTILE, HOSTILE, left="1", right="2", file="a_%.tex", line=1)], [], 1
)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_referees_list_compiles_and_keeps_text_as_text(noted, tmp_path):
    for findings in (noted, ODD):
        (tmp_path / "list.tex").write_text(referee.as_latex(findings))
        assert tex.compile_pdf(tmp_path / "list.tex").stat().st_size > 1000
    assert r"\input" not in referee.as_latex(ODD)
    assert "<script" not in page.as_html(ODD)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_page_in_a_browser(noted):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        tab, fetched = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        tab.on("request", lambda request: fetched.append(request.url))
        tab.set_content(page.as_html(noted))
        top, bottom = (
            each.bounding_box() for each in tab.locator("article.refuted mfrac").first.locator("> *").all()
        )
        assert top["y"] + top["height"] <= bottom["y"]
        assert (tab.locator("article.refuted").count(), tab.locator(".repair math").count(), fetched) == (
            2,
            2,
            [],
        )
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_slip_straight_after_a_definition_is_its_own(run, tmp_path):
    path = tmp_path / "note.tex"
    path.write_text(
        r"Let $\rho := \lambda/\mu$. \[ W = \frac{\rho}{\mu(1-\rho)} = \frac{\rho}{\mu+\lambda} \]"
    )
    assert r"This is proved: \frac{\rho}{\mu(1-\rho)} = \frac{\rho}{\mu-\lambda}" in run("verify", path)[1]


@pytest.mark.parametrize(
    "rows",
    [
        r"y &= (a+b)^2 - 2ab, \quad\text{by the hint} \\ &= a^2 - b^2",
        r"y &= \sum_{n=i+1}^\infty n G(n-1-i) \\ &= \sum_{n=0}^\infty (n+i-1) G(n)",
    ],
)
def test_a_repair_past_a_reason_and_of_a_shifted_series(tmp_path, rows):
    assert checked(tmp_path, rf"\begin{{align}} {rows} \end{{align}}")[-1].suggestion
