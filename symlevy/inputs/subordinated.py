"""The work that an input brings in an independent random time."""

from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.symbols import ALPHA
from symlevy.inputs.base import Input
from symlevy.laws.base import Law, common_span
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.numeric import Numeric
from symlevy.laws.combined.sums import Compound
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.poisson import arrivals_during, chance_of_arrival

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

_WORK, _WORK_WITH_DRIFT = 12, 36  # transforms that a quadrature at each point of a grid costs as much as
_MAX_LENGTHS = 50  # that are mixed one by one


class Subordinated(Numeric):
    """J(L), for a time L with the law `length`."""

    def __init__(self, source: Input, length: Law) -> None:
        self.source, self.length = self._arguments = source, length
        self.low = source.drift * length.low

    @property
    def grain(self) -> float:
        return self.source.grain

    @property
    def atomic(self) -> bool:
        stream = self.source.arrivals()
        return stream is not None and stream[1].atomic and (self.source.drift == 0 or self.length.atomic)

    @cached_property
    def span(self) -> sp.Expr | None:
        stream, drift = self.source.arrivals(), self.source.drift
        if stream is None or (drift != 0 and self.length.span is None):
            return None
        return common_span([stream[1].span, drift and drift * self.length.span])

    @cached_property
    def _by_jobs(self) -> Law:
        """The same law as a sum of jobs, or with a drift as a sum of what each step of the time brings."""
        stream, drift = self.source.arrivals(), self.source.drift
        assert stream is not None
        rate, jobs = stream

        def arriving(length: Law) -> Law:
            chance, some = chance_of_arrival(rate, length), Compound(arrivals_during(rate, length), jobs)
            return mix([(1 - chance, finite_law([(sp.S.Zero, sp.S.One)])), (chance, some)])

        if drift == 0:
            return arriving(self.length)
        tick: sp.Expr = self.length.span
        in_tick = affine(arriving(finite_law([(tick, sp.S.One)])), shift=drift * tick)
        return Compound(affine(self.length, 1 / tick), in_tick)

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return self._by_jobs.masses(unit, count)

    @property
    def masses_method(self) -> str:
        return self._by_jobs.masses_method

    def products(self, count: int) -> float:
        return self._by_jobs.products(count)

    def lst(self) -> sp.Expr:
        return self.length.lst().subs(ALPHA, self.source.exponent())

    def moment(self, k: int) -> sp.Expr:
        return self.source.moment_over(self.length, k) if k else sp.S.One

    def _on(self, grid: "Grid") -> "Array":
        drift = to_float(self.source.drift)
        # With a drift the points spread far along the imaginary axis, which makes the quadrature dearer.
        grid.ledger.work += (_WORK_WITH_DRIFT if drift else _WORK) * grid.cells * self.length.scattered
        return self.length.complement_at(self.source.on(grid), grid.reach / drift if drift else float("inf"))


def work_during(source: Input, length: Law, exact: bool) -> Law:
    """The law of J(L), in the most exact form that is known."""
    atoms = length.atoms()
    if atoms is not None and len(atoms) <= _MAX_LENGTHS:
        parts = [(p, law) for t, p in atoms if (law := source.over(t, exact)) is not None]
        if len(parts) == len(atoms):
            return mix(parts)
    return Subordinated(source, length)
