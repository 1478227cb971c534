"""SQL that gives a cell the value that its `Column` would, or stops at one that might change how
the column is read.

These tests run on every row, so the first of each is a quick one that nearly every cell passes.
"""

from __future__ import annotations

import re

from episql.files import cells
from episql.files.cells import BLANK, BLANKS, FIRST_YEAR, LAST_YEAR, MARKERS, MISSING, Kind
from episql.files.columns import LATE_LINE, Column
from episql.files.names import AGE_NAME
from episql.quoting import literal

#: The macros that declared dates are read with.
MACROS = ["_epi_calendar_of", "_epi_calendar_date"]
#: Text that sorts below this starts with a space, an apostrophe, a point or the like.
LEAST_PLAIN = "/"

# What `cells.label` may change in text beyond ASCII: blanks at its ends, any character but the
# letters of a few scripts, and Thai marks that are typed out of order.
_TIDY_LETTERS = " -˿Ѐ-ѿ،-ي٠-٩پچژکگی۰-۹ก-๛\u200c-–’"
_UNTIDY = f"^[{BLANKS}]|[{BLANKS}]$|[^{_TIDY_LETTERS}]|[\u0e3a\u0e48-\u0e4b][\u0e38-\u0e3a]"
# What a spreadsheet may have made of an age label: a serial number, or a date.
_TURNED_TO_DATE = r"^\d{5}$|\d[-/.]\d+[-/.]\d|^\d\d?[-/. ]+\pL{3}|\pL{3}[-/. ]+\d\d?$|\p{Thai}\."
_NOT_A_LABEL = rf"^[-+.−]*[\d{cells.OTHER_DIGITS}]|^(?i:true|false|-?inf|-?infinity)$|^[A-Z]{{2}}$"
_FEW_LABELS = 4
_DATE_PARTS = {"d": r"(\d\d?)", "m": r"(\d\d?)", "y": r"(\d{4})"}
_TIME = r"(?: \d\d?:\d\d(?::\d\d)?)?"


def can_convert(column: Column) -> bool:
    """Whether there is SQL for cells like the first ones of this column."""
    if column.declared:
        forms = "|".join([r"\d{7,8}", *(form for form, _ in _date_forms(column.declared[0]))])
        return all(re.fullmatch(forms, text, re.ASCII) for text in column.profile.sample)
    if column.type == "VARCHAR" and column.mark:
        return _has_plain_figures(column)
    return True


def steps(column: Column, cell: str, name: str, surprise: str) -> tuple[str | None, str]:
    """The SQL of a value to work out once and call `name`, if any, and then of the cell's value."""
    profile = column.profile
    if column.type == "VARCHAR":
        if profile.untidy_labels:
            bare = f"if(contains({cell}, '\"'), {cell}, trim({cell}))"
            return bare, _usual_first(column, name, surprise)
        return None, _usual_first(column, cell, surprise)
    bare = f"trim({cell})" if profile.untidy_labels else cell
    if column.declared:
        quick = _packed_date(column, bare, usual=True)
        first = f"coalesce({quick}, {_let(tidied(cell), _packed_date(column, '_epi_text'))})"
        day = _declared_day(name, *column.declared)
        return first, _unless_missing(column, cell, f"coalesce({day}, {_blank(cell, surprise)})")
    if column.type in ("BIGINT", "DOUBLE"):
        first, quick = _quick_figure(column, bare, name)
        rest = _let(tidied(cell), _figure(column, "_epi_text", cells.GAPS))
    else:
        first, quick = _cast(column, bare), f"WHEN {_fits(column, bare, name)} THEN {name}"
        again = _cast(column, "_epi_text")
        rest = _let(tidied(cell), f"if({_fits(column, '_epi_text', again)}, {again}, NULL)")
    rest = f"coalesce({rest}, {_blank(cell, surprise)})"
    value = f"CASE {quick} WHEN {cell} IS NOT NULL THEN {rest} END"
    return first, _unless_missing(column, cell, value)


def tidied(cell: str) -> str:
    """A cell without its padding, and in ASCII digits."""
    digits = f"{literal(cells.OTHER_DIGITS)}, {literal(cells.PLAIN_DIGITS)}"
    return f"if({_is_ascii(cell)}, {trimmed(cell)}, translate({trimmed(cell)}, {digits}))"


def trimmed(cell: str) -> str:
    """A cell without its padding. A pattern finds that there is none sooner than trim does."""
    is_bare = f"regexp_full_match({cell}, {literal(f'[^{BLANKS}](.*[^{BLANKS}])?')})"
    return f"if({is_bare}, {cell}, trim({cell}, {literal(BLANKS)}))"


