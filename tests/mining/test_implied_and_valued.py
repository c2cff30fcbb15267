"""Patterns of datasets with implied items and with values, against brute force."""

import os
from fractions import Fraction
from random import Random

import pyarrow as pa
import pytest

import duckmine
from tests.implied_oracle import ImplyingRules
from tests.implying_tables import Log, Shop, condition_of
from tests.rule_oracle import counts_of
from tests.tables import supports

ROUNDS = int(os.environ.get("DUCKMINE_ROUNDS", "1"))
KINDS = ["closed", "all", "maximal", "generators", "nonderivable"]
SOURCES = {
    "values": lambda random, **size: Shop(random, has_levels=False, **size),
    "levels": lambda random, **size: Shop(random, has_values=False, **size),
    "levels and values": Shop,
    "log": Log,
}


@pytest.fixture(params=SOURCES)
def source(request):
    return request.param


def drawn(db, source, count, name=None, **size):
    for seed in range(count * ROUNDS):
        random = Random(f"{source} {seed}")
        formulas = SOURCES[source](random, **size)
        yield random, formulas, formulas.load(db, name and f"{name}{seed}")


def check_columns(result, table):
    for row in result.to_arrow().to_pylist():
        assert row["size"] == len(row["items"])
        if table.values:
            assert row["utility"] == pytest.approx(
                float(table.utility(row["items"], table.extent(row["items"]))), 1e-15
            )


def test_each_kind_under_any_constraint(db, source, engine, search):
    for random, formulas, dataset in drawn(db, source, 12 if engine == "native" else 2):
        for kind in KINDS:
            condition, least = condition_of(random, formulas), random.choice([0, 1, 1, 2])
            expected = formulas.table.answer(kind, least, condition.value)
            options = {"kind": kind, "min_support": least, "engine": engine, "search": search}
            result = dataset.mine(condition.text, **options)
            assert supports(result) == expected, (condition.text, options)
            assert dataset.count(condition.text, **options) == len(expected)
            check_columns(result, formulas.table)


def test_many_objects(db, source, engine):
    for random, formulas, dataset in drawn(db, source, 2 if engine == "native" else 1, objects=600):
        for kind in KINDS[:4]:
            condition = condition_of(random, formulas)
            result = dataset.mine(condition.text, kind=kind, min_support=20, engine=engine)
            assert supports(result) == formulas.table.answer(kind, 20, condition.value), (condition.text, kind)
            check_columns(result, formulas.table)


def test_the_best_by_any_measure(db, source):
    for random, formulas, dataset in drawn(db, source, 10):
        for kind in KINDS:
            by = formulas.utility() if formulas.table.values and random.random() < 0.6 else formulas._measure()
            found = dataset.mine(kind=kind, top=3, by=by.text).to_arrow()["items"].to_pylist()
            assert list(map(frozenset, found)) == formulas.table.top(formulas.table.answer(kind), 3, by.value), by.text


def test_a_stored_result_reads_back_and_is_reused(db, source):
    for number, (random, formulas, dataset) in enumerate(drawn(db, source, 2, "data")):
        table = formulas.table
        for kind in KINDS[:2]:
            dataset.mine(kind=kind, name=(name := f"{kind}{number}"))
            rows = db.sql(f"SELECT pattern_id, items, size, objects FROM {name} ORDER BY 1").fetchall()
            assert {frozenset(items): len(objects) for _, items, _, objects in rows} == table.answer(kind)
            check_columns(db.result(name), table)
            wholes, item = {row[0]: table.whole(row[1]) for row in rows}, random.choice(table.attributes)
            last = len(rows)
            for macro, expected in {
                f"with_item('{item}')": {n for n in wholes if item in wholes[n]},
                f"above({last})": {n for n in wholes if wholes[n] < wholes[last]},
                "below(1)": {n for n in wholes if wholes[n] > wholes[1]},
            }.items():
                assert {n for (n,) in db.sql(f"SELECT pattern_id FROM {name}_{macro}").fetchall()} == expected
        for kind in KINDS[:3] * 3:
            condition = condition_of(random, formulas)
            result = dataset.mine(condition.text, kind=kind)
            assert supports(result) == table.answer(kind, 1, condition.value), condition.text
            check_columns(result, table)


def test_the_lattice_follows_the_whole_sets(db, source):
    for _, formulas, dataset in drawn(db, source, 3):
        result = dataset.mine()
        wholes = dict(enumerate(map(formulas.table.whole, result.to_arrow()["items"].to_pylist()), 1))
        below = {(a, b) for a in wholes for b in wholes if wholes[a] < wholes[b]}
        edges = {(a, b) for a, b in below if not any((a, c) in below and (c, b) in below for c in wholes)}
        assert {(row["parent_id"], row["child_id"]) for row in result.lattice().to_pylist()} == edges


