"""What is done to any table before it is read: its columns get their roles, and its rows are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.job import ROWS_SHOWN, Job
from duckmine.readers.relation import repeated, told_apart
from duckmine.readers.tables.deciding.layout import decide
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import name_codes
from duckmine.readers.tables.kept_rows import kept_rows, note_lost_objects
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.selection import check_column_names


def prepared(grid: Grid, job: Job, describing: Sequence[int] | None = None) -> tuple[Grid, Roles]:
    grid, roles = with_roles(grid, job, describing)
    kept = kept_rows(grid, job)
    if kept.size < grid.size and roles.layout == "long" and len(ids := roles[Role.ID]) == 1:
        before, after = (len(name_codes(one.column(ids[0]), "The id", job.options.missing)[0]) for one in (grid, kept))
        note_lost_objects(before - after, job)
    return kept, roles


def with_roles(grid: Grid, job: Job, describing: Sequence[int] | None = None) -> tuple[Grid, Roles]:
    limits.check_columns(grid.origin, len(grid.names))
    if not grid.names:
        raise InputError(f"{grid.origin} has no columns. Check that it is the right source.")
    if job.repeat_rule() == "apart" and (twice := repeated(filter(None, grid.names))):
        grid = replace(grid, names=told_apart(grid.names))
        job.notes.append(f"Columns of the same name, such as {twice[0]!r}, were numbered.")
    if job.seen.with_rows:
        columns = [grid.head(column)[:ROWS_SHOWN].to_pylist() for column in range(len(grid.names))]
        job.seen.rows = [["" if cell is None else str(cell) for cell in row] for row in zip(*columns, strict=True)]
    # The roles are decided on all the rows, so that choosing some never changes the layout.
    roles = decide(grid, job, describing)
    named = [column for column in (*roles[Role.ID], *roles[Role.ITEM]) if grid.names[column] and roles.layout == "long"]
    check_column_names(grid, sorted({*named, *roles[Role.LABEL], *roles[Role.ANNOTATION], *roles[Role.VALUE]}))
    return grid, roles
