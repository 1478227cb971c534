"""What a call says of its result, beside the rows."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from episql.calls.arguments import arguments_of
from episql.calls.preparation import is_input
from episql.errors import EpiSQLWarning
from episql.quoting import literal

_NOTES_SHOWN = 3


def description(function: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, str]:
    """Schema metadata: which measure made a table, and with which options, as SQL constants."""
    options = {
        f"episql.{argument.name}": literal(values[argument.name])
        for argument in arguments_of(function)
        if not is_input(argument, values[argument.name])
    }
    return {"episql.measure": function.__name__, **options}


def warn_of_notes(table: pa.Table) -> None:
    """Sum up the notes in one warning, at the line that called the measure."""
    if "note" not in table.column_names or table["note"].null_count == table.num_rows:
        return
    notes = table["note"].drop_null()
    counted = notes.value_counts()
    commonest = counted.sort("descending", by="counts")[:_NOTES_SHOWN].to_pylist()
    summary = " | ".join(f"{note['values']} ({note['counts']})" for note in commonest)
    if len(counted) > _NOTES_SHOWN:
        summary += f" | and {len(counted) - _NOTES_SHOWN} more in the note column"
    warnings.warn(
        f"{len(notes)} of {table.num_rows} rows have a note: {summary}", EpiSQLWarning, stacklevel=4
    )


def warn_if_filtered_out(table: pa.Table, where: str | None) -> None:
    """Warn, at the same line, of a `where` that left nothing."""
    if where and not table.num_rows and "estimate" in table.column_names:
        message = f"The result is empty. Check that some rows match where: {where}"
        warnings.warn(message, EpiSQLWarning, stacklevel=4)
