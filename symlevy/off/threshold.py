"""Switch on above a level."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.inputs.passage import Passage, atoms_below, lattice_passage, time_below
from symlevy.inputs.renewal import closed_passage
from symlevy.laws.base import Law
from symlevy.laws.combined.passage import first_passage
from symlevy.off.base import OffRule, Runner, Spacing, Steps, spacing_for
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.atoms import Listed
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

ROUNDING = 1 + 1e-12  # a simulated sum of decimal jobs that equals a level but for rounding is not above it


class Threshold(OffRule):
    """Switch on when the workload first exceeds `level`: the paper's dam."""

    example = "Threshold(5/2)"

    def __init__(self, level: Value) -> None:
        (self.level,) = self._arguments = (self._positive(level, "level", ">="),)

    def workload(self, source: Input, exact: bool = False) -> Law:
        stream = self._arrivals(source) if self.level == 0 else source.arrivals()
        if self.level == 0 and source.drift != 0:
            raise InputError(
                "With a drift, Threshold(0) switches on at once, with no work. Give a level above 0."
            )
        law = first_passage(stream[1], self.level, exact) if stream and source.drift == 0 else None
        for route in (lattice_passage, closed_passage):
            law = route(source, self.level, exact) if law is None else law
        return Passage(source, self.level) if law is None else law

    def spacing(self, source: Input, x: sp.Symbol) -> Spacing | None:
        stream = source.whole_jobs
        span = None if stream is None else stream[1].span
        spacing = None if span is None else spacing_for(self.level, x, span, 0)
        return spacing and spacing._replace(fills=True)

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        def stop(steps: Steps) -> tuple["Array | float", "Array"]:
            flowing = steps.slope.any()  # a drift can carry the workload over the level between arrivals
            return (self.ceiling - steps.start) / steps.slope if flowing else float(
                "inf"
            ), steps.after > self.ceiling * ROUNDING

        return runner(cycles, 0.0 * cycles, stop)

    def atoms(self, source: Input, end: float) -> "Listed":
        return atoms_below(source, self.ceiling) if self.ceiling else super().atoms(source, end)

    def occupation(self, source: Input, V: Law, grid: "Grid") -> "Array":
        return time_below(source, self.ceiling, grid) if self.ceiling else super().occupation(source, V, grid)

    @property
    def ceiling(self) -> float:
        return to_float(self.level)
