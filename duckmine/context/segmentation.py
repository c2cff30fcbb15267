"""The objects of a dataset grouped by the value of a column, and the rows that were mined in those groups."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import from_numpy


class Segmentation:
    """Segment i is called `names[i]`, and has the ascending objects `members[i]`. An object is in at most one."""

    def __init__(self, names: pa.Array, members: IdLists) -> None:
        self.names, self.members = names, members

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def sizes(self) -> Counts:
        return self.members.lengths

    def part(self, whole: PackedContext, segment: int) -> PackedContext:
        """One segment of a context, with its objects numbered anew."""
        rows = whole.lists(Side.OBJECTS).take(self.members[segment])
        counts = {Side.ITEMS: whole.count(Side.ITEMS), Side.OBJECTS: len(rows)}
        return PackedContext(counts, {Side.ITEMS: rows.ids, Side.OBJECTS: rows.owners})


@dataclass(frozen=True)
class RowSegments:
    """The segment in which each row of a batch was mined. Its items and objects have the ids of the whole dataset."""

    segmentation: Segmentation
    ids: Ids

    @classmethod
    def empty(cls) -> RowSegments:
        return cls(Segmentation(pa.nulls(0, pa.string()), IdLists.of([])), np.empty(0, np.int32))

    @classmethod
    def concatenate(cls, parts: Iterable[RowSegments | None]) -> RowSegments | None:
        """None if no part has segments. Otherwise only an empty batch may lack them."""
        given = [part for part in parts if part is not None]
        return cls(given[0].segmentation, np.concatenate([part.ids for part in given])) if given else None

    def take(self, rows: NDArray[Any] | slice) -> RowSegments:
        return replace(self, ids=self.ids[rows])

    @property
    def totals(self) -> Counts:
        """The number of objects in each row's segment: what its fractions are of."""
        return self.segmentation.sizes[self.ids]

    @property
    def names(self) -> pa.Array:
        """The public column `segment`."""
        return self.segmentation.names.take(from_numpy(self.ids))

    def extents(self, context: Context | PackedContext, itemsets: IdLists) -> IdLists:
        """g of each row's itemset, within the row's segment."""
        if not len(itemsets):
            return itemsets
        if isinstance(context, Context):
            context = context.frequent_part(int(context.degrees(Side.ITEMS)[itemsets.ids].min(initial=1 << 31)))
        order, found = np.argsort(self.ids, kind="stable"), []
        for rows in np.split(order, np.flatnonzero(np.diff(self.ids[order])) + 1):
            segment = int(self.ids[rows[0]])
            local = self.segmentation.part(context, segment).extents(itemsets.take(rows))
            found.append(IdLists(local.offsets, self.segmentation.members[segment][local.ids]))
        return IdLists.concatenate(found).take(np.argsort(order))
