"""A call of every measure, and the means to compare its remote result with its local one."""

import functools
import warnings
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pytest

import episql
from episql.calls import MEASURES


@dataclass(frozen=True)
class Table:
    """One of the tables in registry.sql."""

    name: str


DEATHS, PEOPLE, COUNTS, COHORT, CASES = map(
    Table, ["deaths", "population", "counts", "cohort", "cases"]
)
RATES = {"events": DEATHS, "population": PEOPLE, "by": ["ภาค", "year"]}
SURVIVAL = {"data": COHORT, "by": "ภาค"}
EXCESS = {"data": DEATHS, "baseline_years": [2018, 2020], "date": "died", "unit": "month"}
MONTHS = {"data": Table("months"), "season": "month"}

#: The arguments of a call, by its measure and, after a colon, what sets it apart.
CALLS = {
    "rate": RATES | {"where": "year >= 2019 AND died < DATE '2021-06-30'"},
    "rate:decimal counts": RATES | {"count": "share"},
    "rate:by a date and a decimal": RATES | {"by": ["died", "share"], "empty_groups": False},
    "rate:no rows": RATES | {"events": Table("no_deaths")},
    "rate:no rows and no keys": {"events": Table("no_deaths"), "population": PEOPLE},
    "standardized_rate": RATES | {"standard": Table("standard")},
    "standardized_rate:own denominators": {"events": COUNTS, "by": "SEX"},
    "standardized_rate:many keys": RATES | {"by": ["ภาค", "year", "sex"], "standard": "pooled"},
    "standardized_strata": RATES | {"standard": "pooled", "adjust": "sex"},
    "smr": RATES | {"reference": Table("reference")},
    "compare_rates": RATES | {"compare": "sex", "baseline": "female"},
    "trend": {"data": Table("rates"), "by": "ภาค"},
    "suppress": {"data": Table("rates"), "min_events": 10},
    "check": {"events": DEATHS, "population": PEOPLE},
    "check:counts": {"events": COUNTS, "age": "years"},
    "proportion": SURVIVAL | {"outcome": "event"},
    "proportion:counts": {"data": COUNTS, "denominator": "population", "by": "ภาค"},
    "prevalence": {
        "episodes": COHORT,
        "population": PEOPLE,
        "onset": "entry",
        "resolved": "exit",
        "period_start": "2018-01-01",
        "period_end": "2018-12-31",
        "by": "sex",
    },
    "incidence": SURVIVAL | {"duration": "duration", "event": "event", "horizon": 3},
    "vital_statistics": {
        "deaths": DEATHS,
        "births": Table("births"),
        "population": PEOPLE,
        "fetal_deaths": Table("stillbirths"),
        "gestation": "weeks",
        "by": "year",
    },
    "causes": RATES | {"top": 3},
    "causes:own denominators": {"events": Table("cause_counts"), "by": "sex"},
    "classify_causes": {"data": DEATHS, "where": "personid < 50"},
    "two_by_two": SURVIVAL | {"exposure": "smoker", "outcome": "event", "adjust": "sex"},
    "two_by_two:person-time": SURVIVAL
    | {"exposure": "smoker", "outcome": "event", "person_time": "duration"},
    "attributable_fraction": {"data": Table("exposures"), "by": "ภาค"},
    "kaplan_meier": SURVIVAL,
    "kaplan_meier:counts and dates": SURVIVAL
    | {"count": "people", "origin": "entry", "exit": "exit"},
    "survival_summary": SURVIVAL | {"horizon": 4},
    "actuarial_table": SURVIVAL,
    "log_rank": SURVIVAL | {"compare": "smoker", "adjust": "sex"},
    "competing_risks": SURVIVAL | {"event": "ending"},
    "person_time": SURVIVAL | {"age_breaks": [0, 50, 60], "period_breaks": [2010, 2013]},
    "relative_survival": SURVIVAL | {"life_table": Table("life"), "adjust": "sex", "times": [1, 3]},
    "life_table": RATES | {"by": "sex"},
    "life_table:given rates": {"events": Table("reference"), "rate": "rate"},
    "ypll": RATES,
    "ypll:no population": {"events": DEATHS, "by": "ภาค"},
    "yll": RATES,
    "yld": {"cases": CASES, "population": PEOPLE, "age": None, "by": "ภาค"},
    "daly": {
        "deaths": DEATHS,
        "cases": CASES,
        "population": PEOPLE,
        "duration": "duration",
        "by": "cause",
    },
}

