"""Ordering itemsets as a dictionary orders words, with their sorted item names for letters."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.sets import IdLists
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import to_numpy


def sequence_ranks(lists: IdLists) -> Counts:
    """Numbers that order the lists as a dictionary would. Equal lists get equal numbers."""
    import pyarrow.compute as pc

    # Big-endian numbers compare as their bytes do.
    buffers = [None, pa.py_buffer(4 * lists.offsets), pa.py_buffer(lists.ids.astype(">u4").tobytes())]
    words = pa.Array.from_buffers(pa.large_binary(), len(lists), buffers)
    return to_numpy(pc.rank(words, tiebreaker="dense")).astype(np.int64)


class NameOrder:
    def __init__(self, context: Context) -> None:
        self.context = context

    @cached_property
    def ids(self) -> Ids:
        """The items in the order of their names, by code point."""
        import pyarrow.compute as pc

        return to_numpy(pc.sort_indices(self.context.names(Side.ITEMS))).astype(np.int32)

    @cached_property
    def _places(self) -> Counts:
        return np.argsort(self.ids)

    def spelt(self, itemsets: IdLists) -> IdLists:
        """Each itemset as the ascending places of its items in `ids`."""
        return IdLists.from_pairs(itemsets.owners, self._places[itemsets.ids], len(itemsets))
