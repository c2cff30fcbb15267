"""The cells that were not measured. A pattern is tested on the objects in which all of its items are known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.matching import distinct_ids
from duckmine.context.patterns import Patterns
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Side
from duckmine.store.arrow import to_numpy, whole

_IDS_AT_ONCE = 1 << 22


@dataclass(frozen=True, eq=False)
class Unknown:
    """`objects` lists, for each column of the source that lacks values, where. `columns` has each item's, or −1."""

    context: Context
    objects: IdLists
    columns: Counts
    # No pattern has more items than this.
    longest: int

    @classmethod
    def of(cls, context: Context, longest: int) -> Unknown | None:
        if (cells := context.unknown()) is None or not len(cells):
            return None
        import pyarrow.compute as pc

        codes, cuts, names = (
            whole(cells["source_column"]).dictionary_encode(),
            context.cuts(),
            context.names(Side.ITEMS),
        )
        if len(cuts):
            names = whole(cuts["source_column"]).take(pc.index_in(names, value_set=whole(cuts["attribute"])))
        columns = to_numpy(pc.index_in(names, value_set=codes.dictionary), null=-1).astype(np.int64)
        objects = IdLists.from_pairs(to_numpy(codes.indices), to_numpy(cells["object_id"]), len(codes.dictionary))
        return cls(context, objects, columns, longest) if (columns >= 0).any() else None

    @property
    def affects(self) -> Formula:
        """Holds for the patterns that are tested on fewer objects."""
        items = np.flatnonzero(self.columns >= 0).astype(np.int32)
        return model.set_test(Side.ITEMS, "none", items, "no item lacks a value", negated=True)

    def most_among(self, members: Flags) -> int:
        """At least the number of those objects that any one pattern's test leaves out."""
        counts = np.sort(self.objects.reduce(np.add, members.astype(np.int64), 0))[::-1]
        return min(int(counts[: self.longest].sum()), int(members[np.unique(self.objects.ids)].sum()))

    def left_out(self, patterns: Patterns) -> tuple[Iterator[IdLists], Counts]:
        """The distinct sets of objects that the patterns' tests leave out, in runs, and the number of each one's."""
        parts = []
        for piece in patterns.pieces():
            items = piece.item_ids(self.context)
            lacking = (columns := self.columns[items.ids]) >= 0
            parts.append(IdLists.from_pairs(items.owners[lacking], columns[lacking], len(items)))
        lists = IdLists.concatenate(parts)
        _, examples, places = np.unique(sequence_ranks(lists), return_index=True, return_inverse=True)
        distinct = lists.take(examples)
        runs = slices_by_cost(distinct.reduce(np.add, self.objects.lengths, 0) + 1, _IDS_AT_ONCE)
        return (distinct_ids(distinct.take(run).expand(self.objects))[0] for run in runs), places

    def note(self) -> str:
        return (
            f"{len(self.objects.ids):,} missing values are in {len(self.objects):,} of the mined columns. A pattern is "
            "tested on the objects in which all of its items were measured, which tested_objects counts. In its other "
            "measures a missing value is an absent item. To leave such columns out, load with --exclude."
        )
