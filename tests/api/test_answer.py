"""One way out: every question's answer goes to every sink."""

import gc
import json
import os
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine import InputError, ResourceError

BASKETS = [["p", "q", "r"], ["p", "q"], ["p", "q"], ["q", "r"], ["r"], ["r", "s"]]
CLASSES = {"object": list("123456"), "class": list("xxxyyy")}
QUESTIONS = {
    "patterns": ("mine", {"kind": "all"}),
    "contrast": ("contrast", {"target": "class = 'x'", "alpha": 1}),
    "rules": ("rules", {"min_confidence": 0.5}),
}


@pytest.fixture
def shop(db):
    return db.load(BASKETS, object_table=CLASSES)


def contents(table):
    """The rows without their ids, which depend on the order of the search."""
    return sorted(json.dumps(list(row.values())[1:]) for row in table.to_pylist())


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_sink_gets_the_same_rows(db, shop, question, tmp_path):
    method, options = QUESTIONS[question]
    options = {"where": "'s' NOT IN items", "engine": "sql", **options}
    expected = getattr(shop, method)(**options).to_arrow(objects=True)
    for row in expected.to_pylist():
        assert row["objects"] == shop.extent(row.get("items", row.get("body", []) + row.get("head", [])))
    answer, path = shop.ask(**options), tmp_path / "out.parquet"
    assert answer.count() == shop.count(**options) == answer.summary["rows"] == len(expected) > 3
    assert contents(shop.stream(objects=True, **options).read_all()) == contents(expected)
    assert shop.mine_to(path, objects=True, **options)["rows"] == len(expected)
    assert contents(pq.read_table(path)) == contents(expected)
    answer.write(path, objects=True, name="kept")
    assert contents(pq.read_table(path)) == contents(db["kept"].to_arrow(objects=True)) == contents(expected)
    answer.write(f"sqlite:{tmp_path / 'w.db'}", name="sent")
    with closing(sqlite3.connect(tmp_path / "w.db")) as warehouse:
        assert warehouse.execute("SELECT count(*) FROM sent").fetchall() == [(len(expected),)]
    assert "sent" not in db
    assert all(f"{key}={value}" in shop.explain(**options) for key, value in QUESTIONS[question][1].items())


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"drop_redundant": False, "target": None}, duckmine.Result),
        ({"min_confidence": 0}, duckmine.Rules),
        ({"drop_redundant": True}, duckmine.Rules),
        ({"question": "rules"}, duckmine.Rules),
    ],
)
def test_the_question_follows_from_the_keywords(shop, options, rows):
    assert type(shop.ask(engine="sql", **options).collect()) is rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"question": "clusters"}, "question must be one of patterns, "),
        ({"question": "patterns", "head": "size = 1"}, "--head is for the question 'rules'"),
        ({"target": "class = 'x'", "basis": "canonical"}, "--target is for the question 'contrast'"),
        ({"question": "contrast", "alpha": 0.1}, "target"),
        ({"min_confidense": 1}, "min_confidence"),
    ],
)
def test_no_keyword_is_ignored(shop, options, message):
    with pytest.raises(InputError, match=message):
        shop.count(**options)


def test_a_source_is_loaded_once_and_only_when_needed(db):
    answer = db.ask(iter(BASKETS), engine="sql")
    with pytest.raises(InputError, match="no summary yet"):
        answer.summary  # noqa: B018
    assert answer.count() == len(answer.collect()) == 7
    assert answer.dataset_summary["objects"] == 6
    db.load(BASKETS, "shop")
    assert db.ask("SHOP", engine="sql").count() == 7
    with pytest.raises(InputError, match="--keep-objects cannot apply"):
        db.ask("shop", keep_objects="true")


def test_a_stream_is_found_as_it_is_read_and_may_be_dropped(db, engine):
    endless = db.load(np.random.default_rng(0).random((60, 2000)) < 0.7)
    rows = endless.stream(timeout=600, engine=engine, keys=True)
    assert len(rows.read_next_batch()["pattern_key"]) and endless.support(["1"]) and len(rows.read_next_batch())
    del rows
    gc.collect()
    assert not [thread for thread in threading.enumerate() if thread.name == "duckmine-search"]
    assert endless.count(limit=3, engine=engine) == 3


def test_a_partial_count_warns_at_the_callers_line(shop):
    with pytest.warns(RuntimeWarning, match="time limit") as warned:
        assert shop.ask("size > 0", timeout=1e-9).count(partial=True) == 0
    assert warned[0].filename == __file__


def test_a_table_lasts_as_long_as_its_result_or_any_relation_made_from_it(db, shop):
    derived = shop.mine(engine="sql").relation.filter("size = 3").select("items")
    counts = []
    for _ in range(5):
        assert len(shop.mine(engine="sql").relation.fetchall()) == 7
        gc.collect()
        counts += db.sql("SELECT count(*) FROM duckdb_tables()").fetchall()
    assert counts[-1] == counts[1]
    assert derived.fetchall() == [(["p", "q", "r"],)]


@pytest.mark.parametrize("named", [False, True])
def test_the_time_limit_ends_a_load_from_a_stalled_pipe(db, tmp_path, named):
    reading, writing = os.pipe()
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(reading, "rb") as stalled, os.fdopen(writing, "wb", buffering=0) as writer:
        writer.write(b"1 2\n")
        with pytest.raises(ResourceError, match="time limit"):
            db.load(tmp_path / "pipe" if named else stalled, "d", timeout=0.2)
    assert "d" not in db


def test_a_load_keeps_to_its_threads_and_gives_them_back(db):
    setting = "SELECT current_setting('threads')"
    before = db.sql(setting).fetchall()
    assert db.load(f"SELECT 1 AS id, 'n' || ({setting}) AS item", id="id", item="item", threads=3).closure([]) == ["n3"]
    assert db.sql(setting).fetchall() == before
