"""What the text of one cell is: a number, a code, a date, a label or nothing."""

from __future__ import annotations

import datetime
import enum
import functools
import re
import unicodedata

from episql.seed_files import missing_markers

#: Starts a number that a workbook stores as one, whose point is therefore a decimal mark.
EXACT = "\0"
#: White space, direction marks and the like, which are trimmed.
BLANKS = (
    " \t\n\r\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202a\u202b\u202c\u202f\u3000\ufeff"
)
#: Missing in any column, as written.
MISSING = ("", "NA", "N/A", "#N/A", "NULL", "\\N", ".")
#: Missing among numbers or dates, in any letter case. Among labels these are categories.
MARKERS = (*missing_markers(), "n.a.", "#n/a", "none", "\\n", "…")
#: Text that a spreadsheet would run. Our CSV puts an apostrophe before it, which is taken off here.
FORMULA = r"'*[\t\r\n ]*[=+\-@]"
GUARDED = re.compile("'" + FORMULA)
#: A date outside these years is in another calendar, such as the Buddhist era.
FIRST_YEAR, LAST_YEAR = 1800, 2199


class Kind(enum.IntEnum):
    """What a cell holds."""

    EMPTY = enum.auto()
    MARKER = enum.auto()
    WHOLE = enum.auto()
    STORED = enum.auto()  # A fraction that shows no decimal mark, as in a workbook.
    POINT = enum.auto()  # 1.5 or 1,234.5
    COMMA = enum.auto()  # 1,5 or 1.234,5
    EITHER_POINT = enum.auto()  # 1.234
    EITHER_COMMA = enum.auto()  # 1,234
    CODE = enum.auto()  # 007
    BOOLEAN = enum.auto()
    DATE = enum.auto()
    TIMESTAMP = enum.auto()
    TEXT = enum.auto()


BLANK = {Kind.EMPTY, Kind.MARKER}
NUMBERS = {Kind.WHOLE, Kind.STORED, Kind.POINT, Kind.COMMA, Kind.EITHER_POINT, Kind.EITHER_COMMA}

#: Digits and signs beyond ASCII, and what each stands for.
OTHER_DIGITS = "๐๑๒๓๔๕๖๗๘๙۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩０１２３４５６７８９−．"
PLAIN_DIGITS = "0123456789" * 4 + "-."
#: What sets thousands apart, whichever the decimal mark is.
GAPS = " '’\xa0\u2009\u202f٬،"

_DIGITS = str.maketrans(OTHER_DIGITS, PLAIN_DIGITS)
_GROUPED = re.compile(rf"-?[1-9]\d{{0,2}}(?:[{GAPS}]\d{{3}})+(?:[.,٫]\d+)?")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_FORMS = {
    Kind.WHOLE: r"0|-?[1-9]\d{0,17}",
    Kind.CODE: r"0\d+(?:\.\d+)?|\d{19,}",
    Kind.EITHER_POINT: r"-?[1-9]\d{0,2}\.\d{3}",
    Kind.EITHER_COMMA: r"-?[1-9]\d{0,2},\d{3}",
    Kind.POINT: rf"-?\d*\.\d+{_EXPONENT}|-?[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}}\.\d+"
    r"|-?[1-9]\d{0,2}(?:,\d{2,3})+,\d{3}",
    Kind.COMMA: rf"-?\d+,\d+{_EXPONENT}|-?[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d+)?",
    Kind.STORED: r"-0|-?\d+[eE][-+]?\d{1,3}|-?(?i:inf|infinity)",
    Kind.BOOLEAN: r"(?i:true|false)",
    Kind.DATE: r"\d{4}-\d\d-\d\d",
    Kind.TIMESTAMP: r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?",
}
_FORM = re.compile("|".join(f"(?P<{kind.name}>{form})" for kind, form in _FORMS.items()), re.ASCII)


def label(cell: str) -> str:
    """A cell as text: trimmed, with composed accents, and without the guard against formulas."""
    text = cell.strip(BLANKS).removeprefix(EXACT)
    if text[:1] == "'" and GUARDED.match(text):
        text = text[1:]
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def stored_text(value: object) -> str:
    """Text from a workbook or Parquet as a cell. Only in CSV is an apostrophe a guard, so one here
    must outlast the removal of guards."""
    text = str(value).replace(EXACT, "")
    return "'" + text if GUARDED.match(text) else text


def ascii_digits(text: str) -> str:
    """Thai, Persian, Arabic-Indic and full-width digits as 0 to 9."""
    return text if text.isascii() else text.translate(_DIGITS)


@functools.lru_cache(maxsize=1 << 16)
def parse(cell: str) -> tuple[Kind, str]:
    """The kind of a cell, and its text with plain digits and no spaces between thousands."""
    text = ascii_digits(label(cell))
    if not text:
        return Kind.EMPTY, text
    match = _FORM.fullmatch(text)
    if not match:
        if text.lower() in MARKERS:
            return Kind.MARKER, text
        text = text.removeprefix("+")
        if _GROUPED.fullmatch(text):
            text = re.sub(r"[^-\d.,٫]", "", text)
        if re.fullmatch(r"-?[0-9]+٫[0-9]+", text):
            return Kind.STORED, text.replace("٫", ".")
        if not (match := _FORM.fullmatch(text)):
            return Kind.TEXT, text
    kind = Kind[str(match.lastgroup)]
    if cell[0] == EXACT and kind is not Kind.WHOLE:
        return Kind.STORED, text
    if kind in (Kind.DATE, Kind.TIMESTAMP) and not _is_gregorian(text):
        return Kind.TEXT, text
    return kind, text


def is_number(cell: str) -> bool:
    """Whether a cell is a figure or a code of digits."""
    kind = parse(cell)[0]
    return kind in NUMBERS or kind is Kind.CODE


def _is_gregorian(text: str) -> bool:
    try:
        return FIRST_YEAR <= datetime.datetime.fromisoformat(text).year <= LAST_YEAR
    except ValueError:
        return False
