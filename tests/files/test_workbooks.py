"""Reading .xlsx and .xls."""

import struct
import sys
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt

import episql
from episql.files import limits
from tests.files.writers import zipped


@pytest.fixture(params=["xlsx", "xls"])
def workbook(request, tmp_path):
    """Write sheets of rows. A cell is a value, or a value and its format."""

    def workbook(merge=None, **sheets):
        new = request.param == "xlsx"
        book = openpyxl.Workbook() if new else xlwt.Workbook()
        if new:
            book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title) if new else book.add_sheet(title, True)
            for row, cells in enumerate(rows):
                for place, cell in enumerate(cells):
                    value, form = cell if isinstance(cell, tuple) else (cell, "General")
                    if new:
                        sheet.cell(row + 1, place + 1, value).number_format = form
                    else:
                        sheet.write(row, place, value, xlwt.easyxf(num_format_str=form))
            if merge and new:
                sheet.merge_cells(f"A{merge[0]}:A{merge[1]}")
            elif merge:
                sheet.merge(merge[0] - 1, merge[1] - 1, 0, 0)
        book.save(path := tmp_path / f"book.{request.param}")
        return path

    return workbook


def test_a_sheet_with_a_title_a_margin_and_a_footnote(workbook):
    day = date(2020, 2, 29)
    path = workbook(
        data=[
            ["Deaths by province"],
            [],
            [None, "จังหวัด ", "area", "population", "deaths", "day"],
            [None, "น่าน", (7, "00"), 1.234, "Suppressed", (day, "dd/mm/yyyy")],
            [None, "ตาก", "12", 1000, 3],
            [],
            ["Source: registry"],
        ]
    )
    assert episql.read(path).to_pydict() == {
        "จังหวัด": ["น่าน", "ตาก"],
        "area": ["07", "12"],
        "population": [1.234, 1000],
        "deaths": [None, 3],
        "day": [day, None],
    }


def test_a_merged_label_belongs_to_each_of_its_rows(workbook):
    rows = [["region", "age"], ["north", 0], [None, 5], [None, 10]]
    assert episql.read(workbook((2, 3), data=rows))["region"].to_pylist() == [
        "north",
        "north",
        None,
    ]


def test_an_age_label_turned_into_a_date_is_refused(workbook):
    rows = [["age", "deaths"], [0, 5], [(date(2024, 1, 4), "d-mmm"), 2], ["15-19", 1]]
    with pytest.raises(episql.InputError, match="sheet 'data', row 3: the column 'age'.*1-4"):
        episql.read(workbook(data=rows))


def test_choosing_a_sheet(workbook):
    path = workbook(cover=[["About"]], men=[["a", "n"], ["x", 1]], women=[["a", "n"], ["x", 2]])
    with pytest.warns(episql.EpiSQLWarning, match="sheet 'men'.*women.*--sheet"):
        assert episql.read(path)["n"].to_pylist() == [1]
    assert [episql.read(path, sheet=sheet)["n"][0].as_py() for sheet in ("Women", 3)] == [2, 2]
    with pytest.raises(episql.InputError, match="no sheet 'all'.*cover, men, women"):
        episql.read(path, sheet="all")


