"""The sections of a report. Each has results of SQL measures, or the reason for having none."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from episql.errors import EpiSQLError
from episql.reports.cautions import count_errors, doubts
from episql.reports.cautions import to_author as cautions
from episql.reports.publishing import Figures, NotApplicable
from episql.reports.registry import Registry
from episql.reports.sections import causes, life, quality, rates, time
from episql.reports.sections.parts import Section

__all__ = ["NotApplicable", "Section", "cautions", "compute", "computing", "count_errors", "doubts"]

_Maker = Callable[[Figures, Section], None]
_MAKERS: list[tuple[str, str, _Maker]] = [
    ("rates", "Crude and standardized rates", rates.rates),
    ("trends", "Trends", time.trends),
    ("joinpoints", "Turns in the trend", time.joinpoints),
    ("excess", "Excess deaths", time.excess),
    ("life", "Life expectancy", life.life_expectancy),
    ("gap", "Gaps in life expectancy", life.gap),
    ("causes", "Leading causes", causes.causes),
    ("years", "Years of life lost", rates.years_lost),
    ("smr", "Standardized mortality ratios", rates.smr),
    ("quality", "Data quality", quality.quality),
]
_MOST_THREADS = 4


def compute(registry: Registry) -> list[Section]:
    """Every section, in the order of the page."""
    with computing(registry) as sections:
        return list(sections)


@contextlib.contextmanager
def computing(registry: Registry) -> Iterator[Iterator[Section]]:
    """Every section, in the order of the page, each as soon as it is ready.

    Several are computed at once, since most of their time goes on planning, which takes one core.
    """

    def made(anchor: str, title: str, fill: _Maker) -> Section:
        section = Section(anchor, title)
        try:
            fill(Figures(registry), section)
        except EpiSQLError as error:
            is_fault = not isinstance(error, NotApplicable)
            return Section(anchor, title, reason=str(error), is_fault=is_fault)
        return section

    pool = ThreadPoolExecutor(min(registry.threads, os.cpu_count() or 1, _MOST_THREADS))
    try:
        yield pool.map(made, *zip(*_MAKERS, strict=True))
    finally:
        pool.shutdown(cancel_futures=True)
