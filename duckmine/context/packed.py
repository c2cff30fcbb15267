"""A reduced context in memory, for a compiled kernel and for f and g of whole batches of patterns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from duckmine.sets import IdLists, count_bits, pack_flags, pack_pairs, slices_by_cost, words_for
from duckmine.sides import Counts, Ids, Masks, Side
from duckmine.store.arrow import to_numpy

_MOST_MASK_BYTES = 64 << 20
_WORDS_AT_ONCE = 1 << 18


class PackedContext:
    """Pair i joins attribute `pairs[ITEMS][i]` and object `pairs[OBJECTS][i]`, and may have `values[i]`."""

    def __init__(
        self,
        counts: Mapping[Side, int],
        pairs: Mapping[Side, Ids],
        names: Mapping[Side, pa.Array] | None = None,
        values: Counts | None = None,
    ) -> None:
        self.counts = counts
        self.pairs = pairs
        self.values = values
        self._names = names or {}
        self._masks: dict[Side, Masks] = {}
        self._lists: dict[Side, IdLists] = {}
        self._degrees: dict[Side, Counts] = {}

    @classmethod
    def of_table(cls, counts: Mapping[Side, int], pairs: pa.Table) -> PackedContext:
        values = to_numpy(pairs["value"]) if "value" in pairs.column_names else None
        return cls(counts, {side: to_numpy(pairs[f"{side.noun}_id"]) for side in Side}, values=values)

    @classmethod
    def of_masks(cls, masks: Masks, objects: int) -> PackedContext:
        """From the extent of each attribute. It has no pairs, and so gives only g."""
        context = cls({Side.ITEMS: len(masks), Side.OBJECTS: objects}, {})
        context._masks[Side.ITEMS] = masks
        return context

    def count(self, side: Side) -> int:
        return self.counts[side]

    def names(self, side: Side) -> pa.Array:
        return self._names[side]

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

    def extents(self, itemsets: IdLists) -> IdLists:
        """g of each itemset."""
        return self._derive_lists(Side.ITEMS, itemsets)

    def intents(self, object_sets: IdLists) -> IdLists:
        """f of each object set."""
        return self._derive_lists(Side.OBJECTS, object_sets)

    def extent_masks(self, itemsets: IdLists) -> Masks:
        return self._derive_masks(Side.ITEMS, itemsets)

    def supports(self, itemsets: IdLists) -> Counts:
        if (runs := self._runs_as_masks(Side.ITEMS, itemsets)) is None:
            return self.extents(itemsets).lengths
        return np.concatenate([np.empty(0, np.int64), *map(count_bits, runs)])

    def _runs_as_masks(self, side: Side, sets: IdLists) -> Iterator[Masks] | None:
        """f or g of the sets, some at a time. None for a large sparse relation, which is never made dense."""
        words = words_for(self.counts[side.other])
        if 8 * words * self.counts[side] > _MOST_MASK_BYTES and self.pairs:
            return None
        runs = slices_by_cost(np.full(len(sets), words), _WORDS_AT_ONCE)
        return (self._derive_masks(side, sets.take(run)) for run in runs)

    def _derive_lists(self, side: Side, sets: IdLists) -> IdLists:
        if (runs := self._runs_as_masks(side, sets)) is not None:
            parts = list(map(IdLists.from_masks, runs))
        else:
            rarest = sets.reduce(np.minimum, self.degrees(side), self.counts[side.other])
            parts = [self._derive_sparse(side, sets.take(run)) for run in slices_by_cost(rarest + 1, 1 << 22)]
        return IdLists.concatenate(parts) if parts else IdLists.of([])

    def _derive_masks(self, side: Side, sets: IdLists) -> Masks:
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
