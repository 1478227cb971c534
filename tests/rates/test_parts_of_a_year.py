"""Labels in days and months, and Eurostat's open age. Expected values are sums by hand."""

import pytest

import episql
from episql import EpiSQLError
from tests.helpers import keyed, one, table

pytestmark = pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")

PEOPLE = table("age, population", (0, 1000), (1, 9000))


def deaths(labels):
    return table("age, deaths", *[(label, 2) for label in labels.split("|")], ("1+", 9))


def infants(events, population=PEOPLE, **options):
    return episql.rate(events, population, age="age", per=1000, **options).to_pylist()[0]


@pytest.mark.parametrize(
    "labels",
    [
        "0 a 6 dias|7 a 27 dias|28 a 364 dias",
        "0 a 6 dias|7 a 27 dias|28 a 364 dias|Menor 1 ano (ign)",
        "Early Neonatal|Late Neonatal|Post Neonatal",
        "<28 days|1-5 months|6-11 months",
        "<1 month|28-364 days",
        "<1 hour|1-23 hours|1-6 days|1-3 weeks|4-51 weeks",
        "0-7 days|7-28 days|28-365 days",
        "3 days|5 months",
        "Infant",
    ],
)
@pytest.mark.sweep
def test_parts_add_up_to_age_0(labels):
    row = infants(deaths(labels))
    assert (row["age_to"], row["estimate"], row["note"]) == (1, 2 * len(labels.split("|")), None)


@pytest.mark.parametrize(
    "labels",
    [
        "<1|0-27 days|28-364 days",
        "0|28-364 days",
        "0-6 days|0-27 days|28-364 days",
        "Late Neonatal|<28 days|Post Neonatal",
        "<28 days|28-364 days|1-11 months",
        "<1 day|<1 month|1-11 months",
        "0-4|0-27 days",
    ],
)
@pytest.mark.sweep
def test_overlapping_parts_are_refused(labels):
    with pytest.raises(EpiSQLError, match="overlap"):
        infants(deaths(labels))


def test_overlapping_parts_are_noted_when_added_up_and_found_by_a_check():
    events = deaths("0-6 days|0-27 days|28-364 days")
    note = one(episql.rate(events, table("population", (1000,))))["note"]
    assert "'0-6 days' and '0-27 days' of events overlap" in note
    assert "overlapping_bands" in str(episql.check(events, PEOPLE).to_pylist())


@pytest.mark.parametrize("labels", ["0-27 days", "28-364 days", "0-6 days|1-11 months"])
@pytest.mark.sweep
def test_events_of_part_of_the_year_are_noted(labels):
    assert "only part of age 0" in infants(deaths(labels))["note"]


def test_infant_mortality_from_parts():
    def row(labels):
        result = episql.vital_statistics(deaths(labels), table("births", (1000,)))
        return keyed(result, "measure")["infant_mortality"]

    assert (row("Neonatal|Post Neonatal")["estimate"], row("Infant")["note"]) == (4, None)
    assert "only part of age 0" in row("Neonatal")["note"]


def test_a_population_of_part_of_the_year_is_refused_unless_cut_off():
    people = table("age, population", ("28-364 days", 900), ("1+", 9000))
    with pytest.raises(EpiSQLError, match="only part of age 0"):
        infants(deaths("<1"), people)
    row = one(episql.standardized_rate(deaths("<1"), people, age_from=1, standard="us_2000"))
    assert row["estimate"] == pytest.approx(100)


@pytest.mark.parametrize(
    "first, second, estimate, note",
    [(80, 920, 4, None), (None, 1000, None, "missing"), (1000, 1000, 2, "about the same")],
)
def test_the_people_of_the_parts(first, second, estimate, note):
    rows = [("0-27 days", 3, first), ("28-364 days", 1, second), ("1+", 9, 9000)]
    row = infants(table("age, deaths, population", *rows), None)
    assert row["estimate"] == estimate
    assert note in row["note"] if note else row["note"] is None


def test_a_group_whose_population_lacks_a_part_is_noted():
    rows = [("a", "<28 days", 1, 80), ("a", "1-11 months", 1, 920), ("b", "<28 days", 1, 80)]
    result = episql.rate(table("area, age, deaths, population", *rows), by="area", age="age")
    assert result["note"].to_pylist() == [None, "population lacks some of the ages in a band"]


