"""The answer at the best value of a parameter, with what the search does and does not prove."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import sympy as sp
from flint import arb

from symlevy.control.answer import Answer, Figure
from symlevy.control.optimum import ALTERNATIVES, Optimum
from symlevy.control.over.family import Family
from symlevy.control.over.found import Bracketed, End, Exhausted, Found, Unattained
from symlevy.control.over.limits import limit_of
from symlevy.control.problem import Problem
from symlevy.control.solvers import solver_for
from symlevy.core.balls import Ball, real_ball
from symlevy.core.quadrature import with_error
from symlevy.core.signs import sign
from symlevy.core.special import computed, has_infinity, resting_on, weakest
from symlevy.syntax.text import brief

_BEYOND_NEIGHBOURS = 4  # the bounds on the best value are this many times further out, at most
_LISTED = 6  # ties that a note names


def _estimate(values: list[sp.Expr], combine: Callable[[Sequence[arb]], arb]) -> sp.Expr:
    """One figure from its values at several points of the search."""

    def ball(_: Ball) -> arb:
        return combine([real_ball(value) for value in values])

    return computed("best", "numeric", "a value at the best point that the search found", ball, shown=0)(0)


def _about_first(factor: int, values: Sequence[arb]) -> arb:
    return with_error(
        values[0], factor * max((abs(value - values[0]).upper() for value in values[1:]), default=arb(0))
    )


def _listed(name: str, values: tuple[sp.Expr, ...]) -> str:
    more = f" and {len(values) - _LISTED} more" if len(values) > _LISTED else ""
    return f"{name} = {', '.join(map(brief, values[:_LISTED]))}{more}"


class Searched(Answer):
    """Each figure covers what it is at every value that the search leaves in doubt."""

    def __init__(self, family: Family, found: Found, others: Mapping[str, Problem]) -> None:
        self._family, self._found, self._others = family, found, others
        super().__init__(self._at(found.value))

    def _at(self, value: sp.Expr) -> Optimum:
        best = self._family.optimum(value)
        assert best is not None
        return best

    @cached_property
    def method(self) -> str:
        found = self._found
        # A comparison of enclosures is a proof, and leaves an exact cost exact.
        proved = isinstance(found, Exhausted) and found.method != "numeric"
        own = "certified" if isinstance(found, Exhausted) and found.rivals else "exact"
        return weakest([self.optimum.method, own if proved else "numeric"])

    def varying(self, figure: Figure) -> sp.Expr:
        found, own = self._found, figure(self.optimum)
        if isinstance(found, Unattained):
            points, combine = found.approach, limit_of
        elif isinstance(found, Bracketed):
            points, combine = (found.value, *found.neighbours), partial(_about_first, _BEYOND_NEIGHBOURS)
        else:
            return own
        values = [figure(best) for x in points if (best := self._family.optimum(x)) is not None]
        if all(value == own for value in values) or any(map(has_infinity, values)):
            return own
        return _estimate(values, combine)

    @cached_property
    def cost(self) -> sp.Expr:
        rivals = self._found.rivals if isinstance(self._found, Exhausted) else ()
        if not rivals:
            return super().cost
        costs = [self._at(x).cost for x in (self._found.value, *rivals)]
        return resting_on(self.method, sp.Min(*costs, evaluate=False))

    @cached_property
    def over(self) -> dict[str, sp.Expr]:
        found, value = self._found, self._found.value
        if isinstance(found, Unattained):
            value = found.limit
        elif (
            isinstance(found, Bracketed)
            and found.bounds
            and not (found.flat or found.end or self._family.spacing)
        ):
            value = _estimate([value, *found.bounds], partial(_about_first, 1))
        return {self._family.x.name: value}

    @property
    def attained(self) -> bool:
        return not isinstance(self._found, Unattained)

    @property
    def ties(self) -> list[sp.Expr]:
        return sorted([*self._found.ties, *self._found.rivals]) if isinstance(self._found, Exhausted) else []

    @cached_property
    def alternatives(self) -> dict[str, dict[str, sp.Expr]]:
        """Also against the "earliest" switch-on, the "stated" value and "always_on", each at its best."""
        rows = dict(super().alternatives)
        for name, problem in self._others.items():
            rows[name] = self._beside(solver_for(problem))
        if self.always_on is not None:
            rows["always_on"] = {"rate": self.always_on.policy.rate, **self._beside(self.always_on)}
        return {name: rows[name] for name in ALTERNATIVES if name in rows}

    def _beside(self, other: Optimum) -> dict[str, sp.Expr]:
        ours, theirs = self.problem.system, other.problem.system
        same = theirs.off.switches and theirs.observed == ours.observed and isinstance(self._found, Exhausted)
        return {"cost": other.cost, "saving": sp.S.Zero if same else other.cost - self.cost}

    def _of_enumeration(self, found: Exhausted) -> list[str]:
        x, span = self._family.x.name, f"from {brief(found.low)} to {brief(found.high)}"
        if found.method == "numeric":
            head, among = "The search is complete only as far as estimates tell", "an estimate of its cost"
        else:
            head, among = "The optimum is global, and proved so", "its cost"
        but = " that is not named below" if found.ties or found.rivals else ""
        spacing = self._family.spacing
        kind, rest = (
            "whole " * bool(spacing and spacing.whole),
            "smaller" if spacing and spacing.step < 0 else "greater",
        )
        notes = [
            f"{head}: each other {kind}{x} {span}{but} was ruled out by a bound or by {among}, and any "
            f"{rest} one in the range by a bound."
        ]
        if found.ties:
            notes.append(f"There is a tie: the cost is exactly the same at {_listed(x, found.ties)}.")
        if found.rivals:
            notes.append(
                f"There may be a tie: the cost at {_listed(x, found.rivals)} cannot be told from it."
            )
        return notes

    def _of_scan(self, found: Found) -> list[str]:
        x = self._family.x.name
        notes = [
            f"{x} was scanned from {brief(found.low)} to {brief(found.high)}, and the best point refined. "
            "A narrow dip between the points of the scan is not ruled out."
        ]
        if isinstance(found, Unattained):
            notes[0] += " Nor is one between them and the open end."
        if isinstance(found, Bracketed) and found.flat:
            low, high = (brief(end([found.value, *found.flat])) for end in (min, max))
            notes.append(
                f"There may be a tie: the costs from {x} = {low} to {high}, at least, cannot be told apart."
            )
        return notes

    def _allows_less(self, step: sp.Expr) -> bool:
        return self._family.problem(-step) is not None

    def _of_place(self, found: Found) -> list[str]:
        x, spacing, notes = self._family.x.name, self._family.spacing, []
        if spacing is not None and spacing.fills:
            following = (
                spacing.origin + (sp.floor((found.value - spacing.origin) / spacing.step) + 1) * spacing.step
            )
            notes.append(
                f"Every {x} from {brief(found.value)} {'up' if spacing.step > 0 else 'down'} to, but not "
                f"including, {brief(following)} is the same rule."
            )
        if isinstance(found, Unattained):
            moves = "falls" if found.end is End.LOW else "rises"
            endless = {sp.oo: "grows without bound", -sp.oo: "falls without bound"}
            way = endless.get(found.limit, f"{moves} to {brief(found.limit)}")
            notes.append(
                f"No {x} is best: the cost falls to its infimum at an open end, as {x} {way}. The figures "
                f"are limits, and a formula for the rate is that at {x} = {brief(found.value)}."
            )
        elif found.end is not None:
            notes.append(f"The best {x} lies at the {found.end.value} end of its range.")
        if spacing is not None and found.value == 0 and self._allows_less(abs(spacing.step)):
            notes.append(f"The rule allows {x} below 0 too, and that was not searched.")
        return notes

    def _of_staying_on(self) -> list[str]:
        if self.always_on is None:
            return []
        verdicts = {
            True: "Never switching off is cheaper still.",
            False: "Never switching off is no cheaper.",
            None: "The cost of never switching off cannot be told from this one.",
        }
        return [verdicts[sign(self.always_on.cost - self.cost).meets("<")]]

    @property
    def notes(self) -> list[str]:
        found = self._found
        search = self._of_enumeration(found) if isinstance(found, Exhausted) else self._of_scan(found)
        return [*search, *self._of_place(found), *self._of_staying_on(), *self.optimum.notes]
