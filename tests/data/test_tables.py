import datetime
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy as sp
from scipy import stats

import symlevy as sl

TABLES = Path(__file__).parent / "tables"


@pytest.mark.parametrize(
    ("name", "options", "mean", "note"),
    [
        ("r_write_table.csv", {"column": "size"}, 30, "row names"),
        ("space_in_header.txt", {"column": "size"}, 30, "3 values with mean 30, from 10 to 60"),
        ("year_headers.csv", {"column": 2}, 3, "taken as the header"),
        ("pandas_series_header.csv", {"header": True}, 3, "column '0'"),
        ("list.json", {}, 3, "3 values"),
        ("na_cell.csv", {"column": "size", "missing": "skip"}, 3, "1 missing value left out"),
        ("leading_trace_rows.csv", {"column": 2, "header": False, "missing": "skip"}, None, "row 1"),
        ("gap_in_spaced_table.txt", {"column": "size"}, None, "row 3 has 2 cells"),
        ("extra_cells.csv", {"column": "size"}, None, "row 2 has 3 cells"),
        ("grand_total.csv", {"column": "size"}, None, "row 5 is a total"),
        ("unlabelled_total.csv", {"column": "size"}, None, "row 5 is a total"),
        ("leading_trace_rows.csv", {"column": 2}, None, "row 1: 'T'"),
        ("wc_output.txt", {"column": 1}, None, "row 4 is a total"),
        ("na_cell.csv", {"column": "size"}, None, "missing='skip'"),
    ],
)
def test_ordinary_tables_are_read_rightly_or_refused(name, options, mean, note):
    if mean is None:
        with pytest.raises(sl.InputError, match=note):
            sl.Empirical(TABLES / name, **options)
    else:
        law = sl.Empirical(TABLES / name, **options)
        assert law.moment(1) == mean and note in law.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,size\na,1\nb,2\nc,6\nSumme,9", "total"),
        ("id,size\na,1\nb,2\nc,6\nYhteensä,9", "total"),
        ("id,size\na,1\nb,2\nc,7\nAverage,3.33", "average"),
        ("id,size,wait\n1,10,1\n20,2\n3,60,3", "row 3 has 2 cells"),
        ("id,size\n1,1,5\n2,2,5", "decimal comma"),
        ("id,size\n1,0:01:30\n2,0:02:00", "unit="),
    ],
)
def test_more_of_their_kinds(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(sl.InputError, match=message):
        sl.Empirical(tmp_path / "t.csv", "size")


def test_a_first_row_that_may_be_a_header_gets_a_warning():
    with pytest.warns(sl.DataWarning, match="header=True"):
        sl.Empirical(TABLES / "pandas_series_header.csv")


def test_gzip_workbooks_and_rounding(tmp_path):
    (tmp_path / "j.csv.gz").write_bytes(gzip.compress(b"size\n1.004\n2.996\n"))
    assert [v for v, _ in sl.Empirical(tmp_path / "j.csv.gz", round=0.01).atoms()] == [1, 3]
    book = openpyxl.Workbook()
    book.active.append(["read me"])
    sheet = book.create_sheet("jobs")
    for row in (
        ["size", "took"],
        [0.1, datetime.timedelta(seconds=90)],
        [17.3, datetime.timedelta(seconds=30)],
    ):
        sheet.append(row)
    book.save(path := tmp_path / "j.xlsx")
    assert sl.Empirical(path, "size", sheet="jobs").moment(1) == sp.Rational(87, 10)
    assert sl.Empirical(path, "took", sheet=2, unit="min").moment(1) == 1


def test_frames_arrays_and_durations():
    frame = pd.DataFrame(
        {"size": [1.5, None, 4.5], "n": [3, 1, 1], "took": pd.to_timedelta([60, 120, 180], "s")}
    )
    assert sl.Empirical(frame, "size", "n", missing="skip").moment(1) == sp.Rational(9, 4)
    assert sl.Empirical(np.array([[1], [2], [6]])).moment(1) == 3
    assert sl.Empirical(frame, "took", unit="min").moment(1) == 2
    for data, message in [
        (frame, "column="),
        (frame["size"], "missing='skip'"),
        (frame["took"].to_numpy(), "duration"),
        (np.array(["2024-01-01"], "datetime64[ns]"), "date"),
    ]:
        with pytest.raises(sl.InputError, match=message):
            sl.Empirical(data)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.expon(1, 2),
        stats.gamma(2.5, scale=3),
        stats.lognorm(0.5, 1, 2),
        stats.beta(2, 5, scale=3),
        stats.lomax(4, scale=2),
        stats.invgauss(0.5, scale=3),
        stats.triang(0.25, 1, 4),
        stats.poisson(2, loc=1),
        stats.weibull_min(c=2, loc=0.5),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_frozen_scipy_laws(frozen):
    model = sl.Model(sl.CompoundPoisson(1, frozen))
    expected = frozen.expect(lambda v: v * np.maximum(3 - v / 2, 0), ub=6)
    assert model.derive("A").numpy()(3) == pytest.approx(expected, rel=1e-7)


def test_shifted_and_scaled_laws():
    typed = sl.Model("CompoundPoisson(1, 1 + 3*Beta(2, 5)/2)")
    assert typed.derive("A").expr == sl.Model(sl.CompoundPoisson(1, 1 + 1.5 * sl.Beta(2, 5))).derive("A").expr
    assert typed.derive("rho").expr == sp.Rational(10, 7)
    for bad in (
        "Exponential(1) - 1",
        "-2*Exponential(1)",
        "Exponential(1) + Exponential(2)",
        "1/Exponential(1)",
    ):
        with pytest.raises(sl.InputError):
            sl.Model(f"CompoundPoisson(1, {bad})")


def test_commands_say_what_they_read_and_show_decimals(run, tmp_path):
    (tmp_path / "j.csv").write_text("size\n17.3\n0.5\n")
    (tmp_path / "m.toml").write_text("input = \"CompoundPoisson(1, Empirical('j.csv'))\"\nmax_rate = 20")
    model = [tmp_path / "m.toml", "--set=K=99", "--set=h=1", "--set=d=1"]
    for command, *rest in (
        ["solve"],
        ["eval", "mean"],
        ["derive", "rho"],
        ["smooth"],
        ["sweep", "K=1:2:2"],
        ["simulate", "--cycles=99"],
    ):
        status, out, err = run(command, *model, *rest)
        assert status == 0 and "j.csv, column 'size': 2 values with mean 8.9, from 0.5 to 17.3" in out + err
    assert "173/10" not in (out := run("solve", *model)[1]) and "  17.3  " in out


def test_long_decimals_need_no_rounding(as_json):
    result = as_json("solve", TABLES / "long_decimals.toml")
    rounded = "--set=input=CompoundPoisson(1/2, Empirical('long_decimals.csv', round=0.001))"
    near = as_json("solve", TABLES / "long_decimals.toml", rounded, "--at=1")
    assert result["cost"]["digits"] >= 9
    assert float(result["cost"]["value"]) == pytest.approx(float(near["cost"]["value"]), rel=2e-5)
    assert (
        as_json("eval", TABLES / "long_decimals.toml", "quantile", "--at=0.999")["values"][0]["digits"] >= 6
    )


def test_a_title_in_an_unknown_code_page_gets_a_warning(tmp_path):
    (tmp_path / "m.toml").write_bytes(
        'title = "Плотина"\ninput = "GammaProcess(1, 1)"\noff = "Threshold(1)"'.encode("cp1251")
    )
    with pytest.warns(sl.DataWarning, match="UTF-8"):
        sl.load(tmp_path / "m.toml")


def test_wrong_arguments_and_unknown_laws():
    with pytest.raises(sl.InputError, match=r"Exponential\(rate\).*'mean'"):
        sl.Exponential(mean=4)
    with pytest.raises(sl.InputError, match=r"Choose from: .*Exponential"):
        sl.Model("CompoundPoisson(1, Lomax(3, 2))")


def test_a_density_whose_mass_is_one_to_thousands_of_digits():
    model = sl.Model("CompoundPoisson(1, Density(exp(-(x-1500)**2/200)/sqrt(200*pi)))")
    assert float(model.derive("rho").expr) == pytest.approx(1500)


def test_a_line_of_spaces_in_a_table_is_no_row(tmp_path):
    (tmp_path / "d.csv").write_text("day,size\n1,1\n   \n2,4\n")
    assert [value for value, _ in sl.Empirical(tmp_path / "d.csv", column="size").atoms()] == [1, 4]
