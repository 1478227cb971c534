"""Publishers' files, untouched, each in one command. The answers were recomputed with pandas."""

import csv
import io
import shlex

import pytest

import episql

JAPAN = (
    "jpn_Deaths_1x1.txt jpn_Exposures_1x1.txt --wide sex --value events:deaths "
    "--value population:population"
)
GBD = (
    "--count val --cause cause --cause-list as_written --where \"measure = 'Deaths' AND "
    "metric = 'Number' AND sex = 'Both' AND age = 'All ages' AND location = '{}' AND cause = '{}'\""
)
BELGIUM = "FROM d WHERE geo = 'BE' AND sex = 'T' AND {}\" --file d=demo_r_mwk_ts.tsv"
#: The command, a column of its result, that column's first values, and their decimals.
ANSWERS = {
    "GBD": (
        "causes gbd_canada.csv " + GBD.format("Canada", "Total cancers"),
        "events",
        [91_934.89],
        2,
    ),
    "GBD, zipped": (
        "causes gbd_global.zip " + GBD.format("Global", "Non-communicable diseases"),
        *("events", [42_034_124.46], 2),
    ),
    "CI5": (
        "standardized-rate ci5_cervix.csv --recode age=ci5 --denominator py --standard segi_1960 "
        "--by type --where \"country_label = 'Colombia' AND year = 2000\"",
        *("estimate", [28.0649, 9.7434], 4),
    ),
    "TabNet": (
        "sql \"SELECT sum(deaths) AS n FROM d WHERE age <> 'Total'\" "
        "--file d=tabnet_obitosRS2019.csv --wide sex --value deaths --rename 1=age",
        *("n", [89_238], 0),
    ),
    "IBGE": (
        "sql \"SELECT sum(value) AS n FROM d WHERE year = 2019 AND age <> 'Total'\" "
        "--file d=ibge_projecoes_2018.xls --sheet RS --wide year --block 3 --rename 1=age",
        *("n", [11_377_239], 0),
    ),
    "Stats NZ": (
        "life-table nz_deaths.csv.gz nz_population.csv.gz --wide events:year,sex "
        "--wide population:year,none,sex --value events:deaths --value population:population "
        "--rename 1=age --where \"year = 2022 AND sex = 'Female'\"",
        *("estimate", [83.4647], 4),
    ),
    "Eurostat, a year": (
        'sql "SELECT sum(value) AS n ' + BELGIUM.format("year = 2019"),
        "n",
        [108_436],
        0,
    ),
    "Eurostat, a week": ('sql "' + BELGIUM.format("time = '2020W15'"), "value", [4283], 0),
    "Japan's women": (
        f"life-table {JAPAN} --where \"Year = 2019 AND sex = 'Female'\"",
        "estimate",
        [87.4420],
        4,
    ),
    "Japan's men": (
        f"standardized-rate {JAPAN} --where \"Year = 2019 AND sex = 'Male'\"",
        "estimate",
        [389.3159],
        4,
    ),
    "Alberta": (
        "causes alberta_causes.csv --count 'Total Deaths' --cause Cause --cause-list as_written "
        "--where '\"Calendar Year\" = 2021'",
        *("events", [3362, 2135, 1950], 0),
    ),
    # The sum of its ages and sexes is the total that the sheet states.
    "Istat": (
        "sql \"SELECT sum(value) AS n FROM d WHERE age <> 'totale'\" "
        "--file d=istat_pop_2021.xls --wide year,sex --rename 1=age",
        *("n", [59_236_213], 0),
    ),
}


@pytest.fixture(autouse=True)
def _among_the_downloads(real, monkeypatch):
    monkeypatch.chdir(real / "downloads")


@pytest.mark.parametrize("download", ANSWERS)
def test_one_command_gives_the_answer_with_no_note(run, download):
    command, column, expected, decimals = ANSWERS[download]
    status, text, messages = run(*shlex.split(command))
    assert status == 0, messages
    rows = list(csv.DictReader(io.StringIO(text)))[: len(expected)]
    assert [round(float(row[column]), decimals) for row in rows] == expected
    assert {row.get("note", "") for row in rows} <= {"", "events of unknown age left out"}


@pytest.mark.parametrize(
    ("name", "sheet", "message"),
    [("ibge_projecoes_2018.xls", "RS", "3 tables.*--block"), ("austria_pop.ods", "Ö", "sections")],
)
def test_tables_below_one_another_are_not_added_up(name, sheet, message):
    with pytest.raises(episql.InputError, match=message):
        episql.read(name, sheet=sheet, wide="year")


def test_the_world_is_not_added_to_its_regions_in_silence():
    where = "measure = 'Deaths' AND metric = 'Number' AND cause = 'Non-communicable diseases'"
    result = episql.causes(
        "gbd_global.zip", count="val", cause="cause", cause_list="as_written", where=where
    )
    assert "'Global'" in result["note"][0].as_py()


def test_every_figure_of_whos_population_has_its_row(real):
    with open(path := real / "who/populations.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not (row["Admin1"] or row["SubDiv"])]
    expected = sum(
        float(row[f"Pop{place}"] or 0)
        for row in rows
        for place in ([1] if row["Frmat"] == "09" else range(2, 27))
    )
    people = episql.read(path)["population"]
    assert (sum(people.to_pylist()), people.null_count) == (pytest.approx(expected, rel=1e-12), 0)
