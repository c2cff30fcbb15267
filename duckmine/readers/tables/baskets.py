"""The basket layout: a row for each object, with a list of its items."""

from __future__ import annotations

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import TEXT, among, encode, offsets_of, take, texts
from duckmine.readers.job import Job
from duckmine.readers.relation import distinct_pairs, relation
from duckmine.readers.tables.grid import ColumnGrid, Grid, is_list
from duckmine.readers.tables.identity import (
    guess_id_columns,
    id_decision,
    name_codes,
    one_object_per_row,
    with_labels,
)
from duckmine.readers.tables.selection import check_column_names, chosen_columns, find_columns
from duckmine.readers.words import is_list_name
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

_BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)
_LISTED_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^,\s][^,]*""")


def grid_of_baskets(lists: pa.Array, origin: str) -> ColumnGrid:
    return ColumnGrid(
        origin=origin,
        names=["items"],
        size=len(lists),
        locate=lambda row, column: f"{origin}, basket {row + 1:,}",
        columns=[lists],
    )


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


def read_baskets(grid: Grid, item: int, job: Job) -> SourceData:
    """The column `item` holds lists, or text that lists items. Other columns describe objects."""
    job.refuse("baskets, which hold items and no numbers", "discretize")
    options = job.options
    ids = find_columns(grid.names, options.id, "--id", grid.origin) or (guess_id_columns(grid, job) if item else [])
    labels = find_columns(grid.names, options.labels, "--labels", grid.origin)
    labels = labels or [column for column in chosen_columns(grid, options) if column not in (*ids, item)]
    check_column_names(grid, labels)
    if len(grid.names) > 1:
        job.decisions.append(f"items in {grid.names[item]!r}")
    job.decisions.append(id_decision(grid, ids))
    objects = one_object_per_row(grid, ids, "Each basket needs an id of its own: add a column to --id.")
    lists = grid.column(item) if is_list(grid.type_of(item)) else written_lists(grid.text(item), job)
    attributes, attribute_ids = name_codes(lists.flatten(), f"A basket of {grid.origin}", options.missing)
    if among(attributes, ["NA"]).any():
        job.notes.append("'NA' is an item here. If it only fills short baskets, give --missing NA.")
    object_ids = np.repeat(np.arange(grid.size, dtype=np.int32), to_numpy(pc.list_value_length(lists)))
    data = relation("baskets", attributes, objects, *distinct_pairs(attribute_ids, object_ids))
    return with_labels(data, grid, ids, labels, job)
