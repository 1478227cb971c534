"""Files longer than the rows that their types are taken from."""

import contextlib
import gzip
import tracemalloc
from datetime import date

import pyarrow as pa
import pyarrow.parquet
import pytest

import episql
from episql import files
from episql.files import attempts, copies, direct, rewrite, scans, streams

pytestmark = pytest.mark.slow

ROWS = 6000
LAST_LINE = f"line {ROWS + 2}"
START = "region,area,deaths,share,day,remark\n" + "north,11,1,0.5,2020-01-31,\n" * ROWS
POPULATION = pa.table({"population": [100_000]})


def last_row(path):
    read = episql.read(path)
    assert read.num_rows == ROWS + 1
    return list(read.slice(ROWS).to_pylist()[0].values())


@pytest.fixture
def no_rewrite(monkeypatch):
    monkeypatch.delattr(rewrite, "scan")


@pytest.mark.parametrize("name", ["large.csv", "small.csv", "large.csv.gz", "data.parquet"])
def test_clean_files_are_scanned_where_they_lie(save, con, name):
    content = START.encode()[: 63 if "small" in name else None]
    path = save(gzip.compress(content) if name.endswith(".gz") else content, name)
    if name.endswith(".parquet"):
        pyarrow.parquet.write_table(POPULATION, path)
    with contextlib.ExitStack() as cleanup:
        assert f"['{path}']" in files.scan(path, con, cleanup)


def test_late_markers_and_spaces_need_no_second_scan(save, no_rewrite):
    assert last_row(save(START + " '=x ,Suppressed,:,0.5,2020-01-31, NA\n")) == [
        *("=x", None, None, 0.5, date(2020, 1, 31), None)
    ]


def test_another_encoding_and_a_title_need_only_a_copy(save, no_rewrite):
    path = save("จำนวนการตาย\n\n" + START + "น่าน,11,1,0.5,2020-01-31,\n", encoding="cp874")
    assert last_row(path)[0] == "น่าน"


def test_day_first_dates_are_scanned_directly(save, no_rewrite):
    content = START.replace("2020-01-31", "31/01/2020") + "a,1,1,1,01/02/2020,\n"
    assert last_row(save(content))[4] == date(2020, 2, 1)


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp874"])
def test_an_untidy_registry_is_not_rewritten(save, no_rewrite, packed, encoding):
    rows = "จังหวัด;deaths;died;\r\n" + "เชียงใหม่;1.000,5;01/02/2020;\r\n" * ROWS
    ending = 'น่าน; ๒ ;13/02/2020;\r\n\r\nSource: the "registry"\r\n\r\n* Provisional\r\n'
    path = save(packed((rows + ending).encode(encoding)))
    with pytest.warns(episql.EpiSQLWarning, match=f"line {ROWS + 4} and 1 more are left out"):
        assert last_row(path) == ["น่าน", 2, date(2020, 2, 13)]
    result = episql.rate(path, pa.table({"population": [10**9]}), years=1)
    assert result["events"].to_pylist() == [1000.5 * ROWS + 2]


@pytest.mark.parametrize(
    ("proof", "first"),
    [("13/02/2020", date(2020, 2, 1)), ("02/13/2020", date(2020, 1, 2)), ("NA", "01/02/2020")],
)
def test_the_order_of_dates_may_be_proven_late(save, no_rewrite, proof, first):
    path = save("id,died,age\n" + "1,01/02/2020,5\n" * ROWS + f"2,{proof},5\n")
    assert episql.read(path)["died"][0].as_py() == first


@pytest.mark.parametrize(
    ("usual", "last", "expected"),
    [("01/01/2563", "29/2/2563", date(2020, 2, 29)), ("01011399", "۳۰۱۲۱۳۹۹", date(2021, 3, 20))],
)
def test_declared_dates_of_other_calendars_are_not_rewritten(
    save, no_rewrite, usual, last, expected
):
    path = save("id,died\n" + f"1,{usual}\n" * ROWS + f"2,{last}\n")
    assert last_row(episql.File(path, date_format="dmy")) == [2, expected]


def test_late_accents_are_composed(save, no_rewrite):
    assert last_row(save("state,deaths\n" + "Goiás,1\n" * ROWS + "Goia\u0301s,1\n"))[0] == "Goiás"


def test_a_column_that_starts_with_markers_gets_the_type_of_its_values(save):
    assert last_row(save("id,area\n" + "1,NA\n" * ROWS + "2,055\n"))[1] == "055"


