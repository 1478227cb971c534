"""The files in `seeds/`, for Python and as the definitions of macros.

A seed `name.csv` becomes the table macro `_epi_seed_name()` and the scalar macro
`_epi_columns_name()`, a struct of lists.

Lists of names are needed while a query is bound, where a list function is slow. They become macros
of plain literals, from `column_names.csv`, `missing_markers.csv` and the words of ages.
"""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Iterable
from pathlib import Path

from episql.quoting import identifier, literal

_PACKAGE = Path(__file__).parent
# A wheel carries `macros`, `sql` and `seeds` inside the package; a checkout has them beside it.
ROOT = _PACKAGE if (_PACKAGE / "macros").is_dir() else _PACKAGE.parent

_SEPARATOR = "|"


def _seed_column(values: list[str]) -> str:
    """A column as a list. One string that is split parses far faster than a VALUES list."""
    if any(_SEPARATOR in value for value in values):
        raise RuntimeError(f"a seed may not hold {_SEPARATOR}")
    filled = [value for value in values if value]
    kind = "VARCHAR"
    if all(re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", value) for value in filled):
        kind = "DOUBLE"
    elif set(filled) <= {"true", "false"}:
        kind = "BOOLEAN"
    texts = f"string_split({literal(_SEPARATOR.join(values))}, '{_SEPARATOR}')"
    if len(filled) < len(values):
        texts = f"list_transform({texts}, lambda _cell: nullif(_cell, ''))"
    return f"{texts}::{kind}[]"


@functools.cache
def seed_rows(seed: str) -> list[list[str]]:
    """The header and rows of a seed."""
    with (ROOT / "seeds" / f"{seed}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def table_definition(name: str) -> str | None:
    """The definition of a macro that holds a whole seed, if that is what the name is."""
    match = re.fullmatch(r"_epi_(seed|columns)_(\w+)", name)
    if not match or not (ROOT / "seeds" / f"{match[2]}.csv").exists():
        return None
    form, seed = match.groups()
    header, *rows = seed_rows(seed)
    columns = {
        identifier(title): _seed_column([row[place] for row in rows])
        for place, title in enumerate(header)
    }
    if form == "seed":
        body = "TABLE SELECT " + ", ".join(f"unnest({v}) AS {k}" for k, v in columns.items())
    else:
        body = "{" + ", ".join(f"{k}: {v}" for k, v in columns.items()) + "}"
    return f"{name}() AS {body}"


def column_names(kind: str, language: str = "python") -> list[str]:
    """The names of one kind in `column_names.csv`, in lower case.

    Those of counts are plain. The rest are regular expressions: for a word in a name (`_word`,
    which a `_suffix` may follow), for any part of it (`_part`), or else for the whole name.
    """
    rows = seed_rows("column_names")[1:]
    names = [name for listed, name, only_in in rows if listed == kind and only_in in ("", language)]
    if not names:
        raise RuntimeError(f"column_names.csv has no names of the kind {kind}")
    return names


def missing_markers() -> list[str]:
    """What publishers print in place of a figure, in lower case."""
    return [marker for (marker,) in seed_rows("missing_markers")[1:]]


def list_definitions(figures: Iterable[str]) -> dict[str, str]:
    """The definitions of the macros that hold lists of names, by name."""

    def names(kind: str) -> list[str]:
        return column_names(kind, "sql")

    def any_of(kind: str) -> str:
        return "|".join(names(kind))

    def search(words: str, parts: str) -> str:
        return f"regexp_matches(lower(name), {literal(f'(^|[^a-z]){words}($|[^a-z])|{parts}')})"

    def whole(pattern: str) -> str:
        return f"regexp_full_match(lower(name), {literal(pattern)})"

    def either_way(unit: str, happening: str) -> str:
        """Such as `death_year`, `year_of_death` and `DTOBITO`."""
        first, second, link = (f"(?:{any_of(kind)})" for kind in (unit, happening, "linking_word"))
        gap = "[ _.-]?"
        return f"{first}{gap}(?:{link}{gap})?{second}|{second}{gap}{first}"

    def among(texts: Iterable[str]) -> str:
        return f"word IN ({', '.join(map(literal, texts))})"

    def words(*symbols: str) -> list[str]:
        return [word for symbol, _, word in seed_rows("age_words")[1:] if symbol in symbols]

    def totals(*symbols: str) -> str:
        """It takes Arabic yeh and kaf for the Persian ones, and a spreadsheet's 'North Total'."""
        spelt = "|".join(words(*symbols)).replace("ی", "[یي]").replace("ک", "[کك]")
        return rf"(?i)\s*({spelt}|.+ total)\s*"

    # A lone letter is too little: '5m' may be boys of five.
    symbols = {word: unit for unit, _, word in seed_rows("age_units")[1:] if len(word) > 1}
    symbols |= {word: symbol for symbol, _, word in seed_rows("age_words")[1:]}
    # In descending order a word comes before those that it starts with.
    tokens = [re.sub(r"[+?.]", r"\\\g<0>", word) for word in sorted(symbols, reverse=True)]

    times = "|".join(map(any_of, ("time", "year_word", "date_word", "month", "week", "quarter")))
    labels = {kind: any_of(f"{kind}_label") for kind in ("year", "sex", "age")}
    bodies = {
        "_epi_event_count_names()": literal(names("event_count")),
        "_epi_count_like_names()": literal(names("count_like")),
        "_epi_birth_count_names()": literal(names("birth_count")),
        "_epi_fetal_count_names()": literal(names("fetal_count") + names("event_count")),
        "_epi_is_people_name(name)": whole(f"{any_of('sex')}|{any_of('place')}"),
        "_epi_is_sex_name(name)": whole(any_of("sex")),
        "_epi_is_person_time_name(name)": whole(any_of("person_time")),
        "_epi_is_wide_label(name)": whole("|".join(labels.values())),
        **{
            f"_epi_wide_by_{kind}()": literal(f"(?i)^([^;]*, )?({label}), ({label})(, [^;]*)?$")
            for kind, label in labels.items()
        },
        "_epi_names_a_whole(name)": whole(any_of("whole")),
        "_epi_is_id_name(name)": whole(any_of("id")),
        "_epi_is_measure_name(name)": whole(any_of("measure")),
        "_epi_has_counted_word(name)": search(f"({any_of('counted_word')})", "^$"),
        "_epi_has_counting_words(name)": search(
            f"^(({any_of('counting_word')})[ _.-]?)+$", any_of("counting_part")
        ),
        "_epi_has_key_word(name)": search(f"({any_of('key_word')})", "^$"),
        "_epi_has_figure_word(name)": search(f"({any_of('figure_word')})", "%"),
        "_epi_is_time_name(name)": whole(any_of("time")),
        "_epi_has_time_word(name)": search(f"({times})", "^$"),
        "_epi_has_other_time_word(name)": search(
            "^$", "|".join(map(any_of, ("birth_word", "birth_part", "clerical_part")))
        ),
        "_epi_kind_pattern()": literal(f"(.+ )?({any_of('kind_word')})( .*)?"),
        "_epi_year_pattern()": literal(any_of("year")),
        "_epi_event_year_pattern()": literal(either_way("year_word", "event_word")),
        "_epi_event_date_pattern()": literal(either_way("date_word", "event_word")),
        **{
            f"_epi_is_{unit}_name(name)": whole(f"{any_of(unit)}|{either_way(unit, 'event_word')}")
            for unit in ("month", "week", "quarter")
        },
        "_epi_date_pattern()": literal(any_of("date")),
        "_epi_birth_year_pattern()": literal(either_way("year_word", "birth_word")),
        "_epi_birth_date_pattern()": literal(either_way("date_word", "birth_word") + "|dob"),
        "_epi_age_glossary()": literal("".join(f"|{w}:{symbol}" for w, symbol in symbols.items())),
        "_epi_age_token_pattern()": literal("|".join([r"\d+(?:\.\d+)?", *tokens, r"\S"])),
        "_epi_unknown_words()": literal(words("unknown")),
        "_epi_is_age_name(name)": search(
            f"({any_of('age_word')})({any_of('age_suffix')})?", any_of("age_part")
        ),
        "_epi_is_cause_name(name)": search(f"({any_of('cause_word')})", any_of("cause_part")),
        "_epi_words_for_total()": literal(words("total")),
        "_epi_total_words()": literal(totals("total")),
        "_epi_loose_total_words()": literal(totals("total", "all", "both") + "|T"),
        "_epi_is_missing_marker(word)": among(["", *missing_markers()]),
        "_epi_is_declared_figure(word)": among(sorted(figures)),
    }
    return {head.split("(")[0]: f"{head} AS {body}" for head, body in bodies.items()}
