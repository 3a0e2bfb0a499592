"""The arrays hold every allowed pair, and whatever symlevy exports is in them."""

import random
from fractions import Fraction

import pytest

from . import commands, factors, vocabulary
from .allowed import allowed
from .covering import LATTICE_FACTORS, covering_array, each_value_once, pairs_in
from .models import draw, reference_for
from .reference import system

# The rarest allowed pairs, such as a process with a setup time, come up about five times in this many rows.
RANDOM_ROWS = 40_000


@pytest.mark.parametrize("values", [factors.FACTORS, LATTICE_FACTORS], ids=["all", "lattice"])
def test_an_array_holds_every_allowed_pair(values):
    """The allowed pairs are found here by another route: from allowed rows that are drawn blindly."""
    rng, rows = random.Random(0), covering_array(7, values)
    columns = [rng.choices(each, k=RANDOM_ROWS) for each in values.values()]
    blind = (dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True))
    assert all(allowed(row) and row.keys() == values.keys() for row in rows)
    assert pairs_in(filter(allowed, blind)) - pairs_in(rows) == set()


def test_a_seed_decides_the_rows():
    first, again, other = (covering_array(seed, LATTICE_FACTORS) for seed in (1, 1, 2))
    assert first == again != other


def test_each_command_has_a_judge():
    assert set(factors.COMMANDS) == set(commands.COMMANDS)


@pytest.fixture(scope="module")
def models():
    return [draw(row, random.Random(0)) for row in each_value_once(0)]


@pytest.mark.parametrize("name", vocabulary.LAWS | vocabulary.INPUTS | vocabulary.RULES)
def test_each_constructor_is_drawn_and_the_reference_can_follow_it(name, models):
    if name not in system.CONSTRUCTORS:
        vocabulary.stand_in(name)  # If there can be none, its error says what to add.
    assert any(f"{name}(" in str(keys) for keys in models)


@pytest.mark.parametrize("key", [key for key in vocabulary.KEYS if key not in ("title", "parameters")])
def test_each_key_is_drawn_and_the_reference_knows_it(key, models):
    assert key in system.DEFAULTS, (
        f"Add {key} to DEFAULTS in tests/pairs/reference/system.py, and use it there."
    )
    assert any(key in keys for keys in models), (
        f"Add a value that sets {key} to COSTS in tests/pairs/factors.py."
    )


@pytest.mark.parametrize(
    ("name", "input"),
    [("Gamma", "CompoundPoisson(1/2, Gamma(3/2, 2))"), ("GammaProcess", "GammaProcess(2, 3)")],
)
def test_an_untaught_constructor_joins_through_its_example(name, input, monkeypatch):
    keys = {"input": input, "off": "Threshold(2)", "setup_cost": 20, "capacity_cost": 1, "max_rate": 2}
    taught = reference_for(keys).tail(Fraction(4, 3))
    monkeypatch.delitem(system.CONSTRUCTORS, name)
    borrowed = reference_for(keys).tail(Fraction(4, 3))
    assert borrowed.value == pytest.approx(taught.value, abs=taught.error + borrowed.error)
    assert borrowed.digits > 8


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("Geometric", "laws.py"),
        ("Mixture", "laws.py"),
        ("CompoundPoisson", "inputs.py"),
        ("Threshold", "rules.py"),
    ],
)
def test_one_that_cannot_join_says_what_to_add(name, place):
    with pytest.raises(vocabulary.Untaught, match=f"{name}.*{place}"):
        vocabulary.stand_in(name)
