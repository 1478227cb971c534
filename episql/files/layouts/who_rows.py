"""The rows of WHO's files that would be counted twice: parts of a country, and all causes."""

from __future__ import annotations

from dataclasses import dataclass, field

from episql.connection import Connection
from episql.errors import InputError
from episql.files import picking
from episql.files.attempts import Notice, argument_naming
from episql.files.options import File, listing, setting
from episql.quoting import identifier, literal

_PARTS = ("admin1", "subdiv")
#: The code for all causes in each list of causes. Those of ICD-10 in full have AAA.
_ALL_CAUSES = {
    "07A": "A000",
    "08A": "A000",
    "07B": "B000",
    "08B": "B000",
    "09A": "B00",
    "09B": "B00",
    "09N": "B00",
    "09C": "C001",
    "101": "1000",
    "UE1": "CH00",
}
_LISTS = " ".join(f"WHEN '{name}' THEN '{code}'" for name, code in _ALL_CAUSES.items())
_IS_TOTAL = f"coalesce(cause::VARCHAR = CASE list::VARCHAR {_LISTS} ELSE 'AAA' END, false)"


@dataclass
class Rows:
    """SQL for a table, which each step narrows, and the columns of it that are keys."""

    table: str
    keys: list[str]
    options: File
    con: Connection
    notices: list[Notice] = field(default_factory=list)

    def picked(self, *only: str) -> str | None:
        """The running measure's condition on these keys, or on any but the cause."""
        options = self.options
        changed = {name.lower() for name in (*(options.rename or ()), *(options.recode or ()))}
        wanted = set(only) or {key.lower() for key in self.keys} - {"cause"}
        return picking.condition_on(wanted - changed)

    def keep_picked_countries(self) -> None:
        """The years that a table covers are then those of these countries, and not of any."""
        self.table = f"(FROM {self.table} WHERE {self.picked('country') or 'true'})"

    def drop_parts(self) -> None:
        """Parts of a country have its code. A measure is told only if it thereby loses a year."""
        picked = self.picked()
        kept = [] if picked else [str(name).lower() for name in self.options.keep or ()]
        parts = [
            key
            for key in self.keys
            if key.lower() in _PARTS and not (self._is_named(key) or key.lower() in kept)
        ]
        if not parts:
            return
        is_whole = " AND ".join(f"{identifier(name)} IS NULL" for name in parts)
        lost = self.con.execute(f"""
            SELECT country, year FROM {self.table} WHERE {picked or "true"} GROUP BY ALL
            HAVING NOT {"bool_or" if picked else "bool_and"}({is_whole}) ORDER BY ALL LIMIT 1
        """).fetchall()
        advice = f"name {' and '.join(parts)} in by" if picked else f"add {listing('keep', parts)}"
        self.notices += [
            Notice(
                f"{self.options.path} has rows for parts of countries, as of {country} in {year}, "
                f"which are left out. To read them, {advice}."
            )
            for country, year in lost
        ]
        self.keys = [key for key in self.keys if key not in parts]
        self.table = f"(FROM {self.table} WHERE {is_whole})"

    def drop_all_causes(self, cause: str) -> None:
        """A row for all causes goes where the others add up to it. Elsewhere it is named as a
        total, which no measure adds to its parts. One that is asked for stays as it is."""
        name, codes = self.options.new_name(cause), ("AAA", *_ALL_CAUSES.values())
        if argument_naming(name) == "by":
            return
        if self.options.totals or any(picking.asks_for(name, code) for code in codes):
            self._refuse_adding_up(cause)
            return
        others = ", ".join(f"{identifier(key)}, chr(9)" for key in self.keys if key != cause)
        unequal = self.con.execute(f"""
            SELECT concat({others}) FROM {self.table} GROUP BY ALL
            HAVING sum(deaths1::DOUBLE) FILTER ({_IS_TOTAL})
                <> coalesce(sum(deaths1::DOUBLE) FILTER (NOT {_IS_TOTAL}), 0)
        """).fetchall()
        stays = (
            f"list_contains({literal([row[0] for row in unequal])}::VARCHAR[], concat({others}))"
        )
        named = f"if({_IS_TOTAL}, 'All causes', cause::VARCHAR) AS {identifier(cause)}"
        self.table = f"""(
            SELECT * REPLACE ({named}) FROM {self.table}
            WHERE CASE WHEN {_IS_TOTAL} THEN {stays} ELSE true END
        )"""
        text = (
            f"{self.options.path}: the rows for all causes (AAA) are left out where the others add "
            f"up to them. To read them, add {setting('totals', 'True')} yes."
        )
        self.notices.append(Notice(text, quiet=True))

    def _refuse_adding_up(self, cause: str) -> None:
        name = self.options.new_name(cause)
        if (on_cause := picking.condition_on([name])) is None:
            return
        rows = f"SELECT {_IS_TOTAL} AS _epi_total, cause AS {identifier(name)} FROM {self.table}"
        query = f"SELECT DISTINCT _epi_total FROM ({rows} WHERE {self.picked()}) WHERE {on_cause}"
        if len(self.con.execute(query).fetchall()) > 1:
            raise InputError(
                f"{self.options.path} has its rows for all causes (AAA) beside those of single "
                f"causes, so they would be counted twice. Pick one kind, or add {name!r} to by."
            )

    def _is_named(self, key: str) -> bool:
        return bool(
            argument_naming(self.options.new_name(key)) or picking.names(self.options.new_name(key))
        )
