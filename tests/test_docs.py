"""Every example in the manual runs, and the reference covers what the code has."""

import re
import shutil
from pathlib import Path

import pytest

from episql import library
from episql.calls import MEASURES
from episql.calls.arguments import arguments_of
from episql.demo import write_registry
from tests import shell

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
REFERENCE = {page: page.read_text("utf-8") for page in (CHECKOUT / "docs/reference").glob("*.md")}
USUAL = {"estimate", "se", "ci_lower", "ci_upper", "method", "note"}
TUTORIAL = CHECKOUT / "docs/tutorial.md"
# A comment above a block names another check that runs it. But `exits 1` gives the status of one
# that must fail, and `unquoted` lets one of the tutorial print what the page does not show.
# Its output may follow as a text block, or all that a terminal shows of it as a console block.
BLOCK = re.compile(
    r"(?ms)^(?:<!-- (?:exits (?P<status>\d+)|(?P<unquoted>unquoted)|(?P<elsewhere>\w+)) -->\n+)?"
    r"```(?P<language>sql|python|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n```(?:text\n(?P<printed>.*?)|console\n(?P<screen>.*?))^```\n)?"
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
    if call := re.match(r"(?s)\s*(?:SELECT [^()]*?)?FROM ((epi_\w+)\(.*?\))(?:;|\n\w)", code):
        assert_columns_are_documented(call[2], con.sql(f"FROM {call[1]}").columns, call[1])
    return terminal.render(result)


def run_shell(block, monkeypatch):
    """What it prints. The next block starts in the folder where this one ends."""
    ran = shell.run(block["code"], on_terminal=block["screen"] is not None)
    assert ran.status == int(block["status"] or 0), ran.messages or ran.output
    monkeypatch.chdir(ran.folder)
    return ran.output


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page == TUTORIAL)) for page in PAGES],
    ids=lambda page: page.stem,
)
@pytest.mark.sweep
def test_examples_and_links(page, demo_files, con, tmp_path, monkeypatch, capsys):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!\w+:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for path in demo_files:
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in BLOCK.finditer(text):
        if block["elsewhere"]:
            continue
        if block["language"] == "python":
            exec(compile(block["code"], page.name, "exec"), names)
            output = capsys.readouterr().out
        elif block["language"] == "sql":
            output = run_sql(con, block["code"])
        else:
            output = run_shell(block, monkeypatch)
        if block["printed"]:
            assert output.split() == block["printed"].split()
        if block["screen"] is not None:
            assert output.split() == block["screen"].split(), output


def test_no_shown_output_escapes_the_comparison():
    for page in PAGES:
        text = page.read_text("utf-8")
        compared = [b for b in BLOCK.finditer(text) if b["screen"] and not b["elsewhere"]]
        assert len(compared) == text.count("```console"), page.name
    steps = BLOCK.finditer(TUTORIAL.read_text("utf-8"))
    assert [step["code"] for step in steps if not (step["screen"] or step["unquoted"])] == []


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
