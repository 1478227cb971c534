"""The folders of macros/ call only what the table in docs/contributing.md allows."""

import re

from episql import library

#: From the bottom up. A folder may call its own macros and those of earlier lines.
LAYERS = [
    {"binding"},
    {"statistics"},
    {"reading"},
    {"ages"},
    {"matching", "finishing"},
    {"doubts"},
    {"causes"},
    {"rates", "life_tables", "two_by_two", "trends", "surveillance", "quality", "suppression"},
    {"burden", "survival", "vital", "completeness", "areas", "inequality"},
]
HEIGHTS = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}


def sources():
    """The SQL of each file without its comments, by its path in the library."""
    paths = [*library.ROOT.glob("macros/**/*.sql"), *library.ROOT.glob("sql/**/*.sql")]
    return {
        path.relative_to(library.ROOT): re.sub(r"(?m)^\s*--.*", "", path.read_text("utf-8"))
        for path in paths
    }


def test_each_folder_calls_only_those_below_it():
    texts = {path: text for path, text in sources().items() if path.parts[0] == "macros"}
    homes = {
        name: path.parts[1]
        for path, text in texts.items()
        for name in re.findall(r"MACRO (\w+)", text)
    }
    assert set(homes.values()) == set(HEIGHTS)
    upward = {
        f"{path} calls {name} of {homes[name]}"
        for path, text in texts.items()
        for name in library.calls(text)
        if homes.get(name, path.parts[1]) != path.parts[1]
        and HEIGHTS[homes[name]] >= HEIGHTS[path.parts[1]]
    }
    assert sorted(upward) == []


def test_sql_is_built_as_text_in_one_folder():
    building = {path.parts[1] for path, text in sources().items() if re.search(r"\bquery\(", text)}
    assert building == {"binding"}


def test_every_internal_macro_is_used():
    public = [macro.name for macro in library.macros() if macro.name.startswith("epi_")]
    reached = {macro.name for macro in library.macros(public)}
    assert {macro.name for macro in library.macros()} - reached == set()
