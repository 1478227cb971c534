"""Causes that are impossible for the sex or the age."""

import duckdb
import pytest

import episql
from tests.helpers import table


def found(events, **options):
    """{'sex' or 'age': (rows, examples)}"""
    rows = episql.check(events, **options).to_pylist()
    return {
        row["code"].removeprefix("impossible_for_"): (row["rows"], row["example"].split("; "))
        for row in rows
        if row["code"].startswith("impossible_for_") and row["severity"] == "warning"
    }


def test_records_in_a_stream():
    possible = [
        *[("M", 70, "C61"), ("F", 60, "C53.9"), ("M", 70, "C50.9"), ("unknown", 70, "C61")],
        *[("F", 10, "O72"), ("F", 54, "O99"), ("M", 0, "P07"), ("M", 0, "A33"), ("M", 5, "X70")],
        *[("F", 50, "R54"), ("F", None, "O72"), ("F", 33, "E89"), ("M", 33, "E89"), ("M", 1, None)],
    ]
    wrong_sex = [("F", 70, "c619"), ("F", 71, "c619"), ("ชาย", 30, "O72.1"), ("M", 40, "D07.3")]
    wrong_age = [("F", 9, "O72"), ("F", 55, "O72"), ("M", 1, "P07"), ("M", 4, "X84")]
    deaths = table("Gender, age, underlying_cause", *possible, *wrong_sex, *wrong_age)
    deaths = deaths.add_column(0, "other_cause", [["C61"] * len(deaths)])
    assert found(deaths.to_reader()) == {
        "sex": (4, ["'D07.3' with sex 'M'", "'O72.1' with sex 'ชาย'", "'c619' with sex 'F'"]),
        "age": (
            4,
            ["'O72' at age '55'", "'O72' at age '9'", "'P07' at age '1'", "'X84' at age '4'"],
        ),
    }


def test_a_band_must_be_wholly_impossible_and_have_deaths_here_or_in_a_warehouse():
    deaths = table(
        "s, age, dx, deaths",
        *[("f", "0-27 days", "A33", 2), ("f", "28-364 days", "A33", 1), ("f", "1-4", "R95", 3)],
        *[("f", "5-14", "O72", 1), ("f", "45-64", "O72", 1), ("f", "65+", "O00-O99", 2)],
        *[("f", "45-64", "R54", 1), ("f", "Total", "P07", 9), ("f", "65+", "C61", 1)],
        *[("m", "65+", "O72", 0), ("m", "1-4", "O72", None), ("m", "65+", "C00-C97", 5)],
    )
    expected = {
        "sex": (1, ["'C61' with sex 'f'"]),
        "age": (3, ["'A33' at age '28-364 days'", "'O00-O99' at age '65+'", "'R95' at age '1-4'"]),
    }
    assert found(deaths, cause="dx", sex="s") == expected
    with duckdb.connect() as house:
        house.from_arrow(deaths).create("deaths")
        assert found(episql.remote(house, "deaths"), cause="dx", sex="s") == expected


def men(code):
    return [(code, "C61", 20), (code, "I21", 200)]


def women(code):
    return [(code, "C53", 30), (code, "I21", 200)]


@pytest.mark.parametrize(
    ("rows", "examples"),
    [
        ([*men(1), *women(2), (1, "C56", 1), (0, "C61", 1), (9, "C53", 1)], ["'C56' with sex '1'"]),
        ([*men(1), *women(0), (0, "C62", 1), (2, "C61", 1)], ["'C62' with sex '0'"]),
        ([*women(1), (2, "I21", 150), (2, "O72", 1)], ["'O72' with sex '2'"]),
        ([*men("H"), *women("M"), ("H", "C56", 1)], ["'C56' with sex 'H'"]),
        ([*men(1), *women(2), *men(0), *women(0)], []),
        ([*women(2), (0, "C53", 3), (0, "I21", 20)], []),
        ([(1, "C53", 2), (1, "I21", 99), (2, "I21", 90)], ["'C53' with sex '1' if that is male"]),
        ([("ช", "C53", 2), ("ช", "I21", 99), ("ญ", "I21", 90)], ["'C53' with sex 'ช'"]),
    ],
    ids=["1 male", "0 female", "1 female", "M for mujer", "0 for both", "0 for unknown"]
    + ["too few to tell", "Thai initials"],
)
@pytest.mark.sweep
def test_codes_of_sex_are_oriented_from_the_causes(rows, examples):
    result = found(table("sex, cause, deaths", *rows), age=None)
    assert result == ({"sex": (1, examples)} if examples else {})


def test_lower_bounds_of_bands_and_icd9_raise_no_alarm():
    deaths = table(
        "sex, age, cause",
        *[("f", 0, "X70"), ("f", 0, "O72"), ("m", 15, "E894"), ("m", 45, "4100")],
        *[("m", 45, "R54"), ("m", 65, "P07")],
    )
    assert found(deaths) == {"age": (1, ["'P07' at age '65'"])}


def test_the_columns_may_be_set_aside_but_not_misspelt():
    deaths = table("sex, age, cause", ("f", 3, "C61"), ("f", 2, "X70"))
    assert set(found(deaths, sex=None)) == {"age"}
    with pytest.raises(episql.EpiSQLError, match="cause names the column 'icd'"):
        episql.check(deaths, cause="icd")
