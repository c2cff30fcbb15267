"""`per`, against the oracle run on each segment."""

import logging
import math
from fractions import Fraction
from random import Random

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine.errors import InputError, OutOfTime, ResourceError
from tests.implied_oracle import ImplyingTable
from tests.mining.test_implied_and_valued import SOURCES
from tests.oracle import Table, fisher
from tests.rule_oracle import RuleOracle
from tests.tables import load, random_table

# Each takes the segment, the items and the objects.
CONSTRAINTS = {
    "frequency >= 0.5 OR 'a1' IN items": lambda part, items, objects: (
        2 * len(objects) >= len(part.rows) or "a1" in items
    ),
    "'o1' IN objects OR size = 1": lambda part, items, objects: "o1" in objects or len(items) == 1,
    "objects <@ ['o0', 'o1', 'o2', 'o3']": lambda part, items, objects: objects <= {"o0", "o1", "o2", "o3"},
    "sum(objects.n) > 6": lambda part, items, objects: sum(int(name[1:]) for name in objects) > 6,
    "frequency(n % 2 = 0) > 0.4": lambda part, items, objects: 5 * len(even(objects)) > 2 * len(even(part.rows)),
    "support(n = min(n) OVER ()) = 1": lambda part, items, objects: next(iter(part.rows)) in objects,
}


def even(objects):
    return {name for name in objects if int(name[1:]) % 2 == 0}


def stores(db, seed, objects=18, attributes=5, name=None):
    """A dataset whose segments are interleaved, and the table of each. Some objects are in none."""
    random = Random(seed)
    table = random_table(random, objects, attributes)
    values = ["north", "North", "O'Hara", *random.choices(["north", "North", "O'Hara", None], k=objects - 3)]
    described = pa.table({"key": list(table.rows), "store": values, "n": range(objects)})
    parts = {
        store: Table(
            {o: row for (o, row), v in zip(table.rows.items(), values, strict=True) if v == store}, table.attributes
        )
        for store in values[:3]
    }
    return load(db, table, name, object_table=described), parts


def expected_rows(parts, itemsets):
    return {
        (store, items): (part.support(items), part.support(items) / len(part.rows), part.extent(items))
        for store, part in parts.items()
        for items in itemsets(part)
    }


def found_rows(table):
    rows = table.to_pylist()
    found = {
        (r["segment"], frozenset(r["items"])): (r["support"], r["frequency"], frozenset(r["objects"])) for r in rows
    }
    assert len(found) == len(rows)
    return found


def least(share, part):
    return math.ceil(Fraction(share) * len(part.rows))


@pytest.mark.parametrize("kind", ["closed", "all", "maximal", "generators", "nonderivable"])
def test_each_kind_is_that_of_the_segment_alone(db, kind, engine):
    for seed, (where, accepts) in list(enumerate(CONSTRAINTS.items()))[: 1 if engine == "sql" else None]:
        (dataset, parts), share = stores(db, seed), ["0.3", "0.0", "0.1"][seed % 3]
        wanted = expected_rows(
            parts, lambda part, s=share, a=accepts: part.answer(kind, least(s, part), lambda *row: a(part, *row))
        )
        options = {"kind": kind, "min_support": share, "per": "store", "engine": engine}
        assert found_rows(dataset.mine(where, **options).to_arrow(objects=True)) == wanted, where
        assert dataset.count(where, **options) == len(wanted)


