"""A result as an HTML table, with its notes."""

from __future__ import annotations

import itertools
import string
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from episql.plots import text
from episql.plots.results import Row
from episql.reports.markup import Markup, tag
from episql.reports.sections.parts import Section

_COUNTS = ("events", "observed", "population", "rows", "rank")
_MISSING = "–"
#: A longer table is folded away on a screen, so that the next section is within reach.
_MOST_ROWS_OPEN = 15


def table_of(exhibit: Section, table: pa.Table, confidence: float) -> list[Markup]:
    """The table, then its notes: in a column they would crowd out the figures."""
    rows: list[Row] = table.to_pylist()
    columns = [*((key, [key]) for key in exhibit.keys), *exhibit.columns.items()]
    level = f"({100 * confidence:g}% limits)"
    headings, writers = [], []
    for place, (heading, names) in enumerate(columns):
        is_key = place < len(exhibit.keys)
        kind = "key" if is_key else names[0] if pa.types.is_string(table[names[0]].type) else "n"
        limits = tag("small", f" {level}") if len(names) > 1 else None
        headings.append(tag("th", tag("bdi", heading), limits, scope="col", class_=kind))
        writers.append(_writer(kind, names, rows, exhibit.places))

    notes: list[list[str]] = [row["note"].split("; ") if row.get("note") else [] for row in rows]
    distinct = dict.fromkeys(part for parts in notes for part in parts)
    shared = [part for part in distinct if all(part in parts for parts in notes)]
    marks = dict(zip((part for part in distinct if part not in shared), _letters(), strict=False))
    cells = [[write(row) for write in writers] for row in rows]
    if marks:
        headings.append(tag("th", "Note", scope="col"))
        for own, parts in zip(cells, notes, strict=True):
            own.append(tag("td", " ".join(marks[part] for part in parts if part in marks)))

    body = tag("tbody", *(tag("tr", *own) for own in cells))
    grid = tag("table", tag("thead", tag("tr", *headings)), body)
    footnotes = [
        *((mark, part) for part, mark in marks.items()),
        *(("All rows:", x) for x in shared),
    ]
    name = exhibit.subtitle or exhibit.title
    shown = tag("div", grid, class_="table", tabindex="0", role="region", aria_label=name)
    if len(rows) > _MOST_ROWS_OPEN:
        shown = tag("details", tag("summary", f"Table of {len(rows):,} rows"), shown, class_="long")
    return [
        shown,
        *(tag("p", tag("b", mark), f" {part}", class_="note") for mark, part in footnotes),
    ]


def _letters() -> Iterator[str]:
    """(a) to (z), then (aa): marks that cannot be taken for figures."""
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_lowercase, repeat=length):
            yield f"({''.join(letters)})"


def _writer(
    kind: str, names: Sequence[str], rows: list[Row], least: int
) -> Callable[[Row], Markup]:
    """How to write the cells of one column."""
    name = names[0]
    if kind == "key":
        return lambda row: tag("th", tag("bdi", text.key(row[name])), scope="row")
    if kind != "n":
        return lambda row: tag("td", tag("bdi", row[name] and text.key(row[name])), class_=kind)

    known = [row[name] for row in rows if row[name] is not None]
    is_count = name in _COUNTS or (name == "estimate" and (len(names) == 1 or not least))
    is_whole = is_count and (not least or all(value >= 100 or value % 1 == 0 for value in known))
    places = 0 if is_whole else text.decimals(known, least if len(names) > 1 else 1)

    places = 1 if name == "p_score" else places

    def written(value: float | None) -> str:
        if value is None:
            return _MISSING
        if name.startswith("share"):
            return f"{text.number(100 * value, 1)}%"
        return f"{value:g}" if name.startswith("period_") else text.number(value, places)

    def write(row: Row) -> Markup:
        estimate, *limits = (written(row[column]) for column in names)
        has_limits = limits and row[name] is not None
        small = tag("small", f" ({' to '.join(limits)})") if has_limits else None
        return tag("td", estimate, small, class_="n")

    return write
