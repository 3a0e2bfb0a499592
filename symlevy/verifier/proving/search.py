"""Look for a point at which a relation fails. Only exact or ball arithmetic confirms one."""

import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise, product

import sympy as sp
from flint import arb, ctx, fmpq

from symlevy.core.balls import SIGNS, Point, accuracy, evaluation_at, inexact, to_rational
from symlevy.core.enclosures import enclose
from symlevy.core.factoring import factors
from symlevy.core.normal import is_zero
from symlevy.core.signs import surely
from symlevy.core.special import method_of, put
from symlevy.errors import SymlevyError
from symlevy.verifier.proving.cells import Cell
from symlevy.verifier.proving.signs import polynomial_in, rational_polynomial

Found = tuple[sp.Rel, Point]
SIMPLE = [sp.Rational(x) for x in ("1", "2", "1/2", "3", "1/3", "1/4", "4", "3/2", "5", "1/10", "10")]
_GENERIC = [sp.Rational(x) for x in ("7/5", "3/7", "11/4", "2/9", "13/2", "5/6", "17/11")]
_NOTABLE = [sp.E, 1 / sp.E, sp.pi, sp.pi / 2]
_EXTREME = [sp.S(10) ** (side * n) for n in (2, 3, 4, 6, 9, 15, 30, 100, 400, 3000) for side in (1, -1)]
_MAX_TERMS = 300
_FAILURES = (SymlevyError, ArithmeticError, TypeError, ValueError)


