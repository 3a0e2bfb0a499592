"""Switch on at the end of the first vacation that finds work."""

from typing import TYPE_CHECKING, Any

from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.inputs.subordinated import work_during
from symlevy.laws.base import Law
from symlevy.laws.combined.sums import compound
from symlevy.laws.foreign import as_law, is_law
from symlevy.laws.named.discrete import Deterministic
from symlevy.laws.named.poisson import arrivals_during
from symlevy.off.base import OffRule, Runner, after_time
from symlevy.syntax.component import Component

if TYPE_CHECKING:
    from symlevy.measures.measure import Array


class Vacations(OffRule):
    """Take vacations with lengths of this law, one after another, until there is work at the end of one.

    A number stands for a fixed length.
    """

    example = "Vacations(Deterministic(2))"

    def __init__(self, law: Any) -> None:
        given = (
            law if is_law(law) or isinstance(law, Component) else Deterministic(self._positive(law, "length"))
        )
        self._arguments = (as_law(given, "Vacations' law"),)
        share, self.length = self._arguments[0].without_zero()
        if share == 0:
            raise InputError("Every vacation has length 0. Use FirstArrival().")

    def count(self, source: Input) -> Law | None:
        stream = source.whole_jobs
        return stream and arrivals_during(stream[0], self.length)

    def workload(self, source: Input, exact: bool = False) -> Law:
        count = self.count(source)
        if count is None:
            return work_during(source, self.length, exact)
        return compound(count, self._arrivals(source)[1], exact)

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        level, jobs = 0.0 * cycles, 0.0 * cycles
        while (empty := level == 0).any():
            lengths = self.length.sample(runner.rng, int(empty.sum()))
            level[empty], jobs[empty] = runner(cycles[empty], level[empty], after_time(lengths))
        return level, jobs
