"""Section 2: the model, and the transform of the workload.

η is linear in ν, so a statement that is linear in it is proved for a drift c and jumps of any one size x.
"""

import sympy as sp

import symlevy as sl

from .notation import EV, EV2, R, alpha, mean_over_V, mu, named, on_holding, on_time, rho, v

c, nu, x, t, y, s, eta = sp.symbols("c nu x t y s eta", positive=True)


def add_to(audit: sl.Audit) -> None:
    the_input(audit)
    theorem_1(audit)
    corollary_1(audit)


def the_input(audit: sl.Audit) -> None:
    model = sl.Model(
        input=sl.Drift(c) + sl.CompoundPoisson(nu, sl.Deterministic(x)), off="Workload(Deterministic(x))"
    )
    exponent, rate, residual = (model.derive(name).expr for name in ("eta", "rho", "mu"))
    n = sp.Symbol("n", integer=True)
    poisson = sp.summation(y**n / sp.factorial(n), (n, 0, sp.oo)).subs(y, nu * t * sp.exp(-alpha * x))
    transform = sp.exp(-alpha * c * t - nu * t) * poisson
    printed = c * alpha + (1 - sp.exp(-alpha * x)) * nu
    audit.assumed("Every subordinator has an exponent of this form (Lévy and Khintchine)", 1)
    audit.claim("exponent", "η, for each jump size", transform, "==", sp.exp(-printed * t), equation=1)
    audit.claim("rho", "ρ = c + ∫x ν(dx)", rate, "==", c + x * nu, equation=2)
    audit.claim("rho-slope", "ρ = η′(0)", rate, "==", printed.diff(alpha).subs(alpha, 0), equation=2)
    audit.claim("rho-tail", "ρ from the tail of ν", rate, "==", c + sp.integrate(nu, (y, 0, x)), equation=2)

    equilibrium = (c + sp.integrate(nu * sp.exp(-alpha * y), (y, 0, x))) / rate
    about = "Theorem 1: η(α)/(ρα) is the transform of a law"
    audit.claim("e1", about, equilibrium, "==", exponent / (rate * alpha))
    mean = sp.integrate(nu * y, (y, 0, x)) / rate
    audit.claim("mu", "μ = Ee₁ = ∫x² ν(dx)/(2ρ)", mean, "==", x**2 * nu / (2 * rate), equation=9)
    curvature = printed.diff(alpha, 2).subs(alpha, 0)
    audit.claim("mu-curvature", "μ = −η″(0)/(2ρ)", residual, "==", -curvature / (2 * rate), equation=9)


def generator(f: sp.Expr) -> sp.Expr:
    """Of the workload y during an on period."""
    return (c - R) * f.diff(y) + nu * (f.subs(y, y + x) - f)


