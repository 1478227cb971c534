"""A warehouse's answer as a relation from which the macros make the cells of the table itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from episql.calls.age_filters import OPEN_LABEL
from episql.connection import Connection, load
from episql.quoting import identifier, literal
from episql.remote.drivers import NUMERIC, Field, Sort
from episql.remote.plans import Plan, Summary, Summed
from episql.remote.queries import MARK, PART, PERIOD, ROWS, SHARE, SUMMARIES, VALUE, summary_name

# DuckDB makes each range as one list, so a large group is repeated in pieces.
_PIECE = 100_000
_USES = ("figures", "kept", "span", "periods", "keys")
#: Stands in a column that a row does not add up by, as _epi_value_sums knows.
_NONE = "'_epi_none'"


def relation(answer: str, fields: Sequence[Field], plan: Plan, con: Connection) -> str:
    """A query on the relation `answer`, with the columns of the remote table in their order.

    As a rule a group is one row, with its count. Where a measure looks at the rows themselves, a
    group is repeated as often as it had rows, in a stream, with its amounts shared out among them.
    """
    if plan.whole:
        return f"FROM {answer}"
    adds_count = not (plan.rows_matter or plan.sums or has_total_words(answer, con))
    cells = f"FROM {answer} WHERE {ROWS} > 0"  # With no keys, an empty table still has a group.
    is_repeated = plan.rows_matter or not (plan.sums or adds_count)
    values = _keys(plan)
    values |= {field: _amount(place, plan.rows_matter) for place, field in enumerate(plan.sums)}

    def select(own: Mapping[Field, str], uses: Mapping[str, str], rows: str) -> str:
        found = {**values, **own}
        picked = [
            f"{found.get(f) or _left_behind(f, plan)} AS {identifier(f.name)}" for f in fields
        ]
        picked += [f'{ROWS} AS "count"'] * adds_count
        if plan.summaries:
            picked.append(row_use(uses))
        return f"SELECT {', '.join(picked)} {rows}"

    cells += f" AND {PART} = 0" * bool(plan.summaries)
    has_periods = literal(Summary(Summed.PERIODS) not in plan.summaries)
    is_sized = literal(plan.size is not None)
    uses = {"figures": "true", "keys": "true", "kept": is_sized}
    uses |= {"span": has_periods, "periods": has_periods}
    parts = [select({}, uses, repeated(cells, ROWS) if is_repeated else cells)]
    for place, summary in enumerate(plan.summaries, 1):
        rows = f"FROM {answer} WHERE {PART} = {place}"
        own = {
            field: _value(field) for field in [summary.field] if field and field not in plan.keys
        }
        if summary.of is Summed.TOTAL:
            parts.append(select(*_likely_total(summary, plan, rows)))
            continue
        is_picked = f"{MARK} IS DISTINCT FROM 0"
        rows += f" AND {ROWS} > 0" + f" AND {MARK} = 0" * (summary.field in plan.keys)
        if plan.size in plan.sums:
            rows = repeated(rows, f"least({ROWS}, 3)")
        elif is_repeated:
            rows = repeated(rows, ROWS)
        own |= {
            f: _summed(place) if f == plan.size else "NULL" for place, f in enumerate(plan.sums)
        }
        if summary.field:
            parts.append(select(own, {"keys": "true", "kept": f"{is_sized} AND {is_picked}"}, rows))
        else:
            own |= (
                {plan.part: rf"regexp_replace({VALUE}::VARCHAR, '\.0+$', '')"} if plan.part else {}
            )
            parts.append(select(own, {"span": "true", "periods": is_picked}, rows))
    return " UNION ALL ".join(f"({part})" for part in parts)


def row_use(uses: Mapping[str, str]) -> str:
    """The column that tells _epi_surveyed what a row is for. A use that is not given is false."""
    fields = ", ".join(f"{use}: {uses.get(use, 'false')}" for use in _USES)
    return f"{{{fields}}} AS _epi_row_use"


def has_open_label(answer: str, plan: Plan, con: Connection) -> bool:
    """Whether a key holds Eurostat's Y_OPEN, which is judged by the number of its rows."""
    pattern = literal(OPEN_LABEL.pattern)
    tests = [
        f"regexp_matches({identifier(field.name)}::VARCHAR, {pattern})"
        for field in plan.keys
        if field.sort in (Sort.TEXT, Sort.UNKNOWN) and not plan.whole
    ]
    query = f"SELECT 1 FROM {answer} WHERE {' OR '.join(tests)} LIMIT 1"
    return bool(tests and con.execute(query).fetchall())


