"""A′, A, Q and B, derived from the partial moments of what is seen."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from heapq import merge as in_turn

import sympy as sp
from flint import fmpq, fmpq_poly

from symlevy.core.balls import to_fmpq
from symlevy.core.pieces import Curve, Lazy, LongCurve, Pieces, Spline, combine, merge, rank
from symlevy.core.signs import holds, surely
from symlevy.core.symbols import LAMBDA, X
from symlevy.core.tidy import collect, elementary
from symlevy.laws.base import Law
from symlevy.laws.table import Table

_POWERS = {"dA": 0, "A": 1, "Q": 2}  # each is E[V ((λ − V/2)⁺)^j], and B = 2λA − Q


def _kernel(name: str, v: sp.Expr) -> sp.Expr:
    """What one value v ≤ 2λ adds, in factors that do not cancel."""
    return v * (LAMBDA - v / 2) * (LAMBDA + v / 2) if name == "B" else v * (LAMBDA - v / 2) ** _POWERS[name]


class Curves:
    """With a minimal rate, each F(λ) but B becomes F(λ) − F(λ − cap)."""

    def __init__(self, seen: Law, cap: sp.Expr | None) -> None:
        self.seen, self.cap = seen, cap
        self.curve, self.chains, self._raw = cache(self._curve), cache(self._chains), cache(self._untidy)

    def _shifts(self) -> list[tuple[int, sp.Expr]]:
        return [(1, sp.S.Zero)] + ([] if self.cap is None else [(-1, self.cap)])

    def _untidy(self, j: int) -> list[Pieces]:
        if self.cap == 0:
            return [Pieces.of((0, 0))]
        base = self.seen.truncated(j)
        return merge(
            [
                chain.moved(X, LAMBDA, sp.S.Half, shift).map((sp.Rational(direction, 2**j)).__mul__)
                for direction, shift in self._shifts()
                for chain in base
            ]
        )

    def _chains(self, name: str, erlang: bool = False) -> list[Pieces]:
        """The tidy pieces. `erlang` keeps the Erlang distribution functions of the paper's (33)."""
        if name == "B":
            chains = combine(lambda a, q: 2 * LAMBDA * a - q, self._raw(1), self._raw(2))
        else:
            chains = self._raw(_POWERS[name])
        return [
            chain.map(lambda piece: collect(piece if erlang else elementary(piece), LAMBDA))
            for chain in chains
        ]

    def _spline(self, table: Table, name: str) -> Spline:
        def changes(direction: int, shift: fmpq) -> Iterator[tuple[fmpq, fmpq_poly]]:
            for value, p in table.exact_atoms():
                point = value / 2 + shift
                change = (
                    fmpq_poly([-point * point, 0, 1])
                    if name == "B"
                    else fmpq_poly([-point, 1]) ** _POWERS[name]
                )
                yield point, change * (direction * p * value)

        streams = [changes(direction, to_fmpq(shift)) for direction, shift in self._shifts()]
        return Spline.from_changes(in_turn(*streams, key=lambda change: change[0]))

    def _definition(self, name: str) -> Callable[[], sp.Expr] | None:
        if self.cap is not None or self.seen.atoms() is not None:
            return None
        return lambda: self.seen.expect(lambda v: _kernel(name, v), 2 * LAMBDA)

    def _curve(self, name: str) -> Curve:
        if self.seen.table is not None and (self.cap is None or self.cap.is_Rational):
            return LongCurve(partial(self._spline, self.seen.table, name), partial(self.local, name))
        return Curve(self.chains(name), self._definition(name), None if name == "dA" else self.seen.low / 2)

    def local(self, name: str, near: sp.Expr) -> sp.Expr:
        """The formula in λ that holds from the last breakpoint at or below `near` to the next."""
        if name == "B":
            return 2 * LAMBDA * self.local("A", near) - self.local("Q", near)
        j, total = _POWERS[name], sp.S.Zero
        for direction, shift in self._shifts():
            x = 2 * (near - shift)
            if holds(x, ">"):
                piece = sp.Add(*(chain.piece_at(x) for chain in self.seen.truncated(j, x)))
                total += direction * piece.xreplace({X: 2 * (LAMBDA - shift)}) / 2**j
        return total

    def at(self, name: str, point: sp.Expr) -> sp.Expr:
        return self.local(name, point).xreplace({LAMBDA: point})

    def onward(self, start: sp.Expr, upper: sp.Expr) -> Iterator[sp.Expr]:
        """The breakpoints in order, from the last at or below `start` to at least `upper`, and then ∞."""
        sequences = self.breakpoints(upper)
        firsts = [max(rank(points, start) - 1, 0) if start else 0 for points in sequences]
        ordered = in_turn(
            *(
                map(points.__getitem__, range(i, len(points)))
                for points, i in zip(sequences, firsts, strict=True)
            ),
            [sp.oo],
        )
        points = (point for point, _ in itertools.groupby(ordered))
        last = next(points)
        for point in points:
            if point is sp.oo or surely(point, ">", start):
                return itertools.chain([last, point], points)
            last = point
        return iter([last])

    def before(self, point: sp.Expr, count: int) -> sp.Expr:
        """A number with about `count` breakpoints between it and the point."""
        earlier = [
            points[i - count]
            for points in self.breakpoints(2 * point + 1)
            if (i := rank(points, point)) >= 2 * count
        ]
        return max(earlier, default=sp.S.Zero)

    def breakpoints(self, upper: sp.Expr) -> list[Sequence[sp.Expr]]:
        """Sorted sequences that hold every breakpoint up to `upper`."""

        def moved(points: Sequence[sp.Expr], shift: sp.Expr) -> Lazy:
            return Lazy(len(points), lambda i: points[i] / 2 + shift)

        knots = [[sp.S.Zero], *self.seen.knots(2 * upper)]
        return [moved(points, shift) for _, shift in self._shifts() for points in knots]
