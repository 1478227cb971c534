"""Which figure a result gets."""

from __future__ import annotations

from collections.abc import Callable

from episql.errors import EpiSQLError
from episql.plots import (
    cause_estimates,
    causes,
    curves,
    funnel,
    gaps,
    joinpoints,
    pyramid,
    redistribution,
    rows,
    series,
    survival,
    text,
)
from episql.plots.chart import Chart, fonts_for
from episql.plots.results import Result

_DRAWERS: dict[str, Callable[[Chart, Result], None]] = {
    "ranked": rows.ranked,
    "crude": rows.crude,
    "forest": rows.forest,
    "time": curves.over_time,
    "age": curves.by_age,
    "funnel": funnel.draw,
    "survival": survival.draw,
    "causes": causes.leading,
    "dalys": causes.dalys,
    "pyramid": pyramid.draw,
    "expected": series.draw,
    "joinpoint": joinpoints.draw,
    "gap": gaps.draw,
}
#: The measures whose causes are drawn in another way than as leading causes of death.
_CAUSE_DRAWERS: dict[str | None, Callable[[Chart, Result], None]] = {
    "cause_deleted": cause_estimates.draw,
    "cumulative_risk": cause_estimates.draw,
    "redistribute": redistribution.draw,
}
_USUAL = {
    **dict.fromkeys(("smr", "funnel_limits"), "funnel"),
    **dict.fromkeys(("causes", "redistribute"), "causes"),
    "life_expectancy_gap": "gap",
    "daly": "dalys",
    "joinpoint": "joinpoint",
    "epidemic_threshold": "expected",
    **dict.fromkeys(("two_by_two", "compare_rates", "trend"), "forest"),
    **dict.fromkeys(
        ("kaplan_meier", "actuarial_table", "competing_risks", "relative_survival"), "survival"
    ),
}
_CAVEATS = {
    "cause_deleted": "Each cause is removed by itself, so the gains do not add up.",
    "cumulative_risk": "The risk if nothing else were to end a life.",
}
_LEAST_PERIODS = 3
#: With more rows, the marks go into an SVG or PDF as a picture, which keeps the file small.
_MOST_VECTORS = 1000


def usual(result: Result) -> str:
    """The kind of figure that the field expects."""
    if result.chosen == "aapc":
        return "forest"
    if result.measure in _USUAL:
        return _USUAL[result.measure]
    if result.measure == "excess_deaths":
        is_series = result.distinct("season") or len(result.distinct("year")) >= _LEAST_PERIODS
        return "expected" if is_series else "forest"
    if not result.has("estimate"):
        if pyramid.is_population(result):
            return "pyramid"
        raise EpiSQLError(
            "There is no plot for a table without an estimate column, unless it is a population "
            f"by age and sex. This one has: {', '.join(result.table.column_names)}."
        )
    is_of_causes = result.measure in _CAUSE_DRAWERS
    has_ages = len(result.distinct("age_from")) > 1 and not is_of_causes
    if has_ages and (not result.is_expectancy or not result.varying()):
        return "age"
    if result.period and len(result.distinct(result.period)) >= _LEAST_PERIODS:
        return "time"
    if result.measure == "inequality":
        return "forest"
    n_causes = len(result.distinct("label")) if is_of_causes else 0
    if n_causes > rows.MOST_NAMED or (n_causes > 1 and result.varying()):
        return "causes"
    return "crude" if result.crude else "ranked"


def draw(result: Result, kind: str | None, title: str | None, width: float) -> Chart:
    """The finished figure."""
    kind = kind or usual(result)
    if kind not in ("causes", "survival", "gap"):  # Elsewhere a cause or a time is one more key.
        result.keys += [
            c for c in ("label", "time", "time_to") if result.distinct(c) and c not in result.keys
        ]
    if result.measure == "joinpoint" and kind != "joinpoint" and result.chosen != "aapc":
        result.keys += ["period_from", "period_to"]
    words = {value for row in result.rows for value in row.values() if isinstance(value, str)}
    fonts = fonts_for([*words, *result.table.column_names, title or "", result.label or ""])
    chart = Chart(figsize=(width, 4), fonts=fonts)
    with chart.styled():
        special = _CAUSE_DRAWERS.get(result.measure) if kind == "causes" else None
        (special or _DRAWERS[kind])(chart, result)
        if len(result.rows) > _MOST_VECTORS and kind != "survival":
            for marks in (*chart.axes[0].lines, *chart.axes[0].collections):
                marks.set_rasterized(True)
        chart.notes += _shared_note(result)
        if title is not None:
            chart.heading = text.key(title)
        chart.frame(" ".join(_context(result, kind)))
        if kind == "funnel":
            funnel.name_outliers(chart, result)
    return chart


def _shared_note(result: Result) -> list[str]:
    """A note on every estimate, such as that the standard was cut, is true of the figure too."""
    rows = [row for row in result.rows if row.get(result.figures[0]) is not None]
    notes = [str(row.get("note") or "").split("; ") for row in rows] or [[]]
    shared = [part for part in notes[0] if part and all(part in note for note in notes)]
    return [f"Note: {text.key('; '.join(shared))}."] if shared else []


def _context(result: Result, kind: str) -> list[str]:
    """What a reader must know of the whole figure: the keys that are constant, and the standard."""
    varying = result.varying()
    fixed = [
        f"{text.isolated(result.named(key))}: {text.isolated(text.key(result.rows[0][key]))}."
        for key in result.keys
        if key not in (*varying, "measure") and len(result.rows) > 1
    ]
    if result.measure == "inequality" and len(ages := result.distinct("age_from")) == 1:
        fixed.append(f"age_from: {text.key(ages[0])}.")
    if result.measure == "life_expectancy_gap" and kind not in ("gap", "forest"):
        fixed.append(f"Against: {text.joined(map(text.key, result.distinct('baseline')))}.")
    if result.measure in _CAVEATS:
        fixed.append(_CAVEATS[result.measure])
    standard = result.standard if kind not in ("dalys", "pyramid") else None
    return [*fixed, *result.remarks, *([f"Standard: {standard}."] if standard else [])]
