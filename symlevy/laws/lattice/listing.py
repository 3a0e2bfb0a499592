"""The masses of a law on a lattice, listed as far as they are asked for, and its partial moments."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate

from flint import arb, ctx

from symlevy.core.balls import real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.quadrature import with_error
from symlevy.core.special import has_infinity
from symlevy.errors import PrecisionError
from symlevy.laws.base import Law

MAX_STEPS = 2**22  # that are ever listed; these take minutes, and a few gigabytes
_GUARD_BITS = 32  # for the rounding of all the products in a compound law
_LEAST_BITS = 128  # enough for 15 digits, so that the first rough sign pays for the final answer too
_LEAST_STEPS = 32


def listing_bits() -> int:
    """The places at which masses are listed for the working precision. Nearby precisions share them."""
    return max(-(-(int(ctx.prec) + _GUARD_BITS) // 32) * 32, _LEAST_BITS)


@dataclass
class _Sheet:
    """The first `length` masses in units of 2^−bits, and a bound on the sum of their errors."""

    masses: list[int]
    length: int
    bits: int
    error: arb
    sums: dict[int, list[int]] = field(default_factory=dict)

    def below(self, k: int, index: int) -> arb:
        """The sum of j^k·p_j for j up to the index."""
        if k not in self.sums:
            self.sums[k] = [0, *accumulate(j**k * mass for j, mass in enumerate(self.masses))]
        total = arb((self.sums[k][min(index + 1, len(self.masses))], -self.bits))
        return with_error(total, self.error * index**k)

    @property
    def is_whole(self) -> bool:
        """Whether the mass beyond the sheet cannot be told from 0."""
        return not 1 - self.below(0, self.length - 1) > 2 * self.error


class Listing:
    """A value of the law is an index times `step`. One sheet of masses is kept, and grows as it must."""

    def __init__(self, law: Law) -> None:
        assert law.span is not None
        self.law, self.step = law, law.span
        self._sheet = _Sheet([], 0, 0, arb(0))

    @property
    def usual(self) -> int:
        """The number of steps within which most of the work lies."""
        first, second = self.law.moment(1), self.law.moment(2)
        size = 8 * first if has_infinity(second) else 2 * second / first
        return int(min(to_float(size / self.step), 1e18)) + 1

    def _list(self, length: int, bits: int) -> None:
        if length > MAX_STEPS:
            raise PrecisionError(
                f"Over {MAX_STEPS:,} steps of the jobs' lattice matter here. Round the sizes to a "
                "coarser step, or ask at a smaller argument."
            )
        with ctx.workprec(bits):
            series = self.law.masses(self.step, length)
        self._sheet = _Sheet(series.coefficients, length, bits, series.error)

    def _up_to(self, index: int) -> _Sheet:
        """A sheet that reaches the index, or that holds all the mass that the working precision can see."""
        bits = _LEAST_BITS if self.law.masses_method == "numeric" else listing_bits()
        if self._sheet.bits < bits:
            self._list(max(min(index + 1, self.usual), self._sheet.length // 2, _LEAST_STEPS), bits)
        while self._sheet.length <= index and not self._sheet.is_whole:
            # Growing by a factor keeps the total work in proportion, and stops soon after the mass does.
            length = self._sheet.length
            self._list(max(min(index + 1, max(4 * length, self.usual)), 3 * length // 2), self._sheet.bits)
        return self._sheet

    def below(self, k: int, index: int) -> arb:
        """E[V^k; V ≤ index·step]."""
        if index < 0:
            return arb(0)
        sheet, scale = self._up_to(index), real_ball(self.step) ** k
        last = min(index, sheet.length - 1)
        listed = sheet.below(k, last) * scale
        if last == index:
            return listed
        whole = self.law.moment(k)
        if has_infinity(whole):
            return with_error(listed, (1 - sheet.below(0, last)) * index**k * scale)
        return listed.union(real_ball(whole))

    def reach(self, index: int) -> int:
        """The index, or a smaller one beyond which no mass can be seen at the working precision."""
        return min(index, self._up_to(index).length - 1)

    def atoms(self, index: int) -> Iterator[tuple[int, arb]]:
        """(index, probability) for each mass up to the index. `error` covers their errors and the rest."""
        sheet = self._up_to(index)
        return ((j, arb((mass, -sheet.bits))) for j, mass in enumerate(sheet.masses[: index + 1]) if mass > 0)

    def error(self, index: int) -> arb:
        """A bound on the sum of the errors of `atoms`, with the masses that it leaves out."""
        return 5 * self._up_to(index).error


@lru_cache(maxsize=8)
def listing_of(law: Law) -> Listing:
    """The solver, the check of its answer and the workload all read one listing."""
    return Listing(law)
