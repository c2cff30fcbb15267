"""Each kind of atom cuts nodes by its bounds, on both engines and both sides, and loses no answer by that."""

from random import Random

import pyarrow as pa
import pytest

import duckmine
from tests.tables import load, random_table, supports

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
def everything(dataset):
    """A stored result answers by filtering, with no search and so with no bounds."""
    return dataset.mine(name="everything")


@pytest.mark.parametrize("where", ATOMS)
def test_the_bounds_of_an_atom_cut_nodes(dataset, everything, engine, search, where):
    # The other half of the OR never holds, and keeps the atom from shrinking the data before the search.
    result = dataset.mine(f"({where}) OR area > 121", engine=engine, search=search, reuse=False)
    assert result.summary["nodes_cut"] > 0
    filtered = dataset.mine(where)
    assert filtered.summary["reused"] == everything.name
    assert supports(result) == supports(filtered)


@pytest.mark.parametrize(
    "where", ["support >= 4", "size >= 5", "items @> ['a1', 'a2']", "'o1' IN objects", "size >= 6 OR support >= 5"]
)
def test_a_floor_spares_nodes_that_are_never_made(dataset, engine, search, where):
    options = {"engine": engine, "search": search, "reuse": False}
    visited = dataset.mine(where, **options).summary["nodes_visited"]
    assert 0 < visited < dataset.mine(**options).summary["nodes_visited"]
