"""The steady-state workload under a policy: its transforms and moments, and the long-run cost."""

from functools import cache, cached_property

import sympy as sp

from symlevy.control.policy import Policy
from symlevy.control.problem import Problem
from symlevy.core import series
from symlevy.core.enclosures import to_float
from symlevy.core.special import as_exponent
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat, surd
from symlevy.errors import InputError
from symlevy.laws.base import finite_or_not, split_infinite

MAX_ORDER = 12
_MAX_RATIONAL = 300  # operations in a rational transform that is factored


def tidied(expr: sp.Expr) -> sp.Expr:
    short = sp.count_ops(expr) <= _MAX_RATIONAL and not expr.atoms(sp.Function)
    short = short and all(power.exp.is_Integer and abs(power.exp) <= 30 for power in expr.atoms(sp.Pow))
    return sp.factor(expr) if short and expr.is_rational_function(ALPHA) else expr


class Steady:
    """Integrals over a cycle, divided by its mean length."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        theory = problem.theory
        self.problem, self.theory, self.policy, self.system = problem, theory, policy, policy.system
        self.on_time, settles = split_infinite(policy.mean(1, 1))
        if settles is sp.false:
            raise InputError(
                "Under this rate the mean on period E[V/(R − ρ)] is infinite, so there is no steady state. "
                "Keep the rate further above rho."
            )
        self.conditions = [] if settles is sp.true else [settles]
        self.cycle = surd(neat(theory.Etau + self.on_time))
        self.moment = cache(self._moment)

    @cached_property
    def complement(self) -> sp.Expr:
        """1 − E e^{−αV}."""
        return self.system.V.lst_complement()

    @cached_property
    def empty_while_off(self) -> bool:
        stream = self.system.input.arrivals() if self.theory.EZ == 0 else None
        return stream is not None and stream[1] == self.system.V and self.system.input.drift == 0

    @cached_property
    def lst_off(self) -> sp.Expr:
        return (
            sp.S.One
            if self.empty_while_off
            else tidied(self.complement / (self.system.eta * self.theory.Etau))
        )

    def _over_exponent(self, u: sp.Expr) -> sp.Expr:
        """1/(αR − η(α))."""
        rho, eta = self.theory.rho, self.system.eta
        if u == 0:
            return sp.S.Zero
        if any(symbol.is_Dummy for symbol in u.free_symbols) and self.theory.slowness == 0:
            return u / (ALPHA + u * (ALPHA * rho - eta))
        return 1 / (ALPHA * surd(neat(rho + 1 / u)) - eta)

    @cached_property
    def _on(self) -> sp.Expr:
        """E ∫ e^{−αW} over an on period, which is E[(1 − e^{−αV})/(αR − η(α))]."""
        system = self.system

        def weight(seen: sp.Expr, u: sp.Expr) -> sp.Expr:
            given = system.jobs.lst() ** as_exponent(seen) if system.counted else sp.exp(-ALPHA * seen)
            return (1 - given) * self._over_exponent(u)

        return self.policy.expect(weight, lambda u: self.complement * self._over_exponent(u))

    @cached_property
    def lst_on(self) -> sp.Expr:
        if self.on_time == 0:
            raise InputError("The store is always cleared at once, so there is no on period. Ask for lst.")
        return tidied(self._on / self.on_time)

    @cached_property
    def lst(self) -> sp.Expr:
        if not self.policy.constant or self.on_time == 0:
            return tidied((self.theory.Etau * self.lst_off + self._on) / self.cycle)
        # The on part is then Eτ·lst_off·η/(αR − η), so lst_off is a common factor.
        rate, eta = neat(self.theory.rho + 1 / self.policy.u), self.system.eta
        return tidied(
            self.lst_off * neat(self.theory.Etau * rate / self.cycle) * ALPHA / (ALPHA * rate - eta)
        )

    @property
    def empty(self) -> sp.Expr:
        """P(W = 0): the wait for the first jump, if there is one and no drift fills the store sooner."""
        stream = self.system.input.whole_jobs
        return sp.S.Zero if stream is None else surd(neat(1 / (stream[0] * self.cycle)))

    def _moment(self, k: int) -> sp.Expr:
        """E W^k, from the series of the transforms."""
        if k == 0:
            return sp.S.One
        if self.empty_while_off and self.on_time == 0:
            return sp.S.Zero
        v, u = sp.Dummy(), sp.Dummy()
        orders = range(1, k + 2)
        kappas = [self.theory.rho, *map(self.system.input.cumulant, orders[1:])]
        moments = [sp.S.One if self.empty_while_off else self.system.V.moment(j) for j in orders]
        if self.on_time == 0 and split_infinite(kappas[-1])[1] is sp.false:
            raise InputError(f"The moment of order {k} is not known for such heavy jumps and a rate of inf.")

        def over_alpha(values: list[sp.Expr]) -> list[sp.Expr]:  # the series of (1 − transform)/α
            return [(-1) ** j * value / sp.factorial(j + 1) for j, value in enumerate(values)]

        def total(finite: list[sp.Expr]) -> sp.Expr:
            eta, scale = over_alpha(finite[: k + 1]), (-1) ** k * sp.factorial(k)
            off = series.product(over_alpha(finite[k + 1 :]), series.power(eta, sp.S.NegativeOne))[k]
            waiting = series.power([sp.S.One, *(-u * term for term in eta[1:])], sp.S.NegativeOne)
            on = sp.Poly(u * series.product(over_alpha([v**j for j in orders]), waiting)[k], v, u).terms()
            held = sp.S.Zero if self.empty_while_off else neat(scale * off)
            return finite_or_not(
                [self.policy.mean(*powers) for powers, _ in on],
                lambda means: (
                    held + sp.Add(*(neat(scale * c) * m for (_, c), m in zip(on, means, strict=True)))
                ),
            )

        return finite_or_not(
            [finite_or_not(kappas + moments, total)], lambda t: surd(neat(t[0] / self.cycle))
        )

    @property
    def variance(self) -> sp.Expr:
        return finite_or_not([self.moment(1), self.moment(2)], lambda m: surd(neat(m[1] - m[0] ** 2)))

    @property
    def cost(self) -> sp.Expr:
        means = [self.policy.mean(2, 1), self.policy.mean(1, 2), self._running]
        return finite_or_not(
            means,
            lambda m: surd(neat((self.theory.cycle_cost(self.on_time, m[0], m[1]) + m[2]) / self.cycle)),
        )

    @property
    def _running(self) -> sp.Expr:
        """The mean running cost of a cycle, if the theory leaves it out."""
        policy = self.policy
        if not self.problem.curved:
            return sp.S.Zero
        if policy.rate.has(sp.oo):
            raise InputError("An infinite rate has no running_cost. Give a finite rate.")
        cost = self.problem.running_at(policy.rate)
        return cost * self.on_time if policy.constant else policy.weighted(policy.given(1) * policy.u * cost)

    def jumps(self, rate: float, drift: float) -> float:
        """The mean number in a cycle, for an input with these jumps and this drift."""
        return rate * to_float(self.cycle)
