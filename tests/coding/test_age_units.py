import duckdb
import pytest

from tests.helpers import table


def test_completed_age_around_birthdays_and_29_february(con):
    cases = [  # birth, date, age with the leap birthday on 1 March, and on 28 February
        ("2000-02-29", "2001-02-27", 0, 0),
        ("2000-02-29", "2001-02-28", 0, 1),
        ("2000-02-29", "2001-03-01", 1, 1),
        ("2000-02-29", "2004-02-28", 3, 3),
        ("2000-02-29", "2004-02-29", 4, 4),
        ("2001-03-01", "2004-02-29", 2, 2),
        ("2001-02-28", "2004-02-28", 3, 3),
        ("1950-12-31", "2020-12-30", 69, 69),
        ("1950-12-31", "2020-12-31", 70, 70),
        ("2020-05-05", "2020-05-05", 0, 0),
        ("2020-05-05", "2020-05-04", None, None),
        (None, "2020-05-04", None, None),
    ]
    con.register("people", table("born, died", *cases))
    query = """SELECT born, died, epi_completed_age(born, died::DATE, strict := false),
        epi_completed_age(born, died, 'february_28', false) FROM people"""
    assert con.execute(query).fetchall() == cases


def test_age_with_a_unit(con):
    cases = [  # amount, unit, years, days
        ("90", "minutes", 0, 0),
        ("47", "Hours", 0, 1),
        ("364", "d", 0, 364),
        ("365", "días", 1, 365),
        ("1460", "days", 3, 1460),
        ("1461", "days", 4, 1461),
        ("52", "wk.", 0, 364),
        ("๑๑", "เดือน", 0, 334),
        ("۱۲", "ماه", 1, 365),
        ("0", "วัน", 0, 0),
        ("0", "months", 0, None),
        ("0", "ปี", 0, None),
        ("64.9", "años", 64, 23704),
        ("NA", "years", None, None),
        ("3", None, None, None),
    ]
    con.register("ages", table("amount, unit", *cases))
    query = "SELECT *, epi_age_in_years(amount, unit), epi_age_in_days(amount, unit) FROM ages"
    assert con.execute(query).fetchall() == cases


@pytest.mark.parametrize("kind", ["VARCHAR", "INTEGER", "DOUBLE"])
def test_brazilian_coded_ages(con, kind):
    cases = [  # code, years, days
        ("503", 103, 37620),
        ("427", 27, 9861),
        ("030", 0, 0),
        ("123", 0, 0),
        ("199", 0, 0),
        ("227", 0, 27),
        ("299", 0, None),
        ("304", 0, 121),
        ("399", 0, None),
        ("400", 0, None),
        ("499", 99, 36159),
        ("999", None, None),
        ("000", None, None),
        (None, None, None),
    ]
    con.register("ages", table("code", *cases))
    query = f"SELECT code, epi_idade_years(code::{kind}), epi_idade_days(code::{kind}) FROM ages"
    assert con.execute(query).fetchall() == cases


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("epi_completed_age('2020-01-02', '2020-01-01')", "before the birth on 2020-01-02"),
        ("epi_completed_age('1980-01-02', '2563-01-01')", "on_date holds '2563-01-01'"),
        ("epi_completed_age('1980-01-02', '2020-01-01', 'feb')", "leap_birthday cannot be"),
        ("epi_age_in_years(3, 2)", "unit of age '2' is not known"),
        ("epi_age_in_days(-3, 'days')", "negative value '-3'"),
        ("epi_idade_years(4027)", "'4027' is not an IDADE code"),
        ("epi_idade_days('627')", "'627' is not an IDADE code"),
    ],
)
def test_bad_ages_are_refused(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call}").fetchall()


@pytest.mark.parametrize("as_text", [True, False])
def test_real_brazilian_records(con, real, as_text):
    kind = "VARCHAR" if as_text else "INTEGER"
    query = f"""SELECT
            count(*) FILTER (epi_idade_years(IDADE::{kind}) = 0),
            list(epi_idade_years(IDADE::{kind})) FILTER (epi_idade_years(IDADE::{kind}) >= 100),
            count(*) FILTER (year(epi_date(DTOBITO::{kind}, 'dmy')) = 2016),
            count(epi_icd10(CAUSABAS))
        FROM read_csv($1, all_varchar := true)"""
    path = str(real / "brazil" / "sim_do_sample.derived.csv")
    assert con.execute(query, [path]).fetchone() == (7, [102], 100, 100)


@pytest.mark.parametrize("kind", ["VARCHAR", "INTEGER", "DOUBLE"])
def test_inegi_codes(con, kind):
    years = {1023: 0, 1097: 0, 1098: 0, 2029: 0, 3011: 0, 3098: 0, 4001: 1, 4120: 120, 4998: None}
    query = f"SELECT code, epi_inegi_years(code::{kind}) FROM unnest({[*years]}) AS codes (code)"
    assert dict(con.sql(query).fetchall()) == years
