"""A random table, saved in any format and packed in any way, reads back as itself."""

import gzip
import random

import pyarrow as pa
import pytest

import episql
from episql.files.formats import dbase, statistical
from tests.files import writers
from tests.files.test_round_trip import LABELS, random_table

FORMATS = writers.FORMATS | {"parquet": writers.parquet}
PACKINGS = [
    bytes,
    gzip.compress,
    lambda content: pa.compress(content, "zstd", asbytes=True),
    lambda content: writers.zipped({"README.txt": "About", "folder/table": content}),
    lambda content: writers.zipped({"table.gz": gzip.compress(content)}),
]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sweep
def test_whatever_its_format(save, monkeypatch, form, seed):
    monkeypatch.setattr(statistical, "CELLS_IN_BATCH", 5 * 20)
    monkeypatch.setattr(dbase, "BATCH_BYTES", 5000)
    chance = random.Random(f"{form} {seed}")
    table = random_table(chance, chance.choice(list(LABELS.values())))
    table = {name: cells[:200] for name, cells in table.items()}
    found = episql.read(save(chance.choice(PACKINGS)(FORMATS[form](table)), "download"))
    assert found.to_pydict() == table
    assert found["deaths"].type == pa.int64()
