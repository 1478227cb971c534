"""Damaged bytes give an error of ours or a table. Where there is a checksum, never another table.

For a longer run, set EPISQL_FUZZ_SEEDS.
"""

import gzip
import io
import os
import random
import zipfile
from datetime import date

import pyarrow as pa
import pytest
import xlsxwriter
import xlwt

import episql
from tests.files import writers

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("EPISQL_FUZZ_SEEDS", 12)))
TABLE = {
    "region": ["São Paulo", 'say "x", then', "north"] * 4,
    "deaths": [3, None, 1200] * 4,
    "share": [0.25, 1.5, None] * 4,
    "day": [date(2020, 2, 29), None, date(1999, 1, 1)] * 4,
}
CSV = b"region,deaths\n" + b"".join(b"r%d,%d\n" % (n % 7, n * n) for n in range(2500))
UNTIDY = 'Óbitos\r\n\r\nregião;óbitos;dia\r\n"a;b";1.234,5;13/01/2020\r\nç;-;\r\n\r\nFonte: x\r\n'


def xlsx():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        book.set_properties({"created": date(2020, 1, 1)})
        sheet = book.add_worksheet()
        for number, row in enumerate(writers.rows_of(TABLE)):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for number, row in enumerate(writers.rows_of(TABLE)):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    book.save(content := io.BytesIO())
    return content.getvalue()


def written(form):
    return lambda: writers.FORMATS[form](TABLE)


CHECKED = {
    "gzip": lambda: gzip.compress(CSV, mtime=0),
    "zip": lambda: writers.zipped(
        {"a.csv": CSV[:400].rpartition(b"\n")[0], "b.csv": b"region,deaths\nnorth,1\n"}
    ),
    "stored zip": lambda: writers.zipped(
        {"a.csv": b"region,deaths\nnorth,1\n", "b.csv": b"region,deaths\nnorth,1\n"}, 0
    ),
    "xlsx": xlsx,
    "ods": written("ods"),
    "dbc": written("dbc"),
}
UNCHECKED = {
    "csv": lambda: CSV[:300],
    "untidy csv": lambda: UNTIDY.encode("cp1252"),
    "utf-16": lambda: UNTIDY.replace(";", "\t").encode("utf-16"),
    "aligned": lambda: b"Year   Age   Deaths\n" + b"2020   0     1.50\n2020   110+  .\n" * 5,
    "zstd": lambda: pa.compress(CSV, "zstd", asbytes=True),
    "xls": xls,
    "excel_xml": written("excel_xml"),
    "dbf": written("dbf"),
}
NATIVE = {form: written(form) for form in ("dta", "old_dta", "sav", "zsav", "xpt")} | {
    "sas7bdat": lambda: writers.sample("deaths.sas7bdat")
}


def damaged(content, seed):
    chance = random.Random(seed)
    # Headers and directories, where damage does most, lie at the ends.
    near = min(len(content) - 1, int(chance.expovariate(1 / 100)))
    place = chance.choice([chance.randrange(len(content))] * 2 + [near, len(content) - 1 - near])
    if seed % 3 == 0:
        return content[:place]
    if seed % 3 == 1:
        flipped = content[place] ^ chance.choice([0xFF, 1 << chance.randrange(8)])
        return content[:place] + bytes([flipped]) + content[place + 1 :]
    start = chance.randrange(len(content))
    piece = content[start : start + chance.randrange(40)]
    return content[:place] + piece + content[place + chance.choice([len(piece), 1, 30]) :]


def outcomes(save, contents):
    """What each reads as, or None where it is refused."""
    for number, content in enumerate(contents):
        try:
            yield episql.read(save(content, f"{number}.bin"), member="*.csv")
        except episql.EpiSQLError:
            yield None


@pytest.mark.parametrize("form", CHECKED)
def test_a_damaged_archive_is_never_another_table(save, form):
    content = CHECKED[form]()
    # With its signature gone, a file is no longer an archive.
    cases = {seed: bad for seed in SEEDS if (bad := damaged(content, seed))[:4] == content[:4]}
    whole, *found = outcomes(save, [content, *cases.values()])
    assert whole
    assert None in found
    assert [s for s, table in zip(cases, found, strict=True) if table not in (None, whole)] == []


@pytest.mark.parametrize("form", UNCHECKED | NATIVE)
def test_a_damaged_file_is_refused_or_read(save, form):
    content = (UNCHECKED | NATIVE)[form]()
    seeds = SEEDS[: len(SEEDS) // 4] if form in NATIVE else SEEDS
    whole, *found = outcomes(save, [content, *(damaged(content, seed) for seed in seeds)])
    assert whole
    assert any(table != whole for table in found)


def test_damage_within_an_opendocument_file(save):
    with zipfile.ZipFile(io.BytesIO(CHECKED["ods"]())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    cases = (parts | {"content.xml": damaged(parts["content.xml"], seed)} for seed in SEEDS)
    assert None in list(outcomes(save, map(writers.zipped, cases)))
