"""Maximal patterns: the closed answers with no proper superset among the closed answers."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import count_between, count_range, is_monotone, is_support_floor
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.engines.run import Run
from duckmine.errors import OutOfMemory
from duckmine.mining.kinds.containment import have_frequent_superset, maximal_among, maximal_lists
from duckmine.mining.kinds.in_kernel import sieved_search
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.question import conjunction
from duckmine.mining.reuse import stored_answer
from duckmine.mining.search import Search
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.plan.choice import Leg
from duckmine.sets import IdLists
from duckmine.sides import Side

# Sifting takes about this many times the size of what is sifted.
_WORKING_ROOM = 16
_MOST_GROUPS = 300_000_000
_WORTH_BOUNDING_SECONDS = 1.0


class Maximal(Miner[Patterns]):
    """`selection` picks among the maximal patterns of `formula`, and does not change which are maximal."""

    def __init__(self, run: Run, formula: Formula, selection: Formula = model.TRUE) -> None:
        self.run = run
        # What supersets inherit can join the formula, and so prune, without changing the answer.
        inherited = [part for part in model.conjuncts(selection) if is_monotone(part)]
        self.formula = conjunction(formula, *inherited)
        self.selection = model.all_of(part for part in model.conjuncts(selection) if not is_monotone(part))
        self._fewest = count_range(run.dataset, self.formula, Side.OBJECTS)[0]
        # Whether each superset of an answer is one, as long as it is frequent.
        self._convex = all(is_support_floor(part) or is_monotone(part) for part in model.conjuncts(self.formula))

    @cached_property
    def _evident(self) -> Patterns | None:
        """The answer, where it needs no search: the set of all attributes, or the longest rows."""
        dataset = self.run.dataset
        items = dataset.count(Side.ITEMS)
        support = int((dataset.relation.degrees(Side.OBJECTS) == items).sum())
        bottom = selected(self.run, self.formula, Patterns.of(IdLists.of([np.arange(items)]), [support]))
        if len(bottom) or self.formula == model.FALSE:
            return bottom
        if not self._convex or self._fewest > 1:
            return None
        rows = dataset.relation.lists(Side.OBJECTS)
        _, firsts, copies = np.unique(sequence_ranks(rows), return_index=True, return_counts=True)
        longest = maximal_lists(self.run, distinct := rows.take(firsts))
        return selected(self.run, self.formula, Patterns.of(distinct, copies).take(longest))

    @cached_property
    def _most_support(self) -> int:
        """A bound on a maximal pattern's support, which spares wide data most of its closed sets.

        If s is the minimum support, no s objects of a maximal pattern with more than s are a closed set.
        """
        dataset, fewest = self.run.dataset, self._fewest
        objects = dataset.count(Side.OBJECTS)
        if not self._convex or not has_few_objects(dataset) or (groups := math.comb(objects, fewest)) > _MOST_GROUPS:
            return objects
        whole = Search(self.run, self.formula).forecast()
        if whole.seconds < _WORTH_BOUNDING_SECONDS or whole.rows < 2 * groups:
            return objects
        unclosed = groups - sum(Search(self.run, count_between(dataset, Side.OBJECTS, fewest, fewest)).counts())
        return next((most for most in range(fewest, objects) if math.comb(most + 1, fewest) > unclosed), objects)

    @cached_property
    def _sieved(self) -> Miner[Patterns] | None:
        unbounded = self._most_support == self.run.dataset.count(Side.OBJECTS)
        return sieved_search(self.run, self.formula, "maximal") if unbounded else None

    def _closed(self, most_support: int) -> Miner[Patterns]:
        formula = conjunction(self.formula, count_between(self.run.dataset, Side.OBJECTS, 0, most_support))
        return stored_answer(self.run, formula, "closed") or Search(self.run, formula)

    @cached_property
    def _source(self) -> Miner[Patterns]:
        return self._sieved or self._closed(self._most_support)

    def batches(self) -> Generator[Patterns]:
        with closing(self._unselected()) as batches:
            yield from filter(len, (selected(self.run, self.selection, batch) for batch in batches))

    def counts(self) -> Generator[int]:
        direct = self._evident is None and self._sieved and self.selection == model.TRUE
        yield from self._source.counts() if direct else super().counts()

    def _unselected(self) -> Generator[Patterns]:
        if self._evident is not None:
            yield self._evident
        elif self._sieved:
            yield from self._sieved.batches()
        elif self._convex and has_few_objects(self.run.dataset):
            with closing(self._source.batches()) as batches:
                yield from (batch.take(~have_frequent_superset(self.run, batch, self._fewest)) for batch in batches)
        else:
            yield from self._sifted()

    def _sifted(self) -> Generator[Patterns]:
        """Sets of the least support are maximal at sight. The others wait, and are thinned as they pile up."""
        run, room = self.run, self.run.query.budget // _WORKING_ROOM
        held: list[Patterns] = []
        size = 0
        with closing(self._source.batches()) as batches:
            for batch in batches:
                yield batch.take(batch.support == self._fewest)
                held.append(batch)
                size += _unpacked_bytes(batch)
                if size > room:
                    held = [maximal_among(run, Patterns.concatenate(run.dataset, held))]
                    if (size := _unpacked_bytes(held[0])) > 0.8 * room:
                        raise OutOfMemory("The maximal patterns do not fit in the memory budget.")
        run.progress("Sifting", None)
        maximal = maximal_among(run, Patterns.concatenate(run.dataset, held))
        yield maximal.take(maximal.support > self._fewest)

    def forecast(self) -> Forecast | None:
        if self._evident is not None:
            return None
        whole = self._source.forecast()
        if whole is None or self._sieved:
            return whole
        sure = self._closed(self._fewest).forecast() if whole.seconds > _WORTH_BOUNDING_SECONDS else None
        return Forecast(sure.rows if sure and self.selection == model.TRUE else 0, whole.mean_size, whole.seconds)

    def steps(self) -> list[str]:
        if self._evident is not None:
            return ["The maximal patterns are read from the rows of the dataset, with no search."]
        return [*self._source.steps(), "Keep the closed sets that have no proper superset among the answers."]

    def legs(self) -> Sequence[Leg]:
        return [] if self._evident is not None else self._source.legs()


def _unpacked_bytes(patterns: Patterns) -> int:
    members = patterns.support if patterns.items is None else patterns.size
    return patterns.nbytes + 4 * int(members.sum(dtype=np.int64))
