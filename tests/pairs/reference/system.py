"""The keys of a model file, as the objects of the reference."""

from functools import cached_property

import numpy as np

from .inputs import INPUTS
from .laws import LAWS, as_law
from .rules import RULES, after_setup
from .speeds import Convex, Linear, Menu
from .text import UnknownName, formula, read

CONSTRUCTORS = LAWS | INPUTS | RULES
DEFAULTS = {
    "input": None,
    "off": "FirstArrival()",
    "observe": "workload",
    "setup_time": None,
    "setup_cost": 0,
    "holding_cost": 1,
    "capacity_cost": 0,
    "idle_cost": 0,
    "running_cost": None,
    "max_rate": "inf",
    "min_rate": None,
    "rates": None,
    "rate": "optimal",
    "parameters": {},
    "title": "",
}


class System:
    """`constructors` adds to the names that the reference knows."""

    def __init__(self, keys, constructors=()):
        for key in keys.keys() - DEFAULTS.keys():
            raise UnknownName(key)
        self.keys = keys = DEFAULTS | keys
        self.names = CONSTRUCTORS | dict(constructors) | {"inf": np.inf}
        self.names |= {name: read(value, {}) for name, value in keys["parameters"].items()}
        self.flow, self.rule = read(keys["input"], self.names), read(keys["off"], self.names)
        self.setup = keys["setup_time"] and as_law(read(keys["setup_time"], self.names))
        self.sees_count = keys["observe"] == "count"
        self.K, self.h, self.d, self.idle = (
            self.number(keys[key]) for key in ("setup_cost", "holding_cost", "capacity_cost", "idle_cost")
        )

    def number(self, text):
        return float(read(text, self.names | {"rho": self.flow.rho}))

    def start(self, flow, modes):
        """The law of what this input has brought when the output starts."""
        start = self.rule(flow, modes)
        return after_setup(start, flow, self.setup) if self.setup else start

    @cached_property
    def given_speed(self):
        """The key `rate` as a function from what is seen to u, or None if the policy is the optimal one."""
        if self.keys["rate"] == "optimal":
            return None
        rate = formula(self.keys["rate"], "n" if self.sees_count else "v", rho=self.flow.rho)
        return lambda seen: 1 / (rate(seen) - self.flow.rho)

    @cached_property
    def speeds(self):
        keys, rho, hm = self.keys, self.flow.rho, self.h * self.flow.m
        if keys["rates"]:
            rates = np.array([self.number(rate) for rate in keys["rates"]])
            return Menu(rho, hm, rates, self._menu_costs(rates) + self.d * rates)
        least = 1 / (self.number(keys["max_rate"]) - rho)
        most = 1 / (self.number(keys["min_rate"]) - rho) if keys["min_rate"] else np.inf
        if keys["running_cost"] is None:
            return Linear(rho, hm, self.d, least, most)
        cost = formula(keys["running_cost"], "R", rho=rho)
        return Convex(rho, hm, lambda rate: cost(rate) + self.d * rate, least, most)

    def _menu_costs(self, rates):
        costs = self.keys["running_cost"] or 0
        if isinstance(costs, list):
            return np.array([self.number(cost) for cost in costs])
        return formula(costs, "R", rho=self.flow.rho)(rates)
