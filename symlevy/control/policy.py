"""Rate policies. Each is held as u = 1/(R − ρ), a function of what is seen, which is 0 for R = ∞."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from symlevy.control.system import System
from symlevy.core.pieces import Pieces, in_order, total
from symlevy.core.quadrature import kinks
from symlevy.core.signs import decide, holds
from symlevy.core.symbols import SEEN, X
from symlevy.core.tidy import elementary, neat, surd, terms
from symlevy.errors import InputError
from symlevy.laws.base import Law, finite_or_not, split_infinite
from symlevy.laws.combined.numeric import HIGHEST
from symlevy.laws.integrals import diverges
from symlevy.syntax.build import cases
from symlevy.syntax.text import brief

Weight = Callable[[sp.Expr, sp.Expr], sp.Expr]  # of what is seen, and of u


def powers_in(expr: sp.Expr) -> dict[int, sp.Expr] | None:
    """{n: c} if `expr` is Σ c·SEEN^n."""
    found = {key: c for key, c in terms(expr, SEEN).items() if c != 0}
    return {n: c for (n, _), c in found.items()} if all(kernel == 1 for _, kernel in found) else None


def mean_below(law: Law, polynomial: dict[int, sp.Expr], x: sp.Expr, near: sp.Expr | None) -> sp.Expr:
    """E[polynomial; seen ≤ x], by the formulas that hold at the number `near` if that is given."""

    family: Callable[..., list[Pieces]] = law.partial_moment
    weights = polynomial
    if not law.direct and polynomial and min(polynomial) > 0 and max(polynomial) <= HIGHEST:
        # In powers of x − V, a polynomial that is 0 at x needs no estimate of the mass just there.
        family, over_v = law.truncated, sp.Add(*(c * (x - SEEN) ** (k - 1) for k, c in polynomial.items()))
        weights = {j: c for j, each in (powers_in(over_v) or {}).items() if (c := neat(each)) != 0}

    def partial(k: int) -> sp.Expr:
        if near is None:
            return total(family(k), X)
        return sp.Add(*(chain.piece_at(near) for chain in family(k, near)))

    return sp.Add(*(c * partial(k).xreplace({X: x}) for k, c in weights.items()))


class Segment(NamedTuple):
    """From the end of the one before up to `end`, the rate is `rate`, a formula in SEEN."""

    end: sp.Expr
    rate: sp.Expr
    line: tuple[sp.Expr, sp.Expr] | None = None  # (a, b), if u is a − b·SEEN there

    @property
    def constant(self) -> bool:
        return not self.rate.has(SEEN)


class Policy:
    """The rate `rate`, a formula in SEEN."""

    def __init__(self, system: System, rate: sp.Expr, u: sp.Expr | None = None) -> None:
        self.system, self.rate = system, rate
        self.u = (sp.S.Zero if rate is sp.oo else 1 / neat(rate - system.rho)) if u is None else u
        self.constant = not self.u.has(SEEN)
        self.mean = cache(self._mean)

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.system.symbols | (self.u.free_symbols - {SEEN})

    @property
    def segments(self) -> list[Segment]:
        return [Segment(sp.oo, self.rate)]

    def at(self, seen: sp.Expr) -> sp.Expr:
        """The rate at a number."""
        counted = self.system.counted
        if seen.free_symbols or holds(seen, "<") or (counted and not seen.is_Integer):
            kind = "whole number of jobs" if counted else "workload of at least 0"
            raise InputError(f"The rate was asked at {brief(seen)}. Give a {kind}.")
        # Where it is not known on which side of a segment's end the point lies, both rates stay in.
        branches = []
        for segment in self.segments:
            below = sp.true if segment.end is sp.oo else decide(seen, "<", segment.end)
            if below is not sp.false:
                branches.append((surd(segment.rate.xreplace({SEEN: seen})), below))
            if below is sp.true:
                break
        return cases(branches)

    @property
    def bends(self) -> list[sp.Expr]:
        """Where u changes formula."""
        return [point for point in kinks(self.u, SEEN) if point.is_number]

    @property
    def final(self) -> tuple[sp.Expr, sp.Expr]:
        """A point beyond which u is constant, which may be ∞, and that constant."""
        return (sp.S.Zero, self.u) if self.constant else (sp.oo, sp.S.Zero)

    def given(self, a: int) -> sp.Expr:
        """E[V^a | what is seen]."""
        return split_infinite(self.system.jobs.sum_moment(SEEN, a))[0] if self.system.counted else SEEN**a

    def _mean(self, a: int, b: int) -> sp.Expr:
        """E[V^a u^b]. It may be ∞."""
        if self.constant:
            whole = self.system.V.moment(a)
            return sp.S.Zero if self.u == 0 else finite_or_not([whole], lambda m: m[0] * self.u**b)
        jobs = [self.system.jobs.moment(a)] if self.system.counted else []
        return finite_or_not([self._varying_mean(a, b), *jobs], lambda values: values[0])

    def _varying_mean(self, a: int, b: int) -> sp.Expr:
        return self.weighted(self.given(a) * self.u**b)

    def weighted(self, weight: sp.Expr) -> sp.Expr:
        """The mean of a formula in what is seen."""
        law = self.system.observed
        closed = None if law.atoms() is not None else self._closed_mean(law, weight)
        if closed is not None:
            return closed
        mean = law.expect(lambda v: weight.xreplace({SEEN: v}))
        for integral in mean.atoms(sp.Integral):
            if not integral.free_symbols and diverges(integral.function, *integral.limits[0]):
                return sp.oo
        return mean

    @staticmethod
    def _closed_mean(law: Law, weight: sp.Expr) -> sp.Expr | None:
        """For a weight in whole powers of what is seen, or one that is a polynomial between numbers."""
        powers = powers_in(weight)
        if powers is not None:
            moments = [law.moment(n) if n >= 0 else law.inverse_moment(-n) for n in powers]
            if None in moments:
                return None
            return finite_or_not(moments, lambda values: sp.Add(*map(sp.Mul, powers.values(), values)))
        cuts = in_order(cut for cut in kinks(weight, SEEN) if cut.is_number and cut > 0)
        if not (cuts and law.densities() and weight.has(sp.Piecewise)) or len([*law.pure_parts()]) > 1:
            return None
        parts = []
        for low, high in zip([0, *cuts], [*cuts, None], strict=True):
            inside = {SEEN: low + 1 if high is None else (low + high) / 2}
            linear = [c for c in weight.atoms(sp.Rel) if (c.lhs - c.rhs).diff(SEEN).is_number]
            piece = powers_in(
                weight.xreplace({condition: condition.xreplace(inside) for condition in linear})
            )
            if piece is None or min(piece, default=0) < 0:
                return None
            upper = Policy._closed_mean(law, sp.Add(*(c * SEEN**n for n, c in piece.items())))
            parts.append(upper if high is None else mean_below(law, piece, high, None))
            parts.append(-mean_below(law, piece, low, None) if low else sp.S.Zero)
        return finite_or_not(parts, lambda values: elementary(sp.Add(*values)))

    def expect(self, weight: Weight, at_constant: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """E weight(seen, u). `at_constant(u)` is its closed form for a constant u."""
        if self.constant:
            return at_constant(self.u)
        return self.system.observed.expect(lambda v: weight(v, surd(self.u.xreplace({SEEN: v}))))


class Segmented(Policy):
    """A policy that is given by its segments. Their ends rise, and the last is ∞."""

    def __init__(self, system: System, segments: list[Segment]) -> None:
        self._segments = segments

        def by_cases(value: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
            tests = [
                sp.true if each.end is sp.oo else sp.Lt(SEEN, each.end, evaluate=False) for each in segments
            ]
            return cases([(value(each.rate), test) for each, test in zip(segments, tests, strict=True)])

        super().__init__(system, by_cases(sp.S), by_cases(self.u_of(system)))

    @staticmethod
    def u_of(system: System) -> Callable[[sp.Expr], sp.Expr]:
        return lambda rate: sp.S.Zero if rate is sp.oo else 1 / (rate - system.rho)

    @property
    def segments(self) -> list[Segment]:
        return self._segments

    @property
    def bends(self) -> list[sp.Expr]:
        return [each.end for each in self._segments[:-1]]

    @property
    def final(self) -> tuple[sp.Expr, sp.Expr]:
        last = self._segments[-1]
        return (
            ([sp.S.Zero, *self.bends][-1], self.u_of(self.system)(last.rate))
            if last.constant
            else (sp.oo, sp.S.Zero)
        )
