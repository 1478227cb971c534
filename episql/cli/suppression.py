"""`--suppress` and `--protect`: a result without the cells that may not be published."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import click
import pyarrow as pa

from episql import library
from episql.calls import Measure
from episql.calls.arguments import Kind, arguments_of, rule_of
from episql.cli.file_flags import column_names
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.measures.comparison import suppress


def _rule(context: click.Context, option: click.Parameter, text: str | None) -> dict[str, Any]:
    """The arguments of `suppress` for a rule, which is tried before the work is done, not after."""
    if text is None:
        return {}
    rule = rule_of(text)
    try:
        suppress(pa.schema({"events": pa.int64()}).empty_table(), **rule)
    except EpiSQLError as error:
        raise click.BadParameter(
            f"{error} A whole number suppresses the counts under it."
        ) from None
    return rule


SUPPRESS = click.Option(
    ["--suppress"],
    metavar="RULE",
    callback=_rule,
    help="Blank what may not be published: nchs_2023, wonder, phe, or the least count to show.",
)
OPTIONS = [
    SUPPRESS,
    click.Option(
        ["--protect"],
        metavar="COLUMN,...",
        multiple=True,
        help="With --suppress: columns whose totals are published. Further cells are blanked, so "
        "that no blank can be had by subtraction along one of them.",
    ),
]


def check(function: Measure, options: Mapping[str, Any]) -> None:
    """Refuse a `--protect` that cannot be met before the work is done, not after."""
    arguments = {argument.name for argument in arguments_of(function)}
    if not options["protect"] or "protect" in arguments:
        return
    if not options["suppress"]:
        raise click.UsageError("--protect needs --suppress RULE.")
    # Other measures pass on columns of their input, which is not yet read.
    if {"by", "count"} <= arguments:
        possible = {name.lower() for name in possible_keys(function, options)}
        for name in column_names(options["protect"]):
            if name.lower() not in possible:
                groups = ", ".join(column_names(options["by"])) or "none"
                raise click.BadParameter(
                    f"the result will have no groups by {name!r}. Add it to --by, or name one of "
                    f"the columns there: {groups}.",
                    param_hint="--protect",
                )


def possible_keys(function: Measure, options: Mapping[str, Any]) -> list[str]:
    """No fewer than the keys of the result: the columns that a call names, and the macro's own."""
    macro = next(each for each in library.macros() if each.name == f"epi_{function.__name__}")
    names = ", ".join(re.findall(r"Keys: ([\w, ]+)\.", macro.comment)).split(", ")
    for argument in arguments_of(function):
        given = options[argument.name]
        if argument.kind is Kind.COLUMNS:
            names += column_names(given)
        elif argument.kind is Kind.COLUMN and isinstance(name := given or argument.default, str):
            names.append(name)
    return names


def applied(table: pa.Table, options: Mapping[str, Any], con: Connection) -> pa.Table:
    """A result as `OPTIONS` let it be published."""
    if not options["suppress"]:
        return table
    return suppress(table, **options["suppress"], protect=column_names(options["protect"]), con=con)
