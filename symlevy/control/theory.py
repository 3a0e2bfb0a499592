"""The cost problem for any input and off rule, in terms of a few constants."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symlevy.core.symbols import symbol
from symlevy.core.tidy import neat


@dataclass(frozen=True)
class Theory:
    """The general formulas. Each constant that is not given stays a positive symbol.

    `slowness` is 1/(r − ρ), the least value of u = 1/(R − ρ). `hidden` is σ²/δ when only a count of jobs
    is seen, and otherwise 0. `static` and `idle` are the costs of a unit of on time and of off time,
    besides d·R.
    """

    rho: sp.Expr = symbol("rho")
    mu: sp.Expr = symbol("mu")
    EV: sp.Expr = symbol("EV")
    EV2: sp.Expr = symbol("EV2")
    K: sp.Expr = symbol("K")
    h: sp.Expr = symbol("h")
    d: sp.Expr = symbol("d")
    r: sp.Expr = symbol("r")
    hidden: sp.Expr = sp.S.Zero
    static: sp.Expr = sp.S.Zero
    idle: sp.Expr = sp.S.Zero
    tidy: Callable[[sp.Expr], sp.Expr] = neat  # what is done to each constant

    @cached_property
    def m(self) -> sp.Expr:
        return self.tidy(self.mu * self.rho)

    @cached_property
    def slowness(self) -> sp.Expr:
        return sp.S.Zero if self.r is sp.oo else self.tidy(1 / (self.r - self.rho))

    @cached_property
    def Etau(self) -> sp.Expr:
        """By Wald's identity."""
        return self.tidy(self.EV / self.rho)

    @cached_property
    def EZ(self) -> sp.Expr:
        """The mean workload while the output is off."""
        return self.tidy(self.EV2 / (2 * self.EV) - self.mu)

    def cycle_cost(self, Vu: sp.Expr, V2u: sp.Expr, Vu2: sp.Expr) -> sp.Expr:
        """The mean cost of a cycle, from E[Vu], E[V²u] and E[Vu²]. Its mean length is Eτ + E[Vu]."""
        held = self.Etau * self.EZ + V2u / 2 + self.m * Vu2
        timed = self.static * Vu + self.idle * self.Etau
        return self.K + self.d * self.tidy(self.EV + self.rho * Vu) + self.h * self.tidy(held) + timed

    @cached_property
    def K1(self) -> sp.Expr:
        """The cost of a cycle at the maximal rate."""
        u = self.slowness
        return self.cycle_cost(self.EV * u, self.EV2 * u, self.EV * u**2)

    @cached_property
    def K2(self) -> sp.Expr:
        return (
            self.static + self.d * self.rho + self.h * self.tidy(2 * self.m * self.slowness + self.hidden / 2)
        )

    @cached_property
    def K3(self) -> sp.Expr:
        return self.tidy(self.Etau + self.EV * self.slowness)

    @cached_property
    def H0(self) -> sp.Expr:
        """K₂K₃ − K₁, with d cancelled: ρK₃ is the work done in a cycle at the maximal rate."""
        free = Theory(
            self.rho, self.mu, self.EV, self.EV2, sp.S.Zero, sp.S.One, sp.S.Zero, self.r, self.hidden
        )
        return (
            self.h * self.tidy(free.K2 * free.K3 - free.K1) + (self.static - self.idle) * self.Etau - self.K
        )

    @cached_property
    def lambda_max(self) -> sp.Expr:
        """The paper's bound λ*, before its positive part is taken."""
        return (-self.H0) / (self.h * self.K3)

    def xi(self, A: sp.Expr) -> sp.Expr:
        return A / (2 * self.m)

    def G_sides(self, A: sp.Expr, B: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return self.K1 + self.K2 * self.xi(A) + self.h * B / (4 * self.m), self.K3 + self.xi(A)

    def G(self, A: sp.Expr, B: sp.Expr) -> sp.Expr:
        top, bottom = self.G_sides(A, B)
        return top / bottom

    def H(self, lam: sp.Expr, Q: sp.Expr) -> sp.Expr:
        """Convex and strictly increasing, with the sign of G′. Q is 2λA − B."""
        return self.H0 + self.h * self.K3 * lam + self.h * Q / (4 * self.m)

    def dH(self, A: sp.Expr) -> sp.Expr:
        return self.h * (self.K3 + self.xi(A))

    def dG(self, lam: sp.Expr, A: sp.Expr, dA: sp.Expr, Q: sp.Expr) -> sp.Expr:
        """The right derivative of G."""
        return self.xi(dA) * self.H(lam, Q) / (self.K3 + self.xi(A)) ** 2

    def u(self, excess: sp.Expr) -> sp.Expr:
        """1/(R − ρ) under the optimal policy, where `excess` is (λ − v/2)⁺."""
        return self.slowness + excess / (2 * self.m)
