"""Unknown means, derivatives and totals as plain unknown functions, which the provers can carry along."""

import sympy as sp

from symlevy.core.special import Computed, put
from symlevy.verifier.calculus.unknowns import Given, Mean
from symlevy.verifier.proving.signs import evident


def named(expr: sp.Basic) -> sp.Basic:
    """Equal parts get equal names, and a mean or an integral of what is positive stays positive."""
    expr = put(
        expr, {node: node.explicit(*node.args) for node in expr.atoms(Computed) if node.label == "integral"}
    )
    table = {}
    for node in expr.atoms(Mean, Given, sp.Derivative, sp.Subs, sp.Integral):
        if (
            isinstance(node, sp.Integral)
            and not node.atoms(sp.core.function.AppliedUndef)
            and not node.limits[0][0].is_real
        ):
            continue
        inner = node.args[0]
        signs = evident(inner) if isinstance(node, Mean | Given) else frozenset({-1})
        if isinstance(node, sp.Integral) and evident(node.limits[0][2] - node.limits[0][1]) == {1}:
            signs = evident(inner)
        sign = "positive" if signs == {1} else "real" if -1 in signs else "nonnegative"
        symbols = list(sp.ordered(node.free_symbols))
        key = sp.srepr(node) if isinstance(node, sp.Derivative | Mean | Given | sp.Integral) else str(node)
        table[node] = sp.Function(f"⟨{key}⟩", **{sign: True})(*symbols or [0])
    return put(expr, table)
