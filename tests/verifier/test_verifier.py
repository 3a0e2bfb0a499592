import pytest
import sympy as sp

import symlevy as sl
from symlevy.core.timelimit import OutOfTime, within


@pytest.mark.parametrize(
    ("claim", "where"),
    [
        ("e^x >= 1 + x", []),
        (r"x\log x \geq x - 1", []),
        ("1 - exp(-x) >= x - x^2/2", []),
        ("x^3 + y^3 + z^3 >= 3*x*y*z", []),
        (r"\sqrt{xy} \le \frac{x+y}{2}", []),
        ("(1 + x)^a >= 1 + a*x", ["a >= 1"]),
        (r"\sum_{j=1}^n j^2 = \frac{n(n+1)(2n+1)}{6}", []),
        (r"\sum_{j=0}^n q^j = \frac{1-q^{n+1}}{1-q}, \forall q < 1", []),
        (r"\lfloor x\rfloor = 2", ["2 <= x < 3"]),
        (r"a\wedge b = a - (a-b)^+", []),
        ("gamma(x + 1) = x*gamma(x)", []),
        ("x^4 - 3*x + 3 > 0", []),
    ],
)
def test_true_claims_are_proved(claim, where):
    assert sl.check(claim, where).verdict == "proved"


@pytest.mark.parametrize(
    "claim",
    [
        *(
            "x + 10^-60 = x",
            "exp(x) + 10^-600*x = exp(x)",
            "x < 10^100",
            "log(x) < 1000",
            "x^20 < exp(x/1000) + 10^70",
        ),
        *(
            "(x - 1234567/1000)^2 > 10^-30",
            "x^2 + y^2 > 2*x*y",
            "(x^2 - 2)^2 > 0",
            "sqrt((x - 1)^2) = x - 1",
            "x^2 != 2",
        ),
        *(
            "floor(2*x) = 2*floor(x)",
            "exp(pi*sqrt(163)) = 262537412640768744",
            "(1 + x)^a >= 1 + a*x",
            "x^x >= 0.7",
        ),
        *("Piecewise((1, x < 7/3), (2, x <= 7/3), (1, True)) = 1", "1/(x - 1) > 0"),
    ],
)
def test_false_claims_get_a_counterexample_that_sympy_confirms(claim):
    from symlevy.syntax.plain import read

    verdict, relation = sl.check(claim), read(claim)
    point = {
        sp.Symbol(name, positive=True): sp.sympify(text) for name, text in verdict.counterexample.items()
    }
    gap = (relation.lhs - relation.rhs).subs(point)
    assert verdict.verdict == "refuted"
    assert not sp.Rel(gap if gap.is_Rational else gap.evalf(30, maxn=2000), 0, relation.rel_op)


def test_agreement_at_points_is_only_support():
    assert sl.check("gamma(x) > 0.8856").verdict == "supported"
    assert sl.check("gamma(x) > 0.8857").verdict == "refuted"


def test_an_estimate_never_proves_or_refutes():
    model = sl.load("uniform")
    assert model.check("tail(1) > 0.5").verdict == "supported"
    assert model.check("tail(1) < 0.5").verdict == "undecided"


def test_gaps_in_the_domain_are_named():
    assert "wherever" in sl.check("(x^2 - 1)/(x - 1) = x + 1").reason
    with pytest.raises(sl.InputError, match="defined nowhere"):
        sl.check("sqrt(-x - 1) = 3")


@pytest.mark.parametrize("where", [["x > 2", "x < 1"], ["x^2 < -1"], ["exp(x) < x"], ["1 > 2"]])
def test_conditions_that_nothing_satisfies_are_an_error(where):
    with pytest.raises(sl.InputError, match="No values satisfy"):
        sl.check("x = x", where)


