"""Support for generated evaluators. It needs only NumPy and SciPy, and is copied into exported modules.

Every function here gives (value, error): the error is a running bound on the absolute rounding error, in
units of 2^-53. Where one form of a formula is ill-conditioned, the bound shows it and the next is tried.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy  # which loads `scipy.special` only if a formula needs it

Pair = tuple[Any, Any]
Form = Callable[..., Pair]
UNIT = 2.0**-53
TOLERANCE = 9e-13 / UNIT
TINY = 1e-300 / UNIT  # floats this close to underflow have no relative accuracy to speak of
BLOCK = 8192  # points at a time, so that temporaries stay in the processor's cache


def pick(args: Sequence[Any], where: Any) -> list[Any]:
    return [arg[where] if np.ndim(arg) else arg for arg in args]


def doubtful(value: Any, error: Any, tolerance: float = TOLERANCE) -> Any:
    size = np.abs(value)
    return ~(error <= tolerance * size + TINY) | ((size == np.inf) & (error != 0))


def filled(pair: Pair, x: Any) -> Pair:
    """Arrays of the shape of x, even for a constant formula."""
    value, error = pair
    if np.shape(value) != x.shape or value is x:
        value = value + np.zeros_like(x)
    return value, error if np.shape(error) == x.shape else error + np.zeros(x.shape)


def best(forms: Sequence[Form], x: Any, args: Sequence[Any]) -> Pair:
    """At each point, the first form that is accurate, or else the most accurate."""
    value, error = filled(forms[0](x, *args), x)
    for form in forms[1:]:
        where = np.flatnonzero(doubtful(value, error))
        if not where.size:
            break
        other, bound = filled(form(x[where], *pick(args, where)), x[where])
        better = ~(bound >= error[where]) & np.isfinite(bound) & np.isfinite(other)
        better |= ~np.isfinite(value[where]) & np.isfinite(other)
        value[where[better]], error[where[better]] = other[better], bound[better]
    return value, error


def piecewise(breaks: Sequence[Any], pieces: Sequence[Sequence[Form]], x: Any, args: Sequence[Any]) -> Pair:
    """0 at 0 and below the first breakpoint. Each piece is evaluated only on its own points."""
    if len(breaks) == 1 and x.min() > np.max(breaks[0]):
        return best(pieces[0], x, args)
    index = np.where(x > 0, sum(x >= point for point in breaks), 0)
    value, error = np.zeros(x.shape), np.zeros(x.shape)
    for number, forms in enumerate(pieces, 1):
        where = np.flatnonzero(index == number)
        if where.size:
            value[where], error[where] = best(forms, x[where], pick(args, where))
    return value, error


def spline(table: Any, x: Any, signed: bool) -> Pair:
    """Rows of `table`: each breakpoint rounded up, its rounding error, and coefficients about it."""
    index = np.searchsorted(table[0], x, side="right") - 1
    offset = (x - table[0][index]) + table[1][index]
    value = size = 0.0
    for row in table[:1:-1]:
        coefficient = row[index]
        value = value * offset + coefficient
        size = size * offset + np.abs(coefficient) if signed else value
    return value, 3 * len(table) * size


def incomplete_gamma(a: Any, x: Any, spread: Any, upper: bool) -> Pair:
    """P(a, x) or Q(a, x), where x has relative error `spread`. SciPy's error grows with its exponent."""
    value = scipy.special.gammaincc(a, x) if upper else scipy.special.gammainc(a, x)
    exponent = np.minimum(np.abs(a * np.log(x + 1e-300)) + x + a * np.log(a + 2), 1e6)
    return value, 48 * value + np.minimum(value, 1 - value) * (
        4 * exponent + 400 + spread * np.minimum(a + x, 1e6)
    )


def incomplete_beta(a: Any, b: Any, x: Any, spread: Any) -> Pair:
    value = scipy.special.betainc(a, b, x)
    slope = np.exp(scipy.special.xlogy(a, x) + scipy.special.xlog1py(b - 1, -x) - scipy.special.betaln(a, b))
    return value, value * (32 + 4 * (a + b) - a * np.log(x + 1e-300)) + np.where(spread, slope * spread, 0)


def hypergeometric(upper: Sequence[Any], lower: Sequence[Any], z: Any) -> Pair:
    """pFq by its series, which holds the digits that exp(z) − 1 − z and its kind lose near 0."""
    if len(upper) == len(lower) == 1 and np.all(upper[0] == 1) and np.all(lower[0] == 2):
        value = np.where(z == 0, 1, np.expm1(z) / z)
        return value, 4 * np.abs(value) + 2 * np.abs(np.exp(z))
    term = value = np.ones_like(z + sum(upper) + sum(lower))
    size = np.abs(term)
    for n in range(200):
        factor = np.float64(1 / (n + 1))
        for a in upper:
            factor = factor * (a + n)
        for b in lower:
            factor = factor / (b + n)
        term = term * z * factor
        value, size = value + term, size + (n + 2) * np.abs(term)
        if n % 4 == 3 and not np.any((np.abs(term) > UNIT / 16 * size) & (size < 1e6)):
            break
    error = np.where(np.abs(term) <= UNIT / 16 * size, 4 * size, np.inf)
    if len(upper) == len(lower) == 1 and not np.iscomplexobj(z):
        far = doubtful(value, 100 * error)
        value = np.where(far, scipy.special.hyp1f1(upper[0], lower[0], z), value)
        # SciPy's error grows with the parameters and the argument, as its logarithms of gamma functions do.
        size = np.abs(upper[0]) + np.abs(lower[0])
        error = np.where(far, (200 + 16 * size * np.log(2 + size + np.abs(z))) * np.abs(value), error)
    return value, error


