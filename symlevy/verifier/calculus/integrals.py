"""Definite integrals: from a table of theorems, or from an antiderivative that has been checked."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import combinations

import sympy as sp

from symlevy.core import analytic
from symlevy.core.balls import SIGNS, Ball, Evaluation
from symlevy.core.factoring import factors
from symlevy.core.normal import is_zero
from symlevy.core.quadrature import kinks
from symlevy.core.special import Erfc, GammaP, computed, put
from symlevy.core.tidy import terms
from symlevy.core.timelimit import attempt
from symlevy.syntax.build import relation
from symlevy.verifier.calculus.facts import Facts, NoClosedForm, by_cases
from symlevy.verifier.calculus.limits import Term, approaching, limit
from symlevy.verifier.calculus.unknowns import Unsure, bound_variable, linear, unknown_in
from symlevy.verifier.proving.signs import polynomial_in

_SMOOTH = (sp.exp, sp.sin, sp.cos, sp.atan, sp.erf, sp.erfc, sp.sinh, sp.cosh, sp.tanh)
_SECONDS = 3.0  # for SymPy to propose an antiderivative


def between(x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> list[sp.Basic]:
    return [relation(low, "<", high) for low, high in ((a, x), (x, b)) if not (low - high).is_infinite]


def _is_continuous(expr: sp.Expr, x: sp.Symbol, inside: Facts) -> bool:
    for node in expr.atoms(sp.Pow, sp.Function, sp.Max, sp.Min, sp.Integral, sp.Sum):
        if (
            not node.has(x)
            or isinstance(node, _SMOOTH)
            or (node.is_Pow and node.exp.is_integer and node.exp.is_nonnegative)
        ):
            continue
        if not (
            node.is_Pow or isinstance(node, sp.log | GammaP | sp.uppergamma | sp.expint | sp.gamma | sp.Ei)
        ):
            return False
        signs = inside.signs(node.base if node.is_Pow else node.args[-1])
        if signs != {1} and not (
            signs == {-1} and (isinstance(node, sp.Ei) or (node.is_Pow and node.exp.is_integer))
        ):
            return False
    return not expr.has(sp.I, sp.nan, sp.zoo)


def _cuts(f: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Corners, and the zeros of what is divided by or stands under a root or a logarithm."""
    yield from (kink for kink in kinks(f, x) if kink.free_symbols <= f.free_symbols)
    singular = [
        n.args[0]
        for n in sp.ordered(f.atoms(sp.Pow, sp.log))
        if not (n.is_Pow and n.exp.is_Integer and n.exp > 0)
    ]
    singular += [a - b for n in sp.ordered(f.atoms(sp.Max, sp.Min)) for a, b in combinations(n.args, 2)]
    singular += [n.args[0] for n in sp.ordered(f.atoms(sp.Abs))]
    for factor in (factor for base in singular if base.has(x) for factor, _ in factors(base)):
        if (line := polynomial_in(factor, x, 1)) and line[0].is_nonzero and not line[1].has(x):
            yield -line[1] / line[0]


def on_stretch(f: sp.Expr, x: sp.Symbol, inside: Facts) -> sp.Expr:
    """`f` with each corner in x replaced by the piece that holds where the facts do."""

    def holds(condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(holds, condition.args))
        if not condition.is_Relational:
            return bool(condition)
        gap, sign = on_stretch(condition.lhs - condition.rhs, x, inside), condition.rel_op
        signs = inside.signs(gap) if gap.has(x) else {inside.sign(gap)}
        if len({each in SIGNS[sign] for each in signs}) != 1:
            raise NoClosedForm
        return min(signs) in SIGNS[sign]

    if not f.has(x) or not f.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs) or isinstance(f, sp.Integral | sp.Sum):
        return f
    if isinstance(f, sp.Piecewise):
        return on_stretch(next((piece for piece, condition in f.args if holds(condition)), sp.nan), x, inside)
    first, *rest = args = [on_stretch(arg, x, inside) for arg in f.args]
    if not isinstance(f, sp.Max | sp.Min | sp.Abs):
        return f.func(*args)
    for other in rest or [-first]:
        first = first if holds(relation(first, "<=" if isinstance(f, sp.Min) else ">=", other)) else other
    return first


