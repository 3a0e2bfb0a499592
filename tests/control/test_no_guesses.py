"""What is not known stays unknown, and every answer is held against its cycle."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy as sp
from flint import arb

import symlevy as sl
from symlevy.control import cycle
from symlevy.control.linear import root
from symlevy.core.digits import digits_of_estimate
from symlevy.core.signs import Sign, decide, holds, possibly, sign, surely
from symlevy.core.special import computed, method_of
from symlevy.core.symbols import LAMBDA

QUEUE = "CompoundPoisson(1, Exponential(1))"
COSTS = {"setup_cost": 30, "holding_cost": 1, "capacity_cost": 1, "max_rate": 2}
MENU = {"setup_cost": 30, "holding_cost": 1, "rates": ["3/2", 2, 4], "running_cost": [3, 5, 20]}


def estimate(centre, error):
    return computed("x", "numeric", "", lambda _: arb(centre, error), shown=0)(0)


def test_an_estimate_that_may_be_zero_has_no_sign():
    doubtful = estimate(1e-9, 1e-6)
    assert sign(doubtful) is Sign.UNKNOWN
    assert not any(surely(doubtful, relation) for relation in ("<", "<=", "==", ">=", ">"))
    assert all(possibly(doubtful, relation) for relation in ("<", "==", ">"))
    assert decide(doubtful, ">", 0) not in (sp.true, sp.false)
    assert doubtful.is_positive is None
    with pytest.raises(sl.PrecisionError, match="too close"):
        holds(doubtful, ">")
    with pytest.raises(TypeError):
        bool(sign(doubtful))


def test_zero_needs_a_proof():
    assert sign(sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2)) is Sign.ZERO
    assert sign(estimate(0, 0)) is Sign.UNKNOWN
    assert sign(computed("y", "certified", "", lambda _: arb.pi(), shown=0)(0) - sp.pi) is Sign.UNKNOWN


def test_a_root_that_an_estimate_cannot_place_is_not_exact():
    """H is λ − 3 up to its breakpoint at 2, and only an estimate from there on."""

    def bend(near):
        return estimate(1, 5) + 0 * LAMBDA if near >= 2 else sp.S.Zero

    equation = root.Equation(
        sp.S(-3), sp.S.One, sp.S.One, lambda: 1.0, bend, lambda _: 0, lambda _: [[sp.S(2)]]
    )
    found = root.solved(equation).value
    assert method_of(found) == "numeric" and type(found).ball(0).contains(3)


def test_a_closed_form_that_estimates_chose_is_numeric(as_json):
    keys = [
        "--set",
        "input=CompoundPoisson(1/2, LogNormal(0, 1/2))",
        "--set",
        "off=Threshold(3)",
        "--set",
        "K=0",
    ]
    keys += ["--set", "max_rate=rho + 1/20"]
    result = as_json("solve", "uniform", *keys)
    assert (result["lambda"]["value"], result["lambda"]["exact"]) == ("0", None)
    assert as_json("eval", "uniform", "lambda_opt", *keys)["method"] == "numeric"


@pytest.mark.parametrize(
    "keys",
    [
        COSTS | {"min_rate": "1.1"},
        COSTS | {"off": "NPolicy(2)", "observe": "count"},
        MENU | {"setup_time": 2},
        {"setup_cost": 30, "holding_cost": 1, "running_cost": "R^2", "max_rate": 3},
        COSTS | {"off": "AlwaysOn()"},
    ],
)
def test_a_cost_that_is_not_the_policys_is_never_reported(keys):
    best = sl.Model(QUEUE, **keys).quantities.optimum
    cycle.confirm(best)
    wrong = best.cost * (1 + sp.Rational(1, 10**7))
    assert abs(cycle.gap_to_cycle(best.problem, best.policy, wrong, best.method)) > 1e-8


def test_a_wrong_root_stops_solve(monkeypatch, run):
    monkeypatch.setattr(root, "solved", lambda equation: root.Root(sp.S(9), sp.S(9)))
    status, out, err = run("solve", "discrete")
    assert (status, out) == (70, "") and "not that of its policy" in err


def test_the_printed_error_covers_the_rounding():
    rng = random.Random(5)
    for _ in range(300):
        centre = rng.uniform(-1, 1) * 10.0 ** rng.randint(-8, 8)
        radius = abs(centre) * 10 ** rng.uniform(-14, -4)
        shown = digits_of_estimate(arb(centre, radius), rng.randint(3, 15))
        miss = abs(Fraction(Decimal(shown.text)) - Fraction(centre)) + Fraction(radius)
        assert miss <= Fraction(Decimal(shown.error)) <= 1.2 * miss


def test_a_running_cost_with_a_pole_at_the_maximal_rate():
    model = sl.Model(QUEUE, "NPolicy(2)", setup_cost=30, holding_cost=1, running_cost="1/(4-R)", max_rate=4)
    best = model.solve(12)
    assert (str(best.cost), best.alternatives["maximum"]["cost"]) == ("7.47688124629", sp.oo)


@pytest.mark.parametrize(
    ("cost", "limits", "inside"),
    [
        ("5 - log(4 - R)", {"max_rate": 4}, {"max_rate": "3.9999"}),
        ("R^2 + 1/(R - 3/2)", {"min_rate": "3/2", "max_rate": 4}, {"min_rate": "1.5001"}),
    ],
)
def test_a_pole_at_a_limit_costs_what_a_limit_just_inside_it_does(cost, limits, inside):
    model = sl.Model(QUEUE, "NPolicy(2)", setup_cost=30, holding_cost=1, running_cost=cost, **limits)
    assert float(model.solve().cost) == pytest.approx(float(model.set(**inside).solve().cost), rel=1e-11)


def test_the_transform_under_a_menu_with_a_setup_time():
    model = sl.Model(QUEUE, "Threshold(3)", setup_time=2, idle_cost=1, **MENU)
    assert float(model.derive("lst").mpmath(10)(0.3)) == pytest.approx(0.413921563659, rel=1e-10)


def test_a_level_that_fixed_jobs_hit_exactly_beside_small_jumps():
    """EV is smooth from the left in the level, so three lower levels give it by extrapolation."""
    source = "CompoundPoisson(1, Deterministic(1)) + GammaProcess(2, 2)"
    at, *below = (float(sl.Model(source, f"Threshold(2 - {k}/100)").derive("EV").numpy()()) for k in range(5))
    assert at == pytest.approx(4 * below[0] - 6 * below[1] + 4 * below[2] - below[3], rel=2e-7)


def test_a_plain_solve_says_when_staying_on_is_cheaper():
    """The plain queue costs R + 1/(R − 1), which is 3 at R = 2."""
    assert "the cost is 3, at the rate 2" in sl.Model(QUEUE, **COSTS).solve().notes[0]
    assert sl.Model(QUEUE, **COSTS | {"setup_cost": 0}).solve().notes == []


def test_a_point_with_no_right_digit_is_named_and_spares_the_others(run):
    status, out, err = run("eval", "dam", "tail", "--at", "1,1e6")
    assert status == 2 and "tail(1) " in out and "tail(1000000)" in err


@pytest.mark.parametrize(
    ("cost", "limits"),
    [
        ("Piecewise((R^2, R < 3), (5, True))", {"max_rate": 3}),
        ("Piecewise((0, Eq(R, 2)), (R^2, True))", {"max_rate": 5}),
        ("Piecewise((0, R <= 2), (R^2, True))", {"min_rate": 2, "max_rate": 5}),
    ],
)
def test_a_cost_that_jumps_at_a_single_rate_is_not_taken_for_convex(cost, limits):
    with pytest.raises(sl.InputError, match=r"jumps at R = [23]"):
        sl.Model(QUEUE, setup_cost=0, holding_cost=1, running_cost=cost, **limits).solve()


def test_a_claim_about_the_root_with_a_symbolic_setup_cost():
    """For a small K the root is 0, and H is positive there."""
    model = sl.Model(
        "CompoundPoisson(1, Discrete({1: 1/2, 3: 1/2}))", **COSTS | {"setup_cost": "K", "max_rate": 5}
    )
    assert model.check("H(lambda_opt) = 0").verdict == "refuted"
