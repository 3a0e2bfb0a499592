"""Turn one expression into straight-line NumPy code that also bounds its rounding error.

Errors are in units of 2^-53. Where terms cannot cancel, the relative error is known while compiling and
costs nothing to carry. Only the rest is computed beside the value.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import ctx, fmpq

from symlevy.core.balls import accuracy, inexact, to_fmpq
from symlevy.core.enclosures import enclose, to_float
from symlevy.core.quadrature import kinks
from symlevy.core.special import Computed, GammaP, LongSqrt
from symlevy.errors import SymlevyError
from symlevy.evaluate.rewrite import GammaQ, Remainder


@dataclass(frozen=True)
class Term:
    """A value in generated code, with absolute error at most rel·|value| + error."""

    code: str
    rel: float = 0
    error: str | None = None
    sign: int = 0  # 1 or −1 where it is known, 0 allowed
    real: bool = True


UNKNOWN = Term("np.nan", 0, "np.nan")  # sends the point on to the next form
_PLAIN = {
    sp.erf: "scipy.special.erf",
    sp.sin: "np.sin",
    sp.cos: "np.cos",
    sp.atan: "np.arctan",
    sp.tanh: "np.tanh",
}


def literal(value: float) -> str:
    return f"({value!r})" if math.isfinite(value) else f"({'-' * (value < 0)}np.inf)"


def split_constant(expr: sp.Expr) -> tuple[float, float]:
    """The nearest float to a constant, and what it leaves over."""
    value = enclose(expr, bits=110)
    with ctx.workprec(200):
        high = float(inexact(value))
        return high, float(inexact(value) - high) if math.isfinite(high) else 0.0


class Emitter:
    """Writes the body of one function. `define` adds an inner function to the module and gives its name."""

    def __init__(
        self,
        inputs: dict[sp.Symbol, Term],
        define: Callable[[sp.Expr, dict[sp.Symbol, Term]], str],
        hook: Callable[[Any], str | None],
    ) -> None:
        self.lines: list[str] = []
        self._known: dict[sp.Expr, Term] = dict(inputs)
        self._names: dict[str, str] = {}
        self._define, self._hook = define, hook

    def bind(self, symbol: sp.Symbol, term: Term) -> None:
        self._known[symbol] = term

    def let(self, code: str) -> str:
        if code not in self._names and not code.isidentifier():
            self._names[code] = f"t{len(self._names)}"
            self.lines.append(f"{self._names[code]} = {code}")
        return self._names.get(code, code)

    def pair(self, code: str, sign: int = 0, real: bool = True) -> Term:
        both = self.let(code)
        return Term(self.let(f"{both}[0]"), 0, self.let(f"{both}[1]"), sign, real)

    def size(self, term: Term) -> str:
        return term.code if term.sign > 0 else self.let(f"abs({term.code})")

    def bound(self, term: Term) -> str:
        """The whole absolute error."""
        return self._total([f"{term.rel:.3g} * {self.size(term)}" if term.rel else None, term.error]) or "0.0"

    def _spread(self, term: Term) -> str:
        """The whole relative error."""
        return (
            f"{term.rel:.3g}"
            if term.error is None
            else self.let(f"{term.rel:.3g} + {term.error} / {self.size(term)}")
        )

    def _total(self, parts: Sequence[str | None]) -> str | None:
        codes = [part for part in parts if part and part != "0.0"]
        while len(codes) > 50:  # Python's compiler recurses on a long sum
            codes = [self.let(" + ".join(codes[i : i + 50])) for i in range(0, len(codes), 50)]
        return self.let(" + ".join(codes)) if codes else None

    def __call__(self, expr: sp.Expr) -> Term:
        if expr not in self._known:
            self._known[expr] = self._emit(expr) if expr.free_symbols else self._constant(expr)
        return self._known[expr]

    def _constant(self, expr: sp.Expr) -> Term:
        if expr.has(GammaQ, Remainder):
            return self._emit(expr)
        try:
            ball = to_fmpq(expr) if expr.is_Rational else enclose(expr, bits=56)
        except SymlevyError:
            return UNKNOWN
        with ctx.workprec(80):
            value = float(inexact(ball))
        if (value == 0 and ball != 0) or (math.isinf(value) and inexact(ball).is_finite()):
            return UNKNOWN
        exact = math.isinf(value) or (isinstance(ball, fmpq) and ball == fmpq(*value.as_integer_ratio()))
        rel = 0 if exact else max(1, 2.0 ** (53 - min(accuracy(ball), 53)))
        return Term(literal(value), rel, None, 1 if value >= 0 else -1)

    def _emit(self, expr: sp.Expr) -> Term:
        if expr.is_Add:
            return self._add(expr)
        if expr.is_Mul:
            return self._mul(expr)
        if expr.is_Pow:
            return self._pow(expr.base, expr.exp)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, sp.Integral | sp.Sum):
            return self._total_over(expr)
        if isinstance(expr, sp.hyper):
            return self(Remainder(len(expr.ap), expr.argument, *expr.ap, *expr.bq))
        if isinstance(expr, sp.factorial | sp.binomial | sp.RisingFactorial | sp.beta):
            return self(_as_gammas(expr))
        if isinstance(expr, sp.lowergamma | sp.uppergamma):
            a, x = expr.args
            if a.is_positive:
                return self(sp.gamma(a) * (GammaP if isinstance(expr, sp.lowergamma) else GammaQ)(a, x))
            return (
                self(x**a * sp.expint(1 - a, x, evaluate=False))
                if isinstance(expr, sp.uppergamma)
                else UNKNOWN
            )
        if isinstance(expr, LongSqrt) or not isinstance(expr, sp.Function | sp.Max | sp.Min):
            return UNKNOWN
        if isinstance(expr, Computed) and expr.floats is None:
            return UNKNOWN if expr.explicit is None else self(expr.explicit(*expr.args))
        return self._function(expr, [self(arg) for arg in expr.args])

    def _add(self, expr: sp.Expr) -> Term:
        constant, varying = expr.as_independent(*expr.free_symbols, as_Add=True)
        args = list(sp.Add.make_args(varying))
        if len(args) == 1 and constant != 0:
            factor, node = varying.as_independent(*expr.free_symbols, as_Add=False)
            if factor == -constant and isinstance(node, sp.exp):
                u = self(node.args[0])
                code = self.let(f"np.expm1({u.code})")
                carried = self.let(f"abs({code} + 1) * {self.bound(u)}")
                return self._times(self(factor), Term(code, 3, carried, u.sign, u.real))
            term = self(varying)
            if not term.rel and term.error is None and self(constant).rel == 1:
                high, low = split_constant(constant)  # x − b keeps its digits next to b
                code = self.let(f"({term.code} + {literal(high)}) + {literal(low)}")
                sign = term.sign if term.sign * high > 0 else 0
                return Term(code, 2, None if sign else repr(abs(high) * 2.0**-52), sign, term.real)
        terms = [self(arg) for arg in [*args, *([constant] if constant != 0 else [])]]
        groups = [[term] for term in terms if not term.sign]
        groups += [group for sign in (1, -1) if (group := [term for term in terms if term.sign == sign])]
        sums = [self._same_sign(group) for group in groups]
        if len(sums) == 1:
            return sums[0]
        code = str(self._total([term.code for term in sums]))
        # All but the last addition round relative to their terms, and the last relative to the result.
        error = self._total(
            [self.bound(replace(term, rel=term.rel + min(len(sums) - 2, 8))) for term in sums]
        )
        return Term(code, 1, error, 0, all(term.real for term in sums))

    def _same_sign(self, terms: list[Term]) -> Term:
        if len(terms) == 1:
            return terms[0]
        rel = max(term.rel for term in terms) + min(len(terms) - 1, 4 * math.sqrt(len(terms)))
        code = str(self._total([term.code for term in terms]))
        return Term(code, rel, self._total([term.error for term in terms]), terms[0].sign)

    def _times(self, a: Term, b: Term, rounding: int = 1) -> Term:
        cross = [
            a.error and f"{a.error} * ({self.size(b)}{f' + UNIT * {b.error}' if b.error else ''})",
            b.error and f"{b.error} * {self.size(a)}",
        ]
        code = self.let(f"{a.code} * {b.code}")
        return Term(code, a.rel + b.rel + rounding, self._total(cross), a.sign * b.sign, a.real and b.real)

    def _mul(self, expr: sp.Expr) -> Term:
        if expr.has(sp.factorial, sp.binomial, sp.RisingFactorial, sp.beta) and _as_gammas(expr) != expr:
            return self(_as_gammas(expr))
        constant, varying = expr.as_independent(*expr.free_symbols, as_Add=False)
        if constant.has(GammaQ, Remainder):
            constant, varying = sp.S.One, expr
        factors = list(sp.Mul.make_args(varying))
        wide = [factor for factor in factors if self._is_wide(factor)]
        term = None
        extreme = bool(wide) and not 1e-30 < abs(to_float(constant)) < 1e30
        if wide and len(wide) + extreme > 1:
            # One factor could overflow while another underflows, so their logarithms are added.
            factors = [factor for factor in factors if factor not in wide]
            logs = [self._log_of(factor) for factor in wide]
            if extreme:
                direction = sp.S(1 if enclose(constant, bits=8) > 0 else -1)
                logs.append(self(sp.log(direction * constant, evaluate=False)))
                constant = direction
            error = self._total([self.bound(replace(log, rel=log.rel + 1)) for log in logs])
            term = self._exp(Term(str(self._total([log.code for log in logs])), 0, error))
        for factor in factors:
            term = self(factor) if term is None else self._times(term, self(factor))
        assert term is not None
        if constant == 1:
            return term
        power_of_two = constant.is_Rational and (abs(constant.p) * constant.q).bit_count() == 1
        return self._times(self(constant), term, 0 if power_of_two else 1)

    def _is_wide(self, factor: sp.Expr) -> bool:
        base, exponent = factor.as_base_exp()
        steep = not (exponent.is_Number and abs(exponent) <= 12)
        if not (isinstance(base, sp.gamma) or isinstance(factor, sp.exp | sp.erfc) or steep):
            return False
        if isinstance(base, sp.gamma):
            return self(base.args[0]).sign > 0
        if isinstance(factor, sp.exp | sp.erfc):
            return self(factor.args[0]).real
        return (self(base).sign > 0 or base.is_Add) and self(base).real and self(exponent).real

    def _log_of(self, factor: sp.Expr) -> Term:
        if isinstance(factor, sp.exp):
            return self(factor.args[0])
        base, exponent = factor.as_base_exp()
        if isinstance(base, sp.gamma):
            u = self(base.args[0])
            error = self.let(f"2 + {self.bound(u)} * (abs(np.log({u.code})) + 1 / {u.code})")
            log = Term(self.let(f"scipy.special.gammaln({u.code})"), 1.5, error)
        elif isinstance(base, sp.erfc):
            u = self(base.args[0])
            code = self.let(f"scipy.special.log_ndtr({u.code} * {-math.sqrt(2)!r}) + {math.log(2)!r}")
            log = Term(code, 6, self.let(f"4 + {self.bound(u)} * (2 * np.maximum({u.code}, 0) + 1.2)"))
        else:
            log = self(sp.log(base, evaluate=False))
        return log if exponent == 1 else self._times(self(exponent), log)

    def _exp(self, u: Term) -> Term:
        term = Term(self.let(f"np.exp({u.code})"), 1, None, int(u.real), u.real)
        return (
            replace(term, error=self.let(f"{self.size(term)} * {self.bound(u)}"))
            if u.rel or u.error
            else term
        )

    def _pow(self, base: sp.Expr, exponent: sp.Expr) -> Term:
        b = self(base)
        if exponent == -1:
            code = self.let(f"1 / {b.code}")
            size = self.size(b)
            error = b.error and self.let(f"{b.error} / ({size} * np.maximum({size} - UNIT * {b.error}, 0))")
            return Term(code, b.rel + 1, error, b.sign, b.real)
        if exponent.is_Integer and abs(exponent) <= 12:
            if exponent < 0:
                return self._pow(base**-exponent, sp.S.NegativeOne)
            half = self(base ** (exponent // 2))
            square = replace(self._times(half, half), sign=int(b.real))
            return self._times(square, b) if exponent % 2 else square
        p = self(exponent)
        code = self.let(f"np.sqrt({b.code})" if exponent == sp.S.Half else f"{b.code} ** {p.code}")
        real = b.real and p.real
        term = Term(
            code,
            2 if real else 8,
            None,
            int(real and (b.sign > 0 or (exponent.is_Rational and exponent.q > 1))),
            real,
        )
        spread = [f"{self.size(p)} * {self._spread(b)}" if b.rel or b.error else None]
        if p.rel or p.error or not real:
            log = f"abs(np.log({b.code} + 1e-300))"
            spread.append(f"{self.bound(replace(p, rel=p.rel + 2 * (not real)))} * {log}")
        total = self._total(spread)
        return replace(term, error=total and self.let(f"{self.size(term)} * {total}"))

    def _function(self, expr: sp.Function, args: list[Term]) -> Term:
        u, real = args[-1], all(arg.real for arg in args)
        codes = ", ".join(arg.code for arg in args)
        if isinstance(expr, sp.exp):
            return self._exp(u)
        if isinstance(expr, sp.log):
            error = self._spread(u) if u.rel or u.error else None
            return Term(self.let(f"np.log({u.code})"), 1, error, 0, real)
        if isinstance(expr, sp.gamma):
            if u.sign > 0 or not real:
                return self._exp(self._log_of(expr)) if real else UNKNOWN
            code = self.let(f"np.where({u.code} > 0, scipy.special.gamma({u.code}), np.nan)")
            return Term(
                code, 16, self.let(f"{code} * (2 + {self.bound(u)}) * abs(scipy.special.digamma({u.code}))")
            )
        if isinstance(expr, sp.erfc) and real:
            code = self.let(f"scipy.special.erfc({u.code})")
            error = f"{code} * np.clip({u.code}, 0, 30) ** 2 + 1.2 * np.exp(-{u.code} ** 2) * {self.bound(u)}"
            return Term(code, 8, self.let(error), 1)
        if isinstance(expr, GammaP | GammaQ) and real:
            return self.pair(f"incomplete_gamma({codes}, {self._spread(u)}, {isinstance(expr, GammaQ)})", 1)
        if isinstance(expr, sp.betainc_regularized) and real and expr.args[2] == 0:
            return self.pair(
                f"incomplete_beta({args[0].code}, {args[1].code}, {u.code}, {self._spread(u)})", 1
            )
        if isinstance(expr, sp.expint):
            term = self.pair(f"exponential_integral({codes})", int(real), real)
            return replace(
                term, rel=u.rel, error=self.let(f"{term.error} + {self.size(term)} * {self.bound(u)}")
            )
        if isinstance(expr, Remainder):
            split = 2 + int(expr.args[0])
            upper, lower = (", ".join(arg.code for arg in side) for side in (args[2:split], args[split:]))
            term = self.pair(f"hypergeometric([{upper}], [{lower}], {args[1].code})", 0, real)
            damping = f"(1 + np.maximum(-np.real({args[1].code}), 0) / 8)"
            drift = f"{self.size(term)} * {self.bound(args[1])} / {damping}"
            return replace(term, error=self.let(f"{term.error} + {drift}"))
        if isinstance(expr, Computed):
            hook = self._hook(type(expr).floats)
            both = self.let(f"{hook}({codes})")
            return Term(f"{both}[0]", 2, self.let(f"{both}[1] / UNIT"), 0, real) if hook else UNKNOWN
        if isinstance(expr, sp.Max | sp.Min):
            code = args[0].code
            for arg in args[1:]:
                code = self.let(
                    f"np.{'maximum' if isinstance(expr, sp.Max) else 'minimum'}({code}, {arg.code})"
                )
            near = [
                arg.error and f"np.where(abs({code} - {arg.code}) > 2 * UNIT * {arg.error}, 0, {arg.error})"
                for arg in args
            ]
            positive = (any if isinstance(expr, sp.Max) else all)(arg.sign > 0 for arg in args)
            return Term(code, max(arg.rel for arg in args), self._total(near), int(positive))
        if isinstance(expr, sp.floor):
            jump = f"np.where(abs({u.code} - np.rint({u.code})) < 2 * UNIT * {self.bound(u)}, 1 / UNIT, 0)"
            return Term(
                self.let(f"np.floor({u.code})"), 0, self.let(jump) if u.rel or u.error else None, u.sign
            )
        if isinstance(expr, sp.Abs):
            return replace(u, code=self.size(u), sign=1, real=True)
        if type(expr) in _PLAIN and real:  # each has a slope of at most 1.2
            return Term(self.let(f"{_PLAIN[type(expr)]}({u.code})"), 4, self.let(f"1.2 * {self.bound(u)}"))
        return UNKNOWN

    def condition(self, condition: sp.Basic) -> str:
        if isinstance(condition, sp.And | sp.Or):
            joint = " & " if isinstance(condition, sp.And) else " | "
            return self.let(joint.join(map(self.condition, condition.args)))
        if not condition.is_Relational:
            return f"np.bool_({bool(condition)})"
        return self.let(f"{self(condition.lhs).code} {condition.rel_op} {self(condition.rhs).code}")

    def _piecewise(self, expr: sp.Piecewise) -> Term:
        pieces = [self(piece) for piece, _ in expr.args]
        code = error = "np.nan"
        for term, (_, condition) in zip(reversed(pieces), reversed(expr.args), strict=True):
            chosen = self.condition(condition)
            code = self.let(f"np.where({chosen}, {term.code}, {code})")
            error = self.let(f"np.where({chosen}, {self.bound(term)}, {error})")
        return Term(
            code, 0, error, int(all(term.sign > 0 for term in pieces)), all(term.real for term in pieces)
        )

    def _total_over(self, expr: sp.Integral | sp.Sum) -> Term:
        *inner, (t, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        outer = sorted(body.free_symbols - {t}, key=sp.default_sort_key)
        inputs = {t: Term("x", int(isinstance(expr, sp.Integral)), None, int(bool(t.is_nonnegative)))}
        inputs |= {name: replace(self(name), code=f"p{i}", error=None) for i, name in enumerate(outer)}
        name, real = self._define(body, inputs), all(term.real for term in inputs.values())
        args = f"[{', '.join(self(each).code for each in outer)}]"
        a, b = self(low).code, self(high).code
        if isinstance(expr, sp.Sum):
            return self.pair(f"add_up({name}, {a}, {b}, {args})", 0, real)
        cuts = [
            f"np.clip({self(cut).code}, {a}, {b})" for cut in kinks(body, t) if cut.free_symbols <= {*outer}
        ]
        ordered = self.let(f"np.sort(np.broadcast_arrays({', '.join(cuts)}), axis=0)") if cuts else ""
        edges = [a, *(f"{ordered}[{i}]" for i in range(len(cuts))), b]
        parts = [self.pair(f"integrate({name}, {p}, {q}, 1.0, {args})", 0, real) for p, q in pairwise(edges)]
        code = str(self._total([part.code for part in parts]))
        return Term(code, 2, self._total([part.error for part in parts]), 0, real)


def _as_gammas(expr: sp.Expr) -> sp.Expr:
    def gamma(x: sp.Expr) -> sp.Expr:
        return sp.gamma(x, evaluate=False)

    rules: dict[Any, Callable[..., sp.Expr]] = {
        sp.factorial: lambda n: gamma(n + 1),
        sp.binomial: lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)),
        sp.RisingFactorial: lambda a, k: gamma(a + k) / gamma(a),
        sp.beta: lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
    }
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(expr)]
    return sp.Mul(*((rules[type(b)](*b.args) if type(b) in rules else b) ** e for b, e in factors))
