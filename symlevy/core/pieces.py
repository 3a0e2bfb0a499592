"""Piecewise functions, held as breakpoints and pieces.

They become a SymPy `Piecewise` only for display, since that is slow to build and evaluates every branch.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly

from symlevy.core.balls import to_fmpq, to_rational
from symlevy.core.signs import holds, sign
from symlevy.core.special import Computed
from symlevy.core.symbols import LAMBDA
from symlevy.errors import InputError

MAX_PIECES = 20_000


class Lazy(Sequence[sp.Expr]):
    """A long sequence whose items are made only when they are looked at."""

    def __init__(self, length: int, item: Callable[[int], sp.Expr]) -> None:
        self._indices, self._item = range(length), item

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        return self._item(self._indices[index])


def rank(points: Sequence[sp.Expr], value: sp.Expr) -> int:
    """How many of the sorted constants are at most `value`."""
    return bisect_left(points, True, key=lambda point: holds(point, ">", value))


class _Unordered(Exception):
    pass


def in_order(points: Iterable[sp.Expr]) -> list[sp.Expr] | None:
    """The points sorted, or None if their order depends on the symbols."""

    def compare(a: sp.Expr, b: sp.Expr) -> int:
        direction = sign(a - b).value
        if direction is None:
            raise _Unordered
        return direction

    try:
        return sorted(points, key=cmp_to_key(compare))
    except _Unordered:
        return None


@dataclass(frozen=True)
class Pieces:
    """0 below `breaks[0]`, and `pieces[i]` from `breaks[i]` up to the next breakpoint."""

    breaks: tuple[sp.Expr, ...]
    pieces: tuple[sp.Expr, ...]

    @staticmethod
    def of(*steps: tuple[Any, Any]) -> "Pieces":
        """From (breakpoint, piece) pairs in order. Pieces of no length, or that start at ∞, are dropped."""
        kept = {sp.S(point): sp.S(piece) for point, piece in steps if point is not sp.oo}
        return Pieces(tuple(kept), tuple(kept.values()))

    def map(self, function: Callable[[sp.Expr], sp.Expr]) -> "Pieces":
        return Pieces(self.breaks, tuple(map(function, self.pieces)))

    def moved(self, old: sp.Symbol, new: sp.Symbol, scale: Any = 1, shift: Any = 0) -> "Pieces":
        """The same function, of new = scale·old + shift."""
        pieces = self.map(lambda piece: piece.xreplace({old: (new - shift) / scale})).pieces
        return Pieces(tuple(scale * point + shift for point in self.breaks), pieces)

    def piece_at(self, point: sp.Expr) -> sp.Expr:
        index = rank(self.breaks, point)
        return self.pieces[index - 1] if index else sp.S.Zero

    def from_zero(self) -> "Pieces":
        return self if self.breaks[0] == 0 else Pieces((sp.S.Zero, *self.breaks), (sp.S.Zero, *self.pieces))

    def expr(self, x: sp.Symbol) -> sp.Expr:
        whole = self.from_zero()
        if len(whole.pieces) == 1:
            return whole.pieces[0]
        conditions = [sp.Lt(x, point, evaluate=False) for point in whole.breaks[1:]]
        return sp.Piecewise(*zip(whole.pieces, [*conditions, sp.true], strict=True), evaluate=False)


def merge(chains: Sequence[Pieces]) -> list[Pieces]:
    """The same sum as one chain, if the order of the breakpoints is known."""
    if len(chains) == 1:
        return list(chains)
    changes: dict[sp.Expr, list[sp.Expr]] = {}
    for chain in chains:
        for point, before, after in zip(chain.breaks, (0, *chain.pieces), chain.pieces, strict=False):
            changes.setdefault(point, []).extend([after, *(-term for term in sp.Add.make_args(before))])
    breaks = in_order(changes)
    if breaks is None:
        return list(chains)
    pieces = [sp.S.Zero]
    for point in breaks:
        pieces.append(sp.Add(pieces[-1], *changes[point]))
    return [Pieces(tuple(breaks), tuple(pieces[1:]))]


def combine(function: Callable[..., sp.Expr], *sums: Sequence[Pieces]) -> list[Pieces]:
    """`function`, piece by piece, of sums of chains that have the same breakpoints."""
    return [
        Pieces(chains[0].breaks, tuple(map(function, *(chain.pieces for chain in chains))))
        for chains in zip(*sums, strict=True)
    ]


def total(chains: Iterable[Pieces], x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(chain.expr(x) for chain in chains))


def check_count(count: int) -> None:
    if count > MAX_PIECES:
        raise InputError(
            f"The formula has {count:,} pieces, and at most {MAX_PIECES:,} can be written out. "
            "It can still be evaluated, and the model solved."
        )


@dataclass(frozen=True)
class Spline:
    """Like `Pieces`, for rational polynomials in numbers too great for SymPy."""

    breaks: list[fmpq]
    polynomials: list[fmpq_poly]

    @staticmethod
    def from_changes(changes: Iterable[tuple[fmpq, fmpq_poly]]) -> "Spline":
        """From the polynomial that is added at each breakpoint, in order."""
        breaks, polynomials = [fmpq(0)], [fmpq_poly()]
        for point, change in changes:
            if point == breaks[-1]:
                polynomials[-1] += change
            else:
                breaks.append(point)
                polynomials.append(polynomials[-1] + change)
        return Spline(breaks, polynomials)

    @staticmethod
    def from_pieces(chain: Pieces, x: sp.Symbol) -> "Spline | None":
        chain = chain.from_zero()
        if not all(point.is_Rational for point in chain.breaks):
            return None
        polynomials = []
        for piece in chain.pieces:
            if piece.free_symbols - {x} or not piece.is_polynomial(x):
                return None
            coefficients = sp.Poly(piece, x).all_coeffs()[::-1]
            if not all(c.is_Rational for c in coefficients):
                return None
            polynomials.append(fmpq_poly([to_fmpq(c) for c in coefficients]))
        return Spline([to_fmpq(point) for point in chain.breaks], polynomials)

    def piece(self, index: int, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(to_rational(c) * x**n for n, c in enumerate(self.polynomials[index].coeffs())))

    def piece_at(self, point: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return self.piece(rank(Lazy(len(self.breaks), lambda i: to_rational(self.breaks[i])), point) - 1, x)

    def to_pieces(self, x: sp.Symbol) -> Pieces:
        check_count(len(self.breaks))
        pieces = tuple(self.piece(index, x) for index in range(len(self.breaks)))
        return Pieces(tuple(map(to_rational, self.breaks)), pieces)


class Curve:
    """A function of λ such as A or B: a sum of chains of pieces, and the expectation that defines it."""

    def __init__(
        self,
        chains: list[Pieces],
        definition: Callable[[], sp.Expr] | None = None,
        rise: sp.Expr | None = None,
    ) -> None:
        """`rise` is the point at which it leaves 0, if it is continuous there."""
        self.chains, self.definition, self._rise = chains, definition, rise

    @cached_property
    def spline(self) -> Spline | None:
        return Spline.from_pieces(self.chains[0], LAMBDA) if len(self.chains) == 1 else None

    @cached_property
    def expr(self) -> sp.Expr:
        return total(self.chains, LAMBDA)

    @property
    def symbols(self) -> set[sp.Symbol]:
        parts = (part for chain in self.chains for part in (*chain.breaks, *chain.pieces))
        return {name for part in parts for name in part.free_symbols}

    def near(self, point: sp.Expr) -> sp.Expr:
        """An expression that is right at `point`. Enclosures could not prove that it is 0 at its rise."""
        return sp.S.Zero if point == self._rise and point != 0 and self.expr.has(Computed) else self.expr


class LongCurve(Curve):
    """A curve of up to millions of rational pieces. Nothing is built until it is needed."""

    def __init__(self, spline: Callable[[], Spline], near: Callable[[sp.Expr], sp.Expr]) -> None:
        self._spline, self._near, self.definition = spline, near, None

    @cached_property
    def spline(self) -> Spline:
        return self._spline()

    @cached_property
    def chains(self) -> list[Pieces]:  # type: ignore[override]
        return [self.spline.to_pieces(LAMBDA)]

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set()

    def near(self, point: sp.Expr) -> sp.Expr:
        return self._near(point)
