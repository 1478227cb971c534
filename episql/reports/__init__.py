"""A mortality report as one HTML page.

`registry` opens the `inputs`, finds their `columns`, and has `reading` count the records once.
Every later query is one of `steps`, and `publishing` puts its result under the rule. `sections`
says which results go on the page, `findings` sums them up, and `page` writes it. They are imported
at the first report, not before.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import warnings

from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Numbers, Source
from episql.connection import Connection, session
from episql.errors import EpiSQLWarning
from episql.plots import checked_path, require_matplotlib
from episql.writing import whole_file

FORMATS = (".html", ".htm")


def report(
    deaths: Source,
    population: Source = None,
    *,
    path: str | os.PathLike[str] | None = None,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    standard: NameOrSource = "who_2000_2025",
    age: Column = "age",
    cause: Column = "cause",
    cause_list: NameOrSource = "icd10_chapters",
    period: Column = "year",
    cutoff: float = 75,
    level: float = 0.95,
    suppress: str | None = None,
    title: str = "Mortality report",
    notice: str | None = None,
    match: Columns = None,
    years: float | None = None,
    sex: Column = "sex",
    date: Column = None,
    baseline_years: Numbers = None,
    where: str | None = None,
    con: Connection | None = None,
) -> str:
    """A mortality report: one self-contained HTML page of findings, figures and tables.

    Args:
        deaths: One row for each death, or rows with counts.
        population: The denominators. When omitted, they are a column of deaths.
        path: A file to write the page to.
        by: Columns whose groups are compared.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        standard: A built-in name, 'pooled', or a table with age and weight.
        age: The column of ages: completed years, lower bounds or labels.
        cause: The column of causes, if there is one.
        cause_list: A built-in name, a table of ranges, a concordance or 'as_written'.
        period: The column of years or dates; by default the one named so, if there is one.
        cutoff: The age before which years of life count as lost.
        level: The confidence level.
        suppress: The rule for publishing: nchs_2023, wonder, phe, or the least count to show.
        title: The heading of the page.
        notice: A line to set prominently under it, such as 'Provisional data'.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        sex: The column of sexes, which are shown apart if the population has it too.
        date: The column of dates of death, for excess deaths; by default the one named so.
        baseline_years: The first and last year from which deaths are expected; by default
            2015 and 2019, or else the five years before the last.
    """
    given = dict(locals())
    require_matplotlib()
    target = None if path is None else checked_path(path, FORMATS)

    from episql.reports import page, registry, sections

    with session(con) as open_con, contextlib.ExitStack() as cleanup:
        opened = registry.Registry(given, open_con, cleanup)
        arriving, done = itertools.tee(cleanup.enter_context(sections.computing(opened)))
        html = page.render(opened, arriving, title, notice)
    if target:
        with whole_file(target) as file:
            file.write(html.encode("utf-8", errors="replace"))
    for message in sections.cautions(opened, list(done)):
        warnings.warn(message, EpiSQLWarning, stacklevel=2)
    return html
