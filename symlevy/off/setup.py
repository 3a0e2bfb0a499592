"""A wait between the moment at which an off rule fires and the start of the output."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.symbols import ALPHA
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.inputs.subordinated import work_during
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.sums import add, compound
from symlevy.laws.named.poisson import arrivals_during
from symlevy.off.base import OffRule, Runner, after_time

if TYPE_CHECKING:
    from symlevy.measures.atoms import Listed
    from symlevy.measures.measure import Array


class WithSetup(OffRule):
    """It adds an independent J(S) to the work that `rule` finds."""

    def __init__(self, rule: OffRule, time: Law) -> None:
        if not rule.switches:
            raise InputError(f"{rule!r} never switches on, so it has no setup_time. Remove one of them.")
        self.rule, self.time = self._arguments = rule, time
        self.runs, (self._share, self._positive_time) = rule.runs, time.without_zero()

    def __repr__(self) -> str:
        return repr(self.rule)

    def _with(self, first: Law, chance: sp.Expr, more: Law) -> Law:
        parts = [
            (1 - chance, first),
            *((chance * p * q, add(a, b)) for p, a in first.mixed for q, b in more.mixed),
        ]
        return mix((weight, law) for weight, law in parts if weight != 0)

    def _jobs(self, rate: sp.Expr) -> tuple[sp.Expr, Law]:
        """The chance that some job arrives during the setup, and their number given that."""
        some = self._positive_time.lst_complement().subs(ALPHA, rate)
        return self._share * some, arrivals_during(rate, self._positive_time)

    def workload(self, source: Input, exact: bool = False) -> Law:
        first, stream = self.rule.workload(source, exact), source.arrivals() if source.drift == 0 else None
        if stream is None:
            return self._with(first, self._share, work_during(source, self._positive_time, exact))
        chance, count = self._jobs(stream[0])
        return self._with(first, chance, compound(count, stream[1], exact))

    def count(self, source: Input) -> Law | None:
        first, stream = self.rule.count(source), source.arrivals() if source.drift == 0 else None
        return None if first is None or stream is None else self._with(first, *self._jobs(stream[0]))

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        level, jobs = self.rule.run(runner, cycles)
        level, more = runner(cycles, level, after_time(self.time.sample(runner.rng, cycles.size)))
        return level, jobs + more

    def atoms(self, source: Input, end: float) -> "Listed":
        return super().atoms(source, end) if self.count(source) is not None else self.rule.atoms(source, end)

    def spacing(self, source: Input, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        return self.rule.spacing(source, x)
