"""What the analysis of monotonicity and the reading of floors claim, against every itemset of a small table."""

from itertools import product

import pytest

from duckmine.constraints.monotonicity import TO_CLOSURE, TO_SUBSET, TO_SUPERSET, survives, weakened
from duckmine.constraints.requirements import requirements
from duckmine.mining.binding import bind
from duckmine.sides import Side
from tests.oracle import subsets
from tests.tables import PAPER, load

CHANGES = {"superset": TO_SUPERSET, "subset": TO_SUBSET, "closure": TO_CLOSURE}


@pytest.mark.parametrize("change", CHANGES)
def test_a_weakened_formula_holds_after_the_change(world, change):
    itemsets, table = list(subsets(world.table.attributes)), world.table
    is_step = {
        "superset": lambda before, after: before <= after,
        "subset": lambda before, after: before >= after,
        "closure": lambda before, after: after == table.closure(before),
    }[change]
    steps = [pair for pair in product(itemsets, itemsets) if is_step(*pair)]
    for number in range(40):
        condition = world.formulas.condition(number % 2)
        weaker = weakened(world.normalised(condition.text), CHANGES[change])
        answers = {items for items in itemsets if condition.value(items, table.extent(items))}
        assert {after for before, after in steps if before in answers} <= world.passing(weaker, itemsets), (
            condition.text
        )
        assert survives(weaker, CHANGES[change])


@pytest.mark.parametrize(
    ("where", "survived"),
    [
        ("support >= 2", "subset closure"),
        ("support <= 2", "superset closure"),
        ("size >= 2", "superset closure"),
        ("size <= 2", "subset"),
        ("area >= 4", "closure"),
        ("area <= 4", ""),
        ("size - support >= 1", "superset closure"),
        ("size / support > 1", ""),
        ("size * size = 4", ""),
        ("size * size <> 4", ""),
        ("size * (support - 2) >= 1", ""),
        ("'a1' IN items", "superset closure"),
        ("items <@ ['a1']", "subset"),
        ("'o1' IN objects", "subset closure"),
    ],
)
def test_what_survives(db, where, survived):
    formula = bind(load(db, PAPER)._stored, where, 0).formula
    assert [name for name, change in CHANGES.items() if survives(formula, change)] == survived.split()


def test_every_answer_meets_the_requirements(world):
    for number in range(60):
        condition = world.formulas.condition(number % 2)
        formula = world.normalised(condition.text)
        for items in subsets(world.table.attributes):
            if not condition.value(items, objects := world.table.extent(items)):
                continue
            for side, names in ((Side.ITEMS, items), (Side.OBJECTS, objects)):
                asked, ids = requirements(formula, side, world.stored), world.ids(side, names)
                assert asked.fewest <= len(ids) <= asked.most, condition.text
                assert asked.required[ids].sum() == asked.required.sum() and not asked.barred[ids].any(), condition.text
                assert all(floor.weights[ids].sum() >= floor.minimum for floor in asked.floors), condition.text
