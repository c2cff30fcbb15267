"""Rows as plain Arrow columns and as pandas frames."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import import_extra


def _is_coded(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) and pa.types.is_dictionary(kind.value_type))


def plain(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """The same rows with each name spelt out, for consumers that do not take dictionaries."""
    schema = pa.schema(f.with_type(pa.list_(pa.string())) if _is_coded(f.type) else f for f in rows.schema)
    return pa.RecordBatchReader.from_batches(schema, (batch.cast(schema) for batch in rows))


def pandas_frame(rows: pa.RecordBatchReader) -> Any:
    """Each name is one Python string, however many lists hold it."""
    pandas = import_extra("pandas", "pandas")
    table = rows.read_all()
    columns = {
        name: pandas.Series(python_lists(column), dtype=object) if _is_coded(column.type) else column.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pandas.DataFrame(columns)


def python_lists(column: pa.ChunkedArray) -> list[list[str]]:
    """A column of dictionary-encoded lists, whose chunks share one dictionary."""
    lists: list[list[str]] = []
    if column.num_chunks:
        names = np.array(column.chunk(0).values.dictionary.to_pylist(), object)
        for chunk in column.chunks:
            flat = names[chunk.values.indices.to_numpy()].tolist()
            lists += [flat[start:end] for start, end in pairwise(chunk.offsets.to_pylist())]
    return lists
