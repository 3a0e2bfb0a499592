import numpy as np
import pytest
import sympy as sp

import symlevy as sl

CLEAN = "day,size\n1,1.5\n2,0.1\n3,1.5\n4,12.25\n"
LAW = [
    (sp.Rational(1, 10), sp.Rational(1, 4)),
    (sp.Rational(3, 2), sp.S.Half),
    (sp.Rational(49, 4), sp.Rational(1, 4)),
]


def atoms(tmp_path, data, **options):
    (tmp_path / "jobs.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return list(sl.Empirical(tmp_path / "jobs.csv", **options).atoms())


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Débit, été\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.upper().replace("\n3", "\n,\n\n3"),
        "size\n1,5\n0,1\n1,5\n12,25\n",
        'day,size\n1,"1,5"\n2,"0,1"\n3,"1,5"\n4,"12,25"\n',
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, data):
    assert atoms(tmp_path, data, column="size") == LAW


def test_plain_lists_arrays_and_weights(tmp_path):
    assert atoms(tmp_path, "1.5\n0.1\n1.5\n12.25") == LAW
    assert atoms(tmp_path, "v,w\n1.5,1\n0.1,0.5\n12.25,0.5\n7,0", column="v", weights="w") == LAW
    assert list(sl.Empirical(np.array([1.5, 0.1, 1.5, 12.25], np.float32)).atoms()) == LAW


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CLEAN.replace("0.1", "-0.1"), {"column": "size"}, "row 3.*negative"),
        (CLEAN.replace("0.1", "n/a"), {"column": "size"}, "row 3.*not a number"),
        (CLEAN + "Total,15.35\n", {"column": "size"}, "row 6 is a total"),
        (CLEAN, {}, "several columns"),
        (CLEAN, {"column": "sise"}, "Did you mean 'size'"),
        ("size\n1,234\n2,500\n", {}, "row .*decimal mark or a thousands mark"),
        ("", {}, "no numbers"),
    ],
)
def test_doubtful_files_name_the_cause(tmp_path, data, options, message):
    with pytest.raises(sl.InputError, match=message):
        atoms(tmp_path, data, **options)


def test_paths_start_at_the_model_file_and_the_policy_is_written(tmp_path, run):
    (tmp_path / "jobs.csv").write_text("size\n" + "\n".join(str(i / 8) for i in range(1, 100)))
    (tmp_path / "m.toml").write_text("input = \"CompoundPoisson(1, Empirical('jobs.csv'))\"\nmax_rate = 9")
    status, out, _ = run(
        "solve", tmp_path / "m.toml", "--set=K=99", "--set=h=1", "--set=d=1", "-o", tmp_path / "rates.csv"
    )
    table = np.loadtxt(tmp_path / "rates.csv", delimiter=",", skiprows=1)
    assert status == 0
    assert "11 of 99 rows" in out
    assert table[:, 0].tolist() == [i / 8 for i in range(1, 100)]
    assert np.all(np.diff(table[:, 1]) >= 0)
