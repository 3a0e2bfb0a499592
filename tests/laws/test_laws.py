"""One suite that holds every law to its density or its probabilities."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats as reference
from scipy.integrate import quad
from support import queue, value
from sympy import stats

import symlevy as sl
from symlevy.core.enclosures import to_float
from symlevy.core.normal import is_zero
from symlevy.core.pieces import total
from symlevy.core.symbols import ALPHA, X

CONTINUOUS = [
    (sl.Exponential, [2], reference.expon(scale=0.5)),
    (sl.Erlang, [3, 2], reference.erlang(3, scale=0.5)),
    (sl.Gamma, [1.5, 2], reference.gamma(1.5, scale=0.5)),
    (sl.Uniform, [0.5, 2], reference.uniform(0.5, 1.5)),
    (sl.Triangular, [0.5, 1, 3], reference.triang(0.2, 0.5, 2.5)),
    (sl.Pareto, [0.5, 4.5], reference.pareto(4.5, scale=0.5)),
    (sl.LogNormal, [-0.25, 0.5], reference.lognorm(0.5, scale=np.exp(-0.25))),
    (sl.Weibull, [1.5, 2], reference.weibull_min(1.5, scale=2)),
    (sl.InverseGaussian, [1, 2], reference.invgauss(0.5, scale=2)),
    (sl.Beta, [2.5, 1.5], reference.beta(2.5, 1.5)),
    (sl.Beta, [2, 3], reference.beta(2, 3)),
    (sl.Density, ["2*x", 0, 1], reference.beta(2, 1)),
]
WHOLE = np.arange(1, 200)
DISCRETE = [
    (sl.Geometric, [0.3], reference.geom(0.3).pmf(WHOLE)),
    (sl.PositivePoisson, [2.5], reference.poisson(2.5).pmf(WHOLE) / -np.expm1(-2.5)),
    (sl.Discrete, [{1: 0.25, 3: 0.75}], 0.25 * (WHOLE == 1) + 0.75 * (WHOLE == 3)),
    (sl.Deterministic, [2], 1.0 * (WHOLE == 2)),
    (sl.Empirical, [[3, 1, 3, 3]], 0.25 * (WHOLE == 1) + 0.75 * (WHOLE == 3)),
]


def below(law, k, x):
    return to_float(total(law.partial_moment(k), X).xreplace({X: sp.Rational(x)}))


@pytest.mark.parametrize(("kind", "args", "peer"), CONTINUOUS)
def test_continuous_law_by_quadrature(kind, args, peer):
    law = kind(*args)
    for k in range(4):
        assert to_float(law.moment(k)) == pytest.approx(peer.moment(k), rel=1e-9)
        for x in (0.75, 1.75):
            expected = peer.expect(
                lambda v, k=k: v**k, ub=min(x, peer.support()[1]), epsabs=1e-13, epsrel=1e-12
            )
            assert below(law, k, x) == pytest.approx(expected, rel=1e-8)
    if law.inverse_moment(1) is not sp.oo:
        assert to_float(law.inverse_moment(1)) == pytest.approx(peer.expect(lambda v: 1 / v), rel=1e-7)
    assert to_float(law.lst().subs(ALPHA, 2)) == pytest.approx(
        peer.expect(lambda v: np.exp(-2 * v)), rel=1e-7
    )
    assert law.measure().tail(np.array([0.3, 0.9])) == pytest.approx(peer.sf([0.3, 0.9]), rel=1e-11)
    assert reference.kstest(law.sample(np.random.default_rng(1), 20_000), peer.cdf).pvalue > 1e-4


@pytest.mark.parametrize(("kind", "args"), [row[:2] for row in CONTINUOUS[:-2]])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_partial_moments_have_the_density_as_derivative(kind, args, k):
    law = kind(*"abc"[: len(args)])
    (chain,) = law.partial_moment(k)
    for piece, (_, _, density) in zip(chain.pieces, law.densities(), strict=False):
        for branch in [piece.args[1].expr] if isinstance(piece, sp.Piecewise) else [piece]:
            assert is_zero(branch.diff(X) - X**k * density)
    start = chain.pieces[0].xreplace(
        dict(zip(sp.symbols("a:c", positive=True), map(sp.Rational, map(abs, args)), strict=False))
    )
    low = kind(*map(abs, args)).low
    assert abs(to_float(start.xreplace({X: low + sp.Rational(1, 10**30)}))) < 1e-25


@pytest.mark.parametrize(("kind", "args", "masses"), DISCRETE)
def test_discrete_law_by_summation(kind, args, masses):
    law = kind(*args).without_zero()[1]
    for k in range(4):
        assert to_float(law.moment(k)) == pytest.approx(masses @ WHOLE**k)
        for x in (1, 2.5, 7):
            assert below(law, k, x) == pytest.approx(masses @ (WHOLE**k * (x >= WHOLE)))
    assert to_float(law.lst().subs(ALPHA, 2)) == pytest.approx(masses @ np.exp(-2.0 * WHOLE))
    sample = law.sample(np.random.default_rng(1), 40_000)
    assert np.bincount(sample.astype(int), minlength=5)[1:5] / 40_000 == pytest.approx(masses[:4], abs=0.012)


def test_pareto_of_shape_3_has_a_logarithm_and_solves():
    model = queue("Pareto(1, 3)")
    assert model.derive("B").expr.has(sp.log)
    assert value(model, "B", 2) == pytest.approx(
        float(mpmath.quad(lambda v: 3 * (4 - v * v / 4) / v**3, [1, 4]))
    )
    assert queue("Pareto(1, a)").derive("B").numpy()(2, a=3) == pytest.approx(value(model, "B", 2))
    assert model.solve().method == "certified"
    assert value(model, "lst", 0) == 1


def test_equal_rates_in_a_mixture():
    mixed = queue("Mixture([1/3, 2/3], [Exponential(2), Exponential(2)])", off="NPolicy(2)")
    assert mixed.solve(25).cost == queue("Exponential(2)", off="NPolicy(2)").solve(25).cost


def test_a_wrong_integral_from_sympy_is_not_used():
    law = sl.Density("-9/4 * sqrt(1 - x) * log(1 - x)", 0, 1)
    assert to_float(law.moment(1)) == pytest.approx(16 / 25)


def test_sympy_stats_variables():
    def second_moment(variable):
        return value(sl.Model(sl.CompoundPoisson(1, variable)), "EV2")

    assert second_moment(stats.LogLogistic("V", 1, 3)) == pytest.approx(2.418399152312290)
    assert second_moment(stats.Gamma("V", 2, 3)) == 54
    assert second_moment(stats.Die("V", 3)) == pytest.approx(14 / 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Density("x", 0, 1), "integrates to 1/2"),
        (lambda: sl.Density("4*x - 1", 0, 1), "negative"),
        (lambda: sl.Uniform(2, 1), "greater than low"),
        (lambda: sl.Geometric(2), "at most 1"),
        (lambda: sl.Erlang(1.5, 1), "whole number"),
        (lambda: sl.Mixture([0.5, 0.6], [sl.Exponential(1)] * 2), "11/10"),
        (lambda: sl.Exponential(float("nan")), "not a real number"),
        (lambda: queue("Pareto(1, 3/2)"), "EV²"),
        (lambda: queue("Density(2/(1 + x)^3)"), "EV²"),
    ],
)
def test_senseless_laws_are_refused(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()


def test_a_fitted_shape_with_all_its_digits():
    """SymPy would raise 2 and 3 to powers of sixteen digits to simplify 12 to this power."""
    shape = 2.3456789012345677
    A = sl.Model(sl.CompoundPoisson(1, sl.Pareto(12, shape))).derive("A")
    true = quad(lambda v: v * (10 - v / 2) * shape * 12**shape * v ** (-shape - 1), 12, 20)[0]
    assert float(A.mpmath()(10)) == pytest.approx(true, rel=1e-10)
    assert float(A.numpy()(10)) == pytest.approx(true, rel=1e-10)
