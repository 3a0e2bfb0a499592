import mpmath
import numpy as np
import pytest
import sympy as sp
from support import queue, reference, value

import symlevy as sl


@pytest.mark.parametrize("case", reference("tails"), ids=lambda case: case["name"])
def test_reference_tails(case):
    tail = sl.Model(**case["model"]).derive("tail")
    for x, digits in case["tail"].items():
        assert float(tail.mpmath(11)(x)) == pytest.approx(float(digits), rel=1e-11)
        assert tail.numpy()(float(sp.S(x))) == pytest.approx(float(digits), rel=1e-11)


def erlang_tail(load, x):
    """Erlang's formula for M/D/1, in raised precision."""
    with mpmath.workdps(150):
        load, x = mpmath.mpf(load), mpmath.mpf(x)
        terms = (
            (load * (k - x)) ** k / mpmath.factorial(k) * mpmath.exp(load * (x - k))
            for k in range(int(x) + 1)
        )
        return 1 - (1 - load) * mpmath.fsum(terms)


@pytest.mark.parametrize(
    ("load", "x"), [("0.5", "1"), ("0.5", "25"), ("0.9", "40"), ("0.99", "90.5"), ("0.01", "5")]
)
def test_every_printed_digit_is_right_at_kinks_and_far_out(as_json, load, x):
    model = ["uniform", "--set", f"input=CompoundPoisson({load}, Deterministic(1))", "--set", "rate=1"]
    (row,) = as_json("eval", *model, "tail", "--at", x, "--digits", 30)["values"]
    assert row["digits"] >= 10
    assert float(row["value"]) == float(mpmath.nstr(erlang_tail(load, x), row["digits"]))


def test_an_estimate_warns_of_the_digits_that_it_lacks():
    with pytest.warns(sl.AccuracyWarning, match="right digits, not 30"):
        sl.load("uniform").derive("tail").mpmath(30)(1)


def test_gerber():
    tail = sl.Model(
        "CompoundPoisson(3, Mixture([1/2, 1/2], [Exponential(3), Exponential(7)]))", rate=1
    ).derive("tail")
    assert tail.expr == (24 * sp.exp(-tail.variable) + sp.exp(-6 * tail.variable)) / 35


@pytest.mark.parametrize(
    ("jobs", "off", "wait", "square"),
    [
        ("Exponential(1)", "Vacations(Exponential(1/2))", 3, 2),
        ("Exponential(1)", "NPolicy(3)", 3, 2),
        ("Uniform(0, 1)", "Vacations(Deterministic(1))", sp.Rational(11, 18), sp.Rational(1, 3)),
    ],
)
def test_mean_waiting_times_from_most_queue(jobs, off, wait, square):
    model = queue(jobs, off=off, rate=1)
    assert sp.simplify(model.derive("mean").expr - model.derive("rho").expr * wait - sp.S(square) / 4) == 0


@pytest.mark.parametrize(
    ("jobs", "off"),
    [("Erlang(2, 3)", "FirstArrival()"), ("Erlang(3, 2)", "NPolicy(2)"), ("Exponential(1)", "NPolicy(4)")],
)
def test_partial_fractions_agree_with_the_renewal_equation(jobs, off):
    model, x = queue(jobs, off=off, rate=1), np.array([0.1, 3, 25])
    assert model.derive("tail").method == "exact"
    assert model.derive("tail").numpy()(x) == pytest.approx(
        model.quantities.distribution.floats(x)[0], rel=1e-11
    )


@pytest.mark.parametrize("name", ["exponential", "discrete", "count", "dam", "threshold"])
def test_the_tail_integrates_to_the_transform_and_the_moments(name):
    model = sl.load(name, setup_cost=6)
    edges = np.concatenate(
        [[0], 2.0 ** np.arange(-20, -1, 2), np.arange(0.5, 12, 0.5), np.geomspace(12, 150, 9)]
    )
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    mass = (np.diff(edges)[:, None] * weights / 2).ravel() * model.derive("tail").numpy()(x)
    assert mass.sum() == pytest.approx(value(model, "mean"), rel=5e-6)
    assert 3 * mass @ x**2 == pytest.approx(value(model, "moment", 3), rel=5e-6)
    assert 1 - mass @ np.exp(-x) == pytest.approx(value(model, "lst", 1), rel=5e-6)


