"""The off rules."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.signs import to_float
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.inputs.passage import Passage, atoms_below, time_below
from symlevy.inputs.subordinated import work_during
from symlevy.laws.base import Law
from symlevy.laws.combined.passage import first_passage
from symlevy.laws.combined.sums import add, compound
from symlevy.laws.foreign import as_law, is_law
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.gamma import Exponential
from symlevy.laws.named.poisson import arrivals_during
from symlevy.syntax.component import Component
from symlevy.syntax.values import Value, require_whole

if TYPE_CHECKING:
    from symlevy.measures.atoms import Listed
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

MAX_JOBS = 100_000


class OffRule(Component, ABC):
    """A stopping time τ of the input, at which V = J(τ) > 0."""

    @abstractmethod
    def workload(self, source: Input, exact: bool = False) -> Law:
        """The law of V, in the most exact form that is prompt, or with `exact` that is known."""

    def count(self, source: Input) -> Law | None:
        """The law of the number of jobs at τ, if that number is independent of their sizes."""
        return None

    def atoms(self, source: Input, end: float) -> "Listed":
        """The heavier atoms, up to `end`, of the mean time that the off period spends at each level."""
        count = self.count(source)
        return source.held(end, count.compounded if count else lambda complement: complement)

    def occupation(self, source: Input, V: Law, grid: "Grid") -> "Array":
        """The transform of all that time, by Dynkin's formula."""
        return V.on(grid) / source.on(grid)

    @property
    def ceiling(self) -> float:
        """A level that the workload does not exceed while the output is off."""
        return float("inf")

    def _arrivals(self, source: Input) -> tuple[sp.Expr, Law]:
        stream = source.arrivals()
        if stream is None:
            raise InputError(
                f"{self!r} needs jobs that arrive one by one, but {source!r} has "
                f"infinitely many jumps in any "
                "time. Use Vacations(law) or Workload(law)."
            )
        return stream


class NPolicy(OffRule):
    """Switch on at the n-th arrival. n is a whole number, or a law on 1, 2, … drawn afresh each cycle."""

    def __init__(self, n: Any) -> None:
        if is_law(n):
            self._arguments = (as_law(n, "NPolicy's n"),)
            share, self.n = self._arguments[0].without_zero()
            if share != 1 or not self.n.whole_numbers:
                raise InputError(f"NPolicy's n is {n!r}. Give a law on 1, 2, …, such as Geometric(1/2).")
        else:
            self._arguments = (self._positive(n, "n"),)
            self.n = finite_law([(self._arguments[0], sp.S.One)])
        for value, _ in self.n.atoms() or []:
            self._assume(require_whole(value, "NPolicy's n"))
            if value.is_number and value > MAX_JOBS:
                raise InputError(f"NPolicy's n is {value}, and the limit is {MAX_JOBS:,}. Use Workload(law).")

    def step(self, source: Input) -> Law:
        """The work between one arrival and the next: a job, and the drift before it."""
        rate, jobs = self._arrivals(source)
        return jobs if source.drift == 0 else add(Exponential(rate / source.drift), jobs)

    def workload(self, source: Input, exact: bool = False) -> Law:
        return compound(self.n, self.step(source), exact)

    def count(self, source: Input) -> Law:
        return self.n


class FirstArrival(NPolicy):
    """Switch on when the first job arrives."""

    def __init__(self) -> None:
        super().__init__(1)
        self._arguments = ()


class Vacations(OffRule):
    """Take vacations with lengths of this law, one after another, until there is work at the end of one."""

    def __init__(self, law: Any) -> None:
        self._arguments = (as_law(law, "Vacations' law"),)
        share, self.length = self._arguments[0].without_zero()
        if share == 0:
            raise InputError("Every vacation has length 0. Use FirstArrival().")

    def count(self, source: Input) -> Law | None:
        stream = source.arrivals() if source.drift == 0 else None
        return stream and arrivals_during(stream[0], self.length)

    def workload(self, source: Input, exact: bool = False) -> Law:
        count = self.count(source)
        return (
            work_during(source, self.length, exact)
            if count is None
            else compound(count, self._arrivals(source)[1], exact)
        )


class Threshold(OffRule):
    """Switch on when the workload first exceeds `level`: the paper's dam."""

    def __init__(self, level: Value) -> None:
        (self.level,) = self._arguments = (self._positive(level, "level", ">="),)

    def workload(self, source: Input, exact: bool = False) -> Law:
        stream = self._arrivals(source) if self.level == 0 else source.arrivals()
        if self.level == 0 and source.drift != 0:
            raise InputError(
                "With a drift, Threshold(0) switches on at once, with no work. Give a level above 0."
            )
        law = first_passage(stream[1], self.level, exact) if stream and source.drift == 0 else None
        return Passage(source, self.level) if law is None else law

    def atoms(self, source: Input, end: float) -> "Listed":
        level = to_float(self.level)
        return atoms_below(source, level) if level else super().atoms(source, end)

    def occupation(self, source: Input, V: Law, grid: "Grid") -> "Array":
        level = to_float(self.level)
        return time_below(source, level, grid) if level else super().occupation(source, V, grid)

    @property
    def ceiling(self) -> float:
        return to_float(self.level)


class Workload(OffRule):
    """V has this law. Only EZ ≥ 0 is checked: that some stopping time gives the law is the user's claim."""

    def __init__(self, law: Any) -> None:
        self._arguments = (as_law(law, "Workload's law"),)
        share, self.law = self._arguments[0].without_zero()
        if share != 1:
            raise InputError("Workload's law has the value 0, but an on period starts with work. Remove it.")

    def workload(self, source: Input, exact: bool = False) -> Law:
        return self.law
