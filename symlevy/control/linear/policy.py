"""The paper's optimal policy."""

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symlevy.control.linear.root import Root
from symlevy.control.policy import Policy, Segment, Weight, mean_below, powers_in
from symlevy.control.problem import Problem
from symlevy.core.signs import decide, holds, surely
from symlevy.core.symbols import LAMBDA, SEEN
from symlevy.core.tidy import collect, elementary, neat, surd
from symlevy.laws.base import finite_or_not
from symlevy.laws.table import WRITTEN_ATOMS
from symlevy.syntax.build import cases


def _clipped(excess: sp.Expr, cap: sp.Expr | None) -> sp.Expr:
    """A constant, kept between 0 and the cap. A comparison that cannot be settled stays in the result."""
    above = [] if cap is None else [(cap, decide(excess, ">", cap))]
    return cases([*above, (excess, decide(excess, ">", 0)), (sp.S.Zero, sp.true)])


class Optimal(Policy):
    """R = ρ + 1/(1/(r − ρ) + (λ − v/2)⁺/(2μρ)), clipped at the minimal rate."""

    def __init__(self, problem: Problem, lam: sp.Expr, root: Root | None) -> None:
        system, theory = problem.system, problem.theory
        self._problem, self._lam, self._near = problem, lam, root and root.near
        least = system.observed.low
        never = problem.cap == 0 or (root and not least.free_symbols and surely(self._excess(least), "<="))
        excess = sp.Max(0, self._excess(SEEN), evaluate=False)
        excess = excess if problem.cap is None else sp.Min(excess, problem.cap, evaluate=False)
        super().__init__(system, self._written(), theory.u(sp.S.Zero if never else excess))

    def _excess(self, seen: sp.Expr, lam: sp.Expr | None = None) -> sp.Expr:
        return (self._lam if lam is None else lam) - self._problem.system.unit * seen / 2

    def _place(self, excess: sp.Expr, lam: sp.Expr | None = None) -> sp.Expr:
        """What is seen where the excess has this value."""
        return 2 * ((self._lam if lam is None else lam) - excess) / self._problem.system.unit

    @cached_property
    def segments(self) -> list[Segment]:
        problem, theory = self._problem, self._problem.theory
        fastest = Segment(sp.oo, theory.r)
        if self._lam == 0 or problem.cap == 0:
            return [fastest]
        u = theory.u(self._excess(SEEN))
        between = Segment(
            self._place(0),
            theory.rho + 1 / u,
            (theory.u(self._lam), neat(problem.system.unit / (4 * theory.m))),
        )
        if problem.cap is None or (self._near and surely(self._lam, "<=", problem.cap)):
            return [between, fastest]
        return [Segment(self._place(problem.cap), problem.r_min), between, fastest]

    @property
    def final(self) -> tuple[sp.Expr, sp.Expr]:
        return super().final if self.constant else (self._place(0), self._problem.theory.slowness)

    def _written(self) -> sp.Expr:
        def tidy(segment: Segment) -> sp.Expr:
            if segment.line is None or segment.rate.free_symbols - {SEEN}:
                return segment.rate
            scale = neat(1 / segment.line[1])  # with numbers, one fraction reads better than two
            return self._problem.theory.rho + scale / (surd(neat(scale * segment.line[0])) - SEEN)

        *bounded, last = self.segments
        steps = [(tidy(each), sp.Lt(SEEN, each.end, evaluate=False)) for each in bounded]
        return sp.Piecewise(*steps, (last.rate, sp.true), evaluate=False) if steps else last.rate

    def _varying_mean(self, a: int, b: int) -> sp.Expr:
        """The mean at the maximal rate, with a polynomial correction below each place where u bends."""
        theory, system, cap = self._problem.theory, self.system, self._problem.cap
        line, least = theory.u(self._excess(SEEN, LAMBDA)), theory.slowness
        corrections = [(line**b - least**b, sp.S.Zero)] + (
            [] if cap is None else [(theory.u(cap) ** b - line**b, cap)]
        )
        parts = []
        for change, shift in corrections:
            x, near = (None if lam is None else self._place(shift, lam) for lam in (LAMBDA, self._near))
            if near is None or holds(near, ">"):
                part = mean_below(system.observed, powers_in(self.given(a) * change) or {}, x, near)
                part = collect(elementary(part), LAMBDA)
                parts.append(sp.Piecewise((part, shift < LAMBDA), (0, True)) if near is None else part)
        # LAMBDA is known to be positive, but λ_opt may be 0, where the correction vanishes.
        correction = sp.Add(*parts).xreplace({LAMBDA: self._lam})
        if self._near is None:
            correction = sp.Piecewise(
                (correction, sp.Gt(self._lam, 0, evaluate=False)), (0, True), evaluate=False
            )
        whole = sp.S.Zero if least == 0 else system.V.moment(a)
        return finite_or_not([whole], lambda m: surd(least**b * m[0] + correction))

    def expect(self, weight: Weight, at_constant: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        theory, system, cap = self._problem.theory, self.system, self._problem.cap
        atoms = system.observed.atoms()
        if self.constant or (atoms is not None and len(atoms) <= WRITTEN_ATOMS and self._near is None):
            return super().expect(weight, at_constant)

        def u(v: sp.Expr) -> sp.Expr:
            excess = self._excess(v)
            if not excess.free_symbols:
                return surd(theory.u(_clipped(excess, cap)))
            return theory.u(excess if cap is None else sp.Min(excess, cap, evaluate=False))

        if atoms is not None and len(atoms) <= WRITTEN_ATOMS:
            return system.observed.expect(lambda v: weight(v, u(v)))
        least, end = theory.slowness, self._place(0)
        return at_constant(least) + system.observed.expect(lambda v: weight(v, u(v)) - weight(v, least), end)
