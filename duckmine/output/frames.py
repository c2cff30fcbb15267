"""Rows as plain Arrow columns and as pandas and Polars frames."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import import_extra
from duckmine.sets import IdLists
from duckmine.store.arrow import positions_in, to_numpy


def is_coded(kind: pa.DataType) -> bool:
    """Whether a column holds lists of names, as positions in one dictionary that all its batches share."""
    return bool(pa.types.is_list(kind) and pa.types.is_dictionary(kind.value_type))


def ids_among(names: pa.Array, lists: pa.Array) -> IdLists:
    """A column of lists that spells its names out, as `closure` does."""
    return IdLists.from_lengths(to_numpy(lists.value_lengths()), positions_in(names, lists.flatten()))


def plain(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """The same rows with each name spelt out, for consumers that do not take dictionaries."""
    schema = pa.schema(f.with_type(pa.list_(pa.string())) if is_coded(f.type) else f for f in rows.schema)
    return pa.RecordBatchReader.from_batches(schema, (batch.cast(schema) for batch in rows))


def pandas_frame(rows: pa.RecordBatchReader) -> Any:
    """Each name is one Python string, however many lists hold it."""
    pandas = import_extra("pandas", "pandas")
    table = rows.read_all()
    columns = {
        name: pandas.Series(_python_lists(column), dtype=object) if is_coded(column.type) else column.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pandas.DataFrame(columns)


def _python_lists(column: pa.ChunkedArray) -> list[list[str]]:
    """A column of dictionary-encoded lists, whose chunks share one dictionary."""
    lists: list[list[str]] = []
    if column.num_chunks:
        names = np.array(column.chunk(0).values.dictionary.to_pylist(), object)
        for chunk in column.chunks:
            flat = names[chunk.values.indices.to_numpy()].tolist()
            lists += [flat[start:end] for start, end in pairwise(chunk.offsets.to_pylist())]
    return lists


def polars_frame(rows: pa.RecordBatchReader) -> Any:
    """Lists of strings. Polars keeps a string as a view of 16 bytes, so the views are gathered and no text is."""
    polars = import_extra("polars", "polars")
    table = rows.read_all()
    columns = [_string_views(column) if is_coded(column.type) else column for column in table.columns]
    return polars.from_arrow(pa.table(columns, table.column_names), rechunk=False)


def _string_views(column: pa.ChunkedArray) -> pa.ChunkedArray:
    chunks = []
    if column.num_chunks:
        names = column.chunk(0).values.dictionary.cast(pa.string_view())
        _, views, *buffers = names.buffers()
        # Where every name fits in its view, pyarrow 20 lists a missing buffer, and crashes in exporting it.
        text = [buffer for buffer in buffers if buffer is not None]
        for chunk in column.chunks:
            ids = to_numpy(chunk.values.indices)
            gathered = np.frombuffer(views or b"", "V16", len(names)).take(ids)
            flat = pa.Array.from_buffers(names.type, len(ids), [None, pa.py_buffer(gathered.view(np.uint8)), *text])
            chunks.append(pa.LargeListArray.from_arrays(chunk.offsets.cast(pa.int64()), flat))
    return pa.chunked_array(chunks, pa.large_list(pa.string_view()))