def test_a_temporary_copy_is_scanned_and_can_be_read_again(save, monkeypatch):
    path = save(START + "north,11,1.5,0.5,2020-01-31,")
    copy = streams.Stored("deaths.zip/deaths.csv", str(path), "text")
    monkeypatch.setattr(scans, "_opened", lambda *_: [copy])
    with pytest.warns(episql.EpiSQLWarning, match=f"deaths.zip/deaths.csv, {LAST_LINE}"):
        assert last_row(path)[2] == 1.5
    monkeypatch.delattr(rewrite, "scan")
    assert last_row(save(START + "north,11,2,0.5,2020-01-31,"))[2] == 2


@pytest.mark.parametrize(
    ("row", "place", "expected"),
    [
        ("north,11,1.5,0.5,2020-01-31,", 2, 1.5),
        ("north,11,abc,0.5,2020-01-31,", 2, "abc"),
        ("north,011,1,0.5,2020-01-31,", 1, "011"),
        ("north,11,1,042.1,2020-01-31,", 3, "042.1"),
        ("north,11,1,0.5,2563-01-31,", 4, "2563-01-31"),
        ('north,11,"1,234",0.5,2020-01-31,', 2, 1234),
        ("Goiás,11,1,0.5,2020-01-31,", 0, "Goiás"),
    ],
)
def test_a_late_odd_value_is_read_rightly_and_reported(save, row, place, expected):
    with pytest.warns(episql.EpiSQLWarning, match=LAST_LINE):
        assert last_row(save(START + row, encoding="cp1252"))[place] == expected


@pytest.mark.parametrize(("cell", "expected"), [("1.5", 1.5), ("100+", "100+"), ("NA", None)])
def test_a_late_odd_age(save, cell, expected):
    assert last_row(save("sex,age\n" + "f,50\n" * ROWS + f"m,{cell}\n")) == ["m", expected]


def test_a_column_that_starts_empty_may_hold_numbers(save):
    assert last_row(save(START + "north,11,1,0.5,2020-01-31,7"))[5] == 7


@pytest.mark.parametrize(
    "ending", ["Source: registry", "Source: registry,,,,,", ",,,,,", START.partition("\n")[0]]
)
def test_a_late_row_that_is_not_data_is_not_counted(save, ending):
    path = save((START + ending).replace("deaths", "visits"))
    assert episql.rate(path, POPULATION)["events"].to_pylist() == [ROWS]


def test_a_measure_starts_again_after_a_late_fraction(save):
    with pytest.warns(episql.EpiSQLWarning, match=LAST_LINE):
        result = episql.rate(save(START + "north,11,1.5,0.5,2020-01-31,"), POPULATION)
    assert result["events"].to_pylist() == [ROWS + 1.5]


@pytest.mark.parametrize(
    "row",
    ["north,11,abc,0.5,2020-01-31,", "north,11,1", 'a,1,1,1,2020-01-31,"x\na,1,1,1,2020-01-31,\n'],
)
def test_a_measure_names_the_line_of_a_late_fault(save, row):
    with pytest.raises(episql.EpiSQLError, match=LAST_LINE):
        episql.rate(save(START + row), POPULATION)


def test_a_stream_is_not_read_twice(save):
    with pytest.raises(episql.InputError, match=f"stream.*{LAST_LINE}"):
        episql.rate(save(START + "north,11,1.5,0.5,2020-01-31,"), POPULATION.to_reader())


def test_a_surprise_in_a_transaction_is_explained(save, con):
    with pytest.raises(episql.InputError, match=f"transaction.*{LAST_LINE}"):
        episql.rate(save(START + "north,11,1.5,0.5,2020-01-31,"), POPULATION, con=con)


def test_convert_starts_again_after_a_late_value(save, run):
    path = save("area,deaths\n" + "11,1\n" * 130_000 + "011,1\n")
    status, _, messages = run("convert", path)
    assert (status, "line 130002" in messages) == (0, True)
    assert pyarrow.parquet.read_table(path.with_suffix(".parquet"))["area"][-1].as_py() == "011"


@pytest.mark.parametrize("quick", [False, True])
def test_no_copy_holds_the_file(save, con, monkeypatch, quick):
    monkeypatch.setattr(direct, "_SAMPLE_ROWS", 100)
    monkeypatch.setattr(copies, "_LAST_LINES", 20)
    monkeypatch.setattr(rewrite, "_CELLS_IN_BATCH", 200)
    monkeypatch.setattr(rewrite, "_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(attempts, "may_trust", lambda _: quick)
    path = save("Title\n\nremark;share\n" + f"{'x' * 2000};0,5\n" * 8000)
    tracemalloc.start()
    with contextlib.ExitStack() as cleanup:
        files.scan(path, con, cleanup)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2
