import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.integrate import quad
from support import COSTS, queue, value

import symlevy as sl

FIXED = "Vacations(Deterministic(2))"


@pytest.mark.parametrize(
    ("source", "drift", "density"),
    [
        ("GammaProcess(2, 3)", 0, lambda x: 2 * mpmath.exp(-3 * x) / x),
        (
            "InverseGaussianProcess(3, 2)",
            0,
            lambda x: 3 * mpmath.exp(-2 * x) / mpmath.sqrt(2 * mpmath.pi * x**3),
        ),
        ("TemperedStable(2, 1/3, 3) + Drift(1)", 1, lambda x: 2 * mpmath.exp(-3 * x) / mpmath.cbrt(x**4)),
        ("LevyMeasure(exp(-2*x)/x)", 0, lambda x: mpmath.exp(-2 * x) / x),
        ("Exponent(alpha/4 + log(1 + alpha/2))", 0.25, lambda x: mpmath.exp(-2 * x) / x),
        (
            "CompoundPoisson(2, Erlang(2, 1)) + CompoundPoisson(1, Exponential(1))",
            0,
            lambda x: (2 * x + 1) * mpmath.exp(-x),
        ),
    ],
)
def test_exponent_and_its_series_agree_with_the_levy_measure(source, drift, density):
    def integral(f):
        return float(mpmath.quad(lambda t: 2 * t * f(t * t) * density(t * t), [0, 1, 3, 12]))

    model, rho = sl.Model(source, FIXED), drift + integral(lambda x: x)
    assert value(model, "eta", 1.5) == pytest.approx(
        1.5 * drift + integral(lambda x: -mpmath.expm1(-1.5 * x))
    )
    assert value(model, "rho") == pytest.approx(rho)
    assert value(model, "mu") == pytest.approx(integral(lambda x: x * x) / (2 * rho))


@pytest.mark.parametrize(
    ("jobs", "off", "observe", "method"),
    [
        ("Weibull(2, 1)", "FirstArrival()", "workload", "certified"),
        ("Gamma(3/2, 2)", "NPolicy(3)", "workload", "certified"),
        ("InverseGaussian(1, 2)", "NPolicy(3)", "workload", "certified"),
        ("Uniform(0, 1)", "NPolicy(3)", "workload", "exact"),
        ("Discrete({1: 1/2, 2: 1/2})", "NPolicy(Geometric(1/2))", "workload", "exact"),
        ("Gamma(3/2, 2)", "NPolicy(Geometric(1/2))", "workload", "certified"),
        ("Exponential(1)", "Vacations(Exponential(1))", "workload", "certified"),
        ("Discrete({0.1: 1/2, 0.3: 1/2})", "Threshold(0.9)", "workload", "exact"),
        ("Geometric(1/2)", "Threshold(5/2)", "workload", "exact"),
        ("PositivePoisson(1)", "Threshold(3)", "workload", "exact"),
        ("LogNormal(0, 1/2)", "NPolicy(2)", "count", "exact"),
        ("Uniform(0, 1)", "Vacations(Gamma(3/2, 1))", "count", "exact"),
        ("Uniform(0, 1)", "Vacations(Exponential(1))", "count", "exact"),
        ("LogNormal(0, 1/2)", "NPolicy(3)", "workload", "numeric"),
        ("Beta(3/2, 2)", "NPolicy(2)", "workload", "numeric"),
        ("Exponential(1)", "Vacations(Uniform(0, 2))", "workload", "numeric"),
    ],
)
def test_methods_and_the_cost_of_the_optimal_policy(jobs, off, observe, method):
    model = queue(jobs, off=off, observe=observe)
    best = model.solve(12)
    assert best.method == method
    assert value(model, "G", float(best.lam)) == pytest.approx(float(best.cost), rel=1e-10)
    # The workload's mean comes from the policy's moments, and not from G.
    assert value(model, "mean") == pytest.approx(float(best.split["holding"]), rel=1e-9)


def test_inversion_reaches_ten_digits_and_bounds_its_error():
    closed = sl.Model("GammaProcess(1, 2)", FIXED, **COSTS).solve(20)
    inverted = sl.Model("Exponent(log(1 + alpha/2))", FIXED, **COSTS).solve(20)
    assert (closed.method, inverted.method) == ("certified", "numeric")
    assert abs(sp.N(inverted.lam, 20) - closed.lam) < inverted.error < 1e-9


def test_inversion_of_a_sum_against_quadrature():
    model = queue("Pareto(1, 5)", off="NPolicy(2)")

    def given_first(a):
        return quad(lambda b: (a + b) * (2 - (a + b) / 2) * 25 / (a * b) ** 6, 1, 4 - a, epsabs=1e-14)[0]

    assert value(model, "A", 2) == pytest.approx(quad(given_first, 1, 3, epsabs=1e-14)[0], rel=1e-10)


