"""`--keep-rows`: the rows of a table that match a predicate on its own columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Mask
from duckmine.readers.database import matching_rows
from duckmine.readers.job import Job, counted
from duckmine.readers.tables.dates import check_comparisons
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.tables.user_columns import user_column
from duckmine.store.sqltext import quote_name

# SQL keeps these words for itself, and they are likely names of columns.
_RESERVED = {"order", "group", "table", "column", "end", "to", "from", "desc", "case", "when", "all", "default", "in"}


def sql_name(grid: Grid, column: int) -> str:
    """A column as a predicate names it. One with no name goes by its number."""
    name = grid.names[column] or str(column + 1)
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) and name.lower() not in _RESERVED else quote_name(name)


def kept_rows(grid: Grid, job: Job) -> Grid:
    if (predicate := job.options.keep_rows) is None:
        return grid
    names = [name or str(column + 1) for column, name in enumerate(grid.names)]
    # Only the columns that the predicate names are given types, since there may be thousands.
    used = mentioned_columns(names, predicate)
    columns = [user_column(grid, column, job)[1] for column in used]
    table = pa.Table.from_arrays([pa.nulls(grid.size), *columns], ["_source_row", *(names[column] for column in used)])
    return grid.rows(np.flatnonzero(matching(table, predicate, "row", job, names)))


def matching(table: pa.Table, predicate: str, noun: str, job: Job, known: Sequence[str]) -> Mask:
    """Which rows, attributes or objects to keep. `known` are the columns that the predicate may name."""
    what = f"--keep-{noun}s {predicate!r}"
    check_comparisons(table, predicate, what)
    try:
        keep = matching_rows(table, predicate, job)
    except InputError as error:
        reason = " ".join(str(error).partition("\n")[0].split()).rstrip(".!")
        raise InputError(
            f"{what} cannot be used. {reason}. Write a SQL condition on {some_names(known, 30)}."
        ) from error
    if len(keep) and not keep.any():
        raise InputError(f"{what} matches none of the {counted(len(keep), noun)}. Loosen it.")
    job.notes.append(f"Kept {int(keep.sum()):,} of {counted(len(keep), noun)}.")
    return keep