def exponential_integral(p: Any, z: Any) -> Pair:
    """E_p(z) for Re z ≥ 0, along the ray on which its integrand does not oscillate."""
    t = np.exp(np.arange(-76, 4, 0.125)).reshape(-1, *[1] * np.ndim(z + p))
    terms = np.exp(-t - p * scipy.special.log1p(t / z)) * t / 8
    factor = np.exp(-z) / z
    value = np.where(z == 0, 1 / (p - 1), factor * terms.sum(0))
    lost = 8 * np.abs(terms[0]) + np.abs(terms[::2].sum(0) - terms[1::2].sum(0)) ** 2 / np.abs(terms).sum(0)
    return value, np.where(
        z == 0, 2 * np.abs(value), np.abs(factor) * (64 * np.abs(terms).sum(0) + lost / UNIT)
    )


def integrate(f: Form, low: Any, high: Any, scale: Any, args: Sequence[Any], levels: int = 10) -> Pair:
    """∫ f from low to high by the tanh-sinh rule, whose step is halved only where it has not converged."""
    shape = np.broadcast_shapes(*map(np.shape, (low, high, scale, *args)))
    low, high, scale, *args = (np.broadcast_to(each, shape).ravel() for each in (low, high, scale, *args))
    total = np.zeros(low.size, np.result_type(float, *args))
    rounding, change = np.zeros(low.size), np.zeros(low.size)
    active = np.flatnonzero(high > low)
    for level in range(3, levels + 1):
        k = np.arange(-9 * 2**level // 2, 9 * 2**level // 2 + 1)
        t = (k if level == 3 else k[k % 2 == 1])[:, None] / 2**level
        odds, speed = np.exp(np.pi * np.sinh(t)), np.pi * np.cosh(t) / 2**level
        for part in np.array_split(active, 1 + active.size * t.size // 2**17):
            a, b, endless = low[part], high[part], high[part] == np.inf
            inside = np.where(t < 0, a + (b - a) * odds / (1 + odds), b - (b - a) / (1 + odds))
            point = np.where(endless, a + scale[part] * odds, inside)
            weight = speed * np.where(endless, scale[part] * odds, (b - a) * odds / (1 + odds) ** 2)
            value, error = filled(f(point, *pick(args, part)), point)
            # Far out, a density's factors overflow, and nodes round onto the ends.
            lost = (np.abs(t) > 2) & ~(
                np.isfinite(value * weight) & np.isfinite(error) & (point > a) & (point < b)
            )
            terms = np.where(lost, 0, value * weight)
            new = total[part] / 2 + terms.sum(0)
            edge = np.abs(terms[[0, -1]]).sum(0) + (
                np.abs(terms[1:] + terms[:-1]) * (lost[1:] != lost[:-1])
            ).sum(0)
            change[part], total[part] = np.abs(new - total[part]) + edge * 2**level / 8, new
            rounding[part] = rounding[part] / 2 + np.where(lost, 0, error * weight + 8 * np.abs(terms)).sum(0)
        # A total of 0 may only mean that no node has met a narrow peak yet.
        active = active[~(change[active] < UNIT * (rounding[active] + 200 * np.abs(total[active])))]
        if not active.size:
            break
    return total.reshape(shape), (rounding + change / UNIT / 4).reshape(shape)


def add_up(f: Form, first: Any, last: Any, args: Sequence[Any]) -> Pair:
    """Σ f(j) from first to last. A long sum stops once its falling terms no longer count."""
    shape = np.broadcast_shapes(*map(np.shape, (first, last, *args)))
    first, last, *args = (np.broadcast_to(each, shape).ravel() for each in (first, last, *args))
    total, bound = np.zeros(first.size, np.result_type(float, *args)), np.zeros(first.size)
    active = np.flatnonzero(last >= first)
    for start in range(0, 2**17, 64):
        j = first[active] + start + np.arange(64.0)[:, None]
        value, error = (np.where(j <= last[active], each, 0) for each in f(j, *pick(args, active)))
        size = np.abs(value)
        total[active] += value.sum(0)
        bound[active] += (error + 8 * size).sum(0)
        spent = (size[-1] <= size[0]) & (size.sum(0) < 1e-21 * np.abs(total[active]))
        active = active[(j[-1] < last[active]) & ~spent & np.isfinite(total[active])]
        if not active.size:
            break
    bound[active] = np.inf
    return total.reshape(shape), bound.reshape(shape)


def as_array(value: Any) -> Any:
    """Floats or complex numbers: integer arrays would overflow silently."""
    return np.asarray(value, dtype=complex if np.iscomplexobj(value) else float)


def run(
    forms: Sequence[Form], x: Any, args: Sequence[Any], at_zero: float | None = None
) -> tuple[Any, Any, Any]:
    """The values, their absolute errors and the flat indices of the doubtful ones, all broadcast."""
    shape = np.broadcast_shapes(*map(np.shape, (x, *args)))
    x = np.broadcast_to(x, shape).ravel()
    args = [np.broadcast_to(arg, shape).ravel() if np.ndim(arg) else np.float64(arg) for arg in args]
    value, error, doubts = np.empty_like(x), np.empty(x.shape), [np.zeros(0, int)]
    with np.errstate(all="ignore"):
        for start in range(0, x.size, BLOCK):
            block = slice(start, start + BLOCK)
            result, bound = best(forms, x[block], pick(args, block))
            if at_zero is not None:
                result, bound = np.where(x[block] == 0, at_zero, result), np.where(x[block] == 0, 0, bound)
            value[block] = result
            np.multiply(bound, UNIT, out=error[block])
            if not (bound / np.abs(result)).max() <= TOLERANCE:
                doubts.append(start + np.flatnonzero(doubtful(result, bound)))
    return value.reshape(shape), error.reshape(shape), np.concatenate(doubts)
