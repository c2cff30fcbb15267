"""Maximal patterns: the closed answers with no proper superset among the closed answers."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUPERSET, survives
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_between, is_min_support, requirements
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.errors import OutOfMemory
from duckmine.mining.kinds.containment import have_frequent_superset, maximal_among, maximal_lists
from duckmine.mining.kinds.in_kernel import sieved_search
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.reuse import stored_answer
from duckmine.mining.search import Search, Searcher
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.plan.plan import Plan
from duckmine.sets import IdLists
from duckmine.sides import Side

# Sifting takes about this many times the size of what is sifted.
_WORKING_ROOM = 16
_MOST_GROUPS = 300_000_000
_WORTH_BOUNDING_SECONDS = 1.0


class Maximal(Miner[Patterns]):
    """`selection` picks among the maximal patterns of `formula`, and does not change which are maximal."""

    def __init__(self, searcher: Searcher, formula: Formula, selection: Formula = model.TRUE) -> None:
        self.searcher = searcher
        # What supersets inherit can join the formula, and so prune, without changing the answer.
        inherited = [part for part in model.conjuncts(selection) if survives(part, TO_SUPERSET)]
        self.formula = conjunction(formula, *inherited)
        self.selection = model.all_of(part for part in model.conjuncts(selection) if not survives(part, TO_SUPERSET))
        self._fewest = requirements(self.formula, Side.OBJECTS, searcher.context).fewest
        # Whether each superset of an answer is one, as long as it is frequent.
        self._convex = all(
            is_min_support(part) or survives(part, TO_SUPERSET) for part in model.conjuncts(self.formula)
        )

    @cached_property
    def _evident(self) -> Patterns | None:
        """The answer, where it needs no search: the set of all attributes, or the longest rows."""
        dataset = self.searcher.context
        items = dataset.count(Side.ITEMS)
        support = int((dataset.degrees(Side.OBJECTS) == items).sum())
        bottom = selected(
            self.searcher.context,
            self.formula,
            Patterns.of(IdLists.of([np.arange(items)]), [support]),
            self.searcher.limits,
        )
        if len(bottom) or self.formula == model.FALSE:
            return bottom
        if not self._convex or self._fewest > 1:
            return None
        rows = dataset.frequent_part(0).lists(Side.OBJECTS)
        _, firsts, copies = np.unique(sequence_ranks(rows), return_index=True, return_counts=True)
        longest = maximal_lists(self.searcher, distinct := rows.take(firsts))
        return selected(
            self.searcher.context, self.formula, Patterns.of(distinct, copies).take(longest), self.searcher.limits
        )

    @cached_property
    def _most_support(self) -> int:
        """A bound on a maximal pattern's support, which spares wide data most of its closed sets.

        If s is the minimum support, no s objects of a maximal pattern with more than s are a closed set.
        """
        dataset, fewest = self.searcher.context, self._fewest
        objects = dataset.count(Side.OBJECTS)
        if not self._convex or not has_few_objects(dataset) or (groups := math.comb(objects, fewest)) > _MOST_GROUPS:
            return objects
        whole = Search(self.searcher, self.formula).forecast()
        if whole.seconds < _WORTH_BOUNDING_SECONDS or whole.rows < 2 * groups:
            return objects
        unclosed = groups - sum(Search(self.searcher, count_between(dataset, Side.OBJECTS, fewest, fewest)).counts())
        return next((most for most in range(fewest, objects) if math.comb(most + 1, fewest) > unclosed), objects)

    @cached_property
    def _sieved(self) -> Miner[Patterns] | None:
        unbounded = self._most_support == self.searcher.context.count(Side.OBJECTS)
        return sieved_search(self.searcher, self.formula, "maximal") if unbounded else None

    def _closed(self, most_support: int) -> Miner[Patterns]:
        formula = conjunction(self.formula, count_between(self.searcher.context, Side.OBJECTS, 0, most_support))
        return stored_answer(self.searcher, formula, "closed") or Search(self.searcher, formula)

    @cached_property
    def _source(self) -> Miner[Patterns]:
        return self._sieved or self._closed(self._most_support)

    def batches(self) -> Generator[Patterns]:
        with closing(self._unselected()) as batches:
            yield from filter(
                len, (selected(self.searcher.context, self.selection, batch, self.searcher.limits) for batch in batches)
            )

    def counts(self) -> Generator[int]:
        direct = self._evident is None and self._sieved and self.selection == model.TRUE
        yield from self._source.counts() if direct else super().counts()

    def _unselected(self) -> Generator[Patterns]:
        if self._evident is not None:
            yield self._evident
        elif self._sieved:
            yield from self._sieved.batches()
        elif self._convex and has_few_objects(self.searcher.context):
            with closing(self._source.batches()) as batches:
                yield from (
                    batch.take(~have_frequent_superset(self.searcher, batch, self._fewest)) for batch in batches
                )
        else:
            yield from self._sifted()

    def _sifted(self) -> Generator[Patterns]:
        """Sets of the least support are maximal at sight. The others wait, and are thinned as they pile up."""
        searcher, room = self.searcher, self.searcher.limits.memory // _WORKING_ROOM
        held: list[Patterns] = []
        size = 0
        with closing(self._source.batches()) as batches:
            for batch in batches:
                yield batch.take(batch.support == self._fewest)
                held.append(batch)
                size += _unpacked_bytes(batch)
                if size > room:
                    held = [maximal_among(searcher, Patterns.concatenate(searcher.context, held))]
                    if (size := _unpacked_bytes(held[0])) > 0.8 * room:
                        raise OutOfMemory("The maximal patterns do not fit in the memory budget.")
        searcher.trace.progress("Sifting", None)
        maximal = maximal_among(searcher, Patterns.concatenate(searcher.context, held))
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

    def plans(self) -> Sequence[Plan]:
        return [] if self._evident is not None else self._source.plans()


def _unpacked_bytes(patterns: Patterns) -> int:
    members = patterns.support if patterns.items is None else patterns.size
    return patterns.nbytes + 4 * int(members.sum(dtype=np.int64))