@pytest.mark.parametrize("objects", [30, 700, 2500])
def test_objects_and_frequency_are_the_segments_in_every_sink(tmp_path, objects, search):
    options = {"min_support": 0.1, "per": "store"} | ({"search": search} if objects == 30 else {})
    with duckmine.connect(tmp_path / "shop.duckdb") as db:
        dataset, parts = stores(db, 3, objects, name="shop")
        wanted = expected_rows(parts, lambda part: part.answer("closed", least("0.1", part)))
        assert found_rows(dataset.stream(objects=True, **options).read_all()) == wanted
        held = dataset.mine(**options)
        assert found_rows(held.relation.to_arrow_table()) == wanted
        dataset.mine(name="hits", **options)
        assert found_rows(db.result("hits").to_arrow(objects=True)) == wanted
        assert dataset.count(min_support=0.1) == len(dataset.mine(min_support=0.1, reuse=False))
    assert found_rows(held.to_arrow(objects=True)) == wanted
    with duckdb.connect(tmp_path / "shop.duckdb", read_only=True) as plain:

        def keys(query):
            return {(row["segment"], frozenset(row["items"])) for row in plain.sql(query).to_arrow_table().to_pylist()}

        assert found_rows(plain.sql("FROM hits").to_arrow_table()) == wanted
        assert plain.sql("FROM hits").columns[-1] == "segment"
        joined = "SELECT segment, items, support, frequency, list(object) AS objects "
        joined += "FROM hits JOIN hits_objects USING (pattern_id) GROUP BY ALL"
        assert found_rows(plain.sql(joined).to_arrow_table()) == wanted
        assert keys("FROM hits_with_object('o1')") == {key for key, row in wanted.items() if "o1" in row[2]}
        assert keys("FROM hits_with_item('a1')") == {key for key in wanted if "a1" in key[1]}
        ((store, items),) = keys("FROM hits WHERE pattern_id = 2")
        assert keys("FROM hits_below(2)") == {key for key in wanted if key[0] == store and key[1] > items}


def test_top_is_each_segments_and_the_limit_is_of_all(db):
    dataset, parts = stores(db, 5, 40, 6)
    best = dataset.mine(top=3, by="area", per="store").to_arrow().to_pylist()
    assert [(row["segment"], frozenset(row["items"])) for row in best] == [
        (store, items)
        for store, part in sorted(parts.items())
        for items in part.top(part.answer(), 3, lambda items, objects: len(items) * len(objects))
    ]
    few = dataset.mine(top=3, limit=4, per="store")
    assert (len(few), few.complete, few.summary["stopped_by"]) == (4, False, "limit")


@pytest.mark.parametrize("objects", [24, 900])
def test_the_measures_of_a_rule_are_its_segments(db, objects):
    dataset, parts = stores(db, 6, objects, 4)
    oracles = {store: RuleOracle(part) for store, part in parts.items()}
    wanted = {
        (store, *rule)
        for store, oracle in oracles.items()
        for rule in oracle.select(oracle.splits(oracle.itemsets), least("0.1", oracle.table), "0.4")
    }
    stored = dataset.rules(min_support=0.1, min_confidence=0.4, per="store", name="rules")
    for rows in (stored.to_arrow(objects=True).to_pylist(), db.sql("FROM rules").to_arrow_table().to_pylist()):
        assert {(r["segment"], frozenset(r["body"]), frozenset(r["head"])) for r in rows} == wanted != set()
        for row in rows:
            oracle, body, head = oracles[row["segment"]], frozenset(row["body"]), frozenset(row["head"])
            measures = oracle.measures(body, head)
            assert {name: row[name] for name in measures} == pytest.approx(measures)
            assert set(row.get("objects", oracle.extent(body | head))) == oracle.extent(body | head)


def test_one_correction_covers_all_segments(db):
    random, names = Random(1), [f"a{number}" for number in range(4)]
    rows = {f"o{n}": {a for a in names if random.random() < (0.85 if n % 2 == 0 else 0.25)} for n in range(90)}
    values = [f"s{n // 30}" for n in range(90)]
    dataset = load(db, Table(rows, names), object_table=pa.table({"key": list(rows), "store": values, "n": range(90)}))
    parts = {f"s{k}": Table(dict(list(rows.items())[30 * k : 30 * k + 30]), names) for k in range(3)}
    tests = {(store, items): part for store, part in parts.items() for items in part.answer()}
    # The segments are alike in size and in targets, so one of them serves for the least p-value of any support.
    supports = [part.support(items) for (_, items), part in tests.items()]
    lowest = [fisher(min(support, 15), support, 15, 30) for support in supports]
    divisor = next(k for k in range(1, 1000) if sum(p <= 0.05 / k for p in lowest) <= k)
    wanted = {key for key, part in tests.items() if part.p_value(key[1], even(part.rows)) <= 0.05 / divisor}
    found = dataset.contrast("n % 2 = 0", per="store")
    assert set(found_rows(found.to_arrow(objects=True))) == wanted != set()
    assert found.summary["corrected_threshold"] == pytest.approx(0.05 / divisor)
    # A segment that holds no target has nothing to test.
    assert set(dataset.contrast("n % 2 = 0 AND n < 30", per="store").to_arrow()["segment"].to_pylist()) == {"s0"}


