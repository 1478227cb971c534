"""`recode`: new values for old, as SQL over a scanned table.

Each distinct value of a column is settled here, and DuckDB looks the rows up.
"""

from __future__ import annotations

import dataclasses
import decimal
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import duckdb

from episql.connection import Connection, load
from episql.errors import InputError, from_duckdb
from episql.files import attempts, codings, numbers
from episql.files.cells import MISSING, NUMBERS, Kind, ascii_digits, label, parse
from episql.files.codings import Pairs
from episql.files.names import CODE_NAME
from episql.files.options import File, setting
from episql.quoting import identifier, literal

# More pairs than this are a list of codes, and not a few signs among figures.
_FEW_SIGNS = 20
# So many are compared one by one.
_FEW_PAIRS = 12
_NUMERIC_TYPE = re.compile(r"U?[A-Z]*INT(EGER)?|FLOAT|DOUBLE|DECIMAL.*")
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,17})(\.\d+)?([eE][-+]?\d{1,3})?", re.ASCII)
_KEY_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d{1,3})?", re.ASCII)
_TYPES = {Kind.WHOLE: "BIGINT", Kind.BOOLEAN: "BOOLEAN", Kind.DATE: "DATE"}


def scan(options: File, read: Callable[[File], str], con: Connection) -> str:
    """SQL for a FROM clause. `read` gives that of files with no `recode`."""
    plan = _planned(options)
    try:
        table = read(dataclasses.replace(options, recode=None, text=(*options.text, *plan.raw)))
    except InputError as error:
        for name in plan.raw:
            if str(error).startswith(f"text names the column {name!r}"):
                raise InputError("recode" + str(error).removeprefix("text")) from None
        raise
    return plan.applied(table, con)


@dataclass(frozen=True)
class _Plan:
    """The recodings of an input."""

    options: File
    #: By the old names of their columns.
    rules: Mapping[str, Pairs | str]
    #: The columns that are read as text for the sake of their keys, and typed here.
    raw: tuple[str, ...]

    def applied(self, table: str, con: Connection) -> str:
        """A renamed table with its new values."""
        relation = con.sql(f"FROM {table}")
        types = dict(zip(relation.columns, map(str, relation.types), strict=True))
        columns = {old: self._column(old, types) for old in self.rules}
        lists = ", ".join(f"list(DISTINCT {identifier(c)}::VARCHAR)" for c in columns.values())
        (found,) = con.execute(f"SELECT {lists} FROM {table}").fetchall()
        replaced = [
            f"{self._sql(old, name, types[name], values or [], con)} AS {identifier(name)}"
            for (old, name), values in zip(columns.items(), found, strict=True)
        ]
        return f"(SELECT * REPLACE ({', '.join(replaced)}) FROM {table})"

    def _column(self, old: str, columns: Collection[str]) -> str:
        for column in columns:
            if column.lower() == self.options.new_name(old).lower():
                return column
        raise InputError(
            f"recode names the column {old!r}, which {self.options.path} does not have. "
            f"Its columns are: {', '.join(columns)}."
        )

    def _sql(
        self, old: str, name: str, sql_type: str, values: list[str | None], con: Connection
    ) -> str:
        rule, written = self.rules[old], sorted(value for value in values if value is not None)
        place = f"{self.options.path}, column {name!r}"
        if isinstance(rule, str):
            ages = _ages(rule, written, place, con)
            result = "BIGINT" if rule in codings.MACROS else "VARCHAR"
            return _lookup(name, written, ages, "", result)

        is_kept = old.lower() in map(str.lower, self.options.text)
        is_code = is_kept or bool(CODE_NAME.fullmatch(name) or CODE_NAME.fullmatch(old))
        is_raw = old in self.raw and sql_type == "VARCHAR"
        blanks = _blanks(written, self.options) if is_raw else set()
        new = _matched(rule, written, sql_type, is_code, blanks)
        for_null = rule.get("", "") if None in values else ""
        if rule and values and not new and not for_null:
            _warn_of_no_match(place, rule, written)
        if not (new or for_null or is_raw):
            return identifier(name)
        new |= {value: rule.get("", "") for value in blanks - set(new)}
        rest = [value for value in written if value not in new]
        if sql_type != "VARCHAR":
            kinds = {_family(sql_type)} if rest else set()
            result = _common_type(kinds | {_type_of(text) for text in [*new.values(), for_null]})
            if result == "VARCHAR" and kinds == {"DOUBLE"}:
                new |= {value: value.removesuffix(".0") for value in rest}
            return _lookup(name, written, new, for_null, result)

        kinds = {_type_of(text) for text in [*new.values(), for_null]}
        result = _common_type(kinds)
        if not is_kept and (result != "VARCHAR" or kinds <= {""}):
            typed = _typed(rest, self.options.decimal, is_code, place if is_raw else None)
            if typed is not None:
                typed |= {value: "" for value in rest if value not in typed}
                result = _common_type(kinds | set(map(_type_of, typed.values())))
                if result != "VARCHAR":
                    new |= {value: text for value, text in typed.items() if text != value}
                return _lookup(name, written, new, for_null, result)
        return _lookup(name, written, new, for_null, "VARCHAR")


