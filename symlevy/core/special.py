"""Expression nodes that SymPy lacks, or that it rewrites too eagerly."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from math import isqrt
from typing import Any, ClassVar

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.exclusive import turn
from symlevy.errors import InputError, shorten

# SymPy looks for square factors under a root, which takes seconds for integers much longer than this.
_FACTORED_BITS = 400
_WORKED_POWER, _WORKED_ROOT = 30, 1000
_USUAL = 94  # the working precision of 15 digits, whose results are likely to be wanted anyway
_serial = count()
METHODS = ("numeric", "certified", "exact")  # from the weakest to the strongest
# What SymPy would decide or rewrite as it builds it.
UNJUDGED = (sp.Rel, sp.And, sp.Or, sp.Piecewise, sp.Max, sp.Min, sp.expint, sp.uppergamma, sp.lowergamma)


class NotForLambdify:
    """SymPy's code printers would write a name that means nothing where the code runs."""

    def _pythoncode(self, printer: Any) -> str:
        raise InputError(
            f"sympy.lambdify cannot run {shorten(self, 40)}, which only symlevy can evaluate. Use the "
            "formula's .numpy() or .mpmath()."
        )

    _numpycode = _mpmathcode = _lambdacode = _cupycode = _jaxcode = _torchcode = _tensorflowcode = _pythoncode


