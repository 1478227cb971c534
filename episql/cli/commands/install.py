"""`episql install`."""

from __future__ import annotations

import click

from episql.cli import guide
from episql.library import VERSION
from episql.script import install


@click.command("install", cls=guide.Command)
@click.argument("database", type=click.Path(dir_okay=False))
def command(database: str) -> None:
    """Store the macros in a DuckDB file, or upgrade them there. Tables and views are kept."""
    removed = install(database)
    click.echo(f"Installed episql {VERSION} in {database}.")
    if public := [name for name in removed if name.startswith("epi_")]:
        click.echo(f"Removed, since this version does not have them: {', '.join(public)}.")
