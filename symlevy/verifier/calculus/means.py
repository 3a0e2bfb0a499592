"""Expectations over a known law, as its partial moments, its transform or an integral of its density."""

from contextlib import suppress
from functools import partial

import sympy as sp

from symlevy.core.pieces import total
from symlevy.core.special import put
from symlevy.core.symbols import ALPHA, X
from symlevy.core.tidy import terms
from symlevy.laws.base import Law
from symlevy.laws.table import WRITTEN_ATOMS
from symlevy.syntax.build import cases, relation
from symlevy.verifier.calculus.facts import Facts, NoClosedForm, by_cases
from symlevy.verifier.calculus.integrals import between, integral, on_stretch, stretches
from symlevy.verifier.calculus.series import series
from symlevy.verifier.calculus.unknowns import Unsure


def exponential_moments(f: sp.Expr, v: sp.Symbol) -> list[tuple[sp.Expr, int, sp.Expr]]:
    """(c, n, q) with f = Σ c·v^n·exp(−q·v)."""
    found = []
    for (n, kernel), c in terms(f, v).items():
        exponent = sp.expand(sp.expand_log(sp.log(kernel), force=True))
        q = -exponent.diff(v)
        factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(kernel)]
        if q.has(v) or not all(base.is_positive and not base.has(v) for base in factors):
            raise NoClosedForm
        found.append((c * kernel.xreplace({v: sp.S.Zero}), n, q))
    return [row for row in found if row[0] != 0]


def _below(law: Law, n: int, x: sp.Expr, facts: Facts) -> sp.Expr:
    if n < 0:
        whole = law.inverse_moment(-n) if x is sp.oo else sp.S.Zero if x == 0 else None
        if whole is None:
            raise NoClosedForm
        return whole
    return (
        law.moment(n) if x is sp.oo else sp.S.Zero if x == 0 else put(total(law.partial_moment(n), X), {X: x})
    )


def _from_moments(law: Law, f: sp.Expr, v: sp.Symbol, facts: Facts) -> sp.Expr:
    f, parts = facts(f), []
    spans = stretches(f, v, sp.S.Zero, sp.oo, facts)
    for low, high in spans:
        piece = on_stretch(f, v, facts.given(*between(v, low, high)))
        for c, n, q in exponential_moments(piece, v):
            if q == 0:
                parts.append(c * (_below(law, n, high, facts) - _below(law, n, low, facts)))
            elif len(spans) == 1 and n >= 0 and facts.test(q, ">"):
                parts.append(c * (-1) ** n * put(law.lst().diff(ALPHA, n), {ALPHA: q}))
            else:
                raise NoClosedForm
        if (
            high is not sp.oo and not law.continuous
        ):  # an atom at the corner has been given the piece before it
            gap = put(f - piece, {v: high})
            if not (law.whole_numbers or facts.signs(gap) == {0}):
                raise NoClosedForm
            mass = _below(law, 0, high, facts) - _below(law, 0, sp.ceiling(high) - 1, facts)
            parts.append(
                gap * cases([(mass, relation(high, ">=", sp.S.One)), (sp.S.Zero, sp.true)])
                if law.whole_numbers
                else sp.S.Zero
            )
    return facts(sp.Add(*parts))


def _otherwise(law: Law, f: sp.Expr, v: sp.Symbol, facts: Facts) -> sp.Expr:
    if law.continuous and law.densities():
        return sp.Add(
            *(integral(f * density.xreplace({X: v}), v, a, b, facts) for a, b, density in law.densities())
        )
    with suppress(NoClosedForm):
        mean = law.expect(lambda x: put(f, {v: x}))
        if isinstance(mean, sp.Sum):
            return series(mean.function, mean.limits[0][0], mean.limits[0][1], facts)
    return Unsure(law.expect(lambda x: put(f, {v: x})))


def expectation(law: Law, f: sp.Expr, v: sp.Symbol, facts: Facts) -> sp.Expr:
    """E f(v), where v is positive and has this law."""
    atoms = law.atoms()
    if atoms is not None and len(atoms) <= WRITTEN_ATOMS:
        return sp.Add(*(p * put(f, {v: value}) for value, p in atoms))
    parts = law.mixed
    if len(parts) > 1:
        return sp.Add(*(w * expectation(part, f, v, facts) for w, part in parts))
    return by_cases(partial(_from_moments, law, f, v), facts, partial(_otherwise, law, f, v))
