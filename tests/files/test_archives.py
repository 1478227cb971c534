"""gzip, zstd and zip, and the files that a folder stands for."""

import gzip
import zipfile

import pyarrow as pa
import pytest

import episql
from episql.files import limits
from tests.files.writers import dbase_of, parquet, zipped

HEADER = b"region,deaths,population\n"
LINES = b"".join(b"r%d,1,%d\n" % (n % 7, 1000 + n * n % 9973) for n in range(60_000))
PACK = {"gzip": gzip.compress, "zstd": lambda data: pa.compress(data, "zstd", asbytes=True)}
ONE, TWO = "region,deaths\nnorth,1\n", "region,deaths\nsouth,2\n"


def deaths(path, **options):
    return episql.read(path, **options)["deaths"].to_pylist()


@pytest.mark.parametrize(
    ("codec", "damage"),
    [
        ("zstd", lambda data: data[: len(data) * 3 // 10]),
        ("zstd", lambda data: data[:-1]),
        ("zstd", lambda data: data + data[:20]),
        ("gzip", lambda data: data[:-4]),
        ("gzip", lambda data: data[:-8] + bytes([data[-8] ^ 1]) + data[-7:]),
        ("gzip", lambda data: data + b"r1,1,1000\n"),
    ],
)
@pytest.mark.sweep
def test_damage_far_past_the_first_rows_is_refused(save, run, tmp_path, codec, damage):
    path = save(damage(PACK[codec](HEADER + LINES)), "deaths.csv.gz")
    for call in (episql.rate, episql.read):
        with pytest.raises(episql.InputError, match="damaged or cut short"):
            call(path)
    status, _, messages = run("convert", str(path), "-o", str(tmp_path / "out.parquet"))
    assert status and "damaged or cut short" in messages
    assert not (tmp_path / "out.parquet").exists()


@pytest.mark.parametrize("codec", PACK)
def test_packed_files_joined_end_to_end_are_read_whole(save, codec):
    assert sum(deaths(save(PACK[codec](HEADER + LINES) + PACK[codec](LINES)))) == 120_000


def test_zstd_may_start_with_a_frame_to_skip(save):
    assert (
        sum(deaths(save(b"\x50\x2a\x4d\x18\4\0\0\0abcd" + PACK["zstd"](HEADER + LINES)))) == 60_000
    )


def test_a_lone_file_of_data_is_picked(save):
    beside = ["citation.txt", "README", "__MACOSX/._a.csv", ".DS_Store", "codes.pdf", "folder/"]
    assert deaths(save(zipped(dict.fromkeys(beside, TWO) | {"folder/a.csv": ONE}))) == [1]


def test_choosing_among_several(save):
    path = save(zipped({"x/a.csv": ONE, "x/b.csv": TWO, "y/B.csv": ONE, "readme.csv": TWO}))
    with pytest.raises(episql.InputError, match="3 files.*x/a.csv, x/b.csv, y/B.csv.*--member"):
        episql.read(path)
    assert deaths(path, member="A.csv") == [1]
    assert deaths(path, member="x/b.csv") == [2]
    assert deaths(path, member="*.csv") == [1, 2, 1]
    with pytest.raises(episql.InputError, match="2 files named 'b.csv'"):
        episql.read(path, member="b.csv")
    with pytest.raises(episql.InputError, match="no files named 'c.csv'.*x/a.csv"):
        episql.read(path, member="c.csv")


def test_options_for_other_formats_leave_text_alone(save):
    assert deaths(save(ONE), member="a.csv", labels=False) == [1]


@pytest.mark.parametrize("content", [ONE, parquet({"deaths": [1]}), dbase_of({"deaths": [1]})])
def test_folders_outside_and_inside_give_columns(save, content):
    found = episql.read(save(zipped({"area=07/part": content}), "year=2020/data.zip")).to_pydict()
    assert (found["year"], found["area"], found["deaths"]) == ([2020], ["07"], [1])


def test_a_member_is_not_unpacked_to_its_own_path(save, tmp_path):
    assert deaths(save(zipped({f"{tmp_path}/../{tmp_path.name}/out.csv": ONE}))) == [1]
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_a_fault_in_a_member_names_it(save):
    with pytest.raises(episql.InputError, match="data.zip/a.csv, line 3"):
        episql.read(save(zipped({"a.csv": ONE + "a,1,2\nb,1\n"}), "data.zip"))


def test_a_changed_figure_fails_the_checksum(save):
    content = zipped({"a.csv": ONE}, zipfile.ZIP_STORED).replace(b"north,1", b"north,7")
    with pytest.raises(episql.InputError, match="damaged.*CRC"):
        episql.read(save(content))


def test_a_cut_archive_is_not_taken_for_one_inside_it(save):
    inner = zipped({"a.csv": ONE})
    content = zipped({"a.zip": inner, "b.csv": TWO}, zipfile.ZIP_STORED)
    with pytest.raises(episql.InputError, match="cut short"):
        episql.read(save(content[: content.index(inner) + len(inner) + 10]))


def test_a_damaged_list_of_files_hides_none_from_a_glob(save):
    start, _, end = zipped({"a.csv": ONE, "b.csv": TWO}).rpartition(b"b.csv")
    with pytest.raises(episql.InputError, match="list of files does not match"):
        episql.read(save(start + b"b.cs_" + end), member="*.csv")


def test_a_password_is_named(save):
    content = bytearray(zipped({"a.csv": ONE}))
    content[6] = content[content.index(b"PK\1\2") + 8] = 1
    with pytest.raises(episql.InputError, match="has a password"):
        episql.read(save(bytes(content)))


def test_a_rare_method_is_named(save):
    with pytest.raises(episql.InputError, match="packed with bzip2. Unpack"):
        episql.read(save(zipped({"a.csv": ONE}, zipfile.ZIP_BZIP2)))


def test_one_limit_covers_all_members_at_every_depth(save, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    inner = zipped({"a.csv": ONE + "north,1\n" * 60})
    path = save(zipped({"a.zip": inner, "b.zip": inner}))
    assert sum(deaths(path, member="a.zip")) == 61
    with pytest.raises(episql.InputError, match="more than the limit of 1,000 bytes"):
        episql.read(path, member="*")


def test_nesting_is_bounded(save):
    content = zipped({"c": zipped({"b": zipped({"a.csv": ONE})})})
    assert deaths(save(content)) == [1]
    with pytest.raises(episql.InputError, match="packed more than the limit of 3 times"):
        episql.read(save(gzip.compress(content)))


def test_a_folder_gives_its_archives_only_when_it_has_nothing_plainer(save, tmp_path):
    save(zipped({"a.csv": TWO}), "a.zip")
    save("<about/>", "a.xml")
    assert deaths(tmp_path) == [2]
    save(dbase_of({"deaths": [2]}), "a.dbf")
    with pytest.raises(episql.InputError, match=r"\.dbf and \.zip.*same rows twice"):
        episql.read(tmp_path)
    save(ONE, "a.csv")
    assert deaths(tmp_path) == [1]


def test_a_table_may_be_named_like_an_archive(con):
    con.execute("CREATE SCHEMA geo; CREATE TABLE geo.zip AS SELECT 5 AS deaths, 1000 AS population")
    assert episql.rate("geo.zip", con=con)["estimate"].to_pylist() == [500]
    con.execute("DROP SCHEMA geo CASCADE")


def test_the_global_burden_of_disease_download(real):
    rows = episql.read(real / "downloads/gbd_global.zip").to_pylist()
    wanted = {"Global", "Deaths", "Number", "Non-communicable diseases"}
    found = [row["val"] for row in rows if wanted <= set(row.values())]
    assert found == [pytest.approx(42_034_124.46, abs=0.005)]
