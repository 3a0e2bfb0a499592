"""Signs and digits of constants, decided exactly or by ball arithmetic and never by floats."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from enum import Enum
from functools import lru_cache
from math import ceil, log2, prod
from typing import Any, NoReturn

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symlevy.core.balls import MAX_BITS, SIGNS, Ball, Point, accuracy, inexact, refinements, to_rational
from symlevy.core.factoring import TooLarge, over_rationals
from symlevy.core.normal import is_zero
from symlevy.core.special import Computed, has_infinity, method_of
from symlevy.core.symbols import lacking
from symlevy.errors import InputError, PrecisionError, shorten

MAX_DIGITS = 10_000
_MAX_TERMS = 2000  # of an expression that is factored for its sign
# Enclosures with no closed form cannot be proved equal, and each doubling of their precision costs more.
_TIE_BITS = 400
_LEAST_ERROR = 1e-300  # a smaller one is stated as this, so that it never underflows to 0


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


class Sign(Enum):
    """The sign of a value. ZERO needs a proof, and whatever cannot be settled is UNKNOWN.

    A sign is no number and has no truth value, so that a caller must say what it does with an unknown one.
    """

    NEGATIVE = -1
    ZERO = 0
    POSITIVE = 1
    UNKNOWN = None

    def __bool__(self) -> NoReturn:
        raise TypeError("A sign has no truth value. Compare it with a member of Sign.")

    def meets(self, relation: str) -> bool | None:
        """Whether a value with this sign stands in the relation to 0, or None if the sign is unknown."""
        return None if self is Sign.UNKNOWN else self.value in SIGNS[relation]


def _sign_of_constant(expr: sp.Expr) -> Sign:
    if expr.is_Rational:
        return Sign((expr.p > 0) - (expr.p < 0))
    if expr in (sp.oo, -sp.oo):
        return Sign.POSITIVE if expr is sp.oo else Sign.NEGATIVE
    method = method_of(expr)
    try:
        value = enclose(expr, bits=8, cap=_TIE_BITS if method == "certified" else MAX_BITS)
    except PrecisionError:
        return Sign.UNKNOWN
    if isinstance(value, acb):
        raise InputError(f"{shorten(expr)} is not a real number. Check the values given.")
    if value > 0 or value < 0:
        return Sign.POSITIVE if value > 0 else Sign.NEGATIVE
    return Sign.UNKNOWN if method == "numeric" else Sign.ZERO


def _plain_sign(expr: sp.Expr) -> Sign:
    """The sign of a constant, or the one that SymPy sees at a glance for all values of the symbols."""
    if not expr.free_symbols:
        return _sign_of_constant(expr)
    if expr.is_extended_positive:
        return Sign.POSITIVE
    return Sign.NEGATIVE if expr.is_extended_negative else Sign.UNKNOWN


@lru_cache(maxsize=4096)
def sign(expr: sp.Expr) -> Sign:
    """The sign of a constant, or of a formula for all values of its symbols.

    The sign of a numerical estimate is as good as its stated error, so whatever rests on it is numeric too.
    """
    if (plain := _plain_sign(expr)) is not Sign.UNKNOWN or not expr.free_symbols:
        return plain
    try:
        factors = [(_plain_sign(factor).value, power) for factor, power in over_rationals(expr, _MAX_TERMS)]
    except TooLarge:
        return Sign.UNKNOWN
    known = [direction ** abs(power) for direction, power in factors if direction is not None]
    return Sign(prod(known)) if len(known) == len(factors) else Sign.UNKNOWN


def _truth(left: sp.Expr, relation: str, right: sp.Expr | int) -> bool | None:
    if left == right:
        return Sign.ZERO.meets(relation)
    # SymPy leaves x − ∞ standing unless it knows x to be finite.
    if sp.oo in (left, right) and not has_infinity(left if right is sp.oo else sp.S(right)):
        return (Sign.POSITIVE if left is sp.oo else Sign.NEGATIVE).meets(relation)
    return sign(left - right).meets(relation)


def surely(left: sp.Expr, relation: str, right: sp.Expr | int = 0) -> bool:
    """Whether the relation is known to hold. False also covers a relation that cannot be settled."""
    return _truth(left, relation, right) is True


def possibly(left: sp.Expr, relation: str, right: sp.Expr | int = 0) -> bool:
    """Whether the relation holds or cannot be settled."""
    return _truth(left, relation, right) is not False


def holds(left: sp.Expr, relation: str, right: sp.Expr | int = 0) -> bool:
    """Whether the relation holds, for a caller that cannot go on without knowing."""
    if (truth := _truth(left, relation, right)) is not None:
        return truth
    if symbols := (left - right).free_symbols:
        raise lacking(symbols)
    raise PrecisionError(
        f"{shorten(left)} is too close to {shorten(right)} to tell which is greater, and the result depends "
        "on that. Change a parameter slightly."
    )


def floor_of(expr: sp.Expr) -> int:
    """The whole part of a constant. SymPy's own `floor` would trust the float of an estimate."""
    if expr.is_Rational:
        return int(expr.p // expr.q)
    nearest = round(to_rational(enclose(expr, bits=96)))
    return int(nearest) - holds(expr, "<", nearest)


def decide(left: sp.Expr, relation: str, right: Any) -> sp.Basic:
    """True or False where the relation can be decided, and otherwise the relation itself."""
    right = sp.sympify(right, strict=True)
    if (truth := _truth(left, relation, right)) is not None:
        return sp.true if truth else sp.false
    # SymPy would settle a relation between constants by their floats.
    return sp.Rel(left, right, relation, evaluate=bool((left - right).free_symbols))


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
    cap = _TIE_BITS if method_of(expr) == "certified" else MAX_BITS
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


@lru_cache(maxsize=4096)
def to_float(expr: sp.Expr) -> float:
    value = enclose(expr, bits=60)
    with ctx.workprec(64):
        return float(inexact(value))
