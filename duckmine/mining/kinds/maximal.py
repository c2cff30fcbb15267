"""Maximal patterns: the closed answers with no proper superset among the closed answers."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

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
from duckmine.mining.miner import Forecast, Miner, unused_engine
from duckmine.mining.reuse import stored_closed_sets
from duckmine.mining.search import Search, Searcher
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.sets import IdLists
from duckmine.sides import Side

# Comparing sets with each other takes about this many times their size, and this long for each.
_WORKING_ROOM, _SECONDS_A_SET = 16, 2e-6
_MOST_GROUPS = 300_000_000
_WORTH_BOUNDING_SECONDS = 1.0


class Maximal(Miner[Patterns]):
    """`selection` picks among the maximal patterns of `formula`, and does not change which are maximal."""

    def __init__(self, searcher: Searcher, formula: Formula, selection: Formula) -> None:
        self.searcher, self.context, self.limits = searcher, searcher.context, searcher.limits
        self._engine, self._side = searcher.query.engine, searcher.query.search
        # What supersets inherit can join the formula, and so prune, without changing the answer.
        inherited = [part for part in model.conjuncts(selection) if survives(part, TO_SUPERSET)]
        self.formula = conjunction(formula, *inherited)
        self.selection = model.all_of(part for part in model.conjuncts(selection) if not survives(part, TO_SUPERSET))
        self._fewest = requirements(self.formula, Side.OBJECTS, self.context).fewest
        self._rest = model.all_of(part for part in model.conjuncts(self.formula) if not is_min_support(part))
        # Whether each superset of an answer is one, as long as it is frequent.
        self._convex = survives(self._rest, TO_SUPERSET)

    @cached_property
    def _evident(self) -> Patterns | None:
        """The answer, where it needs no search: the set of all attributes, or the longest rows."""
        context, items = self.context, self.context.count(Side.ITEMS)
        bottom = Patterns.empty()
        is_frequent = context.degrees(Side.ITEMS).min(initial=self._fewest) >= self._fewest
        if not self._fewest or (is_frequent and context.longest_row == items):
            bottom = Patterns.of(IdLists.of([np.arange(items)]), [int((context.degrees(Side.OBJECTS) == items).sum())])
        if len(bottom := selected(context, self.formula, bottom, self.limits)) or self.formula == model.FALSE:
            return bottom
        if not self._convex or self._fewest > 1:
            return None
        # Any item may be in a longest row.
        rows = context.frequent_part(1).lists(Side.OBJECTS)
        _, firsts, copies = np.unique(sequence_ranks(rows), return_index=True, return_counts=True)
        longest = maximal_lists(self.limits, distinct := rows.take(firsts))
        return selected(context, self.formula, Patterns.of(distinct, copies).take(longest), self.limits)

    @cached_property
    def _most_support(self) -> int:
        """A bound on a maximal pattern's support, which spares wide data most of its closed sets.

        If s is the minimum support, no s objects of a maximal pattern with more than s are a closed set.
        """
        context, fewest, objects = self.context, self._fewest, self.context.count(Side.OBJECTS)
        if not self._convex or not has_few_objects(context) or (groups := math.comb(objects, fewest)) > _MOST_GROUPS:
            return objects
        whole = Search(self.searcher, self.formula).forecast()
        if whole.seconds < _WORTH_BOUNDING_SECONDS or whole.rows < 2 * groups:
            return objects
        unclosed = groups - sum(Search(self.searcher, count_between(context, Side.OBJECTS, fewest, fewest)).counts())
        return next((most for most in range(fewest, objects) if math.comb(most + 1, fewest) > unclosed), objects)

    @cached_property
    def _in_kernel(self) -> Search | None:
        """A search whose kernel tells the maximal sets as it goes; None where it cannot, or would not pay."""
        on_items = all(model.sides(atom) == {Side.ITEMS} for atom in model.atoms(self._rest))
        possible = on_items and self._convex and self._fewest and self._engine != "sql" and self._side != "objects"
        if not possible or self._most_support < self.context.count(Side.OBJECTS):
            return None
        search = Search(self.searcher, self.formula, kind="maximal")
        if self._side == "auto" and has_few_objects(self.context):
            closed = Search(self.searcher, self.formula).forecast()
            return search if search.forecast().seconds <= closed.seconds + closed.rows * _SECONDS_A_SET else None
        return search

    def _closed(self, most_support: int) -> Miner[Patterns]:
        formula = conjunction(self.formula, count_between(self.context, Side.OBJECTS, 0, most_support))
        return stored_closed_sets(self.searcher, formula) or Search(self.searcher, formula)

    @cached_property
    def _source(self) -> Miner[Patterns]:
        return self._in_kernel or self._closed(self._most_support)

    def batches(self) -> Generator[Patterns]:
        with closing(self._unselected()) as batches:
            yield from filter(len, (selected(self.context, self.selection, batch, self.limits) for batch in batches))

    def counts(self) -> Generator[int]:
        direct = self._evident is None and self._in_kernel and self.selection == model.TRUE
        yield from self._source.counts() if direct else super().counts()

    def _unselected(self) -> Generator[Patterns]:
        """Closed sets of the least support are maximal at sight. Others may wait, and are thinned as they pile up."""
        context, limits, room = self.context, self.limits, self.limits.memory // _WORKING_ROOM
        if self._evident is not None:
            self.searcher.trace.notes += unused_engine(self._engine, "these maximal patterns need no search")
            yield self._evident
            return
        held, size = list[Patterns](), 0
        with closing(self._source.batches()) as batches:
            for batch in batches:
                if self._in_kernel:
                    yield batch
                elif self._convex and has_few_objects(context):
                    yield batch.take(~have_frequent_superset(context, limits, batch, self._fewest))
                else:
                    yield batch.take(batch.support == self._fewest)
                    held.append(batch)
                    if (size := size + _unpacked_bytes(batch)) > room:
                        held = [maximal_among(context, limits, Patterns.concatenate(context, held))]
                        if (size := _unpacked_bytes(held[0])) > 0.8 * room:
                            raise OutOfMemory("The maximal patterns do not fit in the memory budget.")
        maximal = maximal_among(context, limits, Patterns.concatenate(context, held))
        yield maximal.take(maximal.support > self._fewest)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._source] if self._evident is None else []

    def forecast(self) -> Forecast | None:
        if (whole := super().forecast()) is None or self._in_kernel:
            return whole
        sure = self._closed(self._fewest).forecast() if whole.seconds > _WORTH_BOUNDING_SECONDS else None
        return Forecast(sure.rows if sure and self.selection == model.TRUE else 0, whole.mean_size, whole.seconds)

    def steps(self) -> list[str]:
        if self._evident is not None:
            return ["The maximal patterns are read from the rows of the dataset, with no search."]
        return [*super().steps(), "Keep the closed sets that have no proper superset among the answers."]


def _unpacked_bytes(patterns: Patterns) -> int:
    members = patterns.support if patterns.items is None else patterns.size
    return patterns.nbytes + 4 * int(members.sum(dtype=np.int64))