def test_rates_of_parts_are_not_taken_for_the_year():
    rates = table("age, mx", ("0-27 days", 0.01), ("28-364 days", 0.01), ("1+", 0.02))
    with pytest.raises(EpiSQLError, match="only part of age 0"):
        episql.life_table(rates, rate="mx")


def test_years_are_lost_from_the_middle_of_a_part():
    row = one(episql.ypll(table("age, deaths", ("0-27 days", 10)), cutoff=75))
    assert row["estimate"] == pytest.approx(10 * (75 - 14 / 365))


def test_a_filter_takes_days_for_age_0():
    people = table("age, population", (0, 1000), (1, 9000), (20, 500))
    events = table("age, deaths", ("0-27 days", 3), ("28-364 days", 2), ("1", 9), ("20", 1))
    row = one(episql.rate(events, people, where="age < 25", per=10500))
    assert row["estimate"] == pytest.approx(15)
    assert one(episql.rate(events, people, where="age < 1", per=1000))["estimate"] == 5


def eurostat(last, *places):
    labels = ["Y_LT1", "Y1-79", *(f"Y{age}" for age in range(80, last + 1)), "Y_OPEN", "TOTAL"]
    return [
        (place, label, len(labels) - 1 if label == "TOTAL" else 1)
        for place in places
        for label in labels
    ]


class TestOpenAge:
    def rates(self, events, people, **options):
        tables = table("geo, age, deaths", *events), table("geo, age, population", *people)
        return episql.rate(*tables, **options).to_pylist()

    def test_it_starts_where_each_table_ends(self):
        last = self.rates(eurostat(99, "A"), eurostat(84, "A"), age="age")[-1]
        assert [last[name] for name in ("age_from", "events", "population")] == [85, 16, 1]

    @pytest.mark.parametrize("by", [["geo"], []])
    @pytest.mark.parametrize("side", [0, 1])
    @pytest.mark.sweep
    def test_places_that_end_apart_are_refused(self, by, side):
        tables = [eurostat(99, "A", "B"), eurostat(99, "A") + eurostat(84, "B")]
        with pytest.raises(EpiSQLError, match="do not end at one old age"):
            self.rates(tables[side], tables[1 - side], age="age", by=by)

    def test_years_lost_refuse_them_too(self):
        with pytest.raises(EpiSQLError, match="do not end at one old age"):
            episql.yll(table("geo, age, deaths", *eurostat(99, "A"), *eurostat(84, "B")))

    def test_filters(self):
        rows = eurostat(99, "A")
        assert self.rates(rows, rows, where="age >= 90")[0]["events"] == 11
        with pytest.raises(EpiSQLError, match=r"--recode age:Y_OPEN=100\+"):
            self.rates(rows, rows, age="age", where="age < 85 OR age >= 100")
        with pytest.raises(EpiSQLError, match="do not end at one old age"):
            self.rates(rows, rows, age="age", where="age IN ('Y_LT1', 'Y_OPEN')")


@pytest.mark.parametrize("measure", ["standardized_rate", "life_table", "ypll", "smr"])
@pytest.mark.sweep
def test_an_unknown_label_is_given_its_option(measure):
    events = table("edat, deaths, population", ("0+", 1, 10), ("Tots", 1, 10))
    with pytest.raises(EpiSQLError) as refusal:
        getattr(episql, measure)(events, age="edat")
    assert "recode={'edat': {'Tots': '...'}}" in str(refusal.value)
    assert "--recode 'edat:Tots=...'" in str(refusal.value)


def test_a_word_for_a_total_is_one_only_among_ages_or_sexes():
    rows = table("operation, deaths, population", ("totale", 1, 100), ("parziale", 4, 400))
    assert one(episql.rate(rows, per=100))["estimate"] == 1
    prefix = "Age at time of death, "
    rows = table("age, deaths", (prefix + "all ages", 3), (prefix + "0 years and over", 3))
    assert one(episql.rate(rows, table("population", (100,))))["events"] == 3
