"""Telling a file's encoding, and decoding it."""

from __future__ import annotations

import codecs
import io
import itertools
import re
import string
from collections.abc import Iterator

from episql.errors import InputError
from episql.files.options import setting
from episql.files.streams import CHUNK_BYTES, Stored

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# What a word can look like in each code page. A few words are too few for statistics alone.
_SIGNS = r"[\xa0-\xbf×÷–—‘’“”„•…†‡‰€™\u200c-\u200f]"
_SPELLINGS = {
    "cp1252": rf"(?!.*[À-ÿ]{{4}})(?=.*[A-Za-z]|.$)(?:[A-Za-zÀ-ÿŒœŠšŽž]|{_SIGNS})+|{_SIGNS}{{1,2}}",
    "cp874": r"(?:[A-Za-z]{2,}(?=[ก-๙]{2}))?(?:[เ-ไ]?[ก-ฮ][ัิ-ฺ็ํ]?[่-์]?[ะาำๅ]{0,2}|[ฯๆ๐-๙\xa0–])+",
    "cp1256": rf"(?:[،؛؟ء-ْپچژکگھہے]|{_SIGNS})+",
}
_ONE_SCRIPT = re.compile(r"[A-Za-z\xa0-\u017f]+|[Ͱ-Ͽ]+|[Ѐ-ӿ]+|[\u0590-\u06ff]+|[^\0-\u07ff]+")
_LETTERS = string.ascii_letters.encode() + bytes(range(0x80, 0x100))
_GAPS = bytes(byte if byte in _LETTERS else ord(" ") for byte in range(0x100))
_LATE_LINE = 1000
_SAMPLE_CHUNKS = 2
_SAMPLE_WORDS = 500
_SHARE_WELL_SPELT = 0.8
# How many times likelier one encoding must be than another, and the least that counts as evidence.
_CLEAR_LEAD = 2
_OTHER_LEAD = 4
_SOME_CONFIDENCE = 0.04
_LATIN = ("cp1250", "cp1254")
_OTHERS = (*_LATIN, "cp1251", "cp1253", "cp1255", "gb18030", "big5", "cp932", "cp949")


def detect(file: Stored, *, thorough: bool) -> tuple[str, int]:
    """The encoding, and the line that showed it not to be UTF-8, or 0.

    The first words beyond ASCII decide. Unless `thorough`, only the start is searched for them.
    """
    chunks = file.chunks()
    first = next(chunks, b"")
    if marked := _unicode_form(first):
        return marked, 0
    rest = itertools.chain([first], chunks, [b""]) if thorough else iter([first])
    line = 1
    for chunk in rest:
        if not chunk.isascii():
            break
        line += chunk.count(b"\n") or chunk.count(b"\r")
    else:
        return "utf-8", 0
    line += _line_ends(re.split(rb"[\x80-\xff]", chunk, maxsplit=1)[0].decode())
    words = _words([chunk, *itertools.islice(chunks, _SAMPLE_CHUNKS)])
    # UTF-8 with a few faults is left to the decoder, which names the line at fault.
    if 3 * sum(map(_is_utf8, words)) >= len(words):
        return "utf-8", 0
    return _code_page(words, f"{file.name}, line {line}"), line


def _words(chunks: list[bytes]) -> list[bytes]:
    """The first different words beyond ASCII. One that a full chunk ends in may be cut short."""
    sample = b"".join(chunks)
    if len(chunks[-1]) == CHUNK_BYTES:
        sample = sample.rstrip(_LETTERS)
    words = dict.fromkeys(sample.translate(_GAPS).split())
    return [word for word in words if not word.isascii()][:_SAMPLE_WORDS]


def starts_as_utf8(file: Stored) -> bool:
    """Whether the start of a file is more than ASCII, and is valid UTF-8."""
    start = next(file.chunks(), b"").rpartition(b"\n")[0]
    return not start.isascii() and bool(_decoded(start, "utf-8"))


