"""`recode`: new values for old."""

import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import episql
from episql import EpiSQLWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::episql.EpiSQLWarning")


@pytest.fixture
def recoded(save):
    """A column of a file, from its cells."""

    def recoded(cells, rule, name="x", **options):
        path = save(f"{name};n\n" + "".join(f"{cell};1\n" for cell in cells.split("|")))
        return episql.read(path, recode={name: rule}, **options)[name].to_pylist()

    return recoded


@pytest.mark.parametrize(
    "cells, rule, wanted",
    [
        ("1|2|9|", {"1": "male", 2: "female"}, ["male", "female", "9", None]),
        ("1|2|1", {1: 2, 2: 1}, [2, 1, 2]),
        ("1.0|2.0|2.5", {"1": "a"}, ["a", "2", "2.5"]),
        ("1.5|999", {999: None}, [1.5, None]),
        ("1|2", {"01": 0.5}, [0.5, 2.0]),
        ("5||7", {None: 0}, [5, 0, 7]),
        ("5|-|1 200|Suppressed|", {"-": 0}, [5, 0, 1200, None, None]),
        ("-|-|-|1.234,5|2.000", {"-": "0"}, [0.0, 0.0, 0.0, 1234.5, 2000.0]),
        ("12|Suppressed|NA", {"Suppressed": 5}, [12, 5, None]),
        ("1.0|NA|2.0", {"NA": "unknown", 1: "male", 2: "female"}, ["male", "unknown", "female"]),
        ("north|NA|.|Missing", {"NA": "none"}, ["north", "none", None, "Missing"]),
        ("north|Missing|x", {"x": None}, ["north", "Missing", None]),
        ("NA|ZA|XX", {"XX": None}, ["NA", "ZA", None]),
        ("01|02|x", {"x": 3}, ["01", "02", "3"]),
        ("01|1", {"1": "a"}, ["01", "a"]),
        ("a|b", {"a": "01", "b": "02"}, ["01", "02"]),
        ("a|b", {"a": "1", "b": 2}, [1, 2]),
        ("true|false", {True: "dead", "FALSE": "alive"}, ["dead", "alive"]),
        ("2020-01-02|1900-01-01", {"1900-01-01": None}, [datetime.date(2020, 1, 2), None]),
        ("it's|b", {"it's": "'); --"}, ["'); --", "b"]),
        ("1|02|18|19|", "ci5", ["0-4", "5-9", "85+", "unknown", None]),
        ("00|01|02|17|18|29|99", "seer", ["<1", "1-4", "5-9", "80-84", "85+", *["unknown"] * 2]),
        ("18|19", "SEER20", ["85-89", "90+"]),
        ("030|427|503|999", "idade", [0, 27, 103, None]),
        ("1005|1097|2098|3011|4001|4101|4998", "inegi", [0, 0, 0, 0, 1, 101, None]),
    ],
)
def test_new_values(recoded, cells, rule, wanted):
    assert repr(recoded(cells, rule)) == repr(wanted)


def test_dotted_codes_match_as_written(recoded):
    assert recoded("410.1|410.10", {"410.1": "a"}, name="icd9") == ["a", "410.10"]


def test_a_column_that_is_kept_as_text_stays_so(recoded):
    assert recoded("5|-|NA", {"-": 0}, text=["x"]) == ["5", "0", "NA"]


def test_a_doubtful_decimal_mark_is_asked(recoded):
    with pytest.raises(InputError, match=r"'1\.234' may have decimals or thousands"):
        recoded("-|1.234", {"-": 0})
    assert recoded("-|1.234", {"-": 0}, decimal=",") == [0, 1234]


@pytest.mark.parametrize(
    "cells, rule, message",
    [
        ("0|1", "ci5", "column 'x': '0' is not a code of ci5"),
        ("18|19", "seer", "give seer20"),
        ("4067", "idade", "column 'x': '4067' is not an IDADE code"),
        ("467", "inegi", "'467' is not an EDAD code"),
        ("3012", "inegi", "'3012' is not an EDAD code"),
        ("1", "ci6", "one of: ci5, seer, seer20, idade, inegi"),
        ("1", {1: "a", "1": "b"}, "two new values"),
        ("1", {"01": "a", "001": "b"}, "two new values"),
        ("1", {1: ["a"]}, "Give text, a number or None"),
    ],
)
def test_refusals(recoded, cells, rule, message):
    with pytest.raises(InputError, match=message):
        recoded(cells, rule)


def test_a_mapping_that_changes_nothing_is_told(recoded):
    with pytest.warns(EpiSQLWarning, match=r"none of its old values \('1'\).* holds '01', '02'"):
        assert recoded("01|02", {1: "male"}) == ["01", "02"]


@pytest.mark.parametrize("rule", [{1: "a"}, {"NA": 0}])
def test_a_column_that_is_not_there(save, rule):
    with pytest.raises(InputError, match=r"recode names the column 'sex'.* are: x, n\."):
        episql.read(save("x,n\n1,2\n"), recode={"sex": rule})


@pytest.mark.parametrize("name", ["OBITOS", "deaths"])
def test_the_old_or_the_new_name(save, name):
    path = save("obitos,n\nNA,1\n4,1\n")
    result = episql.read(path, rename={"obitos": "deaths"}, recode={name: {"NA": 0}})
    assert result["deaths"].to_pylist() == [0, 4]


@pytest.mark.parametrize("header", ["", "code;label\n"])
def test_a_file_of_codes(recoded, save, header):
    codes = save(header + "01;São Paulo\n02;\n\n01;São Paulo\nNA;9\n", "codes.csv", "cp1252")
    assert recoded("01|02|03|NA", codes) == ["São Paulo", None, "03", "9"]


@pytest.mark.parametrize(
    "text, message",
    [("1,a\n2,b\n1,c\n", "line 3: '1' has two new values"), ("1,a,b\n2,c,d\n", "two columns")],
)
def test_a_bad_file_of_codes(recoded, save, text, message):
    with pytest.raises(InputError, match=message):
        recoded("1", save(text, "codes.csv"))


def test_many_codes_and_rows_keep_their_order_in_parquet(tmp_path):
    codes = [row * 7919 % 20_000 for row in range(400_000)]
    path = tmp_path / "deaths.parquet"
    pq.write_table(pa.table({"cause": [f"C{code}" for code in codes]}), path, row_group_size=50_000)
    result = episql.read(path, recode={"cause": {f"C{n}": f"g{n % 13}" for n in range(15_000)}})
    assert result["cause"].to_pylist() == [f"g{n % 13}" if n < 15_000 else f"C{n}" for n in codes]


def test_a_sign_that_comes_late_in_a_large_file(save):
    path = save("deaths,n\n" + "".join(f"{n},1\n" for n in range(5000)) + "-,1\n")
    assert episql.read(path, recode={"deaths": {"-": 0}})["deaths"].to_pylist() == [*range(5000), 0]


def test_many_numbers(recoded):
    cells, rule = "|".join(map(str, range(40))) + "|", {n: n / 2 for n in range(30)} | {3: None}
    assert recoded(cells, rule) == [*rule.values(), *range(30, 40), None]
