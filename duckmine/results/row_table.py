"""What a table of patterns and a table of rules share: appending rows, and reading them a page at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.segmentation import RowSegments, Segmentation
from duckmine.results.segment_table import store_segmentation, stored_segmentation
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.catalog import Catalog
from duckmine.store.sqltext import quote_name

_ROWS_AT_ONCE = 1 << 20


class RowTable:
    """The rows of the result `result_id`, numbered from 1 in the order written."""

    noun: ClassVar[str]
    # How many lists of items a row has.
    lists: ClassVar[int]

    def __init__(self, catalog: Catalog, dataset: Context, result_id: str, details: Mapping[str, Any]) -> None:
        self.catalog = catalog
        self.dataset = dataset
        self.session = catalog.session
        self.result_id = result_id
        self.tables = catalog.tables(result_id)
        self.extras: list[str] = list(details.get("extras", ()))
        self._written = 0

    @cached_property
    def segmentation(self) -> Segmentation | None:
        return stored_segmentation(self.catalog, self.result_id)

    def _create_segments(self, segments: RowSegments | None) -> None:
        self.segmentation = segments.segmentation if segments else None
        if segments:
            store_segmentation(self.catalog, self.result_id, segments.segmentation)

    def _segments_of(self, rows: pa.Table) -> RowSegments | None:
        if "segment_id" not in rows.column_names or self.segmentation is None:
            return None
        return RowSegments(self.segmentation, to_numpy(rows["segment_id"]))

    @property
    def _further_columns(self) -> str:
        """The extras and the segment, as the end of a SELECT list."""
        names = self.extras if self.segmentation is None else [*self.extras, "segment"]
        return "".join(f", {quote_name(name)}" for name in names)

    def _numbered(self, rows: pa.Table) -> pa.Table:
        ids = np.arange(len(rows), dtype=np.int64) + self._written + 1
        return rows.add_column(0, f"{self.noun}_id", from_numpy(ids))

    def _append(self, rows: pa.Table) -> None:
        with self.session.until(None), self.session.registered(self._numbered(rows)) as view:
            self.session.run(f"INSERT INTO {self.tables}_{self.noun}s FROM {view}")
        self._written += len(rows)

    def pages(self, row_count: int, rows_at_once: int = _ROWS_AT_ONCE) -> Iterator[str]:
        """Conditions that split the table. Unlike a stream, they let other statements run in between."""
        for first in range(1, max(row_count, 1) + 1, rows_at_once):
            yield f"{self.noun}_id BETWEEN {first} AND {first + rows_at_once - 1}"

    def _stored_rows(self, row_count: int) -> Iterator[pa.Table]:
        """Every row, in id order; at least one batch."""
        for page in self.pages(row_count, _ROWS_AT_ONCE // 4):
            rows = self.session.table(f"FROM {self.tables}_{self.noun}s WHERE {page}")
            # The rows come in order unless the connection has preserve_insertion_order off.
            yield rows if (np.diff(to_numpy(rows.column(0))) > 0).all() else rows.sort_by(f"{self.noun}_id")
