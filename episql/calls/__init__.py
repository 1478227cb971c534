"""A call of a measure: Python arguments in, one SQL statement, an Arrow table out.

`running` is the way in. `preparation` lists the steps from a call's `arguments` to its SQL: it
opens the inputs (`sources`), applies `where` (`filters`, `age_filters`), and leaves tables that
live elsewhere to their own class (`pushdown`). `results` describes what comes back.
"""

from episql.calls.running import MEASURES, Measure, call, measure, remote_queries, statement

__all__ = ["MEASURES", "Measure", "call", "measure", "remote_queries", "statement"]
