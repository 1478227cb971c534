"""How two answers to a call differ, and the call in a form that can be pasted into Python."""

import math
import re

import pyarrow as pa

_ROWS_SHOWN = 400

#: Where several bands offend alike, the one that the release quotes varies from run to run.
_ANY_OFFENDER = re.compile(
    r"(?<=several rates for ages )[^,]+"
    r"|(?<=which lies inside the band ).*?(?=; a band is never split)"
    r"|(?<=The by column 'age' of population holds )'[^']*'"
)
#: The release had no such option to advise.
_RELABELLING = re.compile(r" To relabel it in a file, add recode=.*")


def differences(then, now, has_population=True):
    """A line for each way in which the answer `now` is not the release's answer `then`."""
    if "error" in then or "error" in now:
        if _settled(then, has_population) == _settled(now, has_population):
            return []
        return [_contrast("outcome", then.get("error", "a result"), now.get("error", "a result"))]
    found = table_differences(then["table"], now["table"])
    if not found and now["warnings"] not in (None, then["warnings"]):
        found.append(_contrast("warnings", then["warnings"], now["warnings"]))
    # A new option adds an entry of its own.
    old, new = (answer["table"].schema.metadata or {} for answer in (then, now))
    return found + [
        _contrast(f"metadata {key}", value, new.get(key))
        for key, value in old.items()
        if new.get(key) != value
    ]


def in_released_words(now, added_words, new_notes):
    """An answer without the `added_words` of its notes, or those that start with `new_notes`."""
    if "table" not in now or "note" not in now["table"].column_names:
        return now

    def cut(note):
        parts = re.sub("|".join(added_words), "", note or "").split("; ")
        return "; ".join(p for p in parts if p and not p.startswith(tuple(new_notes))) or None

    result, notes = now["table"], now["table"]["note"].to_pylist()
    for start in new_notes:
        assert any(start in (note or "") for note in notes), f"No note says: {start}"
    if [*map(cut, notes)] == notes:
        return now
    place = result.column_names.index("note")
    column = pa.array(map(cut, notes), result["note"].type)
    # The warning only sums up the notes.
    return {"table": result.set_column(place, "note", column), "warnings": None}


def in_sorted_rows(answer):
    """An answer with its rows in the order of their values."""
    if "table" not in answer:
        return answer
    rows = answer["table"]
    return answer | {"table": rows.sort_by([(name, "ascending") for name in rows.column_names])}


def _settled(answer, has_population):
    """An answer's error, without the words that vary between runs."""
    message = _ANY_OFFENDER.sub("...", _RELABELLING.sub("", answer.get("error", "")))
    # Events that hold their own denominators are checked under both names, in either order.
    return (
        message
        if has_population
        else re.sub(r"(?<=: )population |(?<= of )population ", "events ", message)
    )


def table_differences(then, now):
    """The same for two results: their columns, types, rows in order, and figures to 1e-9."""
    columns = [[f"{field.name} {field.type}" for field in table.schema] for table in (then, now)]
    if columns[0] != columns[1]:
        return [_contrast("columns", *columns)]
    if then.num_rows != now.num_rows:
        return [_contrast("rows", _rows(then), _rows(now))]
    return [
        _contrast(f"{name} in row {place} {[*old.values()][:6]}", old[name], new[name])
        for place, (old, new) in enumerate(zip(then.to_pylist(), now.to_pylist(), strict=True))
        for name in old
        if not _is_same(old[name], new[name])
    ]


def _is_same(then, now):
    if isinstance(then, float) and isinstance(now, float):
        both_nan = math.isnan(then) and math.isnan(now)
        return both_nan or math.isclose(then, now, rel_tol=1e-9, abs_tol=1e-12)
    return then == now


def _contrast(what, then, now):
    return f"{what}\n  release: {then}\n  today:   {now}"


def _rows(table):
    rows = [f"\n    {tuple(row.values())!r}," for row in table[:_ROWS_SHOWN].to_pylist()]
    more = f"\n    # and {len(table) - _ROWS_SHOWN} more" if len(table) > _ROWS_SHOWN else ""
    return "".join(rows) + more


def shown(measure, arguments):
    """A call and its tables, written with tests.helpers.table."""
    lines, passed = [], []
    for name, value in arguments.items():
        if isinstance(value, pa.Table):
            types = ", ".join(map(str, value.schema.types))
            lines.append(f"{name} = table(\n    {', '.join(value.column_names)!r},  # {types}")
            lines[-1] += f"{_rows(value)}\n)"
        passed.append(f"{name}={name if isinstance(value, pa.Table) else repr(value)}")
    return "\n".join([*lines, f"episql.{measure}({', '.join(passed)})"])
