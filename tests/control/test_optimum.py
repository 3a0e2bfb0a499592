from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import minimised_directly, queue, reference

import symlevy as sl

THREE = "Discrete({1: 1/2, 2: 1/3, 5: 1/6})"


@pytest.mark.parametrize("case", reference("optima"), ids=lambda case: case["name"])
def test_reference_optima(case, as_json, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("".join(f'{key} = "{text}"\n' for key, text in case["model"].items()))
    result = as_json("solve", path, "--digits", 32, "--at", ",".join(case["rates"]))
    assert result["method"] == case["method"]
    expected = [(result["cost"], case["cost"]), *((row, case["rates"][row["at"]]) for row in result["rates"])]
    with mpmath.workdps(40):
        for number, digits in expected:
            if digits == "inf":
                assert number["value"] == "inf"
                continue
            assert abs(mpmath.mpf(number["value"]) / mpmath.mpf(digits) - 1) < 1e-29
            if case["method"] == "exact":
                assert abs(sp.sympify(number["exact"]).evalf(40) / sp.Float(digits, 40) - 1) < 1e-29


@st.composite
def discrete_models(draw):
    atoms = draw(st.dictionaries(st.integers(1, 40), st.integers(1, 9), min_size=1, max_size=5))
    total, fraction = sum(atoms.values()), st.fractions(Fraction(1, 4), 8, max_denominator=6)
    law = {Fraction(v, 4): Fraction(w, total) for v, w in atoms.items()}
    rho, slack = sum(v * p for v, p in law.items()) / 2, draw(fraction)
    least = draw(st.sampled_from([None, rho + slack / 3, rho + slack]))
    return law, draw(st.integers(0, 300)), draw(fraction), draw(fraction), rho + slack, least


def build(law, K, h, d, r, least):
    return sl.Model(sl.CompoundPoisson(0.5, sl.Discrete(law)), None, "workload", K, h, d, r, least)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(discrete_models())
def test_root_of_H_is_the_least_of_the_intervals_and_of_a_direct_search(case):
    model, (law, K, h, d, r, least) = build(*case), case
    best = model.solve()
    assert (
        sp.expand(min((row.cost for row in model.intervals()), key=lambda cost: cost.evalf(60)) - best.cost)
        == 0
    )
    direct = minimised_directly(
        list(law), list(law.values()), 0.5, K, *map(float, (h, d, r)), least and float(least)
    )
    assert float(best.cost) == pytest.approx(direct, rel=1e-7)
    assert float(sum(best.split.values())) == pytest.approx(direct, rel=1e-7)
    constant, maximum = best.alternatives.values()
    assert 0 <= constant["saving"] <= maximum["saving"]
    assert float(model.set(rate=constant["rate"]).derive("cost").expr) == pytest.approx(
        float(constant["cost"])
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(discrete_models())
def test_the_rate_depends_on_K_over_h_alone(case):
    law, K, h, d, r, least = case
    assert build(*case).solve().lam == build(law, 7 * K, 7 * h, d + 5, r, least).solve().lam


@pytest.mark.parametrize("side", [-1, 0, 1])
@pytest.mark.parametrize(("jobs", "point"), [(THREE, 1), ("Uniform(0, 1)", sp.S.Half)])
def test_a_root_on_or_next_to_a_breakpoint(jobs, point, side):
    lam = point + side * sp.Rational(1, 10**40)
    K = queue(jobs, setup_cost=0).derive("H", at=lam).expr
    assert queue(jobs, setup_cost=K).solve().lam == lam


def test_a_setup_cost_just_above_the_threshold():
    best = sl.load("exponential", setup_cost="2 + 10^-40").solve(20)
    assert best.method == "certified"
    assert float(best.lam) == pytest.approx(5e-41, rel=1e-15)


@pytest.mark.parametrize("jobs", ["Weibull(3/2, 2)", "Beta(1/2, 5/2)", "LogNormal(0, 1)", "Gamma(1/3, 1)"])
@pytest.mark.parametrize(("K", "slack"), [(0.3, 0.9), (3, 0.35), (30, 0.35), (30, 0.9)])
def test_a_piece_that_is_singular_at_its_end(jobs, K, slack):
    model = queue(jobs, setup_cost=K, min_rate=f"rho + {slack}")
    best, G = model.solve(30), model.derive("G").numpy()
    assert G(float(best.lam)) == pytest.approx(float(best.cost), rel=1e-12)
    assert G([i / 10 for i in range(200)]).min() > float(best.cost) * (1 - 1e-12)


def test_a_minimal_rate_subtracts_shifted_curves():
    capped, free = queue("Exponential(1)", min_rate=1), queue("Exponential(1)")
    A, B, c = free.derive("A").numpy(), free.derive("B").numpy(), 1
    assert capped.derive("B").numpy()(3) == pytest.approx(B(3) - B(3 - c) - 2 * c * A(3 - c))


def test_certified_to_5000_digits():
    best = sl.load("exponential").solve(5000)
    with mpmath.workdps(5020):
        root = mpmath.findroot(lambda t: 2 * t * t + 12 * t - 1581 - (2 * t + 3) * mpmath.exp(-2 * t), 25)
        assert abs(mpmath.mpf(best.lam) / root - 1) < mpmath.mpf(10) ** -4999


@pytest.mark.parametrize("least", [None, "13/10"])
def test_regimes_agree_with_solve(least):
    general = queue(THREE, setup_cost="K", holding_cost="h", max_rate=3, min_rate=least)
    lam, cost = general.derive("lambda_opt"), general.derive("cost")
    assert isinstance(lam.expr, sp.Piecewise)
    for K in (1, 6, 9, 15, 100, 400):
        best = general.set(K=K, h=2).solve()
        assert lam.numpy()(K=K, h=2) == pytest.approx(float(best.lam), rel=1e-12)
        assert cost.numpy()(K=K, h=2) == pytest.approx(float(best.cost), rel=1e-12)


def test_the_implicit_optimum_evaluates():
    lam, values = sl.load("symbolic").derive("lambda_opt"), {"h": 1, "nu": 1, "theta": 1, "r": 2}
    assert lam.numpy()(K=[1, 200], **values) == pytest.approx([0, 25.275431031197385], rel=1e-13)
    assert mpmath.nstr(lam.mpmath(30)(K=200, **values), 28) == "25.27543103119738473706600905"


def test_a_long_table_of_rates_is_the_same_as_single_rates(as_json, tmp_path):
    (tmp_path / "jobs.txt").write_text("\n".join(f"{i / 100}" for i in range(1, 601)))
    (tmp_path / "m.toml").write_text(
        "input = \"CompoundPoisson(1, Empirical('jobs.txt'))\"\nmax_rate = 9\nmin_rate = 6"
    )
    changes = {"K": 6, "h": 1, "d": 1}
    rows = as_json("solve", tmp_path / "m.toml", *(f"--set={k}={v}" for k, v in changes.items()))["rates"]
    best = sl.load(tmp_path / "m.toml", **changes).solve()
    assert len(rows) == 600
    assert (rows[0]["value"], rows[-1]["value"]) == ("6", "9")
    for row in rows[::13]:
        assert float(row["value"]) == pytest.approx(float(best.rate(row["at"])), rel=1e-14)
        assert float(sp.sympify(row["exact"])) == pytest.approx(float(row["value"]), rel=1e-14)


def test_example_2_is_tidy():
    A = sl.load("uniform").derive("A")
    assert [piece for piece, _ in A.expr.args] == [2 * A.variable**3 / 3, A.variable / 2 - sp.Rational(1, 6)]


@pytest.mark.parametrize(
    ("jobs", "settings", "orders"),
    [
        ("Uniform(0, 1)", {}, [1]),
        (THREE, {}, [0, 0, 0]),
        ("Triangular(1, 2, 4)", {}, [2, 2, 2]),
        ("Uniform(0, 1)", {"off": "NPolicy(2)"}, [2, 2]),
        ("Exponential(1)", {"min_rate": 1}, [2]),
        ("Mixture([1/2, 1/2], [Weibull(2, 1), Deterministic(1)])", {"min_rate": 1}, [3, 0, 0]),
        ("Geometric(1/2)", {"off": "NPolicy(3)"}, [1, 0, 0]),  # the optimum is on the first breakpoint
        ("LogNormal(0, 1)", {}, []),
    ],
)
@pytest.mark.parametrize("name", "ABG")
def test_jumps_agree_with_one_sided_differences(jobs, settings, orders, name):
    model = queue(jobs, **settings)
    found, f = model.smooth(name, 3), model.derive(name).mpmath(120)
    assert [point.order for point in model.smooth("G", 3)] == orders
    with mpmath.workdps(100):
        for point in found:
            at, step = mpmath.mpf(point.at.evalf(100)), mpmath.mpf(10) ** -12
            right, left = (mpmath.diff(f, at, point.order + 1, direction=side, h=step) for side in (1, -1))
            assert float(right - left) == pytest.approx(float(point.jump), rel=1e-8)


def test_jumps_with_symbolic_breakpoints():
    general = queue("Uniform(a, b)").smooth()
    values = {sp.Symbol("a", positive=True): 1, sp.Symbol("b", positive=True): 3}
    assert [p.jump.subs(values) for p in general] == [p.jump for p in queue("Uniform(1, 3)").smooth()]
