import random

import pytest
import sympy as sp
from support import COSTS, from_latex, queue, read_latex

import symlevy as sl
from symlevy.core.enclosures import to_float
from symlevy.core.normal import is_zero
from symlevy.core.special import put
from symlevy.syntax import plain
from symlevy.syntax.latex import latex
from symlevy.syntax.values import exact

N, WHOLE = sp.Symbol("n", positive=True), sp.Symbol("n", positive=True, integer=True)


def test_plain_names_are_symbols_and_numbers_are_exact():
    lam, theta, N, E = sp.symbols("lambda theta N E", positive=True)
    assert plain.read("λ/theta + N^2*E**3 - 0.1") == lam / theta + N**2 * E**3 - sp.Rational(1, 10)
    assert [exact(x, "x") for x in (0.1, 1 / 3, 1e-30)] == [
        sp.Rational(1, 10),
        sp.Rational(1, 3),
        sp.S(10) ** -30,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "print(7)",
        "__import__('os')",
        "x.real",
        "9^9^9",
        "(" * 100 + "1" + ")" * 100,
        "1e999999",
        "1/0",
        "2x",
        "",
        "0,5",
    ],
)
def test_plain_refusals(text, capsys):
    with pytest.raises(sl.InputError):
        plain.read(text)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        (r"(\lambda-v/2)^+", "max(lambda - v/2, 0)"),
        (r"d\rho + K_2K_3 + h(a+b)", "d*rho + K_2*K_3 + h*(a + b)"),
        (r"$\frac12 R - \dfrac{r}{2}\,.$", "R/2 - r/2"),
        (r"e^{-2\lambda}\sqrt{x}\sqrt[3]{y}", "exp(-2*lambda)*sqrt(x)*y^(1/3)"),
        (r"\left[a\wedge 2b\right]^2", "min(a, 2*b)^2"),
        (r"\lfloor2\lambda\rfloor \log x + \ln(1+x)", "floor(2*lambda)*log(x) + log(1 + x)"),
        (r"a^2b\left|x-1\right| \\ & \quad + 2.5", "a^2*b*abs(x - 1) + 5/2"),
        (r"\sum_{j=1}^{n} j^2 + 1", "Sum(j^2, (j, 1, n)) + 1"),
        (r"\gamma(a+b) + \Gamma(a) r_{\min}", "gamma*(a + b) + gamma(a)*r_min"),
        (
            r"\begin{cases} 1, & \text{if } x<1 \\ x & \text{otherwise}\end{cases}",
            "Piecewise((1, x < 1), (x, True))",
        ),
    ],
)
def test_latex_as_papers_have_it(text, meaning):
    assert sl.Claim(from_latex(text), "==", plain.read(meaning).subs(N, WHOLE)).check()


@pytest.mark.parametrize(
    "text",
    [
        *("K_1 + h ( a + b", "x^23", "K_12", r"\log 2x", r"2\frac{1}{2}", r"a\wedge b + c", "x^2^3"),
        *(r"\int x", "K1", "2 rho", r"\left( a", "1e-3"),
    ],
)
def test_doubtful_latex_is_refused_at_its_place(text):
    with pytest.raises(sl.InputError, match=r"\n +\^$"):
        read_latex(text)


@pytest.mark.parametrize(
    "name", ["rho_critical", "e", "K_1", "rate", "xdot", "a_b_c", "lambda_0", "E", "theta1"]
)
def test_names_survive_latex(name):
    expr = sp.Symbol(name, positive=True) * sp.Symbol("V", positive=True) * sp.E
    model = sl.Model(sl.CompoundPoisson(expr, sl.Deterministic(1)))
    assert model.check(rf"\rho = {latex(expr)}")


@pytest.mark.parametrize(
    "jobs",
    [
        *(
            "Exponential(a)",
            "Uniform(a, b)",
            "Gamma(a, b)",
            "Pareto(a, b)",
            "LogNormal(a, b)",
            "Weibull(a, b)",
            "Beta(a, b)",
        ),
        *(
            "InverseGaussian(a, b)",
            "Triangular(0, 1, 3)",
            "Geometric(a)",
            "PositivePoisson(a)",
            "Discrete({1: a, 3: 1 - a})",
        ),
    ],
)
def test_exported_latex_reads_back(jobs):
    model = sl.Model(f"CompoundPoisson(1/2, {jobs})", **COSTS, rate="rho + 1")
    for name in ("eta", "mu", "K1", "A", "B", "G", "dG", "H", "lambda_max", "lst", "mean"):
        formula = model.derive(name)
        if formula.method == "exact":
            back = from_latex(formula.latex())
            for x in (sp.Rational(3, 10), sp.Rational(13, 4)):
                point = {
                    s: {"a": sp.Rational(2, 5), "b": sp.Rational(7, 2)}.get(s.name, x)
                    for s in formula.expr.free_symbols
                }
                assert to_float(put(back, point)) == pytest.approx(
                    to_float(put(formula.expr, point)), rel=1e-14
                ), name


def test_exact_optima_read_back():
    for K in (1, 200):
        formula = queue("Uniform(0, 1)", setup_cost=K).derive("cost")
        assert is_zero(from_latex(formula.latex()) - formula.expr)


PLAIN = [
    *"+-*/^(),<=x12 .[]{}:'",
    "**",
    "exp",
    "max",
    "1e9",
    "lambda",
    "Piecewise",
    "Sum",
    "True",
    "inf",
    "and",
    "gamma",
    "log",
]
LATEX = [
    *"+-/^_(){}[]|,.<=x12eE &'!",
    r"\frac",
    r"\sqrt",
    r"\left",
    r"\right",
    r"\log",
    r"\sum",
    r"\wedge",
    r"\rho",
    r"\\",
    r"\infty",
]
LATEX += [
    r"\begin{cases}",
    r"\end{cases}",
    r"\text{ and }",
    r"\lfloor",
    r"\rfloor",
    r"\tilde",
    r"\operatorname{root}",
    r"\Gamma",
    "0",
]
SEEDS = {
    plain.read: [
        "max ( x , 1 ) ^ 2 / exp ( 1 - x )",
        "Piecewise ( ( 1 , x < 2 ) , ( x , True ) )",
        "Sum ( x , ( x , 1 , 2 ) )",
    ],
    from_latex: [
        r"\frac { x } { 2 } = ( x - 1 ) ^ + \sqrt [ 2 ] { e }",
        r"\begin{cases} 1 & x < 2 \\ | x | & 1 < x \end{cases}",
        r"\sum _ { x = 1 } ^ 2 \log x",
    ],
}


@pytest.mark.parametrize(("reader", "words"), [(plain.read, PLAIN), (from_latex, LATEX)])
def test_fuzzing_gives_formulas_or_refusals(reader, words):
    rng, accepted = random.Random(0), 0
    for _ in range(4000):
        parts = (
            rng.choice(SEEDS[reader]).split()
            if rng.random() < 0.7
            else rng.choices(words, k=rng.randint(1, 7))
        )
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(parts) + 1)
            parts[place : place + rng.randint(0, 1)] = rng.choices(words, k=rng.randint(0, 1))
        try:
            reader(" ".join(parts))
            accepted += 1
        except sl.InputError:
            continue
    assert 200 < accepted < 3500
