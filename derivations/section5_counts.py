"""Section 5: only the number of jobs is seen. The probabilities p(j) and the number of atoms stay general."""

import sympy as sp

import symlevy as sl

from .notation import (
    EZ,
    K1,
    K2,
    K3,
    Etau,
    G_of,
    K,
    R,
    X,
    cycle_cost,
    cycle_length,
    d,
    h,
    indicator,
    lam,
    mu,
    named,
    on_holding,
    r,
    rho,
    v,
)
from .section3_phase2 import derived_a, derived_b

delta, sigma = sp.symbols("delta sigma", positive=True)
n, j = sp.symbols("n j", positive=True, integer=True)
p = sp.Function("p", positive=True)
m = mu * rho


def given_count(polynomial: sp.Expr) -> sp.Expr:
    """E[polynomial in V | N = n], from the transform of a sum of n jobs."""
    t = sp.Dummy()
    transform = (1 + delta * t + (sigma**2 + delta**2) * t**2 / 2) ** n
    return sp.Add(
        *(c * transform.diff(t, k).subs(t, 0) for (k,), c in sp.Poly(sp.cancel(polynomial), v).terms())
    )


def add_to(audit: sl.Audit) -> None:
    the_count(audit)
    the_discrete_case(audit)


def the_count(audit: sl.Audit) -> None:
    stable, u = [rho < R], 1 / (R - rho)
    audit.assumed("The jobs are independent of (N, R), and the law of total expectation", 38)
    printed = sigma**2 / 2 * n * u + delta**2 / 2 * n**2 * u + m * delta * n * u**2
    audit.claim(
        "count-holding",
        "The holding cost given N",
        given_count(on_holding),
        "==",
        printed,
        equation=38,
        where=stable,
    )
    top = (
        h * Etau * EZ + K + d * delta * n
        + (d * rho * delta + h * sigma**2 / 2) * n * u
        + h * (delta**2 / 2 * n**2 * u + m * delta * n * u**2)
    )  # fmt: skip
    audit.claim("count-cost", "The numerator", given_count(cycle_cost), "==", top, equation=39, where=stable)
    audit.claim(
        "count-length",
        "Section 5: the denominator",
        given_count(cycle_length),
        "==",
        Etau + delta * n * u,
        where=stable,
    )
    seen, theory = delta * n, sl.Theory(hidden=sigma**2 / delta)
    changed = given_count(cycle_cost).subs(R, rho + 1 / (1 / (r - rho) + X / seen))
    same = theory.K2 * X + h * (seen * X / 2 + m * X**2 / seen)
    about = "Section 5: this is (15) with δN for V, and hσ²/(2δ) added to K₂"
    audit.claim("count-analogy", about, changed - changed.subs(X, 0), "==", same, where=[rho < r])


def the_discrete_case(audit: sl.Audit) -> None:
    audit.definition("The probabilities pᵢ", 40)
    q = sp.Symbol("q", positive=True)
    model = sl.Model(input=sl.CompoundPoisson(1, sl.Discrete({1: 1 - q, 2: q})))
    audit.claim(
        "p",
        "They give EV, for two atoms",
        model.derive("EV").expr,
        "==",
        1 * (1 - q) + 2 * q,
        equation=40,
        where=[q < 1],
    )
    counted = indicator(j <= sp.floor(2 * lam))
    audit.claim(
        "A-sum", "Each term of A", derived_a.subs(v, j), "==", j * (lam - j / 2) * counted, equation=41
    )
    audit.claim(
        "B-sum", "Each term of B", derived_b.subs(v, j), "==", j * (lam**2 - j**2 / 4) * counted, equation=42
    )

    def total(term: sp.Expr) -> sp.Expr:  # n is ⌊2λ⌋, the paper's 2i − 1
        return sp.Sum(term, (j, 1, n))

    G = G_of(total(p(j) * j * (lam - j / 2)), total(p(j) * j * (lam**2 - j**2 / 4)))
    top = K1 + total(p(j) * (K2 / (2 * m) * j * (lam - j / 2) + h * j / (4 * m) * (lam**2 - j**2 / 4)))
    audit.claim("G-sum", "G", G, "==", top / (K3 + total(p(j) * j * (lam - j / 2)) / (2 * m)), equation=43)
    i = (n + 1) / 2
    about = "On I the sums run to 2i − 1"
    audit.claim(
        "interval",
        about,
        sp.floor(2 * lam),
        "==",
        2 * i - 1,
        equation=44,
        where=[i - sp.S.Half <= lam, lam < i],
    )

    numerator, denominator = sp.fraction(G)
    U, T, S = (numerator.diff(lam, k).subs(lam, 0) / sp.factorial(k) for k in range(3))
    Q, W = (denominator.diff(lam, k).subs(lam, 0) for k in range(2))
    audit.claim(
        "G-i",
        "G is a quadratic over a linear function",
        G,
        "==",
        (S * lam**2 + T * lam + U) / (Q + W * lam),
        equation=44,
    )
    audit.claim("S", "Sᵢ", S, "==", h / (4 * m) * total(p(j) * j), equation=45)
    audit.claim("T", "Tᵢ", T, "==", K2 / (2 * m) * total(p(j) * j), equation=45)
    term = j**2 * (K2 / (4 * m) + h * j / (16 * m))
    right = sl.Claim(
        U, "==", K1 - total(p(j) * term), subject=named("U_i"), about="Each term needs its probability"
    )
    audit.claim(
        "U-i",
        "Uᵢ, with n = 2i − 1",
        U,
        "==",
        K1 - total(term),
        equation=45,
        subject=named("U_i"),
        correction=right,
    )
    audit.claim("Q-i", "Qᵢ", Q, "==", K3 - total(p(j) * j**2) / (4 * m), equation=45)
    audit.claim("W", "Wᵢ", W, "==", total(p(j) * j) / (2 * m), equation=45)
