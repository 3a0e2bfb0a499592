"""A verdict is about what was written."""

import json
import random
from fractions import Fraction

import pytest
from support import ROOT

import symlevy as sl
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.reading import read_claim, with_definitions, with_random

CASES = json.loads((ROOT / "tests" / "reference" / "claims.json").read_text("utf-8"))


def verdict_of(case, seconds):
    model = case.get("model")
    quantities = model and (sl.load(model) if isinstance(model, str) else sl.Model(**model)).quantities
    try:
        context = with_random(Context(quantities), case.get("random", {}))
        context = with_definitions(context, case.get("definitions", {}))
        return read_claim(case["claim"], case.get("where", []), context).check(seconds).verdict
    except sl.InputError:
        return "error"


def test_the_reference_claims_never_get_the_wrong_verdict():
    verdicts = [(case, verdict_of(case, 6)) for case in CASES]
    assert not [case for case, verdict in verdicts if verdict == ("refuted" if case["truth"] else "proved")]
    assert sum(verdict == ("proved" if case["truth"] else "refuted") for case, verdict in verdicts) >= 85


FIELD = [
    (r"\int_0^\infty x e^{-\theta x}\,dx = \frac{#}{\theta^2}", "1", "2"),
    (r"\int_0^1 \sqrt{1-x}\log(1-x)\,\mathrm{d}x = #", "-4/9", "0"),
    (r"\sum_{n=0}^\infty n\rho^n = \frac{\rho}{(1-\rho)^#}, \quad \rho < 1", "2", "3"),
    (r"\lim_{\alpha\downarrow0}\frac{1-e^{-\alpha v}}{\alpha} = #", "v", "1"),
    (r"\frac{\partial^2}{\partial x\partial y} x^2y^3 = #xy^2", "6", "5"),
    (r"\operatorname{Var}(X) = \mathbb{E}[X^2] # (\mathbb{E}X)^2", "-", "+"),
    (r"E\left[S^2\right] # E\left[S\right]^2", r"\ge", "="),
    (r"\mathbb{P}(X > x) = \mathbb{E}[\mathbf{1}\{X # x\}]", ">", r"\le"),
    (r"e^x = 1 + x + O(x^#), \quad x \to 0", "2", "3"),
    (r"\sum_{i=1}^n p_i (a + i) = a\sum_{i=1}^n p_i + \sum_{i=1}^n # p_i", "i", "2i"),
    (r"x > 2 \implies x^2 > #", "4", "5"),
    (r"\sin^2 x + \cos^2 x = # \quad \text{for } x \in \mathbb{R}", "1", "2"),
    (r"\log(1+x) = x + o(x^#), \quad x \to 0", "1", "2"),
    (r"\lim_{x\to\infty} x(\sqrt{x^2+1} - x) = 1/#", "2", "3"),
    (r"\lim_{n\to\infty} \rho^n = 0, \quad \rho # 1", "<", r"\le"),
    (r"\lfloor x\rfloor + \lfloor x + 1/#\rfloor = \lfloor 2x\rfloor", "2", "3"),
    (r"\sin 2x < #x", "2", "1.9"),
    (r"\Pr(|X - EX| \ge a) # \operatorname{Var}(X)/a^2", r"\le", ">"),
    (r"x^3 \ge 0, \quad \forall x # ", r"\ge 0", "> -1"),
]


@pytest.mark.parametrize(("claim", "right", "wrong"), FIELD)
def test_the_language_of_the_field(claim, right, wrong):
    assert [sl.check(claim.replace("#", each)).verdict for each in (right, wrong)] == ["proved", "refuted"]


def test_the_domain_marks_its_defaults():
    assert set(sl.check("x*y <= y", "-1 < x < 1").domain) == {"x < 1", "-1 < x", "x real", "y > 0 (default)"}


def test_one_unreadable_claim_does_not_stop_a_file(tmp_path):
    path = tmp_path / "claims.toml"
    path.write_text("[[claim]]\nclaim = 'x + = 1'\n[[claim]]\nclaim = 'x + x = 2*x'\n")
    findings = sl.verify(path)
    assert [(each.verdict, bool(each.error)) for each in findings.verdicts] == [
        ("undecided", True),
        ("proved", False),
    ]
    assert findings.status() == 2


# Each kind of node: how many parts it has, its value, and its spellings.
KINDS = [
    (2, lambda a, b: a + b, ["@ + #", "{@}+{#}"]),
    (2, lambda a, b: a - b, ["@ - #"]),
    (2, lambda a, b: a * b, [r"@ \cdot #", r"@\times #"]),
    (2, lambda a, b: a / b, [r"\frac{@}{#}", r"\dfrac{@}{#}", "@/#"]),
    (2, min, [r"\min(@, #)", r"@\wedge #", r"\min\{@, #\}"]),
    (1, lambda a: a * a, ["@^2", "@^{2}"]),
    (1, abs, [r"\left|@\right|", r"\lvert @\rvert"]),
    (1, lambda a: max(a, 0), ["@^+", r"\max(@, 0)"]),
    (1, lambda a: 3 * a, [r"\sum_{j=1}^{3} @", r"\int_0^3 @\,\mathrm{d}t"]),
]
DOMAINS = {
    "": lambda x: x > 0,
    r", \quad x > -1": lambda x: x > -1,
    r" \quad \forall x < 0": lambda x: x < 0,
    r" \text{ for } x \in (0, 1)": lambda x: 0 < x < 1,
    r", \quad |x| < 1": lambda x: abs(x) < 1,
    r", \quad x \in \mathbb{R}": lambda x: True,
    r", \quad x \in \mathbb{N}": lambda x: x >= 1 and x.denominator == 1,
    r",\ x \geq 0": lambda x: x >= 0,
}