@pytest.mark.parametrize("question", ["modules", "cover"])
def test_a_heuristic_finds_in_a_segment_what_it_finds_in_that_dataset(db, question):
    dataset, parts = stores(db, 5, 60, 8)
    wanted = {}
    for store, part in parts.items():
        alone = getattr(load(db, part), question)(top=3).to_arrow(objects=True)
        wanted |= found_rows(alone.append_column("segment", pa.array([store] * len(alone), pa.string())))
    assert found_rows(getattr(dataset, question)(top=3, per="store").to_arrow(objects=True)) == wanted != {}
    getattr(dataset, question)(top=3, per="store", name="found")
    assert found_rows(db.sql("FROM found").to_arrow_table()) == wanted


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("objects", [16, 600])
def test_values_and_implied_items_are_those_of_the_segment(db, source, objects):
    formulas = SOURCES[source](Random(objects), objects=objects)
    dataset, whole = formulas.load(db), formulas.table
    tags = {name: row["tag"] for name, row in formulas.rows["objects"].items() if row["tag"]}
    parts = {
        store: ImplyingTable(
            {o: whole.rows[o] for o in tags if tags[o] == store}, whole.attributes, whole.implies, whole.values
        )
        for store in set(tags.values())
    }
    where = "utility >= 3" if whole.values else None
    for kind in ("closed", "all", "maximal"):
        rows = dataset.mine(where, kind=kind, min_support=2, per="tag").to_arrow().to_pylist()
        assert rows and {(r["segment"], frozenset(r["items"])): (r["support"], r.get("utility")) for r in rows} == {
            (store, items): (support, float(part.utility(items, part.extent(items))) if where else None)
            for store, part in parts.items()
            for items, support in part.answer(kind, 2, lambda *p, t=part: not where or t.utility(*p) >= 3).items()
        }
    for row in dataset.rules(min_support=2, per="tag").to_arrow().to_pylist() if where else ():
        items = (part := parts[row["segment"]]).listed(row["body"] + row["head"])
        assert row["utility"] == float(part.utility(items, part.extent(items)))


def test_the_summary_counts_what_is_in_no_segment_and_an_empty_answer_has_the_column(db):
    dataset, parts = stores(db, 2)
    empty = dataset.mine(min_support=50, per="STORE")
    assert (len(empty), empty.to_arrow().column_names[-1]) == (0, "segment")
    assert dataset.rules(min_support=50, per="store").to_arrow().column_names[-1] == "segment"
    summary, sizes = empty.summary, {store: len(part.rows) for store, part in parts.items()}
    assert {entry["segment"]: entry["objects"] for entry in summary["segments"]} == sizes
    assert summary["notes"][0].startswith(f"{18 - sum(sizes.values())} of the objects have no value in STORE")
    assert "each of the 3 values of store" in dataset.explain(per="store")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per": "stor"}, "none named 'stor'.*'store'"),
        ({"per": ["store"]}, "per must be text"),
        ({"per": "store", "where": "'o99' IN objects"}, "Unknown object 'o99'"),
        ({"per": "store", "top": 1, "by": "nonsense"}, "nonsense"),
    ],
)
def test_a_bad_query_is_refused(db, options, message):
    with pytest.raises(InputError, match=message):
        stores(db, 1)[0].mine(**options)


def test_a_late_segment_with_too_many_rows_is_refused(db):
    lines = [
        (store, f"{store}-{n}", f"p{item}")
        for store in range(9)
        for n in (0, 1)
        for item in range(60 if store == 8 else 2)
    ]
    dataset = db.load(
        pa.table(list(zip(*lines, strict=True)), ["store", "receipt", "product"]),
        id="receipt",
        item="product",
        labels="store",
    )
    with pytest.raises(ResourceError, match=r"In segment '8': .*2\^60"):
        dataset.mine(kind="all", per="store")


