"""The shape of the plans, on which the speed of every measure rests. Nothing here is timed.

A small call's time goes with the number of operators, and a large call's with the number that
carry the large tables. The budgets are today's counts and up to a tenth more.
"""

import json
import re

import pyarrow as pa
import pytest

import episql

RECORDS = 40_009
#: Fewer than the records, their cells and the population; more than the groups and the labels.
LARGE = 3000
DATED = "by := 'area', date := 'died'"
BY = "by := ['year', 'sex', 'area']"


@pytest.fixture(scope="module")
def registry():
    with episql.connect() as con:
        con.execute(f"""
            CREATE TABLE deaths AS
            SELECT
                2000 + range % 5 AS year, ['female', 'male'][1 + range % 2] AS sex,
                range % 23 AS area, range % 91 AS age, 'I2' || range % 3 AS cause,
                'x' || range % 3 AS age_group, 1 + range % 997 AS duration, range % 3 > 0 AS event
            FROM range({RECORDS});
            CREATE TABLE dated AS
            SELECT area, DATE '2000-01-03' + (hash(rowid) % 1820)::INTEGER AS died FROM deaths;
            CREATE TABLE people AS
            SELECT DISTINCT year, sex, area, least(age // 5 * 5, 85) AS age, 1000 AS population
            FROM deaths;
        """)
        yield con


@pytest.fixture
def operators(registry, tmp_path):
    """Run a call, and give the operators of its plan."""

    def flattened(node):
        yield node
        for child in node.setdefault("children", []):
            yield from flattened(child)

    def operators(call):
        profile = tmp_path / "profile.json"
        with registry.cursor() as con:
            con.execute("SET enable_profiling = 'json'")
            con.execute("SET profiling_output = ?", [str(profile)])
            con.execute(f"FROM {call}").fetchall()
        return list(flattened(json.loads(profile.read_text())["operator"][0]))

    return operators


def rows(node):
    return node["intermediate_rows"]


def groupings_of(plan, n_rows):
    """The keys of each GROUP BY that takes so many rows."""
    return [
        str(node["extra_info"]["Groups"]).count("#")
        for node in plan
        if node["type"].endswith("GROUP_BY") and rows(node["children"][0]) == n_rows
    ]


@pytest.mark.parametrize(
    "call, most, most_large",
    [
        (f"epi_rate('deaths', 'people', {BY})", 960, 92),
        (f"epi_standardized_rate('deaths', 'people', {BY})", 980, 152),
        (f"epi_smr('deaths', 'people', {BY})", 1080, 179),
        (f"epi_life_table('deaths', 'people', {BY})", 975, 202),
        (f"epi_yll('deaths', 'people', {BY})", 1220, 177),
        ("epi_kaplan_meier('deaths', by := ['year'])", 320, 73),
        (f"epi_excess_deaths('dated', [2000, 2003], {DATED})", 810, 128),
        (f"epi_epidemic_threshold('dated', years_back := 4, {DATED})", 745, 115),
    ],
)
def test_a_plan_keeps_within_its_budget(operators, call, most, most_large):
    plan = operators(call)
    assert len(plan) <= most
    assert 0 < sum(rows(node) >= LARGE for node in plan) <= most_large


@pytest.mark.parametrize("measure", ["standardized_rate", "smr", "yll"])
def test_no_note_rides_on_a_large_table(operators, measure):
    noted = [
        rows(node)
        for node in operators(f"epi_{measure}('deaths', 'people', {BY})")
        if re.search(r"\b(note|remark|(table_)?doubt|fault)\b", str(node["extra_info"]))
    ]
    assert 0 < max(noted) < LARGE


@pytest.mark.parametrize(
    "call, keys",
    [
        ("epi_standardized_rate('deaths', 'people', by := ['sex'], count := 1)", [1, 2, 3]),
        ("epi_rate('deaths', 'people', by := ['sex'], count := 1)", [1, 1, 3]),
        ("epi_causes('deaths', count := 1)", [1, 1]),
    ],
)
def test_records_are_summed_only_by_period_cell_and_shared_columns(operators, call, keys):
    assert sorted(groupings_of(operators(call), RECORDS)) == keys


