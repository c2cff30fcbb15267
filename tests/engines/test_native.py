"""The parts of the kernels that only larger tables reach, each method forced in turn."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from duckmine.context.reduction import reduce
from duckmine.engines.native import states, threads, walker
from duckmine.engines.native.engine import NativeEngine
from duckmine.limits import Limits
from duckmine.mining.binding import bind
from duckmine.mining.search import exact_patterns
from duckmine.plan.plan import FOREVER, Route, plan_route
from duckmine.sides import Side
from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import load, random_table, supports

# Objects, attributes, density, minimum support; and the side and method that suit them.
CASES = [
    (14, 300, 0.4, 3, Side.OBJECTS, "filter"),
    (70, 150, 0.08, 2, Side.OBJECTS, "filter"),
    (300, 9, 0.5, 4, Side.ITEMS, "filter"),
    (24, 400, 0.3, 6, Side.ITEMS, "intersect"),
    (10, 700, 0.5, 1, Side.OBJECTS, "intersect"),
    (900, 40, 0.06, 2, Side.ITEMS, "deliver"),
    (700, 9, 0.5, 1, Side.ITEMS, "deliver"),
    (30, 300, 0.1, 1, Side.OBJECTS, "deliver"),
]


def plan_for(dataset, side, method, where=None, minimum=1, closed=True):
    stored = dataset._stored
    plan = plan_route(reduce(stored, bind(stored, where, minimum).formula, closed), Route(side, method))
    names = stored.names(Side.ITEMS).to_pylist()

    def listed(batches):
        found = Counter()
        for patterns in (exact_patterns(stored, plan.filter, batch, Limits()) for batch in batches):
            items = patterns.item_ids(stored)
            assert all(list(items[row]) == sorted(items[row]) for row in range(len(patterns)))
            found.update((frozenset(names[a] for a in items[row]), s) for row, s in enumerate(patterns.support))
        return found

    return plan, listed


def with_transactions(answer, side):
    return Counter((items, support) for items, support in answer.items() if (support if side is Side.ITEMS else items))


@pytest.fixture
def short_slices(monkeypatch):
    monkeypatch.setattr(walker, "_SLICE", 300.0)
    monkeypatch.setattr(walker, "_ROWS_AT_ONCE", 5)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}x{case[1]}-{case[5]}")
def test_every_way_of_running_a_method_agrees_with_the_oracle(db, short_slices, case):
    objects, attributes, density, minimum, side, method = case
    table = random_table(random.Random(objects), objects, attributes, density)
    expected = with_transactions(table.answer("closed", minimum), side)
    plan, listed = plan_for(load(db, table), side, method, minimum=minimum)
    job = NativeEngine().job(plan, Limits())
    engine, counting = NativeEngine(), replace(job, counting=True)
    assert listed(engine.run_job(job, 0)) == expected
    assert listed(threads.run_on_threads(job, engine.ready(job), [walker.Task()], 3)) == expected
    assert len(tasks := engine.split(job, 12)) > 4
    assert listed(engine.run_job(job, 0, tasks[::-1])) == expected
    assert sum(found.counted for found in engine.run_job(counting, 0, tasks)) == len(expected)
    parts = threads.run_on_threads(counting, engine.ready(job), engine.split(counting, 3), 3)
    assert sum(found.counted for found in parts) == len(expected)
    assert engine.probe(plan, Limits(), True, FOREVER).patterns == pytest.approx(len(expected), rel=0.2)
    assert 0.5 < engine.probe(plan, Limits(), False, FOREVER).patterns / len(expected) < 2


@pytest.mark.parametrize("most_bits", [0, 70, 10**6])
@pytest.mark.parametrize("kind", ["closed", "all"])
def test_deliver_under_constraints_with_rows_and_with_masks(db, monkeypatch, most_bits, kind):
    monkeypatch.setattr(states, "_MOST_BITS", most_bits)
    draws = random.Random(most_bits)
    table = random_table(draws, 200, 7, 0.45)
    formulas = Formulas(draws, table)
    dataset = formulas.load(db)
    for condition in (formulas.condition(1) for _ in range(12)):
        plan, listed = plan_for(dataset, Side.ITEMS, "deliver", condition.text, 2, closed=kind == "closed")
        job = NativeEngine().job(plan, Limits())
        expected = Counter(table.answer(kind, 2, condition.value).items())
        assert listed(NativeEngine().run_job(job, 0)) == expected, condition.text


def test_the_rest_of_a_task_can_be_finished_by_another_walker(db, short_slices):
    table = random_table(random.Random(1), 12, 60, 0.5)
    plan, listed = plan_for(load(db, table), Side.OBJECTS, "filter")
    job = NativeEngine().job(plan, Limits())
    packed, task, batches = NativeEngine().ready(job), walker.Task(), []
    while task:
        with walker.walking(job, packed) as one:
            one.begin(task)
            for _ in range(8):
                if one.is_busy:
                    one.advance()
                    batches.append(one.harvest())
            task = one.rest()
    assert listed(batches) == with_transactions(table.answer(), Side.OBJECTS)


@pytest.mark.parametrize("shape", [(20, 300, 0.3, 5), (600, 9, 0.5, 9), (800, 30, 0.08, 2)], ids=str)
def test_the_kernels_tell_maximal_sets(db, shape):
    *size, minimum = shape
    table = random_table(random.Random(3), *size)
    closed = table.answer("closed", minimum)
    maximal = {a: support for a, support in closed.items() if not any(a < b for b in closed)}
    options = {"kind": "maximal", "min_support": minimum, "engine": "native", "search": "attributes"}
    dataset = load(db, table)
    assert supports(dataset.mine(**options)) == maximal
    assert supports(dataset.mine("size >= 3", **options)) == {a: s for a, s in maximal.items() if len(a) >= 3}


@pytest.mark.parametrize("density", [0.1, 0.7])
def test_the_kernels_tell_generators(db, density):
    table = random_table(random.Random(4), 520, 8, density)
    rows = {name: row | {"a1"} if {"a2", "a3"} <= row else row for name, row in table.rows.items()}
    table = Table(rows, table.attributes)
    frequent = table.answer("all", 2)
    expected = {a: s for a, s in frequent.items() if all(frequent[a - {item}] > s for item in a)}
    assert supports(load(db, table).mine(kind="generators", min_support=2, engine="native")) == expected


def test_itemsets_are_counted_without_listing_them(db):
    dataset = db.load([[f"i{n}" for n in range(200)]] * 2 + [["i0", "other"]])
    assert dataset.count(kind="all", min_support=2, engine="native") == 2**200


def test_a_chain_of_nested_sets_overflows_no_stack(db, search):
    chain = db.load(np.tri(5000, dtype=bool))
    assert chain.count(engine="native", search=search) == 5000


def test_a_path_deeper_than_pythons_limit_overflows_no_stack(db):
    dataset = db.load([[f"i{n}" for n in range(1100)]])
    result = dataset.mine("size >= 1100", kind="all", engine="native", search="attributes")
    assert [len(items) for items in supports(result)] == [1100]
    assert result.summary["nodes_visited"] > 1100


@pytest.mark.parametrize("method", ["intersect", "deliver"])
@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("weights", [(1,), (1, 2), (0, 1, 3)], ids=str)
def test_masks_that_are_shortened_on_the_way_down(db, method, closed, weights):
    """Some 25 words at the root, which halve twice."""
    draws = random.Random(len(weights))
    table = random_table(draws, 1500, 9, 0.4)
    weight = {name: draws.choice(weights) for name in table.rows}
    dataset = load(db, table, object_table=pa.table({"id": list(weight), "weight": list(weight.values())}))
    plan, listed = plan_for(dataset, Side.ITEMS, method, "sum(objects.weight) >= 9", closed=closed)
    expected = table.answer("closed" if closed else "all", 1, lambda _, objects: sum(map(weight.get, objects)) >= 9)
    assert listed(NativeEngine().run(plan, Limits())) == Counter(expected.items())


@pytest.mark.parametrize(("objects", "minimum"), [(9, 1), (12, 5), (64, 1), (70, 60)])
def test_the_subsets_of_a_few_candidates_are_counted_at_once(db, objects, minimum):
    """All but twelve objects have every attribute. So with 64 they fill a word."""
    draws, names = random.Random(objects), [f"a{number}" for number in range(60)]
    rows = {f"o{n}": [a for a in names if n >= 12 or draws.random() < 0.7] for n in range(objects)}
    table = Table(rows, names)
    plan, _ = plan_for(load(db, table), Side.OBJECTS, "filter", minimum=minimum)
    counted = sum(found.counted for found in NativeEngine().run(plan, Limits(), counting=True))
    assert counted == with_transactions(table.answer("closed", minimum), Side.OBJECTS).total()


@pytest.mark.parametrize("method", ["filter", "intersect", "deliver"])
def test_an_extreme_over_no_attributes_is_infinite(db, monkeypatch, method):
    monkeypatch.setattr("duckmine.mining.search.routes_for", lambda *_: [Route(Side.ITEMS, method)])
    dataset = db.load([["a"], ["b"], []], attribute_table={"item": ["a", "b"], "price": [-1, 4]})
    options = {"min_support": 2, "engine": "native"}
    assert [dataset.count(f"support {sign} min(items.price)", **options) for sign in "<>"] == [1, 0]
