"""The factors of the array, and for each of their values a template from which a model's text is drawn.

In a template, <a|b|c> is one of a, b and c. Every exported law, input and off rule is a value: through the
templates here if it has some, and otherwise through its example.
"""

import re

from . import vocabulary

NONE = "none"


def fill(template, rng):
    return re.sub(r"<(.*?)>", lambda choices: rng.choice(choices[1].split("|")), template)


# The parameters keep each mean between about 1/2 and 4, and each variance finite. For SHAPE see models.py.
VARIED_LAWS = {
    "Beta": "Beta(<1|2|5/2>, <3/2|2|3>)",
    "Density": "Density(<2*x, 0, 1|3*x^2/8, 0, 2|x*exp(-x)|4/(1 + x)^5>)",
    "Deterministic": "Deterministic(<1|2|3>)",
    "Discrete": "Discrete({1: 1/2, <2|3>: <3/10, 5: 1/5|1/4, 4: 1/4|1/2>})",
    "Erlang": "Erlang(<2|3|4>, <1|2|3>)",
    "Exponential": "Exponential(<1/2|1|2>)",
    "Gamma": "Gamma(<1/2|3/2|5/2>, <1|2>)",
    "Geometric": "Geometric(<3/10|1/2|2/3>)",
    "InverseGaussian": "InverseGaussian(<1|2>, <1|2|5>)",
    "LogNormal": "LogNormal(<-1/4|0|1/2>, <1/2|3/4>)",
    "Mixture": "Mixture([1/3, 2/3], [<Exponential(1)|Uniform(0, 2)>, <Deterministic(2)|Erlang(2, 1)>])",
    "Pareto": "Pareto(<1/2|1>, SHAPE)",
    "PositivePoisson": "PositivePoisson(<1/2|1|5/2>)",
    "Triangular": "Triangular(<0|1/2>, 1, <2|3>)",
    "Uniform": "Uniform(<0|1/2|1>, <2|3>)",
    "Weibull": "Weibull(<3/4|3/2|2>, <1|2>)",
}
LAWS = {name: VARIED_LAWS.get(name, example) for name, example in vocabulary.LAWS.items()}
ANY_LAW = "<" + "|".join(vocabulary.LAWS.values()) + ">"

JOBS_OF_SIZE_0 = {
    "lattice with an atom at 0": "Discrete({0: <1/4, 1: 1/2|1/2, 1: 1/4>, <2|3>: 1/4})",
    "density with an atom at 0": "Mixture([1/4, 3/4], [Deterministic(0), <Exponential(1)|Uniform(0, 2)>])",
}
JOBS = LAWS | JOBS_OF_SIZE_0
JOBS |= {
    "shifted density": "<1/2|1> + <Exponential(2)|Gamma(3/2, 2)|Beta(2, 2)>",
    "scaled density": "<2|3>*<Beta(2, 5)|Weibull(2, 1/2)|Uniform(0, 1)>",
    "shifted lattice": "<1|2> + <Geometric(1/2)|PositivePoisson(1)>",
    "scaled lattice": "<1/2|3/2|2>*<Geometric(1/2)|PositivePoisson(1)>",
    "step other than 1": "Discrete({<1/2: 1/2, 3/2|3/4: 1/2, 9/4|2: 1/2, 6|2/3: 1/2, 1>: 1/2})",
    "mixture of lattices": "Mixture([1/3, 2/3], [Geometric(1/2), Deterministic(<1/2|2|3>)])",
    "whole data": "Empirical([1, 1, 2, <1|2|3>, <2|3|4>, <1|3|5>, <2|4|7>, <1|6|9>])",
    "decimal data": "Empirical([0.4, <0.7|1.1>, <1.2|1.25>, <0.9|1.6>, <2.3|2.85>, <1.5|3.1>])",
    NONE: "",
}

VARIED_PROCESSES = {
    "GammaProcess": "GammaProcess(<1|2|3>, <2|3>)",
    "InverseGaussianProcess": "InverseGaussianProcess(<1|3/2>, <1|2>)",
    "TemperedStable": "TemperedStable(<1/4|1/2>, <1/4|1/3|1/2>, <1|2>)",
    "LevyMeasure": "LevyMeasure(<exp(-2*x)/x|exp(-x)/x^(3/2)/2|(1 + x)*exp(-2*x)/x>)",
    "Exponent": "Exponent(<log(1 + alpha/2)|sqrt(1 + 2*alpha) - 1|log(1 + alpha) + alpha/(2 + alpha)>)",
}
# STREAM is a compound Poisson input of the row's jobs.
INPUTS_WITH_JOBS = {
    "CompoundPoisson": "STREAM",
    "two streams": "STREAM + CompoundPoisson(<1/8|1/4>, <Deterministic(2)|Discrete({1: 1/2, 3: 1/2})>)",
    "Drift": "Drift(<1/4|1/2>) + STREAM",
    "jobs and a process": "STREAM + <GammaProcess(1, 3)|InverseGaussianProcess(1/2, 2)>",
}
PROCESSES = {
    name: VARIED_PROCESSES.get(name, example)
    for name, example in vocabulary.INPUTS.items()
    if name not in INPUTS_WITH_JOBS
}
INPUTS = INPUTS_WITH_JOBS | PROCESSES

