"""What a label in the header of a wide table, or a cell below it, looks like."""

from __future__ import annotations

import enum
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from episql.files.cells import Kind, ascii_digits, is_number, label, parse
from episql.files.names import AGE_NAME, AMOUNT_NAME, CODE_NAME, PEOPLE_NAME, TIME_NAME
from episql.seed_files import column_names, seed_rows


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFD", " ".join(label(text).lower().split()))
    return re.sub("[\u0300-\u036f]", "", letters).replace("ي", "ی").replace("ك", "ک")


def _words(*symbols: str) -> set[str]:
    return {_plain(word) for symbol, _, word in seed_rows("age_words")[1:] if symbol in symbols}


_TOTALS = _words("total", "all", "both")
_TOTAL_START = re.compile(r"(?:grand |sub-?)?total\b|รวม|ทุก|جمع\b|مجموع\b")
_OPEN_ENDS = {word for word in _words("<", "<=", ">", "+", "or_under") if len(word) > 2}
_YEARS_OLD = _words("year")
_MONTHS = {_plain(word).rstrip(".") for *_, word in seed_rows("month_names")[1:]} | {
    *("ene", "fev", "abr", "mai", "ago", "set", "out", "dez", "dic")
}
_MARK = re.compile(r"\s*[*†‡¹²³⁴⁵]+$")
_BRACKETED_MARK = re.compile(r"(?i)\s*[(\[](?:\w{1,2}|provis\w+|prelim\w+)[)\]]$")
_WORDED_YEAR = re.compile(r"(?i)(?:year|a[ñn]o|ปี|سال)? ?(?:[พค]\.ศ\.)? ?[xy]?(\d{4})")
_FIGURE = re.compile(rf"(?:.* )?(?:{'|'.join(column_names('figure_word'))})(?: .*)?|.*%.*|อัตรา.*")
_UNKNOWNS = _words("unknown") | {"other", "others"}
_SEX = re.compile("|".join(["[mf]", *column_names("sex_label")]))
_INFANTS = re.compile(r"infant|neonat|under one|ทารก|نوزاد")
_YEAR = re.compile(r"(?:1[3-9]|2[0-6])\d\d(?!\d)")
_AGE = re.compile(r"\d ?(?:[-–+]|to |a |y|an|ปี|سال)|[<>≥] ?\d|age.?\d")
_KEY = re.compile(
    "|".join(name for kind in ("key_word", "id", "month", "week") for name in column_names(kind))
    + r"|no\.?|#|eta|alter|cod(?:igo)?\b.*|รหัส.*|ปี\D*|เขตสุขภาพ|ลำดับ.*|کد\b.*|ردیف"
)


class Look(enum.StrEnum):
    """What a label looks like. The first four are also names for the column of such labels."""

    YEAR = "year"
    SEX = "sex"
    AGE = "age"
    MONTH = "month"
    NUMBERED = "numbered"
    TOTAL = "total"
    UNKNOWN = "unknown"
    OTHER = "other"


NAMED_LOOKS = (Look.YEAR, Look.SEX, Look.AGE, Look.MONTH)


def unmarked(text: str) -> str:
    """A label without the mark of a footnote, and a year without the word for one."""
    text = _MARK.sub("", text) or text
    bare = _BRACKETED_MARK.sub("", text)
    if year := _WORDED_YEAR.fullmatch(bare):
        return year[1]
    return bare if bare != text and look(bare) in (*NAMED_LOOKS, Look.TOTAL) else text


def is_word_for_total(text: str) -> bool:
    """Whether a label can be nothing else. ALL and 'Total knee replacement' can."""
    return _plain(text) in _words("total")


def look(text: str) -> Look:
    """What a label of the header looks like."""
    plain = ascii_digits(_plain(text))
    if plain in _TOTALS or _TOTAL_START.match(plain):
        return Look.TOTAL
    if _SEX.fullmatch(plain):
        return Look.SEX
    if plain in _UNKNOWNS or not _UNKNOWNS.isdisjoint(plain.split()):
        return Look.UNKNOWN
    if _YEAR.search(plain):
        return Look.YEAR
    if plain.rstrip(".") in _MONTHS:
        return Look.MONTH
    is_open = any(f" {word} " in f" {plain} " for word in _OPEN_ENDS)
    if _AGE.search(plain) or _INFANTS.search(plain) or (is_open and _YEARS_OLD & {*plain.split()}):
        return Look.AGE
    return Look.NUMBERED if re.search(r"\d", plain) else Look.OTHER


def usual_look(texts: Iterable[str]) -> Look:
    """The look of at least two labels and half of those that tell anything, or else OTHER."""
    looks = Counter(map(look, filter(None, texts)))
    del looks[Look.TOTAL], looks[Look.UNKNOWN]
    if looks[Look.AGE]:
        looks[Look.AGE] += looks.pop(Look.NUMBERED, 0)
    size = looks.total()
    del looks[Look.OTHER]
    kind, count = max(looks.items(), key=lambda item: item[1], default=(Look.OTHER, 0))
    return kind if count > 1 and 2 * count >= size else Look.OTHER


def names_a_key(text: str, *, surely: bool = False) -> bool:
    """Whether a label is the name of a key, such as Year, and not a value of one. Type or Class
    may be, but not `surely`."""
    names = (AGE_NAME, TIME_NAME, PEOPLE_NAME, CODE_NAME)
    is_named = any(name.fullmatch(text) for name in names) or bool(
        not surely and _KEY.fullmatch(_plain(text))
    )
    return is_named and look(text) is Look.OTHER


def names_a_figure(text: str) -> bool:
    """Whether a label is the name of a kind of figure, such as Population."""
    return bool(AMOUNT_NAME.fullmatch(text) or _FIGURE.fullmatch(_plain(text)))


def is_figure(cell: str) -> bool:
    """Whether a cell is a number, or stands in the place of one."""
    return is_number(cell) or parse(cell)[0] is Kind.MARKER or label(cell) in ("-", "–")


def are_words(cells: Iterable[str]) -> bool:
    """Whether the cells of a column are labels. Signs such as x or <5 may stand for figures."""
    parsed = [parse(cell) for cell in cells]
    seen = [(kind, text) for kind, text in parsed if kind not in (Kind.EMPTY, Kind.MARKER)]
    words = sum(
        kind in (Kind.BOOLEAN, Kind.DATE, Kind.CODE)
        or (kind is Kind.TEXT and bool(re.search(r"[^\W\d]\w|\d[-–]\d|\d\+|[ก-ฮ]", text)))
        for kind, text in seen
    )
    return 2 * words > len(seen)
