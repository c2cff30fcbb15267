"""Closed and maximal patterns where items imply others, so that a pattern lists only some of its closed set."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.implied_items import ImpliedItems
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.engines.native.loading import kernel
from duckmine.errors import OutOfMemory
from duckmine.mining.kinds.containment import maximal_among
from duckmine.mining.kinds.maximal import Maximal
from duckmine.mining.miner import Forecast, Mapped, Miner, hold
from duckmine.mining.search import Search, Searcher
from duckmine.sets import pack_flags, slices_by_cost
from duckmine.sides import Side

# To list a closed set and test it; to close an itemset, for each of its objects.
_SECONDS_AN_ITEM, _SECONDS_AN_OBJECT = 2e-7, 2e-8
_QUICK_SECONDS = 0.2
_WORKING_ROOM, _SHORT, _WORDS_AT_ONCE = 16, 6, 1 << 25
# To test the closure of an itemset on masks.
_SECONDS_A_TEST = 1e-5
_LISTING = "Leave out of each closed set the items that its others imply."


class ListedClosed(Miner[Patterns]):
    """A search for closed sets cannot tell what the listed items will be, and may prune little. One for itemsets
    lists just those, but meets many that are not closed. The forecasts choose.
    """

    def __init__(self, searcher: Searcher, implied: ImpliedItems, formula: Formula) -> None:
        self._searcher, self._context, self._formula = searcher, searcher.context, formula
        on_whole, self._unsettled = implied.on_whole_sets(formula)
        self._closed = Search(searcher, on_whole)

    @cached_property
    def _source(self) -> Miner[Patterns]:
        searcher, test = self._searcher, f"Keep those with {self._unsettled}"
        closed = Mapped(self._closed, self._listed, _LISTING, *[test] * (self._unsettled != model.TRUE))
        fewest = requirements(self._formula, Side.OBJECTS, self._context).fewest
        if self._unsettled == model.TRUE or searcher.query.search == "objects" or not fewest:
            return closed
        itemsets, step = (
            Search(searcher, self._formula, closed=False),
            "Keep the itemsets whose closure adds only what they imply.",
        )
        if self._context.prefers_masks and requirements(self._formula, Side.ITEMS, self._context).most <= _SHORT:
            # Here it takes longer to probe the closed sets than to search for the itemsets.
            return _Tested(itemsets, self._only_closed, step)
        whole = self._closed.forecast()
        if (seconds := whole.seconds + whole.rows * whole.mean_size * _SECONDS_AN_ITEM) < _QUICK_SECONDS:
            return closed
        direct = itemsets.forecast()
        if seconds < direct.seconds + direct.rows * (fewest * _SECONDS_AN_OBJECT + whole.mean_size * _SECONDS_AN_ITEM):
            return closed
        return _Tested(itemsets, self._only_closed, step)

    def _listed(self, closed: Patterns) -> Patterns:
        return selected(self._context, self._unsettled, closed.listed(self._context), self._searcher.limits)

    def _only_closed(self, itemsets: Patterns) -> Patterns:
        context, sizes = self._context, [np.empty(0, np.int64)]
        if context.is_tall and self._searcher.query.engine != "sql":
            return closed_by_masks(self._searcher, itemsets)
        for piece in itemsets.pieces(objects=True):
            self._searcher.limits.check()
            sizes.append(context.intents(piece.object_ids(context)).lengths)
        return itemsets.take(np.concatenate(sizes) == itemsets.whole(context).size)

    def batches(self) -> Generator[Patterns]:
        with closing(self._source.batches()) as batches:
            yield from filter(len, batches)

    def counts(self) -> Generator[int]:
        yield from self._closed.counts() if self._unsettled == model.TRUE else super().counts()

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._source]

    def forecast(self) -> Forecast | None:
        """How many of the rows pass a test that no search makes is not known."""
        found = self._source.forecast()
        if found and isinstance(self._source, _Tested) and self._context.is_tall:
            # Among many objects, few itemsets share their extent.
            return replace(found, seconds=found.seconds + found.rows * _SECONDS_A_TEST * self._searcher.limits.threads)
        return (
            found
            if found is None or self._unsettled == model.TRUE
            else Forecast(0, 0, found.seconds + found.rows * found.mean_size * _SECONDS_AN_ITEM)
        )


def closed_by_masks(searcher: Searcher, itemsets: Patterns) -> Patterns:
    """In tall data, the itemsets whose closure adds only what they imply."""
    context, check = searcher.context, searcher.limits.check
    masks, items = context.as_masks.masks(Side.ITEMS), itemsets.item_ids(context)
    everyone, left = pack_flags(np.ones(context.count(Side.OBJECTS), np.bool_)), np.empty(len(masks), np.int32)
    sizes = (least := itemsets.whole(context).size).astype(np.int64)
    for run in slices_by_cost(np.full(len(itemsets), len(everyone)), _WORDS_AT_ONCE):
        check()
        sets = items.take(run)
        kernel("size_closures", check)(
            sets.offsets, sets.ids.copy(), masks.reshape(-1).view(np.int64), everyone.view(np.int64), left, sizes[run]
        )
    return itemsets.take(sizes == least)


class _Tested(Mapped[Patterns]):
    """The closed sets among those of a search for itemsets."""


def listed_maximal(searcher: Searcher, implied: ImpliedItems, formula: Formula, selection: Formula) -> Miner[Patterns]:
    """`selection` picks among the maximal patterns of `formula`, which are compared by their whole sets."""
    context = searcher.context
    (on_whole, unsettled), (preferred, _) = implied.on_whole_sets(formula), implied.on_whole_sets(selection)
    whole: Miner[Patterns]
    if unsettled == model.TRUE:
        whole = Maximal(searcher, on_whole, preferred)
    else:
        whole = _MaximalOfAll(searcher, ListedClosed(searcher, implied, formula))
    return Mapped(whole, lambda found: selected(context, selection, found.listed(context), searcher.limits), _LISTING)


class _MaximalOfAll(Miner[Patterns]):
    def __init__(self, searcher: Searcher, closed: Miner[Patterns]) -> None:
        self._context, self._limits, self._closed = searcher.context, searcher.limits, closed

    def batches(self) -> Generator[Patterns]:
        context, room, held, is_all = self._context, self._limits.memory / _WORKING_ROOM, list[Patterns](), False
        with closing(self._closed.batches()) as batches:
            while not is_all:
                is_all = hold((batch.whole(context) for batch in batches), held, room)
                held = [maximal_among(context, self._limits, Patterns.concatenate(context, held))]
                if held[0].nbytes > room:
                    raise OutOfMemory("The maximal patterns do not fit in the memory budget.")
        yield held[0]

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._closed]

    def steps(self) -> list[str]:
        return [*super().steps(), "Keep the closed sets that have no proper superset among the answers."]
