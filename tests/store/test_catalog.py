import threading
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

import duckmine
from duckmine.store.settings import changed
from tests.tables import supports

BASKETS = [["p", "q"], ["p"]]
ANSWER = {frozenset("p"): 2, frozenset("pq"): 1}
EMPTY_CATALOGUE = {"datasets", "format", "published", "results"}


def everything(db):
    query = """SELECT table_name FROM information_schema.tables
               UNION ALL SELECT function_name FROM duckdb_functions() WHERE NOT internal"""
    return {name for (name,) in db.sql(query).fetchall()}


def test_a_name_is_replaced_only_when_asked_and_only_by_its_kind(db):
    dataset = db.load(BASKETS, "d")
    dataset.mine(name="r")
    with pytest.raises(duckmine.InputError, match="--replace"):
        dataset.mine(name="R")
    with pytest.raises(duckmine.InputError, match="name of a result"):
        db.load(BASKETS, "r", replace=True)
    dataset.mine(min_support=2, name="r", replace=True)
    assert db.sql("SELECT items FROM r").fetchall() == [(["p"],)]


@pytest.mark.parametrize("name", ["", " ", "a\nb", "_duckmine", 7])
def test_bad_names(db, name):
    with pytest.raises(duckmine.InputError, match="cannot be a name"):
        db.load(BASKETS, name)


def test_a_result_outlives_its_dataset_and_the_last_one_takes_it_along(db):
    db.load(BASKETS, "d").mine(name="r")
    db.load([["x"]], "d", replace=True)
    db.drop("d")
    assert supports(db.result("r")) == ANSWER
    db.drop("r")
    assert everything(db) == EMPTY_CATALOGUE


def test_the_users_objects_are_never_replaced_or_dropped(db):
    db.sql("CREATE TABLE d_objects AS SELECT 1 AS a")
    with pytest.raises(duckmine.InputError, match="will not be replaced"):
        db.load(BASKETS, "d", replace=True)
    db.load(BASKETS).mine(name="r")
    db.sql("DROP VIEW r_items; CREATE VIEW r_items AS SELECT 2 AS a")
    db.drop("r")
    assert db.sql("FROM d_objects, r_items").fetchall() == [(1, 2)]


def at_once(work, threads=4):
    start = threading.Barrier(threads)
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda number: work(number, lambda: start.wait(60)), range(threads)))


def test_threads_create_one_file_and_store_side_by_side(tmp_path):
    def work(number, meet):
        meet()
        with duckmine.connect(tmp_path / "s.duckdb") as db:
            db.load(BASKETS, f"d{number}")
            meet()
            return supports(db.dataset("d0").mine(name=f"r{number}", memory=f"{number + 1}GB"))

    assert at_once(work) == [ANSWER] * 4
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        assert [supports(db.result(f"r{number}")) for number in range(4)] == [ANSWER] * 4


def test_of_threads_that_want_one_name_the_losers_are_told(tmp_path):
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        db.load(BASKETS, "d").mine(name="r")

        def work(number, meet):
            with duckmine.connect(tmp_path / "s.duckdb") as own:
                dataset = own.dataset("d")
                meet()
                try:
                    return dataset.mine(name="r", replace=True).name
                except duckmine.StoreError as error:
                    return str(error).partition(".")[0]

        assert {"r"} <= set(at_once(work)) <= {"r", "Another connection is changing the same thing"}
        assert db.ls()["name"].to_pylist() == ["d", "r"]
        assert supports(db.result("r")) == ANSWER


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_overlapping_changes_of_a_setting_end_at_the_original(order):
    connection = duckdb.connect(config={"threads": 5})
    blocks = [changed(connection.cursor(), None, "threads", value) for value in (1, 3)]
    for block in blocks:
        block.__enter__()
    for number in order:
        blocks[number].__exit__(None, None, None)
    assert connection.execute("SELECT current_setting('threads')").fetchall() == [(5,)]
