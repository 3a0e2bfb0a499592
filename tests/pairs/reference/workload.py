"""The steady-state workload, as the share of a cycle's time that is spent at each level.

The time spent at each level has the transform (1 - E exp(-alpha V))/eta while off. In an on period from v at
the rate R it has the transform (1 - exp(-alpha v))/(alpha R - eta). Below, `slowness` is 1/R, which may be 0.
"""

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from .cycle import AlwaysOn
from .rules import window_for
from .scale import ScaleFunctions
from .windows import LatticeWindow, SmoothWindow

# The time under a level is an entire function of 1/R, so it is interpolated between this many rates at the
# coarsest resolution, and this many more at each finer one.
RATES, MORE_RATES = 20, 4


def _slowness(u, flow):
    return u / (1 + flow.rho * u)


def _scale_transform(slowness, alpha, eta):
    return slowness / (alpha - slowness * eta)


def lst(cycle, alpha):
    flow = cycle.flow
    eta = flow.eta(np.float64(alpha))
    if isinstance(cycle, AlwaysOn):
        return float(np.real(alpha / cycle.u * _scale_transform(_slowness(cycle.u, flow), alpha, eta)))
    decay = -np.log(flow.job(np.float64(alpha))) if cycle.system.sees_count else alpha
    near, far = (_scale_transform(_slowness(u, flow), alpha, eta) for u in (cycle.u, cycle.far_u))
    at_far_rate = (1 - cycle.start.transform(np.float64(alpha))) * (1 / eta + far)
    change = cycle.masses @ ((1 - np.exp(-decay * cycle.points)) * (near - far))
    return float(np.real(at_far_rate + change) / cycle.length)


def cdf(cycle, width):
    """The function P(W <= x), for x from 0 to the width."""
    if isinstance(cycle, AlwaysOn):
        return _plain_cdf(cycle, width)
    window = window_for(cycle.start, cycle.flow, width, cycle.modes)
    if isinstance(window, LatticeWindow):
        return _lattice_cdf(cycle, window)
    # The window must hold every point of V's own, or their transform would wrap round.
    if not cycle.system.sees_count and cycle.window.width > window.width:
        window = cycle.window
    return _smooth_cdf(cycle, window)


def _place(window, x):
    cell = window.cell(x)
    return cell, float(x / window.step - cell)


def _plain_cdf(queue, width):
    """It is (R - rho) W(x)."""
    flow, slowness = queue.flow, _slowness(queue.u, queue.flow)
    if flow.discrete:
        lattice = LatticeWindow(width, flow.step)
        scale = ScaleFunctions(flow, lattice, np.array([slowness]))
        return lambda x: scale.value(*_place(lattice, x))[0] / queue.u
    window = SmoothWindow(width, queue.modes)
    transform = _scale_transform(slowness, window.alphas, flow.eta(window.alphas)) / queue.u
    return _inverted(window, transform, empty=slowness / (1 - slowness * flow.drift) / queue.u)


def _inverted(window, transform, empty):
    """The distribution function with this transform. Its jump at 0, which is `empty`, is kept apart."""
    rest = transform - empty / window.alphas
    return lambda x: empty + (window.value(rest, float(x)) if x > 0 else 0)


def _smooth_cdf(cycle, window):
    alphas, start = window.alphas, cycle.start.on(window)
    eta = cycle.flow.eta(alphas)
    time = (1 - start) / eta
    for slowness, mass, transform in _groups(cycle, window, start):
        time += (mass - transform) * _scale_transform(slowness, alphas, eta)
    return _inverted(window, time / (alphas * cycle.length), empty=1 / (cycle.flow.leaving * cycle.length))


def _lattice_cdf(cycle, window):
    """An on period from v spends the integral of W over (x - v, x) at or under x."""
    start = cycle.start.on(window)
    _, off_times = window.measure((1 - start) / cycle.flow.eta(window.alphas))
    slowness, totals, transforms = map(np.array, zip(*_groups(cycle, window, start), strict=True))
    masses = np.transpose([window.measure(transform)[1] for transform in transforms])
    scale = ScaleFunctions(cycle.flow, window, slowness)

    def function(x):
        cell, share = _place(window, x)
        integrals = scale.integrals(cell, share)
        on_time = totals @ integrals[0] - np.sum(masses[: cell + 1] * integrals)
        return (off_times[: cell + 1].sum() + on_time) / cycle.length

    return function


def _groups(cycle, window, start):
    """V's law in parts that are each served at one rate: 1/R, the part's mass, and its transform."""
    moving = cycle.u != cycle.far_u
    rest_mass, rest = 1.0, start
    if moving.any():
        transform_of = _transformer(cycle, window, cycle.points[moving])
        count = RATES + MORE_RATES * cycle.resolution
        for slowness, shares in _shared_among_rates(_slowness(cycle.u[moving], cycle.flow), count):
            masses = shares * cycle.masses[moving]
            transform = transform_of(masses)
            yield slowness, masses.sum(), transform
            rest_mass, rest = rest_mass - masses.sum(), rest - transform
    yield _slowness(cycle.far_u, cycle.flow), rest_mass, rest


def _transformer(cycle, window, points):
    """The function from masses at these values of what is seen to the transform of V."""
    if cycle.system.sees_count:
        powers = np.power.outer(cycle.flow.job(window.alphas), np.rint(points).astype(int))
        return lambda masses: powers @ masses
    if isinstance(window, LatticeWindow):
        inside = points <= window.width + window.step  # Larger starts add nothing under the width.
        transform_of = window.transformer(points[inside])
        return lambda masses: transform_of(masses[inside])
    return window.transformer(points)


def _shared_among_rates(slowness, count):
    """At most `count` values of 1/R, each with the weight that interpolation gives it at every point."""
    distinct = np.unique(slowness)
    if len(distinct) <= count:
        return [(value, slowness == value) for value in distinct]
    nodes = np.interp(np.polynomial.chebyshev.chebpts2(count), [-1, 1], distinct[[0, -1]])
    # These are the barycentric weights of Chebyshev's points. Given them, SciPy draws no random numbers.
    weights = (-1.0) ** np.arange(count) * np.r_[0.5, np.ones(count - 2), 0.5]
    return zip(nodes, BarycentricInterpolator(nodes, np.eye(count), wi=weights)(slowness).T, strict=True)
