"""Power series in fixed point, with a rigorous bound on the error.

They hold the generating functions of laws on a lattice. FLINT multiplies integer polynomials quickly, and the
errors of sub-probabilities only add up, so one bound serves for all the coefficients of a series. The number
of binary places is the working precision, which must not change while a series is in use.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isqrt

from flint import arb, ctx, fmpz, fmpz_poly

from symlevy.errors import PrecisionError


def _one() -> fmpz:
    return fmpz(1) << ctx.prec


def _last_place() -> arb:
    return arb((1, -ctx.prec))


def _scaled(value: arb) -> fmpz:
    """The midpoint in units of the last place, rounded down."""
    mantissa, exponent = value.mid().man_exp()
    shift = int(exponent) + ctx.prec
    return mantissa << shift if shift >= 0 else mantissa >> min(-shift, mantissa.bit_length())


@dataclass(frozen=True)
class Series:
    """The first `length` coefficients of a series, in units of the last place.

    `size` bounds the sum of the true coefficients' absolute values, and `error` the sum of their errors.
    """

    scaled: fmpz_poly
    length: int
    size: arb
    error: arb

    @staticmethod
    def of(terms: Iterable[tuple[int, arb]], length: int, error: arb | int = 0) -> "Series":
        """From (power, coefficient) pairs. `error` bounds what they leave out."""
        scaled, size, slack = [fmpz(0)] * length, arb(0), arb(error)
        place = _last_place()
        for power, value in terms:
            if power < length:
                scaled[power] += _scaled(value)
                size, slack = size + abs(value), slack + value.rad() + place
        if not slack.is_finite():
            raise PrecisionError("A probability could not be evaluated. Check the law's parameters.")
        return Series(fmpz_poly(scaled), length, (size + error).upper(), slack.upper())

    @staticmethod
    def one(length: int) -> "Series":
        return Series(fmpz_poly([_one()]), length, arb(1), arb(0))

    @staticmethod
    def combination(terms: Iterable[tuple[arb, "Series"]], length: int) -> "Series":
        """The sum of weight × series."""
        total, size, error, place = fmpz_poly(), arb(0), length * _last_place(), _last_place()
        for weight, series in terms:
            total += series.scaled * _scaled(weight)
            size += abs(weight) * series.size
            error += abs(weight) * series.error + (weight.rad() + place) * (series.size + series.error)
        return Series(total // _one(), length, size.upper(), error.upper())

    def __add__(self, other: "Series") -> "Series":
        size, error = (self.size + other.size).upper(), (self.error + other.error).upper()
        return Series(self.scaled + other.scaled, self.length, size, error)

    def __sub__(self, other: "Series") -> "Series":
        return self + Series(-other.scaled, other.length, other.size, other.error)

    def __mul__(self, other: "Series") -> "Series":
        scaled = self.scaled.mul_low(other.scaled, self.length) // _one()
        inherited = self.error * other.size + other.error * (self.size + self.error)
        error = inherited + self.length * _last_place()
        return Series(scaled, self.length, (self.size * other.size).upper(), error.upper())

    def __pow__(self, n: int) -> "Series":
        if n < 2:
            return self if n else Series.one(self.length)
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    def shifted(self, places: int) -> "Series":
        """The series times z^places. A negative number of places drops the first coefficients."""
        if places < 0:
            return Series(self.scaled.right_shift(-places), self.length, self.size, self.error)
        scaled = self.scaled.left_shift(min(places, self.length)).truncate(self.length)
        return Series(scaled, self.length, self.size, self.error)

    def cut(self, length: int) -> "Series":
        """The series with its coefficients from `length` on taken as 0."""
        return Series(self.scaled.truncate(length), length, self.size, self.error)

    def spread(self, factor: int, length: int) -> "Series":
        """The same series in z^factor."""
        return Series(self.scaled.inflate(factor).truncate(length), length, self.size, self.error)

    def as_probabilities(self) -> "Series":
        """The same series, for a caller who knows that it holds probabilities. That tightens its size."""
        return Series(self.scaled, self.length, self.size.min(arb(1)), self.error)

    @cached_property
    def coefficients(self) -> list[int]:
        """In units of the last place, without the zeros at the end."""
        return [int(each) for each in self.scaled.coeffs()]

    def _measured_size(self) -> arb:
        """The sum of the absolute values of the coefficients as they are held."""
        return sum(map(abs, self.coefficients)) * _last_place()

    def inverse(self) -> "Series":
        """1/series, by Newton's iteration. The residual of the result bounds its error."""
        one = _one()
        guess, known = fmpz_poly([one * one // self.scaled[0]]), 1
        while known < self.length:
            done, known = known, min(2 * known, self.length)
            missed = (self.scaled.mul_low(guess, known) // one).right_shift(done)
            guess -= (guess.mul_low(missed, known - done) // one).left_shift(done)
        size = Series(guess, self.length, arb(0), arb(0))._measured_size()
        residual = Series.one(self.length) - self * Series(guess, self.length, size, arb(0))
        miss = residual._measured_size() + residual.error
        # The true inverse is guess/(1 − residual).
        error = size * miss / (1 - miss) if miss < 1 else arb.pos_inf()
        return Series(guess, self.length, (size + error).upper(), error.upper())


class Powers:
    """Polynomials in one series of probabilities, by Paterson and Stockmeyer's method.

    A polynomial of degree k takes about 2√k products, and half of them are shared with the next one.
    """

    def __init__(self, base: Series) -> None:
        self._powers = [Series.one(base.length), base]

    def __getitem__(self, n: int) -> Series:
        while len(self._powers) <= n:
            self._powers.append(self._powers[-1] * self._powers[1])
        return self._powers[n]

    def weighted(self, weights: Sequence[arb]) -> Series:
        """The sum of weights[k] × base^k."""
        length, block = self[0].length, max(isqrt(len(weights)), 1)
        total: Series | None = None
        for start in reversed(range(0, max(len(weights), 1), block)):
            terms = ((weight, self[k]) for k, weight in enumerate(weights[start : start + block]))
            part = Series.combination(terms, length)
            total = part if total is None else total * self[block] + part
        assert total is not None
        return total

    def put_into(self, outer: Series) -> Series:
        """outer(base). The powers below the first that counts are skipped."""
        first = next((k for k, each in enumerate(outer.coefficients) if each), 0)
        inner = self.weighted([each * _last_place() for each in outer.coefficients[first:]])
        total = inner * self[1] ** first if first else inner
        return Series(total.scaled, total.length, outer.size, (total.error + outer.error).upper())

    def lasting(self) -> tuple[int, arb]:
        """A number k of factors that leave next to nothing within the length, and a bound on what they leave.

        Higher powers leave less still, because the base has no mass at 0.
        """
        k, power = 1, self[1]
        while (left := power.scaled(1) * _last_place()) > power.error:
            k, power = 2 * k, power * power
        return k, (abs(left) + power.error).upper()