def _planned(options: File) -> _Plan:
    rename = options.rename or {}
    olds = {new.lower(): old for old, new in rename.items()} | {old.lower(): old for old in rename}
    rules: dict[str, Pairs | str] = {}
    for column, given in (options.recode or {}).items():
        old = olds.get(str(column).lower(), str(column))
        if old.lower() in map(str.lower, rules):
            raise InputError(f"recode names the column {old!r} twice. Give it one recoding.")
        rules[old] = codings.settled(str(column), given)
    dated = options.date_format if isinstance(options.date_format, Mapping) else {}
    taken = {name.lower() for name in (*options.text, *dated)}
    raw = [old for old, rule in rules.items() if old.lower() not in taken and _needs_text(rule)]
    return _Plan(options, rules, tuple(raw))


def _needs_text(rule: Pairs | str) -> bool:
    """Whether the reader would lose a key as missing, or warn of it as a sign among figures."""
    if isinstance(rule, str):
        return False
    kinds = {old: parse(old)[0] for old in rule}
    return Kind.MARKER in kinds.values() or (
        len(rule) <= _FEW_SIGNS
        and any(kinds[old] is Kind.TEXT and _type_of(new) != "VARCHAR" for old, new in rule.items())
    )


def _ages(coding: str, values: list[str], place: str, con: Connection) -> Pairs:
    codes = [value for value in values if parse(value)[0] not in (Kind.EMPTY, Kind.MARKER)]
    ages = dict.fromkeys(values, "")
    try:
        if coding in codings.GROUPS:
            return ages | {code: codings.group(coding, label(code)) for code in codes}
        macro = codings.MACROS[coding]
        load(con, [macro])
        plain = literal([label(code).removesuffix(".0") for code in codes])
        years = con.execute(f"SELECT {macro}(code) FROM unnest({plain}::VARCHAR[]) AS codes (code)")
        return ages | {
            code: "" if age is None else str(age)
            for code, (age,) in zip(codes, years.fetchall(), strict=True)
        }
    except (InputError, duckdb.InvalidInputException) as error:
        cause = error if isinstance(error, InputError) else from_duckdb(error)
        raise InputError(f"{place}: {cause}") from None


def _blanks(values: list[str], options: File) -> set[str]:
    """The values that the reader takes for missing in any column. NA may be Namibia."""
    missing = {*MISSING, *options.missing}
    others = [value for value in values if value not in missing]
    if others and all(re.fullmatch("[A-Z]{2}", value) for value in others):
        missing -= {"NA"} - set(options.missing)
    return missing.intersection(values)


def _matched(
    rule: Pairs, values: list[str], sql_type: str, is_code: bool, blanks: set[str]
) -> Pairs:
    """The new value of each that has a key. Figures match by their size, and codes as written."""
    if sql_type == "BOOLEAN":
        rule = {old.lower(): new for old, new in rule.items()}
    if sql_type.startswith("TIMESTAMP"):
        rule = {f"{old} 00:00:00": new for old, new in rule.items()} | rule
    new = {value: rule[label(value)] for value in values if label(value) in rule}
    rest = [value for value in values if value not in new and value not in blanks]
    if _NUMERIC_TYPE.fullmatch(sql_type) or not (
        is_code or any(parse(value)[0] is Kind.CODE for value in values)
    ):
        sizes: dict[decimal.Decimal, set[str]] = {}
        for old in rule:
            if _KEY_NUMBER.fullmatch(digits := ascii_digits(old)):
                sizes.setdefault(decimal.Decimal(digits), set()).add(rule[old])
        # In text, 1.000 may be a thousand.
        figures = [
            value
            for value in (rest if sizes else ())
            if _NUMBER.fullmatch(value)
            and (sql_type != "VARCHAR" or parse(value)[0] is not Kind.EITHER_POINT)
        ]
        for value in figures:
            if len(found := sizes.get(decimal.Decimal(value), set())) > 1:
                raise InputError(
                    f"recode gives the number {value} two new values, {min(found)!r} and "
                    f"{max(found)!r}. Keep one, or name the column in {setting('text', '[...]')}."
                )
            if found:
                new[value] = min(found)
    return new


