"""CDC WONDER and HMD: synthetic files in their form, and the publishers' own."""

import csv
import io

import pytest

import episql
from tests.helpers import keyed, one

AGE = "Five-Year Age Groups"
EXPORT = f""""Notes","Year","Year Code","{AGE}","{AGE} Code",Deaths,Population,Crude Rate
,"2022 (provisional and partial)","2022","< 1 year","1",30,1000,3000.0
,"2022 (provisional and partial)","2022","1-4 years ","1-4",12,4000,Unreliable
,"2022 (provisional and partial)","2022","5-9 years","5-9",10,5000,200.0 (Unreliable)
,"2022 (provisional and partial)","2022","Not Stated","NS",Suppressed,Not Applicable,Not Applicable
"Total","2022 (provisional and partial)","2022",,,55,10000,550.0
"Total",,,,,55,10000,550.0
"---"
"Dataset: Synthetic, 2022"
"---"
Caveats:
"1. Deaths of persons with Age ""Not Stated"" are included."
"""


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_wonder_export(save, delimiter):
    with pytest.warns(episql.EpiSQLWarning, match=r"2022 \(provisional and partial\)"):
        read = episql.read(save(EXPORT.replace(",", delimiter)))
    assert read.to_pydict() == {
        "Year": [2022] * 4,
        "Year Code": [2022] * 4,
        AGE: ["< 1 year", "1-4 years", "5-9 years", "Not Stated"],
        f"{AGE} Code": ["< 1 year", "1-4", "5-9", "NS"],
        "Deaths": [30, 12, 10, None],
        "Population": [1000, 4000, 5000, None],
        "Crude Rate": [3000, None, 200, None],
    }


@pytest.mark.parametrize("age", [AGE, f"{AGE} Code"])
def test_labels_and_codes_give_one_rate_despite_a_suppressed_unknown_age(save, age):
    # Segi's weights for 0, 1-4 and 5-9 are 2,400, 9,600 and 10,000.
    expected = (2400 * 3000 + 9600 * 300 + 10_000 * 200) / 22_000
    result = episql.standardized_rate(save(EXPORT), age=age, standard="segi_1960")
    assert one(result)["estimate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "codes", "labels"),
    [
        (f"{AGE} Code", ["1"], ["< 1 year"]),
        (
            "Single-Year Ages Code",
            [0, 1, 40, 100],
            ["0-0", "1-1", "40-40", "100+"],
        ),
    ],
)
def test_age_codes_alone_keep_their_meaning(save, name, codes, labels):
    path = save(f"{name},Deaths\n" + "".join(f"{code},20\n" for code in codes))
    assert episql.read(path)[name].to_pylist() == labels


@pytest.mark.parametrize("age", ["Single-Year Ages", "Single-Year Ages Code"])
def test_a_few_single_years_are_not_taken_for_wide_bands(save, age):
    path = save(
        "Single-Year Ages,Single-Year Ages Code,Deaths,Population\n"
        "< 1 year,0,20,1000\n1 year,1,20,1000\n40 years,40,20,1000\n"
    )
    with pytest.raises(episql.EpiSQLError, match="gap"):
        episql.standardized_rate(path, age=age)


def test_totals_go_even_after_the_columns_were_renamed_and_moved(save):
    path = save("year,year_code,deaths,notes\n2020,2020,5,\n,,5,Total\n,,,---\n,,,Dataset\n")
    assert episql.read(path).to_pylist() == [{"year": 2020, "year_code": 2020, "deaths": 5}]


def test_hidden_rows_are_noted(save):
    with pytest.warns(episql.EpiSQLWarning, match="rows hidden"):
        episql.read(save(EXPORT + '"2. Rows with suppressed Deaths are hidden."\n'))


def test_hmd_form(save):
    text = (
        "Nowhere, Deaths (period 1x1),  Last modified: 01-Jan-2020\n\n"
        "  Year      Age     Female    Male\n"
        "  2000      109       1.25       .\n"
        "  2000      110+      0.00    2.00\n"
    )
    assert episql.read(save(text)).to_pydict() == {
        "Year": [2000, 2000],
        "Age": ["109", "110+"],
        "Female": [1.25, 0],
        "Male": [None, 2],
    }


