"""A pattern is redundant when a proper subset of it, with a larger support, is as significant or more so.

Such a subset is a *witness*. The likely ones are tried first, and a search then finds the others of a batch.
Subsets are those of the whole set, so a looser bound, an ancestor or an opposite that a pattern implies is one.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Not
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Patterns
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.cell_witness import CellWitnesses
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side

_SECONDS_A_SEARCH, _SECONDS_A_WITNESS = 0.02, 5e-6
_FIRST_RUN, _MOST_PAIRS = 16, 1 << 26
_MOST_DROPPED, _FEW_ITEMS, _MOST_SUBSETS, _MOST_REMEMBERED = 8, 12, 1 << 14, 1 << 10
# A search is told of a few levels of surprise that single items have, each under this share of the one before.
_MOST_LEVELS, _LEVEL_STEP, _WEAK = 4, 0.8, 5


class Redundancy:
    def __init__(self, searcher: Searcher, test: Statistic) -> None:
        self._searcher, self._test, self._context = searcher, test, searcher.context
        self._of_items = np.full(self._context.count(Side.ITEMS), np.nan)
        self._has_witness: dict[bytes, bool | None] = {}
        self._clauses: dict[float, Formula] = {}
        self._kept: list[Patterns] = []

    @cached_property
    def _of_nothing(self) -> float:
        return float(self._test.surprise(Patterns.of(IdLists.of([[]]), [self._context.count(Side.OBJECTS)]))[0])

    def _learn(self, items: Ids) -> None:
        """Fill in the surprise of those items alone."""
        new = np.unique(items[np.isnan(self._of_items[items])])
        singles = IdLists.from_lengths(np.ones(len(new), np.int64), new)
        self._of_items[new] = self._test.surprise(Patterns.of(singles, self._context.degrees(Side.ITEMS)[new]))

    def bound(self, least: float) -> Formula:
        """Holds for each pattern that is not redundant: one with a strong item is at least as strong as that item.

        It spares a search for the `least` surprise the countless patterns that only add idle items to a strong one.
        That pays where a pattern is dear to test. With missing cells it fails for a pattern with its item's extent.
        """
        return model.all_of(self._clause(level) for level in self._levels if _LEVEL_STEP * level > max(least, _WEAK))

    @cached_property
    def _levels(self) -> list[float]:
        if not self._context.is_tall or self._test.sample.unknown:
            return []
        self._learn(np.arange(len(self._of_items), dtype=np.int32))
        levels = [float(self._of_items.max(initial=0))]
        while len(levels) < _MOST_LEVELS:
            levels.append(float(self._of_items[self._of_items < _LEVEL_STEP * levels[-1]].max(initial=0)))
        return levels

    def _clause(self, level: float) -> Formula:
        if level not in self._clauses:
            strong = np.flatnonzero(self._of_items >= level).astype(np.int32)
            has_none = model.set_test(Side.ITEMS, "none", strong, "no item that strong")
            self._clauses[level] = model.any_of([has_none, self._test.reaching("surprise", level * (1 - SLACK))])
        return self._clauses[level]

    def dropped(self, patterns: Patterns) -> Patterns:
        """Those of the patterns that are not redundant."""
        if not len(patterns):
            return patterns
        patterns = self._test.having(patterns, ["surprise"])
        whole = patterns.whole(self._context)
        kept = np.concatenate([np.empty(0, np.bool_), *map(self._beats_its_items, whole.pieces())])
        longer = np.flatnonzero(kept & (whole.size > 2))
        if self._context.implied or self._context.is_tall:
            kept[longer] = self._beats_those_kept(whole.take(longer))
            longer = longer[kept[longer]]
            kept[longer] = self._beats_its_neighbours(patterns.take(longer))
            longer = longer[kept[longer]]
            verdicts = self._one_by_one(whole.take(longer))
            kept[longer] = [not has_witness for has_witness in verdicts]
            longer = longer[np.array([has_witness is None for has_witness in verdicts], np.bool_)]
        longer = longer[np.argsort(patterns.extras["surprise"][longer])]
        kept[longer] = self._without_witness(whole.take(longer))
        if self._context.is_tall and kept.any() and sum(map(len, self._kept)) < _MOST_REMEMBERED:
            some = patterns.take(np.flatnonzero(kept)[:_MOST_REMEMBERED])
            self._kept.append(replace(some, extras={"surprise": some.extras["surprise"]}))
        return patterns.take(kept)

    def _beats_those_kept(self, patterns: Patterns) -> Flags:
        """A redundant pattern has a witness that is not redundant. Those are few, and cost no pass over the objects."""
        kept = np.ones(len(patterns), np.bool_)
        if self._kept:
            self._kept = [Patterns.concatenate(self._context, self._kept)]
            self._strike(patterns, patterns.item_ids(self._context), kept, self._kept[0])
        return kept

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

    def _one_by_one(self, patterns: Patterns) -> list[bool | None]:
        """Whether each whole set has a witness. None leaves it to a search, which is quicker for few objects."""
        items, keys = patterns.item_ids(self._context), []
        for row, (support, surprise) in enumerate(zip(patterns.support, patterns.extras["surprise"], strict=True)):
            keys.append(key := items[row].tobytes())
            if key not in self._has_witness and (self._context.is_tall or len(items[row]) > _FEW_ITEMS):
                self._has_witness[key] = self._find_witness(items[row], int(support), surprise - SLACK)
        return list(map(self._has_witness.get, keys))

    def _find_witness(self, whole: Ids, support: int, least: float) -> bool | None:
        self._searcher.limits.check()
        unknown = self._test.sample.unknown
        if not (unknown and (unknown.columns[whole] >= 0).any()) and self._cell_witnesses:
            return self._cell_witnesses.exist(whole, least)
        if not self._context.is_tall or (subsets := self._listed_subsets(whole)) is None:
            return None
        witnesses = Patterns.of(subsets, self._context.supports(subsets))
        return bool((self._test.surprise(witnesses.take(witnesses.support > support)) >= least).any())

    def _listed_subsets(self, whole: Ids) -> IdLists | None:
        """Those in which no item implies another. None if they are many."""
        if len(whole) >= 64:
            return None
        implied, bits = self._context.implied, np.uint64(1) << np.arange(len(whole), dtype=np.uint64)
        masks = np.zeros(1, np.uint64)
        for item, bit in zip(whole.tolist(), bits, strict=True):
            related = bits[np.isin(whole, implied.related[item] if implied else ())].sum()
            masks = np.r_[masks, masks[masks & related == 0] | bit]
            if len(masks) > _MOST_SUBSETS:
                return None
        places = IdLists.from_masks(masks[:, None])
        return IdLists(places.offsets, whole[places.ids])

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
        degrees, owners = context.degrees(Side.ITEMS), items.owners
        self._learn(items.ids)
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
