"""The functions of the paper's multiplier λ."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symlevy.control.linear.curves import Curves
from symlevy.control.theory import Theory
from symlevy.core.enclosures import to_float
from symlevy.core.gather import polished
from symlevy.core.pieces import combine
from symlevy.core.special import Computed, put
from symlevy.core.symbols import LAMBDA
from symlevy.core.tidy import collect, neat, ratio
from symlevy.quantities.derived import Derived
from symlevy.quantities.formula import Formula
from symlevy.quantities.line import Line
from symlevy.quantities.names import Names, is_long
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Mean, Name, positive_part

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
    name: str, latex: str, needed: list[str], recipe: Recipe, tidy: Recipe | None = None, **facts: Any
) -> Quantity:
    reach = (
        _past_the_optimum
        if needed[-1] != "A" and len(needed) + (needed == ["Q"]) > 1
        else lambda model: model.size
    )
    derive = partial(_derive, needed, recipe, tidy)
    return Quantity(
        name, latex, derive, reach, scope="law", drawn="curve", applies=lambda model: model.is_papers, **facts
    )


def _itself(t: Theory, part: sp.Expr) -> sp.Expr:
    return part


def _kernel(name: str, names: Names, observed: sp.Expr) -> sp.Expr:
    """A or B is the mean of this."""
    V, excess = names.seen(observed), names.excess(names.lam, observed)
    if name == "A" or names.cap is not None:
        return V * excess * (1 if name == "A" else excess + V)
    return V * positive_part(names.lam**2 - V**2 / 4)


def _way(name: str, names: Names) -> list[sp.Expr]:
    law, lam, unit = names.system.observed, names.lam, names.seen(sp.S.One)
    steps = [Mean(_kernel(name, names, names.observed))]
    if is_long(law) or names.cap is not None:
        return steps
    if law.high is sp.oo and (law.low == 0 or law.whole_numbers):
        inside = _kernel(name, names, x := sp.Dummy()).replace(sp.Max, lambda *args: sp.Add(*args))
        steps += names.over(law, lambda v: inside.xreplace({x: v}), 2 * lam / unit)
    else:
        steps += names.over(law, partial(_kernel, name, names))
    j = 1 if name == "A" else 2
    first, last = (names.partial_moment(k)(2 * lam) for k in (1, j + 1))
    return [*steps, lam**j * first - last / 2**j]


def _uncapped(name: str, names: Names) -> Name:
    """A or B as it would be with no minimal rate."""

    def line(own: Name) -> Line:
        lam, V = names.lam, names.seen(names.observed)
        mean = Mean(V * positive_part(lam - V / 2 if name == "A" else lam**2 - V**2 / 4))
        closed = put(Curves(names.system.seen, None).curve(name).expr, {LAMBDA: lam})
        sides = [mean] if closed.has(Computed) else [mean, polished(closed, lam, names.model.conditions)]
        return Line(
            f"{name}_0",
            own(lam),
            sides,
            words=(
                f"with no minimal rate, the {'time' if name == 'A' else 'holding cost'} that the "
                "multiplier adds, up to a factor,",
            ),
            variable=lam,
        )

    return names.defined(f"{name}_0", line)


def _capped(name: str, names: Names, cap: sp.Expr) -> sp.Expr:
    own, rest = _uncapped(name, names), positive_part(names.lam - cap)
    return own(names.lam) - own(rest) - (2 * cap * _uncapped("A", names)(rest) if name == "B" else 0)


def _leaf(name: str, about: str) -> Quantity:
    def form(names: Names) -> sp.Expr | None:
        if is_long(names.system.observed):
            return _way(name, names)[0]
        return None if names.cap is None else _capped(name, names, names.cap)

    return _curve(
        name, name, [name], _itself, _itself, default=True, about=about, form=form, way=partial(_way, name)
    )


def _named(recipe: Recipe) -> Callable[[Names], sp.Expr]:
    return lambda n: recipe(n.theory, n, n["A"](n.lam), n["B"](n.lam))


QUANTITIES = [
    _leaf("A", "up to a factor, the time that the multiplier adds to a cycle"),
    _leaf("B", "up to a factor, the further holding cost that it adds"),
    _curve(
        "xi",
        r"\xi",
        ["A"],
        Theory.xi,
        about="the time that the multiplier adds to a cycle",
        form=_named(lambda t, n, A, B: t.xi(A)),
    ),
    _curve(
        "G",
        "G",
        ["A", "B"],
        Theory.G,
        _G,
        default=True,
        derivative="dG",
        about="the long-run cost with this multiplier",
        form=_named(lambda t, n, A, B: t.G(A, B)),
    ),
    _curve(
        "H",
        "H",
        ["Q"],
        lambda t, Q: t.H(LAMBDA, Q),
        has_zero=True,
        about="an increasing function with the sign of the cost's slope",
        form=_named(lambda t, n, A, B: t.H(n.lam, 2 * n.lam * A - B)),
    ),
    _curve(
        "dG",
        "G'",
        ["A", "dA", "Q"],
        lambda t, *parts: t.dG(LAMBDA, *parts),
        _dG,
        has_zero=True,
        about="the right derivative of the cost",
        form=_named(
            lambda t, n, A, B: t.xi(n.derivative("A", 1, n.lam)) * n["H"](n.lam) / (t.K3 + t.xi(A)) ** 2
        ),
    ),
]
