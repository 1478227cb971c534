"""One column of a Stata, SPSS or SAS file: from its stored values and labels to what they mean."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from episql.files.cells import label
from episql.files.formats import stored_dates
from episql.files.names import AGE_NAME, names_amounts
from episql.files.options import File, setting

_UNKNOWN = re.compile(
    r"(?i)(\w+ )?(unknown|missing|refused|suppressed|unspecified|d(on['’]?t|o not) know|dk|n/?a"
    r"|not (known|stated|reported|recorded|specified|available|applicable|ascertained)"
    r"|no (answer|data|response)|ignorad[oa]|desconocid[oa]|no especificad[oa]|n[aã]o informad[oa]"
    r"|ไม่ทราบ(อายุ)?|ไม่ระบุ(อายุ)?|نامشخص|نامعلوم)"
)
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_LARGEST_WHOLE = 2.0**53
_WORDS_KEPT = 500


class Variable:
    """It first sees all of its values (`survey`), is then settled, and then converts them."""

    def __init__(self, about: dict[str, Any], form: str, options: File) -> None:
        self.name: str = about["name"]
        self._options = options
        self._is_text, self._is_single = about["type"] == "string", about["type"] == "float"
        self._type = pa.string() if self._is_text else pa.float64()
        self._dates = None if self._is_text else stored_dates.conversion(form, about["format"])
        # Among numbers, a label on a letter is that of a missing value such as .a.
        self._labels: dict[Any, str] = {
            code if self._is_text else float(code): text
            for code, text in about["labels"]
            if options.labels and isinstance(code, str) == self._is_text and text.strip()
        }
        self._missing = self._missing_codes()
        #: Its texts beyond ASCII, a character for each byte, which show the encoding.
        self.words = {t for t in (self.name, *self._labels.values()) if not t.isascii()}
        self._used: set[Any] = set()
        self._is_whole, self._has_unlabelled = True, False
        self._as_text = False
        self._decode: Callable[[str], str] = str

    def _missing_codes(self) -> set[Any]:
        codes = set()
        for text in () if self._is_text else self._options.missing:
            with contextlib.suppress(ValueError):
                codes.add(float(text))
        return codes

    def survey(self, values: pa.Array) -> None:
        """Take in a batch of its values."""
        values = self._without_missing(values).drop_null()
        if not self._is_text:
            is_whole = pc.and_(
                pc.equal(values, pc.floor(values)), pc.less(pc.abs(values), _LARGEST_WHOLE)
            )
            self._is_whole &= is_whole.false_count == 0
        elif len(self.words) < _WORDS_KEPT:
            foreign = values.filter(pc.invert(pc.string_is_ascii(values)))
            self.words.update(foreign.unique()[:_WORDS_KEPT].to_pylist())
        if self._labels:
            is_labelled = pc.is_in(values, pa.array(self._labels, self._type))
            self._used.update(values.filter(is_labelled).unique().to_pylist())
            self._has_unlabelled |= is_labelled.false_count > 0

    def settle(self, decode: Callable[[str], str]) -> str | None:
        """Decide what its labels are for. Gives what the user should be told of that."""
        self._decode, self.name = decode, decode(self.name)
        self._labels = {code: label(decode(self._labels[code])) for code in sorted(self._used)}
        if self.name.lower() in map(str.lower, self._options.text):
            self._labels, self._as_text = {}, True
        self._drop([code for code, text in self._labels.items() if text in self._options.missing])
        if self._is_text or not self._labels:
            return None
        names = (self.name, self._options.new_name(self.name))
        is_amount = any(map(names_amounts, names))
        if not (self._has_unlabelled or is_amount or self._dates):
            return None
        return self._settle_quantity(is_amount or any(map(AGE_NAME.fullmatch, names)))

    def _settle_quantity(self, counts_from_zero: bool) -> str | None:
        """A number with a label may be no quantity at all, so it never passes for one unawares."""
        unknown = [code for code, text in self._labels.items() if _UNKNOWN.fullmatch(text)]
        others = [
            code
            for code, text in self._labels.items()
            if code not in unknown
            and text != f"{code:.0f}"
            and not (counts_from_zero and code == 0)
        ]
        codes = "For the codes, use episql.File(..., labels=False) or --no-labels"
        if others and not self._dates:
            if not self._has_unlabelled:
                return None
            return (
                f"the column {self.name!r} has labels for only some values, such as "
                f"{self._shown(others[:1])}, so it is read as text. {codes}; if a label means "
                f"missing, say so with {setting('missing', '[...]')}."
            )
        unknown += others  # No true date has a label.
        shown = self._shown(unknown)
        self._drop(unknown)
        self._labels = {}
        return (
            f"in the column {self.name!r}, {shown} is read as missing. {codes}." if shown else None
        )

    def _shown(self, codes: list[float]) -> str:
        return " and ".join(f"{code:.15g} ({self._labels[code]!r})" for code in codes)

    def _drop(self, codes: list[Any]) -> None:
        self._missing.update(codes)
        self._labels = {code: text for code, text in self._labels.items() if code not in codes}

    def converted(self, values: pa.Array) -> pa.Array:
        """A batch of its values, as they are to be read."""
        values = self._without_missing(values)
        if self._is_text:
            coded = values.dictionary_encode()
            texts = pa.array(map(self._text, coded.dictionary.to_pylist()), pa.string())
            return texts.take(coded.indices)
        if self._dates:
            result = self._dates(values)
        elif self._is_whole:
            result = values.cast(pa.int64())
        elif self._is_single:  # By way of its digits, 0.1 does not become 0.10000000149.
            result = values.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
        else:
            result = values
        if self._labels:
            places = pc.index_in(values, pa.array(self._labels, self._type))
            texts = pa.array(self._labels.values(), pa.string()).take(places)
            result = pc.coalesce(texts, result.cast(pa.string()))
            # Stata's encode makes labels of years and counts.
            if not self._has_unlabelled and all(map(_WHOLE.fullmatch, self._labels.values())):
                return result.cast(pa.int64())
        return result.cast(pa.string()) if self._as_text else result

    def _text(self, stored: str) -> str | None:
        text = self._labels.get(stored) or label(self._decode(stored))
        return text if text and (self._as_text or text not in self._options.missing) else None

    def _without_missing(self, values: pa.Array) -> pa.Array:
        is_missing = pc.is_in(values, pa.array(self._missing, self._type))
        if not self._is_text:
            is_missing = pc.or_(is_missing, pc.is_nan(values))
        return pc.if_else(is_missing, pa.scalar(None, self._type), values)
