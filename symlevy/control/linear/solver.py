"""The paper's solver, for a cost that is linear in the rate."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symlevy.control.linear import regimes, root
from symlevy.control.linear.curves import Curves
from symlevy.control.linear.intervals import minimised
from symlevy.control.linear.policy import Optimal
from symlevy.control.optimum import Floating, Optimum
from symlevy.core.signs import decide
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import neat, surd
from symlevy.syntax.build import cases


class Linear(Optimum):
    @cached_property
    def curves(self) -> Curves:
        return Curves(self.problem.system.seen, self.problem.cap)

    @cached_property
    def root(self) -> root.Root | None:
        """None if the optimum depends on symbols."""
        return None if self.problem.deciding else root.find(self.problem.theory, self.curves)

    @cached_property
    def _implicit(self) -> sp.Expr:
        return self.root.value if self.root else regimes.implicit(self.problem, self.curves)

    @cached_property
    def lam(self) -> sp.Expr:
        closed = None if self.root else regimes.regimes(self.problem, self.curves)
        return self._implicit if closed is None else closed

    @cached_property
    def policy(self) -> Optimal:
        return Optimal(self.problem, self._implicit, self.root)

    def _cost_at(self, lam: sp.Expr) -> sp.Expr:
        t = self.problem.theory
        return neat(t.K1 / t.K3) if lam == 0 else surd(t.K2 + t.h * lam)

    @cached_property
    def cost(self) -> sp.Expr:
        t, lam = self.problem.theory, self.lam
        if self.root:
            return self._cost_at(lam)
        if isinstance(lam, sp.Piecewise):
            return cases([(self._cost_at(piece), condition) for piece, condition in lam.args])
        fastest = decide(t.K, "<=", neat(t.H0 + t.K))
        return cases([(self._cost_at(sp.S.Zero), fastest), (t.K2 + t.h * lam, sp.true)])

    @property
    def on_time(self) -> sp.Expr:
        t = self.problem.theory
        assert self.root is not None
        A = self.curves.local("A", self.root.near).xreplace({LAMBDA: self.lam}) if self.lam != 0 else 0
        return t.EV * t.slowness + t.xi(A)

    def grid(self, names: Sequence[sp.Symbol]) -> Floating:
        from symlevy.control.linear.grid import Relative

        return Relative(self.problem, names)

    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        problem, t = self.problem, self.problem.theory
        # A cycle costs S·u² + T·u + U.
        U = neat(t.cycle_cost(sp.S.Zero, sp.S.Zero, sp.S.Zero))
        T, S = neat(t.EV * (t.static + t.d * t.rho) + t.h * t.EV2 / 2), neat(t.h * t.m * t.EV)
        slowest = sp.oo if problem.r_min is None else 1 / (problem.r_min - t.rho)
        best = minimised(t.slowness, slowest, S, T, U, t.Etau, t.EV)
        assert best.lam is not None
        return sp.oo if best.lam == 0 else surd(t.rho + 1 / best.lam), best.cost
