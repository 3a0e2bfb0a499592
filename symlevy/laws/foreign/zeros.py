"""Counts that may be 0, as other libraries have them. Ours start at 1."""

import sympy as sp

from symlevy.core.special import as_root
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import Mixture
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.named.negative_binomial import PositiveNegativeBinomial
from symlevy.laws.named.poisson import PositivePoisson
from symlevy.laws.wrapper import Wrapper


class WithZero(Wrapper):
    """The law `positive` with the probability `share`, and otherwise 0."""

    def __init__(self, share: sp.Expr, positive: Law) -> None:
        super().__init__(Mixture([1 - share, share], [finite_law([(sp.S.Zero, sp.S.One)]), positive]))
        self._share, self._given_positive = share, positive

    def without_zero(self) -> tuple[sp.Expr, Law]:
        return self._share, self._given_positive


class Poisson(WithZero):
    """P(N = j) = e^−rate·rate^j/j! on 0, 1, …"""

    def __init__(self, rate: sp.Expr) -> None:
        super().__init__(1 - sp.exp(-rate), PositivePoisson(rate))
        self._arguments = (rate,)


class NegativeBinomial(WithZero):
    """The number of failures before the n-th success, where each trial succeeds with the probability p."""

    def __init__(self, n: sp.Expr, p: sp.Expr) -> None:
        super().__init__(1 - p ** as_root(n), Geometric(p) if n == 1 else PositiveNegativeBinomial(n, p))
        self._arguments = n, p
