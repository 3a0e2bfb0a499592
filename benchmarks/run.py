"""Time symlevy beside its peers in one run, check that the answers agree, and print the ratios.

python benchmarks/run.py [ROW ...]
"""

import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import symlevy as sl

COSTS = {"setup_cost": 200, "holding_cost": 1, "capacity_cost": 1, "max_rate": "rho + 1"}
CAP = 25  # seconds, for SymPy on one law
x, lam, a, b, c = sp.symbols("x lambda a b c", positive=True)
# law: the stretches (density, from, to) of its support
CATALOGUE = {
    "Exponential(a)": [(a * sp.exp(-a * x), 0, sp.oo)],
    "Gamma(a, b)": [(b**a * x ** (a - 1) * sp.exp(-b * x) / sp.gamma(a), 0, sp.oo)],
    "Erlang(3, b)": [(b**3 * x**2 * sp.exp(-b * x) / 2, 0, sp.oo)],
    "Uniform(a, b)": [(1 / (b - a), a, b)],
    "Pareto(a, b)": [(b * a**b / x ** (b + 1), a, sp.oo)],
    "LogNormal(a, b)": [
        (sp.exp(-((sp.log(x) - a) ** 2) / (2 * b**2)) / (x * b * sp.sqrt(2 * sp.pi)), 0, sp.oo)
    ],
    "Weibull(a, b)": [(a / x * (x / b) ** a * sp.exp(-((x / b) ** a)), 0, sp.oo)],
    "InverseGaussian(a, b)": [
        (sp.sqrt(b / (2 * sp.pi * x**3)) * sp.exp(-b * (x - a) ** 2 / (2 * a**2 * x)), 0, sp.oo)
    ],
    "Beta(a, b)": [(x ** (a - 1) * (1 - x) ** (b - 1) / sp.beta(a, b), 0, 1)],
    "Triangular(a, b, c)": [
        (2 * (x - a) / ((c - a) * (b - a)), a, b),
        (2 * (c - x) / ((c - a) * (c - b)), b, c),
    ],
}
POINT = {
    a: sp.Rational(1, 2),
    b: sp.Rational(7, 2),
    c: 5,
    lam: sp.Rational(2, 5),
}


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=tolerance)


def isolated(job, *args, seconds=600):
    """In a new process, so that caches are cold and the peak of memory is its own. None if time runs out."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(job, args).get(seconds)
        except multiprocessing.TimeoutError:
            return None


def cold_start():
    """The time now, with imports done and SymPy's cache empty. Its first sum imports more of SymPy."""
    assert sl.Model and x + 1
    sp.core.cache.clear_cache()
    return time.perf_counter()


def our_forms(law):
    start = cold_start()
    model = sl.Model(input=f"CompoundPoisson(1, {law})", **COSTS)
    forms = sp.Tuple(*(model.derive(name).expr for name in "ABG"))
    seconds = time.perf_counter() - start
    assert not forms.has(sp.Integral)
    return seconds, [float(each.subs(POINT)) for each in forms]


def sympy_forms(law):
    """One integral for each piece, and no simplification."""
    stretches, start = CATALOGUE[law], cold_start()

    def curve(kernel):
        below, pieces = 0, [(0, 2 * lam < stretches[0][1])]
        for density, low, high in stretches:
            pieces.append((below + sp.integrate(x * kernel * density, (x, low, 2 * lam)), 2 * lam < high))
            below = (
                pieces[-1][0] if high == sp.oo else below + sp.integrate(x * kernel * density, (x, low, high))
            )
        return sp.Piecewise(*pieces, (below, True))

    A, B = curve(lam - x / 2), curve(lam**2 - x**2 / 4)
    if (A + B).has(sp.Integral):
        return None
    rho, square = (
        sum(sp.integrate(x**k * f, (x, *ends), conds="none") for f, *ends in stretches) for k in (1, 2)
    )
    m = square / 2
    G = (200 + (1 + rho + m) * rho + m + (rho + 2 * m) * A / (2 * m) + B / (4 * m)) / (1 + rho + A / (2 * m))
    return time.perf_counter() - start, [sp.re(each.subs(POINT).evalf()) for each in (A, B, G)]


