"""Patterns as a DuckDB table: writing them, the views that decode them, and reading them back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.extras import extra_columns
from duckmine.context.patterns import Decoder, Patterns, arrow_stream, has_few_objects
from duckmine.results.lookup import lookup_of
from duckmine.results.pattern_views import PatternViews
from duckmine.results.row_table import RowTable
from duckmine.results.segment_table import segment_columns
from duckmine.sets import IdLists, words_for
from duckmine.sides import Ids, Side
from duckmine.store.arrow import from_numpy, id_lists, list_array, to_numpy
from duckmine.store.catalog import Catalog
from duckmine.store.macros import MacroText
from duckmine.store.sqltext import quote_name, statement

# A long closed itemset is not stored, but found again from its extent, which takes a test of every attribute.
# It is long if that makes at most this many tests for each of its items, and it has over _ALWAYS_STORED items.
_TESTS_PER_ITEM = 16
_ALWAYS_STORED = 32
CLOSED_KINDS = ("closed", "maximal")


class PatternTable(RowTable):
    noun, lists, batch = "pattern", 1, Patterns
    decode: Callable[[Decoder, Iterable[Any], bool], pa.RecordBatchReader] = staticmethod(arrow_stream)

    def __init__(self, catalog: Catalog, dataset: Context, result_id: str, details: Mapping[str, Any]) -> None:
        super().__init__(catalog, dataset, result_id, details)
        # Whether the items are f of the objects.
        self.closed = details["kind"] in CLOSED_KINDS and not dataset.implied
        self._has_unstored_items = False

    @property
    def _has_modules(self) -> bool:
        """Only modules have a density. Their objects are stored as lists, since no other column implies them."""
        return "density" in self.extras

    @property
    def words(self) -> int:
        """The length of a stored extent; 0 if none is stored."""
        is_stored = has_few_objects(self.dataset) and not self._has_modules
        return words_for(self.dataset.count(Side.OBJECTS)) if is_stored else 0

    def write(self, batches: Iterable[Patterns]) -> int:
        """Create and fill the table and its decoding view; return the number of patterns."""
        remaining = iter(batches)
        first = next(remaining, Patterns.empty())
        self.extras = list(first.extras)
        self._create_segments(first.segments)
        sample = self._numbered(self._coded(first.take(slice(0))))
        with self.session.until(None), self.session.registered(sample) as view:
            self.session.run(statement("results/create", temp=self.catalog.temp, tables=self.tables, sample=view))
        for batch in chain([first], remaining):
            for piece in batch.pieces():
                self._append(self._coded(piece))
        with self.session.until(None):
            self.session.run(f"CREATE {self.catalog.temp} VIEW {self.tables}_coded AS {self._views.coded()}")
        return self._written

    @cached_property
    def _views(self) -> PatternViews:
        dataset = self.dataset
        prefix = dataset.catalog.tables_in_views(dataset.record.id)
        macros = MacroText(prefix, dataset.count(Side.OBJECTS), dataset.count(Side.ITEMS))
        result, lookup = self.catalog.tables_in_views(self.result_id), lookup_of(self.catalog, dataset)
        return PatternViews(
            result,
            macros,
            lookup,
            words=self.words,
            closed=self.closed,
            has_unstored_items=self._has_unstored_items,
            has_modules=self._has_modules,
            has_segments=self.segmentation is not None,
            has_implied=bool(dataset.implied),
            extras=self.extras,
            further_columns=self._further_columns,
        )

    def _coded(self, patterns: Patterns) -> pa.Table:
        longest = max(_ALWAYS_STORED, self.dataset.count(Side.ITEMS) // _TESTS_PER_ITEM)
        unstored = patterns.size > longest if self.closed and self.words else np.zeros(len(patterns), np.bool_)
        self._has_unstored_items |= bool(unstored.any())
        stored = (patterns.take(~unstored) if unstored.any() else patterns).item_ids(self.dataset)
        offsets = IdLists.from_lengths(np.where(unstored, 0, patterns.size), stored.ids).offsets
        columns = {
            "size": from_numpy(patterns.size),
            "support": from_numpy(patterns.support),
            "item_ids": pa.ListArray.from_arrays(
                from_numpy(offsets.astype(np.int32)), from_numpy(stored.ids), mask=from_numpy(unstored)
            ),
        }
        if self.dataset.implied:
            columns["whole_ids"] = list_array(self.dataset.implied.whole(stored))
        if self._has_modules:
            columns["object_ids"] = list_array(patterns.object_ids(self.dataset))
        elif self.words:
            masks = patterns.extent_masks(self.dataset)
            columns |= {f"extent_{word}": from_numpy(masks[:, word]) for word in range(self.words)}
        else:
            columns["rarest_id"] = from_numpy(self._rarest(stored))
        return pa.table(columns | extra_columns(patterns.extras) | segment_columns(patterns.segments))

    def _rarest(self, items: IdLists) -> Ids:
        """The item of each set that the fewest objects have; -1 for the empty set."""
        supports = self.dataset.degrees(Side.ITEMS)
        return items.reduce(np.minimum, supports << 32 | np.arange(len(supports)), -1).astype(np.int32)

    def fragments(self) -> dict[str, object]:
        return self._views.fragments()

    def decoded_query(self) -> str:
        return self._views.decoded(f"{self.tables}_coded")

    def compact_columns(self) -> str:
        """The columns that `patterns_from` needs."""
        by_extent = self.closed and self.words
        members = [f"extent_{word}" for word in range(self.words)] if by_extent else ["item_ids"]
        return ", ".join(["support", "size", *members, *map(quote_name, self.extras)])

    def patterns_from(self, rows: pa.Table) -> Patterns:
        by_extent = "extent_0" in rows.column_names
        listed = "item_ids" in rows.column_names and not rows["item_ids"].null_count
        return Patterns(
            to_numpy(rows["support"]),
            to_numpy(rows["size"]),
            id_lists(rows["item_ids"]) if listed else None,
            np.stack([to_numpy(rows[f"extent_{w}"]) for w in range(self.words)], axis=1) if by_extent else None,
            {name: to_numpy(rows[name], np.nan) for name in self.extras},
            id_lists(rows["object_ids"]) if self._has_modules else None,
            self._segments_of(rows),
        )

    def read(self, row_count: int) -> Iterator[Patterns]:
        return map(self.patterns_from, self._stored_rows(row_count))
