"""Columns that folders such as year=2020/ give."""

import pyarrow as pa
import pyarrow.parquet
import pytest

import episql
from episql.files import scans
from episql.files.streams import Stored


@pytest.fixture(params=["parquet", "csv", "long csv", "long csv with a title"])
def write(request, save):
    """Write rows in one of the forms, and give how many times each stands in the file."""
    times = 2500 if "long" in request.param else 1

    def write(folder, **columns):
        rows = [",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True)]
        title = "Deaths\n" if "title" in request.param else ""
        path = save(title + ",".join(columns) + "\n" + "".join(rows * times), f"{folder}/d.pq")
        if request.param == "parquet":
            pyarrow.parquet.write_table(pa.table(columns), path)
        return times

    return write


@pytest.mark.parametrize("name", ["year", "YEAR"])
def test_a_files_own_column_comes_before_its_folders(write, tmp_path, name):
    times = write("year=2024/area=01", **{name: [2020, 2021], "deaths": [1, 2]})
    rows = [{name: 2020, "deaths": 1, "area": "01"}, {name: 2021, "deaths": 2, "area": "01"}]
    assert episql.read(tmp_path).to_pylist() == rows * times


def test_only_a_file_that_lacks_the_column_takes_its_folders(write, tmp_path):
    times = write("year=2023/place=a%20b", age=[5], deaths=[1])
    write("year=2024/place=__HIVE_DEFAULT_PARTITION__", age=[6], deaths=[2], year=[2020])
    assert episql.read(tmp_path).to_pylist() == (
        [{"age": 5, "deaths": 1, "year": 2023, "place": "a b"}] * times
        + [{"age": 6, "deaths": 2, "year": 2020, "place": None}] * times
    )


def test_a_temporary_copy_has_the_folders_of_its_name(write, tmp_path, monkeypatch):
    times = write("year=1999/other=x", age=[5], deaths=[1])
    copy = next(tmp_path.rglob("d.pq"))
    form = "parquet" if copy.read_bytes().startswith(b"PAR1") else "text"
    stored = Stored("year=2024/area=01/d.dta", str(copy), form)
    monkeypatch.setattr(scans, "_opened", lambda *_: [stored])
    row = {"age": 5, "deaths": 1, "year": 2024, "area": "01"}
    assert episql.read(copy).to_pylist() == [row] * times
