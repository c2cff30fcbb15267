"""Each kind of atom spares nodes, on both engines and both sides, and changes nothing but the selection."""

from random import Random

import pyarrow as pa
import pytest

import duckmine
from tests.tables import load, random_table

ATOMS = [
    "support >= 4",
    "support <= 1",
    "frequency > 0.3",
    "size >= 5",
    "size <= 2",
    "area >= 18",
    "'a1' IN items",
    "NOT items && ['a1', 'a2']",
    "items @> ['a1', 'a2']",
    "items <@ ['a1', 'a2', 'a3', 'a4']",
    "items && ['a1', 'a2']",
    "items <@ (SELECT 'a' || range FROM range(4))",
    "'o1' IN objects",
    "objects <@ ['o1', 'o2', 'o3', 'o4']",
    "objects && ['o1', 'o2']",
    "support(age > 5) >= 3",
    "frequency(age > 5) = 0",
    "size(price > 2) >= 3",
    "sum(items.price) >= 9",
    "sum(items.price) < -7",
    "min(items.price) > 0",
    "max(items.price) >= 5",
    "avg(items.price) > 3",
    "avg(objects.age) < 2.5",
    "size - support >= 5",
    "size >= 6 OR support >= 5",
]


@pytest.fixture(scope="module")
def dataset():
    table = random_table(Random(3), 11, 11, density=0.6)
    prices = pa.table({"key": table.attributes, "price": [number - 5.0 for number in range(11)]})
    ages = pa.table({"key": list(table.rows), "age": list(range(11))})
    with duckmine.connect() as db:
        yield load(db, table, attribute_table=prices, object_table=ages)


@pytest.fixture(scope="module")
def unconstrained(dataset):
    return {
        (engine, search): dataset.mine(engine=engine, search=search).summary["nodes_visited"]
        for engine in ("sql", "native")
        for search in ("objects", "attributes")
    }


@pytest.mark.parametrize("where", ATOMS)
def test_an_atom_prunes(dataset, unconstrained, engine, search, where):
    summary = dataset.mine(where, engine=engine, search=search).summary
    assert 0 < summary["nodes_visited"] < unconstrained[engine, search]


def test_the_summary_counts_the_nodes_that_were_cut(dataset, engine, search):
    summary = dataset.mine("size - support >= 5", engine=engine, search=search).summary
    assert 0 < summary["nodes_cut"] < summary["nodes_visited"]
