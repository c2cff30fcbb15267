"""A store of each released format opens whole."""

import gzip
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


def version(db):
    return db.sql("SELECT version FROM _duckmine.format").fetchall()[0][0]


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def store(request, tmp_path):
    packed = Path(__file__).parent / "formats" / f"{request.param}.duckdb.gz"
    (path := tmp_path / "old.duckdb").write_bytes(gzip.decompress(packed.read_bytes()))
    return path


@pytest.mark.parametrize("read_only", [False, True])
def test_every_dataset_and_result_is_there(store, read_only):
    with duckmine.connect(store, read_only=read_only) as db:
        assert set(db.ls()["name"].to_pylist()) == {"genes", "tall", "rules", *EXPECTED}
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
            assert plain.sql(f"FROM {view}").fetchall() or view == "tall_cuts"
        assert plain.sql("SELECT genes_closure(['a']), tall_support(['q'])").fetchall() == [(["a", "b"], 400)]
        assert plain.sql("SELECT len(items), objects FROM long").fetchall() == [(100, ["1"])]