@pytest.mark.parametrize("rate", ["optimal", "3/2"])
def test_quantiles_invert_the_cdf(rate):
    model = sl.load("exponential", rate=rate)
    p = [0.5, 0.999]
    assert model.derive("cdf").numpy()(model.derive("quantile").numpy()(p)) == pytest.approx(p, rel=1e-11)
    assert value(model, "quantile", value(model, "cdf", 0) / 2) == 0


def test_a_quantile_at_an_atom_of_the_off_period():
    model = queue("Deterministic(0.1)", off="NPolicy(5)", rate=10)
    before, after = (float(model.derive("cdf").mpmath(8)(x)) for x in ("0.3 - 10^-9", "0.3"))
    assert after - before == pytest.approx(0.2 * (1 - 0.05 / 10), rel=1e-6)
    assert value(model, "quantile", (before + after) / 2) == pytest.approx(0.3, rel=1e-11)


def test_symbolic_moments_of_mm1():
    model = sl.load("symbolic", rate="R")
    nu, theta, R = sp.symbols("nu theta R", positive=True)
    assert sp.factor(model.derive("moment", 6).expr - 720 * nu / (theta * R) / (theta - nu / R) ** 6) == 0


def test_infinite_moments():
    assert queue("Pareto(1, 3)").derive("variance").expr == sp.oo
    assert queue("Exponential(1)", rate="rho + v").derive("mean").expr == sp.oo
    assert queue("Exponential(1)", rate="rho + 1 - exp(-v)").derive("mean").expr == sp.oo
    assert queue("Gamma(k, 1)", rate="rho + v").derive("mean").numpy()(k=[1, 2]).tolist() == [
        np.inf,
        pytest.approx(5 / 6),
    ]


def test_a_stepped_policy_is_closed_and_costs_more_than_the_optimum():
    stepped = queue("Exponential(1)", rate="Piecewise((1, v < 1), (3/2, True))")
    blurred = stepped.set(rate="5/4 + tanh(1000*(v - 1))/4")
    assert (stepped.derive("cost").method, blurred.derive("cost").method) == ("exact", "numeric")
    assert value(stepped, "cost") == pytest.approx(float(blurred.derive("cost").mpmath(8)()), rel=1e-3)
    assert value(stepped, "cost") > stepped.solve().cost


@pytest.mark.parametrize(
    ("jobs", "settings", "message"),
    [
        ("Exponential(1)", {"rate": "1/2"}, "every v"),
        ("Exponential(1)", {"rate": "Piecewise((2, v < 1))"}, "leave some v out"),
        ("Exponential(1)", {"rate": "rho + (v - 7/3)^2"}, "v = 7/3"),
        ("Exponential(1)", {"rate": "3*exp(-v/1000)"}, "v = "),
        ("Discrete({1: 1/2, 3: 1/2})", {"rate": "4 - v"}, "v = 3"),
        ("Exponential(1)", {"rate": "9 - n", "off": "NPolicy(Geometric(1/2))", "observe": "count"}, "n = "),
        ("Exponential(1)", {"rate": "1 + v", "observe": "count"}, "not observed"),
    ],
)
def test_unstable_policies_are_refused(jobs, settings, message):
    with pytest.raises(sl.InputError, match=message):
        queue(jobs, **settings)


