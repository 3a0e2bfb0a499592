import ciw
import numpy as np
import pytest
from support import COSTS, queue

import symlevy as sl

EXPONENTIAL, FIXED = "CompoundPoisson(1/2, Exponential(1))", "Vacations(Deterministic(2))"


@pytest.mark.parametrize(
    "settings",
    [
        {"input": EXPONENTIAL},
        {"input": EXPONENTIAL, "max_rate": "inf", "setup_cost": 2},
        {"input": EXPONENTIAL, "min_rate": 1},
        {"input": EXPONENTIAL, "rate": "rho + 1/2 + v"},
        {"input": EXPONENTIAL, "off": "Threshold(2)"},
        {"input": EXPONENTIAL, "off": "Vacations(Uniform(0, 2))"},
        {"input": EXPONENTIAL, "off": "Vacations(Gamma(3/2, 1))", "observe": "count"},
        {"input": EXPONENTIAL + " + Drift(1/4)", "off": "Vacations(Deterministic(1))", "rate": 2},
        {"input": EXPONENTIAL + " + CompoundPoisson(1, Density(2*x, 0, 1))"},
        {"input": "CompoundPoisson(1/2, Uniform(0, 1)) + Drift(1/4)", "off": "NPolicy(2)"},
        {
            "input": "CompoundPoisson(1/2, Uniform(0, 1))",
            "off": "NPolicy(Geometric(1/2))",
            "observe": "count",
            "rate": "1/2 + n/4",
        },
        {"input": "CompoundPoisson(1/2, Discrete({0.1: 1/2, 0.3: 1/2}))", "off": "Threshold(0.9)"},
        {"input": "GammaProcess(2, 3)", "off": FIXED},
        {"input": "InverseGaussianProcess(1, 2)", "off": FIXED},
        {"input": "TemperedStable(1/4, 1/3, 1)", "off": "Vacations(Exponential(1))", "rate": 1},
        {"input": "LevyMeasure(exp(-2*x)/x)", "off": FIXED, "rate": 1},
    ],
    ids=lambda settings: " ".join(map(str, settings.values())),
)
def test_simulation_agrees_with_the_formulas(settings):
    result = sl.Model(**{**COSTS, "setup_cost": 4, **settings}).simulate(50_000, seed=3, confidence=0.9999)
    witnessed = [each for each in result.estimates if each.low is not None]
    assert len(witnessed) >= 6
    for each in witnessed:
        assert each.low - 1e-9 <= each.derived <= each.high + 1e-9, each
    assert result.estimates[0].high < 1.1 * result.estimates[0].low
    assert any("biased" in note for note in result.notes) == ("CompoundPoisson" not in settings["input"])


def test_intervals_cover_as_often_as_they_claim():
    model = queue("Uniform(0, 2)", rate=1)
    means = [model.simulate(3000, seed, alphas=[], levels=[]).estimates[1] for seed in range(200)]
    assert 0.88 < np.mean([each.low < each.derived < each.high for each in means]) < 0.99


def test_ciw_on_an_mg1_queue():
    ciw.seed(1)
    laws = {
        "arrival_distributions": [ciw.dists.Exponential(0.5)],
        "service_distributions": [ciw.dists.Uniform(0, 2)],
    }
    peer = ciw.Simulation(ciw.create_network(**laws, number_of_servers=[1]))
    peer.simulate_until_max_time(80_000)
    waits = np.array(
        [record.waiting_time for record in peer.get_all_records()]
    )  # Poisson arrivals see time averages
    _, mean, tail = queue("Uniform(0, 2)", rate=1).simulate(alphas=[], levels=[1]).estimates
    assert [mean.estimate, mean.derived] == pytest.approx([waits.mean()] * 2, rel=0.06)
    assert [tail.estimate, tail.derived] == pytest.approx([(waits > 1).mean()] * 2, rel=0.06)


def test_a_seed_repeats_and_leaves_numpy_alone():
    state, model = np.random.get_state()[1].copy(), queue("Exponential(1)", rate=1)
    assert model.simulate(500, 1) == model.simulate(500, 1) != model.simulate(500, 2)
    assert np.array_equal(state, np.random.get_state()[1])


def test_a_sample_path_waits_for_its_jobs_and_ends_empty():
    time, level = queue("Deterministic(1)", off="NPolicy(3)", rate=2).sample_path(4, seed=5)
    slopes = np.diff(level)[::2] / np.diff(time)[::2]
    assert level[:7].tolist() == [0, 0, 1, 1, 2, 2, 3]
    assert set(slopes.round(6)) == {0, -2}
    assert (slopes == 0).sum() == 12
    assert level[-1] == pytest.approx(0)