def closed_forms():
    ours, theirs, slowest = [], [], 0
    for law in CATALOGUE:
        (seconds, values), peer = isolated(our_forms, law), isolated(sympy_forms, law, seconds=CAP + 2)
        print(
            f"  {law}: {seconds:.2f} s against {f'{peer[0]:.2f} s' if peer else 'no answer'}", file=sys.stderr
        )
        slowest = max(slowest, seconds)
        if peer:
            agree(values, peer[1], 1e-9)
            ours, theirs = [*ours, seconds], [*theirs, peer[0]]
    work = f"Closed forms (SymPy finishes {len(ours)} of {len(CATALOGUE)} laws; our slowest {slowest:.2f} s)"
    return work, "`integrate`", statistics.geometric_mean(ours), statistics.geometric_mean(theirs), "10"


def against_lambdify(G, points, **options):
    ours, theirs = G.numpy(), sp.lambdify(G.variable, G.expr, "numpy", **options)
    agree(ours(points), theirs(points), 1e-10)
    return best(lambda: ours(points), 9), best(lambda: theirs(points), 9)


def exponential_G():
    times = against_lambdify(sl.load("exponential").derive("G"), np.linspace(0, 50, 10**6), cse=True)
    return "G on 10⁶ points, exponential V", "`lambdify(cse=True)`", *times, "1"


def atoms_G():
    model = sl.Model(input=sl.CompoundPoisson(1, sl.Empirical(range(1, 301))), **COSTS)
    times = against_lambdify(model.derive("G"), np.random.default_rng(0).uniform(0, 160, 10**5))
    return "G on 10⁵ points, 300 atoms", "lambdified `Piecewise`", *times, "20"


def against_search(model, costs, search, step, tolerance):
    """The times of a sweep over setup costs, and of a search at every `step`-th one, scaled to all."""
    some = costs[::step]
    agree(model.sweep(setup_cost=costs).cost[::step], [search(K) for K in some], tolerance)
    peer = best(lambda: [search(K) for K in some], 3) * costs.size / some.size
    return best(lambda: model.sweep(setup_cost=costs), 3), peer


def sweep():
    def search(K):  # Example 1 has K₁ = K + 4, K₂ = 3, K₃ = 2 and μρ = 1
        def G(t):
            A = quad(lambda v: v * (t - v / 2) * np.exp(-v), 0, 2 * t)[0]
            B = quad(lambda v: v * (t * t - v * v / 4) * np.exp(-v), 0, 2 * t)[0]
            return (K + 4 + 1.5 * A + B / 4) / (2 + A / 2)

        return minimize_scalar(G, bounds=(0, (K - 2) / 2), method="bounded").fun

    costs, model = np.linspace(3, 400, 10**6), sl.load("exponential")
    times = against_search(model, costs, search, 10_000, 1e-7)
    return "Sweep of 10⁶ setup costs", "`quad`, `minimize_scalar`", *times, "2,000"


def sizes(count):
    return (np.random.default_rng(0).choice(10 * count, count, replace=False) + 1) / count


def exact_optimum():
    import cvxpy as cp

    v = sizes(10**4)

    def ours():
        sp.core.cache.clear_cache()
        return (
            sl.Model(input=sl.CompoundPoisson(1, sl.Empirical(v)), **COSTS | {"setup_cost": 50}).solve().cost
        )

    def theirs():  # Charnes and Cooper's change of variable makes the ratio a cone program
        rho, m = v.mean(), (v**2).mean() / 2
        y, t = cp.Variable(v.size, nonneg=True), cp.Variable(nonneg=True)
        K1 = 50 + (1 + rho + m) * rho + m
        held = v @ y / (2 * v.size) + m * cp.quad_over_lin(cp.multiply(y, (v * v.size) ** -0.5), t)
        cost = K1 * t + (rho + 2 * m) * cp.sum(y) / v.size + held
        return cp.Problem(cp.Minimize(cost), [(1 + rho) * t + cp.sum(y) / v.size == 1]).solve()

    agree(ours(), theirs(), 1e-5)
    return "Exact optimum, 10⁴ atoms", "CVXPY in floats", best(ours, 3), best(theirs, 3), "1"


