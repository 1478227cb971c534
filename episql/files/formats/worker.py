"""The program that `native` starts: a request on standard input, and an answer on standard output.

It imports nothing of episql's, so that it starts quickly.
"""

from __future__ import annotations

import contextlib
import faulthandler
import json
import sys
from typing import Any

# Every byte is a character of Latin-1, so texts reach the caller as they are stored.
_BYTES = "ISO-8859-1"


class _WithoutPandas:
    """pyarrow imports pandas if it can, which takes longer than reading most files."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def _format_name(written: str | None) -> str:
    return (written or "").upper().rstrip("0123456789.")


def _watch(seconds: float) -> None:
    """End the process after this long, even from within a loop in C."""
    faulthandler.dump_traceback_later(seconds, exit=True)


def dbc(source: str, seconds: float, target: str) -> None:
    """Unpack a DBC file to a dBase file."""
    import datasus_dbc

    _watch(seconds)
    datasus_dbc.decompress(source, target)


def statistical(
    source: str, seconds: float, target: str, form: str, catalog: str | None, cells_in_batch: int
) -> dict[str, Any]:
    """Copy the stored values to an Arrow stream, and give what the file says of them."""
    sys.meta_path.insert(0, _WithoutPandas())
    import pyarrow as pa
    import pyreadstat

    def read(**options: object) -> Any:
        _watch(seconds)
        reader = getattr(pyreadstat, f"read_{form}")
        return reader(source, output_format="dict", disable_datetime_conversion=True, **options)

    about, encoding = read(metadataonly=True, encoding=_BYTES)[1], None
    with contextlib.suppress(Exception):  # The encoding that it states may not fit its labels.
        encoding = read(metadataonly=True)[1].file_encoding
    names, types = about.column_names, about.readstat_variable_types
    schema = pa.schema(
        (name, pa.string() if types[name] == "string" else pa.float64()) for name in names
    )
    size, rows = max(1, cells_in_batch // len(names)), 0
    with pa.ipc.new_stream(target, schema) as stream:
        while rows != about.number_rows or not rows:
            values = read(encoding=_BYTES, row_offset=rows, row_limit=size)[0]
            batch = pa.record_batch([values.pop(name) for name in names], schema=schema)
            stream.write_batch(batch)
            rows += len(batch)
            if len(batch) < size:
                break
    if about.number_rows and rows != about.number_rows:
        raise ValueError(f"it holds {rows:,} of its {about.number_rows:,} rows")
    labels, formats = about.variable_value_labels, about.original_variable_types
    if catalog:
        try:
            found = pyreadstat.read_sas7bcat(catalog, encoding=_BYTES, output_format="dict")[1]
        except Exception as error:
            raise ValueError(f"in its .sas7bcat catalog: {error}") from None
        sets = {_format_name(name): codes for name, codes in found.value_labels.items()}
        labels = {name: sets.get(_format_name(formats[name]), {}) for name in names}
    return {
        "encoding": encoding,
        "row_bytes": sum(about.variable_storage_width.values()),
        "rows": rows,
        "columns": [
            {
                "name": name,
                "type": types[name],
                "format": formats[name] or "",
                "labels": list(labels.get(name, {}).items()),
            }
            for name in names
        ],
    }


def main() -> None:
    """Do one job."""
    request = json.load(sys.stdin)
    job: Any = {"dbc": dbc, "statistical": statistical}[request.pop("job")]
    try:
        answer = {"result": job(**request)}
    except BaseException as error:  # A panic in Rust is not an Exception.
        answer = {"fault": str(error) or type(error).__name__}
    print("\n" + json.dumps(answer), end="")


if __name__ == "__main__":
    main()
