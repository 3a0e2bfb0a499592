"""What an input must know, drift, and sums of inputs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, cast

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.series import NotAnalytic, moment_from_cumulants, taylor
from symlevy.core.special import has_infinity, method_of
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat
from symlevy.errors import InputError, shorten
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.sums import add, is_numeric
from symlevy.laws.named.discrete import finite_law
from symlevy.syntax.component import Component, originals_in
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.evaluate.floats import Floats
    from symlevy.measures.atoms import Listed
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array, Measure

_MAX_SERIES = 60  # operations in an exponent whose series is taken


class Input(Component, ABC):
    """A subordinator J with E e^{−αJ(t)} = e^{−tη(α)}. Inputs add with `+`."""

    adds_up = has_jumps = True
    drift: sp.Expr = sp.S.Zero

    @abstractmethod
    def exponent(self) -> sp.Expr:
        """η(α) = cα + ∫ (1 − e^{−αx}) ν(dx)."""

    @abstractmethod
    def jump_moment(self, k: int) -> sp.Expr:
        """∫ x^k ν(dx) for k ≥ 1. It may be ∞."""

    def arrivals(self) -> tuple[sp.Expr, Law] | None:
        """The rate and the law of the jobs that bring work, if there are finitely many in a finite time."""
        return None

    def over(self, t: sp.Expr, exact: bool = False) -> Law | None:
        """The law of J(t), if it is known in closed form."""
        return None

    def jumps(self, floor: float) -> "Measure | None":
        """ν in floats, if it is known. Jumps below `floor` may be left out."""
        return None

    @cached_property
    def _evaluator(self) -> "Floats":
        from symlevy.evaluate.floats import Floats
        from symlevy.evaluate.program import Task

        return Floats(Task(self.exponent() - self.drift * ALPHA, ALPHA, complex_argument=True))

    def _jumps_on(self, grid: "Grid") -> "Array":
        """η − cα on a grid."""
        return cast("Array", self._evaluator.with_error(grid.s, floor=float("inf"))[0])

    def jumps_on(self, grid: "Grid") -> "Array":
        return grid.once(self, lambda: self._jumps_on(grid))

    def on(self, grid: "Grid") -> "Array":
        """η on a grid."""
        return self.jumps_on(grid) + to_float(self.drift) * grid.s

    def speed(self, grid: "Grid") -> "Array":
        """η/α on a grid."""
        return self.jumps_on(grid) * grid.integral + to_float(self.drift)

    @cached_property
    def _streams(self) -> list[Law]:
        return [stream[1] for term in self.terms if (stream := term.arrivals())]

    @cached_property
    def grain(self) -> float:
        """The period with which the law of J(t) can ripple."""
        return min((jobs.grain for jobs in self._streams), default=float("inf"))

    @property
    def whole_jobs(self) -> tuple[sp.Expr, Law] | None:
        """The rate and the law of the jobs, if they are all the work that comes."""
        return self.arrivals() if self.drift == 0 else None

    def held(self, end: float, count: Callable[["Array"], "Array"]) -> "Listed":
        """The heavier atoms, up to `end`, of the time that J spends at each level before it has N jobs.

        `count` maps 1 − z to 1 − E z^N. With a drift or with infinitely many jumps there is no atom.
        """
        from symlevy.measures.atoms import Listed, sums

        stream = self.whole_jobs
        if stream is None:
            return Listed()
        rate, jobs = to_float(stream[0]), stream[1]
        return sums(jobs.listed(end), jobs.step, end, lambda c: count(c) / (rate * c))

    @property
    def terms(self) -> list["Input"]:
        return [self]

    def cumulant(self, k: int) -> sp.Expr:
        return finite_or_not([self.jump_moment(k)], lambda values: values[0] + self.drift * int(k == 1))

    def first_cumulants(self) -> tuple[sp.Expr, sp.Expr]:
        """ρ and 2ρμ, from η = ρα − ρμα² + …, or from ν where η has no short elementary series."""
        direct = self.cumulant(1), self.cumulant(2)
        if not self.symbols and all(method_of(each) == "exact" for each in direct):
            return direct  # numbers gain nothing from the series, and a long η is slow to write
        eta = self.exponent()
        if sp.count_ops(eta) <= _MAX_SERIES and not has_infinity(self.cumulant(2)):
            try:
                _, first, second = taylor(eta, ALPHA, 2)
                return neat(first), neat(-2 * second)
            except NotAnalytic:
                pass
        return direct

    def moment_over(self, length: Law, k: int) -> sp.Expr:
        """E J(L)^k, for an independent time L."""
        t = sp.Dummy()

        def mean(values: list[sp.Expr]) -> sp.Expr:
            given = moment_from_cumulants([sp.S.Zero, *(t * kappa for kappa in values[:k])])
            return sp.Add(*(c * values[k + j] for (j,), c in sp.Poly(given, t).terms()))

        return finite_or_not([*map(self.cumulant, range(1, k + 1)), *map(length.moment, range(k + 1))], mean)

    def __add__(self, other: Any) -> "Input":
        if not isinstance(other, Input):
            raise InputError(f"Cannot add {shorten(other)} to an input. For a steady flow, add Drift(c).")
        return Superposition([*self.terms, *other.terms])


class Drift(Input):
    """A steady flow at rate c. Add it to an input that has jumps."""

    example, has_jumps = "Drift(1/4)", False

    def __init__(self, c: Value) -> None:
        (self.drift,) = self._arguments = (self._positive(c, "c", ">="),)

    def exponent(self) -> sp.Expr:
        return self.drift * ALPHA

    def jump_moment(self, k: int) -> sp.Expr:
        return sp.S.Zero

    def _jumps_on(self, grid: "Grid") -> "Array":
        return 0 * grid.line

    def over(self, t: sp.Expr, exact: bool = False) -> Law:
        return finite_law([(self.drift * t, sp.S.One)])


class Superposition(Input):
    """Independent inputs together."""

    def __init__(self, terms: list[Input]) -> None:
        self._arguments = (terms,)
        self.drift = sp.Add(*(term.drift for term in terms))
        self.originals = originals_in(terms)
        self._jumping = [term for term in terms if term.has_jumps]

    @property
    def terms(self) -> list[Input]:
        return list(self._arguments[0])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def exponent(self) -> sp.Expr:
        return sp.Add(*(term.exponent() for term in self.terms))

    def jump_moment(self, k: int) -> sp.Expr:
        return finite_or_not([term.jump_moment(k) for term in self.terms], lambda values: sp.Add(*values))

    def _jumps_on(self, grid: "Grid") -> "Array":
        return sum((term.jumps_on(grid) for term in self._jumping), 0 * grid.line)

    def arrivals(self) -> tuple[sp.Expr, Law] | None:
        return self._arrivals

    @cached_property
    def _arrivals(self) -> tuple[sp.Expr, Law] | None:
        streams = [stream for term in self._jumping if (stream := term.arrivals())]
        if not streams or len(streams) < len(self._jumping):
            return None
        total = sp.Add(*(rate for rate, _ in streams))
        return total, mix((neat(rate / total), jobs) for rate, jobs in streams)

    def over(self, t: sp.Expr, exact: bool = False) -> Law | None:
        laws = [law for term in self._jumping if (law := term.over(t, exact)) is not None]
        if (
            not laws
            or len(laws) < len(self._jumping)
            or (laws[1:] and any(law.whole_numbers for law in laws))
        ):
            return None
        total = reduce(add, laws)
        steady = self.drift - sp.Add(*(term.drift for term in self._jumping))
        return None if is_numeric(total) else affine(total, shift=steady * t)

    def jumps(self, floor: float) -> "Measure | None":
        from symlevy.measures.measure import Measure

        parts = [(1.0, measure) for term in self._jumping if (measure := term.jumps(floor)) is not None]
        return Measure.total(parts) if len(parts) == len(self._jumping) else None
