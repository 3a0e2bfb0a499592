"""What an input must know, drift, and sums of inputs."""

from abc import ABC, abstractmethod
from functools import reduce
from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.series import NotAnalytic, moment_from_cumulants, taylor
from symlevy.core.special import has_infinity
from symlevy.core.symbols import ALPHA
from symlevy.core.tidy import neat
from symlevy.errors import InputError, shorten
from symlevy.laws.base import Law, finite_or_not
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.inverted import Inverted
from symlevy.laws.combined.mixture import mix
from symlevy.laws.combined.sums import add
from symlevy.laws.named.discrete import finite_law
from symlevy.syntax.component import Component
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.measure import Measure

_MAX_SERIES = 60  # operations in an exponent whose series is taken


class Input(Component, ABC):
    """A subordinator J with E e^{−αJ(t)} = e^{−tη(α)}. Inputs add with `+`."""

    adds_up = True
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

    def over(self, t: sp.Expr) -> Law | None:
        """The law of J(t), if it is known in closed form."""
        return None

    def jumps(self, floor: float) -> "Measure | None":
        """ν in floats, if it is known. Jumps below `floor` may be left out."""
        return None

    @property
    def terms(self) -> list["Input"]:
        return [self]

    def cumulant(self, k: int) -> sp.Expr:
        return finite_or_not([self.jump_moment(k)], lambda values: values[0] + self.drift * int(k == 1))

    def first_cumulants(self) -> tuple[sp.Expr, sp.Expr]:
        """ρ and 2ρμ, from η = ρα − ρμα² + …, or from ν where η has no short elementary series."""
        eta = self.exponent()
        if sp.count_ops(eta) <= _MAX_SERIES and not has_infinity(self.cumulant(2)):
            try:
                _, first, second = taylor(eta, ALPHA, 2)
                return neat(first), neat(-2 * second)
            except NotAnalytic:
                pass
        return self.cumulant(1), self.cumulant(2)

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

    def __init__(self, c: Value) -> None:
        (self.drift,) = self._arguments = (self._positive(c, "c", ">="),)

    def exponent(self) -> sp.Expr:
        return self.drift * ALPHA

    def jump_moment(self, k: int) -> sp.Expr:
        return sp.S.Zero

    def over(self, t: sp.Expr) -> Law:
        return finite_law([(self.drift * t, sp.S.One)])


class Superposition(Input):
    """Independent inputs together."""

    def __init__(self, terms: list[Input]) -> None:
        self._arguments = (terms,)
        self.drift = sp.Add(*(term.drift for term in terms))
        self._jumping = [term for term in terms if not isinstance(term, Drift)]

    @property
    def terms(self) -> list[Input]:
        return list(self._arguments[0])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def exponent(self) -> sp.Expr:
        return sp.Add(*(term.exponent() for term in self.terms))

    def jump_moment(self, k: int) -> sp.Expr:
        return finite_or_not([term.jump_moment(k) for term in self.terms], lambda values: sp.Add(*values))

    def arrivals(self) -> tuple[sp.Expr, Law] | None:
        streams = [stream for term in self._jumping if (stream := term.arrivals())]
        if not streams or len(streams) < len(self._jumping):
            return None
        total = sp.Add(*(rate for rate, _ in streams))
        return total, mix((neat(rate / total), jobs) for rate, jobs in streams)

    def over(self, t: sp.Expr) -> Law | None:
        laws = [law for term in self._jumping if (law := term.over(t)) is not None]
        if (
            not laws
            or len(laws) < len(self._jumping)
            or (laws[1:] and any(law.whole_numbers for law in laws))
        ):
            return None
        total = reduce(add, laws)
        steady = self.drift - sp.Add(*(term.drift for term in self._jumping))
        return None if isinstance(total, Inverted) else affine(total, shift=steady * t)

    def jumps(self, floor: float) -> "Measure | None":
        from symlevy.measures.measure import Measure

        parts = [(1.0, measure) for term in self._jumping if (measure := term.jumps(floor)) is not None]
        return Measure.total(parts) if len(parts) == len(self._jumping) else None
