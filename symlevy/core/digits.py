"""Constants as decimal strings, with only the digits that are right."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from math import ceil, log2

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symlevy.core.balls import MAX_BITS, Ball, Point, accuracy, inexact, refinements, to_rational
from symlevy.core.enclosures import TIE_BITS, enclose, unresolved
from symlevy.core.special import method_of
from symlevy.errors import InputError, PrecisionError, shorten

MAX_DIGITS = 10_000
_LEAST_ERROR = 1e-300  # a smaller one is stated as this, so that it never underflows to 0


def bits_for(digits: int) -> int:
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits is {shorten(digits)}. Give a whole number from 1 to {MAX_DIGITS:,}.")
    return ceil(digits * log2(10)) + 12


@dataclass(frozen=True)
class Digits:
    """A decimal string, how many significant digits of it are right, and the error of an estimate.

    The error is that of the string, so it includes the rounding.
    """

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
    if not (value > 0 or value < 0):
        return None
    if not isinstance(value, fmpq) and not value.is_finite():
        return "inf" if value > 0 else "-inf"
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


def _rounded_up(error: sp.Rational) -> str:
    """Two digits of an error, never less than it."""
    bound = Context(2, ROUND_CEILING).divide(Decimal(error.p), Decimal(error.q))
    return f"{max(float(bound), _LEAST_ERROR if error else 0):.1e}"


def _error_of(text: str, value: Ball) -> str:
    """How far the decimal string can be from a number in the ball."""
    if not inexact(value).is_finite():
        return _rounded_up(sp.S.Zero)
    radius = sp.S.Zero if isinstance(value, fmpq) else to_rational(value.rad())
    return _rounded_up(abs(sp.Rational(*Decimal(text).as_integer_ratio()) - to_rational(value)) + radius)


def digits_of_estimate(value: Ball, digits: int) -> Digits:
    """As many of `digits` as the estimate's own error leaves right."""
    most = min(digits, accuracy(value) * 3 // 10 + 1)
    for reached in range(most, 0, -1):
        text = rounded(value, reached)
        if text is not None:
            return Digits(text, reached, _error_of(text, value))
    raise unresolved(float(value.mid()), float(value.rad()))


def decimal(expr: sp.Expr, digits: int = 15, point: Point | None = None, cap: int = MAX_BITS) -> Digits:
    """The value, correctly rounded to `digits` significant digits or to as many as an estimate reaches."""
    bits = bits_for(digits)
    if method_of(expr) == "numeric":
        return digits_of_estimate(enclose(expr, point, bits), digits)
    for extra in (0, 64, 1024):
        value = enclose(expr, point, bits + extra, cap)
        text = rounded(value, digits)
        if text is not None:
            return Digits(text, digits)
    # The value is a tie to 300 more digits, and one more digit shows it as it is.
    return Digits(str(rounded(value, digits + 1)), digits)


def decimal_or_bound(expr: sp.Expr, digits: int) -> Digits:
    """The same for a figure beside a result. If it cannot be told from 0, it is given by a bound."""
    cap = TIE_BITS if method_of(expr) == "certified" else MAX_BITS
    try:
        return decimal(expr, digits, cap=cap)
    except PrecisionError:
        *_, value = refinements(expr, None, bits_for(digits), cap)
    if not inexact(value).is_finite():
        return Digits("unknown", 0, "inf")
    if value > 0 or value < 0:
        with suppress(PrecisionError):
            return digits_of_estimate(value, digits)
    bound = _error_of("0", value)
    return Digits(f"under {bound}", 0, bound)
