"""Switch on at a number of arrivals."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.combined.sums import add, compound
from symlevy.laws.foreign import as_law, is_law
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.gamma import Exponential
from symlevy.off.base import OffRule, Runner, Spacing, spacing_for
from symlevy.syntax.values import require_whole

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

MAX_JOBS = 100_000


class NPolicy(OffRule):
    """Switch on at the n-th arrival. n is a whole number, or a law on 1, 2, … drawn afresh each cycle."""

    example = "NPolicy(3)"

    def __init__(self, n: Any) -> None:
        if is_law(n):
            self._arguments = (as_law(n, "NPolicy's n"),)
            share, self.n = self._arguments[0].without_zero()
            if share != 1 or self.n.whole_if() is None:
                raise InputError(f"NPolicy's n is {n!r}. Give a law on 1, 2, …, such as Geometric(1/2).")
        else:
            self._arguments = (self._positive(n, "n"),)
            self.n = finite_law([(self._arguments[0], sp.S.One)])
        for value in [*(self.n.whole_if() or []), *(value for value, _ in self.n.atoms() or [])]:
            self._assume(require_whole(value, "NPolicy's n"))
            if value.is_number and value > MAX_JOBS:
                raise InputError(f"NPolicy's n is {value}, and the limit is {MAX_JOBS:,}. Use Workload(law).")

    def workload(self, source: Input, exact: bool = False) -> Law:
        rate, jobs = self._arrivals(source)
        # Between one arrival and the next come a job, and the drift before it.
        return compound(
            self.n, jobs if source.drift == 0 else add(Exponential(rate / source.drift), jobs), exact
        )

    def spacing(self, source: Input, x: sp.Symbol) -> Spacing | None:
        atoms = self.n.atoms() or []
        if len(atoms) == 1 and (spacing := spacing_for(atoms[0][0], x, sp.S.One, 1)) is not None:
            return spacing
        spacing = super().spacing(source, x)
        rises = all(value.diff(x).is_nonnegative and not p.has(x) for value, p in atoms)
        return spacing._replace(rises=True) if spacing and atoms and rises else spacing

    def count(self, source: Input) -> Law:
        return self.n

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        n = self.n.sample(runner.rng, cycles.size)
        return runner(cycles, 0.0 * cycles, lambda steps: (float("inf"), steps.arrival >= n[steps.paths]))


class FirstArrival(NPolicy):
    """Switch on when the first job arrives."""

    example = "FirstArrival()"

    def __init__(self) -> None:
        super().__init__(1)
        self._arguments = ()
