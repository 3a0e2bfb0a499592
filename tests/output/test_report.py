import re
from pathlib import Path

import numpy as np
import pytest
from support import assert_compiles, needs_latex

import symlevy as sl
from symlevy.spec.modelfile import example_names


@needs_latex
@pytest.mark.parametrize("name", example_names())
def test_the_report_of_each_example_compiles_and_passes_verify(run, tmp_path, name):
    path = tmp_path / "my report.tex"
    assert run("report", name, "-o", path)[0] == 0
    text = path.read_text("utf-8")
    assert "not available" not in text and re.search(r"\\section\{(.*)\}", text)[1] == "The answer"
    assert assert_compiles(path) <= 5
    findings = sl.verify(path, notes=tmp_path / "my report-notes.toml", seconds=2)
    assert findings.displays == text.count(r"\label") and findings.unread == 0
    assert not findings.refuted and sum(map(bool, findings.verdicts)) >= 5


def test_a_slip_in_a_report_is_found(tmp_path):
    path = tmp_path / "r.tex"
    sl.load("uniform", rate="rho + c").report(path)
    head, _ = (
        path.read_text("utf-8")
        .replace(r"\frac{h B(\lambda)}{4", r"\frac{h B(\lambda)}{2")
        .split(r"\section{Smoothness}")
    )
    path.write_text(head, "utf-8")
    assert [each.label for each in sl.verify(path, notes=tmp_path / "r-notes.toml").refuted] == ["eq:G"]


@needs_latex
def test_a_report_on_data_is_short_and_shows_the_rows_near_the_optimum(tmp_path):
    sizes = np.random.default_rng(1).lognormal(0, 1, 2167)
    np.savetxt(tmp_path / "sizes.csv", sizes)
    (tmp_path / "m.toml").write_text("input = \"CompoundPoisson(1/4, Empirical('sizes.csv'))\"")
    model = sl.load(tmp_path / "m.toml", K=9, h=1, d=1, r=3)
    (tmp_path / "out").mkdir()
    model.report(path := Path(tmp_path / "out" / "r.tex"))
    text = path.read_text("utf-8")
    assert assert_compiles(path) <= 8 and not re.search(r"\d{18}", text)
    ends = [
        float(x)
        for x in re.findall(r"^\$([\d.]+)\$ &", text.split("The intervals")[1].split(r"\section")[0], re.M)
    ]
    assert len(ends) == 8 and ends[0] < float(model.solve().lam) < ends[-1]
    assert "folder = '..'" in (tmp_path / "out" / "r-notes.toml").read_text("utf-8")


def test_a_report_on_symbolic_erlang_jobs_reads_as_an_author_writes(tmp_path):
    sl.Model("CompoundPoisson(nu, Erlang(k, theta))").report(tmp_path / "r.tex")
    text = (tmp_path / "r.tex").read_text("utf-8")
    assert "$k$ is a whole number" in text and text.count("lower incomplete gamma") == 1
    assert r"\frac{\theta^{k} v^{k + 1} e^{- \theta v}}" in text