def _is_ascii(cell: str) -> str:
    return f"strlen({cell}) = length({cell})"


def _let(value: str, body: str) -> str:
    """`body`, with `value` worked out once, as _epi_text."""
    return f"invoke(lambda _epi_text: {body}, {value})"


def _among(text: str, texts: list[str]) -> str:
    return f"list_contains({literal(texts)}::VARCHAR[], {text})"


def _label(cell: str) -> str:
    unguarded = literal(f"^'({cells.FORMULA})")
    line_ends = f"regexp_replace({trimmed(cell)}, '\\r\\n?', chr(10), 'g')"
    return f"nfc_normalize(regexp_replace({line_ends}, {unguarded}, '\\1'))"


def _blank(cell: str, surprise: str) -> str:
    """NULL for a cell that stands for no number or date, and otherwise the surprise."""
    is_marker = _among(f"lower(trim({cell}, {literal(BLANKS)}))", ["", *MARKERS])
    return f"CASE WHEN NOT {is_marker} THEN {surprise} END"


def _unless_missing(column: Column, cell: str, value: str) -> str:
    """The user's markers come first, since one such as 99 would pass for a figure."""
    missing = list(column.profile.options.missing)
    if not missing:
        return value
    bare = f"trim({cell})" if column.profile.untidy_labels else cell
    text = f"if(regexp_full_match({bare}, '[!-&(-~]([ -~]*[!-~])?'), {bare}, {_label(cell)})"
    return f"CASE WHEN NOT {_among(text, missing)} THEN {value} END"


def _usual_first(column: Column, cell: str, surprise: str) -> str:
    """Labels that are known to be tidy skip the patterns. An enum is quick only where it fits."""
    profile, value = column.profile, _text(column, cell, surprise)
    usual = sorted(text for text in profile.usual if text and column.value(text) == text)
    needs_pattern = column.digits or column.mark or "band" in profile.shapes
    if not usual or ("".join(usual).isascii() and not needs_pattern):
        return value
    if len(usual) <= _FEW_LABELS:
        is_usual = " OR ".join(f"{cell} = {literal(text)}" for text in usual)
    else:
        is_usual = f"try_cast({cell} AS ENUM({', '.join(map(literal, usual))})) IS NOT NULL"
    return f"CASE WHEN {is_usual} THEN {cell} ELSE {value} END"


def _text(column: Column, cell: str, surprise: str) -> str:
    profile = column.profile
    texts = dict.fromkeys([*MISSING, *profile.options.missing])
    missing = [text for text in texts if not column.value(text)]
    tests = [f"{cell} < '{LEAST_PLAIN}'", *(f"suffix({cell}, '{end}')" for end in " \t\n")]
    tests += [f"contains({cell}, chr(13))"]
    tests += [f"{cell} = {literal(text)}" for text in missing if text >= LEAST_PLAIN]
    tests += [f"CASE WHEN {_is_ascii(cell)} THEN false ELSE {_matches(cell, _UNTIDY)} END"]
    # DuckDB keeps the quotation marks of a cell that has several spaces before them.
    is_quoted = f"prefix(ltrim({cell}), '\"') AND prefix({cell}, ' ')"
    cleaned = _let(_label(cell), f"if({_among('_epi_text', missing)}, NULL, _epi_text)")
    cleaned = f"if({is_quoted}, {surprise}, {cleaned})"
    label = f"CASE WHEN {' OR '.join(tests)} THEN {cleaned} ELSE {cell} END"
    if column.verbatim:
        return label
    if column.digits:
        return _code(column, cell, label, surprise)
    if column.mark:
        return _figure_among_text(label, surprise)
    if set(profile.kinds) <= BLANK and column.value("NA") == "":
        # With no value seen yet, the column may still prove to hold numbers, or Namibia.
        is_marker = _among("lower(_epi_text)", list(MARKERS))
        doubt = f"{_matches('_epi_text', _NOT_A_LABEL)} OR {is_marker}"
    elif column.value("NA") and "NA" in profile.markers:
        doubt = "NOT regexp_full_match(_epi_text, '[A-Z]{2}')"
    elif "band" in profile.shapes or AGE_NAME.fullmatch(profile.name):
        if any(re.search(r"\d[-/. ]+[^\W\d]", text) for text in profile.sample):
            return label
        is_band = "strlen(_epi_text) < 6 AND _epi_text NOT LIKE '4____'"
        doubt = f"if({is_band}, _epi_text > 'A' OR _epi_text LIKE '_-___', true)"
        doubt = f"if({doubt}, {_matches('_epi_text', _TURNED_TO_DATE)}, false)"
    else:
        return label
    return _let(label, f"if({doubt}, {surprise}, _epi_text)")


