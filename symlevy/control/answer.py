"""What `solve` reports of an optimum: confirmed from its cycle, and with each figure labelled."""

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symlevy.control.cycle import confirm
from symlevy.control.optimum import Optimum
from symlevy.control.solvers import solver_for
from symlevy.core.digits import decimal_or_bound
from symlevy.core.signs import surely
from symlevy.core.special import method_of, resting_on
from symlevy.errors import InputError

Figure = Callable[[Optimum], sp.Expr]
_NOTE_DIGITS = 6


class Answer:
    """A figure that depends on the optimum is never labelled more exact than the optimum itself."""

    def __init__(self, optimum: Optimum) -> None:
        confirm(optimum)
        self.optimum, self.problem, self.policy = optimum, optimum.problem, optimum.policy

    @cached_property
    def method(self) -> str:
        return self.optimum.method

    def varying(self, figure: Figure) -> sp.Expr:
        """A figure of the model that may depend on a parameter that was chosen."""
        return figure(self.optimum)

    def _reported(self, figure: Figure) -> sp.Expr:
        return resting_on(self.method, self.varying(figure))

    @cached_property
    def cost(self) -> sp.Expr:
        return self._reported(lambda best: best.cost)

    @cached_property
    def lam(self) -> sp.Expr | None:
        return None if self.optimum.lam is None else self._reported(lambda best: best.lam)

    def rate(self, seen: sp.Expr) -> sp.Expr:
        return self._reported(lambda best: best.policy.at(seen))

    def _part(self, name: str) -> sp.Expr:
        # All work is served once, so the capacity cost of a store that switches is the same under any policy.
        if name == "capacity" and self.problem.system.off.switches:
            return self.optimum.split[name]
        return self._reported(lambda best: best.split[name])

    @cached_property
    def split(self) -> dict[str, sp.Expr]:
        return {name: self._part(name) for name in self.optimum.split}

    def _against(self, name: str, key: str) -> sp.Expr:
        def figure(best: Optimum) -> sp.Expr:
            return best.alternatives[name][key]

        if key == "saving":
            return self._reported(figure)
        # The best constant rate was chosen by comparing the same constants that make up its cost.
        chosen = method_of(self.optimum.alternatives[name]["cost"]) if name == "constant" else "exact"
        return resting_on(chosen, self.varying(figure))

    @cached_property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        rows = self.optimum.alternatives.items()
        return {name: {key: self._against(name, key) for key in row} for name, row in rows}

    @cached_property
    def over(self) -> dict[str, sp.Expr]:
        """The best value of the off rule's parameter, if that was chosen too."""
        return {}

    @property
    def attained(self) -> bool:
        """Whether the cost is reached, and is not only a limit at an open end of the parameter's range."""
        return True

    @property
    def ties(self) -> list[sp.Expr]:
        """The other values of the parameter whose cost is the same, or cannot be told from it."""
        return []

    @cached_property
    def always_on(self) -> Optimum | None:
        """The optimum of a store that is never switched off, unless it has none."""
        if (problem := self.problem.always_on()) is None:
            return None
        best = solver_for(problem)
        try:
            _ = best.cost
        except InputError:  # as where a running cost falls without end
            return None
        return best

    @property
    def notes(self) -> list[str]:
        """What a user should know of the result."""
        other = self.always_on
        if other is None or not surely(other.cost, "<", self.cost):
            return self.optimum.notes
        cost, rate = (decimal_or_bound(each, _NOTE_DIGITS).text for each in (other.cost, other.policy.rate))
        note = (
            f'Never switching off is cheaper: with off = "AlwaysOn()" the cost is {cost}, at the rate {rate}.'
        )
        return [*self.optimum.notes, note]
