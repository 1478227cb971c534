"""What a table is: which measure made it, which columns are its keys, and what its unit is.

A result made in Python says so in its metadata. One from SQL or a file is known by its columns.
"""

from __future__ import annotations

import contextlib
import decimal
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from episql import library
from episql.calls import sources
from episql.connection import Connection, session
from episql.errors import EpiSQLError
from episql.files import attempts
from episql.plots import text

Row = dict[str, Any]

#: The columns that give a measure away, the most particular first.
_SIGNATURES = {
    "life_expectancy_gap": {"baseline", "gap"},
    "cause_deleted": {"lifetime_risk", "estimate"},
    "healthy_life_expectancy": {"life_expectancy", "prevalence"},
    "cumulative_risk": {"cumulative_rate", "estimate"},
    "redistribute": {"cause", "deaths", "registered"},
    "daly": {"yll", "yld"},
    "ypll": {"cutoff", "standardized_rate"},
    "yll": {"life_table", "standardized_rate"},
    "yld": {"basis", "standardized_rate"},
    "life_table": {"qx", "lx"},
    "actuarial_table": {"time_from", "time_to"},
    "relative_survival": {"time", "observed", "expected"},
    "kaplan_meier": {"time", "at_risk", "censored"},
    "competing_risks": {"time", "at_risk", "cause"},
    "causes": {"label", "events", "share"},
    "excess_deaths": {"observed", "expected", "p_score"},
    "epidemic_threshold": {"observed", "expected", "alarm"},
    "smooth": {"observed", "expected", "crude"},
    "funnel_limits": {"expected", "control_lower", "control_upper"},
    "inequality": {"measure", "groups", "fitted_from"},
    "smr": {"observed", "expected"},
    "two_by_two": {"exposure", "measure"},
    "compare_rates": {"baseline", "measure"},
    "joinpoint": {"period_from", "period_to", "joinpoints"},
    "trend": {"period_from", "period_to"},
    "standardized_strata": {"weight", "standard", "events"},
    "standardized_rate": {"crude_rate", "standard"},
    "proportion": {"events", "total"},
    "rate": {"events", "population", "estimate"},
}
#: Columns that are no keys, besides those that `_epi_is_figure_name` knows.
_DESCRIPTIONS = {
    *("measure", "age_from", "age_to", "time", "time_from", "time_to", "per", "baseline"),
    *("code", "label", "parent", "cutoff", "life_table", "basis", "discount", "age_weighting"),
    *("period_from", "period_to", "periods"),
}
_PERIOD = re.compile(
    r"(?i)(^|[\W_])(year|yr|period|quarter|month|week|date|ano|año|année|سال|ماه)($|[\W_])|^ปี|^เดือน"
)
_RATIOS = ("rate_ratio", "risk_ratio", "odds_ratio", "prevalence_ratio")
_NAMES = {
    "standardized_rate": "Standardized rate",
    "standardized_strata": "Rate",
    "rate": "Crude rate",
    "smr": "Standardized ratio (SMR)",
    **dict.fromkeys(("trend", "apc"), "Annual percent change"),
    "aapc": "Average annual percent change",
    "life_table": "Life expectancy",
    "healthy_life_expectancy": "Healthy life expectancy",
    "life_expectancy_gap": "Gap in life expectancy",
    "ypll": "Years of potential life lost",
    "yll": "Years of life lost",
    "yld": "Years lived with disability",
    "daly": "Disability-adjusted life years",
    "causes": "Crude rate",
    "kaplan_meier": "Survival (Kaplan-Meier)",
    "actuarial_table": "Survival (actuarial)",
    "competing_risks": "Cumulative incidence",
    "relative_survival": "Relative survival",
    "af_exposed": "Attributable fraction in the exposed",
    "af_population": "Population attributable fraction",
    "nnt": "Number needed to treat",
    "smooth": "Smoothed ratio",
    "funnel_limits": "Standardized ratio (SMR)",
    "slope_index": "Slope index of inequality",
    "relative_index": "Relative index of inequality",
}
_OF_SMRS = ("smr", "smooth", "funnel_limits")
_UNITS = {
    **dict.fromkeys(_OF_SMRS, "Observed / expected"),
    **dict.fromkeys(("trend", "joinpoint"), "Per cent a year"),
    **dict.fromkeys(("life_table", "healthy_life_expectancy"), "Years"),
    "life_expectancy_gap": "Years of the gap",
    "cause_deleted": "Years gained without the cause",
    **dict.fromkeys(("excess_deaths", "redistribute"), "Deaths"),
    **dict.fromkeys(("ypll", "yll", "yld", "daly"), "Years"),
}
_INDEX_UNITS = {
    "slope_index": "Least deprived minus most deprived",
    "relative_index": "Least deprived / most deprived",
}


