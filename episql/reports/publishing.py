"""The results of a report under its rule for publishing. No other result reaches the page.

Each table is protected along all its keys, since the page has their totals. The table of rates
decides which groups are hidden, and every other table hides those too: a count that one table
blanks to protect another must not be read from the next.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from episql.errors import EpiSQLError
from episql.quoting import identifier, literal
from episql.reports.registry import Registry
from episql.reports.steps import Step

#: Notes that tell of a small count, such as 'no deaths in the open band'.
_TELLING = re.compile(r"\bno (events|deaths)|events with|such as|\bqx\b|nobody|zero")
_COUNTED = re.compile(r"\b\d[\d,.]*%? (?=of the (events|deaths)|events? left|deaths? left)")
_MISSING, _HIDDEN = "suppressed: the count is missing", "suppressed: as in the other tables"


class NotApplicable(EpiSQLError):
    """The inputs lack what a section is about, which is no fault."""


@dataclass(frozen=True)
class Published:
    """A result that may be shown, its key columns, and the step that gives it."""

    table: pa.Table
    keys: Sequence[str]
    step: Step


class Figures:
    """Calls the measures of one report."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry

    def crude_reason(self) -> str | None:
        """Why the rates cannot be standardized, if they cannot."""
        self.require_people()
        try:
            self.require_ages()
            self.registry.result(self._rates(self.registry.by, is_crude=False))
        except EpiSQLError as error:
            return str(error)
        return None

    def require_people(self) -> None:
        """Leave out a section that needs denominators."""
        if not self.registry.has_people:
            raise NotApplicable("There is no population, and the deaths have no column of it.")

    def require_ages(self) -> None:
        """Leave out a section that needs them."""
        if not self.registry.columns.age:
            raise NotApplicable("The deaths have no column of ages, or it was not named with age.")

    def rates(self, by: Sequence[str]) -> Published:
        """Standardized rates if there can be any, and otherwise crude ones."""
        by = self._ordered(by)
        is_crude = bool(self.crude_reason())
        measure = "rate" if is_crude else "standardized_rate"
        hidden = self.hidden_groups(by, of_rates=True)
        return self.published(self._rates(by, is_crude), measure, by, hidden=hidden)

    def unpublished_rates(self, by: Sequence[str]) -> pa.Table:
        """For deciding what to show, and never for showing."""
        by = self._ordered(by)
        return self.registry.result(self._rates(by, bool(self.crude_reason())))

    def measure(self, name: str, measure: str, by: Sequence[str], **own: object) -> Published:
        """A measure with a row for each group."""
        step = self.registry.measured(self.named(name, by), measure, by=list(by), **own)
        count = "observed" if measure == "smr" else "events"
        return self.published(step, measure, by, hidden=self.hidden_groups(by), count=count)

    def hidden_groups(self, keys: Sequence[str], *, of_rates: bool = False) -> list[Published]:
        """The tables whose blanks are those of a table with these keys too."""
        registry, sex = self.registry, self.registry.columns.sex
        if not (registry.hides_counts and registry.has_people):
            return []
        margins = [[key] for key in (sex, registry.period) if key and key not in registry.by]
        totals = [total for total in (registry.by, *margins) if total and set(total) <= set(keys)]
        return [self.rates(total) for total in totals if total != list(keys) or not of_rates]

    def published(
        self,
        step: Step,
        measure: str,
        by: Sequence[str],
        *,
        along: Sequence[str] = (),
        hidden: Sequence[Published] = (),
        count: str = "events",
    ) -> Published:
        """A step under the rule. `along` names the keys that the measure adds to `by`."""
        registry, keys = self.registry, [*by, *along]
        if not registry.result(step).num_rows:
            raise EpiSQLError("No rows are left to count. Check where, and the inputs.")
        hidden = [total for total in hidden if any(map(is_suppressed, total.table.to_pylist()))]
        if hidden:
            step = self._masked(step, hidden, count)
        if registry.rule:
            query = registry.published(step.name, keys)
            step = registry.step(f"published_{step.name}", query, step)
        return self.described(step, measure, by, keys, is_masked=bool(hidden))

    def described(
        self,
        step: Step,
        measure: str,
        by: Sequence[str],
        keys: Sequence[str] | None = None,
        *,
        is_masked: bool = False,
    ) -> Published:
        """The result of a step that is under the rule already, with what a figure needs to know."""
        options = {name: self.registry.given[name] for name in ("per", "level")}
        options |= {"by": list(by), "reference": "pooled"}
        metadata = {f"episql.{name}": literal(value) for name, value in options.items()}
        table = self._discreet(self.registry.result(step), is_masked)
        table = table.replace_schema_metadata(metadata | {"episql.measure": measure})
        return Published(table, by if keys is None else keys, step)

    def named(self, name: str, by: Sequence[str]) -> str:
        """A name for a step that differs with its keys, and holds no name of the user's."""
        registry = self.registry
        parts = {"sex": registry.columns.sex, "period": registry.period}
        words = ["group"] * any(key not in parts.values() for key in by)
        words += [word for word, key in parts.items() if key in by]
        return f"{name}_by_{'_and_'.join(words)}" if words else f"overall_{name}"

    def _ordered(self, by: Sequence[str]) -> Sequence[str]:
        """The keys of the main table keep its order, so that it is computed and protected once."""
        return self.registry.by if set(by) == set(self.registry.by) else by

    def _rates(self, by: Sequence[str], is_crude: bool) -> Step:
        name = self.named("rates", by)
        if is_crude:
            return self.registry.measured(name, "rate", by=list(by), age=None)
        return self.registry.measured(name, "standardized_rate", by=list(by))

    def _masked(self, step: Step, hidden: Sequence[Published], count: str) -> Step:
        tests = []
        for total in hidden:
            key = f"row({', '.join(map(identifier, total.keys))})"
            blanks = f"SELECT list({key}) FROM {total.step.name} WHERE note LIKE 'suppressed%'"
            tests.append(f"list_contains(({blanks}), {key})")
        masked = f"if({' OR '.join(tests)}, NULL, {count})"
        query = f"SELECT * REPLACE ({masked} AS {count}) FROM {step.name}"
        return self.registry.step(f"masked_{step.name}", query, step, *(t.step for t in hidden))

    def _discreet(self, table: pa.Table, is_masked: bool) -> pa.Table:
        """Under a rule, notes lose their counts, and go if they tell of a small one."""
        if not self.registry.rule or "note" not in table.column_names:
            return table
        notes = []
        for row in table.to_pylist():
            parts = (part for part in (row["note"] or "").split("; ") if not _TELLING.search(part))
            kept = "; ".join(_HIDDEN if is_masked and part == _MISSING else part for part in parts)
            kept = _COUNTED.sub("some ", kept)
            is_blank = row["note"] and row.get("estimate", 0) is None
            notes.append(kept or ("cannot be computed" if is_blank else None))
        place = table.column_names.index("note")
        return table.set_column(place, "note", pa.array(notes, pa.string()))


def is_suppressed(row: dict[str, object]) -> bool:
    """Whether the rule hides a row's count."""
    return str(row.get("note")).startswith("suppressed")
