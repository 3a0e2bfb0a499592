"""Evaluate a SymPy expression in ball arithmetic.

Rational values stay exact for as long as they can, so that a point exactly on a breakpoint is seen to be.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from math import comb
from operator import add, mul
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq, fmpz_poly

from symlevy.core import quadrature
from symlevy.core.special import Computed, Erfc, GammaP, LongSqrt, Whole, method_of
from symlevy.errors import InputError, PrecisionError

Ball: TypeAlias = fmpq | arb | acb  # exact, real or complex
Point = Mapping[sp.Symbol, sp.Expr]
MAX_BITS = 2**17
_EXACT_BITS = 2**18
_QUICK_SHAPE = 200  # up to which flint's incomplete gamma function is quick, and often accurate
_LAURENT_POWER = 8  # a higher power of a sum would lose too many bits if it were multiplied out


def to_fmpq(value: sp.Rational) -> fmpq:
    return fmpq(value.p, value.q)


def to_rational(value: Ball) -> sp.Rational:
    """An exact value, or the midpoint of a real ball."""
    if isinstance(value, fmpq):
        return sp.Rational.from_coprime_ints(int(value.p), int(value.q))
    mantissa, exponent = value.mid().man_exp()
    return sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent)


def inexact(value: Ball) -> Ball:
    return arb(value) if isinstance(value, fmpq) else value


def _alike(*values: Ball) -> list[Ball]:
    """The values as balls of one kind."""
    kind = acb if any(isinstance(value, acb) for value in values) else arb
    return [kind(inexact(value)) for value in values]


def _power(base: Ball, exponent: Ball) -> Ball:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        n = int(exponent.p)
        if isinstance(base, acb):
            return base**n
        if isinstance(base, fmpq):
            if base == 0 and n < 0:
                return arb.nan()
            if base.height_bits() * abs(n) < (_EXACT_BITS if abs(n) < 64 else 4 * ctx.prec):
                return base**n
        if n > 0 and isinstance(base, arb) and base.contains(0):  # flint gives nan here
            return arb(0, (base.abs_upper() ** n).abs_upper())
        return inexact(base) ** n
    if isinstance(base, fmpq) and (
        base == 1 or (base == 0 and not isinstance(exponent, acb) and exponent > 0)
    ):
        return base
    base, exponent = _alike(base, exponent)
    return base**exponent


def _floor(value: Ball) -> Ball:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    whole = value.floor().unique_fmpz()
    return value.floor() if whole is None else fmpq(whole)


def _extreme(pick: Callable[..., Ball], name: str) -> Callable[..., Ball]:
    def of_two(a: Ball, b: Ball) -> Ball:
        if a <= b or b <= a:
            return pick(a, b)
        return getattr(inexact(a), name)(inexact(b))

    return lambda *values: reduce(of_two, values)


def _method(name: str, order: tuple[int, ...] | None = None, **options: int) -> Callable[..., Ball]:
    """The flint method `name`, with SymPy's arguments put in flint's order."""

    def call(*values: Ball) -> Ball:
        first, *rest = _alike(*(values if order is None else (values[index] for index in order)))
        return getattr(first, name)(*rest, **options)

    return call


def _exact_at(argument: int, value: int, function: Callable[..., Ball]) -> Callable[..., Ball]:
    return lambda *xs: fmpq(value) if isinstance(xs[-1], fmpq) and xs[-1] == argument else function(*xs)


def _gamma_p_by_terms(a: arb, x: arb) -> arb:
    """For a large shape, where flint can take minutes. The terms are positive, and fall geometrically."""
    front, total, term = (a * x.log() - x - a.lgamma()).exp(), arb(0), arb(1)
    below, b = x.mid() < a.mid() + 1, a
    while below or b > 2:
        total += term
        b += 1 if below else -1
        ratio = x / b if below else b / x
        term *= ratio
        if ratio < 1 and (rest := term / (1 - ratio)).abs_upper() < total.abs_lower() * arb(2) ** -ctx.prec:
            total = quadrature.with_error(total, rest)
            return front * total / a if below else 1 - front * total / x
    return 1 - front * (total + term * x.gamma_upper(b) * x.exp() * x ** (1 - b)) / x


def _gamma_p(a: Ball, x: Ball) -> Ball:
    a, x = _alike(a, x)
    # flint's lower function loses all accuracy far to the right of the shape, and near a large one.
    if not a.real > _QUICK_SHAPE:
        value = (
            1 - x.gamma_upper(a, regularized=1) if x.real > a.real + 1 else x.gamma_lower(a, regularized=1)
        )
        if value.rel_accuracy_bits() > ctx.prec - 24 or not a.real > 24:
            return value
    if isinstance(a, arb) and a < 10**9 and x > 0 and min(a.rel_accuracy_bits(), x.rel_accuracy_bits()) > 30:
        return _gamma_p_by_terms(a, x)
    return 1 - x.gamma_upper(a, regularized=1) if x.real > a.real + 1 else x.gamma_lower(a, regularized=1)


def _erfc(z: Ball) -> Ball:
    z = inexact(z)
    if isinstance(z, arb) and z > 1000:  # flint's own gives only a crude bound far out
        return (-z * z).exp() * (z * z).hypgeom_u(arb(0.5), arb(0.5)) / arb.pi().sqrt()
    return z.erfc()


def _binomial(n: Ball, k: Ball) -> Ball:
    if all(isinstance(x, fmpq) and x.q == 1 and 0 <= x < 5000 for x in (n, k)):
        return fmpq(comb(int(n), int(k)))
    n, k = _alike(n, k)
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def _beta_i(a: Ball, b: Ball, low: Ball, high: Ball) -> Ball:
    def at(x: Ball) -> Ball:
        if isinstance(x, fmpq) and x in (0, 1):
            return x
        return inexact(x).beta_lower(inexact(a), inexact(b), regularized=1)

    return at(high) - at(low)


_FUNCTIONS: dict[Any, Callable[..., Ball]] = {
    sp.Add: lambda *terms: sum(terms[1:], terms[0]),
    sp.Mul: lambda *factors: reduce(mul, factors),
    sp.Pow: _power,
    sp.exp: _exact_at(0, 1, _method("exp")),
    sp.log: _exact_at(1, 0, _method("log")),
    sp.Abs: abs,
    sp.floor: _floor,
    sp.ceiling: lambda value: -_floor(-value),
    sp.Max: _extreme(max, "max"),
    sp.Min: _extreme(min, "min"),
    sp.factorial: lambda n: (inexact(n) + 1).gamma(),
    sp.binomial: _binomial,
    sp.RisingFactorial: _method("rising"),
    sp.beta: lambda a, b: inexact(a).gamma() * inexact(b).gamma() * inexact(a + b).rgamma(),
    sp.lowergamma: _exact_at(0, 0, lambda a, x: _gamma_p(a, x) * inexact(a).gamma()),
    sp.uppergamma: _method("gamma_upper", (1, 0)),
    sp.expint: lambda p, z: _power(p - 1, fmpq(-1)) if z == 0 and p > 1 else _method("expint")(z, p),
    sp.betainc_regularized: _beta_i,
    sp.Ei: _method("ei"),
    GammaP: _exact_at(0, 0, _gamma_p),
    Erfc: _erfc,
    sp.erfc: _erfc,
    LongSqrt: _method("sqrt"),
    Whole: lambda n: n,
    **{getattr(sp, name): _method(name) for name in ("gamma", "erf", "sin", "cos", "tan", "atan")},
    **{getattr(sp, name): _method(name) for name in ("sinh", "cosh", "tanh", "asin", "acos", "asinh")},
}
_CONSTANTS: dict[Any, Callable[[], Ball]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
}


def function_of(node: sp.Basic) -> Callable[..., Ball]:
    """The function on balls that takes the values of the node's arguments to its own."""
    if type(node) not in _FUNCTIONS:
        raise InputError(f"symlevy cannot evaluate the function {type(node).__name__}. Write it another way.")
    return _FUNCTIONS[type(node)]