def test_inverse_gaussian_input_over_a_fixed_time():
    model = sl.Model("InverseGaussianProcess(1, 2)", FIXED, **COSTS)
    expected = stats.invgauss(1 / 4, scale=4).expect(lambda v: v * (1 - v / 2), ub=2)
    assert value(model, "A", 1) == pytest.approx(expected)
    assert model.solve().method == "certified"


def test_threshold_by_enumeration():
    def paths(total):
        return (
            [(total, 1)]
            if total > 4
            else [(v, p * q) for j, q in ((1, 0.25), (3, 0.75)) for v, p in paths(total + j)]
        )

    v, p = np.array(paths(0)).T
    for jobs, values in (("Discrete({1: 1/4, 3: 3/4})", {}), ("Discrete({1: q, 3: 1 - q})", {"q": 0.25})):
        A = queue(jobs, off="Threshold(4)").derive("A").numpy()(3.2, **values)
        assert pytest.approx(p @ (v * np.maximum(3.2 - v / 2, 0))) == A


def test_jobs_of_size_zero_only_thin_the_arrivals(run):
    dry = sl.Model(sl.CompoundPoisson(1, sl.Empirical([0, 0, 1, 3])), sl.NPolicy(2), **COSTS)
    assert dry.solve().cost == queue("Discrete({1: 1/2, 3: 1/2})", off="NPolicy(2)").solve().cost
    assert (
        "bring no work"
        in run("solve", "discrete", "--set", "input=CompoundPoisson(1, Discrete({0: 1/2, 1: 1/2}))")[1]
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"input": "GammaProcess(1, 1)"}, "Use Vacations"),
        ({"input": "CompoundPoisson(1, Exponential(1)) + Drift(1)", "observe": "count"}, "drift"),
        ({"input": "CompoundPoisson(1, Uniform(0, 1)) + Drift(1)", "off": "Threshold(0)"}, "above 0"),
        (
            {"input": "CompoundPoisson(1, Exponential(1))", "off": "Threshold(2)", "observe": "count"},
            "NPolicy",
        ),
        ({"input": "CompoundPoisson(1, Exponential(1))", "off": "NPolicy(Exponential(1))"}, "law on 1, 2"),
        ({"input": "LevyMeasure(1/x^2)", "off": FIXED}, "not that of a subordinator"),
        ({"input": "Exponent(alpha^2)", "off": FIXED}, "wrong sign"),
        ({"input": "Exponent(1 + alpha)", "off": FIXED}, "not 0"),
        ({"input": "Exponent(sqrt(alpha))", "off": FIXED}, "infinite"),
    ],
)
def test_senseless_combinations_are_refused(settings, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Model(**settings)


@pytest.mark.parametrize("lam", ["0.4", "1", "1.001", "2.5"])
def test_inversion_is_honest_at_and_near_an_atom(as_json, lam):
    source = "input=CompoundPoisson(1, Mixture([1/2, 1/2], [Exponential(1), Deterministic(1)]))"
    (row,) = as_json("eval", "uniform", "A", "--at", lam, "--set", source, "--set", "off=NPolicy(2)")[
        "values"
    ]
    with mpmath.workdps(30):
        t = mpmath.mpf(lam)
        both = mpmath.quad(lambda v: v * (t - v / 2) * v * mpmath.exp(-v), [0, 2 * t])
        one = mpmath.quad(lambda v: v * (t - v / 2) * mpmath.exp(1 - v), [1, max(1, 2 * t)])
        assert float(row["value"]) == float(
            mpmath.nstr(both / 4 + one / 2 + max(t - 1, 0) / 2, row["digits"])
        )
    assert row["digits"] >= (10 if abs(float(lam) - 1) > 0.1 else 3)


def test_a_random_sum_of_jobs_with_no_transform():
    assert queue("LogNormal(0, 1/2)", off="Vacations(Exponential(1))").solve().error < 1e-10


@pytest.mark.parametrize("lam", [2400, 2500, 2600, 9000])
def test_a_large_gamma_shape(lam):
    A = queue("Exponential(1)", off="NPolicy(5000)").derive("A").mpmath(25)
    with mpmath.workdps(50):
        P = [1 - mpmath.gammainc(5000 + k, 2 * lam, regularized=True) for k in (1, 2)]
        assert abs(A(lam) / (5000 * (lam * P[0] - 5001 * P[1] / 2)) - 1) < 1e-24
