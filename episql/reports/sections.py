"""The sections of a report. Each is the result of a SQL measure, or the reason for having none.

Only a table that has passed the rule for publishing leaves this module.
"""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from episql.calls import filters, tables
from episql.errors import EpiSQLError
from episql.plots import text
from episql.quoting import identifier, literal
from episql.reports.registry import Registry

_TOP_CAUSES = 10
_LEAST_PERIODS = 3
#: No population lives this long on average, so a life table that says so lacks deaths.
_LONGEST_LIFE = 100
#: Notes that tell of a small count, such as 'no deaths in the open band'.
_TELLING = re.compile(r"\bno (events|deaths)|events with|such as|\bqx\b|nobody|zero")
_LIMITS = ("estimate", "ci_lower", "ci_upper")


class NotApplicable(EpiSQLError):
    """The inputs lack what a section is about, which is no fault."""


@dataclass
class Section:
    """A table with its figure, or `reason`."""

    anchor: str
    title: str
    summary: str = ""
    table: pa.Table | None = None
    #: The table's headings, each with its column, or with an estimate and its limits.
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    keys: Sequence[str] = ()
    sql: str = ""
    #: The result to draw, and the kind of figure if not the usual one.
    drawn: pa.Table | None = None
    kind: str | None = None
    reason: str | None = None
    is_fault: bool = False
    is_crude: bool = False


def compute(registry: Registry) -> list[Section]:
    """Every section, in the order of the page."""
    makers: list[tuple[str, str, Callable[[Registry, Section], None]]] = [
        ("quality", "Data quality", _quality),
        ("rates", "Crude and standardized rates", _rates),
        ("smr", "Standardized mortality ratios", _smr),
        ("life", "Life expectancy", _life_expectancy),
        ("causes", "Leading causes", _causes),
        ("years", "Years of life lost", _years_lost),
        ("trends", "Trends", _trends),
    ]
    sections = []
    for anchor, title, fill in makers:
        section = Section(anchor, title, keys=registry.by)
        try:
            fill(registry, section)
        except EpiSQLError as error:
            section = Section(anchor, title, reason=str(error))
            section.is_fault = not isinstance(error, NotApplicable)
        sections.append(section)
    return sections


def cautions(registry: Registry, sections: list[Section]) -> list[str]:
    """What the author should know before circulating the page."""
    found = [f"{s.title} could not be computed: {s.reason}" for s in sections if s.is_fault]
    if not registry.has_people:
        found.append(
            "The report has no rates. Give a population, or name its column with denominator."
        )
    if sections[1].is_crude:
        found.append(sections[1].summary)
    if errors := count_errors(sections):
        found.append(f"The data have errors ({errors}), listed at the top of the report.")
    found += doubts(registry)
    notes = [s.table["note"] for s in sections[1:] if s.table is not None]
    if any(str(note).startswith("suppressed") for column in notes for note in column.to_pylist()):
        found.append(
            "Counts are suppressed cell by cell. Before circulating the report, check that none "
            "can be worked out by subtraction from its other figures or from published totals."
        )
    return found


def count_errors(sections: list[Section]) -> int:
    """How many findings on quality are errors."""
    findings = sections[0].table
    return 0 if findings is None else int(findings["severity"].to_pylist().count("error"))


def doubts(registry: Registry) -> list[str]:
    """Ways in which the deaths and the population may not be those of the same people."""
    found = [_span_doubt(registry), *registry.filter_doubts]
    if unmatched := _unmatched(registry):
        found.append(
            f"The population has no column {unmatched!r}, so the deaths with each of its values "
            "are set against all the people. That is right only if it describes the death, "
            "not the person."
        )
    if _cuts_ages(registry):
        found.append(
            "The filter cuts the ages, but not the standard population. Standardized rates are "
            "right only if the population's bands are written as labels and end where it does."
        )
    return [doubt for doubt in found if doubt]


def _unmatched(registry: Registry) -> str | None:
    """A column that divides the deaths and not the population, other than cause or period."""
    population = registry.inputs.get("population")
    usual = {name.lower() for name in (registry.cause, registry.period, registry.age) if name}
    usual |= {"year", *registry.tables["deaths"].dated}
    filtered = sorted({column for part in registry.conditions for column in part.columns})
    names = (name for name in [*registry.by, *filtered] if name.lower() not in usual)
    return next((name for name in names if population and not population.column(name)), None)


def _cuts_ages(registry: Registry) -> bool:
    ages = [registry.age, registry.given["population_age"]]
    return any(filters.cuts_ages(part, ages) for part in registry.conditions)


def _span_doubt(registry: Registry) -> str | None:
    """Several years of deaths over one year's people would multiply every rate."""
    is_settled = registry.given["years"] is not None or tables.is_unmatched(registry.given)
    if len(registry.periods) < 2 or is_settled or _has_periods(registry):
        return None
    return (
        f"The deaths cover {len(registry.periods)} values of {registry.period!r}, but the "
        "population has no such column. Rates over them all are right only if it holds "
        "person-years for the whole span: if it is that of one year, give years."
    )


