"""Models and independent routes that several test modules use."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import symlevy as sl
from symlevy.output import tex
from symlevy.syntax.statements import clauses, parse
from symlevy.syntax.tokens import latex_tokens
from symlevy.syntax.tree import Node
from symlevy.verifier.meaning.statement import Statement

ROOT = Path(__file__).parents[1]
COSTS = {"setup_cost": 12, "holding_cost": 1, "capacity_cost": 1, "max_rate": "rho + 1"}


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def queue(jobs, **settings):
    return sl.Model(**{"input": f"CompoundPoisson(1/2, {jobs})", **COSTS, **settings})


def value(model, name, *at):
    return float(model.derive(name).numpy()(*at))


def minimised_directly(values, probabilities, arrivals, K, h, d, r, r_min=None):
    """The least cost per unit of time under FirstArrival, by a search over one rate for each job size."""
    v, p = np.array(values, float), np.array(probabilities, float)
    rho, m = arrivals * p @ v, arrivals * p @ v**2 / 2

    def cost(u):
        cycle = K + p @ (d * v * (1 + rho * u) + h * (v * v * u / 2 + m * v * u * u))
        return cycle / (1 / arrivals + p @ (v * u))

    bounds = [(1 / (r - rho), r_min and 1 / (r_min - rho))] * len(v)
    best = minimize(
        cost, np.full(len(v), bounds[0][0]), bounds=bounds, method="SLSQP", options={"ftol": 1e-15}
    )
    return best.fun


def from_latex(text):
    """A formula's meaning, with every name a positive symbol."""
    statement = Statement((Node("relation", ("=",), (read_latex(text), Node("number", "0"))),))
    return statement.content().relations[0].lhs


def read_latex(text):
    (clause, *others) = clauses(latex_tokens(text)) or [None]
    if others or clause is None or clause.words:
        raise sl.InputError("Not one formula.")
    return parse(clause, text, False, lambda name: False, True)


needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def assert_compiles(path):
    """It gives the number of pages."""
    tex.compile_pdf(path)
    log = path.with_suffix(".log").read_text(errors="replace")
    assert not re.findall(r"Overfull.*|Reference .* undefined", log)
    return int(re.search(r"\((\d+) pages?", log.replace("\n", ""))[1])
