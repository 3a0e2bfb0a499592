import runpy
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COSTS, queue

import symlevy as sl

NEAR = [point * (1 + step) for point in (0.15, 0.5, 1, 500) for step in (0, 2e-16, 1e-9, 1e-3)]
POINTS = np.array([0, *np.geomspace(1e-12, 1e12, 25), *NEAR, 20])
LAWS = [
    *(
        "Exponential(1)",
        "Gamma(300, 7)",
        "Gamma(1/3, 1)",
        "Uniform(0, 1)",
        "Uniform(1000, 1001)",
        "Deterministic(0.3)",
    ),
    *(
        "Geometric(1/3)",
        "Pareto(1, 3)",
        "Pareto(0.3, 2.5)",
        "LogNormal(-1, 1)",
        "Weibull(3/2, 1)",
        "InverseGaussian(1, 2)",
    ),
    *("Beta(2, 3)", "Beta(1/2, 5/2)", "Triangular(1, 2, 4)", "PositivePoisson(2)"),
    "Mixture([1/2, 1/2], [Exponential(1), Uniform(1, 2)])",
]
INPUTS = ["GammaProcess(2, 3)", "InverseGaussianProcess(1, 2)", "TemperedStable(1, 1/3, 2) + Drift(1)"]


def assert_accurate(formula, points, function=None, **values):
    exact = formula.mpmath(18)
    expected = [
        complex(exact(mpmath.mpmathify(x), **{k: mpmath.mpf(v) for k, v in values.items()})) for x in points
    ]
    np.testing.assert_allclose(
        (function or formula.numpy())(points, **values),
        expected,
        rtol=1e-12,
        atol=1e-295,
        err_msg=formula.name,
    )


@pytest.mark.parametrize("source", [f"CompoundPoisson(1/2, {law})" for law in LAWS] + INPUTS)
def test_floats_against_balls(source):
    model = sl.Model(source, None if "Compound" in source else "Workload(Gamma(9, 1))", **COSTS)
    for name in ("eta", "A", "B", "xi", "G", "dG", "H", "rate"):
        if model.derive(name).method != "numeric":
            assert_accurate(model.derive(name), POINTS)
    lst = model.set(rate="rho + 1/2").derive("lst")
    if lst.method != "numeric":
        assert_accurate(lst, POINTS[:26])
        assert_accurate(lst, POINTS[:26] * (1 + 2j))


SYMBOLIC = {
    law: queue(f"{law}(a, b)") for law in ("Gamma", "Weibull", "LogNormal", "InverseGaussian", "Beta")
}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(SYMBOLIC)),
    st.sampled_from("ABG"),
    st.floats(0.2, 6),
    st.floats(0.2, 3),
    st.floats(-12, 12),
)
def test_floats_against_balls_with_parameters(law, name, a, b, power):
    assert_accurate(SYMBOLIC[law].derive(name), 10.0**power * np.linspace(1, 3, 6), a=a, b=b)


def test_values_that_lambdify_loses():
    model = sl.load("exponential")
    assert model.derive("B").numpy()(1e-4) == pytest.approx(1e-16 * (1 - 16e-4 / 15), rel=1e-7)
    assert model.derive("A").numpy()(1e-6) == pytest.approx(2e-18 / 3 * (1 - 1e-6), rel=1e-11)
    assert 1 - 1e-8 < sl.load("uniform", rate=1).derive("lst").numpy()(1e-8) < 1


@pytest.mark.parametrize("name", ["A", "G", "H"])
def test_long_arrays_give_what_short_ones_do(name):
    f, x = sl.load("exponential").derive(name).numpy(), np.linspace(0, 50, 70_000)
    np.testing.assert_allclose(f(x), np.concatenate([f(part) for part in np.split(x, 10)]), rtol=1e-13)


def test_broadcasting_integers_and_keywords():
    model = sl.Model("CompoundPoisson(lambda, Erlang(20, N))")
    assert model.derive("rho").numpy()(lambda_=[[1], [2]], N=[1, 2, 4]).tolist() == [
        [20, 10, 5],
        [40, 20, 10],
    ]
    assert model.derive("lst_off").numpy()(np.arange(3)).tolist() == [1, 1, 1]
    B = model.derive("B")
    assert B.variable.name != "lambda"
    assert B.numpy()(np.array([10, 10**10]), N=1).tolist() == B.numpy()([10.0, 1e10], N=1.0).tolist()


@pytest.mark.parametrize(
    ("args", "values", "message"),
    [
        ((1,), {"theta": 1}, "needs values"),
        ((-1,), None, "at least 0"),
        ((1,), {"thet": 1}, "Did you mean"),
        (("x",), None, "number"),
    ],
)
def test_bad_arguments(args, values, message):
    G = sl.load("symbolic" if values else "exponential").derive("G")
    for evaluate in (G.numpy(), G.mpmath()):
        with pytest.raises(sl.InputError, match=message):
            evaluate(*args, **(values or {}))


def test_conditions_are_enforced_and_precision_is_left_alone():
    K3, digits = sl.load("symbolic").derive("K3"), mpmath.mp.dps
    for evaluate in (K3.numpy(), K3.mpmath(40)):
        with pytest.raises(sl.InputError, match="holds only where"):
            evaluate(nu=1, theta=1, r=0.5)
    assert mpmath.mp.dps == digits


@pytest.mark.parametrize(
    ("jobs", "values"),
    [("Exponential(a)", {"a": 0.7}), ("Uniform(1000, 1001)", {}), ("Discrete({0.3: 1/2, 2: 1/2})", {})],
)
def test_the_exported_module_stands_alone(run, tmp_path, jobs, values):
    path, model = (
        tmp_path / "exported.py",
        sl.load("uniform", input=f"CompoundPoisson(1/2, {jobs})", rate="rho + 1"),
    )
    options = [
        "--set",
        f"input=CompoundPoisson(1/2, {jobs})",
        "--set",
        "rate=rho + 1",
        "--format",
        "python",
        "-o",
        path,
    ]
    assert run("derive", "uniform", "A", "G", "lst", "K1", *options)[0] == 0
    blocked = "import sys, runpy; sys.modules.update(sympy=None, symlevy=None, flint=None); "
    blocked += "runpy.run_path(sys.argv[1])"
    subprocess.run([sys.executable, "-c", blocked, path], check=True)
    module = runpy.run_path(str(path))
    for name in ("A", "G", "lst"):
        assert_accurate(model.derive(name), POINTS, module[name], **values)
    assert module["K1"](**values) == pytest.approx(model.derive("K1").numpy()(**values))


def test_a_formula_with_no_closed_form_is_not_exported(run):
    assert "cannot be exported" in run("derive", "uniform", "tail", "--format", "python")[2]


@pytest.mark.parametrize(
    ("source", "off", "name", "values"),
    [
        ("CompoundPoisson(1, Uniform(a, b))", "NPolicy(3)", "B", {"a": 1, "b": 2.5}),
        ("TemperedStable(1, i, 1)", "Vacations(Deterministic(1))", "lst_off", {"i": 0.3}),
    ],
)
def test_what_is_exact_can_be_exported(run, source, off, name, values):
    status, code, _ = run(
        "derive", "symbolic", name, f"--set=input={source}", f"--set=off={off}", "--format=python"
    )
    exec(code, module := {})
    expected = sl.Model(source, off, parameters=values).derive(name).mpmath(15)(2.2)
    assert status == 0 and module[name](2.2, **values) == pytest.approx(float(expected), rel=1e-11)