def test_the_time_limit_stops_the_work():
    assert "time limit" in sl.check("(x + y + z + w + 1)^300 >= (x + y + z + w)^300", seconds=0.5).reason
    with pytest.raises(OutOfTime):
        within(0.2, lambda: 9**9**9)


@pytest.mark.parametrize(
    ("model", "claim", "where", "status"),
    [
        ("symbolic", r"K_2 &= d\rho+2\frac{h\mu\rho}{r-\rho}\,.", [], 0),
        ("symbolic", r"K_3 = E\tau+\frac{EV}{R-\rho}", [], 1),
        ("symbolic", r"-\eta^{\prime\prime}(0) = \nu \mathbb E[V^2]", [], 0),
        ("symbolic", r"EV^2 = \frac{2}{\theta^2}", [], 0),
        ("symbolic", r"\eta''(0) = -2\mu\rho", [], 0),
        ("symbolic", r"G'(\lambda) = \frac{\xi'(\lambda)H(\lambda)}{(K_3+\xi(\lambda))^2}", [], 0),
        (
            "symbolic",
            r"A(\lambda)=\frac{\lambda}{\theta}\psi(2\lambda,2)-\frac{1}{\theta^2}\psi(2\lambda,3)",
            [],
            0,
        ),
        ("symbolic", "cost = K2 + h*lambda_opt", ["K1 > K2*K3"], 0),
        ("symbolic", "cost = K2 + h*lambda_opt", [], 1),
        ("uniform", r"A(\lambda) = \frac23\lambda^3", [r"0 < \lambda \le \frac12"], 0),
        ("uniform", r"A(\lambda) = \frac23\lambda^3", [], 1),
        ("uniform", "G(lambda) >= cost", [], 0),
        ("uniform", "G(lambda) > cost", [], 1),
        ("uniform", "-A(lambda) <= 0", [], 0),
        ("discrete", "G'(lambda) < 0", ["1/2 < lambda < lambda_opt"], 0),
        ("dam", "B'(lambda) = 2*lambda*A'(lambda)", [], 0),
        ("count", r"A(\lambda)=\sum_{i=1}^{\lfloor4\lambda\rfloor}3^{-i}i(\lambda-\frac{i}{4})", [], 0),
        ("exponential", "H(lambda_opt) = 0", [], 0),
    ],
)
def test_check(as_json, model, claim, where, status):
    result = as_json("check", model, claim, *(f"--where={each}" for each in where), status=status)
    assert result["verdict"] == {0: "proved", 1: "refuted", 3: "supported"}[status]


def test_the_echo_warns_of_strange_and_of_fixed_symbols():
    verdict = sl.load("uniform").check(r"K_2 = d\rho + R")
    assert verdict.claim == "K_2 == R + d*rho"
    assert "It is not r" in verdict.warnings[0]
    assert "d = 1" in verdict.warnings[1]


CLAIMS = r"""
model = "symbolic"
[definitions]
m = '\mu\rho'
"f(x)" = 'x^2 + 1'
[[claim]]
equation = 14
claim = 'K_2 = d\rho + \frac{2hm}{r-\rho}'
[[claim]]
id = "typo"
claim = 'f(λ) >= 3*λ'
correction = "f(λ) >= 2*λ"
"""


def test_a_file_of_claims(run, as_json, tmp_path):
    path = tmp_path / "claims.toml"
    path.write_text(CLAIMS, encoding="utf-16")
    rows = [(row["id"], row["equation"], row["verdict"]) for row in as_json("verify", path)["claims"]]
    assert rows == [("claims-1", "14", "proved"), ("typo", None, "refuted")]
    assert run("verify", path, "--strict")[0] == 1
    assert r"\end{document}" in run("verify", path, "--format", "latex")[1]
    for old, new, status in (("2*λ", "4*λ", 1), ("correction", "corection", 2), (r"\mu\rho", "m + 1", 2)):
        path.write_text(CLAIMS.replace(old, new), encoding="utf-8")
        assert run("verify", path)[0] == status
