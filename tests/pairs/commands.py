"""For each command, what to ask of a trial and what the answer must be. Each function yields findings."""

import math
from fractions import Fraction
from functools import partial

from . import judge, searches
from .judge import LATTICE_DIGITS, LEAST_DIGITS, RIGOROUS, Finding, Kind
from .reference.answers import Estimate
from .trial import NoAnswer

# A claim is this share away from the truth, so that the least digits that are allowed can settle it.
CLAIM_MARGIN = 1e-4
# A simulation of this many cycles finds an error of a few percent. Its intervals are asymptotic, and too
# narrow under heavy tails, so the truth may lie this many times as far out as they reach.
CYCLES, CONFIDENCE, WIDENING = 20_000, 0.9999, 2


def _listed(points):
    return ",".join(map(str, points))


def _observations(trial):
    """Values of what is seen. The workloads are sevenths, which no drawn menu has as a breakpoint."""
    if trial.keys.get("observe") == "count":
        return [trial.rng.randint(1, 3), trial.rng.randint(4, 12)]
    return [Fraction(7 * trial.rng.randint(low, high) + 2, 7) for low, high in [(0, 2), (3, 12)]]


def _levels(trial):
    """Levels under and above the mean workload. On a lattice, the first and the last are atoms."""
    reference = trial.reference
    mean = reference.mean().value
    step = reference.system.flow.step if reference.on_lattice else Fraction(1, 2)
    low, high = (step * math.ceil(trial.rng.uniform(*span) * mean / step) for span in [(0.2, 1), (1, 2)])
    if reference.on_lattice:
        return [low, low + step * Fraction(2, 5), high]
    # These stay clear of the ends of the densities and of the thresholds, where the reference is slower.
    return [0, low - step / 3, high - step / 3]


def _constants(reference):
    return ["rho", "mu", "EV", "EV2"] if reference.system.rule else ["rho", "mu"]


def solve(trial):
    best, points = trial.optimum(), _observations(trial)
    answer = trial.ask("solve", "--at", _listed(points))
    method = answer["method"]
    if best.on_lattice and not trial.is_listed_exception:
        yield from judge.label("the optimum", method)
    yield from judge.number("cost", answer["cost"], method, best.cost())
    for point, rate in zip(points, answer["rates"], strict=True):
        yield from judge.number(f"rate at {point}", rate, method, best.rate(point))
    for name in _constants(best):
        yield from judge.number(name, answer["constants"][name], method, getattr(best, name)())
    mean, h = best.mean(), best.system.h
    holding = Estimate(h * mean.value, h * mean.error)
    yield from judge.number("holding cost", answer["split"]["holding"], method, holding)


def evaluate(name, points_of, trial):
    reference, points = trial.reference, points_of and points_of(trial)
    answer = trial.ask("eval", name, *(["--at", _listed(points)] if points else []))
    method, truth = answer["method"], getattr(reference, name)
    if (
        reference.on_lattice
        and name in ("cost", "rate")
        and "rate" not in trial.keys
        and not trial.is_listed_exception
    ):
        yield from judge.label(name, method)
    is_listed = reference.on_lattice and not trial.is_listed_exception
    least = LATTICE_DIGITS if is_listed and name in ("tail", "cdf", "quantile") else LEAST_DIGITS
    if not points:
        yield from judge.number(name, answer["values"][0], method, truth(), least)
        return
    for point, printed in zip(points, answer["values"], strict=True):
        yield from judge.number(f"{name} at {point}", printed, method, truth(point), least)


def derive(trial):
    """Each formula is evaluated, and held against the reference."""
    reference = trial.reference
    for name, formula in trial.ask("derive", *_constants(reference), "cost").items():
        value = judge.evaluated(formula["expr"])
        if value.is_finite():
            printed = {"value": f"{value:.{judge.ALL_DIGITS}g}"}
            method = formula["method"]
        else:  # The formula names a number that has no closed form, so `eval` must give it.
            answer = trial.ask("eval", name)
            printed, method = answer["values"][0], answer["method"]
        yield from judge.number(name, printed, method, getattr(reference, name)())
        if (
            reference.on_lattice
            and name == "cost"
            and "rate" not in trial.keys
            and not trial.is_listed_exception
        ):
            yield from judge.label(name, formula["method"])


def check(trial):
    """One claim is just true, and one just false. Only a rigorous cost must, or may, settle them."""
    cost = trial.reference.cost()
    yield from judge.coarseness("cost", cost, LEAST_DIGITS)
    method = trial.ask("eval", "cost")["method"]
    for sign, settled, unsettled in [
        (-1, "proved", ("supported", "undecided")),
        (1, "refuted", ("undecided",)),
    ]:
        claim = f"cost > {cost.value * (1 + sign * CLAIM_MARGIN):.8f}"
        verdict = trial.ask("check", claim)["verdict"]
        if verdict not in ((settled,) if method in RIGOROUS else unsettled):
            yield Finding(
                Kind.VERDICT, f"{claim} is {verdict}, where the cost is {method} and {cost.value!r}"
            )


def _float(name, value, truth):
    """A float states no error, so it is held to the least digits."""
    yield from judge.coarseness(name, truth, LEAST_DIGITS)
    if value is None or not abs(value - truth.value) <= truth.error + abs(truth.value) * 10.0**-LEAST_DIGITS:
        yield Finding(Kind.DIGIT, f"{name} is given as {value}, and is {truth.value!r} ± {truth.error:.1e}")


def sweep(trial):
    rows = trial.ask("sweep", "holding_cost=1:3:2")["rows"]
    for h, row in zip((1, 3), rows, strict=True):
        yield from _float(f"cost at h = {h}", row["cost"], trial.optimum(holding_cost=h).cost())


def simulate(trial):
    reference, level = trial.reference, _levels(trial)[1]
    truths = {
        "cost": reference.cost(),
        "mean": reference.mean(),
        "lst": reference.lst(1),
        "tail": reference.tail(level),
    }
    options = ["--cycles", CYCLES, "--confidence", CONFIDENCE, "--seed", trial.rng.randrange(10**6)]
    answer = trial.ask("simulate", *options, "--at", level, "--alpha", 1)
    estimates = {each["name"]: each for each in answer["estimates"]}
    for name, truth in truths.items():
        each = estimates[name]
        yield from _float(f"derived {name}", each["derived"], truth)
        if each["low"] is None:  # The estimate has an infinite variance, and so no interval.
            continue
        if abs(each["estimate"] - truth.value) > WIDENING * (each["high"] - each["low"]) / 2 + truth.error:
            yield Finding(
                Kind.SIMULATION, f"{name} is {truth.value!r}, not in {each['low']} to {each['high']}"
            )


COMMANDS = {
    "solve": solve,
    "over": searches.over,
    "cost": partial(evaluate, "cost", None),
    "mean": partial(evaluate, "mean", None),
    "rate": partial(evaluate, "rate", _observations),
    "lst": partial(evaluate, "lst", lambda trial: [Fraction(3, 10), trial.rng.randint(1, 5)]),
    "tail": partial(evaluate, "tail", _levels),
    "cdf": partial(evaluate, "cdf", _levels),
    "quantile": partial(
        evaluate, "quantile", lambda trial: [Fraction(trial.rng.randint(51, 69), 71), "19/20"]
    ),
    "derive": derive,
    "check": check,
    "sweep": sweep,
    "simulate": simulate,
}


def findings_of(trial):
    findings = []
    try:
        for finding in COMMANDS[trial.row["command"]](trial):
            findings.append(finding)
    except NoAnswer as failure:
        findings.append(failure.args[0])
    return findings
