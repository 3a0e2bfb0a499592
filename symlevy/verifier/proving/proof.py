"""Prove a relation on every cell of its conditions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations

import sympy as sp

from symlevy.core.balls import SIGNS
from symlevy.core.factoring import factors
from symlevy.core.normal import is_zero, normal_form
from symlevy.core.special import has_infinity, put
from symlevy.verifier.calculus.facts import Facts, NoClosedForm, by_cases, give_up
from symlevy.verifier.calculus.limits import limit
from symlevy.verifier.calculus.sums import normal_sums
from symlevy.verifier.proving.cells import Cell, pieces, split
from symlevy.verifier.proving.signs import PLUS, algebraic, evident, is_smooth, polynomial_in

_MAX_OPEN = 12


@dataclass
class Attempt:
    """The cells on which no proof was found, each with the difference of the sides there."""

    open: list[tuple[Cell, sp.Expr]] = field(default_factory=list)
    cells: int = 0
    gaps: int = 0  # cells on which a side has no value


def _logarithms(gap: sp.Expr) -> sp.Expr | None:
    """log a − log b, if the gap is a − b for positive products with a power that is not rational."""
    if not gap.is_Add or not any(not n.as_base_exp()[1].is_Rational for n in gap.atoms(sp.Pow, sp.exp)):
        return None
    sides = [sp.Add(*(side * term for term in gap.args if evident(side * term) == PLUS)) for side in (1, -1)]
    if 0 in sides or sides[0] - sides[1] != gap or all(side.is_Add for side in sides):
        return None
    return sp.expand_log(sp.log(sp.factor(sides[0])) - sp.log(sp.factor(sides[1]))).replace(
        sp.log, lambda u: sp.expand_log(sp.log(sp.factor(u)))
    )


def _end(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    with suppress(NoClosedForm):
        return by_cases(lambda facts: limit(expr, x, point, 1, facts), Facts(), give_up, 0)
    return None


def _moves(slope: sp.Expr, x: sp.Symbol) -> bool:
    """Whether an analytic slope is not 0 throughout. Then it is 0 at isolated points alone."""
    return slope.free_symbols == {x} and 0 not in evident(put(slope, {x: sp.S.One}))


def _by_slope(cell: Cell, gap: sp.Expr, allowed: set[int], depth: int) -> bool:
    """From a limit at one end and the sign of a derivative, on both sides of where that changes."""
    for x in sp.ordered(each for each in gap.free_symbols if not each.is_integer) if is_smooth(gap) else ():
        # The slope must keep its sign all the way from the end, so no fact about x may help.
        line = Cell(cell.steps, tuple(fact for fact in cell.facts if not fact[0].has(x)))
        logs = [
            n
            for n in sp.ordered(gap.atoms(sp.log))
            if n.has(x) and (p := polynomial_in(gap, n, 1)) and p[0].has(x) and algebraic(p[0]) == PLUS
        ]
        for form in [gap, *(sp.expand_mul(gap / polynomial_in(gap, n, 1)[0]) for n in logs[:1])]:  # type: ignore[index]
            slope = normal_form(form.diff(x))
            if slope.has(sp.Derivative, sp.Subs):
                continue
            for point, side in ((sp.S.Zero, 1), (sp.oo, -1)):
                end = _end(form, x, point)
                if end is None or end.has(sp.nan):
                    continue
                first = algebraic(end) if end.is_infinite else line.signs(end, hard=True)
                needed = allowed if first - allowed and not _moves(slope, x) else allowed | {0}
                if first <= allowed | {0} and _holds(line, side * slope, needed, 0, depth - 1):
                    return True
            for root in _turning_points(slope, x) if depth > 1 else ():
                if all(
                    _holds(part, part(gap, cell), allowed, 0, depth - 1) for part, _ in split(cell, x - root)
                ):
                    return True
    return False


def _turning_points(slope: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    for factor, n in factors(sp.expand_log(slope)):
        for node in (
            (x, sp.log(x), *sp.ordered(each for each in factor.atoms(sp.exp) if each.has(x))) if n > 0 else ()
        ):
            line = polynomial_in(factor, node, 1)
            if line and not sp.Tuple(*line).has(x):
                yield from (root for root in sp.solve(node + line[1] / line[0], x) if algebraic(root) == PLUS)


def _by_induction(cell: Cell, gap: sp.Expr, allowed: set[int]) -> bool:
    ends = {x for total in gap.atoms(sp.Sum) for x in total.limits[0][2].free_symbols if x.is_integer}
    for n in sp.ordered(ends & gap.free_symbols) if not cell.facts else ():
        first, step = normal_sums(put(gap, {n: sp.S.One})), normal_sums(put(gap, {n: n + 1})) - gap
        real = sp.Dummy(positive=True)
        if (step := sp.expand_mul(step)).has(sp.Sum) or not _holds(cell, first, allowed, 1, 2):
            continue
        if _holds(cell, step, allowed | {0}, 0, 0) or _holds(
            cell, step.xreplace({n: real}), allowed | {0}, 1, 2
        ):
            return True
    return False


def _holds(cell: Cell, gap: sp.Expr, allowed: set[int], cuts: int, slopes: int) -> bool:
    if gap.has(sp.nan, sp.zoo):
        return False
    if (
        (allowed == {0} and is_zero(gap))
        or cell.signs(gap) <= allowed
        or cell.signs(gap, hard=True) <= allowed
    ):
        return True
    if gap.has(sp.Sum):
        return slopes > 0 and _by_induction(cell, gap, allowed)
    logs = _logarithms(gap)
    if logs is not None and ((0 in allowed and is_zero(logs)) or cell.signs(logs, hard=True) <= allowed):
        return True
    # Equality often holds where two symbols meet, or at 1. Cutting there moves it to the boundary.
    symbols = list(sp.ordered(gap.free_symbols))
    places = [*(x - y for x, y in combinations(symbols, 2)), *(x - 1 for x in symbols)]
    for place in places if cuts and len(symbols) <= 3 and allowed != {0} else ():
        if all(_holds(part, part(gap, cell), allowed, cuts - 1, 0) for part, _ in split(cell, place)):
            return True
    forms = [form for form in (logs, gap) if form is not None and not form.is_rational_function()]
    return (
        slopes > 0
        and len(symbols) <= 3
        and allowed != {-1, 1}
        and any(_by_slope(cell, form, allowed, slopes) for form in forms)
    )


def _single_pieces(cell: Cell, sides: sp.Tuple) -> Iterator[tuple[Cell, sp.Tuple]]:
    for part, (left, right) in pieces(cell, sides):  # a sum that is written out may show new pieces
        yield from pieces(part, sp.Tuple(normal_sums(left), normal_sums(right)))


def prove(relation: sp.Rel, cells: list[Cell], attempt: Attempt, depth: int) -> None:
    """Add to `attempt`. With `depth` 0 only the quick methods are tried."""
    allowed = SIGNS[relation.rel_op]
    for whole in cells:
        for cell, (left, right) in _single_pieces(whole, sp.Tuple(whole(relation.lhs), whole(relation.rhs))):
            attempt.cells += 1
            if left.has(sp.nan, sp.zoo) or right.has(sp.nan, sp.zoo):
                attempt.gaps += 1
                continue
            gap = sp.S.Zero if left == right else left - right
            if has_infinity(gap) and gap.is_infinite:
                settled = gap in (sp.oo, -sp.oo) and (1 if gap is sp.oo else -1) in allowed
            elif depth:
                settled = (
                    (len(gap.free_symbols) > 1 and _holds(cell, gap, allowed, depth - 1, 0))
                    or _holds(cell, gap, allowed, 0, depth + 1)
                    or _holds(cell, gap, allowed, depth, 0)
                )
            else:
                settled = is_zero(gap) if allowed == {0} else cell.signs(gap) <= allowed
            if not settled:
                attempt.open.append((cell, gap))
                if depth or len(attempt.open) >= _MAX_OPEN:
                    return
