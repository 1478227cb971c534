"""Stata, SPSS and SAS."""

import sys
from datetime import date, datetime

import pandas
import pytest

import episql
from episql.files.formats import statistical as reader
from episql.files.formats import worker
from tests.files.writers import FORMATS, sample, statistical, zipped


def read(save, form, table, options=None, **written):
    return episql.read(save(statistical(form, table, **written)), **options or {}).to_pydict()


@pytest.mark.parametrize("form", ["dta", "sav"])
@pytest.mark.sweep
def test_labels_or_codes(save, form):
    table = {"sex": [1, 2, None], "year": [1, 2, 2]}
    labels = {"sex": {1: "male", 2: "female"}, "year": {1: "2019", 2: "2020"}}
    path = save(statistical(form, table, variable_value_labels=labels))
    labelled = {"sex": ["male", "female", None], "year": [2019, 2020, 2020]}
    assert episql.read(path).to_pydict() == labelled
    assert episql.read(path, labels=False).to_pydict() == table
    assert episql.read(path, text="sex")["sex"].to_pylist() == ["1", "2", None]
    assert episql.read(path, missing=["female", "1"])["sex"].to_pylist() == [None] * 3


@pytest.mark.parametrize(
    ("name", "labels", "expected", "warning"),
    [
        ("age", {99: "Unknown"}, [0, 40, None], r"99 \('Unknown'\) is read as missing"),
        ("deaths", {0: "none", 99: "not reported"}, [0, 40, None], "is read as missing"),
        ("age", {99: "99+"}, ["0", "40", "99+"], "labels for only some values"),
        ("deaths", {99: "see file B"}, ["0", "40", "see file B"], "--no-labels"),
    ],
)
@pytest.mark.sweep
def test_a_column_with_labels_on_some_values(save, name, labels, expected, warning):
    with pytest.warns(episql.EpiSQLWarning, match=warning):
        found = read(save, "sav", {name: [0, 40, 99]}, variable_value_labels={name: labels})
    assert found == {name: expected}


def test_types_are_settled_over_all_batches(save, monkeypatch):
    monkeypatch.setattr(reader, "CELLS_IN_BATCH", 4)
    table = {"year": [2020.0] * 4, "weight": [1.0, 2.0, 3.0, 0.5]}
    found = episql.read(save(statistical("sav", table)))
    assert found.to_pydict() == table
    assert list(map(str, found.schema.types)) == ["int64", "double"]


def test_missing_codes(save):
    tagged = pandas.DataFrame({"deaths": [3.0, "a", "z"]})
    written = {"missing_user_values": {"deaths": ["a", "z"]}}
    written |= {"variable_value_labels": {"deaths": {"a": "refused"}}}
    assert read(save, "dta", tagged, **written) == {"deaths": [3, None, None]}
    table = {"deaths": [3, 98, -1], "area": ["", "X", "07"]}
    ranges = {"deaths": [{"lo": 90, "hi": 99}, -1], "area": ["X"]}
    found = read(save, "sav", table, {"labels": False}, missing_ranges=ranges)
    assert found == {"deaths": [3, None, None], "area": [None, None, "07"]}


@pytest.mark.parametrize(
    ("form", "shown", "stored", "expected"),
    [
        ("dta", "%tdDD/NN/CCYY", -1, date(1959, 12, 31)),
        ("dta", "%tc", 86_400_000 + 1500, datetime(1960, 1, 2, 0, 0, 1, 500_000)),
        ("dta", "%tw", 60 * 52 + 1, date(2020, 1, 8)),
        ("dta", "%tm", 60 * 12 + 2, date(2020, 3, 1)),
        ("dta", "%tq", -1, date(1959, 10, 1)),
        ("dta", "%ty", 2020, 2020),
        ("sav", "EDATE10", 86_400, date(1582, 10, 15)),
        ("sav", "MOYR8", 13_797_216_000, date(2020, 1, 1)),
        ("sav", "DATETIME20", 13_797_216_060, datetime(2020, 1, 1, 0, 1)),
        ("xport", "DDMMYY10.", 21_974, date(2020, 2, 29)),
        ("xport", "DATETIME20.", 60, datetime(1960, 1, 1, 0, 1)),
        ("xport", "BEST12.", 21_974, 21_974),
    ],
)
@pytest.mark.sweep
def test_dates(save, form, shown, stored, expected):
    table = {"id": [1, 2], "day": [float(stored), None]}
    assert read(save, form, table, variable_format={"day": shown})["day"] == [expected, None]


