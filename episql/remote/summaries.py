"""What the doubts need of a remote table beside its cells: a few small sums, a scan for each.

They make the rows that _epi_surveyed keeps for what they say of the table, and not for its figures.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence, Set

from episql.calls.arguments import Kind
from episql.calls.narrowing import Narrowing
from episql.calls.tables import BASES, EVENTS, Table, is_unmatched, keeps_years, timing_columns
from episql.connection import Connection
from episql.quoting import literal
from episql.remote.drivers import NUMERIC, Field, Sort
from episql.remote.plans import Call, Plan, Summary, Summed, names

#: What the macros make of a column by its name, each as a test of `_name`.
_TESTS = {
    "key": "_epi_may_be_key(_name) AND NOT regexp_full_match(_name, _epi_period_pattern({births}))",
    "age": "_epi_is_age_name(_name)",
    "measure": "_epi_is_measure_name(_name) OR ({recounted} AND _epi_is_season_name(_name))",
    "time": "_epi_may_be_time(_name)",
    "part": "_epi_is_part_name(_name)",
    "quarter": "_epi_is_quarter_name(_name)",
    "count": "_epi_column_kind(_name, []) = 'named'",
}
MACROS = (
    *("_epi_may_be_key", "_epi_period_pattern", "_epi_is_age_name"),
    *("_epi_is_measure_name", "_epi_column_kind", "_epi_text"),
    *("_epi_is_season_name", "_epi_is_part_name", "_epi_may_be_time"),
)
_CODED = (Sort.TEXT, Sort.NUMBER, Sort.UNKNOWN)


def added(
    plan: Plan,
    call: Call,
    tables: Mapping[str, Table],
    argument: str,
    fields: Sequence[Field],
    narrowing: Narrowing,
    con: Connection,
) -> Plan:
    """A plan with the table's period, the columns of any local conditions, and the sums."""
    if plan.whole:
        return plan
    here = {name for part in narrowing.conditions if part.is_local for name in part.columns}
    plan = plan.with_keys([field for field in fields if field.name.lower() in here])
    if call.measure == "check":
        return plan

    table = tables[argument]
    has_censuses = "years_apart" in call.values
    if has_censuses and call.values["period"]:
        table = dataclasses.replace(table, period=call.values["period"].lower())
    kinds = _kinds(table, con)
    others = _others(call, tables, argument)
    is_timed = bool(others) or keeps_years(call.values)
    is_series = argument == "data" and "season" in call.values
    timing = timing_columns(call.values) if is_series else set()
    if is_series:
        plan = _with_times(plan, call, fields, kinds["part"], table.seasons)
        timing |= table.seasons
    else:
        plan = _with_period(plan, call, table, fields, is_timed)
    keys = {field.name.lower() for field in (*plan.keys, *plan.sums)}
    shared = {name for other in others for name in other.types} & set(table.types)
    beside = here | names(call.values.get("match")) | {table.period} | timing
    finest = kinds["part"] - kinds["quarter"] or kinds["part"]
    times = kinds["time"] if is_timed and not table.period else set()
    plan = dataclasses.replace(
        plan,
        beside=tuple(f for f in plan.keys if f.name.lower() in beside or f in plan.amounts),
        blank=frozenset(kinds["age"] | kinds["part"] | times | table.dated | shared),
        part=_part(plan, table, fields, finest) if is_timed else None,
    )
    like_counts = frozenset(kinds["count"] - keys)
    if plan.size is None and (plan.rows_matter or like_counts):
        # The macros look at the first rows of records for a column of counts.
        plan = dataclasses.replace(plan, rows_matter=True, glanced_at=True, like_counts=like_counts)

    is_picked = set(narrowing.figures) - set(narrowing.keys)
    matched = set() if is_unmatched(call.values) and not has_censuses else shared - kinds["age"]
    grouped = call.named(Kind.COLUMNS, skipping=["match"]) | names(call.values.get("compare"))
    needs_span = is_series and bool(narrowing.figures)
    summaries = [Summary(Summed.PERIODS)] * (
        needs_span or _needs_periods(plan, table, is_timed, narrowing)
    )
    for field in fields:
        name = field.name.lower()
        if name in keys:
            if is_picked and name in matched & grouped - table.dated and field not in plan.beside:
                summaries.append(Summary(Summed.VALUES, field))
        elif name in kinds["key"] and name not in (table.period, *timing) and field.sort in _CODED:
            is_summed = plan.size is not None and not field.fractional
            if name in matched or (is_summed and name in kinds["age"] | kinds["measure"]):
                summaries.append(Summary(Summed.VALUES, field))
            elif is_summed and plan.size and plan.size.sort in (*NUMERIC, Sort.UNKNOWN):
                summaries.append(Summary(Summed.TOTAL, field))
    return dataclasses.replace(plan, summaries=tuple(summaries))


