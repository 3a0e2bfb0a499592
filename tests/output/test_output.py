import numpy as np
import pytest
from support import assert_compiles, needs_latex, queue

import symlevy as sl
from symlevy.output import plots
from symlevy.quantities.catalogue import QUANTITIES


@needs_latex
def test_a_title_stays_text_and_long_tables_run_over_pages(tmp_path):
    title = r"\input{x} 50% & $5 #1 a_b ~ λ é 雨"
    model = sl.Model(
        sl.CompoundPoisson(1, sl.Empirical(np.arange(1, 90) / 7)), None, "workload", 900, 1, 1, 9, title=title
    )
    model.report(tmp_path / "r.tex")
    assert_compiles(tmp_path / "r.tex")
    assert r"\textbackslash{}input\{x\} 50\% \& \$5" in (tmp_path / "r.tex").read_text("utf-8")


@needs_latex
@pytest.mark.parametrize(
    "jobs",
    [
        *(
            "Uniform(0, 1)",
            "Triangular(a, b, c)",
            "InverseGaussian(a, b)",
            "LogNormal(a, b)",
            "Pareto(a, b)",
            "Beta(a, b)",
        ),
        *("PositivePoisson(a)", "Discrete({1: p, 2: 1 - p})", "Geometric(1/97)", "Erlang(3, 1)"),
    ],
)
def test_derived_formulas_fit_a_plain_article(run, tmp_path, jobs):
    model = [
        "uniform",
        "--set",
        f"input=CompoundPoisson(nu, {jobs})",
        "--set",
        "rate=rho + 1",
        "--format",
        "latex",
    ]
    names = [
        "eta",
        "K1",
        "A",
        "B",
        "G",
        "dG",
        "H",
        "lambda_opt",
        "lst",
        "variance",
        *["tail"] * ("Erlang" in jobs),
    ]
    body, macros = (
        run("derive", *model, *names, "--expand")[1],
        run("derive", *model, "K1", "--style", "macros")[1],
    )
    body += run("derive", *model, *names)[1]
    assert body.count(r"\label{eq:G}") == 2
    path = tmp_path / "d.tex"
    path.write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}{macros}\begin{{document}}\sbox0{{$\symlevyKOne$}}{body}\end{{document}}"
    )
    assert_compiles(path)


def test_the_erlang_form_of_equation_33():
    model = sl.load("symbolic")
    form = model.derive("B", erlang=True).latex()
    assert r"\psi\left(2 \lambda, 4\right)" in form
    assert model.check(rf"B(\lambda) = {form}")


def test_without_latex_the_remedy_is_named(run, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "TeX Live" in run("report", "uniform", "-o", tmp_path / "r.pdf")[2]


@pytest.mark.parametrize("name", [name for name, each in QUANTITIES.items() if each.is_function])
def test_plots_draw_the_derived_values(name):
    model = sl.load("discrete", rate="3/2" if name == "quantile" else "optimal")
    ax = model.plot(name, plots.new_axes(), cycles=500)
    ax.figure.draw_without_rendering()
    x, y = ax.lines[0].get_data()
    assert y[-1] == pytest.approx(model.derive(name).numpy()(x[-1]), rel=1e-9)
    if name == "G":
        assert ax.lines[1].get_xdata().tolist() == [0.5, 1, 2.5]
        assert ax.lines[2].get_xdata() == pytest.approx([float(model.solve().lam)])


def test_plot_files(run, tmp_path):
    run("plot", "dam", "path", "-o", tmp_path / "path.svg")
    run("sweep", "uniform", "K=1:9:3", "nu=1:2:4", "--plot", tmp_path / "map.png")
    run("figures", "-o", tmp_path)
    heads = {path.name: path.read_bytes()[:4] for path in tmp_path.iterdir()}
    assert heads == {
        "path.svg": b"<?xm",
        "map.png": b"\x89PNG",
        **{f"figure{n}.pdf": b"%PDF" for n in range(1, 5)},
    }


def test_notebook_displays_keep_text_as_text():
    model = queue("Uniform(0, 1)", title="<b>x</b>")
    assert "&lt;b&gt;" in model._repr_html_()
    assert r"\sqrt" in model.solve()._repr_latex_()
    assert model.derive("K2")._repr_latex_() == r"$\displaystyle K_{2} = \frac{5}{12}$"
    assert "&lt;" in sl.check("x < x + 1")._repr_html_()
