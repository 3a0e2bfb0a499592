"""The work that an input brings in an independent random time."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.signs import to_float
from symlevy.core.symbols import ALPHA
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.numeric import Numeric

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

_MAX_LENGTHS = 50  # that are mixed one by one


class Subordinated(Numeric):
    """J(L), for a time L with the law `length`."""

    def __init__(self, source: Input, length: Law) -> None:
        self.source, self.length = self._arguments = source, length
        self.low = source.drift * length.low

    @property
    def grain(self) -> float:
        return self.source.grain

    def lst(self) -> sp.Expr:
        return self.length.lst().subs(ALPHA, self.source.exponent())

    def moment(self, k: int) -> sp.Expr:
        return self.source.moment_over(self.length, k) if k else sp.S.One

    def _on(self, grid: "Grid") -> "Array":
        drift = to_float(self.source.drift)
        grid.ledger.work += 12 * grid.cells * self.length.scattered
        return self.length.complement_at(self.source.on(grid), grid.reach / drift if drift else float("inf"))


def work_during(source: Input, length: Law, exact: bool) -> Law:
    """The law of J(L), in the most exact form that is known."""
    atoms = length.atoms()
    if atoms is not None and len(atoms) <= _MAX_LENGTHS:
        parts = [(p, law) for t, p in atoms if (law := source.over(t, exact)) is not None]
        if len(parts) == len(atoms):
            return mix(parts)
    return Subordinated(source, length)
