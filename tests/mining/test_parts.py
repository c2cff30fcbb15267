"""Data that does not fit is searched in parts. DUCKMINE_PART_BYTES makes small tables such data."""

import os
import tempfile
from random import Random

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import duckmine
from tests.formulas import Expression, Formulas
from tests.mining.test_implied_and_valued import SOURCES, check_columns, condition_of, drawn
from tests.oracle import Table
from tests.tables import load, random_table, supports

ROUNDS = int(os.environ.get("DUCKMINE_ROUNDS", 1))
SEARCHED_KINDS = ["closed", "all", "maximal", "generators"]


@pytest.fixture
def room(monkeypatch):
    return lambda size: monkeypatch.setenv("DUCKMINE_PART_BYTES", str(size))


def skewed(random, objects, attributes):
    """Attributes from common to rare, of which some imply others, so that closures reach across parts."""
    names = [f"a{number}" for number in range(attributes)]
    shares = [random.choice([0.03, 0.1, 0.3, 0.6]) for _ in names]
    rows = [
        {name for name, share in zip(names, shares, strict=True) if random.random() < share} for _ in range(objects)
    ]
    for _ in range(3):
        body, head = set(random.sample(names, random.choice([1, 2, 2]))), random.choice(names)
        rows = [row | {head} if row >= body else row for row in rows]
    rarest, *_, third, second, _ = sorted(names, key=lambda name: sum(name in row for row in rows))
    rows = [row | {rarest} if row >= {second, third} else row for row in rows]
    # A row that has everything would be the one maximal pattern, which takes no search.
    rows = [row if len(row) < attributes else set() for row in rows]
    return Table({f"o{number}": row for number, row in enumerate(rows)}, names)


def parts_used(dataset, table, kind, min_support, condition=None, **options):
    options |= {"where": condition and condition.text, "kind": kind, "min_support": min_support}
    expected, found = (
        table.answer(kind, min_support, *([condition.value] if condition else [])),
        dataset.mine(**options),
    )
    assert supports(found) == expected, options
    return found.summary.get("parts", 0)


