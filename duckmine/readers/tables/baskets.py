"""The basket layout: a row for each object, with a list of its items."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import among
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
from duckmine.readers.tables.lists import written_lists
from duckmine.readers.tables.selection import check_column_names, chosen_columns, find_columns
from duckmine.store.arrow import to_numpy
from duckmine.store.source_data import SourceData


def grid_of_baskets(lists: pa.Array, origin: str) -> ColumnGrid:
    return ColumnGrid(
        origin=origin,
        names=["items"],
        size=len(lists),
        locate=lambda row, column: f"{origin}, basket {row + 1:,}",
        columns=[lists],
    )


def read_baskets(grid: Grid, item: int, job: Job) -> SourceData:
    """The column `item` holds lists, or text that lists items. Other columns describe objects."""
    job.refuse("baskets, which hold items and no numbers", "discretize")
    options = job.options
    ids = find_columns(grid.names, options.id, "--id", grid.origin)
    ids = ids or [column for column in guess_id_columns(grid, job) if column != item]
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
