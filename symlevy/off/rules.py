"""The off rules."""

from abc import ABC, abstractmethod
from typing import Any

import sympy as sp

from symlevy.core.symbols import ALPHA
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.combined.inverted import Inverted
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.passage import first_passage
from symlevy.laws.combined.sums import add, compound
from symlevy.laws.foreign import as_law
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.named.gamma import Exponential
from symlevy.laws.named.poisson import arrivals_during
from symlevy.syntax.component import Component
from symlevy.syntax.values import Value, require_whole

_MAX_LENGTHS = 50  # of vacations that are mixed one by one
MAX_JOBS = 100_000


class OffRule(Component, ABC):
    """A stopping time τ of the input, at which V = J(τ) > 0."""

    @abstractmethod
    def workload(self, source: Input) -> Law:
        """The law of V."""

    def count(self, source: Input) -> Law | None:
        """The law of the number of jobs at τ, if that number is independent of their sizes."""
        return None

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
        if isinstance(n, Law) or type(n).__name__ == "RandomSymbol":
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

    def workload(self, source: Input) -> Law:
        return compound(self.n, self.step(source))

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

    def workload(self, source: Input) -> Law:
        count, atoms = self.count(source), self.length.atoms()
        if count is not None:
            return compound(count, self._arrivals(source)[1])
        if atoms is not None and len(atoms) <= _MAX_LENGTHS:
            parts = [(p, law) for t, p in atoms if (law := source.over(t)) is not None]
            if len(parts) == len(atoms):
                return mix(parts)
        transform = self.length.lst().subs(ALPHA, source.exponent())
        return Inverted(
            transform, lambda k: source.moment_over(self.length, k), source.drift * self.length.low
        )


class Threshold(OffRule):
    """Switch on when the workload first exceeds `level`: the paper's dam."""

    def __init__(self, level: Value) -> None:
        (self.level,) = self._arguments = (self._positive(level, "level", ">="),)

    def workload(self, source: Input) -> Law:
        jobs = self._arrivals(source)[1]
        law = first_passage(jobs, self.level) if source.drift == 0 else None
        if law is None:
            raise InputError(
                f"{self!r} is not supported for {source!r}. It works with no drift and exponential jobs, or "
                "jobs on a lattice with numeric sizes and level. Otherwise give V's law with Workload(law)."
            )
        return law


class Workload(OffRule):
    """V has this law. Only EZ ≥ 0 is checked: that some stopping time gives the law is the user's claim."""

    def __init__(self, law: Any) -> None:
        self._arguments = (as_law(law, "Workload's law"),)
        share, self.law = self._arguments[0].without_zero()
        if share != 1:
            raise InputError("Workload's law has the value 0, but an on period starts with work. Remove it.")

    def workload(self, source: Input) -> Law:
        return self.law
