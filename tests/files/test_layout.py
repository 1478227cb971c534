"""Delimiters, titles, footnotes, limits, and inputs of many files."""

import pyarrow as pa
import pyarrow.parquet
import pytest

import episql
from episql.files import limits

CLEAN = {"region": ["north east", "south"], "age": ["0-4", "5+"], "deaths": [3, 12]}
TABLE = "region,age,deaths\nnorth east,0-4,3\nsouth,5+,12\n"
LAYOUTS = {
    "clean": TABLE,
    "semicolons": TABLE.replace(",", ";"),
    "tabs": TABLE.replace(",", "\t"),
    "pipes": TABLE.replace(",", " | "),
    "aligned": "region      age  deaths\nnorth east  0-4       3\nsouth       5+       12\n",
    "ruled": "region      age  deaths\n------  ---  ---\nnorth east  0-4  3\nsouth  5+  12\n",
    "single spaces": '"region" "age" "deaths"\n"north east" "0-4" 3\n"south" "5+" 12\n',
    "declared delimiter": "sep=:\n" + TABLE.replace(",", ":"),
    "title": "Deaths by age\n\n" + TABLE,
    "padded title": "Deaths by age,,\n,,\n" + TABLE,
    "title with a comma": "Deaths by age, 2020\n" + TABLE,
    "title as wide as the table": "Deaths by age, Thailand, 2020\n" + TABLE,
    "title with commas above semicolons": "Deaths, by age, 2020\n" + TABLE.replace(",", ";"),
    "title with a semicolon": "Deaths; 2020\n" + TABLE,
    "facts above": "Year:,2020,\nUnit:,persons,\n" + TABLE,
    "comments above": "# made by, and for, us\n" + TABLE,
    "empty rows": TABLE.replace("\n", "\n\n,,\n  \n"),
    "footnotes": TABLE + "\nSource: Ministry, table 3, 2020\nFigures are provisional.\n",
    "padded footnote": TABLE + "* provisional,,\n",
    "Thai footnote": TABLE + "ที่มา: กระทรวงสาธารณสุข,,\n",
    "spaces": ' region , age ,deaths \n "north east" ,\xa00-4, 3\nsouth ,5+ ,12 \n',
    "empty columns": "," + TABLE.replace("\n", ",,\n,")[:-1],
    "delimiter after each row": TABLE.replace("3\n", "3,\n").replace("12\n", "12,\n"),
    "quotation marks in a title": '"Deaths" by age\n' + TABLE,
    "quotation marks in a footnote": TABLE + '\nFootnotes:\n1,"For "0-4", see the notes."\n',
    "an open quotation in a footnote": TABLE + '"Figures are provisional.\nSource: synthetic\n',
    "a title above single spaces": '"Deaths, by age"\n\n"region" "age" "deaths"\n'
    '"north east" "0-4" 3\n"south" "5+" 12\n',
    "joined files": TABLE.replace("south", "region,age,deaths\nsouth"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_as_the_clean_file(save, layout):
    assert episql.read(save(LAYOUTS[layout])).to_pydict() == CLEAN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("cause\nheart disease\nlung cancer\n", {"cause": ["heart disease", "lung cancer"]}),
        ("id,causes\n1,A;B\n2,C;D\n", {"id": [1, 2], "causes": ["A;B", "C;D"]}),
        ("region,2019,2020\na,5,7\n", {"region": ["a"], "2019": [5], "2020": [7]}),
        (",sex,n\n0,f,5\n1,m,6\n", {"column1": [0, 1], "sex": ["f", "m"], "n": [5, 6]}),
        (",n\n0,5\n1,6\n", {"column1": [0, 1], "n": [5, 6]}),
        ("sex,cause\nf,C50\nm,\n", {"sex": ["f", "m"], "cause": ["C50", None]}),
        ("cause,n\nflu,2\nlung cancer,\n", {"cause": ["flu", "lung cancer"], "n": [2, None]}),
        ('a,b\n"x\n""y"", z",1\n', {"a": ['x\n"y", z'], "b": [1]}),
        (
            "cause of death,age\nflu,unknown\nflu,5\n",
            {"cause of death": ["flu", "flu"], "age": ["unknown", "5"]},
        ),
        (
            "place of birth,born,died\na,1990,2010\nb,2001,2011\n",
            {"place of birth": ["a", "b"], "born": [1990, 2001], "died": [2010, 2011]},
        ),
        (
            'a,b\n1,2\n\nNotes:\n1,"See the "methods" page."\n2,It was revised in 2020\n',
            {"a": [1], "b": [2]},
        ),
        (
            "name  n\nLee, A  1,234.5\nWu, B  2,345.5\n",
            {"name": ["Lee, A", "Wu, B"], "n": [1234.5, 2345.5]},
        ),
        ("province,n\nNan,1\n", {"province": ["Nan"], "n": [1]}),
        (
            "Title\n\nid,day,n,area,remark\n0,first,6,12,\n1,next,85,12,\n",
            {
                "id": [0, 1],
                "day": ["first", "next"],
                "n": [6, 85],
                "area": [12] * 2,
                "remark": [None] * 2,
            },
        ),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_data_are_not_taken_for_layout(save, content, expected):
    assert episql.read(save(content)).to_pydict() == expected


def test_a_total_below_records_is_noted(save):
    with pytest.warns(episql.EpiSQLWarning, match="line 4 looks like a total"):
        episql.read(save("sex,age,ill\nf,3,1\nm,9,1\nTotal,,2\n"))


def test_an_empty_line_in_a_single_column_is_noted(save):
    with pytest.warns(episql.EpiSQLWarning, match="line 3 is empty"):
        assert episql.read(save("age\n1\n\n2\nNA\n"))["age"].to_pylist() == [1, 2, None]


def test_footnotes_are_not_dropped_silently(save):
    with pytest.warns(episql.EpiSQLWarning, match="line 5 and 1 more are left out as footnotes"):
        episql.read(save(LAYOUTS["footnotes"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE + "west,5+,1,200\n", "line 4 has 4 cells where the header has 3"),
        (TABLE + "far west,5\n", "line 4 has 2 cells"),
        (TABLE.replace("0-4,", ""), "line 2 has 2 cells"),
        ('a,b\n1,"x\n2,y\n', "line 2 has a quotation mark"),
        ('a,b\n1,2\n"north east,4\n', "line 3 has a quotation mark"),
        ('a,b\n1,2\n"see" this\n3,4\n', "line 3 has a quotation mark"),
        ('"a"x,b\nc,d\ne,f\n', "line 1 has a quotation mark"),
        ('cause\nflu\n"lung cancer\n', "line 3 has a quotation mark"),
        ("cause,area,n\n1  All,N,3\n1  All,S, E,4\n1  All,S, W,5\n1  All,N,6\n", "line 3 has 4"),
        ("a,b,a,b\n1,2,3,4\n", "two columns 'a', 'b'.*'a_1', 'b_1'"),
        ("north,2020,12\nsouth,2020,15\n", "line 1 looks like data"),
        ("age,deaths,deaths\n0,1,2\n", "two columns 'deaths'.*rename"),
        ("\n\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not utf-8|zero byte"),
        ("<html><table>", "is HTML"),
        ("x" * (limits.LINE_CHARACTERS + 1), "line 1 is longer than the limit"),
        ("c," * limits.COLUMNS + "c\n", "limit of 5,000 columns"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_faults_are_named(save, content, message):
    with pytest.raises(episql.InputError, match=message):
        episql.read(save(content))


def test_options_override_guesses(save):
    path = save("a!b!c\nx!y!z\nPlace!n!n\nnorth!1!2\n")
    file = episql.File(path, delimiter="!", skip=2, rename={"place": "region", "n_1": "m"})
    assert episql.read(file).to_pylist() == [{"region": "north", "n": 1, "m": 2}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "siamese"}, "encoding cannot be"),
        ({"delimiter": "ab"}, "delimiter cannot be"),
        ({"decimal": ";"}, "decimal cannot be"),
        ({"skip": -1}, "skip cannot be"),
        ({"date_format": "soon"}, "date_format cannot be"),
        ({"rename": {"dead": "deaths"}}, "rename names the column 'dead'"),
        ({"rename": {"age": "Deaths"}}, "each column needs its own"),
    ],
)
def test_bad_options_are_named(save, options, message):
    with pytest.raises(episql.InputError, match=message):
        episql.read(save(TABLE), **options)


@pytest.mark.parametrize("name", ["d[1].csv", 'it\'s "x".csv', "d*.csv", "d?.csv", "ตาย.csv"])
def test_any_file_name(save, name):
    save("a,b\n1,2\n", "d1.csv")
    assert episql.read(save(TABLE, name)).to_pydict() == CLEAN


@pytest.mark.parametrize("second", ["Deaths,code\n4,07\n", "Title\nDeaths ;code\n4;07\n"])
def test_files_are_matched_by_column_name_and_typed_together(save, tmp_path, second):
    save("code,deaths\n10,3\n", "a.csv")
    save(second, "b.csv")
    assert episql.read(tmp_path / "*.csv").to_pydict() == {"code": ["10", "07"], "deaths": [3, 4]}


def test_a_column_that_one_file_lacks_is_noted(save):
    paths = [save("age,deaths\n1,3\n", "a.csv"), save("age,dead\n1,4\n", "b.csv")]
    with pytest.warns(episql.EpiSQLWarning, match="b.csv has no column 'deaths'"):
        assert episql.read(paths)["deaths"].to_pylist() == [3, None]


def test_a_file_given_twice_is_refused(save, tmp_path):
    with pytest.raises(episql.InputError, match="given twice"):
        episql.read([save(TABLE), tmp_path / "*.csv"])


@pytest.mark.parametrize("form", ["parquet", "clean", "titled"])
def test_partitioned_folders(save, tmp_path, form):
    save("", "_SUCCESS")
    for year, area in [(2020, "01"), (2021, "12")]:
        title = "Deaths\n" if form == "titled" else ""
        path = save(f"{title}age,deaths\n5,{year % 10}\n", f"year={year}/area={area}/part.csv")
        if form == "parquet":
            pyarrow.parquet.write_table(pa.table({"age": [5], "deaths": [year % 10]}), path)
    assert episql.read(tmp_path / "year=*").equals(episql.read(tmp_path))
    assert episql.read(tmp_path).to_pylist() == [
        {"age": 5, "deaths": 0, "year": 2020, "area": "01"},
        {"age": 5, "deaths": 1, "year": 2021, "area": "12"},
    ]


def test_a_header_with_one_name_missing_above_words_is_no_title(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("place,sex,ill,\nhall,male,yes,seen\nschool,female,no,x\nshop,female,no,y\n")
    assert episql.read(path)["ill"].to_pylist() == ["yes", "no", "no"]
