"""A finite law with rational atoms, held as integers so that a million of them cost little."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, repeat
from math import gcd, lcm
from operator import itemgetter, mul
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpq_poly

from symlevy.core.balls import Ball, Evaluation, constant_parts, inexact, to_fmpq, to_rational
from symlevy.core.fixed import Series
from symlevy.core.pieces import Lazy, Pieces, check_count, rank
from symlevy.core.special import computed
from symlevy.core.symbols import ALPHA
from symlevy.errors import InputError
from symlevy.laws.base import DelayedTerms, Function, Law, T, over_atoms
from symlevy.laws.means import mean_on_floats

Ratio = tuple[int, int]
WRITTEN_ATOMS = 400  # expectations over more atoms than this are evaluated, and not written out
_MAX_BITS = 2**31  # of all the atoms together, over their common denominator
_MAX_PRODUCTS = 5_000_000
_PROMPT = 700_000, 2**28  # the products and bits of a sum that is worked out in about two seconds


def common_denominator(ratios: Sequence[Ratio]) -> tuple[list[int], int]:
    denominators, common = {q for _, q in ratios}, 1
    for q in denominators:
        common = lcm(common, q)
        if common.bit_length() * len(ratios) > _MAX_BITS:
            raise InputError("The atoms have too many different denominators. Round them to decimals.")
    factors = {q: common // q for q in denominators}
    return [p * factors[q] for p, q in ratios], common


class Table(Law):
    """P(V = values[i]/unit) = weights[i]/total, with the values increasing and the weights positive."""

    def __init__(self, atoms: Iterable[tuple[int, int]], unit: int) -> None:
        self.values: list[int] = []
        self.weights: list[int] = []
        for value, weight in sorted(filter(itemgetter(1), atoms), key=itemgetter(0)):
            if self.values and self.values[-1] == value:
                self.weights[-1] += weight
            else:
                self.values.append(value)
                self.weights.append(weight)
        self.denominator, self.total = unit, sum(self.weights)
        self.low, self.high = self.value(0), self.value(-1)
        self.whole_numbers = gcd(*self.values) % unit == 0
        self._prefixes: dict[int, list[int]] = {}
        self._sums = [self]

    @staticmethod
    def of(values: Sequence[Ratio], weights: Sequence[Ratio]) -> "Table":
        """Weights are relative, and those of equal values add up."""
        scaled, unit = common_denominator(values)
        return Table(zip(scaled, common_denominator(weights)[0], strict=True), unit)

    @property
    def key(self) -> tuple[Any, ...]:
        return Table, self.denominator, tuple(self.values), tuple(self.weights)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (list(zip(self.values, self.weights, strict=True)), self.denominator)

    @property
    def table(self) -> "Table":
        return self

    def exact_value(self, index: int) -> fmpq:
        return fmpq(self.values[index], self.denominator)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"a law with {len(self):,} atoms"

    def value(self, index: int) -> sp.Rational:
        return sp.Rational(self.values[index], self.denominator)

    def exact_atoms(self) -> Iterator[tuple[fmpq, fmpq]]:
        return (
            (fmpq(v, self.denominator), fmpq(w, self.total))
            for v, w in zip(self.values, self.weights, strict=True)
        )

    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]]:
        return Lazy(len(self), lambda i: (self.value(i), sp.Rational(self.weights[i], self.total)))

    def _below(self, k: int, count: int) -> fmpq:
        """Σ p·v^k over the first `count` atoms."""
        if k not in self._prefixes:
            self._prefixes[k] = [0, *accumulate(map(mul, self.weights, map(pow, self.values, repeat(k))))]
        return fmpq(self._prefixes[k][count], self.total * self.denominator**k)

    def _count(self, x: fmpq) -> int:
        return bisect_right(self.values, int((x * self.denominator).floor()))

    def lst(self) -> sp.Expr:
        return self.expect(lambda v: sp.exp(-ALPHA * v))

    def moment(self, k: int) -> sp.Expr:
        return to_rational(self._below(k, len(self)))

    def partial_moment(self, k: int, near: sp.Expr | None = None) -> list[Pieces]:
        if near is not None:
            count = self._count(to_fmpq(near)) if near.is_Rational else rank(self.knots(near)[0], near)
            return [Pieces.of((0, to_rational(self._below(k, count))))]
        check_count(len(self))
        return [Pieces.of(*((self.value(i), to_rational(self._below(k, i + 1))) for i in range(len(self))))]

    def partial_ball(self, k: int, x: Ball, values: dict[sp.Symbol, Ball]) -> Ball:
        if isinstance(x, fmpq):
            return self._below(k, self._count(x))
        low, high = (self._below(k, self._count(to_fmpq(to_rational(end)))) for end in (x.lower(), x.upper()))
        return inexact(low).union(inexact(high))

    def knots(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        return [Lazy(len(self), self.value)]

    def expect(self, f: Function, upper: sp.Expr = sp.oo) -> sp.Expr:
        if len(self) <= WRITTEN_ATOMS:
            return over_atoms(self.atoms(), f, upper)
        return self._mean(over_atoms([(T, sp.S.One)], f, upper))

    def _mean(self, body: sp.Expr) -> sp.Expr:
        names = sorted(body.free_symbols - {T}, key=lambda name: (not name.is_Dummy, name.name))

        def ball(*args: Ball) -> Ball:
            outer = Evaluation(dict(zip(names, args, strict=False)))
            point = {part: outer(part) for part in constant_parts(body, T)}
            return sum(
                (inexact(Evaluation({**point, T: v})(body)) * p for v, p in self.exact_atoms()), fmpq(0)
            )

        def derivative(*args: sp.Expr) -> sp.Expr:
            return self._mean(body.diff(names[0])).xreplace(dict(zip(names, args, strict=True)))

        meaning = f"the mean over all {len(self):,} atoms of a function of the atom, too long to write out"
        floats = mean_on_floats(self, body, names)
        node = computed(
            "mean_atoms", "exact", meaning, ball, shown=len(names), floats=floats, derivative=derivative
        )
        return node(*names or [0])

    @cached_property
    def _arrays(self) -> tuple[Any, Any]:
        import numpy as np

        return np.array([v / self.denominator for v in self.values]), np.array(
            [w / self.total for w in self.weights]
        )

    def measure(self) -> Any:
        from symlevy.measures.measure import Measure

        return Measure(*self._arrays)

    @property
    def scattered(self) -> bool:  # type: ignore[override]
        return len(self) > 1

    @cached_property
    def span(self) -> sp.Expr:
        return sp.Rational(gcd(*self.values), self.denominator)

    masses_method = "certified"

    def masses(self, unit: sp.Expr, count: int) -> Series:
        width = unit * self.denominator
        top, bottom = (int(width.p), int(width.q)) if self.span else (1, 1)
        within = bisect_right(self.values, count * top // bottom)
        atoms = zip(self.values[:within], self.weights, strict=False)
        return Series.of(
            ((value * bottom // top, arb(weight) / self.total) for value, weight in atoms), count
        )

    def complement_at(self, z: Any, end: float = float("inf")) -> Any:
        import numpy as np

        return super().complement_at(z, end) if self.scattered else -np.expm1(-z * self.step)

    def _on(self, grid: Any) -> Any:
        return grid.complement(self.floats)

    def sample(self, rng: Any, size: int) -> Any:
        return self._arrays[0][self._cumulative.searchsorted(rng.random(size), side="right")]

    @cached_property
    def _cumulative(self) -> Any:
        return self._arrays[1].cumsum()[:-1]

    def sum_of(self, n: sp.Expr, exact: bool = False) -> "Table | None":
        products, bits = (_MAX_PRODUCTS, _MAX_BITS) if exact else _PROMPT
        if not n.is_Integer:
            return None
        if len(self) == 1:
            return Table([(int(n) * self.values[0], 1)], self.denominator)
        step = gcd(*(value - self.values[0] for value in self.values))
        span = (self.values[-1] - self.values[0]) // step
        if (
            span * n <= products
            and span * n**2 * self.total.bit_length() <= bits
            and (n > 3 or span < len(self) ** 2)
        ):
            dense = [0] * (span + 1)
            for value, weight in zip(self.values, self.weights, strict=True):
                dense[(value - self.values[0]) // step] = weight
            weights = (fmpq_poly(dense).numer() ** int(n)).coeffs()
            return Table(
                ((int(n) * self.values[0] + i * step, int(w)) for i, w in enumerate(weights)),
                self.denominator,
            )
        while len(self._sums) < n:
            last = self._sums[-1]
            if len(last) * len(self) * (n - len(self._sums)) > products:
                return None
            pairs = list(zip(self.values, self.weights, strict=True))
            sums = ((u + v, p * q) for u, p in zip(last.values, last.weights, strict=True) for v, q in pairs)
            self._sums.append(Table(sums, self.denominator))
        return self._sums[n - 1]

    def stretched(self, scale: sp.Expr, shift: sp.Expr) -> Law | None:
        if not (scale.is_Rational and shift.is_Rational):
            return None
        factor, offset = int(scale.p * shift.q), int(shift.p * scale.q * self.denominator)
        values = (factor * value + offset for value in self.values)
        return Table(zip(values, self.weights, strict=True), int(self.denominator * scale.q * shift.q))

    def delayed_terms(self) -> DelayedTerms | None:
        return {(value, sp.S.Zero, 0): p for value, p in self.atoms()} if len(self) <= WRITTEN_ATOMS else None

    def without_zero(self) -> tuple[sp.Expr, Law]:
        if self.values[0]:
            return sp.S.One, self
        if len(self) == 1:
            return sp.S.Zero, self
        rest = Table(zip(self.values[1:], self.weights[1:], strict=True), self.denominator)
        return sp.Rational(rest.total, self.total), rest