@pytest.mark.parametrize("basis", [None, "nonredundant", "canonical"])
def test_rules(db, source, basis):
    for random, formulas, dataset in drawn(db, source, 6):
        table, oracle = formulas.table, ImplyingRules(formulas.table)
        rules = getattr(oracle, basis)() if basis else oracle.splits(table.itemsets("all"))
        where, side, item = formulas.condition(0), formulas.condition(0), random.choice(table.attributes)
        for options, tests in [
            ({}, {}),
            (
                {"where": where.text},
                {"where": lambda items, objects, w=where, t=table: w.value(t.listed(items), objects)},
            ),
            ({"body": side.text}, {"body": side.value}),
            ({"head": side.text}, {"head": side.value}),
            ({"head": f"items = ['{item}']"}, {"head": lambda items, _, item=item: items == {item}}),
        ]:
            confidence = {} if basis == "canonical" else {"min_confidence": Fraction(1, 2)}
            result = dataset.rules(basis=basis, min_support=1, **confidence, **options)
            assert counts_of(result) == oracle.select(rules, **confidence, **tests), options
        for row in dataset.rules(basis=basis, min_support=1).to_arrow().to_pylist():
            assert not table.whole(row["body"]) & set(row["head"])
            if table.values:
                items = table.listed(row["body"] + row["head"])
                assert row["utility"] == pytest.approx(float(table.utility(items, table.extent(items))))


def test_a_cover_lists_no_implied_item(db, source):
    for _, formulas, dataset in drawn(db, source, 3):
        for where, longest in ((None, 99), ("size <= 2", 2)):
            found = supports(result := dataset.cover(where))
            assert found.items() <= formulas.table.answer().items()
            assert max(map(len, found), default=0) <= longest
            check_columns(result, formulas.table)


def test_a_module_has_the_utility_of_its_own_objects(db):
    seen = 0
    for _, formulas, dataset in drawn(db, "values", 8, objects=30):
        for row in dataset.modules("size >= 3 AND support >= 15", noise=0.5, objects=True).to_arrow().to_pylist():
            seen += row["density"] < 1
            assert row["utility"] == pytest.approx(float(formulas.table.utility(row["items"], row["objects"])))
    assert seen


def test_a_short_closed_set_is_found_among_many_opposites(db):
    """A search for closed sets would meet 2^30 sets of opposites before it could tell their size."""
    rows = pa.table(
        {"id": range(900), "a": [f"v{n % 30}" for n in range(900)], "b": [f"v{n // 30}" for n in range(900)]}
    )
    found = supports(db.load(rows, id="id", negate=["a", "b"]).mine("size <= 1", timeout=60))
    expected = {
        f"{column}{sign}v{n}": count for column in "ab" for n in range(30) for sign, count in (("=", 30), ("!=", 870))
    }
    assert found == {frozenset(): 900} | {frozenset([item]): count for item, count in expected.items()}


def test_the_bounds_of_utility_prune_where_support_cannot(db, engine):
    """All 2^40 itemsets have a support of 2 or more, and only the longest earn enough."""
    lines = pa.table({"id": [1] * 40 + [2] * 40 + [3], "item": [f"p{n:02}" for n in range(40)] * 2 + ["loss"]})
    dataset = db.load(lines, id="id", item="item", value="CASE WHEN id = 3 THEN -5 ELSE 0.5 END")
    found = dataset.mine("utility >= 39", kind="all", engine=engine, timeout=60)
    assert sorted(found.to_arrow()["utility"].to_pylist()) == [39] * 40 + [40]


def test_an_empty_answer_has_the_column(db):
    dataset = Shop(Random(0)).load(db)
    assert dataset.mine("size > 50").to_arrow().column_names[-1] == "utility"
    assert dataset.rules("size > 50").to_arrow().column_names[-1] == "utility"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda db: Log(Random(0)).load(db).mine("utility > 1"), "--value"),
        (lambda db: Log(Random(0)).load(db).modules(), "without --hierarchy"),
        (lambda db: Log(Random(0)).load(db, "log").to_sql(), "implied items"),
        (lambda db: duckmine.compile("lines", "utility > 1", id="a", item="b"), "Use mine"),
    ],
)
def test_what_cannot_be_done_says_why(db, ask, message):
    with pytest.raises(duckmine.DuckmineError, match=message):
        ask(db)
