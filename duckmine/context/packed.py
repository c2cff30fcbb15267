"""The incidence relation in memory, for packing a search and for decoding patterns in bulk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from duckmine.sets import IdLists, count_bits, pack_flags, pack_pairs, words_for
from duckmine.sides import Counts, Flags, Ids, Masks, Side

_MOST_MASK_BYTES = 64 << 20
_WORDS_AT_ONCE = 1 << 18


def slices_by_cost(costs: Counts, budget: int) -> Iterator[slice]:
    """Consecutive runs of rows that each cost at most `budget`, or are one row."""
    running = np.cumsum(costs, dtype=np.int64)
    start = 0
    while start < len(costs):
        spent = running[start - 1] if start else 0
        stop = max(start + 1, int(np.searchsorted(running, spent + budget, side="right")))
        yield slice(start, stop)
        start = stop


class PackedContext:
    """Pair i joins attribute `pairs[ITEMS][i]` and object `pairs[OBJECTS][i]`."""

    def __init__(self, counts: Mapping[Side, int], pairs: Mapping[Side, Ids]) -> None:
        self.counts = counts
        self.pairs = pairs
        self._masks: dict[Side, Masks] = {}
        self._lists: dict[Side, IdLists] = {}
        self._degrees: dict[Side, Counts] = {}

    def degrees(self, side: Side) -> Counts:
        """For each member of a side, how many of the other side it meets."""
        if side not in self._degrees:
            self._degrees[side] = np.bincount(self.pairs[side], minlength=self.counts[side])
        return self._degrees[side]

    def masks(self, side: Side) -> Masks:
        """For each member of a side, those of the other side that it meets, as bits."""
        if side not in self._masks:
            shape = self.counts[side], self.counts[side.other]
            self._masks[side] = pack_pairs(self.pairs[side], self.pairs[side.other], *shape)
        return self._masks[side]

    def lists(self, side: Side) -> IdLists:
        """The same as ascending lists."""
        if side not in self._lists:
            self._lists[side] = IdLists.from_pairs(self.pairs[side], self.pairs[side.other], self.counts[side])
        return self._lists[side]

    def restricted(self, kept: Mapping[Side, Flags]) -> PackedContext:
        """The part among the kept members, numbered anew."""
        cut = [side for side in Side if not kept[side].all()]
        if not cut:
            return self
        inside = np.logical_and.reduce([kept[side][self.pairs[side]] for side in cut])
        pairs = {side: self.pairs[side][inside] for side in Side}
        for side in cut:
            pairs[side] = (np.cumsum(kept[side], dtype=np.int32) - 1)[pairs[side]]
        return PackedContext({side: int(kept[side].sum()) for side in Side}, pairs)

    def derive_masks(self, side: Side, sets: IdLists) -> Masks:
        """f or g of each set, as bits."""
        masks = self.masks(side)
        everything = pack_flags(np.ones(self.counts[side.other], np.bool_))
        derived = np.empty((len(sets), len(everything)), np.uint64)
        if len(everything) <= 8:
            for word, full in enumerate(everything):
                derived[:, word] = sets.reduce(np.bitwise_and, np.ascontiguousarray(masks[:, word]), full)
            return derived
        # reduceat is slow along rows of many words, so fold in one member of every set at a time.
        derived[:] = everything
        lengths = sets.lengths
        for position in range(int(lengths.max(initial=0))):
            rows = np.flatnonzero(lengths > position)
            selected = rows if len(rows) < len(sets) else slice(None)
            derived[selected] &= masks[sets.ids[sets.offsets[rows] + position]]
        return derived

    def derive_each(self, side: Side, sets: IdLists) -> IdLists:
        """f or g of each set, as ascending lists. A large sparse relation is never made dense."""
        words = words_for(self.counts[side.other])
        if 8 * words * self.counts[side] <= _MOST_MASK_BYTES:
            runs = slices_by_cost(np.full(len(sets), words), _WORDS_AT_ONCE)
            parts = [IdLists.from_masks(self.derive_masks(side, sets.take(run))) for run in runs]
        else:
            rarest = sets.reduce(np.minimum, self.degrees(side), self.counts[side.other])
            parts = [self._derive_sparse(side, sets.take(run)) for run in slices_by_cost(rarest + 1, 1 << 22)]
        return IdLists.concatenate(parts) if parts else IdLists.of([])

    def derived_counts(self, side: Side, sets: IdLists) -> Counts:
        """The size of f or g of each set: for sets of items, their supports."""
        words = words_for(self.counts[side.other])
        if 8 * words * self.counts[side] > _MOST_MASK_BYTES:
            return self.derive_each(side, sets).lengths
        runs = slices_by_cost(np.full(len(sets), words), _WORDS_AT_ONCE)
        parts = [count_bits(self.derive_masks(side, sets.take(run))) for run in runs]
        return np.concatenate([np.empty(0, np.int64), *parts])

    def _derive_sparse(self, side: Side, sets: IdLists) -> IdLists:
        """Start from each set's rarest member, and look the other members up pair by pair."""
        lists, lengths, others = self.lists(side), sets.lengths, self.counts[side.other]
        keys = lists.owners.astype(np.int64) << 32 | lists.ids
        by_rarity = sets.ids[np.lexsort((self.degrees(side)[sets.ids], sets.owners))].astype(np.int64)
        filled, empty = np.flatnonzero(lengths), np.flatnonzero(lengths == 0)
        start = lists.take(by_rarity[sets.offsets[filled]])
        owners, found = filled[start.owners], start.ids
        finished = [(np.repeat(empty, others), np.tile(np.arange(others, dtype=np.int32), len(empty)))]
        for position in range(1, int(lengths.max(initial=0)) + 1):
            done = lengths[owners] == position
            finished.append((owners[done], found[done]))
            owners, found = owners[~done], found[~done]
            wanted = by_rarity[sets.offsets[owners] + position] << 32 | found
            meets = keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted
            owners, found = owners[meets], found[meets]
        all_owners, all_found = (np.concatenate(column) for column in zip(*finished, strict=True))
        return IdLists.from_pairs(all_owners, all_found, len(sets))