def _warn_of_no_match(place: str, rule: Pairs, values: list[str]) -> None:
    def some(texts: Collection[str]) -> str:
        return ", ".join(map(repr, list(texts)[:5])) + (" and more" if len(texts) > 5 else "")

    text = (
        f"{place}: recode changes nothing, as none of its old values ({some(rule)}) is there. "
        f"The column holds {some(values) or 'only missing values'}."
    )
    attempts.record([attempts.Notice(text)])


def _typed(values: list[str], mark: str | None, is_code: bool, place: str | None) -> Pairs | None:
    """Texts as DuckDB writes numbers or dates, without the markers of missing. None for labels.

    Where 1.234 is in doubt, that is an error at `place`. With none, the reader has had its say.
    """
    cells = {value: parse(value) for value in values}
    cells = {value: cell for value, cell in cells.items() if cell[0] > Kind.MARKER}
    kinds = {kind for kind, _ in cells.values()}
    if kinds <= {Kind.WHOLE} or kinds in ({Kind.DATE}, {Kind.BOOLEAN}):
        return {value: text for value, (_, text) in cells.items()}
    if is_code or not kinds <= NUMBERS:
        return None
    doubtful = [
        v for v, (kind, _) in cells.items() if kind in (Kind.EITHER_POINT, Kind.EITHER_COMMA)
    ]
    shown = "." if Kind.POINT in kinds else "," if Kind.COMMA in kinds else None
    mark = (mark if place else None) or shown
    if doubtful and not mark and place:
        raise InputError(
            f"{place}: {doubtful[0]!r} may have decimals or thousands. Give the decimal mark, "
            f"'.' or ',', with {setting('decimal', '...')}."
        )
    if (doubtful and not mark) or not kinds <= numbers.READABLE[mark or "."]:
        return None
    return {value: numbers.plain(kind, text, mark or ".") for value, (kind, text) in cells.items()}


def _family(sql_type: str) -> str:
    if not _NUMERIC_TYPE.fullmatch(sql_type):
        return sql_type
    return "BIGINT" if "INT" in sql_type else "DOUBLE"


def _type_of(text: str) -> str:
    """The type of a value as DuckDB writes it, or '' if it is missing."""
    if not text:
        return ""
    kind, plain = parse(text)
    if kind in _TYPES and plain == text:
        return _TYPES[kind]
    return "DOUBLE" if _NUMBER.fullmatch(text) else "VARCHAR"


def _common_type(types: set[str]) -> str:
    types = types - {""}
    if types == {"BIGINT", "DOUBLE"}:
        return "DOUBLE"
    return min(types) if len(types) == 1 else "VARCHAR"


def _lookup(name: str, values: list[str], new: Pairs, for_null: str, sql_type: str) -> str:
    """A column that holds `values`, with the new ones in their place."""
    column = identifier(name)
    missing = f"WHEN {column} IS NULL THEN {literal(for_null or None)}::{sql_type}"
    if len(new) <= _FEW_PAIRS:
        cases = "".join(
            f" WHEN {column}::VARCHAR = {literal(old)} THEN {literal(text or None)}::{sql_type}"
            for old, text in new.items()
        )
        return f"CASE {missing}{cases} ELSE {column}::{sql_type} END"
    # An ENUM finds a value by its hash, and unlike a join keeps the rows' order. It lists every
    # value, since a cast that fails takes as long as the list is.
    place = f"enum_code({column}::VARCHAR::ENUM({', '.join(map(literal, values))}))::BIGINT + 1"
    texts = [(new[value] or None) if value in new else value for value in values]
    return f"CASE {missing} ELSE ({literal(texts)}::{sql_type}[])[{place}] END"
