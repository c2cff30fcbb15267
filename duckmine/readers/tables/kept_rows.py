"""`--keep-rows`: the rows of a table that match a predicate on its own columns."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import Mask
from duckmine.readers.job import Job, counted
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.user_sql import matching_rows, refusing_bad_sql

BLANK_COLUMN = "_duckmine_row"


def predicate_names(grid: Grid) -> list[str]:
    return [name or str(column + 1) for column, name in enumerate(grid.names)]


def tested_columns(grid: Grid, job: Job) -> list[int]:
    """Only the columns that the predicate names are given types, since there may be thousands."""
    return [] if job.options.keep_rows is None else mentioned_columns(predicate_names(grid), job.options.keep_rows)


def kept_rows(grid: Grid, job: Job) -> Grid:
    if (predicate := job.options.keep_rows) is None:
        return grid
    table = typed_columns(grid, tested_columns(grid, job), job)
    return grid.rows(np.flatnonzero(matching(table, predicate, "row", job, predicate_names(grid))))


def typed_columns(grid: Grid, used: Sequence[int], job: Job) -> pa.Table:
    """Some columns for the user's SQL, after an empty one that keeps the number of rows."""
    names, nulls = predicate_names(grid), pa.nulls(grid.size)
    columns = [user_column(grid, column, job)[1] for column in used]
    # Nothing says that a column with no cells is text: on other days it may hold numbers.
    columns = [nulls if one.type == pa.string() and one.null_count == len(one) else one for one in columns]
    return pa.Table.from_arrays([nulls, *columns], [BLANK_COLUMN, *(names[column] for column in used)])


def matching(table: pa.Table, predicate: str, noun: str, job: Job, known: Sequence[str]) -> Mask:
    """Which rows, attributes or objects to keep. `known` are the columns that the predicate may name."""
    with testing(table, predicate, noun, known):
        keep = matching_rows(table, predicate, job)
    note_kept(int(keep.sum()), len(keep), predicate, noun, job)
    return keep


def testing(first_rows: pa.Table, predicate: str, noun: str, known: Sequence[str]) -> AbstractContextManager[None]:
    return refusing_bad_sql(first_rows, f"--keep-{noun}s", predicate, "condition on", known)


def note_kept(kept: int, total: int, predicate: str, noun: str, job: Job) -> None:
    if total and not kept:
        raise InputError(f"--keep-{noun}s {predicate!r} matches none of the {counted(total, noun)}. Loosen it.")
    job.notes.append(f"Kept {kept:,} of {counted(total, noun)}.")


def note_lost_objects(count: int, job: Job) -> None:
    if count:
        job.notes.append(f"That left out {counted(count, 'object')} altogether, which lowers the total.")
