"""Running costs, menus, thresholds, setup times and the choice of the off rule."""

import json
import pickle
import random
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from support import ROOT

import symlevy as sl

CASES = json.loads((ROOT / "tests" / "reference" / "control.json").read_text("utf-8"))
QUEUE = {"input": "CompoundPoisson(1, Exponential(1))", "setup_cost": 5, "holding_cost": 1}


def agrees(value, reference, digits):
    return abs(Decimal(str(value.evalf(digits + 5))) / Decimal(reference) - 1) < Decimal(10) ** (1 - digits)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_the_reference_cases(case):
    model = sl.Model(**case["model"])
    for x, value in case.get("tail", {}).items():
        assert float(model.derive("tail").numpy()(float(x))) == pytest.approx(float(value), rel=2e-10)
    if "cost" in case:
        digits = len(case["cost"]) - 2
        best = model.solve(digits + 1 if digits > 9 else 9, over=next(iter(case.get("over", [None]))))
        assert agrees(best.cost, case["cost"], digits)
        assert best.method == (case.get("method") or best.method)
        assert all(agrees(best.rate(v), rate, digits) for v, rate in case.get("rates", {}).items())
        assert all(agrees(best.over[name], value, 15) for name, value in case.get("over", {}).items())


def random_case(seed):
    rng = random.Random(seed)
    sizes, weights = (
        np.array(sorted(rng.sample(range(1, 12), 4))) / 2,
        np.array([rng.randint(1, 5) for _ in range(4)]),
    )
    K, h, idle, p = rng.randint(0, 60), rng.randint(1, 3), rng.randint(0, 4), weights / weights.sum()
    jobs = ", ".join(f"{x}: {w}/{weights.sum()}" for x, w in zip(sizes, weights, strict=True))
    rho, m = p @ sizes / 4, p @ sizes**2 / 8

    def cost(rates, running):
        time = sizes / (rates - rho)
        return (K + 4 * idle + p @ (running * time + h * (sizes * time / 2 + m * time / (rates - rho)))) / (
            4 + p @ time
        )

    return (
        rng,
        rho,
        cost,
        {
            "input": f"CompoundPoisson(1/4, Discrete({{{jobs}}}))",
            "setup_cost": K,
            "holding_cost": h,
            "idle_cost": idle,
        },
    )


