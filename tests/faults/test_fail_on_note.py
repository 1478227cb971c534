"""`--fail-on-note`."""

import pytest

FLAG = "--fail-on-note"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "answers.csv").write_text("ill,count\nYes,20\nNo,80\nUnknown,3\n")
    (tmp_path / "deaths.csv").write_text("age,sex,deaths\n0,F,20\n50,F,30\n0,M,20\n50,M,30\n")
    (tmp_path / "people.csv").write_text("age,population\n0,9000\n50,5000\n")


def test_a_note_stops_the_result_and_keeps_the_old_file(run, tmp_path):
    call = ("proportion", "answers.csv", "--outcome", "ill", "--outcome-value", "Yes")
    (tmp_path / "out.csv").write_text("old")
    status, output, messages = run(*call, FLAG, "-o", "out.csv")
    assert (status, output, (tmp_path / "out.csv").read_text()) == (3, "", "old")
    assert "1 of 1 rows have a note, so with --fail-on-note nothing was written" in messages
    assert run(*call, "--strict")[0] == 0
    assert run(*call, FLAG, "--missing-value", "")[0] == 0


def test_with_suppress_no_note_is_shown_and_its_blanks_do_not_count(run):
    call = ("proportion", "answers.csv", "--outcome", "ill", "--missing-value", "Unknown")
    status, _, messages = run(*call, FLAG, "--suppress", "5")
    assert status == 3
    assert "left out" not in messages
    assert run("rate", "deaths.csv", "people.csv", FLAG, "--suppress", "500")[0] == 0


def test_an_empty_result(run):
    call = ("proportion", "answers.csv", "--outcome", "ill", "--where", "count > 100")
    status, output, messages = run(*call, FLAG)
    assert (status, output) == (3, "")
    assert "The result is empty, so with" in messages


@pytest.mark.parametrize("more", [(), ("--suppress", "5")])
@pytest.mark.sweep
def test_a_doubt_about_where(run, more):
    call = ("rate", "deaths.csv", "people.csv", FLAG, *more)
    assert run(*call, "--where", "sex = 'F'")[:2] == (3, "")
    assert run(*call, "--where", "deaths > 0")[0] == 0


def test_check_fails_on_a_warning(run, tmp_path):
    assert run("check", "deaths.csv", "people.csv", FLAG)[0] == 0
    (tmp_path / "deaths.csv").write_text("age,deaths\n0,20\n50,30\nunknown,30\n")
    assert run("check", "deaths.csv", "people.csv", "--strict")[0] == 0
    status, _, messages = run("check", "deaths.csv", "people.csv", FLAG)
    assert status == 3
    assert "are errors or warnings" in messages
