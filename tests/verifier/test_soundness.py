"""Random claims: whatever is proved must hold at many points, in plain NumPy."""

import random

import numpy as np
import pytest
import sympy as sp

from symlevy.core.timelimit import OutOfTime, within
from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.verifier.proving.cells import cover
from symlevy.verifier.proving.proof import Attempt, prove

x, y = sp.symbols("x y", positive=True)
VALUES = np.array([*np.arange(1, 25) / 4, 1 / 3, 0.01, 0.1, 0.9, 1.1, 11, 37.5])
X, Y = (each.ravel() for each in np.meshgrid(VALUES, VALUES))
UNARY = [
    sp.exp,
    sp.log,
    sp.sqrt,
    sp.Abs,
    sp.floor,
    lambda a: a**2,
    lambda a: 1 / a,
    lambda a: sp.Max(a, 0),
    lambda a: sp.exp(-a),
]
BINARY = [sp.Add, sp.Mul, lambda a, b: a - b, lambda a, b: a - b, sp.Min]


def formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([x, x, x, y, sp.S(1), sp.S(2), sp.S.Half])
    if rng.random() < 0.4:
        return rng.choice(UNARY)(formula(rng, depth - 1))
    return rng.choice(BINARY)(formula(rng, depth - 1), formula(rng, depth - 1))


def on_grid(expr):
    with np.errstate(all="ignore"):
        return sp.lambdify((x, y), expr, "numpy")(X, Y) + 0 * X


def is_proved(relation, conditions):
    attempt = Attempt()
    prove(relation, cover([relation], conditions), attempt, 1)
    return not attempt.open


def proved_claims(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        try:
            gap, given = (
                formula(rng, 3),
                formula(rng, 2) - formula(rng, 1) if rng.random() < 0.5 else sp.S.One,
            )
        except (ValueError, TypeError):  # SymPy refuses to compare what is not real
            continue
        relation = build.relation(gap, rng.choice([">=", ">", "<=", "!="]), sp.S.Zero)
        if gap.free_symbols and not sp.Tuple(gap, given).has(sp.zoo, sp.nan, sp.I, sp.re, sp.im):
            try:
                if within(2, lambda r=relation, g=given: is_proved(r, [build.relation(g, ">", sp.S.Zero)])):
                    yield relation, given
            except (OutOfTime, InputError):
                continue


@pytest.mark.parametrize("seed", range(2))
def test_what_is_proved_holds_on_a_grid(seed, count=120):
    proved = list(proved_claims(seed, count))
    for relation, given in proved:
        values = on_grid(relation.lhs)[on_grid(given) > 1e-9]
        values = values[np.isfinite(values)] * (-1 if relation.rel_op == "<=" else 1)
        if relation.rel_op != "!=":
            assert np.all(values > -1e-9), (relation, given)
        if relation.rel_op in (">", "!=") and not relation.has(sp.exp):  # an exponential may underflow to 0
            assert np.all(values != 0), (relation, given)
    assert len(proved) > count / 6


def test_a_condition_does_not_give_the_slope_outside_it():
    x = sp.Symbol("x", positive=True)
    gap = (x - 1) * sp.exp(x) + 1 - x  # 0 at 0, with the slope x·e^x − 1, and −0.33 at 0.6
    attempt, relation = Attempt(), build.relation(gap, ">", sp.S.Zero)
    prove(relation, cover([relation], [build.relation(gap.diff(x), ">", sp.S.Zero)]), attempt, 2)
    assert attempt.open
