"""Stored macros: the script, `install`, and all of the user's that they must leave whole."""

import re
import shutil

import duckdb
import pytest

import episql
from episql import library, script
from episql.library import Macro

pytestmark = pytest.mark.slow

OURS = "SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal"


@pytest.fixture(scope="module")
def _scripted(tmp_path_factory):
    path = tmp_path_factory.mktemp("scripted") / "registry.duckdb"
    with duckdb.connect(path) as con:
        con.execute(script.script())
        con.execute("""
            CREATE TABLE people AS SELECT range < 3 AS ill FROM range(12);
            CREATE SCHEMA reports;
            CREATE VIEW reports.risk AS FROM epi_proportion('people', outcome := 'ill');
            CREATE MACRO epi_mine(x) AS epi_ratio(x, 2);
        """)
    return path


@pytest.fixture
def database(_scripted, tmp_path):
    return shutil.copy(_scripted, tmp_path)


@pytest.fixture
def release(monkeypatch):
    """Stand in a small library for an earlier or a later version."""

    def release(*definitions):
        macros = tuple(Macro(text.split("(")[0], text, "Text.") for text in definitions)
        monkeypatch.setattr(script, "_macros", lambda: macros)

    return release


def rows(path, query):
    with duckdb.connect(path, read_only=True) as con:
        return con.sql(query).fetchall()


def test_the_script_describes_every_public_macro(database):
    comments = dict(rows(database, OURS))
    for macro in library.macros():
        if macro.name.startswith("epi_"):
            assert comments[macro.name].startswith(macro.comment)
    assert rows(database, "SELECT epi_version()") == [(episql.__version__,)]


def test_tables_views_and_own_macros_survive_an_upgrade(database, run):
    with duckdb.connect(database) as con:
        con.execute(f"CREATE MACRO epi_old() AS 1; COMMENT ON MACRO epi_old IS '{script.MARK}'")
        con.execute("CREATE OR REPLACE MACRO _epi_digest() AS 'earlier'")
        con.execute(f"COMMENT ON MACRO _epi_digest IS '{script.MARK}'")
        assert not script.is_current(con)
    status, text, _ = run("install", database)
    assert (status, text.splitlines()[1][-9:]) == (0, " epi_old.")
    with duckdb.connect(database) as con:
        assert script.is_current(con)
        assert con.sql("SELECT estimate, epi_mine(1) FROM reports.risk").fetchall() == [(0.25, 0.5)]
        with pytest.raises(duckdb.CatalogException):
            con.sql("SELECT epi_old()")


def test_an_upgrade_that_fails_changes_nothing(tmp_path, release):
    path = tmp_path / "new.duckdb"
    release("epi_version() AS 'one'", "epi_old() AS TABLE SELECT 1")
    script.install(path)
    release("epi_version() AS 'two'", "epi_broken() AS (")
    with pytest.raises(episql.EpiSQLError):
        script.install(path)
    assert rows(path, "SELECT epi_version(), * FROM epi_old()") == [("one", 1)]


def test_a_users_macro_is_not_replaced_by_one_of_ours(database, release):
    release("epi_version() AS 'two'", "epi_mine(x) AS 0")
    with pytest.raises(episql.EpiSQLError, match="of its own named epi_mine"):
        script.install(database)


@pytest.mark.parametrize("name", ["epi_rate", "epi_version"])
@pytest.mark.parametrize("temporary", [False, True])
def test_nor_by_the_script_or_by_register(name, temporary):
    with duckdb.connect() as con:
        con.execute(f"CREATE {'TEMPORARY' * temporary} MACRO {name}() AS 'mine'")
        with pytest.raises(duckdb.Error, match=f"of its own named {name}"):
            con.execute(script.script(temporary))
        con.rollback()
        if not temporary:
            with pytest.raises(episql.EpiSQLError, match=f"of its own named {name}"):
                episql.register(con, persistent=True)
        assert con.sql(f"SELECT {name}()").fetchall() == [("mine",)]


def test_what_a_call_has_loaded_is_not_taken_for_the_users(release):
    with duckdb.connect() as con:
        episql.connection.load(con, ["epi_ratio"])
        assert con.sql("SELECT epi_ratio(1, 4)").fetchall() == [(0.25,)]
        release(*(macro.definition for macro in library.macros(["epi_ratio", "epi_version"])))
        con.execute(script.script(temporary=True))
        assert con.sql("SELECT epi_version()").fetchall() == [(episql.__version__,)]


