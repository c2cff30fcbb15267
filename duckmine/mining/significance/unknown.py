"""The cells that were not measured. A pattern is tested on the objects in which all of its items are known."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.matching import distinct_ids
from duckmine.context.patterns import Patterns
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Floats, Ids, Side
from duckmine.store.arrow import to_numpy, whole

_IDS_AT_ONCE = 1 << 22
# Up to this many columns, those that an object lacks fit in a word beside its stratum.
_FEW_COLUMNS, _MOST_SETS = 30, 40_000


@dataclass(frozen=True, eq=False)
class Unknown:
    """`objects` lists, for each column of the source that lacks values, where. `columns` has each item's, or −1.

    Objects of one stratum that lack the same columns are of one *class*, and a test leaves out whole classes.
    """

    context: Context
    objects: IdLists
    columns: Counts
    # No pattern has more items than this.
    longest: int
    strata: Counts

    @classmethod
    def of(cls, context: Context, longest: int, strata: Counts) -> Unknown | None:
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
        return cls(context, objects, columns, longest, strata) if (columns >= 0).any() else None

    @property
    def affects(self) -> Formula:
        """Holds for the patterns that are tested on fewer objects."""
        items = np.flatnonzero(self.columns >= 0).astype(np.int32)
        return model.set_test(Side.ITEMS, "none", items, "no item lacks a value", negated=True)

    def objects_lacking(self, items: Ids) -> Ids:
        """Those that the test of one itemset leaves out."""
        columns = self.columns[items]
        return self.objects.take(columns[columns >= 0]).ids

    def most_among(self, members: Flags) -> int:
        """At least the number of those objects that any one pattern's test leaves out."""
        counts = np.sort(self.objects.reduce(np.add, members.astype(np.int64), 0))[::-1]
        return min(int(counts[: self.longest].sum()), int(members[np.unique(self.objects.ids)].sum()))

    @cached_property
    def _class_of(self) -> Counts:
        if len(self.objects) > _FEW_COLUMNS:
            return np.arange(len(self.strata))
        keys = self.strata.astype(np.int64) << len(self.objects)
        for column in range(len(self.objects)):
            keys[self.objects[column]] |= 1 << column
        return np.unique(keys, return_inverse=True)[1]

    @cached_property
    def _classes(self) -> IdLists:
        """For each column, those that lack it."""
        lacking = IdLists.from_pairs(self.objects.owners, self._class_of[self.objects.ids], len(self.objects))
        return distinct_ids(lacking)[0]

    @cached_property
    def class_strata(self) -> Counts:
        strata = np.empty(self._class_of.max() + 1, np.int64)
        strata[self._class_of] = self.strata
        return strata

    def by_class(self, values: Floats | Flags) -> Floats:
        """The sum over each class."""
        return np.bincount(self._class_of, values).astype(np.float64)

    def left_out(self, patterns: Patterns) -> tuple[Iterator[IdLists], Counts]:
        """The distinct sets of classes that the patterns' tests leave out, in runs, and the number of each one's."""
        parts = []
        for piece in patterns.pieces():
            items = piece.item_ids(self.context)
            lacking = (columns := self.columns[items.ids]) >= 0
            parts.append(IdLists.from_pairs(items.owners[lacking], columns[lacking], len(items)))
        lists = IdLists.concatenate(parts)
        _, examples, places = np.unique(sequence_ranks(lists), return_index=True, return_inverse=True)
        return self._lacking_any(lists.take(examples)), places

    def all_left_out(self) -> Iterator[IdLists] | None:
        """The same for any pattern that there may be. None if that would take long."""
        columns, sizes = range(len(self.objects)), range(min(self.longest, len(self.objects)) + 1)
        if len(columns) > _FEW_COLUMNS or sum(math.comb(len(columns), size) for size in sizes) > _MOST_SETS:
            return None
        sets = IdLists.of([list(chosen) for size in sizes for chosen in itertools.combinations(columns, size)])
        return self._lacking_any(sets) if self._classes.lengths[sets.ids].sum() <= 4 * _IDS_AT_ONCE else None

    def _lacking_any(self, columns: IdLists) -> Iterator[IdLists]:
        runs = slices_by_cost(columns.reduce(np.add, self._classes.lengths, 0) + 1, _IDS_AT_ONCE)
        return (distinct_ids(columns.take(run).expand(self._classes))[0] for run in runs)

    def note(self) -> str:
        return (
            f"{len(self.objects.ids):,} missing values are in {len(self.objects):,} of the mined columns. A pattern is "
            "tested on the objects in which all of its items were measured, which tested_objects counts. In its other "
            "measures a missing value is an absent item. To leave such columns out, load with --exclude."
        )
