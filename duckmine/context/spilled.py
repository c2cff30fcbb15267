"""The frequent attributes of a dataset that is too large for memory, for searches and for g of many itemsets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.context.rows import SpilledRows, numbering, pairs_at_once, renumbered
from duckmine.sets import IdLists, once, words_for
from duckmine.sides import Flags, Ids, Masks, Side


class SpilledContext:
    """`rows` give their items by position in `attributes`."""

    def __init__(self, counts: Mapping[Side, int], attributes: Ids, rows: SpilledRows, room: int) -> None:
        self.attributes, self.room, self._rows = attributes, room, rows
        self._objects, self._positions = counts[Side.OBJECTS], numbering(attributes, counts[Side.ITEMS])

    def has(self, attributes: Ids) -> bool:
        return bool((self._positions[attributes] >= 0).all())

    def rows(self, attributes: Ids, objects: Flags) -> SpilledRows:
        """Those of some objects, with their items by position in `attributes`."""
        places = self._positions[attributes]
        if np.array_equal(attributes, self.attributes) and once(objects).all():
            return self._rows
        rows, new_ids = SpilledRows(), numbering(places, len(self.attributes))
        for block in self._rows.blocks(pairs_at_once(self.room)):
            items = renumbered((block := block.among(objects)).items, new_ids)
            if (np.diff(places) < 0).any():
                items = IdLists.from_pairs(items.owners, items.ids, len(items))
            rows.add(replace(block, items=items))
        return rows

    @cached_property
    def _masks(self) -> Masks:
        masks = np.zeros((len(self.attributes), words_for(self._objects)), np.uint64)
        for block in self._rows.blocks(pairs_at_once(self.room)):
            objects = np.repeat(block.objects, block.items.lengths)
            words = block.items.ids.astype(np.int64) * masks.shape[1] + (objects >> 6)
            np.add.at(masks.reshape(-1), words, np.uint64(1) << (objects & 63).astype(np.uint64))
        return masks

    def blocks(self, itemsets: IdLists) -> Iterator[tuple[int, PackedContext, IdLists]]:
        """As `Context.blocks`. Each run starts at a multiple of 64, so that masks can be laid end to end."""
        items = self._positions[itemsets.ids]
        if 8 * len(self.attributes) * words_for(self._objects) <= self.room:
            yield 0, PackedContext.of_masks(self._masks, self._objects), IdLists(itemsets.offsets, items)
            return
        used, codes = np.unique(items, return_inverse=True)
        sets, new_ids = IdLists(itemsets.offsets, codes.astype(np.int32)), numbering(used, len(self.attributes))
        first, attributes, objects = 0, np.empty(0, np.int32), np.empty(0, np.int32)

        def run(stop: int, pairs: int) -> tuple[int, PackedContext, IdLists]:
            counts = {Side.ITEMS: len(used), Side.OBJECTS: stop - first}
            return (
                first,
                PackedContext(counts, {Side.ITEMS: attributes[:pairs], Side.OBJECTS: objects[:pairs] - first}),
                sets,
            )

        for block in self._rows.blocks(pairs_at_once(self.room)):
            lists = renumbered(block.items, new_ids)
            attributes, objects = np.r_[attributes, lists.ids], np.r_[objects, np.repeat(block.objects, lists.lengths)]
            if (stop := int(block.objects[-1]) // 64 * 64) > first:
                yield run(stop, pairs := int(np.searchsorted(objects, stop)))
                first, attributes, objects = stop, attributes[pairs:], objects[pairs:]
        yield run(self._objects, len(objects))
