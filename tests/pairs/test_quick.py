"""The seeded part of the array: each value of each factor, with jobs on a lattice wherever it can be."""

import pytest

from .commands import findings_of
from .covering import each_value_once
from .factors import FACTORS
from .trial import Trial, name_of

SEED = 1
ROWS = each_value_once(SEED)


def test_the_rows_use_each_value_of_each_factor():
    assert {factor: {row[factor] for row in ROWS} for factor in FACTORS} == {
        factor: set(values) for factor, values in FACTORS.items()
    }


@pytest.mark.parametrize("row", ROWS, ids=name_of)
def test_a_row(row):
    """A reference that is too coarse fails the test too."""
    trial = Trial.drawn(row, f"{SEED}/{name_of(row)}")
    if findings := findings_of(trial):
        pytest.fail(trial.describe(findings), pytrace=False)
