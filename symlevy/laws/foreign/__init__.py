"""Accept a `sympy.stats` variable or a frozen `scipy.stats` law. Their own moments are never used."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symlevy.errors import InputError, shorten
from symlevy.laws.base import Law
from symlevy.laws.combined.moved import Moved
from symlevy.laws.named.beta import Beta
from symlevy.laws.named.density import Density
from symlevy.laws.named.discrete import Discrete
from symlevy.laws.named.gamma import Exponential, Gamma
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.named.inverse_gaussian import InverseGaussian
from symlevy.laws.named.lognormal import LogNormal
from symlevy.laws.named.pareto import Pareto
from symlevy.laws.named.poisson import PositivePoisson
from symlevy.laws.named.triangular import Triangular
from symlevy.laws.named.uniform import Uniform
from symlevy.laws.named.weibull import Weibull
from symlevy.laws.wrapper import Wrapper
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
}


class _Poisson(Wrapper):
    """A Poisson law, whose zeros bring no work."""

    def __init__(self, rate: sp.Expr) -> None:
        super().__init__(PositivePoisson(rate))
        self._arguments, self.low = (rate,), sp.S.Zero

    def moment(self, k: int) -> sp.Expr:
        return self.without_zero()[0] * self.inner.moment(k) if k else sp.S.One

    def without_zero(self) -> tuple[sp.Expr, Law]:
        return 1 - sp.exp(-self._arguments[0]), self.inner


def _from_stats(variable: Any) -> Law:
    from sympy import stats

    space = variable.pspace
    family = type(getattr(space, "distribution", None)).__name__.removesuffix("Distribution")
    if family in (*_KNOWN, "Poisson"):
        args = [exact(arg, f"a parameter of {variable}") for arg in space.distribution.args]
        return _KNOWN[family](*args) if family in _KNOWN else _Poisson(*args)
    if space.is_Finite:
        return Discrete(dict(stats.density(variable).dict))
    support = getattr(space, "set", None)
    if not (space.is_Continuous and isinstance(support, sp.Interval)) or support.start.is_extended_negative:
        raise InputError(
            f"{variable} has the law {family}. Use a finite law or a density on positive values."
        )
    x = sp.Symbol("x", positive=True)
    return Density(sp.piecewise_fold(space.distribution.pdf(x)), support.start, support.end)


# From SciPy's shape parameters, the law at loc = 0 and scale = 1.
_SCIPY: dict[str, Callable[..., Law]] = {
    "expon": lambda: Exponential(1),
    "uniform": lambda: Uniform(0, 1),
    "gamma": lambda a: Gamma(a, 1),
    "erlang": lambda a: Gamma(a, 1),
    "chi2": lambda df: Gamma(df / 2, sp.S.Half),
    "pareto": lambda b: Pareto(1, b),
    "lomax": lambda c: Pareto(1, c) - 1,
    "lognorm": lambda s: LogNormal(0, s),
    "weibull_min": lambda c: Weibull(c, 1),
    "rayleigh": lambda: Weibull(2, sp.sqrt(2)),
    "invgauss": lambda mu: InverseGaussian(mu, 1),
    "wald": lambda: InverseGaussian(1, 1),
    "beta": Beta,
    "triang": lambda c: Triangular(0, c, 1),
    "halfnorm": lambda: Density("sqrt(2/pi)*exp(-x^2/2)"),
    "geom": Geometric,
    "poisson": _Poisson,
    "randint": lambda low, high: Discrete(dict.fromkeys(range(low, high), 1 / (high - low))),
    "binom": lambda n, p: Discrete({j: sp.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(n + 1)}),
}


def _from_scipy(frozen: Any) -> Law:
    family = frozen.dist.name
    if family not in _SCIPY:
        raise InputError(
            f"scipy.stats.{family} is not among {', '.join(_SCIPY)}. Give its formula with Density."
        )
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    *shapes, loc, scale = (exact(given[name], f"scipy.stats.{family}'s {name}") for name in names)
    law = _SCIPY[family](*shapes)
    return law if (loc, scale) == (0, 1) else Moved(law, scale, loc)


def is_law(value: Any) -> bool:
    return isinstance(value, Law) or type(value).__name__.endswith(("RandomSymbol", "_frozen"))


def as_law(value: Any, what: str) -> Law:
    if isinstance(value, Law):
        return value
    if type(value).__name__ == "RandomSymbol":
        return _from_stats(value)
    if is_law(value) and hasattr(value, "dist"):
        return _from_scipy(value)
    raise InputError(f"{what} is {shorten(value)}, which is not a law. Give one, such as Exponential(1).")
