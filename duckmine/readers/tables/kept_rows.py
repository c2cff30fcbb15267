"""`--keep-rows`: the rows of a table that match a predicate on its own columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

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
    return _as_sql(grid.names[column] or str(column + 1))


def _as_sql(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) and name.lower() not in _RESERVED else quote_name(name)


def predicate_names(grid: Grid) -> list[str]:
    return [name or str(column + 1) for column, name in enumerate(grid.names)]


def tested_columns(grid: Grid, job: Job) -> list[int]:
    """Only the columns that the predicate names are given types, since there may be thousands."""
    return [] if job.options.keep_rows is None else mentioned_columns(predicate_names(grid), job.options.keep_rows)


def kept_rows(grid: Grid, job: Job) -> Grid:
    if (predicate := job.options.keep_rows) is None:
        return grid
    names, used = predicate_names(grid), tested_columns(grid, job)
    columns = [user_column(grid, column, job)[1] for column in used]
    table = pa.Table.from_arrays([pa.nulls(grid.size), *columns], ["_source_row", *(names[column] for column in used)])
    return grid.rows(np.flatnonzero(matching(table, predicate, "row", job, names)))


def matching(table: pa.Table, predicate: str, noun: str, job: Job, known: Sequence[str]) -> Mask:
    """Which rows, attributes or objects to keep. `known` are the columns that the predicate may name."""
    with testing(table, predicate, noun, known):
        keep = matching_rows(table, predicate, job)
    note_kept(int(keep.sum()), len(keep), predicate, noun, job)
    return keep


def testing(first_rows: pa.Table, predicate: str, noun: str, known: Sequence[str]) -> AbstractContextManager[None]:
    return refusing_bad_sql(first_rows, f"--keep-{noun}s", predicate, "condition on", known)


@contextmanager
def refusing_bad_sql(first_rows: pa.Table, flag: str, text: str, wanted: str, known: Sequence[str]) -> Iterator[None]:
    """Refuse the user's SQL if it misreads the rows, or fails in the block. It may name the columns `known`."""
    check_comparisons(first_rows, text, what := f"{flag} {text!r}")
    try:
        yield
    except InputError as error:
        reason = " ".join(str(error).partition("\n")[0].split()).rstrip(".!")
        if "GROUP BY" in reason and "_source_row" in reason:
            reason = "It is worked out for each row, so it takes no sum or other aggregate"
        fix = f"Write a SQL {wanted} {some_names(known, 30)}."
        named = [_as_sql(known[at]) for at in mentioned_columns(known, text) if not known[at].isdigit()]
        for name in [name for name in named if name.casefold() not in text.casefold()][:1]:
            fix += f" Put the name {name} in double quotes."
        raise InputError(f"{what} cannot be used. {reason}. {fix}") from error


def note_kept(kept: int, total: int, predicate: str, noun: str, job: Job) -> None:
    if total and not kept:
        raise InputError(f"--keep-{noun}s {predicate!r} matches none of the {counted(total, noun)}. Loosen it.")
    job.notes.append(f"Kept {kept:,} of {counted(total, noun)}.")


def note_lost_objects(count: int, job: Job) -> None:
    if count:
        job.notes.append(f"That left out {counted(count, 'object')} altogether, which lowers the total.")
