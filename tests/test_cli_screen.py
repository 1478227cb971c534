"""What a terminal gets when a result's sentences do not fit on it."""

import warnings

import pyarrow as pa

import episql
from episql.cli import engine, output, screen, terminal
from tests.helpers import table

FINDING = "severity, finding, rows, example, code, source"


def test_notes_become_footnotes_only_where_the_table_does_not_fit():
    rates = table(
        "area, estimate, note",
        ("น่าน", 1, "few events; give --unknown-age to share out"),
        ("b", 2, None),
        ("c", 3, "few events"),
    )
    assert screen.fitted(rates, 80) == terminal.render(rates)
    assert screen.fitted(rates, 21).splitlines()[2:] == [
        "น่าน          1  [1][2]",
        "b            2",
        "c            3  [1]",
        "",
        "[1] few events",
        "[2] give",
        "    --unknown-age to",
        "    share out",
    ]


def test_only_rows_that_are_shown_have_footnotes():
    rates = pa.table({"note": [f"the note of row {number}" for number in range(203)]})
    shown = screen.fitted(rates, 19)
    assert "and 3 more rows" in shown and "[200]" in shown and "[201]" not in shown


def test_a_wide_table_with_no_notes_is_left_as_it_is():
    for wide in (table("label, note", ("x" * 50, 7)), table("label", ("x" * 50,))):
        assert screen.fitted(wide, 20) == terminal.render(wide)


def test_findings_become_paragraphs():
    findings = table(
        FINDING,
        ("error", "Some ages cannot be read. Mend them.", 1200, "'\x1bx'", "bad_age", "events"),
        ("info", "No years.", None, None, "no_period", "population"),
    )
    assert screen.fitted(findings, 30).splitlines() == [
        "error: bad_age in events (1,200 rows)",
        "  Some ages cannot be read.",
        "  Mend them.",
        "  Example: ' x'",
        "",
        "info: no_period in population",
        "  No years.",
    ]
    assert screen.fitted(findings.slice(0, 0), 80) == "No findings."


def test_a_note_is_told_once_and_not_on_the_line_of_the_progress_bar(run, monkeypatch):
    def write(*_):
        engine._bar_is_shown.set()
        for message in ("No font.", "No font.", "No people."):
            warnings.warn(message, episql.EpiSQLWarning, stacklevel=1)

    monkeypatch.setattr(output, "write", write)
    assert run("standards")[2] == "\rNote: No font.\nNote: No people.\n"
