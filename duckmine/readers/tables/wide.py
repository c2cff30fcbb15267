"""The wide layout: a row for each object and a column for each variable, or the other way round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from duckmine.errors import some_names
from duckmine.readers.arrays import take, texts
from duckmine.readers.job import Job
from duckmine.readers.relation import described
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import id_decision, named_rows, with_labels
from duckmine.readers.tables.mined_columns import MinedColumns
from duckmine.readers.tables.preparing import prepared
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.user_columns import user_column
from duckmine.store.source_data import SourceData


def read_wide(grid: Grid, roles: Roles, job: Job) -> SourceData:
    job.decisions.append(id_decision(grid, roles[Role.ID]))
    grid, objects = named_rows(grid, roles, job)
    mined = MinedColumns(grid, roles[Role.VALUE], roles, job)
    return with_labels(mined.read("wide", objects)[0], _spelt_like(mined, grid), roles, job)


def _spelt_like(mined: MinedColumns, grid: Grid) -> Grid:
    """The columns that describe the rows are likely to have the decimal mark of those that were mined."""
    return replace(grid, likely_decimal=mined.spelling.decimal or grid.likely_decimal)


def read_transposed(grid: Grid, job: Job, layout: str, describing: Sequence[int]) -> SourceData:
    """A format that has its objects in columns, and says which columns name or describe the rows."""
    return replace(read_columns(*prepared(grid, job, describing), job, layout), origin=grid.origin)


def read_columns(grid: Grid, roles: Roles, job: Job, layout: str = "wide") -> SourceData:
    """Objects in columns. In a format of its own, every row is measurements."""
    samples, ids = roles[Role.VALUE], [grid.names[column] or "the first column" for column in roles[Role.ID]]
    job.decisions.extend(["objects in columns", f"attributes named by {some_names(ids) or 'row number'}"])
    grid, names = named_rows(grid, roles, job)
    flipped = grid.transposed(samples, names.to_pylist())
    mined = MinedColumns(flipped, range(grid.size), roles, job, all_measured=layout != "wide")
    data, rows = mined.read(layout, texts(grid.names[column] for column in samples))
    grid = _spelt_like(mined, grid)
    columns = [user_column(grid, column, job) for column in sorted(roles[Role.ANNOTATION])]
    return replace(data, attributes=described(data.attributes, [(name, take(cells, rows)) for name, cells in columns]))