def _has_periods(registry: Registry) -> bool:
    """Whether the people of each period are known."""
    population = registry.inputs.get("population")
    if not population or population.column(registry.period):
        return True
    is_year = registry.given["period"] == "year" or registry.matched_on
    return bool(is_year and registry.tables["population"].period)


def _quality(registry: Registry, section: Section) -> None:
    period = registry.inputs["deaths"].column(registry.period)
    check = registry.call("check", age=registry.age, period=period)
    section.keys = []
    section.columns = {"Severity": ["severity"], "Finding": ["finding"]}
    if registry.rule:
        section.table, section.sql = registry.run(
            {"findings": check},
            r"SELECT severity, regexp_replace(finding, ' \([0-9.]+%\)', '') AS finding "
            "FROM findings",
        )
    else:
        section.table, section.sql = registry.run({}, check)
        section.columns |= {"Rows": ["rows"], "Examples": ["example"]}
    if not section.table.num_rows:
        section.summary = "The checks found nothing to mend."
        return
    section.summary = "An error stops a rate, blanks it or makes it wrong; a warning may."
    if registry.rule:
        section.summary += " Counts and examples are withheld, as they could reveal small numbers."


def _rates(registry: Registry, section: Section) -> None:
    _require_people(registry)
    per = f"per {text.number(registry.given['per'])}"
    counts = {"Deaths": ["events"], "Person-years": ["population"]}
    try:
        _require_ages(registry)
        _fill(registry, section, "standardized_rate", by=registry.by)
    except EpiSQLError as error:
        _fill(registry, section, "rate", by=registry.by, age=None)
        section.title, section.is_crude = "Crude rates", True
        section.summary = (
            f"The rates, {per} person-years, are not standardized, so differences may come "
            f"from age alone. {error}"
        )
        section.columns = {"Crude rate": _LIMITS, **counts}
        return
    section.summary = (
        f"Deaths {per} person-years. The crude rate is what happened. The standardized rate is "
        "what it would be with the ages of the standard population, so it is the one to compare."
    )
    section.columns = {"Standardized rate": _LIMITS, "Crude rate": ["crude_rate"], **counts}


def _smr(registry: Registry, section: Section) -> None:
    _require_people(registry)
    _require_ages(registry)
    population = registry.inputs.get("population", registry.inputs["deaths"])
    if not any(population.column(key) for key in registry.by):
        raise NotApplicable("There are no groups with their own population to compare.")
    _fill(registry, section, "smr", by=registry.by)
    section.summary = (
        "Observed deaths over those expected at the age-specific rates of all groups pooled. "
        "Compare each ratio with 1, not with another group's."
    )
    section.columns = {"SMR": _LIMITS, "Observed": ["observed"], "Expected": ["expected"]}


def _life_expectancy(registry: Registry, section: Section) -> None:
    _require_people(registry)
    _require_ages(registry)
    filtered = {column for part in registry.conditions for column in part.columns}
    if registry.cause and (registry.cause in registry.by or registry.cause.lower() in filtered):
        raise NotApplicable("A life table needs the deaths from all causes together.")
    if unmatched := _unmatched(registry):
        raise NotApplicable(f"A life table needs the population of each {unmatched!r}.")
    if _cuts_ages(registry):
        raise NotApplicable("A life table needs the deaths at all ages.")
    keys = ", ".join(map(identifier, registry.by))
    # The rule judges by all the deaths of a life table, not by those of its first band.
    first_rows = (
        f"SELECT {keys + ', ' if keys else ''}age_from, sum(events) OVER own AS events,\n"
        "        estimate, se, ci_lower, ci_upper, method, note\n"
        "    FROM life_tables\n"
        f"    WINDOW own AS ({'PARTITION BY ' + keys if keys else ''})\n"
        "    QUALIFY row_number() OVER (own ORDER BY age_from) = 1\n"
        "    ORDER BY ALL"
    )
    steps = {"life_tables": registry.call("life_table", by=registry.by), "first_rows": first_rows}
    table = _publish(registry, section, "life_table", steps)
    rows = [row for row in table.to_pylist() if row["estimate"] is not None]
    age = min(table["age_from"].drop_null().to_pylist(), default=0)
    typical = statistics.median(row["estimate"] for row in rows) if rows else 0
    if typical > max(_LONGEST_LIFE - age, 20):
        raise NotApplicable(
            f"These deaths would give a life of over {_LONGEST_LIFE} years, so they cannot be all "
            "the deaths of this population. A life table needs every cause."
        )
    start = f"at age {age:g}" if age else "at birth"
    section.summary = (
        f"The years left to live {start} if the death rates of this period lasted. "
        "It is too high if deaths, or causes of death, are missing from the data."
    )
    section.columns = {f"Life expectancy {start}": _LIMITS}


