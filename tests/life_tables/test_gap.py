import math

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pytest import approx

import episql
from tests.helpers import keyed, limits, table
from tests.life_tables import textbook
from tests.life_tables.textbook import AGES, CHAPTERS

REGISTRY = textbook.Registry(12, seed=1984)
AREAS = range(12)


def gaps(baseline="m", **options):
    return episql.life_expectancy_gap(
        REGISTRY.deaths, REGISTRY.population, compare="sex", baseline=baseline, by="area", **options
    )


def tables(area):
    return [textbook.life_table(REGISTRY.rates((area, sex))) for sex in "mf"]


@pytest.fixture(scope="module")
def by_cause():
    return keyed(gaps(cause="cause"), "area", "age_from", "code")


def test_arriaga_is_the_direct_and_indirect_terms():
    rows = keyed(gaps(method="arriaga"), "area", "age_from")
    for area in AREAS:
        found = [rows[area, age]["estimate"] for age in AGES]
        assert found == approx(textbook.arriaga(*tables(area)), abs=1e-12)


def test_causes_share_the_mean_of_both_directions_by_their_rates(by_cause):
    compared = 0
    for area in AREAS:
        men, women = tables(area)
        there, back = textbook.arriaga(men, women), textbook.arriaga(women, men)
        for cause, code in CHAPTERS.items():
            his, hers = (REGISTRY.rates((area, sex), [cause]) for sex in "mf")
            for x, age in enumerate(AGES):
                if women[x].m != men[x].m:
                    share = (hers[x] - his[x]) / (women[x].m - men[x].m)
                    part = share * (there[x] - back[x]) / 2
                    assert by_cause[area, age, code]["estimate"] == approx(part, abs=1e-10)
                    compared += 1
    assert compared > 600


def test_the_parts_add_up_to_the_gap(by_cause):
    for area in AREAS:
        men, women = map(textbook.years_from, tables(area))
        rows = [row for key, row in by_cause.items() if key[0] == area]
        assert len(rows) == len(AGES) * len(CHAPTERS)
        assert sum(row["estimate"] for row in rows) == approx(women - men, abs=1e-11)
        assert {row["note"] for row in rows} == {None}
        assert rows[0]["gap"] == approx(women - men, abs=1e-11)
        assert rows[0]["baseline_life_expectancy"] == approx(men)


def test_totals_by_cause_with_the_sides_swapped(by_cause):
    rows = keyed(gaps("f", cause="cause", total="cause"), "area", "code")
    for area in AREAS:
        for cause, code in CHAPTERS.items():
            parts = sum(by_cause[area, age, code]["estimate"] for age in AGES)
            assert rows[area, code]["estimate"] == approx(-parts, abs=1e-11)
            assert rows[area, code]["baseline_events"] == sum(REGISTRY.counts[area, "f", cause])
    assert rows[0, "II"]["label"] == "Neoplasms"


def test_the_whole_gap_has_the_errors_of_both_life_tables():
    life = episql.life_table(REGISTRY.deaths, REGISTRY.population, by=["area", "sex"])
    life = keyed(life, "area", "sex", "age_from")
    for area, row in keyed(gaps(total="all"), "area").items():
        women, men = life[area, "f", 0], life[area, "m", 0]
        gap, error = women["estimate"] - men["estimate"], math.hypot(women["se"], men["se"])
        assert limits(row) == approx((gap, gap - 1.959964 * error, gap + 1.959964 * error))