@pytest.mark.parametrize("age", ["Ten-Year Age Groups", "Ten-Year Age Groups Code"])
def test_real_pancreas_rates_in_one_command(real, run, age):
    path = real / "wonder/pancreas_by_age_1999_2020.txt"
    _, text, _ = run("standardized-rate", path, "--age", age, "--by=Year", "--standard=us_2000")
    ours = {int(row["Year"]): row for row in csv.DictReader(io.StringIO(text))}
    published = keyed(episql.read(real / "wonder/pancreas_adjusted_1999_2020.txt"), "Year")
    assert list(ours) == list(published) == list(range(1999, 2021))
    assert published[1999]["Age Adjusted Rate"] == 16.409135784
    for year, row in published.items():
        assert float(ours[year]["events"]) == row["Deaths"]
        # WONDER rounds each age's rate to one decimal before it weights them.
        assert float(ours[year]["estimate"]) == pytest.approx(row["Age Adjusted Rate"], abs=0.025)


@pytest.mark.parametrize("age", [AGE, f"{AGE} Code"])
def test_real_provisional_groups_are_blank_only_if_a_known_age_is_suppressed(real, age):
    path = real / "wonder/provisional_by_race_age_2018_2022.txt"
    rows = episql.read(path).to_pylist()
    suppressed = [row for row in rows if row["Deaths"] is None]
    assert len(suppressed) == 36
    unused = ("Not Stated", "85-89 years", "90-94 years", "95-99 years", "100+ years")
    blank = {(r["Single Race 6"], r["Year"]) for r in suppressed if r[AGE] not in unused}
    by = ["Single Race 6", "Year"]
    result = keyed(episql.standardized_rate(path, by=by, age=age, age_to=85), *by)
    assert len(result) == 30 > len(blank) > 0
    assert {key for key, row in result.items() if row["estimate"] is None} == blank
    assert all(result[key]["note"] for key in blank)


def test_real_states_keep_their_codes_and_lose_their_totals(real):
    read = episql.read(real / "wonder/pancreas_by_state_2018_2023.txt").to_pydict()
    assert (read["State Code"][0], sum(read["Deaths"])) == ("01", 283_199)


def test_real_hmd(real):
    rows = keyed(episql.read(real / "hmd/USA_fltper_5x1.txt"), "Year", "Age")
    assert (len(rows), rows[1933, "0"]["ex"], rows[2013, "0"]["ex"]) == (81 * 24, 62.78, 81.39)


def test_real_oswego(real):
    read = episql.read(real / "oswego/oswego.csv")
    assert (read.num_rows, read["ill"].to_pylist().count("Y")) == (75, 46)
    assert read["mashed_potato"].null_count == read["chocolate_ice_cream"].null_count == 1


def test_real_phe_workbook(real):
    sheet = episql.File(real / "phe/testdata_DSR_ISR.xlsx", sheet="testdata_multiarea")
    assert episql.read(sheet).equals(episql.read(real / "phe/multiarea.derived.csv"))
    rates = episql.read(real / "phe/testdata_Rate.xlsx")
    assert rates["Denominator"].equals(episql.read(real / "phe/rate.derived.csv")["Denominator"])


def test_real_brazil(real, con):
    con.register("sim", episql.read(real / "brazil/sim_do_sample.derived.csv", date_format="dmy"))
    assert con.execute("""
        SELECT count(*), count_if(age = 0), count_if(age = 102), min(DTOBITO)::VARCHAR
        FROM (SELECT *, epi_idade_years(IDADE) AS age FROM sim)
    """).fetchone() == (100, 7, 1, "2016-01-01")


def test_japans_deaths_and_exposures_give_their_answers_with_no_note(real):
    tables = [real / "downloads" / f"jpn_{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    rates = episql.standardized_rate(*tables, count="Male", denominator="Male", by="Year")
    assert rates["note"].null_count == len(rates)
    (row,) = [row for row in rates.to_pylist() if row["Year"] == 2019]
    assert row["estimate"] == pytest.approx(389.3159, abs=5e-5)
    options = {"count": "Female", "denominator": "Female", "where": "Year = 2019"}
    born = episql.life_table(*tables, **options).to_pylist()[0]
    assert (born["estimate"], born["note"]) == (pytest.approx(87.4420, abs=5e-5), None)
