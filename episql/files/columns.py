"""Deciding from its profile how a column is read: its type, and the value of each cell."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from episql.errors import InputError
from episql.files import dates, numbers
from episql.files.attempts import Notice
from episql.files.cells import BLANK, MISSING, NUMBERS, Kind, label
from episql.files.names import AGE_NAME, CODE_NAME, COUNTRY_NAME
from episql.files.options import setting
from episql.files.profiles import Profile, Profiles, Sighting

# A cell is odd if few are like it, or if none was before this line.
_RARE_SHARE = 0.05
LATE_LINE = 1000


@dataclass
class Column:
    """How to read a column. `value` gives a cell as DuckDB would write it, '' when missing."""

    profile: Profile
    type: str
    value: Callable[[str], str]
    #: Whether DuckDB can take the cells as they are, given those that are missing.
    plain: bool
    #: For dates: the pattern that they prove, or the order and calendar that were declared.
    pattern: str | None = None
    declared: tuple[str, str] | None = None
    notices: list[Notice] = field(default_factory=list)
    #: For figures, even with some text among them: the decimal mark.
    mark: str | None = None
    #: For text: whether all of it is codes of digits, or is kept as written on request.
    digits: bool = False
    verbatim: bool = False


def decide(profiles: Profiles) -> dict[str, Column]:
    """The columns of an input, by their lower-case names in its files."""
    kept = {
        key: profile
        for key, profile in profiles.items()
        if not (profile.spare and set(profile.kinds) <= {Kind.EMPTY})
    }
    marks = numbers.marks_shown(p for p in kept.values() if _is_numeric(p) and not _is_code(p))
    return {key: _column(profile, marks) for key, profile in kept.items()}


def _column(profile: Profile, marks: set[str]) -> Column:
    kinds = set(profile.kinds) - BLANK
    if profile.name.lower() in (name.lower() for name in profile.options.text):
        return Column(profile, "VARCHAR", label, plain=False, verbatim=True)
    _refuse_bands_turned_to_dates(profile)
    if declared := dates.declared(profile):
        return Column(profile, "DATE", _parsed(profile), plain=False, declared=declared)
    if pattern := dates.proven_pattern(profile):
        return _patterned(profile, pattern)
    if not kinds and profile.markers and not (_keeps_na(profile) or _is_all_but_empty(profile)):
        if profile.markers == {"Nan"}:  # The province of Thailand.
            return _labels(profile)
        return _typed(profile, "DOUBLE")
    if kinds == {Kind.BOOLEAN}:
        return _typed(profile, "BOOLEAN")
    if kinds and kinds <= {Kind.DATE, Kind.TIMESTAMP}:
        return _typed(profile, max(kinds).name)
    if _is_numeric(profile) and not _is_code(profile):
        return _figures(profile, marks)
    return _labels(profile)


def _is_all_but_empty(profile: Profile) -> bool:
    """Whether it has only a late NA or the like, which says no more than an empty cell."""
    markers = {label(cell) for cell in profile.markers}
    return profile.kinds[Kind.MARKER].line > LATE_LINE and markers <= set(MISSING)


def _is_numeric(profile: Profile) -> bool:
    """Whether at least half of its values are numbers."""
    figures = profile.count(*NUMBERS, Kind.CODE)
    return figures > 0 and 2 * figures >= profile.count(*set(Kind) - BLANK)


def _is_code(profile: Profile) -> bool:
    """Whether its numbers are names: 007, or the ICD-9 code 410.10, which is not 410.1."""
    if profile.is_amount:
        return False
    is_dotted = Kind.POINT in profile.kinds and "," not in profile.marks
    return Kind.CODE in profile.kinds or bool(is_dotted and CODE_NAME.fullmatch(profile.name))


def _parsed(profile: Profile) -> Callable[[str], str]:
    def value(cell: str) -> str:
        kind, text = profile.parse(cell)
        return "" if kind in BLANK else text

    return value


def _typed(profile: Profile, sql_type: str) -> Column:
    return Column(profile, sql_type, _parsed(profile), not profile.untidy_values)


def _patterned(profile: Profile, pattern: str) -> Column:
    parsed = _parsed(profile)

    def value(cell: str) -> str:
        return dates.iso(parsed(cell), pattern) or ""

    is_plain = not (profile.untidy_labels or profile.untidy_values)
    return Column(profile, "DATE", value, is_plain, pattern)


def _figures(profile: Profile, marks: set[str]) -> Column:
    mark = numbers.decimal_mark(profile, marks)
    readable = numbers.READABLE[mark] | {Kind.CODE}
    odd = set(profile.kinds) - readable - BLANK
    fractions = Kind.STORED in profile.kinds or mark in profile.marks
    if odd and AGE_NAME.fullmatch(profile.name) and not fractions:
        return _labels(profile)

    def value(cell: str) -> str:
        kind, text = profile.parse(cell)
        if kind in readable:
            return numbers.plain(kind, text, mark)
        return "" if kind in BLANK else label(cell)

    is_whole = not fractions and Kind.CODE not in profile.kinds
    sql_type = "VARCHAR" if odd else "BIGINT" if is_whole else "DOUBLE"
    is_plain = mark == "." and not (
        profile.untidy_values or profile.untidy_labels or "," in profile.marks
    )
    column = Column(profile, sql_type, value, is_plain, mark=mark)
    if odd:
        column.notices = _oddity(profile, odd, "among numbers, so it is read as text", always=True)
    elif Kind.WHOLE in profile.kinds:
        others = set(profile.kinds) - BLANK - {Kind.WHOLE}
        column.notices = _oddity(profile, others, "after plain whole numbers")
    return column


def _labels(profile: Profile) -> Column:
    digits = set(profile.kinds) - BLANK <= NUMBERS | {Kind.CODE} and _is_numeric(profile)
    missing = {*MISSING, *profile.options.missing}
    if _keeps_na(profile):
        missing -= {"NA"} - set(profile.options.missing)

    def value(cell: str) -> str:
        text = label(cell)
        return "" if text in missing else text

    if digits:
        column = _typed(profile, "VARCHAR")
        column.digits = True
    else:
        column = Column(profile, "VARCHAR", value, not profile.untidy_labels)
    if _is_numeric(profile):
        others = set(profile.kinds) - BLANK - NUMBERS
        column.notices = _oddity(profile, others, "after numbers, so it is read as text")
    elif 2 * profile.count(Kind.DATE, Kind.TIMESTAMP) > profile.count(*set(Kind) - BLANK):
        others = set(profile.kinds) - BLANK - {Kind.DATE, Kind.TIMESTAMP}
        column.notices = _oddity(profile, others, "among dates, so it is read as text", always=True)
    elif (seen := profile.shapes.get("date")) and not _is_stray(seen, profile):
        text = (
            f"{seen.place}: the column {profile.name!r} holds {seen.text!r} and is read as text, "
            "since the order of day and month, or the calendar, is in doubt. Give dmy or mdy with "
            f"{setting('date_format', '...')}."
        )
        column.notices = [Notice(text, profile.name, quiet=True)]
    return column


def _is_stray(seen: Sighting, profile: Profile) -> bool:
    """Whether a date first comes late among labels, where its order is no matter."""
    return seen.line > LATE_LINE and seen.place != profile.kinds[Kind.TEXT].place


def _keeps_na(profile: Profile) -> bool:
    """Among codes of two capitals, NA is one of them: Namibia, or Naples."""
    if Kind.TEXT in profile.kinds:
        return profile.is_all("two capitals") and not _is_numeric(profile)
    only_na = set(profile.kinds) <= BLANK and profile.markers == {"NA"}
    return only_na and bool(COUNTRY_NAME.fullmatch(profile.name))


def _oddity(
    profile: Profile, kinds: Iterable[Kind], effect: str, *, always: bool = False
) -> list[Notice]:
    """Tell of the first cell of these kinds if it comes late, or with `always` if it is rare."""
    sightings: list[Sighting] = [seen for kind, seen in profile.kinds.items() if kind in kinds]
    if not sightings:
        return []
    first, count = sightings[0], sum(seen.count for seen in sightings)
    is_late = first.line > LATE_LINE
    if not (is_late or always):
        return []
    is_rare = count <= max(1, _RARE_SHARE * profile.count(*Kind))
    text = f"{first.place}: the column {profile.name!r} holds {first.text[:60]!r} {effect}."
    if always:
        text += f" If it means missing, say so with {setting('missing', '[...]')}."
    return [Notice(text, profile.name, quiet=not (is_late or is_rare))]


def _refuse_bands_turned_to_dates(profile: Profile) -> None:
    """Excel makes 1-4 the first of April or the fourth of January, and the label is lost."""
    has_bands = "band" in profile.shapes
    if not (has_bands or AGE_NAME.fullmatch(profile.name)):
        return
    suspects = [profile.shapes.get("short date"), profile.shapes.get("date")]
    suspects += [profile.kinds.get(Kind.DATE), profile.kinds.get(Kind.TIMESTAMP)]
    if has_bands and AGE_NAME.fullmatch(profile.name):
        suspects.append(profile.shapes.get("serial date"))
    found = [seen for seen in suspects if seen]
    if found and (AGE_NAME.fullmatch(profile.name) or not _is_mostly(found, profile)):
        seen = min(found, key=lambda sighting: sighting.line)
        raise InputError(
            f"{seen.place}: the column {profile.name!r} holds the date {seen.text!r}. A "
            "spreadsheet has turned an age label such as 1-4 or 5-9 into a date. Format the "
            "column as text and type the labels again. If it is meant to be so, name the column "
            f"in {setting('text', '[...]')}."
        )


def _is_mostly(found: list[Sighting], profile: Profile) -> bool:
    return sum(seen.count for seen in found) > 10 * profile.shapes["band"].count
