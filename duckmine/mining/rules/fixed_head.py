"""The itemsets of confident rules with one given head, by a search for their bodies.

For a fixed head, confidence is a constraint on the body's objects: those with the head weigh 1 − c, the others −c,
and the sum must not be negative. So the engines test it, and the many unconfident bodies are never listed.
"""

from __future__ import annotations

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, is_min_support, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.mining.miner import FindKind, Mapped, Miner
from duckmine.mining.rules.criteria import Criteria
from duckmine.results.rules import united
from duckmine.sets import IdLists, ids_of
from duckmine.sides import Side


def with_fixed_head(criteria: Criteria, find: FindKind, formula: Formula) -> Miner[Patterns] | None:
    """None if the head is not fixed, or if objects are many: it is then better to search only those with the head."""
    context, confidence = criteria.context, criteria.confidence
    head = ids_of(criteria.head.required)
    if not (len(head) == criteria.head.longest > 0 and confidence and is_min_support(formula)):
        return None
    if not has_few_objects(context) or (context.implied and len(head) > 1):
        return None
    objects, min_count = context.count(Side.OBJECTS), requirements(formula, Side.OBJECTS, context).fewest
    with_head = Weights.of_ids(Side.OBJECTS, context.extent(head), objects)
    margins = with_head.plus(Weights.ones(Side.OBJECTS, objects).times(-confidence))
    excluded = np.union1d(head, context.implied.related.take(head).ids) if context.implied else head
    bodies = conjunction(
        formula,
        criteria.body.formula,
        count_at_least(context, Side.ITEMS, 1),
        model.set_test(Side.ITEMS, "none", excluded, "no item of the head"),
        model.at_least(with_head, min_count, f"support with the head >= {min_count}"),
        model.at_least(margins, 0, f"confidence >= {confidence}"),
    )

    def with_the_head(found: Patterns) -> Patterns:
        itemsets = united(found.item_ids(context), IdLists.of([head]).take(np.zeros(len(found), np.intp)))
        return Patterns.of(itemsets, criteria.supports(itemsets))

    return Mapped(find(bodies, "all"), with_the_head, "Those are the confident bodies. Add the head to each.")
