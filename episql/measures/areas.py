"""Small areas: smoothed ratios, and the control limits of a funnel plot."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Column, Columns, Source
from episql.connection import Connection

__all__ = ["funnel_limits", "smooth"]


@measure
def smooth(
    data: Source,
    *,
    area: Column,
    by: Columns = None,
    observed: Column = "observed",
    expected: Column = "expected",
    neighbours: Source = None,
    method: str = "clayton_kaldor",
    level: float = 0.95,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Empirical Bayes smoothing of the SMRs of small areas.

    Args:
        data: A row for each area, such as the result of smr.
        area: The column that names the areas.
        by: Columns within whose groups the areas are pooled; by default the other key columns of
            a result, if an area has several rows.
        observed: The column of observed events.
        expected: The column of expected events; or of people, to smooth a crude rate.
        neighbours: A table of two columns, with a row for each pair of neighbouring areas.
        method: clayton_kaldor, marshall or marshall_spdep. Only the last two take neighbours.
        level: The level of the limits.
    """
    return call(smooth, locals())


@measure
def funnel_limits(
    data: Source,
    *,
    area: Column,
    by: Columns = None,
    observed: Column = "observed",
    expected: Column = "expected",
    method: str = "corrected",
    level: float = 0.95,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Control limits for SMRs that allow for overdispersion, and the areas outside them.

    Args:
        data: A row for each area or hospital, such as the result of smr.
        area: The column that names them.
        by: Columns within whose groups the areas are compared; by default the other key columns
            of a result, if an area has several rows.
        observed: The column of observed events.
        expected: The column of expected events.
        method: corrected, spiegelhalter or shmi.
        level: The share of ordinary areas that the limits should hold, such as 0.95 or 0.998.
    """
    return call(funnel_limits, locals())
