"""The paper's symbols, and what an on period from workload v costs."""

import sympy as sp

alpha, lam, rho, mu, v, R, r = sp.symbols("alpha lambda rho mu v R r", positive=True)
K, h, d, K1, K2, K3 = sp.symbols("K h d K_1 K_2 K_3", positive=True)
EV, EV2, Etau = sp.symbols("EV EV2 Etau", positive=True)
EZ = sp.Symbol("EZ", nonnegative=True)


def plus(x: sp.Expr) -> sp.Expr:
    return sp.Max(x, 0)


def indicator(condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def named(name: str, *args: sp.Expr) -> sp.Expr:
    """What a derived side is called when a claim is shown."""
    return sp.Function(name)(*args) if args else sp.Symbol(name)


# E∫e^{−αY} over the on period, to first order in α, gives its mean length and its mean holding.
_series = sp.series((1 - sp.exp(-alpha * v)) / (alpha * R - rho * alpha + rho * mu * alpha**2), alpha, 0, 2)
on_time, on_holding = sp.factor(_series.coeff(alpha, 0)), sp.factor(-_series.coeff(alpha, 1))
cycle_cost = K + h * (Etau * EZ + on_holding) + d * R * on_time
cycle_length = Etau + on_time


def mean_over_V(polynomial: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * [1, EV, EV2][n] for (n,), c in sp.Poly(sp.cancel(polynomial), v).terms()))


# The three constants, read off the cycle with R written in X = v/(R − ρ) − v/(r − ρ).
X = sp.Symbol("X", nonnegative=True)
rate_of_X = rho + 1 / (1 / (r - rho) + X / v)
cost_in_X = sp.cancel(cycle_cost.subs(R, rate_of_X))
derived_K1 = mean_over_V(cost_in_X.subs(X, 0))
derived_K2 = sp.cancel(cost_in_X.diff(X).subs(X, 0)).subs(v, 0)
derived_K3 = mean_over_V(cycle_length.subs(R, r))


def G_of(A: sp.Expr, B: sp.Expr) -> sp.Expr:
    """The objective of Phase II, at EX = A/(2μρ) and f = B/(4μρ)."""
    mean_X, f = A / (2 * mu * rho), B / (4 * mu * rho)
    return (K1 + K2 * mean_X + h * f) / (K3 + mean_X)
