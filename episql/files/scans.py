"""Files as SQL for a FROM clause.

The modules that read text are imported when they are needed, so a call on Parquet starts sooner.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Mapping
from typing import cast

from episql.connection import Connection, load
from episql.errors import InputError
from episql.files import attempts, formats, paths, renaming, s3, streams
from episql.files.options import File, Paths
from episql.files.streams import Stored
from episql.quoting import identifier, literal


def is_file(source: object) -> bool:
    """Whether an input stands for files, rather than for a table's name or data in memory."""
    if isinstance(source, list | tuple):
        return all(isinstance(item, str | os.PathLike | File) for item in source)
    if isinstance(source, str):
        is_path = "/" in source or os.sep in source or "*" in source
        # The rarer endings prove nothing: geo.zip may well be a table.
        return is_path or source.lower().endswith(paths.USUAL_SUFFIXES) or os.path.exists(source)
    return isinstance(source, os.PathLike | File)


def is_parquet(source: object) -> bool:
    """Whether all the files of an input are named as Parquet."""
    if isinstance(source, list | tuple):
        return all(map(is_parquet, source))
    path = source.path if isinstance(source, File) else cast(Paths, source)
    return s3.is_path(path) or all(name.lower().endswith(".parquet") for name in paths.expand(path))


def scan(source: object, con: Connection, cleanup: contextlib.ExitStack) -> str:
    """SQL for a FROM clause that reads the files. It holds until `cleanup` is closed.

    Within `attempts.run`, a query that meets a surprise in a large CSV file is run again.
    """
    if isinstance(source, list | tuple) and any(isinstance(item, File) for item in source):
        return _union([f"FROM {scan(item, con, cleanup)}" for item in source])
    options = source if isinstance(source, File) else File(cast(Paths, source))
    if options.recode:
        from episql.files import recoding

        return recoding.scan(options, lambda plain: scan(plain, con, cleanup), con)
    names = paths.expand(options.path)
    files = [file for name in names for file in _opened(name, options, con, cleanup)]
    queries = []
    if parquet := [file for file in files if _is_typed(file, options)]:
        queries.append(_parquet(parquet, options, con))
    if others := [file for file in files if not _is_typed(file, options)]:
        queries.append(_in_layout(_text(others, options, con, cleanup), options, con))
    return renaming.renamed(_union(queries), options, con)


def first_rows(
    found: list[str], name: Callable[[object], str], cleanup: contextlib.ExitStack
) -> str | None:
    """A query of the first rows of files in S3. `name` makes Arrow data readable, and names it."""
    from episql.files import parquet, s3_reading

    if not isinstance(found[0], s3.Object) or not (
        rows := s3_reading.first_rows(found[0], cleanup)
    ):
        return None
    cells = parquet.folder_cells(found[0], rows.names, paths.partition_types(found))
    return f"SELECT *{cells} FROM {name(rows)}"


def column_names(options: File, con: Connection) -> list[str]:
    """The names in the header of the first file, before any is renamed."""
    from episql.files.layouts import who
    from episql.files.tables import open_table

    if options.widths:
        return list(options.widths)
    with contextlib.ExitStack() as cleanup:
        file = _opened(paths.expand(options.path)[0], options, con, cleanup)[0]
        if _is_typed(file, options):
            return con.sql(_parquet([file], File(file.name), con)).columns
        with contextlib.closing(open_table(file, options, thorough=True)) as table:
            return [*table.names, *who.new_names(table.names, options)]


def _opened(
    name: str, options: File, con: Connection, cleanup: contextlib.ExitStack
) -> list[Stored]:
    if isinstance(name, s3.Object):
        from episql.files import s3_reading

        if options.wide:
            return [s3_reading.copied(name, cleanup)]
        return [s3_reading.lent(name, con, cleanup)]
    files = formats.opened(streams.stored(name, cleanup), options, cleanup)
    for file in files:
        if file.is_workbook and options.sheet is None:
            from episql.files import workbooks

            cleanup.enter_context(workbooks.naming_other_sheets(file))
    return files


def _is_typed(file: Stored, options: File) -> bool:
    """Whether DuckDB takes it as it is. A wide Parquet file is read as texts, like any other."""
    return file.form == "parquet" and not options.wide


def _union(queries: list[str]) -> str:
    return "(" + " UNION ALL BY NAME ".join(f"({query})" for query in queries) + ")"


def _parquet(files: list[Stored], options: File, con: Connection) -> str:
    from episql.files import parquet

    if options.missing:
        message = (
            f"missing has no effect on {files[0].name}, whose values have their types already. "
            "Make a value missing in its column with recode, as in --recode age:999=."
        )
        attempts.record([attempts.Notice(message)])
    query = parquet.query(files, con)
    if isinstance(options.date_format, Mapping) and options.date_format:
        from episql.files import dates

        load(con, ["epi_date"])
        days = ", ".join(
            f"epi_date({identifier(name)}, {literal(dates.order_of(form))}, 'auto') "
            f"AS {identifier(name)}"
            for name, form in options.date_format.items()
        )
        return f"SELECT * REPLACE ({days}) FROM ({query})"
    return query


def _text(
    files: list[Stored], options: File, con: Connection, cleanup: contextlib.ExitStack
) -> str:
    from episql.files import direct, rewrite

    # A pipe is saved anew by each attempt, and would be empty at the second.
    is_piped = any(file.piped for file in files)
    if options.widths:
        from episql.files import fixed

        files = [fixed.fields(file, options, cleanup) for file in files]
    names = [file.name for file in files]
    if attempts.may_trust(names) and not is_piped:
        # What is in doubt in the first rows may be settled by the rest.
        with contextlib.suppress(InputError):
            if found := direct.scan(files, options, cleanup, con=con):
                attempts.record(found[1], trusted=names)
                return found[0]
    query, notices = rewrite.scan(files, options, cleanup)
    attempts.record(notices)
    return query


def _in_layout(query: str, options: File, con: Connection) -> str:
    from episql.files.layouts import who

    # In a transaction that a first attempt has ended, con.sql would report an interruption.
    columns = [row[0] for row in con.execute(f"DESCRIBE {query}").fetchall()]
    if found := who.long(f"({query})", columns, options, con):
        attempts.record(found[1])
        return f"FROM {found[0]}"
    return query
