"""The itemsets of confident rules with one given head, by a search for their bodies.

For a fixed head, confidence is a constraint on the body's objects: those with the head weigh 1 − c, the others −c,
and the sum must not be negative. So the engines test it, and the many unconfident bodies are never listed.
"""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, is_min_support
from duckmine.constraints.weights import Weights
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.rules.criteria import Criteria
from duckmine.results.rules import united
from duckmine.sets import IdLists
from duckmine.sides import Side


def suits_fixed_head(criteria: Criteria, formula: Formula) -> bool:
    """With many objects it is better to search only those that have the head, and to test confidence afterwards."""
    head, searcher = criteria.head, criteria.searcher
    is_fixed = head.required.sum() == head.longest > 0
    plain = is_min_support(formula)
    return bool(
        is_fixed
        and plain
        and criteria.confidence
        and searcher.query.kind == "all"
        and has_few_objects(searcher.context)
    )


class FixedHead(Miner[Patterns]):
    def __init__(self, criteria: Criteria, min_count: int) -> None:
        self.criteria = criteria
        dataset, confidence = criteria.searcher.context, criteria.confidence
        self._head = np.flatnonzero(criteria.head.required).astype(np.int32)
        objects = dataset.count(Side.OBJECTS)
        with_head = Weights.of_ids(Side.OBJECTS, dataset.extent(self._head), objects)
        formula = conjunction(
            criteria.body.formula,
            count_at_least(dataset, Side.ITEMS, 1),
            model.set_test(Side.ITEMS, "none", self._head, "no item of the head"),
            count_at_least(dataset, Side.OBJECTS, min_count),
            model.at_least(with_head, min_count, f"support with the head >= {min_count}"),
            model.at_least(
                with_head.plus(Weights.ones(Side.OBJECTS, objects).times(-confidence)), 0, f"confidence >= {confidence}"
            ),
        )
        self._bodies = find_kind(criteria.searcher, formula, "all")

    def forecast(self) -> Forecast | None:
        return self._bodies.forecast()

    def batches(self) -> Generator[Patterns]:
        with closing(self._bodies.batches()) as batches:
            for bodies in batches:
                heads = IdLists.of([self._head]).take(np.zeros(len(bodies), np.intp))
                itemsets = united(bodies.item_ids(self.criteria.searcher.context), heads)
                yield Patterns.of(itemsets, self.criteria.supports(itemsets))
