"""Section 3, up to the end of Phase I. Statements about expectations are proved for each value v of V."""

import sympy as sp

import symlevy as sl

from .notation import (
    EV,
    EV2,
    EZ,
    Etau,
    K,
    R,
    X,
    cost_in_X,
    cycle_cost,
    cycle_length,
    d,
    derived_K1,
    derived_K2,
    derived_K3,
    h,
    indicator,
    lam,
    mu,
    named,
    plus,
    r,
    rate_of_X,
    rho,
    v,
)

objective = v * X / 2 + mu * rho * X**2 / v
# The minimiser over X ≥ 0 of the Lagrangian, which is convex.
best = plus(sp.solve((objective - lam * X).diff(X), X, check=False)[0])
value = objective.subs(X, best)


def add_to(audit: sl.Audit) -> None:
    the_cost(audit)
    theorem_2(audit)
    remarks(audit)


def the_cost(audit: sl.Audit) -> None:
    audit.definition("The long-run cost C(R)", 12)
    held = v**2 / (2 * (R - rho)) + mu * rho * v / (R - rho) ** 2
    printed = (h * Etau * EZ + K + d * v + d * rho * v / (R - rho) + h * held) / (Etau + v / (R - rho))
    audit.claim(
        "cost", "Its last form", cycle_cost / cycle_length, "==", printed, equation=12, where=[rho < R]
    )

    audit.definition("The change of variable", 13)
    change, limited = v * (1 / (R - rho) - 1 / (r - rho)), [rho < r]
    audit.claim("change", "It is one to one", X, "==", change.subs(R, rate_of_X), equation=13, where=limited)
    audit.claim("range", "R ≤ r is X ≥ 0", 0, "<=", change, equation=13, where=[rho < R, r >= R])

    K1 = (
        h * Etau * EZ
        + K
        + (d + d * rho / (r - rho) + h * mu * rho / (r - rho) ** 2) * EV
        + h / (2 * (r - rho)) * EV2
    )
    K2 = d * rho + 2 * h * mu * rho / (r - rho)
    K3 = Etau + EV / (r - rho)
    audit.claim("K1", "K₁", derived_K1, "==", K1, equation=14, where=limited)
    audit.claim("K2", "K₂", derived_K2, "==", K2, equation=14, where=limited)
    audit.claim("K3", "K₃", derived_K3, "==", K3, equation=14, where=limited)

    one = {EV: v, EV2: v**2}
    top = K1.subs(one) + K2 * X + h * (v / 2 * X + mu * rho / v * X**2)
    audit.claim("numerator", "The numerator in X", cost_in_X, "==", top, equation=15, where=limited)
    length = cycle_length.subs(R, rate_of_X)
    audit.claim(
        "denominator", "The denominator in X", length, "==", K3.subs(one) + X, equation=15, where=limited
    )
    audit.definition("The problem of Phase I", 16)
    rest = (cost_in_X - derived_K1.subs(one) - derived_K2 * X) / h
    audit.claim(
        "phase-1",
        "It is what is left once EX is fixed",
        rest,
        "==",
        v * X / 2 + mu * rho * X**2 / v,
        equation=16,
        where=limited,
    )


