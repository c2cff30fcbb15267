"""Every engine, on either side, against brute force. DUCKMINE_ROUNDS=20 runs twenty times as many seeds."""

import os
from itertools import combinations
from random import Random

import pytest

from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import PAPER, load, random_table, supports

ROUNDS = int(os.environ.get("DUCKMINE_ROUNDS", "1"))
TALL = [(0, 3), (3, 1), (1, 4), (5, 5), (9, 7), (63, 6), (64, 6), (65, 6), (130, 7), (600, 6)]
WIDE = [(7, 65), (6, 130), (6, 600)]


def cases(db, engine, search, kind, shape):
    """Random tables of one shape, each with a few constraints: the formulas, the dataset, and what to ask."""
    for seed in range(ROUNDS):
        random = Random(f"{engine} {search} {kind} {shape} {seed}")
        formulas = Formulas(random, random_table(random, *shape))
        dataset = formulas.load(db)
        for number in range(1 if engine == "sql" else 6):
            minimum = random.choice([0, 0, 1, 1, 2, shape[0] // 4])
            yield formulas.table, dataset, formulas.condition(number % 3 if engine == "native" else 2), minimum


@pytest.mark.parametrize(("kind", "shape"), [("closed", s) for s in TALL + WIDE] + [("all", s) for s in TALL], ids=str)
def test_random_constraints(db, engine, search, kind, shape):
    for number, (table, dataset, condition, minimum) in enumerate(cases(db, engine, search, kind, shape)):
        options = {"kind": kind, "min_support": minimum, "engine": engine, "search": search}
        expected = table.answer(kind, minimum, condition.value)
        assert supports(dataset.mine(condition.text, **options)) == expected, (condition.text, options)
        if number % 2 or shape == (9, 7):
            assert dataset.count(condition.text, **options) == len(expected), (condition.text, options)


@pytest.mark.parametrize("shape", [(14, 12), (65, 9), (130, 9), (600, 8), (9, 130), (8, 600)], ids=str)
def test_closed_sets_with_no_constraint(db, engine, search, shape):
    for seed in range(ROUNDS):
        random = Random(f"{shape} {seed}")
        table, minimum = random_table(random, *shape), random.choice([0, 1, 3])
        result = load(db, table).mine(min_support=minimum, engine=engine, search=search, objects=True)
        assert supports(result) == table.answer("closed", minimum)
        for row in result.to_arrow().to_pylist():
            assert frozenset(row["objects"]) == table.extent(row["items"])


@pytest.mark.parametrize("shape", [(7, 65), (6, 130)], ids=str)
def test_pairs_of_a_wide_table(db, engine, search, shape):
    for seed in range(ROUNDS):
        random = Random(f"{shape} {seed}")
        formulas = Formulas(random, table := random_table(random, *shape, density=0.3))
        condition = formulas.condition(1)
        short = (frozenset(items) for size in range(3) for items in combinations(table.attributes, size))
        extents = {items: table.extent(items) for items in short}
        expected = {items: len(o) for items, o in extents.items() if o and condition.value(items, o)}
        where = f"size <= 2 AND ({condition.text})"
        assert supports(formulas.load(db).mine(where, kind="all", engine=engine, search=search)) == expected, where


def spelt(text):
    """Itemsets and supports from "pq:3 r:1"; the items a1 to a4 of the paper are written 1 to 4."""
    entries = (entry.split(":") for entry in text.split())
    return {frozenset(f"a{c}" if c.isdigit() else c for c in items): int(support) for items, support in entries}


@pytest.mark.parametrize(
    ("kind", "where", "answer"),
    [
        ("closed", None, "23:3 123:2 234:1 1234:0"),
        ("closed", "'a1' IN items", "123:2 1234:0"),
        ("closed", "items && ['a1','a4']", "123:2 234:1 1234:0"),
        ("closed", "items && ['a1','a2']", "23:3 123:2 234:1 1234:0"),
        ("closed", "size(attribute IN ('a1','a2','a4')) >= 2", "123:2 234:1 1234:0"),
        ("all", "support > 1 OR 'a1' IN items", ":3 1:2 2:3 3:3 12:2 13:2 23:3 123:2 14:0 124:0 134:0 1234:0"),
        ("all", "support > 1 AND items <@ ['a2','a4']", ":3 2:3"),
    ],
)
def test_the_example_of_the_paper(db, engine, search, kind, where, answer):
    found = load(db, PAPER).mine(where, kind=kind, min_support=0, engine=engine, search=search)
    assert supports(found) == spelt(answer)


@pytest.mark.parametrize(
    ("rows", "options", "answer"),
    [
        ("pq " * 7 + "r " * 93, {"min_support": 0.07}, "pq:7 r:93 :100"),
        ("pqr " * 4, {}, "pqr:4"),
        ("pq qr r", {"kind": "all", "min_support": 0}, ":3 p:1 q:2 r:2 pq:1 qr:1 pr:0 pqr:0"),
        ("ppq pr qqq", {"kind": "all", "min_support": 2}, ":3 p:2 q:2"),
        ("pq pq pr pr qr", {"min_support": 2, "where": "items <@ ['p','q']"}, ":5 p:4 q:3 pq:2"),
        ("pq pq pr pr qr", {"min_support": 2, "where": "items @> ['p','q']"}, "pq:2"),
    ],
    ids=["on the threshold", "shared by all", "support 0", "repeated item", "only from", "must contain"],
)
def test_inputs_that_trip_other_miners(db, engine, search, rows, options, answer):
    dataset = db.load([list(row) for row in rows.split()])
    assert supports(dataset.mine(**options, engine=engine, search=search)) == spelt(answer)


def test_one_long_row_is_one_closed_set(db, engine, search):
    row = [f"item{number}" for number in range(5000)]
    assert supports(db.load([row]).mine(engine=engine, search=search)) == {frozenset(row): 1}


def test_two_rows_that_share_forty_items(db, engine, search):
    shared = [f"item{number}" for number in range(40)]
    dataset = db.load([[*shared, "p"], [*shared, "q"]])
    assert supports(dataset.mine(min_support=2, engine=engine, search=search)) == {frozenset(shared): 2}


def test_sparse_baskets_stay_sparse(db, engine, search):
    dataset = db.load([["p", f"own{number}", *"q" * (number % 2)] for number in range(20_000)])
    assert supports(dataset.mine(min_support=2, engine=engine, search=search)) == spelt("p:20000 pq:10000")


def test_thirds_of_a_very_wide_table(db, engine, search):
    names = [f"c{column}" for column in range(1800)]
    table = Table({f"r{row}": [n for at, n in enumerate(names) if at % 3 != row] for row in range(3)}, names)
    found = supports(load(db, table).mine("size > 0", engine=engine, search=search))
    assert sorted(map(len, found)) == [600] * 3 + [1200] * 3