class TestAwkwardTables:
    """Ages 75, 80 and 85+, with 1,000 people at each, in 2000 and 2010."""

    USUAL = {"a": (30, 50, 120), "b": (10, 30, 80)}  # noqa: RUF012
    CASES = {  # noqa: RUF012
        "swapped": {"a": (10, 50, 120), "b": (30, 30, 80)},
        "total": {**USUAL, "All causes": (50, 80, 200)},
        "overlap": {**USUAL, "All causes": (20, 80, 200)},
        "suppressed": {"a": (None, 50, 120), "b": (10, 30, 80)},
        "suppressed part": {"a": (None, 50, 120), "b": (5, 30, 80), "All causes": (30, 80, 200)},
        "all die": {"a": (30, 600, 120), "b": (10, 30, 80)},
        "empty open band": {"a": (30, 50, 0), "b": (10, 30, 0)},
        "shorter": {"a": (50, 120), "b": (30, 80)},
    }

    @pytest.fixture(scope="class")
    @classmethod
    def rows(cls):
        sides = [(case, 2000, cls.USUAL) for case in cls.CASES]
        sides += [(case, 2010, deaths) for case, deaths in cls.CASES.items()]
        counts = [
            (case, year, cause, age, n, 1000)
            for case, year, causes in [*sides, ("alone", 2010, cls.USUAL)]
            for cause, deaths in causes.items()
            for age, n in zip((85, 80, 75), deaths[::-1], strict=False)
        ]
        events = table("case, year, cause, age, deaths, population", *counts)
        result = episql.life_expectancy_gap(
            events, compare="year", baseline=2000, by="case", cause_list="as_written"
        )
        return keyed(result, "case", "age_from", "code")

    @staticmethod
    def expectancy(*deaths):
        return textbook.years_from(textbook.life_table([n / 1000 for n in deaths], [75, 80, 85]))

    def test_equal_rates_give_each_cause_its_limit(self, rows):
        slope = (self.expectancy(40.001, 80, 200) - self.expectancy(39.999, 80, 200)) / 0.002
        assert rows["swapped", 75, "a"]["estimate"] == approx(-20 * slope)
        assert rows["swapped", 75, "b"]["estimate"] == approx(20 * slope)
        assert rows["swapped", 80, "a"]["estimate"] == 0

    def test_a_row_for_all_causes_is_the_total_and_its_rest_unclassified(self, rows):
        gap = self.expectancy(50, 80, 200) - self.expectancy(40, 80, 200)
        rest = rows["total", 75, "unclassified"]
        assert (rest["estimate"], rest["events"], rest["note"]) == (approx(gap), 10, None)

    def test_a_suppressed_cause_leaves_the_others_where_there_is_a_total(self, rows):
        gap = self.expectancy(30, 80, 200) - self.expectancy(40, 80, 200)
        assert rows["suppressed part", 75, "b"]["estimate"] == approx(gap / 2)
        assert rows["suppressed part", 75, "a"]["estimate"] is None
        assert "suppressed" in rows["suppressed part", 75, "a"]["note"]

    @pytest.mark.parametrize(
        "case, note", [("all die", "qx is held at 1"), ("overlap", "add up to more than")]
    )
    def test_the_parts_still_add_up(self, rows, case, note):
        own = [row for key, row in rows.items() if key[0] == case]
        assert sum(row["estimate"] for row in own) == approx(own[0]["gap"])
        assert note in own[0]["note"]

    @pytest.mark.parametrize(
        "case, note",
        [
            ("suppressed", "a count is missing or suppressed at ages 75-79"),
            ("empty open band", "no deaths in the open band"),
            ("shorter", "do not have the same ages"),
            ("alone", "has no baseline"),
        ],
    )
    def test_no_gap(self, rows, case, note):
        (row,) = [row for key, row in rows.items() if key[0] == case]
        assert row["estimate"] is None and row["gap"] is None and note in row["note"]


def test_a_part_that_comes_from_ax_is_not_divided_by_nearly_equal_rates():
    rates = table(
        "sex, cause, age, m, a",
        *[("m", "a", 80, 0.06, 2), ("m", "b", 80, 0.02, 2), ("m", "a", 85, 0.2, None)],
        *[("f", "a", 80, 0.02, 3), ("f", "b", 80, 0.060001, 3), ("f", "a", 85, 0.2, None)],
    )
    result = episql.life_expectancy_gap(
        rates, compare="sex", baseline="m", cause_list="as_written", rate="m", ax="a"
    )
    parts = result["estimate"].to_pylist()
    assert sum(parts) == approx(result["gap"][0].as_py()) and max(map(abs, parts)) < 1.5


@pytest.mark.parametrize(
    "change, options, note",
    [
        (lambda rows: rows.filter(pc.field("cause") == "C34"), {}, "of one kind, such as 'C34'"),
        (lambda rows: rows.filter(pc.field("area") == 0), {}, "deaths seem to be lacking"),
        (lambda rows: renamed(rows, C34="lung", I219="heart"), {}, "cause_list := 'as_written'"),
        (lambda rows: pa.concat_tables([rows, total(rows, "Σ")]), {}, "'Σ' equals the others"),
        (
            lambda rows: pa.concat_tables([rows, renamed(rows, C34="C00-C97", I219="J", X70="K")]),
            {"cause_list": "as_written"},
            "'C34' lies within 'C00-C97'",
        ),
    ],
)
@pytest.mark.sweep
def test_causes_that_are_not_all_deaths_once(change, options, note):
    result = episql.life_expectancy_gap(
        change(REGISTRY.deaths), REGISTRY.population, compare="sex", baseline="m", cause="cause",
        **options,
    )  # fmt: skip
    assert all(note in said for said in result["note"].to_pylist())


def renamed(rows, **names):
    causes = [names.get(cause, cause) for cause in rows["cause"].to_pylist()]
    return rows.set_column(2, "cause", pa.array(causes))


def total(rows, name):
    return renamed(rows, **dict.fromkeys(CHAPTERS, name))


def test_denominators_that_differ_by_cause_are_refused():
    events = table(
        "sex, cause, age, deaths, population", ("f", "C34", 85, 9, 100), ("f", "X70", 85, 1, 50)
    )
    with pytest.raises(episql.EpiSQLError, match="differs between causes at age '85'"):
        episql.life_expectancy_gap(events, compare="sex", baseline="f", cause="cause")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"total": "cause"}, "Name it with cause"),
        ({"cause": "cause", "qx": "deaths"}, "do not add up over causes"),
        ({"cause": "cause", "by": "cause"}, "its own rows by cause"),
        ({"compare": "gender"}, "compare names the column 'gender'"),
    ],
)
def test_bad_arguments(options, message):
    options = {"compare": "sex", "baseline": "m"} | options
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.life_expectancy_gap(REGISTRY.deaths, **options)
