"""A counterexample, as a reader gets it."""

from contextlib import suppress

import sympy as sp
from flint import ctx

from symlevy.core.balls import SIGNS, Point, evaluation_at, inexact
from symlevy.core.digits import decimal
from symlevy.core.normal import normal_form
from symlevy.core.tidy import neat
from symlevy.errors import SymlevyError, shorten
from symlevy.syntax import build
from symlevy.syntax.text import text
from symlevy.verifier.meaning.content import Content
from symlevy.verifier.proving.search import Found, Search
from symlevy.verifier.verdict import Verdict


def _value(side: sp.Expr, point: Point, digits: int) -> str:
    with suppress(SymlevyError, TypeError, ValueError):
        if all(value.is_Rational and value.p * value.q < 10**4 for value in point.values()):
            value = side.xreplace(point).doit()
            if value.is_Rational and len(text(value)) < 30:
                return text(value)
    with ctx.workprec(64):
        rough = inexact(evaluation_at(point)(side))
    if not rough.is_finite() and (rough > 0 or rough < 0):
        return "inf" if rough > 0 else "-inf"
    return decimal(side, digits, point).text


def _difference(relation: sp.Rel, point: Point) -> str:
    """Of the pieces that hold at the point, in the claim's own symbols."""

    def chosen(node: sp.Expr) -> sp.Expr:
        here = Search([], [])
        if not node.free_symbols <= point.keys():
            return node
        if isinstance(node, sp.Piecewise):
            return next((piece for piece, condition in node.args if here.truth(condition, point)), node)
        order = ">=" if isinstance(node, sp.Max) else "<="
        return next(
            (a for a in node.args if all(here.truth(build.relation(a, order, b), point) for b in node.args)),
            node,
        )

    gap = (relation.lhs - relation.rhs).replace(
        lambda node: isinstance(node, sp.Piecewise | sp.Max | sp.Min), chosen
    )
    if gap.has(sp.Sum, sp.oo, -sp.oo, sp.nan) or sp.count_ops(gap) > 400:
        return shorten(text(gap), 400)
    return shorten(text(min(neat(gap), neat(normal_form(gap)), key=sp.count_ops)), 400)


def refuted(found: Found | None, content: Content) -> Verdict:
    assert found is not None
    relation, point = found
    left = right = ""
    for digits in (12, 30, 90, 400):
        with suppress(SymlevyError):
            left, right = (_value(side, point, digits) for side in relation.args)
        if left != right or 0 not in SIGNS[relation.rel_op]:
            break
    where = (
        content.examples(dict(point))
        if content.examples
        else {x.name: text(x_value) for x, x_value in point.items()}
    )
    reason = "confirmed in exact or ball arithmetic"
    return Verdict(
        "refuted",
        reason,
        counterexample=where,
        left=left,
        right=right,
        difference=_difference(relation, point),
    )
