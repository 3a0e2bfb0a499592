"""Jobs on a lattice stay on it, whatever else the model has."""

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx
from support import reference

import symlevy as sl
from symlevy.core.fixed import Powers, Series
from symlevy.core.signs import Sign, sign

COSTS = {"setup_cost": 30, "holding_cost": 1, "capacity_cost": 1, "max_rate": 2}
ONE_OR_TWO = "CompoundPoisson(1/2, Discrete({1: 0.5, 2: 0.5}))"


def law_of(text):
    return sl.Model(f"CompoundPoisson(1, {text})").quantities.system.V


@pytest.mark.parametrize("case", reference("lattices"), ids=lambda case: case["name"])
def test_the_least_costs_of_a_direct_minimisation(case):
    best = sl.Model(**case["model"]).solve(24)
    assert best.method in ("exact", "certified")
    assert abs(sp.N(best.cost, 30) / sp.Float(case["cost"], 30) - 1) < 1e-22


@pytest.mark.parametrize(
    ("source", "keys", "cost"),
    [
        (ONE_OR_TWO, {"off": "Threshold(2)", "setup_time": 1, "setup_cost": 12}, "3.99094656091003"),
        (ONE_OR_TWO, {"setup_time": 1, "setup_cost": 8}, "3.46944421990285"),
        ("CompoundPoisson(1/4, 1 + Geometric(1/2))", {"off": "Threshold(3)"}, "5.52051933847283"),
    ],
)
def test_setup_times_and_unbounded_laws(source, keys, cost):
    best = sl.Model(source, **COSTS | keys).solve()
    assert (best.method, str(best.cost)) == ("certified", cost)


def test_a_breakpoint_is_not_proved_to_be_the_root():
    model = sl.Model(ONE_OR_TWO, "Threshold(2)", setup_time=1, **COSTS | {"setup_cost": 12})
    assert model.check("lambda_opt = 2").verdict == "refuted"


def test_tails_and_quantiles_at_the_atoms():
    """With unit jobs, this is the same rule as NPolicy(4), whose values these are."""
    model = sl.Model("CompoundPoisson(1, Deterministic(1))", "Threshold(3)", setup_time=1, **COSTS)
    tail = model.derive("tail").mpmath(11)
    assert [float(tail(x)) for x in (4, 9)] == pytest.approx([0.315490084392, 0.0141778074899], rel=1e-11)
    # The distribution function jumps at 4, so that is the quantile of every probability within the jump.
    assert float(1 - tail(sp.S(4) - sp.Rational(1, 10**9))) < 0.68 < float(1 - tail(4))
    assert float(model.derive("quantile").mpmath(10)(0.68)) == pytest.approx(4, rel=1e-11)


@pytest.mark.parametrize(("load", "x"), [("1/2", 1), ("9/10", 40), ("1/2", "61/2")])
def test_erlangs_formula_for_fixed_jobs(load, x):
    model = sl.Model(f"CompoundPoisson({load}, Deterministic(1))", "AlwaysOn()", rate=1)
    a, x = sp.S(load), sp.S(x)
    terms = (sp.exp(a * (x - j)) * (a * (j - x)) ** j / sp.factorial(j) for j in range(int(x) + 1))
    assert float(model.derive("tail").mpmath(11)(x)) == pytest.approx(
        float(sp.N(1 - (1 - a) * sum(terms), 30, maxn=400)), rel=1e-11
    )


@pytest.mark.parametrize(
    ("length", "density", "ends"),
    [
        ("LogNormal(0, 1)", lambda t: mpmath.npdf(mpmath.log(t)) / t, [0, 1, 10, 100, 1000]),
        ("Weibull(1/2, 1)", lambda t: mpmath.exp(-mpmath.sqrt(t)) / (2 * mpmath.sqrt(t)), [0, 1, 30, 300]),
        ("Pareto(1, 5/2)", lambda t: 2.5 * t**-3.5, [1, 10, 100, 1000]),
        ("1 + 2*Beta(1, 3/2)", lambda t: 0.75 * mpmath.sqrt((3 - t) / 2), [1, 3]),
        ("Gamma(3, 2)", lambda t: 4 * t**2 * mpmath.exp(-2 * t), [0, 10, 100]),
    ],
)
def test_the_arrivals_in_a_random_time_against_quadrature(length, density, ends):
    with ctx.workprec(128), mpmath.workdps(50):
        series = law_of(length).arrivals(sp.Rational(3, 2), 12)
        assert series.error < 1e-30
        for k in (0, 1, 11):
            true = mpmath.quad(lambda t, k=k: density(t) * mpmath.exp(-1.5 * t) * (1.5 * t) ** k, ends)
            found = mpmath.mpf(series.coefficients[k]) / 2**128
            assert abs(found - true / mpmath.factorial(k)) < 1e-24


