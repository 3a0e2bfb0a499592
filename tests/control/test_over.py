"""The choice of a parameter of the off rule."""

import pytest
import sympy as sp
from flint import arb

import symlevy as sl
from symlevy.control.over.limits import limit_of

QUEUE = "CompoundPoisson(1, Exponential(1))"
COSTS = {"setup_cost": 30, "holding_cost": 1, "capacity_cost": 1, "max_rate": 2}
MENU = {"setup_cost": 30, "holding_cost": 1, "rates": ["3/2", 2, 4], "running_cost": [3, 5, 20]}


def test_the_best_level_with_a_setup_time_and_a_menu():
    jobs = "CompoundPoisson(1/2, Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
    best = sl.Model(jobs, "Threshold(D)", setup_time=1, **MENU).solve(14, over="D")
    assert (best.over, str(best.cost), best.method) == ({"D": 3}, "8.7083260222713", "certified")


def test_a_model_that_sees_a_count(as_json):
    result = as_json("solve", "server", "--over", "n")
    assert (result["over"]["n"]["value"], result["cost"]["value"]) == ("4", "14.2407270020536")


def test_a_tie_is_told():
    """At the rate 1 the cost is 10/n + (n + 1)/2 + 1/2."""
    keys = {"rates": [1], "setup_cost": 40, "holding_cost": 1, "capacity_cost": 1}
    best = sl.Model("CompoundPoisson(1/2, Exponential(1))", "NPolicy(n)", **keys).solve(over="n")
    assert (best.over, best.ties, best.cost) == ({"n": 4}, [5], sp.Rational(11, 2))
    assert "exactly the same at n = 5" in " ".join(best.notes)


def test_a_search_over_estimates_is_not_called_proved():
    best = sl.Model("CompoundPoisson(1/2, LogNormal(0, 1/2))", "NPolicy(n)", **COSTS).solve(over="n=1:6")
    assert best.method == "numeric" and "only as far as estimates tell" in best.notes[0]


def test_an_infimum_at_zero(as_json):
    keys = ["--set", f"input={QUEUE}", "--set", "off=Vacations(T)", "--set", "K=0", "--set", "max_rate=2"]
    result = as_json("solve", "uniform", *keys, "--over", "T")
    assert (result["attained"], result["over"]["T"]["value"]) == (False, "0")
    assert abs(float(result["cost"]["value"]) - 2) <= float(result["cost"]["error"]) < 1e-9


def test_an_infimum_at_infinity():
    """The vacations tend to a fixed length of 3."""
    best = sl.Model(QUEUE, "Vacations(Gamma(k, k/3))", **COSTS).solve(over="k=200:inf")
    assert (best.attained, best.over) == (False, {"k": sp.oo})
    assert abs(best.cost - 7.51554668582) <= best.error + 5e-12 < 1e-8


def test_two_parameters_are_refused(run):
    status, _, err = run("solve", "server", "--over", "n", "--over", "m")
    assert status == 2 and "only one" in err


@pytest.mark.parametrize(
    ("term", "width"),
    [
        (lambda k: 4.0**-k + 3 * 16.0**-k, 1e-6),
        (lambda k: 2.0**-k - 8.0**-k, 1e-5),
        (lambda k: 1 / (k + 9), 1),
    ],
)
def test_a_limit_is_within_its_error(term, width):
    found = limit_of([arb(2 + term(k), 1e-15) for k in range(9)])
    assert found.contains(2) and found.rad() < width


def test_a_sequence_that_does_not_settle_has_no_limit():
    assert not limit_of([arb(k * k) for k in range(9)]).is_finite()


UNIT_JOBS = {"input": "CompoundPoisson(1, Deterministic(1))", **COSTS, "setup_cost": 40, "max_rate": 5}


@pytest.mark.parametrize(
    ("off", "over", "value"),
    [
        ("NPolicy(n + 4)", "n=0:5", 0),
        ("NPolicy(8*n)", "n", sp.S.Half),
        ("NPolicy(n/2)", "n", 8),
        ("NPolicy(10 - n)", "n", 6),
        ("Threshold(2*D + 1)", "D", 1),
        ("Threshold(10 - D)", "D", 7),
        ("Threshold(D)", "D=3.5:9", sp.Rational(7, 2)),
    ],
)
def test_a_parameter_inside_a_line_reaches_every_rule(off, over, value):
    """The best of these rules waits for four jobs, and costs 2 + 2√5."""
    best = sl.Model(off=off, **UNIT_JOBS).solve(over=over)
    assert (list(best.over.values()), best.cost) == ([value], 2 + 2 * sp.sqrt(5))


