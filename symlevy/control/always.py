"""The best rate of a store that is never switched off. It minimises c(R) + hm/(R − ρ)."""

from functools import cached_property

import sympy as sp

from symlevy.control.convex.choice import Choice
from symlevy.control.convex.solver import one_rate
from symlevy.control.menu.solver import cheapest, dropped
from symlevy.control.optimum import Optimum
from symlevy.control.policy import Policy
from symlevy.core.signs import decide, surely
from symlevy.core.special import has_infinity, sqrt
from symlevy.core.symbols import lacking
from symlevy.core.tidy import neat, surd
from symlevy.errors import InputError
from symlevy.syntax.build import cases


class Always(Optimum):
    def at_constant(self, rate: sp.Expr) -> sp.Expr:
        t = self.problem.theory
        if rate is sp.oo:
            return t.static if t.d == 0 and not self.problem.curved else sp.oo
        running = self.problem.cost_at(rate)
        if running.has(sp.zoo, sp.nan) or has_infinity(running):  # it has a pole there
            return sp.oo
        return surd(running + t.h * t.m / (rate - t.rho))

    def _affine(self) -> tuple[sp.Expr, sp.Expr]:
        t, least = self.problem.theory, self.problem.r_min
        if surely(t.d, "<="):
            if t.r is sp.oo and t.d != 0:
                raise InputError("running_cost falls without end as the rate grows. Give a finite max_rate.")
            return t.r, self.at_constant(t.r)
        free = t.rho + sqrt(neat(t.h * t.m / t.d))
        limits = [
            (end, decide(free, sign, end))
            for end, sign in ((t.r, ">="), (least, "<="))
            if end not in (None, sp.oo)
        ]
        inside = surd(t.static + t.d * t.rho + 2 * sqrt(neat(t.h * t.m * t.d)))
        return cases([*limits, (free, sp.true)]), cases(
            [*((self.at_constant(end), test) for end, test in limits), (inside, sp.true)]
        )

    @cached_property
    def _best(self) -> tuple[sp.Expr, sp.Expr]:
        problem, t = self.problem, self.problem.theory
        if has_infinity(t.mu):
            raise InputError(
                "The jumps have infinite variance, so the mean workload is infinite at every rate, "
                "and none is best. Give one, as in rate = 2, and ask for tail, quantile or lst."
            )
        if not (problem.curved or problem.costs.rates):
            return self._affine()
        options = [(rate, self.at_constant(rate)) for rate in problem.usable]
        if problem.symbols and len(options) != 1:
            raise lacking(problem.symbols)
        return (
            cheapest(options)
            if options
            else one_rate(Choice(problem), t.h, sp.S.Zero, sp.S.Zero, sp.S.One, sp.S.Zero)
        )

    @cached_property
    def policy(self) -> Policy:
        return Policy(self.problem.system, self._best[0])

    @property
    def cost(self) -> sp.Expr:
        return self._best[1]

    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        return self._best

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self._best[0], self._best[0]

    @property
    def notes(self) -> list[str]:
        return dropped(self.problem)

    @cached_property
    def split(self) -> dict[str, sp.Expr]:
        problem, t, rate = self.problem, self.problem.theory, self._best[0]
        capacity = sp.S.Zero if problem.costs.d == 0 else surd(problem.costs.d * rate)
        parts = {"setup": sp.S.Zero, "holding": surd(t.h * t.m * self.policy.u), "capacity": capacity}
        return parts | ({} if problem.costs.running is None else {"running": surd(problem.running_at(rate))})
