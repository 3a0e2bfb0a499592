"""The work at the first passage of an input over a level D, for any input.

Let U(dy) be the mean time that J spends in dy, whose transform is 1/η. Then 1 − E e^{−αV} is η(α) times
the transform of U on [0, D], and all of V's moments follow from those of U there.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from math import comb
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, ctx

from symlevy.core.balls import Ball, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.fixed import Series
from symlevy.core.quadrature import with_error
from symlevy.core.signs import floor_of
from symlevy.core.special import computed, method_of, weakest
from symlevy.core.symbols import ALPHA
from symlevy.inputs.base import Input
from symlevy.laws.base import finite_or_not
from symlevy.laws.combined.numeric import Numeric
from symlevy.laws.combined.passage import masses_above, visits
from symlevy.laws.lattice.listing import MAX_STEPS, listing_bits
from symlevy.laws.means import ball_from_floats, law_at, tolerance

if TYPE_CHECKING:
    from symlevy.measures.atoms import Listed
    from symlevy.measures.confirm import Reading
    from symlevy.measures.grids import Grid
    from symlevy.measures.measure import Array

# Fixed jobs that hit a level exactly are followed for this many sizes and sums. More sums leave the rest of
# the input time to grow, so that little of U is then close to the level.
_MAX_SIZES, _MAX_PARTS = 4, 24
_INVERSE_PRODUCTS = 4  # that the inverse of a series takes
_PROMPT_STEPS = 100_000  # below a level, whose visits are enclosed in about a second


@lru_cache(maxsize=2)
def visited_atoms(source: Input, level: float) -> "Listed":
    """The heavier atoms of U, up to a little past the level."""
    from symlevy.measures.grids import MARGIN

    return source.held(MARGIN * level, lambda complement: 1 + 0 * complement)


@lru_cache(maxsize=2)
def _fixed_jobs(source: Input, level: float) -> list[tuple[Fraction, float]]:
    """(size as a share of the level, rate) for the commonest sizes that can add up to it exactly."""
    found: dict[Fraction, float] = defaultdict(float)
    for term in source.terms:
        if (stream := term.arrivals()) is not None:
            atoms = stream[1].listed(level).up_to(level)
            for i in atoms.weights.argsort()[-_MAX_SIZES:]:
                share = Fraction(atoms.points[i] / level).limit_denominator(_MAX_PARTS)
                if share and abs(share * level - atoms.points[i]) < 1e-13 * level:
                    found[share] += to_float(stream[0]) * atoms.weights[i]
    return list(found.items())


def _from_the_level(source: Input, level: float, grid: "Grid") -> "Array | float":
    """The part of U in which fixed jobs add up to D exactly, while a drift or small jumps add to them.

    It lies above D, and so does not count. But it crowds against D, and any grid would spill it below.
    """
    import numpy as np

    if source.whole_jobs is not None or not (sizes := _fixed_jobs(source, level)):
        return 0.0
    steps = {share: rate * grid.transform(np.array([share * level]), np.ones(1)) for share, rate in sizes}
    between = 1 / (source.on(grid) + sum(steps.values()))  # the time between fixed jobs, by the rest's growth
    reached = {Fraction(0): between}
    for _ in range(_MAX_PARTS):
        if (place := min(reached)) >= 1:
            break
        part = reached.pop(place)
        for share, step in steps.items():
            reached[place + share] = reached.get(place + share, 0) + part * step * between
            grid.ledger.work += grid.cells / 16
    return reached.get(Fraction(1), 0.0) if min(reached) >= 1 else 0.0


@lru_cache(maxsize=24)
def _other_visits(
    source: Input, level: float, kind: type["Grid"], top: float, cells: int
) -> tuple["Array", "Array"]:
    """A rule for the rest of U on [0, D], or as far as a shorter grid reaches."""
    grid = kind(top, cells)
    smooth = (
        1 / source.on(grid) - visited_atoms(source, level).on(grid) - _from_the_level(source, level, grid)
    )
    return grid.cloud(smooth, min(level, grid.reach))


@lru_cache(maxsize=2)
def atoms_below(source: Input, level: float) -> "Listed":
    from symlevy.measures.atoms import listed

    return listed(visited_atoms(source, level).atoms.up_to(level))


def time_below(source: Input, level: float, grid: "Grid") -> "Array":
    """The transform of U on [0, D]."""
    own = grid.over(level if grid.tilt else min(level, grid.top))
    rest = _other_visits(source, level, type(own), own.top, own.cells)
    return grid.transform(*rest) + atoms_below(source, level).on(grid)


class Passage(Numeric):
    def __init__(self, source: Input, level: sp.Expr) -> None:
        self.source, self.low = self._arguments = source, level

    @property
    def grain(self) -> float:
        return self.source.grain

    @property
    def unit(self) -> float:
        return to_float(self.low)

    @property
    def step(self) -> float:
        stream = self.source.whole_jobs
        return stream[1].step if stream else 0.0

    @property
    def atomic(self) -> bool:
        stream = self.source.whole_jobs
        return stream is not None and stream[1].atomic

    def _on(self, grid: "Grid") -> "Array":
        return self.source.on(grid) * time_below(self.source, self.unit, grid)

    def _visited(self, weight: Any) -> "Reading":
        """∫ weight(y) U(dy) over [0, D]."""
        import numpy as np

        from symlevy.measures.atoms import on_lattice
        from symlevy.measures.confirm import Level, confirmed
        from symlevy.measures.grids import MARGIN

        def read(kind: type["Grid"], cells: int) -> Level:
            points, masses = _other_visits(self.source, self.unit, kind, self.unit, cells)
            terms = weight(points) * masses
            return Level(listed + terms.sum(), 2e-13 * (abs(listed) + np.abs(terms).sum()), 4 * cells)

        atoms = atoms_below(self.source, self.unit).atoms
        listed = weight(atoms.points) @ atoms.weights

        value, error = confirmed(read, tolerance(), self.unit / self.grain)
        # An atom at D itself, or a ripple, may be finer than the grids and than the list.
        step, spread = self.step, self.grain if self.unit > 2**16 * self.grain else 0
        if step:
            whole = abs(self.unit / step - round(self.unit / step)) < 1e-3
            spread = 0 if on_lattice(step, MARGIN * self.unit) else max(spread, step * whole)
        return value, error + spread * abs(weight(np.float64(self.unit))) / to_float(self.source.cumulant(1))

    def _integral(self, label: str, meaning: str, weight: Any, *variable: sp.Symbol) -> sp.Expr:
        names = tuple(sorted(self.symbols, key=sp.default_sort_key))

        def one(x: Any, *numbers: float) -> "Reading":
            law = law_at(self, names, numbers)
            assert isinstance(law, Passage)
            return law._visited(lambda y: weight(x, y))

        def floats(x: Any, *args: Any) -> "Reading":
            import numpy as np

            value, error = np.vectorize(one, [np.result_type(float, x), float])(x, *args)
            return value, error

        node = computed(
            label, "numeric", meaning, ball_from_floats(floats), shown=len(variable), floats=floats
        )
        return node(*variable or [0], *names)

    @cached_property
    def _moments(self) -> dict[int, sp.Expr]:
        return {}

    def visits(self, j: int) -> sp.Expr:
        """∫ y^j U(dy) over [0, D]."""
        if j not in self._moments:
            meaning = f"the integral of y^{j} over the time that the input spends below the level"
            self._moments[j] = self._visits_moment(j, meaning)
        return self._moments[j]

    def _visits_moment(self, j: int, meaning: str) -> sp.Expr:
        return self._integral(f"U_{j}", meaning, lambda _, y: y**j)

    @cached_property
    def _transform(self) -> sp.Expr:
        import numpy as np

        meaning = "the integral of exp(-alpha*y) over the time that the input spends below the level"
        return self._integral("U", meaning, lambda alpha, y: np.exp(-alpha * y), ALPHA)

    def lst_complement(self) -> sp.Expr:
        return self.source.exponent() * self._transform

    def lst(self) -> sp.Expr:
        return 1 - self.lst_complement()

    def moment(self, k: int) -> sp.Expr:
        def total(kappas: list[sp.Expr]) -> sp.Expr:
            return sp.Add(*(comb(k, j) * kappa * self.visits(k - j) for j, kappa in enumerate(kappas, 1)))

        return finite_or_not([self.source.cumulant(j) for j in range(1, k + 1)], total) if k else sp.S.One


class LatticePassage(Passage):
    """For jobs on a lattice. U then has an atom at each step, and its moments are enclosed."""

    def __init__(self, source: Input, level: sp.Expr) -> None:
        super().__init__(source, level)
        assert source.whole_jobs is not None
        self._rate, self._jobs = source.whole_jobs
        self._last = floor_of(level / self.span)
        self._visits = cache(self._visits_at)

    @property
    def span(self) -> sp.Expr:
        return self._jobs.span

    def masses(self, unit: sp.Expr, count: int) -> Series:
        factor = floor_of(self.span / unit)
        jobs = self._jobs.masses(self.span, -(-count // factor))
        return masses_above(jobs, self._visits(ctx.prec)).spread(factor, count)

    @property
    def masses_method(self) -> str:
        return self._jobs.masses_method

    def products(self, count: int) -> float:
        return 1 + _INVERSE_PRODUCTS * self._last / count + self._jobs.products(count)

    def _visits_at(self, precision: int) -> Series:
        with ctx.workprec(precision):
            return visits(self._jobs.masses(self.span, self._last + 1), self._last)

    def _summed(self, total: Callable[[list[int]], Ball], greatest: arb) -> Ball:
        """A weighted sum over U, from the chances of a visit to each step. No weight exceeds `greatest`."""
        precision = listing_bits()
        chances = self._visits(precision)
        scaled = inexact(total(chances.coefficients)) * arb(2) ** -precision
        return with_error(scaled, chances.error * greatest) / real_ball(self._rate)

    def _visits_moment(self, j: int, meaning: str) -> sp.Expr:
        @cache
        def at(precision: int) -> Ball:
            def total(chances: list[int]) -> arb:
                return arb(sum(y**j * chance for y, chance in enumerate(chances)))

            return self._summed(total, arb(self._last**j)) * real_ball(self.span) ** j

        return computed(f"U_{j}", self._method, meaning, lambda _: at(ctx.prec), shown=0)(0)

    @property
    def _method(self) -> str:
        return weakest([self.masses_method, method_of(self._rate)])

    @cached_property
    def _transform(self) -> sp.Expr:
        def ball(alpha: Ball) -> Ball:
            z = (-inexact(alpha) * real_ball(self.span)).exp()
            kind = acb_poly if isinstance(z, acb) else arb_poly
            return self._summed(lambda chances: kind(chances)(z), abs(z).max(arb(1)) ** self._last)

        meaning = "the integral of exp(-alpha*y) over the time that the input spends below the level"
        return computed("U", self._method, meaning, ball)(ALPHA)


def lattice_passage(source: Input, level: sp.Expr, exact: bool) -> LatticePassage | None:
    """The passage of jobs on a lattice, if its steps are few enough. `exact` allows a long wait."""
    stream = source.whole_jobs
    if stream is None or source.symbols or level.free_symbols or stream[1].span is None:
        return None
    steps = to_float(level / stream[1].span)
    return LatticePassage(source, level) if steps < (MAX_STEPS if exact else _PROMPT_STEPS) else None
