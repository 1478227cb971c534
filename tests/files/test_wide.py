"""Wide tables, and files with no header. All figures are synthetic."""

import warnings

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

import episql
from tests.helpers import one

LONG = [
    ["0-4", 2021, "Male", 5],
    ["0-4", 2021, "Female", 4],
    ["0-4", 2022, "Male", 6],
    ["0-4", 2022, "Female", None],
    ["5+", 2021, "Male", 70],
    ["5+", 2021, "Female", 80],
    ["5+", 2022, "Male", 75],
    ["5+", 2022, "Female", 85],
]
BODY = "0-4,5,4,6,\n5+,70,80,75,85\n"
TWO_ROWS = ",2021,,2022,\nage,Male,Female,Male,Female\n"
BY_YEAR_AND_SEX = {
    "plain": TWO_ROWS + BODY,
    "title and footnote": "Deaths, by age\n\n" + TWO_ROWS + BODY + "\nSource: synthetic\n",
    "padded title": "Deaths by age,,,,\n" + TWO_ROWS + BODY,
    "facts above": "Area,North,,,\nUnit,persons,,,\n" + TWO_ROWS + BODY,
    "as pandas writes it": "year,2021,2021,2022,2022\nsex,Male,Female,Male,Female\nage,,,,\n"
    + BODY,
    "name in the first row": "age,2021,,2022,\n,Male,Female,Male,Female\n" + BODY,
    "header on each page": TWO_ROWS + BODY.replace("5+", TWO_ROWS + "5+"),
    "marker": TWO_ROWS + BODY.replace("6,\n", "6,..\n"),
    "totals": ",2021,,,2022,,,Total\nage,Male,Female,Total,Male,Female,Both sexes,\n"
    "0-4,5,4,9,6,,8,17\n5+,70,80,150,75,85,160,310\n",
    "empty column": ",2021,,,2022,\nage,Male,Female,,Male,Female\n0-4,5,4,,6,\n5+,70,80,,75,85\n",
}
POPULATION = pa.table({"population": [100_000]})


def rows(path, **options):
    return [list(row.values()) for row in episql.read(path, **options).to_pylist()]


@pytest.mark.parametrize("layout", BY_YEAR_AND_SEX)
def test_a_header_of_two_rows(save, layout):
    read = episql.read(save(BY_YEAR_AND_SEX[layout]), wide=["year", "sex"], value="deaths")
    assert read.column_names == ["age", "year", "sex", "deaths"]
    assert [list(row.values()) for row in read.to_pylist()] == LONG


def test_a_skipped_row_and_a_key_with_no_name(save):
    path = save(",2021,,2022,\n,Mean,,Mean,\n,Male,Female,Male,Female\n" + BODY)
    read = episql.read(path, wide=["year", None, "sex"], rename={"1": "age"})
    assert read.column_names == ["age", "year", "sex", "value"]
    assert [list(row.values()) for row in read.to_pylist()] == LONG


def test_a_workbook_with_merged_headers(tmp_path):
    book = openpyxl.Workbook()
    for cells in (["age", 2021, None, 2022], [None, *["Male", "Female"] * 2]):
        book.active.append(cells)
    book.active.append(["0-4", 5, 4, 6])
    book.active.append(["5+", 70, 80, 75, 85])
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        book.active.merge_cells(cells)
    book.save(path := tmp_path / "wide.xlsx")
    assert rows(path, wide=["year", "sex"]) == LONG


def test_parquet(tmp_path):
    table = pa.table({"area": ["01", "02"], "2021": [1.234, None], "2022": [3, 4]})
    pyarrow.parquet.write_table(table, path := tmp_path / "wide.parquet")
    assert rows(path, wide="year", value="deaths") == [
        *(["01", 2021, 1.234], ["01", 2022, 3], ["02", 2021, None], ["02", 2022, 4])
    ]


def test_files_with_other_years_are_one_table(save):
    paths = [save("age,2020,2021\n0,1,2\n", "a.csv"), save("age,2022\n0,3\n", "b.csv")]
    assert rows(paths, wide="year") == [[0, 2020, 1], [0, 2021, 2], [0, 2022, 3]]


