"""The SQL library: the macros in `macros/` and `sql/`, and those made from `seeds/`.

With no tables, it loads into any database.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from episql import seed_files
from episql.quoting import literal
from episql.seed_files import ROOT as ROOT
from episql.seed_files import seed_rows as seed_rows

VERSION = "0.2.0"

_DEFINITION = re.compile(
    r"((?:^--[^\n]*\n)*)^CREATE OR REPLACE MACRO ((\w+)\(.*?);[ \t]*$", re.M | re.S
)
_COMMENT_LINE = re.compile(r"^[ \t]*--.*\n", re.M)
_CALL = re.compile(r'\b_?epi_\w+(?="?\s*\()', re.I)
_FIGURES = re.compile(r"^Figures: ([\w, ]+)\.", re.M)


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


@functools.cache
def _listed() -> dict[str, str]:
    figures = {name for macro in _written().values() for name in macro.figures}
    return seed_files.list_definitions(figures)


@functools.cache
def _find(name: str) -> Macro | None:
    if name in _written():
        return _written()[name]
    definition = seed_files.table_definition(name) or _listed().get(name)
    return Macro(name, definition) if definition else None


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
