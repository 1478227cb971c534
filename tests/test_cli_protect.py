"""`--protect`, beside `--suppress`."""

import csv
import io

import pytest

COUNTS = {"north": (2, 30, 50), "south": (40, 60, 80)}


@pytest.fixture
def counts(tmp_path):
    rows = [
        f"{region},{age},{deaths},1000"
        for region, by_age in COUNTS.items()
        for age, deaths in zip(("0-14", "15-64", "65+"), by_age, strict=True)
    ]
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(["region,age,deaths,population", *rows]))
    return path


def blanks(result):
    status, output, messages = result
    assert status == 0, messages
    rows = csv.DictReader(io.StringIO(output))
    return {(row["region"], float(row["age_from"])) for row in rows if not row["events"]}


def test_no_blank_stands_alone_along_a_protected_column(run, counts):
    call = ["rate", counts, "--by", "region", "--age", "age", "--suppress", 5]
    assert blanks(run(*call, "--protect", "region")) == {("north", 0), ("south", 0)}


@pytest.mark.slow
def test_columns_are_listed_as_for_by(run, counts):
    call = ["rate", counts, "--by", "region", "--age", "age", "--suppress", 5]
    assert blanks(run(*call)) == {("north", 0)}
    both = blanks(run(*call, "--protect", "region,age_from"))
    assert both == {(region, age) for region in COUNTS for age in (0, 15)}
    assert blanks(run(*call, "--protect", "region", "--protect", "age_from")) == both


@pytest.mark.slow
def test_the_suppress_command_has_the_flag_as_its_own(run, counts):
    rates = counts.with_name("rates.csv")
    run("rate", counts, "--by", "region", "--age", "age", "-o", rates)
    result = run("suppress", rates, "--min-events", 5, "--protect", "region")
    assert blanks(result) == {("north", 0), ("south", 0)}


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--protect", "region"], "--protect needs --suppress"),
        (["--suppress", 5, "--protect", "regoin"], "no groups by 'regoin'"),
    ],
)
def test_a_mistake_is_told_before_any_input_is_read(run, flags, message):
    status, output, messages = run("rate", "no_such_file.csv", "--by", "region", *flags)
    assert (status, output) == (2, "")
    assert message in messages
