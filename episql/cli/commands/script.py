"""`episql script`."""

from __future__ import annotations

import click

from episql.cli import guide
from episql.script import script


@click.command("script", cls=guide.Command)
@click.option("--temporary", is_flag=True, help="For one session, as a read-only database needs.")
def command(temporary: bool) -> None:
    """Print the library as one SQL file that any DuckDB client can run, with no Python."""
    # As bytes, since the seeds hold Thai and Persian whatever the console's encoding.
    click.echo(script(temporary).encode(), nl=False)
