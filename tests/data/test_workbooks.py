"""The libreoffice.* files are one workbook as LibreOffice 7.4 saves it.

Its sheet `jobs` has the sizes 1, =1+1, =1/0, =NA(), ="a"+1 and 3. The sheet `about` has one line of text, and
the hidden sheet `old` has a size of 99.
"""

import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
import sympy as sp

import symlevy as sl

TABLES = Path(__file__).parent / "tables"
SAVED = [TABLES / f"libreoffice.{kind}" for kind in ("ods", "xls", "xlsm")]
ERRORS = ["#DIV/0!", "#VALUE!"]


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edited(source, target, part, *changes):
    with zipfile.ZipFile(source) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    for before, after in changes:
        assert before in parts[part]
        parts[part] = parts[part].replace(before, after)
    return zipped(target, parts)


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def binary_workbook(path):
    """An .xlsb with the same sizes, in which the first error is a constant and the others are formulas."""

    def record(kind, body=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(body)])
            + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def links(kind, target):
        space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        link = f'<Relationship Id="rId1" Type="{space}/{kind}" Target="{target}"/>'
        return f"<Relationships>{link}</Relationships>"

    one, two, three = ((5, struct.pack("<d", x)) for x in (1, 2, 3))
    cells = [
        (6, text("size")),
        one,
        two,
        (3, b"\x07"),
        (11, b"\x2a" + bytes(10)),
        (11, b"\x0f" + bytes(10)),
        three,
    ]
    rows = b"".join(
        record(0, struct.pack("<I", i) + bytes(13)) + record(kind, bytes(8) + value)
        for i, (kind, value) in enumerate(cells)
    )
    listing = record(156, bytes(8) + text("rId1") + text("jobs"))
    parts = {
        "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/sheet1.bin"),
        "xl/workbook.bin": record(131)
        + record(143)
        + listing
        + record(144)
        + record(157, bytes(26))
        + record(132),
        "xl/worksheets/sheet1.bin": record(129)
        + record(148, struct.pack("<4I", 0, 6, 0, 0))
        + record(145)
        + rows
        + record(146),
    }
    return zipped(path, parts)


@pytest.mark.parametrize(
    "path", [TABLES / "error_cells.xlsx", *SAVED, Path("made.xlsb")], ids=lambda p: p.name
)
def test_error_cells_never_vanish(path, tmp_path):
    path = binary_workbook(tmp_path / path) if path.suffix == ".xlsb" else path
    for missing in (None, "skip"):
        with pytest.raises(sl.InputError, match=r"row 4: '#DIV/0!' is a spreadsheet's error"):
            sl.Empirical(path, "size", missing=missing)
    law = sl.Empirical(path, "size", missing=ERRORS)
    assert [value for value, _ in law.atoms()] == [1, 2, 3]
    assert "3 missing values left out ('#DIV/0!' in 1, '#N/A' in 1, '#VALUE!' in 1)" in law.notes[0]


@pytest.mark.parametrize("path", SAVED, ids=lambda p: p.name)
def test_durations_of_over_a_day(path):
    seconds = 90 + (26 * 3600 + 60 + sp.S.Half) + 3 * 30
    assert sl.Empirical(path, "took", unit="s").moment(1) == seconds / 6
    with pytest.raises(sl.InputError, match="unit="):
        sl.Empirical(path, "took")


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ([["size"], [1], [2], ["=A2+A3"]], 4),
        ([["size"], ["=1+1"], [1], [2]], 2),
        ([["=1+1"], [1], [2]], 1),
        ([["size"], ["=1+1"], ["=2+2"]], 2),
    ],
)
def test_a_formula_with_no_value_is_refused_wherever_it_stands(tmp_path, rows, row):
    with pytest.raises(sl.InputError, match=rf"row {row}: .*formula with no stored value"):
        sl.Empirical(workbook(tmp_path / "j.xlsx", jobs=rows), missing="skip")


def test_a_column_of_formulas_is_not_passed_over_for_its_neighbour(tmp_path):
    with pytest.raises(sl.InputError, match="several columns"):
        sl.Empirical(workbook(tmp_path / "j.xlsx", jobs=[["id", "size"], [1, "=A2*2"], [2, "=A3*2"]]))


