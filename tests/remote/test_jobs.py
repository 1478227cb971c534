"""What a scheduled job relies on: tables as output, --strict and exit codes."""

import duckdb
import pytest

import episql

pytestmark = pytest.mark.slow


def rows(path, query):
    with duckdb.connect(path, read_only=True) as con:
        return con.sql(query).fetchall()


@pytest.fixture
def survey(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("area,cases,population\na,2,100\nb,30,100\nc,,100\n")
    return ["proportion", path, "--denominator", "population", "--by", "area"]


def test_a_table_is_replaced_only_by_a_whole_result(survey, tmp_path, run):
    path = tmp_path / "results.duckdb"
    target = ["-o", path, "--table", 'results.อัตรา "x"']
    areas = 'SELECT area FROM results.results."อัตรา ""x"""'
    assert run("standards", "-o", path, "--table", "other")[0] == 0
    assert run(*survey, *target)[0] == 0
    assert run(*survey, *target, "--strict", "--where", "area = 'a'")[0] == 0
    assert rows(path, areas) == [("a",)]

    status, text, message = run(*survey, *target, "--strict")
    assert (status, text) == (3, "")
    assert "1 of 3 rows have no estimate" in message
    assert "a count is missing" in message
    assert run(*survey, *target, "--by", "nowhere")[0] == 1
    assert rows(path, areas) == [("a",)]
    assert len(rows(path, "FROM other")) == episql.standards().num_rows


def test_a_database_can_be_both_input_and_output(tmp_path, run):
    path = tmp_path / "results.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE t AS SELECT range < 1 AS ill FROM range(4)")
    job = ["proportion", "t", "--outcome", "ill", "--database", path]
    assert run(*job, "-o", path, "--table", "t")[0] == 0
    assert rows(path, "SELECT estimate FROM t") == [(0.25,)]


def test_strict_lets_suppression_through_and_stops_at_errors_in_check(survey, run):
    assert run(*survey, "--strict", "--suppress", "10", "--where", "area <> 'c'")[0] == 0
    survey[1].write_text("age,deaths,population\n0,-2,100\n")
    status, _, message = run("check", survey[1], "--strict")
    assert (status, "A count is negative" in message) == (3, True)


@pytest.mark.parametrize(
    "flags",
    [
        ["-o", "results.duckdb"],
        ["--table", "rates"],
        ["-o", "results.csv", "--table", "rates"],
        ["-o", "results.duckdb", "--table", "a.b.c"],
        ["--show-query"],
        ["--warehouse", "postgresql://ana:a@hunter2@127.0.0.1/db"],
        ["postgresql://ana:hunter2@127.0.0.1/db"],
    ],
)
def test_a_mistyped_command_exits_with_2(flags, survey, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, text, message = run(*survey, *flags)
    assert (status, text, "hunter2" in message) == (2, "", False)
