"""The number of Poisson arrivals in a random time T: P(k) = E p_k(νT), where p_k(x) = e^(−x)·x^k/k!.

The mean is taken by one quadrature rule that serves every k. Its error is bounded rigorously, because the sum
of |p_k(z)| over k is e^(|z| − Re z) at any complex z.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from math import ceil, log, sqrt

import sympy as sp
from flint import acb, arb, ctx

from symlevy.core.analytic import Analytic
from symlevy.core.balls import real_ball
from symlevy.core.fixed import Series
from symlevy.core.symbols import X
from symlevy.errors import PrecisionError

Node = tuple[arb, arb]  # a length of time, and its probability or its weight in a rule
_ELLIPSE = 4  # the sum of the semi-axes of Bernstein's ellipse, in half-widths of a panel
_SEMI_AXES = (_ELLIPSE + 1 / _ELLIPSE) / 2, (_ELLIPSE - 1 / _ELLIPSE) / 2
_SPARE_BITS = 20  # of the working precision, that the errors of all the panels may take up
_MAX_PANELS = 100_000


def _spread(mean: float) -> float:
    """A distance from its mean beyond which a Poisson law has less than the last place (Bernstein)."""
    exponent = (ctx.prec + 2) * log(2)
    return exponent / 3 + sqrt(exponent**2 / 9 + 2 * exponent * mean) + 1


def horizon(count: int) -> float:
    """A mean from which a Poisson law has less than the last place below `count`."""
    return count + 3 * _spread(count)


def poisson_mixture(nodes: Iterable[Node], rate: arb, count: int, error: arb | int = 0) -> Series:
    """The first `count` probabilities, for a time that takes these lengths with these weights."""
    masses, size = [arb(0)] * count, arb(0)
    for time, weight in nodes:
        mean, size = rate * time, size + abs(weight)
        centre = min(float(mean), horizon(count))
        first, last = max(int(centre - _spread(centre)), 0), min(ceil(centre + _spread(centre)), count)
        term = weight * (first * mean.log() - mean - arb(first + 1).lgamma() if first else -mean).exp()
        for k in range(first, last):
            masses[k] += term
            term = term * mean / (k + 1)
    return Series.of(enumerate(masses), count, error + size * arb(2) ** -ctx.prec).as_probabilities()


@lru_cache(maxsize=128)
def _gauss(order: int, precision: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(order, i, weight=True) for i in range(order)]


class _Rule:
    """Nodes for one density, and a bound on their error summed over all k."""

    def __init__(self, density: sp.Expr, cdf: Callable[[arb], arb], rate: arb) -> None:
        self._density, self._cdf, self._rate = Analytic(density, X), cdf, rate
        self._tolerance = arb(2) ** (_SPARE_BITS // 2 - ctx.prec)
        self.nodes: list[Node] = []
        self.error = arb(0)

    def _height(self, centre: arb, half: arb) -> arb:
        """A bound on the sum over k of |integrand| in the ellipse about a panel. It is nan across a cut."""
        wide, high = (half * axis for axis in _SEMI_AXES)
        box = acb(centre + arb(0, wide.upper()), arb(0, high.upper()))
        left = centre - wide
        growth = high * high / (2 * left) if left > high else 2 * abs(box)  # at least |z| − Re z
        return (abs(self._density(box)) * (self._rate * growth).exp()).upper()

    def _by_gauss(self, low: arb, high: arb) -> bool:
        """Add Gauss's rule for a panel, unless it would take more nodes than its two halves are likely to."""
        centre, half = (low + high) / 2, (high - low) / 2
        # With n nodes the error is under 64/15·height·half/(ρ^(2n − 2)·(ρ² − 1)), for the ellipse ρ.
        bound = 64 * self._height(centre, half) * half / (15 * (_ELLIPSE**2 - 1))
        if not bound < 2 ** (ctx.prec // 2):
            return False
        bits = float((bound / self._tolerance).max(arb(1)).log_base(2))
        order = 4 * ceil((bits / (2 * log(_ELLIPSE, 2)) + 1) / 4)  # in fours, so that few rules are made
        for place, weight in _gauss(order, ctx.prec):
            time = centre + half * place
            self.nodes.append((time, half * weight * self._density(acb(time)).real))
        self.error += bound / _ELLIPSE ** (2 * order - 2)
        return True

    def _by_lump(self, low: arb, high: arb) -> bool:
        """Add a panel's whole mass at its middle, if it is light or narrow enough. Poles are passed so."""
        mass = self._cdf(high) - self._cdf(low)
        # The slopes of the p_k add up to at most 2 in size.
        moved = abs(mass) * (self._rate * (high - low)).min(arb(2))
        if not moved < self._tolerance:
            return False
        self.nodes.append(((low + high) / 2, mass))
        self.error += moved
        return True

    def cover(self, low: arb, high: arb) -> None:
        panels = [(low, high)]
        for _ in range(_MAX_PANELS):
            if not panels:
                return
            low, high = panels.pop()
            if not (self._by_gauss(low, high) or self._by_lump(low, high)):
                middle = ((low + high) / 2).mid()
                panels += [(low, middle), (middle, high)]
        raise PrecisionError(
            "The arrivals during a time with this law cannot be enclosed. Ask for fewer digits."
        )


def over_density(
    segments: Iterable[tuple[sp.Expr, sp.Expr, sp.Expr]], cdf: Callable[[arb], arb], rate: arb, count: int
) -> Series:
    """The first `count` probabilities, for a time whose density is analytic inside each of its segments."""
    nodes, error, far = list[Node](), arb(2) ** -ctx.prec, (horizon(count) / rate).upper()
    for low, high, density in segments:
        start, end = real_ball(low), far if high is sp.oo else real_ball(high)
        if not start < far:
            continue
        # The ends are rounded inwards, and the slivers that this leaves count as errors.
        inside = start.upper(), end.lower().min(far)
        rule = _Rule(density, cdf, rate)
        rule.cover(*inside)
        nodes, error = nodes + rule.nodes, error + rule.error
        slivers = [(start.lower(), inside[0]), (end.lower(), end.upper())]
        error += sum(abs(cdf(b) - cdf(a)) for a, b in slivers if a < b)
    return poisson_mixture(nodes, rate, count, error)