@pytest.mark.parametrize(("memory", "most_scans"), [(None, 3), ("64MB", 12)])
def test_many_segments_take_few_scans_of_the_relation(db, caplog, memory, most_scans):
    """Under the small budget the first store is too large to fetch, and the others take two scans."""
    store = "CASE WHEN i < 600000 THEN 0 ELSE i // 10000 END"
    lines = f"SELECT {store} AS store, i // 20 AS receipt, i % 23 AS product FROM range(1200000) AS t(i)"
    dataset = db.load(lines, "lines", id=["store", "receipt"], item="product")
    with caplog.at_level(logging.DEBUG, "duckmine.sql"):
        found = dataset.mine("size = 1", kind="all", min_support="80%", per="store", memory=memory)
    scans = [record for record in caplog.records if "_incidence" in record.getMessage()]
    counted = db.sql(f"SELECT store::VARCHAR, [product::VARCHAR], count(*) FROM ({lines}) GROUP BY store, product")
    rows = found.to_arrow().to_pylist()
    assert sorted((row["segment"], row["items"], row["support"]) for row in rows) == sorted(counted.fetchall())
    assert len(found.summary["segments"]) == 61 and 0 < len(scans) <= most_scans


@pytest.mark.parametrize(
    ("length", "question", "note"),
    [(1, {}, "--per holds the segment of each object"), (100, {"target": "sick"}, "they are in memory together")],
)
def test_what_per_holds_beyond_the_budget_has_a_note(db, length, question, note):
    if length == 1 and duckdb.__version__.startswith("1.4."):
        pytest.skip("DuckDB 1.4 cannot group so many objects in so little memory")
    ids, items = np.divmod(np.arange(1_300_000), length)
    lines = pa.table({"id": ids, "item": items, "store": ids % 2, "sick": ids % 5 == 0})
    dataset = db.load(lines, id="id", item="item", labels=["store", "sick"])
    assert note in " ".join(dataset.ask(per="store", memory="64MB", **question).explain().split())


@pytest.mark.parametrize("per", ["store", "STORE", '"store"'])
def test_a_shown_pattern_is_set_against_its_own_segment(db, per):
    described = pa.table({"object": list("12345"), "store": list("aabbb"), "ill": [1, 0, 1, 1, 0]})
    found = db.load([["x"], ["y"], ["x"], ["y"], ["y"]], object_table=described).mine("'x' IN items", per=per)
    assert [found.show(n).classes.drop_columns("objects").to_pydict() for n in (1, 2)] == [
        {"ill": ["1", "0"], "support": [1, 0], "of": [1, 1]},
        {"ill": ["1", "0"], "support": [1, 0], "of": [2, 1]},
    ]


def test_a_feature_keeps_to_its_segment(db):
    dataset, _ = stores(db, 1)
    found, names = dataset.mine(per="store"), np.array(dataset.objects["object"].to_pylist())
    wanted = [set(objects) for objects in found.to_arrow(objects=True)["objects"].to_pylist()]
    for matrix in (found.transform(), found.transform(dataset)):
        assert [set(names[column == 1]) for column in matrix.toarray().T] == wanted
    lines = {"order": [1, 2, 3, 4], "product": ["x"] * 4, "shop": ["b", "c", None, "a"]}
    mined = db.load(
        {"order": [1, 2], "product": ["x", "x"], "shop": ["a", "b"]}, id="order", item="product", labels="shop"
    )
    assert mined.mine(per="shop").transform(lines).toarray().tolist() == [[0, 1], [0, 0], [0, 0], [1, 0]]
    assert mined.mine("size > 1", per="shop").transform(lines).shape == (4, 0)
    with pytest.raises(InputError, match=r"new data.*'shop'"):
        mined.mine(per="shop").transform([["x"]])


def two_wards(db):
    """Nobody in the second is ill."""
    ill = [True] * 6 + [False] * 10
    return db.load(pa.table({"fever": ill, "ill": ill, "ward": ["a"] * 12 + ["b"] * 4}), labels=["ill", "ward"])


def test_a_segment_that_is_not_tested_does_not_hide_the_threshold(db):
    summary = two_wards(db).contrast("ill", per="ward").summary
    assert summary["corrected_threshold"] == summary["segments"][0]["corrected_threshold"] == 0.05


def test_what_holds_for_the_first_segment_is_not_said_of_those_never_reached(db, monkeypatch):
    def stop(search):
        search.ceiling = 13
        raise OutOfTime("Stopped.")

    monkeypatch.setattr("duckmine.mining.top.rising_threshold.RisingThreshold.finish", stop)
    with pytest.warns(RuntimeWarning):
        summary = two_wards(db).mine(per="ward", top=1, timeout=60).summary
    assert "score_bound" not in summary and summary["segments"][0]["score_bound"] == 13
    assert summary["notes"][0].startswith("In segment 'a': These are the best")
