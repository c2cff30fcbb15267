"""The order of ranked patterns: by falling score, then by their sorted item names."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Ids, Side
from duckmine.store.arrow import to_numpy


def sequence_ranks(lists: IdLists) -> Counts:
    """Numbers that order the lists as a dictionary would. Equal lists get equal numbers."""
    import pyarrow.compute as pc

    # Big-endian numbers compare as their bytes do.
    buffers = [None, pa.py_buffer(4 * lists.offsets), pa.py_buffer(lists.ids.astype(">u4").tobytes())]
    words = pa.Array.from_buffers(pa.large_binary(), len(lists), buffers)
    return to_numpy(pc.rank(words, tiebreaker="dense")).astype(np.int64)


class NameOrder:
    def __init__(self, dataset: Context) -> None:
        self.dataset = dataset

    @cached_property
    def ids(self) -> Ids:
        """The items in the order of their names, by code point."""
        import pyarrow.compute as pc

        return to_numpy(pc.sort_indices(self.dataset.names(Side.ITEMS))).astype(np.int32)

    @cached_property
    def _places(self) -> Counts:
        places = np.empty(len(self.ids), np.int64)
        places[self.ids] = np.arange(len(places))
        return places

    def spelt(self, patterns: Patterns) -> IdLists:
        """Each pattern as the ascending places of its items in `ids`."""
        items = patterns.item_ids(self.dataset)
        return IdLists.from_pairs(items.owners, self._places[items.ids], len(items))

    def best_first(self, patterns: Patterns, scores: Floats) -> Counts:
        """The rows in order. A pattern that is there twice comes once."""
        _, levels, sharing = np.unique(-scores, return_inverse=True, return_counts=True)
        names = np.zeros(len(patterns), np.int64)
        if len(tied := np.flatnonzero(sharing[levels] > 1)):
            names[tied] = sequence_ranks(self.spelt(patterns.take(tied)))
        return np.unique(levels << 32 | names, return_index=True)[1]
