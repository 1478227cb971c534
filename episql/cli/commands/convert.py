"""`episql convert`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import duckdb
import pyarrow as pa

from episql import files
from episql.cli import engine, guide, inputs, output
from episql.files import attempts

_ROWS_IN_BATCH = 122_880


@click.command(
    "convert", cls=guide.Command, params=[*output.OPTIONS, *inputs.OPTIONS, *engine.OPTIONS]
)
@click.argument("file")
@click.argument(
    "target",
    required=False,
    type=click.Path(dir_okay=False, path_type=Path),
    callback=output.checked_path,
)
def command(target: Path | None, **options: Any) -> None:
    """Save any file, glob or folder as clean Parquet, for use in SQL.

    TARGET, or -o, may also end in .csv, .json or .xlsx. By default it is FILE, ending in .parquet.
    """
    if target and options["output"]:
        raise click.UsageError("Give TARGET or -o, not both.")
    path = options["output"] = target or options["output"] or _beside(Path(options["file"]))
    source = inputs.source(options["file"], "file", options)

    def work() -> None:
        with contextlib.ExitStack() as cleanup:
            rows = con.sql(f"FROM {files.scan(source, con, cleanup)}")
            reader = rows.to_arrow_reader(_ROWS_IN_BATCH)
            batches = pa.RecordBatchReader.from_batches(reader.schema, _batches(reader))
            output.write(batches, options)

    with engine.connection(options) as con:
        attempts.run(work, every_column=True)
    click.echo(f"Wrote {path}", err=True)


def _batches(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    """Arrow passes on DuckDB's errors as its own, which would be taken for faults in writing."""
    try:
        yield from reader
    except (OSError, pa.ArrowException) as error:
        raise duckdb.Error(str(error)) from None


def _beside(file: Path) -> Path:
    if not file.is_file():
        raise click.UsageError("Name the file to write with -o, such as -o deaths.parquet.")
    path = (file.with_suffix("") if file.suffix in (".gz", ".zst") else file).with_suffix(
        ".parquet"
    )
    if path.exists():
        raise click.UsageError(f"{path} exists. To replace it, name it with -o.")
    return path
