"""Build SymPy expressions from users' text, within limits that keep every step quick."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import sympy as sp
from flint import acb, ctx

from symlevy.core import special
from symlevy.core.balls import evaluation_at, inexact
from symlevy.errors import InputError, shorten

MAX_LENGTH = 1_000_000
MAX_DEPTH = 40
MAX_DIGITS = 10_000  # of a number as written, and of any power or product of numbers
MAX_EXPONENT = 1_000  # on an expression with symbols
MAX_ARGUMENT = 2_000  # of factorials, gamma functions and finite sums
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_BITS = MAX_DIGITS * 10 // 3


def refusal(text: str, position: int, problem: str) -> InputError:
    """An error that points at a place in the text."""
    start = max(0, position - 50)
    excerpt = re.sub(r"[\s\x00-\x1f\x7f]", " ", text[start : position + 25])
    return InputError(f"{problem}\n    {excerpt}\n    {' ' * (position - start)}^")


def check_length(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.")
    if not text.strip():
        raise InputError("The formula is empty. Write a number or a formula.")


def decimal_ratio(value: Decimal | str) -> tuple[int, int]:
    """A decimal as an exact ratio."""
    try:
        number = Decimal(value)
        fits = number.is_finite() and len(number.as_tuple().digits) + abs(number.adjusted()) <= 2 * MAX_DIGITS
    except ArithmeticError:
        fits = False
    if not fits or abs(number.adjusted()) > MAX_DIGITS:
        raise InputError(f"The number {shorten(value, 30)} is not finite, or has over {MAX_DIGITS:,} digits.")
    return number.as_integer_ratio()


def _height(expr: sp.Expr) -> int:
    return max((max(abs(n.p), n.q).bit_length() for n in expr.atoms(sp.Rational)), default=1)


def _too_large(what: str) -> InputError:
    return InputError(
        f"{what} is too large. Numbers may have {MAX_DIGITS:,} digits, and symbols "
        f"powers up to {MAX_EXPONENT:,}."
    )


def _check_size(constant: sp.Expr) -> None:
    """Refuse a constant, not yet evaluated by SymPy, that is not real or is beyond the limit."""
    if constant.free_symbols or constant.has(sp.oo, -sp.oo) or special.method_of(constant) != "exact":
        return
    with ctx.workprec(256):
        value = inexact(evaluation_at()(constant))
        if isinstance(value, acb) or not value.is_finite():
            raise InputError("This is not a real number, or is far too large.")
        if value.abs_lower() > 2**_BITS or (value != 0 and value.abs_upper() * 2**_BITS < 1):
            raise _too_large("This number, or its reciprocal,")


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    if sum(_height(factor.as_coeff_Mul()[0]) for factor in factors) > 4 * _BITS:
        raise _too_large("This product")
    return _checked(sp.Mul(*factors))


def _checked(expr: sp.Expr) -> sp.Expr:
    for factor in sp.Mul.make_args(expr):
        if (
            factor.is_Pow
            and factor.base.free_symbols
            and factor.exp.is_Number
            and abs(factor.exp) > MAX_EXPONENT
        ):
            raise _too_large("This power")
    if expr.has(sp.nan, sp.zoo, sp.I):
        raise InputError(
            "This is undefined or not real: look for a division by 0, or the root of a negative."
        )
    return expr


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return exp(exponent)
    if base == 0 and exponent.is_negative:
        raise InputError("This divides by 0.")
    constant = exponent.as_coeff_Add()[0]
    if constant.is_Rational and abs(constant) > 1:
        if base.is_Rational and (_height(base) - 1) * abs(constant) > _BITS:
            raise _too_large("This power")
        if not base.is_Rational and (
            abs(constant) > MAX_EXPONENT or _height(base) * abs(constant) > 4 * _BITS
        ):
            raise _too_large("This power")
    if exponent.is_Rational and exponent.q > MAX_EXPONENT**2 and not base.free_symbols:
        raise _too_large("The order of this root")
    if not exponent.is_Integer:
        _check_size(sp.Pow(base, exponent, evaluate=False))
    if base.is_Rational and exponent.is_Rational and exponent.q == 2:
        return _checked(special.sqrt(base) ** exponent.p)
    if base.is_Rational and exponent.is_Rational and exponent.q > 1 and _height(base) > 2000:
        raise _too_large("The number under this root")
    return _checked(base**exponent)


def exp(argument: sp.Expr) -> sp.Expr:
    for term in sp.Add.make_args(argument):
        # SymPy turns exp(c·log(b)) into the power b^c, and works that out.
        if term.has(sp.log) and abs(term.as_coeff_Mul()[0]) > MAX_EXPONENT:
            raise _too_large("This power")
    _check_size(sp.exp(argument, evaluate=False))
    return _checked(sp.exp(argument))


def _bounded(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    def call(*args: sp.Expr) -> sp.Expr:
        if not args[0].free_symbols and abs(args[0]) > MAX_ARGUMENT:
            raise InputError(f"The argument {shorten(args[0], 30)} is above the limit of {MAX_ARGUMENT:,}.")
        return function(*args)

    return call


def finite_sum(body: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if high.has(sp.oo) or low.has(sp.oo, -sp.oo):
        raise InputError("Only finite sums are read. Give the sum in closed form.")
    if any(end.is_number and not end.is_Integer for end in (low, high)):
        raise InputError("The limits of a sum must be whole numbers.")
    return sp.Sum(body, (index, low, high))


def cases(branches: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    kept = [(value, condition) for value, condition in branches if condition is not sp.false]
    if not kept:
        raise InputError("No case can ever hold. Check the conditions.")
    ends = [i for i, (_, condition) in enumerate(kept) if condition is sp.true]
    kept = kept[: ends[0] + 1] if ends else kept
    return kept[0][0] if ends == [0] else sp.Piecewise(*kept, evaluate=False)


def _erlang_cdf(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    return sp.gamma(a) * special.GammaP(a, x)


# name: (function, the number of arguments; None for two or more)
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int | None]] = {
    "exp": (exp, 1),
    "sqrt": (lambda x: power(x, sp.S.Half), 1),
    "ln": (sp.log, 1),
    "abs": (sp.Abs, 1),
    "ceil": (sp.ceiling, 1),
    "max": (sp.Max, None),
    "min": (sp.Min, None),
    "Max": (sp.Max, None),
    "Min": (sp.Min, None),
    "gamma": (_bounded(sp.gamma), 1),
    "factorial": (_bounded(sp.factorial), 1),
    "binomial": (_bounded(sp.binomial), 2),
    "beta": (_bounded(sp.beta), 2),
    "lowergamma": (_bounded(_erlang_cdf), 2),
    "uppergamma": (_bounded(lambda a, x: sp.uppergamma(a, x, evaluate=False)), 2),
    "expint": (_bounded(lambda p, x: sp.expint(p, x, evaluate=False)), 2),
    "betainc_regularized": (sp.betainc_regularized, 4),
    "erfc": (special.Erfc, 1),
    "hyp1f1": (lambda a, b, z: sp.hyper([a], [b], z), 3),
    **{name: (getattr(sp, name), 1) for name in ("log", "Abs", "floor", "ceiling", "erf", "Ei")},
    **{name: (getattr(sp, name), 1) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
}


def call(name: str, args: Sequence[Any]) -> sp.Expr:
    function, count = FUNCTIONS[name]
    if (len(args) < 2 if count is None else len(args) != count) or not all(
        isinstance(a, sp.Expr) for a in args
    ):
        raise InputError(
            f"{name} takes {count or 'two or more'} numeric argument{'' if count == 1 else 's'}."
        )
    try:
        value = _checked(function(*args))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            str(error) if isinstance(error, InputError) else f"{name} is undefined here."
        ) from None
    _check_size(value)
    return value


def relation(left: sp.Expr, operator: str, right: sp.Expr) -> sp.Basic:
    """A relation as it was written: judging it is the verifier's work."""
    if any(side is sp.nan for side in (left, right)):  # SymPy refuses to hold an order with no value
        return sp.Basic.__new__(sp.Rel.ValidRelationOperator[operator], left, right)
    return sp.Rel(left, right, operator, evaluate=False)
