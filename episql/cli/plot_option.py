"""`--plot`: a figure of a result, beside its table."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click
import pyarrow as pa

from episql import plots
from episql.writing import held_back


def _checked(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    """A bad path or a missing extra is told before the work is done, not after."""
    if path:
        plots.checked_path(path, plots.FORMATS)
        plots.require_matplotlib()
    return path


def _with_plot(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    if value is not None and not context.params.get("plot"):
        raise click.UsageError(f"{option.opts[0]} needs --plot FILE.")
    return value


OPTIONS = [
    click.Option(
        ["--plot"],
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_checked,
        is_eager=True,
        help=f"Also draw the result to a file: {', '.join(plots.FORMATS)}.",
    ),
    click.Option(
        ["--plot-kind"],
        type=click.Choice(plots.KINDS),
        metavar="KIND",
        callback=_with_plot,
        help=f"In place of the usual figure: {', '.join(plots.KINDS)}.",
    ),
    click.Option(["--plot-title"], callback=_with_plot, help="The title of the figure."),
    click.Option(
        ["--plot-measure"],
        metavar="NAME",
        callback=_with_plot,
        help="Which rows to draw, when the result has a measure column.",
    ),
]


def write(
    table: pa.Table, options: Mapping[str, Any], beside: Callable[[], None] = lambda: None
) -> None:
    """Draw a result as `OPTIONS` ask. Give it the table as published, after any suppression.

    `beside` writes the table itself. If either fails, neither replaces an old file.
    """
    if not (path := options.get("plot")):
        beside()
        return
    chart = plots.plot(
        table,
        kind=options.get("plot_kind"),
        title=options.get("plot_title"),
        measure=options.get("plot_measure"),
    )
    picture = io.BytesIO()
    chart.savefig(picture, format=path.suffix[1:].lower())
    with held_back(path, picture.getvalue()):
        beside()
