"""The SQL library: the macros in `macros/` and `sql/`, and those made from `seeds/`.

A seed `name.csv` becomes the table macro `_epi_seed_name()` and the scalar macro
`_epi_columns_name()`, a struct of lists. With no tables, the library loads into any database.

Lists of names are needed while a query is bound, where a list function is slow. They become macros
of plain literals, from `column_names.csv`, `missing_markers.csv` and the measures' comments.
"""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from episql.quoting import identifier, literal

VERSION = "0.1.0"

_PACKAGE = Path(__file__).parent
# A wheel carries the three folders inside the package; a checkout has them beside it.
ROOT = _PACKAGE if (_PACKAGE / "macros").is_dir() else _PACKAGE.parent

_DEFINITION = re.compile(
    r"((?:^--[^\n]*\n)*)^CREATE OR REPLACE MACRO ((\w+)\(.*?);[ \t]*$", re.M | re.S
)
_COMMENT_LINE = re.compile(r"^[ \t]*--.*\n", re.M)
_CALL = re.compile(r'\b_?epi_\w+(?="?\s*\()', re.I)
_FIGURES = re.compile(r"^Figures: ([\w, ]+)\.", re.M)
_SEPARATOR = "|"


@dataclass(frozen=True)
class Macro:
    """One macro. `definition` runs from its name to the end of its body."""

    name: str
    definition: str
    comment: str = ""

    @property
    def figures(self) -> list[str]:
        """The result columns that its comment lists on a line such as `Figures: events, rate.`"""
        return [name for line in _FIGURES.findall(self.comment) for name in line.split(", ")]

    def statement(self, *, temporary: bool) -> str:
        """The statement that creates it."""
        return f"CREATE OR REPLACE {'TEMPORARY ' if temporary else ''}MACRO {self.definition};"

    def commenting(self, text: str) -> str:
        """The statement that describes it in the catalog."""
        kind = "MACRO TABLE" if re.search(r"\)\s+AS\s+TABLE\b", self.definition) else "MACRO"
        return f"COMMENT ON {kind} {self.name} IS {literal(text)};"


@functools.cache
def _written() -> dict[str, Macro]:
    macros = {
        "epi_version": Macro(
            "epi_version", f"epi_version() AS {literal(VERSION)}", "The version of episql."
        )
    }
    for path in sorted([*ROOT.glob("macros/**/*.sql"), *ROOT.glob("sql/**/*.sql")]):
        for comment, definition, name in _DEFINITION.findall(_without_inner_comments(path)):
            if name in macros:
                raise RuntimeError(f"{name} is defined twice; the second is in {path.name}")
            macros[name] = Macro(name, definition, re.sub(r"(?m)^-- ?", "", comment).strip())
    return macros


def _without_inner_comments(path: Path) -> str:
    # An indented comment may end in a semicolon, which would end the definition.
    return re.sub(r"(?m)^([ \t]+--.*);$", r"\1", path.read_text(encoding="utf-8"))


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


def _seed_macro(name: str) -> Macro:
    _, _, form, seed = name.split("_", 3)
    header, *rows = seed_rows(seed)
    columns = {
        identifier(title): _seed_column([row[place] for row in rows])
        for place, title in enumerate(header)
    }
    if form == "seed":
        body = "TABLE SELECT " + ", ".join(f"unnest({v}) AS {k}" for k, v in columns.items())
    else:
        body = "{" + ", ".join(f"{k}: {v}" for k, v in columns.items()) + "}"
    return Macro(name, f"{name}() AS {body}")


def column_names(kind: str, language: str = "python") -> list[str]:
    """The names of one kind in `column_names.csv`, in lower case.

    Those of counts are plain. The rest are regular expressions: for a whole name (`people`), for a
    word in it (`_word`, which a `_suffix` may follow), or for any part of it (`_part`).
    """
    rows = seed_rows("column_names")[1:]
    names = [name for listed, name, only_in in rows if listed == kind and only_in in ("", language)]
    if not names:
        raise RuntimeError(f"column_names.csv has no names of the kind {kind}")
    return names


def missing_markers() -> list[str]:
    """What publishers print in place of a figure, in lower case."""
    return [marker for (marker,) in seed_rows("missing_markers")[1:]]


@functools.cache
def _listed() -> dict[str, Macro]:
    """The macros that hold lists of names."""

    def names(kind: str) -> list[str]:
        return column_names(kind, "sql")

    def any_of(kind: str) -> str:
        return "|".join(names(kind))

    def search(words: str, parts: str) -> str:
        return f"regexp_matches(lower(name), {literal(f'(^|[^a-z]){words}($|[^a-z])|{parts}')})"

    def among(texts: Iterable[str]) -> str:
        return f"word IN ({', '.join(map(literal, texts))})"

    def words(*symbols: str) -> list[str]:
        return [word for symbol, _, word in seed_rows("age_words")[1:] if symbol in symbols]

    def totals(*symbols: str) -> str:
        """It takes the Arabic yeh and kaf for the Persian ones, and a spreadsheet's 'North Total'."""
        spelt = "|".join(words(*symbols)).replace("ی", "[یي]").replace("ک", "[کك]")
        return rf"(?i)\s*({spelt}|.+ total)\s*"

    figures = {name for macro in _written().values() for name in macro.figures}
    bodies = {
        "_epi_event_count_names()": literal(names("event_count")),
        "_epi_count_like_names()": literal(names("count_like")),
        "_epi_birth_count_names()": literal(names("birth_count")),
        "_epi_fetal_count_names()": literal(names("fetal_count") + names("event_count")),
        "_epi_is_people_name(name)": f"regexp_full_match(lower(name), {literal(any_of('people'))})",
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
    made = [Macro(head.split("(")[0], f"{head} AS {body}") for head, body in bodies.items()]
    return {macro.name: macro for macro in made}


@functools.cache
def _find(name: str) -> Macro | None:
    seed = re.fullmatch(r"_epi_(?:seed|columns)_(\w+)", name)
    if seed and (ROOT / "seeds" / f"{seed[1]}.csv").exists():
        return _seed_macro(name)
    return _written().get(name) or _listed().get(name)


def calls(sql: str) -> list[str]:
    """The names like ours that a piece of SQL calls."""
    return [name.lower() for name in _CALL.findall(_COMMENT_LINE.sub("", sql))]


def macros(names: Iterable[str] | None = None) -> list[Macro]:
    """The named macros (by default all) and those they call, each after the ones it needs."""
    ordered: list[Macro] = []
    seen: set[str] = set()

    def visit(name: str) -> None:
        if name in seen:
            return
        seen.add(name)
        if macro := _find(name):
            for called in calls(macro.definition):
                visit(called)
            ordered.append(macro)

    for name in _written() if names is None else names:
        visit(name)
    return ordered