@pytest.mark.parametrize(
    ("content", "keys", "labels"),
    [
        ("Year,Age,Female,Male\n2020,0,1,2\n", ["Year", "Age"], ["Female", "Male"]),
        ("name,tambon,2019,2020\nNan,11,1,2\n", ["name", "tambon"], [2019, 2020]),
        ("จังหวัด,รหัส,ชาย,หญิง\nน่าน,55,1,2\n", ["จังหวัด", "รหัส"], ["ชาย", "หญิง"]),
        (
            "year,sex,Infant,1-4,unknown\n2020,1,1,2,3\n",
            ["year", "sex"],
            ["Infant", "1-4", "unknown"],
        ),
        ("area,age_0_4,age_5_9\n1,1,2\n", ["area"], ["age_0_4", "age_5_9"]),
        ("age,2019,2020,remark\n0,1,2,estimated\n", ["age", "remark"], [2019, 2020]),
        (
            "جنس,کمتر از یک سال,۱ تا ۴ ساله,۵ تا ۹\nمرد,9,2,3\n",
            ["جنس"],
            ["کمتر از یک سال", "۱ تا ۴ ساله", "۵ تا ۹"],
        ),
        ("خرداد,اردیبهشت,استان\n10,5,تهران\n", ["استان"], ["خرداد", "اردیبهشت"]),
        ("زن,مرد,سن\n10,5,0-4\n3,4,5+\n", ["سن"], ["زن", "مرد"]),
        ("จังหวัด,ปีงบประมาณ,ต.ค.,พ.ย.\nน่าน,2566,1,2\n", ["จังหวัด", "ปีงบประมาณ"], ["ต.ค.", "พ.ย."]),
        ("age,ปี 2563,พ.ศ. ๒๕๖๔,2565*,2566 (p)\n0,1,2,3,4\n", ["age"], [2563, 2564, 2565, 2566]),
        ("age,Male,Female,Both sexes (1)\n0,1,2,3\n", ["age"], ["Male", "Female"]),
        ("age,ALL,AML,Total knee,CML\n0,1,20,2,30\n", ["age"], ["ALL", "AML", "Total knee", "CML"]),
        ("age,Total,Male,Female\n0,455,512,400\n", ["age"], ["Male", "Female"]),
        ("age,Male,Female,Total\n0,11,12,22\n", ["age"], ["Male", "Female"]),
        ("Deaths by age, 2020\narea,0,1,5\nNan,1,2,3\n", ["area"], [0, 1, 5]),
        ("idade,Jul,Ago,Set,Out\n0,1,2,3,4\n", ["idade"], ["Jul", "Ago", "Set", "Out"]),
        ("age,1,2\n0,10,20\n", ["age"], [1, 2]),
        ("male,female\n1,2\n", [], ["male", "female"]),
        ("Cause of the death,Male,Female\nstroke,2001,2010\nflu,3,4\n", None, ["Male", "Female"]),
        ("Deaths by age, Thailand, 2020\nage,2019,2020\n0-4,1,2\n", ["age"], [2019, 2020]),
        ("area,2019,2020\nnorth,<5,x\nsouth,1,2\n", ["area"], [2019, 2020]),
    ],
)
def test_keys_are_told_from_figures(save, content, keys, labels):
    read = episql.read(save(content), wide="label")
    assert read.column_names[:-2] == (["Cause of the death"] if keys is None else keys)
    assert list(dict.fromkeys(read["label"].to_pylist())) == labels


def test_a_total_that_spans_a_skipped_row(save):
    path = save("Province,Sex,,Total\n,Male,Female,\nNan,1,2,3\nTak,5,6,11\n")
    assert [row[1:] for row in rows(path, wide=[None, "sex"])] == [
        *(["Male", 1], ["Female", 2], ["Male", 5], ["Female", 6])
    ]


def test_a_year_with_only_a_total_is_not_lost(save):
    path = save("age,Total,,Male,Female\n,2019,2020,2020,2020\n0,7,3,1,2\n")
    assert [row[3] for row in rows(path, wide=["sex", "year"])] == [7, 1, 2]


def test_the_users_marker_of_missing_makes_no_key(save):
    read = rows(save("age,Nan,Tak\n0,1,ไม่มี\n"), wide="area", missing="ไม่มี")
    assert read == [[0, "Nan", 1], [0, "Tak", None]]


def test_a_year_in_two_files_is_told_of(save):
    paths = [save("age,2020,2021\n0,1,2\n", "a.csv"), save("age,2021,2022\n0,2,3\n", "b.csv")]
    with pytest.warns(episql.EpiSQLWarning, match="both have the column 2021"):
        episql.read(paths, wide="year")


