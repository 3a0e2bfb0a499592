"""Compound Poisson input."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.sums import compound, is_numeric
from symlevy.laws.foreign import as_law
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.poisson import PositivePoisson
from symlevy.syntax.text import brief
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array


class CompoundPoisson(Input):
    """Jobs with the law `jobs` arrive at `rate`: ν = rate × that law.

    Jobs of size 0 bring no work. They are thinned out, so they neither end an off period nor count.
    """

    example = "CompoundPoisson(1/2, Exponential(1))"

    def __init__(self, rate: Value, jobs: Any) -> None:
        self._arguments = self._positive(rate, "rate"), as_law(jobs, "CompoundPoisson's jobs")
        self.share, self.jobs = self._arguments[1].without_zero()
        if self.share == 0:
            raise InputError("Every job has size 0, so μ = 0 and no work arrives. Give some positive sizes.")
        self.rate = self._arguments[0] * self.share
        if self.share != 1:
            self.notes = [
                f"A share {brief(1 - self.share)} of the jobs have size 0 and bring no work. They neither "
                f"end an off period nor count, so jobs with work arrive at rate {brief(self.rate)}."
            ]

    def exponent(self) -> sp.Expr:
        complement = self.jobs.lst_complement()
        if complement.is_rational_function() and sp.count_ops(complement) < 12:
            complement = sp.factor(complement)
        return self.rate * complement

    def jump_moment(self, k: int) -> sp.Expr:
        return finite_or_not([self.jobs.moment(k)], lambda values: neat(self.rate * values[0]))

    def _jumps_on(self, grid: "Grid") -> "Array":
        return to_float(self.rate) * self.jobs.on(grid)

    def arrivals(self) -> tuple[sp.Expr, Law]:
        return self.rate, self.jobs

    def over(self, t: sp.Expr, exact: bool = False) -> Law | None:
        some, none = compound(PositivePoisson(self.rate * t), self.jobs, exact), sp.exp(-self.rate * t)
        nothing = finite_law([(sp.S.Zero, sp.S.One)])
        return None if is_numeric(some) else mix([(none, nothing), (1 - none, some)])

    def jumps(self, floor: float) -> Any:
        from symlevy.measures.measure import Measure

        return Measure.total([(to_float(self.rate), self.jobs.floats)])
