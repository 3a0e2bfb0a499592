"""The optimum at the best value of a parameter, with what the search does and does not prove."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property

import sympy as sp
from flint import arb

from symlevy.control.convex.means import ball
from symlevy.control.optimum import Optimum
from symlevy.control.over import searches
from symlevy.control.over.family import Family
from symlevy.control.policy import Policy
from symlevy.control.problem import Problem
from symlevy.control.solvers import solver_for
from symlevy.core.quadrature import with_error
from symlevy.core.signs import sign, to_float
from symlevy.core.special import computed
from symlevy.errors import InputError, SymlevyError
from symlevy.syntax.text import brief

_MAX_LEVELS = 600  # of a lattice, that are gone through one by one
Others = Mapping[str, Callable[[], Problem]]


def _estimate(value: sp.Expr, error: float) -> sp.Expr:
    meaning = "a value at the best point that the scan found"
    return computed("best", "numeric", meaning, lambda _: with_error(ball(value), arb(error)), shown=0)(0)


class Searched(Optimum):
    def __init__(
        self, family: Family, found: searches.Found, others: Others, step: sp.Expr | None, low: sp.Expr
    ) -> None:
        inner = family.optimum(found.value)
        assert inner is not None
        super().__init__(inner.problem)
        self._low = low
        self._family, self._found, self._inner, self._others, self._step = family, found, inner, others, step

    def _shown(self, value: sp.Expr, order: int) -> sp.Expr:
        """After a scan it is an estimate.

        The cost is flat at its least, so its error is of the second order.
        """
        found = self._found
        share = (found.error or 0) / to_float(found.value or sp.S.One)
        return value if found.error is None else _estimate(value, abs(to_float(value)) * (4 * share) ** order)

    @property
    def policy(self) -> Policy:
        return self._inner.policy

    @cached_property
    def cost(self) -> sp.Expr:
        return self._shown(self._inner.cost, 2)

    @cached_property
    def lam(self) -> sp.Expr | None:
        return self._inner.lam and self._shown(self._inner.lam, 2)

    @cached_property
    def over(self) -> dict[str, sp.Expr]:
        found = self._found
        return {self._family.x.name: _estimate(found.value, found.error) if found.error else found.value}

    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        return self._inner.best_constant()

    def seen_at(self) -> sp.Expr:
        return self._inner.seen_at()

    @cached_property
    def split(self) -> dict[str, sp.Expr]:
        return {name: part and self._shown(part, 1) for name, part in self._inner.split.items()}

    @cached_property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """Also against the "earliest" switch-on and the "stated" value, at their best rates, and
        "always_on".
        """
        found, first = dict(self._inner.alternatives), self._family.problem(self._low)
        for name, make in {**({"earliest": lambda: first} if first else {}), **self._others}.items():
            with suppress(SymlevyError):
                other = solver_for(make())
                same = other.cost == self._inner.cost or other.problem.system.EV == self.problem.system.EV
                row = {"cost": other.cost, "saving": sp.S.Zero if same else other.cost - self._inner.cost}
                found[name] = {"rate": other.policy.rate, **row} if name == "always_on" else row
        return found

    @property
    def notes(self) -> list[str]:
        found, x = self._found, self._family.x.name
        span, among = (
            f"from {brief(found.low)} to {brief(found.high)}",
            "by its cost" if self._inner.method != "numeric" else "by an estimate of its cost",
        )
        if found.error is not None:
            notes = [
                f"{x} was scanned {span}, and the best point refined. A narrow dip between the points "
                "of the scan is not ruled out."
            ]
        else:
            proved = (
                "The optimum is global, and proved so"
                if self._inner.method != "numeric"
                else "The search is complete"
            )
            notes = [
                f"{proved}: each other {x} {span} was ruled out by a bound or {among}, and any "
                "greater one in the range by a bound."
            ]
        if (
            self._step is not None
            and found.error is None
            and self._family.general.system.off.spacing(self.problem.system.input, self._family.x) != (1, 1)
        ):
            notes.append(
                f"Every {x} from {brief(found.value)} up to, but not including, "
                f"{brief(found.value + self._step)} is the same rule."
            )
        if found.end:
            more = (
                ""
                if found.attained
                else " The cost falls towards that end, and this is the nearest value tried."
            )
            notes.append(f"The best {x} lies at the {found.end} end of its range.{more}")
        if always := self.alternatives.get("always_on"):
            notes.append(
                "Never switching off is cheaper still."
                if sign(always["saving"]) < 0
                else "Never switching off is no cheaper."
            )
        return [*notes, *self._inner.notes]


def search(family: Family, low: sp.Expr, high: sp.Expr, digits: int, others: Others) -> Optimum:
    system = family.general.system
    if (spacing := system.off.spacing(system.input, family.x)) is None:
        return Searched(family, searches.scan(family, low, high, digits), others, None, low)
    least, step = spacing
    first, last = (
        int(max(least, (sp.ceiling if least else sp.floor)(low / step))),
        None if high is sp.oo else int(sp.floor(high / step)),
    )
    if last is not None and last < first:
        raise InputError(f"The range of {family.x} holds no whole number from {least}. Widen it.")
    if not least and system.mu > _MAX_LEVELS * step / 8:
        return Searched(family, searches.scan(family, low, high, 3), others, None, low)
    best, far = searches.reach(family, lambda k: k * step, first, last)
    if not least and far - first > 8 * _MAX_LEVELS:
        return Searched(family, searches.scan(family, low, high, 3), others, None, low)
    return Searched(
        family, searches.complete(family, step, first, last, best, far), others, step, first * step
    )