def test_keep_settles_a_column_in_doubt(save):
    path = save("name,tambon,Male,Female\nNan,11,1,2\n")
    with pytest.raises(episql.InputError, match=r"'tambon' is unlike.*keep=\['name'\]"):
        episql.read(path, wide="sex")
    expected = [["Nan", 11, "Male", 1], ["Nan", 11, "Female", 2]]
    assert rows(path, wide="sex", keep=["name", "Tambon"]) == expected
    assert rows(path, wide="sex", keep=[1, 2]) == expected


def test_a_missing_figure_blanks_its_rate(save):
    deaths = episql.File(save(TWO_ROWS + BODY), wide=["year", "sex"], value="deaths")
    assert episql.rate(deaths, POPULATION, by="year")["estimate"].to_pylist() == [159, None]


@pytest.mark.parametrize("total", ["Total", "รวม", "جمع كل", "Both sexes", "Total persons"])
@pytest.mark.sweep
def test_a_total_is_not_added_to_its_parts(save, total):
    path = save(f"age,Male,Female,{total}\n0,0.01,0.02,0.04\n5,90,110,200\n")
    with warnings.catch_warnings(action="error"):
        result = episql.rate(episql.File(path, wide="sex", value="deaths"), POPULATION)
    assert one(result)["events"] == pytest.approx(200.03)


def test_a_total_under_any_name_is_told_by_its_figures(save):
    with pytest.warns(episql.EpiSQLWarning, match="'Madeland' is the sum"):
        read = rows(save("age,Madeland,North,South\n0,70,30,40\n5,200,90,110\n"), wide="area")
    assert sum(row[2] for row in read) == 270


@pytest.mark.parametrize(
    "content",
    ["age,A,B,C\n0,1,2,3\n5,2,2,4\n", "age,2019,2020,2021\n0,30,40,70\n5,90,110,200\n"],
    ids=["small figures", "years"],
)
def test_a_sum_by_chance_is_no_total(save, content):
    assert len(rows(save(content), wide="label")) == 6


def test_a_total_above_its_parts_is_told_of_and_can_be_read(save, run):
    file = episql.File(save("age,Male,Female,Total\n0,41,32,77\n"), wide="sex", value="deaths")
    with pytest.warns(episql.EpiSQLWarning, match="line 2: 'Total' is more.*totals=True"):
        assert len(rows(file)) == 2
    assert rows(file, totals=True)[2] == [0, "Total", 77]
    assert one(episql.rate(file, POPULATION, where="sex = 'Total'"))["events"] == 77
    query = "SELECT value FROM d WHERE sex IN ('x', 'Total')"
    assert run("sql", query, f"--file=d={file.path}", "--wide=sex")[1] == "value\n77\n"


STACKED = "Men,,\nage,2019,2020\n0,1,2\n5,3,4\n6,,\n\nWomen,,\nage,2019,2020\n0,5,6\n5,7,8\n"


