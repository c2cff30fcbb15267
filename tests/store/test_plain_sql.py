"""A stored file, as a DuckDB client sees it with no duckmine."""

import json
import os
import random
import subprocess
import sys

import duckdb
import pyarrow as pa
import pytest

import duckmine
from duckmine.results import lookup, pattern_table
from duckmine.store import macros
from tests import tables
from tests.oracle import Table
from tests.store import bare

AWKWARD = ['a"b;--', "it's", "é😀", "$x", "%_", "<1>", "[1,2]"]


def wide_table():
    """Closed sets so long that only their extents are stored."""
    names = [f"g{number}" for number in range(90)]
    chance = random.Random(5)
    return Table({f"s{n}": [a for a in names if chance.random() < 0.8] for n in range(5)}, names)


def awkward_table(extra):
    names = [*AWKWARD, extra]
    return Table({name: names[at : at + 4] for at, name in enumerate(names)}, names)


LAYOUTS = {
    "paper": (tables.PAPER, "closed"),
    "itemsets": (tables.PAPER, "all"),
    "wide": (wide_table(), "closed"),
    "three_words": (tables.random_table(random.Random(1), 130, 5, 0.6), "closed"),
    "tall": (tables.random_table(random.Random(2), 520, 12, 0.04), "closed"),
    "tall_itemsets": (tables.random_table(random.Random(3), 513, 4, 0.5), "all"),
    "awkward": (awkward_table("tab\there"), "closed"),
    "separator": (awkward_table("unit\x1fseparator"), "closed"),
    "no_objects": (Table({}, ["a", "b"]), "closed"),
    "large_wide": (wide_table(), "closed"),
    "large_tall": (tables.random_table(random.Random(4), 515, 4, 0.5), "closed"),
}


def store(path, names):
    """Store the layouts, and describe each for `bare`. The "large" ones take the forms of a very large dataset."""
    cases = []
    with duckmine.connect(path.with_name("before_renaming.duckdb")) as db:
        for name in names:
            table, kind = LAYOUTS[name]
            with pytest.MonkeyPatch.context() as patch:
                if name.startswith("large"):
                    patch.setattr(lookup, "_MOST_CONSTANT_BYTES", 0)
                    patch.setattr(macros, "_MOST_CELLS", 0)
                tables.load(db, table, name).mine(kind=kind, min_support=0, engine="native", name=f"{name}_hits")
            cases.append(
                {
                    "dataset": name,
                    "result": f"{name}_hits",
                    "rows": {key: sorted(row) for key, row in table.rows.items()},
                    "attributes": table.attributes,
                    "itemsets": [sorted(items) for items in table.answer(kind, 0)],
                }
            )
    path.with_name("before_renaming.duckdb").rename(path)
    return cases


# The test on DuckDB 1.4 takes every layout.
@pytest.mark.parametrize("layout", sorted(LAYOUTS.keys() - {"paper", "tall_itemsets", "large_wide"}))
def test_every_name_agrees_with_brute_force(tmp_path, layout):
    path = tmp_path / "study.duckdb"
    bare.check_file(str(path), store(path, [layout]))


@pytest.mark.service
def test_duckdb_1_4_reads_every_name(tmp_path):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--target", tmp_path / "old", "duckdb==1.4.1"]
    if (done := subprocess.run(install, capture_output=True, text=True)).returncode:
        assert not os.environ.get("CI"), done.stderr
        pytest.skip("DuckDB 1.4 cannot be installed")
    (tmp_path / "cases.json").write_text(json.dumps(store(tmp_path / "study.duckdb", LAYOUTS)))
    command = [sys.executable, "-S", bare.__file__, tmp_path / "study.duckdb", tmp_path / "cases.json"]
    done = subprocess.run(command, capture_output=True, text=True, env={"PYTHONPATH": str(tmp_path / "old")})
    assert done.stdout.startswith("1.4."), done.stderr


def test_long_closed_sets_are_stored_by_extent(db):
    result = tables.load(db, wide_table(), "d").mine(name="r")
    stored = db.sql(f"SELECT size FROM {result._rows.table().tables}_patterns WHERE item_ids IS NULL").fetchall()
    assert stored
    assert min(stored)[0] > pattern_table._ALWAYS_STORED


def test_views_columns_and_macros_carry_comments(db):
    tables.load(db, tables.PAPER, "d").mine(name="r").lattice()
    ours = "schema_name = 'main' AND database_name = current_database() AND NOT internal"
    for listing in ("duckdb_views()", "duckdb_columns()", "duckdb_functions()"):
        comments = [comment for (comment,) in db.sql(f"SELECT comment FROM {listing} WHERE {ours}").fetchall()]
        assert comments and all(comments), listing


def test_weighted_frequency_and_user_columns_named_like_ours(db):
    prices = pa.table({"item": ["a1", "a2", "a3", "a4"], "price": [1, 20, None, 4000], "id": [9] * 4, "size": [9] * 4})
    labels = pa.table({"name": ["o1", "o2", "o3"], "id": [7] * 3, "item_names": ["x"] * 3})
    tables.load(db, tables.PAPER, "d", attribute_table=prices, object_table=labels).mine(name="r")
    sums = "d_weighted_frequency(['o1'], 'price'), d_weighted_frequency([], 'price'), d_closure(['a4'])"
    assert db.sql(f"SELECT {sums}").fetchall() == [(21, 4021, ["a2", "a3", "a4"])]
    each = db.sql("SELECT support, d_weighted_frequency(objects, 'price') FROM r ORDER BY 1").fetchall()
    assert each == [(1, 4020), (2, 21), (3, 20)]
    assert db.sql("SELECT count(*) FROM d_incidence").fetchall() == [(9,)]
    assert db.sql("SELECT count(*) FROM r_objects").fetchall() == [(6,)]


def test_meet_of_an_unknown_pattern_is_an_error(db):
    tables.load(db, tables.PAPER, "d").mine(name="r")
    with pytest.raises(duckdb.Error, match="no pattern with that pattern_id"):
        db.sql("FROM r_meet(1, 99)").fetchall()


def test_dropping_leaves_only_the_catalogue(db):
    tables.load(db, tables.PAPER, "d").mine(name="r").lattice()
    db.drop("d")
    assert db.sql("SELECT count(*) FROM r_with_item('a1')").fetchall() == [(1,)]
    db.drop("r")
    assert db.sql("FROM duckdb_views() WHERE NOT internal").fetchall() == []
    assert db.sql("FROM duckdb_functions() WHERE NOT internal").fetchall() == []
    left = db.sql("SELECT table_name FROM duckdb_tables() ORDER BY 1").fetchall()
    assert left == [("datasets",), ("format",), ("published",), ("results",)]


def test_a_users_view_in_our_place_is_never_dropped(db):
    tables.load(db, tables.PAPER, "d").mine(name="r")
    db.sql("CREATE OR REPLACE VIEW r_items AS SELECT 42")
    db.drop("r")
    assert db.sql("FROM r_items").fetchall() == [(42,)]
    with pytest.raises(duckmine.InputError, match="r_items"):
        db.dataset("d").mine(name="r")


@pytest.mark.parametrize("layout", ["wide", "tall"])
def test_relation_of_an_unnamed_result(db, layout):
    result = tables.load(db, LAYOUTS[layout][0]).mine()
    assert result.relation.to_arrow_table().to_pylist() == result.to_arrow(objects=True).to_pylist()
