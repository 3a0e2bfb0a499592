"""Formulas in names: how they read, and that they are the derived ones."""

import re

import pytest
import sympy as sp
from support import queue, read_latex

import symlevy as sl
from symlevy.core.enclosures import to_float
from symlevy.core.gather import polished
from symlevy.core.special import put
from symlevy.output.layout import display, width
from symlevy.quantities.catalogue import QUANTITIES
from symlevy.syntax.latex import latex
from symlevy.syntax.named import Call, Mean, Name
from symlevy.verifier.meaning.statement import Statement
from symlevy.verifier.sheets import proved

VARIANTS = {
    "plain": {},
    "limits": {"min_rate": "3/2", "max_rate": "inf"},
    "count": {"off": "Vacations(Exponential(2))", "observe": "count"},
    "affine": {"running_cost": "2 + 3*R", "idle_cost": 1, "setup_time": 1, "observe": "count"},
    "stated": {"rate": "2 + v/3", "running_cost": "2 + R", "idle_cost": 1},
    "always": {"off": "AlwaysOn()"},
    "menu": {"rates": "[3/2, 2, 4]", "max_rate": None, "running_cost": "R^2"},
}


def depth(formula):
    """Of the fractions in LaTeX."""
    stack, most, pending = [], 0, []
    for token in re.findall(r"\\frac|\\[{}]|[{}]", formula):
        if token == r"\frac":
            pending += [len(stack)] * 2
        elif token == "{":
            stack.append(bool(pending) and pending[-1] == len(stack) and pending.pop() >= 0)
            most = max(most, sum(stack))
        elif token == "}":
            stack.pop()
    return most


def value_of(expr, model, names, point):
    """A form in names, by the model's own values for them and by plain sums over what is seen."""
    system = model.quantities.system

    def value(node, point):
        if isinstance(node, Mean):
            if not system.counted:
                law = system.input.arrivals()[1] if "S" in str(node.atoms(Name)) else system.V
                return sum(float(p) * value(node.args[0], point | {"V": v, "S": v}) for v, p in law.atoms())
            points, weights = system.observed.floats.rule([])
            return sum(
                p * value(node.args[0], point | {"N": n, "V": 2 * n, "S": 2})
                for n, p in zip(points, weights, strict=True)
                if p > 1e-13
            )
        if isinstance(node, Call) and node.args[0] in names.auxiliary:
            return value(
                names.auxiliary[node.args[0]]().sides[0], point | {"lambda": value(node.args[1], point)}
            )
        if isinstance(node, Call):
            order, at = node.args[0].text.count("'"), value(node.args[1], point)
            function = model.derive(node.args[0].text.rstrip("'")).mpmath(30)
            step = sp.Rational(1, 10**9)
            steps = (
                sp.binomial(order, i)
                * (-1) ** (order - i)
                * sp.Float(function(sp.Rational(at) + i * step), 30)
                for i in range(order + 1)
            )
            return float(sum(steps) / step**order)
        if isinstance(node, Name) and node in names.keys:
            return float(model.derive(node.text).mpmath()(*[1] * (node.text == "rate")))
        if isinstance(node, Name) and node in names.auxiliary and node.text not in point:
            return value(names.auxiliary[node]().sides[0], point)
        if node.is_Symbol:
            return float(point[getattr(node, "text", node.name)])
        return float(node.func(*(value(arg, point) for arg in node.args)) if node.args else node)

    return value(expr, point)


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_name_is_defined_once_before_its_use_and_has_its_value(variant):
    jobs = "Deterministic(2)" if "observe" in VARIANTS[variant] else "Discrete({1: 1/2, 2: 1/3, 5: 1/6})"
    model = sl.load("discrete", input=f"CompoundPoisson(1/2, {jobs})", **VARIANTS[variant])
    sheet, met, checked = model.quantities.sheet(way=1), set(), 0
    keys = [key for key, each in QUANTITIES.items() if each.applies(model.quantities)]
    skipped = ("moment", "cdf", "tail", "quantile", "variance", *["lst_off"] * (variant == "always"))
    skipped += ("lambda_opt", "lambda_max") * (not model.quantities.is_papers)
    for line in (line for key in keys if key not in skipped for line in sheet.add(key)):
        name = line.left.args[0] if isinstance(line.left, Call) else line.left
        used = {sheet.names.primed.get(each, each) for side in line.sides for each in side.atoms(Name)}
        assert name not in met and used <= met
        met.add(name)
        assert all(depth(latex(side)) <= 2 for side in line.sides)
        if name in sheet.names.keys and used and not line.sides[0].has(sp.Piecewise):
            point = {"lambda": 3.3, "alpha": 0.7, "v": 2, "n": 2}
            left, right = (value_of(each, model, sheet.names, point) for each in (line.left, line.sides[0]))
            assert right == pytest.approx(left, rel=1e-6, abs=1e-12), line.key
            checked += 1
    assert checked >= 5