# The letters n, D and T are the parameters that `--over` may choose. START is a law that suits the input.
VARIED_RULES = {
    "NPolicy": {
        "fixed": "NPolicy(n)",
        "finite law": "NPolicy(Discrete({1: <1/4, 4: 3/4|1/2, 3: 1/2>}))",
        "unbounded law": "NPolicy(<Geometric(1/T)|PositivePoisson(T)>)",
    },
    "Vacations": {
        "number": "Vacations(T)",
        "fixed": "Vacations(Deterministic(T))",
        "exponential": "Vacations(Exponential(1/T))",
        "uniform": "Vacations(Uniform(<0|1/2>, T))",
        "gamma": "Vacations(Gamma(<3/2|2|3>, 2/T))",
        "discrete": "Vacations(Discrete({1: 1/2, T: 1/2}))",
        "heavy": "Vacations(<Pareto(T/2, SHAPE)|Pareto(T/2, SHAPE)|T*LogNormal(-1/2, 3/4)>)",
        "any law": f"Vacations({ANY_LAW})",
    },
    "Threshold": {"on the atoms": "Threshold(D)", "off the atoms": "Threshold(D)"},
    "Workload": {"": "Workload(START)"},
}
RULES = {
    f"{name} {variant}".strip(): template
    for name, example in vocabulary.RULES.items()
    for variant, template in VARIED_RULES.get(name, {"": example}).items()
}

SETUPS = {
    NONE: "",
    "fixed": "<1|2|3/2>",
    "exponential": "Exponential(<1|2>)",
    "continuous": "<Uniform(0, 2)|Gamma(3/2, 2)|LogNormal(0, 1/2)|Weibull(2, 1)|1/2 + Exponential(2)>",
    "sometimes 0": "<Discrete({0: 1/2, 2: 1/2})|Mixture([1/3, 2/3], [Deterministic(0), Exponential(1)])>",
    "any law": ANY_LAW,
}

# LOW, MIDDLE and HIGH are rising rates, all above rho.
_LINEAR = {"capacity_cost": "<1|1|2|1/2>", "max_rate": "<MIDDLE|HIGH|rho + 1>"}
COSTS = {
    "linear": _LINEAR,
    "linear, no max_rate": _LINEAR | {"max_rate": "inf"},
    "min_rate": _LINEAR | {"min_rate": "<LOW|rho + 1/4>"},
    "menu": {"rates": ["LOW", "MIDDLE", "HIGH"], "running_cost": ["<2|3>", "<4|5>", "<9|20>"]},
    "menu with a formula": {"rates": ["LOW", "MIDDLE", "HIGH"], "running_cost": "<1 + R^2|3*sqrt(R)>"},
    "convex": {"running_cost": "<2 + R^2|R^3/4|exp(R/2)|1/(HIGH - R)>", "max_rate": "HIGH"},
    "convex, no max_rate": {"running_cost": "<R^2|1 + R^3/4>", "capacity_cost": "<0|1>", "max_rate": "inf"},
    "idle_cost": _LINEAR | {"idle_cost": "<1/2|1|3>"},
    "constant rate": _LINEAR | {"rate": "<LOW|MIDDLE|rho + 1>"},
    "rate formula": _LINEAR | {"rate": "<min(LOW + SEEN/8, HIGH)|MIDDLE + SEEN/(8 + SEEN)>"},
}

DISTRIBUTION = ("tail", "cdf", "quantile")
COMMANDS = (
    "solve",
    "over",
    "cost",
    "rate",
    "mean",
    "lst",
    *DISTRIBUTION,
    "derive",
    "check",
    "sweep",
    "simulate",
)

FACTORS = {
    "off": tuple(RULES),
    "jobs": tuple(JOBS),
    "input": tuple(INPUTS),
    "observe": ("workload", "count"),
    "command": COMMANDS,
    "costs": tuple(COSTS),
    "setup": tuple(SETUPS),
}


def parameter_of(off):
    """The name of the parameter in this off rule's template, or None."""
    found = re.search(r"\b[nDT]\b", RULES[off])
    return found and found[0]
