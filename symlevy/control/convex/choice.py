"""The best rate for one value of y, in the variable u = 1/(R − ρ).

Q(u) = u·c(ρ + 1/u) + hm·u² is convex, with Q″ ≥ 2hm, and φ(y) is the least of Q(u) − y·u. So a point
at which the slope misses y by e is within e/(2hm) of the best u, and within e²/(4hm) of φ. That makes any
guess an enclosure.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from flint import arb, ctx

from symlevy.control.convex.shape import Piece, convex_pieces
from symlevy.control.problem import Problem
from symlevy.core.balls import Evaluation, compiled, inexact
from symlevy.core.enclosures import to_float
from symlevy.core.special import has_infinity
from symlevy.core.symbols import RATE, variable
from symlevy.core.tidy import neat
from symlevy.errors import InputError

if TYPE_CHECKING:
    from symlevy.measures.measure import Array

U = variable("u")
_GUESSED_BITS = 128  # up to this precision a float will do as a guess, since it leaves about 100 right bits
_OCTAVES = 200  # of u on each side of 1/ρ, that are tabulated


class Branch(NamedTuple):
    """Q on a range of u. An end is open if it is 0 or ∞, or if the running cost is infinitely steep there."""

    low: sp.Expr
    high: sp.Expr
    Q: sp.Expr
    closed: bool  # whether `low` can be the best u
    reached: bool  # whether `high` can


def _is_steep(cost: sp.Expr, rate: sp.Expr) -> bool:
    slope = cost.diff(RATE).xreplace({RATE: rate})
    return bool(slope.has(sp.zoo, sp.nan) or has_infinity(slope))


def _branch(piece: Piece, rho: sp.Expr, hm: sp.Expr) -> Branch:
    low, high, cost = piece
    running = U * cost.xreplace({RATE: rho + 1 / U})
    if high is sp.oo:
        first = sp.S.Zero
        closed = bool(running.is_rational_function(U) and sp.cancel(running).xreplace({U: first}).is_finite)
        running = sp.cancel(running) if closed else running
    else:
        first, closed = neat(1 / (high - rho)), not _is_steep(cost, high)
    last = sp.oo if low == rho else neat(1 / (low - rho))
    return Branch(first, last, running + hm * U**2, closed, last is not sp.oo and not _is_steep(cost, low))


class _Balls(NamedTuple):
    low: arb
    high: arb
    first: arb  # the slope of Q at each end
    last: arb
    Q: Callable[[arb], arb]
    Y: Callable[[arb], arb]
    bend: Callable[[arb], arb]


def _positive(x: arb) -> arb:
    return x.upper() if x.upper() > 0 else arb(0)


class Choice:
    def __init__(self, problem: Problem) -> None:
        t = problem.theory
        self.rho, self.hm = t.rho, t.h * t.m
        self.branches = [_branch(piece, self.rho, self.hm) for piece in reversed(convex_pieces(problem))]
        self._at = cache(self._in_balls)
        if not self.branches[0].closed and self.branches[0].low == 0 and not self._outgrows_the_rate():
            raise InputError(
                "running_cost grows only like R, so the best rate may be infinite. Give a finite max_rate."
            )

    def _outgrows_the_rate(self) -> bool:
        """Whether the slope of Q falls without bound as u falls to 0, as far as its table shows."""
        slopes = self._tables[0][1]
        typical = abs(slopes[min(8 * _OCTAVES, slopes.size - 1)])
        return bool(slopes[0] < max(-1e20 * (1 + typical), -1e200))

    @cached_property
    def _floats(self) -> list[list[Callable[["Array"], "Array"]]]:
        """Q and its two derivatives, for each branch."""
        from symlevy.evaluate.program import Program, Task

        def function(expr: sp.Expr) -> Callable[["Array"], "Array"]:
            program = Program(Task(expr, U), thorough=False).compile()
            return lambda u: program(u, [])[0]

        return [[function(branch.Q.diff(U, n)) for n in range(3)] for branch in self.branches]

    @cached_property
    def _tables(self) -> list[tuple["Array", "Array"]]:
        """Values of u that rise by a tenth, and the slope of Q at each."""
        import numpy as np

        grid, found = 2.0 ** np.linspace(-_OCTAVES, _OCTAVES, 16 * _OCTAVES + 1) / to_float(self.rho), []
        for branch, (_, Y, _) in zip(self.branches, self._floats, strict=True):
            low, high = to_float(branch.low), min(to_float(branch.high), grid[-1])
            # Towards a pole the values go by the distance from it.
            near = (min(high, 2 * low) - low) * 2.0 ** -np.arange(1, 44, 1 / 8)
            poles = [
                *(low + near if low and not branch.closed else []),
                *(
                    high - near * high / low
                    if low and not branch.reached and branch.high is not sp.oo
                    else []
                ),
            ]
            inside = np.unique([*grid, *poles])
            inside = inside[(low < inside) & (inside < high)]
            u = np.array([*[low] * branch.closed, *inside, *[high] * branch.reached])
            with np.errstate(all="ignore"):
                slopes = np.nan_to_num(Y(u), nan=-1e300, posinf=1e300, neginf=-1e300)
            found.append((u, np.minimum.accumulate(slopes[::-1])[::-1]))
        return found

    def in_floats(self, y: "Array") -> tuple["Array", "Array"]:
        """The best u for each y, and Q there."""
        import numpy as np

        best, height = np.zeros((2, *y.shape))
        with np.errstate(all="ignore"):
            for i, ((table, slopes), (Q, Y, bend)) in enumerate(zip(self._tables, self._floats, strict=True)):
                own = y > slopes[0] if i else np.ones(y.shape, bool)
                wanted = y[own]
                place = np.searchsorted(slopes, wanted).clip(1, table.size - 1)
                u = np.interp(wanted, slopes, table)
                for _ in range(8):
                    step = np.nan_to_num((Y(u) - wanted) / bend(u))
                    u, before = np.clip(u - step, table[place - 1], table[place]), u
                    if not np.any(np.abs(u - before) > 1e-9 * u):
                        break
                best[own], height[own] = u, Q(u)
        return best, height

    def slopes(self, u: "Array") -> "Array":
        """Of Q, which is the y at which each u is the best."""
        import numpy as np

        branch = np.searchsorted([table[-1] for table, _ in self._tables[:-1]], u)
        with np.errstate(all="ignore"):
            return np.asarray(np.array([Y(u) for _, Y, _ in self._floats])[branch, np.arange(u.size)])

    def constants(self) -> tuple["Array", "Array"]:
        """Values of u all over its range, and Q at each."""
        import numpy as np

        with np.errstate(all="ignore"):
            heights = [Q(table) for (table, _), (Q, _, _) in zip(self._tables, self._floats, strict=True)]
        return np.concatenate([table for table, _ in self._tables]), np.concatenate(heights)

    def _in_balls(self, precision: int) -> tuple[arb, list[_Balls]]:
        constant, found = Evaluation({}), []
        for branch in self.branches:
            Q, Y, bend = (compiled(branch.Q.diff(U, n), U) for n in range(3))
            low, high = inexact(constant(branch.low)), inexact(constant(branch.high))
            ends = Y(low) if branch.closed else arb.neg_inf(), Y(high) if branch.reached else arb.pos_inf()
            found.append(_Balls(low, high, *ends, Q, Y, bend))
        return 2 * inexact(constant(self.hm)), found

    @cached_property
    def _lists(self) -> list[tuple[list[float], list[float]]]:
        return [(table.tolist(), slopes.tolist()) for table, slopes in self._tables]

    def _newton_step(self, own: _Balls, u: arb, y: arb) -> arb:
        """The next u. It goes at most halfway to an end of the branch, where the cost may have a pole."""
        moved = (u - (own.Y(u) - y) / own.bend(u)).mid()
        return moved.max((u + own.low) / 2).min((u + own.high.min(3 * u)) / 2).mid()

    def _solved(self, index: int, own: _Balls, y: arb) -> arb:
        """The u at which the slope of Q is y."""
        table, slopes = self._lists[index]
        place = min(max(bisect_left(slopes, float(y)), 1), len(table) - 1)
        u, small = arb((table[place - 1] + table[place]) / 2), arb(2) ** -(ctx.prec // 2 + 4)
        for _ in range(200 + ctx.prec.bit_length()):
            u, before = self._newton_step(own, u, y), u
            if not abs(u - before) > small * u:
                break
        return u

    def _inside(self, index: int, own: _Balls, y: arb, guess: float | None, sharp: bool) -> arb:
        if guess is None or ctx.prec > _GUESSED_BITS:
            return self._solved(index, own, y)
        return self._newton_step(own, arb(guess), y) if sharp else arb(guess)

    def __call__(self, y: arb, guess: float | None = None, sharp: bool = True) -> tuple[arb, arb]:
        """Balls about the best u and about φ(y), from a `guess` at u in floats if there is one.

        φ has twice the right digits of u, so a caller who wants only φ need not have u `sharp`.
        """
        (stiffness, branches), centre = self._at(ctx.prec), y.mid()
        index = next((i for i, each in enumerate(branches) if centre < each.last), len(branches) - 1)
        own = branches[index]
        u = self._inside(index, own, centre, guess, sharp) if own.first < centre < own.last else None
        if u is not None and own.low < u < own.high:
            miss = abs(own.Y(u) - y).upper()
        elif own.last.is_finite() and (not centre < own.last or (u is not None and not u < own.high)):
            beyond = _positive(y - branches[index + 1].first) if index + 1 < len(branches) else 0
            u, miss = own.high, _positive(own.last - y).max(beyond)
        else:
            before = _positive(branches[index - 1].last - y) if index else 0
            u, miss = own.low, _positive(y - own.first).max(before)
        if miss == 0:
            return u, own.Q(u) - y * u
        slack = miss * miss / (4 * stiffness)
        return u + arb(0, (miss / stiffness).upper()), own.Q(u) - y * u - slack + arb(0, slack.upper())

    def at_limit(self, y: arb) -> bool:
        """Whether the fastest rate is sure to be the best."""
        return bool(y <= self._at(ctx.prec)[1][0].first)