def test_the_zero_that_a_program_stores_for_a_formula_is_no_value(tmp_path):
    path = workbook(tmp_path / "j.xlsx", jobs=[["size"], [1], ["=A2-1"]])
    edited(path, path, "xl/worksheets/sheet1.xml", (b"<v />", b"<v>0</v>"))
    with pytest.raises(sl.InputError, match="no stored value"):
        sl.Empirical(path)
    calculated = edited(path, path, "xl/workbook.xml", (b'fullCalcOnLoad="1"', b""))
    assert sl.Empirical(calculated).moment(1) == sp.S.Half


def test_a_formula_that_gives_empty_text_is_counted(tmp_path):
    formula = (
        b'<c r="A3" s="0" t="n"><f aca="false">1+1</f><v>2</v></c>',
        b'<c r="A3" t="str"><f>""</f><v/></c>',
    )
    path = edited(
        SAVED[2], tmp_path / "j.xlsm", "xl/worksheets/sheet2.xml", formula, (b"<v>1.08403356481482</v>", b"")
    )
    assert "1 row left out in which formulas give only empty text" in sl.Empirical(path, "clean").notes[0]
    assert "1 missing value left out" in sl.Empirical(SAVED[0], "clean", missing="skip").notes[0]
    with pytest.raises(sl.InputError, match=r"row 3: .*no stored value"):
        sl.Empirical(SAVED[1], "clean", missing="skip")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            (
                b'office:value-type="float" office:value="2" calcext:value-type="float"><text:p>2</text:p>',
                b">",
            ),
            "row 3: .*no stored",
        ),
        (
            (
                b'office:value-type="string" office:string-value="" calcext:value-type="error"',
                b'office:value-type="float" office:value="0"',
            ),
            "row 4: '#DIV/0!'",
        ),
    ],
    ids=["never calculated", "an error stored as 0"],
)
def test_ods_files_of_other_programs(tmp_path, change, message):
    change = [(b'=1+1" ' + each) if change[1] == b">" else each for each in change]
    with pytest.raises(sl.InputError, match=message):
        sl.Empirical(edited(SAVED[0], tmp_path / "j.ods", "content.xml", change), "size")


def test_a_sheet_that_cannot_be_searched_says_so(tmp_path):
    """What follows the cells is no XML, which python-calamine never reaches."""
    part = "xl/worksheets/sheet1.xml"
    path = edited(TABLES / "error_cells.xlsx", tmp_path / "j.xlsx", part, (b"</worksheet>", b""))
    with pytest.warns(sl.DataWarning, match="could not be searched for errors"):
        sl.Empirical(path)


def test_the_one_sheet_with_the_column_is_chosen(tmp_path):
    jobs, old = [["size"], [1], [3]], [["size"], [99]]
    others = {"about": [["size", "minutes of work"]], "rates": [["rate"], [7]]}
    path = workbook(tmp_path / "j.xlsx", ["old"], **others, jobs=jobs, old=old)
    assert "'jobs', column 'size': 2 values with mean 2" in sl.Empirical(path, "Size").notes[0]
    assert "hidden and not read: old" in sl.Empirical(path, "size").notes[0]
    assert sl.Empirical(path, "size", sheet="OLD").moment(1) == 99
    for column, message in [(None, "numbers in the sheets rates, jobs"), ("sise", "none of the sheets")]:
        with pytest.raises(sl.InputError, match=message):
            sl.Empirical(path, column)
    with pytest.raises(sl.InputError, match=r"sheets jobs, old\. Choose with sheet="):
        sl.Empirical(workbook(path, jobs=jobs, old=old), "size")
    assert sl.Empirical(workbook(path, ["old"], about=[["read me"]], jobs=jobs, old=old)).moment(1) == 2
    assert "sheet is hidden" in sl.Empirical(workbook(path, ["old"], **others, old=old), "size").notes[0]


def test_a_stored_number_is_never_taken_for_thousands(tmp_path):
    with pytest.raises(sl.InputError, match="decimal comma"):
        sl.Empirical(workbook(tmp_path / "j.xlsx", jobs=[["size"], [1.234], ["1,5"]]))


def test_a_value_in_the_last_cell_is_refused_and_does_not_end_the_process(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "j.xlsx")
    with pytest.raises(sl.InputError, match="CSV"):
        sl.Empirical(tmp_path / "j.xlsx")


def test_a_csv_needs_no_heavy_library():
    code = (
        f"import sys, symlevy.model, symlevy as sl; sl.Empirical({str(TABLES / 'list.json')!r}); "
        f"sl.Empirical({str(TABLES / 'rain_codes.csv')!r}, 'rain', missing=['T', -999.99]); "
        "print({'numpy', 'scipy', 'pandas', 'python_calamine', 'xlrd', 'cloudpickle'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
