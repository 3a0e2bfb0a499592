"""A ball about a constant, refined until it has the bits that are asked for."""

from functools import lru_cache

import sympy as sp
from flint import ctx, fmpq

from symlevy.core.balls import MAX_BITS, Ball, Point, accuracy, inexact, refinements
from symlevy.core.normal import is_zero
from symlevy.core.special import Computed, method_of
from symlevy.errors import InputError, PrecisionError, shorten

# Enclosures with no closed form cannot be proved equal, and each doubling of their precision costs more.
TIE_BITS = 400


def unresolved(value: float, error: float) -> PrecisionError:
    """The error for an estimate that has no right digit."""
    if not error < float("inf"):
        known = "the two routes to it do not agree"
    elif abs(value) <= 2 * error:
        known = f"all that is known is that it is within {abs(value) + error:.1e} of 0"
    else:
        known = f"it lies between {value - error:.2g} and {value + error:.2g}"
    return PrecisionError(
        f"The numerical estimate has no right digit: {known}. Ask at a less extreme argument, try --exact, "
        "or use `simulate`."
    )


def _is_zero_at(expr: sp.Expr, point: Point | None) -> bool:
    return method_of(expr) != "numeric" and is_zero(expr.xreplace(dict(point or {})))


def enclose(expr: sp.Expr, point: Point | None = None, bits: int = 53, cap: int = MAX_BITS) -> Ball:
    """A ball with `bits` right bits, or the best that a numerical estimate reaches."""
    proof = 6 if expr.atoms(sp.Function) else 3  # the round at which a proof of 0 is tried
    for attempt, value in enumerate(refinements(expr, point, bits, cap)):
        if accuracy(value) >= bits:
            return value
        if attempt == proof and value.is_finite() and value.contains(0) and _is_zero_at(expr, point):
            return fmpq(0)
    if not value.is_finite():
        if value.mid().is_finite() and expr.has(Computed) and method_of(expr) == "numeric":
            raise unresolved(0, float("inf"))
        raise InputError(f"{_describe(expr, point)} is not a finite real number. Check the values given.")
    if method_of(expr) == "numeric":
        return value
    if value.contains(0) and attempt < proof and _is_zero_at(expr, point):
        return fmpq(0)
    raise PrecisionError(f"{_describe(expr, point)} is too close to 0 to tell its digits or its sign.")


def _describe(expr: sp.Expr, point: Point | None) -> str:
    where = ", ".join(f"{name.name} = {shorten(value, 20)}" for name, value in (point or {}).items())
    return f"The value at {where}" if where else shorten(expr)


@lru_cache(maxsize=4096)
def to_float(expr: sp.Expr) -> float:
    value = enclose(expr, bits=60)
    with ctx.workprec(64):
        return float(inexact(value))
