"""Age labels, and the bands that tables share."""

import pytest

import episql
from episql import EpiSQLError
from tests.helpers import keyed, one, table

OPEN = 999
LABELS = {
    (0, 5): "0-4|0–4|00_04|0 - 4 years|Y_LT5|<5|[0, 5)|0-4 ปี|๐-๔|۰-۴|۴-۰|"
    "۰ تا ۴ سال|0 a 4 años|De 0 à 4 ans|0_4_years|≤4|4 and under",
    (5, 10): "5 to 9|Y5-9|5_to_9|5 ถึง 9 ปี|de 5 a 9 anos|5-9 yrs|b. 5-9|٥-٩",
    (0, 1): "<1|< 1 year|Under 1|01_<1|ต่ำกว่า 1 ปี|น้อยกว่า ๑ ปี|زیر ۱ سال|"
    "زير يك سال|کمتر از یک سال|Menor de 1 año|Menor 1 ano|moins d’un an|0|"
    "Infant|Y_LT1|0 anni|unter 1|0-27 days|<28 days|0 a 6 dias|28 a 364 dias|1-11 months|<1 hour|"
    "Early Neonatal|Late Neonatal|Post Neonatal|28 days to under 1 year|4-51 weeks|0-6 Tage|"
    "1 à 11 mois|0-27 วัน|۱ تا ۱۱ ماه|1-12 months|Menor 1 ano (ign)|6 months of age",
    (85, OPEN): "85+|85plus|85 and over|85 years and over|≥85|>=85|Y_GE85|18_85+|"
    "85 ปีขึ้นไป|۸۵ سال و بیشتر|۸۵ به بالا|+۸۵|85 y más|85 anos e mais|"
    "85 ans et plus|85_plus|85-",
    (65, OPEN): ">64|> 65|over 64|มากกว่า 64 ปี|بیش از ۶۴|más de 64|mais de 64|plus de 64 ans",
    (1, 5): "1-<5|1 to under 5|1-<5 yr",
    (10, 15): "03_10-14|03_10_14|3) 10-14| 10-14 years ",
    (0, 15): "Age at time of death, 0 to 14 years|A00-14|da 0 a 14 anni|0 bis unter 15 Jahre",
    (15, OPEN): "A15+|ab 15|15 Jahre und älter|15 anni e più|über 14|oltre 14 anni",
    (5, 15): "A05-14|A05-A14|60-179 months",
    (1, 2): "12-23 months|12-24 months|18-23 months|1 Jahr|1 anno|365-729 days|Y1",
    (0, 2): "<24 months|0 days - 23 months",
    (37, 38): "37|37.9|037|๓๗|Y37|37 years",
    "total": "Total|TOTAL|All ages|รวม|جمع کل|Todas las edades|Todas as idades|"
    "Ensemble|19_Total|totale|Insgesamt|Age at time of death, all ages",
    "unknown": "Unknown|Not Stated|UNK|NS|NA||999|131|ไม่ทราบ|نامشخص|Desconocida|"
    "Idade ignorada|Âge inconnu|Age at time of death, not stated|unbekannt",
    "unreadable": "old|5-Sep|2020-01-04|9-5|-1|1 5|0-4-9|(5,0]|<0|1e1|6-59 months|"
    "1 year 6 months|28 days and over|27-7 days|5m|Y_OPEN|month 3|Age in months, 5|A00-B99|"
    "2 years - 11 months|<0 days|<5 unknown",
}  # fmt: skip


def read(con, rows):
    """The range of each (source, label)."""
    con.register(
        "labels", table("source, label, is_number, n_rows", *[(*row, False, 1) for row in rows])
    )
    ranges = con.sql("SELECT label, kind, low, high FROM _epi_age_ranges('labels')").fetchall()
    return {
        label: (low, high) if kind in ("band", "number") else kind
        for label, kind, low, high in ranges
    }


def test_labels_as_people_write_them(con):
    wanted = {label: meaning for meaning, labels in LABELS.items() for label in labels.split("|")}
    assert read(con, [(label, label) for label in wanted]) == wanted


def test_the_seed_spells_its_words_as_labels_are_spelt(con):
    words = "SELECT unnest(regexp_extract_all(_epi_age_glossary(), '[|]([^:]+)', 1)) AS word"
    query = f"FROM ({words}) WHERE word <> _epi_plain_label(word)"
    # A total is also sought as it is written, in columns that are not of ages.
    assert con.sql(query).fetchall() == [("tous âges",)]


@pytest.mark.parametrize(
    "labels, bounds",
    [
        ("0-14|15-25|25-44|45-64|65+", [0, 15, 25, 45, 65, OPEN]),
        ("0-5|5-10|10-15", [0, 5, 10, 15]),
        ("0-5|6-10|11-15", [0, 6, 11, 16]),
        ("55-64|>64", [55, 65, OPEN]),
        ("55 - 64|> 65", [55, 65, OPEN]),
        ("56-60|61-65|>65", [56, 61, 66, OPEN]),
        ("55-60|60-65|>65", [55, 60, 65, OPEN]),
        ("0-17|>18", [0, 18, OPEN]),
        ("0-1|1-4|5-9", [0, 1, 5, 10]),
    ],
)
def test_neighbours_settle_a_boundary(con, labels, bounds):
    ranges = read(con, [("population", label) for label in labels.split("|")])
    assert sorted(ranges.values()) == list(zip(bounds, bounds[1:], strict=False))


