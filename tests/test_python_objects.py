import multiprocessing
import os
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx
from support import queue

import symlevy as sl
from symlevy.core.timelimit import OutOfTime, attempt, within
from symlevy.evaluate import runtime


def test_everything_pickles_and_works_in_a_fresh_process(tmp_path):
    (tmp_path / "j.csv").write_text("1\n2\n6\n")
    data = sl.Model(
        sl.CompoundPoisson(0.25, 1 + sl.Empirical(tmp_path / "j.csv")),
        setup_cost=9,
        holding_cost=1,
        capacity_cost=1,
        max_rate=3,
    )
    model = sl.load("exponential")
    G = sl.load("symbolic").derive("G").diff("theta").subs(theta=1, nu=1, K=200, h=1, d=1, r=2)
    things = [data, model.solve(20), model.derive("G"), model.derive("rate").numpy(), G.mpmath(15)]
    asked = "[data.solve().cost, best.rate(1), G.numpy()(3), rate(1), slope(3)]"
    code = f"import pickle, sys; data, best, G, rate, slope = pickle.load(sys.stdin.buffer); print({asked})"
    sent = pickle.dumps(things)
    (tmp_path / "j.csv").unlink()
    there = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True).stdout
    assert there.decode().strip() == str(
        eval(asked, dict(zip(["data", "best", "G", "rate", "slope"], things, strict=True)))
    )


def test_threads_give_the_digits_that_they_give_alone():
    def eta(x):
        return (
            queue("LogNormal(0, 1/2)").derive("eta").mpmath(30)(x)
            if x % 2
            else queue(f"Exponential({x})").solve(9 * x).cost
        )

    with ctx.workprec(77), ThreadPoolExecutor(4) as pool:
        together = list(pool.map(eta, range(1, 7)))
        assert ctx.prec == 77
    assert together == list(map(eta, range(1, 7)))


def stops():
    """The job is one long integer operation, which no thread can interrupt."""
    with warnings.catch_warnings(action="error"), pytest.raises(OutOfTime):
        within(0.3, partial(pow, 7, 10**10))
    return sl.check("exp(x) > 1 + x").verdict


def test_a_time_limit_stops_the_work_anywhere(monkeypatch):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(stops) == "proved"
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(stops).result() == "proved"
    monkeypatch.delattr(os, "fork")
    assert stops() == "proved"
    with pytest.raises(OutOfTime):
        within(0.1, lambda: [time.sleep(0.01) for _ in range(9000)])


def test_only_sympys_failures_are_taken_for_no_closed_form():
    assert attempt(partial(sp.Poly, sp.sin(sp.Symbol("x")), sp.Symbol("x"))) is None
    with pytest.raises(ZeroDivisionError):
        attempt(partial(divmod, 1, 0))


def test_a_users_symbol_is_the_one_in_the_formula():
    theta = sp.Symbol("theta")
    rho = sl.Model(sl.CompoundPoisson(3, sl.Exponential(theta))).derive("rho")
    assert rho.expr.diff(theta) == -3 / theta**2 and rho.parameters == (theta,)
    assert rho.diff("theta").expr == -3 / theta**2 and rho.subs({theta: 6}).expr == sp.S.Half


def test_differentiating_and_substituting_by_name():
    model = sl.load("symbolic", nu=1, h=1, d=1, r=2)
    A, lam = model.derive("A"), model.derive("lambda_opt")
    assert A.diff(sp.Symbol("lambda")).subs(theta=1, lambda_=sp.S.Half).expr == 1 - 2 / sp.E
    step = np.diff(lam.numpy()(K=[199.999, 200.001], theta=1))[0] / 0.002
    assert float(lam.diff("K").mpmath(9)(K=200, theta=1)) == pytest.approx(step, rel=1e-7)
    with pytest.raises(sl.InputError, match="theta"):
        A.diff("thetta")


@pytest.mark.parametrize("name", ["exponential", "uniform"])
def test_lambdify_points_to_numpy(name):
    rate = sl.load(name, setup_cost=0.7 if name == "uniform" else 200, max_rate=9).derive("rate")
    with pytest.raises(sl.InputError, match=r"\.numpy\(\)"):
        sp.lambdify(rate.variable, rate.expr)


def test_an_output_file_keeps_its_mode(run, tmp_path):
    (tmp_path / "out").touch(0o600)
    run("derive", "uniform", "rho", "-o", tmp_path / "out")
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o600 and "rho" in (tmp_path / "out").read_text()


def spread(rng, low, high, size=1500):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


BOUNDS = {
    "gammainc": (
        lambda a, b, x: runtime.incomplete_gamma(a, x * a, 0, False),
        lambda a, b, x: arb(x * a).gamma_lower(a, regularized=1),
    ),
    "gammaincc": (
        lambda a, b, x: runtime.incomplete_gamma(a, x * a, 0, True),
        lambda a, b, x: arb(x * a).gamma_upper(a, regularized=1),
    ),
    "betainc": (
        lambda a, b, x: runtime.incomplete_beta(a, b, x / (1 + x), 0),
        lambda a, b, x: arb(x / (1 + x)).beta_lower(a, b, regularized=1),
    ),
    "hyp1f1": (
        lambda a, b, x: runtime.hypergeometric([a], [a + b], -x * b * 9),
        lambda a, b, x: arb(-x * b * 9).hypgeom_1f1(a, a + b),
    ),
    "expint": (
        lambda a, b, x: runtime.exponential_integral(1 + a % 9, x),
        lambda a, b, x: arb(x).expint(1 + a % 9),
    ),
}


@pytest.mark.parametrize("name", BOUNDS)
def test_the_errors_assumed_of_scipy_are_bounds(name):
    rng = np.random.default_rng(0)
    a, b, x = np.append(
        [[115.5], [178], [6.3635]],
        [spread(rng, 0.02, 400), spread(rng, 0.02, 400), spread(rng, 0.03, 30)],
        axis=1,
    )
    with np.errstate(all="ignore"):
        value, error = BOUNDS[name][0](a, b, x)
    with ctx.workprec(2500):
        true = [BOUNDS[name][1](*map(float, row)) for row in zip(a, b, x, strict=True)]
        gaps = np.array([float(abs(t - v).abs_lower()) for t, v in zip(true, value.tolist(), strict=True)])
    used = np.abs(value) > 1e-290
    assert used.sum() > 1000 and np.max(gaps[used] / (error[used] * runtime.UNIT)) < 1


def test_claims_from_a_thread_are_the_same_claims():
    """They are sent to a helper, where SymPy must not settle them as it unpickles."""
    x = sp.Symbol("x", positive=True)
    claims = [sl.Claim(x, ">", 0), sl.Claim(x, "==", x), sl.Claim(x, "<", 0), sl.Claim(sp.Max(x, 1), ">=", 1)]
    with ThreadPoolExecutor(1) as threads:
        verdicts = threads.submit(lambda: [claim.check(30).verdict for claim in claims]).result()
    assert verdicts == ["proved", "proved", "refuted", "proved"]
