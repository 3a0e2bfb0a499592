"""Where a claim is defined, and where its sums, integrals and limits converge."""

from dataclasses import dataclass, field

import sympy as sp

from symlevy.core.calculus import negated
from symlevy.errors import InputError, shorten
from symlevy.syntax.build import relation
from symlevy.verifier.calculus.facts import connected, joined
from symlevy.verifier.meaning.content import Content, Need
from symlevy.verifier.meaning.domain import shown
from symlevy.verifier.proving.cells import cover
from symlevy.verifier.proving.means import sampled
from symlevy.verifier.proving.smt import solution
from symlevy.verifier.proving.unknowns import named

_HANDY = 25


@dataclass
class Region:
    """The conditions that the claim's own form adds, and in words the places that they leave out."""

    defined: list[sp.Basic] = field(default_factory=list)
    convergent: list[sp.Basic] = field(default_factory=list)
    undefined: list[str] = field(default_factory=list)
    divergent: list[str] = field(default_factory=list)
    void: list[str] = field(default_factory=list)  # undefined stretches of a range that the author widened
    checked: bool = True  # whether those conditions are all that is needed


def is_handy(condition: sp.Basic) -> bool:
    """Whether cutting cases by a condition is worth its cost. To leave one out only makes a proof harder."""
    if not isinstance(condition, sp.Eq | sp.Ne):
        return True
    # The search for the sign of a transcendental function branches on each of its symbols.
    few = len(condition.free_symbols) <= 3 or not condition.has(sp.exp, sp.log)
    return few and sp.count_ops(condition) < _HANDY


def is_empty(conditions: list[sp.Basic], symbols: set[sp.Basic]) -> bool:
    """Whether it is proved that nothing satisfies the conditions that bear on these symbols."""
    own = [named(sampled(c)) for c in conditions if not c.free_symbols or c in connected(conditions, symbols)]
    return solution(own, 0.3) is False or not cover([], [c for c in own if is_handy(c)])


def _fails(need: Need) -> list[sp.Basic]:
    return [*need.guards, negated(need.condition)]


def region(content: Content) -> Region:
    found, symbols = Region(), sp.Tuple(*content.relations, *content.conditions).free_symbols
    for need in dict.fromkeys(content.needs):
        failing = joined(sp.And, _fails(need))
        known = [*content.conditions, *found.defined]
        if failing is sp.false or (
            failing is not sp.true and is_empty([*known, *_fails(need)], failing.free_symbols)
        ):
            continue
        place = "everywhere" if failing is sp.true else f"where {shorten(shown(sampled(failing)), 200)}"
        (found.divergent if need.converges else found.undefined).append(place)
        widened = [x for x in failing.free_symbols if not (x.is_nonnegative or x.is_Dummy)]
        if widened and not need.converges and getattr(need.condition, "rel_op", "") in (">", ">="):
            below = relation(need.condition.lhs, "<", need.condition.rhs)
            negative = joined(sp.Or, (relation(x, "<", sp.S.Zero) for x in widened))
            if not is_empty([*content.conditions, *need.guards, below, negative], failing.free_symbols):
                found.void.append(place)
        if any(x.is_Dummy and x not in symbols for x in sampled(failing).free_symbols):
            found.checked = False  # it fails at some point of a sum or an integral
        else:
            (found.convergent if need.converges else found.defined).append(sampled(negated(failing)))
    if found.defined and is_empty(
        [*content.conditions, *found.defined], sp.Tuple(*found.defined).free_symbols
    ):
        raise InputError(
            f"The claim is defined nowhere on its domain: a side has no value {' or '.join(found.undefined)}."
        )
    return found
