"""The frequent attributes of a dataset that is too large for memory, for g of whole batches of patterns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.context.rows import Rows, SpilledRows, numbering, pairs_at_once, renumbered
from duckmine.sets import IdLists, words_for
from duckmine.sides import Ids, Side


class SpilledContext:
    """`rows` give their items by position in `attributes`. They are kept as bits if those fit, and else on disk."""

    def __init__(self, counts: Mapping[Side, int], attributes: Ids, rows: Iterable[Rows], room: int) -> None:
        self._objects, self._pairs = counts[Side.OBJECTS], pairs_at_once(room)
        self._positions = numbering(attributes, counts[Side.ITEMS])
        self._rows, self._count = SpilledRows(), len(attributes)
        shape = len(attributes), words_for(self._objects)
        self._masks = np.zeros(shape, np.uint64) if 8 * shape[0] * shape[1] <= room else None
        for block in rows:
            if self._masks is None:
                self._rows.add(block)
            else:
                objects = np.repeat(block.objects, block.items.lengths)
                words = block.items.ids.astype(np.int64) * shape[1] + (objects >> 6)
                np.add.at(self._masks.reshape(-1), words, np.uint64(1) << (objects & 63).astype(np.uint64))

    def blocks(self, itemsets: IdLists) -> Iterator[tuple[int, PackedContext, IdLists]]:
        """As `Context.blocks`. Each run starts at a multiple of 64, so that masks can be laid end to end."""
        items = self._positions[itemsets.ids]
        if self._masks is not None:
            yield 0, PackedContext.of_masks(self._masks, self._objects), IdLists(itemsets.offsets, items)
            return
        used, codes = np.unique(items, return_inverse=True)
        sets, new_ids = IdLists(itemsets.offsets, codes.astype(np.int32)), numbering(used, self._count)
        first, attributes, objects = 0, np.empty(0, np.int32), np.empty(0, np.int32)

        def run(stop: int, pairs: int) -> tuple[int, PackedContext, IdLists]:
            counts = {Side.ITEMS: len(used), Side.OBJECTS: stop - first}
            return (
                first,
                PackedContext(counts, {Side.ITEMS: attributes[:pairs], Side.OBJECTS: objects[:pairs] - first}),
                sets,
            )

        for block in self._rows.blocks(self._pairs):
            lists = renumbered(block.items, new_ids)
            attributes, objects = np.r_[attributes, lists.ids], np.r_[objects, np.repeat(block.objects, lists.lengths)]
            if (stop := int(block.objects[-1]) // 64 * 64) > first:
                yield run(stop, pairs := int(np.searchsorted(objects, stop)))
                first, attributes, objects = stop, attributes[pairs:], objects[pairs:]
        yield run(self._objects, len(objects))
