"""One problem for each value of a parameter, and bounds that rule values out by V's moments alone.

A rule beats the cost g just if F(g) = K + E[x·ψ(x)] < 0, where x is the mean workload given what is seen, and
ψ(x) = (c₀ − g − hμ + h·x/2)/ρ + φ(g − h·x/2) is concave and rises.
With a count seen, x has σ²/δ added inside ψ.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property

import sympy as sp
from flint import arb, ctx

from symlevy.control.convex.choice import Choice
from symlevy.control.menu.solver import Line, lines
from symlevy.control.optimum import Optimum
from symlevy.control.problem import Problem
from symlevy.control.solvers import solver_for
from symlevy.control.system import System
from symlevy.core.balls import evaluation_at, inexact, real_ball
from symlevy.core.enclosures import enclose
from symlevy.core.signs import Sign, sign
from symlevy.core.special import has_infinity, method_of, weakest
from symlevy.errors import InputError, PrecisionError


def _moments(system: System) -> list[sp.Expr]:
    return [system.seen.moment(k) for k in (1, 2, 3)]


class Family:
    def __init__(self, general: Problem, x: sp.Symbol, problem_at: Callable[[sp.Expr], Problem]) -> None:
        self.general, self.x, self._build = general, x, problem_at
        self.problem, self.optimum = cache(self._problem), cache(self._optimum)
        self.moments, self.cost = cache(self._moments_at), cache(self._cost)
        self.rough_cost = cache(self._rough_cost)
        self.spacing = general.system.off.spacing(general.system.input, x)
        self.method = "exact"  # the weakest of all the costs and moments that have been compared
        self._refusal: InputError | None = None

    def negated(self) -> "Family":
        """The same problems by the parameter with the other sign."""
        return Family(self.general, self.x, lambda value: self._build(-value))

    def nothing_allowed(self) -> InputError:
        return InputError(f"No value of {self.x} in the range is allowed. {self._refusal or ''}".strip())

    def _problem(self, value: sp.Expr) -> Problem | None:
        """None where the off rule does not allow the value."""
        try:
            return self._build(value)
        except InputError as error:
            self._refusal = error
            return None

    def _optimum(self, value: sp.Expr) -> Optimum | None:
        problem = self.problem(value)
        return None if problem is None else solver_for(problem)

    def _cost(self, value: sp.Expr, bits: int) -> arb:
        """The least cost at a value, which is ∞ where the value is not allowed."""
        if (best := self.optimum(value)) is None:
            return arb.pos_inf()
        self.method, found = weakest([self.method, best.method]), enclose(best.cost, bits=bits)
        with ctx.workprec(bits + 32):
            return inexact(found)

    def compare(self, value: sp.Expr, other: sp.Expr) -> Sign:
        """The sign of the cost at one allowed value less that at another."""
        one, two = self.optimum(value), self.optimum(other)
        assert one is not None and two is not None
        return (
            Sign.ZERO
            if one.problem.system.observed == two.problem.system.observed
            else sign(one.cost - two.cost)
        )

    @cached_property
    def _formulas(self) -> list[sp.Expr] | None:
        """The moments for every value at once, which spares building each problem."""
        found = _moments(self.general.system)
        return found if all(method_of(each) == "exact" for each in found) else None

    def _moments_at(self, value: sp.Expr) -> list[arb] | None:
        if self.spacing is not None and self._formulas is not None and value != 0:
            # At an irrational step a ball cannot settle a floor, and the problem is built after all.
            with suppress(PrecisionError):
                if all(evaluation_at({self.x: value}).truth(c) for c in self.general.system.conditions):
                    return self._enclosed(self._formulas, {self.x: value})
        problem = self.problem(value)
        return None if problem is None else self._enclosed(_moments(problem.system), {})

    def _enclosed(self, moments: list[sp.Expr], point: dict[sp.Symbol, sp.Expr]) -> list[arb]:
        self.method = weakest([self.method, *map(method_of, moments)])
        with ctx.workprec(96):
            return [
                arb.pos_inf()
                if has_infinity(each)
                else inexact(enclose(each, point, 14 if method_of(each) == "numeric" else 50))
                for each in moments
            ]

    @cached_property
    def _choice(self) -> Choice | None:
        return None if self.general.costs.rates else Choice(self.general)

    def _psi(self, g: arb, x: arb) -> arb:
        t = self.general.theory
        held = real_ball(t.h) * (x + real_ball(t.hidden)) / 2
        options = (
            []
            if self._choice
            else [real_ball(line.height) - real_ball(line.u) * (g - held) for line in self._lines]
        )
        least = self._choice(g - held)[1] if self._choice else options[0]
        for option in options:
            least = least.min(option)
        return (real_ball(t.idle - t.h * t.mu) - g + held) / real_ball(t.rho) + least

    @cached_property
    def _lines(self) -> list[Line]:
        return lines(self.general)

    def greatest_mean(self, g: arb) -> arb:
        """No rule with a greater EV beats g.

        If ψ(X) ≥ 0, then x·ψ(x) is at least X·min(ψ(0), 0)/4 + h·x·(x − X)⁺/(2ρ),
        which is convex. Jensen does the rest.
        """
        t, X = self.general.theory, real_ball(self.general.theory.mu).upper() / 64
        with ctx.workprec(96):
            while not self._psi(g, X) >= 0:
                X = (X * 9 / 8).upper()
            short = (-X * self._psi(g, arb(0)) / 4 - real_ball(t.K)).upper().max(0)
            return ((X + (X * X + 8 * real_ball(t.rho / t.h) * short).sqrt()) / 2).upper()

    def is_extreme(self, mean: arb, g: arb) -> bool:
        """Whether this EV is too great or too small to beat g, and so is any that is more so."""
        with ctx.workprec(96):
            return bool(
                mean > self.greatest_mean(g)
                or real_ball(self.general.theory.K) + mean * self._psi(g, arb(0)) > 0 > self._psi(g, arb(0))
            )

    def cannot_match(self, value: sp.Expr, g: arb) -> bool:
        """F(g) is at least its value under one rate, less what the spread of x, weighted by x, can gain."""
        t, moments = self.general.theory, self.moments(value)
        if moments is None:
            return True
        with ctx.workprec(96):
            first, second, third = moments
            centre, h, K = second / first, real_ball(t.h), real_ball(t.K)
            if K + first * self._psi(g, arb(0)) > 0:
                return True
            spread = (third / first - centre * centre).abs_upper()
            if self._choice:
                gain = h * spread / (16 * real_ball(t.m))
            else:
                slopes = [real_ball(line.u) for line in self._lines]
                gain = (
                    h * spread.sqrt() * (max(x.upper() for x in slopes) - min(x.lower() for x in slopes)) / 4
                    if slopes[1:]
                    else arb(0)
                )
            return bool(K + first * (self._psi(g, centre) - gain) > 0)

    def _rough_cost(self, value: sp.Expr) -> float:
        """The cost of the best constant rate, near enough to choose where to start."""
        from scipy.optimize import brentq

        if (moments := self.moments(value)) is None:
            return float("inf")
        with ctx.workprec(64):
            K, first, centre = (
                real_ball(self.general.theory.K),
                moments[0].mid(),
                (moments[1] / moments[0]).mid(),
            )

            def F(g: float) -> float:
                return float(K + first * self._psi(arb(g), centre))

            reach = float(real_ball(self.general.theory.h) * centre) + 1e-9
            while not F(reach) < 0 < F(-reach):
                reach *= 4
            return float(brentq(F, -reach, reach, rtol=1e-9))
