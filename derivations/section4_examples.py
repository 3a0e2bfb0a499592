"""Section 4: the two examples, and what the text says of Figures 2 to 4."""

from typing import Any

import sympy as sp

import symlevy as sl

from .notation import K, d, h, lam, named

nu, theta = sp.symbols("nu theta", positive=True)
half = sp.Rational(1, 2)
EXAMPLE_1 = sl.Model(input=sl.CompoundPoisson(nu, sl.Exponential(theta)), max_rate="rho + 1")
EXAMPLE_2 = sl.Model(input=sl.CompoundPoisson(half, sl.Uniform(0, 1)), max_rate="rho + 1")
PRINTED_1 = {
    "rho": nu / theta,
    "mu": (1 + 1 / theta) / 2,
    "K1": K + d / theta * (1 + nu / theta) + h / theta**2 * (nu + 2),
    "K2": (d * nu + 2 * h * nu / theta) / theta,
    "K3": 1 / nu + 1 / theta,
}
PRINTED_2 = {
    "rho": sp.S.One,
    "mu": sp.Rational(7, 12),
    "K1": K + d + 5 * h / 8,
    "K2": d + 7 * h / 6,
    "K3": sp.Rational(5, 2),
}
# (K, h, d) for the three curves of each panel
FIGURE_2 = {
    "K": [(1, 1, 1), (75, 1, 1), (200, 1, 1)],
    "h": [(200, 1, 1), (200, 5, 1), (200, 30, 1)],
    "d": [(1, 1, 1), (1, 1, 30), (1, 1, 100)],
}
FIGURE_3 = {
    "K": [(1, 1, 1), (75, 1, 1), (200, 1, 1)],
    "h": [(200, 1, 1), (200, 5, 1), (200, 10, 1)],
    "d": [(200, 1, 1), (200, 1, 50), (200, 1, 100)],
}


def add_to(audit: sl.Audit) -> None:
    example_1(audit)
    example_2(audit)
    figure(audit, 2, EXAMPLE_1.set(nu=1, theta=1), FIGURE_2, "<")
    figure(audit, 3, EXAMPLE_2, FIGURE_3, ">")
    figure_4(audit)


def with_costs(model: sl.Model, costs: tuple[int, int, int]) -> sl.Model:
    return model.set(**dict(zip("Khd", costs, strict=True)))


def constants(
    audit: sl.Audit, number: int, model: sl.Model, printed: dict[str, Any], right: dict[str, Any]
) -> None:
    labels = {"rho": "ρ", "mu": "μ", "K1": "K₁", "K2": "K₂", "K3": "K₃"}
    for name, value in printed.items():
        derived, subject = model.derive(name).expr, named(name.replace("K", "K_"))
        audit.claim(
            f"example-{number}-{name}",
            f"Example {number}: {labels[name]}",
            derived,
            "==",
            value,
            equation={1: 32, 2: 34}[number] if name[0] == "K" else None,
            subject=subject,
            correction=sl.Claim(derived, "==", right[name], subject=subject) if name in right else None,
        )
    audit.claim(
        f"example-{number}-Z",
        f"Example {number}: the store is empty while off",
        model.derive("EZ").expr,
        "==",
        0,
    )


def example_1(audit: sl.Audit) -> None:
    right = {"mu": 1 / theta, "K1": K + d / theta * (1 + nu / theta) + h / theta**2 * (1 + nu / theta)}
    constants(audit, 1, EXAMPLE_1, PRINTED_1, right)

    def psi(x: sp.Expr, n: int) -> sp.Expr:
        return 1 - sp.exp(-theta * x) * sum((theta * x) ** j / sp.factorial(j) for j in range(n))

    A = lam / theta * psi(2 * lam, 2) - psi(2 * lam, 3) / theta**2
    B = lam**2 / theta * psi(2 * lam, 2) - 3 / (2 * theta**3) * psi(2 * lam, 4)
    audit.claim("example-1-A", "Example 1: A", EXAMPLE_1.derive("A").expr, "==", A, equation=33)
    audit.claim("example-1-B", "Example 1: B", EXAMPLE_1.derive("B").expr, "==", B, equation=33)


