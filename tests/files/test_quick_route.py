"""DuckDB's reading of a long, untidy file is held to the one that looks at each cell in Python."""

import datetime
import gzip
import os
import random
import warnings
from unittest import mock

import pytest

import episql
from episql.files import copies, direct, rewrite, streams

pytestmark = pytest.mark.slow

SEEDS = range(*map(int, os.environ.get("EPISQL_SEEDS", "40").split(":")))
THAI = str.maketrans("0123456789", "๐๑๒๓๔๕๖๗๘๙")
PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
ODD_CELLS = [
    *("", " ", "NA", "n/a", " Suppressed ", "..", "-", "99", " 99", "x", "TH", "true", "'=1", "5%"),
    *("007", "1.5", "1,5", "1.234", "1,234", "1.234,5", "1,234.5", "1.234.567", "1 234", "1'234"),
    *(
        "1\xa0234",
        "+7",
        "-0",
        "1e3",
        "1_0",
        "1.",
        ".5",
        "0x1F",
        "12345678901234567890",
        "๑๒",
        "1٫5",
    ),
    *("31/01/2020", "01/31/2020", "1/2/2020", "31/02/2020", "29/02/2563", "30/12/1399", "1-2-2020"),
    *("2020-01-31", "2020/01/31", "2020-01-31 10:00:00", "31012020", "01/02/20", "5-Sep", "43960"),
    *("e\u0301", "ป\u0e48\u0e39", "\u200fa", "a\t", "a\u3000", "two\nlines", 'say "a"', "a;b,c"),
]
ENDINGS = [
    [],
    [""],
    ["Source: the registry"],
    ["", "", "หมายเหตุ: ข้อมูลสมมติ", "", "* Provisional figures, as of May."],
    ["", '"Note: a ""case"" is a death;', 'see the manual"'],
    ['Note: the word "case" means a death'],
    ["\x1a"],
]


def columns(rng, mark):
    """For each column, a function from the number of a row to its cell."""
    apart = rng.choice(["", " ", "'", "," if mark == "." else "."])
    years, gap = rng.choice([0, 0, 0, 543, -621]), rng.choice("/.-")
    order, days = rng.choice(["dmy", "mdy", "ymd"]), rng.choice([1, 1 / 20])

    def figure(number, decimals):
        marks = str.maketrans({",": apart, ".": mark})
        return f"{number:,.{decimals}f}".translate(marks)

    def date(row):
        day = datetime.date(2020, 1, 1) + datetime.timedelta(int(row * days))
        parts = {"d": f"{min(day.day, 28):02}", "m": f"{day.month:02}", "y": str(day.year + years)}
        return gap.join(parts[part] for part in order)

    return order, {
        "id": str,
        "deaths": lambda _: figure(int(10 ** rng.uniform(0, 7)), 0),
        "visits": lambda _: rng.choice(["1", "20", "99", "NA"]),
        "weight": lambda _: figure(rng.uniform(-50, 3000), rng.choice([0, 1, 2])),
        "area": lambda _: rng.choice(["01", "055", "12"]),
        "place": lambda _: rng.choice(["น่าน", "ตาก", "เชียงใหม่", "north", "Missing"]),
        "band": lambda _: rng.choice(["0-4", "5-9", "85+"]),
        "seen": lambda _: rng.choice(["true", "FALSE"]),
        "born": lambda row: f"{1950 + row % 50}-03-14",
        "died": date,
        "remark": lambda _: "",
    }


def registry(seed, *, odd):
    """The bytes of a file, and options to read it with. With `odd`, it holds a few surprises."""
    rng = random.Random(seed)
    mark, delimiter = rng.choice([".,", ".,", ".;", ",;", ",;", ",\t", ".|"])
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp874"])
    order, makers = columns(rng, mark)
    names = ["id", *rng.sample(list(makers)[1:], 4)]
    digits = rng.choice([{}, {}, {}, THAI, THAI if encoding == "cp874" else PERSIAN])
    rows = [[makers[name](row).translate(digits) for name in names] for row in range(500)]
    for _ in range(rng.choice([1, 1, 2]) if odd else 0):
        rng.choice(rows[120:])[rng.randrange(1, len(names))] = rng.choice(ODD_CELLS)
    if odd and rng.random() < 0.15:
        others = [[], [""] * 5, ["---"] * 5, names, ["# comment"], ["a heading", *[""] * 4]]
        rows.insert(rng.randrange(1, 501), rng.choice(others))
    padding, end = rng.choice(["{}", "{}", "{}", " {}", "{:>9} "]), rng.choice(["", "", delimiter])

    def line(cells):
        quoted = (
            '"' + cell.replace('"', '""') + '"' if {delimiter, '"', "\n"} & set(cell) else cell
            for cell in cells
        )
        return delimiter.join(map(padding.format, quoted)) + end * bool(cells)

    heading = line(names) if rng.random() < 0.7 else delimiter.join(names)
    title = rng.choice([[], [], ["Deaths by place", ""]])
    lines = [*title, heading, *map(line, rows), *rng.choice(ENDINGS)]
    text = ("\n".join(lines) + rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n"]))
    content = text.encode(encoding, "replace")
    choices = {
        "missing": ["-", "99"],
        "text": [names[1]],
        "decimal": mark,
        "date_format": {"died": order} if "died" in names and rng.random() < 0.5 else order,
    }
    options = {name: value for name, value in choices.items() if rng.random() < 0.25}
    if encoding == "cp874" and digits:
        options["encoding"] = encoding
    return gzip.compress(content) if rng.random() < 0.2 else content, options


def outcome(path, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = episql.read(path, **options)
        except episql.EpiSQLError as error:
            return str(error)
    return table.schema, [str(warning.message) for warning in caught], table.to_pylist()


@pytest.fixture
def short_samples(monkeypatch):
    """Lets a file of 500 rows have a start, a middle and an end."""
    monkeypatch.setattr(direct, "_SAMPLE_ROWS", 110)
    monkeypatch.setattr("episql.files.columns.LATE_LINE", 50)
    monkeypatch.setattr("episql.files.conversions.LATE_LINE", 50)
    monkeypatch.setattr(copies, "_LAST_LINES", 20)
    monkeypatch.setattr(copies, "CHUNK_BYTES", 2000)
    monkeypatch.setattr(streams, "CHUNK_BYTES", 1024)
    monkeypatch.setattr("episql.files.encodings.CHUNK_BYTES", 1024)


@pytest.mark.parametrize(("odd", "share_quick"), [(False, 0.9), (True, 0.2)])
def test_both_routes_give_the_same_table_and_warnings(save, short_samples, odd, share_quick):
    quick = 0
    for seed in SEEDS:
        content, options = registry(seed, odd=odd)
        path = save(content)
        with mock.patch.object(rewrite, "scan", wraps=rewrite.scan) as slow:
            found = outcome(path, options)
        if not slow.called:
            quick += 1
            with mock.patch.object(direct, "scan", return_value=None):
                assert found == outcome(path, options), f"seed {seed}"
    assert quick >= share_quick * len(SEEDS)