@lru_cache(maxsize=64)
def real_roots(coefficients: tuple[int, ...], precision: int) -> list[arb]:
    """The real roots, in order, of the polynomial with these coefficients from the constant up."""
    with ctx.workprec(precision):
        roots = fmpz_poly(list(coefficients)).complex_roots()
    return sorted((root.real for root, _ in roots if root.imag == 0), key=arb.mid)


class Evaluation:
    """The values of expressions at one point, at the working precision."""

    def __init__(self, values: Mapping[sp.Basic, Ball]) -> None:
        self._known = dict(values)

    def __call__(self, expr: sp.Basic) -> Ball:
        value = self._known.get(expr)
        if value is None:
            value = self._known[expr] = self._compute(expr)
        return value

    def truth(self, condition: sp.Basic) -> bool | None:
        """Whether a condition holds, or None if the balls are too wide to tell."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            decisive = isinstance(condition, sp.Or)
            truths = {self.truth(arg) for arg in condition.args}
            return decisive if decisive in truths else None if None in truths else not decisive
        if isinstance(condition, sp.ITE | sp.Not):  # SymPy folds a Piecewise inside a relation into these
            return self.truth(condition.to_nnf(simplify=False))
        a, b = self(condition.lhs), self(condition.rhs)
        if isinstance(a, acb) or isinstance(b, acb) or any(inexact(x).mid().is_nan() for x in (a, b)):
            return None
        gap = a - b
        signs = {sign for sign, out in ((-1, gap >= 0), (0, gap > 0 or gap < 0), (1, gap <= 0)) if not out}
        truths = {sign in SIGNS[condition.rel_op] for sign in signs}
        return truths.pop() if len(truths) == 1 else None

    def _compute(self, expr: sp.Basic) -> Ball:
        function = _FUNCTIONS.get(type(expr))
        if function is not None:
            return function(*map(self, expr.args))
        if expr.is_Rational or expr.is_Float:
            return to_fmpq(sp.Rational(expr))
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]()
        if isinstance(expr, Computed):
            return type(expr).ball(*map(self, expr.args))
        if getattr(expr, "stands_for_argument", False):
            return self(expr.args[0])
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, sp.Integral | sp.Sum):
            return self._total(expr) if expr.free_symbols else _constant_total(expr, ctx.prec)
        if isinstance(expr, sp.CRootOf):
            return real_roots(tuple(map(int, reversed(expr.poly.all_coeffs()))), ctx.prec)[expr.index]
        if isinstance(expr, sp.hyper):
            z = inexact(self(expr.argument))
            upper, lower = ([inexact(self(each)) for each in side] for side in (expr.ap, expr.bq))
            return z.hypgeom_1f1(*upper, *lower) if len(upper) == len(lower) == 1 else z.hypgeom(upper, lower)
        if expr.is_Symbol:
            raise InputError(f"The symbol {expr.name} has no value. Give it one.")
        return function_of(expr)(*map(self, expr.args))

    def _piecewise(self, expr: sp.Piecewise) -> Ball:
        possible = []
        for piece, condition in expr.args:
            truth = self.truth(condition)
            if truth is not False:
                possible.append(self(piece))
            if truth:
                return (
                    possible[0] if len(possible) == 1 else reduce(lambda a, b: a.union(b), _alike(*possible))
                )
        return arb.nan()

    def _total(self, expr: sp.Integral | sp.Sum) -> Ball:
        *inner, (variable, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        fixed = {part: self(part) for part in constant_parts(body, variable)}

        def at(point: Ball) -> Ball:
            return Evaluation({**fixed, variable: point})(body)

        cuts = [inexact(self(kink)) for kink in _kinks(body, variable)]
        if isinstance(expr, sp.Integral):
            end = None if high is sp.oo else inexact(self(high))
            return quadrature.integrate(lambda point: inexact(at(point)), inexact(self(low)), end, cuts)
        first, last = self(low), None if high is sp.oo else _floor(self(high))
        if not (isinstance(first, fmpq) and first.q == 1 and (last is None or isinstance(last, fmpq))):
            return arb.nan()
        if last is None:
            past = max((float(cut) for cut in cuts), default=0)
            return quadrature.sum_to_infinity(lambda j: at(fmpq(j)), int(first), int(past))
        if last - first > quadrature.MAX_TERMS:
            raise PrecisionError(
                f"A sum has over {quadrature.MAX_TERMS:,} terms. Ask for a smaller argument."
            )
        return sum((at(fmpq(j)) for j in range(int(first), int(last) + 1)), fmpq(0))


@lru_cache(maxsize=256)
def _constant_total(expr: sp.Integral | sp.Sum, precision: int) -> Ball:
    return Evaluation({})._total(expr)


SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_kinks = lru_cache(maxsize=256)(
    lambda body, variable: [
        kink for kink in quadrature.kinks(body, variable) if kink.free_symbols <= body.free_symbols
    ]
)


@lru_cache(maxsize=256)
def constant_parts(body: sp.Basic, variable: sp.Symbol) -> list[sp.Basic]:
    """The largest parts of an integrand that need evaluating only once."""
    outer = body.free_symbols - {variable}

    def walk(node: sp.Basic) -> Iterator[sp.Basic]:
        if isinstance(node, sp.Expr) and node.free_symbols <= outer:
            yield node
        else:
            for arg in node.args:
                yield from walk(arg)

    return list({*walk(body), *outer})


def _laurent(expr: sp.Expr, x: sp.Symbol) -> tuple[arb_poly, int] | None:
    """(p, n) if the expression is p(x)/xⁿ, which FLINT evaluates in one call."""
    if not expr.has(x):
        value = inexact(Evaluation({})(expr))
        return (arb_poly([value]), 0) if isinstance(value, arb) else None
    base, power = expr.as_base_exp()
    if base == x and power.is_Integer and abs(power) <= _LAURENT_POWER:
        return arb_poly([0] * max(int(power), 0) + [1]), max(-int(power), 0)
    if expr.is_Pow and power.is_Integer and 0 < power <= _LAURENT_POWER:
        inner = _laurent(base, x)
        return None if inner is None else (inner[0] ** int(power), inner[1] * int(power))
    parts = [part for arg in expr.args if (expr.is_Add or expr.is_Mul) and (part := _laurent(arg, x))]
    if len(parts) < len(expr.args):
        return None
    if expr.is_Mul:
        return reduce(mul, (p for p, _ in parts)), sum(n for _, n in parts)
    poles = max(n for _, n in parts)
    return reduce(add, (p * arb_poly([0] * (poles - n) + [1]) for p, n in parts)), poles


def compiled(expr: sp.Expr, x: sp.Symbol) -> Callable[[arb], arb]:
    """A function of one ball that is quick to call many times. It is for the present working precision."""
    if expr == x or not expr.has(x):
        value = None if expr == x else inexact(Evaluation({})(expr))
        return (lambda point: point) if value is None else (lambda _: value)
    if (laurent := _laurent(expr, x)) is not None:
        polynomial, poles = laurent
        return (lambda point: polynomial(point) / point**poles) if poles else polynomial
    if expr.is_Add or expr.is_Mul:
        first, second = (compiled(part, x) for part in expr.as_two_terms())
        return (lambda p: first(p) + second(p)) if expr.is_Add else (lambda p: first(p) * second(p))
    if expr.is_Pow and expr.exp.is_Integer:
        base, n = compiled(expr.base, x), int(expr.exp)
        return lambda point: _whole_power(base(point), n)
    return lambda point: inexact(Evaluation({x: point})(expr))


def _whole_power(base: arb, n: int) -> arb:
    power = base**n
    return power if power.is_finite() or n < 0 else arb(0, (base.abs_upper() ** n).upper())


def real_ball(expr: sp.Expr) -> arb:
    """A real constant at the working precision."""
    return inexact(Evaluation({})(expr))


def evaluation_at(point: Point | None = None) -> Evaluation:
    constants = Evaluation({})
    return Evaluation({name: constants(value) for name, value in (point or {}).items()})


def accuracy(value: Ball) -> int:
    """The number of bits that are right, relative to the value."""
    if isinstance(value, fmpq) or value.is_exact():
        return 2**40
    return max(0, value.rel_accuracy_bits()) if value.is_finite() else 0


def refinements(
    expr: sp.Expr, point: Point | None = None, bits: int = 53, cap: int = MAX_BITS
) -> Iterator[Ball]:
    """Balls about the value, at a working precision that doubles until it passes `cap` or stops helping."""
    estimated = method_of(expr) == "numeric"
    precision = (bits * 3 // 2 if estimated else bits) + 32
    if estimated and 20 < bits <= 64:  # so that the results at 53 to 64 bits share their quadratures
        precision = 128
    cap = max(min(cap, 1024) if estimated else cap, 4 * precision)
    reached, in_floats = 0, any(node.method == "numeric" for node in expr.atoms(Computed))
    while precision <= cap:
        with ctx.workprec(precision):
            value = evaluation_at(point)(expr)
        yield value
        if (estimated and reached and accuracy(value) < reached + 4) or (
            in_floats and precision > 80 and accuracy(value)
        ):
            return
        # Nothing cures an undefined value, but a few doublings cure a division by a wide ball.
        if precision > max(4096, 8 * bits) and not inexact(value).is_finite():
            return
        reached, precision = accuracy(value), 2 * precision
