"""Non-derivable itemsets (Calders and Goethals): those whose support the supports of their subsets leave open.

k items split the objects into 2^k cells, by which of the items each object lacks. The subsets' supports fix the
cells up to one number, which moves those that lack an odd number of items one way and the others the other way. So a
set is derivable when cells of both parities are empty. Each subset of a non-derivable set is non-derivable, so they
are grown a size at a time, as in Apriori, by joining *siblings*: sets that differ in their last item alone.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.context import Context
from duckmine.context.measures import satisfying, selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.errors import OutOfMemory
from duckmine.limits import Limits, Trace
from duckmine.mining.kinds.inherited import inherited_part, no_longer_than
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.subsets import rows_of
from duckmine.sets import IdLists, ranges, slices_by_cost, words_for
from duckmine.sides import Counts, Flags, Ids, Side

_PAIRS_AT_ONCE, _CELLS_AT_ONCE = 1 << 17, 1 << 18
# Lists of objects beat masks while a typical item has fewer objects than this for each word of a mask.
_OBJECTS_PER_WORD = 2
# A level takes about this many times its size while it is put together and indexed.
_WORKING_ROOM = 4
_SAMPLED_PAIRS, _PAIR_SECONDS = 30_000, 1e-7
# Left and right siblings by their rows, the support of each union, and in sparse data its objects.
_Joins = tuple[Counts, Counts, Counts, IdLists | None]


class _Level(NamedTuple):
    """Itemsets of one size, a row each, with siblings adjacent. `subsets[i, j]` is the row of set i less item j."""

    items: Ids
    support: Counts
    subsets: Ids
    extents: IdLists | None = None

    @property
    def parents(self) -> Counts:
        return self.subsets[:, -1].astype(np.int64)

    def patterns(self) -> Patterns:
        return Patterns.of(rows_of(np.sort(self.items, axis=1)), self.support)


class NonDerivable(Miner[Patterns]):
    def __init__(self, context: Context, formula: Formula, limits: Limits, trace: Trace) -> None:
        self.context, self.limits, self.trace = context, limits, trace
        # k items split the objects into at least 2^(k-1) groups.
        longest = context.count(Side.OBJECTS).bit_length()
        self.formula = no_longer_than(context, formula, longest)
        self._inherited = inherited_part(context, self.formula)
        self._fewest = requirements(self._inherited, Side.OBJECTS, context).fewest
        self._longest = min(longest, requirements(self._inherited, Side.ITEMS, context).most)
        self._rarest_first = np.argsort(context.degrees(Side.ITEMS), kind="stable").astype(np.int32)
        self._place = np.argsort(self._rarest_first)
        self._joined = 0

    @cached_property
    def _items(self) -> Ids:
        singles = Patterns.of(rows_of(self._rarest_first[:, None]), np.sort(self.context.degrees(Side.ITEMS)))
        return self._rarest_first[satisfying(self.context, self._inherited, singles, self.limits) & (self._longest > 0)]

    def batches(self) -> Generator[Patterns]:
        self.trace.ways["non-derivable itemsets grown from their subsets"] = None
        self._joined = 0
        for grown in self._grown(self._items) if self.formula != model.FALSE else ():
            self.trace.progress("Searching", None)
            self.trace.visited, self._joined = self.trace.visited + self._joined, 0
            if len(answers := selected(self.context, self.formula, grown, self.limits)):
                yield answers

    def _grown(self, items: Ids) -> Iterator[Patterns]:
        """The empty set, and the non-derivable sets of those items that satisfy the inherited formula."""
        objects, support = self.context.count(Side.OBJECTS), self.context.degrees(Side.ITEMS)[items]
        sparse = self._fewest and support.sum() < _OBJECTS_PER_WORD * len(items) * words_for(objects)
        extents = self.context.frequent_part(self._fewest).lists(Side.ITEMS).take(items) if sparse else None
        levels = [_Level(np.empty((1, 0), np.int32), np.array([objects]), np.empty((1, 0), np.int32))]
        levels.append(level := _Level(items[:, None], support, np.zeros((len(items), 1), np.int32), extents))
        yield from (level.patterns() for level in levels)
        while len(level.items) and len(levels) <= self._longest:
            keys, parts = level.parents << 32 | self._place[level.items[:, -1]], []
            held = sum(2 * each.subsets.nbytes + each.support.nbytes for each in levels)
            for joins in self._all_joins(level) if level.extents is None else _meeting_joins(level, level.extents):
                yield (part := self._children(levels, keys, joins)).patterns()
                if len(levels) < self._longest:
                    parts.append(part)
                    held += _WORKING_ROOM * (2 * part.subsets.nbytes + (part.extents.ids.nbytes if part.extents else 0))
                if held > self.limits.memory:
                    raise OutOfMemory("The itemsets of one size do not fit in the memory budget.")
            if not parts:
                return
            sets, support, subsets = map(np.concatenate, zip(*(part[:3] for part in parts), strict=True))
            extents = IdLists.concatenate([p.extents for p in parts if p.extents is not None]) if sparse else None
            levels.append(level := _Level(sets, support, np.asfortranarray(subsets), extents))

    def _all_joins(self, level: _Level) -> Iterator[_Joins]:
        later = np.searchsorted(level.parents, level.parents, side="right") - np.arange(len(level.items)) - 1
        masks = self.context.extent_masks(rows_of(level.items)).T.copy() if has_few_objects(self.context) else None
        for span in slices_by_cost(later, _PAIRS_AT_ONCE):
            rows = np.arange(span.start, span.stop)
            left, right = np.repeat(rows, later[rows]), ranges(rows + 1, later[rows])
            if masks is None:
                support = self.context.supports(rows_of(np.column_stack([level.items[left], level.items[right, -1]])))
            else:
                support = np.bitwise_count(masks.take(left, axis=1) & masks.take(right, axis=1)).sum(0, np.int16)
            yield left, right, support, None

    def _children(self, levels: list[_Level], keys: Counts, joins: _Joins) -> _Level:
        """The unions whose subsets are all in the last level, where `keys` finds them, and that pass the tests."""
        self.limits.check()
        (left, right, support, extents), level = joins, levels[-1]
        self._joined += len(left)
        rows = np.flatnonzero(support >= self._fewest)
        firsts, lasts = left[rows], level.items[:, -1][right[rows]]
        subsets = np.empty((len(levels), len(rows)), np.int32)
        subsets[-1], subsets[-2], places, kept = firsts, right[rows], self._place[lasts], np.ones(len(rows), np.bool_)
        for position in range(len(levels) - 2):
            wanted = level.subsets[:, position][firsts].astype(np.int64) << 32 | places
            subsets[position] = at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            kept &= keys[at] == wanted
        present, step = np.flatnonzero(kept), max(1, _CELLS_AT_ONCE >> len(levels))
        for some in np.split(present, range(step, len(present), step)):
            self.limits.check()
            kept[some] = _are_nonderivable(levels, subsets.take(some, axis=1))
        items = np.column_stack([level.items.take(firsts[kept], axis=0), lasts[kept]])
        passed = satisfying(
            self.context, self._inherited, Patterns.of(rows_of(items), support[rows[kept]]), self.limits
        )
        if implied := self.context.implied:
            passed &= implied.listed(rows_of(items)).lengths == items.shape[1]
        kept[kept] = passed
        items, subsets, rows = items.compress(passed, axis=0), subsets.compress(kept, axis=1).T, rows[kept]
        return _Level(items, support[rows], subsets, extents and extents.take(rows))

    def forecast(self) -> Forecast | None:
        """Grow the sets of a random share p of the items: each of k items stands for about 1 / p^k."""
        if not has_few_objects(self.context):
            # Supports vary too much for a sample of items to tell.
            return None
        total, taken, rows, members = len(self._items), 2, 0.0, 0.0
        order, self._joined = np.random.default_rng(0).permutation(total), 0
        while taken < total and self._joined < _SAMPLED_PAIRS:
            taken, rows, members, seconds, before = min(total, 3 * taken // 2), 0.0, 0.0, 0.0, self._joined
            scales = np.cumprod(np.r_[1, (total - np.arange(taken)) / (taken - np.arange(taken))][: self._longest + 2])
            for grown in filter(len, self._grown(self._items[np.sort(order[:taken])])):
                answers = scales[grown.size[0]] * len(selected(self.context, self.formula, grown, self.limits))
                rows, members = rows + answers, members + answers * grown.size[0]
                seconds += scales[grown.size[0]] * (self._joined - before) * _PAIR_SECONDS
                before = self._joined
        return Forecast(rows, members / max(rows, 1), seconds) if total > 2 else Forecast(1 << total, 1, 0)

    def steps(self) -> list[str]:
        return ["Grow each non-derivable itemset from its subsets, in memory, pruned by what subsets inherit."]


def _are_nonderivable(levels: list[_Level], subsets: Ids) -> Flags:
    """Each column of `subsets` is a set, given by its subsets in the last level."""
    size = len(subsets)
    # Row r is for each set less the items at the bits of r: first its row in its level, and its support.
    found, cells = np.zeros((2, 1 << size, subsets.shape[1]), np.int32)
    for dropped in range(1, 1 << size):
        # The lowest item goes last, so it still has its own position.
        others, position = dropped & (dropped - 1), (dropped & -dropped).bit_length() - 1
        remaining = size - dropped.bit_count()
        rows = levels[remaining + 1].subsets[:, position].take(found[others]) if others else subsets[position]
        found[dropped], cells[dropped] = rows, levels[remaining].support.take(rows)
    # Inclusion-exclusion. Taking the set's own support for 0 moves odd and even cells by opposite amounts.
    for position in range(size):
        halves = cells.reshape(len(cells) >> position + 1, 2, 1 << position, cells.shape[1])
        halves[:, 1] -= halves[:, 0]
    odd = np.bitwise_count(np.arange(1 << size)) % 2 == 1
    return np.asarray(cells[odd].min(axis=0) + cells[~odd].min(axis=0) > 0)


def _meeting_joins(level: _Level, extents: IdLists) -> Iterator[_Joins]:
    """The siblings that share an object, found from the objects so that other pairs cost nothing."""
    owners = extents.owners
    meetings = level.parents[owners] << 32 | extents.ids
    order = np.argsort(meetings, kind="stable")
    meetings, attendees, places = meetings[order], owners[order], np.empty_like(order)
    places[order] = np.arange(len(order))
    later = np.searchsorted(meetings, meetings, side="right")[places] - places - 1
    for rows in slices_by_cost(np.diff(np.r_[0, np.cumsum(later)][extents.offsets]), 4 * _PAIRS_AT_ONCE):
        span = slice(extents.offsets[rows.start], extents.offsets[rows.stop])
        pairs = np.repeat(owners[span].astype(np.int64) << 32, later[span])
        pairs |= attendees[ranges(places[span] + 1, later[span])]
        pairs = pairs[order := np.argsort(pairs)]
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        shared = IdLists(np.r_[starts, len(pairs)], np.repeat(extents.ids[span], later[span])[order])
        yield pairs[starts] >> 32, pairs[starts] & 0xFFFFFFFF, shared.lengths, shared
