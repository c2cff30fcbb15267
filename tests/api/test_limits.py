"""Queries that are too large: refusals, budgets and Ctrl-C."""

import gzip
import os
import re
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import duckmine
from duckmine.engines.native import cache
from duckmine.errors import OutOfTime

# Some 10^13 closed sets.
ENDLESS = np.random.default_rng(0).random((60, 2000)) < 0.7
SMALL = [["p", "q"], ["p", "r"], ["q", "r"]]


@pytest.fixture
def endless(db, engine):
    dataset = db.load(ENDLESS)
    dataset.count(engine=engine, search="objects", limit=1)
    return dataset


def assert_closed_sets(result):
    rows = result.to_arrow()
    for row in rows.take(np.linspace(0, len(rows) - 1, 20).astype(int)).to_pylist():
        holders = ENDLESS[:, [int(item) - 1 for item in row["items"]]].all(axis=1)
        assert (holders.sum(), ENDLESS[holders].all(axis=0).sum()) == (row["support"], row["size"])


def test_subsets_that_cannot_fit_are_refused_by_their_number(db, engine, search):
    dataset = db.load([[f"i{n}" for n in range(40)]] * 2)
    assert dataset.count(min_support=2, engine=engine, search=search) == 1
    with pytest.raises(duckmine.ResourceError, match=r"2\^40.*--limit"):
        dataset.mine(kind="all", min_support=2, engine=engine, search=search)


def test_a_refusal_names_a_support_that_fits(db):
    dataset, options = db.load(ENDLESS[:, :200]), {"memory": "200MB", "engine": "native"}
    with pytest.raises(duckmine.ResourceError, match="--top") as refused:
        dataset.mine(**options)
    support = int(re.search(r"--min-support (\d+)", str(refused.value))[1])
    fitting = dataset.mine(min_support=support, **options)
    assert fitting.complete and len(fitting) > 10_000


@pytest.mark.parametrize(
    ("items", "command", "offers"),
    [
        (40, ["mine", "--kind", "all"], {"--min-support", "--top", "--limit", "--count", "--timeout"}),
        (23, ["rules"], {"--min-support", "--limit", "--timeout"}),
    ],
)
def test_the_advice_of_a_refusal_works_when_followed(cli, tmp_path, items, command, offers):
    (tmp_path / "in.dat").write_text((" ".join(map(str, range(items))) + "\n") * 2 + "0 1\n0 2\n")
    query = *command, "in.dat", "--engine", "native"
    status, _, err = cli(*query, "-o", "out.csv")
    assert status == 3 and "a stricter --where" in err
    advice = dict(re.findall(r"(?:Try|;) (--[a-z-]+) ?(\w*)", err))
    assert offers <= advice.keys()
    values = {"K": 3, "N": 3, "SECONDS": 0.3}
    for flag, value in [*advice.items(), ("--where", "size <= 2")]:
        status, _, err = cli(*query, flag, *([values.get(value, value), "-o", "out.csv"] if value else []))
        assert (flag, status, "Try" in err) == (flag, 3 * (flag == "--timeout"), False)


def test_a_refusal_exits_3_and_writes_nothing(cli, tmp_path):
    (tmp_path / "in.dat").write_text((" ".join(map(str, range(70))) + "\n") * 2)
    status, out, err = cli("mine", "in.dat", "--kind", "all", "-o", "out.csv")
    assert (status, out) == (3, "") and "2^70" in err
    assert [path.name for path in tmp_path.iterdir()] == ["in.dat"]


@pytest.mark.parametrize("kind", ["closed", "all", "generators", "nonderivable"])
def test_a_limit_stops_any_kind(endless, engine, kind):
    result = endless.mine(kind=kind, limit=25, engine=engine)
    assert (len(result), result.complete, result.summary["stopped_by"]) == (25, False, "limit")
    assert "incomplete" in repr(result)


def test_a_limit_that_is_not_passed_leaves_the_result_complete(db, engine):
    dataset = db.load(SMALL)
    assert [dataset.mine(limit=limit, engine=engine).complete for limit in (0, 6, 7, 8)] == [False, False, True, True]
    assert dataset.count(limit=3, engine=engine) == 3


@pytest.mark.parametrize("name", [None, "hits"])
def test_a_timeout_keeps_what_was_found(db, endless, engine, name, monkeypatch):
    # The time is up once there are rows, however slow the machine.
    now, reports = time.monotonic, []
    db.progress = lambda task, share: reports.append(task) if task == "Searching" else None
    monkeypatch.setattr(time, "monotonic", lambda: now() + 2000 * (len(reports) > 2))
    with pytest.warns(RuntimeWarning, match="time limit"):
        result = endless.mine(timeout=1000, engine=engine, search="objects", name=name)
    assert not result.complete and len(result)
    assert_closed_sets(result)
    assert name is None or db.sql("SELECT count(*) FROM hits").fetchall() == [(len(result),)]