def bands(event_ages, population_ages, **options):
    events = table("age", *[(age,) for age in event_ages])
    people = table("age, population", *[(age, 100) for age in population_ages])
    rows = episql.rate(events, people, age="age", **options).to_pylist()
    return [(row["age_from"], row["age_to"], row["events"], row["population"]) for row in rows]


def test_tables_merge_to_the_bands_they_share():
    assert bands(["0-9", "10+"], ["0-4", "5-9", "10-14", "15+"]) == [
        (0, 10, 1, 200),
        (10, None, 1, 200),
    ]


def test_sparse_ages_of_records_are_single_years():
    assert bands([3, 47.9, 200], [0, 40, 60]) == [
        (0, 40, 1, 100), (40, 60, 1, 100), (60, None, 0, 100), (None, None, 1, None),
    ]  # fmt: skip


def test_evenly_spaced_ages_are_lower_bounds():
    merged = bands(range(0, 80, 10), range(0, 90, 5))
    assert merged == [(age, age + 10, 1, 200) for age in range(0, 70, 10)] + [(70, None, 1, 400)]


def test_ages_that_may_be_bands_are_noted():
    events = table("age", (0,), (15,), (25,), (45,), (65,))
    people = table("age, population", *[(age, 100) for age in range(0, 90, 5)])
    assert "read as single years" in one(episql.standardized_rate(events, people))["note"]


def test_a_shared_boundary_is_found_when_the_next_band_has_no_events():
    assert bands(["15-25"], [0, 15, 25, 45])[1] == (15, 25, 1, 100)


def test_breaks_merge_bands_and_lose_no_events():
    assert bands([2, 7, 12], [0, 5, 10, 15], breaks=[5, 15]) == [
        (0, 5, 1, 100), (5, 15, 2, 200), (15, None, 0, 100),
    ]  # fmt: skip


def test_events_beyond_the_population_get_a_row():
    assert bands([3, 25, 70], ["20-29"]) == [
        (0, 20, 1, None),
        (20, 30, 1, 100),
        (30, None, 1, None),
    ]


@pytest.mark.parametrize(
    "events, people, options, message",
    [
        (["middle"], [0], {}, "events holds 'middle'"),
        ([-1], [0], {}, "events holds '-1'"),
        ([1], ["0-4", "5-19", "10-14"], {}, "'5-19' and '10-14' of population overlap"),
        ([1], ["0-4", "10-14"], {}, "gap between '0-4' and '10-14'"),
        (["1", "1-4"], [0, 1, 5], {}, "column of codes"),
        ([1], [0, 5, 20], {"breaks": [0, 18]}, "cut at 18.*band '5'"),
        ([1], [0, 5, 10, 15, 18, 20, 21, 22, 25], {"breaks": [0, 16]}, "cut at 16"),
        ([1], [0, 5], {"breaks": [0, 2.5]}, "whole years"),
        (["15-24"], ["20-29"], {}, "cut at 20.*'15-24'"),
    ],
)
@pytest.mark.sweep
def test_faulty_ages_are_refused(events, people, options, message):
    with pytest.raises(EpiSQLError, match=message):
        bands(events, people, **options)


@pytest.mark.parametrize("age", [None, "age"])
def test_total_rows_are_left_out_unless_alone(age):
    counts = table(
        "area, age, deaths, population",
        ("a", "0+", 3, 100), ("a", "Total", 3, 100), ("b", "รวม", 5, 200),
    )  # fmt: skip
    rows = keyed(episql.rate(counts, by="area", age=age), "area")
    assert [(row["events"], row["population"]) for row in rows.values()] == [(3, 100), (5, 200)]


def test_totals_in_another_column_are_refused():
    people = table("sex, population", ("male", 40), ("female", 60), ("Total", 100))
    with pytest.raises(EpiSQLError, match="total rows .* 'sex'"):
        episql.rate(table("deaths", (5,)), people)
    assert (
        one(episql.rate(table("deaths", (5,)), people, where="sex = 'Total'"))["estimate"] == 5000
    )


def uneven_years():
    """2000 ends at 75+ and 2010 at 85+, with no label to say so."""
    ends = [(2000, 75), (2010, 85)]
    people = [(year, age, year - age) for year, end in ends for age in range(0, end + 1, 5)]
    return table("age", (3,), (44,), (77,), (82,)), table("year, age, population", *people)


@pytest.mark.parametrize("measure", [episql.standardized_rate, episql.smr, episql.yll])
@pytest.mark.sweep
def test_a_bound_that_only_some_years_have_is_noted(measure):
    assert "age 80 is in fewer population rows" in one(measure(*uneven_years()))["note"]


def test_bands_that_all_years_share_need_no_note():
    standard = table("age, weight", (0, 1), (75, 1))
    row = one(episql.standardized_rate(*uneven_years(), standard=standard, match="year"))
    young = sum(4010 - 2 * age for age in range(0, 75, 5))
    assert row["estimate"] == pytest.approx(1e5 * (1 / young + 1 / (1925 + 1935 + 1930 + 1925)))
    assert row["note"] is None


def test_overlapping_bands_behind_a_crude_rate_are_noted():
    people = table("age_group, population", ("0", 10), ("1-4", 40), ("0-4", 50), ("5+", 950))
    deaths = table("cause", ("I21",))
    overlap = "the age bands '0' and '0-4' of population overlap"
    assert overlap in one(episql.rate(deaths, people))["note"]
    assert overlap in one(episql.causes(deaths, people))["note"]
    assert one(episql.rate(deaths, people.take([0, 1, 3])))["note"] is None
    counts = people.rename_columns(["age_group", "deaths"])
    assert "of events overlap" in one(episql.rate(counts, table("population", (10**6,))))["note"]
