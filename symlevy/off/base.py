"""What an off rule must know."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

import sympy as sp

from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.syntax.component import Component

if TYPE_CHECKING:
    from numpy.random import Generator

    from symlevy.measures.atoms import Listed
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array


class Steps(NamedTuple):
    """Some gaps between arrivals of simulated paths: a row for each gap, and a column for each path."""

    paths: "Array"  # the place of each column among the paths that were started
    slope: "Array"
    clock: "Array"  # the time at the start of the gap
    start: "Array"  # the level then
    after: "Array"  # the level just after the arrival that ends it
    arrival: "Array"  # the number of that arrival


# The time after its start at which each gap is cut short, and whether its arrival ends the path.
Stop = Callable[[Steps], tuple["Array | float", "Array | bool"]]


class Spacing(NamedTuple):
    """Only the values origin + k·step matter for a parameter of a rule, for whole k from `least` on."""

    step: sp.Expr
    origin: sp.Expr
    least: int
    rises: bool  # whether EV is known to rise with k
    fills: bool = False  # whether the values up to the next one are allowed too, and give the same rule
    whole: bool = False  # whether they are just the whole numbers, though the rule may allow others too


WHOLE_NUMBERS = Spacing(sp.S.One, sp.S.Zero, 0, rises=False, whole=True)


def spacing_for(value: sp.Expr, x: sp.Symbol, unit: sp.Expr, least: int) -> Spacing | None:
    """The values of x at which a line in x is a multiple of the unit. None if it is no line."""
    slope = value.diff(x)
    if not slope.is_number or slope == 0 or not value.is_polynomial(x):
        return None
    return Spacing(unit / slope, -value.xreplace({x: sp.S.Zero}) / slope, least, rises=True)


class Runner(Protocol):
    """The simulator, as an off rule sees it."""

    rng: "Generator"

    def __call__(self, cycles: "Array", level: "Array", stop: Stop) -> tuple["Array", "Array"]:
        """Run these cycles from these levels with the output off. Gives their last levels and arrivals."""

    def while_empty(self, cycles: "Array") -> tuple["Array", "Array"]:
        """The same up to the first jump, with an output that keeps up with the drift."""


def after_time(lengths: "Array") -> Stop:
    return lambda steps: (lengths[steps.paths] - steps.clock, False)


class OffRule(Component, ABC):
    """A stopping time τ of the input, at which V = J(τ) > 0."""

    switches = True  # whether the output is ever off
    runs = True  # whether it is a rule that the simulator can follow, and not only a law for V

    @abstractmethod
    def workload(self, source: Input, exact: bool = False) -> Law:
        """The law of V, in the most exact form that is prompt, or with `exact` that is known."""

    def count(self, source: Input) -> Law | None:
        """The law of the number of jobs at τ, if that number is independent of their sizes."""
        return None

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        """V and the number of jobs at τ, for each of these simulated cycles."""
        raise InputError(f"{self!r} states no rule to run. Simulate NPolicy, Vacations or Threshold.")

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

    def spacing(self, source: Input, x: sp.Symbol) -> Spacing | None:
        """The values of this parameter of the rule that matter, unless they all do."""
        whole = any(
            each.has(x) for c in self.conditions if isinstance(c, sp.Eq) for each in c.atoms(sp.floor)
        )
        return WHOLE_NUMBERS if whole else None

    def _arrivals(self, source: Input) -> tuple[sp.Expr, Law]:
        stream = source.arrivals()
        if stream is None:
            raise InputError(
                f"{self!r} needs jobs that arrive one by one, but {source!r} has infinitely many "
                "jumps in any time. Use Vacations(law), or Threshold(level) with a level above 0."
            )
        return stream
