"""Fixed-width records."""

import contextlib
import gzip
import tracemalloc
from datetime import date

import pyarrow as pa
import pytest

import episql
from episql import files
from episql.files import fixed, rewrite, scans

pytestmark = pytest.mark.filterwarnings("error")

WIDTHS = {"area": (1, 3), "sex": 4, "age": (5, 7), "cause": (9, 12)}
RECORDS = "055M 45 C509\n 12F  7 I10 \n103F    X59 \n"
ROWS = [["055", "M", 45, "C509"], ["12", "F", 7, "I10"], ["103", "F", None, "X59"]]


def read(path, widths=WIDTHS, **options):
    return [list(row.values()) for row in episql.read(path, widths=widths, **options).to_pylist()]


@pytest.fixture(params=[1, 1500], ids=["short", "long"])
def times(request, monkeypatch):
    """A long file is cut in many batches, and its cells are left to DuckDB."""
    monkeypatch.setattr(fixed, "_CHARACTERS_IN_BATCH", 1000)
    monkeypatch.setattr("episql.files.streams.CHUNK_BYTES", 4096)
    return request.param


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
        lambda text: text.replace("\n", "\n\n  \n").encode("utf-16"),
        lambda text: text.replace(" \n", "\n").encode("utf-8-sig"),
        lambda text: gzip.compress(text.removesuffix("\n").encode()),
    ],
)
def test_fields_are_cut_and_typed(save, times, saved, monkeypatch):
    if times > 1:
        monkeypatch.delattr(rewrite, "scan")
    assert read(save(saved(RECORDS * times))) == ROWS * times


@pytest.mark.sweep
def test_a_record_whose_fields_are_blank_or_look_like_notes_still_counts(save, times):
    path = save("a   \nb---\nc# x\nd# x\n" * times)
    assert read(path, {"mark": (2, 4)}) == [[None], ["---"], ["# x"], ["# x"]] * times
    source, people = episql.File(path, widths={"mark": (2, 4)}), pa.table({"population": [10_000]})
    assert episql.rate(source, people)["events"].to_pylist() == [4 * times]


def test_the_options_of_text_files_hold(save, times):
    path = save("Deaths\tin 2563\n\n" + 'ตาก29022563 1,5 99"\n' * times, encoding="cp874")
    widths = {"place": (1, 3), "died": (4, 11), "kg": (12, 15), "age": (16, 18), "mark": 19}
    options = {"skip": 2, "encoding": "cp874", "date_format": "dmy", "missing": "99"}
    assert read(path, widths, **options) == [["ตาก", date(2020, 2, 29), 1.5, None, '"']] * times


def test_messages_give_the_line_in_the_file(save, times):
    path = save("title\n\n" + (RECORDS + "\n") * times + "055Mabc C509\n")
    with pytest.warns(episql.EpiSQLWarning, match=f"line {4 * times + 3}: the column 'kg'"):
        read(path, {"sex": 4, "kg": (5, 7)}, skip=1)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("055M 4\n" + RECORDS, "stops at position 6, within 'age'"),
        ("055M \n" + RECORDS, "stops at position 5, within 'age'"),
        ("055M 45 C5", "stops at position 10 with no line end"),
        ("055M", "stops at position 4 with no line end"),
    ],
)
def test_a_cut_record_is_refused(save, times, ending, message):
    with pytest.raises(episql.InputError, match=f"line {3 * times + 1} {message}"):
        read(save(RECORDS * times + ending))


@pytest.mark.parametrize("record", ["055M\n", "0055M 45 C509\n", "055M 45 C509103F 45 C509\n"])
def test_a_record_of_another_length_is_reported(save, times, record):
    with pytest.warns(episql.EpiSQLWarning, match=f"line {3 * times + 1} is {len(record) - 1} "):
        read(save(RECORDS * times + record + RECORDS))


def test_trimmed_records_may_lack_their_last_fields(save):
    assert read(save("055M 45 C509\n055F\n055F  7\n"))[1:] == [
        *(["055", "F", None, None], ["055", "F", 7, None])
    ]


@pytest.mark.parametrize(
    ("content", "widths", "message"),
    [
        (RECORDS, {"age": (70, 73)}, "no record .* longer than 12"),
        (RECORDS, {"age": (11, 13)}, "no record .* longer than 12"),
        ("a\t1\nbcd\t2\n", {"age": 3}, "holds tabs"),
        ("\n\n", {"age": 3}, "has no records"),
        ("é1\nab1\n", {"place": 1}, "cut a letter in two"),
    ],
)
def test_positions_that_do_not_fit_are_refused(save, content, widths, message):
    with pytest.raises(episql.InputError, match=message):
        read(save(content), widths)


@pytest.mark.parametrize("content", ["Goiás 45\nBahia 46\n", "Goiás45\nBahia 46\n"])
def test_positions_count_what_makes_the_records_equally_long(save, times, content):
    rows = read(save(content * times), {"state": (1, 6), "age": (7, 8)})
    assert rows == [["Goiás", 45], ["Bahia", 46]] * times


def test_characters_are_counted_with_a_warning_where_lengths_do_not_tell(save):
    with pytest.warns(episql.EpiSQLWarning, match="counted in characters"):
        assert read(save("Goiás 45 abc\nBahia 46\n"), {"age": (7, 8)}) == [[45], [46]]


def test_the_names_of_the_columns(save, con):
    assert scans.column_names(episql.File(save(RECORDS), widths=WIDTHS), con) == list(WIDTHS)


def test_the_file_is_not_held(save, con, monkeypatch):
    monkeypatch.setattr(fixed, "_CHARACTERS_IN_BATCH", 100_000)
    path = save(RECORDS.replace("\n", "x" * 478 + "\n") * 12_000)
    tracemalloc.start()
    with contextlib.ExitStack() as cleanup:
        files.scan(episql.File(path, widths=WIDTHS), con, cleanup)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3