class Search:
    """Tries points, and remembers what they showed."""

    def __init__(self, relations: list[sp.Rel], conditions: list[sp.Basic]) -> None:
        self.relations, self.conditions = relations, conditions
        whole = sp.Tuple(*relations, *conditions)
        self.symbols = sorted(whole.free_symbols, key=lambda each: each.name)
        self._numbers = sorted({abs(n) for n in whole.atoms(sp.Rational) if n}, key=lambda n: -n.p * n.q)[:6]
        self.estimated = method_of(whole) == "numeric"
        self._iterated = method_of(whole) != "exact"  # such values take too long at the far extremes
        longest = max((int(n.p * n.q).bit_length() for n in self._numbers), default=0)
        self._precisions = (128,) if self.estimated else (128, 1024 + 2 * min(longest, 30_000))
        self.agreed = 0  # points at which the conditions hold, and no side is seen to differ
        self.weak = 0  # points at which the sides were too poorly known to count
        self.allowed = False  # whether any point has met the conditions
        self.doubt: Point | None = None  # where estimates, which prove nothing, disagree
        # (x, a root, the other values, the gap that it is a root of): balls cannot show that to be 0.
        self.zeros: list[tuple[sp.Symbol, sp.Expr, Point, sp.Expr]] = []
        self._ends = {x for total in whole.atoms(sp.Sum) for x in total.limits[0][2].free_symbols}
        self._seen: set[tuple[sp.Expr, ...]] = set()

    def _at_root(self, relation: sp.Basic, point: Point) -> sp.Basic:
        """With each comparison that is known to be at a root decided."""
        gaps = {
            side * gap
            for x, root, others, gap in self.zeros
            if point == {**others, x: root}
            for side in (1, -1)
        }
        tests = [test for test in relation.atoms(sp.Rel) if test.lhs - test.rhs in gaps] if gaps else []
        return put(relation, {test: sp.S(0 in SIGNS[test.rel_op]) for test in tests})

    def truth(self, relation: sp.Basic, point: Point) -> bool | None:
        relation = self._at_root(relation, point)
        for bits in self._precisions:
            with ctx.workprec(bits):
                truth = evaluation_at(point).truth(relation)
            if truth is not None:
                return truth
        if (
            relation.is_Relational
            and not self.estimated
            and all(_size(value)[0] < 10**40 for value in point.values() if value.is_Rational)
            and not any(_is_high(power, point) for power in relation.atoms(sp.Pow))
            and is_zero(put(relation.lhs - relation.rhs, dict(point)))
        ):
            return 0 in SIGNS[relation.rel_op]
        return None

    def _compare(self, relation: sp.Rel, point: Point) -> bool | None:
        """False if the relation fails, True if it holds or the sides agree closely, and else None."""
        relation = self._at_root(relation, point)
        if not relation.is_Relational:
            return bool(relation)
        for bits in self._precisions:
            with ctx.workprec(bits):
                values = evaluation_at(point)
                sides = [values(side) for side in relation.args]
                if not all(isinstance(side, fmpq | arb) for side in sides):
                    return None
                if not all(inexact(side).is_finite() or side > 0 or side < 0 for side in sides):
                    continue
                if all(inexact(side) == arb.pos_inf() for side in sides):
                    return 0 in SIGNS[relation.rel_op]
                truth = values.truth(relation)
                if truth is not None:
                    return truth
                if bits == self._precisions[-1]:
                    if 0 not in SIGNS[relation.rel_op]:
                        return self.truth(relation, point)
                    needed = 28 if self.estimated else 200
                    close = all(
                        accuracy(side) > needed or abs(inexact(side)) < arb(2) ** -needed for side in sides
                    )
                    self.weak += not close
                    return True if close else None
        return None

    def fails(self, point: Point) -> sp.Rel | None:
        key = tuple(point[x] for x in self.symbols)
        if key in self._seen:
            return None
        self._seen.add(key)
        with suppress(*_FAILURES):
            if not all(_admits(x, value) for x, value in zip(self.symbols, key, strict=True)):
                return None
            if any(point[x] > _MAX_TERMS for x in self._ends & point.keys()):
                return None
            if not all(self.truth(condition, point) for condition in self.conditions):
                return None
            self.allowed = True
            results = [self._compare(relation, point) for relation in self.relations]
            if False in results and not self.estimated:
                return self.relations[results.index(False)]
            if False in results and self.doubt is None:
                self.doubt = point
            self.agreed += all(results)
        return None

    def _pieces(self, point: Point) -> list[bool | None]:
        """Which cases apply. A simpler counterexample stays in them, so that its difference is theirs."""
        cases = sp.ordered(sp.Tuple(*self.relations).atoms(sp.Piecewise))
        conditions = [c for each in cases for _, c in each.args if c.free_symbols <= point.keys()]
        with suppress(*_FAILURES), ctx.workprec(128):
            return list(map(evaluation_at(point).truth, conditions))
        return []

    def first(self, points: Iterable[Point]) -> tuple[sp.Rel, Point] | None:
        """A counterexample among the points, made as simple as it can be."""
        for point in points:
            if (relation := self.fails(point)) is not None:
                for x in self.symbols:
                    simpler = [
                        value for value in (*SIMPLE, *_rounded(point[x])) if _size(value) < _size(point[x])
                    ]
                    trials = ({**point, x: value} for value in sorted(simpler, key=_size))
                    alike = (trial for trial in trials if self._pieces(trial) == self._pieces(point))
                    point = next((trial for trial in alike if self.fails(trial) is relation), point)
                sides = (self._at_root(side, point) for side in relation.args)
                return relation.func(*sides, evaluate=False) if self.zeros else relation, point
        return None

    def _values(self, symbols: list[sp.Symbol], thorough: bool, extra: list[sp.Expr]) -> Iterator[Point]:
        rng = random.Random(0)
        yield from (
            dict(zip(symbols, row, strict=True))
            for row in islice(product(SIMPLE[:3], repeat=len(symbols)), 3)
        )
        for x in symbols[:1]:
            yield from ({**dict.fromkeys(symbols, sp.S.One), x: value} for value in extra)
        for _ in range(4 if not thorough else 40):
            yield {
                x: rng.choice(SIMPLE[:4] if x.is_integer else _GENERIC if rng.random() < 0.7 else SIMPLE)
                for x in symbols
            }
        far = [
            *_EXTREME[:4],
            *_NOTABLE,
            *_EXTREME[4:],
            *(n**side * f for n in self._numbers for side in (1, -1) for f in (1, 2, n, sp.S.Half)),
        ]
        far += [sp.S(3) ** (side * int(n)) for n in self._numbers if 20 < n < 10**5 for side in (1, -1)]
        far = [value for value in far if not self._iterated or _size(value)[0] <= 10**15]
        for value in far[: 4 if self.estimated else None] if thorough else ():
            yield dict.fromkeys(symbols, value)
            yield from ({**{y: rng.choice(SIMPLE) for y in symbols}, x: value} for x in symbols)
        for _ in range(150 if thorough and not self.estimated else 0):
            yield {
                x: sp.Rational(rng.randint(1, 99), 10 ** (0 if x.is_integer else rng.randint(0, 3)))
                for x in symbols
            }

    def plain_points(self) -> Iterator[Point]:
        """For when cells lead to no allowed point, as where they lose the wholeness of a symbol."""
        return self._values(self.symbols, False, SIMPLE)

    def points(self, cell: Cell, thorough: bool, gap: sp.Expr | None = None) -> Iterator[Point]:
        """Points of a cell. If the gap there is a polynomial, they include one for each of its signs."""
        images = [cell(x) for x in self.symbols]
        inner = list(sp.ordered(sp.Tuple(*images).free_symbols))
        marks = []
        with suppress(*_FAILURES, sp.PolynomialError):
            marks = [] if gap is None else _marks(gap.xreplace(dict.fromkeys(inner[1:], sp.S.One)))
        for values in self._values(inner, thorough, marks):
            with suppress(*_FAILURES):
                point = {x: image.xreplace(values) for x, image in zip(self.symbols, images, strict=True)}
                if not all(value.is_Rational for value in point.values()):
                    yield {
                        x: value if value.is_Rational else _rounded(value)[-1] for x, value in point.items()
                    }
                if all(method_of(value) == "exact" for value in point.values()):
                    yield point


