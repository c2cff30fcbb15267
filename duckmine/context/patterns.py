"""A batch of patterns in compact form, and its decoding into ids and names."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.constraints.facts import Shape
from duckmine.context.context import Context
from duckmine.context.extras import extra_columns
from duckmine.context.packed import PackedContext
from duckmine.context.segmentation import RowSegments
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Floats, Ids, Masks, Side
from duckmine.store.arrow import from_numpy, list_array

# Either kind of context gives f and g of a batch, and the names.
Decoder = Context | PackedContext
# Up to this many objects an extent is a few words, and can stand for a long itemset.
FEW_OBJECTS = 512
_IDS_AT_ONCE = 1 << 22


def has_few_objects(context: Shape) -> bool:
    return context.count(Side.OBJECTS) <= FEW_OBJECTS


@dataclass(frozen=True)
class Patterns:
    """Patterns by their ascending item ids; where objects are few, closed ones may come by extent alone.

    `extras` are further columns of numbers or texts, such as the measures of a contrast. Only modules have
    `objects`, since theirs are not g of their items. With `segments`, g is taken within each row's segment.
    `utility` is there if a search or a test has worked it out, in the units of the dataset's values.
    """

    support: Ids
    size: Ids
    items: IdLists | None = None
    extents: Masks | None = None
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    objects: IdLists | None = None
    segments: RowSegments | None = None
    utility: Counts | None = None

    @classmethod
    def of(cls, items: IdLists, support: NDArray[Any] | Sequence[int]) -> Patterns:
        return cls(np.asarray(support, np.int32), items.lengths.astype(np.int32), items)

    @classmethod
    def empty(cls) -> Patterns:
        return cls.of(IdLists.of([]), [])

    @classmethod
    def concatenate(cls, context: Decoder, batches: Iterable[Patterns]) -> Patterns:
        parts = list(batches) or [Patterns.empty()]
        if len(parts) == 1:
            return parts[0]
        listed = all(part.items is not None for part in parts)
        by_extent = not listed and all(part.items is None or part.extents is not None for part in parts)
        utilities = [part.utility for part in parts if part.utility is not None]
        return cls(
            np.concatenate([part.support for part in parts]),
            np.concatenate([part.size for part in parts]),
            None if by_extent else IdLists.concatenate([part.item_ids(context) for part in parts]),
            np.concatenate([part.extent_masks(context) for part in parts]) if by_extent else None,
            {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
            None if parts[0].objects is None else IdLists.concatenate([part.object_ids(context) for part in parts]),
            RowSegments.concatenate(part.segments for part in parts),
            np.concatenate(utilities) if len(utilities) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.support)

    @property
    def nbytes(self) -> int:
        lists = sum(side.ids.nbytes + side.offsets.nbytes for side in (self.items, self.objects) if side is not None)
        return 8 * len(self) * (1 + len(self.extras)) + lists + (0 if self.extents is None else self.extents.nbytes)

    def take(self, rows: NDArray[Any] | slice) -> Patterns:
        return Patterns(
            self.support[rows],
            self.size[rows],
            None if self.items is None else self.items.take(rows),
            None if self.extents is None else self.extents[rows],
            {name: values[rows] for name, values in self.extras.items()},
            None if self.objects is None else self.objects.take(rows),
            self.segments and self.segments.take(rows),
            None if self.utility is None else self.utility[rows],
        )

    def pieces(self, objects: bool = False, most_ids: int = _IDS_AT_ONCE) -> Iterator[Patterns]:
        """Runs small enough to decode at once."""
        costs = self.size.astype(np.int64) + 4 + (self.support if objects else 0)
        return (self.take(run) for run in slices_by_cost(costs, most_ids))

    def item_ids(self, context: Decoder) -> IdLists:
        if self.items is not None:
            return self.items
        return context.intents(self.object_ids(context))

    def with_items(self, context: Decoder) -> Patterns:
        return replace(self, items=self.item_ids(context))

    def listed(self, context: Context) -> Patterns:
        """Without the items that others imply."""
        if context.implied is None:
            return self
        items = IdLists.concatenate([context.implied.listed(piece.item_ids(context)) for piece in self.pieces()])
        return replace(self, size=items.lengths.astype(np.int32), items=items, utility=None)

    def whole(self, context: Context) -> Patterns:
        """With the items that the listed ones imply."""
        if context.implied is None:
            return self
        items = IdLists.concatenate([context.implied.whole(piece.item_ids(context)) for piece in self.pieces()])
        return replace(self, size=items.lengths.astype(np.int32), items=items, utility=None)

    def extent_masks(self, context: Decoder) -> Masks:
        """One bit an object, so only sensible for a context with few objects or a small batch."""
        if self.extents is not None:
            return self.extents
        if self.objects is not None or self.segments:
            return self.object_ids(context).to_masks(context.count(Side.OBJECTS))
        return context.extent_masks(self.item_ids(context))

    def object_ids(self, context: Decoder) -> IdLists:
        if self.objects is not None:
            return self.objects
        if self.extents is not None:
            return IdLists.from_masks(self.extents)
        items = self.item_ids(context)
        return self.segments.extents(context, items) if self.segments else context.extents(items)

    def frequency(self, context: Decoder) -> Floats:
        return self.support / (self.segments.totals if self.segments else max(1, context.count(Side.OBJECTS)))

    def to_arrow(self, context: Decoder, first_id: int, objects: bool) -> pa.RecordBatch:
        """The public columns, for one of `pieces`."""
        total = context.count(Side.OBJECTS)
        columns = {
            "pattern_id": from_numpy(np.arange(first_id, first_id + len(self), dtype=np.int64)),
            "items": name_lists(context, Side.ITEMS, self.item_ids(context)),
            "size": from_numpy(self.size.astype(np.int64)),
            "support": from_numpy(self.support.astype(np.int64)),
            "frequency": from_numpy(self.frequency(context)) if total else pa.nulls(len(self), pa.float64()),
        }
        if objects:
            columns["objects"] = name_lists(context, Side.OBJECTS, self.object_ids(context))
        columns |= extra_columns(self.extras) | ({"segment": self.segments.names} if self.segments else {})
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def name_lists(context: Decoder, side: Side, lists: IdLists) -> pa.Array:
    """Lists of names, dictionary-encoded so that a name is stored once however often it occurs."""
    return list_array(lists, pa.DictionaryArray.from_arrays(from_numpy(lists.ids), context.names(side), safe=False))


def arrow_stream(context: Decoder, batches: Iterable[Patterns], objects: bool) -> pa.RecordBatchReader:
    """Patterns numbered from 1, decoded as they are read. The first batch is taken now, for its columns."""
    remaining = iter(batches)
    first = next(remaining, Patterns.empty())
    return numbered_stream(context, first.take(slice(0)), itertools.chain([first], remaining), objects)


def numbered_stream(context: Decoder, empty: Any, batches: Iterable[Any], objects: bool) -> pa.RecordBatchReader:
    """Patterns or rules, numbered from 1, with the columns of the batch `empty`."""

    def decoded() -> Iterator[pa.RecordBatch]:
        next_id = 1
        for batch in batches:
            for piece in batch.pieces(objects):
                yield piece.to_arrow(context, next_id, objects)
                next_id += len(piece)

    return pa.RecordBatchReader.from_batches(empty.to_arrow(context, 1, objects).schema, decoded())
