"""dBase, and DATASUS's DBC."""

import sys
from datetime import date

import pytest

import episql
from tests.files.writers import dbase, dbc

SIM = {"IDADE": ("C", 3), "DTOBITO": ("C", 8), "SEXO": ("C", 1), "CAUSABAS": ("C", 4)}
DEATHS = [["467", "01012019", "1", "I219"], ["301", "13022019", "9", "P220"], ["", "", "2", "R99"]]


@pytest.mark.parametrize("pack", [bytes, dbc])
@pytest.mark.parametrize(
    "options", [{}, {"date_format": {"DTOBITO": "%d%m%Y"}, "missing": "9", "text": "IDADE"}]
)
def test_character_fields_are_read_as_cells_of_csv(save, pack, options):
    text = "".join(",".join(row) + "\n" for row in [SIM, *DEATHS])
    found = episql.read(save(pack(dbase(SIM, DEATHS)), "DORS2019"), **options)
    assert found == episql.read(save(text), **options)
    assert found["DTOBITO"][0].as_py() == (date(2019, 1, 1) if options else "01012019")


@pytest.mark.parametrize("decimal", [None, ","])
def test_each_type_of_field(save, decimal):
    fields = {"deaths": ("N", 9), "pop": ("F", 7), "day": ("D", 8), "ill": ("L", 1)}
    fields |= {"id": ("I", 4), "name": ("C", 6), "story": ("M", 2)}
    records = [
        ["  12.0000", "  1.234", "20200229", "T", b"\1\1\0\0", b"a\tb\0zz", " 1"],
        ["  99.0000", " 99.000", "20200101", "T", b"\0\0\0\0", "gone", " 2"],
        ["*********", "100.000", "00000000", "n", b"\xff\xff\xff\xff", '"x"', ""],
    ]
    with pytest.warns(episql.EpiSQLWarning, match="memo field 'story' is left out"):
        found = episql.read(save(dbase(fields, records, deleted=[1])), decimal=decimal)
    assert found.to_pydict() == {
        "deaths": [12, None],
        "pop": [1.234, 100],
        "day": [date(2020, 2, 29), None],
        "ill": [True, False],
        "id": [257, -1],
        "name": ["a\tb", '"x"'],
    }
    assert str(found["deaths"].type) == "int64"


@pytest.mark.parametrize(
    ("word", "written", "language", "encoding"),
    [
        ("São Paulo", "cp850", 0x02, None),
        ("São Paulo", "cp1252", 0x57, None),
        ("เชียงใหม่", "cp874", 0x7C, None),
        ("تهران", "cp1256", 0x02, "cp1256"),
    ],
)
def test_the_code_page(save, word, written, language, encoding):
    content = dbase({"name": ("C", 20)}, [[word], ["a,  b"]], language=language, encoding=written)
    assert episql.read(save(content), encoding=encoding).to_pydict() == {"name": [word, "a,  b"]}


@pytest.mark.parametrize("count", [2, 4])
def test_a_count_of_records_that_is_wrong_is_refused(save, count):
    content = dbase(SIM, DEATHS)
    with pytest.raises(episql.InputError, match=f"holds 3 records, and its header says {count}"):
        episql.read(save(content[:4] + bytes([count]) + content[5:]))


def test_a_changed_figure_fails_the_checksum(save):
    content, other = dbc(dbase(SIM, DEATHS)), dbc(dbase(SIM, DEATHS).replace(b"467", b"468"))
    with pytest.raises(episql.InputError, match="checksum is wrong"):
        episql.read(save(content[:167] + other[167:]))


def test_skip_drops_no_records(save):
    with pytest.raises(episql.InputError, match="dBase file, so the skip given cannot apply"):
        episql.read(save(dbase(SIM, DEATHS)), skip=1)


def test_a_type_that_cannot_be_read_is_named(save):
    with pytest.raises(episql.InputError, match="'cost' is of the type 'Y'"):
        episql.read(save(dbase({"cost": ("Y", 8)}, [[bytes(8)]])))


def test_a_missing_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "datasus_dbc", None)
    with pytest.raises(episql.InputError, match=r"pip install 'episql\[datasus\]'"):
        episql.read(save(dbc(dbase(SIM, DEATHS))))


def test_sudden_infant_deaths_in_north_carolina(real):
    found = episql.read(real / "downloads/sids.dbf")
    assert found == episql.read(real / "downloads/sids.dbc")
    assert [sum(found[name].to_pylist()) for name in ("SID74", "BIR74")] == [667, 329_962]
