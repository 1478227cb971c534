"""The reader's flags, `episql convert`, and the formats of results."""

import codecs
import io
import json

import duckdb
import openpyxl
import pyarrow.parquet
import pytest

import episql
from episql.cli import file_flags, output

LABELS = """
    SELECT '=1+1' AS "=name", '@x' AS mention, '-2+3' AS sum, '-5' AS code, -1.5::DOUBLE AS change,
        '1-4' AS age, 'a,b' AS pair, 2.0::DOUBLE AS events, NULL AS note
"""
NESTED = """
    SELECT [1, 2] AS list, {a: 'น่าน', b: ['inf'::DOUBLE]} AS struct, MAP {'k': 1} AS map,
        'x'::BLOB AS blob, INTERVAL 1 DAY AS span, 'nan'::DOUBLE AS nan, 1.50 AS decimal,
        TIMESTAMPTZ '2020-01-01 00:00:00+00' AS moment, 'infinity'::DATE AS never, chr(7) AS bell
"""


@pytest.fixture
def write(capfd):
    """Send the result of a query to a file, or else to standard output, which is given back."""

    def write(query, path=None):
        with duckdb.connect() as con:
            output.write(con.sql(query).to_arrow_table(), {"output": path})
        return capfd.readouterr().out

    return write


def events(text):
    names, row = (line.split(",") for line in text.splitlines())
    return {name: row[names.index(name)] for name in ("events", "population")}


def test_each_input_has_its_own_flags(save, run):
    deaths = save("x;y\nage;dead\n0;1.234\n", "deaths.csv")
    people = save("age;people\n0;5.125\n", "people.csv")
    status, text, messages = run(
        *("rate", deaths, people, "--skip=events:1", "--decimal=population:.", "--decimal=,"),
        *("--rename=dead=deaths", "--rename=people=population"),
    )
    assert status == 0, messages
    assert events(text) == {"events": "1234", "population": "5.125"}


def test_a_column_that_no_input_has_is_refused(save, run):
    paths = save("age,dead\n0,1\n", "a.csv"), save("age,population\n0,9\n", "b.csv")
    status, _, messages = run("rate", *paths, "--rename=daed=deaths")
    assert (status, "rename names the column 'daed'" in messages) == (1, True)


def test_flags_for_wide_tables(save, run):
    deaths = save(",2021,,2022,\n,M,F,M,F\n0-4,1,2,3,4\n5+,5,6,7,8\n", "deaths.csv")
    people = save("age,year,sex,population\n0-4,2022,F,100\n5+,2022,F,300\n", "people.csv")
    status, text, messages = run(
        *("standardized-rate", deaths, people, "--wide=events:year,sex", "--value=deaths"),
        *("--rename=1=age", "--where=year = 2022 AND sex = 'F'"),
    )
    assert status == 0, messages
    assert events(text) == {"events": "12", "population": "400"}


@pytest.mark.parametrize(
    ("flag", "values", "expected"),
    [
        ("wide", ["year,none,sex"], ["year", None, "sex"]),
        ("wide", ["no"], False),
        ("keep", ["Year", r"Age\, years"], ["Year", "Age, years"]),
        ("widths", ["age=70-73,sex=69"], {"age": (70, 73), "sex": (69, 69)}),
        ("recode", ["age=ci5", r"sex=C:\codes.csv"], {"age": "ci5", "sex": r"C:\codes.csv"}),
        (
            "recode",
            ["sex:1=male,2=female", "sex:9="],
            {"sex": {"1": "male", "2": "female", "9": None}},
        ),
        ("recode", ["age:Old, >=85=85+"], {"age": {"Old, >=85": "85+"}}),
        ("labels", ["no"], False),
    ],
)
def test_the_values_of_flags(flag, values, expected):
    assert file_flags.parsed(flag, values) == expected


@pytest.mark.parametrize("flag", ["--widths=age=x", "--recode=age", "--totals=often"])
def test_a_malformed_flag_shows_its_form(save, run, flag):
    status, _, messages = run("rate", save("deaths,population\n1,2\n"), flag)
    assert (status, "is not of the form" in messages) == (2, True)


def test_a_recoded_column_may_be_named_as_an_input_is(save, run):
    paths = save("deaths\n1\n", "a.csv"), save("age,population\n0,-\n1,50\n", "b.csv")
    assert events(run("rate", *paths, "--recode=population:-=0")[1])["population"] == "50"


