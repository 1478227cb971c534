"""What the results of a report can support: which rows are in doubt, and which are comparable."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from episql.errors import EpiSQLError
from episql.plots.results import Row
from episql.reports import cautions
from episql.reports.publishing import Figures

#: Notes that say what a result holds. Any other is a doubt.
_STATEMENT = re.compile(
    r"of unknown age|^rough (limits|test): |suppressed$|^its rates have notes|, so only .* used$"
    r"|^standard cut|^in no line of the list|^unreliable: "
)
#: A share of deaths with no age that moves a standardized rate as much as a year's trend does.
_UNKNOWN_SHARE = 0.02
_LEAST_UNKNOWN = 10


def doubts(row: Row) -> list[str]:
    """Those in a row's note."""
    parts = (row["note"] or "").split("; ")
    return [part for part in parts if part and not _STATEMENT.search(part)]


def own_doubts(row: Row, rows: Sequence[Row]) -> list[str]:
    """Those that some of the other rows lack, and that so spoil a comparison with them."""
    return [doubt for doubt in doubts(row) if not all(doubt in doubts(other) for other in rows)]


def excludes_zero(row: Row) -> bool:
    """Whether its limits do."""
    return bool(row["ci_lower"] > 0 or row["ci_upper"] < 0)


def are_apart(one: Row, other: Row) -> bool:
    """Whether their limits do not overlap."""
    return bool(one["ci_lower"] > other["ci_upper"] or one["ci_upper"] < other["ci_lower"])


def unknown_age_doubt(figures: Figures) -> str | None:
    """It tells no count, so it may rest on one that is suppressed."""
    ((unknown, events),) = _unknown_ages(figures, [], None) or [(0, 0)]
    if unknown < max(_LEAST_UNKNOWN, _UNKNOWN_SHARE * events):
        return None
    return (
        f"over {_UNKNOWN_SHARE:.0%} of the deaths have no age, so standardized rates are too low "
        "and life expectancy too high"
    )


def lack_ages_unevenly(figures: Figures, by: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether some of these rows have lost more of their deaths than others, beyond chance."""
    counts = _unknown_ages(figures, by, rows)
    share = sum(unknown for unknown, _ in counts) / (sum(events for _, events in counts) or 1)
    return any(
        abs(unknown - share * events)
        > max(_UNKNOWN_SHARE / 2 * events, 4 * math.sqrt(share * events), _LEAST_UNKNOWN)
        for unknown, events in counts
    )


def _unknown_ages(
    figures: Figures, by: Sequence[str], rows: Sequence[Row] | None
) -> list[tuple[float, float]]:
    wanted = None if rows is None else [[row[key] for key in by] for row in rows]
    return [
        (row.get("unknown_age") or 0, row["events"] or 0)
        for row in figures.unpublished_rates(by).to_pylist()
        if wanted is None or [row[key] for key in by] in wanted
    ]


def periods_used(figures: Figures, deaths: float) -> list[Any]:
    """Those that this many deaths are of: the population may lack some. Empty if unsure."""
    registry, period = figures.registry, figures.registry.period
    if not (period and registry.columns.population and cautions.has_periods(registry)):
        return registry.periods
    try:
        rows = [row for row in figures.unpublished_rates([period]).to_pylist() if row["events"]]
    except EpiSQLError:
        return []
    for used in ([row for row in rows if row["population"]], rows):
        if math.isclose(sum(row["events"] for row in used), deaths):
            return [row[period] for row in used if row[period] is not None]
    return []