def _matches(text: str, pattern: str) -> str:
    return f"regexp_matches({text}, {literal(pattern)})"


def _is_plain_word(text: str) -> str:
    """Whether a text reads the same among figures as among labels."""
    figure = f"^[-+−]?[\\d{cells.OTHER_DIGITS}][\\d{cells.OTHER_DIGITS}{cells.GAPS},.٫%]*$"
    return f"NOT {_matches(text, figure)}"


def _code(column: Column, cell: str, label: str, surprise: str) -> str:
    """Text among codes makes them labels, which matters only if some are not as they are read."""
    profile = column.profile
    is_code = r"regexp_full_match(_epi_text, '\d+(\.\d+)?')"
    as_labels = Kind.CODE in profile.kinds and profile.markers <= set(MISSING)
    if as_labels and _has_plain_figures(column):
        is_marker = _among("lower(_epi_text)", list(MARKERS))
        is_same = f"{_is_plain_word('_epi_text')} AND NOT {is_marker}"
        rest = f"if(_epi_text IS NULL OR {is_code} OR {is_same}, _epi_text, {surprise})"
        return _let(label, f"if({_is_digits('_epi_text')}, _epi_text, {rest})")
    rest = _let(tidied(cell), f"if({is_code}, _epi_text, {_blank(cell, surprise)})")
    return _unless_missing(column, cell, f"if({_is_digits(cell)}, {cell}, {rest})")


def _is_digits(text: str) -> str:
    return f"regexp_full_match({text}, '[0-9]+')"


def _figure_among_text(label: str, surprise: str) -> str:
    is_plain = r"regexp_full_match(_epi_text, '-?(0|[1-9]\d*)(\.\d+)?')"
    return _let(
        label,
        f"CASE WHEN {is_plain} THEN _epi_text "
        f"WHEN _epi_text IS NULL OR {_among('lower(_epi_text)', list(MARKERS))} THEN NULL "
        f"WHEN {_is_plain_word('_epi_text')} THEN _epi_text ELSE {surprise} END",
    )


def _has_plain_figures(column: Column) -> bool:
    profile = column.profile
    return column.mark != "," and "," not in profile.marks and not profile.untidy_figures


def _figure_forms(column: Column, gaps: str) -> str:
    """The figures that leave the column's type, decimal mark and notices as they are."""
    profile, mark = column.profile, column.mark
    if mark is None:
        return ""
    others = [seen for kind, seen in profile.kinds.items() if kind not in {*BLANK, Kind.WHOLE}]
    spaced = rf"[1-9]\d{{0,2}}(?:[{gaps}]\d{{3}}){{1,5}}"
    forms = []
    if Kind.WHOLE in profile.kinds or others[0].line <= LATE_LINE:
        forms += ["0", rf"[-+]?(?:[1-9]\d{{0,17}}|{spaced})"]
    if not others:
        return "|".join(forms)
    apart = "," if mark == "." else "."
    is_proven = (Kind.POINT if mark == "." else Kind.COMMA) in profile.kinds
    grouped = []
    if is_proven or profile.options.decimal or apart in profile.marks:
        grouped = [rf"[1-9]\d{{0,2}}(?:[{apart}]\d{{3}}){{1,5}}"]
        forms += [f"[-+]?{grouped[0]}"]
    if column.type == "DOUBLE":
        exponent = r"[eE][-+]?\d\d?"
        forms += ["-0", rf"-?[1-9]\d*{exponent}", rf"[-+]?(?:\d+|{spaced})٫\d+"]
        if mark in profile.marks:
            start = "(?:0|[1-9]\\d*)" + ("?" if mark == "." else "")
            forms += [rf"[-+]?{start}[{mark}]\d+(?:{exponent})?"]
            forms += [rf"[-+]?{whole}[{mark}]\d+" for whole in (spaced, *grouped)]
        if Kind.CODE in profile.kinds:
            forms += [r"0\d+"]
    return "|".join(forms)


