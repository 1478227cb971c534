"""Parquet in S3, on a mock that listens on the loopback address only."""

import os
import random
import re
import socket
import threading
import types
from concurrent import futures
from pathlib import Path

import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet
import pytest

import episql
from episql.demo import write_registry
from tests.helpers import one, table
from tests.remote.cases import assert_same

pytestmark = pytest.mark.slow

KEYS = {"AWS_ACCESS_KEY_ID": "dummy-id-81", "AWS_SECRET_ACCESS_KEY": "dummy/secret+82"}
KEYS |= {"AWS_SESSION_TOKEN": "dummy-token-83"}
PEOPLE = table("population", (1000,))


@pytest.fixture(scope="module")
def _store():
    """moto, behind a door that notes each range that is asked for, and refuses when it is told."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        settings = {"AWS_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
        settings |= {"AWS_CONFIG_FILE": os.devnull, "AWS_SHARED_CREDENTIALS_FILE": os.devnull}
        for name, value in (KEYS | settings).items():
            patch.setenv(name, value)
        from moto.server import create_backend_app
        from werkzeug.serving import WSGIRequestHandler, make_server

        moto, store = create_backend_app("s3"), types.SimpleNamespace(ranges=[], refusal=None)

        def door(request, respond):
            assert f"Credential={KEYS['AWS_ACCESS_KEY_ID']}/" in request["HTTP_AUTHORIZATION"]
            if span := re.findall(r"\d+", request.get("HTTP_RANGE", "")):
                store.ranges.append((request["PATH_INFO"], *map(int, span)))
            if not (answer := store.refusal and store.refusal(request)):
                return moto(request, respond)
            respond(answer[0], [("Content-Type", "application/xml")])
            said = " ".join(KEYS.values())
            return [f"<Error><Code>{answer[1]}</Code><Message>{said}</Message></Error>".encode()]

        quiet = type("Quiet", (WSGIRequestHandler,), {"log": lambda *_: None})
        server = make_server("127.0.0.1", 0, door, threaded=True, request_handler=quiet)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        patch.setenv("AWS_ENDPOINT_URL", address := f"http://127.0.0.1:{server.port}")
        store.files = pyarrow.fs.S3FileSystem(
            endpoint_override=address, region="us-east-1", allow_bucket_creation=True
        )
        store.files.create_dir("registry")
        yield store
        server.shutdown()


@pytest.fixture
def store(_store, tmp_path, monkeypatch):
    """`put` saves a table or bytes both in the bucket and in the folder where the test works."""

    def put(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            pyarrow.parquet.write_table(content, path)
        with _store.files.open_output_stream(f"registry/{name}", compression=None) as file:
            file.write(path.read_bytes())

    monkeypatch.chdir(tmp_path)
    _store.put, _store.refusal = put, None
    _store.files.delete_dir_contents("registry")
    _store.ranges.clear()
    return _store


@pytest.mark.parametrize(
    ("path", "rows"),
    [
        ("d/year=2019/area=01/a.parquet", 1),
        ("d/year=2020/area=เลย [x]/b c#%41.parquet", 4),
        ("d", 7),
        ("d/", 7),
        ("d/year=*", 7),
        ("d/y*/", 7),
        ("d/year=2019/*/?.parquet", 3),
        ("d/year=20[12]?/**/*.parquet", 7),
        ("d/year=2019/**", 3),
    ],
)
def test_paths_globs_and_folders_give_what_they_do_on_a_disk(path, rows, store):
    store.put("d/year=2019/area=01/a.parquet", table("age", (1,)))
    store.put("d/year=2019/area=02/b.parquet", table("sex, AGE", ("f", 2.5), ("m", None)))
    store.put("d/year=2020/area=เลย [x]/b c#%41.parquet", table("age", *[(7,)] * 4))
    for beside in ("year=2019/area=01/_SUCCESS", "year=2019/area=01/.a.parquet", "_tmp/a.parquet"):
        store.put(f"d/{beside}", b"")
    store.put("d/year.md", b"")
    store.put("d2/a.parquet", table("age", (9,)))
    found = episql.read(f"s3://registry/{path}")
    assert (found.num_rows, found) == (rows, episql.read(path))


@pytest.mark.parametrize(("other", "allowed"), [("person_id", 0), ("Einkommen", 3 << 20)])
def test_only_the_columns_that_a_call_uses_are_read(other, allowed, store):
    """A number of unknown name might be a count, and the first page of each column shows it."""
    size, draw = 300_000, random.Random(1)
    rows = {"sex": draw.choices("fm", k=size), "year": draw.choices([2019, 2020], k=size)}
    rows |= {"remarks": [draw.randbytes(32).hex() for _ in range(size)]}
    rows |= {other: draw.choices(range(1000), k=size)}
    store.put("deaths.parquet", pa.table(rows))
    options = {"by": "sex", "where": "year = 2020"}
    result = episql.rate("s3://registry/deaths.parquet", PEOPLE, **options)
    assert_same(result, episql.rate("deaths.parquet", PEOPLE, **options))
    moved = sum(last - first + 1 for _, first, last in store.ranges)
    assert 0 < moved < 0.03 * os.path.getsize("deaths.parquet") + allowed


def test_a_forgotten_count_is_still_seen(store):
    cells = [(f"p{place}", age, 2 + (place + age) % 7) for place in range(30) for age in range(50)]
    for year in (2019, 2020):
        store.put(f"d/year={year}/a.parquet", table("place, age, Anzahl", *cells))
    result = episql.rate("s3://registry/d", PEOPLE)
    assert "'Anzahl' may hold counts" in one(result)["note"]
    assert_same(result, episql.rate("d", PEOPLE))


def test_options_lists_connections_and_threads(store):
    store.put("a.parquet", table("Sexo", (1,), (2,)))
    store.put("b.parquet", table("Sexo", (2,)))
    store.put("wide.parquet", table("sex, 2019, 2020", ("f", 10, 20), ("m", 30, 40)))
    options = {"rename": {"Sexo": "sex"}, "recode": {"sex": {1: "m", 2: "f"}}}
    deaths = episql.File(["s3://registry/a.parquet", "b.parquet"], **options)
    people = episql.File("s3://registry/wide.parquet", wide="year", value="population")
    with episql.connect() as con, futures.ThreadPoolExecutor(3) as pool:
        results = pool.map(
            lambda c: episql.rate(deaths, people, by="sex", con=c), [None, None, con]
        )
        for result in results:
            assert result.select(["events", "population"]).to_pydict() == {
                "events": [2, 1],
                "population": [30, 70],
            }


def test_a_file_that_is_replaced_is_read_anew(store):
    for count in (3, 4):
        store.put("d.parquet", table("deaths", (count,)))
        assert one(episql.rate("s3://registry/d.parquet", PEOPLE))["events"] == count


def test_the_example_in_the_manual(store, tmp_path):
    deaths, people = write_registry(tmp_path, deaths=2000)
    store.put("deaths/part-0.parquet", deaths.read_bytes())
    page = (Path(__file__).parents[2] / "docs/warehouse.md").read_text("utf-8")
    exec(re.search(r"(?s)<!-- s3 -->\n```python\n(.*?)```", page)[1], names := {})
    assert_same(names["rates"], episql.standardized_rate(deaths, people, by="region"))


def test_the_command_line_and_a_report(store, run, tmp_path):
    for path in write_registry(tmp_path / "demo", deaths=20_000):
        store.put(path.name, path.read_bytes())
    (tmp_path / "old.csv").write_text("old")
    job = ["s3://registry/deaths.parquet", "population.csv"]
    assert run("rate", *job, "-o", "old.csv")[0] == 0
    assert (tmp_path / "old.csv").read_text() == run("rate", "deaths.parquet", job[1])[1]
    store.ranges.clear()
    assert run("report", *job)[0] == 0
    n_requests = len(store.ranges)
    page = (tmp_path / "report.html").read_text()
    assert job[0] in page and "20,000" in page
    assert not re.search("dummy|episql-s3|127.0.0.1", page)

    store.ranges.clear()
    store.refusal = lambda _: len(store.ranges) >= n_requests and ("403 Forbidden", "AccessDenied")
    assert run("report", *job, "--title", "Cut short")[0] == 4
    assert (tmp_path / "report.html").read_text() == page


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("s3://registry/none.parquet", "No file is named 's3://registry/none.parquet'"),
        ("s3://registry/d/*.pq", "No file is named"),
        ("s3://nowhere/d/*.parquet", "No file is named"),
        ("s3://registry/d", "s3://registry/d/b.csv is not a Parquet file"),
        ("s3://registry/empty.parquet", "is not a Parquet file, or is damaged"),
        ("s3://registry/cut.parquet", "is not a Parquet file, or is damaged"),
        ("s3://registry/spoilt.parquet", "s3://registry/spoilt.parquet"),
        (["s3://registry/d/a.parquet", "s3://registry/d/a.*"], "is given twice"),
        ("s3://reg*/d", "the name of one bucket"),
        ("s3://dummy-other:dummy/key@registry/d", "Keys go in AWS_ACCESS_KEY_ID"),
        ("s3://registry/d/a.parquet?secret_key=dummy-other", "No file is named"),
    ],
)
def test_what_cannot_be_read_is_refused(path, message, store, tmp_path):
    store.put("d/a.parquet", table("age", (1,)))
    whole = (tmp_path / "d/a.parquet").read_bytes()
    store.put("d/b.csv", b"age\n1\n2\n3\n4\n")
    store.put("empty.parquet", b"")
    store.put("cut.parquet", whole[:-9])
    store.put("spoilt.parquet", whole[:-8] + b"\xff\xff\xff\x0fPAR1")
    with pytest.raises(episql.InputError, match=re.escape(message)) as error:
        episql.rate(path, PEOPLE)
    assert not re.search("dummy|episql-s3", str(error.value))


@pytest.mark.parametrize(
    ("stage", "answer", "message"),
    [
        ("list-type", ("403 Forbidden", "InvalidAccessKeyId"), "Check the keys"),
        ("bytes=", ("403 Forbidden", "AccessDenied"), "Check the keys"),
        ("bytes=4-", ("503 Slow Down", "SlowDown"), "nothing was computed"),
    ],
)
def test_a_store_that_refuses_gives_4_and_shows_no_key(stage, answer, message, store, run):
    """It refuses the list, the end of the file or its rows, and repeats the keys in its answer."""
    store.put("d/a.parquet", pa.table({"ill": random.Random(1).choices([0, 1], k=500_000)}))
    store.refusal = lambda r: stage in r["QUERY_STRING"] + r.get("HTTP_RANGE", "") and answer
    status, text, said = run("proportion", "s3://registry/d/*.parquet", "--outcome", "ill")
    assert (status, text, message in said) == (4, "", True)
    with pytest.raises(episql.WarehouseUnreachable) as error:
        episql.proportion("s3://registry/d/*.parquet", outcome="ill")
    assert "dummy" not in said + str(error.value)
    assert "AWS Error" in said


def test_a_store_that_is_down(store, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(episql.WarehouseUnreachable, match="could not be reached"):
            episql.read("s3://registry/d.parquet")
