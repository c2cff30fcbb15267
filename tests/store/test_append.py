"""Adding objects to a stored dataset."""

import subprocess
import sys
from types import MappingProxyType

import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine import InputError
from tests.readers.views import brief
from tests.tables import supports

LONG = {"id": "order", "item": "product"}
FIRST = {"order": [1, 1, 2], "product": ["a", "b", "a"], "paid": [5, 5, 7]}


def test_long_rows_are_read_with_the_stored_options(db):
    old = db.load(FIRST, "d", labels="paid", missing="none", **LONG).mine(name="old")
    before = supports(old)
    grown = db.load({"order": [3, 3, 3], "product": ["c", "none", "a"], "paid": [1.5] * 3}, "d", append=True)
    assert brief(grown) == brief(db["d"]) == "1:a,b 2:a 3:a,c"
    assert grown.objects["paid"].to_pylist() == [5, 7, 1.5]
    assert db.sql("SELECT d_support(['a'])").fetchall() == [(3,)]
    again = grown.mine()
    assert supports(db["old"]) == before != supports(again)
    assert not again.summary.get("reused")


@pytest.mark.parametrize(
    ("rows", "options", "complaint"),
    [
        ({"order": [3, 2], "product": ["a", "z"], "paid": [1, 1]}, {}, "such as '2', is in the dataset"),
        ({"order": [3], "product": ["a"], "paid": ["much"]}, {}, "'paid' is stored as"),
        ({"key": [3], "product": ["a"], "paid": [1]}, {}, "no such column"),
        (FIRST, {"discretize": "nonzero"}, "cannot change"),
        (FIRST, {"replace": True}, "leave out --replace"),
        (FIRST, {"name": "other"}, "no dataset named 'other'"),
    ],
)
def test_a_refusal_changes_nothing(db, rows, options, complaint):
    db.load(FIRST, "d", labels="paid", **LONG)
    with pytest.raises(InputError, match=complaint):
        db.load(rows, **{"name": "d"} | options, append=True)
    assert brief(db["d"]) == "1:a,b 2:a"


def test_numbered_objects_go_on_counting(db):
    db.load([["a"], ["b"]], "d")
    db.load([["b", "c"]], "d", append=True)
    assert brief(db.load([["a"]], "d", append=True)) == "1:a 2:b 3:b,c 4:a"


def test_the_stored_cut_points_hold(db):
    cuts = db.load({"s": ["p", "q", "r"], "x": [1.5, 2, 9]}, "d", id="s", discretize="midrange").attributes
    grown = db.load({"s": ["t", "u", "v"], "x": [6, 100, None]}, "d", append=True)
    assert (brief(grown), grown.attributes) == ("p: q: r:x t:x u:x v:", cuts)
    assert grown.__duckmine_context__().unknown().to_pylist() == [{"source_column": "x", "object_id": 5}]


def test_a_new_category_is_a_new_item(db):
    db.load({"s": ["p", "q"], "colour": ["red", "blue"]}, "d", id="s", layout="wide")
    grown = db.load({"s": ["r", "t"], "colour": ["green", "red"]}, "d", append=True)
    assert brief(grown) == "p:colour=red q:colour=blue r:colour=green t:colour=red"


def test_a_new_item_with_values_is_cut_by_the_stored_rule(db):
    db.load(FIRST, "d", discretize="paid=threshold:6", **LONG)
    grown = db.load({"order": [3, 3, 4], "product": ["c", "b", "c"], "paid": [9, 9, 1]}, "d", append=True)
    assert brief(grown) == "1: 2:a 3:b,c 4:"


def test_a_large_source(db):
    db.load(FIRST, "d", **LONG)
    rows = np.arange(300_000)
    grown = db.load(pa.table({"order": rows // 2 + 3, "product": rows % 2}), "d", append=True, memory="64MB")
    assert grown.shape == (150_002, 4)
    assert db.sql("SELECT d_support(['0', '1']), d_support(['a'])").fetchall() == [(150_000, 2)]


KILLED = """
import os, signal, sys, duckmine
db = duckmine.connect(sys.argv[1])
db.progress = lambda task, share: task == "Storing the dataset" and os.kill(os.getpid(), signal.SIGKILL)
rows = "SELECT range // 1000 + 3 AS \\"order\\", repeat('p', 200) || range % 7 AS product FROM range(1200000)"
db.load(rows, "d", append=True, memory="64MB")
"""


def test_a_kill_while_spilling_leaves_the_store_whole_and_no_files(tmp_path):
    with duckmine.connect(store := tmp_path / "store.duckdb") as db:
        db.load(FIRST, "d", **LONG)
    assert subprocess.run([sys.executable, "-c", KILLED, store], check=False).returncode == -9
    assert [path for path in tmp_path.iterdir() if path.is_dir()]
    with duckmine.connect(store, read_only=True) as db:
        assert brief(db["d"]) == "1:a,b 2:a"
    assert list(tmp_path.iterdir()) == [store]


def test_a_result_is_not_taken_for_a_dataset_that_is_yet_to_be_made(db):
    db.load([["tea"]]).mine(name="hits")
    with pytest.raises(InputError, match="'hits' is a result"):
        db.load([["jam"]], "hits", append=True)


@pytest.mark.parametrize("option", ["keep_attributes", "group_items", "most_variable"])
def test_a_dataset_that_gains_no_attributes_says_so(db, option):
    given = {"keep_attributes": "attribute NOT LIKE 'b%'", "group_items": "source_group", "most_variable": 1}[option]
    groups = {"attribute_table": {"product": ["a", "b"], "source_group": ["g", "g"]}} if option == "group_items" else {}
    db.load(FIRST, "d", discretize="paid=threshold:1", **{option: given}, **groups, **LONG)
    grown = db.load({"order": [3, 3], "product": ["a", "new"], "paid": [2, 2]}, "d", append=True)
    assert f"--{option.replace('_', '-')}, so it gains no attributes" in " ".join(grown.summary["notes"])


def test_options_are_stored_whatever_holds_them(db):
    rules = MappingProxyType({"paid": "threshold:1"})
    db.load(FIRST, "d", discretize=rules, keep_rows=iter(["paid < 6"]), **LONG)
    assert db.load({"order": [3, 4], "product": ["a", "a"], "paid": [2, 9]}, "d", append=True).shape == (2, 2)


def test_an_append_to_no_file_speaks_of_none_and_leaves_none(cli, tmp_path):
    (tmp_path / "more.csv").write_text("a,b\n")
    refusal = cli("load", "more.csv", "--append", "--db=new.duckdb", "--name=d").err
    assert "leave out --append" in refusal and "DuckDB database" not in refusal
    assert not (tmp_path / "new.duckdb").exists()
