"""Small operations on columns of text. They avoid `pa.array` and `pa.scalar`, which import pandas."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from duckmine.errors import InputError
from duckmine.store.arrow import from_numpy, text_array, to_numpy

Positions = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
TEXT = pa.large_string()


def texts(values: Iterable[str | None]) -> pa.Array:
    listed = list(values)
    try:
        encoded = [value.encode() if value else b"" for value in listed]
    except UnicodeEncodeError as error:
        raise InputError(f"The name {error.object!r} is not valid Unicode. Decode the data again.") from None
    offsets = offsets_of(np.fromiter(map(len, encoded), np.int64, len(encoded)))
    valid = np.array([value is not None for value in listed], bool) if None in listed else None
    return text_array(offsets, b"".join(encoded), valid)


def text_scalar(value: str) -> pa.Scalar:
    return texts([value])[0]


def numbered(count: int) -> pa.Array:
    """The names 1 to `count`."""
    return from_numpy(np.arange(1, count + 1)).cast(TEXT)


def offsets_of(lengths: Positions) -> NDArray[np.int64]:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def joined(parts: Sequence[Positions]) -> NDArray[np.int32]:
    return np.concatenate(parts, dtype=np.int32) if parts else np.empty(0, np.int32)


def pair_keys(first: Positions, second: Positions) -> NDArray[np.int64]:
    """One number for each pair of ids, which sorts as the pair does."""
    return first.astype(np.int64) << 32 | second


def take(array: pa.Array | pa.Table, positions: Positions, valid: Mask | None = None) -> Any:
    return array.take(from_numpy(positions, valid))


def null_where(array: pa.Array, mask: Mask) -> pa.Array:
    return take(array, np.arange(len(array)), ~mask) if mask.any() else array


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Which cells match the whole of a regular expression, in any letter case."""
    return to_numpy(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True))


def among(cells: pa.Array, values: Iterable[str]) -> Mask:
    return to_numpy(pc.is_in(cells, value_set=texts(values)))


def filled(cells: pa.Array) -> Mask:
    return to_numpy(pc.binary_length(cells)) > 0


def encode(array: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The distinct values in order of first appearance, and each cell's position among them (-1: NULL)."""
    if isinstance(array, pa.DictionaryArray):
        used, places = encode(array.indices)
        words, codes = encode(array.dictionary.take(used))
        return words, np.append(codes, np.int32(-1))[places]
    encoded = pc.dictionary_encode(array)
    return encoded.dictionary, to_numpy(encoded.indices, -1)
