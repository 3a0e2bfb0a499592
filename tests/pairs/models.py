"""Draws the keys of a model file for a row of the array."""

import json
import math
import random
import re
from fractions import Fraction

from . import factors
from .allowed import first_job_is_known
from .factors import NONE, fill
from .reference.answers import Reference
from .reference.system import System
from .reference.text import UnknownName
from .vocabulary import stand_ins


def reference_for(keys):
    return Reference(keys, stand_ins(keys))


def _flow(input_text):
    return reference_for({"input": input_text}).system.flow


def _input(row, jobs, rng):
    """Jobs arrive at a round rate that brings about half a unit to one unit of work in a unit of time."""
    template = fill(factors.INPUTS[row["input"]], rng)
    if row["jobs"] == NONE:
        return template
    rate = rng.uniform(0.5, 1.1) / _flow(f"CompoundPoisson(1, {jobs})").rho
    return template.replace("STREAM", f"CompoundPoisson({Fraction(max(1, round(8 * rate)), 8)}, {jobs})")


def _level(row, flow, rng):
    """A threshold. Without atoms the step is 1/2, as each end of a drawn density is a multiple of that."""
    step = flow.step or Fraction(1, 2)
    on_atom = step * math.ceil(rng.uniform(1, 5) / step)
    return on_atom if row["off"].endswith("on the atoms") else on_atom + step / 3


def _start(row, jobs, flow):
    """A law for `Workload`. The two large ones keep EZ above 0 for every drawn input."""
    if first_job_is_known(row["jobs"], row["input"]):
        return jobs
    return "Discrete({6: 1/2, 12: 1/2})" if flow.discrete else "Gamma(4, 1/2)"


def _off(row, jobs, flow, rng):
    """The rule's parameter keeps its name only if it is to be searched over."""
    rule = fill(factors.RULES[row["off"]], rng).replace("START", _start(row, jobs, flow))
    rule = rule.replace("SHAPE", _pareto_shape(row, rng))
    name = factors.parameter_of(row["off"])
    if name is None:
        return {"off": rule}
    value = {"n": rng.randint(2, 5), "T": rng.randint(2, 4), "D": _level(row, flow, rng)}[name]
    if row["command"] == "over":
        return {"off": rule, "parameters": {name: str(value)}}
    return {"off": re.sub(rf"\b{name}\b", str(value), rule)}


def _costs(row, flow, rng):
    low = Fraction(math.ceil(4 * flow.rho + 1), 4)  # the first quarter that is at least 1/4 above rho
    words = {
        "LOW": low,
        "MIDDLE": low + 1,
        "HIGH": low + 3,
        "SEEN": "n" if row["observe"] == "count" else "v",
    }

    def drawn(template):
        if isinstance(template, list):
            return [drawn(item) for item in template]
        return re.sub("|".join(words), lambda word: str(words[word[0]]), fill(template, rng))

    # A small setup cost makes the maximal rate best, and a large one moves the optimum past many atoms.
    shared = {"setup_cost": str(round(2 * 40 ** rng.random())), "holding_cost": "<1|1|2|1/2>"}
    return {key: drawn(template) for key, template in (shared | factors.COSTS[row["costs"]]).items()}


def _pareto_shape(row, rng):
    """The heaviest tails are kept from what cannot be judged under them.

    A simulation's intervals need a fourth moment. And where the rate goes on changing far out, the reference
    cannot leave the tail of V to its moments.
    """
    lighter = row["command"] == "simulate" or row["costs"].startswith(("convex", "rate formula"))
    return "11/2" if lighter else rng.choice(["5/2", "3", "7/2", "9/2"])


def lattice_jobs():
    """The kinds of jobs that lie on a lattice, as the reference finds them."""
    drawn = {
        name: fill(law, random.Random(0)).replace("SHAPE", "3") for name, law in factors.JOBS.items() if law
    }
    return tuple(name for name, law in drawn.items() if _is_discrete(law))


def _is_discrete(law):
    try:
        return System({"input": f"CompoundPoisson(1, {law})"}).flow.discrete
    except UnknownName:  # A law that the reference has not been taught joins as one with a density.
        return False


def draw(row, rng):
    jobs = fill(factors.JOBS[row["jobs"]], rng).replace("SHAPE", _pareto_shape(row, rng))
    keys = {"input": _input(row, jobs, rng), "observe": row["observe"]}
    flow = _flow(keys["input"])
    if row["setup"] != NONE:
        keys["setup_time"] = fill(factors.SETUPS[row["setup"]], rng)
    return keys | _off(row, jobs, flow, rng) | _costs(row, flow, rng)


def as_toml(keys):
    """JSON's strings and lists of strings are TOML's too."""

    def lines(table):
        return [f"{key} = {json.dumps(value)}\n" for key, value in table.items() if key != "parameters"]

    parameters = ["[parameters]\n", *lines(keys["parameters"])] if "parameters" in keys else []
    return "".join(lines(keys) + parameters)
