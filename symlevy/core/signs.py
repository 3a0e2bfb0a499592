"""Signs and digits of constants, decided exactly or by ball arithmetic and never by floats."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, log2, prod
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symlevy.core.balls import SIGNS, Ball, Point, accuracy, inexact, refinements
from symlevy.core.factoring import TooLarge, over_rationals
from symlevy.core.normal import is_zero
from symlevy.core.special import Computed, method_of
from symlevy.errors import InputError, PrecisionError, shorten

MAX_DIGITS = 10_000
_MAX_TERMS = 2000  # of an expression that is factored for its sign


def _is_zero_at(expr: sp.Expr, point: Point | None) -> bool:
    return method_of(expr) != "numeric" and is_zero(expr.xreplace(dict(point or {})))


def enclose(expr: sp.Expr, point: Point | None = None, bits: int = 53) -> Ball:
    """A ball with `bits` right bits, or the best that a numerical estimate reaches."""
    proof = 6 if expr.atoms(sp.Function) else 3  # the round at which a proof of 0 is tried
    for attempt, value in enumerate(refinements(expr, point, bits)):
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
    raise PrecisionError(f"{_describe(expr, point)} is too close to 0 to tell its digits or its sign.")


def _describe(expr: sp.Expr, point: Point | None) -> str:
    where = ", ".join(f"{name.name} = {shorten(value, 20)}" for name, value in (point or {}).items())
    return f"The value at {where}" if where else shorten(expr)


def sign(expr: sp.Expr, point: Point | None = None) -> int:
    """−1, 0 or 1. A numerical estimate that cannot be told from 0 counts as 0."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr in (sp.oo, -sp.oo):
        return 1 if expr is sp.oo else -1
    value = enclose(expr, point, 8)
    if isinstance(value, acb):
        raise InputError(f"{shorten(expr)} is not a real number. Check the values given.")
    return 1 if value > 0 else -1 if value < 0 else 0


@lru_cache(maxsize=4096)
def known_sign(expr: sp.Expr) -> int | None:
    """The sign for all values of the symbols, where that is plain to see."""

    def plain(value: sp.Expr) -> int | None:
        if not value.free_symbols:
            return sign(value)
        return 1 if value.is_extended_positive else -1 if value.is_extended_negative else None

    if plain(expr) is not None:
        return plain(expr)
    with suppress(TooLarge):
        signs = [(plain(factor), n) for factor, n in over_rationals(expr, _MAX_TERMS)]
        known = [direction ** abs(n) for direction, n in signs if direction is not None]
        if len(known) == len(signs):
            return int(prod(known))
    return None


def decide(left: sp.Expr, relation: str, right: Any) -> sp.Basic:
    """True or False where the relation can be decided, and otherwise the relation itself."""
    right = sp.sympify(right, strict=True)
    direction = 0 if left == right else known_sign(left - right)
    if direction is None:
        return sp.Rel(left, right, relation)
    return sp.true if direction in SIGNS[relation] else sp.false


def bits_for(digits: int) -> int:
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits is {shorten(digits)}. Give a whole number from 1 to {MAX_DIGITS:,}.")
    return ceil(digits * log2(10)) + 12


@dataclass(frozen=True)
class Digits:
    """A decimal string, how many significant digits of it are right, and the error of an estimate."""

    text: str
    reached: int
    error: str | None = None


def _layout(mantissa: str, exponent: int, digits: int) -> str:
    """The number 0.mantissa × 10^exponent."""
    if -5 < exponent <= 0:
        return "0." + "0" * -exponent + mantissa
    if 0 < exponent <= digits:
        whole, rest = mantissa[:exponent].ljust(exponent, "0"), mantissa[exponent:]
        return f"{whole}.{rest}" if rest else whole
    return f"{mantissa[0]}{'.' if mantissa[1:] else ''}{mantissa[1:]}e{exponent - 1:+d}"


def rounded(value: Ball, digits: int) -> str | None:
    """The value correctly rounded, or None if the ball holds numbers that round differently."""
    if isinstance(value, acb):
        raise InputError("The value is complex. Use a real argument, or .mpmath() in Python.")
    if value == 0:
        return "0"
    if not isinstance(value, fmpq) and not value.is_finite():
        return "inf" if value > 0 else None
    if not (value > 0 or value < 0):
        return None
    with ctx.workprec(4 * digits + 64 + (0 if isinstance(value, fmpq) else value.bits())):
        size = abs(value)
        exponent = int(inexact(size).log_base(10).upper().floor().unique_fmpz()) + 1
        for shift in (digits - exponent, digits - exponent + 1):
            scaled = size * (fmpq(10) if isinstance(value, fmpq) else arb(10)) ** shift
            if not scaled < 10 ** (digits - 1) - fmpq(1, 20):
                break
        nearest = (scaled + fmpq(1, 2)).floor()
        whole = nearest if isinstance(value, fmpq) else nearest.unique_fmpz()
    if whole is None:
        return None
    mantissa = str(whole)
    shown = mantissa.rstrip("0") if scaled == whole else mantissa[:digits]
    return ("-" if value < 0 else "") + _layout(shown, len(mantissa) - shift, digits)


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


def digits_of_estimate(value: Ball, digits: int) -> Digits:
    """As many of `digits` as the estimate's own error leaves right."""
    error = f"{float(inexact(value).rad()):.1e}"
    most = min(digits, accuracy(value) * 3 // 10 + 1)
    for reached in range(most, 0, -1):
        text = rounded(value, reached)
        if text is not None:
            return Digits(text, reached, error)
    raise unresolved(float(value.mid()), float(value.rad()))


def decimal(expr: sp.Expr, digits: int = 15, point: Point | None = None) -> Digits:
    """The value, correctly rounded to `digits` significant digits or to as many as an estimate reaches."""
    bits = bits_for(digits)
    if method_of(expr) == "numeric":
        return digits_of_estimate(enclose(expr, point, bits), digits)
    for extra in (0, 64, 1024):
        value = enclose(expr, point, bits + extra)
        text = rounded(value, digits)
        if text is not None:
            return Digits(text, digits)
    # The value is a tie to 300 more digits, and one more digit shows it as it is.
    return Digits(str(rounded(value, digits + 1)), digits)


def decimal_or_bound(expr: sp.Expr, digits: int) -> Digits:
    """The same, or a bound for an estimate that has no right digit."""
    try:
        return decimal(expr, digits)
    except PrecisionError:
        if method_of(expr) != "numeric":
            raise
        bound = f"{1.05 * float(enclose(expr).abs_upper()):.1e}"
        return Digits(f"under {bound}", 0, bound)


@lru_cache(maxsize=4096)
def to_float(expr: sp.Expr) -> float:
    value = enclose(expr, bits=60)
    with ctx.workprec(64):
        return float(inexact(value))
