"""The table of a policy's rates at the atoms of what is seen."""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import sympy as sp
from flint import ctx

from symlevy.control.answer import Answer
from symlevy.control.policy import Policy, Segment
from symlevy.core.digits import bits_for, decimal, decimal_or_bound, rounded
from symlevy.core.enclosures import to_float
from symlevy.core.pieces import rank
from symlevy.core.special import Computed, method_of
from symlevy.core.tidy import surd
from symlevy.laws.table import Table
from symlevy.syntax.text import text

_TYPICAL = 7
_FEW_DIGITS = 6  # a row whose floats leave fewer right is worked out by itself instead
_TIDY_ROWS = 200  # in a longer table, rates are not brought to the form a + b√D


class Row(NamedTuple):
    """One line of the table, as text."""

    at: str
    exact: str | None
    value: str
    digits: int | None = None  # those that an estimate reached, and its error
    error: str | None = None


def exact_text(expr: sp.Expr) -> str | None:
    return text(expr) if method_of(expr) == "exact" else None


def row(best: Answer, v: sp.Expr, digits: int) -> Row:
    rate = best.rate(v)
    shown = decimal_or_bound(rate, digits)
    return Row(text(v), exact_text(rate), shown.text, shown.reached if shown.error else None, shown.error)


def typical(policy: Policy) -> list[sp.Expr]:
    """A few values of what is seen."""
    system, law = policy.system, policy.system.observed
    if (atoms := law.atoms()) is not None:
        count = min(len(atoms), _TYPICAL)
        return [atoms[i * (len(atoms) - 1) // max(count - 1, 1)][0] for i in range(count)]
    low, high = to_float(law.low), min(to_float(law.high), 2.5 * to_float(system.size / system.unit))
    spread = (low + (high - low) * i / (_TYPICAL - 1) for i in range(_TYPICAL))
    return sorted({sp.Integer(round(v)) if law.whole_numbers else sp.Rational(f"{v:.2g}") for v in spread})


def rows(best: Answer, digits: int) -> Iterator[Row]:
    """One for each atom, if what is seen has finitely many."""
    policy = best.policy
    if policy.system.atoms is None:
        return
    law = policy.system.observed
    table = law.table
    if table is None or len(table) <= _TIDY_ROWS or (best.over and best.method == "numeric"):
        yield from (row(best, value, digits) for value, _ in law.atoms() or [])
        return
    first = 0
    for segment in policy.segments:
        last = len(table) if segment.end is sp.oo else rank(table.knots(sp.oo)[0], segment.end)
        if first < last:
            yield from _many(best, segment, table, range(first, last), digits)
        first = max(first, last)


def _in_floats(at: str, value: float, error: float, digits: int) -> Row | None:
    """A row with as many of the digits as the error leaves right, or None if they are too few."""
    for reached in range(min(digits, 15), min(digits, _FEW_DIGITS) - 1, -1):
        if (shown := f"{value - error:#.{reached}g}") == f"{value + error:#.{reached}g}":
            # The margin covers the rounding of the error itself, and of the difference.
            whole = 1.06 * (error + abs(float(shown) - value) + 2e-16 * value)
            return Row(at, None, shown.rstrip("."), reached, f"{whole:.1e}")
    return None


def _implicit(best: Answer, rate: Computed, table: Table, indices: range, digits: int) -> Iterator[Row]:
    """The rates of a convex cost: from floats if they are estimates anyway, or else enclosed one by one."""
    node = type(rate)
    assert node.floats is not None
    values, errors = node.floats(table.floats.points[indices[0] : indices[-1] + 1])
    for index, value, error in zip(indices, values.tolist(), errors.tolist(), strict=True):
        at = table.exact_value(index)
        if rate.method == "numeric":
            found = _in_floats(str(at), value, error + 4e-16 * value, digits)
        else:
            with ctx.workprec(bits_for(digits) + 32):
                shown = rounded(node.ball(at, value), digits)
            found = None if shown is None else Row(str(at), None, shown)
        yield found or row(best, table.value(index), digits)


def _many(best: Answer, segment: Segment, table: Table, indices: range, digits: int) -> Iterator[Row]:
    """Where 1/(R − ρ) is a − bv, decimals with 30 spare digits are quick. A row in doubt is done in balls."""
    rho = best.policy.system.rho
    if segment.constant:
        same = row(best, table.value(indices[0]), digits)
        yield from (same._replace(at=str(table.exact_value(i))) for i in indices[:-1])
        yield row(best, table.value(indices[-1]), digits)
        return
    if isinstance(segment.rate, Computed):
        yield from _implicit(best, segment.rate, table, indices, digits)
        return
    if segment.line is None or method_of(segment.rate) == "numeric":
        yield from (row(best, table.value(i), digits) for i in indices)
        return
    a, b = surd(segment.line[0]), segment.line[1]
    wide, narrow = Context(digits + 30), Context(digits)
    base, top, slope = (Decimal(decimal(each, wide.prec).text) for each in (rho, a, b / table.denominator))
    form = exact_text(a) and f"{text(rho)} + 1/({text(a)} - ({text(b)})*"
    for index in indices:
        with localcontext(wide):
            u = top - slope * table.values[index]
            rate = base + 1 / u if u * 10**10 > top else Decimal("NaN")
            margin = rate.scaleb(-digits - 15)
            low, high = narrow.plus(rate - margin), narrow.plus(rate + margin)
        value = table.exact_value(index)
        yield (
            Row(str(value), form and f"{form}{value})", str(high).lower())
            if low == high
            else row(best, table.value(index), digits)
        )
