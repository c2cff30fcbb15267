"""Baskets in tables that have no list type: written out in one cell, or spread over several columns."""

from __future__ import annotations

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import TEXT, encode, offsets_of, take, texts
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.tables.grid import ColumnGrid, Grid
from duckmine.readers.text.sample import serial_prefix
from duckmine.readers.words import is_list_name
from duckmine.store.arrow import from_numpy

_BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)
_LISTED_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^,\s][^,]*""")


def holds_written_lists(grid: Grid, column: int, keys: list[int]) -> bool:
    """Whether a column is named like `items` and has cells such as `a, b`, in a table with a row for each object."""
    if grid.type_of(column) != TEXT or not is_list_name(grid.names[column]):
        return False
    keys = [key for key in keys if key != column]
    repeated_keys = bool(keys) and all(len(pc.unique(grid.text(key))) < grid.size for key in keys)
    return not repeated_keys and any(re.search(r"[,;| ]|^[\[{]", cell) for cell in grid.sample(column))


def written_lists(cells: pa.Array, job: Job) -> pa.Array:
    """The lists that cells spell out: `a, b`, `a;b`, `a|b` or `a b`; or in brackets, as Python, R and SQL print."""
    distinct, codes = encode(cells)
    written: list[str] = distinct.to_pylist()
    if all(_BRACKETED.fullmatch(cell) for cell in written if cell):
        lists = [_bracketed_items(cell[1:-1]) for cell in written]
    else:
        separator = max(",;|", key=lambda sign: sum(sign in cell for cell in written))
        separator = separator if any(separator in cell for cell in written) else " "
        lists = [[name.strip() for name in cell.split(separator)] for cell in written]
        job.decisions.append(f"cells split at {separator!r}")
    offsets = offsets_of(np.array([len(names) for names in lists], np.int64))
    array = pa.LargeListArray.from_arrays(from_numpy(offsets), texts(name for names in lists for name in names))
    return take(array, codes, codes >= 0)


def _bracketed_items(text: str) -> list[str]:
    found = (item.strip() for item in _LISTED_ITEM.findall(text))
    return [_unquoted(item) if item[:1] in ("'", '"') else item for item in found]


def _unquoted(item: str) -> str:
    try:
        return str(json.loads(item)) if item[0] == '"' else re.sub(r"\\(['\\])", r"\1", item[1:-1])
    except ValueError:
        return item


def holds_items_side_by_side(grid: Grid, columns: list[int], options: LoadOptions) -> bool:
    """Whether each cell of the columns is an item, as in the frame that pandas makes of uneven rows."""
    if grid.untyped or options.layout == "long" or options.discretize or options.columns or options.exclude:
        return False
    prefixes = {serial_prefix(grid.names[column]) for column in columns}
    numbered = len(prefixes) == 1 and None not in prefixes
    if options.layout == "baskets":
        return numbered
    if not numbered or grid.type_of(columns[0]) != TEXT:
        return False
    rows = list(zip(*(grid.head_text(column)[:200].to_pylist() for column in columns), strict=True))
    baskets = [tuple(filter(None, row)) for row in rows]
    gapless = all(row[: len(basket)] == basket for row, basket in zip(rows, baskets, strict=True))
    doubled = sum(len(set(basket)) < len(basket) for basket in baskets)
    return gapless and not all(row[-1] for row in rows) and doubled <= len(rows) / 3


def with_list_column(grid: Grid, columns: list[int]) -> Grid:
    """The grid with one column of lists, at its end, in place of `columns`."""
    others = sorted(set(range(len(grid.names))) - set(columns))
    cells = pa.concat_arrays([grid.text(column) for column in columns])
    by_row = take(cells, np.arange(len(cells)).reshape(len(columns), grid.size).T.ravel())
    lists = pa.LargeListArray.from_arrays(from_numpy(np.arange(grid.size + 1) * len(columns)), by_row)
    return ColumnGrid(
        origin=grid.origin,
        names=[*(grid.names[column] for column in others), "items"],
        size=grid.size,
        locate=lambda row, column: f"{grid.origin}, row {row + 1:,}",
        columns=[*map(grid.column, others), lists],
    )
