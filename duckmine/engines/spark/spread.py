"""A dataset that stays on Spark. The driver knows only its attributes and their supports."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.rows import Rows, numbering_table
from duckmine.errors import StoreError
from duckmine.sets import IdLists
from duckmine.sides import Ids, Side
from duckmine.store.arrow import to_numpy
from duckmine.store.catalog import Catalog

GATHERED = "The data was gathered on the driver, since {}."


def release(rows: Any) -> None:
    # If Spark itself has gone, there is nothing left to clean.
    with suppress(Exception):
        rows.unpersist()


class SpreadContext(Context):
    """`baskets` is a DataFrame with the `items` of each object. Whatever reads the tables first gathers them.

    A pickled copy, as an executor has it, is good for the names and the counts alone.
    """

    def holding(
        self, baskets: Any, names: pa.Array, supports: Any, longest: int, labels: list[str], load: Callable[[], Context]
    ) -> Self:
        self.baskets, self._load, self._labels, self.is_spread = baskets, load, labels, True
        self._names[Side.ITEMS], self._degrees[Side.ITEMS], self.longest_row, self._homes = names, supports, longest, {}
        del self.tables, self.incidence
        # Taken now, since searches that were planned on Spark stay there when the data is gathered.
        local = ("baskets", "_load", "catalog", "session")
        self._outline = {name: value for name, value in vars(self).items() if name not in local}
        weakref.finalize(self, release, baskets).atexit = False
        return self

    def __getattr__(self, name: str) -> Any:
        if name not in ("tables", "incidence"):
            raise AttributeError(name)
        self.gather("the query asks about single objects")
        return vars(self)[name]

    def __getstate__(self) -> dict[str, Any]:
        return self._outline

    def gather(self, reason: str) -> None:
        if not self.is_spread:
            return
        loaded, limits, notes = self._load(), self._limits, self._notes
        places = pc.index_in(self.names(Side.ITEMS), loaded.names(Side.ITEMS).cast(pa.string()))
        if places.null_count or (loaded.counts, loaded.record.pairs) != (self.counts, self.record.pairs):
            raise StoreError("The source has changed since Spark read it. Run the query again.")
        # Spark may have met the attributes in another order, and the ids that are in use must hold.
        new_ids = numbering_table(to_numpy(places))
        tables = {suffix: f"{loaded.tables}_{suffix}" for suffix in loaded.record.suffixes}
        tables |= {suffix: loaded.cut(tables[suffix], Side.ITEMS, new_ids) for suffix in ("attributes", "incidence")}
        super().__init__(self.catalog, self.catalog.add_dataset(None, False, tables, loaded.record.details))
        self.keep_within(limits, notes)
        notes.append(GATHERED.format(reason))

    def columns(self, side: Side) -> Sequence[str]:
        return [side.noun, *self._labels * (side is Side.OBJECTS)] if self.is_spread else super().columns(side)

    def at_home_in(self, catalog: Catalog) -> Self:
        self.gather("a stored result keeps its dataset")
        return super().at_home_in(catalog)


def coded_rows(batches: Iterator[pa.RecordBatch], names: pa.Array, required: int, pairs: int) -> Iterator[Rows]:
    """On an executor: the baskets that have the last `required` of the names, with the others by their positions."""
    held, size, others = [], 0, len(names) - required
    for batch in batches:
        lists = batch.column(0)
        ids: Ids = to_numpy(pc.index_in(lists.flatten(), names), -1)
        owners = np.repeat(np.arange(len(lists)), to_numpy(pc.list_value_length(lists)))
        kept = (ids >= 0) & (ids < others)
        items = IdLists.from_pairs(owners[kept], ids[kept], len(lists))
        if required:
            items = items.take(np.bincount(owners[ids >= others], minlength=len(lists)) == required)
        held.append(Rows(items, np.zeros(len(items), np.int32), np.ones(len(items), np.int32)))
        if (size := size + len(items.ids)) >= pairs:
            yield Rows.concatenate(held)
            held, size = [], 0
    yield Rows.concatenate(held)