def theorem_1(audit: sl.Audit) -> None:
    Z = sp.Symbol("Z", positive=True)
    audit.assumed("The steady state is the mean over a cycle, divided by the cycle's mean length", 3)
    # For M/M/1 at the rate R the workload's transform is known by another route: Pollaczek and Khinchine's.
    queue = sl.Model(input=sl.CompoundPoisson(nu, sl.Exponential(s)), rate=R)
    off, on, load = (queue.derive(name).expr for name in ("lst_off", "lst_on", "rho"))
    idle, busy = 1 / nu, 1 / s / (R - load)
    known = (R - load) * alpha / (R * alpha - nu * alpha / (s + alpha))
    printed = idle / (idle + busy) * off + busy / (idle + busy) * on
    about = "The mixture of off and on, which for M/M/1 is Pollaczek and Khinchine's formula"
    audit.claim("mixture", about, known, "==", printed, equation=3, where=[load < R])
    audit.definition("The weighted measure", 4)
    about = "Its weight is the mean length of the on period"
    audit.claim("weight", about, on_time, "==", v / (R - rho), equation=4, where=[rho < R])
    audit.definition("The weighted expectation", 5)

    exponent, load = c * alpha + nu * (1 - sp.exp(-alpha * x)), c + nu * x
    audit.assumed("Theorem 1: the martingale, optional sampling and monotone convergence")
    start, integral = sp.exp(-alpha * v), sp.Symbol("I", nonnegative=True)
    last = sp.exp(-alpha * y)
    mended = (alpha * R - exponent) * integral + start - last

    def flaws(M: sp.Expr) -> sp.Expr:
        """0 just if M starts at 0, where I = 0 and y = v, and has no drift. I grows at the rate exp(−αy)."""
        return M.subs({integral: 0, y: v}) ** 2 + (M.diff(integral) * last + generator(M)) ** 2

    audit.claim(
        "martingale",
        "Proof of Theorem 1: the martingale ends in −1, so that it does not start at 0",
        0,
        "==",
        (alpha * R - eta) * integral + start - 1,
        where=[sp.Eq(integral, 0)],
        subject=named("M_0"),
        correction=sl.Claim(
            flaws(mended),
            "==",
            0,
            subject=named("start") ** 2 + named("drift") ** 2,
            about="End it in −exp(−αy), with y the workload, and both its start and its drift are 0",
        ),
    )
    length = y / (R - load)
    audit.claim(
        "on-time",
        "Theorem 1: the mean on period solves Dynkin's equation",
        -1,
        "==",
        generator(length),
        where=[load < R],
    )
    held = (1 - last) / (alpha * R - exponent)
    about = "The numerator solves Dynkin's equation for ∫exp(−αY)"
    audit.claim("on-transform", about, -last, "==", generator(held), equation=6, where=[load < R])
    audit.assumed("Conditioning on (V, R), and removing the condition", 6)

    stable, load = [rho < R, eta < rho * alpha], rho / R
    given = (1 - start) / (alpha * R - eta)
    uniform = sp.integrate(sp.exp(-alpha * y * v), (y, 0, 1))
    (geometric,) = sp.solve(sp.Eq(Z, 1 - load + load * eta / (rho * alpha) * Z), Z)  # by the first step
    about = "The weighted mean of the transform given (V, R) is the numerator of (6)"
    audit.claim("weighted", about, given, "==", v / (R - rho) * uniform * geometric, equation=5, where=stable)
    about = "The on period's workload is UV plus a geometric sum"
    audit.claim("decomposition", about, given / on_time, "==", uniform * geometric, equation=7, where=stable)
    first = (1 - start) / (alpha * v) * alpha * (R - rho) / (alpha * R - eta) * v / (R - rho)
    audit.claim("factors", "The three factors", given, "==", first, equation=8, where=stable)
    second = (1 - start) / (alpha * v) * (1 - rho / R) / (1 - rho / R * eta / (rho * alpha))
    audit.claim(
        "ratio",
        "The same under the weighted measure",
        given / on_time,
        "==",
        second,
        equation=8,
        where=stable,
    )


def corollary_1(audit: sl.Audit) -> None:
    printed = v**2 / (2 * (R - rho)) + mu * rho * v / (R - rho) ** 2
    audit.claim(
        "on-mean", "The mean workload while on", on_holding, "==", printed, equation=10, where=[rho < R]
    )
    about = "The same as the mean of UV plus a geometric sum"
    audit.claim(
        "on-mean-sum",
        about,
        on_holding / on_time,
        "==",
        v / 2 + rho / (R - rho) * mu,
        equation=10,
        where=[rho < R],
    )

    audit.claim(
        "linear-time", "With R = ρ + sV the mean on period is 1/s", on_time.subs(R, rho + s * v), "==", 1 / s
    )
    linear = s * on_holding.subs(R, rho + s * v)
    audit.claim("linear", "The mean under R = ρ + sV", linear, "==", v / 2 + mu * rho / (s * v), equation=11)
    # In Example 1 the mean is infinite for every s, and so is its limit.
    example = sl.Model(input="CompoundPoisson(1, Exponential(1))", rate="rho + s*v")
    inverse = sp.Symbol("w", positive=True)
    limit = sp.limit(sp.expand(linear).xreplace({1 / v: inverse, v: EV}), s, sp.oo)
    audit.claim(
        "linear-limit",
        "The limit L needs E[1/V] to be finite, which it is in neither example",
        example.derive("mean").expr,
        "==",
        EV / 2,
        equation=11,
        where=[sp.Eq(EV, example.derive("EV").expr)],
        subject=named("L"),
        correction=sl.Claim(limit, "==", EV / 2, subject=named("L"), about="If E[1/V] is finite"),
    )
    audit.claim(
        "paradox", "EV/2 ≤ EV²/(2EV)", EV / 2, "<=", EV2 / (2 * EV), equation=11, where=[EV2 >= EV**2]
    )
    time, holding = (mean_over_V(each.subs(R, rho + s * EV)) for each in (on_time, on_holding))
    audit.claim("constant-time", "With R = ρ + sEV the mean on period is 1/s", time, "==", 1 / s)
    about = "With R = ρ + sEV the limit is the right side of (11)"
    audit.claim("constant-limit", about, sp.limit(holding / time, s, sp.oo), "==", EV2 / (2 * EV))
