"""The command line with no one watching: full disks, closed pipes, signals and code pages."""

import contextlib
import csv
import os
import resource
import signal
import stat
import subprocess
import sys
import time
import types
from concurrent import futures

import click
import pytest

from episql.cli import main
from episql.hiding import hidden

pytestmark = pytest.mark.slow

EPISQL = [sys.executable, "-m", "episql"]
MANY_ROWS = "SELECT range AS n, md5(range::VARCHAR) AS text FROM range(3000)"
ENDLESS = "SELECT count(*) FROM range(1_000_000_000_000) WHERE hash(range) = 1"
ENDING = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (tmp_path / "survey.csv").write_text("area,cases,population\na,20,100\nb,30,100\n")
    return tmp_path


JOB = ["proportion", "survey.csv", "--denominator", "population", "--by", "area"]


def started(*arguments, variables=None, most_bytes=None, ignored=(), **streams):
    """The program in a process of its own, whose disk is full once a file has `most_bytes`."""

    def limit():
        for number in ENDING:  # In the background or under nohup, pytest ignores some.
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)
        if most_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | (variables or {})
    return subprocess.Popen([*EPISQL, *arguments], env=variables, preexec_fn=limit, **streams)


def finished(process, given=None):
    try:
        output, messages = process.communicate(given, timeout=120)
    finally:
        process.kill()
    assert b"Traceback" not in messages and b"Exception ignored" not in messages, messages
    return process.returncode, output, messages.decode(errors="replace")


@contextlib.contextmanager
def reading(query, scratch, **settings):
    """A query that has begun to copy its table `t` from a pipe. It does not outlive the test."""
    scratch.mkdir()
    job = ["sql", query, "--file", "t=-", "--threads", "1"]
    process = started(*job, variables={"TMPDIR": str(scratch)}, stdin=subprocess.PIPE, **settings)
    try:
        process.stdin.write(b"age,sex\n1,f\n")
        wait_for(lambda: list(scratch.glob("*/0")), process)
        yield process
    finally:
        process.kill()


def wait_for(found, process):
    while not found():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["sql", MANY_ROWS], ["script"], ["--help"]])
def test_a_full_disk_under_standard_output(arguments, unbuffered):
    with open("output", "wb") as file:
        settings = {"variables": {"PYTHONUNBUFFERED": unbuffered}, "most_bytes": 1000}
        status, _, message = finished(started(*arguments, stdout=file, **settings))
    assert (status, "File too large" in message) == (1, True)


@pytest.mark.parametrize(
    ("name", "query"),
    [*((f"r.{end}", MANY_ROWS) for end in ("csv", "parquet", "xlsx")), ("r.xlsx", "SELECT 1")],
)
def test_a_full_disk_leaves_the_old_file(name, query, folder):
    (folder / name).write_text("old")
    status, _, message = finished(started("sql", query, "-o", name, most_bytes=3000))
    assert (status, f"Cannot write {name}" in message) == (1, True)
    assert (folder / name).read_text() == "old"
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize("arguments", [["sql", MANY_ROWS], ["sql", "SELECT 1"], ["--help"]])
def test_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert finished(started(*arguments, stdout=pipe)) == (141, None, "")


@pytest.mark.parametrize("number", ENDING)
@pytest.mark.parametrize("is_reading", [True, False])
def test_a_signal_leaves_no_copy_of_the_records(number, is_reading, folder):
    with reading(f"COPY (SELECT 1) TO 'begun'; {ENDLESS}", folder / "scratch") as process:
        if not is_reading:
            process.stdin.close()
            process.stdin = None
            wait_for((folder / "begun").exists, process)
        process.send_signal(number)
        process.wait(60)
        status, output, message = finished(process)
    assert (status, output, message.strip()) == (128 + number, b"", "Interrupted.")
    assert list((folder / "scratch").iterdir()) == []


def test_under_nohup_a_job_outlives_its_terminal(folder):
    with reading("FROM t", folder / "scratch", ignored=[signal.SIGHUP]) as process:
        process.send_signal(signal.SIGHUP)
        assert finished(process) == (0, b"age,sex\n1,f\n", "")


def test_ctrl_c_in_install(folder):
    process = started("install", "new.duckdb")
    wait_for((folder / "new.duckdb").exists, process)
    process.send_signal(signal.SIGINT)
    assert finished(process)[:2] == (130, b"")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_query_down_a_pipe_in_a_code_page(encoding):
    process = started("sql", variables={"PYTHONIOENCODING": "cp1252"}, stdin=subprocess.PIPE)
    query = "SELECT 'São' AS place, length('São') AS letters".encode(encoding)
    assert finished(process, query)[:2] == (0, "place,letters\nSão,3\n".encode())


