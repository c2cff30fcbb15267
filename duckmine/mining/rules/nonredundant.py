"""The non-redundant rules of Bastide, Pasquier, Taouil, Stumme and Lakhal (2000).

Each has a generator as its body, and as its head the rest of a closed set that holds the generator. No other rule
with the same support and confidence has a smaller body or a larger head.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUBSET, TO_SUPERSET, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, count_between, requirements
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import FindKind, Forecast, Miner, hold
from duckmine.mining.rules.criteria import Criteria
from duckmine.results.rules import RuleBatch
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Side

_CLOSED_AT_ONCE = 4096
_GENERATORS_AT_ONCE = 2048
_IDS_AT_ONCE = 1 << 21


class NonRedundant(Miner[RuleBatch]):
    """`formula` is about the closed set, which is the body and the head together."""

    def __init__(self, criteria: Criteria, find: FindKind, formula: Formula) -> None:
        self.criteria, self.context, self.limits = criteria, criteria.context, criteria.limits
        body, head, context = criteria.body, criteria.head, criteria.context
        sizes = count_between(context, Side.ITEMS, 0, body.longest + head.longest)
        if context.implied:
            # A body may have an item that its head implies, so its closed set need not list it.
            whole = conjunction(formula, weakened(head.formula, TO_SUPERSET), sizes)
            inherited = count_at_least(context, Side.OBJECTS, requirements(whole, Side.OBJECTS, context).fewest)
        else:
            whole = conjunction(formula, body.on_both_sides(head), head.on_both_sides(body), sizes)
            # A body is a subset of its closed set, and leaves enough of it for a head.
            longest = requirements(whole, Side.ITEMS, context).most - head.shortest
            inherited = conjunction(weakened(whole, TO_SUBSET), count_between(context, Side.ITEMS, 0, longest))
        self._closed = find(whole, "closed")
        self._generators = find(conjunction(inherited, body.formula), "generators")

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._closed, self._generators]

    def steps(self) -> list[str]:
        return ["Find the closed sets.", *super().steps(), "Pair each generator with each closed set that holds it."]

    def forecast(self) -> Forecast:
        """Most generators are the body of a rule or more."""
        closed, generators = (sets.forecast() or Forecast(0, 0, 0) for sets in (self._closed, self._generators))
        return Forecast(generators.rows, closed.mean_size, closed.seconds + generators.seconds)

    def batches(self) -> Generator[RuleBatch]:
        closed = self._by_rising_support(self._closed)
        if not len(closed):
            return
        generators = self._by_rising_support(self._generators)
        for start in range(0, len(closed), _CLOSED_AT_ONCE):
            self.criteria.trace.progress("Pairing generators with closed sets", start / len(closed))
            for piece in closed.take(slice(start, start + _CLOSED_AT_ONCE)).pieces():
                yield from filter(len, self._rules(piece, generators))

    def _by_rising_support(self, itemsets: Miner[Patterns]) -> Patterns:
        held: list[Patterns] = []
        with closing(itemsets.batches()) as batches:
            if not hold(map(self.criteria.learn, batches), held, self.limits.memory // 8):
                raise OutOfMemory("The generators and closed sets of the basis do not fit in memory.")
        patterns = Patterns.concatenate(self.context, held)
        return patterns.take(np.argsort(patterns.support, kind="stable"))

    def _rules(self, closed: Patterns, generators: Patterns) -> Iterator[RuleBatch]:
        dataset, confidence = self.context, self.criteria.confidence
        listed, closed = closed.item_ids(dataset), closed.whole(dataset)
        wholes = closed.item_ids(dataset) if dataset.implied else listed
        # With closed sets in the place of objects, the extent of a generator is the closed sets that hold it.
        counts = {Side.ITEMS: dataset.count(Side.ITEMS), Side.OBJECTS: len(closed)}
        holders = PackedContext(counts, {Side.ITEMS: wholes.ids, Side.OBJECTS: wholes.owners})
        most = dataset.count(Side.OBJECTS)
        if confidence:
            most = min(most, math.floor(int(closed.support[-1]) / confidence))
        first, stop = np.searchsorted(generators.support, np.array([closed.support[0], most + 1], np.int32)).tolist()
        for start in range(first, stop, _GENERATORS_AT_ONCE):
            self.limits.check()
            some = generators.take(slice(start, min(stop, start + _GENERATORS_AT_ONCE)))
            bodies = some.item_ids(dataset)
            pairs = holders.extents(bodies)
            kept = self.criteria.is_confident(closed.support[pairs.ids], some.support[pairs.owners])
            kept &= closed.size[pairs.ids] > some.whole(dataset).size[pairs.owners]
            inner, outer = pairs.owners[kept], pairs.ids[kept]
            for span in slices_by_cost(closed.size[outer].astype(np.int64), _IDS_AT_ONCE):
                body = bodies.take(inner[span])
                head = _without(listed.take(outer[span]), body)
                yield self.criteria.rules(body, head, closed.support[outer[span]], some.support[inner[span]])


def _without(wholes: IdLists, parts: IdLists) -> IdLists:
    """Each list less the ids of its part."""
    whole_keys, part_keys = wholes.keys, parts.keys
    at = np.minimum(np.searchsorted(whole_keys, part_keys), len(whole_keys) - 1)
    at = at[whole_keys[at] == part_keys]
    return IdLists(wholes.offsets - np.searchsorted(at, wholes.offsets), np.delete(wholes.ids, at))