def _is_high(power: sp.Pow, point: Point) -> bool:
    """Whether SymPy would work out a power with very many digits."""
    exponent = power.exp.xreplace(point) if power.exp.is_polynomial() else sp.S.One
    return bool(exponent.is_Rational and abs(exponent.p * exponent.q) > 3000)


def _admits(x: sp.Symbol, value: sp.Expr) -> bool:
    signed = (
        surely(value, ">")
        if x.is_positive and not value.is_Rational
        else value.is_positive
        if x.is_positive
        else value.is_nonnegative
        if x.is_nonnegative
        else value.is_real
    )
    return bool(signed and (value.is_Integer or not x.is_integer))


def _size(value: sp.Expr) -> tuple[int, int]:
    return (abs(value.p) * value.q, value.q) if value.is_Rational else (10**10000, 0)


def _rounded(value: sp.Expr) -> list[sp.Expr]:
    """Rational numbers ever closer to the value."""
    exact = value if value.is_Rational else to_rational(enclose(value, bits=80))
    return [sp.ceiling(exact), *(exact.limit_denominator(10**n) for n in (1, 2, 3, 6, 12, 24))]


def _marks(gap: sp.Expr) -> list[sp.Expr]:
    """The positive roots of the gap's factors, and a rational point in each stretch between them."""
    polynomials = [p for factor, _ in factors(gap) if (p := rational_polynomial(factor)) is not None]
    lines = [polynomial_in(factor, x, 1) for factor, _ in factors(gap) for x in factor.free_symbols]
    if not polynomials or len(gap.free_symbols) != 1:
        return [-line[1] / line[0] for line in lines if line]
    whole = sp.prod(polynomials).sqf_part()
    boxes = [box for box, _ in whole.intervals()]
    for _ in range(400):  # narrow the boxes until they are apart
        if all(a[1] < b[0] for a, b in pairwise(boxes)) and not any(low <= 0 < high for low, high in boxes):
            break
        boxes = [box if box[0] == box[1] else whole.refine_root(*box, steps=4) for box in boxes]
    boxes = [(0, 0), *(box for box in boxes if box[1] > 0)]
    between = [sp.S(a[1] + b[0]) / 2 for a, b in pairwise(boxes)] + [sp.S(boxes[-1][1]) * 2 + 1]
    return (
        between
        + [-line[1] / line[0] for line in lines if line]
        + [root for p in polynomials for root in p.real_roots() if root > 0]
    )
