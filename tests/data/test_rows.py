"""JSON Lines, codes for missing values, ranges of rows, and the rows around a table."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symlevy as sl

TABLES = Path(__file__).parent / "tables"
TWO_TABLES = "day,size\n1,10\n2,20\n3,30\n\nday,size\n1,4\n2,5\nTotal,9\n"


def read(tmp_path, text, **options):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    return sl.Empirical(tmp_path / "t.txt", **options)


@pytest.mark.parametrize(
    ("call", "mean", "note"),
    [
        ("'jobs.jsonl', 'size'", 6, "2 values"),
        ("'gauge.rdb.txt', 'flow'", 40, "row 3 gives the formats"),
        ("'gauge.rdb.txt'", 40, "column 'flow'"),
        ("'rain_codes.csv', 'rain', missing=['T', -999.99]", "3/10", "('T' in 1, '-999.99' in 1)"),
        ("'rain_codes.csv', 'rain', rows='5:'", "2/5", "rows 5 to 5"),
    ],
)
def test_from_a_model_file(tmp_path, run, call, mean, note):
    name = call.split("'")[1]
    (tmp_path / name).write_bytes((TABLES / name).read_bytes())
    (tmp_path / "m.toml").write_text(f'input = "CompoundPoisson(1, Empirical({call}))"')
    assert sl.load(tmp_path / "m.toml").derive("rho").expr == sp.Rational(mean)
    assert note in "".join(run("derive", tmp_path / "m.toml", "rho")[1:])


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('{"size": 1.234}\n\n{"size": 2, "more": [1]}\n', {"column": "size"}, ["1.234", 2]),
        ('{"size": 7}', {}, [7]),
        ('{"size": 1}\n{"size": 2}\n{"size": 3}', {"rows": "2:3"}, [2, 3]),
        ('{"size": null}\n{"size": 2}\n{"id": "a"}', {"missing": "skip"}, [2]),
        ("size\n9999.0\n1\n9999\n", {"missing": 9999}, [1]),
        ("size\nt\n1\nNA\n2", {"missing": ["T"]}, [1, 2]),
        ("a;size\nx;-999,990\ny;9,999\nz;0,5", {"missing": ["-999.99", 9999]}, ["0.5", "9.999"]),
        ("size,n\n1,2\n2,-9\n-9,1\n4,1", {"column": "size", "weights": "n", "missing": [-9]}, [1, 4]),
        (TWO_TABLES, {"column": "size", "rows": "3:4"}, [20, 30]),
        (TWO_TABLES, {"column": "size", "rows": ":3"}, [10, 20]),
        (TWO_TABLES, {"column": "size", "rows": "6:8"}, [4, 5]),
        (TWO_TABLES, {"column": 2, "rows": "7:8"}, [4, 5]),
        ("size\n1,5\n2,5\n3,5", {"column": "size", "rows": "3:"}, ["2.5", "3.5"]),
        ("a 1, b\n" * 500 + "id;size\nx;1,5\ny;2\n", {"column": "size", "rows": "501:"}, ["1.5", 2]),
        ("id;size\nx;1\ny;2\nSource: survey of 2020\nSee page 3 there\nand page 4", {}, [1, 2]),
        ("day,size\n1,1\n2,2\n\nAll sizes are in mm, and were rounded.", {"column": "size"}, [1, 2]),
        ("size\n1\n2\n* estimated\n", {}, [1, 2]),
        ("id size\nx 1\ny 2\nNotes\nthe gauge was moved", {"column": "size"}, [1, 2]),
        ("size\n" + "1\n2\n" * 124 + "Notes:\n" + "more of them\n" * 9, {}, [1, 2]),
        ("Station,12\nNote: in mm\nday,size\n1,1\n2,2", {"column": "size"}, [1, 2]),
        ("took\nPT1M30S\nP1DT1H", {"unit": "min"}, ["1.5", 1500]),
    ],
)
def test_what_is_read(tmp_path, text, options, values):
    assert [value for value, _ in read(tmp_path, text, **options).atoms()] == list(map(sp.Rational, values))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{"size": 1}\n{"size": 2', {}, "row 2 is not a whole JSON value"),
        ('{"size": 1}\n5', {}, "row 2 is not a record"),
        ('{"size": 1, "size": 2}', {}, "'size' twice"),
        ('{"size": true}\n{"size": 2}', {}, "row 1: 'True'"),
        ("size\nabout 1.5\n2\n3", {}, "row 2: 'about 1.5'"),
        ("size\n１．５\n2\n3", {}, "row 2: '１．５'"),
        ("[null, 1, 2]", {}, "row 1: '' is an empty cell"),
        ("id,size\na,\nb,1\nc,2", {}, "row 2: '' is an empty cell"),
        ("size\n1\n#REF!\n2", {"missing": "skip"}, r"row 3.*missing=\['#REF!'\]"),
        ("size\n1\nM\nT", {"missing": ["T"]}, r"row 3.*missing=\['M'\]"),
        ("size\n1\n-999.9", {"missing": [-999.99]}, r"negative.*missing=\[-999.9\]"),
        ("size\n1", {"missing": "T"}, r"list of codes such as \['T'\]"),
        ("size\n1", {"missing": [sp.Symbol("T")]}, "quoted text"),
        ("size\n1", {"rows": "0:2"}, "counted from 1"),
        ("size\n1", {"rows": "3:2"}, "counted from 1"),
        ("size\n1", {"rows": 3}, "as in '3:12'"),
        ("size\n1", {"rows": "5:9"}, "nothing in the rows 5:9"),
        (TWO_TABLES, {"column": "size", "rows": "3:8"}, "row 6: 'size'"),
        (TWO_TABLES, {"column": "size", "rows": "6:"}, "row 9 is a total.*rows=':8'"),
        ("id,size\na,1\nb,2\nSource: the county,2020", {}, "row 4 looks like a note.*rows=':3'"),
        ("id,size\na,1\nb,2\n\nthe north gauge,T", {}, "row 5: 'T'"),
        ("id,size\na,1\nb,2\nthe north gauge", {}, "row 4 has 1 cells"),
        ("size\n1\n2\n\npending", {}, "row 5: 'pending'"),
        ("id,size\na,1\nb,2\nc,4\n,7\nNote: in mm", {}, "row 5 is a total"),
    ],
)
def test_what_is_refused(tmp_path, text, options, message):
    with pytest.raises(sl.InputError, match=message):
        read(tmp_path, text, **options)


def test_all_that_is_left_out_is_told(tmp_path):
    (note,) = read(tmp_path, "size\n1\n#N/A\nNA\nSource: a survey", missing="skip").notes
    assert "2 missing values left out ('#N/A' in 1); 1 line of notes left out, from row 5" in note
    with pytest.warns(sl.DataWarning, match="row 3 has no number"):
        read(tmp_path, "size\n1\nT\n3\n", rows="3:")
    with pytest.warns(sl.DataWarning, match="row 2 is taken as the header, but may be data"):
        read(tmp_path, "id,size\na,T\nb,1\nc,3\n")


def test_arrays_take_codes_and_rows():
    law = sl.Empirical(np.array([50, 1, -999.99, np.nan, 3, 70]), missing=[-999.99], rows="2:5")
    assert law.moment(1) == 2 and "2 missing values left out ('-999.99' in 1)" in law.notes[0]
    assert sl.Empirical([1, "T", 4, 2], missing=["T", 1]).moment(1) == 3
    with pytest.raises(sl.InputError, match="item 2: #DIV/0! is a spreadsheet's error"):
        sl.Empirical([1, "#DIV/0!"], missing="skip")
