"""Reading a report's page, and making its parts without drawing them."""

import contextlib
import html
import re
import warnings
from types import SimpleNamespace
from xml.etree import ElementTree

from episql.connection import session
from episql.reports import findings, publishing, sections
from episql.reports.registry import Registry
from episql.reports.sections.parts import by_anchor
from tests.remote import cases


def section(page, anchor):
    markup = re.search(f'<section id="{anchor}">.*?</section>', page, re.S)[0]
    return ElementTree.fromstring(re.sub(r"<(img|source) [^>]*>", "", markup))


def rows(page, anchor, place=0):
    """The cells of one of a section's tables, by the first of each row."""
    body = section(page, anchor).findall(".//tbody")[place]
    cells = [["".join(cell.itertext()) for cell in row] for row in body]
    return {row[0]: row[1:] for row in cells}


def words(page):
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S))


def computed(deaths, population=None, con=None, **options):
    """A report's sections by anchor, and its opening text."""
    given = {"deaths": deaths, "population": population, "con": con, **options}
    with session(con) as open_con, contextlib.ExitStack() as cleanup, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        registry = Registry(given, open_con, cleanup)
        parts = by_anchor(sections.compute(registry))
        found = findings.Findings(publishing.Figures(registry), parts)
    text = " ".join(found.sentences)
    return SimpleNamespace(parts=parts, text=text, doubts=found.doubts, registry=registry)


def assert_remote_report_agrees(upload):
    """`upload` makes a remote table of an Arrow one."""
    deaths, people = (cases.registry()[name] for name in ("deaths", "population"))
    dated = deaths.drop_columns("Year").rename_columns({"died": "date_of_death"})
    options = {"by": "ภาค", "baseline_years": (2018, 2019)}
    local = computed(dated, people, **options)
    remote = computed(upload(dated), upload(people), **options)
    assert remote.text == local.text
    assert sum(part.table is not None for part in local.parts.values()) >= 7
    for anchor, part in local.parts.items():
        for theirs, ours in zip(remote.parts[anchor].exhibits, part.exhibits, strict=True):
            cases.assert_same(theirs.table, ours.table)
