"""A normal form for finite sums: written out, closed by induction, or split into sums of single terms."""

import sympy as sp

from symlevy.core.normal import is_zero
from symlevy.core.special import put
from symlevy.syntax.build import cases, relation
from symlevy.verifier.calculus.unknowns import bound_variable, linear
from symlevy.verifier.proving.signs import algebraic, evident, polynomial_in

_WRITTEN = 300
_MAX_SHIFT = 4  # of a limit, whose terms are written out so that sums with other limits can be compared


def geometric_part(term: sp.Expr, j: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(c, q, rest) with term = c·q^j·rest."""
    c = q = rest = sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        line = None if base.has(j) else polynomial_in(sp.expand(exponent), j, 1)
        if not factor.has(j):
            c *= factor
        elif line and not line[0].has(j) and (base.is_positive or all(each.is_integer for each in line)):
            c, q = c * base ** line[1], q * base ** line[0]
        else:
            rest *= factor
    return c, q, rest


def falling(polynomial: sp.Expr, j: sp.Symbol) -> list[sp.Expr]:
    """The coefficients of 1, j, j(j − 1), …"""
    found = []
    for k in range(max(sp.degree(polynomial, j), 0) + 1):
        found.append(polynomial.xreplace({j: sp.S.Zero}) / sp.factorial(k))
        polynomial = sp.expand(polynomial.xreplace({j: j + 1}) - polynomial)
    return found


def antidifference(term: sp.Expr, j: sp.Symbol) -> sp.Expr | None:
    """An F that is proved to have F(j) − F(j − 1) = term, for j ≥ 1 at least."""
    c, q, rest = geometric_part(term, j)
    if rest.is_polynomial(j):
        if 0 in algebraic(q) or (q != 1 and 0 in algebraic(q - 1)):
            return None
        unknowns = sp.symbols(f"c:{sp.degree(rest, j) + 2}", cls=sp.Dummy)
        guess = sp.Add(*(a * j**n for n, a in enumerate(unknowns)))
        steps = sp.Poly(guess - guess.xreplace({j: j - 1}) / q - rest, j).coeffs()
        found = guess.xreplace(sp.solve(steps, unknowns, dict=True)[0]).xreplace(dict.fromkeys(unknowns, 0))
        return c * q**j * found if is_zero(found - found.xreplace({j: j - 1}) / q - rest) else None
    ratio = sp.concrete.gosper.gosper_term(term, j) if term.is_rational_function(j) else None
    if ratio is None or algebraic(
        sp.denom(sp.together(ratio * term * term)).xreplace({j: sp.Dummy(positive=True)})
    ) not in ({1}, {-1}):
        return None
    F = sp.cancel((ratio * term).xreplace({j: j + 1}))
    return F if is_zero(F - F.xreplace({j: j - 1}) - term) else None


def selected(term: sp.Expr, j: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The sum of a term that is 0 but at a few whole numbers."""
    tests = [test for test in term.atoms(sp.Eq) if test.has(j)]
    lines = [polynomial_in(test.lhs - test.rhs, j, 1) for test in tests]
    places = {-line[1] / line[0] if line else sp.nan for line in lines}
    if not tests or not all(place.is_Rational for place in places):
        return None
    elsewhere = put(term, dict.fromkeys(tests, sp.false)).replace(sp.Piecewise, lambda *rows: cases(rows))
    if elsewhere != 0:
        return None
    inside = [
        (
            place,
            sp.And(relation(low, "<=", place), relation(place, "<=", high), evaluate=False)
            if high is not sp.oo
            else relation(low, "<=", place),
        )
        for place in places
        if place.is_Integer
    ]
    return sp.Add(*(cases([(put(term, {j: place}), test), (sp.S.Zero, sp.true)]) for place, test in inside))


def _binomial(term: sp.Expr, j: sp.Symbol, high: sp.Expr) -> sp.Expr | None:
    """From 0 to n, by the binomial theorem and its derivatives."""
    c, q, rest = geometric_part(sp.powsimp(term, combine="exp") / sp.binomial(high, j), j)
    if not (term.has(sp.binomial(high, j)) and rest.is_polynomial(j)) or 0 in algebraic(q + 1):
        return None
    top, bottom = sp.together(1 + q).as_numer_denom()
    parts = (
        a * sp.expand_func(sp.ff(high, k)) * q**k * top ** (high - k) / bottom ** (high - k)
        for k, a in enumerate(falling(sp.expand(rest), j))
    )
    return c * sp.Add(*parts)


def _open(term: sp.Expr, j: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """With the plain index in any unknown sequence, from 1 if it can be, and to a limit with no constant."""
    indices = [
        arg
        for node in sp.ordered(term.atoms(sp.core.function.AppliedUndef))
        for arg in node.args
        if arg.has(j)
    ]
    if indices and (line := polynomial_in(indices[0], j, 1)) and line[0] in (1, -1) and line != [1, 0]:
        ends = [line[0] * end + line[1] for end in (low, high)][:: int(line[0])]
        moved = term.xreplace({j: line[0] * (j - line[1])})
        if len(set(indices)) == 1:
            return linear(moved, j, lambda part: _open(part, j, *ends))
    extra, bare = high.as_coeff_Add()
    if low == 0 and -1 not in algebraic(high) and not (first := put(term, {j: low})).has(sp.nan, sp.zoo):
        return first + _open(term, j, sp.S.One, high)
    if extra.is_Integer and 0 < extra <= _MAX_SHIFT and -1 not in algebraic(high - low):
        return put(term, {j: high}) + _open(term, j, low, high - 1)
    following = put(term, {j: high + 1})
    regular = not any(
        power.exp.is_negative and 0 in evident(power.base) for power in following.atoms(sp.Pow)
    ) and not following.has(sp.nan, sp.zoo, sp.log, sp.gamma, sp.factorial)
    if extra.is_Integer and -_MAX_SHIFT <= extra < 0 and bare != 0 and regular:
        return _open(term, j, low, high + 1) - following
    return sp.Sum(term, (j, low, high))


def _of_term(term: sp.Expr, j: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if -1 in algebraic(high - low + 1):
        return sp.Sum(term, (j, low, high))
    whole = sp.factor(term) if not term.has(sp.Piecewise) else term
    F = antidifference(whole, j) if low.is_positive or geometric_part(whole, j)[2].is_polynomial(j) else None
    if F is not None and not (total := F.xreplace({j: high}) - F.xreplace({j: low - 1})).has(sp.nan, sp.zoo):
        return total
    if low in (0, 1) and (total := _binomial(term, j, high)) is not None:
        return total - low * put(term, {j: sp.S.Zero})
    return _open(term, j, low, high)


def _normal(total: sp.Sum) -> sp.Expr:
    *inner, (index, low, high) = total.limits
    body = _normal(sp.Sum(total.function, *inner)) if inner else total.function
    if not (low.is_integer and high.is_integer):
        return total
    if (high - low).is_Integer and high - low < _WRITTEN:
        return sp.Add(*(put(body, {index: low + i}) for i in range(high - low + 1)))
    j = bound_variable(body.xreplace({index: sp.Dummy()}), integer=True)
    body = put(body, {index: j})
    if (chosen := selected(body, j, low, high)) is not None:
        return chosen
    if low == 0 and -1 not in algebraic(high) and (closed := _binomial(body, j, high)) is not None:
        return closed
    return linear(body, j, lambda term: _of_term(term, j, low, high))


def normal_sums(expr: sp.Expr) -> sp.Expr:
    if not expr.has(sp.Sum):
        return expr
    inner = put(expr, {arg: normal_sums(arg) for arg in expr.args if arg.has(sp.Sum)}) if expr.args else expr
    return _normal(inner) if isinstance(inner, sp.Sum) else inner
