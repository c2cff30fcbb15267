"""Generators and non-derivable itemsets. Each subset of one is one too, so they grow an item at a time."""

from __future__ import annotations

import math
from collections.abc import Generator
from fractions import Fraction
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Total
from duckmine.constraints.monotonicity import TO_SUBSET, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, count_between, least_area, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.reduction import reduce
from duckmine.mining.kinds.growth import Growth, NarrowGrowth
from duckmine.mining.kinds.levelwise import LevelwiseGrowth
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Search, Searcher
from duckmine.sides import Side

# Counting within the objects that an answer can have costs more than a plain support, so it must gain enough.
_WORTH_RESTRICTING = 0.7


class Generators(Miner[Patterns]):
    """`kind` is "generators" or "nonderivable". Both refer to the whole dataset, whatever the formula."""

    def __init__(self, searcher: Searcher, formula: Formula, kind: str) -> None:
        self.searcher = searcher
        self.kind = kind
        dataset, objects = searcher.context, searcher.context.count(Side.OBJECTS)
        if kind == "generators":
            # Each further item costs an object, and no item is in every object.
            degrees = dataset.degrees(Side.ITEMS)
            highest = int(degrees[degrees < objects].max(initial=-1))
            longest = max(0, highest + 1 - requirements(formula, Side.OBJECTS, dataset).fewest)
        else:
            # k items split the objects into at least 2^(k-1) groups.
            longest = objects.bit_length()
        self.formula = conjunction(
            formula,
            count_between(dataset, Side.ITEMS, 0, longest),
            count_at_least(dataset, Side.OBJECTS, -(-least_area(formula) // max(longest, 1))),
        )
        self._by_extent_alone = all(model.sides(atom) == {Side.OBJECTS} for atom in model.atoms(formula))

    @cached_property
    def _growth(self) -> Growth:
        dataset = self.searcher.context
        reduction = reduce(dataset, self.formula, closed=False)
        fewest, possible = reduction.fewest(Side.OBJECTS), reduction.ids[Side.OBJECTS]
        viable = [weakened(self.formula, TO_SUBSET), count_at_least(dataset, Side.OBJECTS, fewest)]
        if len(possible) < _WORTH_RESTRICTING * dataset.count(Side.OBJECTS):
            inside = Weights.of_ids(Side.OBJECTS, possible, dataset.count(Side.OBJECTS)).numerators
            for floor in reduction.floors[Side.OBJECTS]:
                viable.append(model.at_least(Weights(Side.OBJECTS, floor.weights * inside), floor.minimum, "a floor"))
        if self.kind == "generators":
            viable.append(self._room_to_grow(fewest, reduction.fewest(Side.ITEMS)))
        items = reduction.ids[Side.ITEMS]
        rarest_first = items[np.argsort(reduction.packed.degrees(Side.ITEMS), kind="stable")]
        growth = NarrowGrowth if has_few_objects(dataset) else LevelwiseGrowth
        return growth(self.searcher, self.kind, rarest_first, conjunction(*viable))

    def _room_to_grow(self, fewest: int, shortest: int) -> Formula:
        """Support plus size never rises as a generator grows, so it must start as high as an answer's."""
        needed = max(fewest + shortest, math.isqrt(4 * least_area(self.formula)))
        if needed <= fewest + 1:
            return model.TRUE
        size, support = (Total(Weights.ones(side, self.searcher.context.count(side)), side.count_name) for side in Side)
        return Comparison(">=", Arithmetic("+", support, size), Number(Fraction(needed)))

    def batches(self) -> Generator[Patterns]:
        if self.formula == model.FALSE:
            return
        self.searcher.trace.ways[f"{self.kind} grown item by item"] = None
        self.searcher.trace.progress("Searching", None)
        for grown in self._growth.patterns():
            if len(answers := selected(self.searcher.context, self.formula, grown, self.searcher.limits)):
                yield answers

    def forecast(self) -> Forecast | None:
        if self.formula == model.FALSE:
            return Forecast(0, 0, 0)
        if isinstance(self._growth, NarrowGrowth):
            return self._growth.forecast(self.formula)
        if self.kind == "generators" and self._by_extent_alone:
            # Every closed set has a generator.
            parts = [part for part in model.conjuncts(self.formula) if Side.OBJECTS in _sides(part)]
            closed = Search(self.searcher, conjunction(*parts)).forecast()
            return Forecast(closed.rows, 1, closed.seconds)
        return None

    def steps(self) -> list[str]:
        noun = "generator" if self.kind == "generators" else "non-derivable itemset"
        return [
            f"Grow each {noun} from its subsets, an item at a time, and extend no other itemset. "
            "The part of the constraint that subsets inherit prunes that."
        ]


def _sides(formula: Formula) -> set[Side]:
    return {side for atom in model.atoms(formula) for side in model.sides(atom)}
