"""Recommendations in Python, in SQL and on the command line, against brute force."""

import json
from collections import Counter
from pathlib import Path
from random import Random

import pyarrow as pa
import pytest
import sqlglot

import duckmine
from duckmine import InputError
from tests.rule_oracle import recommendations
from tests.warehouse.scoring import TABLE
from tests.warehouse.test_scoring import WAREHOUSES, on_duckdb, on_sqlite

NAMES = ["pear", "Fig", "007", "7", "it's", "é", "a\\b", "${x}"]
WAYS = [
    {},
    {"min_confidence": 0.5, "min_support": 2},
    {"basis": "nonredundant"},
    {"basis": "canonical"},
    {"head": "size = 1", "min_support": 0},
    {"min_support": 99},
]


def baskets(seed, count, names=NAMES):
    random = Random(seed)
    return {f"b{number}": set(random.sample(names, random.randint(1, 5))) for number in range(count)}


def long_table(objects):
    return pa.Table.from_pylist([{"id": key, "what": item} for key, items in objects.items() for item in sorted(items)])


def mined(db, seed, **options):
    return db.load(long_table(baskets(seed, 14)), id="id", item="what").rules(**options)


def rows_of(table):
    return [tuple(row.values()) for row in table.to_pylist()]


@pytest.mark.parametrize(("seed", "way"), list(enumerate(WAYS)))
def test_recommendations(db, seed, way):
    rules, new = mined(db, seed, **way), baskets(100 + seed, 60, [*NAMES, "unseen"])
    for top in (1, 3, 10**12):
        found = rules.recommend(long_table(new), top)
        assert found.column_names == ["object", "item", "rank", "score", "rule_id"]
        assert rows_of(found) == recommendations(rules.to_arrow().to_pylist(), new, top)


def test_thousands_of_objects_from_stored_rules(db):
    rules, new = mined(db, 0, min_support=3, name="r"), baskets(1, 2500)
    expected = recommendations(rules.to_arrow().to_pylist(), new, 5)
    assert len(expected) > 5000
    assert rows_of(db.result("r").recommend(long_table(new))) == expected


def test_new_rows_are_cut_as_the_mined_ones_were(db):
    old = pa.table({"id": list("abcd"), "x": [1.0, 2.0, 8.0, 9.0], "class": ["low", "low", "high", "high"]})
    rules = db.load(old, id="id", discretize="quantile:0.5").rules(head="items = ['class=high']")
    new = pa.table({"id": list("pq"), "x": [2.5, 0.5], "class": pa.nulls(2, pa.string())})
    expected = [("p", "class=high", 1, 1.0, 1)]
    assert rows_of(rules.recommend(new)) == on_duckdb(rules.scoring_sql(TABLE, id="id"), new) == expected


def check_sql(db, dialect, run):
    new = baskets(7, 40, [*NAMES, "unseen"])
    for seed, way in enumerate(WAYS[1:]):
        rules = mined(db, seed, where="size <= 4", **way)
        found = run(rules.scoring_sql(TABLE, id="id", item="what", top=2, dialect=dialect), long_table(new))
        assert sorted(found) == sorted(recommendations(rules.to_arrow().to_pylist(), new, 2)), way


@pytest.mark.parametrize(("dialect", "run"), [("duckdb", on_duckdb), ("sqlite", on_sqlite)])
def test_sql_gives_the_same_recommendations(db, dialect, run):
    check_sql(db, dialect, run)


@pytest.mark.parametrize("dialect", [*WAREHOUSES, "spark"])
def test_sql_of_other_dialects_parses(db, dialect):
    sql = mined(db, 0, top=3).scoring_sql("carts", id="id", item="what", dialect=dialect)
    assert sqlglot.parse_one(sql, read=dialect).named_selects == ["object", "item", "rank", "score", "rule_id"]