def notices(file: Stored, encoding: str, line: int, *, given: bool) -> list[str]:
    """Doubts about an encoding that was `given`, or was told from this line."""
    if given and not encoding.startswith("utf") and starts_as_utf8(file):
        return [f"{file.name} looks like UTF-8, but is read as {encoding}."]
    if line > _LATE_LINE:
        return [
            f"{file.name}, line {line} is the first that is not UTF-8; the file is read as "
            f"{encoding}. To confirm or change that, use {setting('encoding', repr(encoding))}."
        ]
    return []


def has_wide_letters(encoding: str) -> bool:
    """Whether some of its letters take more bytes than others."""
    if encoding.startswith(("utf-16", "utf-32")):
        return False
    return any(len(letter.encode(encoding, "ignore")) > 1 for letter in "éก一")


def _unicode_form(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each digit, delimiter and line end.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 20, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in start:
        return "utf-8"  # Decoding refuses it as binary.
    return None


def _is_utf8(word: bytes) -> bool:
    """Some words in cp874, such as หญิง (female), are by chance valid UTF-8 of no language."""
    text = _decoded(word, "utf-8")
    is_thai = re.fullmatch(_SPELLINGS["cp874"], _decoded(word, "cp874"))
    return bool(text) and not (is_thai and not _ONE_SCRIPT.fullmatch(text))


def _decoded(word: bytes, encoding: str) -> str:
    try:
        return word.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _code_page(words: list[bytes], place: str) -> str:
    import chardet

    sample = b" ".join(words)
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=[*_SPELLINGS, *_OTHERS]
    )
    odds = {codecs.lookup(g["encoding"]).name: g["confidence"] for g in guesses if g["encoding"]}
    fitting = [
        encoding
        for encoding, spelling in _SPELLINGS.items()
        if _decoded(sample, encoding)
        and sum(bool(re.fullmatch(spelling, word.decode(encoding))) for word in words)
        >= _SHARE_WELL_SPELT * len(words)
    ]
    fitting.sort(key=lambda encoding: -odds.get(encoding, 0))
    if fitting:
        best, *rest = fitting
        reading, chance = sample.decode(best), odds.get(best, 0)
        others = _LATIN if best == "cp1252" and re.search(rb"[A-Za-z]", sample) else odds
        rivals = [
            encoding
            for encoding in rest
            if _CLEAR_LEAD * odds.get(encoding, 0) >= chance
            or (chance < _SOME_CONFIDENCE / 4 and best != "cp1252")
        ] + [e for e in others if odds.get(e, 0) > max(_OTHER_LEAD * chance, _SOME_CONFIDENCE)]
        fitting = [best, *(e for e in rivals if _decoded(sample, e) not in (reading, ""))]
        if len(fitting) == 1:
            return best
    readings = "; ".join(
        f"{_decoded(max(words, key=len)[:60], encoding)!r} in {encoding}"
        for encoding in list(dict.fromkeys([*fitting, *odds, *_SPELLINGS]))[:4]
        if _decoded(sample, encoding)
    )
    raise InputError(
        f"{place} is not UTF-8, and its encoding is in doubt: it reads as {readings}. "
        f"Name the encoding with {setting('encoding', '...')}."
    )


def decode(file: Stored, encoding: str) -> Iterator[str]:
    """The text, a piece at a time, with every line end as LF and no byte-order mark."""
    return (text for text, _ in pieces(file, encoding))


def pieces(file: Stored, encoding: str) -> Iterator[tuple[str, int]]:
    """What `decode` gives, and the number of line ends in each piece."""
    decoder = codecs.getincrementaldecoder("utf-8-sig" if encoding == "utf-8" else encoding)()
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    for chunk in itertools.chain(file.chunks(), [b""]):
        try:
            text = line_ends.decode(decoder.decode(chunk, final=not chunk), final=not chunk)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += _line_ends(error.object[: error.start].decode(encoding, "replace"))
            raise InputError(
                f"{file.name}, line {line} is not {encoding}. If the file mixes encodings, mend "
                f"that line; otherwise name its encoding with {setting('encoding', '...')}."
            ) from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise InputError(
                f"{file.name}, line {line} holds a zero byte, so the file is damaged or is not "
                "text. Save it again as CSV, Parquet or a workbook."
            )
        count = text.count("\n")
        line += count
        yield text, count


def _line_ends(text: str) -> int:
    return len(re.findall(r"\r\n?|\n", text))