def test_stacked_tables_are_read_one_at_a_time(save):
    path = save(STACKED)
    with pytest.raises(episql.InputError, match="2 tables: 1 'Men', 2 'Women'.*block"):
        episql.read(path, wide="year")
    assert [row[2] for row in rows(path, wide="year", block=1)] == [1, 2, 3, 4, None, None]
    assert rows(path, block=2) == [[0, 5, 6], [5, 7, 8]]
    with pytest.warns(episql.EpiSQLWarning, match="line 8 starts another table.*block"):
        episql.read(path)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TWO_ROWS + BODY, {}, r"looks like a wide table.*--wide year,sex"),
        (TWO_ROWS + BODY, {"wide": "sex"}, r"one label, 'Male'.*wide=\['year', 'sex'\]"),
        (TWO_ROWS + BODY, {"wide": [None, "sex"]}, "columns 2 and 4 one label"),
        ("age,2019,2020\n0-4,1,2\n5+,1,2\n", {"wide": ["year", "sex"]}, "line 2 looks like data"),
        ("0-4,40,30\n5+,90,110\n", {"wide": "sex"}, "line 1 looks like data"),
        (
            "Area,2020,,2021,\n,M,F,M,F\nNan,2,5,14,30\nTak,5,6,11,3\n",
            {"wide": "y"},
            "--wide year,sex",
        ),
        ("age,,2020,,2021\n,M,F,M,F\n0-4,1,2,3,4\n", {"wide": ["y", "sex"]}, "column 2 no label"),
        ("age,North,Nan,Tak,Trang,Total\n0,30,10,20,40,70\n", {"wide": "area"}, "subtotals"),
        ("age,Jan,Feb,Mar,Q1\n0,1,2,3,6\n", {"wide": "month"}, "'Q1' is unlike"),
        (
            "age,2019,2020,Change 2019-2020\n0,1,3,2\n",
            {"wide": "y"},
            "'Change 2019-2020' is unlike",
        ),
        ("age,population,Nan,Tak,Yala\n0,90,1,2,3\n", {"wide": "a"}, "'population' is unlike"),
        ("A,B,C,province\n1,2,3,Nan\n4,5,6,Tak\n", {"wide": "a"}, "'A' is unlike"),
        (
            "N,2018,2019\nNan,1,2\n\nS,2018,2019\nYala,5,6\n",
            {"wide": "y"},
            "2 tables: 1 'N', 2 'S'",
        ),
        ("N,2018,2019\nNan,1,2\n\nS,2020,2021\nYala,5,6\n", {"wide": "y"}, "header of another"),
        ("age,Nan,Tak,Yala\n0,1,no data,3\n", {"wide": "area"}, "'Nan' is unlike"),
        ("age,sex,population\n0,m,20\n", {"wide": "year"}, "does not head a wide table"),
        ("age,2019,2020\nMen,,\n0,1,2\nWomen,,\n0,1,2\n", {"wide": "y", "keep": 1}, "sections"),
        ("area,age,2019,2020\nN,0,1,2\n,5,1,2\nS,0,1,2\n,5,1,2\n", {"wide": "y"}, "same keys"),
        ("age,2019,2020\n0,1,2\nage,2021,2022\n5,1,2\n", {"wide": "y"}, "header of another"),
        ("Year,2019,2020\n0-4,1,2\n", {"wide": "year"}, "key named 'Year'.*rename"),
        ("age,2019,2020\n0,1,2\n", {"wide": "year", "keep": "sex"}, "keep names the column 'sex'"),
        ("age,2019,2020\n0,1,2\n", {"wide": "year", "value": "year"}, "both name 'year'"),
        ("age,2019,2020\n0,1,2\n", {"value": "deaths"}, "value names the figures.*wide"),
        ("age,2019,2020\n0,1,2\n", {"wide": ["year", "Year"]}, "wide cannot be"),
        (STACKED, {"block": 3}, "block cannot be 3"),
        ("a,b\n0,1\n5,2\n", {"names": ["age", "n"]}, "looks like a header.*skip=1"),
        ("0,1,2\n5,2,3\n", {"names": ["age", "n"]}, "names has 2 names.*3 cells"),
        ("0,1\n5,2\n", {}, "looks like data.*names"),
    ],
)
def test_faults_are_named(save, content, options, message):
    with pytest.raises(episql.InputError, match=message):
        episql.read(save(content), **options)


@pytest.mark.parametrize(
    ("heading", "kind"), [("2019,2020", "year"), ("ชาย,หญิง", "sex"), ("0-39,40+", "age")]
)
@pytest.mark.sweep
def test_a_wide_table_that_is_read_as_it_stands_is_told_of(save, heading, kind):
    path, advice = save(f"area,{heading}\nnorth,10,12\nsouth,30,33\n"), f"--wide {kind}"
    assert advice in one(episql.rate(path, POPULATION))["note"]
    assert any(advice in finding for finding in episql.check(path)["finding"].to_pylist())
    with pytest.raises(episql.EpiSQLError, match=advice):
        episql.rate(path, POPULATION, count="deaths")


def test_records_with_flags_for_the_sexes_are_not_taken_for_wide():
    records = pa.table({"male": [1, 0, 1], "female": [0, 1, 0]})
    assert one(episql.rate(records, POPULATION))["note"] is None


@pytest.mark.parametrize("above", ["", "Deaths by age\n\n", "Age\tDeaths\n"])
@pytest.mark.parametrize("size", [1, 1500])
def test_a_file_with_no_header(save, above, size):
    read = rows(save(above + "unknown\t1\n5\t2\n" * size), names=["age", "deaths"])
    assert read == [["unknown", 1], ["5", 2]] * size


def test_names_in_place_of_a_header(save):
    path = save("a,b,c\n0,1,2\n")
    assert rows(path, names=["age", "m", "f"], skip=1, wide="sex") == [[0, "m", 1], [0, "f", 2]]
