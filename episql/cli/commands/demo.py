"""`episql demo`."""

from __future__ import annotations

import shlex
import tempfile
from pathlib import Path

import click
import duckdb

import episql
from episql.cli import guide, terminal
from episql.demo import untidy, write_registry
from episql.errors import EpiSQLError
from episql.plots import require_matplotlib

_MARKER = "SYNTHETIC.txt"
_FIGURES = ("estimate", "ci_lower", "ci_upper")
_RANKS = """
    SELECT region, events AS deaths, crude_rate,
        rank() OVER (ORDER BY crude_rate DESC) AS crude_rank,
        estimate AS standardized, ci_lower, ci_upper,
        rank() OVER (ORDER BY estimate DESC) AS standardized_rank
    FROM rates ORDER BY crude_rank
"""


@click.command("demo", cls=guide.Command)
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="episql-demo",
    show_default=True,
    help="Where the files go.",
)
@click.option(
    "--untidy",
    "is_untidy",
    is_flag=True,
    help="Write only the tutorial's two files: a small registry as an office might hand it over.",
)
def command(folder: Path, is_untidy: bool) -> None:
    """Make a synthetic registry of a million deaths, measure it and write a report."""
    if is_untidy:
        _write_untidy(folder)
        return
    _claim(folder)
    deaths, population = write_registry(folder)
    click.echo(f"Wrote a synthetic registry of 1,000,000 deaths to {folder}. None of it is real.\n")
    rates = episql.standardized_rate(deaths, population, by="region")
    click.echo("Deaths per 100,000, crude and standardized to the WHO world population:\n")
    with duckdb.connect() as con:
        click.echo(terminal.render(con.register("rates", rates).sql(_RANKS).to_arrow_table()))
    click.echo("\nThe ranks differ because some regions are older than others. Try it yourself:\n")
    click.echo(
        f"  episql standardized-rate {shlex.join([str(deaths), str(population)])} --by region"
    )
    _show_series(deaths, population)
    _write_report(deaths, population, folder / "report.html")


def _write_untidy(folder: Path) -> None:
    """The tutorial has people look into these files, so one that they changed is theirs."""
    with tempfile.TemporaryDirectory(prefix="episql-") as drafts:
        contents = {folder / new.name: new.read_bytes() for new in untidy.write_files(Path(drafts))}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise EpiSQLError(f"{path} exists already. Choose another --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    click.echo(f"Wrote {' and '.join(untidy.FILES)} to {folder}. They are synthetic.")


def _show_series(deaths: Path, population: Path) -> None:
    excess = episql.excess_deaths(
        deaths, baseline_years=(2015, 2019), date="date_of_death", total="year"
    )
    click.echo("\nExcess deaths against 2015-2019. There was an epidemic in 2021:\n")
    click.echo(terminal.render(excess.select(["year", "observed", "expected", *_FIGURES])))

    weeks = episql.epidemic_threshold(deaths, date="date_of_death", year_from=2021)
    alarms = [row["season"] for row in weeks.to_pylist() if row["alarm"] and row["year"] == 2021]
    click.echo(f"\nFarrington's method raises an alarm in these weeks of 2021: {alarms}")

    rates = episql.standardized_rate(deaths, population, by="year", where="cause = 'X42'")
    turns = episql.joinpoint(rates).select(["measure", "period_from", "period_to", *_FIGURES])
    click.echo("\nThe trend in deaths from overdoses turned. In per cent a year:\n")
    click.echo(terminal.render(turns))


def _write_report(deaths: Path, population: Path, path: Path) -> None:
    try:
        require_matplotlib()
    except EpiSQLError as error:
        click.echo(f"\nNo report was written. {error}")
        return
    click.echo("\nWriting a mortality report ...")
    episql.report(
        deaths,
        population,
        path=path,
        by="region",
        title="Mortality in a synthetic registry",
        notice="These data are synthetic. The regions, people and deaths are all made up.",
    )
    click.echo(f"Open {path} in a browser.")


def _claim(folder: Path) -> None:
    """Never write synthetic files over someone's registry."""
    taken = [
        name
        for name in ("deaths.parquet", "population.csv", "report.html")
        if (folder / name).exists()
    ]
    if taken and not (folder / _MARKER).exists():
        raise EpiSQLError(f"{folder / taken[0]} exists already. Choose another --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARKER).write_text("The files here were made up by `episql demo`.\n")
