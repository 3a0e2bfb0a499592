"""What a solver gives for a problem. Nothing above this knows which solver ran."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn, Protocol

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.control.problem import Problem
from symlevy.core.calculus import right_derivative
from symlevy.core.signs import surely
from symlevy.core.special import computed, has_infinity, method_of, weakest
from symlevy.core.symbols import RATE, lacking
from symlevy.core.tidy import collect, neat, surd

METHOD_MEANINGS = {
    "exact": "a closed form or an algebraic number",
    "certified": "every digit comes from a rigorous enclosure",
    "numeric": "an estimate; only the digits that its error supports are shown",
}
ALTERNATIVES = {
    "constant": "the best constant rate",
    "maximum": "always the maximum",
    "earliest": "the earliest switch-on",
    "always_on": "never switching off",
    "stated": "the stated off rule",
}
COST_MEANING = "the least cost: the g at which the best policy's cycle costs g times its length"


class Floating(Protocol):
    estimate: bool  # whether the equation that it solves is itself a numerical estimate

    def __call__(self, args: Sequence[Any]) -> tuple[Any, Any, Any]:
        """λ_opt or nan, the least cost, and an estimate of the relative error."""


class Optimum(ABC):
    """The best policy and its cost, as expressions. A solver is a subclass, and works when it is asked."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    @abstractmethod
    def policy(self) -> Policy: ...

    @property
    @abstractmethod
    def cost(self) -> sp.Expr:
        """The least long-run cost per unit of time."""

    @abstractmethod
    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        """The best rate that does not depend on what is seen, and its cost."""

    @property
    def lam(self) -> sp.Expr | None:
        """The paper's λ_opt, if this is the paper's problem."""
        return None

    @property
    def method(self) -> str:
        """The weakest method of the result, and of the constants by whose comparison it was chosen."""
        return weakest([self.problem.method, method_of(self.cost), method_of(self.lam or sp.S.Zero)])

    @property
    def notes(self) -> list[str]:
        """What a user should know of the result."""
        return []

    def grid(self, names: Sequence[sp.Symbol]) -> Floating | None:
        """The optimum on arrays of values for these symbols, if the solver has a way in floats."""
        return None

    def placeholder(self) -> sp.Expr:
        """The least cost as a function of the symbols.

        It gets a value when the model is solved with numbers.
        """
        names = sorted(self.problem.symbols, key=sp.default_sort_key)

        def ball(*_: object) -> NoReturn:
            raise lacking(names)

        closed = (
            all(method_of(chain.pieces[-1]) != "numeric" for chain in self.problem.system.seen.truncated(1))
            if self.problem.system.off.switches
            else True
        )
        return computed("C_opt", "certified" if closed else "numeric", COST_MEANING, ball, shown=0)(*names)

    def seen_at(self) -> sp.Expr:
        """v(R): what is seen where the best rate is RATE, inside its limits."""
        t, c = self.problem.theory, self.problem.cost_at(RATE)
        y = c - (RATE - t.rho) * right_derivative(c, RATE, 1, "running_cost")
        y = collect(y, RATE) if not y.has(sp.Piecewise) else y
        scale = 2 / (t.h * self.problem.system.unit)
        return (
            scale * (self.cost - y)
            - neat(2 * t.h * t.m * scale) / (RATE - t.rho)
            - t.hidden / self.problem.system.unit
        )

    @property
    def on_time(self) -> sp.Expr:
        return self.policy.mean(1, 1)

    @cached_property
    def split(self) -> dict[str, sp.Expr]:
        """The parts of the cost. "running" and "idle" are among them if the model has such costs."""
        problem, t, on_time = self.problem, self.problem.theory, self.on_time
        cycle, costs = t.Etau + on_time, problem.costs
        setup, capacity = surd(t.K / cycle), costs.d * t.rho  # all work is served once, whatever the rate
        idle = t.idle and surd(t.idle * t.Etau / cycle)
        if problem.curved:
            holding = surd(
                t.h * (t.Etau * t.EZ + self.policy.mean(2, 1) / 2 + t.m * self.policy.mean(1, 2)) / cycle
            )
            running = surd(self.cost - setup - capacity - idle - holding)
        else:
            running = surd(t.static * on_time / cycle + (t.d - costs.d) * t.rho)
            never_held = t.slowness == 0 and surely(on_time + t.EZ, "==")
            holding = sp.S.Zero if never_held else surd(self.cost - setup - capacity - idle - running)
        more = {"running": (running, costs.running), "idle": (idle, costs.idle)}
        parts = {"setup": setup, "holding": holding, "capacity": capacity}
        return parts | {name: part for name, (part, given) in more.items() if given is not None}

    def at_constant(self, rate: sp.Expr) -> sp.Expr:
        """The cost of one rate, whatever is seen."""
        problem, t = self.problem, self.problem.theory
        u = sp.S.Zero if rate is sp.oo else 1 / (rate - t.rho)
        extra = problem.running_at(rate) * t.EV * u if problem.curved else sp.S.Zero
        if extra.has(sp.zoo, sp.nan) or has_infinity(extra):  # the running cost has a pole there
            return sp.oo
        return surd(neat((t.cycle_cost(t.EV * u, t.EV2 * u, t.EV * u**2) + extra) / (t.Etau + t.EV * u)))

    @cached_property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """The rate, cost and saving against the best "constant" rate, and against always the "maximum"."""
        r, (first, last) = self.problem.theory.r, self.ends
        options = {
            "constant": (first, self.cost) if first == last else self.best_constant(),
            "maximum": (r, self.at_constant(r)),
        }
        return {
            name: {
                "rate": rate,
                "cost": cost,
                "saving": sp.S.Zero if first == last == rate else cost - self.cost,
            }
            for name, (rate, cost) in options.items()
        }

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest rate in use. The best rate never falls as v rises."""
        law = self.problem.system.observed
        return self.policy.at(law.low), self.problem.theory.r if law.high is sp.oo else self.policy.at(
            law.high
        )
