"""The reference is held to values from elsewhere, within the error that it states for itself."""

import ast
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats
from support import reference as stored

from .reference.answers import Reference
from .reference.inputs import INPUTS
from .reference.laws import LAWS
from .reference.text import read

PAPER = {"setup_cost": 30, "capacity_cost": 1, "max_rate": 2}
MENU = {"setup_cost": 30, "rates": ["3/2", 2, 4], "running_cost": [3, 5, 20]}
CASES = [case for name in ("lattices", "optima", "control", "tails") for case in stored(name)]
# A stored value with fewer digits than this, such as 2.5, is exact.
FEWEST_ROUNDED = 9


def assert_holds(estimate, known, digits):
    """`known` is text, which may have been rounded in its last place, or a float that is right."""
    rounding = math.ulp(float(known))
    if isinstance(known, str) and len((parts := Decimal(known).as_tuple()).digits) >= FEWEST_ROUNDED:
        rounding += 10.0**parts.exponent / 2
    assert estimate.value == float(known) or abs(estimate.value - float(known)) <= estimate.error + rounding
    assert estimate.digits >= digits


def test_the_reference_imports_nothing_of_symlevy():
    imported = set()
    for path in Path(__file__).with_name("reference").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add("." * node.level + (node.module or ""))
    standard = {
        "ast",
        "collections",
        "dataclasses",
        "fractions",
        "functools",
        "itertools",
        "math",
        "operator",
    }
    assert {name.partition(".")[0] for name in imported} - standard == {"numpy", "scipy"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_stored_values(case):
    answers = Reference(case["model"] | {"parameters": case.get("over", {})})
    if "cost" in case:
        assert_holds(answers.cost(), case["cost"], 12 if answers.on_lattice else 9)
    for seen, rate in case.get("rates", {}).items():
        assert_holds(answers.rate(Fraction(seen)), rate, 11 if answers.on_lattice else 8)
    for x, tail in case.get("tail", {}).items():
        assert_holds(answers.tail(x), tail, 8)


def jobs(arrivals, law, **keys):
    return {"input": f"CompoundPoisson({arrivals}, {law})", **keys}


COINS, THREE = "Discrete({1: 0.5, 2: 0.5})", "Discrete({1: 0.5, 2: 0.3, 5: 0.2})"
UNIT_JOBS = PAPER | jobs(1, "Deterministic(1)", off="Threshold(3)", setup_time=1)
SERVER = {"observe": "count", "setup_time": "1/2", "running_cost": "10 + R^3", "idle_cost": 1, "max_rate": 4}
POLE = {"setup_cost": 30, "running_cost": "1/(4-R)", "max_rate": 4}


@pytest.mark.parametrize(
    ("keys", "question", "known"),
    [
        (
            PAPER | jobs("1/2", COINS, off="Threshold(2)", setup_time=1, setup_cost=12),
            "cost",
            "3.99094656091003",
        ),
        (PAPER | jobs("1/2", COINS, setup_time=1, setup_cost=8), "cost", "3.46944421990285"),
        (PAPER | jobs("1/4", "1 + Geometric(1/2)", off="Threshold(3)"), "cost", "5.52051933847283"),
        (UNIT_JOBS, "tail 4", "0.315490084392"),
        (UNIT_JOBS, "tail 9", "0.0141778074899"),
        (MENU | jobs("1/2", THREE, off="Threshold(3)", setup_time=1), "cost", "8.7083260222713"),
        (SERVER | jobs(1, "Exponential(1)", off="NPolicy(4)", setup_cost=20), "cost", "14.2407270020536"),
        (POLE | jobs(1, "Exponential(1)", off="NPolicy(2)"), "cost", "7.47688124629"),
        (
            MENU | jobs(1, "Exponential(1)", off="Threshold(3)", setup_time=2, idle_cost=1),
            "lst 0.3",
            "0.413921563659",
        ),
    ],
)
def test_values_that_were_once_printed_wrong(keys, question, known):
    name, *at = question.split()
    assert_holds(getattr(Reference(keys), name)(*at), known, 10)


def erlang_cdf(load, x):
    """Erlang's formula for the M/D/1 queue. Its terms alternate, so it needs many digits."""
    with mpmath.workdps(60):
        load, x = (mpmath.mpf(each.numerator) / each.denominator for each in (load, Fraction(x)))
        terms = [
            (load * (k - x)) ** k / math.factorial(k) * mpmath.exp(load * (x - k)) for k in range(int(x) + 1)
        ]
        return float((1 - load) * sum(terms)) if x >= 0 else 0.0


@pytest.mark.parametrize("x", [0, 1, Fraction(12, 5), 3, 40])
@pytest.mark.parametrize("load", [Fraction(1, 2), Fraction(19, 20)])
def test_the_plain_queue_with_unit_jobs(load, x):
    for off in ("AlwaysOn()", "FirstArrival()"):
        queue = Reference(jobs(load, "Deterministic(1)", off=off, rate=1))
        assert_holds(queue.cdf(x), erlang_cdf(load, x), 11)


@pytest.mark.parametrize("x", [1, 2, Fraction(7, 2)])
def test_n_policy_adds_an_independent_workload_to_the_plain_queue(x):
    """At one rate, with unit jobs, that workload is 0, 1 or 2 with equal chances. So 1 and 2 are atoms."""
    queue = Reference(jobs("1/2", "Deterministic(1)", off="NPolicy(3)", rate=1))
    assert_holds(queue.cdf(x), sum(erlang_cdf(Fraction(1, 2), x - k) for k in range(3)) / 3, 11)


def test_a_quantile_may_be_an_atom():
    queue = Reference(jobs("1/2", "Deterministic(1)", off="NPolicy(3)", rate=1))
    top_of_jump = sum(erlang_cdf(Fraction(1, 2), k) for k in (0, 1)) / 3
    assert_holds(queue.quantile(top_of_jump - 0.1), 1.0, 11)
    assert queue.quantile(0.1).value == 0


def test_the_plain_queue_with_exponential_jobs_and_a_drift():
    """The drift only takes 1/2 from the rate, which leaves the M/M/1 queue with a load of 1/2."""
    queue = Reference(
        {"input": "Drift(1/2) + CompoundPoisson(1, Exponential(1))", "off": "AlwaysOn()", "rate": 2.5}
    )
    assert_holds(queue.mean(), 1.0, 10)
    assert_holds(queue.lst(2), 0.6, 10)
    assert_holds(queue.tail(0), 0.5, 10)
    assert_holds(queue.tail(3), math.exp(-3 / 2) / 2, 9)
    assert_holds(queue.quantile("0.95"), 2 * math.log(10), 9)


def test_a_threshold_on_an_atom_of_jobs_that_also_have_a_density():
    """Jobs are 1 or uniform on (2, 3). After a first job of size 1 it takes a second to exceed the level."""
    law = "Mixture([1/2, 1/2], [Deterministic(1), Uniform(2, 3)])"
    assert_holds(Reference(PAPER | jobs("1/2", law, off="Threshold(1)")).EV(), 1.5 * 1.75, 9)


def test_the_first_arrival_finds_the_drift_that_came_before_it():
    """V is 2 plus an exponential variable with the mean 1/2."""
    start = Reference({"input": "Drift(1/4) + CompoundPoisson(1/2, Deterministic(2))", "rate": 2})
    assert_holds(start.EV(), 2.5, 10)
    assert_holds(start.EV2(), 2.5**2 + 0.25, 10)


@pytest.mark.parametrize("law", ["Geometric(1/2)", "Gamma(3/2, 1)"])
@pytest.mark.parametrize("observe", ["workload", "count"])
def test_the_tail_under_a_changing_rate_adds_up_to_the_transform(law, observe):
    """The two take different routes. The tail is smooth between whole numbers, as Gauss's rule needs."""
    queue = Reference(PAPER | jobs("1/2", law, off="NPolicy(2)", observe=observe, setup_time=1))
    alpha, cells = 6, 3  # What lies beyond is at most exp(-18), which is 2e-8.
    nodes, weights = np.polynomial.legendre.leggauss(12)
    points = np.add.outer(np.arange(cells), (nodes + 1) / 2)
    below = np.vectorize(lambda x: queue.cdf(x).value)(points)
    integral = alpha * np.sum(np.exp(-alpha * points) * below * weights / 2)
    # The gamma density has a square root at 0, which leaves Gauss's rule about five digits.
    assert integral == pytest.approx(queue.lst(alpha).value, rel=1e-6 if queue.on_lattice else 1e-4)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Beta(5/2, 3/2)", stats.beta(2.5, 1.5)),
        ("Density(4/(1 + x)^5)", stats.lomax(4)),
        ("1 + Erlang(3, 2)", stats.gamma(3, loc=1, scale=0.5)),
        ("InverseGaussian(2, 5)", stats.invgauss(2 / 5, scale=5)),
        ("LogNormal(-1/4, 1/2)", stats.lognorm(0.5, scale=math.exp(-0.25))),
        ("Pareto(1/2, 5/2)", stats.pareto(2.5, scale=0.5)),
        ("Triangular(1/2, 1, 3)", stats.triang(0.2, loc=0.5, scale=2.5)),
        ("2*Uniform(1/2, 2)", stats.uniform(1, 3)),
        ("Weibull(2, 3)", stats.weibull_min(2, scale=3)),
        ("Weibull(3/4, 1)", stats.weibull_min(0.75)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_law_has_the_moments_and_the_transform_that_scipy_gives(text, law):
    ours, alpha = read(text, LAWS), 1 - 3j
    assert (ours.mean, ours.second) == pytest.approx((law.mean(), law.var() + law.mean() ** 2), rel=1e-13)
    wave = law.expect(lambda x: np.exp(-alpha * x), complex_func=True, epsabs=1e-12, epsrel=1e-12, limit=200)
    assert ours.transform(alpha) == pytest.approx(wave, abs=1e-10)


@pytest.mark.parametrize(
    "texts",
    [
        ("GammaProcess(1, 2)", "LevyMeasure(exp(-2*x)/x)", "Exponent(log(1 + alpha/2))"),
        ("TemperedStable(1/2, 1/2, 1)", "LevyMeasure(exp(-x)/x^(3/2)/2)"),
        ("InverseGaussianProcess(1, 1)", "Exponent(sqrt(1 + 2*alpha) - 1)"),
    ],
    ids=lambda texts: texts[0],
)
def test_one_process_written_in_several_ways(texts):
    alphas = np.array([0.1, 1 + 3j, 0.5 - 2000j])
    first, *others = (read(text, INPUTS) for text in texts)
    for other in others:
        assert [other.rho, other.m, *other.eta(alphas)] == pytest.approx(
            [first.rho, first.m, *first.eta(alphas)], rel=1e-12
        )
