"""The functions of the paper's multiplier λ."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from symlevy.control.theory import Theory
from symlevy.core.pieces import combine
from symlevy.core.signs import to_float
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import collect, neat, ratio
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.quantity import Quantity

Recipe = Callable[..., sp.Expr]  # of the theory, and of the parts


def _G(t: Theory, A: sp.Expr, B: sp.Expr) -> sp.Expr:
    if not (t.m + t.K3).free_symbols:
        return ratio(*t.G_sides(A, B), LAMBDA)
    return sp.Add(t.K1, neat(t.K2 / (2 * t.m)) * A, neat(t.h / (4 * t.m)) * B) / (t.K3 + neat(t.xi(1)) * A)


def _dG(t: Theory, A: sp.Expr, dA: sp.Expr, Q: sp.Expr) -> sp.Expr:
    return collect(t.xi(dA), LAMBDA) * collect(t.H(LAMBDA, Q), LAMBDA) / collect(t.K3 + t.xi(A), LAMBDA) ** 2


def _derive(
    needed: list[str], recipe: Recipe, tidy: Recipe | None, model: Derived, quantity: Quantity
) -> Formula:
    curves, function = model.paper(quantity).curves, partial(recipe, model.theory)

    def piece(*parts: sp.Expr) -> sp.Expr:
        return tidy(model.theory, *parts) if tidy else collect(function(*parts), LAMBDA)

    def display(erlang: bool) -> sp.Expr:
        sums = [curves.chains(key, True) if erlang else curves.curve(key).chains for key in needed]
        if len(sums[0]) > 1:
            return function(*(sp.Add(*(chain.expr(LAMBDA) for chain in chains)) for chains in sums))
        whole = combine(piece, *([chains[0].from_zero()] for chains in sums))[0].expr(LAMBDA)
        return model.system.seen.in_erlang_terms(whole) if erlang else whole

    parts = {sp.Dummy(key): curves.curve(key) for key in needed}
    return model.made(quantity, function(*parts), LAMBDA, parts=parts, display=display)


def _past_the_optimum(model: Derived) -> float:
    root = model.paper().root
    return max(2.5 * to_float(root.value), model.size) if root else model.size


def _curve(
    name: str, latex: str, needed: list[str], recipe: Recipe, tidy: Recipe | None = None, **facts: object
) -> Quantity:
    reach = (
        _past_the_optimum
        if needed[-1] != "A" and len(needed) + (needed == ["Q"]) > 1
        else lambda model: model.size
    )
    derive = partial(_derive, needed, recipe, tidy)
    return Quantity(
        name, latex, derive, reach, scope="law", drawn="curve", applies=lambda model: model.is_papers, **facts
    )  # type: ignore[arg-type]


def _itself(t: Theory, part: sp.Expr) -> sp.Expr:
    return part


QUANTITIES = [
    _curve("A", "A", ["A"], _itself, _itself, default=True),
    _curve("B", "B", ["B"], _itself, _itself, default=True),
    _curve("xi", r"\xi", ["A"], Theory.xi),
    _curve("G", "G", ["A", "B"], Theory.G, _G, default=True, derivative="dG"),
    _curve("dG", "G'", ["A", "dA", "Q"], lambda t, *parts: t.dG(LAMBDA, *parts), _dG, has_zero=True),
    _curve("H", "H", ["Q"], lambda t, Q: t.H(LAMBDA, Q), has_zero=True),
]
