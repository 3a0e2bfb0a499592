"""A wait between the moment at which an off rule fires and the start of the output."""

from typing import TYPE_CHECKING

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.inputs.subordinated import Subordinated, work_during
from symlevy.laws.base import Law
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.sums import Sum, add, compound, is_numeric
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.poisson import arrivals_during, chance_of_arrival
from symlevy.off.base import OffRule, Runner, Spacing, after_time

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
        time = self._positive_time
        return self._share * chance_of_arrival(rate, time), arrivals_during(rate, time)

    def _closed(self, source: Input, first: Law, exact: bool) -> Law | None:
        """V as a mixture of closed laws, if it is one."""
        if is_numeric(first):
            return None
        if (stream := source.whole_jobs) is None:
            chance, more = self._share, work_during(source, self._positive_time, exact)
        else:
            chance, count = self._jobs(stream[0])
            more = compound(count, stream[1], exact)
        if not all(part.closed for part, _, _ in more.pure_parts()):
            return None
        law = self._with(first, chance, more)
        return None if any(is_numeric(part) for part, _, _ in law.pure_parts()) else law

    def _during(self, source: Input) -> Law:
        """The work that arrives during the setup."""
        parts = [
            (1 - self._share, finite_law([(sp.S.Zero, sp.S.One)])),
            (self._share, Subordinated(source, self._positive_time)),
        ]
        return mix((weight, law) for weight, law in parts if weight != 0)

    def workload(self, source: Input, exact: bool = False) -> Law:
        first = self.rule.workload(source, exact)
        closed = self._closed(source, first, exact)
        return Sum(first, self._during(source)) if closed is None else closed

    def count(self, source: Input) -> Law | None:
        first, stream = self.rule.count(source), source.whole_jobs
        return None if first is None or stream is None else self._with(first, *self._jobs(stream[0]))

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        level, jobs = self.rule.run(runner, cycles)
        level, more = runner(cycles, level, after_time(self.time.sample(runner.rng, cycles.size)))
        return level, jobs + more

    def atoms(self, source: Input, end: float) -> "Listed":
        """Where the number of jobs does not tell, they are those of U + (1 − ηU)·S.

        U is the time that the rule spends at each level, and S the time that a setup from 0 would.
        """
        from symlevy.measures.atoms import convolved, listed, weighted

        stream = source.whole_jobs
        if stream is None or self.count(source) is not None:
            return super().atoms(source, end)
        (rate, jobs), (chance, count) = stream, self._jobs(stream[0])
        before = self.rule.atoms(source, end)
        during = source.held(end, lambda complement: to_float(chance) * count.compounded(complement))
        both = convolved(before, during, jobs.step, end)
        one_more = convolved(both, listed(jobs.listed(end).up_to(end)), jobs.step, end)
        return weighted([(1, before), (1, during), (-to_float(rate), both), (to_float(rate), one_more)])

    def spacing(self, source: Input, x: sp.Symbol) -> Spacing | None:
        return self.rule.spacing(source, x)
