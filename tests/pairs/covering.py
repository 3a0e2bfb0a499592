"""Covering arrays. A row of one is a dictionary from each factor to one of its values."""

import random
from itertools import combinations, count, product

from allpairspy import AllPairs

from .allowed import allowed
from .factors import FACTORS
from .models import lattice_jobs

# Jobs on a lattice with no drift have solvers of their own, and the strictest promises. In an array over all
# the factors only one row in ten is of that kind, so they also get an array to themselves.
LATTICE_FACTORS = FACTORS | {"jobs": lattice_jobs(), "input": ("CompoundPoisson", "two streams")}
# Off a lattice a row with other values can take half a minute, so those are left to the wide run.
QUICK_FACTORS = FACTORS | {
    "off": ("FirstArrival", "NPolicy fixed", "Vacations fixed", "Threshold off the atoms", "AlwaysOn"),
    "command": ("solve", "cost", "rate", "mean", "lst", "tail"),
    "costs": ("linear", "min_rate", "menu", "idle_cost", "constant rate"),
    "setup": ("none", "fixed", "exponential"),
}


def pairs_in(rows):
    return {frozenset(pair) for row in rows for pair in combinations(row.items(), 2)}


def _shuffled(values, rng):
    return rng.sample(values, len(values))


def _completed(choices, candidates):
    """An allowed row with these choices, or None. `candidates` gives a factor's values, the best first."""
    if not allowed(choices):
        return None
    factor = next((factor for factor in FACTORS if factor not in choices), None)
    if factor is None:
        return {factor: choices[factor] for factor in FACTORS}
    rows = (_completed(choices | {factor: value}, candidates) for value in candidates(factor, choices))
    return next(filter(None, rows), None)


def covering_array(seed, factors=FACTORS):
    """Rows that hold every pair of values that an allowed row can hold.

    allpairspy stops at its first row with no new pair, which under a filter is too soon. So each pair that it
    leaves gets a row of its own, filled with the values that add most.
    """
    rng = random.Random(seed)
    values = {factor: _shuffled(factors[factor], rng) for factor in factors}
    found = AllPairs(
        list(values.values()), filter_func=lambda row: allowed(dict(zip(values, row, strict=False)))
    )
    rows = [dict(zip(values, row, strict=True)) for row in found]
    covered = pairs_in(rows)

    def most_new_pairs_first(factor, choices):
        def old_pairs(value):
            return sum(frozenset([(factor, value), choice]) in covered for choice in choices.items())

        return sorted(_shuffled(values[factor], rng), key=old_pairs)

    items = {factor: [(factor, value) for value in values[factor]] for factor in values}
    for first, second in combinations(items.values(), 2):
        for pair in product(first, second):
            if frozenset(pair) not in covered and (row := _completed(dict(pair), most_new_pairs_first)):
                rows.append(row)
                covered |= pairs_in([row])
    return rows


def rounds(seed):
    """Endless lists of rows. Each holds both arrays, in an order that makes any part of it a fair sample."""
    for number in count():
        name = f"{seed}/{number}"
        yield _shuffled(covering_array(name) + covering_array(name, LATTICE_FACTORS), random.Random(name))


def each_value_once(seed):
    """A few rows in which each value of each factor occurs, with jobs on a lattice wherever it can."""
    on_lattice = _with_each_value(LATTICE_FACTORS, [], seed)
    return _with_each_value(QUICK_FACTORS, on_lattice, seed)


def _with_each_value(factors, rows, seed):
    rng, rows = random.Random(seed), list(rows)

    def uses(factor, value):
        return sum(row[factor] == value for row in rows)

    def least_used_first(factor, choices):
        return sorted(_shuffled(factors[factor], rng), key=lambda value: uses(factor, value))

    for factor, values in factors.items():
        for value in values:
            if not uses(factor, value):
                rows.append(_completed({factor: value}, least_used_first))
    return rows