def _keys(plan: Plan) -> dict[Field, str]:
    values = {field: identifier(field.name) for field in (*plan.keys, *plan.searched)}
    for summary in plan.summaries:
        if summary.field and summary.field not in plan.keys:
            word = values.get(summary.field, "NULL")
            values[summary.field] = f"coalesce({word}::VARCHAR, {_NONE})"
    if plan.period:
        day = f"try_strptime(try_cast({PERIOD} AS INTEGER)::VARCHAR, '%Y%m%d')::DATE"
        values[plan.period] = day if plan.period.sort in (Sort.DATE, Sort.INSTANT) else PERIOD
    return values


def _value(field: Field) -> str:
    """Engines write a number as 1, 1.0 or 1.00."""
    text = f"{VALUE}::VARCHAR"
    text = f"_epi_text({text}::DOUBLE)" if field.sort is Sort.NUMBER else text
    return f"coalesce({text}, '')"


def _likely_total(
    summary: Summary, plan: Plan, rows: str
) -> tuple[dict[Field, str], dict[str, str], str]:
    """Its row, and two that share the rest of the table under names of their own."""
    assert summary.field and plan.size
    values = dict.fromkeys(plan.sums, "NULL") | {
        summary.field: f"if(_epi_copy = 0, {_value(summary.field)}, '_epi_rest_' || _epi_copy)",
        plan.size: f"if(_epi_copy = 0, {SHARE}, ({MARK} - {SHARE}) / 2)",
    }
    return values, {"keys": "true", "kept": "true"}, repeated(rows, "3")


def repeated(rows: str, times: str) -> str:
    """A FROM clause with each of some rows so many times, numbered by `_epi_copy`."""
    size = f"{times}::BIGINT"
    return f"""
        FROM (
            SELECT *, unnest(range(_epi_first, least(_epi_first + {_PIECE}, {size}))) AS _epi_copy
            FROM (SELECT *, unnest(range(0, {size}, {_PIECE})) AS _epi_first {rows})
        )
    """


def _summed(place: int) -> str:
    """An amount on each of up to three rows: one that is missing or 0 if any was, and the rest."""
    total, given, least, _ = (summary_name(summary, place) for summary in SUMMARIES)
    missing = f"({given} < {ROWS})::INTEGER"
    special = f"({missing} + ({least} = 0 AND {total} > 0)::INTEGER)"
    return f"""CASE
        WHEN _epi_copy < {missing} THEN NULL
        WHEN _epi_copy < {special} THEN 0
        ELSE {total} / (least({ROWS}, 3) - {special})
    END::DOUBLE"""


def has_total_words(answer: str, con: Connection) -> bool:
    """In records 'Total' is a value like any other, but beside a count it would mark a total."""
    load(con, ["_epi_total_mark"])
    marks = "concat(UNPACK(_epi_total_mark(COLUMNS(*))))"
    return bool(con.execute(f"SELECT 1 FROM {answer} WHERE {marks} <> '' LIMIT 1").fetchall())


def _amount(place: int, shared_out: bool) -> str:
    """An amount on each row of its group.

    A negative or infinite value comes back for the macros to refuse, and a missing one leaves the
    group missing. Rows that all held one figure do so again, and rows that did not, do not.
    """
    total, given, least, most = (summary_name(summary, place) for summary in SUMMARIES)
    share = f"""CASE
        WHEN {least} = {most} OR _epi_copy = 0 THEN {least}
        WHEN _epi_copy = 1 THEN if({ROWS} = 2, {total} - {least}, {most})
        WHEN _epi_copy = 2 THEN greatest({total} - {least} - {most}, 0)
        ELSE 0
    END"""
    return f"""CASE
        WHEN {least} < 0 THEN {least}
        WHEN isinf({most}::DOUBLE) THEN {most}
        WHEN {given} = {ROWS} THEN {share if shared_out else total}
        {f"WHEN _epi_copy = 0 THEN {least}" if shared_out else ""}
    END::DOUBLE"""


def _left_behind(field: Field, plan: Plan) -> str:
    """A column that was not fetched keeps its name, for messages, and fails if it is ever read."""
    if field in plan.likely_counts:
        return "'-infinity'::DOUBLE"  # The mark that _epi_likely_counts knows.
    if field.name.lower() in plan.like_counts and field.sort in (*NUMERIC, Sort.UNKNOWN):
        return "NULL::DOUBLE"
    if plan.glanced_at or field.name.lower() in plan.blank:
        return "NULL::BOOLEAN"
    message = (
        f"This measure reads the column {field.name!r}, which was left in the warehouse. "
        "That is a fault in episql; until it is mended, give the table as a file."
    )
    return f"CASE WHEN {ROWS} > 0 THEN error({literal(message)}) END::BOOLEAN"