#: Calls with measures or arguments that the release lacks.
NEWER_CALLS = {
    "ypll:completed ages": RATES | {"exact_age": False},
    "kaplan_meier:a period": SURVIVAL | {"period_start": 2011, "period_end": 2014, "given": 0.5},
    "person_time:since entry": SURVIVAL | {"follow_up_breaks": [1], "event_value": [1, 2]},
    "relative_survival:a period": CALLS["relative_survival"]
    | {"origin": "entry", "exit": "exit", "period_start": "2011-01-01", "exact_age": False},
    "excess_deaths": EXCESS | {"population": PEOPLE, "by": "ภาค", "age": "age", "total": "year"},
    "excess_deaths:a rare cause": EXCESS | {"where": "cause = 'R99' AND age > 95"},
    "excess_deaths:whole years": {"data": Table("dated"), "baseline_years": [2018, 2019]}
    | {"season": None, "method": "mean", "where": "sex = 'male'"},
    "excess_deaths:counts": MONTHS | {"baseline_years": [2018, 2020], "by": "ภาค"},
    "epidemic_threshold": {"data": Table("moments"), "date": "died", "years_back": 3, "by": "sex"},
    "epidemic_threshold:counts": MONTHS
    | {"method": "quartiles", "years_back": 3, "absent": "zero", "where": "sex = 'male'"},
    "joinpoint": {"data": Table("long_rates"), "by": "sex", "fitted": True},
    "life_expectancy_gap": RATES
    | {"by": "sex", "compare": "year", "baseline": 2018, "cause_list": "who_broad_groups"},
    "cause_deleted": RATES | {"by": "sex"},
    "healthy_life_expectancy": RATES | {"by": "sex", "health": Table("health")},
    "cumulative_risk": RATES | {"age_from": 30, "age_to": 70, "cause_list": "sdg_3_4_1"},
    "completeness": {"deaths": DEATHS, "years_apart": 3, "years": 4, "by": "sex"}
    | {"first_census": Table("first_census"), "second_census": Table("second_census")},
    "inequality": {"data": Table("districts"), "rank": "deprivation", "by": []},
    "smooth": {"data": Table("districts"), "area": "district", "by": []}
    | {"neighbours": Table("borders"), "method": "marshall"},
    "funnel_limits": {"data": Table("districts"), "area": "district", "by": []},
    "redistribute": {"events": DEATHS, "by": "ภาค", "breaks": [0, 15, 65]},
    "redistribute:counts": {"events": Table("cause_counts"), "age": None, "by": "sex"},
    "redistribute:dates and rules": {"events": Table("moments"), "period": "died", "by": "sex"}
    | {"rules": Table("rules"), "breaks": [0, 50], "where": "sex = 'male'"},
    "redistribute:by the year of a date": {"events": Table("moments"), "period": "died"}
    | {"by": "year", "age": None},
    "redistribute:unnamed years": {"events": Table("renamed"), "age": None}
    | {"cause": "underlying_cause"},
    "check:causes found by name": {"events": Table("renamed"), "age": None},
}
CALLS |= NEWER_CALLS


@functools.cache
def registry():
    """The tables of registry.sql as Arrow, by name."""
    with duckdb.connect() as con:
        con.execute(Path(__file__).with_name("registry.sql").read_text(encoding="utf-8"))
        names = [name for (name,) in con.sql("SHOW TABLES").fetchall()]
        return {name: con.table(name).to_arrow_table() for name in names}


def run(title, source):
    """The result of one of CALLS, with `source(name)` in place of each table."""
    values = {
        argument: source(value.name) if isinstance(value, Table) else value
        for argument, value in CALLS[title].items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", episql.EpiSQLWarning)
        return MEASURES[title.split(":")[0]](**values)


@functools.cache
def local_result(title):
    result = run(title, registry().__getitem__)
    assert result.num_rows
    assert "estimate" not in result.schema.names or result["estimate"].null_count < len(result)
    return result


def assert_same(remote, local, ordered=True):
    """The same columns and rows, notes included, with figures equal to 1e-9."""
    assert remote.column_names == local.column_names
    assert remote.num_rows == local.num_rows
    rows = [result.to_pylist() for result in (remote, local)]
    if not ordered:
        rows = [sorted(listed, key=lambda row: repr([*row.values()][:2])) for listed in rows]
    close = functools.partial(pytest.approx, rel=1e-9, abs=1e-12, nan_ok=True)  # A key may be NaN.
    for there, here in zip(*rows, strict=True):
        assert there == {
            name: close(value) if isinstance(value, float) else value
            for name, value in here.items()
        }


def assert_call_agrees(title, source):
    # These two give back the rows of their input, which a warehouse keeps in no order.
    ordered = title not in ("suppress", "classify_causes")
    assert_same(run(title, source), local_result(title), ordered)
