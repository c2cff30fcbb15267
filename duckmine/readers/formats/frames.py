"""Tables in memory: Arrow, pandas and Polars; and lists of baskets or of records."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, texts
from duckmine.readers.tables.baskets import grid_of_baskets
from duckmine.readers.tables.grid import ColumnGrid, Grid, grid_of_table
from duckmine.store.arrow import from_numpy


def arrow_grid(source: Any, origin: str) -> Grid:
    """Anything that offers Arrow's stream interface."""
    try:
        table = source if isinstance(source, pa.Table) else pa.table(source)
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read {origin} as a table: {error}. Pass a table with named columns.") from error
    return _with_stored_index(table, origin)


def _with_stored_index(table: pa.Table, origin: str) -> Grid:
    """pandas stores a frame's index after its columns; it names the rows, so it comes first here."""
    described = (table.schema.metadata or {}).get(b"pandas", b"")
    if b'"index_columns": ["' not in described:
        return grid_of_table(table, origin)
    index = [name for name in table.schema.pandas_metadata["index_columns"] if name in table.column_names]
    unnamed = [name for name in index if name.startswith("__index_level_")]
    others = [position for position, name in enumerate(table.column_names) if name not in index]
    # An unnamed index of integers is only what is left of the row numbers after a filter.
    index = [name for name in index if name not in unnamed or not pa.types.is_integer(table[name].type)]
    table = table.select([*map(table.column_names.index, index), *others])
    table = table.rename_columns(["" if name in unnamed else name for name in table.column_names])
    return replace(grid_of_table(table, origin), row_names=len(index))


def polars_grid(frame: Any) -> Grid:
    frame = frame.collect() if hasattr(frame, "collect") else frame
    return grid_of_table((frame.to_frame() if hasattr(frame, "to_frame") else frame).to_arrow(), "the Polars frame")


def pandas_grid(frame: Any) -> Grid:
    origin = "the pandas frame"
    frame = frame.to_frame("items" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    index = frame.index
    # An unnamed index of integers is only row numbers.
    levels = [] if index.names == [None] and index.dtype.kind in "iu" else range(index.nlevels)
    names = ["" if index.names[level] is None else str(index.names[level]) for level in levels]
    names = [name for name in names if name not in frame.columns]
    arrays = [pandas_column(index.get_level_values(name or 0)) for name in names]
    row_names = len(names)
    names += [str(name) for name in frame.columns]
    if len(kinds := set(frame.dtypes)) == 1 and isinstance(kind := kinds.pop(), np.dtype) and kind.kind in "biuf":
        # Taking tens of thousands of columns out of a frame one by one is slow.
        cells = from_numpy(frame.to_numpy().ravel("F"))
        arrays += [cells.slice(position * len(frame), len(frame)) for position in range(frame.shape[1])]
    else:
        arrays += [pandas_column(column) for _, column in frame.items()]
    return replace(grid_of_table(pa.Table.from_arrays(arrays, names), origin), row_names=row_names)


def pandas_column(column: Any) -> pa.Array:
    if hasattr(column.dtype, "fill_value"):
        column = np.asarray(column)
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return _python_column(list(column), "the frame")


def name_of(value: object) -> str | None:
    """A Python value as the name that a file would hold."""
    if isinstance(value, str):
        return value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(int(value)) if value.is_integer() else str(value)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def mapping_grid(source: Mapping[Any, Any], table: bool, origin: str = "the mapping") -> Grid:
    """Named columns if a table is expected or they are all 0 and 1; else named baskets."""
    keys, values = list(source), list(source.values())
    if table and all(map(np.isscalar, values)):
        return _columns_grid({"key": keys, "value": values}, origin)
    if _are_equally_long(values) and (table or _are_truths(values, int | float | np.number)):
        return _columns_grid({key: list(value) for key, value in source.items()}, origin)
    return ColumnGrid(
        origin=origin,
        names=["", "items"],
        size=len(keys),
        locate=lambda row, column: f"{origin}, key {keys[row]!r}",
        row_names=1,
        columns=[texts(map(name_of, keys)), _lists(values, origin)],
    )


def python_grid(source: Iterable[Any], origin: str, table: bool = False) -> Grid:
    """Baskets, or records; or, if a table is expected or all cells are booleans, rows with columns 1, 2, …"""
    rows = list(source)
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        return _columns_grid({key: [row.get(key) for row in rows] for key in keys}, origin)
    if _are_equally_long(rows) and (table or _are_truths(rows, bool)):
        columns = {number: list(column) for number, column in enumerate(zip(*rows, strict=True), 1)}
        return replace(_columns_grid(columns, origin), headed=False)
    return grid_of_baskets(_lists(rows, origin), origin)


def _are_equally_long(sequences: list[Any]) -> bool:
    lengths = {len(one) if isinstance(one, list | tuple) or getattr(one, "ndim", 0) == 1 else 0 for one in sequences}
    return len(lengths) == 1 and 0 not in lengths


def _are_truths(sequences: list[Any], kinds: Any) -> bool:
    return all(isinstance(cell, kinds | np.bool_) and cell in (0, 1) for one in sequences for cell in one)


def _columns_grid(columns: dict[Any, list[Any]], origin: str) -> Grid:
    arrays = [_python_column(values, origin) for values in columns.values()]
    return grid_of_table(pa.Table.from_arrays(arrays, [str(key) for key in columns]), origin)


def _python_column(values: list[Any], origin: str) -> pa.Array:
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    kinds = {type(value) for value in values if value is not None}
    if kinds & {list, tuple, set, frozenset, np.ndarray}:
        return _lists(values, origin)
    names = texts(map(name_of, values))
    target = pa.bool_() if kinds == {bool} else pa.int64() if kinds == {int} else pa.float64()
    try:
        return names.cast(target if kinds == {bool} or kinds <= {int, float} else TEXT)
    except pa.ArrowInvalid:
        return names


def _lists(baskets: Iterable[Any], origin: str) -> pa.Array:
    items: list[str | None] = []
    ends = [0]
    for number, basket in enumerate(baskets, 1):
        if not isinstance(basket, Iterable) and name_of(basket) is None:
            basket = ()
        if isinstance(basket, str | bytes | Mapping) or not isinstance(basket, Iterable):
            raise InputError(
                f"Entry {number:,} of {origin} is {str(basket)[:60]!r}, not a list of items. "
                "Write each basket as a list, as in [['milk', 'bread'], ['milk']]."
            )
        names = [item if type(item) is str else _item_name(item, number, origin) for item in basket]
        # A set's own order changes from run to run.
        items += sorted(filter(None, names)) if isinstance(basket, set | frozenset) else names
        ends.append(len(items))
    offsets = np.array(ends, np.int64)
    return pa.LargeListArray.from_arrays(from_numpy(offsets), texts(items))


def _item_name(item: object, number: int, origin: str) -> str | None:
    if isinstance(item, list | dict | set):
        raise InputError(f"Entry {number:,} of {origin} holds {str(item)[:60]}, not the name of an item. Give names.")
    return name_of(item)
