"""The non-redundant rules of Bastide, Pasquier, Taouil, Stumme and Lakhal (2000).

Each has a generator as its body, and as its head the rest of a closed set that holds the generator. No other rule
with the same support and confidence has a smaller body or a larger head.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from duckmine.analysis.answers import find_kind
from duckmine.analysis.rules.standard import Standard
from duckmine.constraints.model import Formula
from duckmine.engines.finder import Finder, Forecast
from duckmine.errors import OutOfMemory
from duckmine.planner.question import both, count_at_least
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.patterns import Patterns
from duckmine.store.relation import Relation, slices_by_cost
from duckmine.store.rules import RuleBatch

_CLOSED_AT_ONCE = 4096
_GENERATORS_AT_ONCE = 2048
_IDS_AT_ONCE = 1 << 21


class NonRedundant(Finder[RuleBatch]):
    """`formula` is about the closed set, which is the body and the head together."""

    def __init__(self, standard: Standard, formula: Formula, min_count: int) -> None:
        self.standard = standard
        self.run = run = standard.run
        body, head = standard.body, standard.head
        self._closed = find_kind(run, both(formula, body.implied(head), head.implied(body)), "closed")
        frequent = count_at_least(run.dataset, Side.OBJECTS, min_count)
        self._generators = find_kind(run, both(frequent, body.formula), "generators")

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
            self.run.progress("Pairing generators with closed sets", start / len(closed))
            for piece in closed.take(slice(start, start + _CLOSED_AT_ONCE)).pieces():
                yield from filter(len, self._rules(piece, generators))

    def _by_rising_support(self, itemsets: Finder[Patterns]) -> Patterns:
        held: list[Patterns] = []
        with closing(itemsets.batches()) as batches:
            for batch in batches:
                held.append(batch)
                self.standard.learn(batch)
                if sum(part.nbytes for part in held) > self.run.query.budget // 8:
                    raise OutOfMemory("The generators and closed sets of the basis do not fit in memory.")
        patterns = Patterns.concatenate(self.run.dataset, held)
        return patterns.take(np.argsort(patterns.support, kind="stable"))

    def _rules(self, closed: Patterns, generators: Patterns) -> Iterator[RuleBatch]:
        dataset, confidence = self.run.dataset, self.standard.confidence
        wholes = closed.item_ids(dataset)
        # With closed sets in the place of objects, the extent of a generator is the closed sets that hold it.
        counts = {Side.ITEMS: dataset.count(Side.ITEMS), Side.OBJECTS: len(closed)}
        holders = Relation(counts, {Side.ITEMS: wholes.ids, Side.OBJECTS: wholes.owners})
        most = dataset.count(Side.OBJECTS)
        if confidence:
            most = min(most, math.floor(int(closed.support[-1]) / confidence))
        first, stop = np.searchsorted(generators.support, np.array([closed.support[0], most + 1], np.int32)).tolist()
        for start in range(first, stop, _GENERATORS_AT_ONCE):
            self.run.heartbeat()
            some = generators.take(slice(start, min(stop, start + _GENERATORS_AT_ONCE)))
            bodies = some.item_ids(dataset)
            pairs = holders.derive_each(Side.ITEMS, bodies)
            kept = self.standard.is_confident(closed.support[pairs.ids], some.support[pairs.owners])
            kept &= closed.size[pairs.ids] > some.size[pairs.owners]
            inner, outer = pairs.owners[kept], pairs.ids[kept]
            for run in slices_by_cost(closed.size[outer].astype(np.int64), _IDS_AT_ONCE):
                body = bodies.take(inner[run])
                head = _without(wholes.take(outer[run]), body)
                yield self.standard.rules(body, head, closed.support[outer[run]], some.support[inner[run]])


def _without(wholes: IdLists, parts: IdLists) -> IdLists:
    """Each list less its part."""
    whole_keys, part_keys = (lists.owners.astype(np.int64) << 32 | lists.ids for lists in (wholes, parts))
    left = np.delete(wholes.ids, np.searchsorted(whole_keys, part_keys))
    return IdLists(wholes.offsets - parts.offsets, left)