@dataclass
class Result:
    """The rows of a table, with what is known of them."""

    table: pa.Table
    rows: list[Row]
    measure: str | None
    keys: list[str]
    #: The arguments of the call, as SQL constants.
    options: dict[str, str]
    period: str | None = None
    label: str | None = None
    #: The value of the `measure` column that is drawn.
    chosen: str | None = None
    #: The columns of the estimate, its limits, and the crude figure that goes beside it.
    figures: tuple[str, str, str] = ("estimate", "ci_lower", "ci_upper")
    crude: str | None = None
    remarks: list[str] = field(default_factory=list)

    def has(self, *columns: str) -> bool:
        """Whether the table has all of these."""
        return set(columns) <= set(self.table.column_names)

    def require(self, kind: str, *columns: str) -> None:
        """Refuse a table that lacks what a figure needs."""
        if missing := [column for column in columns if not self.has(column)]:
            raise EpiSQLError(
                f"A plot of kind {kind!r} needs the column {' and '.join(missing)}. Give it the "
                f"result of a measure. This table has: {', '.join(self.table.column_names)}."
            )

    def option(self, name: str) -> str | None:
        """A text or number given to the call, or None if it was NULL or is not known."""
        constant = self.options.get(name, "NULL")
        return None if constant == "NULL" else constant.removesuffix("::DOUBLE").strip("'")

    def values(self, column: str, rows: Sequence[Row] | None = None) -> list[float]:
        """A column of numbers, with NaN, which is not drawn, for what is missing."""
        try:
            found = [row.get(column) for row in (self.rows if rows is None else rows)]
            return [math.nan if value is None else float(value) for value in found]
        except (TypeError, ValueError) as error:
            raise EpiSQLError(f"The column {column} must hold numbers: {error}.") from None

    def limits(self, rows: Sequence[Row]) -> list[list[float]]:
        """The estimates, the lower limits and the upper limits."""
        return [self.values(column, rows) for column in self.figures]

    def distinct(self, column: str) -> list[Any]:
        """The values of a column, in order of appearance, without NULL."""
        return list(dict.fromkeys(row[column] for row in self.rows if row.get(column) is not None))

    def varying(self, *without: str | None) -> list[str]:
        """The keys that tell rows apart."""
        return [
            key
            for key in self.keys
            if key not in without and len({text.key(row[key]) for row in self.rows}) > 1
        ]

    def named(self, key: str) -> str:
        """A key as a reader would know it: the `label` of a `code` is a cause."""
        return "cause" if key == "label" and self.has("code") else text.key(key)

    @property
    def bands(self) -> list[tuple[Any, Any]]:
        """The age bands of the rows, each once."""
        aged = (row for row in self.rows if row.get("age_from") is not None)
        return list(dict.fromkeys((row["age_from"], row.get("age_to")) for row in aged))

    @property
    def is_expectancy(self) -> bool:
        """Whether each row has the years still to be lived from the start of its age band."""
        return self.measure in ("life_table", "healthy_life_expectancy")

    def series(self, keys: Sequence[str]) -> dict[str, list[Row]]:
        """The rows of each group, by its label."""
        groups: dict[str, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(label_of(row, keys), []).append(row)
        return groups

    @property
    def name(self) -> str:
        """What the estimate is."""
        word = self.chosen or self.measure or "estimate"
        if self.chosen and self.measure == "prevalence":
            word += " prevalence"
        if word == "rate" and self.has("age_from") and self.distinct("age_from"):
            return "Age-specific rate"
        if word == "cumulative_risk" and len(bands := self.bands) == 1 and bands[0][1]:
            return f"Cumulative risk at ages {text.band(*bands[0])}"
        if word in ("life_table", "healthy_life_expectancy"):
            return _NAMES[word] + self.at_age
        if word == "cause_deleted":
            return f"Gain in life expectancy{self.at_age}"
        if word == "life_expectancy_gap" and (self.bands or self.distinct("label")):
            return "Part of the gap in life expectancy"
        if word == "ypll" and (cutoffs := self.distinct("cutoff")):
            return f"{_NAMES[word]} before {text.key(cutoffs[0])}"
        if self.chosen in (None, *_NAMES) and word in _NAMES and self.chosen != "rate":
            return _NAMES[word]
        return word.replace("_", " ").capitalize()

    @property
    def at_age(self) -> str:
        """The age of a life expectancy, to follow its name, if all rows have the same."""
        if len(ages := self.distinct("age_from")) != 1:
            return ""
        return " at birth" if ages[0] == 0 else f" at age {text.key(ages[0])}"

    @property
    def unit(self) -> str:
        """The label of the estimates' axis."""
        if self.label is not None:
            return self.label
        if self.figures[0] != "estimate":
            return f"Years{self._per()}"
        if self.measure == "inequality":
            return _INDEX_UNITS.get(self.chosen or "", self.name)
        if self.measure in _UNITS:
            return _UNITS[self.measure]
        if self.measure in ("rate", "standardized_rate", "standardized_strata", "causes"):
            return f"Rate{self._per()}"
        if self.measure == "cumulative_risk":
            return "Risk (%)" if self._per() == " per 100" else f"Risk{self._per()}"
        is_contrast = self.measure in ("two_by_two", "compare_rates")
        if is_contrast and not (self.chosen or "").endswith(("_difference", "_effect")):
            return self.name
        return self.name + self._per()

    @property
    def is_ratio(self) -> bool:
        """Whether no difference is an estimate of 1, and not of 0."""
        is_smr = self.measure in _OF_SMRS
        return is_smr or self.chosen == "relative_index" or (self.chosen or "").endswith("_ratio")

    def _per(self) -> str:
        given = self.option("per") or next(iter(self.distinct("per")), None)
        per = float(given) if given else self._per_from_rows()
        return "" if per in (None, 1) else f" per {text.number(per or 0)}"

    def _per_from_rows(self) -> float | None:
        """SQL's results do not state their multiplier, but a crude rate gives it away."""
        if self.measure == "cumulative_risk":
            return self._per_of_risks()
        rate, count = self.crude or "estimate", "events"
        if self.has("standardized_rate"):
            rate, count = "rate", "estimate"
        base = "population" if self.has("population") else "total"
        for shown, events, people in zip(*map(self.values, (rate, count, base)), strict=True):
            if shown > 0 and events > 0 and people > 0:
                per = 10.0 ** round(math.log10(shown * people / events))
                return per if math.isclose(shown * people / events, per, rel_tol=0.01) else None
        return None

    def _per_of_risks(self) -> float | None:
        """A risk falls short of its cumulative rate by an amount that tells their multiplier."""
        pairs = zip(self.values("cumulative_rate"), self.values("estimate"), strict=True)
        rate, risk = max((pair for pair in pairs if pair[0] > pair[1] > 0), default=(0, 0))
        for per in (10.0**power for power in range(7)):
            if rate and math.isclose(
                rate + per * math.expm1(-rate / per), rate - risk, rel_tol=0.05
            ):
                return per
        return None

    @property
    def confidence(self) -> str:
        """The limits in words."""
        level = self.option("level")
        kind = "credible limits" if self.measure == "smooth" else "confidence limits"
        return f"{100 * float(level):g}% {kind}" if level else kind

    @property
    def standard(self) -> str | None:
        """The standard population in words, if the figures drawn depend on one."""
        is_years = self.has("standardized_rate")
        if self.measure == "standardized_strata" or (is_years and not self.crude):
            return None
        return "; ".join(standard_in_words(name) for name in self.distinct("standard")) or None


def label_of(row: Row, keys: Iterable[str]) -> str:
    """The keys of a row as one label."""
    return text.joined(text.key(row[key]) for key in keys)


def standard_in_words(name: str) -> str:
    """A standard as a reader would know it."""
    found = ask(
        "SELECT description FROM _epi_seed_standards() WHERE standard = lower(?)", [str(name)]
    )
    if found:
        return re.sub(r", per (cent|million)$", "", found[0][0])
    others = {"user": "a table of weights", "pooled": "the groups pooled"}
    return others.get(name) or os.path.basename(text.key(name))


def ask(query: str, parameters: Sequence[object]) -> list[tuple[Any, ...]]:
    """The rows of a small query on the library."""
    with session(None, library.calls(query)) as con:
        return con.execute(query, parameters).fetchall()


def read(
    source: object,
    con: Connection | None = None,
    *,
    measure: str | None = None,
    period: str | None = None,
    label: str | None = None,
) -> Result:
    """A table of any kind, made ready to draw."""
    table = source if isinstance(source, pa.Table) else _table(source, con)
    if not table.num_rows:
        raise EpiSQLError("The result has no rows, so there is nothing to plot.")
    options = {
        name.decode().removeprefix("episql."): value.decode()
        for name, value in (table.schema.metadata or {}).items()
        if name.startswith(b"episql.")
    }
    made_by = options.get("measure")
    if made_by in (None, "suppress"):
        options, columns = {}, set(table.column_names)
        made_by = next((name for name, marks in _SIGNATURES.items() if marks <= columns), None)
    rows = [{name: _plain(value) for name, value in row.items()} for row in table.to_pylist()]
    result = Result(table, rows, made_by, _keys(table, options), options, label=label)
    result.period = _period(result, period)
    _choose_measure(result, measure)
    _choose_figures(result)
    return result


def _table(source: object, con: Connection | None) -> pa.Table:
    def work() -> pa.Table:
        with contextlib.ExitStack() as cleanup:
            relation = sources.relation(source, "result", open_con, cleanup)
            return open_con.sql(f"FROM {relation.sql}").to_arrow_table()

    with session(con) as open_con:
        table = attempts.run(work)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if path.endswith(".parquet") and os.path.isfile(path):
        return table.replace_schema_metadata(pyarrow.parquet.read_schema(path).metadata)
    return table


def _plain(value: object) -> object:
    if isinstance(value, decimal.Decimal):
        return float(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def _keys(table: pa.Table, options: dict[str, str]) -> list[str]:
    """The `by` columns, and the others that say what a row is about."""
    by = {
        name.replace("''", "'").lower()
        for name in re.findall(r"'((?:[^']|'')*)'", options.get("by", ""))
    }
    names = table.column_names
    is_figure = dict(ask("SELECT name, _epi_is_figure_name(name) FROM unnest(?) t(name)", [names]))
    first = next((n for n in names if is_figure[n] and n.lower() not in by), None)
    leading = names[: names.index(first)] if first else names
    if "measure" not in options:  # A user's SELECT may put its labels anywhere.
        leading += [
            column.name
            for column in list(table.schema)[len(leading) :]
            if not is_figure[column.name]
            and column.name != "test"
            and (pa.types.is_string(column.type) or _PERIOD.search(column.name))
        ]
    # The result of a series has these, whether or not its periods have them.
    unused = {name for name in ("year", "season") if "expected" in names and name in names}
    unused = {name for name in unused if table[name].null_count == table.num_rows}
    return [name for name in leading if name.lower() in by or name not in _DESCRIPTIONS | unused]


def _period(result: Result, given: str | None) -> str | None:
    if given is None:
        dated = (
            key
            for key in result.keys
            if pa.types.is_temporal(result.table[key].type)
            or (_PERIOD.search(key) and not re.search(r"(?i)(^|[\W_])age", key))
        )
        return max(dated, key=lambda key: len(result.distinct(key)), default=None)
    for column in result.table.column_names:
        if column.lower() == given.lower():
            return str(column)
    raise EpiSQLError(
        f"period names the column {given!r}, which the result does not have. "
        f"Its columns are: {', '.join(result.table.column_names)}."
    )


def _choose_measure(result: Result, wanted: str | None) -> None:
    """Measures differ in unit, so one axis takes one of them, with its crude counterpart."""
    found = [] if "measure" in result.keys else result.distinct("measure")
    if wanted is not None and wanted not in found:
        raise EpiSQLError(
            f"measure cannot be {wanted!r}. The result has: {', '.join(found) or 'only one'}."
        )
    if not found:
        return
    chosen = result.chosen = wanted or next((name for name in found if name in _RATIOS), found[0])
    result.rows = [row for row in result.rows if row["measure"] in (chosen, f"crude_{chosen}")]
    result.keys.append("measure")


def _choose_figures(result: Result) -> None:
    """Years lost grow with the population, so their rates are what can be compared."""
    if result.has("crude_rate") and result.measure != "standardized_strata":
        result.crude = "crude_rate"
    if result.measure == "smooth":
        result.crude = "crude"
    if result.measure == "healthy_life_expectancy" and result.has("life_expectancy"):
        result.crude = "life_expectancy"
    if result.measure in ("ypll", "yll", "yld"):
        if result.distinct("standardized_rate"):
            result.figures = ("standardized_rate", "standardized_lower", "standardized_upper")
            result.crude = "rate"
        elif result.distinct("rate"):
            result.figures = ("rate", "rate_lower", "rate_upper")