def test_sql_reads_files_by_our_reader(save, run):
    wide, other = save("Title\nage;2019;2020\n0;1,5;2\n", "a.csv"), save("7\t8\n", "b.txt")
    status, text, messages = run(
        *("sql", "SELECT sum(value) + sum(y) AS n FROM a, b WHERE year = 2019"),
        *(f"--file=a={wide}", f"--file=b={other}", "--wide=a:year", "--names=b:x,y"),
    )
    assert (status, text) == (0, "n\n9.5\n"), messages


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"deaths;population\n3;1 000\n")))
    assert events(run("rate", "-")[1]) == {"events": "3", "population": "1000"}


def test_convert(save, run, tmp_path):
    path = save("Title\nจังหวัด;rate;day\nน่าน;1,5;01/02/2563\n", encoding="cp874")
    assert run("convert", path, "--date-format=day=dmy")[0] == 0
    (row,) = pyarrow.parquet.read_table(tmp_path / "data.parquet").to_pylist()
    assert list(map(str, row.values())) == ["น่าน", "1.5", "2020-02-01"]
    assert "exists" in run("convert", path)[2]
    assert "is a file being read" in run("convert", path, "-o", path)[2]
    assert run("convert", path, tmp_path / "clean.csv")[0] == 0
    assert (tmp_path / "clean.csv").read_text("utf-8-sig").endswith("น่าน,1.5,01/02/2563\n")


def test_a_failed_conversion_leaves_no_file(save, run, tmp_path):
    assert run("convert", save("a,b\n" + "1,2\n" * 3000 + "1,2,3\n"))[0] == 1
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_csv_guards_formulas_but_not_numbers(write):
    assert write(LABELS).splitlines() == [
        "'=name,mention,sum,code,change,age,pair,events,note",
        "'=1+1,'@x,'-2+3,-5,-1.5,1-4,\"a,b\",2,",
    ]


def test_raw_turns_the_guard_off(save, run, tmp_path):
    run("convert", save("a,b\n=1+1,'@x\n"), tmp_path / "out.csv", "--raw")
    assert (tmp_path / "out.csv").read_text() == "a,b\n=1+1,@x\n"


def test_only_a_file_with_text_beyond_ascii_gets_a_byte_order_mark(write, tmp_path):
    path, query, text = tmp_path / "out.csv", "SELECT 'น่าน' AS a, 'قم' AS b", "a,b\nน่าน,قم\n"
    assert write(query) == text
    write(query, path)
    assert path.read_bytes() == codecs.BOM_UTF8 + text.encode()
    write("SELECT 1 AS a", path)
    assert path.read_bytes() == b"a\n1\n"


def test_text_stays_text_in_a_workbook(write, tmp_path):
    write(LABELS, tmp_path / "out.xlsx")
    names, cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    assert (names[0].value, names[0].data_type) == ("=name", "s")
    assert [(cell.value, cell.data_type) for cell in cells[:6]] == [
        *(("=1+1", "s"), ("@x", "s"), ("-2+3", "s"), ("-5", "s"), (-1.5, "n"), ("1-4", "s"))
    ]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_any_type_can_be_written(write, tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    write(NESTED, path)
    if suffix == ".json":
        struct = json.loads(path.read_bytes())[0]["struct"]
    else:
        struct = json.loads(episql.read(path)["struct"][0].as_py())
    assert struct == {"a": "น่าน", "b": ["inf"]}


def test_parquet_keeps_lists_and_names_what_it_cannot_hold(write, tmp_path):
    path = tmp_path / "out.parquet"
    write("SELECT [{a: 1}] AS x", path)
    assert episql.read(path).to_pylist() == [{"x": [{"a": 1}]}]
    with pytest.raises(episql.EpiSQLError, match="Cast it to VARCHAR"):
        write(NESTED, path)


def test_missing_says_that_it_has_no_effect_on_parquet_unless_a_text_file_has_it(run, tmp_path):
    deaths, people = tmp_path / "deaths.parquet", tmp_path / "people.csv"
    pyarrow.parquet.write_table(pyarrow.table({"deaths": [3]}), deaths)
    people.write_text("population\n100\n")
    said = [run("rate", deaths, people, "--missing", flag)[2] for flag in ("999", "events:999")]
    assert ["missing has no effect" in words for words in said] == [False, True]
