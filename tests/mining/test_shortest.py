from random import Random

import pytest

from tests.oracle import subsets
from tests.tables import PAPER, load, random_table


@pytest.mark.parametrize("seed", range(12))
def test_shortest_generators_are_the_smallest_sets_of_the_class(db, seed):
    random = Random(seed)
    table = random_table(random, random.randint(1, 25), 10, random.choice([0.5, 0.7, 0.85]))
    dataset = load(db, table)
    for items in [table.attributes, *random.sample(list(table.rows.values()), min(3, len(table.rows)))]:
        extent = table.extent(items)
        same = [part for part in subsets(table.closure(items)) if table.extent(part) == extent]
        assert dataset.shortest_generators(items) == sorted(sorted(s) for s in same if len(s) == len(same[0]))


def test_the_closure_offers_items_that_were_not_given(db):
    dataset = load(db, PAPER)
    assert dataset.shortest_generators(["a2"]) == [[]]
    assert dataset.shortest_generators(["a1", "a2"]) == [["a1"]]


def test_a_few_genes_stand_for_hundreds(db):
    table = random_table(Random(1), 70, 5000, 0.5)
    objects = [name for name, row in table.rows.items() if row][:3]
    pattern = table.intent(objects)
    found = load(db, table).shortest_generators(pattern, limit=5)
    assert len(pattern) > 500 and 1 <= len(found) <= 5
    assert all(len(items) <= 5 and table.extent(items) == table.extent(pattern) for items in found)