def test_a_count_that_times_out_is_no_number(endless, engine):
    with pytest.raises(duckmine.ResourceError, match="time limit"):
        endless.count(timeout=0.2, engine=engine)


def test_a_timeout_exits_3(cli, tmp_path):
    (tmp_path / "in.dat").write_text("".join(" ".join(map(str, np.flatnonzero(row))) + "\n" for row in ENDLESS))
    status, _, err = cli("mine", "in.dat", "--count", "--timeout", 1)
    assert status == 3 and "time limit" in err


def test_the_memory_budget_stops_a_result_that_outgrows_it(endless, engine):
    with pytest.warns(RuntimeWarning, match="memory budget"):
        result = endless.mine(limit=10**12, memory="64MB", engine=engine, search="objects")
    assert result.summary["stopped_by"] == "memory"
    assert_closed_sets(result)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_leaves_the_connection_working_and_the_store_as_it_was(db, endless, engine, threads):
    db.load(SMALL, "small").mine(name="hits")
    searching = threading.Event()

    def interrupt(task, share):
        if task.startswith("Searching") and not searching.is_set():
            searching.set()
            threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()

    db.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        endless.mine(timeout=60, engine=engine, threads=threads, name="hits", replace=True)
    assert not [thread for thread in threading.enumerate() if thread.name == "duckmine-search"]
    assert db.sql("SELECT count(*) FROM hits").fetchall() == [(7,)]
    assert db.dataset("small").count() == 7


def test_ctrl_c_exits_130(tmp_path):
    (tmp_path / "in.dat").write_text("".join(" ".join(map(str, np.flatnonzero(row))) + "\n" for row in ENDLESS))
    command = [sys.executable, "-m", "duckmine", "mine", "in.dat", "--timeout", "60", "--engine", "sql"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(100_000)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate()
    assert process.returncode == 130 and b"Traceback" not in err


def test_progress_rises_towards_one(db):
    shares = []
    db.progress = lambda task, share: shares.append(share) if task == "Searching" else None
    db.load(ENDLESS[:20]).mine(engine="native", threads=1)
    assert len(shares) > 3 and shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] < 1


def test_kernels_are_cached_elsewhere_when_home_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("DUCKMINE_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    assert cache.folder().is_relative_to(tmp_path)
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path / "file"))
    assert cache.folder() is None


def test_the_memory_budget_holds_while_loading(tmp_path):
    (path := tmp_path / "big.dat.gz").write_bytes(gzip.compress(b"1 2\n" * 10**7, 1))
    with pytest.raises(duckmine.ResourceError, match="raise --memory"):
        duckmine.mine(path, memory="64MB")


def test_a_query_that_never_started_names_no_support(db):
    with pytest.warns(RuntimeWarning, match="time limit"):
        found = db.load([["tea", "milk"], ["tea"]]).mine(timeout=1e-9)
    assert repr(found).startswith("0 closed patterns") and "None" not in repr(found)


@pytest.mark.parametrize("per", [None, "store"])
@pytest.mark.parametrize(
    ("question", "asked"),
    [
        ("mine", {}),
        ("mine", {"top": 2}),
        ("rules", {}),
        ("contrast", {"target": "late"}),
        ("contrast", {"outcome": "days", "event": "late"}),
        ("modules", {}),
        ("cover", {}),
    ],
)
def test_a_query_that_never_started_has_its_columns(db, question, asked, per):
    lines = db.sql("FROM range(16) t(n) SELECT n // 2 id, n % 3 item, id % 2 store, id < 3 late, id AS days")
    ask = getattr(db.load(lines, id="id", item="item", labels=["store", "late", "days"], value="2"), question)
    with pytest.warns(RuntimeWarning, match="time limit"):
        found = ask(**asked, per=per, timeout=1e-9, name="stopped")
    whole = ask(**asked, per=per, name="whole")
    assert found.to_arrow().schema == whole.to_arrow().schema
    assert db.sql("FROM stopped").columns == db.sql("FROM whole").columns


def test_a_search_that_stops_before_its_first_row_has_its_columns(db, monkeypatch):
    def stop(*_, **__):
        raise OutOfTime("Stopped.")

    monkeypatch.setattr("duckmine.mining.search.Search.parts", stop)
    lines = db.sql("SELECT 1 AS id, 'tea' AS item, 'x' AS store")
    data = db.load(lines, id="id", item="item", labels="store", value="2")
    with pytest.warns(RuntimeWarning, match="time limit"):
        assert data.mine(per="store").to_arrow().column_names[-2:] == ["utility", "segment"]
