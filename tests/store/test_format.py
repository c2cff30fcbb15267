"""A store of each released format opens whole."""

import gzip
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest

import duckmine
from duckmine.store.catalog import FORMAT_VERSION
from tests.tables import supports

EXPECTED = {
    "closed": {"": 4, "b": 3, "c": 3, "ab": 2, "bc": 2, "abc": 1},
    "singles": {"": 4, "a": 2, "b": 3, "c": 3},
    "contrasted": {"ab": 2},
    "baskets": {"": 600, "p": 550, "pq": 400, "r": 50},
    "long": {tuple(f"g{number}" for number in range(100)): 1},
}
NEWER = ("logs", "by_site", "sales")


def version(db):
    return db.sql("SELECT version FROM _duckmine.format").fetchall()[0][0]


def unpacked(number, folder):
    packed = Path(__file__).parent / "formats" / f"{number}.duckdb.gz"
    (path := folder / "old.duckdb").write_bytes(gzip.decompress(packed.read_bytes()))
    return path


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def store(request, tmp_path):
    return unpacked(request.param, tmp_path)


@pytest.mark.parametrize("read_only", [False, True])
def test_every_dataset_and_result_is_there(store, read_only):
    with duckmine.connect(store, read_only=read_only) as db:
        assert set(db.ls()["name"].to_pylist()) == {"genes", "tall", "rules", *EXPECTED, *NEWER * (version(db) > 1)}
        for name, expected in EXPECTED.items():
            assert supports(db.result(name)) == {frozenset(items): support for items, support in expected.items()}
        (rule,) = db.result("rules").to_arrow().to_pylist()
        assert (rule["body"], rule["head"], rule["support"], rule["lift"]) == (["a"], ["b"], 2, 4 / 3)
        assert db.result("contrasted").to_arrow()["p_value"].to_pylist() == [pytest.approx(1 / 6)]
        assert len(db.result("closed").lattice()) == 7
        assert db.dataset("genes").count("sum(items.weight) >= 3 AND support(class = 'well') >= 1") == 1
        assert (db.dataset("genes").__duckmine_context__().unknown() is None) == (version(db) == 1)
        new = pa.table({"sample": ["n"], "a": [3.5], "b": [3.0], "c": [0.0]})
        assert db.result("singles").transform(new).sum() == 2


def test_it_can_be_worked_on(store):
    with duckmine.connect(store) as db:
        again = db.dataset("genes").mine(min_support=3, name="closed_again")
        assert (len(again), again.summary["reused"]) == (3, "closed")
        for name in db.ls()["name"].to_pylist():
            db.drop(name)
        left = db.sql("SELECT table_name FROM information_schema.tables WHERE table_catalog = 'old'").fetchall()
        assert sorted(left) == [("datasets",), ("format",), ("published",), ("results",)]


def test_plain_sql_reads_it(store):
    with duckdb.connect(str(store), read_only=True) as plain:
        for (view,) in plain.sql("SELECT name FROM _duckmine.published WHERE type = 'VIEW'").fetchall():
            assert plain.sql(f"FROM {view}").fetchall() or view in ("tall_cuts", "sales_cuts")
        assert plain.sql("SELECT genes_closure(['a']), tall_support(['q'])").fetchall() == [(["a", "b"], 400)]
        assert plain.sql("SELECT len(items), objects FROM long").fetchall() == [(100, ["1"])]


@pytest.mark.parametrize("read_only", [False, True])
def test_format_2_has_values_implications_unknown_cells_and_segments(tmp_path, read_only):
    with duckmine.connect(unpacked(2, tmp_path), read_only=read_only) as db:
        of_first = db.sql("SELECT attribute, value FROM sales_incidence WHERE object = '1' ORDER BY 1").fetchall()
        assert of_first == [("aisle=dairy", 1.25), ("cream", -0.25), ("milk", 1.5)]
        sales, logs = (db.dataset(name).__duckmine_context__() for name in ("sales", "logs"))
        assert (sales.value_scale, [ids.tolist() for ids in sales.implications()]) == (2, [[0, 1], [2, 2]])
        assert logs.unknown().to_pylist() == [{"source_column": "region", "object_id": 2}]
        assert db.dataset("logs").extent(["region!=us", "ms>=2"]) == ["4"]
        assert db.sql("SELECT logs_support(['ms<3'])").fetchall() == [(2,)]
        by_site = db.result("by_site").to_arrow(objects=True).select(["segment", "objects"]).to_pylist()
        assert {"segment": "a", "objects": ["1", "2"]} in by_site


@pytest.mark.parametrize("read_only", [False, True])
def test_reading_changes_no_byte(store, read_only):
    before = store.read_bytes()
    with duckmine.connect(store, read_only=read_only) as db:
        assert len(db.dataset("genes").mine(min_support=3)) == len(db.result("closed").to_arrow()) - 3
        db.load(pa.table({"x": [1, 2]}), discretize="ranges:2")
    assert store.read_bytes() == before


def test_the_first_write_migrates_format_1(tmp_path):
    with duckmine.connect(path := unpacked(1, tmp_path)) as db:
        before = {name: db.result(name).to_arrow() for name in EXPECTED}
        with pytest.raises(duckmine.InputError):
            db.load(pa.table({"x": [1, 2]}), "genes", discretize="ranges:2")
        assert version(db) == 1
        db.load([["p"]], "tall", append=True)
        db.load(pa.table({"x": [1, 2]}), "new", discretize="ranges:2")
    with duckmine.connect(path, read_only=True) as db:
        assert (version(db), db.dataset("tall").support(["p"]), db.dataset("new").support(["x<2"])) == (2, 551, 1)
        assert {name: db.result(name).to_arrow() for name in EXPECTED} == before


KILLED = """
import logging, os, signal, sys, duckmine

class Killer(logging.Handler):
    def emit(self, record):
        if sys.argv[2] in record.getMessage():
            os.kill(os.getpid(), signal.SIGKILL)

db = duckmine.connect(sys.argv[1])
(log := logging.getLogger("duckmine.sql")).addHandler(Killer())
log.setLevel(logging.DEBUG)
db.load({"x": [1, 2, 3]}, "new", discretize="ranges:3")
"""


@pytest.mark.parametrize(("after", "is_done"), [("SET version", False), ('new_implied" AS', False), ("COMMIT", True)])
def test_a_kill_leaves_the_old_format_or_the_new(tmp_path, after, is_done):
    path = unpacked(1, tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED, path, after], check=False).returncode == -signal.SIGKILL
    with duckmine.connect(path) as db:
        assert (version(db), "new" in db) == (1 + is_done, is_done)
        assert len(db.result("closed")) == len(EXPECTED["closed"])