class GammaP(sp.Function):
    """The regularised lower incomplete gamma function. SymPy's own turns shape 300 into 300 terms."""

    nargs = 2

    @classmethod
    def eval(cls, a: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return {sp.S.Zero: sp.S.Zero, sp.oo: sp.S.One}.get(x)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, x = self.args
        return x ** (a - 1) * sp.exp(-x) / sp.gamma(a) if argindex == 2 else super().fdiff(argindex)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        """In balls, since mpmath's series gives up on large shapes."""
        a, x = (arg._evalf(prec + 64) for arg in self.args)
        if not (a.is_Number and x.is_Number and x > 0):
            return self.written()._eval_evalf(prec)
        a, x = sp.Rational(a), sp.Rational(x)
        for bits in (prec + 64, 4 * prec + 1024, 16 * prec + 16384):
            with turn(), ctx.workprec(bits):
                value = arb(fmpq(x.p, x.q)).gamma_lower(fmpq(a.p, a.q), regularized=1)
            if value.is_finite() and value.rel_accuracy_bits() > prec:
                return sp.Float(mpmath.libmp.from_man_exp(*map(int, value.mid().man_exp())), precision=prec)
        return None

    def _eval_is_nonnegative(self) -> bool | None:
        return (self.args[0].is_positive and self.args[1].is_nonnegative) or None

    def written(self) -> sp.Expr:
        a, x = self.args
        return sp.lowergamma(a, x, evaluate=False) / sp.gamma(a, evaluate=bool((2 * a).is_Integer and a < 12))

    def elementary(self) -> sp.Expr:
        """The Erlang distribution function, for a whole shape."""
        a, x = self.args
        return 1 - sp.exp(-x) * sp.Add(*(x**j / sp.factorial(j) for j in range(a)))


class Erfc(sp.erfc):
    """erfc that stays as written. SymPy turns erfc(−z) into 2 − erfc(z), which cancels in the left tail."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return sp.erfc(z) if z in (sp.S.Zero, sp.oo, -sp.oo) else None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.written()._eval_evalf(prec)

    def written(self) -> sp.Expr:
        return sp.erfc(self.args[0], evaluate=False)


class LongSqrt(NotForLambdify, sp.Function):
    """The square root of a long integer, which is never factored."""

    nargs = 1
    is_positive = True

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        if exponent.is_Integer and exponent != 1:
            return self.args[0] ** (exponent // 2) * (self if exponent % 2 else 1)
        return None

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.sqrt(sp.Float(self.args[0], precision=prec))

    def _sympystr(self, printer: Any) -> str:
        return f"sqrt({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\sqrt{{{printer._print(self.args[0])}}}" + (f"^{{{exp}}}" if exp else "")


def sqrt(value: sp.Expr) -> sp.Expr:
    """A square root that takes no longer for a rational number of thousands of digits."""
    if not value.is_Rational or value <= 0 or (value.p * value.q).bit_length() < _FACTORED_BITS:
        return sp.sqrt(value)
    outside, inside = sp.Rational(1, value.q), int(value.p * value.q)
    for prime in sp.primerange(100):
        while inside % prime**2 == 0:
            outside, inside = outside * prime, inside // prime**2
    root = isqrt(inside)
    return outside * (root if root * root == inside else LongSqrt(inside))


class Whole(sp.Function):
    """A positive exponent that SymPy is to leave whole.

    Seeing a large one, it would isolate the roots of a polynomial to learn a sign. Seeing one with a long
    denominator, it would raise each prime factor of the base to a power as long.
    """

    nargs = 1
    is_positive = True

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0]._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        return str(self.args[0]) if self.args[0].is_Integer else f"({self.args[0]})"

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        number = str(printer._print(self.args[0]))
        return number if exp is None else rf"\left({number}\right)^{{{exp}}}"


def as_exponent(n: sp.Expr) -> sp.Expr:
    return Whole(n) if n.is_Integer and n > _WORKED_POWER else as_root(n)


def as_root(n: sp.Expr) -> sp.Expr:
    """An exponent that may be a long decimal, as a fitted shape is."""
    if not (n.is_Rational and n.q > _WORKED_ROOT):
        return n
    return Whole(n) if n > 0 else -Whole(-n)


def unwrapped(expr: sp.Expr) -> sp.Expr:
    return expr.replace(Whole, lambda n: n)


class Computed(NotForLambdify, sp.Function):
    """A quantity with no closed form, which carries the means to evaluate it. See `computed`."""

    label: ClassVar[str]
    method: ClassVar[str]
    meaning: ClassVar[str]
    shown: ClassVar[int]
    ball: ClassVar[Callable[..., Any]]
    floats: ClassVar[Callable[..., Any] | None]
    explicit: ClassVar[Callable[..., sp.Expr] | None]
    derivative: ClassVar[Callable[..., sp.Expr] | None]
    partial: ClassVar[Callable[..., sp.Expr] | None]
    is_real = True

    @classmethod
    def _should_evalf(cls, arg: sp.Expr) -> int:
        return -1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        derivative, partial = type(self).derivative, type(self).partial
        if partial:
            return partial(argindex - 1, *self.args)
        return derivative(*self.args) if derivative and argindex == 1 else super().fdiff(argindex)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        # SymPy asks for two bits when it guesses a sign. That is left to `core.signs`, which knows the error.
        if prec <= 2 or not all(arg.is_number for arg in self.args):
            return None
        points = [arg if arg.is_Rational else sp.Rational(arg._evalf(prec + 64)) for arg in self.args]
        with turn(), ctx.workprec(_USUAL if prec <= 53 else prec + 64):
            value = type(self).ball(*(fmpq(point.p, point.q) for point in points))
        if isinstance(value, fmpq):
            return sp.Float(sp.Rational(int(value.p), int(value.q)), precision=prec)
        if not value.is_finite() or value.rel_accuracy_bits() < 8:
            return None
        return sp.Float(mpmath.libmp.from_man_exp(*map(int, value.mid().man_exp())), precision=prec)

    def named(self) -> sp.Expr:
        """The bare name under which the quantity is printed."""
        return sp.Function(self.label)(*self.args[: self.shown]) if self.shown else sp.Symbol(self.label)

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.named()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return str(printer._print(self.named())) + (f"^{{{exp}}}" if exp else "")


def computed(
    label: str,
    method: str,
    meaning: str,
    ball: Callable[..., Any],
    *,
    shown: int = 1,
    floats: Callable[..., Any] | None = None,
    explicit: Callable[..., sp.Expr] | None = None,
    derivative: Callable[..., sp.Expr] | None = None,
    partial: Callable[..., sp.Expr] | None = None,
) -> Any:
    """A new function, printed as `label` with its first `shown` arguments.

    `ball` encloses it at the working precision, with a radius that is rigorous unless `method` is
    "numeric". `floats` gives values and absolute errors on arrays, and `explicit` a series to print.
    `derivative` is in the first argument, and `partial` in the one whose index it is given first.
    """
    hooks = {
        "ball": ball,
        "floats": floats,
        "explicit": explicit,
        "derivative": derivative,
        "partial": partial,
    }
    members = {name: hook and staticmethod(hook) for name, hook in hooks.items()}
    facts = {"label": label, "method": method, "meaning": meaning, "shown": shown}
    return type(f"{label}_{next(_serial)}", (Computed,), members | facts)


def put(expr: sp.Basic, table: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    """Substitute, without letting SymPy judge any condition."""
    if expr in table:
        return table[expr]
    args = [put(arg, table) for arg in expr.args] if not isinstance(expr, sp.CRootOf) else expr.args
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    if isinstance(expr, sp.Rel | sp.Max | sp.Min) and any(arg in (sp.nan, sp.zoo) for arg in args):
        return sp.Basic.__new__(type(expr), *args) if expr.is_Relational else sp.nan
    if isinstance(expr, UNJUDGED):
        return expr.func(*args, evaluate=False)
    return expr.func(*args)


def written(expr: sp.Expr) -> sp.Expr:
    """`expr` in SymPy's own functions, wherever it has them."""
    table = {node: type(node).explicit(*node.args) for node in expr.atoms(Computed) if node.explicit}
    expr = put(expr, table) if table else expr
    table = {node: node.written() for node in expr.atoms(GammaP, Erfc)}
    return put(expr, table) if table else expr


class _ShownIntegral(sp.Integral):
    """An integral that is only printed. SymPy orders terms by their values if they say they are numbers."""

    is_number = False


def for_printing(expr: sp.Expr) -> sp.Expr:
    """`expr` as it is written, in a form whose printing starts no quadrature."""
    expr = written(expr)
    table = {node: _ShownIntegral(*node.args) for node in expr.atoms(sp.Integral) if not node.free_symbols}
    return put(expr, table) if table else expr


def has_infinity(expr: sp.Basic) -> bool:
    """Whether ±∞ stands anywhere but in the limits of an integral or a sum."""
    if isinstance(expr, sp.Integral | sp.Sum):
        return False
    return expr in (sp.oo, -sp.oo) or (expr.has(sp.oo, -sp.oo) and any(map(has_infinity, expr.args)))


def method_of(expr: sp.Expr) -> str:
    """How far values of `expr` can be trusted: "exact", "certified" or "numeric"."""
    endless = any(total.limits[0][2] is sp.oo for total in expr.atoms(sp.Sum))
    if endless or expr.has(sp.Integral):
        return "numeric"
    return weakest(node.method for node in expr.atoms(Computed))


def weakest(methods: Iterable[str]) -> str:
    """The method of a result that depends on results with these methods."""
    return min(methods, key=METHODS.index, default="exact")


class Chosen(Computed):
    """Its argument, which is a closed form that a comparison of estimates chose."""

    label, method, meaning, shown = "chosen", "numeric", "a closed form that estimates chose", 1
    ball = explicit = staticmethod(lambda value: value)
    derivative = staticmethod(lambda _: sp.S.One)
    floats = partial = None

    def named(self) -> sp.Expr:
        return sp.UnevaluatedExpr(self.args[0])


def resting_on(method: str, value: sp.Expr) -> sp.Expr:
    """The value, as the result of comparisons that had this method.

    A comparison of enclosures is a proof, and leaves a closed form exact. One of estimates makes it numeric.
    """
    weakened = method == "numeric" and method_of(value) != "numeric" and not has_infinity(value)
    return Chosen(value) if weakened else value