@pytest.mark.parametrize("name", ["t.csv", "t.json", "new.csv", ":memory:"])
def test_only_a_database_is_installed_in(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"t.csv": "a\n1\n", "t.json": '{"a": 1}'}
    for file, text in texts.items():
        (tmp_path / file).write_text(text)
    status, text, message = run("install", name)
    assert (status, text, "is not a DuckDB database" in message) == (1, "", True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == texts


def test_an_older_engine_says_what_is_needed(monkeypatch, tmp_path):
    with duckdb.connect() as con:
        con.execute("CREATE TEMPORARY MACRO version() AS 'v2.0.0'")
        with pytest.raises(duckdb.Error, match="needs DuckDB 2.0.1 or later, not v2.0.0"):
            con.execute(script.script())
    monkeypatch.setattr(duckdb, "__version__", "2.0.0")
    for start in (episql.connect, episql.standards, lambda: script.install(tmp_path / "new.db")):
        with pytest.raises(episql.EpiSQLError, match="needs DuckDB 2.0.1 or later, not 2.0.0"):
            start()
    assert list(tmp_path.iterdir()) == []


FIRST = ("epi_version() AS 'one'", "_epi_base(x) AS x", "epi_twice(x, n := 2) AS n * _epi_base(x)")
#: Only the version differs in one. In the other, so does a macro that epi_twice calls.
SAME = ("epi_version() AS 'two'", *FIRST[1:])
CHANGED = (SAME[0], "_epi_base(x) AS abs(x)", FIRST[2])
USES = {
    "generated": "b INTEGER AS (epi_twice(a))",
    "default": "b INTEGER DEFAULT epi_twice(-1)",
    "check": "b INTEGER CHECK (epi_twice(a) <> 0)",
}
CATALOG = """
    SELECT sql, comment FROM duckdb_tables() UNION ALL SELECT sql, comment FROM duckdb_indexes()
    UNION ALL SELECT sql, comment FROM duckdb_triggers()
    UNION ALL SELECT column_name, comment FROM duckdb_columns() WHERE NOT internal ORDER BY ALL
"""


@pytest.fixture
def using(release, tmp_path):
    """A database of the first version, with a table of one row that has this column."""

    def using(column, index="a", logged="1"):
        path = tmp_path / "registry.duckdb"
        release(*FIRST)
        script.install(path)
        with duckdb.connect(path) as con:
            con.execute(f"""
                CREATE SCHEMA "My data"; USE "My data"; SET search_path = '"My data",main';
                CREATE TABLE t (a INTEGER PRIMARY KEY, name TEXT COLLATE NOCASE, {column});
                INSERT INTO t (a, name) VALUES (-1, 'x'); CREATE INDEX i ON t ({index});
                COMMENT ON TABLE t IS 'It''s mine'; COMMENT ON COLUMN t.a IS 'A';
                COMMENT ON INDEX i IS 'I'; CREATE TABLE "My data".log (n INTEGER);
                CREATE TRIGGER logged AFTER INSERT ON t FOR EACH STATEMENT
                INSERT INTO "My data".log VALUES ({logged});
            """)
        return path

    return using


@pytest.mark.parametrize("use", USES)
def test_a_macro_that_a_table_uses_is_kept_if_it_is_the_same(use, using, release):
    path = using(USES[use])
    release(*SAME)
    script.install(path)
    assert rows(path, 'SELECT epi_version(), a FROM "My data".t') == [("two", -1)]


def test_an_index_and_a_trigger_are_made_again(using, release):
    path = using("b INTEGER", index="epi_twice(a)", logged="epi_twice(1)")
    before = rows(path, CATALOG)
    release(*CHANGED)
    script.install(path)
    assert rows(path, 'SELECT a FROM "My data".t WHERE epi_twice(a) = 2') == [(-1,)]
    assert rows(path, CATALOG) == before


@pytest.mark.parametrize("use", USES)
def test_if_it_changes_the_steps_that_are_given_lose_nothing(use, using, release):
    path = using(USES[use])
    before = rows(path, CATALOG)
    release(*CHANGED)
    with duckdb.connect(path) as con, pytest.raises(duckdb.Error, match="table t uses epi_twice"):
        con.execute(script.script())
    with pytest.raises(episql.EpiSQLError, match="Nothing was changed") as refusal:
        script.install(path)
    assert "CASCADE" not in str(refusal.value)
    assert rows(path, "SELECT epi_version()") == [("one",)]

    for statements in re.findall(r"(?s)BEGIN;.*?COMMIT;", str(refusal.value)):
        with duckdb.connect(path) as con:
            con.execute(statements)
        script.install(path)
    kept = {"generated": 2, "default": -2, "check": None}[use]
    assert rows(path, 'SELECT epi_version(), * FROM "My data".t') == [("two", -1, "x", kept)]
    assert rows(path, CATALOG) == before


def test_a_macro_that_is_gone_is_named(using, release):
    path = using(USES["default"])
    release(SAME[0])
    with pytest.raises(episql.EpiSQLError, match="after editing out epi_twice"):
        script.install(path)


def test_a_changed_default_of_an_argument_is_a_change(using, release):
    path = using(USES["generated"])
    release(*SAME[:2], FIRST[2].replace(":= 2", ":= 3"))
    with pytest.raises(episql.EpiSQLError, match="this version changes"):
        script.install(path)
