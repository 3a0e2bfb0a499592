"""Judges `solve --over`: the cost is that of the chosen value, and no other value is cheaper."""

import math
from fractions import Fraction

import numpy as np

from . import judge
from .judge import Finding, Kind
from .reference.answers import Estimate

# A continuous parameter is searched in a range, because its best value may otherwise be a limit at 0.
RANGES = {"T": (Fraction(3, 2), Fraction(8)), "D": (Fraction(1, 2), Fraction(12))}
# Its rivals are this many points across the range, and its neighbours at this share to either side.
ACROSS, NEARBY = 5, Fraction(1, 50)
# The cost is flat at its minimum, so the reference places the minimum to about half the digits of the cost.
PLACE_DIGITS = 4
# Differences over this share of the parameter balance their own error against the noise of the cost.
SPACING = Fraction(1, 200)


def over(trial):
    (name,), at_start = trial.keys["parameters"], trial.optimum()
    step = {"n": 1, "D": at_start.system.flow.step if at_start.on_lattice else None, "T": None}[name]
    answer = trial.ask("solve", "--over", name if step else "{}={}:{}".format(name, *RANGES[name]))
    printed, method = answer["over"][name], answer["method"]
    chosen = Fraction(printed["exact"] or printed["value"])

    def cost_at(value):
        return trial.optimum(parameters={name: str(value)}).cost()

    cost = cost_at(chosen)
    if step:
        rivals = _on_steps(name, chosen, step)
        if at_start.on_lattice and not trial.is_listed_exception:
            yield from judge.label("the optimum", method)
    else:
        rivals = _in_range(chosen, *RANGES[name])
        flow = at_start.system.flow
        jumps_every = flow.step if name == "D" and flow.leaving < math.inf else None
        cost = yield from _judge_place(name, printed, cost_at, cost, jumps_every)
    yield from judge.number("cost", answer["cost"], method, cost)
    best, value = min(((cost_at(value), value) for value in rivals), key=lambda pair: pair[0].value)
    if best.value + best.error < cost.value - cost.error:
        detail = f"{name} = {chosen} costs {cost.value!r}, and {name} = {value} costs {best.value!r}"
        yield Finding(Kind.NOT_BEST, detail)


def _on_steps(name, chosen, step):
    """Every value up to twice the chosen one, and a few more."""
    return [step * k for k in range(1 if name == "n" else 0, 2 * math.ceil(chosen / step) + 4)]


def _in_range(chosen, low, high):
    # The shift keeps the points off the atoms, where the reference is slow.
    across = [low + (high - low) * (k + Fraction(3, 7)) / ACROSS for k in range(ACROSS)]
    return across + [
        value for value in (chosen * (1 - NEARBY), chosen * (1 + NEARBY)) if low <= value <= high
    ]


def _judge_place(name, printed, cost_at, cost, jumps_every):
    """Judge the digits of a continuous parameter, and return the least cost, allowing for their rounding.

    If the value is exact or at an end of the range, only the rivals can speak against it.
    """
    chosen = Fraction(printed["value"])
    if printed["exact"] or chosen in RANGES[name]:
        return cost
    rounding = 10.0 ** (1 - printed.get("digits", judge.ALL_DIGITS)) * float(chosen)
    if jumps_every and abs(math.remainder(chosen, jumps_every)) <= 2 * SPACING * chosen:
        yield Finding(Kind.COARSE, f"{name} = {printed['value']} is beside an atom, where the cost jumps")
        return Estimate(cost.value, cost.error + cost.value * rounding)

    wide, _ = _minimum_near(chosen, SPACING * chosen, cost_at, cost)
    narrow, curvature = _minimum_near(chosen, SPACING * chosen / 2, cost_at, cost)
    first, second = np.clip([wide.value, narrow.value], *map(float, RANGES[name])).tolist()
    place = Estimate(second, narrow.error + 2 * abs(second - first))
    yield from judge.number(name, printed, "numeric", place, PLACE_DIGITS)
    distance = min(abs(place.value - chosen) + place.error, rounding)
    return Estimate(cost.value, cost.error + curvature * distance**2)


def _minimum_near(x, h, cost_at, centre):
    """One step downhill by Newton's method, with differences of the fourth order; and the curvature."""
    costs = [cost_at(x + k * h) if k else centre for k in range(-2, 3)]
    values, noise, h = np.array([cost.value for cost in costs]), max(cost.error for cost in costs), float(h)
    slope = values @ [1, -8, 0, 8, -1] / (12 * h)
    # Where the cost is flat, the noise stands in for the curvature, and the place is then not known.
    curvature = float(max(abs(values @ [-1, 16, -30, 16, -1]) / 12, noise) / h**2)
    # The weights of the slope add up, in size, to 18/12.
    return Estimate(float(x - slope / curvature), 1.5 * noise / (h * curvature)), curvature
