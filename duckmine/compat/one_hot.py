"""A pandas frame of ones, zeros and gaps, as the relations that duckmine mines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import duckmine
from duckmine.compat.small_jobs import frequent_itemsets
from duckmine.context.packed import PackedContext
from duckmine.errors import InputError, ResourceError
from duckmine.output.summary import stop_notice
from duckmine.readers.arrays import numbered
from duckmine.sets import IdLists, count_bits, slices_by_cost
from duckmine.sides import Counts, Flags, Ids, Side
from duckmine.store.arrow import id_lists, to_numpy
from duckmine.store.files import scratch
from duckmine.store.source_data import SourceData

_WORDS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class OneHot:
    """The cells that are not 0: each one's column and row, and whether it is a gap. Items are column positions."""

    shape: tuple[int, int]
    columns: Ids
    rows: Ids
    is_gap: Flags

    @classmethod
    def of(cls, frame: Any, null_values: bool) -> OneHot:
        if not hasattr(frame, "iloc") or frame.ndim != 2:
            raise InputError(f"Expected a pandas frame with a column for each item, not a {type(frame).__name__}.")
        columns, rows, values = _cells(frame)
        is_gap = np.zeros(len(values), np.bool_)
        if values.dtype != np.bool_:
            is_gap = values != values
            if is_gap.any() and not null_values:
                raise InputError("NaN values are not permitted when null_values=False. Fill them, or set it to True.")
            if len(wrong := values[~is_gap & (values != 1)]):
                raise InputError(f"The allowed values for a DataFrame are True, False, 0 and 1. Found value {wrong[0]}")
        return cls(frame.shape, columns.astype(np.int32), rows.astype(np.int32), is_gap)

    def _relation(self, cells: Flags) -> PackedContext:
        counts = {Side.OBJECTS: self.shape[0], Side.ITEMS: self.shape[1]}
        return PackedContext(counts, {Side.ITEMS: self.columns[cells], Side.OBJECTS: self.rows[cells]})

    @cached_property
    def ones(self) -> PackedContext:
        return self._relation(~self.is_gap)

    @cached_property
    def gaps(self) -> PackedContext:
        return self._relation(self.is_gap)

    @cached_property
    def _known(self) -> NDArray[np.uint64]:
        return ~self.gaps.masks(Side.ITEMS)

    def rows_with_gap(self, sets: IdLists, among_holders_of: IdLists | None = None) -> Counts:
        """For each set, how many rows have a gap in one of its columns."""
        counts = [np.empty(0, np.int64)]
        for span in slices_by_cost(sets.lengths * self._known.shape[1], _WORDS_AT_ONCE):
            rows = ~sets.take(span).reduce(np.bitwise_and, self._known, ~np.uint64(0))
            if among_holders_of is not None:
                rows &= self.ones.extent_masks(among_holders_of.take(span))
            counts.append(count_bits(rows))
        return np.concatenate(counts)

    def mine(self, allowed: Flags, kind: str, min_count: int, longest: int) -> tuple[IdLists, Counts]:
        """The patterns among the allowed columns, with gaps counted as ones. Some may be empty or too long."""
        cells, where = allowed[self.columns], None
        if kind == "all":
            if (quickly := frequent_itemsets(self._relation(cells), min_count, longest)) is not None:
                return quickly
            where = f"size <= {longest}" if longest < self.shape[1] else None
        objects, attributes = (numbered(count).cast(pa.string()) for count in self.shape)
        tables = pa.table({"attribute": attributes}), pa.table({"object": objects})
        # A new database would cost more than most searches do.
        with scratch() as connection, duckmine.connect(connection) as database:
            # The cells are coded already, so no reader need look at them.
            dataset = database.load(SourceData(*tables, self.columns[cells], self.rows[cells]))
            result = dataset.mine(where, kind=kind, min_support=min_count)
        if not result.complete:
            raise ResourceError(stop_notice(result.summary))
        found = result.to_arrow()
        return id_lists(found["items"]), to_numpy(found["support"])


def _cells(frame: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The column, row and value of each cell that is not 0, with NaN for every kind of gap."""
    kinds = frame.dtypes.tolist()
    if kinds and all(getattr(kind, "fill_value", None) in (0, False) for kind in kinds):
        stored = [column.array for _, column in frame.items()]
        values = np.concatenate([array.sp_values for array in stored])
        rows = np.concatenate([array.sp_index.indices for array in stored])
        columns = np.repeat(np.arange(len(stored)), [len(array.sp_values) for array in stored])
        return columns[values != 0], rows[values != 0], values[values != 0]
    values = frame.to_numpy()
    if values.dtype == object:
        values = np.where(frame.isna().to_numpy(), np.nan, values)
    # A frame may keep its cells by row or by column, and turning them round costs more than finding them.
    by_row = values.flags.c_contiguous
    lines = values if by_row else values.T
    flat = lines.ravel()
    cells = np.flatnonzero(flat if flat.dtype == np.bool_ else flat != 0)
    line, place = np.divmod(cells, max(lines.shape[1], 1))
    return (place, line, flat[cells]) if by_row else (line, place, flat[cells])
