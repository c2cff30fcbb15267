"""Tables in memory: Arrow, pandas and Polars; and lists of baskets or of records."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, texts
from duckmine.readers.column_types import exact_numbers, name_of, plain
from duckmine.readers.tables.grid import ColumnGrid, Grid, grid_of_baskets, grid_of_table
from duckmine.store.arrow import from_numpy

_NO_INDEX = rb'"index_columns": \[(?:\]|\{"kind": "range", "name": null)'


def arrow_grid(source: Any, origin: str) -> Grid:
    """Anything that offers Arrow's stream interface."""
    try:
        # For a batch, `pa.table` would import pandas.
        source = pa.Table.from_batches([source]) if isinstance(source, pa.RecordBatch) else source
        table = source if isinstance(source, pa.Table) else pa.table(source)
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read {origin} as a table: {error}. Pass a table with named columns.") from error
    saved = (table.schema.metadata or {}).get(b"pandas", b"")
    # Parsing takes long for a wide table, and most have nothing to restore.
    if not saved or (re.search(_NO_INDEX, saved) and b'"categorical"' not in saved):
        return grid_of_table(table, origin)
    return _as_pandas_saved_it(table, table.schema.pandas_metadata, origin)


def _as_pandas_saved_it(table: pa.Table, saved: Mapping[str, Any], origin: str) -> Grid:
    """pandas stores a frame's index after its columns, or only describes it if it is a range."""
    names, index = table.column_names, []
    for level in saved.get("index_columns", []):
        if isinstance(level, str) and level in names:
            index.append((None if level.startswith("__index_level_") else level, table[level]))
        # The description outlives a filter of the rows, which makes it untrue.
        elif isinstance(level, dict) and len(range(level["start"], level["stop"], level["step"])) == len(table):
            index.append((level["name"], from_numpy(np.arange(level["start"], level["stop"], level["step"]))))
    table = table.select([at for at, name in enumerate(names) if name not in saved.get("index_columns", [])])
    grid = _indexed_grid(index, table, origin)
    # Parquet keeps the dictionary of text alone.
    coded = {one.get("field_name") for one in saved.get("columns", []) if one.get("pandas_type") == "categorical"}
    return replace(grid, categories=grid.categories | {at for at, name in enumerate(grid.names) if name in coded})


def _indexed_grid(index: Sequence[tuple[object, pa.Array]], table: pa.Table, origin: str) -> Grid:
    """The levels of a frame's index name its rows, so they come first."""
    # A lone unnamed index of integers is only row numbers, or what a filter left of them.
    if len(index) == 1 and index[0][0] is None and pa.types.is_integer(index[0][1].type):
        index = []
    names = [str(name) if name is not None else f"level_{at}" * (len(index) > 1) for at, (name, _) in enumerate(index)]
    levels = [(name, values) for name, (_, values) in zip(names, index, strict=True) if name not in table.column_names]
    for name, values in reversed(levels):
        table = table.add_column(0, name, values)
    return replace(grid_of_table(table, origin), row_names=len(levels))


def polars_grid(frame: Any) -> Grid:
    import polars

    try:
        frame = frame.collect() if hasattr(frame, "collect") else frame
    except (polars.exceptions.PolarsError, OSError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"Polars could not collect the frame: {cause}. Correct its query.") from error
    frame = frame.to_frame() if hasattr(frame, "to_frame") else frame
    # Converting tens of thousands of columns one by one is slow.
    if not any(re.search("Int128|Object", str(kind)) for kind in set(frame.dtypes)):
        return grid_of_table(frame.to_arrow(), "the Polars frame")
    columns = list(map(_polars_column, frame.get_columns()))
    return grid_of_table(pa.Table.from_arrays(columns, frame.columns), "the Polars frame")


def _polars_column(column: Any) -> pa.Array:
    """Arrow has no type for Python objects, or for integers of 128 bits."""
    if (kind := str(column.dtype)) in ("Int128", "UInt128"):
        return exact_numbers(plain(column.cast(str).to_arrow()))
    if kind == "Object" or ("Int128" in kind and column.dtype.is_nested()):
        return _python_column(column.to_list(), "the Polars frame")
    return column.to_arrow()


def pandas_grid(frame: Any) -> Grid:
    frame = frame.to_frame("items" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    if len(kinds := set(frame.dtypes)) == 1 and isinstance(kind := kinds.pop(), np.dtype) and _suits_arrow(kind):
        # Taking tens of thousands of columns out of a frame one by one is slow.
        cells = from_numpy(frame.to_numpy().ravel("F"))
        arrays = [cells.slice(position * len(frame), len(frame)) for position in range(frame.shape[1])]
    else:
        arrays = [pandas_column(column) for _, column in frame.items()]
    index = [(name, pandas_column(frame.index.get_level_values(at))) for at, name in enumerate(frame.index.names)]
    return _indexed_grid(index, pa.Table.from_arrays(arrays, [str(name) for name in frame.columns]), "the pandas frame")


def _suits_arrow(kind: np.dtype[Any]) -> bool:
    return kind.kind in "biuf" and kind.isnative and kind.itemsize <= 8


def pandas_column(column: Any) -> pa.Array:
    if hasattr(column.dtype, "fill_value"):
        column = np.asarray(column)
    with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        array = pa.array(column, from_pandas=True)
        # Arrow lists a set in an order that changes from run to run, and drops the hour of a time among dates.
        doubtful = column.dtype == object and (pa.types.is_list(array.type) or pa.types.is_date(array.type))
        if not doubtful or not any(issubclass(one, set | frozenset | datetime) for one in set(map(type, column))):
            return array
    return _python_column(list(column), "the frame")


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


def names_grid(source: Iterable[Any], origin: str) -> Grid:
    """A list of names, or of rows that each start with one."""
    values = source.to_pylist() if isinstance(source, pa.Array | pa.ChunkedArray) else list(source)
    if any(isinstance(value, Collection) and not isinstance(value, str | bytes) for value in values):
        return python_grid(values, origin, table=True)
    return grid_of_table(pa.table({"name": texts(map(name_of, values))}), origin)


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
    if any(issubclass(kind, Collection) and not issubclass(kind, str | bytes | Mapping) for kind in kinds):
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
    if isinstance(item, list | dict | set | np.ndarray):
        raise InputError(f"Entry {number:,} of {origin} holds {str(item)[:60]}, not the name of an item. Give names.")
    return name_of(item)
