"""Each measure has one set of arguments and defaults in SQL, Python and the command line."""

import inspect
import re

import pytest
import sqlglot
from sqlglot.tokens import TokenType

import episql
from episql import library
from episql.calls import MEASURES
from episql.calls.arguments import arguments_of
from episql.quoting import literal

OPENING = (TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE)
CLOSING = (TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE)


def macro_parameters(name):
    """{parameter: the SQL of its default, or None}, in order."""
    header = library.macros([name])[-1].definition.split(" AS TABLE")[0]
    parts, depth, start = [], 0, 0
    for token in sqlglot.tokenize(header, "duckdb"):
        depth += (token.token_type in OPENING) - (token.token_type in CLOSING)
        if depth == 1 and token.token_type == TokenType.L_PAREN and not start:
            start = token.end + 1
        elif start and (depth == 0 or (depth == 1 and token.token_type == TokenType.COMMA)):
            parts.append(header[start : token.start].partition(":="))
            start = token.end + 1
    return {key.strip().strip('"'): value.strip() or None for key, _, value in parts if key.strip()}


@pytest.mark.parametrize("name", MEASURES)
def test_python_arguments_and_defaults_are_the_macros(name, con):
    in_sql = macro_parameters(f"epi_{name}")
    arguments = arguments_of(MEASURES[name])
    assert [argument.name for argument in arguments] == list(in_sql)
    for argument in arguments:
        assert argument.required == (in_sql[argument.name] is None), argument.name
        if not argument.required:
            same = (
                f"SELECT ({in_sql[argument.name]}) IS NOT DISTINCT FROM {literal(argument.default)}"
            )
            assert con.sql(same).fetchall() == [(True,)], argument.name


@pytest.mark.parametrize("name", MEASURES)
def test_every_argument_is_documented_and_has_a_flag(name, run):
    assert getattr(episql, name) is MEASURES[name]
    documented = re.findall(r"(?m)^    (\w+): ", inspect.getdoc(MEASURES[name]))
    status, text, _ = run(name.replace("_", "-"), "--help")
    assert status == 0
    for argument in arguments_of(MEASURES[name]):
        assert argument.name in documented
        flag = "--" + argument.name.replace("_", "-")
        assert (argument.name.upper() if argument.positional else flag) in text


def test_every_macro_in_the_files_is_loaded_and_public_ones_are_described():
    written = {
        name
        for folder in ("macros", "sql")
        for path in (library.ROOT / folder).rglob("*.sql")
        for name in re.findall(r"(?m)^CREATE .*?MACRO (\w+)", path.read_text(encoding="utf-8"))
    }
    loaded = {macro.name: macro for macro in library.macros()}
    assert written <= set(loaded)
    assert [name for name in loaded if not name.startswith(("epi_", "_epi_"))] == []
    assert [name for name in loaded if name.startswith("epi_") and not loaded[name].comment] == []
