"""Storing a result reads no more of a full store than of an empty one, and moves no dataset through Python."""

import logging

import duckdb
import pytest

import duckmine

BASKETS = [["a", "b"], ["a", "c"], ["a"]]


def test_a_new_name_lists_nothing_of_the_catalogue(db, caplog):
    data = db.load(BASKETS, "shop")
    data.mine(engine="sql", name="first")
    # Were this result parsed, the store would be found damaged.
    db.sql("UPDATE _duckmine.results SET details = 'no JSON', complete = false")
    with caplog.at_level(logging.DEBUG, logger="duckmine.sql"):
        assert len(data.mine(engine="sql", name="second", reuse=False).to_arrow()) == 3
    assert "second" in caplog.text
    assert not [name for name in ("duckdb_tables", "duckdb_views", "duckdb_functions") if name in caplog.text]


@pytest.mark.parametrize(
    "taken",
    [
        "TABLE R_items (n INTEGER)",
        "MACRO r_above(x) AS TABLE SELECT 1",
        "MACRO d_support() AS 1",
        "TABLE gone (n INTEGER); CREATE VIEW r AS FROM gone; DROP TABLE gone",
    ],
)
def test_a_name_in_use_is_refused_and_aborts_nothing(taken):
    with duckdb.connect() as con, duckmine.connect(con) as db:
        con.execute(f"BEGIN; CREATE {taken}")
        with pytest.raises(duckmine.InputError, match="will not be replaced"):
            db.load(BASKETS, "d").mine(engine="sql", name="r")
        assert con.execute("SELECT 1").fetchall() == [(1,)]


def test_an_unnamed_dataset_is_copied_beside_its_stored_result(tmp_path):
    with duckmine.connect(tmp_path / "shop.duckdb") as db:
        db.load(BASKETS).mine("'b' IN items", engine="sql", name="r")
    with duckdb.connect(tmp_path / "shop.duckdb") as con:
        assert con.sql("SELECT items, objects FROM r_with_item('b')").fetchall() == [(["a", "b"], ["1"])]
