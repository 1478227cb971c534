"""The command line."""

import csv
import io
import json
import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

from episql.cli import terminal
from tests.helpers import table

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture
def counts(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text('"a,b",age,deaths,population\nเหนือ,0-49,2,1000\nเหนือ,50+,8,500\n', "utf-8")
    (tmp_path / "weights.csv").write_text("age,weight\n0,3\n50,1\n")
    return path


def test_a_pipe_gets_csv(run, counts):
    weights = counts.with_name("weights.csv")
    status, output, _ = run(
        "standardized-rate", counts, "--by", r"a\,b", "--standard", weights, "--threads", 1
    )
    (row,) = csv.DictReader(io.StringIO(output))
    assert (status, row["a,b"], row["events"], float(row["estimate"])) == (
        0,
        "เหนือ",
        "10",
        pytest.approx(550),
    )


def test_strata_that_are_not_ages(run, counts):
    _, output, _ = run("smr", counts, "--age", "none", "--adjust", "age", "--no-empty-groups")
    assert next(csv.DictReader(io.StringIO(output)))["expected"] == "10"


def test_files_by_their_ending(run, counts):
    for name in ("out.json", "out.parquet"):
        assert (
            run("rate", counts, "--age", "age", "--breaks", "0,50", "-o", counts.with_name(name))[0]
            == 0
        )
    rows = json.loads(counts.with_name("out.json").read_text())
    assert [row["estimate"] for row in rows] == [200, 1600]
    assert pyarrow.parquet.read_table(counts.with_name("out.parquet")).to_pylist() == rows


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        (["--by", "region"], 1, "by names the column 'region'"),
        (["--memory-limit", "lots"], 1, "such as 2GB"),
        (["--breaks", "a"], 2, "not a list of numbers"),
        (["-o", "out.doc"], 2, "must end in"),
    ],
)
def test_a_fault_gives_one_message_and_leaves_the_old_file(run, counts, arguments, status, message):
    old = counts.with_name("old.csv")
    old.write_text("old")
    result = run("rate", counts, "-o", old, *arguments)
    assert (result[0], result[1], old.read_text()) == (status, "", "old")
    assert message in result[2]
    assert len(os.listdir(counts.parent)) == 3


def test_sql(run):
    query = "SELECT round(epi_normal_quantile(0.975), 6) AS z"
    assert run("sql", query)[1].split()[-1] == "1.959964"
    status, _, message = run("sql", "SELEC 1")
    assert (status, "syntax error" in message) == (1, True)


def test_a_terminal_gets_aligned_columns():
    text = terminal.render(table("area, rate", ("ที่\x1b", 1234.5678), ("abc", None)))
    assert text.splitlines() == ["area     rate", "----  -------", "ที่     1,234.6", "abc"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_query_shows_progress_and_ctrl_c_stops_it(tmp_path):
    screen, terminal_end = os.openpty()
    query = "SELECT sum(hash(range)) FROM range(1000000000000)"
    command = [
        sys.executable,
        "-m",
        "episql",
        "sql",
        query,
        "--threads",
        "1",
        "-o",
        tmp_path / "x.csv",
    ]
    with subprocess.Popen(
        command,
        stderr=terminal_end,
        cwd=CHECKOUT,
        # A test run in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert select.select([screen], [], [], 120)[0]
            assert b"%" in os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert b"Traceback" not in os.read(screen, 100000)
    assert os.listdir(tmp_path) == []


@pytest.mark.slow
def test_the_demo_is_synthetic_and_its_ranks_differ(run, tmp_path):
    status, output, _ = run("demo", "--folder", tmp_path)
    rows = [line.split() for line in output.splitlines() if line.startswith(("Coast", "Highlands"))]
    assert (status, "synthetic" in output) == (0, True)
    assert pyarrow.parquet.read_metadata(tmp_path / "deaths.parquet").num_rows == 1_000_000
    assert [(row[0], row[3], row[-1]) for row in rows] == [
        ("Coast", "2", "8"),
        ("Highlands", "8", "1"),
    ]
    assert "30, 31, 32, 33" in output  # The epidemic's alarms.
    assert re.search(r"apc +2014 +2019 +1\d\.", output)
    (tmp_path / "SYNTHETIC.txt").unlink()
    assert "exists already" in run("demo", "--folder", tmp_path)[2]


def test_an_input_is_not_overwritten(run, counts):
    before = counts.read_bytes()
    status, _, errors = run("rate", counts, "-o", counts)
    assert (status, counts.read_bytes()) == (2, before)
    assert "is a file being read" in errors
