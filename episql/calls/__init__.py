"""A call of a measure: Python arguments in, one SQL statement, an Arrow table out.

`running` is the way in. `preparation` lists the steps from a call's `arguments` to its SQL: it
opens the inputs (`sources`), describes them (`tables`), works out what `where` does to each
(`narrowing`), and leaves tables that live elsewhere to their own class (`pushdown`). `results`
describes what comes back.

`narrowing` uses `filters` for the parts of `where`, `implications` for what one says of another
table, `carrying` and `period_filters` for years, and `age_filters` for bands. `filter_errors`
finds the part that could not be applied.
"""

from episql.calls.running import MEASURES, Measure, call, measure, remote_queries, statement

__all__ = ["MEASURES", "Measure", "call", "measure", "remote_queries", "statement"]
