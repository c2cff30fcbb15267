"""A pattern is redundant when a proper subset of it, with a larger support, is as significant or more so.

Such a subset is a *witness*. Single items are tried first, and a search then finds the other witnesses of a batch.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Not
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Patterns
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.sets import IdLists
from duckmine.sides import Flags, Side

_SECONDS_A_SEARCH, _SECONDS_A_WITNESS = 0.02, 5e-6
_FIRST_RUN, _MOST_PAIRS = 16, 1 << 26


class Redundancy:
    def __init__(self, searcher: Searcher, test: Statistic) -> None:
        self._searcher, self._test, self._context = searcher, test, searcher.context
        self._of_items = np.full(self._context.count(Side.ITEMS), np.nan)
        self._of_nothing = test.surprise(Patterns.of(IdLists.of([[]]), [self._context.count(Side.OBJECTS)]))[0]

    def dropped(self, patterns: Patterns) -> Patterns:
        """Those of the patterns that are not redundant."""
        patterns = self._test.having(patterns, ["surprise"])
        kept = np.concatenate([np.empty(0, np.bool_), *map(self._beats_its_items, patterns.pieces())])
        # Implied items may make a pattern longer than its size.
        longer = np.flatnonzero(kept)[patterns.take(kept).item_ids(self._context).lengths > 2]
        longer = longer[np.argsort(patterns.extras["surprise"][longer])]
        kept[longer] = self._without_witness(patterns.take(longer))
        return patterns.take(kept)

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
            Not(count_at_least(context, Side.ITEMS, int(items.lengths.max()))),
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