def _figure(column: Column, text: str, gaps: str) -> str:
    """The value of a figure of a known form, and NULL for any other text."""
    forms = _figure_forms(column, gaps)
    if not forms:
        return f"NULL::{column.type}"
    apart = "," if column.mark == "." else "."
    if gaps.isascii():
        digits = text
        for gap in gaps + apart:
            digits = f"replace({digits}, {literal(gap)}, '')"
        digits = f"replace({digits}, ',', '.')" if column.mark == "," else digits
    else:
        digits = f"regexp_replace({text}, {literal(f'[{gaps}{apart}]')}, '', 'g')"
        digits = f"replace(replace({digits}, ',', '.'), '٫', '.')"
    fits = f"regexp_full_match({text}, {literal(forms)})"
    return f"CASE WHEN {fits} THEN try_cast({digits} AS {column.type}) END"


def _quick_figure(column: Column, cell: str, name: str) -> tuple[str, str]:
    """The value to work out first, and a WHEN clause that takes it."""
    profile, cast = column.profile, f"try_cast({cell} AS {column.type})"
    if _has_plain_figures(column):
        if column.type == "BIGINT":
            # A cast alone would round 1.5, and take the zeros from 007.
            return cast, f"WHEN {name}::VARCHAR = {cell} AND strlen({cell}) < 19 THEN {name}"
        if "." in profile.marks and _figure_forms(column, " ").startswith("0|"):
            starts = f"{cell} >= '1' AND {cell} < ':' OR prefix({cell}, '0.') OR {cell} = '0'"
            starts += f" OR {cell} >= '-1' AND {cell} < '-:' OR prefix({cell}, '-0.')"
            odd = f"contains({cell}, '_') OR suffix({cell}, '.') OR {name} >= 1e18"
            return cast, f"WHEN ({starts}) AND NOT ({odd}) THEN {name}"
    return _figure(column, cell, " "), f"WHEN {name} IS NOT NULL THEN {name}"


def _cast(column: Column, cell: str) -> str:
    if column.pattern:
        return f"try_strptime({cell}, {literal(column.pattern)})::DATE"
    return f"try_cast({cell} AS {column.type})"


def _fits(column: Column, cell: str, cast: str) -> str:
    years = f"year({cast}) BETWEEN {FIRST_YEAR} AND {LAST_YEAR}"
    is_iso = f"strlen({cell}) = 10 AND contains({cell}, '-') AND NOT contains({cell}, ' ')"
    moment = r"\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?)?"
    return {
        "BOOLEAN": f"lower({cell}) IN ('true', 'false')",
        "DATE": years if column.pattern else f"{is_iso} AND {years}",
        "TIMESTAMP": f"regexp_full_match({cell}, {literal(moment)}) AND {years}",
    }[column.type]


def _date_forms(order: str) -> list[tuple[str, str]]:
    """Patterns of dates that have separators, each with the order of its parts."""
    declared = "[-/. ]".join(_DATE_PARTS[part] for part in order)
    iso = "[-/. ]".join(_DATE_PARTS[part] for part in "ymd")
    return [(iso, "ymd")] if order == "ymd" else [(declared + _TIME, order), (iso, "ymd")]


def _places(order: str) -> dict[str, int]:
    """What each part counts for in a date that is packed into a number, such as 31122020."""
    places, place = {}, 1
    for part in reversed(order):
        places[part], place = place, place * (10_000 if part == "y" else 100)
    return places


def _packed_date(column: Column, text: str, *, usual: bool = False) -> str:
    """A date's digits as one number, in the declared order. NULL for text of another form."""
    assert column.declared
    order = column.declared[0]
    if usual:
        gap = re.sub(r"\d", "", min(column.profile.sample, default=""))[:1]
        form = re.escape(gap).join(r"\d{4}" if part == "y" else r"\d\d" for part in order)
        digits = f"replace({text}, {literal(gap)}, '')" if gap else text
        return f"CASE WHEN regexp_full_match({text}, {literal(form)}) THEN {digits}::INTEGER END"
    clauses = [f"WHEN regexp_full_match({text}, '\\d{{7,8}}') THEN {text}::INTEGER"]
    for form, written in _date_forms(order):
        number = " + ".join(
            f"{place} * regexp_extract({text}, {literal(form)}, {written.index(part) + 1})::INTEGER"
            for part, place in _places(order).items()
        )
        clauses.append(f"WHEN regexp_full_match({text}, {literal(form)}) THEN {number}")
    return f"CASE {' '.join(clauses)} END"


def _declared_day(packed: str, order: str, calendar: str) -> str:
    places = _places(order)
    year, month, day = (
        f"({packed} // {places[part]} % {10_000 if part == 'y' else 100})" for part in "ymd"
    )
    return (
        f"CASE WHEN _epi_calendar_of({year}) = {literal(calendar)} "
        f"THEN _epi_calendar_date({year}, {month}, {day}) END"
    )
