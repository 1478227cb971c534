"""Tables as the bytes of each format. A table is a dict of columns.

`samples/` holds three synthetic rows as a SAS file, with its catalog, written by ReadStat's C
interface, since no Python library writes them.
"""

import gzip
import io
import struct
import tempfile
import zipfile
import zlib
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape

import polars
import pyarrow as pa
import pyarrow.parquet
import pyreadstat


def rows_of(table):
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def sample(name):
    return gzip.decompress((Path(__file__).parent / "samples" / f"{name}.gz").read_bytes())


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return content.getvalue()


def parquet(table):
    pyarrow.parquet.write_table(pa.table(table), content := io.BytesIO())
    return content.getvalue()


def statistical(form, table, **options):
    """dta, sav or xport."""
    frame = polars.DataFrame(table) if isinstance(table, dict) else table
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{form}")(frame, path := Path(folder, "file"), **options)
        return path.read_bytes()


def dbase(fields, records, *, language=0, encoding="latin-1", deleted=()):
    """`fields` gives the type and width of each by its name. Cells are texts or bytes."""
    widths = [width for _, width in fields.values()]
    sizes = len(records), 33 + 32 * len(fields), 1 + sum(widths)
    parts = [struct.pack("<4BIHH17xB2x", 3, 120, 1, 1, *sizes, language)]
    for name, (kind, width) in fields.items():
        parts.append(struct.pack("<11sc4xB15x", name.encode(), kind.encode(), width))
    parts.append(b"\r")
    for number, record in enumerate(records):
        parts.append(b"*" if number in deleted else b" ")
        for cell, width in zip(record, widths, strict=True):
            parts.append((cell if isinstance(cell, bytes) else cell.encode(encoding)).ljust(width))
    return b"".join(parts) + b"\x1a"


def dbase_of(table):
    kinds = {str: "C", int: "N", float: "N", date: "D"}
    fields = {name: (kinds[type(cells[0])], 60) for name, cells in table.items()}

    def text(cell):
        return "" if cell is None else f"{cell:%Y%m%d}" if isinstance(cell, date) else str(cell)

    return dbase(fields, [list(map(text, row)) for row in rows_of(table)[1:]], encoding="utf-8")


def dbc(plain):
    """Imploded with no repeats: a 0 bit before each byte, and then the code for the end."""
    size = int.from_bytes(plain[8:10], "little")
    bits = "".join("0" + f"{byte:08b}"[::-1] for byte in plain[size:]) + "1" + "0" * 7 + "1" * 8
    packed = int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
    return plain[:size] + struct.pack("<I", zlib.crc32(plain)) + b"\0\4" + packed


def ods(sheets, styles="", generator=None):
    """`sheets` is the XML of its tables."""
    spaces = {part: part for part in ("office", "table", "text", "style")} | {"number": "datastyle"}
    declared = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for prefix, part in spaces.items()
    )
    files = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {declared}><office:automatic-styles>{styles}"
        f"</office:automatic-styles><office:body><office:spreadsheet>{sheets}"
        "</office:spreadsheet></office:body></office:document-content>",
    }
    return zipped(files | {"meta.xml": f"<generator>{generator}</generator>"})


def ods_sheet(rows, title="data", attributes=""):
    """A cell is a value, or XML in bytes."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            lines = "".join(f"<text:p>{escape(line)}</text:p>" for line in value.split("\n"))
            return f'<table:table-cell office:value-type="string">{lines}</table:table-cell>'
        if value is None:
            return "<table:table-cell/>"
        kind, name = ("date", "date-value") if isinstance(value, date) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'

    body = "".join(
        row.decode()
        if isinstance(row, bytes)
        else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    return f'<table:table table:name="{title}" {attributes}>{body}</table:table>'


def excel_xml(sheets, prolog=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>{prolog}<Workbook xmlns="{space}" xmlns:ss="{space}" '
        f'xmlns:x="urn:schemas-microsoft-com:office:excel">{sheets}</Workbook>'
    ).encode()


def excel_xml_sheet(rows, title="data", after=""):
    """A cell is a value, or XML in bytes."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if value is None:
            return "<Cell/>"
        kind = {str: "String", date: "DateTime"}.get(type(value), "Number")
        text = f"{value}T00:00:00.000" if kind == "DateTime" else escape(str(value))
        return f'<Cell><Data ss:Type="{kind}">{text}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return f'<Worksheet ss:Name="{title}"><Table>{body}</Table>{after}</Worksheet>'


FORMATS = {
    "ods": lambda table: ods(ods_sheet(rows_of(table))),
    "excel_xml": lambda table: excel_xml(excel_xml_sheet(rows_of(table))),
    "dbf": dbase_of,
    "dbc": lambda table: dbc(dbase_of(table)),
    "dta": lambda table: statistical("dta", table),
    "old_dta": lambda table: statistical("dta", table, version=12),
    "sav": lambda table: statistical("sav", table, row_compress=True),
    "zsav": lambda table: statistical("sav", table, compress=True),
    "xpt": lambda table: statistical("xport", table),
}
