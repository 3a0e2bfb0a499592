"""The workload of a store that is always on, by Pollaczek and Khinchine's formula."""

from functools import cache, cached_property

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.control.problem import Problem
from symlevy.core import series
from symlevy.core.enclosures import to_float
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat, surd
from symlevy.errors import InputError
from symlevy.laws.base import finite_or_not
from symlevy.workload.steady import Steady, tidied


class Plain(Steady):
    def __init__(self, problem: Problem, policy: Policy) -> None:
        if policy.rate is sp.oo:
            raise InputError(
                "At an infinite rate the store is always empty. Give a finite rate, or max_rate."
            )
        self.problem, self.theory, self.policy, self.system = problem, problem.theory, policy, policy.system
        self.conditions, self.cycle, self.moment = [], sp.S.One, cache(self._moment)

    @cached_property
    def lst(self) -> sp.Expr:
        rate = self.policy.rate
        return tidied(neat(rate - self.theory.rho) * ALPHA / (ALPHA * rate - self.system.eta))

    @cached_property
    def lst_on(self) -> sp.Expr:
        return self.lst

    @property
    def empty(self) -> sp.Expr:
        return surd(neat((self.policy.rate - self.theory.rho) / (self.policy.rate - self.system.input.drift)))

    def _moment(self, k: int) -> sp.Expr:
        def total(kappas: list[sp.Expr]) -> sp.Expr:
            terms = (
                (-1) ** j * -self.policy.u * kappa / sp.factorial(j + 1) for j, kappa in enumerate(kappas, 1)
            )
            return surd(
                neat((-1) ** k * sp.factorial(k) * series.power([sp.S.One, *terms], sp.S.NegativeOne)[k])
            )

        return (
            finite_or_not([self.system.input.cumulant(j) for j in range(2, k + 2)], total) if k else sp.S.One
        )

    @property
    def cost(self) -> sp.Expr:
        return finite_or_not(
            [self.moment(1)], lambda m: self.problem.cost_at(self.policy.rate) + self.theory.h * m[0]
        )

    def jumps(self, rate: float, drift: float) -> float:
        return (to_float(self.policy.rate) - drift) * to_float(self.policy.u)
