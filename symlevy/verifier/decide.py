"""Reach a verdict, by proof and by search."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from symlevy.core.balls import SIGNS, Point
from symlevy.core.normal import normal_form
from symlevy.core.signs import decimal
from symlevy.core.special import Erfc, GammaP, put
from symlevy.core.symbols import symbol
from symlevy.core.tidy import neat
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.syntax import build
from symlevy.syntax.text import text
from symlevy.verifier.cells import cover
from symlevy.verifier.proof import Attempt, prove
from symlevy.verifier.search import Search
from symlevy.verifier.verdict import Verdict

Content = tuple[list[sp.Rel], list[sp.Basic]]  # the relations, and the conditions
_ENOUGH = 5  # points of agreement, for a claim with symbols to be called supported
_CUTS = 2


def _value(side: sp.Expr, point: Point, digits: int) -> str:
    with suppress(SymlevyError, TypeError, ValueError):
        if all(value.is_Rational and value.p * value.q < 10**4 for value in point.values()):
            value = side.xreplace(point).doit()
            if value.is_Rational and len(text(value)) < 30:
                return text(value)
    return decimal(side, digits, point).text


def _difference(relation: sp.Rel, point: Point) -> str:
    """Of the pieces that hold at the point, in the claim's own symbols."""

    def chosen(node: sp.Expr) -> sp.Expr:
        here = Search([], [])
        if not node.free_symbols <= point.keys():
            return node
        if isinstance(node, sp.Piecewise):
            return next((piece for piece, condition in node.args if here._truth(condition, point)), node)
        order = ">=" if isinstance(node, sp.Max) else "<="
        return next(
            (a for a in node.args if all(here._truth(build.relation(a, order, b), point) for b in node.args)),
            node,
        )

    gap = (relation.lhs - relation.rhs).replace(
        lambda node: isinstance(node, sp.Piecewise | sp.Max | sp.Min), chosen
    )
    if gap.has(sp.Sum, sp.oo) or sp.count_ops(gap) > 400:
        return shorten(text(gap), 400)
    return shorten(text(min(neat(gap), neat(normal_form(gap)), key=sp.count_ops)), 400)


def _refuted(relation: sp.Rel, point: Point, functions: dict[str, str]) -> Verdict:
    left = right = ""
    for digits in (12, 30, 90, 400):
        with suppress(SymlevyError):
            left, right = (_value(side, point, digits) for side in relation.args)
        if left != right or 0 not in SIGNS[relation.rel_op]:
            break
    where = {x.name: text(value) for x, value in point.items()} | functions
    reason = "confirmed in exact or ball arithmetic"
    return Verdict(
        "refuted",
        reason,
        counterexample=where,
        left=left,
        right=right,
        difference=_difference(relation, point),
    )


def _prepared(content: Content) -> Content:
    """Symbols with no stated sign are positive, and those that must be whole say so."""
    whole = sp.Tuple(*content[0], *content[1])
    table = {x: symbol(x.name) for x in whole.free_symbols if x.is_real is None}
    integral = [
        c for c in content[1] if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.rhs == sp.floor(c.lhs)
    ]
    table |= {c.lhs: sp.Symbol(c.lhs.name, positive=True, integer=True) for c in integral}
    rules = [(sp.lowergamma, lambda a, x: sp.gamma(a) * GammaP(a, x)), (sp.erfc, Erfc)]

    def own(expr: sp.Basic) -> sp.Basic:
        nodes = {node: rule(*node.args) for kind, rule in rules for node in expr.atoms(kind)}
        return put(put(expr, nodes), table)

    return [own(r) for r in content[0]], [own(c) for c in content[1] if c not in integral]


def _decide(content: Content) -> Verdict:
    """Quick proofs first, then a search for a counterexample, and only then the slow proofs."""
    relations, conditions = _prepared(content)
    # A function that is left open gets one example in the search, and stays general in the proof.
    unknown = sp.Tuple(*relations).atoms(sp.core.function.AppliedUndef)
    examples = {node: sp.S(2) ** -sp.Add(*node.args) for node in unknown}
    search = Search([put(relation, examples) for relation in relations], conditions)
    functions = {text(node): text(value) for node, value in examples.items()}
    cells = cover(relations, conditions)
    if not cells:
        raise InputError(
            f"No values satisfy the conditions "
            f"{shorten(', '.join(map(text, conditions)), 300)}. Correct them."
        )
    attempt, found = Attempt(), search.first(p for cell in cells[:40] for p in search.points(cell, False))
    for relation in relations if not found else ():
        prove(relation, cells, attempt, 0)
    if not found and (attempt.open or not search.agreed):
        found = search.first(p for cell, gap in attempt.open for p in search.points(cell, False, gap))
        places = [cell for cell, _ in attempt.open[:4]] or cells[:4]
        found = found or search.first(p for cell in places for p in search.points(cell, True))
    if found:
        return _refuted(*found, functions)
    if attempt.open and search.doubt is None:
        attempt = Attempt()
        for relation in relations:
            prove(relation, cells, attempt, _CUTS)
    if not search.allowed:
        return Verdict("undecided", "no values that satisfy the conditions were found")
    if search.doubt is not None:
        at = ", ".join(f"{x.name} = {text(value)}" for x, value in search.doubt.items())
        return Verdict(
            "undecided", f"probably false: numerical estimates of the sides differ{f' at {at}' * bool(at)}"
        )
    if not (search.agreed or search.weak):
        return Verdict("undecided", "no point was found at which both sides are defined and can be compared")
    if not attempt.open:
        scope = (
            "wherever both sides are defined"
            if attempt.gaps
            else "for all allowed values"
            if search.symbols
            else "exactly"
        )
        return Verdict("proved", scope + (f", in {attempt.cells} cases" if attempt.cells > 1 else ""))
    if functions or search.agreed < (_ENOUGH if search.symbols else 1):
        return Verdict("undecided", "no proof and no counterexample was found")
    precision = "numerical estimates" if search.estimated else "300-digit balls"
    return Verdict(
        "supported", f"no proof was found, and no counterexample at {search.agreed} points, in {precision}"
    )


def decide(content: Callable[[], Content]) -> Verdict:
    made = content()
    try:
        return _decide(made)
    except InputError:
        raise
    except Exception as error:  # SymPy fails in many ways, and none of them may pass for a verdict
        return Verdict("undecided", f"the symbolic work failed ({type(error).__name__})")
