import gc
import logging
import subprocess
import sys
import weakref

import pytest

import duckmine
from tests.tables import supports

BASKETS = [["p", "q"], ["p"]]


def test_a_relation_can_be_fetched_later(db):
    db.load(BASKETS, "d").mine(name="r")
    first, second = (db.sql("SELECT items FROM r WHERE support = ?", [support]) for support in (1, 2))
    db.dataset("d").mine("'q' IN items", name="other")
    assert (second.fetchall(), first.fetchall()) == ([(["p"],)], [(["p", "q"],)])


def test_a_relation_outlives_the_objects_that_made_it():
    relations = duckmine.connect().sql("SELECT 42"), duckmine.mine(BASKETS).relation
    gc.collect()
    assert [len(relation.fetchall()) for relation in relations] == [1, 2]


def test_sql_may_change_the_database_and_its_errors_are_ours(db):
    db.sql("CREATE TABLE t AS SELECT 1 AS a; INSERT INTO t VALUES (2)")
    assert db.sql("SELECT sum(a) FROM t").fetchall() == [(3,)]
    with pytest.raises(duckmine.InputError, match="nope"):
        db.sql("SELECT nope FROM t")


def test_a_load_without_a_name_runs_no_statement_and_is_freed(db, caplog):
    with caplog.at_level(logging.DEBUG, "duckmine.sql"):
        dataset = db.load(BASKETS)
    assert not caplog.records
    pairs = weakref.ref(dataset._stored.record.held["incidence"])
    del dataset
    gc.collect()
    assert pairs() is None


def test_an_unknown_name_offers_the_nearest(db):
    with pytest.raises(duckmine.InputError, match="holds none"):
        db.dataset("colon")
    db.load(BASKETS, "colon").mine(name="hits")
    for look_up, name, offer in ((db.dataset, "colom", "colon"), (db.result, "hit", "hits"), (db.drop, "hit", "hits")):
        with pytest.raises(duckmine.InputError, match=f"Did you mean '{offer}'"):
            look_up(name)


def test_a_dropped_dataset_says_so(db):
    dataset = db.load(BASKETS, "d")
    db.drop("d")
    with pytest.raises(duckmine.StoreError, match="dropped"):
        dataset.objects  # noqa: B018


def test_read_only_keeps_names_for_the_connection_alone(tmp_path):
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        db.load(BASKETS, "d")
    with duckmine.connect(tmp_path / "s.duckdb", read_only=True) as db:
        assert len(supports(db.dataset("d").mine(name="r"))) == len(db.sql("FROM r").fetchall()) == 2
        with pytest.raises(duckmine.InputError, match="read-only"):
            db.drop("d")
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        assert db.ls()["name"].to_pylist() == ["d"]


def test_closing_twice_is_harmless_and_later_use_is_explained(db):
    db.close()
    db.close()
    for use in (db.ls, lambda: db.sql("SELECT 1"), lambda: db.load(BASKETS)):
        with pytest.raises(duckmine.StoreError, match="closed"):
            use()


def test_only_paths_and_connections_are_databases():
    with pytest.raises(duckmine.InputError, match="Cannot connect to a int"):
        duckmine.connect(3)


@pytest.mark.parametrize("remove", [lambda db: db.drop("shop"), lambda db: db.load([["z"]], "shop", replace=True)])
def test_a_dataset_in_hand_outlives_its_tables(db, engine, remove):
    shop = db.load([["p", "q"], ["p"]], "shop")
    remove(db)
    assert (shop.name, shop.support(["q"]), shop.count("'p' IN items", engine=engine)) == ("shop", 1, 2)
    assert sorted(shop.mine(engine=engine).to_arrow()["items"].to_pylist()) == [["p"], ["p", "q"]]


def test_a_database_that_is_never_closed_ends_in_silence():
    program = "import duckmine; shop = duckmine.connect().load([['p']]); shop.count(threads=1, memory='1GB')"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stderr == b""
