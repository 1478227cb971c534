"""`episql report`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from episql import files
from episql.calls.arguments import arguments_of
from episql.cli import engine, guide, inputs, measures, warehouse
from episql.reports import report

_ARGUMENTS = [argument for argument in arguments_of(report) if argument.name != "path"]
#: The flags come from the signature, as a measure's do. Its own stand before the shared ones.
_DERIVED = measures.command(report)
_OWN = _DERIVED.params[: len(arguments_of(report))]


@click.command(
    "report",
    cls=guide.Command,
    help=_DERIVED.help,
    params=[
        *(parameter for parameter in _OWN if parameter.name != "path"),
        measures.WHERE,
        click.Option(
            ["-o", "--output"],
            type=click.Path(dir_okay=False, path_type=Path),
            default="report.html",
            show_default=True,
            help="The page to write.",
        ),
        warehouse.ADDRESS,
        *inputs.OPTIONS,
        *engine.OPTIONS,
    ],
)
def command(**options: Any) -> None:
    values: dict[str, Any] = {
        argument.name: measures.value_of(argument, options)
        for argument in _ARGUMENTS
        if options[argument.name] not in (None, ())
    }
    for name, given in values.items():
        if options[name] == "-" and name in ("deaths", "population", "standard", "cause_list"):
            values[name] = files.read(given)  # Or the page would name the file it was saved to.
    with engine.connection(options) as con:
        report(**values, path=options["output"], where=options["where"], con=con)
    click.echo(f"Wrote {options['output']}", err=True)
