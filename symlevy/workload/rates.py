"""A few rates that stand for all that a policy uses, with a rigorous bound on what that costs.

The scale function at the rate R, times R, is a power series in the load ρ/R with coefficients between 0 and
1. The load is tanh(t/2) for t = log(1 + 2ρu), so the function is analytic and bounded in the strip |Im t| <
π/2, and Chebyshev's interpolation in t converges geometrically.
"""

from collections.abc import Sequence

from flint import arb

_STRIP = 1.5  # the half-width that is used, a little under π/2


def _key(u: arb) -> tuple[int, ...]:
    return tuple(map(int, (*u.mid().man_exp(), *u.rad().man_exp())))


class Rates:
    """`nodes` are values of u, and the first is `final`. The scale function is off by at most `error`."""

    def __init__(self, used: Sequence[arb], final: arb, rho: arb, tolerance: arb) -> None:
        self._rho, self.error = rho, arb(0)
        distinct = {_key(u): u for u in (final, *used)}
        self.nodes, self._index = list(distinct.values()), {key: i for i, key in enumerate(distinct)}
        self._chebyshev: list[tuple[arb, arb]] = []
        if len(self.nodes) > 1:
            self._interpolate(final, tolerance)

    def _place(self, u: arb) -> arb:
        return (1 + 2 * self._rho * u).log()

    def _interpolate(self, final: arb, tolerance: arb) -> None:
        """Take Chebyshev's points in place of the rates themselves, if they are fewer."""
        low = self._place(min(self.nodes, key=arb.lower).lower().max(arb(0))).lower()
        high = self._place(max(self.nodes, key=arb.upper).upper()).upper()
        centre, half = (low + high) / 2, (high - low) / 2
        major = (half * half + _STRIP**2).sqrt()
        ellipse = (major + _STRIP) / half
        height = 1 + (centre + major).cosh() / arb(_STRIP).cos()  # at least 1/(1 − |load|) on the ellipse
        for count in range(2, len(self.nodes) - 1):
            if (error := 4 * height / (ellipse ** (count - 1) * (ellipse - 1))) < tolerance:
                angles = [arb.pi() * (2 * i + 1) / (2 * count) for i in range(count)]
                self._chebyshev = [
                    (centre + half * x.cos(), (-1) ** i * x.sin()) for i, x in enumerate(angles)
                ]
                self.nodes = [final, *(t.expm1() / (2 * self._rho) for t, _ in self._chebyshev)]
                self.error = error
                return

    def shares(self, u: arb) -> list[tuple[int, arb]]:
        """(index of a node, its weight) for one of the values in use."""
        if not self._chebyshev:
            return [(self._index[_key(u)], arb(1))]
        place = self._place(u)
        terms = [weight / (place - t) for t, weight in self._chebyshev]
        total = sum(terms)
        return [(i, term / total) for i, term in enumerate(terms, 1)]
