"""A random table, saved in a random way, reads back as itself."""

import csv
import gzip
import io
import itertools
import random
from datetime import date, timedelta

import pyarrow as pa
import pytest
import xlsxwriter

import episql
from episql.cli import output

LABELS = {
    "cp874": ["เชียงใหม่", "น่าน", "กรุงเทพมหานคร"],
    "cp1256": ["تهران", "اصفهان", "خراسان شمالي"],
    "cp1252": ["São Paulo", "Zürich", "Côte d'Ivoire"],
}
AWKWARD = ["a, b", "a;b", 'say "x", then', "two\nlines", "a|b", "=1+1", "@home", "-x"]


def random_table(chance, labels):
    size = chance.choice([0, 1, 5, 40, 2100])
    makers = {
        "region": lambda: chance.choice(labels + AWKWARD),
        "area": lambda: f"{chance.randrange(1000):03d}",
        "deaths": lambda: chance.randrange(10 ** chance.randint(1, 8)),
        "change": lambda: chance.randrange(-(10**6), 10**6) / 100,
        "day": lambda: date(1950, 1, 1) + timedelta(chance.randrange(30_000)),
    }
    # Enough to settle the encoding, the leading zeros and the decimal mark.
    rows = [[label, "007", 1234567, 0.25, date(2020, 2, 29)] for label in labels]
    for _ in range(size):
        rows.append([make() for make in makers.values()])
        rows[-1][chance.randrange(5)] = None
    order = chance.sample(range(5), 5)
    return {list(makers)[place]: [row[place] for row in rows] for place in order}


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sweep
def test_however_it_is_saved(save, seed):
    chance = random.Random(seed)
    code_page = chance.choice(list(LABELS))
    table = random_table(chance, LABELS[code_page])
    point, thousands = chance.choice([(".", ""), (".", ""), (".", ","), (",", "."), (",", " ")])
    pad, missing = chance.choice(["", "", " "]), chance.choice(["", "NA", "."])

    def written(value):
        if isinstance(value, int | float):
            return f"{value:,}".translate(str.maketrans({".": point, ",": thousands}))
        return missing if value is None else f"{pad}{value}{pad}"

    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=chance.choice(",;\t|"),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator="\n",
    )
    writer.writerows(chance.choice([[], [], [["Deaths by region"], []]]))
    writer.writerow(table)
    writer.writerows(map(written, row) for row in zip(*table.values(), strict=True))
    writer.writerows(chance.choice([[], [], [[], ["Source: synthetic"]]]))
    content = text.getvalue().replace("\n", chance.choice(["\n", "\n", "\r\n", "\r"]))
    content = content.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", code_page]))
    path = save(gzip.compress(content) if chance.random() < 0.2 else content)
    assert episql.read(path).to_pydict() == table


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
@pytest.mark.parametrize("seed", range(4))
def test_what_is_written_reads_back(tmp_path, seed, suffix):
    table = random_table(random.Random(seed), [*LABELS["cp874"], "'=quoted", "<r>x</r>"])
    output.write(pa.table(table), {"output": (path := tmp_path / f"result{suffix}")})
    assert episql.read(path).to_pydict() == table


ACROSS = {
    "year": [2019, 2020, 2021],
    "sex": ["Male", "Female", "Unknown"],
    "age": ["<1", "1-64", "65+"],
}


@pytest.mark.parametrize("seed", range(60))
def test_however_it_is_spread(save, tmp_path, seed):
    chance = random.Random(seed)
    wide = chance.sample(list(ACROSS), chance.randint(1, 3))
    heads = list(itertools.product(*(ACROSS[name][: chance.randint(2, 3)] for name in wide)))
    keys = {"region": chance.sample(LABELS["cp874"] + AWKWARD, chance.randint(1, 6))}
    keys |= {name: ACROSS[name] for name in ACROSS if name not in wide and chance.random() < 0.7}
    has_total, repeats = chance.random() < 0.5, chance.random() < 0.5
    grid = []
    for level in range(len(wide)):
        starts = [
            n == 0 or heads[n - 1][: level + 1] != heads[n][: level + 1] for n in range(len(heads))
        ]
        labels = [
            h[level] if first or repeats else None for h, first in zip(heads, starts, strict=True)
        ]
        total = ["Total" if level == 0 else None] * has_total
        grid.append([*(keys if level == len(wide) - 1 else [None] * len(keys)), *labels, *total])
    expected = []
    for key in itertools.product(*keys.values()):
        figures = [chance.randrange(10 ** chance.randint(1, 6)) for _ in heads]
        total = [sum(figures)] * has_total
        figures[chance.randrange(len(heads))] = chance.choice([None, 0])
        grid.append([*key, *figures, *total])
        expected += [[*key, *head, n] for head, n in zip(heads, figures, strict=True)]
    grid = chance.choice([[], [["Deaths by region"], []]]) + grid
    grid += chance.choice([[], [[], ["Source: synthetic"]]])
    if chance.random() < 0.3:
        book = xlsxwriter.Workbook(path := tmp_path / "wide.xlsx", {"strings_to_formulas": False})
        sheet = book.add_worksheet()
        for number, cells in enumerate(grid):
            sheet.write_row(number, 0, cells)
        book.close()
    else:
        csv.writer(text := io.StringIO(), delimiter=chance.choice(",;\t")).writerows(grid)
        path = save(text.getvalue())
    read = episql.read(path, wide=wide, value="deaths")
    assert read.column_names == [*keys, *wide, "deaths"]
    assert [list(row.values()) for row in read.to_pylist()] == expected
