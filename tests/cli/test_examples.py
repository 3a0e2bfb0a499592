"""Each command on each shipped example, held against the reference of tests/pairs or another command."""

import random
import re
import tomllib
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from pairs.commands import findings_of
from pairs.models import reference_for
from pairs.trial import Trial, run_symlevy

from symlevy.spec.modelfile import example_names

# This example has no numbers. These make it the `exponential` one.
SYMBOLIC, ITS_NUMBERS = "symbolic", {"nu": 1, "theta": 1, "K": 200, "h": 1, "d": 1, "r": 2}
NUMERIC = [name for name in example_names() if name != SYMBOLIC]
# The examples whose off rule has a number that can be made a parameter. Two more have one already.
WITH_A_PARAMETER = {
    "count": {"off": "Vacations(Exponential(1/T))", "parameters": {"T": 2}},
    "dam": {"off": "Vacations(Deterministic(T))", "parameters": {"T": 2}},
    "threshold": {"off": "Threshold(D)", "parameters": {"D": 3}},
    "release": {},
    "server": {},
}


def keys_of(name):
    return tomllib.loads(run_symlevy(["examples", name])[1])


def assert_right(name, command, **changes):
    trial = Trial({"example": name, "command": command}, keys_of(name) | changes, random.Random(0))
    if findings := findings_of(trial):
        pytest.fail(trial.describe(findings), pytrace=False)


@pytest.mark.parametrize("command", ["solve", "derive", "lst", "quantile", "check", "sweep", "simulate"])
@pytest.mark.parametrize("name", NUMERIC)
def test_a_command_agrees_with_the_reference(name, command):
    """lst and quantile are asked of `eval`. `simulate` also gives the derived cost, mean and tail."""
    assert_right(name, command)


@pytest.mark.parametrize("name", WITH_A_PARAMETER)
def test_the_best_parameter_of_the_off_rule(name):
    assert_right(name, "over", **WITH_A_PARAMETER[name])


@pytest.mark.parametrize(
    ("name", "breakpoints"),
    [
        ("count", [Fraction(n, 4) for n in (1, 2, 3)]),  # n jobs have the mean work n/2
        ("dam", []),
        ("discrete", [Fraction(1, 2), 1, Fraction(5, 2)]),
        ("exponential", []),
        ("symbolic", []),
        ("threshold", [Fraction(3, 2)]),
        ("uniform", [Fraction(1, 2)]),
    ],
)
def test_g_breaks_at_half_of_each_atom_and_each_end_of_what_is_seen(as_json, name, breakpoints):
    found = as_json("smooth", name, "--limit", 3)["breakpoints"]
    assert [Fraction(each["at"]) for each in found] == breakpoints


@pytest.mark.parametrize("name", ["release", "server"])
def test_a_menu_or_a_curved_cost_has_no_g(run, name):
    status, out, err = run("smooth", name)
    assert (status, out) == (2, "")
    assert "the paper's problem alone" in err


@pytest.mark.parametrize("name", NUMERIC)
def test_the_plot_of_the_rate_draws_the_optimal_policy(run, name, tmp_path, monkeypatch):
    figures, save = [], Figure.savefig

    def save_and_keep(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", save_and_keep)
    assert run("plot", name, "rate", "-o", tmp_path / "rate.png")[0] == 0
    assert (tmp_path / "rate.png").read_bytes().startswith(b"\x89PNG")
    curve = max((line.get_xydata() for line in figures[0].axes[0].lines), key=len)
    reference, some_points = reference_for(keys_of(name)), curve[np.linspace(0, len(curve) - 1, 5, dtype=int)]
    for seen, rate in some_points:
        assert rate == pytest.approx(reference.rate(seen).value)


@pytest.mark.parametrize("name", ["count", "discrete", "uniform"])
def test_the_report_opens_with_the_least_cost(as_json, name, tmp_path):
    """tests/output/test_report.py verifies the report of every example. These three are quick to write."""
    as_json("report", name, "-o", tmp_path / "report.tex")
    answer = (tmp_path / "report.tex").read_text("utf-8").split(r"\section")[1]
    cost = reference_for(keys_of(name)).cost()
    # Three decimals or more cannot match by chance.
    shown = re.findall(r"(\d+\.(\d{3,}))", answer)
    assert any(
        abs(float(number) - cost.value) <= 10.0 ** -len(decimals) + cost.error for number, decimals in shown
    )


@pytest.mark.parametrize("arguments", ["solve", "eval cost", "sweep K=1:2:2", "simulate", "plot G -o G.png"])
def test_a_command_that_needs_numbers_names_the_symbols(run, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, *options = arguments.split()
    status, out, err = run(command, SYMBOLIC, *options)
    assert (status, out) == (2, "")
    assert {"nu", "theta"} <= set(re.findall(r"\w+", err))


def test_the_symbolic_g_is_least_at_the_least_cost(as_json):
    """The least cost is K2 + h lambda, and K2 is 3 for these numbers."""
    cost = reference_for(keys_of("exponential")).cost().value
    formula = as_json("derive", SYMBOLIC, "G")["G"]["expr"]
    value = sp.sympify(re.sub(r"\blambda\b", "lam", formula), ITS_NUMBERS | {"lam": cost - 3})
    assert float(value) == pytest.approx(cost, rel=1e-10)


@pytest.mark.parametrize(("claim", "status"), [("EV2 = 2/theta^2", 0), ("EV2 = 1/theta^2", 1)])
def test_a_claim_about_the_symbolic_example(as_json, claim, status):
    assert as_json("check", SYMBOLIC, claim, status=status)["verdict"] == ["proved", "refuted"][status]