@pytest.mark.parametrize("seed", range(3))
def test_hit_rates_are_near_those_of_hiding_each_item_in_turn(db, seed):
    old, kinds = baskets(seed, 14), baskets(seed + 50, 12, [*NAMES, "unseen"])
    rules = mined(db, seed, min_support=2)
    counts = Counter(item for items in old.values() for item in items)
    popular = [{"body": [], "head": [item], "confidence": count, "rule_id": 0} for item, count in counts.items()]

    def expected(rows):
        def hits(items):
            offered = recommendations(rows, {item: items - {item} for item in items}, 2)
            return sum(hidden == item for hidden, item, *_ in offered) / len(items)

        return sum(map(hits, tested)) / len(tested)

    tested = [items for items in kinds.values() if len(items) > 1]
    new = {f"{key}-{copy}": items for key, items in kinds.items() for copy in range(1000)}
    found = rules.evaluate(long_table(new), top=2, seed=seed)
    assert found["objects"] == 1000 * len(tested)
    assert found["hit_rate"] == pytest.approx(expected(rules.to_arrow().to_pylist()), abs=0.015)
    assert found["baseline_hit_rate"] == pytest.approx(expected(popular), abs=0.015)


def test_the_seed_alone_decides_what_is_hidden(db):
    rules, new = mined(db, 0), baskets(3, 300)
    backwards = long_table(new).sort_by([("what", "descending")]).sort_by("id")
    assert rules.evaluate(long_table(new).sort_by("id"), 1, seed=4) == rules.evaluate(backwards, 1, seed=4)
    assert len({rules.evaluate(backwards, 1, seed)["hit_rate"] for seed in range(4)}) > 1


def test_rules_beat_the_baseline_where_items_go_together(db):
    rules = db.load([list("pq")] * 2 + [list("r")] * 5).rules()
    assert rules.evaluate([list("pq"), list("r"), list("xy")], top=1) == {
        "hit_rate": 0.5, "baseline_hit_rate": 0.0, "coverage": 0.5, "objects": 2, "top": 1, "seed": 0,
    }  # fmt: skip


def test_the_baseline_offers_no_ancestor(db):
    aisles = {"item": list("pqrs"), "aisle": list("abcc")}
    baskets = [*[list("pq")] * 3, *[list("r"), list("s")] * 2]
    rules = db.load(baskets, attribute_table=aisles, hierarchy="aisle").rules()
    assert rules.evaluate([list("pq")], top=1)["baseline_hit_rate"] == 1


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("recommend", {"top": 0}, "1 or more"),
        ("recommend", {"top": 2.5}, "whole number"),
        ("recommend", {"tpo": 2}, "tpo"),
        ("evaluate", {"seed": -1}, "0 or more"),
        ("evaluate", {}, "two items"),
    ],
)
def test_bad_options_name_the_fix(db, method, options, message):
    with pytest.raises(InputError, match=message):
        getattr(db.load([list("pq")]).rules(), method)([["p"]], **options)


def test_rules_of_segments_are_refused(db):
    rows = pa.table({"shop": list("aabb"), "p": [1, 1, 1, 0], "q": [1, 1, 1, 1]})
    rules = db.load(rows, labels="shop").rules(per="shop")
    for apply in (rules.recommend, rules.evaluate, lambda _: rules.scoring_sql("t", id="id")):
        with pytest.raises(InputError, match="--keep-objects"):
            apply(rows)


def test_the_commands(cli):
    Path("old.csv").write_text("p,q\np,q\np,r\nr\n")
    Path("new.csv").write_text("p\nq,p\n")
    store = ("--db", "shop.duckdb")
    assert cli("rules", "old.csv", "--layout", "baskets", *store, "--name", "advice").status == 0
    status, out, _ = cli("recommend", "advice", "new.csv", *store, "--top", 1, "--format", "jsonl")
    offered = [(row["object"], row["item"]) for row in map(json.loads, out.splitlines())]
    assert (status, offered) == (0, [("1", "q"), ("2", "r")])
    status, out, err = cli("evaluate", "advice", "new.csv", *store, "--top", 1)
    assert (status, json.loads(out)["hit_rate"]) == (0, 1.0) and "most popular" in err
    assert cli("recommend", "advice", "new.csv", *store, "-o", "new.csv").status == 2
    sql = cli("score", "advice", *store, "--table", TABLE, "--id", "id", "--item", "what", "--top", 1).out
    assert [row[:3] for row in on_duckdb(sql, long_table({"x": {"p"}}))] == [("x", "q", 1)]
    with duckmine.connect("shop.duckdb") as db:
        db.load([["p"]]).mine(name="patterns")
    status, _, err = cli("recommend", "patterns", "new.csv", *store)
    assert status == 2 and "duckmine rules" in err