def stretches(
    f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts
) -> list[tuple[sp.Expr, sp.Expr]]:
    """From a to b, with a < b, cut wherever `f` may change its formula."""
    for cut in _cuts(f, x):
        if facts.test(cut - a, ">") and facts.test(b - cut, ">"):
            return stretches(f, x, a, cut, facts) + stretches(f, x, cut, b, facts)
    return [(a, b)]


def _shape(n: int, kernel: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr, int]:
    """(c, p, q, r, k) with x^n·kernel = c·x^p·exp(−q·x^r)·log(x)^k."""
    c, p, exponent, k = sp.S.One, sp.S(n), sp.S.Zero, 0
    for factor in sp.Mul.make_args(sp.expand_power_base(kernel)):
        base, power = factor.as_base_exp()
        if not factor.has(x):
            c *= factor
        elif base == x and not power.has(x):
            p += power
        elif base == sp.log(x) and power.is_Integer and power > 0:
            k += int(power)
        elif not base.has(x) and base.is_positive:
            exponent += power * sp.log(base)
        else:
            raise NoClosedForm
    constant, varying = sp.expand(exponent).as_independent(x, as_Add=True)
    q, rest = sp.factor(-varying).as_independent(x, as_Add=False) if varying != 0 else (sp.S.Zero, x)
    if rest.as_base_exp()[0] != x or (r := rest.as_base_exp()[1]).has(x) or not r.is_positive:
        raise NoClosedForm
    return c * sp.exp(constant), sp.expand(p), q, r, k


