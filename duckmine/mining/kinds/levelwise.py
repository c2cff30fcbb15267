"""Growing generators or non-derivable itemsets where objects are many: subsets' supports are looked up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory
from duckmine.mining.kinds.growth import PAIRS_AT_ONCE, Growth, Level, has_odd_bits, ranges
from duckmine.sets import IdLists, slices_by_cost, words_for
from duckmine.sides import Counts, Flags, Ids, Side

_CELLS_AT_ONCE = 1 << 20
# Lists of objects beat masks while a typical item has fewer objects than this for each word of a mask.
_OBJECTS_PER_WORD = 2
# A level takes about this many times its size while it is put together and indexed.
_WORKING_ROOM = 4


@dataclass(frozen=True)
class _Candidates:
    """Pairs of siblings, and in sparse data the objects that each pair shares."""

    left: Counts
    right: Counts
    extents: IdLists | None = None

    def take(self, rows: Counts) -> _Candidates:
        return _Candidates(self.left[rows], self.right[rows], self.extents and self.extents.take(rows))


class LevelwiseGrowth(Growth):
    """Entry k of `_supports` and `_subsets` is for the sets of k items: `_subsets[k][i, j]` is set i less item j."""

    def beyond(self, singles: Level) -> Iterator[Patterns]:
        relation, level = self.searcher.context.frequent_part(self.fewest), singles
        self._supports = [np.array([self.objects]), singles.support]
        self._subsets = [np.empty((1, 0), np.int32), np.zeros((len(singles), 1), np.int32)]
        sparse = self.fewest and singles.support.sum() < _OBJECTS_PER_WORD * len(singles) * words_for(self.objects)
        extents = relation.lists(Side.ITEMS).take(singles.items[:, 0]) if sparse else None
        self._rank = np.zeros(self.searcher.context.count(Side.ITEMS), np.int64)
        self._rank[self.items] = np.arange(len(self.items))
        while len(level) and level.items.shape[1] < self.longest:
            keys = level.parents << 32 | self._rank[level.items[:, -1]]
            parts: list[tuple[Level, Ids, IdLists | None]] = []
            held = sum(array.nbytes for array in (*self._supports, *self._subsets))
            for candidates in _all_pairs(level) if extents is None else self._meeting_pairs(level, extents):
                children, subsets, shared = self._free_among(level, keys, candidates)
                yield children.patterns()
                if children.items.shape[1] < self.longest:
                    parts.append((children, subsets, shared))
                    held += _WORKING_ROOM * (2 * subsets.nbytes + (shared.ids.nbytes if shared else 0))
                if held > self.searcher.limits.memory:
                    raise OutOfMemory("The itemsets of one size do not fit in the memory budget.")
            if not parts:
                return
            columns = zip(*((part.items, part.support, part.parents) for part, _, _ in parts), strict=True)
            level = Level(*map(np.concatenate, columns))
            self._supports.append(level.support)
            self._subsets.append(np.concatenate([subsets for _, subsets, _ in parts]))
            if extents is not None:
                extents = IdLists.concatenate([shared for _, _, shared in parts if shared is not None])

    def _meeting_pairs(self, level: Level, extents: IdLists) -> Iterator[_Candidates]:
        """The siblings that share enough objects, found from the objects so that other pairs cost nothing."""
        owners = extents.owners
        meetings = level.parents[owners] << 32 | extents.ids
        order = np.argsort(meetings, kind="stable")
        meetings, attendees = meetings[order], owners[order]
        places = np.empty(len(order), np.int64)
        places[order] = np.arange(len(order))
        later = np.searchsorted(meetings, meetings, side="right")[places] - places - 1
        for rows in slices_by_cost(np.diff(np.r_[0, np.cumsum(later)][extents.offsets]), 4 * PAIRS_AT_ONCE):
            span = slice(extents.offsets[rows.start], extents.offsets[rows.stop])
            pairs = np.repeat(owners[span].astype(np.int64) << 32, later[span])
            pairs |= attendees[ranges(places[span] + 1, later[span])]
            order = np.argsort(pairs)
            pairs = pairs[order]
            starts = np.flatnonzero(np.diff(pairs, prepend=-1))
            shared = IdLists(np.r_[starts, len(pairs)], np.repeat(extents.ids[span], later[span])[order])
            found = _Candidates(pairs[starts] >> 32, pairs[starts] & 0xFFFFFFFF, shared)
            yield found.take(np.flatnonzero(shared.lengths >= self.fewest))

    def _free_among(self, level: Level, keys: Counts, found: _Candidates) -> tuple[Level, Ids, IdLists | None]:
        self.searcher.limits.check()
        self.searcher.trace.visited += len(found.left)
        rows, subsets = self._with_free_subsets(level, keys, found)
        if not self.generators:
            free = self._are_nonderivable(subsets)
            rows, subsets = rows[free], subsets[free]
        found = found.take(rows)
        items = level.joined(found.left, found.right)
        if found.extents is None:
            sets = IdLists(np.arange(len(items) + 1) * items.shape[1], items.reshape(-1))
            support = self.searcher.context.supports(sets)
        else:
            support = found.extents.lengths
        children = Level(items, support, found.left)
        kept = support < level.support[subsets].min(axis=1) if self.generators else np.ones(len(items), np.bool_)
        kept[kept] = satisfying(
            self.searcher.context, self.viable, children.take(kept).patterns(), self.searcher.limits
        )
        return children.take(kept), subsets[kept], found.take(np.flatnonzero(kept)).extents

    def _with_free_subsets(self, level: Level, keys: Counts, found: _Candidates) -> tuple[Counts, Ids]:
        """The candidates whose subsets are all in the level, and those subsets."""
        size = level.items.shape[1]
        subsets = np.empty((len(found.left), size + 1), np.int32)
        subsets[:, -1], subsets[:, -2] = found.left, found.right
        rows, added = np.arange(len(subsets)), self._rank[level.items[found.right, -1]]
        for position in range(size - 1):
            wanted = self._subsets[size][found.left[rows], position].astype(np.int64) << 32 | added[rows]
            at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            subsets[rows, position] = at
            rows = rows[keys[at] == wanted]
        return rows, subsets[rows]

    def _are_nonderivable(self, subsets: Ids) -> Flags:
        size = subsets.shape[1]
        odd, step = has_odd_bits(1 << size), max(1, _CELLS_AT_ONCE >> size)
        free = np.empty(len(subsets), np.bool_)
        for start in range(0, len(subsets), step):
            self.searcher.limits.check()
            cells = self._subset_supports(subsets[start : start + step])
            # Inclusion-exclusion. Taking the set's own support for 0 moves odd and even cells by opposite amounts.
            for position in range(size):
                halves = cells.reshape(-1, 2, 1 << position, cells.shape[1])
                halves[:, 1] -= halves[:, 0]
            free[start : start + step] = cells[odd].min(axis=0) + cells[~odd].min(axis=0) > 0
        return free

    def _subset_supports(self, subsets: Ids) -> Counts:
        """Row r is for each set less the items at the bits of r. Row 0 is left 0."""
        size = subsets.shape[1]
        found = np.zeros((1 << size, len(subsets)), np.int32)
        supports = np.zeros(found.shape, np.int64)
        for dropped in range(1, 1 << size):
            # The lowest item goes last, so it still has its own position.
            others, position = dropped & (dropped - 1), (dropped & -dropped).bit_length() - 1
            remaining = size - dropped.bit_count()
            found[dropped] = self._subsets[remaining + 1][found[others], position] if others else subsets[:, position]
            supports[dropped] = self._supports[remaining][found[dropped]]
        return supports


def _all_pairs(level: Level) -> Iterator[_Candidates]:
    for rows in slices_by_cost(level.later_siblings, PAIRS_AT_ONCE):
        yield _Candidates(*level.pairs(np.arange(rows.start, rows.stop)))
