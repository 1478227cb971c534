"""Synthetic registries to try episql on: a tidy one here, and an `untidy` one."""

from __future__ import annotations

from pathlib import Path
from string import Template

import duckdb

from episql.quoting import literal


def write_registry(folder: Path, deaths: int = 1_000_000) -> tuple[Path, Path]:
    """Write deaths.parquet and population.csv, the same on every run, and give their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / "deaths.parquet", folder / "population.csv"
    script = Template(Path(__file__).with_name("registry.sql").read_text(encoding="utf-8"))
    with duckdb.connect() as con:
        con.execute("SET enable_progress_bar_print = false")
        con.execute(script.substitute(deaths=int(deaths)))
        for path in paths:
            con.execute(f"COPY {path.stem} TO {literal(str(path))}")
    return paths
