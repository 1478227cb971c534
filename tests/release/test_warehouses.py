"""Remote tables give what they did in the release, but for the cases listed here.

The release was also wrong in these, which need a server and are held in tests/warehouse:

- PostgreSQL in a code page, through ADBC: text beyond ASCII matched nothing.
- PostgreSQL's 'infinity' became a date millions of years ago, and had a year above any other.
- Spark's CHAR(n) kept its padding, and matched nothing.
- A REAL was widened to a double in abs, floor and sums, and Spark's floor of NaN was 0.
- lower and upper followed each engine's own rules beyond ASCII.
"""

import json

from tests.release import versions

PROGRAM = """
import json, sqlite3, sys, warnings, duckdb, episql
warnings.simplefilter("ignore")
def rows(engine, statements, where):
    con = sqlite3.connect(":memory:") if engine == "sqlite" else duckdb.connect()
    for statement in statements.split(";"):
        con.execute(statement)
    try:
        result = episql.proportion(episql.remote(con, "t"), outcome="ill", where=where)
    except episql.EpiSQLError:
        return "refused"
    return sum(result["total"].to_pylist())
print(json.dumps([rows(*case) for case in json.loads(sys.argv[1])]))
"""
_TABLE = "CREATE TABLE t (x {}, ill INTEGER DEFAULT 1); INSERT INTO t (x) VALUES {}"
_DAYS = _TABLE.format("DATE", "('2020-01-01'), ('2020-01-02'), ('2020-01-03')")
_WORDS = _TABLE.format("TEXT", "('a'), ('B'), ('ไทย')")

#: Each case, with the rows that the release counted and those that are counted now.
SAME = [
    (("sqlite", _DAYS, "x >= DATE '2020-01-02'"), 2, 2),
    (("sqlite", _DAYS, "substr(x, 1, 4) = '2020'"), 3, 3),
    (("sqlite", _WORDS, "lower(x) = 'b' OR x = 'ไทย'"), 2, 2),
    (("sqlite", _TABLE.format("", "(1), (7)"), "x / 2 = 3.5 AND ill"), 1, 1),
    (("duckdb", _WORDS, "x ILIKE 'b' OR length(x) = 3"), 2, 2),
]
CORRECTED = {
    "The connection's temporary table was passed over for the stored one.": (
        ("duckdb", f"{_WORDS}; CREATE TEMPORARY TABLE t AS SELECT 1 AS ill", None),
        *(3, 1),
    ),
    "Figures stored as text were compared as text.": (
        ("sqlite", _TABLE.format("TEXT", "('3'), ('10'), ('7')"), "x < 5"),
        *(2, 1),
    ),
    "A day sorted before its own midnight.": (
        ("sqlite", _DAYS, "x >= TIMESTAMP '2020-01-02 00:00:00'"),
        *(1, 2),
    ),
    "An infinity less itself was NULL, where it is NaN in a file.": (
        ("sqlite", _TABLE.format("REAL", "(1), (9e999)"), "x - x IS NULL"),
        *(1, "refused"),
    ),
    "A word was above every number.": (
        ("sqlite", _TABLE.format("", "(1), ('unknown')"), "x > 5"),
        *(1, "refused"),
    ),
}


def test_only_the_listed_cases_differ(release):
    cases, before, now = zip(*SAME, *CORRECTED.values(), strict=True)
    for version, expected in ((release, before), (versions.CHECKOUT, now)):
        found = json.loads(versions.output(version, "-c", PROGRAM, json.dumps(cases)))
        assert found == list(expected)
