"""Files read as they did in the release, but for those listed here. All are synthetic."""

import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter

from tests.release import versions

PROGRAM = """
import json, sys, warnings, episql
warnings.simplefilter("ignore")
def reading(path):
    try:
        table = episql.read(path)
        return [table.column_names, [str(row) for row in table.to_pylist()[-50:]], len(table)]
    except episql.EpiSQLError:
        return "refused"
print(json.dumps([reading(path) for path in sys.argv[1:]]))
"""
LONG = "".join(["area,deaths\n", *(f"{n % 97},{n * n % 101}\n" for n in range(60_000))]).encode()
WHO = "Country,Year,List,Cause,Sex,Frmat,Deaths1,Deaths2\n1,2019,104,AAA,1,09,5,\n"


def workbook(formula):
    book = xlsxwriter.Workbook(content := io.BytesIO())
    sheet = book.add_worksheet()
    sheet.write_row(0, 0, ["male", "female", "deaths"])
    sheet.write_row(1, 0, [1, 2, "=A2+B2" if formula else 3])
    book.close()
    return content.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


SAME = {
    "clean.csv": b"age,deaths\n0-4,3\n5+,NA\n",
    "untidy.csv": "ตาราง\n\nจังหวัด;ตาย;วัน\nน่าน;1,5;13/02/2020\nที่มา: สมมติ\n".encode("cp874"),
    "wide.csv": b"age,2019,2020,Total\n0,1,2,3\n",
    "long.csv.gz": gzip.compress(LONG),
    "typed.xlsx": workbook(formula=False),
    "year=2024/other.parquet": parquet(deaths=[1, 2]),
}
#: Each file that is read otherwise, and why.
CHANGED = {
    "checksum.csv.gz": (
        gzip.compress(LONG)[:-8] + b"\0" * 4 + gzip.compress(LONG)[-4:],
        "A damaged file was read as whole.",
    ),
    "formula.xlsx": (workbook(formula=True), "A formula that was never computed was read as 0."),
    "year=2024/own.parquet": (parquet(year=[2020, 2021]), "The folder replaced the file's years."),
    "gaps.csv": (
        b"cause,area,n\nA-Z  All,N,3\nA-Z  All,N,4\n"
        b"A-Z  All,S, E,5\nA-Z  All,S, W,6\nA-Z  All,N,7\n",
        "Gaps within a label were taken for the delimiter, and a row for the header.",
    ),
    "province.csv": (b"province,n\nNan,1\n", "The province of Nan was read as missing."),
    "title.csv": (
        b"Title\n\nid,day,n,area,remark\n0,first,6,12,\n1,next,85,12,\n",
        "The first row of data was taken for the header.",
    ),
    "tabnet.csv": ('Período:2019\n"Idade";"Ign"\n"0";-\n"1";2\n'.encode(), "Its dash is zero."),
    "who.csv": (
        (WHO + "1,2019,104,I219,1,09,5,\n").encode(),
        "All causes counted as a cause. The table is now long, and wide=False gives the old one.",
    ),
    "eurostat.tsv": (
        b"sex,geo\\time\t2019 \t2020 \nF,AA\t5 p\t6 \n",
        "Flagged figures were text. The table is now long, and wide=False gives the old one.",
    ),
}


@pytest.fixture(scope="module")
def readings(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    files = SAME | {name: content for name, (content, _) in CHANGED.items()}
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    then, now = (
        json.loads(versions.output(version, "-c", PROGRAM, *(folder / name for name in files)))
        for version in (release, versions.CHECKOUT)
    )
    return dict(zip(files, zip(then, now, strict=True), strict=True))


@pytest.mark.parametrize("name", SAME)
def test_a_file_reads_as_it_did(readings, name):
    then, now = readings[name]
    assert now == then != "refused"


@pytest.mark.parametrize("name", CHANGED)
def test_a_listed_file_was_read_otherwise(readings, name):
    then, now = readings[name]
    assert now != then != "refused", CHANGED[name][1]