@pytest.mark.parametrize("seed", range(12))
def test_no_assignment_of_a_menu_beats_ours(seed):
    rng, rho, cost, keys = random_case(seed)
    menu = {rate / 2: rng.randint(0, 4) + rate**2 // 3 for rate in [9, *rng.sample(range(1, 9), 3)]}
    options = product([rate for rate in menu if rate > rho], repeat=4)
    least = min(cost(np.array(rates), np.array([menu[rate] for rate in rates])) for rates in options)
    model = sl.Model(**keys, rates=list(menu), running_cost=list(menu.values()))
    assert model.solve().cost.is_Rational
    assert float(model.solve().cost) == pytest.approx(least, rel=1e-12)
    assert model.sweep(setup_cost=[keys["setup_cost"]]).cost[0] == pytest.approx(least, rel=1e-12)


SHAPES = {
    "2 + R^3/4": lambda R: 2 + R**3 / 4,
    "exp(R)": np.exp,
    "max(R^2, 5*R - 6) + abs(R - 2)": lambda R: np.maximum(R**2, 5 * R - 6) + abs(R - 2),
    "R*log(R) + R^(3/2)": lambda R: R * np.log(R) + R**1.5,
    "7 + 2*R": lambda R: 7 + 2 * R,
    "R + 1/R": lambda R: R + 1 / R,
}


@pytest.mark.parametrize("seed", range(12))
def test_direct_minimisation_does_not_beat_ours(seed):
    rng, rho, cost, keys = random_case(seed)
    text, shape = list(SHAPES.items())[seed % len(SHAPES)]
    low, high = rng.choice([None, 1.5]), rng.choice([3, 4.5])
    model = sl.Model(**keys, running_cost=text, min_rate=low, max_rate=high)
    best = model.solve()
    rates = np.array([float(best.rate(x)) for x, _ in model.quantities.system.atoms])
    found = minimize(
        lambda R: cost(R, shape(R)),
        [2.2] * 4,
        method="Powell",
        bounds=[(low or rho + 1e-6, high)] * 4,
        tol=1e-12,
    )
    assert cost(rates, shape(rates)) == pytest.approx(float(best.cost), rel=1e-12)
    assert float(best.cost) * (1 - 1e-12) <= found.fun < float(best.cost) * 1.001
    assert float(sum(best.split.values())) == pytest.approx(float(best.cost), rel=1e-12)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "running_cost": "2 + R^3/4",
            "idle_cost": 1,
            "max_rate": "inf",
            "off": "NPolicy(3)",
            "observe": "count",
            "setup_time": 1,
        },
        {
            "running_cost": "R^2",
            "max_rate": 3,
            "min_rate": 1.5,
            "off": "Threshold(2)",
            "setup_time": "Uniform(0, 2)",
        },
        {
            "rates": [1, 1.5, 2, 3],
            "running_cost": [1, 4, 7, 16],
            "off": "Vacations(Exponential(1))",
            "setup_time": "Exponential(2)",
        },
        {
            "rates": [1.5, 3],
            "running_cost": "R^2",
            "off": "Vacations(Deterministic(1))",
            "setup_time": 1,
            "observe": "count",
        },
        {
            "running_cost": "R^2",
            "max_rate": 4,
            "input": "Drift(1/4) + CompoundPoisson(1, Uniform(0, 1))",
            "off": "Threshold(3/2)",
        },
        {"running_cost": "R^2", "max_rate": 4, "input": "GammaProcess(2, 3)", "off": "Threshold(1)"},
        {
            "running_cost": "1 + R^2",
            "max_rate": 4,
            "input": "Drift(1/4) + GammaProcess(2, 3)",
            "off": "AlwaysOn()",
        },
        {"running_cost": "3 + R", "idle_cost": 1, "max_rate": 4, "off": "NPolicy(2)"},
        {"running_cost": "R^2", "max_rate": 4, "rate": "2 + min(v, 1)"},
    ],
)
def test_the_simulator_agrees(keys):
    for each in (
        sl.Model(**QUEUE | keys)
        .simulate(60_000, seed=3, confidence=0.9999, levels=[1.3], alphas=[0.5])
        .estimates
    ):
        assert each.low <= each.derived <= each.high, each


@pytest.mark.parametrize(
    "jobs",
    [
        "Gamma(1/2, 1/2)",
        "Pareto(5/7, 7/2)",
        "LogNormal(0, 1/2)",
        "Weibull(3/2, 1)",
        "Geometric(2/3)",
        "Triangular(0, 1, 2)",
    ],
)
def test_an_enclosure_agrees_with_the_estimate_in_floats(jobs):
    from symlevy.control.convex.means import Estimated
    from symlevy.control.convex.solver import Dinkelbach

    best = sl.Model(
        **QUEUE | {"input": f"CompoundPoisson(1/2, {jobs})"}, running_cost="R^3", max_rate="inf"
    ).solve()
    solver, t = best.optimum, best.optimum.problem.theory
    estimate = Dinkelbach(
        Estimated(solver.choice, t.h, solver.problem.system.seen), t.K + t.Etau * t.EZ, t.Etau, t.EV
    )()
    assert best.method == "certified"
    assert float(best.cost) == pytest.approx(float(estimate), rel=1e-9)


