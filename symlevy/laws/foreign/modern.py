"""SciPy's new-style laws, such as scipy.stats.Uniform(a=1, b=2), and those that are made from them."""

import sympy as sp

from symlevy.errors import shorten
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import Mixture
from symlevy.laws.foreign.continuous import ScipyDensity
from symlevy.laws.foreign.discrete import count_in_floats
from symlevy.laws.foreign.families import closed_form, moved
from symlevy.laws.foreign.functions import Functions, check_not_negative, check_support
from symlevy.laws.foreign.snapshot import Method, Snapshot, Variable
from symlevy.laws.named.truncated_normal import TruncatedNormal
from symlevy.laws.named.uniform import Uniform
from symlevy.syntax.values import exact


def _kind(variable: Variable) -> str:
    """The name of its class, if that is SciPy's own. A user's subclass may have changed anything."""
    kind = type(variable)
    return kind.__name__ if kind.__module__.startswith("scipy.stats") else ""


def _numbers(*values: object) -> list[sp.Expr]:
    return [exact(value, "a parameter of a SciPy law") for value in values]


def _mixture(variable: Variable) -> Law:
    weights = _numbers(*variable.weights)
    return Mixture([weight / sum(weights) for weight in weights], list(map(from_modern, variable.components)))


def _closed(variable: Variable) -> Law | None:
    """The inner law of a changed one has only a private name. Without it, the law is taken in floats."""
    kind, inner = _kind(variable), getattr(variable, "_dist", None)
    if kind == "Uniform":
        return Uniform(*_numbers(*variable.support()))
    if kind == "Binomial":
        return closed_form("binom", _numbers(variable.n, variable.p), sp.S.Zero, sp.S.One)
    if kind == "Mixture":
        return _mixture(variable)
    if kind == "TruncatedDistribution" and _kind(inner) in ("Normal", "StandardNormal"):
        return TruncatedNormal(*_numbers(variable._dist.mu, variable._dist.sigma, *variable.support()))
    if kind == "ShiftedScaledDistribution" and inner is not None:
        return _moved(inner, *_numbers(variable.loc, variable.scale))
    return None


def _moved(inner: Variable, loc: sp.Expr, scale: sp.Expr) -> Law | None:
    if _kind(inner) == "Uniform":
        return Uniform(*sorted(loc + scale * end for end in _numbers(*inner.support())))
    return moved(from_modern(inner), loc, scale) if scale > 0 and inner.support()[0] >= 0 else None


def from_modern(variable: Variable) -> Law:
    name, (low, high) = shorten(" ".join(str(variable).split()), 200), variable.support()
    check_support(name, low, high)
    check_not_negative(name, low)
    if (closed := _closed(variable)) is not None:
        return closed
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
    own, methods = Snapshot(variable), ("pmf" if is_discrete else "pdf", "cdf", "ccdf", "icdf")
    functions = Functions(name, float(low), float(high), *(Method(own, method) for method in methods))
    return count_in_floats(functions) if is_discrete else ScipyDensity(functions)
