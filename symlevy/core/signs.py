"""Signs of constants and formulas, decided exactly or by ball arithmetic and never by floats."""

from enum import Enum
from functools import lru_cache
from math import prod
from typing import Any, NoReturn

import sympy as sp
from flint import acb

from symlevy.core.balls import MAX_BITS, SIGNS, to_rational
from symlevy.core.enclosures import TIE_BITS, enclose
from symlevy.core.factoring import TooLarge, over_rationals
from symlevy.core.special import has_infinity, method_of
from symlevy.core.symbols import lacking
from symlevy.errors import InputError, PrecisionError, shorten

_MAX_TERMS = 2000  # of an expression that is factored for its sign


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
        value = enclose(expr, bits=8, cap=TIE_BITS if method == "certified" else MAX_BITS)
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
