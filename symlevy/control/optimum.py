"""What a solver gives for a problem. Nothing above this knows which solver ran."""

from abc import ABC, abstractmethod
from functools import cached_property

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.control.problem import Problem
from symlevy.core.signs import sign
from symlevy.core.special import method_of
from symlevy.core.tidy import neat, surd

METHODS = ("numeric", "certified", "exact")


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
        methods = {method_of(each) for each in (self.cost, self.lam or sp.S.Zero, self.problem.theory.H0)}
        return next(each for each in METHODS if each in methods)

    @property
    def on_time(self) -> sp.Expr:
        return self.policy.mean(1, 1)

    @cached_property
    def split(self) -> dict[str, sp.Expr]:
        """The parts of the cost."""
        t, on_time = self.problem.theory, self.on_time
        setup = surd(t.K / (t.Etau + on_time))
        capacity = t.d * t.rho  # all work is served once, whatever the rate
        never_held = t.slowness == 0 and sign(on_time + t.EZ) == 0
        holding = sp.S.Zero if never_held else surd(self.cost - setup - capacity)
        return {"setup": setup, "holding": holding, "capacity": capacity}

    @cached_property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """The rate, cost and saving against the best "constant" rate, and against always the "maximum"."""
        t, law = self.problem.theory, self.problem.system.observed
        # The best rate never falls as v rises, so its ends tell whether it is constant.
        first, last = self.policy.at(law.low), t.r if law.high is sp.oo else self.policy.at(law.high)
        options = {
            "constant": (*self.best_constant(), first == last),
            "maximum": (t.r, neat(t.K1 / t.K3), first == t.r),
        }
        return {
            name: {"rate": rate, "cost": cost, "saving": sp.S.Zero if same else cost - self.cost}
            for name, (rate, cost, same) in options.items()
        }
