"""Rate policies. Each is held as u = 1/(R − ρ), a function of what is seen, which is 0 for R = ∞."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from symlevy.control.linear.root import Root
from symlevy.control.problem import Problem, System
from symlevy.core.pieces import in_order, total
from symlevy.core.quadrature import kinks
from symlevy.core.signs import sign
from symlevy.core.symbols import LAMBDA, SEEN, X
from symlevy.core.tidy import collect, elementary, neat, surd, terms
from symlevy.laws.base import Law, finite_or_not, split_infinite
from symlevy.laws.combined.mixture import Mixture
from symlevy.laws.integrals import diverges
from symlevy.laws.table import WRITTEN_ATOMS

Weight = Callable[[sp.Expr, sp.Expr], sp.Expr]  # of what is seen, and of u


def _powers(expr: sp.Expr) -> dict[int, sp.Expr] | None:
    """{n: c} if `expr` is Σ c·SEEN^n."""
    found = {key: c for key, c in terms(expr, SEEN).items() if c != 0}
    return {n: c for (n, _), c in found.items()} if all(kernel == 1 for _, kernel in found) else None


def _mean_below(law: Law, polynomial: dict[int, sp.Expr], x: sp.Expr, near: sp.Expr | None) -> sp.Expr:
    """E[polynomial; seen ≤ x], by the formulas that hold at the number `near` if that is given."""

    def partial(k: int) -> sp.Expr:
        if near is None:
            return total(law.partial_moment(k), X)
        return sp.Add(*(chain.piece_at(near) for chain in law.partial_moment(k, near)))

    return sp.Add(*(c * partial(k).xreplace({X: x}) for k, c in polynomial.items()))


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
        law, weight = self.system.observed, self.given(a) * self.u**b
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
        powers = _powers(weight)
        if powers is not None:
            moments = [law.moment(n) if n >= 0 else law.inverse_moment(-n) for n in powers]
            if None in moments:
                return None
            return finite_or_not(moments, lambda values: sp.Add(*map(sp.Mul, powers.values(), values)))
        cuts = in_order(cut for cut in kinks(weight, SEEN) if cut.is_number and cut > 0)
        if not (cuts and law.densities() and weight.has(sp.Piecewise)) or isinstance(law, Mixture):
            return None
        parts = []
        for low, high in zip([0, *cuts], [*cuts, None], strict=True):
            inside = {SEEN: low + 1 if high is None else (low + high) / 2}
            linear = [c for c in weight.atoms(sp.Rel) if (c.lhs - c.rhs).diff(SEEN).is_number]
            piece = _powers(weight.xreplace({condition: condition.xreplace(inside) for condition in linear}))
            if piece is None or min(piece, default=0) < 0:
                return None
            upper = Policy._closed_mean(law, sp.Add(*(c * SEEN**n for n, c in piece.items())))
            parts.append(upper if high is None else _mean_below(law, piece, high, None))
            parts.append(-_mean_below(law, piece, low, None) if low else sp.S.Zero)
        return finite_or_not(parts, lambda values: elementary(sp.Add(*values)))

    def expect(self, weight: Weight, at_constant: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """E weight(seen, u). `at_constant(u)` is its closed form for a constant u."""
        if self.constant:
            return at_constant(self.u)
        return self.system.observed.expect(lambda v: weight(v, surd(self.u.xreplace({SEEN: v}))))


class Optimal(Policy):
    """R = ρ + 1/(1/(r − ρ) + (λ − v/2)⁺/(2μρ)), clipped at the minimal rate."""

    def __init__(self, problem: Problem, lam: sp.Expr, root: Root | None) -> None:
        system, theory = problem.system, problem.theory
        self._problem, self._lam, self._near = problem, lam, root and root.near
        excess = sp.Max(0, lam - system.unit * SEEN / 2, evaluate=False)
        excess = excess if problem.cap is None else sp.Min(excess, problem.cap, evaluate=False)
        least = system.unit * system.observed.low / 2
        if problem.cap == 0 or (root and not least.free_symbols and sign(lam - least) <= 0):
            excess = sp.S.Zero
        super().__init__(system, self._written(), theory.u(excess))

    @property
    def final(self) -> tuple[sp.Expr, sp.Expr]:
        return (
            super().final
            if self.constant
            else (2 * self._lam / self.system.unit, self._problem.theory.slowness)
        )

    def _written(self) -> sp.Expr:
        problem, theory, unit = self._problem, self._problem.theory, self._problem.system.unit
        if self._lam == 0 or problem.cap == 0:
            return theory.r
        between = theory.rho + 1 / theory.u(self._lam - unit * SEEN / 2)
        if not between.free_symbols - {SEEN}:  # with numbers, one fraction reads better than two
            scale = neat(4 * theory.m / unit)
            between = theory.rho + scale / (surd(neat(scale * theory.u(self._lam))) - SEEN)
        steps = [(between, sp.Lt(SEEN, 2 * self._lam / unit, evaluate=False)), (theory.r, sp.true)]
        if problem.cap is not None and not (self._near and sign(self._lam - problem.cap) <= 0):
            steps.insert(
                0, (problem.r_min, sp.Lt(SEEN, 2 * (self._lam - problem.cap) / unit, evaluate=False))
            )
        return sp.Piecewise(*steps, evaluate=False)

    def _varying_mean(self, a: int, b: int) -> sp.Expr:
        """The mean at the maximal rate, with a polynomial correction below each place where u bends."""
        theory, system, cap = self._problem.theory, self.system, self._problem.cap
        line, least = theory.u(LAMBDA - system.unit * SEEN / 2), theory.slowness
        corrections = [(line**b - least**b, sp.S.Zero)] + (
            [] if cap is None else [(theory.u(cap) ** b - line**b, cap)]
        )
        parts = []
        for change, shift in corrections:
            x, near = (
                None if lam is None else 2 * (lam - shift) / system.unit for lam in (LAMBDA, self._near)
            )
            if near is None or sign(near) > 0:
                part = _mean_below(system.observed, _powers(self.given(a) * change) or {}, x, near)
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
            excess = self._lam - system.unit * v / 2
            if not excess.free_symbols:
                clipped = cap is not None and sign(excess - cap) > 0
                return surd(theory.u(cap if clipped else excess if sign(excess) > 0 else sp.S.Zero))
            return theory.u(excess if cap is None else sp.Min(excess, cap, evaluate=False))

        if atoms is not None and len(atoms) <= WRITTEN_ATOMS:
            return system.observed.expect(lambda v: weight(v, u(v)))
        least, end = theory.slowness, 2 * self._lam / system.unit
        return at_constant(least) + system.observed.expect(lambda v: weight(v, u(v)) - weight(v, least), end)