def _of_monomial(p: sp.Expr, q: sp.Expr, r: sp.Expr, k: int, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    """∫ x^p·exp(−q·x^r)·log(x)^k from a ≥ 0 to b."""
    s = sp.Dummy(positive=True)
    if a == 0 and not facts.test(p + 1, ">"):
        return (-1) ** k * sp.oo
    if q == 0 or facts.test(q, "=="):
        if b is sp.oo and not facts.test(p + 1, "<"):
            return sp.oo
        flat = facts.test(p + 1, "==")
        ends = [
            sp.log(e) ** (k + 1) / (k + 1)
            if flat
            else (e**s / s).diff(s, k).xreplace({s: p + 1})
            if e not in (0, sp.oo)
            else 0
            for e in (a, b)
        ]
        return ends[1] - ends[0]
    if b is sp.oo and not facts.test(q, ">"):
        return sp.oo
    shape = (p + 1) / r
    if k == 0 and shape.is_Integer and 0 < shape < 30:
        ends = [
            0
            if e is sp.oo
            else sp.exp(-q * e**r) * sum((q * e**r) ** j / sp.factorial(j) for j in range(shape))
            for e in (a, b)
        ]
        return sp.gamma(shape) * (ends[0] - ends[1]) / (r * q**shape)
    if k or not (facts.test(q, ">") and facts.test(shape, ">")):
        raise NoClosedForm
    return sp.gamma(shape) * (GammaP(shape, q * b**r) - GammaP(shape, q * a**r)) / (r * q**shape)


def _from_table(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    found = [
        (c * shape[0], *shape[1:]) for key, c in terms(f, x).items() if c != 0 for shape in [_shape(*key, x)]
    ]
    powers = {(p, r, k) for _, p, _, r, k in found}
    if (
        (a, b) == (0, sp.oo)
        and len(found) > 1
        and len(powers) == 1
        and is_zero(sp.Add(*(row[0] for row in found)))
    ):
        # Terms that diverge one by one but cancel at 0, as in a Lévy exponent or Frullani's integral.
        ((p, r, k),), rates = powers, [(c, q) for c, _, q, _, _ in found]
        if (r, k) == (1, 0) and facts.test(p + 2, ">") and all(facts.sign(q) >= 0 for _, q in rates):
            if facts.test(p + 1, "<"):
                return sp.gamma(p + 2) / (p + 1) * sp.Add(*(c * q ** -(p + 1) for c, q in rates if q != 0))
            if facts.test(p + 1, "==") and all(q != 0 for _, q in rates):
                return -sp.Add(*(c * sp.log(q) for c, q in rates))
    values = [(c, _of_monomial(p, q, r, k, a, b, facts)) for c, p, q, r, k in found]
    endless = {facts.sign(c) * value for c, value in values if value.is_infinite and facts.sign(c)}
    if len(endless) > 1:
        raise NoClosedForm
    return endless.pop() if endless else sp.Add(*(c * value for c, value in values if not value.is_infinite))


def _as_beta(f: sp.Expr, x: sp.Symbol, b: sp.Expr, facts: Facts) -> sp.Expr:
    """∫ x^p·(u + w·x)^q from 0 to the root of the bracket, or to ∞."""
    total = sp.S.Zero
    for term in sp.Add.make_args(f):
        c, varying = sp.powsimp(term, combine="exp").as_independent(x, as_Add=False)
        powers = varying.as_powers_dict()
        p, others = powers.pop(x, sp.S.Zero), [(polynomial_in(base, x, 1), q) for base, q in powers.items()]
        if len(others) != 1 or not others[0][0] or sp.Tuple(p, others[0][1], *others[0][0]).has(x):
            raise NoClosedForm
        (w, u), q = others[0][0], others[0][1]
        last = -q - p - 1 if b is sp.oo else q + 1
        if not (facts.test(u, ">") and (facts.test(w, ">") if b is sp.oo else is_zero(u + w * b))):
            raise NoClosedForm
        if not (facts.test(p + 1, ">") and facts.test(last, ">")):
            if f.is_Add:
                raise NoClosedForm
            return sp.oo * facts.sign(c)
        total += (
            c
            * u**q
            * (u / w if b is sp.oo else b) ** (p + 1)
            * sp.gamma(p + 1)
            * sp.gamma(last)
            / sp.gamma(p + 1 + last)
        )
    return total


def _proposal(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    found = sp.integrate(f, x, conds="none", meijerg=False)
    generic = found.replace(
        sp.Piecewise, lambda *cases: next((p for p, c in cases if not isinstance(c, sp.Eq)), sp.nan)
    )
    return generic.replace(sp.erfc, Erfc).replace(sp.exp_polar, sp.exp)


def _from_antiderivative(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    inside = facts.given(*between(x, a, b))
    F = attempt(partial(_proposal, f, x), _SECONDS) if _is_continuous(f, x, inside) else None
    if F is None or F.has(sp.Integral):
        raise NoClosedForm
    F = put(
        F,
        {
            log: sp.log(-log.args[0])
            for log in F.atoms(sp.log)
            if log.has(x) and inside.signs(log.args[0]) == {-1}
        },
    )
    for power in sp.ordered(F.atoms(sp.Pow)):  # a parameter at which the formula fails is a case of its own
        for factor, _ in factors(power.base) if power.exp.is_negative else ():
            if not factor.has(x) and facts.test(factor, "=="):
                raise NoClosedForm
    if not (_is_continuous(F, x, inside) and is_zero(F.diff(x) - f)):
        raise NoClosedForm
    return limit(F, x, b, -1, facts) - limit(F, x, a, 1, facts)


def _of_stretch(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    if f == 0:
        return f
    if (a, b) == (-sp.oo, sp.oo):
        return _of_stretch(f, x, a, sp.S.Zero, facts) + _of_stretch(f, x, sp.S.Zero, b, facts)
    t = sp.Dummy("t", positive=True)
    frames = [(t, a, b)] if -1 not in facts.signs(a) else []
    frames += [(place, sp.S.Zero, b - a) for place in (a + t, b - t) if place != t and not place.is_infinite]
    moved = [
        (put(f, {x: place}).replace(lambda e: e.is_Add, sp.expand_mul), low, high)
        for place, low, high in frames
    ]
    for g, low, high in moved:
        with suppress(NoClosedForm):
            return _from_table(g, t, low, high, facts)
        with suppress(NoClosedForm):
            if low == 0:
                return _as_beta(g, t, high, facts)
    return _from_antiderivative(moved[0][0], t, *moved[0][1:], facts)


def _closed(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    f, a, b = facts(f), facts(a), facts(b)
    if a == b or not facts.test(b - a, ">"):
        return sp.S.Zero if a == b or facts.test(b - a, "==") else -_closed(f, x, b, a, facts)
    parts = (
        (on_stretch(f, x, facts.given(*between(x, low, high))), low, high)
        for low, high in stretches(f, x, a, b, facts)
    )
    return sp.Add(*(_of_stretch(g, x, low, high, facts) for g, low, high in parts))


def _enclosed(whole: sp.Integral) -> sp.Expr:
    (x, a, b), names = whole.limits[0], list(sp.ordered(whole.free_symbols))

    def ball(*args: Ball) -> Ball:
        values = dict(zip(names, args, strict=False))
        return analytic.integral(whole.function, x, Evaluation(values)(a), Evaluation(values)(b), values)

    def explicit(*args: sp.Expr) -> sp.Expr:
        return whole.xreplace(dict(zip(names, args, strict=False)))

    def derivative(index: int, *args: sp.Expr) -> sp.Expr:
        return whole.diff(names[index]).xreplace(dict(zip(names, args, strict=False)))

    return computed("integral", "certified", "an integral", ball, explicit=explicit, partial=derivative)(
        *names or [0]
    )


def _left_open(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    """The integral as it stands if it converges, and ±∞ if it diverges."""
    f, a, b = facts(f), facts(a), facts(b)
    if not (facts.signs(b - a) <= {0, 1} and _is_continuous(f, x, facts.given(*between(x, a, b)))):
        raise NoClosedForm
    endless = sp.S.Zero
    for end, side in ((a, 1), (b, -1)):
        near, table = approaching(x, end, side, facts)
        term = near.lead(put(f, table) * near.t ** (-1 if end.is_infinite else 1))
        if term and (
            (term[1:3] == (0, 0) and not facts.test(term.k + 1, "<"))
            or (near.trend(term.times(Term(sp.S.One, k=sp.S(2)))) >= 0 and term[1:3] != (0, 0))
        ):
            endless += sp.oo * facts.sign(term.c)
    if endless != 0:
        return endless
    closed = [relation(a, "<=", x), relation(x, "<=", b)]
    proper = (
        not (b - a).is_infinite and analytic.is_analytic(f, x) and _is_continuous(f, x, facts.given(*closed))
    )
    return (
        linear(f, x, lambda g: (_enclosed if proper else sp.S)(_plain(g, x, a, b)))
        if proper
        else _plain(f, x, a, b)
    )


def _plain(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    t = bound_variable(f, integer=False)
    return sp.Integral(f.xreplace({x: t}), (t, a, b))


def integral(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, facts: Facts) -> sp.Expr:
    """By cases, and ±∞ or nan where it diverges. Over unknown functions it is only made linear."""
    if unknown_in(f, x):
        return linear(
            f,
            x,
            lambda g: (
                _plain(g, x, a, b) if unknown_in(g, x) or (b - a).is_infinite else integral(g, x, a, b, facts)
            ),
        )

    def unsure(known: Facts) -> sp.Expr:
        return Unsure(_plain(known(f), x, known(a), known(b)))

    return by_cases(
        partial(_closed, f, x, a, b),
        facts,
        lambda known: by_cases(partial(_left_open, f, x, a, b), known, unsure),
    )
