"""The best staircase of rates.

For a trial cost g, the workload v takes the rate whose line u·(c − y) + hm·u² is least at y = g − hv/2.
Each step of
that envelope adds a shifted copy of the paper's A to the equation for g, which then has the form of the
paper's H.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symlevy.control.linear import root
from symlevy.control.linear.curves import Curves
from symlevy.control.optimum import COST_MEANING, Floating, Optimum
from symlevy.control.policy import Segment, Segmented, Weight, mean_below, powers_in
from symlevy.control.problem import Problem
from symlevy.control.system import System
from symlevy.core.balls import Evaluation
from symlevy.core.pieces import Lazy, in_order, rank
from symlevy.core.signs import decide, holds, possibly
from symlevy.core.special import computed, has_infinity, method_of
from symlevy.core.symbols import LAMBDA, lacking
from symlevy.core.tidy import elementary, neat, surd
from symlevy.errors import InputError
from symlevy.laws.base import finite_or_not
from symlevy.syntax.build import cases
from symlevy.syntax.text import brief


class Line(NamedTuple):
    """height − u·y, for one rate."""

    rate: sp.Expr
    u: sp.Expr
    height: sp.Expr

    def meets(self, other: "Line") -> sp.Expr:
        return neat((self.height - other.height) / (self.u - other.u))


def lines(problem: Problem) -> list[Line]:
    t = problem.theory
    for rate in problem.usable:
        if (cost := problem.cost_at(rate)).has(sp.zoo, sp.nan, sp.I) or has_infinity(cost):
            raise InputError(
                f"running_cost has no finite value at the rate {brief(rate)}. Take that out of rates."
            )
    pairs = ((rate, neat(1 / (rate - t.rho))) for rate in problem.usable)
    return [Line(rate, u, neat(u * problem.cost_at(rate) + t.h * t.m * u**2)) for rate, u in pairs]


def dropped(problem: Problem) -> list[str]:
    low = [brief(rate) for rate in problem.costs.rates or () if rate not in problem.usable]
    note = (
        f"Rates at or below the input rate rho = {brief(problem.system.rho)} are dropped: {', '.join(low)}."
    )
    return [note] if low else []


def cheapest(options: Sequence[tuple[sp.Expr, sp.Expr]]) -> tuple[sp.Expr, sp.Expr]:
    """The (rate, cost) pair of numbers with the least cost. Of equal ones it is the first."""
    rate, cost = options[0]
    for other_rate, other_cost in options[1:]:
        cheaper = decide(other_cost, "<", cost)  # if this cannot be settled, both stay in the result
        rate, cost = (
            cases([(new, cheaper), (old, sp.true)]) for new, old in ((other_rate, rate), (other_cost, cost))
        )
    return rate, cost


class Staircase(Segmented):
    def __init__(self, system: System, segments: list[Segment], near: Sequence[sp.Expr | None]) -> None:
        """`near` has, for each step, a simpler point at which the same formulas of V's law hold."""
        super().__init__(system, segments)
        self._us = [self.u_of(system)(each.rate) for each in segments]
        self._steps = list(zip(self.bends, near, pairwise(self._us), strict=True))

    def _varying_mean(self, a: int, b: int) -> sp.Expr:
        polynomial, law = powers_in(self.given(a)) or {}, self.system.observed
        parts = [
            (slow**b - fast**b) * mean_below(law, polynomial, end, near)
            for end, near, (slow, fast) in self._steps
        ]
        return finite_or_not(
            [self.system.V.moment(a)], lambda m: surd(elementary(sp.Add(self._us[-1] ** b * m[0], *parts)))
        )

    def expect(self, weight: Weight, at_constant: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        def step(end: sp.Expr, slow: sp.Expr, fast: sp.Expr) -> sp.Expr:
            return self.system.observed.expect(lambda v: weight(v, slow) - weight(v, fast), end)

        # An atom at the very end of a step takes the faster rate, and `near` lies on the proper side of it.
        listed = self.system.observed.span is not None and method_of(self.rate) == "exact"
        steps = (step(near if listed and near is not None else end, *pair) for end, near, pair in self._steps)
        return sp.Add(at_constant(self._us[-1]), *steps)


class Menu(Optimum):
    @cached_property
    def envelope(self) -> list[Line]:
        """The lines that are least for some y, from the fastest rate to the slowest."""
        by_rate, kept = {line.rate: line for line in lines(self.problem)}, list[Line]()

        if (rates := in_order(by_rate)) is None:
            raise lacking(sp.Tuple(*by_rate).free_symbols)
        for line in (by_rate[rate] for rate in reversed(rates)):
            if kept:  # with symbols, a slower rate must be known to be usable
                holds(line.rate, ">", self.problem.system.rho)
            while len(kept) > 1 and holds(kept[-1].meets(line), "<=", kept[-2].meets(kept[-1])):
                kept.pop()
            kept.append(line)
        return kept

    @cached_property
    def _turns(self) -> list[sp.Expr]:
        """The cost g at which each step of the envelope stands at v = 0, in rising order."""
        t = self.problem.theory
        return [fast.meets(slow) + t.h * t.hidden / 2 for fast, slow in pairwise(self.envelope)]

    @cached_property
    def _root(self) -> root.Root:
        """λ, where the least cost is the first turn plus hλ."""
        t, first, curves = self.problem.theory, self._turns[0], Curves(self.problem.system.seen, None)
        gains = (slow.u - fast.u for fast, slow in pairwise(self.envelope))
        steps = [(gain, neat((turn - first) / t.h)) for gain, turn in zip(gains, self._turns, strict=True)]

        def summed(name: str) -> Callable[[sp.Expr], sp.Expr]:
            return lambda near: sp.Add(
                *(gain * curves.local(name, near - s).xreplace({LAMBDA: LAMBDA - s}) for gain, s in steps)
            )

        def breakpoints(upper: sp.Expr) -> list[Sequence[sp.Expr]]:
            def moved(points: Sequence[sp.Expr], shift: sp.Expr) -> Lazy:
                return Lazy(len(points), lambda i: points[i] + shift)

            return [moved(points, s) for points in curves.breakpoints(upper) for _, s in steps]

        cycle = neat(t.Etau + t.EV * self.envelope[0].u)
        H0 = neat(cycle * (first - self.at_constant(self.envelope[0].rate)))

        def guess() -> float:
            """No constant rate costs less than the optimum."""
            return min(root.rough((self.at_constant(line.rate) - first) / t.h) for line in self.envelope)

        return root.solved(root.Equation(H0, t.h, cycle, guess, summed("A"), summed("dA"), breakpoints))

    @cached_property
    def cost(self) -> sp.Expr:
        if len(self.problem.usable) > 1 and self.problem.symbols:
            return self.placeholder()
        if not self._turns or self._root.value == 0:
            return self.at_constant(self.envelope[0].rate)
        cost = surd(self._turns[0] + self.problem.theory.h * self._root.value)
        if method_of(cost) == "exact":
            return cost
        return computed("C_opt", method_of(cost), COST_MEANING, lambda _: Evaluation({})(cost), shown=0)(0)

    @cached_property
    def policy(self) -> Staircase:
        system, h, numbers = self.problem.system, self.problem.theory.h, not self.problem.symbols
        segments, near = [Segment(sp.oo, self.envelope[0].rate)], list[sp.Expr | None]()
        for line, turn in zip(self.envelope[1:], self._turns, strict=True):
            place = 2 * (self._turns[0] + h * self._root.near - turn) / (h * system.unit) if numbers else None
            if place is not None and holds(place, "<="):
                break
            segments.insert(0, Segment(surd(neat(2 / (h * system.unit)) * (self.cost - turn)), line.rate))
            near.insert(0, place)
        return Staircase(system, segments, near)

    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        return cheapest([(line.rate, self.at_constant(line.rate)) for line in self.envelope])

    @property
    def notes(self) -> list[str]:
        law, used, start = self.problem.system.observed, set(), sp.S.Zero
        for end, rate, _ in self.policy.segments:
            if law.table is not None:
                points = law.knots(sp.oo)[0]
                reached = (len(points) if end is sp.oo else rank(points, end)) > rank(
                    points, start
                ) or self.policy.at(law.low) == rate
            else:
                reached = possibly(end, ">", law.low) and possibly(law.high, ">=", start)
            used |= {rate} if reached else set()
            start = end
        ever = [line.rate for line in self.envelope]
        groups = {
            "Never worth using, at any workload": [rate for rate in self.problem.usable if rate not in ever],
            "Never worth using at the workloads that occur here": [
                rate for rate in reversed(ever) if rate not in used
            ],
        }
        return dropped(self.problem) + [
            f"{why}: {', '.join(map(brief, rates))}." for why, rates in groups.items() if rates
        ]

    def grid(self, names: Sequence[sp.Symbol]) -> Floating:
        from symlevy.control.menu.grid import Grid

        return Grid(self.problem, names)
