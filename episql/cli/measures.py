"""The subcommand of a measure, derived from its Python signature and docstring."""

from __future__ import annotations

import inspect
import re
import typing
from collections.abc import Mapping
from typing import Any

import click

from episql.calls import Measure, remote_queries
from episql.calls.arguments import Argument, Kind, arguments_of
from episql.cli import engine, guide, inputs, output, plot_option, strict, suppression, warehouse
from episql.cli.file_flags import column_names

WHERE = click.Option(
    ["--where"],
    metavar="SQL",
    help="A condition; each AND-ed part filters every input that has its columns.",
)
SUPPRESS = suppression.SUPPRESS  # Version 0.1.0 has it here.

_SHARED = [
    *(WHERE, *suppression.OPTIONS, *strict.OPTIONS),
    *(*output.OPTIONS, *plot_option.OPTIONS, *warehouse.OPTIONS, *inputs.OPTIONS, *engine.OPTIONS),
]

_METAVARS = {
    Kind.SOURCE: "TABLE",
    Kind.NAME_OR_SOURCE: "NAME|TABLE",
    Kind.COLUMN: "COLUMN",
    Kind.COLUMNS: "COLUMN,...",
    Kind.AMOUNT: "COLUMN",
    Kind.NUMBERS: "NUMBER,...",
    Kind.VALUE: "VALUE",
    Kind.VALUES: "VALUE,...",
}


def command(function: Measure) -> click.Command:
    """The subcommand that runs a measure."""
    summary, _, described = (inspect.getdoc(function) or "").partition("\nArgs:\n")
    helps = {
        name: " ".join(text.split())
        for name, text in re.findall(r"(?m)^    (\w+): (.*(?:\n {8}.*)*)", described)
    }
    arguments = arguments_of(function)
    tables = [f"{a.name.upper()}: {helps[a.name]}" for a in arguments if a.positional]

    def run(**options: Any) -> None:
        suppression.check(function, options)
        values = {
            argument.name: value_of(argument, options)
            for argument in arguments
            if options[argument.name] not in (None, ())
        }
        if options["show_query"]:
            _show_queries(function, values, options)
            return
        with engine.connection(options) as con:
            # The notes of a suppressed row would give its count away.
            with strict.doubts_about_where(quiet=bool(options["suppress"])) as doubts:
                table = function(**values, where=options["where"], con=con)
            if options["strict"]:  # Before suppression, whose blanks are meant.
                strict.require_complete(table, explain=not options["suppress"])
            if options["fail_on_note"]:
                strict.require_no_notes(table, doubts, explain=not options["suppress"])
            table = suppression.applied(table, options, con)
        plot_option.write(table, options, beside=lambda: output.write(table, options))

    own = [_parameter(argument, helps.get(argument.name, "")) for argument in arguments]
    taken = {argument.name for argument in arguments}
    return guide.Command(
        function.__name__.replace("_", "-"),
        callback=run,
        params=[*own, *(option for option in _SHARED if option.name not in taken)],
        help="\n\n".join([summary, *tables]),
    )


def _show_queries(function: Measure, values: dict[str, Any], options: Mapping[str, Any]) -> None:
    with engine.connection(options) as con:
        queries = remote_queries(function, **values, where=options["where"], con=con)
    if not queries:
        raise click.UsageError("--show-query needs --warehouse and an input that is its table.")
    click.echo("\n\n".join(f"-- {name}\n{query};" for name, query in queries.items()))


def _parameter(argument: Argument, text: str) -> click.Parameter:
    if argument.positional:
        return click.Argument([argument.name], required=argument.required)
    flag = "--" + argument.name.replace("_", "-")
    if not argument.required and argument.default not in (None, ()):
        text += f"  [default: {argument.default}]"
    if argument.annotation in (bool, bool | None):
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=text)
    if argument.kind is Kind.COLUMN and isinstance(argument.default, str):
        text += "  ['none' for no such column]"
    if argument.kind is Kind.VALUES or argument.name == "match":
        text += "  ['' for none]"
    types = typing.get_args(argument.annotation) or [argument.annotation]
    return click.Option(
        [flag, argument.name],
        type=next((kind for kind in (float, int) if kind in types), str),
        multiple=argument.kind in (Kind.COLUMNS, Kind.VALUES),
        required=argument.required,
        metavar=_METAVARS.get(argument.kind) if argument.kind else None,
        help=text,
    )


def value_of(argument: Argument, options: Mapping[str, Any]) -> object:
    given = options[argument.name]
    match argument.kind:
        case Kind.SOURCE if not argument.required and given.lower() in ("", "none"):
            return None
        case Kind.SOURCE | Kind.NAME_OR_SOURCE:
            source = inputs.source(given, argument.name, options)
            return warehouse.source(source, argument.kind, options)
        case Kind.COLUMN if given.lower() in ("", "none", "null"):
            return None
        case Kind.COLUMNS | Kind.VALUES:
            return column_names(given)
        case Kind.NUMBERS:
            try:
                return [float(part) for part in given.split(",")]
            except ValueError:
                example = "2015,2019" if argument.name == "baseline_years" else "0,15,65"
                raise click.BadParameter(
                    f"{given!r} is not a list of numbers such as {example}.",
                    param_hint="--" + argument.name.replace("_", "-"),
                ) from None
    return given
