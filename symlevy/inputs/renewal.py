"""The first passage over a level D in closed form, for jobs whose transform is rational but for delays.

Write η = η₀ − Σ e^{−bα}·f_b, with η₀ and each f_b rational. Then 1/η is a geometric series of delayed
rational terms, of which finitely many start by D. The repeated integrals of V's law have the transform
(1 − η·Û)/αⁿ, where Û is that of U on [0, D]. In partial fractions, each term of η/αⁿ picks out one
convolution of U.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from math import factorial
from typing import Any

import sympy as sp
from flint import ctx

from symlevy.core.balls import Evaluation
from symlevy.core.pieces import Pieces, in_order, rank
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA, X
from symlevy.inputs.base import Input
from symlevy.inputs.passage import Passage
from symlevy.laws.base import DelayedTerms, Law
from symlevy.laws.combined.delayed import convolve
from symlevy.laws.rational import inverse

_PROMPT_DELAYS, _MAX_DELAYS = 21, 60


def _series(eta: DelayedTerms, drift: sp.Expr, level: sp.Expr, most: int) -> dict[sp.Expr, sp.Expr] | None:
    """{b: the rational factor of e^{−bα} in 1/η}, for the delays up to the level."""
    parts: dict[sp.Expr, sp.Expr] = defaultdict(int, {sp.S.Zero: drift * ALPHA})
    for (b, theta, j), c in eta.items():
        parts[b] += c / (theta + ALPHA) ** j
    first, delays = sp.cancel(parts.pop(sp.S.Zero)), {sp.S.Zero}
    if parts and not level.is_Rational:
        return None
    while more := {a + b for a in delays for b in parts if a + b <= level} - delays:
        if len(delays := delays | more) > most:
            return None
    found = {sp.S.Zero: 1 / first}
    for delay in sorted(delays)[1:]:
        found[delay] = sp.cancel(
            -sp.Add(*(f * found[delay - b] for b, f in parts.items() if delay - b in found)) / first
        )
    return found


class Renewal(Passage):
    """Its moments and partial moments are closed. Tails of the workload still use the grids of a Passage."""

    def __init__(self, source: Input, level: sp.Expr) -> None:
        super().__init__(source, level)
        self._series: dict[sp.Expr, sp.Expr] | None = None
        self._eta: DelayedTerms = {}
        self._terms, self._at_level = cache(self._convolution), cache(self._constant)
        self._integrated = cache(self._repeated)

    def prepared(self, most: int) -> "Renewal | None":
        stream = self.source.arrivals()
        jobs = stream[1].delayed_terms() if stream and not self.source.symbols else None
        if not (
            stream
            and jobs
            and all(
                x.is_Rational for key, c in jobs.items() for x in (*key[:2], c, stream[0], self.source.drift)
            )
        ):
            return None
        self._eta = defaultdict(int, {key: -stream[0] * c for key, c in jobs.items()})
        self._eta[sp.S.Zero, sp.S.Zero, 0] += stream[0]
        self._series = _series(self._eta, self.source.drift, self.low, most)
        return self if self._series and self._terms(sp.S.Zero, 3) is not None else None

    def with_values(self, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        return Passage(self.source, self.low).with_values(values)

    def _convolution(self, theta: sp.Expr, j: int) -> dict[sp.Expr, sp.Expr] | None:
        """The function with the transform 1/(η·(θ + α)^j), as the formula in X that each delay adds."""
        found = {
            b: inverse(f / (theta + ALPHA) ** j, 3 * _MAX_DELAYS) for b, f in (self._series or {}).items()
        }
        return (
            None
            if None in found.values()
            else {b: each[0].xreplace({X: X - b}) for b, each in found.items() if each}
        )

    def _up_to(self, theta: sp.Expr, j: int, near: sp.Expr) -> sp.Expr:
        return sp.Add(*(term for b, term in (self._terms(theta, j) or {}).items() if b == 0 or b <= near))

    def _constant(self, theta: sp.Expr, j: int) -> sp.Expr:
        value = self._up_to(theta, j, self.low).xreplace({X: self.low})
        if value.free_symbols or value.is_Rational:
            return value
        known = cache(lambda _: Evaluation({})(value))
        meaning = "a convolution of the time that the input spends at each level"
        return computed(
            "U", "certified", meaning, lambda _: known(ctx.prec), shown=0, explicit=lambda _: value
        )(0)

    def _convolved(self, theta: sp.Expr, j: int, b: sp.Expr, near: sp.Expr) -> sp.Expr:
        """The same for U on [0, D] alone, at X − b. `near` is a value of X − D at which the formula holds."""
        if near < b:
            return (
                self._up_to(theta, j, self.low + near - b).xreplace({X: X - b})
                if self.low + near >= b
                else sp.S.Zero
            )
        past = X - b - self.low
        powers = (past ** (j - 1 - i) / factorial(j - 1 - i) * self._at_level(theta, i + 1) for i in range(j))
        return sp.exp(-theta * past) * sp.Add(*powers)

    @cached_property
    def _breaks(self) -> list[sp.Expr]:
        """Less D."""
        ends = [sp.S.Zero, *(a - self.low for a in self._series or ())]
        return (
            in_order(
                {sp.S.Zero, *(b + end for b, _, _ in self._eta for end in ends if b != 0 and b + end > 0)}
            )
            or []
        )

    def _repeated(self, n: int, near: sp.Expr) -> sp.Expr:
        """E[((X − V)⁺)^(n−1)]/(n − 1)!"""
        terms = defaultdict(int, convolve(self._eta, {(sp.S.Zero, sp.S.Zero, n): sp.S.One}))
        terms[sp.S.Zero, sp.S.Zero, n - 1] += self.source.drift
        parts = (c * self._convolved(theta, j, b, near) for (b, theta, j), c in terms.items() if j and c != 0)
        return X ** (n - 1) / factorial(n - 1) - sp.Add(*parts)

    def _chain(self, formula: Callable[[sp.Expr], sp.Expr], near: sp.Expr | None) -> list[Pieces]:
        own = self._breaks if near is None else self._breaks[: rank(self._breaks, near - self.low)][-1:]
        steps = [(self.low + place, formula(place)) for place in own]
        return [Pieces.of(*steps or [(self.low, 0)])]

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        def formula(place: sp.Expr) -> sp.Expr:
            return sp.Add(
                *(
                    (-1) ** i * sp.ff(k, i) * X ** (k - i) * self._integrated(i + 1, place)
                    for i in range(k + 1)
                )
            )

        return self._chain(formula, near)

    def truncated(self, j: int, near: sp.Expr | None = None) -> list[Pieces]:
        return self._chain(
            lambda at: (
                factorial(j) * (X * self._integrated(j + 1, at) - (j + 1) * self._integrated(j + 2, at))
            ),
            near,
        )

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return [[self.low + place for place in self._breaks]]

    def visits(self, j: int) -> sp.Expr:
        return sp.Add(
            *(
                (-1) ** i * sp.ff(j, i) * self.low ** (j - i) * self._at_level(sp.S.Zero, i + 1)
                for i in range(j + 1)
            )
        )


def closed_passage(source: Input, level: sp.Expr, exact: bool) -> Law | None:
    return Renewal(source, level).prepared(_MAX_DELAYS if exact else _PROMPT_DELAYS)
