"""Numbers and id lists between numpy and Arrow, by buffer: Arrow's own converters import pandas."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.sets import IdLists


def from_numpy(values: NDArray[Any]) -> pa.Array:
    flat = np.ascontiguousarray(values)
    data = np.packbits(flat, bitorder="little") if flat.dtype == np.bool_ else flat
    return pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [None, pa.py_buffer(data)])


def to_numpy(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """A read-only view of a column of numbers or booleans that has no NULL."""
    array = _whole(column)
    if pa.types.is_boolean(array.type):
        bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
        return bits[array.offset : array.offset + len(array)].view(np.bool_)
    kind = "f" if pa.types.is_floating(array.type) else "u" if pa.types.is_unsigned_integer(array.type) else "i"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def list_array(lists: IdLists, values: pa.Array | None = None) -> pa.Array:
    """The lists, holding their ids or else `values`. Callers keep a batch under 2^31 ids."""
    offsets = from_numpy(lists.offsets.astype(np.int32))
    return pa.ListArray.from_arrays(offsets, from_numpy(lists.ids) if values is None else values)


def id_lists(column: pa.Array | pa.ChunkedArray) -> IdLists:
    """A column of integer lists; NULL becomes an empty list."""
    array = _whole(column)
    if not len(array):
        return IdLists.of([])
    offsets = to_numpy(array.offsets).astype(np.int64)
    ids = to_numpy(array.values)[offsets[0] : offsets[-1]]
    return IdLists(offsets - offsets[0], ids.astype(np.int32, copy=False))


def _whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