def test_a_query_that_is_no_text():
    process = started("sql", variables={"PYTHONIOENCODING": "utf-8"}, stdin=subprocess.PIPE)
    status, _, message = finished(process, b"SELECT 'S\xe3o'")
    assert (status, "not text in UTF-8" in message) == (1, True)


def test_a_glob_is_one_input_on_windows(folder, monkeypatch, capfd):
    """Simulated: click is told that it runs there."""
    for year in (2019, 2020):
        (folder / f"d_{year}.csv").write_text("deaths,population\n1,100\n")
    monkeypatch.setattr(click.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["episql", "rate", "d_*.csv"])
    with pytest.raises(SystemExit):
        main()
    (row,) = csv.DictReader(capfd.readouterr().out.splitlines())
    assert (row["events"], row["population"]) == ("2", "200")


def test_output_keeps_the_mode_the_owner_and_a_link(folder, run):
    (kept := folder / "kept" / "rates.csv").parent.mkdir()
    kept.write_text("old")
    kept.chmod(0o600)
    if os.geteuid() == 0:
        os.chown(kept, 4321, 4321)
    os.utime(kept, (0, 0))
    before = kept.stat()
    (folder / "latest.csv").symlink_to("kept/rates.csv")
    assert run(*JOB, "-o", "latest.csv")[0] == 0
    after = kept.stat()
    assert (folder / "latest.csv").is_symlink() and kept.read_text().startswith("area,")
    assert (stat.S_IMODE(after.st_mode), after.st_uid) == (0o600, before.st_uid)
    assert after.st_mtime > 0


def test_a_named_pipe_is_written_to_and_not_replaced(folder, run):
    os.mkfifo(pipe := folder / "pipe.csv")
    with futures.ThreadPoolExecutor() as pool:
        reading = pool.submit(pipe.read_text)
        assert run(*JOB, "-o", pipe)[0] == 0
        assert reading.result().startswith("area,") and pipe.is_fifo()


@pytest.mark.parametrize("flags", [["--plot-kind", "survival"], ["--table", "t"]])
def test_a_table_and_its_plot_are_replaced_together_or_not_at_all(flags, folder, run):
    """The first cannot be drawn, and the second is no database."""
    old = [folder / ("r.duckdb" if "--table" in flags else "r.csv"), folder / "r.svg"]
    for path in old:
        path.write_text("old")
    assert run(*JOB, "-o", old[0], "--plot", old[1], *flags)[0] == 1
    assert [path.read_text() for path in old] == ["old", "old"]


@pytest.mark.parametrize(
    "password", ['Zq;X9"k', "Zq&X9k", "Zq X9k", "Zq'X9\\k", "Zq@X9/k", "Zq#X9"]
)
@pytest.mark.parametrize(
    "address",
    [
        "postgresql://ana:{}@127.0.0.1/db",
        "postgresql://127.0.0.1/db?password={}&user=ana",
        "host=127.0.0.1 password={} user=ana",
    ],
)
def test_no_part_of_a_password_is_shown(address, password, run):
    address = address.format(password)
    for flags in (["--database", address], ["-o", address], ["--threads", address], [address]):
        status, text, message = run(*JOB, *flags)
        assert status in (1, 2) and "127.0.0.1" in message
        assert "Zq" not in message and "X9" not in message
    assert "X9" not in run("rate", address)[2]


@pytest.mark.parametrize("rest", [[], ["X9k@127.0.0.1/db"], ["X9k", "X9m@127.0.0.1/db"]])
def test_nor_of_one_that_spaces_cut_in_pieces(rest, run):
    message = run(*JOB, "--database", "postgresql://ana:Zq", *rest)[2]
    assert "Zq" not in message and "X9" not in message


def test_a_message_with_no_password_is_left_as_it_is():
    text = "Cannot connect to postgresql://127.0.0.1:5432/db: role ana@example.org does not exist"
    assert hidden(text, "postgresql://127.0.0.1:5432/db") == text
    condition = "secretor = 1 AND has_signature = 1 AND token = 2020"
    assert hidden(condition, condition) == condition


@pytest.mark.parametrize(("command", "closed"), [("script", ">&-"), ("sql", "<&-")])
def test_a_closed_stream(command, closed):
    shell = ["sh", "-c", f'"$@" {closed}', "sh", *EPISQL, command]
    status, _, message = finished(subprocess.Popen(shell, stderr=subprocess.PIPE))
    assert (status, message[:6]) == (1, "Error:")