def tree(rng, depth):
    if depth == 0:
        n = rng.choice([None, None, 1, 2])
        return ("x", lambda x: x) if n is None else (str(n), lambda x: Fraction(n))
    count, value, spellings = rng.choice(KINDS)
    parts, text = [tree(rng, rng.randrange(depth)) for _ in range(count)], rng.choice(spellings)
    for mark, (part, _) in zip("@#", parts, strict=False):
        text = text.replace(
            mark, rng.choice(["(%s)", r"\left(%s\right)", "[%s]"]) % part if len(part) > 1 else part
        )
    return text, lambda x: value(*(f(x) for _, f in parts))


@pytest.mark.parametrize("seed", range(60))
def test_random_trees_get_the_verdict_of_direct_evaluation(seed):
    rng = random.Random(seed)
    (left, f), (right, g), domain = tree(rng, 3), tree(rng, 1), rng.choice(list(DOMAINS))
    sign, holds = rng.choice([(r"\le", Fraction.__le__), (r"\geq", Fraction.__ge__), (">", Fraction.__gt__)])

    def truths(points):
        for x in filter(DOMAINS[domain], points):
            try:
                yield holds(Fraction(f(x)), Fraction(g(x)))
            except ZeroDivisionError:
                continue

    grid = list(truths(Fraction(k, 24) for k in range(-240, 241)))
    try:
        verdict = sl.check(f"{left} {sign} {right}{domain}")
    except sl.InputError:
        assert not grid
        return
    if verdict.verdict == "refuted":
        assert list(
            truths(
                [
                    Fraction(
                        verdict.counterexample.get(
                            "x", "-1/2" if "< 0" in domain else "1/2" if "1" in domain else "1"
                        )
                    )
                ]
            )
        ) == [False]
    else:
        assert verdict.verdict == "proved"
        assert all(grid)


@pytest.mark.parametrize(
    ("claim", "where", "verdict"),
    [
        ("h(a+b) = ha + hb", [], "proved"),
        ("h(a+b) = ha + b", [], "refuted"),
        ("a + b > 2", ["ab > 1"], "proved"),
        ("xy > 0", [r"x, y \ge 0"], "refuted"),
        ("exp(ab) = exp(a)^b", [], "error"),
        ("lam > a", [], "refuted"),
        ("E[aX+bY] = aE[X]+bE[Y]", [], "proved"),
        ("EX^2 = (EX)^2", [], "refuted"),
        (r"\mathbb{V}\mathrm{ar}(aX+b) = a^2\mathbb{V}ar(X)", [], "proved"),
        ("d/dx x^2 = 2x", [], "proved"),
        (r"\frac{\Delta y}{\Delta x} = \frac{y}{x}", [], "error"),
        (r"-\frac{d}{ds} e^{-as}\big\vert_{s=0} = a", [], "proved"),
        (r"\frac{d}{dz}\left. z^2\right|_{z=1} = 2", [], "proved"),
        (r"\frac{d}{dx}[x^2]_{x=1} = 0", [], "refuted"),
        (r"\frac{1}{z}(1+z)\Big|_{z=1} \cdot c = 2c", [], "proved"),
        (r"x + \frac{x^2}{2}\Big|_{x=0}^{1} = 3/2", [], "error"),
        (r"\mathbb{E}_{}[2X] = 2\mathbb{E}X", [], "proved"),
        (r"\frac{d}{dx}(x^2) x = 2x^2", [], "error"),
        (r"\frac{d\log(x^2)}{d\log x} = 2", [], "error"),
        (r"\sum_{k=1}^n k - k^2 = \frac{n(1-n^2)}{3}", [], "error"),
        (r"\sum_{k=1}^n 1 - k = n - k", [], "proved"),
        (r"\lim_{x\to0} 1 + x = 1", [], "error"),
        (r"\ln(1+x)^2 = 2\ln(1+x)", [], "error"),
        (r"\ln(1+x)^2 = \ln^2(1+x)", [], "proved"),
        (r"\mathbb{E}(X-a)(X+a) = \mathbb{E}X^2 - a^2", [], "error"),
        (r"\mathbb{E}[KX] = K\mathbb{E}[X]", [], "proved"),
        (r"\int_0^1 x\,dx^2 = 2/3", [], "error"),
        (r"e^-x = \exp(-x)", [], "error"),
        (r"x^2 \le x \qquad (0 \le x \le 1)", [], "proved"),
        (r"x^2 \le x \text{ on } [0,1]", [], "error"),
        (r"\forall x \in (0,1): x^2 < x", [], "proved"),
        (r"x+y>2, \quad x>1 \text{ and } y>1", [], "proved"),
        (r"pq \le 1/4, \quad p+q=1", [], "error"),
        (r"x + x = 2x, \quad x + 2x = 4x", [], "refuted"),
        (r"\rho := \lambda/\mu, \quad \mu\rho = \lambda", [], "proved"),
        ("n!! = (n!)!", [], "undecided"),
        ("1,000 = 1000", [], "error"),
        (r"e^{i\pi} > 0", [], "undecided"),
        (r"|e^{it}| \le 1", [], "undecided"),
        (r"\Phi(0) = 1/2", [], "undecided"),
        (r"\log(x^2) = 2\log x", [r"x \in \mathbb{R}"], "undecided"),
        (r"\log(x^2) = 2\log |x|", [r"x \in \mathbb{R}"], "proved"),
    ],
)
def test_notation_that_could_be_misread(claim, where, verdict):
    assert verdict_of({"claim": claim, "where": where}, 10) == verdict