def theorem_2(audit: sl.Audit) -> None:
    x = v * plus(lam - v / 2) / (2 * mu * rho)
    f = v * plus(lam**2 - (v / 2) ** 2) / (4 * mu * rho)
    more = sp.Symbol("t", positive=True)
    audit.definition("x, ξ and f", 17)
    second = v * (lam - v / 2) / (2 * mu * rho) * indicator(lam > v / 2)
    audit.claim("x", "The second form of x", best, "==", second, equation=17)
    about = "Theorem 2: x minimises the Lagrangian over X ≥ 0, so it solves (16)"
    audit.claim("optimal", about, objective - lam * X, ">=", (objective - lam * X).subs(X, x), equation=17)

    drift, size, often = sp.symbols("c x nu", positive=True)
    some = sp.Symbol("nu", nonnegative=True)
    inflow = sl.Model(
        input=sl.Drift(drift) + sl.CompoundPoisson(often, sl.Deterministic(size)),
        off="Vacations(Deterministic(1))",
    )
    product = sp.cancel(inflow.derive("mu").expr * inflow.derive("rho").expr)
    audit.claim(
        "mu-positive",
        "Theorem 2 divides by μρ, which is 0 for a pure drift (here with jumps of size x at the rate ν ≥ 0)",
        product.subs(often, some),
        ">",
        0,
        subject=mu * rho,
        correction=sl.Claim(
            product, ">", 0, subject=mu * rho, about="The input must have jumps, so that ν > 0"
        ),
    )
    audit.assumed("Theorem 2: dominated and monotone convergence make ξ continuous and unbounded")
    audit.claim("x-rises", "x does not fall as λ rises", best.subs(lam, lam + more), ">=", x)
    about = "Theorem 2: f is convex and nondecreasing, with slope λ"
    audit.claim("f-convex", about, value.subs(lam, more) - value, ">=", lam * (x.subs(lam, more) - x))

    rate, limited = rho + 1 / (1 / (r - rho) + plus(lam - v / 2) / (2 * mu * rho)), [rho < r]
    derived = rate_of_X.subs(X, best)
    audit.claim("rate", "The optimal rate", derived, "==", rate, equation=18, where=limited)
    audit.claim(
        "rate-in-v",
        "It does not fall as v rises",
        derived.subs(v, v + more),
        ">=",
        rate,
        equation=18,
        where=limited,
    )
    audit.claim(
        "rate-in-lambda",
        "It does not rise with λ",
        derived.subs(lam, lam + more),
        "<=",
        rate,
        equation=18,
        where=limited,
    )

    audit.claim("x-bound", "The bound on x", best, "<=", lam**2 / (mu * rho), equation=19)
    audit.claim(
        "x-bound-sharp", "A quarter of that bound holds too", best, "<=", lam**2 / (4 * mu * rho), equation=19
    )
    audit.definition("The quadratic problem with random coefficients", 20)
    A, B = sp.symbols("A B", positive=True)
    general = plus(sp.solve((A * X**2 + B * X - lam * X).diff(X), X, check=False)[0])
    about = "Its minimiser, with A = μρ/V and B = V/2, is that of (17)"
    audit.claim("quadratic", about, general.subs({A: mu * rho / v, B: v / 2}), "==", x, equation=20)
    audit.claim("f", "The optimal value f", value, "==", f, equation=21)
    audit.claim(
        "f-bound",
        "The bound on f",
        value,
        "<=",
        lam / (mu * rho),
        equation=21,
        subject=named("f"),
        correction=sl.Claim(
            value, "<=", lam**3 / (3 * sp.sqrt(3) * mu * rho), subject=named("f"), about="f is still finite"
        ),
    )


def remarks(audit: sl.Audit) -> None:
    least = sp.Symbol("r_min", positive=True)
    r0 = 1 / (least - rho) - 1 / (r - rho)
    order = [rho < least, least <= R, least < r]
    audit.claim("r0", "Remark 1: X ≤ r₀V", v * (1 / (R - rho) - 1 / (r - rho)), "<=", r0 * v, where=order)
    cap = sp.Symbol("r_0", positive=True)
    lagrangian, clipped = objective - lam * X, sp.Min(best, cap * v)
    audit.claim(
        "clipped",
        "Remark 1: the clipped x is optimal",
        lagrangian,
        ">=",
        lagrangian.subs(X, clipped),
        where=[cap * v >= X],
    )

    # Here r₀ = 1/2 and EV = 1, and ξ is E[x ∧ r₀V].
    model = sl.Model(input="CompoundPoisson(1, Exponential(1))", max_rate=2, min_rate="5/3")
    xi, top = (
        model.derive("xi").expr,
        r0.subs({least: sp.Rational(5, 3), rho: 1, r: 2}) * model.derive("EV").expr,
    )
    audit.claim(
        "attained",
        "Remark 1: some λ attains α = r₀EV. For exponential V with r₀EV = 1/2, none does",
        xi,
        "==",
        top,
        subject=named("xi", lam),
        correction=sl.Claim(
            xi, "<", top, subject=named("xi", lam), about="For unbounded V take α < r₀EV: here, for every λ"
        ),
    )
    unlimited = sp.limit(derived_K1.subs(d, 0), r, sp.oo)
    audit.claim(
        "no-limit",
        "Remark 2: with d = 0 and r = ∞, K₁ has no term in EV²",
        unlimited,
        "==",
        K + h * Etau * EZ,
    )
