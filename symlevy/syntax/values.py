"""Turn whatever a user passes for a number into an exact SymPy expression."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy as sp

from symlevy.core.signs import decide, holds, sign
from symlevy.core.special import has_infinity
from symlevy.core.symbols import symbol
from symlevy.errors import InputError, shorten
from symlevy.syntax import build, plain
from symlevy.syntax.names import canonical
from symlevy.syntax.reader import Scope
from symlevy.syntax.text import brief

Value = int | float | Fraction | Decimal | str | sp.Expr
# Fractions with numerator × denominator below this are so sparse among floats that a match is no accident.
_SIMPLE = 10**10


def float_ratio(value: float) -> tuple[int, int]:
    """The number that the author of a float meant: a short decimal, a simple fraction, or else its digits."""
    text = repr(value)
    if len(text) > 14 and value > 0:
        (a, b), (p0, q0, p, q) = value.as_integer_ratio(), (0, 1, 1, 0)
        while b and p * q < _SIMPLE:
            if q and p / q == value:
                return p, q
            whole, (a, b) = a // b, (b, a % b)
            p0, q0, p, q = p, q, whole * p + p0, whole * q + q0
    elif len(text) > 14 and value < 0:
        p, q = float_ratio(-value)
        return -p, q
    return Decimal(text).as_integer_ratio()


def ratio_of(value: Any) -> tuple[int, int] | None:
    """A finite rational value as two integers, without the cost of SymPy. None for anything else."""
    if type(value) is int:
        return value, 1
    if isinstance(value, float):
        return float_ratio(float(value)) if math.isfinite(value) else None
    if isinstance(value, Fraction):
        return value.numerator, value.denominator
    if isinstance(value, sp.Basic):
        return (value.p, value.q) if value.is_Rational else None
    if isinstance(value, Decimal):
        return build.decimal_ratio(value) if value.is_finite() else None
    if isinstance(value, Integral):
        return None if isinstance(value, bool) else (int(value), 1)
    if isinstance(value, Real):  # its own digits tell what a float32 or an mpf stands for
        return ratio_of(Decimal(str(value)))
    return None


def _exact_float(number: sp.Float) -> sp.Rational:
    return sp.Rational(
        *(float_ratio(float(number)) if number._prec <= 53 else build.decimal_ratio(str(number)))
    )


def exact(value: Any, what: str, scope: Scope | None = None) -> sp.Expr:
    """`value` as an exact expression in positive symbols. `what` names it in messages."""
    ratio = ratio_of(value)
    if ratio is not None:
        return sp.Rational(*ratio)
    if isinstance(value, str):
        try:
            result = plain.read(value, scope)
        except InputError as error:
            raise InputError(f"In {what}: {error}") from None
    elif isinstance(value, sp.Expr):
        named = [each for each in value.free_symbols if not each.is_Dummy]
        meaning = scope.value if scope else symbol
        result = value.xreplace({each: meaning(canonical(each.name)) for each in named})
        result = result.xreplace({number: _exact_float(number) for number in result.atoms(sp.Float)})
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        result = sp.nan if math.isnan(value) else sp.oo if float(value) > 0 else -sp.oo
    else:
        result = value
    if not isinstance(result, sp.Expr) or result.has(sp.nan, sp.zoo, sp.I):
        raise InputError(f"{what} is {shorten(value)}, which is not a real number or a formula. Give one.")
    return result


def finite(value: Any, what: str, scope: Scope | None = None) -> sp.Expr:
    result = exact(value, what, scope)
    if has_infinity(result):
        raise InputError(f"{what} is {brief(result)}. Give a finite value.")
    if not result.free_symbols:
        sign(result)  # refuses a constant that is not real
    return result


_WORDS = {">": "greater than", ">=": "at least", "<": "less than", "<=": "at most"}


def require(value: sp.Expr, relation: str, bound: Any, what: str, bound_name: str = "") -> list[sp.Basic]:
    """Refuse a value that breaks the relation. If that depends on symbols, return it as a condition."""
    verdict = decide(value, relation, bound)
    if verdict is sp.true:
        return []
    if verdict is sp.false or not (verdict.free_symbols or holds(value, relation, bound)):
        limit = f"{bound_name} = {brief(bound)}" if bound_name else brief(bound)
        raise InputError(f"{what} is {brief(value)}, but it must be {_WORDS[relation]} {limit}.")
    return [verdict] if verdict.free_symbols else []


def require_whole(value: sp.Expr, what: str) -> list[sp.Basic]:
    if value.is_integer:
        return []
    if not value.free_symbols:
        raise InputError(f"{what} is {brief(value)}, but it must be a whole number.")
    return [sp.Eq(value, sp.floor(value), evaluate=False)]
