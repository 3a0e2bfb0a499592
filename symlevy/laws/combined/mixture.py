"""Finite mixtures."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symlevy.core.balls import real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.pieces import Pieces, merge
from symlevy.core.special import method_of, weakest
from symlevy.errors import InputError
from symlevy.laws.base import DelayedTerms, Function, Law, Segment, common_span, common_step, finite_or_not
from symlevy.laws.named.discrete import finite_law, total_of_one
from symlevy.syntax.values import Value

if TYPE_CHECKING:
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array


class Mixture(Law):
    """laws[i] with probability weights[i]."""

    example = "Mixture([1/3, 2/3], [Exponential(1), Deterministic(2)])"

    def __init__(self, weights: Sequence[Value], laws: Sequence[Any]) -> None:
        if isinstance(weights, str) or not (hasattr(weights, "__len__") and isinstance(laws, list | tuple)):
            raise InputError(
                "Mixture takes two lists, as in Mixture([1/2, 1/2], [Exponential(1), Uniform(0, 1)])."
            )
        if len(weights) != len(laws):
            raise InputError(
                f"Mixture has {len(weights)} weights and {len(laws)} laws. Give one weight for each."
            )
        shares = [self._positive(weight, "weight", ">=") for weight in weights]
        self._assume(total_of_one(shares, "The weights of Mixture"))
        self._take(shares, [Law.accepted(law, "A law of Mixture") for law in laws])

    def _take(self, weights: Sequence[sp.Expr], laws: Sequence[Law]) -> None:
        self._arguments = list(weights), list(laws)
        self.parts = [(w, law) for w, law in zip(*self._arguments, strict=True) if w != 0]
        self.low, self.high = (
            sp.Min(*(law.low for _, law in self.parts)),
            sp.Max(*(law.high for _, law in self.parts)),
        )
        self.whole_numbers = all(law.whole_numbers for _, law in self.parts)
        self.direct = all(law.direct for _, law in self.parts)
        self.scattered = any(law.scattered for _, law in self.parts)

    def _mean(self, value: Callable[[Law], sp.Expr]) -> sp.Expr:
        values = [value(law) for _, law in self.parts]
        return finite_or_not(values, lambda finite: sp.Add(*map(sp.Mul, (w for w, _ in self.parts), finite)))

    def densities(self) -> list[Segment]:
        return [(low, high, w * density) for w, law in self.parts for low, high, density in law.densities()]

    def lst(self) -> sp.Expr:
        return self._mean(lambda law: law.lst())

    def lst_complement(self) -> sp.Expr:
        return self._mean(lambda law: law.lst_complement())

    def moment(self, k: int) -> sp.Expr:
        return self._mean(lambda law: law.moment(k)) if k else sp.S.One

    def inverse_moment(self, k: int) -> sp.Expr | None:
        known = all(law.inverse_moment(k) is not None for _, law in self.parts)
        return self._mean(lambda law: law.inverse_moment(k)) if known else None

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        chains = [chain.map(w.__mul__) for w, law in self.parts for chain in law.partial_moment(k, near)]
        return merge(chains) if near is None else chains

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return [points for _, law in self.parts for points in law.knots(upper)]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        return self._mean(lambda law: law.expect(f, upper))

    def measure(self) -> Any:
        from symlevy.measures.measure import Measure

        return Measure.total((to_float(w), law.floats) for w, law in self.parts)

    @cached_property
    def span(self) -> sp.Expr | None:
        return common_span([law.span for _, law in self.parts])

    def _series(self, series: Callable[[Law], Series], count: int) -> Series:
        terms = ((real_ball(weight), series(law)) for weight, law in self.parts)
        return Series.combination(terms, count).as_probabilities()

    def masses(self, unit: sp.Expr, count: int) -> Series:
        return self._series(lambda law: law.masses(unit, count), count)

    @property
    def masses_method(self) -> str:
        return weakest(
            method for weight, law in self.parts for method in (method_of(weight), law.masses_method)
        )

    def products(self, count: int) -> float:
        return sum(law.products(count) for _, law in self.parts)

    def is_worked_out(self, near: sp.Expr) -> bool:
        return all(law.is_worked_out(near) for _, law in self.parts)

    def arrivals(self, rate: sp.Expr, count: int) -> Series:
        return self._series(lambda law: law.arrivals(rate, count), count)

    @property
    def encloses_arrivals(self) -> bool:
        return all(law.encloses_arrivals for _, law in self.parts)

    @property
    def step(self) -> float:
        return common_step([law.step for _, law in self.parts if law.step or not law.densities()] or [0])

    @property
    def grain(self) -> float:
        return min(law.grain for _, law in self.parts)

    def _sum(self, value: Callable[[Law], "Array"]) -> "Array":
        first, *others = (to_float(w) * value(law) for w, law in self.parts)
        return sum(others, first)

    def complement_at(self, z: "Array", end: float = float("inf")) -> "Array":
        return self._sum(lambda law: law.complement_at(z, end))

    def compounded(self, complement: "Array") -> "Array":
        return self._sum(lambda law: law.compounded(complement))

    def _on(self, grid: "Grid") -> "Array":
        return self._sum(lambda law: law.on(grid))

    def sample(self, rng: Any, size: int) -> Any:
        import numpy as np

        counts = rng.multinomial(size, [to_float(w) for w, _ in self.parts])
        return rng.permutation(
            np.concatenate([law.sample(rng, n) for n, (_, law) in zip(counts, self.parts, strict=True)])
        )

    def delayed_terms(self) -> DelayedTerms | None:
        total: DelayedTerms = defaultdict(int)
        for w, law in self.parts:
            terms = law.delayed_terms()
            if terms is None:
                return None
            for key, c in terms.items():
                total[key] += w * c
        return dict(total)

    @property
    def mixed(self) -> Sequence[tuple[sp.Expr, Law]]:
        return self.parts

    def pure_parts(self) -> Iterator[tuple[Law, sp.Expr, sp.Expr]]:
        return (part for _, law in self.parts for part in law.pure_parts())

    def without_zero(self) -> tuple[sp.Expr, Law]:
        parts = [
            (w * share, law) for w, whole in self.parts for share, law in [whole.without_zero()] if share != 0
        ]
        total = sp.Add(*(w for w, _ in parts))
        if total == sp.Add(*(w for w, _ in self.parts)):
            total = sp.S.One
        return (total, mix((w / total, law) for w, law in parts)) if parts else (sp.S.Zero, self)


class _Derived(Mixture):
    """A mixture whose weights are derived, and so are not checked as a user's are."""

    def __init__(self, weights: Sequence[sp.Expr], laws: Sequence[Law]) -> None:
        self._take(weights, laws)

    def __repr__(self) -> str:
        return super().__repr__().replace(type(self).__name__, "Mixture", 1)

    @property
    def key(self) -> tuple[Any, ...]:
        return Mixture, *super().key[1:]


def mix(parts: Iterable[tuple[sp.Expr, Law]]) -> Law:
    """The simplest law that is this mixture: equal laws are joined, and so are finite ones."""
    joined: dict[Law, sp.Expr] = {}
    for w, law in parts:
        joined[law] = joined.get(law, sp.S.Zero) + w
    laws, weights = list(joined), list(joined.values())
    if len(laws) == 1:
        return laws[0]
    if all(law.atoms() is not None for law in laws):
        return finite_law((value, w * p) for law, w in joined.items() for value, p in law.atoms() or [])
    return _Derived(weights, laws)
