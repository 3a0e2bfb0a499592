"""Accept a `sympy.stats` variable. Its own moments are never used."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symlevy.errors import InputError
from symlevy.laws.base import Law
from symlevy.laws.foreign.zeros import Poisson
from symlevy.laws.named.beta import Beta
from symlevy.laws.named.density import Density
from symlevy.laws.named.discrete import Discrete
from symlevy.laws.named.gamma import Exponential, Gamma
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.named.inverse_gaussian import InverseGaussian
from symlevy.laws.named.lognormal import LogNormal
from symlevy.laws.named.pareto import Pareto
from symlevy.laws.named.triangular import Triangular
from symlevy.laws.named.uniform import Uniform
from symlevy.laws.named.weibull import Weibull
from symlevy.syntax.values import exact

_KNOWN: dict[str, Callable[..., Law]] = {
    "Exponential": Exponential,
    "Uniform": Uniform,
    "Gamma": lambda shape, scale: Gamma(shape, 1 / scale),
    "ChiSquared": lambda k: Gamma(k / 2, sp.S.Half),
    "Pareto": Pareto,
    "LogNormal": LogNormal,
    "Weibull": lambda scale, shape: Weibull(shape, scale),
    "Rayleigh": lambda sigma: Weibull(2, sp.sqrt(2) * sigma),
    "GaussianInverse": InverseGaussian,
    "Beta": Beta,
    "Triangular": lambda low, high, mode: Triangular(low, mode, high),
    "Geometric": Geometric,
    "Poisson": Poisson,
}


def from_stats(variable: Any) -> Law:
    from sympy import stats

    space = variable.pspace
    family = type(getattr(space, "distribution", None)).__name__.removesuffix("Distribution")
    if family in _KNOWN:
        args = [exact(arg, f"a parameter of {variable}") for arg in space.distribution.args]
        return _KNOWN[family](*args)
    if space.is_Finite:
        return Discrete(dict(stats.density(variable).dict))
    support = getattr(space, "set", None)
    if not (space.is_Continuous and isinstance(support, sp.Interval)) or support.start.is_extended_negative:
        raise InputError(
            f"{variable} has the law {family}. Use a finite law or a density on positive values."
        )
    x = sp.Symbol("x", positive=True)
    return Density(sp.piecewise_fold(space.distribution.pdf(x)), support.start, support.end)