def power_cost():
    import cvxpy as cp

    v = sizes(10**4)
    rho, m, n = v.mean() / 4, (v**2).mean() / 8, v.size

    def ours():
        sp.core.cache.clear_cache()
        jobs = sl.CompoundPoisson("1/4", sl.Empirical(v))
        return (
            sl.Model(jobs, setup_cost=50, holding_cost=1, running_cost="20 + R^3", max_rate="inf")
            .solve()
            .cost
        )

    def theirs():  # with y = t/(R − ρ), the cost of on time is a sum of perspectives of powers
        y, t, above = cp.Variable(n, nonneg=True), cp.Variable(nonneg=True), cp.Variable((3, n))
        scale = t * np.ones(n)
        cones = [
            cp.PowCone3D(above[0], y, scale, 1 / 2),  # t²/y
            cp.PowCone3D(above[1], y, scale, 1 / 3),  # t³/y²
            cp.PowCone3D(above[2], scale, y, 1 / 2),  # y²/t
        ]
        running = (20 + rho**3) * y + 3 * rho**2 * scale + 3 * rho * above[0] + above[1]
        cost = 50 * t + (v @ (running + m * above[2]) + v**2 @ y / 2) / n
        return cp.Problem(cp.Minimize(cost), [4 * t + v @ y / n == 1, *cones]).solve()

    agree(ours(), theirs(), 1e-4)
    return (
        "Certified optimum of a cubic cost, 10⁴ atoms",
        "CVXPY in floats",
        best(ours, 3),
        best(theirs, 3),
        "1",
    )


def menu_sweep():
    rates, costs = np.array([1.5, 2, 3]), np.linspace(3, 400, 10**4)
    jobs, u = "CompoundPoisson(1, Exponential(1))", 1 / (rates - 1)
    model = sl.Model(jobs, holding_cost=1, rates=list(rates), running_cost="R^3")

    def search(K):  # the cost at which a cycle breaks even, if each workload takes its cheapest rate
        def net(v, g):
            return v * np.exp(-v) * (u * (rates**3 - g + v / 2) + u**2).min()

        return brentq(lambda g: K - g + quad(net, 0, np.inf, args=(g,))[0], 0, K + 30, xtol=1e-9)

    times = against_search(model, costs, search, 500, 1e-5)
    return "Sweep of 10⁴ menu models", "`quad`, `brentq`", *times, "100"


def solve_file(path):
    start = cold_start()
    solution = sl.Model(input=sl.CompoundPoisson(1, sl.Empirical(path)), **COSTS | {"setup_cost": 50}).solve()
    assert solution.method == "exact"
    return (
        time.perf_counter() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        float(solution.cost),
    )


def scaling():
    with tempfile.TemporaryDirectory() as folder:
        path, runs = Path(folder) / "jobs.csv", []
        for count in (10**5, 10**6):
            np.savetxt(path, sizes(count), "%.6f")
            runs.append(isolated(solve_file, path))
    agree(runs[0][2], runs[1][2], 0.02)
    work = f"Exact optimum from a file of 10⁶ distinct atoms ({runs[1][1]:.0f} MB)"
    return work, "15 times its own on 10⁵", runs[1][0], 15 * runs[0][0], "1"


def simulation():
    import ciw

    model, cycles = sl.Model(input="CompoundPoisson(1/2, Exponential(1))", rate=1), 10**6
    start = time.perf_counter()
    ciw.seed(0)
    laws = {
        "arrival_distributions": [ciw.dists.Exponential(0.5)],
        "service_distributions": [ciw.dists.Exponential(1)],
    }
    queue = ciw.Simulation(ciw.create_network(**laws, number_of_servers=[1]))
    queue.simulate_until_max_time(200_000)
    waits = [record.waiting_time for record in queue.get_all_records()]
    peer = (time.perf_counter() - start) / len(waits) * 2 * cycles  # a cycle has two jobs on average
    agree(model.simulate(cycles).estimates[0].estimate, np.mean(waits), 0.05)
    return "10⁶ cycles of M/M/1 at load 1/2", "Ciw", best(lambda: model.simulate(cycles), 3), peer, "100"


def start_up():
    def run(*args):
        return best(lambda: subprocess.run([sys.executable, *args], check=True, capture_output=True))

    return (
        "`symlevy --help`",
        "`import sympy`",
        run("-m", "symlevy", "--help"),
        run("-c", "import sympy"),
        "1",
    )


ROWS = [
    closed_forms,
    exponential_G,
    atoms_G,
    sweep,
    exact_optimum,
    power_cost,
    menu_sweep,
    scaling,
    simulation,
    start_up,
]

if __name__ == "__main__":
    print("| Work | Peer | symlevy | Peer's time | Ratio | Target |\n|---|---|---|---|---|---|")
    for row in ROWS:
        if row.__name__ in sys.argv[1:] or not sys.argv[1:]:
            work, peer, ours, theirs, target = row()
            print(
                f"| {work} | {peer} | {ours:.3g} s | {theirs:.3g} s | {theirs / ours:,.1f} | {target} |",
                flush=True,
            )