def test_a_missing_extra_is_named(workbook, monkeypatch):
    path = workbook(data=[["a"]])
    for library in ("openpyxl", "xlrd"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(episql.InputError, match=r"episql\[excel\]"):
        episql.read(path)


def test_a_damaged_workbook_is_refused(workbook, save):
    with pytest.raises(episql.InputError, match="cannot be read as an Excel workbook"):
        episql.read(save(workbook(data=[["a"]]).read_bytes()[:600], "cut.xlsx"))


@pytest.mark.parametrize("workbook", ["xlsx"], indirect=True)
def test_a_formula_with_no_result_is_refused(workbook):
    with pytest.raises(episql.InputError, match="cell B2 holds a formula"):
        episql.read(workbook(data=[["age", "deaths"], [0, "=1+1"]]))


@pytest.mark.parametrize("workbook", ["xlsx"], indirect=True)
def test_the_limit_on_unpacked_size(workbook, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(episql.InputError, match="unpacks to more than the limit of 1,000"):
        episql.read(workbook(data=[["a"]]))


def merged(path, rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def test_merged_codes_and_ages_belong_to_each_of_their_rows(tmp_path):
    rows = [["เขต", "sex", "age", "deaths"], [1, "m", 0, 90], [None, "f", None, 10], [2, "m", 5, 6]]
    found = episql.read(merged(tmp_path / "keys.xlsx", rows, "A2:A3", "C2:C3")).to_pydict()
    assert (found["เขต"], found["age"]) == ([1, 1, 2], [0, 0, 5])


def test_a_merged_count_is_not_repeated(tmp_path):
    rows = [["deaths", "sex"], [2000, "m"], [None, "f"], [6, "m"]]
    with pytest.warns(episql.EpiSQLWarning, match="row 2: the figure in column 1 is merged"):
        found = episql.read(merged(tmp_path / "counts.xlsx", rows, "A2:A3"))
    assert found["deaths"].to_pylist() == [2000, None, 6]


def with_formulas(path, formulas):
    """By XlsxWriter, which stores 0 where it is given no result."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["age", "men", "women", "deaths"], [0, 0, 0], [5, 0, 4]]):
            sheet.write_row(number, 0, row)
        for cell, (formula, *result) in formulas.items():
            sheet.write_formula(cell, formula, None, *result)
    return path


GIVEN = {"D2": ("=B2+C2", 0), "D3": ("=B3+C3", 4)}


@pytest.mark.parametrize(
    ("formulas", "cell"),
    [({"D2": ("=B2+C2",), "D3": ("=B3+C3",)}, "D2"), (GIVEN | {"D4": ("=SUM(D2:D3)",)}, "D4")],
)
def test_a_zero_in_place_of_a_result_is_refused(tmp_path, formulas, cell):
    with pytest.raises(episql.InputError, match=f"cell {cell} holds a formula that was never"):
        episql.read(with_formulas(tmp_path / "book.xlsx", formulas))


def test_a_zero_among_given_results_is_read(tmp_path):
    totals = {"B4": ("=SUM(B2:B3)", 0), "C4": ("=SUM(C2:C3)", 4)}
    found = episql.read(with_formulas(tmp_path / "book.xlsx", GIVEN | totals)).to_pydict()
    assert (found["men"], found["deaths"]) == ([0, 0, 0], [0, 4, None])


def test_a_zero_that_a_spreadsheet_computed_is_read(tmp_path, save):
    with zipfile.ZipFile(with_formulas(tmp_path / "book.xlsx", {"D2": ("=B2+C2",)})) as book:
        parts = {n: book.read(n).replace(b' fullCalcOnLoad="1"', b"") for n in book.namelist()}
    assert episql.read(save(zipped(parts)))["deaths"].to_pylist() == [0, None]


@pytest.mark.parametrize("cover", [[["Key", 95, 2], ["x", 1, 2]], [["a", "b"], ["x", "y"]]])
@pytest.mark.sweep
def test_an_error_on_a_cover_lists_the_sheets(workbook, cover):
    path = workbook(Index=cover, Data=[["deaths", "population"], [1, 1000]])
    with pytest.raises(episql.EpiSQLError, match="sheets are: Index, Data. Choose.*--sheet"):
        episql.rate(path)
    with pytest.raises(episql.EpiSQLError) as named:
        episql.rate(episql.File(path, sheet="Index"))
    assert "--sheet" not in str(named.value)


@pytest.mark.parametrize("workbook", ["xls"], indirect=True)
def test_a_loop_of_sectors_is_refused(workbook, save):
    content = bytearray(workbook(data=[["a"]]).read_bytes())
    root = 512 * (1 + struct.unpack_from("<i", content, 48)[0])
    # Every stream now counts as small, and an added sector says that the first follows itself.
    added, table = len(content) // 512 - 1, 512 * (1 + struct.unpack_from("<i", content, 76)[0])
    struct.pack_into("<iii", content, 56, 1 << 20, added, 1)
    struct.pack_into("<i", content, table + 4 * added, -2)
    content[root + 116 : root + 124] = content[root + 244 : root + 252]
    with pytest.raises(episql.InputError, match="form a loop"):
        episql.read(save(bytes(content) + bytes(512)))
