"""Every constructor of the vocabulary, found through the registry, is held to its own samples."""

import pickle

import numpy as np
import pytest
import sympy as sp
from support import COSTS

import symlevy as sl
from symlevy.core.enclosures import to_float
from symlevy.core.pieces import total
from symlevy.core.symbols import ALPHA, X
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.measures.grids import Lattice, Line
from symlevy.off.base import OffRule
from symlevy.quantities.catalogue import QUANTITIES
from symlevy.spec.vocabulary import CONSTRUCTORS


def examples(base):
    return [kind.example for kind in CONSTRUCTORS.values() if issubclass(kind, base)]


def test_every_constructor_has_an_example_of_its_own():
    assert [kind.example.partition("(")[0] for kind in CONSTRUCTORS.values()] == list(CONSTRUCTORS)


@pytest.mark.parametrize("example", examples(Law))
def test_a_law(example):
    law = sl.Model(f"CompoundPoisson(1, {example})").quantities.system.V
    sample, x = law.sample(np.random.default_rng(1), 200_000), sp.Rational(17, 10)
    claims = [(law.moment(1), sample), (law.lst().subs(ALPHA, 2), np.exp(-2 * sample))]
    claims += [
        (total(law.partial_moment(k), X).xreplace({X: x}), sample**k * (sample <= 1.7)) for k in range(4)
    ]
    for derived, values in claims:
        assert abs(to_float(derived) - values.mean()) <= 5 * values.std() / 200_000**0.5 + 1e-12
    for kind in (Line, Lattice):
        assert 1 - law.on(kind(5.0, 1024))[0].real == pytest.approx(
            to_float(law.lst().subs(ALPHA, 1)), abs=1e-3
        )
    assert pickle.loads(pickle.dumps(law)) == law


def agrees_with_its_simulation(model):
    for each in model.simulate(20_000, seed=2, confidence=0.9999, levels=[1.3]).estimates:
        assert each.low is None or each.low - 1e-9 <= each.derived <= each.high + 1e-9, each


@pytest.mark.parametrize("example", examples(Input))
def test_an_input(example):
    model = sl.Model(f"{example} + CompoundPoisson(1/4, Uniform(0, 1))", "Threshold(1)", **COSTS)
    eta, rho = model.derive("eta").mpmath(12), to_float(model.derive("rho").body)
    assert float(eta(1e-9)) == pytest.approx(rho * 1e-9, rel=1e-6)
    if model.quantities.system.input.jumps(1e-3) is not None:
        agrees_with_its_simulation(model)


@pytest.mark.parametrize("example", examples(OffRule))
def test_an_off_rule(example):
    model = sl.Model("CompoundPoisson(1/2, Exponential(1))", example, **COSTS | {"setup_cost": None}).set(K=0)
    assert float(model.derive("mean").numpy()()) == pytest.approx(float(model.solve().split["holding"]))
    if model.quantities.system.off.runs:
        agrees_with_its_simulation(model)


@pytest.mark.parametrize("name", QUANTITIES)
def test_a_quantity(name):
    formula = pickle.loads(pickle.dumps(sl.load("discrete").derive(name)))
    at = (
        []
        if formula.variable is None
        else [1 if formula.quantity.at else 0.9 if formula.quantity.below == 1 else 1.4]
    )
    assert (formula.variable is not None) == QUANTITIES[name].is_function
    assert pickle.loads(pickle.dumps(formula.numpy()))(*at) == pytest.approx(
        float(formula.mpmath(6)(*at)), rel=1e-5
    )