@pytest.mark.parametrize("measure", ["rate", "standardized_rate", "smr", "life_table", "yll"])
def test_records_are_read_once_and_never_kept(operators, measure):
    plan = operators(f"epi_{measure}('deaths', 'people', {BY})")
    assert sum(node["type"] == "TABLE_SCAN" and rows(node) == RECORDS for node in plan) == 1
    shared = [n for n in plan if n["type"] == "CTE" and rows(n["children"][0]) == RECORDS]
    assert [node["extra_info"]["Fanout Mode"] for node in shared] == ["DIRECT"]


def test_a_population_is_not_grouped_by_totals_that_it_cannot_hold(operators):
    plan = operators(f"epi_standardized_rate('deaths', 'people', {BY})")
    assert max(groupings_of(plan, 5 * 2 * 23 * 18)) == 4


class TestManyGroups:
    """By cause in 30,000 areas, records in Parquet go straight to their groups."""

    BY = ("year", "sex", "area", "cause")

    @pytest.fixture(scope="class")
    @classmethod
    def paths(cls, registry, tmp_path_factory):
        folder = tmp_path_factory.mktemp("many")
        paths = str(folder / "deaths.parquet"), str(folder / "people.parquet")
        registry.execute(f"""
            CREATE TABLE many_deaths AS
            SELECT 2020 AS year, 'f' AS sex, range % 3001 AS area, range % 2 AS cause,
                nullif(range % 91, 7) AS age
            FROM range({RECORDS});
            CREATE TABLE many_people AS
            SELECT 2020 AS year, 'f' AS sex, area, age, 900 + area % 7 + age AS population
            FROM range(30000) AS areas (area), unnest([0, 65]) AS ages (age);
            COPY many_deaths TO '{paths[0]}';
            COPY many_people TO '{paths[1]}';
        """)
        return paths

    def joins_of_records(self, operators, events, population):
        plan = operators(f"epi_standardized_rate('{events}', '{population}', by := {[*self.BY]})")
        return [node for node in plan if node["type"] == "HASH_JOIN" and rows(node) == RECORDS]

    def test_the_records_probe_and_are_never_kept(self, operators, paths):
        joins = self.joins_of_records(operators, *paths)
        assert any("population_key" in str(node["extra_info"]) for node in joins)
        assert all(rows(node["children"][1]) != RECORDS for node in joins)
        assert self.joins_of_records(operators, "many_deaths", "many_people") == []

    @pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")
    @pytest.mark.slow
    def test_both_plans_give_one_result(self, registry, paths):
        streamed = episql.standardized_rate(*paths, by=self.BY)
        grouped = episql.standardized_rate("many_deaths", "many_people", by=self.BY, con=registry)
        assert streamed.num_rows == 60000
        for name, column in grouped.to_pydict().items():
            is_figure = pa.types.is_floating(grouped[name].type)
            expected = pytest.approx(column, rel=1e-12) if is_figure else column
            assert streamed[name].to_pylist() == expected


@pytest.mark.parametrize("measure", ["standardized_rate", "smr", "life_table", "yll"])
@pytest.mark.sweep
def test_events_that_can_be_read_only_once(registry, measure):
    deaths = registry.sql("FROM deaths").to_arrow_table()
    query = "FROM epi_{}('{}', 'people', by := ['year', 'sex', 'area', 'cause'])"
    with registry.cursor() as con:
        con.register("stream", deaths.to_reader())
        once, kept = (con.sql(query.format(measure, name)) for name in ("stream", "deaths"))
        estimates = [[value for (value,) in r.select("estimate").fetchall()] for r in (once, kept)]
    assert estimates[0] == pytest.approx(estimates[1], rel=1e-12)
