"""A numerical estimate's stated error is held against the true one, from a closed form."""

import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import queue

import symlevy as sl
from symlevy.core.enclosures import enclose, to_float
from symlevy.core.pieces import total
from symlevy.core.symbols import X
from symlevy.inputs.passage import Passage
from symlevy.laws.combined.sums import Compound
from symlevy.measures.atoms import listed
from symlevy.measures.fourier import spectrum
from symlevy.measures.grids import Line
from symlevy.measures.laplace import complement_at
from symlevy.measures.measure import Measure

JOBS = [
    "Gamma(1000, 1000)",
    "Gamma(1/3, 2)",
    "Uniform(0.9, 1.1)",
    "Uniform(0, 3)",
    "Deterministic(0.7)",
    "Discrete({1: 0.5, 2: 0.3, 5: 0.2})",
    "Discrete({1: 0.5, 1.001: 0.5})",
    "InverseGaussian(1, 300)",
]


def covers(estimate, truth, digits):
    ball, true = enclose(estimate), to_float(truth)
    assert abs(float(ball.mid()) - true) <= float(ball.rad()) + 2e-16 * abs(true)
    assert float(ball.rad()) <= 10.0**-digits * abs(true)


def at(law, j, x):
    return sum(chain.piece_at(x) for chain in law.truncated(j, x)).xreplace({X: x})


@pytest.mark.parametrize("seed", range(16))
def test_sums_of_jobs(seed):
    rng = random.Random(seed)
    off = rng.choice(["NPolicy(2)", "NPolicy(7)", "NPolicy(40)", "Vacations(Deterministic(4))"])
    system = queue(JOBS[seed % len(JOBS)], off=off).quantities.system
    exact = system.off.workload(system.input, exact=True)
    numeric = Compound(system.off.count(system.input), system.input.arrivals()[1])
    assert "numeric" not in {
        node.method for node in total(exact.truncated(1, sp.S(3)), X).atoms(sl.core.special.Computed)
    }
    for _ in range(2):
        x = sp.Rational(round(to_float(system.EV) * rng.uniform(1.05, 2) * 1000), 1000)
        for j in (1, 2):
            covers(at(numeric, j, x), at(exact, j, x), 5)


@pytest.mark.parametrize(
    ("jobs", "level"), [("Exponential(2)", 7), (JOBS[5], "20"), (JOBS[6], "5.003"), (JOBS[4], "2.1")]
)
def test_first_passage(jobs, level):
    system = queue(jobs, off=f"Threshold({level})").quantities.system
    numeric = Passage(system.input, system.off.level)
    for k in (1, 2, 3):
        covers(numeric.moment(k), system.V.moment(k), 9)
    x = system.off.level * sp.Rational(1371, 1000)
    covers(at(numeric, 2, x), at(system.V, 2, x), 8)


@pytest.mark.parametrize("seed", range(10))
def test_tails_with_rational_transforms(seed):
    rng = random.Random(seed)
    jobs = rng.choice(
        ["Erlang(9, 9)", "Exponential(1000)", "Mixture([0.9, 0.1], [Exponential(9), Exponential(0.1)])"]
    )
    model = queue(jobs, off=f"NPolicy({rng.randint(1, 3)})", rate=f"rho/{rng.choice([0.1, 0.5, 0.97])}")
    x = to_float(model.derive("mean").expr) * np.array(
        [rng.uniform(0, 1), rng.uniform(1, 4), rng.uniform(4, 25)]
    )
    value, error = model.quantities.distribution.floats(x)
    true = [float(model.derive("tail").mpmath(20)(mpmath.mpf(each))) for each in x]
    assert np.all(np.abs(value - true) <= error) and np.all(error < 1e-7 * value)