def test_the_error_of_a_series_bounds_the_true_one():
    """At so few bits the rounding is large, and exact polynomials show what it is."""
    z, length = sp.Symbol("z"), 24
    jobs, count = sp.Poly(z / 3 + 2 * z**3 / 3, z), [sp.Rational(1, 7)] * 7
    composed = sum((p * jobs**k for k, p in enumerate(count)), sp.Poly(0, z))
    renewals = sum((jobs**k for k in range(length)), sp.Poly(0, z))
    with ctx.workprec(24):
        base = Series.of([(1, arb(1) / 3), (3, arb(2) / 3)], length)
        found = Powers(base).weighted([arb(1) / 7] * 7), (Series.one(length) - base).inverse()
    for series, true in zip(found, (composed, renewals), strict=True):
        held = series.coefficients + [0] * length
        missed = sum(abs(sp.Rational(held[j], 2**24) - true.nth(j)) for j in range(length))
        assert 0 < float(missed) <= float(series.error) < 0.02


@pytest.mark.parametrize("jobs", ["Geometric(1/2) - 1", "PositivePoisson(2) - 1", "2*Geometric(1/3) - 2"])
def test_a_count_that_is_shifted_down_to_zero_loses_its_zeros(jobs):
    zero = {"G": sp.Rational(1, 2), "P": 2 / (sp.exp(2) - 1), "2": sp.Rational(1, 3)}[jobs[0]]
    found = sl.Model(f"CompoundPoisson(1/2, {jobs})").derive("Etau").body
    assert sign(found - 2 / (1 - zero)) is Sign.ZERO


def test_a_number_stands_for_a_fixed_vacation_and_a_setup_may_take_no_time():
    def cost(**keys):
        return float(sl.Model(ONE_OR_TWO, **COSTS | keys).solve().cost)

    assert cost(off="Vacations(3)") == cost(off="Vacations(Deterministic(3))")
    mixed = cost(setup_time="Mixture([1/3, 2/3], [Deterministic(0), Deterministic(2)])")
    assert cost() > mixed == cost(setup_time="Discrete({0: 1/3, 2: 2/3})")


def test_a_level_below_every_job_is_passed_by_the_first():
    model = sl.Model("CompoundPoisson(1/4, 1 + Geometric(1/2))", **COSTS)
    assert model.set(off="Threshold(1)").solve().cost == model.solve().cost


def test_an_atom_of_an_irrational_lattice_is_on_the_right_side():
    """Scaling the work by c scales the tail's argument, if the rates scale too."""

    def tail(c, x):
        return float(
            sl.Model(f"CompoundPoisson(1, Deterministic({c}))", "NPolicy(4)", rate=f"3*{c}")
            .derive("tail")
            .mpmath(11)(x)
        )

    assert tail("sqrt(2)", sp.sqrt(8)) == pytest.approx(tail(1, 2), rel=1e-11)
    assert tail("sqrt(2)", sp.sqrt(8) - sp.Rational(1, 10**30)) > tail(1, 2) + 0.1


def test_a_store_that_is_cleared_at_once_has_an_exact_law():
    """The workload is then uniform on 0, 1, 2 and 3."""
    model = sl.Model("CompoundPoisson(1, Deterministic(1))", "NPolicy(4)", rate="inf")
    assert [model.derive("quantile").mpmath()(p) for p in (0.25, 0.5, 0.51, 0.99)] == [0, 1, 2, 3]
    assert [model.derive("tail").mpmath()(x) for x in (0, 2.5, 3)] == [0.75, 0.25, 0]