@pytest.mark.parametrize("kind", SEARCHED_KINDS)
@pytest.mark.parametrize(("objects", "size"), [(40, 4000), (540, 5000), (540, 60_000)])
def test_each_pattern_comes_once(db, room, engine, kind, objects, size):
    room(size * (4 if engine == "sql" and objects > 40 and size < 10_000 else 1))
    for seed in range(size % 7, size % 7 + ROUNDS):
        table = skewed(Random(seed), objects, 5 if engine == "sql" else 8)
        dataset, least = load(db, table), [2, 3, objects // 10][seed % 3]
        assert parts_used(dataset, table, kind, least, engine=engine) > 1
        if engine == "native":
            assert dataset.count(kind=kind, min_support=least) == len(table.answer(kind, least))


@pytest.mark.parametrize("seed", range(8 * ROUNDS))
def test_any_constraint_holds_across_parts(db, room, seed):
    random, is_tall, used = Random(seed), seed % 2, 0
    formulas = Formulas(random, skewed(random, 520, 6) if is_tall else random_table(random, 14, 6))
    dataset = formulas.load(db)
    room(random.choice([3000, 30_000] if is_tall else [500, 2000]))
    for kind in [*SEARCHED_KINDS, "nonderivable", "closed", "all"]:
        condition, engine = formulas.condition(random.randint(0, 2)), "sql" if seed % 8 == 0 else "native"
        used += parts_used(dataset, formulas.table, kind, random.choice([0, 1, 2, 4]), condition, engine=engine)
    assert used


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("objects", "size"), [(14, 1500), (520, 40_000)])
def test_values_and_implied_items_hold_across_parts(db, room, source, objects, size):
    room(size)
    for random, formulas, dataset in drawn(db, source, 1, objects=objects):
        table, pair = formulas.table, Expression("size <= 2", lambda items, _: len(items) <= 2)
        asked = [("all", pair), *((kind, condition_of(random, formulas)) for kind in SEARCHED_KINDS)]
        asked += [("closed", formulas.utility_floor())] if table.values else []
        used = 0
        for kind, condition in asked:
            found = dataset.mine(condition.text, kind=kind, min_support=(least := 1 + objects // 30))
            assert supports(found) == table.answer(kind, least, condition.value), (kind, condition.text)
            check_columns(found, table)
            used += found.summary.get("parts", 0)
        assert used > 2


def test_many_attributes_share_their_pair_counts(db, room):
    random = Random(1)
    rows = [{f"a{int(90 * random.random() ** 2)}" for _ in range(random.randint(0, 7))} for _ in range(900)]
    dataset = db.load(rows)
    expected = [supports(dataset.mine(kind=kind, min_support=2)) for kind in SEARCHED_KINDS]
    room(25_000)
    assert [supports(dataset.mine(kind=kind, min_support=2)) for kind in SEARCHED_KINDS] == expected


@pytest.mark.parametrize("size", [400, 20_000], ids=["on disk", "as bits"])
def test_other_questions_agree_with_one_search(db, room, size):
    table = skewed(Random(5), 600, 6)
    groups = pa.table({"id": list(table.rows), "sick": [bool(row & {"a1", "a4"}) for row in table.rows.values()]})
    questions = [
        {"min_support": 20, "objects": True},
        {"top": 5, "by": "area"},
        {"min_support": 20, "target": "sick"},
        {"min_support": 20, "min_confidence": 0.3},
        {"min_support": 20, "min_confidence": 0.3, "basis": "nonredundant"},
        {"min_support": 20, "question": "rules", "basis": "canonical"},
    ]

    def rows(question):
        answer = load(db, table, object_table=groups).ask(**{k: v for k, v in question.items() if k != "objects"})
        found = answer.stream(objects="objects" in question).read_all()
        return sorted(map(str, found.drop_columns(found.column_names[0]).to_pylist())), answer.summary.get("parts")

    expected = [rows(question) for question in questions]
    room(size)
    for question, (wanted, unsplit) in zip(questions, expected, strict=True):
        found, parts = rows(question)
        assert found == wanted and wanted, question
        assert parts and not unsplit, question


def test_a_budget_splits_a_stored_dataset_and_shows_progress(tmp_path):
    random = np.random.default_rng(0)
    lines = pa.table({"basket": np.arange(900_000) // 6, "product": (300 * random.random(900_000) ** 3).astype(int)})
    with duckmine.connect(tmp_path / "store.duckdb") as db:
        expected = supports(db.load(lines, "sales", id="basket", item="product").mine(min_support=100))
    # The caller's own connection, read-only and in a transaction, allows no working table.
    db, tasks = duckmine.connect(duckdb.connect(tmp_path / "store.duckdb", read_only=True).begin()), []
    db.progress = lambda task, share: tasks.append(task.split()[0])
    found = db["sales"].mine(min_support=100, memory="64MB")
    assert supports(found) == expected
    assert found.summary["parts"] > 1 and not found.summary["notes"]
    assert {"Sorting", "Counting", "Splitting", "Searching,"} <= set(tasks)


@pytest.mark.parametrize(("order", "sorts"), [("basket", 0), ("product", 1)])
def test_pairs_in_any_order_are_fetched_once_for_many_searches(room, caplog, order, sorts):
    random = np.random.default_rng(0)
    lines = pa.table({"basket": np.arange(6000) // 4, "product": (30 * random.random(6000) ** 2).astype(int)})
    connection = duckdb.connect().begin()
    dataset = duckmine.connect(connection).load(lines, "sales", id="basket", item="product")
    [(table,)] = connection.sql("SELECT table_name FROM duckdb_tables() WHERE table_name LIKE '%incidence'").fetchall()
    column = {"basket": "object_id", "product": "attribute_id"}[order]
    connection.execute(f"CREATE OR REPLACE TABLE _duckmine.{table} AS FROM _duckmine.{table} ORDER BY {column}")
    questions = [{"min_support": 5}, {"min_support": 9, "where": "'3' NOT IN items"}, {"min_support": 30}]
    expected = [supports(dataset.mine(**question)) for question in questions]
    room(20_000)
    with caplog.at_level("DEBUG", "duckmine.sql"):
        assert [supports(dataset.mine(**question)) for question in questions] == expected
    assert (caplog.text.count("AS pair FROM"), caplog.text.count("ORDER BY pair")) == (1 + sorts, sorts)


def test_the_searches_of_one_question_share_their_parts(db, room):
    table = skewed(Random(5), 600, 7)
    groups = pa.table({"id": list(table.rows), "sick": [bool(row & {"a1", "a4"}) for row in table.rows.values()]})
    dataset, tasks = load(db, table, object_table=groups), []
    expected = supports(dataset.contrast("sick", min_support=10))
    room(60_000)
    db.progress = lambda task, share: tasks.append((task, share))
    assert supports(dataset.contrast("sick", min_support=10)) == expected
    # The correction counts patterns with merged rows, and the search for each group needs its objects.
    assert tasks.count(("Counting pairs", 0)) == 2


def test_a_large_dataset_that_is_in_use_waits_on_disk_once_it_is_dropped(db, room):
    room(50_000)
    lines = pa.table({"basket": np.arange(90_000) // 3, "product": np.arange(90_000) % 7})
    dataset = db.load(lines, "sales", id="basket", item="product")
    expected, held = (
        db.load(lines, id="basket", item="product").mine(min_support=9).to_arrow(objects=True),
        pa.total_allocated_bytes(),
    )
    db.drop("sales")
    assert pa.total_allocated_bytes() - held < 50_000
    assert dataset.mine(min_support=9).to_arrow(objects=True) == expected


def test_explain_shows_the_split_and_one_part(db, room):
    dataset = load(db, table := skewed(Random(2), 540, 8))
    room(40_000)
    text = dataset.explain(min_support=3)
    assert "Split it by attribute into" in text and "no rarer item" in text
    assert len(table.answer(min_support=3)) / 2 < int(text.partition("Estimate: about ")[2].split()[0]) < 256


def test_what_cannot_be_split_finishes_with_a_note(db):
    dense = db.load(np.random.default_rng(0).random((40_000, 60)) < 0.6)
    found = dense.mine(min_support="50%", memory="64MB")
    assert len(found) == 61 and "parts" not in found.summary
    assert "may go over the memory budget of 64 MB: its rows are too long" in " ".join(found.summary["notes"])


def test_a_disk_that_takes_no_parts_is_named(db, room, tmp_path, monkeypatch):
    dataset = load(db, skewed(Random(2), 40, 8))
    room(1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(duckmine.ResourceError, match="set TMPDIR"):
        dataset.count()


@pytest.mark.parametrize("per", [None, "tag"])
def test_a_stored_result_of_data_that_does_not_fit_has_its_objects(tmp_path, room, per):
    table = skewed(Random(2), 540, 6)
    table = Table(table.rows, [*table.attributes[:2], "unsold", *table.attributes[2:]])
    tags = {name: "xy"[number % 2] for number, name in enumerate(table.rows)}
    room(20_000)
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        dataset = load(db, table, "d", object_table=pa.table({"object": list(tags), "tag": list(tags.values())}))
        dataset.mine("size <= 2", kind="all", min_support=0, per=per, name="r")
        dataset.rules(min_support=20, name="rules")
        db.load([["a0"]], "d", replace=True)
    with duckdb.connect(tmp_path / "s.duckdb", read_only=True) as bare:
        assert not bare.sql("FROM duckdb_columns() WHERE table_name LIKE '%lookup'").fetchall()
        rows = bare.sql(f"SELECT pattern_id, items, objects, {'segment' if per else 'NULL'} FROM r").fetchall()
        joined = dict(bare.sql("SELECT pattern_id, list(object) FROM r_objects GROUP BY ALL").fetchall())
        rules = bare.sql("SELECT body || head, support FROM rules").fetchall()
    assert len(rows) == 29 * (2 if per else 1)
    for number, items, objects, segment in rows:
        assert objects == [
            name for name, row in table.rows.items() if row >= set(items) and segment in (None, tags[name])
        ]
        assert sorted(joined.get(number, [])) == sorted(objects)
    assert rules and all(len(table.extent(items)) == support for items, support in rules)
