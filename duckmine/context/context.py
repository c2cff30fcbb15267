"""A dataset as a formal context in DuckDB. Each operator is a query of `sql/context/` on the incidence relation."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import pyarrow as pa

from duckmine.constraints.implied_items import ImpliedItems
from duckmine.constraints.model import Utility
from duckmine.context.packed import PackedContext
from duckmine.context.rows import bytes_to_search, numbering, on_disk, pairs_at_once, sorted_rows
from duckmine.context.spilled import SpilledContext
from duckmine.context.tall import TallContext
from duckmine.limits import Limits
from duckmine.memory import in_words
from duckmine.sets import IdLists, once
from duckmine.sides import Counts, Ids, Masks, Side
from duckmine.store.arrow import numpy_table, to_numpy
from duckmine.store.catalog import Catalog, DatasetRecord
from duckmine.store.dataset import StoredDataset
from duckmine.store.sqltext import statement

# Finding the maximal extents compares them in pairs. Past this many pairs it costs more than it saves.
_MOST_OVERLAPS = 5_000_000
_MOST_IDS_REMEMBERED = 1 << 25
_LONG_SET, _FEW_SCANS = 32, 16
# Tall data has at least these objects and this density. A search of it takes some bytes an object beside the masks.
_TALL, _DENSE, _BYTES_AN_OBJECT, _PAIRS_STREAMED = 1 << 13, 1 / 32, 200, 1 << 17


class Context(StoredDataset):
    """Attributes and objects are known by their ids. A dataset never changes, so what is computed is remembered."""

    def __init__(self, catalog: Catalog, record: DatasetRecord) -> None:
        super().__init__(catalog, record)
        self.incidence = f"{self.tables}_incidence"
        self._degrees: dict[Side, Counts] = {}
        self._derived: dict[tuple[Side, bytes], Ids] = {}
        self._ids_remembered = 0
        self._names_kept: dict[Side, pa.Table] = {}
        self._frequent: tuple[int, PackedContext] | None = None
        self._spilled: SpilledContext | None = None
        # Whether the relation is still on Spark's executors, and what each query should say of where it is.
        self.is_spread = False
        self.standing_notes: list[str] = []
        self.keep_within(Limits(), [])

    @functools.cached_property
    def implied(self) -> ImpliedItems | None:
        """None if no attribute implies another."""
        items, implied = self.implications()
        return ImpliedItems(items, implied, self.count(Side.ITEMS)) if len(items) else None

    @functools.cached_property
    def utility(self) -> Utility | None:
        """None if the pairs have no values."""
        if self.value_scale is None:
            return None
        return Utility(10**self.value_scale, **self._query("value_totals").to_pylist()[0])

    @functools.cached_property
    def gains(self) -> Counts:
        """The most that each object adds to the utility of a pattern."""
        return _by_id(self._query("gains"), self.count(Side.OBJECTS))

    @property
    def is_tall(self) -> bool:
        """Whether the objects are many, and masks hold the relation well and fit in memory."""
        items, objects = self.count(Side.ITEMS), self.count(Side.OBJECTS)
        is_dense = objects >= _TALL and self.record.pairs >= _DENSE * items * objects > 0 and not self.is_spread
        return is_dense and self.value_scale is None and objects * (items / 2 + _BYTES_AN_OBJECT) <= self._room

    @property
    def prefers_masks(self) -> bool:
        """Whether it is tall, and its pairs are a view that a query would have to spell out each time."""
        return self.is_tall and self._is_compact

    @property
    def _is_compact(self) -> bool:
        return self.record.is_compact and self.incidence == f"{self.tables}_incidence"

    @functools.cached_property
    def as_masks(self) -> TallContext:
        implications, relation = self.implications(), self.unimplied_incidence if self._is_compact else self.incidence
        batches = self.session.stream(f"FROM {relation}", _PAIRS_STREAMED)
        return TallContext.of_batches(self.counts, batches, implications)

    def extent(self, items: Ids) -> Ids:
        """g: the objects that have every item."""
        return self.extent_tables([items])[0]

    def intent(self, objects: Ids) -> Ids:
        """f: the attributes that every object has."""
        return self.derive(Side.OBJECTS, [objects])[0]

    def closure(self, items: Ids) -> Ids:
        return self.intent(self.extent(items))

    def extent_tables(self, itemsets: Iterable[Ids]) -> list[Ids]:
        """g(E) of many itemsets, in one query."""
        return self.derive(Side.ITEMS, itemsets)

    def weighted_frequency(self, objects: Ids, column: str) -> Any:
        """The sum of a column of the attribute table over the attributes a with O ⊆ g(a)."""
        number, wanted = self.check_numeric(Side.ITEMS, column), numpy_table(object_id=objects)
        table = self._query("weighted_frequency", attributes=f"{self.tables}_attributes", wanted=wanted, column=number)
        return table.column(0)[0].as_py()

    def derive(self, side: Side, sets: Iterable[Ids]) -> list[Ids]:
        """g of each set of items, or f of each set of objects."""
        if self._ids_remembered > _MOST_IDS_REMEMBERED:
            self._derived, self._ids_remembered = {}, 0
        keyed = [((side, ids.astype(np.int32).tobytes()), ids) for ids in sets]
        new = {key: ids for key, ids in keyed if key not in self._derived}
        asked = {key: ids for key, ids in new.items() if len(ids) and not self._is_too_long(side, ids)}
        if asked and self.prefers_masks:
            derive = self.as_masks.extents if side is Side.ITEMS else self.as_masks.intents
            self._derived.update((key, derive(IdLists.of([ids]))[0]) for key, ids in asked.items())
        elif (
            side is Side.ITEMS
            and not self.fits(0, self.count(Side.OBJECTS))
            and sum(map(len, asked.values())) <= _FEW_SCANS
        ):
            self._derived.update((key, self._extent_by_scans(ids)) for key, ids in asked.items())
        elif asked:
            lists = IdLists.of(list(asked.values()))
            members = numpy_table(set_id=lists.owners, member_id=lists.ids, size=lists.lengths[lists.owners])
            found = self._query("extent" if side is Side.ITEMS else "intent", sets=members)
            derived = IdLists.from_pairs(to_numpy(found["set_id"]), to_numpy(found["derived_id"]), len(lists))
            self._derived.update((key, derived[row]) for row, key in enumerate(asked))
        for key, ids in new.items():
            if key not in asked:
                self._derived[key] = np.arange(0 if len(ids) else self.count(side.other), dtype=np.int32)
            self._ids_remembered += len(ids) + len(self._derived[key])
        return [self._derived[key] for key, _ in keyed]

    def _extent_by_scans(self, items: Ids) -> Ids:
        """With a byte for each object, where grouping by object would take DuckDB tens of bytes."""
        times = np.zeros(self.count(Side.OBJECTS), np.uint8)
        for item in items.tolist():
            for chunk in self._query("holders", attribute=str(item)).column(0).chunks:
                times[to_numpy(chunk)] += 1
        return np.flatnonzero(times == len(items)).astype(np.int32)

    def _is_too_long(self, side: Side, ids: Ids) -> bool:
        """Whether nothing can meet them all. That spares the query for a set such as "every gene but one"."""
        return len(ids) > _LONG_SET and len(ids) > self.degrees(side.other).max(initial=0)

    def maximal(self, items: Ids) -> Ids:
        """Some of the items, such that the extent of each item lies within the extent of one of those."""
        if len(items) < 2 or len(items) * int(self.degrees(Side.ITEMS)[items].sum()) > _MOST_OVERLAPS:
            return items
        return to_numpy(self._query("maximal", wanted=numpy_table(attribute_id=items)).column(0))

    def degrees(self, side: Side) -> Counts:
        """The support of each attribute, or the number of items of each object."""
        if self.prefers_masks:
            return self.as_masks.degrees(side)
        if side not in self._degrees:
            self._degrees[side] = self.degrees_in(self.incidence, side, self.count(side))
        return self._degrees[side]

    @functools.cached_property
    def longest_row(self) -> int:
        return int(self.degrees(Side.OBJECTS).max(initial=0))

    def weighted_degrees(self, side: Side, weights: Counts) -> Counts:
        """For each member of a side, the sum of the `weights` of those that it meets. Sums stay below 2^53."""
        if (once(weights) == 1).all():
            return self.degrees(side)
        ids, other = np.flatnonzero(weights).astype(np.int32), f"{side.other.noun}_id"
        if weights.max(initial=0) <= 1:
            # Counting takes half the time of adding.
            kept = numpy_table(id=ids, new_id=ids)
            return self.degrees_in(self.cut(self.incidence, side.other, kept), side, self.count(side))
        table = numpy_table(**{other: ids}, weight=weights[ids].astype(np.float64))
        rows = self._query("weighted_degrees", member=f"{side.noun}_id", other=other, weights=table)
        return _by_id(rows, self.count(side))

    def cut(self, relation: str, side: Side, kept: pa.Table) -> str:
        """SQL for the pairs of a relation whose member of `side` is in `kept`. It holds while that table lives."""
        kept_name = self.session.lend(kept)
        return f"({statement('context/cut', incidence=relation, member=f'{side.noun}_id', kept=kept_name)})"

    def degrees_in(self, relation: str, side: Side, count: int) -> Counts:
        return _by_id(
            self.session.table(statement("context/degrees", incidence=relation, member=f"{side.noun}_id")), count
        )

    def fetch(self, relation: str, counts: Mapping[Side, int]) -> PackedContext:
        """The pairs of a relation, in memory."""
        # DuckDB reads a dataset that is not stored from an Arrow table, which need not be copied.
        pairs = self.record.held.get("incidence") if relation == self.incidence else None
        pairs = self.session.table(f"FROM {relation}") if pairs is None else pairs
        return PackedContext.of_table(counts, pairs)

    def outlive_tables(self) -> None:
        """Keep the pairs and the names, since the stored tables are about to be dropped. Many wait on disk."""
        copy = self.session.table if self.fits(self.record.pairs, 0) else functools.partial(on_disk, self.session)
        self._pairs = copy(f"FROM {self.incidence}")
        self.incidence = self.session.lend(self._pairs)
        self.implications()
        for side in Side:
            self._names_kept[side] = copy(f"SELECT {side.noun} FROM {self._table(side)} ORDER BY {side.noun}_id ASC")

    def names(self, side: Side) -> pa.Array:
        if side in self._names_kept:
            self._names[side] = self._names_kept.pop(side).column(0).combine_chunks()
        return super().names(side)

    def _query(self, name: str, **parameters: str | pa.Table) -> pa.Table:
        texts = {key: self.session.lend(v) if isinstance(v, pa.Table) else v for key, v in parameters.items()}
        return self.session.table(statement(f"context/{name}", incidence=self.incidence, **texts))

    def keep_within(self, limits: Limits, notes: list[str]) -> None:
        """Follow the budget of a query from now on, and tell its `notes` where that fails."""
        self._limits, self._room, self._notes = limits, limits.room, notes
        notes += self.standing_notes

    def at_home_in(self, catalog: Catalog) -> Self:
        """A copy follows the same budget."""
        if (home := super().at_home_in(catalog)) is not self:
            home.keep_within(self._limits, self._notes)
        return home

    def fits(self, pairs: float, objects: float) -> bool:
        return bytes_to_search(pairs, objects) <= self._room and not self.is_spread

    def gather(self, reason: str) -> None:
        """Bring a relation that is spread to DuckDB, with a note of the reason."""

    def note_excess(self, size: float, reason: str) -> None:
        if size > self._limits.memory:
            self._notes.append(f"The data may go over the memory budget of {in_words(self._limits.memory)}: {reason}.")

    def frequent_part(self, support: int) -> PackedContext:
        """The attributes of at least that support, and perhaps more, in memory under their own ids."""
        if self._frequent is None or self._frequent[0] > support:
            # Halving keeps the fetches few when ever lower supports are asked for.
            halved = min(support, self._frequent[0] // 2) if self._frequent else support
            support = halved if self._frequent_fits(halved) else support
            ids = np.flatnonzero(self.degrees(Side.ITEMS) >= support).astype(np.int32) if support > 1 else None
            if ids is None or len(ids) == self.count(Side.ITEMS):
                self._frequent = 0, self.fetch(self.incidence, self.counts)
            else:
                kept = numpy_table(id=ids, new_id=ids)
                self._frequent = support, self.fetch(self.cut(self.incidence, Side.ITEMS, kept), self.counts)
            size = bytes_to_search(len(self._frequent[1].pairs[Side.ITEMS]), 0)
            self.note_excess(size, "this question needs all the frequent attributes at once")
        return self._frequent[1]

    def _frequent_fits(self, support: int) -> bool:
        if self.fits(self.record.pairs, 0) or (self._frequent is not None and self._frequent[0] <= support):
            return True
        degrees = self.degrees(Side.ITEMS)
        return self.fits(int(degrees[degrees >= support].sum()), 0)

    # A batch of patterns holds millions of sets, so these work on the frequent part, as bits.

    def _in_memory(self, support: int) -> PackedContext | None:
        """At least the attributes of that support. None if they do not fit."""
        if self.prefers_masks:
            return self.as_masks
        return self.frequent_part(support) if self._frequent_fits(support) else None

    def extents(self, itemsets: IdLists) -> IdLists:
        found = [(first, block.extents(sets)) for first, block, sets in self.blocks(itemsets)]
        if len(found) == 1:
            return found[0][1]
        owners = np.concatenate([lists.owners for _, lists in found])
        return IdLists.from_pairs(owners, np.concatenate([first + lists.ids for first, lists in found]), len(itemsets))

    def extent_masks(self, itemsets: IdLists) -> Masks:
        found = [block.extent_masks(sets) for _, block, sets in self.blocks(itemsets)]
        return found[0] if len(found) == 1 else np.hstack(found)

    def supports(self, itemsets: IdLists) -> Counts:
        return functools.reduce(np.add, (block.supports(sets) for _, block, sets in self.blocks(itemsets)))

    def intents(self, object_sets: IdLists) -> IdLists:
        if not len(object_sets):
            return object_sets
        if relation := self._in_memory(int(object_sets.lengths.min())):
            return relation.intents(object_sets)
        return IdLists.of(
            [np.sort(ids) for ids in self.derive(Side.OBJECTS, map(object_sets.__getitem__, range(len(object_sets))))]
        )

    def blocks(self, itemsets: IdLists) -> Iterator[tuple[int, PackedContext, IdLists]]:
        """Runs of objects that fit in memory: the first id, the run as a context, and the itemsets in its terms."""
        if not len(itemsets.ids):
            yield 0, PackedContext(self.counts, dict.fromkeys(Side, itemsets.ids)), itemsets
        elif "as_masks" in vars(self):
            yield 0, self.as_masks, itemsets
        elif self._frequent and not self._frequent[0]:
            yield 0, self._frequent[1], itemsets
        elif relation := self._in_memory(int(self.degrees(Side.ITEMS)[itemsets.ids].min())):
            yield 0, relation, itemsets
        else:
            yield from self.spilled(np.flatnonzero(np.bincount(itemsets.ids)).astype(np.int32)).blocks(itemsets)

    def spilled(self, attributes: Ids, watch: Callable[[float], None] = lambda share: None) -> SpilledContext:
        """Those attributes and perhaps more, object by object on disk, where later searches find them."""
        if self._spilled is None or not self._spilled.has(attributes):
            degrees = self.degrees(Side.ITEMS)
            if self._spilled is not None:
                halved = int(degrees[self._spilled.attributes].min(initial=1 << 31)) // 2
                attributes = np.flatnonzero(degrees >= degrees[attributes].min(initial=halved)).astype(np.int32)
            ids = attributes[np.argsort(-degrees[attributes], kind="stable")]
            new_ids, pairs, self._spilled = numbering(ids, len(degrees)), max(1, int(degrees[ids].sum())), None
            at_once = pairs_at_once(self._room)
            rows = sorted_rows(self.session, self.incidence, new_ids, at_once, lambda done: watch(done / pairs))
            self._spilled = SpilledContext(self.counts, ids, rows, self._room)
        self._spilled.room = self._room
        return self._spilled


def _by_id(rows: pa.Table, count: int) -> Counts:
    totals = np.zeros(count, np.int64)
    totals[to_numpy(rows["id"])] = to_numpy(rows["total"])
    return totals
