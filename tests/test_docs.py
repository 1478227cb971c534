"""Every example in the manual runs, and the reference covers what the code has."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from episql import library
from episql.calls import MEASURES
from episql.calls.arguments import arguments_of
from episql.demo import write_registry

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
REFERENCE = {page: page.read_text("utf-8") for page in (CHECKOUT / "docs/reference").glob("*.md")}
USUAL = {"estimate", "se", "ci_lower", "ci_upper", "method", "note"}
# A comment above a block names another check that runs it. Its output may follow as a text block.
BLOCK = re.compile(
    r"(?ms)^(<!-- \w+ -->\n+)?```(sql|python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
)


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    return write_registry(tmp_path_factory.mktemp("demo"))


def run_sql(con, code):
    """The last result, as the command line shows it."""
    from episql.cli import terminal

    if (relation := con.sql(code)) is None:
        return ""
    result = relation.to_arrow_table()
    for name in re.findall(r"(?m)\A\s*FROM (epi_\w+)\(", code):
        assert_columns_are_documented(name, result.column_names, code)
    return terminal.render(result)


def run_shell(code):
    script = f'set -eo pipefail\nepisql() {{ "{sys.executable}" -m episql "$@"; }}\n{code}'
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(page, demo_files, con, tmp_path, monkeypatch, capsys):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!\w+:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for path in demo_files:
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for elsewhere, language, code, printed in BLOCK.findall(text):
        if elsewhere:
            continue
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            output = capsys.readouterr().out
        else:
            output = run_sql(con, code) if language == "sql" else run_shell(code)
        if printed:
            assert output.split() == printed.split()


def section(name):
    """The top of a function's page, where shared arguments stand, and its own section."""
    for text in REFERENCE.values():
        if found := re.search(rf"(?ms)^## `?{name}`?\n.*?(?=^## |\Z)", text):
            return re.split(r"(?m)^## `?epi_", text)[0], found[0]
    pytest.fail(f"the reference has no section on {name}")


def quoted_words(*texts):
    prose = re.sub(r"(?ms)^```.*?^```", "", "\n".join(texts))
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", prose))))


def assert_columns_are_documented(name, columns, call):
    if name.removeprefix("epi_") in MEASURES and name not in (
        "epi_suppress",
        "epi_classify_causes",
    ):
        given = set(re.findall(r"'(\w+)'", call))
        assert set(columns) - given - USUAL - quoted_words(*section(name)) == set(), name


@pytest.mark.parametrize("name", MEASURES)
def test_the_reference_gives_every_argument_an_example_and_a_source(name):
    shared, own = section(f"epi_{name}")
    assert {a.name for a in arguments_of(MEASURES[name])} - quoted_words(shared, own) == set()
    assert f"epi_{name}(" in own
    assert "Source" in own


def test_the_reference_names_every_public_macro():
    public = {macro.name for macro in library.macros() if macro.name.startswith("epi_")}
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    assert public - set(re.findall(r"epi_\w+", manual)) == set()