def example_2(audit: sl.Audit) -> None:
    right = {"rho": half**2, "mu": sp.Rational(1, 3), "K1": K + 5 * d / 8 + 5 * h / 24, "K2": d / 4 + h / 6}
    constants(audit, 2, EXAMPLE_2, PRINTED_2, right)
    A, B, G, K1, K2, K3, mu, rho = (
        EXAMPLE_2.derive(name).expr for name in ("A", "B", "G", "K1", "K2", "K3", "mu", "rho")
    )
    low, high = [lam <= half], [lam > half]
    audit.claim("example-2-A-low", "Example 2: A up to 1/2", A, "==", 2 * lam**3 / 3, equation=35, where=low)
    audit.claim("example-2-B-low", "Example 2: B up to 1/2", B, "==", lam**4, where=low)
    audit.claim(
        "example-2-A-high", "Example 2: A above 1/2", A, "==", lam / 2 - half / 3, equation=36, where=high
    )
    audit.claim(
        "example-2-B-high", "Example 2: B above 1/2", B, "==", lam**2 / 2 - half**4, equation=37, where=high
    )
    m, a, b = mu * rho, lam / 2 - half / 3, lam**2 / 2 - half**4
    printed = sp.Piecewise(
        ((K1 + K2 / (3 * m) * lam**3 + h / (4 * m) * lam**4) / (K3 + lam**3 / (3 * m)), lam <= half),
        ((K1 + K2 / (2 * m) * a + h / (4 * m) * b) / (K3 + a / (2 * m)), True),
    )
    audit.claim("example-2-G", "Example 2: G, given the right constants", G, "==", printed)


def figure(audit: sl.Audit, number: int, model: sl.Model, panels: dict[str, Any], effect_of_d: str) -> None:
    """By (18), a greater λ_opt is a slower rate."""
    optima = {
        name: [with_costs(model, costs).derive("lambda_opt").expr for costs in row]
        for name, row in panels.items()
    }
    for i in (0, 1):
        (low, high), pair = optima["K"][i : i + 2], f"curves {i + 1} and {i + 2}"
        audit.claim(
            f"figure-{number}-K{i}", f"Figure {number}, {pair}: a greater K lowers the rate", low, "<", high
        )
        low, high = optima["h"][i : i + 2]
        audit.claim(
            f"figure-{number}-h{i}", f"Figure {number}, {pair}: a greater h raises the rate", low, ">", high
        )
    # The paper's own G, whose constants hold d. The solver, which leaves d out, plays no part here.
    first, last = (_bracket(with_costs(model, panels["d"][i])) for i in (0, 2))
    change, effect = named("H_100", lam) - named("H_1", lam), "lowers" if effect_of_d == "<" else "raises"
    audit.claim(
        f"figure-{number}-d",
        f"Figure {number}: a greater d {effect} the rate, so it moves H, the factor of G′ whose root "
        "is the best λ (for d = 100 and d = 1)",
        last - first,
        effect_of_d,
        0,
        subject=change,
        correction=sl.Claim(last - first, "==", 0, subject=change, about="d never moves the optimal rate"),
    )


def _bracket(model: sl.Model) -> sp.Expr:
    """G′ times the square of G's denominator, over the slope of that denominator."""
    K1, K2, K3, mu, rho = (model.derive(name).expr for name in ("K1", "K2", "K3", "mu", "rho"))
    A, B = sp.symbols("A B", positive=True)
    length = K3 + A / (2 * mu * rho)
    G = (K1 + K2 * A / (2 * mu * rho) + B / (4 * mu * rho)) / length  # h is 1 in these panels
    return sp.cancel((G.diff(A) + 2 * lam * G.diff(B)) * length**2 * 2 * mu * rho)


def figure_4(audit: sl.Audit) -> None:
    left, right = (piece for piece, _ in EXAMPLE_2.derive("G").expr.args)
    first, second = ((right - left).diff(lam, n).subs(lam, half) for n in (1, 2))
    audit.claim(
        "figure-4-smooth",
        "Figure 4: G is smooth at 1/2, but only to first order (J₁ and J₂ are the jumps of G′ and G″)",
        second,
        "==",
        0,
        subject=named("J_2"),
        correction=sl.Claim(first, "==", 0, subject=named("J_1"), about="G is C¹ there, and not C²"),
    )
    bend = left.subs({K: 1, h: 1, d: 1}).diff(lam, 2)
    audit.claim(
        "figure-4-not-convex", "Figure 4: G is not convex", bend.subs(lam, sp.Rational(1, 10)), "<", 0
    )
    audit.claim(
        "figure-4-not-concave", "Figure 4: G is not concave", bend.subs(lam, sp.Rational(3, 10)), ">", 0
    )
