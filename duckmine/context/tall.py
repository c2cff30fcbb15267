"""A dense relation with many objects, as one mask for each attribute. Its pairs would take a hundred times the room."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
import pyarrow as pa

from duckmine.context.grouping import Grouping, grouping_of
from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists, count_bits, pack_flags, words_for
from duckmine.sides import Counts, Flags, Ids, Masks, Side
from duckmine.store.arrow import to_numpy


class TallContext(PackedContext):
    """It has no pairs, and gives neither `lists` nor the masks of objects."""

    def __init__(self, masks: Masks, objects: int) -> None:
        super().__init__({Side.ITEMS: len(masks), Side.OBJECTS: objects}, {})
        self._masks[Side.ITEMS] = masks

    @classmethod
    def of_batches(
        cls, counts: Mapping[Side, int], pairs: Iterable[pa.RecordBatch], implications: tuple[Ids, Ids]
    ) -> TallContext:
        """The pairs that the implications give may be left out."""
        masks = np.zeros((counts[Side.ITEMS], words_for(counts[Side.OBJECTS])), np.uint64)
        for batch in pairs:
            attributes, objects = (to_numpy(batch[f"{side.noun}_id"]) for side in (Side.ITEMS, Side.OBJECTS))
            words = attributes.astype(np.intp) * masks.shape[1] + (objects >> 6)
            # The bits are distinct, so adding is OR, and numpy has a fast path for it.
            np.add.at(masks.reshape(-1), words, np.uint64(1) << (objects & 63).astype(np.uint64))
        for item, implied in zip(*implications, strict=True):
            masks[implied] |= masks[item]
        return cls(masks, counts[Side.OBJECTS])

    @cached_property
    def grouping(self) -> Grouping | None:
        return grouping_of(self.masks(Side.ITEMS), self.count(Side.OBJECTS))

    def _flags(self, items: Iterable[int]) -> Iterator[Flags]:
        masks, objects = self.masks(Side.ITEMS).view(np.uint8), self.count(Side.OBJECTS)
        return (np.unpackbits(masks[item], count=objects, bitorder="little").view(np.bool_) for item in items)

    def degrees(self, side: Side) -> Counts:
        if side is Side.ITEMS and side not in self._degrees:
            self._degrees[side] = count_bits(self.masks(side))
        elif side not in self._degrees:
            lengths = np.zeros(self.count(side), np.int32)
            for flags in self._flags(range(self.count(Side.ITEMS))):
                lengths += flags
            self._degrees[side] = lengths.astype(np.int64)
        return self._degrees[side]

    def rearranged(self, items: Ids, objects: Ids, positions: Ids, bits: int) -> Masks:
        """The masks of some items, with `objects[i]` at bit `positions[i]`."""
        if len(objects) == self.count(Side.OBJECTS) == bits and np.array_equal(objects, positions):
            return self.masks(Side.ITEMS)[items]
        sources, masks = np.zeros(bits, np.intp), np.empty((len(items), words_for(bits)), np.uint64)
        sources[positions] = objects
        for mask, flags in zip(masks, self._flags(items), strict=True):
            mask[:] = pack_flags(flags.take(sources))
        return masks & pack_flags(np.bincount(positions, minlength=bits) > 0)

    def only(self, objects: Ids | Counts) -> TallContext:
        """The relation on some objects, which are numbered in that order."""
        masks = np.empty((self.count(Side.ITEMS), words_for(len(objects))), np.uint64)
        for mask, flags in zip(masks, self._flags(range(len(masks))), strict=True):
            mask[:] = pack_flags(flags.take(objects))
        return TallContext(masks, len(objects))

    def intents(self, object_sets: IdLists) -> IdLists:
        masks, found = self.masks(Side.ITEMS), []
        for row in range(len(object_sets)):
            extent = object_sets.take(slice(row, row + 1)).to_masks(self.count(Side.OBJECTS))[0]
            suspects = np.flatnonzero(~(extent[some := np.flatnonzero(extent)[:64]] & ~masks[:, some]).any(axis=1))
            found.append([item for item in suspects.tolist() if not (extent & ~masks[item]).any()])
        return IdLists.of(found)
