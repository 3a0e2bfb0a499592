"""Infinite sums: from the series of known functions, or as the limit of a checked partial sum."""

from contextlib import suppress
from functools import partial

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.special import put
from symlevy.verifier.calculus.facts import Facts, NoClosedForm, by_cases
from symlevy.verifier.calculus.limits import approaching, limit
from symlevy.verifier.calculus.sums import antidifference, falling, geometric_part, selected
from symlevy.verifier.calculus.unknowns import Unsure, bound_variable, linear, unknown_in
from symlevy.verifier.proving.signs import polynomial_in

_PEELED = 3  # an open series starts at this index, so that series with other starts can be compared


def _diverges(ratio: sp.Expr, sign: int, facts: Facts) -> sp.Expr:
    return sp.oo * sign if facts.test(ratio, ">") else sp.nan


def _inside_unit(q: sp.Expr, facts: Facts) -> bool:
    return facts.test(q - 1, "<") and facts.test(q + 1, ">")


def _known(term: sp.Expr, n: sp.Symbol, facts: Facts) -> sp.Expr:
    """The sum from n = 0."""
    c, q, rest = geometric_part(term, n)
    whole = rest.replace(sp.factorial, lambda m: sp.gamma(m + 1)).replace(
        sp.binomial, lambda a, b: sp.gamma(a + 1) / sp.gamma(b + 1) / sp.gamma(a - b + 1)
    )
    gammas = {
        f.args[0] - n: power
        for f, power in whole.as_powers_dict().items()
        if isinstance(f, sp.gamma) and f.has(n)
    }
    polynomial = sp.cancel(whole / sp.Mul(*(sp.gamma(n + shift) ** power for shift, power in gammas.items())))
    if any(shift.has(n) for shift in gammas):
        raise NoClosedForm
    below, above = ([shift for shift, power in gammas.items() if power == side] for side in (-1, 1))
    if not polynomial.is_polynomial(n):
        return c * _rational(polynomial, q, n, facts) if not gammas else _no()
    if len(gammas) == len(below) == 1 and below[0].is_Integer:  # the exponential series, less its first terms
        k = int(below[0]) - 1
        moved = sp.expand(polynomial.xreplace({n: n - k}))
        head = sp.Add(*(moved.xreplace({n: sp.S(j)}) * q**j / sp.factorial(j) for j in range(k)))
        if k > 0 and facts.test(q, "=="):
            raise NoClosedForm
        return c * (sp.exp(q) * sp.Add(*(a * q**j for j, a in enumerate(falling(moved, n)))) - head) / q**k
    if gammas and not (len(gammas) == 2 and below == [1] and len(above) == 1 and facts.test(above[0], ">")):
        raise NoClosedForm
    a, coefficients = above[0] if gammas else sp.S.One, falling(sp.expand(polynomial), n)
    if not _inside_unit(q, facts):  # Σ Γ(n + a)·q^n/n! is Γ(a)·(1 − q)^−a
        if gammas or not facts.sign(c * coefficients[-1]):
            raise NoClosedForm
        return _diverges(q, facts.sign(c * coefficients[-1]), facts)
    return c * sp.Add(*(b * sp.gamma(a + j) * q**j / (1 - q) ** (a + j) for j, b in enumerate(coefficients)))


def _no() -> sp.Expr:
    raise NoClosedForm


def _rational(f: sp.Expr, q: sp.Expr, n: sp.Symbol, facts: Facts) -> sp.Expr:
    """Σ q^n·f(n), for f = c/(n + k)^s with a whole k ≥ 1."""
    c, varying = sp.factor(f).as_independent(n, as_Add=False)
    base, power = varying.as_base_exp()
    k = base - n
    if not (k.is_Integer and k >= 1) or power.has(n):
        raise NoClosedForm
    head = sp.Add(*(q**j * sp.S(j) ** power for j in range(1, k)))
    if power == -1 and not facts.test(q, "=="):
        converges = facts.test(q - 1, "<") and not facts.test(q + 1, "<")
        return c * (-sp.log(1 - q) - head) / q**k if converges else _diverges(q, facts.sign(c), facts)
    if q == 1 and power.is_Integer and power.is_even and -40 < power < 0:
        return c * (sp.zeta(-power) - head)
    raise NoClosedForm


