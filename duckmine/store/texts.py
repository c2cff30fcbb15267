"""Joining columns of text in bulk. Constants are built by buffer, since Arrow's own converter imports pandas."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def texts(values: Iterable[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def joined(lists: pa.Array, separator: str) -> pa.Array:
    """Each list of texts as one text."""
    return pc.binary_join(lists, texts([separator])[0])


def concatenated(*parts: pa.Array | str) -> pa.Array:
    """For each row, the parts end to end. A str is the same in every row."""
    return pc.binary_join_element_wise(*(texts([part])[0] if isinstance(part, str) else part for part in (*parts, "")))
