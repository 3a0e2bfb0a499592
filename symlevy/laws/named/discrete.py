"""Finite discrete laws: Discrete and Deterministic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Pieces, in_order, merge
from symlevy.core.signs import decide
from symlevy.core.symbols import ALPHA
from symlevy.errors import InputError, shorten
from symlevy.laws.base import DelayedTerms, Function, Law, over_atoms
from symlevy.laws.table import Table, common_denominator
from symlevy.laws.wrapper import Wrapper
from symlevy.syntax.text import as_given, brief
from symlevy.syntax.values import Value, ratio_of

_MAX_SUMS = 2000  # atoms of a sum whose values or probabilities are not rational


def total_of_one(probabilities: Iterable[sp.Expr], what: str) -> list[sp.Basic]:
    """Refuse probabilities that do not add up to 1, or return that as a condition on their symbols."""
    total = sp.Add(*probabilities)
    verdict = decide(total, "==", 1)
    if verdict is sp.false:
        raise InputError(f"{what} add up to {brief(total)}, not 1. Write exact fractions, such as 1/3.")
    return [verdict] if verdict.free_symbols else []


class Atoms(Law):
    """A finite law whose values or probabilities are symbols or irrational numbers."""

    def __init__(self, atoms: Iterable[tuple[sp.Expr, sp.Expr]]) -> None:
        merged: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for value, probability in atoms:
            if probability != 0:
                merged[value] += probability
        ordered = in_order(merged)
        self._atoms = [(value, merged[value]) for value in ordered or merged]
        self._arguments = (dict(self._atoms),)
        self.low, self.high = (ordered[0], ordered[-1]) if ordered else (sp.Min(*merged), sp.Max(*merged))
        self.whole_numbers = all(value.is_Integer or value.free_symbols for value in merged)

    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]]:
        return self._atoms

    def lst(self) -> sp.Expr:
        return self.expect(lambda v: sp.exp(-ALPHA * v))

    def moment(self, k: int) -> sp.Expr:
        return self.expect(lambda v: v**k) if k else sp.S.One

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        return merge([Pieces.of((value, p * value**k)) for value, p in self._atoms])

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return over_atoms(self._atoms, f, upper)

    def measure(self) -> Any:
        import numpy as np

        from symlevy.measures.measure import Measure

        return Measure(*np.array([[to_float(value), to_float(p)] for value, p in self._atoms]).T)

    def sample(self, rng: Any, size: int) -> Any:
        measure = self.measure()
        return rng.choice(measure.points, size, p=measure.weights)

    def sum_of(self, n: sp.Expr, exact: bool = False) -> Law | None:
        if len(self._atoms) == 1:
            return finite_law([(n * self.low, sp.S.One)])
        if not n.is_Integer or sp.binomial(n + len(self._atoms) - 1, n) > _MAX_SUMS:
            return None
        values, probabilities = zip(*self._atoms, strict=True)
        return finite_law(
            (sp.Add(*map(sp.Mul, counts, values)), ways * sp.Mul(*map(sp.Pow, probabilities, counts)))
            for counts, ways in sp.multinomial_coefficients(len(values), int(n)).items()
        )

    def delayed_terms(self) -> DelayedTerms:
        return {(value, sp.S.Zero, 0): p for value, p in self._atoms}

    def without_zero(self) -> tuple[sp.Expr, Law]:
        share = 1 - dict(self._atoms).get(sp.S.Zero, sp.S.Zero)
        if share in (0, 1):
            return share, self
        return share, finite_law((value, p / share) for value, p in self._atoms if value != 0)


def finite_law(atoms: Iterable[tuple[sp.Expr, sp.Expr]]) -> Law:
    pairs = list(atoms)
    if all(value.is_Rational and p.is_Rational for value, p in pairs):
        return Table.of([(value.p, value.q) for value, _ in pairs], [(p.p, p.q) for _, p in pairs])
    return Atoms(pairs)


class Discrete(Wrapper):
    """P(V = value) = probability, for {value: probability}. A value of 0 is a job that brings no work."""

    example = "Discrete({1: 1/4, 3: 3/4})"

    def __init__(self, atoms: Mapping[Any, Value] | Sequence[tuple[Value, Value]]) -> None:
        pairs = list(atoms.items()) if isinstance(atoms, Mapping) else atoms
        if not (
            isinstance(pairs, list | tuple)
            and pairs
            and all(type(pair) is tuple and len(pair) == 2 for pair in pairs)
        ):
            raise InputError(
                f"Discrete got {shorten(atoms)}. Give {{value: probability}}, as in {{1: 1/3, 2: 2/3}}."
            )
        ratios: list[list[Any]] = [[ratio_of(pair[side]) for pair in pairs] for side in (0, 1)]
        if all(ratio is not None and ratio[0] >= 0 for side in ratios for ratio in side):
            weights, unit = common_denominator(ratios[1])
            total_of_one([sp.Rational(sum(weights), unit)], "The probabilities of Discrete")
            super().__init__(Table.of(*ratios))
            return
        exact = [(self._positive(v, "value", ">="), self._positive(p, "probability", ">=")) for v, p in pairs]
        self._assume(total_of_one((p for _, p in exact), "The probabilities of Discrete"))
        super().__init__(finite_law(exact))
        self._arguments = self.inner._arguments

    def __repr__(self) -> str:
        atoms = self.inner.atoms() or []
        if len(atoms) > 12:
            return f"Discrete({len(atoms):,} atoms from {brief(self.low)} to {brief(self.high)})"
        return "Discrete({" + ", ".join(f"{as_given(value)}: {as_given(p)}" for value, p in atoms) + "})"


class Deterministic(Wrapper):
    """V = value."""

    example = "Deterministic(2)"

    def __init__(self, value: Value) -> None:
        self._arguments = (self._positive(value, "value", ">="),)
        super().__init__(finite_law([(self._arguments[0], sp.S.One)]))