@pytest.mark.parametrize(
    "source",
    [
        "CompoundPoisson(1, Erlang(3, 2))",
        "Drift(1/3) + CompoundPoisson(1, Uniform(1/2, 1))",
        "Drift(1/2) + CompoundPoisson(1, Deterministic(1))",
    ],
)
def test_a_closed_passage_agrees_with_the_grids(source):
    from symlevy.core.enclosures import to_float
    from symlevy.core.symbols import X
    from symlevy.inputs.passage import Passage

    law, at = sl.Model(source, "Threshold(7/4)").quantities.system.V, sl.Theory().h ** 0 * 21 / 10
    values = [
        [to_float(each.moment(2)), to_float(each.truncated(2)[0].expr(X).xreplace({X: at}))]
        for each in (law, Passage(law.source, law.low))
    ]
    assert type(law) is not Passage
    assert values[0] == pytest.approx(values[1], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "name", "values"),
    [
        (
            {"off": "NPolicy(n)", "rates": [1.5, 3], "running_cost": "R^2", "setup_cost": 90},
            "n",
            range(1, 25),
        ),
        (
            {
                "off": "Threshold(D)",
                "input": "CompoundPoisson(1/2, Discrete({1: 1/2, 3: 1/2}))",
                "max_rate": 2,
                "capacity_cost": 0,
                "setup_cost": 40,
            },
            "D",
            range(16),
        ),
    ],
)
def test_the_search_over_whole_values_is_complete(keys, name, values):
    model = sl.Model(**QUEUE | keys)
    best, costs = model.solve(over=name), [float(model.set(**{name: x}).solve().cost) for x in values]
    assert (best.over[name], float(best.cost)) == (values[np.argmin(costs)], pytest.approx(min(costs)))
    assert "proved" in best.notes[0]
    assert pickle.loads(pickle.dumps(best)).over == best.over
    assert "at the high end" in " ".join(model.solve(over=f"{name}=1:2").notes)


def test_the_savings_are_shown_apart(as_json):
    result = as_json("solve", "exponential", "--set", "off=Threshold(D)", "--set", "K=200", "--over", "D")
    against = {name: float(row["cost"]["value"]) for name, row in result["alternatives"].items()}
    assert (result["method"], result["over"]["D"]["value"]) == ("numeric", "8.36196647306855")
    assert (round(against["earliest"], 2), against["always_on"]) == (28.28, 3)
    assert "Never switching off is cheaper still." in result["notes"]


def test_a_menu_names_its_useless_rates(run, as_json, tmp_path):
    best = sl.Model(**QUEUE, rates=[1, 1.5, 2, 3], running_cost=[0, 4, 30, 16]).solve()
    assert best.lam is None
    assert [note.rpartition(": ")[2] for note in best.notes[:2]] == ["1.", "2."]


def test_only_what_is_infinite_is_refused():
    model = sl.Model("CompoundPoisson(1/4, Pareto(1, 3/2))", "AlwaysOn()", rate=1)
    assert model.derive("mean").numpy()() == np.inf
    assert model.derive("cdf").numpy()(model.derive("quantile").numpy()(0.9)) == pytest.approx(0.9)
    with pytest.raises(sl.InputError, match="infinite variance"):
        model.set(holding_cost=1, capacity_cost=1, max_rate=2).solve()


def test_the_ruin_probability_of_gerber():
    model = sl.Model(
        "CompoundPoisson(3, Mixture([1/2, 1/2], [Exponential(3), Exponential(7)]))", "AlwaysOn()", rate=1
    )
    assert model.check("tail(u) = (24*exp(-u) + exp(-6*u))/35")


@pytest.mark.parametrize(
    ("keys", "ask", "message"),
    [
        ({"running_cost": "sqrt(R)", "max_rate": 3}, {}, "not convex"),
        ({"running_cost": "min(R^2, 4)", "max_rate": 3}, {}, "not convex at R = 2"),
        ({"running_cost": "R^2 + sin(5*R)", "max_rate": "inf"}, {}, "not convex"),
        ({"rates": [2, 3], "running_cost": [1]}, {}, "1 costs, and rates lists 2"),
        ({"rates": [2, 3], "max_rate": 3}, {}, "takes the place of max_rate"),
        ({"rates": [0.5, 1], "capacity_cost": 0}, {}, "greater than the input rate"),
        ({"rates": [2], "capacity_cost": 0, "off": "Threshold(D)"}, {"over": "n"}, "has no parameter n"),
        ({"off": "AlwaysOn()", "setup_time": 1}, {}, "no setup_time"),
    ],
)
def test_refusals(keys, ask, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Model(**QUEUE | keys).solve(**ask)


def test_quantities_of_the_paper_say_so():
    for name in ("G", "K1", "lambda_opt"):
        with pytest.raises(sl.InputError, match="paper's problem"):
            sl.Model(**QUEUE, running_cost="R^2", max_rate=3).derive(name)
