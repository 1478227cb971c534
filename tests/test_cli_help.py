"""The help of the command line, and what it suggests for a mistyped word."""

import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from episql.calls.arguments import Column, Columns, Numbers, Source
from episql.cli import cli, measures
from episql.cli.guide import catalogue

CHECKOUT = Path(__file__).parents[1]
CONTEXT = click.Context(cli)
COMMANDS = cli.list_commands(CONTEXT)


@pytest.fixture(autouse=True)
def _usual_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def squeezed(text):
    """A line may also be broken at a hyphen."""
    return "".join(text.split())


def listed(page):
    """The commands or flags under each heading of a page."""
    return {
        heading: re.findall(r"(?m)^  (?:-\w, )?([-a-z]+)(?: [ A-Z\[/.]| yes\||$)", body)
        for heading, body in re.findall(r"(?m)^(\S.*?)(?::|(?<=\?))\n((?: .*\n?)+)", page)
    }


def suggested(message):
    return re.findall(r"(?m)^  (\S+)", message.partition("Did you mean")[2])


def test_every_command_has_a_question_and_an_example_of_itself():
    entries = catalogue.entries()
    assert sorted(entries) == COMMANDS, "list each in episql/cli/guide/catalogue.toml"
    for name, entry in entries.items():
        assert entry.question.endswith("?") and entry.about.endswith("."), name
        assert any(line.split()[:2] == ["episql", name] for line in entry.example), name


def test_the_commands_stand_once_each_under_a_question_with_whole_summaries(run):
    status, page, _ = run("--help")
    sections = {title: names for title, names in listed(page).items() if title.endswith("?")}
    assert status == 0
    assert sorted(name for names in sections.values() for name in names) == COMMANDS
    assert sections["How long do people live?"][0] == "life-table"
    assert max(map(len, page.splitlines())) < 80
    for name in COMMANDS:
        first_paragraph = cli.get_command(CONTEXT, name).help.partition("\n\n")[0]
        assert squeezed(name + first_paragraph) in squeezed(page)


def test_no_command_at_all_gets_the_same_page(run):
    assert run() == (2, "", run("-h")[1])


def test_a_narrow_terminal_loses_no_word(run, monkeypatch):
    wide = run("--help")[1]
    monkeypatch.setenv("COLUMNS", "50")
    assert squeezed(run("--help")[1]) == squeezed(wide)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_has_its_example_and_each_flag_once(name, run):
    status, page, _ = run(name, "--help")
    assert (status, page.split()[:3]) == (0, ["Usage:", "episql", name])
    assert [line for line in page.splitlines() if len(line) >= 80 and "episql" not in line] == []
    for line in catalogue.entries()[name].example:
        assert f"    {line}\n" in re.sub(r" \\\n +", " ", page)
    flags = [flag for flags in listed(page).values() for flag in flags]
    options = [p for p in cli.get_command(CONTEXT, name).params if isinstance(p, click.Option)]
    assert sorted(flags) == sorted(["--help", *(option.opts[-1] for option in options)])
    for option in options:
        assert squeezed(option.help) in squeezed(page)


def test_flags_stand_with_their_kin(run):
    groups = listed(run("standardized-rate", "--help")[1])
    assert next(iter(groups.values()))[0] == "--by"
    assert {"--age", "--age-to", "--breaks", "--unknown-age"} <= set(groups["Ages"])
    assert groups["Small counts"] == ["--suppress", "--protect"]
    assert groups["Other options"] == ["--help"]
    assert listed(run("log-rank", "--help")[1])["Required"] == ["--compare"]
    assert "--breaks" in listed(run("actuarial-table", "--help")[1])["Method and settings"]
    assert listed(run("script", "--help")[1]) == {"Options": ["--temporary", "--help"]}


def test_arguments_that_no_list_knows_get_a_group():
    def novel(
        data: Source,
        *,
        by: Columns = (),
        ward: Column = None,
        first_age: float = 0,
        knots: Numbers = None,
    ):
        """A new measure.

        Args:
            data: A table.
        """

    command = measures.command(novel)
    groups = listed(command.get_help(click.Context(command, info_name="novel")))
    assert groups["Columns and their values"] == ["--ward"]
    assert groups["Ages"] == ["--first-age"]
    assert groups["Method and settings"] == ["--knots"]


def test_the_report_takes_a_warehouse_and_shows_no_query(run):
    flags = listed(run("report", "--help")[1])["Databases and resources"]
    assert "--warehouse" in flags and "--show-query" not in flags
    assert "it must look like postgresql://" in run("report", "deaths", "--warehouse", "db")[2]


@pytest.mark.parametrize(
    "typed, meant",
    [
        ("standardised-rate", ["standardized-rate"]),
        ("standardized-rates", ["standardized-rate"]),
        ("age-standardised-rate", ["standardized-rate"]),
        ("epi_life_table", ["life-table"]),
        ("lifetable", ["life-table"]),
        ("kaplan-meyer", ["kaplan-meier"]),
        ("chekc", ["check"]),
        ("srm", ["smr"]),
        ("rates", ["rate", "standardized-rate", "compare-rates"]),
        ("SMR", ["smr"]),
        ("ASR", ["standardized-rate"]),
        ("km", ["kaplan-meier"]),
        ("odds-ratio", ["two-by-two"]),
        ("excess", ["excess-deaths"]),
        ("life-expectency", ["life-table"]),
        (
            "life-expectancy",
            [
                *("life-table", "life-expectancy-gap"),
                *("healthy-life-expectancy", "standard-life-expectancy"),
            ],
        ),
        ("frobnicate", []),
        ("deaths.parquet", []),
        ("อัตรา", []),
        ("", []),
    ],
)
def test_a_mistyped_command(run, typed, meant):
    status, output, message = run(typed, "deaths.parquet")
    assert (status, output, suggested(message)) == (2, "", meant)
    assert f"No such command {typed!r}." in message and "episql --help" in message


def test_every_other_name_leads_to_its_command(run):
    for name, entry in catalogue.entries().items():
        for word in entry.words:
            assert name in suggested(run(word)[2]), word


@pytest.mark.parametrize(
    "typed, advice",
    [
        (["plot", "rates.csv"], "add --plot FILE.png"),
        (["help", "rate"], "episql COMMAND --help"),
        (["--verison"], "--version"),
        (["life-table", "--wher", "x"], "Did you mean --where?"),
        (["standardized-rate", "--standrad=x"], "Did you mean --standard?"),
        (["standardized-rate", "--age_from", "5"], "Did you mean --age-from?"),
        (["rate", "--group-by", "sex"], "Did you mean --by?"),
        (["rate", "-by", "sex"], "No such option '-by'. Did you mean --by?"),
        (["rate", "--supress", "5"], "Did you mean --suppress?"),
        (["rate", "--population", "people.csv"], "Give POPULATION with no flag before it."),
        (["convert", "--enc", "cp874"], "Did you mean --encoding?"),
        (["script", "--filter"], "No such option '--filter'.\n"),
    ],
)
def test_a_mistyped_flag(run, typed, advice):
    status, output, message = run(*typed)
    assert (status, output) == (2, "")
    assert advice in message


def test_a_call_loads_nothing_of_the_help_and_no_other_command():
    program = (
        "import atexit, sys, episql.cli;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
        "episql.cli.main(['standards'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=CHECKOUT, capture_output=True, text=True, check=True
    )
    loaded = done.stderr.split()
    unwanted = ("cloup", "episql.cli.guide.", "episql.cli.commands.")
    assert "episql.cli.guide" in loaded
    assert [name for name in loaded if name.startswith(unwanted)] == []
