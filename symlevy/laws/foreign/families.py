"""SciPy's families that have a closed form here."""

from collections.abc import Callable, Iterable, Sequence
from math import comb

import sympy as sp

from symlevy.laws.base import Law
from symlevy.laws.combined.moved import Moved
from symlevy.laws.foreign.zeros import NegativeBinomial, Poisson
from symlevy.laws.named.beta import Beta
from symlevy.laws.named.density import Density
from symlevy.laws.named.discrete import Discrete
from symlevy.laws.named.gamma import Exponential, Gamma
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.named.inverse_gaussian import InverseGaussian
from symlevy.laws.named.lognormal import LogNormal
from symlevy.laws.named.loguniform import LogUniform
from symlevy.laws.named.pareto import Pareto
from symlevy.laws.named.triangular import Triangular
from symlevy.laws.named.truncated_normal import TruncatedNormal
from symlevy.laws.named.uniform import Uniform
from symlevy.laws.named.weibull import Weibull

# Beyond these sizes an exact form takes over some seconds, and the law is taken in floats.
_MAX_TABLE_BITS = 2**28  # of all the probabilities of a binomial law
_MAX_TRIALS = 1000  # where the probabilities have unlike denominators
_MAX_POWER_BITS, _MAX_ROOT_BITS = 4000, 400  # of pⁿ in a negative binomial law
_MAX_VALUES = 2**20  # of a uniform law on whole numbers
# An end such as loc + scale·(0 − loc)/scale misses 0 by a few roundings of loc.
ROUNDING = 2.0**-50


def in_proportion(values: Iterable[int | sp.Expr], weights: Sequence[int | sp.Expr]) -> Law:
    total = sp.Add(*weights)
    return Discrete([(value, weight / total) for value, weight in zip(values, weights, strict=True)])


def _binomial(n: sp.Integer, p: sp.Expr) -> Law | None:
    if n**2 * p.q.bit_length() > _MAX_TABLE_BITS:
        return None
    return Discrete({j: sp.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(n + 1)})


def _beta_binomial(n: sp.Integer, a: sp.Expr, b: sp.Expr) -> Law | None:
    if n > _MAX_TRIALS:
        return None
    weights = [sp.S.One]
    for j in range(n):
        weights.append(weights[-1] * (n - j) * (a + j) / ((j + 1) * (b + n - j - 1)))
    return in_proportion(range(n + 1), weights)


def _hypergeometric(total: sp.Integer, marked: sp.Integer, drawn: sp.Integer) -> Law | None:
    if drawn > _MAX_TRIALS:
        return None
    values = range(min(marked, drawn) + 1)
    return in_proportion(values, [comb(marked, j) * comb(total - marked, drawn - j) for j in values])


def _negative_binomial(n: sp.Expr, p: sp.Expr) -> Law | None:
    """To write pⁿ for a fractional n, SymPy works out p to the power of n's numerator, and factors it."""
    is_short = n.p * p.q.bit_length() <= (_MAX_POWER_BITS if n.is_Integer else _MAX_ROOT_BITS)
    return NegativeBinomial(n, p) if is_short else None


def _nothing() -> Law:
    return Discrete({0: 1})


# From SciPy's shape parameters, the law at loc = 0 and scale = 1, or None if it would be too large.
_STANDARD: dict[str, Callable[..., Law | None]] = {
    "expon": lambda: Exponential(1),
    "uniform": lambda: Uniform(0, 1),
    "gamma": lambda a: Gamma(a, 1),
    "erlang": lambda a: Gamma(a, 1),
    "chi2": lambda df: Gamma(df / 2, sp.S.Half),
    "pareto": lambda b: Pareto(1, b),
    "lomax": lambda c: Pareto(1, c) - 1,
    "lognorm": lambda s: LogNormal(0, s),
    "gibrat": lambda: LogNormal(0, 1),
    "weibull_min": lambda c: Weibull(c, 1),
    "rayleigh": lambda: Weibull(2, sp.sqrt(2)),
    "invgauss": lambda mu: InverseGaussian(mu, 1),
    "wald": lambda: InverseGaussian(1, 1),
    "beta": Beta,
    "powerlaw": lambda a: Beta(a, 1),
    "arcsine": lambda: Beta(sp.S.Half, sp.S.Half),
    "triang": lambda c: Triangular(0, c, 1),
    "halfnorm": lambda: Density("sqrt(2/pi)*exp(-x^2/2)"),
    "loguniform": LogUniform,
    "reciprocal": LogUniform,
    "geom": Geometric,
    "poisson": lambda mu: Poisson(mu) if mu else _nothing(),
    "nbinom": lambda n, p: _negative_binomial(n, p) if p < 1 else _nothing(),
    "bernoulli": lambda p: _binomial(sp.S.One, p),
    "binom": _binomial,
    "betabinom": _beta_binomial,
    "hypergeom": _hypergeometric,
}


def _truncated_normal(a: sp.Expr, b: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Law:
    low = loc + scale * a
    return TruncatedNormal(loc, scale, 0 if abs(low) <= ROUNDING * abs(loc) else low, loc + scale * b)


def _whole_numbers(low: sp.Integer, high: sp.Integer, loc: sp.Expr) -> Law | None:
    if high - low > _MAX_VALUES:
        return None
    return Discrete(dict.fromkeys((j + loc for j in range(low, high)), 1 / (high - low)))


def moved(law: Law, loc: sp.Expr, scale: sp.Expr) -> Law:
    return law if (loc, scale) == (0, 1) else Moved(law, scale, loc)


def closed_form(family: str, shapes: Sequence[sp.Expr], loc: sp.Expr, scale: sp.Expr) -> Law | None:
    """Our own law, if there is one, for parameters that SciPy accepts and a support in [0, ∞)."""
    if family == "truncnorm":  # this and the next two may be negative before they are moved
        return _truncated_normal(shapes[0], shapes[1], loc, scale)
    if family == "rdist":
        return moved(Beta(shapes[0] / 2, shapes[0] / 2), loc - scale, 2 * scale)
    if family == "randint":
        return _whole_numbers(shapes[0], shapes[1], loc)
    law = _STANDARD[family](*shapes) if family in _STANDARD else None
    return None if law is None else moved(law, loc, scale)
