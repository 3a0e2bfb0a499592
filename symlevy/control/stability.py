"""Refuse a policy that lets R ≤ ρ somewhere on the support of what is seen."""

from collections.abc import Iterator
from itertools import pairwise

import sympy as sp

from symlevy.control.system import System
from symlevy.core.enclosures import to_float
from symlevy.core.quadrature import kinks
from symlevy.core.signs import decide, holds, surely
from symlevy.core.symbols import SEEN
from symlevy.errors import InputError
from symlevy.laws.base import Law
from symlevy.laws.table import WRITTEN_ATOMS
from symlevy.syntax.text import brief
from symlevy.syntax.values import exact, require


def _roots(gap: sp.Expr) -> list[sp.Expr]:
    """The zeros and poles of a rational function."""
    if not gap.is_rational_function(SEEN):
        return []
    sides = [sp.Poly(side, SEEN) for side in sp.together(gap).as_numer_denom()]
    return [
        root
        for side in sides
        if side.domain in (sp.ZZ, sp.QQ) and side.degree() < 40
        for root in side.real_roots()
    ]


def _lowest(gap: sp.Expr, points: object) -> list[sp.Expr]:
    """The points, of an array, at which the gap is first not positive and at which it is least."""
    import numpy as np

    from symlevy.evaluate.program import Program, Task

    x = np.asarray(points)
    values = Program(Task(gap, SEEN), thorough=False).compile()(x, [])[0]
    return [
        exact(float(x[i]), "v") for i in (np.argmin(values > 0), np.argmin(np.nan_to_num(values, nan=np.inf)))
    ]


def _suspects(law: Law, gap: sp.Expr) -> Iterator[sp.Expr]:
    """Points of the support. For a rational gap, one shows any failure; otherwise this is a search."""
    import numpy as np

    atoms = law.atoms()
    if atoms is not None:
        yield from (
            (v for v, _ in atoms) if len(atoms) <= WRITTEN_ATOMS else _lowest(gap, law.measure().points)
        )
    else:
        low, high = to_float(law.low), to_float(law.high) if law.high is not sp.oo else None
        corners = [*_roots(gap), *(kink for kink in kinks(gap, SEEN) if kink.is_number)]
        edges = [law.low, *sorted(c for c in set(corners) if law.low < c < law.high)]
        edges.append(2 * edges[-1] + 2 if high is None else law.high)
        odds = np.array([float(f"{x:.3g}") for x in np.geomspace(1e-15, 1e15, 6000)])
        grid = low + (odds if high is None else (high - low) * odds / (1 + odds))
        grid = (
            np.append(np.arange(low, low + 2000), np.ceil(grid))
            if law.whole_numbers
            else grid[(grid > low) & (grid != high)]
        )
        points = [*((a + b) / 2 for a, b in pairwise(edges)), *edges[1:-1], *_lowest(gap, grid)]
        if law.whole_numbers:
            points = [law.low, *(end(point) for point in points for end in (sp.floor, sp.ceiling))]
        yield from points


def check_rate(system: System, rate: sp.Expr) -> list[sp.Basic]:
    """The conditions that remain on symbols."""
    if not system.off.switches:
        if rate.has(SEEN):
            raise InputError(
                f"Under {system.off!r} the rate is constant, but it is {brief(rate)}. Give a number."
            )
        return [] if rate is sp.oo else require(rate, ">", system.rho, "rate", "the input rate rho")
    gap, law, name = rate - system.rho, system.observed, "n" if system.counted else "v"
    if any(cases.args[-1].cond is not sp.true for cases in rate.atoms(sp.Piecewise)):
        raise InputError(
            f"The rate {brief(rate)} may leave some {name} out. End its Piecewise with (value, True)."
        )
    if rate is sp.oo or surely(gap, ">"):
        return []
    if gap.free_symbols - {SEEN} or law.symbols:
        atoms = law.atoms() if gap.has(SEEN) else [(SEEN, 1)]
        points = [v for v, _ in atoms] if atoms and len(atoms) <= WRITTEN_ATOMS else [SEEN]
        conditions = {point: decide(rate.xreplace({SEEN: point}), ">", system.rho) for point in points}
        failures = [point for point, condition in conditions.items() if condition is sp.false]
    else:
        conditions, failures = {}, []
        suspects = (
            scale * point + shift
            for part, scale, shift in law.pure_parts()
            for point in _suspects(part, gap.xreplace({SEEN: scale * SEEN + shift}))
        )
        for point in suspects if gap.has(SEEN) else [SEEN]:
            value = gap.xreplace({SEEN: point})
            if value.has(sp.nan, sp.I) or (value is not sp.zoo and holds(value, "<=")):
                failures = [point]
                break
    if failures:
        where = f"every {name}" if failures[0] == SEEN else f"{name} = {brief(failures[0])}"
        raise InputError(
            f"The rate is not above the input rate rho = {brief(system.rho)} at {where}, so the store would "
            "not empty. Give a rate that is greater than rho everywhere."
        )
    return [condition for condition in conditions.values() if condition is not sp.true]
