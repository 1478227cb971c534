"""What a report opens with: a few figures and sentences, taken from its published results.

A rise, a fall or a difference is claimed only where the limits bear it out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from episql.plots import text
from episql.plots.results import Row
from episql.reports import evidence
from episql.reports.evidence import are_apart, doubts, excludes_zero
from episql.reports.publishing import Figures, Published
from episql.reports.sections import causes, life, sexes, time
from episql.reports.sections.parts import Section

_LEADING = 3
#: A smaller share of deaths with no known cause goes unsaid.
_LEAST_UNCLASSIFIED = 0.01


@dataclass(frozen=True)
class Headline:
    """A figure that is set large."""

    value: str
    name: str
    limits: str | None = None


class Findings:
    """The `headlines`, the `sentences`, and the `doubts` of the rows that they are taken from."""

    def __init__(self, figures: Figures, sections: Mapping[str, Section]) -> None:
        self.headlines: list[Headline] = []
        self.doubts: dict[str, None] = {}
        self._figures, self._sections, self._registry = figures, sections, figures.registry
        self._rate = "crude" if sections["rates"].is_crude else "age-standardized"
        paragraphs = [
            [self._deaths(), self._overall_rate(), self._sexes()],
            [self._trend(), self._turn(), self._excess()],
            [self._life_expectancy()],
            [self._causes(), self._ill_defined()],
            [self._widest_gap()],
        ]
        self.sentences = [" ".join(filter(None, parts)) for parts in paragraphs if any(parts)]

    def _result(self, anchor: str, name: str) -> Published | None:
        return self._sections[anchor].results.get(name)

    def _rows(self, anchor: str, name: str) -> list[Row]:
        """The rows of a result that have an estimate and its limits."""
        result = self._result(anchor, name)
        rows = result.table.to_pylist() if result else []
        return [
            row for row in rows if None not in (row["estimate"], row["ci_lower"], row["ci_upper"])
        ]

    def _used(self, rows: Iterable[Row]) -> None:
        self.doubts |= dict.fromkeys(doubt for row in rows for doubt in doubts(row))

    def _deaths(self) -> str | None:
        rates, count = self._result("rates", "all"), None
        if rates:
            (count,) = rates.table["events"].to_pylist()
        elif records := self._registry.count_of_records():
            table = self._registry.result(records)
            if self._registry.hides_counts:  # A rule about rates has nothing to say of a count.
                table = self._figures.published(records, "rate", []).table
            (count,) = table["events"].to_pylist()
        if count is None:
            return None
        self.headlines.append(Headline(text.number(count, 0), "deaths"))
        years = _years(evidence.periods_used(self._figures, count))
        return f"This report covers {text.number(count, 0)} deaths{years}."

    def _overall_rate(self) -> str | None:
        if not (rows := self._rows("rates", "all")):
            return None
        self._used(rows)
        if doubt := evidence.unknown_age_doubt(self._figures):
            self.doubts[doubt] = None
        ages = re.search(r"standard cut to ages ([^;:,]+)", rows[0]["note"] or "")
        people = f"people aged {ages[1]}" if ages else "people"
        per = f"per {text.number(self._registry.given['per'])} {people} a year"
        self.headlines.append(_headline(rows[0], f"{self._rate} deaths {per}"))
        return f"The {self._rate} rate was {_figure(rows[0]['estimate'])} {per}."

    def _by_sex(self, anchor: str) -> tuple[list[Row], list[str]]:
        """The rows of the sexes, the highest first, and each in words."""
        sex, apart = str(self._registry.columns.sex), []
        if self._result(anchor, "sexes"):
            apart = sexes.known(self._figures)
        rows = [row for row in self._rows(anchor, "sexes") if row[sex] in apart]
        rows = sorted(rows, key=lambda row: -row["estimate"]) if len(rows) == len(apart) else []
        self._used(rows)
        return rows, [f"{_figure(row['estimate'])} ({_named(row, [sex])})" for row in rows]

    def _sexes(self) -> str | None:
        rows, each = self._by_sex("rates")
        return f"By sex it was {_listed(each)}{self._verdict(rows)}." if rows else None

    def _verdict(self, rows: Sequence[Row]) -> str:
        if len(rows) != 2 or not self._are_comparable([str(self._registry.columns.sex)], rows):
            return ""
        return (
            ", a clear difference" if are_apart(*rows) else ", which the limits do not tell apart"
        )

    def _are_comparable(self, by: Sequence[str], rows: Sequence[Row]) -> bool:
        """Whether none has a doubt that the others lack, such as being of part of a year."""
        if evidence.lack_ages_unevenly(self._figures, by, rows):
            self.doubts[f"the share of deaths with no age differs by {text.joined(by)}"] = None
            return False
        return not any(evidence.own_doubts(row, rows) for row in rows)

    def _is_steady_data(self) -> bool:
        """Only excess deaths look at the run of the counts, and so see a short last year."""
        is_short = any("incomplete" in str(row["note"]) for row in self._rows("excess", "all"))
        period = str(self._registry.period)
        return self._are_comparable([period], self._rows("trends", "years")) and not is_short

    def _trend(self) -> str | None:
        if not (rows := self._rows("trends", "all")):
            return None
        (row,), years = rows, self._rows("trends", "years")
        self._used(years)
        if not self._is_steady_data():
            return "No trend is claimed, as the rates of some years are in doubt."
        span = f"{row['period_from']:g} to {row['period_to']:g}"
        if not excludes_zero(row):
            return f"From {span} the rate shows no clear rise or fall."
        value = f"{text.signed(row['estimate'], _places(row))}%"
        limits = " to ".join(
            text.signed(row[end], _places(row)) for end in ("ci_lower", "ci_upper")
        )
        self.headlines.append(Headline(value, "change in that rate a year", limits))
        last = years[-1]
        return (
            f"From {span} the rate {_change(row)} on average, and in "
            f"{text.key(last[str(self._registry.period)])} it was {_figure(last['estimate'])}."
        )

    def _turn(self) -> str | None:
        segments = self._rows("joinpoints", "all")
        if len(segments) < 2 or not self._is_steady_data():
            return None
        before, last = segments[-2:]
        if not are_apart(before, last):
            return None
        since = f"it {_change(last)}" if excludes_zero(last) else "it shows no clear rise or fall"
        return f"The trend changed around {last['period_from']:g}: from then on {since}."

    def _excess(self) -> str | None:
        if not (rows := self._rows("excess", "all")):
            return None
        self._used(rows)
        first, last = time.baseline(self._figures)
        rates, period = self._rows("trends", "years"), str(self._registry.period)
        doubted = [text.key(row[period]) for row in rates if evidence.own_doubts(row, rates)]
        sure = [row for row in rows if not doubts(row) and text.key(row["year"]) not in doubted]
        years = [
            f"{text.number(abs(row['estimate']), 0)} {'more' if row['estimate'] > 0 else 'fewer'} "
            "deaths "
            f"in {text.key(row['year'])} ({text.number(abs(row['p_score']), 1)}%)"
            for row in sure
            if excludes_zero(row) and row["p_score"] is not None
        ]
        against = f"Against what {first:g} to {last:g} would lead one to expect"
        if years:
            return f"{against}, there were {_listed(years)}."
        return (
            f"{against}, no later year had clearly more or fewer deaths." if sure == rows else None
        )

    def _life_expectancy(self) -> str | None:
        result, rows = self._result("life", "all"), self._rows("life", "all")
        if not (result and rows):
            return None
        self._used(rows)
        self.headlines.append(_headline(rows[0], f"years of life expected {life.start(result)}"))
        apart, each = self._by_sex("life")
        by_sex = f": {_listed(each)}{self._verdict(apart)}" if apart else ""
        years = _figure(rows[0]["estimate"])
        return f"Life expectancy {life.start(result)} was {years} years{by_sex}."

    def _all_causes(self) -> Published | None:
        """Where the filter picks causes, their shares are not of all deaths."""
        is_picked = str(self._registry.columns.cause).lower() in self._registry.filtered
        return None if is_picked else self._result("causes", "all")

    def _causes(self) -> str | None:
        result = self._all_causes()
        rows = result.table.to_pylist() if result else []
        if not (rows := [row for row in rows if row["rank"] and row["share"]]):
            return None
        self._used(rows[:_LEADING])
        each = [
            f"{text.isolated(row['label'])} ({causes.percent(row['share'])})"
            for row in rows[:_LEADING]
        ]
        if rows[0]["rank"] != 1:  # The rule hides the first.
            return None
        known = "Among the causes that are known, the" if self._unclassified() else "The"
        if len(rows) == 1:
            return f"{known} leading cause of death was {each[0]}."
        if rows[0]["share_lower"] > rows[1]["share_upper"]:
            others = _listed(each[1:])
            return f"{known} leading cause of death was {each[0]}. Next by number: {others}."
        return f"No cause clearly leads. By number, the commonest were {_listed(each)}."

    def _unclassified(self) -> float:
        result = self._all_causes()
        rows = result.table.to_pylist() if result else []
        share = sum(row["share"] or 0 for row in rows if row["code"] == "unclassified")
        return share if share >= _LEAST_UNCLASSIFIED else 0

    def _ill_defined(self) -> str | None:
        result, parts = self._all_causes(), []
        if result and (share := causes.ill_defined_share(result)) is not None:
            parts.append(f"ill defined in {causes.percent(share)} of deaths")
        if share := self._unclassified():
            parts.append(f"missing or not in the list of causes in {causes.percent(share)}")
        return f"The cause was {', and '.join(parts)}." if parts else None

    def _widest_gap(self) -> str | None:
        if not (result := self._result("rates", "gap")):
            return None
        by, groups = self._registry.by, self._sections["rates"].results["groups"].table
        column = text.joined(by)
        shown = " that are shown" if groups["estimate"].null_count else ""
        if not result.table.num_rows:
            return (
                f"By {column}, the limits bear out no difference between the rates{shown}, "
                "allowing for how many are compared."
            )
        rows = result.table.to_pylist()
        self._used(rows)
        if not self._are_comparable(by, rows):
            names = _listed([_named(row, by) for row in rows])
            return f"By {column}, no gap is claimed: the widest, of {names}, is in doubt."
        each = [f"{_named(row, by)} ({_figure(row['estimate'])})" for row in rows]
        sentence = (
            f"By {column}, the widest gap beyond chance between the rates{shown} is that of "
            f"{_listed(each)}: the first is {text.number(rows[0]['_epi_ratio'], 2)} times the "
            "second."
        )
        lives = [
            life_row
            for row in rows
            for life_row in self._rows("life", "groups")
            if all(life_row[key] == row[key] for key in by)
        ]
        if len(lives) == 2 and are_apart(*lives):
            self._used(lives)
            years = " and ".join(_figure(row["estimate"]) for row in lives)
            sentence += f" Their life expectancies are {years} years."
        return sentence


def _years(periods: Sequence[object]) -> str:
    """Some years in words, with a space before them."""
    years = [text.key(period) for period in periods]
    if not years or not all(year.isdecimal() and len(year) == 4 for year in years):
        return ""
    if len(years) == int(years[-1]) - int(years[0]) + 1:
        return f" in {' to '.join(dict.fromkeys([years[0], years[-1]]))}"
    if len(years) <= 4:
        return f" in {_listed(years)}"
    return f" in {len(years)} of the years from {years[0]} to {years[-1]}"


def _places(row: Row) -> int:
    return 1 if abs(row["estimate"]) >= 0.5 else 2


def _change(row: Row) -> str:
    size = text.number(abs(row["estimate"]), _places(row))
    return f"{'rose' if row['estimate'] > 0 else 'fell'} by {size}% a year"


def _figure(value: float) -> str:
    return text.number(value, text.decimals([value]))


def _headline(row: Row, name: str) -> Headline:
    places = text.decimals([row["estimate"]])
    value, *ends = (text.number(row[n], places) for n in ("estimate", "ci_lower", "ci_upper"))
    return Headline(value, name, " to ".join(ends))


def _named(row: Row, keys: Sequence[str]) -> str:
    return text.joined(sexes.label(key, row[key]) for key in keys)


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
