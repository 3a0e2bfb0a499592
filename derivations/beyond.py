"""What the solvers for other costs and off rules rest on. None of it is in the paper."""

import sympy as sp

import symlevy as sl

from .notation import (
    EV,
    EV2,
    EZ,
    Etau,
    K,
    R,
    cycle_cost,
    cycle_length,
    d,
    h,
    mean_over_V,
    mu,
    on_holding,
    on_time,
    rho,
    v,
)

g, c, y = sp.symbols("g c y", real=True)
s = sp.Symbol("s", positive=True)  # R − ρ
# What an on period costs beyond g per unit of time, for each unit of work, if a unit of on time costs c.
net = sp.cancel(((h * on_holding + (c - g) * on_time) / v).subs(R, rho + s))


def add_to(audit: sl.Audit) -> None:
    the_best_rate(audit)
    known_results(audit)


def the_best_rate(audit: sl.Audit) -> None:
    about = "Beyond the paper: the best rate depends on v only through y = g − hv/2"
    audit.claim("net", about, net.subs(g, y + h * v / 2), "==", (c - y) / s + h * mu * rho / s**2)

    s1, s2, more = sp.symbols("s_1 s_2 t", positive=True)
    c1, c2 = sp.symbols("c_1 c_2", real=True)
    first, second = net.subs({s: s1, c: c1}), net.subs({s: s2, c: c2})
    # The first rate is no worse than the second at v, and no better at v + t. The sum of the two says:
    each_best = [sp.factor(first - second + (second - first).subs(v, v + more)) <= 0]
    about = "Beyond the paper: for any costs and any set of rates, the best rate never falls as v rises"
    audit.claim("monotone", about, s1, "<=", s2, where=each_best)

    # Near one rate, a smooth cost is its value, its slope and its curvature there.
    slope, bend, step = (
        sp.Symbol("c_R", real=True),
        sp.Symbol("c_RR", nonnegative=True),
        sp.Symbol("x", real=True),
    )
    local = c + slope * step + bend * step**2 / 2
    moved = net.subs({s: s + step, c: local}, simultaneous=True).subs(g, y + h * v / 2)
    (level,) = sp.solve(moved.diff(step), y)
    about = "Beyond the paper: inside its limits the best rate solves y = c − (R − ρ)c′ + 2hμρ/(R − ρ)"
    audit.claim("v-of-R", about, level.subs(step, 0), "==", c - s * slope + 2 * h * mu * rho / s)
    about = "Beyond the paper: for a convex cost that right side falls in R, so v(R) has an inverse"
    audit.claim("v-rises", about, level.diff(step).subs(step, 0), "<", 0)


def known_results(audit: sl.Audit) -> None:
    D, U, area, density = sp.symbols("D U I u", positive=True)
    cost = (mean_over_V(cycle_cost) / mean_over_V(cycle_length)).subs(R, rho + s)
    audit.assumed("Under a threshold D, Eτ = U[0, D], and Eτ·EZ = D·U[0, D] − I, where I = ∫₀ᴰ U[0, y] dy")
    waiting = D - area / U
    level = cost.subs({d: 0, Etau: U, EZ: waiting, EV: rho * U, EV2: 2 * rho * U * (waiting + mu)})
    slope, best = level.diff(D) + level.diff(U) * density + level.diff(area) * U, K * s / (h * (rho + s))
    about = "Beyond the paper: at one rate, the cost's slope in D has the sign of I − K(1 − ρ/R)/h"
    audit.claim("best-level", about, slope, "==", h * density * (area - best) / U**2)
    about = "Beyond the paper: at that level the cost is h(D + μρ/(R − ρ))"
    audit.claim("level-cost", about, level.subs(area, best), "==", h * (D + mu * rho / s))

    squared = cost.subs({K: 0, d: d * (rho + s), EZ: 0, EV2: 2 * mu * EV, Etau: EV / rho}, simultaneous=True)
    about = "Beyond the paper: with K = 0, cost dR² and no wait, the best constant rate is ρ + √(hμ/d)"
    audit.claim("square-root", about, squared, ">=", squared.subs(s, sp.sqrt(h * mu / d)))