def _closed(term: sp.Expr, n: sp.Symbol, low: sp.Expr, facts: Facts) -> sp.Expr:
    m, low = sp.Dummy("n", integer=True, nonnegative=True), facts(low)
    term = put(facts(term), {n: m + low})
    if term.has(sp.Piecewise) and (chosen := selected(term, m, sp.S.Zero, sp.oo)) is not None:
        return chosen
    for whole in (term, sp.factor(term)):
        with suppress(NoClosedForm):
            return _known(whole, m, facts)
    with suppress(NoClosedForm):
        parts = [_known(part, m, facts) for part in sp.Add.make_args(sp.expand_mul(term))]
        if not any(part.is_infinite or part is sp.nan for part in parts):
            return sp.Add(*parts)
    j, x = sp.Dummy(integer=True), sp.Dummy(positive=True)
    F = antidifference(sp.factor(term.xreplace({m: j - 1})), j)
    if F is None or (first := F.xreplace({j: sp.S.Zero})).has(sp.nan, sp.zoo):
        raise NoClosedForm
    return limit(F.xreplace({j: x}), x, sp.oo, -1, facts) - first


def _left_open(term: sp.Expr, n: sp.Symbol, low: sp.Expr, facts: Facts) -> sp.Expr:
    """The series as it stands if it converges absolutely, and ±∞ if its terms keep a sign and do not."""
    term, x = facts(term), sp.Dummy(positive=True)
    c, q, rest = geometric_part(term, n)
    near, table = approaching(x, sp.oo, -1, facts)
    lead = near.lead(near.smooth(put((c * (facts.sign(q) * q) ** n * rest).xreplace({n: x}), table)) / near.t)
    if lead is None or (near.trend(lead) < 0 and (lead[1:3] != (0, 0) or facts.test(lead.k + 1, "<"))):
        return _plain(term, n, facts(low))
    return sp.oo * facts.sign(lead.c) if facts.test(q, ">") else _no()


def _plain(term: sp.Expr, n: sp.Symbol, low: sp.Expr) -> sp.Expr:
    """Shifted so that an unknown sequence has the plain index, and with its first terms written out."""
    indices = [
        arg
        for node in sp.ordered(term.atoms(sp.core.function.AppliedUndef))
        for arg in node.args
        if arg.has(n)
    ]
    shift = line[1] if indices and (line := polynomial_in(indices[0], n, 1)) and line[0] == 1 else sp.S.Zero
    if not is_zero(shift):
        return linear(term.xreplace({n: n - shift}), n, lambda part: _from(part, n, low + shift))
    return _from(term, n, low)


def _from(term: sp.Expr, n: sp.Symbol, low: sp.Expr) -> sp.Expr:
    j, (whole, rest) = bound_variable(term, integer=True), low.as_coeff_Add()
    count = int(_PEELED - whole) if whole.is_Integer and -_PEELED <= whole < _PEELED else 0
    head = sp.Add(*(put(term, {n: low + i}) for i in range(count)))
    return head + sp.Sum(term.xreplace({n: j}), (j, rest + whole + count, sp.oo))


def series(term: sp.Expr, n: sp.Symbol, low: sp.Expr, facts: Facts) -> sp.Expr:
    """By cases, and ±∞ or nan where it diverges. Over unknown sequences it is only made linear."""
    if unknown_in(term, n):
        return linear(term, n, lambda part: _plain(part, n, low))

    def unsure(known: Facts) -> sp.Expr:
        j = bound_variable(term, integer=True)
        return Unsure(sp.Sum(known(term).xreplace({n: j}), (j, known(low), sp.oo)))

    return by_cases(
        partial(_closed, term, n, low),
        facts,
        lambda known: by_cases(partial(_left_open, term, n, low), known, unsure),
    )
