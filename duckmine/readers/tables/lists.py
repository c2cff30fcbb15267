"""Columns of lists: those that have the type, and those that spell each list out in a cell."""

from __future__ import annotations

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import Positions, encode, offsets_of, take, texts
from duckmine.store.arrow import from_numpy, to_numpy

SEPARATORS = "|;,"
BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)
_LISTED_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^,\s][^,]*""")


def written_lists(cells: pa.Array, separator: str | None = None) -> tuple[pa.Array, str | None]:
    """The lists that cells spell, and what separates their items.

    They are `a, b`, `a;b`, `a|b` or `a b`; or in brackets, as Python, R and SQL print them, and have no separator.
    """
    distinct, codes = encode(cells)
    written: list[str] = distinct.to_pylist()
    if separator is None and all(BRACKETED.fullmatch(cell) for cell in written if cell):
        lists = [_bracketed_items(cell[1:-1]) for cell in written]
    else:
        if separator is None:
            separator = max(reversed(SEPARATORS), key=lambda sign: sum(sign in cell for cell in written))
            separator = separator if any(separator in cell for cell in written) else " "
        lists = [[name.strip() for name in cell.split(separator)] for cell in written]
    offsets = offsets_of(np.array([len(names) for names in lists], np.int64))
    array = pa.LargeListArray.from_arrays(from_numpy(offsets), texts(name for names in lists for name in names))
    return take(array, codes, codes >= 0), separator


def _bracketed_items(text: str) -> list[str]:
    found = (item.strip() for item in _LISTED_ITEM.findall(text))
    return [_unquoted(item) if item[:1] in ("'", '"') else item for item in found]


def _unquoted(item: str) -> str:
    try:
        return str(json.loads(item)) if item[0] == '"' else re.sub(r"\\(['\\])", r"\1", item[1:-1])
    except ValueError:
        return item


def flattened(lists: pa.Array) -> tuple[pa.Array, Positions]:
    """The entries of all the lists, and the row of each."""
    return lists.flatten(), np.repeat(np.arange(len(lists), dtype=np.int32), to_numpy(pc.list_value_length(lists)))