def _kinds(table: Table, con: Connection) -> dict[str, set[str]]:
    kind = {"births": table.argument == "births", "recounted": table.argument == "population"}
    tests = ", ".join(
        f"list_filter(_all, lambda _name: {test.format(**kind)})" for test in _TESTS.values()
    )
    columns = f"SELECT {literal(list(table.types))}::VARCHAR[] AS _all"
    (found,) = con.execute(f"SELECT {tests} FROM ({columns})").fetchall()
    return dict(zip(_TESTS, map(set, found), strict=True))


def _others(call: Call, tables: Mapping[str, Table], argument: str) -> list[Table]:
    """The tables that one is matched with."""
    if "years_apart" in call.values:
        return [table for name, table in tables.items() if name != argument]
    if "match" not in call.values:
        return []
    matched = [table for name, table in tables.items() if name in (*EVENTS, *BASES, "episodes")]
    first = next((table for table in matched if table.argument != "population"), matched[0])
    return (
        [table for table in matched if table is not first]
        if first.argument == argument
        else [first]
    )


def _with_period(
    plan: Plan, call: Call, table: Table, fields: Sequence[Field], is_matched: bool
) -> Plan:
    """Cells are kept apart by year. A date is not moved as it is, or a cell would be one person."""
    field = next((field for field in fields if field.name.lower() == table.period), None)
    is_asked = call.values.get("period") or "year" in call.named(Kind.COLUMNS, Kind.COLUMN)
    has_people = any(f.name.lower() in names(call.values.get("denominator")) for f in plan.amounts)
    is_used = is_asked or has_people or (is_matched and table.argument != "episodes")
    if not field or not is_used or field in plan.keys:
        return plan
    if table.period in table.of_years or field.sort in NUMERIC:
        return plan.with_keys([field])
    searched = tuple(text for text in plan.searched if text != field)
    return dataclasses.replace(plan, period=field, searched=searched)


def _with_times(
    plan: Plan, call: Call, fields: Sequence[Field], parts: Set[str], seasons: Set[str]
) -> Plan:
    """The dates of a series, without their time of day, and the seasons of a series of years.

    Those that the call does not name show whether its first and last periods are whole.
    """
    if not call.values["date"] and not call.values["season"]:
        plan = plan.with_keys(field for field in fields if field.name.lower() in seasons)
    dates = names(call.values["date"]) or parts - seasons
    field = next((field for field in fields if field.name.lower() in dates), None)
    is_grouped = field and field.name.lower() in call.named(
        Kind.COLUMNS, Kind.COLUMN, skipping=["date"]
    )
    if not field or is_grouped or field.sort in NUMERIC:
        return plan
    keys, searched = (tuple(f for f in each if f != field) for each in (plan.keys, plan.searched))
    return dataclasses.replace(plan, keys=keys, searched=searched, period=field, by_day=True)


def _part(plan: Plan, table: Table, fields: Sequence[Field], names: set[str]) -> Field | None:
    """The column that shows whether the first and last years of the events are whole."""
    field = next((field for field in fields if field.name.lower() in names), None)
    is_wanted = table.argument in EVENTS and table.period in table.of_years
    return field if is_wanted and field not in plan.keys else None


def _needs_periods(plan: Plan, table: Table, is_timed: bool, narrowing: Narrowing) -> bool:
    """Cells give the periods themselves, unless they hide days, dropped rows, zeros or blanks."""
    is_dated = plan.period or any(field.name.lower() == table.period for field in plan.keys)
    hides = plan.period or plan.part or narrowing.figures or plan.sums
    return bool(is_timed and is_dated and hides and table.argument in EVENTS)