def test_a_scan_goes_on_past_a_plateau_and_keeps_its_digits():
    best = sl.Model(off="NPolicy(ceiling(x/10))", **UNIT_JOBS).solve(over="x")
    assert 30 < best.over["x"] <= 40 and abs(best.cost - 2 - 2 * 5**0.5) < 1e-13
    assert "cannot be told apart" in " ".join(best.notes)


def test_a_search_where_staying_on_costs_nothing(run):
    keys = ["--set", "off=NPolicy(n)", "--set", "d=0", "--set", "max_rate=inf"]
    status, out, _ = run("solve", "discrete", *keys, "--over", "n")
    assert status == 0 and "Never switching off is cheaper still." in out


@pytest.mark.parametrize("off", ["Vacations(Erlang(n + 1, 1))", "NPolicy(1 + n^2)"])
def test_a_whole_parameter_may_be_zero(off):
    model = sl.Model(off=off, **UNIT_JOBS | {"setup_cost": 0})
    best = model.solve(over="n=0:5")
    assert (best.over, best.cost) == ({"n": 0}, model.set(n=0).solve().cost)


BARE = {"holding_cost": 1, "capacity_cost": 0}


def test_a_least_cost_just_short_of_an_open_end_is_attained():
    """At the one rate 2 the cost is K(1 − e^−T)/(2T) + T/2 + 1/2, whose least is found here by mpmath."""
    keys = {"setup_cost": "2.0000001", "rates": [2]}
    best = sl.Model("CompoundPoisson(1, Deterministic(1))", "Vacations(T)", **BARE | keys).solve(over="T")
    assert best.attained and abs(best.over["T"] / 7.49999983593751e-8 - 1) < 1e-13
    assert abs(sp.Rational(str(best.cost)) - sp.Rational("1.5000000499999990625")) <= best.error


def test_a_scan_does_not_depend_on_the_unit_of_time():
    def best(rate):
        keys = {"setup_cost": sp.Rational(6, rate), "max_rate": 2 * rate}
        jobs = f"CompoundPoisson({rate}, Deterministic(1))"
        return sl.Model(jobs, "Vacations(T)", **BARE | keys).solve(8, over="T")

    slow, fast = best(1), best(10**9)
    assert abs(fast.cost - slow.cost) < 1e-7 and abs(fast.over["T"] * 10**9 - slow.over["T"]) < 1e-7


@pytest.mark.parametrize(
    ("off", "over"),
    [("Threshold(pi*x)", "x"), ("Threshold(x*sqrt(2))", "x"), ("Threshold(abs(x - 3))", "x=0:5")],
)
def test_a_level_that_is_no_rational_line(off, over):
    assert abs(float(sl.Model(off=off, **UNIT_JOBS).solve(over=over).cost) - 2 - 2 * 5**0.5) < 1e-13


def test_a_parameter_that_shifts_a_random_count():
    model = sl.Model(off="NPolicy(n + Geometric(1/2))", **UNIT_JOBS)
    costs = {n: float(model.set(n=n).solve().cost) for n in range(6)}
    best = model.solve(over="n")
    assert best.over == {"n": min(costs, key=costs.get)} and float(best.cost) == pytest.approx(
        min(costs.values())
    )
    with pytest.raises(sl.InputError, match="1, 2"):
        model.set(n="1/2").solve()


def test_a_limit_that_cannot_be_told_from_zero_is_nan():
    keys = {"setup_cost": 0, "max_rate": "inf"}
    best = sl.Model("CompoundPoisson(1, Deterministic(1))", "Vacations(T)", **BARE | keys).solve(over="T")
    assert not best.attained and best.cost is sp.nan and best.error < 1e-20


@pytest.mark.parametrize("over", ["m", "m=-inf:0"])
def test_a_parameter_may_be_best_below_zero(over):
    keys = UNIT_JOBS | {"setup_cost": 2.5}
    by_length = sl.Model(off="Vacations(T)", **keys).solve(6, over="T")
    by_logarithm = sl.Model(off="Vacations(exp(m))", **keys).solve(6, over=over)
    assert by_logarithm.over["m"] < 0 and abs(sp.exp(by_logarithm.over["m"]) - by_length.over["T"]) < 1e-5
    assert abs(by_logarithm.cost - by_length.cost) < 1e-5


def test_steps_below_zero_are_said_to_be_left_out():
    model = sl.Model(off="NPolicy(m + 3)", **UNIT_JOBS | {"setup_cost": 0})
    assert "allows m below 0 too" in " ".join(model.solve(over="m").notes)
    with pytest.raises(sl.InputError, match="from 0 up"):
        model.solve(over="m=-2:4")