def test_the_paper_s_forms_are_the_default(run):
    out = run("derive", "symbolic", "G", "rate", "lst", "--format", "latex")[1]
    assert (
        r"G(\lambda) = \frac{K_{1} + \frac{K_{2} A(\lambda)}{2 \mu \rho} + \frac{h B(\lambda)}{4 \mu \rho}}"
        in out
    )
    assert r"\frac{\left(\lambda_{\mathrm{opt}} - v/2\right)^{+}}{2 \mu \rho}\right)^{-1}" in out
    assert r"\frac{1 - e^{- \alpha V}}{\alpha R(V) - \eta(\alpha)}" in out
    assert "K1" not in run("derive", "symbolic", "G", "--expand")[1]
    assert "K_{1}" not in run("derive", "symbolic", "G", "--style", "bare")[1]
    assert r"\frac{K_{1} + " in sl.load("symbolic").derive("G")._repr_latex_()


def test_a_name_that_the_user_has_taken_gets_a_bar(run):
    out = run("derive", "symbolic", "G", "--set", "input=CompoundPoisson(A, Exponential(mu))")[1]
    assert "mu_bar = 1/mu" in out and "K2*A_bar(lambda)/(2*mu_bar*rho)" in out


def test_steps_are_proved_and_a_false_one_is_left_out(run):
    out = run("derive", "uniform", "A", "--steps", "--format", "latex")[1]
    assert re.search(
        r"(?s)A\(\\lambda\) &= \\mathrm\{E\}.*&= \\int.*&= \\lambda M_\{1\}.*&= \\begin\{cases\}", out
    )
    model = sl.load("uniform").quantities
    sheet = model.sheet(way=9)
    lines = sheet.add("A")
    lines[-1].sides[2] *= 2
    last = proved(lines, sheet.names, model)[-1]
    assert (len(last.sides), last.unproved) == (3, 1)


def test_one_coefficient_for_each_power_and_no_ratio_of_two_negatives():
    assert sl.load("count").derive("B").latex().count("3^{-") == 1
    assert str(sl.load("dam").derive("mean").expr).count("exp(") == 2  # above and below the line
    a = sp.Symbol("a", positive=True)
    assert str(polished((1 - a) / (2 - a), None, [a > 2])) == "(a - 1)/(a - 2)"


@pytest.mark.parametrize(
    "jobs", ["InverseGaussian(a, b)", "Triangular(a, 2, b)", "Geometric(a)", "Pareto(a, b)"]
)
def test_a_formula_that_is_gathered_and_broken_into_lines_keeps_its_value(jobs):
    G = queue(jobs).derive("G")
    last = G.shown.args[-1].expr if isinstance(G.shown, sp.Piecewise) else G.shown
    block = display(sp.Symbol("y"), [("=", last)], G.variable, room=20)
    assert block.count(r"\\") > 1 and all(
        width(row) < 21 for row in block.splitlines() if r"\begin" not in row
    )
    values = {"a": sp.Rational(2, 5), "b": sp.Rational(7, 2), "lambda": sp.Rational(23, 10)}
    read = (
        Statement((read_latex(re.sub(r"\\(begin|end)group|\\allowdisplaybreaks", "", block)),))
        .content()
        .relations[0]
        .rhs
    )
    point = {x: values[x.name] for x in read.free_symbols}
    assert to_float(put(read, point)) == pytest.approx(
        G.numpy()(2.3, **{x.name: float(values[x.name]) for x in G.parameters}), rel=1e-12
    )