def lattice_tail(atoms, arrivals, x):
    """P(W > x) at rate 1 for whole jobs, by Erlang's formula in raised precision."""
    with mpmath.workdps(90):
        x, arrivals, below, power = mpmath.mpf(x), mpmath.mpf(arrivals), 0, {0: mpmath.mpf(1)}
        for n in range(int(x) + 1):
            terms = (
                p * (arrivals * (k - x)) ** n * mpmath.exp(arrivals * (x - k))
                for k, p in power.items()
                if k <= x
            )
            below += mpmath.fsum(terms) / mpmath.factorial(n)
            power = {k: sum(p * power.get(k - v, 0) for v, p in atoms.items()) for k in range(int(x) + 1)}
        return float(1 - (1 - arrivals * sum(v * p for v, p in atoms.items())) * below)


@pytest.mark.parametrize("x", [0.3, 1, 2, 2.0001, 3, 4.9, 5, 7.25, 31])
def test_tails_at_and_between_the_kinks_of_a_lattice(x):
    tail = sl.Model(
        "CompoundPoisson(1/4, Discrete({1: 1/2, 2: 1/4, 5: 1/4}))", rate=1
    ).quantities.distribution
    value, error = tail.floats(np.array([x]))
    assert abs(value[0] - lattice_tail({1: 0.5, 2: 0.25, 5: 0.25}, 0.25, x)) <= error[0] < 1e-6 * value[0]


def test_fourier_sums_against_direct_ones():
    rng = np.random.default_rng(0)
    turns, weights = rng.random(300) / 6, rng.random(300)
    direct = np.exp(-2j * np.pi * np.outer(np.arange(40), turns)) @ weights
    assert np.abs(spectrum(turns, weights, 512)[:40] - direct).max() < 1e-14 * weights.sum()
    z = rng.uniform(0.01, 30, 20_000) * (1 + 1j * rng.normal(0, 9, 20_000))
    law = sl.Gamma(2.5, 3)
    assert np.abs(complement_at(law.floats, z) - law.complement_at(z)).max() < 1e-12


SLOW = {
    "off": "Vacations(Exponential(0.05))",
    "setup_cost": 1000,
    "holding_cost": 1,
    "capacity_cost": 1,
    "max_rate": "2*rho",
}


def test_near_a_lattice_the_next_peak_of_the_transform_is_seen():
    model = sl.Model("CompoundPoisson(1, Gamma(1000, 1000)) + Drift(0.01)", **SLOW)
    assert float(model.derive("mean").mpmath(8)()) == pytest.approx(17.51529063, abs=1e-8)
    assert float(model.solve().cost) == pytest.approx(24.30654589, abs=2e-8)
    model = sl.Model("CompoundPoisson(1, Deterministic(1)) + Drift(0.001)", **SLOW)
    assert float(model.solve().split["holding"]) == pytest.approx(17.4470379321, abs=2e-7)


def test_the_tail_for_fixed_jobs_beside_gamma_inflow():
    source = "CompoundPoisson(1, Deterministic(1)) + GammaProcess(0.2, 2)"
    model = sl.Model(source, **SLOW | {"off": "Vacations(Deterministic(1))", "setup_cost": 200})
    assert model.derive("tail").numpy()([0.5, 5.5]) == pytest.approx([0.950137, 0.579064], abs=6e-7)


def test_no_right_digit_is_an_error(run, tmp_path):
    far = ["exponential", "--set", "input=CompoundPoisson(1/2, Weibull(2, 1))"]
    for args in (
        ["eval", *far, "tail", "--at", 9000],
        ["plot", *far, "tail", "--span=9000:9001", "-o", tmp_path / "t.png"],
    ):
        status, out, err = run(*args, "--json")
        assert (status, out) == (2, "") and "no right digit" in err
    tail = sl.load("exponential", input="CompoundPoisson(1/2, Weibull(2, 1))").derive("tail")
    for evaluate in (tail.numpy(), tail.mpmath(6), lambda x: tail.expr.subs(tail.variable, x).evalf()):
        with pytest.raises(sl.PrecisionError, match="no right digit"):
            evaluate(9000)


def test_evalf_invents_no_digits():
    expr = sl.load("exponential", K=20, d=0).derive("tail", at=1).expr
    for value in (expr.evalf(30), sp.N(expr, 30), (2 * expr).evalf(30)):
        assert 9 <= len(str(value).lstrip("0.")) <= 14