def test_a_file_from_another_writer(tmp_path):
    frame = pandas.DataFrame({"share": [0.1], "sex": pandas.Categorical(["female"])})
    frame.astype({"share": "float32"}).to_stata(path := tmp_path / "a.dta", write_index=False)
    assert episql.read(path).to_pylist() == [{"share": 0.1, "sex": "female"}]


@pytest.mark.parametrize(("form", "written"), [("dta", {"version": 12}), ("sav", {})])
@pytest.mark.parametrize(
    ("word", "code_page", "encoding"),
    [("เชียงใหม่", "cp874", None), ("เชียงใหม่", "cp874", "tis-620"), ("تهران", "cp1256", "cp1256")],
)
@pytest.mark.sweep
def test_text_in_a_code_page(save, form, written, word, code_page, encoding):
    stand_in = "Q" * len(word)
    table, labels = {"name": [stand_in], "area": [1]}, {"area": {1: stand_in}}
    content = statistical(form, table, variable_value_labels=labels, **written)
    path = save(content.replace(stand_in.encode(), word.encode(code_page)))
    assert episql.read(path, encoding=encoding).to_pylist() == [{"name": word, "area": word}]


def test_an_encoding_for_another_input_leaves_unicode_alone(save):
    assert read(save, "dta", {"name": ["น่าน"]}, {"encoding": "cp874"}) == {"name": ["น่าน"]}


def test_sas_with_its_catalog(save):
    files = {name: sample(name) for name in ("deaths.sas7bdat", "deaths.sas7bcat")}
    path = save(files["deaths.sas7bdat"], "deaths.sas7bdat")
    codes = {
        "sex": [1, 2, 2],
        "deaths": [12, None, 7],
        "died": [date(2020, 2, 29), date(1960, 1, 1), None],
        "region": ["N", "S", None],
    }
    assert episql.read(path).to_pydict() == codes
    save(files["deaths.sas7bcat"], "deaths.sas7bcat")
    labelled = codes | {"sex": ["male", "female", "female"], "region": ["north", "south", None]}
    assert episql.read(path).to_pydict() == labelled
    assert episql.read(save(zipped(files))).to_pydict() == labelled
    assert episql.read(path, labels=False).to_pydict() == codes


@pytest.mark.parametrize("form", ["dta", "old_dta", "sav", "zsav", "xpt"])
@pytest.mark.sweep
def test_a_cut_file_is_refused(save, form):
    content = FORMATS[form]({name: list(range(1000, 1200)) for name in "abc"})
    assert len(episql.read(save(content))) == 200
    with pytest.raises(episql.InputError, match="cut short"):
        episql.read(save(content[:-160]))


def test_a_transport_file_of_two_tables_is_refused(save):
    content = statistical("xport", {"deaths": [1, 2]})
    with pytest.raises(episql.InputError, match="several tables"):
        episql.read(save(content + content[240:]))


@pytest.mark.parametrize(
    ("program", "fault"),
    [
        ("import os; os._exit(139)", "crashed"),
        (
            "from episql.files.formats import worker; import time; worker._watch(0.01); "
            "time.sleep(600)",
            "made no progress",
        ),
    ],
)
def test_a_library_that_fails_gives_an_error(save, monkeypatch, program, fault):
    monkeypatch.setattr(worker, "__file__", str(save(program, "worker.py")))
    with pytest.raises(episql.InputError, match=f"Stata file .pyreadstat {fault}"):
        read(save, "dta", {"deaths": [1]})


def test_a_missing_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(episql.InputError, match=r"SAS file.*pip install 'episql\[stats\]'"):
        episql.read(save(sample("deaths.sas7bdat")))
