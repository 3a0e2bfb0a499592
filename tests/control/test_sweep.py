import numpy as np
import pytest
from support import queue

import symlevy as sl


@pytest.mark.parametrize(
    ("model", "grids"),
    [
        (sl.load("exponential"), {"setup_cost": [0, 2, 2.5, 1e9], "holding_cost": [[1], [0.01]]}),
        (sl.load("exponential"), {"theta": [-1, 0, 0.5, 3], "max_rate": [[1], [4], [np.inf]]}),
        (sl.load("discrete"), {"min_rate": [0.5, 1.0001, 1.3, 2.9999, 3, 4], "d": [[0], [-1], [2]]}),
        (sl.load("count"), {"K": [1, 50, 5000]}),
        (sl.load("dam"), {"K": [1, 50]}),
        (queue("LogNormal(m, 1/2)"), {"m": [-1, 0, 1]}),
        (queue("Triangular(1, c, 3)"), {"c": [0.5, 1, 2, 3]}),
        (queue("Uniform(0, 1)", off="NPolicy(N)"), {"N": [1, 1.5, 3], "K": [[2], [30]]}),
        (queue("Discrete({1: 1/2, 2: 1/2})", off="Threshold(L)", parameters={"L": 1}), {"L": [0, 1, 2.5]}),
    ],
)
def test_a_sweep_is_solve_at_every_point(model, grids):
    sweep = model.sweep(**grids)
    arrays = dict(zip(grids, np.broadcast_arrays(*map(np.array, grids.values())), strict=True))
    for index in np.ndindex(sweep.lam.shape):
        try:
            best = model.set(**{name: array[index] for name, array in arrays.items()}).solve(17)
        except sl.InputError:
            assert not sweep.valid[index]
        else:
            assert [sweep.lam[index], sweep.cost[index]] == pytest.approx(
                [float(best.lam), float(best.cost)], rel=1e-12
            )


def test_the_command_marks_and_counts_invalid_points(run, as_json, tmp_path):
    grids = ["setup_cost=100:200:101", "max_rate=1:3:3"]
    status, _, err = run("sweep", "exponential", *grids, "-o", tmp_path / "grid.csv")
    lines = (tmp_path / "grid.csv").read_text().splitlines()
    assert (status, len(lines)) == (0, 304)
    assert "101 invalid" in err
    assert lines[-3:-1] == ["200.0,1.0,,,false", "200.0,2.0,25.2754310312,28.2754310312,true"]
    assert as_json("sweep", "exponential", *grids)["invalid"] == 101


def test_a_failed_sweep_leaves_the_old_file(run, tmp_path):
    (tmp_path / "grid.csv").write_text("old")
    assert run("sweep", "symbolic", "K=1:2:2", "-o", tmp_path / "grid.csv")[0] == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("grid.csv", "old")]
