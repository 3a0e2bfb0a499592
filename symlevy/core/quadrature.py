"""Integrals and infinite sums in ball arithmetic. The radius is an estimate of the error, not a bound.

The rule is tanh-sinh. It is written on balls, because they neither underflow nor hide cancellation.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import count, pairwise
from typing import Any

import sympy as sp
from flint import arb, ctx

from symlevy.errors import PrecisionError

Integrand = Callable[[Any], Any]
MAX_TERMS = 1_000_000
_MAX_PANELS = 200


def kinks(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where `expr` changes formula, as far as linear equations tell."""
    gaps = [node.args[0] for node in expr.atoms(sp.Abs)]
    gaps += [node.lhs - node.rhs for node in expr.atoms(sp.core.relational.Relational)]
    for node in expr.atoms(sp.Max, sp.Min):
        gaps += [a - b for i, a in enumerate(node.args) for b in node.args[:i]]
    found = set()
    for gap in gaps:
        inner = [node for node in gap.atoms(sp.Max, sp.Min) if node.has(variable)]
        for branch in [gap.xreplace({node: arg}) for node in inner for arg in node.args] or [gap]:
            slope = branch.diff(variable)
            if slope != 0 and not slope.has(variable):
                found.add(-branch.xreplace({variable: sp.S.Zero}) / slope)
    return sorted(found, key=sp.default_sort_key)


def with_error(value: Any, error: arb) -> Any:
    """`value`, real or complex, with its radius widened by `error`."""
    spread = arb(0, error.abs_upper())
    return value + spread if isinstance(value, arb) else value + type(value)(spread, spread)


@lru_cache(maxsize=64)
def _nodes(level: int, precision: int) -> list[tuple[arb, arb]]:
    """(distance from an end of [0, 1], weight) for the nodes that are new at this level."""
    nodes = []
    for index in range(1, 9 * 2**level, 2 if level else 1):
        t = arb(index) / 2**level
        distance = 1 / (1 + (arb.pi() * t.sinh()).exp())
        nodes.append((distance.mid(), (arb.pi() * t.cosh() * distance * (1 - distance)).mid()))
    return nodes


def _panel(f: Integrand, low: arb, high: arb, tolerance: arb, floor: arb) -> tuple[Any, arb]:
    """The integral over one panel, and the change at the last halving of the step."""
    width = high - low
    total = f(low + width / 2) * arb.pi() / 4
    previous, change, cut = None, arb.pos_inf(), arb(0)
    for level in range(max(6, ctx.prec.bit_length() - 2)):
        for end, direction in ((low, width), (high, -width)):
            last = arb(0)
            for distance, weight in _nodes(level, ctx.prec):
                point = end + direction * distance
                term = arb.nan() if point.overlaps(end) else f(point) * weight
                if not term.is_finite():
                    if distance > 1e-8:
                        return arb.nan(), arb.pos_inf()
                    break
                total += term
                last = term.abs_upper()
                if distance < 1e-8 and last < tolerance * total.abs_upper() / 1024:
                    break
            cut = cut.max(last)
        value = total * width / 2**level
        if previous is not None:
            change = abs(value.mid() - previous.mid()).abs_upper()
            if level > 2 and change <= (tolerance * value.abs_upper()).max(floor).max(4 * value.rad()):
                break
        previous = value
    return with_error(value, 16 * cut * width), change


def _peak_cuts(f: Integrand, low: arb, high: arb | None) -> list[arb]:
    """Cuts about the integrand's greatest mass, so that a narrow far peak is not stepped over."""

    def height(offset: arb) -> arb:
        size = abs(f(low + offset) * offset).mid()
        return size if size.is_finite() else arb(0)

    powers = range(-64, 65, 4) if high is None else range(-64, 0, 2)
    scale = arb(1) if high is None else (high - low).mid()
    best = max((scale * arb(2) ** power for power in powers), key=height)
    left, right = best / 16, best * 16 if high is None else scale.min(best * 4)
    for _ in range(12):
        grid = [(left + (right - left) * index / 8).mid() for index in range(9)]
        heights = [height(offset) for offset in grid[1:8]]
        top = max(range(7), key=lambda index: heights[index]) + 1
        best = grid[top]
        if min(heights) * 10**6 >= heights[top - 1]:
            break
        left, right = grid[top - 1], grid[top + 1]
    width = right - left
    offsets = [best] + [best + side * width * 4**power for side in (-1, 1) for power in range(3)]
    return sorted((low + each).mid() for each in offsets if each > 0 and (high is None or each < scale))


def _stretch(f: Integrand, low: arb, high: arb | None, tolerance: arb) -> Any:
    """The integral over a stretch with no known kink. Panels that do not converge are halved."""
    edges = [low, *_peak_cuts(f, low, high)]
    panels = [(f, a, b) for a, b in pairwise(edges if high is None else [*edges, high])]
    if high is None:
        start = edges[-1]
        panels.append((lambda t: f(start / t) * start / (t * t), arb(0), arb(1)))
    sizes = [(g((a + b) / 2) * (b - a)).abs_upper() for g, a, b in panels]
    floor = tolerance * max((size for size in sizes if size.is_finite()), default=arb(0)) / 1024
    total = arb(0)
    for spent in count():
        if not panels:
            return total
        g, a, b = panels.pop(0)
        value, change = _panel(g, a, b, tolerance, floor)
        if not value.is_finite():
            return arb.nan()
        good = change <= (tolerance * value.abs_upper()).max(floor).max(4 * value.rad()) * 2
        if good or spent + len(panels) > _MAX_PANELS:
            total = with_error(total + value.mid(), change * (1 if good else 16) + value.rad())
        else:
            middle = ((a + b) / 2).mid()
            panels += [(g, a, middle), (g, middle, b)]


def integrate(f: Integrand, low: arb, high: arb | None, cuts: list[arb]) -> Any:
    """∫ f from `low` to `high` (None for ∞), split at `cuts`, to about 2/3 of the working precision."""
    if high is not None and not high > low:
        return arb(0) if high <= low else f(low) * arb(0, abs(high - low).abs_upper())
    tolerance = arb(2) ** -(ctx.prec * 2 // 3)
    edges = [low]
    for cut in sorted(cuts, key=arb.mid):
        if cut > edges[-1] and (high is None or cut < high):
            edges.append(cut)
    return sum(_stretch(f, a, b, tolerance) for a, b in zip(edges, [*edges[1:], high], strict=True))


def sum_to_infinity(term: Callable[[int], Any], start: int, past: int) -> Any:
    """A series whose terms fall at least geometrically. It is summed at least as far as `past`."""
    total, previous, quiet = arb(0), arb(0), 0
    for index in range(start, start + MAX_TERMS):
        value = term(index) + arb(0)
        if not value.is_finite():
            return value
        total += value
        size = value.abs_upper()
        rest = size * size / (previous - size) if size < previous else (size if size == 0 else arb.pos_inf())
        quiet = quiet + 1 if rest <= total.abs_upper() * arb(2) ** -ctx.prec else 0
        if quiet > 16 and index > past:
            return with_error(total, 4 * rest)
        previous = size
    raise PrecisionError(
        f"A series has not converged after {MAX_TERMS:,} terms. Use a law with a shorter tail."
    )
