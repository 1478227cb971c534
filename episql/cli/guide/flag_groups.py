"""The heading under which a flag stands in the help.

A shared flag goes with its module. One of a measure's own goes by its name and by what it takes,
so a new argument needs no entry here.
"""

from __future__ import annotations

import enum
from collections.abc import Collection, Iterable

import click

from episql.cli import engine, inputs, output, plot_option, strict, suppression, warehouse


class Heading(enum.Enum):
    """In the order of the help."""

    REQUIRED = "Required"
    GROUPS = "Groups and rows"
    SETTINGS = "Method and settings"
    AGES = "Ages"
    COLUMNS = "Columns and their values"
    MATCHING = "Tables of different years or places"
    OUTPUT = "Output"
    FIGURE = "Figure"
    PUBLISHING = "Small counts"
    JOBS = "Scheduled jobs"
    READING = "Reading files"
    WIDE = "Reading wide tables"
    DATABASES = "Databases and resources"


#: What is said once under a heading, and not of each flag.
REMARKS = {
    Heading.READING: "These apply to every file, and so do those for wide tables. For one input, "
    "put its name and a colon first, as in --encoding {input}:cp874."
}


def _names(*lists: Iterable[click.Option]) -> set[str | None]:
    return {option.name for options in lists for option in options}


_BY_NAME: dict[Heading, Collection[str | None]] = {
    Heading.GROUPS: {"by", "compare", "baseline", "adjust", "where", "empty_groups"},
    Heading.OUTPUT: _names(output.OPTIONS),
    Heading.FIGURE: _names(plot_option.OPTIONS),
    Heading.PUBLISHING: _names(suppression.OPTIONS),
    Heading.JOBS: _names(strict.OPTIONS),
    Heading.WIDE: {"file_wide", "file_value", "file_keep", "file_totals", "file_block"},
    Heading.READING: _names(inputs.OPTIONS),
    Heading.DATABASES: _names(warehouse.OPTIONS, engine.OPTIONS),
}


def heading(option: click.Option, beside: Collection[str | None]) -> Heading:
    """`beside` names the command's other parameters: `breaks` are of age only beside `age`."""
    name = option.name or ""
    if option.required:
        return Heading.REQUIRED
    if named := next((heading for heading, names in _BY_NAME.items() if name in names), None):
        return named
    if "match" in beside and name in ("period", "match", "years"):
        return Heading.MATCHING
    if "age" in name.split("_") or (name == "breaks" and "age" in beside):
        return Heading.AGES
    if (option.metavar or "").startswith(("COLUMN", "VALUE")):
        return Heading.COLUMNS
    return Heading.SETTINGS
