"""Tables are matched alike in plain SQL, on the command line, in the report and from files."""

import io
from csv import DictReader

import pytest

import episql
from episql.demo import write_registry
from tests.faults import periods
from tests.helpers import one, table

pytestmark = pytest.mark.slow

#: A made-up registry whose ages are the numbers of five-year bands.
NUMBERED = [0, 0, 0, 1, 4, 9, 15, 22, 26, 30, 31, 30, 29, 28, 20, 16, 12, 9]
FILES = {
    "deaths.csv": "date_of_death,age\n"
    + "".join(f"{day:%d/%m/%Y},70\n" for day in periods.DATES["date_of_death"].to_pylist()),
    "people.csv": "year,age,population\n2018,0+,980\n2019,0+,990\n2020,0+,1010\n2021,0+,1020\n",
    "census.csv": "year,age,population\n2019,0+,1000\n",
    "header.csv": "year,age\n",
    "counts.csv": "age,deaths\n0-64,5\n65+,16\n",
    "stacked.csv": "age,population\nTotal,1000\n0-64,800\n65+,200\nTotal,1100\n0-64,850\n65+,250\n"
    "Total,2100\n0-64,1650\n65+,450\n",
    "hmd.txt": "Madeland, Deaths (1x1)\n\n Year Age Female Male Total\n 2019 0 70.14 80.00 150.14\n"
    " 2019 1 14.03 15.50 29.53\n 2019 2 7.01 9.00 16.01\n 2019 3+ 5000.00 6000.00 11000.00\n",
    "numbered.csv": "age,cases,py\n"
    + "".join(f"{i + 1},{n},{90000 - 5000 * i}\n" for i, n in enumerate(NUMBERED)),
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    "population, options, flags, estimate, is_noted",
    [
        ("people.csv", "", [], 1000, True),
        ("people.csv", ", match := ['year']", ["--match", "year"], 1000, False),
        ("people.csv", ", match := []", ["--match", ""], 500, False),
        ("people.csv", ", period := 'date_of_death'", ["--period", "date_of_death"], 1000, True),
        ("census.csv", "", [], 2000, True),
        ("census.csv", ", years := 2", ["--years", "2"], 1000, False),
    ],
)
def test_sql_and_flags(con, run, population, options, flags, estimate, is_noted):
    query = f"SELECT estimate, note FROM epi_rate('deaths.csv', '{population}'{options})"
    ((found, note),) = con.sql(query).fetchall()
    assert (found, bool(note)) == (pytest.approx(estimate), is_noted)
    status, output, _ = run("rate", "deaths.csv", population, *flags)
    (row,) = DictReader(io.StringIO(output))
    assert (status, float(row["estimate"]), row["note"]) == (0, pytest.approx(estimate), note or "")


@pytest.mark.parametrize("where", [None, "year = 2020"])
def test_streams_are_matched_in_their_one_reading(where):
    streams = (rows.to_reader() for rows in (periods.DATES, periods.LONG))
    assert one(episql.rate(*streams, where=where))["estimate"] == pytest.approx(1000)


def test_one_year_of_the_demo_against_all_its_population(con, tmp_path):
    deaths, people = map(str, write_registry(tmp_path / "demo", deaths=20_000))
    last = con.sql(f"FROM '{deaths}' WHERE year = 2023").to_arrow_table()
    right = one(episql.standardized_rate(deaths, people, where="year = 2023"))
    found = one(episql.standardized_rate(last, people))
    assert found["estimate"] == pytest.approx(right["estimate"], rel=1e-12)
    assert "covers 2014-2023 and events 2023" in found["note"]
    yearly = episql.standardized_rate(last, people, by="year")["estimate"].to_pylist()
    assert yearly == [None] * 9 + [pytest.approx(right["estimate"], rel=1e-12)]


def test_a_file_with_only_its_header_is_noted(run):
    assert "no rows to count" in one(episql.rate("header.csv", "census.csv"))["note"]
    assert run("rate", "header.csv", "census.csv", "--fail-on-note")[0] == 3


def test_tables_stacked_with_their_sum_are_noted():
    assert "like a total" in one(episql.standardized_rate("counts.csv", "stacked.csv"))["note"]


def test_deaths_by_sex_in_columns_are_not_taken_for_records():
    people = table("Year, Total", (2019, 1_232_000))
    assert "'Total' may hold" in one(episql.rate("hmd.txt", people, denominator="Total"))["note"]


def test_numbers_of_age_groups_are_noted_until_recoded(con):
    options = {"denominator": "py", "standard": "segi_1960"}
    assert (
        "numbers of age groups" in one(episql.standardized_rate("numbered.csv", **options))["note"]
    )
    recoded = con.sql("SELECT 5 * age - 5 AS age, cases, py FROM 'numbered.csv'").to_arrow_table()
    row = one(episql.standardized_rate(recoded, **options))
    assert (row["estimate"], row["note"]) == (pytest.approx(31.8017, abs=5e-5), None)


@pytest.mark.parametrize(
    "population, options, rate",
    [
        ("people.csv", {}, "1,000.0"),
        ("people.csv", {"where": "year = 2020"}, "990.1"),
        ("people.csv", {"match": []}, "500.0"),
        ("census.csv", {"years": 2}, "1,000.0"),
    ],
)
def test_the_report(population, options, rate):
    page = episql.report("deaths.csv", population, **options)
    assert f">{rate}" in page
    assert ("so only 2019-2020 is used" in page) == (not options)


@pytest.mark.parametrize("n_areas", [2, 3000])
def test_a_forgotten_count_in_a_table_that_is_read_only_once(con, n_areas):
    """The same columns are records where rows repeat."""
    query = """
        WITH _events AS (
            SELECT area, sex, 2 + (area * 7 + sex * 3) % 23 AS qz
            FROM range(?) AS areas (area), range(2) AS sexes (sex), range(?)
        )
        SELECT note FROM epi_rate('_events', 'census.csv')
    """
    ((counts,),), ((records,),) = (con.execute(query, [n_areas, n]).fetchall() for n in (1, 2))
    assert "'qz' may hold counts" in counts
    assert "may hold counts" not in (records or "")


@pytest.mark.parametrize("where", ["year = 2020", "year <> 2019", "year > 2562"])
def test_a_filter_on_years_of_one_name_in_two_eras(where):
    deaths = periods.yearly("deaths", 10, [2019, 2020])
    people = periods.BUDDHIST.rename_columns(["year", "population"])
    row = one(episql.rate(deaths, people, where=where))
    assert (row["estimate"], row["note"]) == (pytest.approx(1000), None)


def test_check_knows_that_a_date_is_matched_with_a_year():
    found = episql.check(periods.DATES, periods.PEOPLE, age=None)["code"].to_pylist()
    assert "unmatched_column" not in found
