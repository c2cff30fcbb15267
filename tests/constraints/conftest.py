from random import Random

import numpy as np
import pytest

from duckmine.mining.question import ask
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
        return ask(self.stored, text, 0).formula

    def ids(self, side, names):
        return np.array(sorted(self.stored.positions(side)[name] for name in names), np.int32)

    def pattern(self, items):
        return {Side.ITEMS: self.ids(Side.ITEMS, items), Side.OBJECTS: self.ids(Side.OBJECTS, self.table.extent(items))}


@pytest.fixture(params=range(3))
def world(request, db):
    return World(db, request.param)
