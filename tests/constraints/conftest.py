from random import Random

import numpy as np
import pytest

from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.mining.binding import bind
from duckmine.sets import IdLists
from duckmine.sides import Side
from tests.formulas import Formulas
from tests.tables import random_table


class World:
    """A random table, loaded, with the moves between the oracle's names and the package's ids."""

    def __init__(self, db, seed):
        self.random = Random(seed)
        self.table = random_table(self.random, self.random.randint(1, 7), self.random.randint(2, 6))
        self.formulas = Formulas(self.random, self.table)
        self.stored = self.formulas.load(db)._stored

    def normalised(self, text):
        return bind(self.stored, text, 0).formula

    def ids(self, side, names):
        return np.array(sorted(self.stored.positions(side)[name] for name in names), np.int32)

    def passing(self, formula, itemsets):
        """Those of the itemsets for which the package's evaluator finds the formula true."""
        itemsets = list(itemsets)
        lists = IdLists.of([self.ids(Side.ITEMS, items) for items in itemsets])
        patterns = Patterns.of(lists, [self.table.support(items) for items in itemsets])
        return {
            items
            for items, passes in zip(itemsets, satisfying(self.stored, formula, patterns, Limits()), strict=True)
            if passes
        }


@pytest.fixture(params=range(3))
def world(request, db):
    return World(db, request.param)
