"""SciPy's laws, against SciPy's own quadrature, closed forms by hand, and the same laws under our names."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import COSTS

import symlevy as sl
from symlevy.core.balls import inexact
from symlevy.core.enclosures import enclose, to_float
from symlevy.core.pieces import total
from symlevy.core.sending import dumps_with_main
from symlevy.core.special import method_of
from symlevy.core.symbols import ALPHA, X
from symlevy.laws.foreign import as_law

EXPONENTIAL = sl.CompoundPoisson(0.5, sl.Exponential(1))
NewGamma, NewGeometric = map(stats.make_distribution, (stats.gamma, stats.geom))


def law_of(given):
    return as_law(given, "the law")


def queue(jobs, *off, **settings):
    return sl.Model(sl.CompoundPoisson(0.5, jobs), *off, **COSTS | settings)


def encloses(estimate, truth, digits):
    ball = inexact(enclose(estimate))
    return ball.overlaps(inexact(enclose(truth, bits=80))) and ball.rad() < 10.0**-digits * abs(ball.mid())


def subclass(base, method, function, **keywords):
    return type("Mine", (base,), {method: lambda _, x: function(x)})(**keywords)


@pytest.mark.parametrize(
    ("frozen", "method"),
    [
        (stats.truncnorm(-1, 2, loc=1.5, scale=0.5), "exact"),
        (stats.truncnorm(-np.pi / np.e, np.inf, np.pi, np.e), "exact"),
        (stats.truncnorm(6, 7, loc=-4.5), "exact"),
        (stats.loguniform(0.5, 4), "exact"),
        (stats.powerlaw(2.5, scale=2), "exact"),
        (stats.nbinom(2.5, 0.6), "exact"),
        (stats.geom(0.4, loc=-1), "exact"),
        (stats.bernoulli(0.3), "exact"),
        (stats.hypergeom(20, 7, 12), "exact"),
        (stats.betabinom(6, 2.5, 3), "exact"),
        (stats.rv_discrete(values=([0, 1, 4], [1 / 3, 1 / 6, 0.5]))(loc=1), "exact"),
        (stats.rv_histogram(([1, 0, 2], [0, 1, 1.5, 3.5]), density=False)(), "exact"),
        (stats.rv_histogram(([1, 0, 2], [0, 1, 1.5, 3.5]), density=True)(scale=2), "exact"),
        (stats.nbinom(np.pi, np.e / 5), "numeric"),
        (stats.gengamma(0.4, 1.5), "numeric"),
        (stats.semicircular(loc=1), "numeric"),
        (stats.planck(0.5), "numeric"),
        (stats.boltzmann(0.3, 9, loc=1), "numeric"),
        (subclass(stats.rv_continuous, "_pdf", lambda x: x / 2, a=0, b=2, name="expon")(), "numeric"),
    ],
    ids=lambda given: given if isinstance(given, str) else given.dist.name,
)
def test_a_law_agrees_with_scipys_sums_and_integrals(frozen, method):
    law, low, high = law_of(frozen), *frozen.support()

    def mean(f, upper=np.inf):
        if hasattr(frozen, "pmf"):
            points = np.arange(low, min(np.floor(upper), 300) + 1)
            return f(points) @ frozen.pmf(points)
        return frozen.expect(f, lb=low, ub=min(upper, high, 40), points=[1, 1.5, 2, 3], epsabs=1e-12)

    assert method_of(law.moment(2)) == method
    assert to_float(law.moment(3)) == pytest.approx(mean(lambda v: v**3), rel=1e-8)
    assert to_float(law.lst().subs(ALPHA, 2)) == pytest.approx(mean(lambda v: np.exp(-2 * v)), rel=1e-8)
    below = total(law.partial_moment(2), X).xreplace({X: sp.Rational(17, 10)})
    assert to_float(below) == pytest.approx(mean(np.square, 1.7), rel=1e-8)
    sample = law.sample(np.random.default_rng(1), 40_000)
    assert abs(sample.mean() - mean(lambda v: v)) < 5 * sample.std() / 200
    share, positive = law.without_zero()
    assert to_float(share) == pytest.approx(frozen.sf(0))
    generating = 1 - positive.compounded(np.array([0.3 + 0j]))[0].real
    assert to_float(share) * (1 - generating) == pytest.approx(mean(lambda v: 1 - 0.7**v), rel=1e-8)


@pytest.mark.parametrize(
    ("given", "ours"),
    [
        (stats.Uniform(a=1, b=2), sl.Uniform(1, 2)),
        (3 - 2 * stats.Uniform(a=0, b=1), sl.Uniform(1, 3)),
        (stats.Binomial(n=2, p=0.5), sl.Discrete({0: 0.25, 1: 0.5, 2: 0.25})),
        (stats.truncate(stats.Normal(mu=1, sigma=2), 0, 3), stats.truncnorm(-0.5, 1, 1, 2)),
        (2 * stats.truncate(stats.Normal(), 0) + 1, stats.truncnorm(0, np.inf, 1, 2)),
        (
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=3)], weights=[1 / 3, 2 / 3]),
            sl.Uniform(0, 3),
        ),
    ],
)
def test_new_style_laws_keep_their_exact_forms(given, ours):
    one, other = (law_of(each).moment(3) for each in (given, ours))
    assert method_of(one) == "exact" and encloses(one, other, 14)


@pytest.mark.parametrize(
    ("given", "ours", "model"),
    [
        (stats.gengamma(0.3, 1), sl.Gamma(0.3, 1), queue),
        (stats.genpareto(0.4), 2.5 * sl.Pareto(1, 2.5) - 2.5, queue),
        (stats.make_distribution(stats.beta)(a=0.5, b=0.5), sl.Beta(0.5, 0.5), queue),
        (2 * NewGamma(a=2) + 1, 1 + sl.Gamma(2, 0.5), queue),
        (stats.exp(stats.Normal()), sl.LogNormal(0, 1), queue),
        (NewGamma(a=1), sl.Exponential(1), lambda law: sl.Model(EXPONENTIAL, sl.Vacations(law), **COSTS)),
        (NewGamma(a=1), sl.Exponential(1), lambda law: sl.Model(EXPONENTIAL, setup_time=law, **COSTS)),
        (NewGamma(a=3), sl.Gamma(3, 1), lambda law: sl.Model(EXPONENTIAL, sl.Workload(law), **COSTS)),
        (NewGeometric(p=0.4), sl.Geometric(0.4), lambda law: sl.Model(EXPONENTIAL, sl.NPolicy(law), **COSTS)),
        (NewGeometric(p=0.4), sl.Geometric(0.4), lambda law: queue(law, sl.Threshold(3))),
    ],
    ids=["pole", "heavy", "poles", "moved", "exp", "vacations", "setup", "workload", "count", "threshold"],
)
def test_a_law_in_floats_gives_numeric_results_within_their_errors(given, ours, model):
    solution = model(given).solve()
    assert solution.method == "numeric"
    assert encloses(solution.optimum.cost, model(ours).solve().optimum.cost, 9)


def test_the_tail_of_the_workload_for_a_count_in_floats():
    one, other = (queue(law).derive("tail").numpy()(3.5) for law in (NewGeometric(p=0.4), sl.Geometric(0.4)))
    assert one == pytest.approx(other, rel=1e-8)


def test_the_optimum_for_zipf_jobs():
    """The exact solver takes the first 40 sizes, and the others add under 1e-10 to the second moment."""
    weights = {j: sp.Rational(1, j**9) for j in range(1, 41)}
    cut = sl.Discrete({j: weight / sum(weights.values()) for j, weight in weights.items()})
    model = pickle.loads(pickle.dumps(queue(stats.zipf(9))))
    assert float(model.solve().cost) == pytest.approx(float(queue(cut).solve().cost), rel=1e-10)


@pytest.mark.parametrize(
    ("frozen", "k", "truth", "digits"),
    [
        (stats.zipf(3.2), 2, sp.zeta(sp.Rational(6, 5)).n(30) / sp.zeta(sp.Rational(16, 5)).n(30), 6),
        (stats.fisk(2.05), 2, (x := 2 * sp.pi / sp.Rational(41, 20)) / sp.sin(x), 6),
        (stats.invgamma(3.5), 3, sp.Rational(8, 15), 10),
        (stats.ncf(27, 27, 0.5), 1, sp.Rational(11, 10), 10),
        (stats.gengamma(1e6, 1), 1, sp.Integer(10**6), 7),
        (stats.fatiguelife(1, scale=1e-9), 1, sp.Rational(15, 10**10), 10),
    ],
    ids=lambda given: given.dist.name if hasattr(given, "dist") else "",
)
def test_moments_of_heavy_narrow_and_tiny_laws(frozen, k, truth, digits):
    assert encloses(law_of(frozen).moment(k), truth, digits)


@pytest.mark.parametrize(
    "given",
    [
        stats.zipf(3),
        stats.zipf(1.1),
        stats.yulesimon(2),
        stats.fisk(2),
        stats.halfcauchy,
        1 / stats.Uniform(a=0, b=1),
        subclass(stats.rv_continuous, "_pdf", lambda x: np.exp(-x) + 1e-20 / (1 + x) ** 3, a=0),
    ],
)
def test_an_infinite_moment_stays_infinite(given):
    with pytest.raises(sl.InputError, match=r"EV².* is infinite"):
        queue(given).solve()


def test_other_infinite_means_never_become_finite():
    assert queue(stats.fisk(2.5)).derive("variance").expr is sp.oo
    assert queue(stats.gengamma(1, 1), rate="rho + v").derive("cost").expr is sp.oo  # it has E[1/V]
    for frozen, power in [(stats.fisk(2.5), 2.5), (stats.zipf(3.5), 2.6), (stats.gengamma(0.5, 1), -0.5)]:
        with pytest.raises(sl.SymlevyError):
            enclose(law_of(frozen).expect(lambda v, power=power: v ** sp.Rational(power)))


@pytest.mark.parametrize(
    "density",
    [
        lambda x: (2 + 1 / (1 + np.log(x))) / x**3 / (1 + np.log(x)),
        lambda x: 3 / x**4 * (x < 1e3) / (1 - 1e-9),
    ],
    ids=["a logarithm", "an end that is not stated"],
)
def test_a_tail_that_cannot_be_judged_is_refused(density):
    with pytest.raises(sl.PrecisionError, match="do not tell whether the moment of order 2"):
        law_of(subclass(stats.rv_continuous, "_pdf", density, a=1)).moment(2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.binom(2.5, 0.5), r"binom\(2.5, 0.5\) has parameters that SciPy does not allow"),
        (stats.gengamma(-1, 1), "does not allow"),
        (stats.Uniform(a=2, b=1), "does not allow"),
        (stats.norm(5), "negative values"),
        (stats.dlaplace(1), "negative values"),
        (stats.poisson(2, loc=-1), "negative values, from -1"),
        (stats.Normal(), "negative values"),
        (stats.gamma, r"as in scipy.stats.gamma\(a\)"),
        (stats.gamma([1, 2]), "array of laws"),
        (stats.gamma("a"), "Give numbers"),
        (stats.rv_discrete(values=([1, 2], [0.499999, 0.5])), "add up to 0.999999"),
        (subclass(stats.rv_continuous, "_pdf", lambda x: 2 + 0 * x, a=0, b=1), "total probability 2"),
        (subclass(stats.rv_discrete, "_pmf", lambda j: 0.25**j, a=1, b=99), "total probability 0.333"),
    ],
)
def test_what_is_no_law_on_the_half_line_is_refused(given, message):
    with pytest.raises(sl.InputError, match=message):
        queue(given).solve()


def test_a_changed_normal_law_keeps_its_parameters_also_when_it_is_sent():
    """Python's own copy of SciPy's Normal(mu, sigma) is a standard normal law."""
    law = stats.exp(stats.Normal(mu=1, sigma=0.5))
    model = sl.Model(sl.CompoundPoisson(1, law), setup_time=law)
    for each in (model, pickle.loads(dumps_with_main(model))):
        assert float(each.derive("rho").numpy()()) == pytest.approx(np.exp(1.125), rel=1e-9)
        assert float(each.derive("Etau").numpy()()) == pytest.approx(1 + np.exp(1.125), rel=1e-9)
