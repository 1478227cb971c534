"""Cutting fields from fixed-width records, a batch at a time, into a temporary delimited file."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from episql.errors import InputError
from episql.files import encodings, limits, record_lengths, streams
from episql.files.fields import DELIMITER, Fields
from episql.files.options import File, setting
from episql.files.record_lengths import Length, Survey
from episql.files.streams import Stored

_CHARACTERS_IN_BATCH = 1 << 22
_END_OF_FILE = "\x1a"


def fields(file: Stored, options: File, cleanup: contextlib.ExitStack) -> Fields:
    """Cut the fields that `widths` names from every record."""
    if file.form != "text" and not file.compression:
        raise InputError(f"{file.name} is not a text file, so widths does not apply. Leave it out.")
    encoding, line = options.encoding, 0
    if encoding is None:
        encoding, line = encodings.detect(file, thorough=True)
    path = streams.scratch(cleanup)
    survey = _write(file, options, encoding, path, in_bytes=False)
    notices = encodings.notices(file, encoding, line, given=bool(options.encoding))
    if survey.accents and len(survey.lengths) > 1 and encodings.has_wide_letters(encoding):
        if len(survey.sizes) == 1 and encoding.startswith("utf-8"):
            survey = _write(file, options, encoding, path, in_bytes=True)
        else:
            notices.append(
                f"{file.name} has letters of several bytes, and records of several lengths. Its "
                "positions are counted in characters: check the fields that follow such a letter."
            )
    notices += record_lengths.check(survey)
    return Fields(file.name, path, "text", names=tuple(survey.widths), notices=tuple(notices))


def _write(file: Stored, options: File, encoding: str, path: str, *, in_bytes: bool) -> Survey:
    survey = Survey(file.name, options.widths or {})
    layout = pyarrow.csv.WriteOptions(include_header=False, delimiter=DELIMITER)
    with open(path, "wb") as copy:
        for records, lines in _records(file, encoding, options.skip or 0, survey, in_bytes):
            cells = [_cells(records, name, survey) for name in survey.widths]
            names = [str(place) for place in range(len(cells) + 1)]
            pyarrow.csv.write_csv(pa.table([*cells, lines], names), copy, layout)
    return survey


def _records(
    file: Stored, encoding: str, skip: int, survey: Survey, in_bytes: bool
) -> Iterator[tuple[pa.Array, pa.Array]]:
    """Batches of the records that are not blank, and their lines. Bytes are quicker to cut."""
    start = 1
    for text, is_ended in _batches(file, encoding):
        texts = text.split("\n")
        lines = pa.array(range(start, start + len(texts)), pa.int64())
        passed = max(0, skip + 1 - start)
        start += len(texts)
        if passed:
            texts, lines = texts[passed:], lines[passed:]
            text = "".join(texts)
        records = pa.array(texts, pa.string())
        is_empty = pc.or_(pc.equal(records, ""), pc.equal(records, _END_OF_FILE))
        is_blank = pc.or_(is_empty, pc.utf8_is_space(records))
        if pc.any(is_blank).as_py():
            records, lines = records.filter(pc.invert(is_blank)), lines.filter(pc.invert(is_blank))
        if not len(records):
            continue
        survey.tabs |= "\t" in text
        survey.accents |= not text.isascii()
        survey.padded |= pc.any(pc.ends_with(records, " ")).as_py()
        sizes = pc.binary_length(records)
        survey.sizes.update(pc.unique(sizes).to_pylist())
        if in_bytes or text.isascii():
            records, lengths = records.view(pa.binary()), sizes
        else:
            lengths = pc.utf8_length(records)
        for found in pc.value_counts(lengths).to_pylist():
            if (length := found["values"]) not in survey.lengths:
                place = pc.index(lengths, length).as_py()
                survey.lengths[length] = Length(lines[place].as_py(), records[place].as_py())
            survey.lengths[length].count += found["counts"]
        if not is_ended:
            survey.unended = lines[-1].as_py(), lengths[-1].as_py()
        yield records, lines


def _batches(file: Stored, encoding: str) -> Iterator[tuple[str, bool]]:
    """Runs of whole lines, each without its last line end, and whether it had one."""
    held: list[str] = []
    size = 0
    for piece in itertools.chain(encodings.decode(file, encoding), [None]):
        held.append(piece or "")
        size += len(piece or "")
        if piece is None or size > _CHARACTERS_IN_BATCH:
            text, end, rest = "".join(held).rpartition("\n")
            if len(rest) > limits.LINE_CHARACTERS:
                raise InputError(
                    f"{file.name} has a line longer than the limit of {limits.LINE_CHARACTERS:,} "
                    "characters. Each record needs a line of its own."
                )
            if end:
                yield text, True
            held, size = [rest], len(rest)
    yield held[0].rstrip(_END_OF_FILE), held[0].endswith(_END_OF_FILE)


def _cells(records: pa.Array, name: str, survey: Survey) -> pa.Array:
    first, last = survey.widths[name]
    if pa.types.is_string(records.type):
        cells = pc.utf8_slice_codeunits(records, first - 1, last)
    else:
        try:
            cells = pc.binary_slice(records, first - 1, last).cast(pa.string())
        except pa.ArrowInvalid:
            raise InputError(
                f"The records of {survey.name} are laid out in bytes, and positions {first} to "
                f"{last} of {name!r} cut a letter in two. Correct {setting('widths', '{...}')}."
            ) from None
    values = pc.ascii_trim(cells, " ")
    is_filled = pc.not_equal(values, "")
    for flush, has_blank in (survey.flush_left, pc.ends_with), (survey.flush_right, pc.starts_with):
        if name not in flush and pc.any(pc.and_(is_filled, has_blank(cells, " "))).as_py():
            flush.add(name)
    return values
