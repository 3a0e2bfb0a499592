"""Means over x, the expected workload at switch-on, when each x takes the best rate for y = g − h·x/2.

There are three routes: a sum of enclosures over atoms; a rigorous integral over u, where x(u) is explicit
and V's partial moments are closed; and an estimate in floats.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb, ctx

from symlevy.control.convex.choice import Choice, U
from symlevy.core import analytic
from symlevy.core.balls import Ball, inexact, real_ball, to_rational
from symlevy.core.enclosures import to_float
from symlevy.core.pieces import in_order, rank
from symlevy.core.quadrature import with_error
from symlevy.core.signs import holds, surely
from symlevy.core.symbols import X, variable
from symlevy.laws.base import Law
from symlevy.laws.means import ROUGH_BITS, float_mean

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

_G = variable("g", real=True)


class Means(ABC):
    method = "certified"
    is_costly = False  # whether `rule` is so rough, and a mean so slow, that rough means should come first

    def __init__(self, choice: Choice, h: sp.Expr) -> None:
        self.choice, self.h = choice, h

    @abstractmethod
    def rule(self, g: float | None) -> tuple["Array", "Array"]:
        """Points x, and their probabilities times x, to start from. They may be rough."""

    @abstractmethod
    def least(self, g: arb) -> tuple[arb, arb]:
        """E[x·φ], and E[x·u] to at least half as many digits."""

    @abstractmethod
    def mean(self, k: int, b: int, g: arb) -> arb:
        """E[x^k·u^b]."""


class Atoms(Means):
    def __init__(self, choice: Choice, h: sp.Expr, atoms: Callable[[], Iterator[tuple[Ball, Ball]]]) -> None:
        """`atoms` gives each x with its probability times x, at the working precision."""
        super().__init__(choice, h)
        self._atoms = lru_cache(2)(lambda _: [(inexact(x), inexact(w)) for x, w in atoms()])
        self._chosen, self._arrays = lru_cache(2)(self._best), lru_cache(2)(self._in_floats)

    def _in_floats(self, precision: int) -> tuple["Array", "Array"]:
        import numpy as np

        x, weights = np.array([(float(x), float(w)) for x, w in self._atoms(precision)]).T
        return x, weights

    def rule(self, g: float | None) -> tuple["Array", "Array"]:
        return self._arrays(ctx.prec)

    def _choices(self, g: arb, sharp: bool) -> Iterator[tuple[arb, arb]]:
        """The best u and φ at each atom."""
        half = real_ball(self.h) / 2
        guesses = self.choice.in_floats(float(g) - float(half) * self._arrays(ctx.prec)[0])[0].tolist()
        pairs = zip(self._atoms(ctx.prec), guesses, strict=True)
        return (self.choice(g - half * x, guess, sharp) for (x, _), guess in pairs)

    def least(self, g: arb) -> tuple[arb, arb]:
        total, length = arb(0), arb(0)
        for (_, weight), (u, least) in zip(self._atoms(ctx.prec), self._choices(g, False), strict=True):
            total, length = total + weight * least, length + weight * u
        return total, length

    def _best(self, precision: int, centre: sp.Rational, radius: sp.Rational) -> list[arb]:
        return [u for u, _ in self._choices(with_error(real_ball(centre), real_ball(radius)), True)]

    def mean(self, k: int, b: int, g: arb) -> arb:
        best = self._chosen(ctx.prec, to_rational(g.mid()), to_rational(g.rad()))
        pairs = zip(self._atoms(ctx.prec), best, strict=True)
        return sum((weight * x ** (k - 1) * whole_power(u, b) for (x, weight), u in pairs), arb(0))


def whole_power(u: arb, b: int) -> arb:
    """For a ball that may hold 0."""
    if b < 2:
        return u if b else arb(1)
    return u * whole_power(u, b - 1)


class Estimated(Means):
    method = "numeric"

    def __init__(self, choice: Choice, h: sp.Expr, law: Law) -> None:
        super().__init__(choice, h)
        self.law, self._half, self.is_costly = law, to_float(h) / 2, not law.direct

    def _cuts(self, g: float) -> tuple[list[float], float]:
        """Where the rate changes formula, and the x from which it is the fastest."""
        branches = self.choice.branches
        ends = [
            (each, end)
            for each in branches
            for end, taken in ((each.low, each.closed), (each.high, each.reached))
            if taken
        ]
        places = [(g - to_float(each.Q.diff(U).xreplace({U: end}))) / self._half for each, end in ends]
        return [x for x in places if x > 0], max(places[0], 0) if branches[0].closed else float("inf")

    def rule(self, g: float | None) -> tuple["Array", "Array"]:
        import numpy as np

        if not self.law.direct:  # one point with the first two moments starts well enough, and needs no grid
            first, second = (to_float(self.law.moment(k)) for k in (1, 2))
            return np.array([second / first]), np.array([first])
        x, weights = self.law.floats.rule([] if g is None else self._cuts(g)[0])
        return x, x * weights

    def _mean(self, g: arb, f: Callable[["Array", "Array", "Array"], "Array"]) -> arb:
        """Of f(x, u, Q), less its value under the fastest rate if that is ever reached."""
        import numpy as np

        (cuts, end), fastest = self._cuts(float(g)), self.choice.in_floats(np.array([-np.inf]))

        def terms(x: "Array") -> Any:
            value = f(x, *self.choice.in_floats(float(g) - self._half * x))
            less = f(x, *fastest) if end < np.inf else 0 * x
            return np.where(x < end, value - less, 0), 4e-16 * (np.abs(value) + np.abs(less)) * (x < end)

        value, error = float_mean(self.law, terms, cuts, end)
        return with_error(arb(float(value)), arb(float(error)))

    def _fastest(self) -> tuple[arb, arb]:
        first = self.choice.branches[0]
        return (
            (real_ball(first.low), real_ball(first.Q.xreplace({U: first.low})))
            if first.closed
            else (arb(0), arb(0))
        )

    def least(self, g: arb) -> tuple[arb, arb]:
        (u, Q), (first, second) = self._fastest(), (real_ball(self.law.moment(k)) for k in (1, 2))
        rest = self._mean(g, lambda x, u, Q: x * (Q - u * (float(g) - self._half * x)))
        with ctx.workprec(ROUGH_BITS):  # the length only scales a small step
            length = self.mean(1, 1, g)
        return first * (Q - g * u) + real_ball(self.h) * second * u / 2 + rest, length

    def mean(self, k: int, b: int, g: arb) -> arb:
        whole = real_ball(self.law.moment(k))
        value = whole * whole_power(self._fastest()[0], b) + self._mean(g, lambda x, u, _: x**k * u**b)
        return self._widened(value, k, b, g)

    def _widened(self, value: arb, k: int, b: int, g: arb) -> arb:
        """By what the radius of g can move the mean."""
        slowest = self.choice(g - real_ball(self.h * self.law.low) / 2)[0].upper()
        return with_error(
            value,
            real_ball(self.law.moment(k))
            * b
            * whole_power(slowest, b - 1)
            * g.rad()
            / (2 * real_ball(self.choice.hm)),
        )


class Integrated(Estimated):
    """By parts, E[w(x)·ψ(u)] is ψ(u(X))·E w + ∫ W(x(u)) dψ(u), less a remainder, where W(x) = E[w; up to
    x].
    """

    method = "certified"

    def __init__(self, choice: Choice, h: sp.Expr, law: Law) -> None:
        super().__init__(choice, h, law)
        self._local = cache(self._formula)

    def _formula(self, k: int, near: sp.Expr) -> sp.Expr:
        """W near a point: the partial moment of order k or, for k = 0, E[V·(x − V)⁺]."""
        chains = self.law.partial_moment(k, near) if k else self.law.truncated(1, near)
        return sp.Add(*(chain.piece_at(near) for chain in chains))

    def _W(self, k: int, x: sp.Expr) -> arb:
        return real_ball(self._local(k, x).xreplace({X: x}))

    def _beyond(self, k: int, x: sp.Expr) -> arb:
        law = self.law
        return (
            real_ball(law.moment(k)) - self._W(k, x)
            if k
            else self._W(0, x) - real_ball(x * law.moment(1) - law.moment(2))
        ).abs_upper()

    def _best(self, g: arb, x: sp.Expr) -> tuple[arb, arb]:
        return self.choice(g - real_ball(self.h * x) / 2)

    def reach(self, k: int, b: int, g: arb, tolerance: arb) -> tuple[sp.Expr, arb]:
        """An X beyond which the rate is constant or the law is negligible, and a bound on the remainder."""
        law = self.law
        x = law.low + sp.S(2) ** int(
            real_ball(law.moment(1) - law.low + law.moment(1) / 1024).log_base(2).mid().floor().unique_fmpz()
        )
        for _ in range(4 * ctx.prec):
            if law.high is not sp.oo and surely(x, ">=", law.high):
                return law.high, arb(0)
            if self.choice.at_limit(g - real_ball(self.h * x) / 2):
                return x, arb(0)
            if (rest := whole_power(self._best(g, x)[0], b) * self._beyond(k, x)) < tolerance:
                break
            x = 2 * x - law.low
        return x, rest

    def knots(self, end: sp.Expr) -> list[sp.Expr]:
        return [points[i] for points in self.law.knots(end) for i in range(rank(points, end))]

    def _edges(self, end: sp.Expr, graded: bool) -> Sequence[sp.Expr]:
        low, size = self.law.low, self.law.moment(1)
        shrinking = (low + (end - low) / 4**n for n in range(1, 4 * ctx.prec))
        small = to_float(size) * 2.0 ** (-min(ctx.prec // 2, 900) if graded else 2)
        inner = [x for x in shrinking if to_float(x - low) > small] if holds(end, ">", low) else []
        return in_order({low, end, *inner, *(x for x in self.knots(end) if holds(x, ">", low))}) or []

    def _by_parts(self, k: int, b: int, g: arb, tolerance: arb) -> tuple[sp.Expr, arb]:
        """X, and the integral. The remainder, whose size is at most the tolerance, is in its radius."""
        end, rest = self.reach(k, b, g, tolerance)
        first = self._local(k, self.law.low + (end - self.law.low) / 2**40)
        edges = self._edges(end, not analytic.is_regular(first, X, real_ball(self.law.low)))
        total = with_error(arb(0), rest)
        for (left, slow), (right, fast) in pairwise((x, self._best(g, x)[0]) for x in edges):
            most, width = (
                self._W(k, right).abs_upper() * b * whole_power(slow.upper(), b - 1),
                slow.upper() - fast.lower(),
            )
            if most * width < tolerance:
                total = with_error(total, most * width)
                continue
            formula, covered = self._local(k, (left + right) / 2), arb(0)
            for branch in self.choice.branches:
                margin = width * arb(2) ** (8 - ctx.prec)
                low = (fast.upper().max(real_ball(branch.low).upper()) + margin).upper()
                high = (
                    (
                        slow.lower()
                        if branch.high is sp.oo
                        else slow.lower().min(real_ball(branch.high).lower())
                    )
                    - margin
                ).lower()
                if low < high:
                    body = formula.xreplace({X: 2 * (_G - branch.Q.diff(U)) / self.h}) * b * U ** (b - 1)
                    total += analytic.integral(body, U, low, high, {_G: g}, tolerance)
                    covered += high - low
            total = with_error(total, most * (width - covered).abs_upper())
        return end, total

    def _tolerance(self, size: arb, share: float = 1) -> arb:
        return size.abs_upper() * arb(2) ** -int(share * (ctx.prec - 16))

    def least(self, g: arb) -> tuple[arb, arb]:
        length, law = self.mean(1, 1, g, 0.5), self.law
        tolerance = self._tolerance(length * g / real_ball(self.h))
        with ctx.workprec(ctx.prec + 24 + self._lost(g, tolerance)):
            end, integral = self._by_parts(0, 1, g, tolerance)
            (u, least), half = self._best(g, end), real_ball(self.h) / 2
            whole = real_ball(law.moment(1)) * least + half * u * real_ball(
                law.moment(2) - end * law.moment(1)
            )
            return whole - half * integral, length

    def _lost(self, g: arb, tolerance: arb) -> int:
        """The bits that cancel where X is far out."""
        with ctx.workprec(4 * ctx.prec):
            return int(
                2 * float(real_ball(self.reach(0, 1, g, tolerance)[0] / self.law.moment(1) + 1).log_base(2))
            )

    def mean(self, k: int, b: int, g: arb, share: float = 1) -> arb:
        whole = real_ball(self.law.moment(k))
        typical = self._best(g, self.law.low)[0]
        tolerance = self._tolerance(whole * whole_power(typical, b), share).max(
            whole * whole_power(typical, b) * g.rad() / (abs(g) + g.rad())
        )
        with ctx.workprec(ctx.prec + 24):
            end, integral = self._by_parts(k, b, g, tolerance.upper())
            return whole * whole_power(self._best(g, end)[0], b) + integral