def test_a_removable_condition_is_stated_and_has_its_limit():
    A = sl.Model("CompoundPoisson(1, Exponential(a)) + Drift(c)").derive("A")
    a, c = A.parameters
    assert [condition.subs({a: 2, c: sp.S.Half}) for condition in A.conditions] == [sp.false]
    assert A.numpy()(5, a=[2, 2 + 1e-12], c=0.5) == pytest.approx([4.250000125] * 2, abs=1e-9)
    assert float(A.mpmath(12)(5, a=2, c=0.5)) == pytest.approx(4.250000125, abs=1e-9)


def test_the_route_is_chosen_by_size_and_exact_insists(run, as_json):
    model = [
        "uniform",
        "--set",
        "input=CompoundPoisson(1, Erlang(2, 2))",
        "--set",
        "off=NPolicy(Geometric(1/17))",
    ]
    quick, patient = as_json("solve", *model), as_json("solve", *model, "--exact")
    assert (quick["method"], patient["method"]) == ("numeric", "certified") and "--exact" in quick["notes"][0]
    assert abs(float(quick["cost"]["value"]) / float(patient["cost"]["value"]) - 1) < 1e-8
    status, _, err = run(
        "solve",
        "uniform",
        "--exact",
        "--set=input=CompoundPoisson(1, LogNormal(-1, 1))",
        "--set=off=NPolicy(2)",
    )
    assert status == 2 and "no closed form" in err


@pytest.mark.parametrize(
    ("jobs", "off"),
    [("Erlang(100, 100)", "Vacations(Exponential(0.05))"), ("Gamma(150, 150)", "NPolicy(1000)")],
)
def test_limits_do_not_apply_to_shapes_that_are_derived(jobs, off):
    model = sl.Model(f"CompoundPoisson(1, {jobs})", **SLOW | {"off": off, "setup_cost": 2e6})
    best = model.solve()
    assert float(model.derive("mean").mpmath(6)()) == pytest.approx(float(best.split["holding"]), rel=1e-6)


def test_mass_that_a_grid_spills_below_zero_costs_no_digits():
    model = sl.Model("GammaProcess(2, 2)", "Threshold(100)", "workload", 20_000, 1, 1, 5)
    tail = enclose(model.derive("tail", at=70).body)
    assert tail.rad() < 1e-8 * tail.mid()
    (seen,) = (x for x in model.simulate(300, seed=1, levels=[70]).estimates if x.name == "tail")
    assert seen.low < float(tail) < seen.high


def test_the_mean_needs_no_mass_at_the_end_of_the_varying_rate():
    sizes = np.random.default_rng(0).lognormal(0, 0.7, 2000).round(2)
    source = sl.CompoundPoisson(1, sl.Empirical(sizes)) + sl.Drift(0.001)
    model = sl.Model(source, "NPolicy(Geometric(1/3))", "workload", 90, 1, 1, "2*rho")
    mean = enclose(model.derive("mean").body)
    assert mean.rad() < 1e-8 * mean.mid()
    assert float(mean) == pytest.approx(float(model.solve().split["holding"]), rel=1e-8)


@pytest.mark.parametrize("cells", [256, 2048])
def test_many_atoms_are_condensed_without_a_trace(cells):
    rng = np.random.default_rng(0)
    points, weights = np.sort(rng.lognormal(-2, 0.7, 200_000)), rng.random(200_000) / 100_000
    grid = Line(4.0, cells)
    plain, condensed = grid.transform(points, weights), listed(Measure(points, weights)).on(grid)
    assert 0 < np.abs(grid.integrated(plain - condensed, 1)).max() < 1e-12


def test_a_long_sum_of_uniform_jobs_is_numeric():
    model = queue("Uniform(1/2, 2)", off="NPolicy(n)", setup_cost=10**5)
    assert [model.set(n=n).solve().method for n in (100, 590)] == ["exact", "numeric"]