@pytest.mark.parametrize(
    "jobs", ["Exponential(theta)", "Uniform(a, b)", "Gamma(k, theta)", "Deterministic(a)"]
)
def test_pollaczek_khinchine_and_the_vacation_decomposition_are_proved(jobs):
    model = sl.Model(f"CompoundPoisson(nu, {jobs})", rate="c")
    waiting = r"\frac{\alpha(c - \rho)}{\alpha c - \eta(\alpha)}"
    assert model.check(rf"\tilde{{W}}(\alpha) = {waiting}")
    assert model.check("mean = mu*rho/(c - rho)")
    resting = model.set(off="Vacations(Deterministic(T))")
    residual = r"\frac{1 - e^{-T\eta(\alpha)}}{T\eta(\alpha)}"
    assert resting.check(rf"\tilde{{W}}(\alpha) = {waiting} {residual}")


@pytest.mark.parametrize(
    ("rate", "u", "x"),
    [
        ("rho + v/2", lambda v: 2 / v, 2),
        ("rho + v/2", lambda v: 2 / v, 400),
        ("rho + 1/1000 + (v - 1)^2", lambda v: 1000 / (1 + 1000 * (v - 1) ** 2), 300),
        ("Piecewise((1.1, v^2 < 4), (3, True))", lambda v: 10 if v < 2 else 0.5, 400),
    ],
)
def test_tails_under_rates_that_come_close_to_the_input_rate(as_json, rate, u, x):
    def above(v):  # with exponential jobs, P(M > y) = (1 − idle)·exp(−idle·y)
        idle = 1 / (1 + mpmath.mpf(u(v)))
        return u(v) * (max(v - x, 0) + u(v) * mpmath.exp(-idle * x) * mpmath.expm1(idle * min(v, x)))

    with mpmath.workdps(25):
        cuts = [0, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.97, 1, 1.03, 1.1, 1.5, 2, 4, 16, 90]
        top, on = (
            mpmath.quad(lambda v, f=f: f(v) * mpmath.exp(-v), cuts) for f in (above, lambda v: v * u(v))
        )
        (row,) = as_json("eval", "exponential", "tail", "--at", x, "--set", f"rate={rate}")["values"]
        assert row["digits"] >= 7
        assert float(row["value"]) == float(mpmath.nstr(top / (1 + on), row["digits"]))


def test_the_tail_for_many_atoms_is_close_to_that_of_their_limit():
    atoms = sl.Empirical((np.arange(3000) + 0.5) / 3000)
    smooth, stepped = (
        sl.load("uniform", input=sl.CompoundPoisson(0.5, jobs)) for jobs in (sl.Uniform(0, 1), atoms)
    )
    assert float(stepped.derive("tail").mpmath(7)(3)) == pytest.approx(value(smooth, "tail", 3), rel=2e-7)


@pytest.mark.parametrize(
    ("source", "off", "eta", "V"),
    [
        (
            "InverseGaussianProcess(1, 2)",
            "Vacations(Deterministic(2))",
            lambda a: mpmath.sqrt(4 + 2 * a) - 2,
            lambda eta: mpmath.exp(-2 * eta),
        ),
        (
            "CompoundPoisson(1/2, Gamma(1/4, 1))",
            "NPolicy(2)",
            lambda a: (1 - (1 + a) ** -0.25) / 2,
            lambda eta: (1 - 2 * eta) ** 2,
        ),
    ],
)
def test_tails_against_talbot_inversion(as_json, source, off, eta, V):
    settings = [f"--set={each}" for each in (f"input={source}", f"off={off}", "rate=2")]
    rows = as_json("eval", "dam", "tail", "--at", "1e-12,0.3,12", *settings)["values"]
    model = sl.Model(source, off)

    def transform(a):
        lst = (
            (1 - V(eta(a)))
            / (eta(a) * value(model, "Etau"))
            * a
            * (2 - value(model, "rho"))
            / (2 * a - eta(a))
        )
        return (1 - lst) / a

    with mpmath.workdps(40):
        for row in rows:
            expected = mpmath.invertlaplace(transform, mpmath.mpf(sp.S(row["at"]).evalf(40)), method="talbot")
            assert row["digits"] >= 10
            assert float(row["value"]) == float(mpmath.nstr(expected, row["digits"]))
