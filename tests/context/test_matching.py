from fractions import Fraction

import numpy as np
import pytest

from duckmine.context.matching import matching_objects
from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists
from duckmine.sides import Side


@pytest.mark.parametrize("share", ["1", "0.7", "2/3", "0.01"])
def test_an_object_matches_with_that_share_of_the_items(share):
    random, share = np.random.default_rng(0), Fraction(share)
    table = random.random((12, 70)) < 0.6
    table[3] = False
    pairs = dict(zip((Side.ITEMS, Side.OBJECTS), (ids.astype(np.int32) for ids in np.nonzero(table)), strict=True))
    relation = PackedContext({Side.ITEMS: 12, Side.OBJECTS: 70}, pairs)
    itemsets = [np.sort(random.choice(12, size, replace=False)) for size in [*range(13), 0, 10, 3]] + [[3]]
    found = matching_objects(relation, IdLists.of(itemsets), share)
    for row, items in enumerate(itemsets):
        assert found[row].tolist() == [o for o in range(70) if int(table[items, o].sum()) >= share * len(items)]
