"""The tutorial's files, and its rates against sums on the clean data that the files were made from.

`test_docs.py` holds all that the page shows to what the commands print.
"""

import csv
import io
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from episql.demo import untidy

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
COMMANDS = [shlex.split(line) for line in re.findall(r"(?m)^episql (.*)", PAGE.replace("\\\n", ""))]
#: The WHO world standard in per cent, by five years. The last adds up its four bands from 85 on.
WHO = [8.86, 8.69, 8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55, 3.72, 2.96, 2.21]
WHO += [1.52, 0.91, 0.44 + 0.15 + 0.04 + 0.005]


@pytest.fixture(scope="module")
def by_hand():
    """Each province's deaths, person-years, crude rate and standardized rate."""
    died, lived = Counter(), Counter()
    for death in untidy.deaths():
        died[death.province, None if death.age is None else min(death.age // 5, 17)] += 1
    for (year, province, _, age), count in untidy.people().items():
        if 2019 <= year <= 2023:
            lived[province, min(age // 5, 17)] += count
    figures = {}
    for province in {province for province, _ in lived}:
        known = sum(died[province, band] for band in range(18))
        deaths = known + died[province, None]
        years = sum(lived[province, band] for band in range(18))
        rate = sum(WHO[band] * died[province, band] / lived[province, band] for band in range(18))
        figures[province] = {
            "events": deaths,
            "population": years,
            "crude_rate": 1e5 * deaths / years,
            "estimate": 1e5 * rate / sum(WHO) * deaths / known,
        }
    return figures


def test_the_page_shows_the_rates_that_plain_sums_give(by_hand):
    shown = re.search(r"(?s)--unknown-age spread\n```\n\n```console\nNote.*?\n(.*?)\n\n", PAGE)
    header, _, *rows = (line.split() for line in shown[1].splitlines())
    assert sorted(row[0] for row in rows) == sorted(by_hand)
    for row in rows:
        figures = {
            name: float(row[header.index(name)].replace(",", "")) for name in by_hand[row[0]]
        }
        assert figures == pytest.approx(by_hand[row[0]], abs=0.005)


@pytest.mark.slow
def test_the_saved_rates_are_those_in_full(by_hand, run, tmp_path, monkeypatch):
    untidy.write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    for command in COMMANDS:
        if command[0] == "convert" or "rates.csv" in command:
            assert run(*command)[0] == 0
    rows = csv.DictReader(io.StringIO(Path("rates.csv").read_text("utf-8-sig")))
    saved = {row["province"]: row for row in rows}
    assert saved.keys() == by_hand.keys()
    for province, figures in by_hand.items():
        found = {name: float(saved[province][name]) for name in figures}
        assert found == pytest.approx(figures, rel=1e-12)


def test_the_files_are_the_same_each_time_and_replace_nobody_s(run, tmp_path):
    status, output, _ = run("demo", "--untidy", "--folder", tmp_path)
    assert (status, "synthetic" in output) == (0, True)
    assert run("demo", "--untidy", "--folder", tmp_path)[0] == 0
    registry, people = (tmp_path / name for name in untidy.FILES)
    assert registry.read_bytes().startswith("จังหวัด".encode("cp874"))

    registry.unlink()
    people.write_text("mine")
    status, _, message = run("demo", "--untidy", "--folder", tmp_path)
    assert (status, people.read_text(), registry.exists()) == (1, "mine", False)
    assert "people.csv exists already" in message