def _causes(registry: Registry, section: Section) -> None:
    if not registry.cause:
        raise NotApplicable("The deaths have no column of causes.")
    table = _fill(registry, section, "causes", top=_TOP_CAUSES)
    if set(table["code"].to_pylist()) == {"unclassified"}:
        raise EpiSQLError(
            f"No value of {registry.cause!r} is in the list of causes. If they are not ICD-10 "
            "codes, set cause_list to 'as_written' or to a concordance."
        )
    section.keys = []
    section.summary = "The causes of all the deaths together, ranked by number."
    section.columns = {"Rank": ["rank"], "Cause": ["label"], "Deaths": ["events"]}
    section.columns |= {"Share": ["share"], "Crude rate": _LIMITS}
    if table["estimate"].null_count == table.num_rows:
        section.columns.pop("Crude rate")


def _years_lost(registry: Registry, section: Section) -> None:
    _require_ages(registry)
    table = _fill(registry, section, "ypll", by=registry.by)
    cutoff = f"{registry.given['cutoff']:g}"
    per = text.number(registry.given["per"])
    section.summary = (
        f"Years of potential life lost: each death before age {cutoff} counts the years by which "
        "it falls short."
    ) + (f" Rates are per {per} person-years under {cutoff}." if registry.has_people else "")
    rates = {
        "Standardized rate": ["standardized_rate", "standardized_lower", "standardized_upper"],
        "Crude rate": ["rate"],
    }
    section.columns = {
        **{name: own for name, own in rates.items() if table[own[0]].null_count < table.num_rows},
        "Years lost": ["estimate"],
        f"Deaths under {cutoff}": ["events"],
    }


def _trends(registry: Registry, section: Section) -> None:
    _require_people(registry)
    period = registry.period
    if not period or len(registry.periods) < _LEAST_PERIODS:
        raise NotApplicable(f"A trend needs a column with {_LEAST_PERIODS} or more years.")
    if not _has_periods(registry) or registry.given["years"] not in (None, 1):
        raise NotApplicable(f"A trend needs the population of each {period!r}.")
    section.keys = [key for key in registry.by if key != period]
    by = [*section.keys, period]
    try:
        _require_ages(registry)
        rates = _fill(registry, section, "standardized_rate", by=by)
    except EpiSQLError:
        rates, section.is_crude = _fill(registry, section, "rate", by=by, age=None), True
    # The fit runs on the rates already in hand. The SQL shown makes them again.
    fit = (
        f"FROM epi_trend('published', by := {literal(section.keys)}, period := {literal(period)}, "
        f"level := {registry.given['level']})"
    )
    with registry.holding(rates) as name:
        trends, _ = registry.run({"published": f"FROM {name}"}, fit)
    before, _, last = section.sql.removesuffix(";").rpartition("\nFROM ")
    section.sql = f"{before},\npublished AS (FROM {last})\n{fit};"
    section.table, section.kind = _discreet(registry, trends), "time"
    section.summary = (
        f"The annual percent change of the {'crude' if section.is_crude else 'standardized'} rate. "
        "It assumes a steady change: check the figure for a turn, a shock or an incomplete year."
    )
    section.columns = {"Annual change, %": _LIMITS, "From": ["period_from"], "To": ["period_to"]}


def _require_people(registry: Registry) -> None:
    if not registry.has_people:
        raise NotApplicable("There is no population, and the deaths have no column of it.")


def _require_ages(registry: Registry) -> None:
    if not registry.age:
        raise NotApplicable("The deaths have no column of ages, or it was not named with age.")


def _fill(registry: Registry, section: Section, measure: str, **own: object) -> pa.Table:
    return _publish(registry, section, measure, {"figures": registry.call(measure, **own)}, own)


def _publish(
    registry: Registry,
    section: Section,
    measure: str,
    steps: Mapping[str, str],
    own: Mapping[str, object] | None = None,
) -> pa.Table:
    """Run the steps, and put the last one into the section under the rule."""
    table, section.sql = registry.run(steps, registry.published(list(steps)[-1]))
    if not table.num_rows:
        raise EpiSQLError("No rows are left to count. Check where, and the inputs.")
    options = {name: registry.given[name] for name in ("per", "level")}
    options |= {"by": registry.by if own is None else own.get("by", []), "reference": "pooled"}
    metadata = {f"episql.{name}": literal(value) for name, value in options.items()}
    table = _discreet(registry, table).replace_schema_metadata(
        metadata | {"episql.measure": measure}
    )
    section.table = section.drawn = table
    return table


def _discreet(registry: Registry, table: pa.Table) -> pa.Table:
    """Under a rule, a row that is shown loses the notes that tell of a small count within it."""
    if not registry.rule:
        return table
    notes = []
    for note, estimate in zip(
        table["note"].to_pylist(), table["estimate"].to_pylist(), strict=True
    ):
        kept = "; ".join(part for part in (note or "").split("; ") if not _TELLING.search(part))
        notes.append(kept or ("cannot be computed" if note and estimate is None else None))
    place = table.column_names.index("note")
    return table.set_column(place, "note", pa.array(notes, pa.string()))
