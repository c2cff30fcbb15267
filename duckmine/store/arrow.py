"""Numbers, texts and id lists between numpy and Arrow, by buffer: Arrow's own converters import pandas."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.sets import IdLists


def _bits(mask: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return None if mask is None else pa.py_buffer(np.packbits(mask, bitorder="little"))


def from_numpy(values: NDArray[Any], valid: NDArray[np.bool_] | None = None) -> pa.Array:
    """The values as an Arrow array, with NULL where `valid` is false. An array of objects holds texts, or None."""
    if values.dtype == object:
        encoded = [(text or "").encode() for text in values]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return text_array(offsets, b"".join(encoded), np.array([v is not None for v in values], bool)).cast(pa.string())
    data = _bits(values) if values.dtype == np.bool_ else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [_bits(valid), data])


def numpy_table(**columns: NDArray[Any] | IdLists) -> pa.Table:
    return pa.table({k: list_array(v) if isinstance(v, IdLists) else from_numpy(v) for k, v in columns.items()})


def to_numpy(column: pa.Array | pa.ChunkedArray, null: float = 0) -> NDArray[Any]:
    """Numbers or booleans, with `null` for each NULL; or texts or lists, with None. Do not write to the result."""
    array = whole(column)
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type) or pa.types.is_list(array.type):
        return np.fromiter(array.to_pylist(), object, len(array))
    if pa.types.is_boolean(array.type):
        bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
        values: NDArray[Any] = bits[array.offset : array.offset + len(array)].view(np.bool_)
        null = bool(null)
    else:
        kind = "f" if pa.types.is_floating(array.type) else "u" if pa.types.is_unsigned_integer(array.type) else "i"
        dtype = np.dtype(f"{kind}{array.type.byte_width}")
        if not len(array):
            return np.empty(0, dtype)
        values = np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
    return np.where(to_numpy(array.is_valid()), values, null) if array.null_count else values


def text_array(
    offsets: NDArray[np.int64], data: bytes | NDArray[np.uint8], valid: NDArray[np.bool_] | None = None
) -> pa.Array:
    """The texts that `offsets` cut from some UTF-8."""
    buffers = [_bits(valid), pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_parts(texts: pa.Array) -> tuple[NDArray[np.int64], memoryview]:
    """The offsets of an array of large strings, and the UTF-8 from the first offset to the last."""
    _, offset_bytes, data = texts.buffers()
    if not len(texts):
        return np.zeros(1, np.int64), memoryview(b"")
    offsets = np.frombuffer(offset_bytes, np.int64, len(texts) + 1, texts.offset * 8)
    return offsets, memoryview(data or b"")[offsets[0] : offsets[-1]]


def list_array(lists: IdLists, values: pa.Array | None = None) -> pa.Array:
    """The lists, holding their ids or else `values`. Callers keep a batch under 2^31 ids."""
    offsets = from_numpy(lists.offsets.astype(np.int32))
    return pa.ListArray.from_arrays(offsets, from_numpy(lists.ids) if values is None else values)


def id_lists(column: pa.Array | pa.ChunkedArray) -> IdLists:
    """A column of lists of integers, or of positions in one dictionary; NULL becomes an empty list."""
    if isinstance(column, pa.ChunkedArray):
        parts = [id_lists(chunk) for chunk in column.chunks]
        return parts[0] if len(parts) == 1 else IdLists.concatenate(parts)
    if not len(column):
        return IdLists.of([])
    values = column.values.indices if pa.types.is_dictionary(column.type.value_type) else column.values
    offsets = to_numpy(column.offsets).astype(np.int64)
    ids = to_numpy(values)[offsets[0] : offsets[-1]]
    return IdLists(offsets - offsets[0], ids.astype(np.int32, copy=False))


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The column in one piece."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def positions_in(known: pa.Array, values: pa.Array | pa.ChunkedArray) -> NDArray[np.int32]:
    """Where each value first stands among the `known`, or -1."""
    import pyarrow.compute as pc

    return to_numpy(pc.index_in(values.cast(known.type), value_set=known), -1)
