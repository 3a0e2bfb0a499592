"""Models and independent routes that several test modules use."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import symlevy as sl

ROOT = Path(__file__).parents[1]
COSTS = {"setup_cost": 12, "holding_cost": 1, "capacity_cost": 1, "max_rate": "rho + 1"}


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def queue(jobs, **settings):
    return sl.Model(**{"input": f"CompoundPoisson(1/2, {jobs})", **COSTS, **settings})


def value(model, name, *at):
    return float(model.derive(name).numpy()(*at))


def minimised_directly(values, probabilities, arrivals, K, h, d, r, r_min=None):
    """The least cost per unit of time under FirstArrival, by a search over one rate for each job size."""
    v, p = np.array(values, float), np.array(probabilities, float)
    rho, m = arrivals * p @ v, arrivals * p @ v**2 / 2

    def cost(u):
        cycle = K + p @ (d * v * (1 + rho * u) + h * (v * v * u / 2 + m * v * u * u))
        return cycle / (1 / arrivals + p @ (v * u))

    bounds = [(1 / (r - rho), r_min and 1 / (r_min - rho))] * len(v)
    best = minimize(
        cost, np.full(len(v), bounds[0][0]), bounds=bounds, method="SLSQP", options={"ftol": 1e-15}
    )
    return best.fun
