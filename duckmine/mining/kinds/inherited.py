"""Pruning for the kinds that every subset inherits: generators and non-derivable itemsets."""

from __future__ import annotations

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUBSET, survives, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, least_area, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.reduction import reduce
from duckmine.sides import Side

# Counting within the objects that an answer can have costs more than a plain support, so it must gain enough.
_WORTH_RESTRICTING = 0.7


def no_longer_than(context: Context, formula: Formula, longest: int) -> Formula:
    """The formula, with what follows from it for a kind that has no longer itemset."""
    if requirements(formula, Side.ITEMS, context).fewest > longest:
        return model.FALSE
    return conjunction(formula, count_at_least(context, Side.OBJECTS, -(-least_area(formula) // max(longest, 1))))


def inherited_part(context: Context, formula: Formula) -> Formula:
    """An anti-monotone formula that holds for every subset of every itemset that satisfies `formula`."""
    if survives(formula, TO_SUBSET):
        return formula
    reduction, objects = reduce(context, formula, closed=False), context.count(Side.OBJECTS)
    unused = model.complement(reduction.ids[Side.ITEMS], context.count(Side.ITEMS))
    parts = [weakened(formula, TO_SUBSET), model.set_test(Side.ITEMS, "none", unused, "no item that no answer has")]
    if reduction.count(Side.OBJECTS) < _WORTH_RESTRICTING * objects:
        for floor in reduction.floors[Side.OBJECTS]:
            weights = Weights(Side.OBJECTS, floor.weights * reduction.kept[Side.OBJECTS])
            parts.append(model.at_least(weights, floor.minimum, "enough of the objects that an answer can have"))
    return conjunction(*parts, count_at_least(context, Side.OBJECTS, reduction.fewest(Side.OBJECTS)))
