"""Relations between means under an unknown law, as relations that hold at every sample point.

If the gap is E φ, it has the sign that φ has. A product of two means is the mean of a product of independent
copies. And since E(X − EX) = 0, φ may lose its tangent at EX, which is how Jensen's inequality is proved.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symlevy.core.calculus import right_derivative
from symlevy.core.special import put
from symlevy.verifier.calculus.unknowns import OMEGA, Mean


def sampled(expr: sp.Basic, copy: str = "") -> sp.Basic:
    """With each random variable as a plain symbol, or as a function of its other arguments."""
    table = {}
    for node in expr.atoms(AppliedUndef):
        if node.args[-1:] == (OMEGA,):
            signs = {
                name: True for name in ("positive", "nonnegative", "real") if getattr(node, f"is_{name}")
            }
            args = [sampled(arg, copy) for arg in node.args[:-1]]
            table[node] = (
                sp.Function(node.name + copy, **signs)(*args)
                if args
                else sp.Symbol(node.name + copy, **signs)
            )
    return put(expr, table | {node: node for node in expr.atoms(Mean)})


def pointwise(gap: sp.Expr) -> Iterator[sp.Expr]:
    """Functions of the random variables whose mean is the gap, or twice it."""
    means = list(sp.ordered(gap.atoms(Mean)))
    if not means or any(
        mean.args[0].has(Mean) and mean.args[0].atoms(Mean) - {mean} - set(means) for mean in means
    ):
        return
    if any(not mean.free_symbols <= gap.free_symbols for mean in means) or gap.has(
        sp.Derivative, sp.Subs, sp.Sum, sp.Integral
    ):
        return
    names = {mean: sp.Dummy(real=True) for mean in means}
    plain = put(gap, names)
    if (
        plain.is_polynomial(*names.values())
        and (polynomial := sp.Poly(plain, *names.values())).total_degree() <= 2
    ):
        total = sp.S.Zero
        for powers, c in polynomial.terms():
            factors = [mean.args[0] for mean, n in zip(means, powers, strict=True) for _ in range(n)]
            for copies in ("", "'"), ("'", "") if polynomial.total_degree() == 2 else ("", ""):
                total += c * sp.Mul(*(sampled(f, copy) for f, copy in zip(factors, copies, strict=False)))
        yield total
    firsts = [mean for mean in means if isinstance(mean.args[0], AppliedUndef)]
    others = [names[mean] for mean in means if mean not in firsts]
    if firsts and others and plain.is_polynomial(*others) and sp.Poly(plain, *others).total_degree() == 1:
        phi = put(gap, {mean: mean if mean in firsts else sampled(mean.args[0]) for mean in means})
        centres = {sampled(mean.args[0]): mean for mean in firsts}
        if all(x.is_Symbol for x in centres):
            yield phi - sp.Add(
                *(put(right_derivative(phi, x, 1, None), centres) * (x - m) for x, m in centres.items())
            )
