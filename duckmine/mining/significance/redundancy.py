"""A pattern is redundant when a proper subset of it, with a larger support, is as significant or more so.

Such a subset is a *witness*. Single items are tried first, and a search then finds the other witnesses of a batch.
Subsets are those of the whole set, so a looser bound, an ancestor or an opposite that a pattern implies is one.
"""

from __future__ import annotations

from contextlib import closing
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Not
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Patterns
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.cell_witness import CellWitnesses
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.sets import IdLists
from duckmine.sides import Flags, Side

_SECONDS_A_SEARCH, _SECONDS_A_WITNESS = 0.02, 5e-6
_FIRST_RUN, _MOST_PAIRS = 16, 1 << 26
_MOST_DROPPED, _FEW_ITEMS = 8, 12


class Redundancy:
    def __init__(self, searcher: Searcher, test: Statistic) -> None:
        self._searcher, self._test, self._context = searcher, test, searcher.context
        self._of_items = np.full(self._context.count(Side.ITEMS), np.nan)
        self._has_witness: dict[bytes, bool] = {}
        self._of_nothing = test.surprise(Patterns.of(IdLists.of([[]]), [self._context.count(Side.OBJECTS)]))[0]

    def dropped(self, patterns: Patterns) -> Patterns:
        """Those of the patterns that are not redundant."""
        patterns = self._test.having(patterns, ["surprise"])
        whole = patterns.whole(self._context)
        kept = np.concatenate([np.empty(0, np.bool_), *map(self._beats_its_items, whole.pieces())])
        longer = np.flatnonzero(kept & (whole.size > 2))
        if self._context.implied or self._context.is_tall:
            kept[longer] = self._beats_its_neighbours(patterns.take(longer))
            kept[longer], is_settled = self._by_cells(whole.take(longer), kept[longer])
            longer = longer[~is_settled]
        longer = longer[np.argsort(patterns.extras["surprise"][longer])]
        kept[longer] = self._without_witness(whole.take(longer))
        return patterns.take(kept)

    def _beats_its_neighbours(self, patterns: Patterns) -> Flags:
        """Each listed item in turn is dropped with all that it implies, and then alone. Most witnesses are those."""
        context, kept = self._context, np.ones(len(patterns), np.bool_)
        listed, whole = patterns.item_ids(context), patterns.whole(context).item_ids(context)
        for sets in (listed, whole)[: 1 + bool(context.implied)]:
            for position in range(min(int(listed.lengths.max(initial=0)), _MOST_DROPPED)):
                self._searcher.limits.check()
                rows = np.flatnonzero(kept & (listed.lengths > position))
                some, dropped = sets.take(rows), listed.ids[listed.offsets[rows] + position]
                subsets = IdLists.from_lengths(some.lengths - 1, some.ids[some.ids != dropped[some.owners]])
                subsets = context.implied.listed(subsets) if context.implied else subsets
                witnesses = Patterns.of(subsets, context.supports(subsets))
                is_weaker = self._test.surprise(witnesses) < patterns.extras["surprise"][rows] - SLACK
                kept[rows] = is_weaker | (witnesses.support == patterns.support[rows])
        return kept

    def _by_cells(self, patterns: Patterns, kept: Flags) -> tuple[Flags, Flags]:
        """Which of those `kept` still are, and which patterns are settled. A search of few subsets is quicker."""
        context, sample, items = self._context, self._test.sample, patterns.item_ids(self._context)
        wanted = kept & (context.is_tall or patterns.size > _FEW_ITEMS)
        if sample.unknown:
            wanted &= ~items.reduce(np.logical_or, sample.unknown.columns >= 0, False)
        if not wanted.any() or not (witnesses := self._cell_witnesses):
            return kept, ~kept
        for row in np.flatnonzero(wanted).tolist():
            if (key := items[row].tobytes()) not in self._has_witness:
                self._has_witness[key] = witnesses.exist(items[row], patterns.extras["surprise"][row] - SLACK)
            kept[row] = not self._has_witness[key]
        return kept, wanted | ~kept

    @cached_property
    def _cell_witnesses(self) -> CellWitnesses | None:
        context, sample = self._context, self._test.sample
        is_small = context.count(Side.ITEMS) * context.count(Side.OBJECTS) <= _MOST_PAIRS
        if sample.strata[sample.included].any() or not (context.is_tall or is_small):
            return None
        grouping = context.as_masks.grouping
        return CellWitnesses(self._test, grouping, self._searcher.limits) if grouping else None

    def _beats_its_items(self, patterns: Patterns) -> Flags:
        context, items, least = self._context, patterns.item_ids(self._context), patterns.extras["surprise"] - SLACK
        degrees, new = context.degrees(Side.ITEMS), np.unique(items.ids[np.isnan(self._of_items[items.ids])])
        singles = Patterns.of(IdLists.from_lengths(np.ones(len(new), np.int64), new), degrees[new])
        self._of_items[new] = self._test.surprise(singles)
        owners = items.owners
        witnessed = (degrees[items.ids] > patterns.support[owners]) & (self._of_items[items.ids] >= least[owners])
        beaten = (patterns.support < context.count(Side.OBJECTS)) & (self._of_nothing >= least)
        beaten[owners[witnessed]] = True
        return np.asarray(~beaten)

    def _without_witness(self, patterns: Patterns) -> Flags:
        """The patterns are in the order of their surprise, so that a half of them has a narrower search."""
        context, kept = self._context, np.ones(len(patterns), np.bool_)
        if not len(patterns):
            return kept
        items, least = patterns.item_ids(context), patterns.extras["surprise"] - SLACK
        formula = conjunction(
            model.set_test(Side.ITEMS, "none", model.complement(items.ids, context.count(Side.ITEMS)), "no other item"),
            # A bound on the listed items would only slow a search for whole sets.
            model.TRUE if context.implied else Not(count_at_least(context, Side.ITEMS, int(items.lengths.max()))),
            count_at_least(context, Side.OBJECTS, int(patterns.support.min()) + 1),
            self._test.reaching("surprise", float(least[0])),
        )
        # A subset of a closed set has its closure in that set too, but with it perhaps items that are not always known.
        is_closed = self._searcher.query.kind in ("closed", "maximal") and not self._test.sample.unknown
        miner, half = find_kind(self._searcher, formula, "closed" if is_closed else "all"), len(patterns) // 2
        forecast = miner.forecast() if half else None
        if forecast and forecast.seconds + forecast.rows * _SECONDS_A_WITNESS > 1 + _SECONDS_A_SEARCH * len(patterns):
            return np.concatenate(
                [self._without_witness(patterns.take(run)) for run in (slice(half), slice(half, None))]
            )
        with closing(miner.batches()) as batches:
            for witnesses in batches:
                witnesses = self._test.having(witnesses, ["surprise"])
                self._strike(patterns, items, kept, witnesses.take(np.argsort(witnesses.size, kind="stable")))
                if not kept.any():
                    break
        return kept

    def _strike(self, patterns: Patterns, items: IdLists, kept: Flags, witnesses: Patterns) -> None:
        """With the patterns for objects, a witness's extent is the patterns that contain it."""
        start, least = 0, patterns.extras["surprise"] - SLACK
        while start < len(witnesses) and len(rows := np.flatnonzero(kept)):
            self._searcher.limits.check()
            run, left = (
                slice(start, start := start + min(3 * start + _FIRST_RUN, _MOST_PAIRS // len(rows) + 1)),
                items.take(rows),
            )
            shape = {Side.ITEMS: self._context.count(Side.ITEMS), Side.OBJECTS: len(rows)}
            index, some = PackedContext(shape, {Side.ITEMS: left.ids, Side.OBJECTS: left.owners}), witnesses.take(run)
            containing = index.extents(some.item_ids(self._context))
            subset, whole = containing.owners, rows[containing.ids]
            kept[
                whole[
                    (some.support[subset] > patterns.support[whole]) & (some.extras["surprise"][subset] >= least[whole])
                ]
            ] = False
