"""Section 3, Phase II and Theorem 3, on abstract A and B. Last come three facts that are new."""

import sympy as sp

import symlevy as sl

from .notation import (
    EV,
    EV2,
    K1,
    K2,
    K3,
    Etau,
    G_of,
    K,
    R,
    X,
    alpha,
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
from .section3_phase1 import best, value

A, B, a_tilde, step = sp.symbols("A B a t", positive=True)
derived_a, derived_b = 2 * mu * rho * best, 4 * mu * rho * value
# By the chain rule, with A′ = ã and B′ = 2λã.
g = G_of(A, B).diff(A) * a_tilde + G_of(A, B).diff(B) * 2 * lam * a_tilde
H = sp.cancel(g * (K3 + A / (2 * mu * rho)) ** 2 * 2 * mu * rho / a_tilde)


def add_to(audit: sl.Audit) -> None:
    the_objective(audit)
    theorem_3(audit)
    further(audit)


def the_objective(audit: sl.Audit) -> None:
    f, theory, limited = sp.Symbol("f", positive=True), sl.Theory(), [rho < r]
    constants = {K1: theory.K1, K2: theory.K2, K3: theory.K3}
    audit.definition("The problem of Phase II", 22)
    printed = ((K1 + K2 * alpha + h * f) / (K3 + alpha)).subs(constants)
    solved = theory.G(2 * mu * rho * alpha, 4 * mu * rho * f)
    audit.claim(
        "phase-2",
        "It is the objective that symlevy minimises",
        solved,
        "==",
        printed,
        equation=22,
        where=limited,
    )
    audit.definition("a, b, A, B and ã", 23)
    audit.claim("a", "a is 2μρ·x", derived_a, "==", v * plus(lam - v / 2), equation=23)
    audit.claim(
        "b",
        "b is 4μρ times the objective at x",
        derived_b,
        "==",
        v * plus(lam**2 - (v / 2) ** 2),
        equation=23,
    )
    printed = (K1 + K2 / (2 * mu * rho) * A + h / (4 * mu * rho) * B) / (K3 + A / (2 * mu * rho))
    # The cost of a cycle over its length, under the rate (18), where V has the one value v.
    one, rate = {EV: v, EV2: v**2}, rate_of_X.subs(X, v * (lam - v / 2) / (2 * mu * rho))
    values = {A: derived_a, B: derived_b, K1: derived_K1, K2: derived_K2, K3: derived_K3}
    ratio, active = (cycle_cost / cycle_length).subs(R, rate), [rho < r, v < 2 * lam]
    about = "G in terms of A and B is the cost of the rate (18)"
    audit.claim("G", about, ratio, "==", printed.subs(values).subs(one), equation=24, where=active)

    audit.definition("The function U", 25)
    a, b = sp.symbols("a b", nonnegative=True)
    U = (K1 + K2 / (2 * mu * rho) * a + h / (4 * mu * rho) * b) / (K3 + a / (2 * mu * rho))
    audit.claim(
        "U", "U is differentiable: its denominator is positive", 0, "<", sp.denom(sp.together(U)), equation=25
    )
    composed = U.subs({a: A, b: B}).subs(values).subs(one)
    audit.claim("G-of-U", "G = U[A, B]", ratio, "==", composed, equation=26, where=active)
    dA, dB = sp.symbols("dA dB", positive=True)
    moved = G_of(A + dA * step, B + dB * step).diff(step).subs(step, 0)
    audit.assumed("The chain rule holds for functions of bounded variation", 27)
    audit.claim(
        "chain",
        "The chain rule",
        moved,
        "==",
        (U.diff(a) * dA + U.diff(b) * dB).subs({a: A, b: B}),
        equation=27,
    )


def theorem_3(audit: sl.Audit) -> None:
    for name, function in (("a", derived_a), ("b", derived_b)):
        ends = (function + function.subs(lam, lam + 2 * step)) / 2
        audit.claim(
            f"{name}-convex", f"Theorem 3: {name} is convex in λ", function.subs(lam, lam + step), "<=", ends
        )
    # The difference quotients to the right, for a step t that does not cross the kink.
    short = [(v <= 2 * lam) | (step < v / 2 - lam)]
    slope_a, slope_b = ((each.subs(lam, lam + step) - each) / step for each in (derived_a, derived_b))
    below = indicator(v <= 2 * lam)
    audit.claim("Da", "The right derivative of a", slope_a, "==", v * below, equation=28, where=short)
    audit.claim(
        "Db",
        "The right derivative of b",
        slope_b - step * slope_a,
        "==",
        2 * lam * v * below,
        equation=28,
        where=short,
    )
    audit.assumed("Derivative and expectation commute, by dominated convergence", 29)
    shape = sp.Symbol("theta", positive=True)
    example = sl.Model(input=sl.CompoundPoisson(1, sl.Exponential(shape)))
    tilde = sp.integrate(v * shape * sp.exp(-shape * v), (v, 0, 2 * lam))
    for name, factor in (("A", 1), ("B", 2 * lam)):
        slope, about = example.derive(name).expr.diff(lam), f"{name}′ from ã, for exponential V"
        audit.claim(f"a-tilde-{name}", about, slope, "==", factor * tilde, equation=29)

    def printed_g(sign: int) -> sp.Expr:
        bracket = K3 * K2 - K1 + lam * K3 * h + h / (4 * mu * rho) * (2 * lam * A + sign * B)
        return a_tilde / (2 * mu * rho) * bracket / (K3 + A / (2 * mu * rho)) ** 2

    # The conditions keep the counterexample to values that a V with one atom gives.
    one_atom = [sp.Eq(A, a_tilde * (lam - a_tilde / 2)), sp.Eq(B, a_tilde * (lam**2 - a_tilde**2 / 4))]
    audit.claim(
        "g",
        "The sign of B in the derivative of G (a is ã)",
        g,
        "==",
        printed_g(+1),
        equation=30,
        where=one_atom,
        subject=named("g", lam),
        correction=sl.Claim(g, "==", printed_g(-1), subject=named("g", lam), about="It should have 2λA − B"),
    )
    q = 2 * lam * derived_a - derived_b
    audit.claim("Q", "Theorem 3 survives: 2λA − B is not negative", q, ">=", 0)
    audit.claim("Q-rises", "Theorem 3 survives: 2λA − B does not fall", q.subs(lam, lam + step), ">=", q)
    real, bound = [2 * lam * A >= B], plus(K1 - K2 * K3) / (K3 * h)
    audit.claim("zero", "Theorem 3: G does not fall if K₁ ≤ K₂K₃", g, ">=", 0, where=[*real, K1 <= K2 * K3])
    audit.claim("beyond", "Theorem 3: G does not fall beyond λ*", g, ">=", 0, where=[*real, lam >= bound])
    linear = H.subs({A: 0, B: 0})
    audit.claim(
        "bound",
        "λ* is the root of the linear part",
        linear.subs(lam, bound),
        "==",
        0,
        equation=31,
        where=[K1 > K2 * K3],
    )

    top, A_top, a_top = lam + step, sp.Symbol("A_top", positive=True), sp.Symbol("a_top", positive=True)
    B_top = sp.Symbol("B_top", positive=True)
    M = (
        a_top
        / (2 * K3**2 * mu * rho)
        * (K3 * K2 + K1 + top * K3 * h + h / (4 * mu * rho) * (2 * top * A_top + B_top))
    )
    rising = [A_top >= A, a_top >= a_tilde, *real]
    audit.claim("M-above", "Remark 3: g ≤ M, with the corrected g", g, "<=", M, where=rising)
    audit.claim("M-below", "Remark 3: g ≥ −M, with the corrected g", g, ">=", -M, where=rising)
    audit.assumed("Remark 4: ã is continuous if V has no atoms, by dominated convergence")
    atom = sl.Model(input=sl.CompoundPoisson(1, sl.Deterministic(v))).smooth("A")[0]
    audit.claim(
        "atom", "Remark 4 needs no atoms: at one, A′ jumps by its value times its mass", atom.jump, "==", v
    )


def further(audit: sl.Audit) -> None:
    full = H.subs({K1: derived_K1, K2: derived_K2, K3: derived_K3}).subs(Etau, EV / rho)
    audit.assumed("Wald's identity, Eτ = EV/ρ")
    audit.claim(
        "no-d",
        "Not in the paper: d never moves the optimal rate",
        full,
        "==",
        full.subs(d, 0),
        where=[rho < r],
    )
    scaled = full.subs({K: K / h, h: 1}, simultaneous=True)
    audit.claim("only-ratio", "Not in the paper: only K/h matters", full / h, "==", scaled, where=[rho < r])
    about = "Not in the paper: where G′ = 0 the least cost is K₂ + hλ"
    audit.claim("least-cost", about, G_of(A, B), "==", K2 + h * lam, where=[sp.Eq(H, 0)])
